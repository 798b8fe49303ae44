"""Writing a draft: the model's workbook with its gaps marked, a list of them, and what the source said besides."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.incomplete.gap_search import (
    HEADER,
    UNREAD,
    Missing,
    find_gaps,
    place_in,
    short_place,
)
from inptools.formats.inp.control_syntax import rule_rows
from inptools.formats.inp.syntax import as_number
from inptools.formats.sheets.model_tables import COLUMNS, PLACEHOLDER, USUAL_COLUMNS
from inptools.formats.sheets.sheet_writer import prepare_for_workbook, sheets_of
from inptools.formats.sheets.template import ModelBook, OutputTable, Wording, help_texts
from inptools.messages import Message, Words, joined, layout, one_of, tr, trc, trn
from inptools.model.network import Network
from inptools.model.schema import TABLES
from inptools.model.settings import GROUPS
from inptools.model.tables import texts
from inptools.model.values import format_number
from inptools.tabular.cells import Grid, as_text
from inptools.tabular.files import PathLike
from inptools.tabular.measures import split_unit
from inptools.tabular.table_finder import HELP_MARK
from inptools.tabular.workbook import GAP_COLOUR, Link, Sheet, Workbook, address, writing_workbook

_GAPS_SHEET, _NOTES_SHEET = trc("draft", "Gaps"), trc("draft", "Notes")
# A list gets a summary above it if that is shorter by this many rows.
_SHORT_LIST = 12
_LONGEST_TEXT = 2000
# Remarks that show that a sheet holds more than was read from it.
_LEFT_OUT = ("ignored-sheet", "ignored-table", "ignored-row", "ignored-column", "ignored-option", "unknown-column")
# The first cell of a copy of such a sheet. It is no sentence, so that a draft in any language finds it again.
_COPY_MARK = f"{HELP_MARK} >"
_TEXT_WIDTH = 100
_ASK_UNIT = trc("draft", "which unit?")
# Remarks about defaults that a draft does not take.
_NOT_ASSUMED = ("assumed-value", "blank-demand")


@dataclass(frozen=True, slots=True)
class Gap:
    """A marked cell of a draft, which must be filled in or corrected before the model can be read.

    Parameters
    ----------
    code : str
        The kind of problem, which is the code of a diagnostic, such as ``"missing-value"``.
    message : str
        What is wrong, what to type, and what the source had.
    table, id, column : str
        The value, by its names in `Network`, such as ``"pipes"``, ``"P1"`` and ``"diameter"``. `id` is blank for a
        row that has none.
    sheet, cell : str
        Where to type it in the draft.
    source : str
        Its place in the source, such as ``"town.inp, line 12"``. It is blank if the source has none.
    """

    code: str
    message: str
    table: str
    id: str
    column: str
    sheet: str
    cell: str
    source: str

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form, in English."""
        return {name: Words().text(getattr(self, name)) for name in asdict(self)}


def write_draft(network: Network, path: PathLike, *, lang: str = "en") -> list[Gap]:
    """Write all that is known of an incomplete model to a workbook, and mark each gap. No value is invented.

    Parameters
    ----------
    network : Network
        The model, usually from ``read(source, strict=False)``. It is not changed.
    path : str or os.PathLike
        The ``.xlsx`` file to write.
    lang : str, default "en"
        The language of its headers and comments: ``"en"`` or ``"id"``.

    Returns
    -------
    list of Gap
        The marked cells. If there are none, the workbook is a model that can be read.

    Raises
    ------
    InputError
        If `path` is not an .xlsx file, is the source itself, or cannot be written.
    """
    check_draft_path(path, network.origin.file)
    model, missing = find_gaps(network)
    draft = _Draft(model, Wording(lang, model.units), missing)
    prepare_for_workbook(list(draft.tables.values()), path)
    with writing_workbook(path) as book:
        _add_list(book, draft, network.origin.file)
        styled = ModelBook(book, draft.wording)
        for table in draft.tables.values():
            styled.add(table)
        _add_notes(book, network, draft.wording.words)
        _add_copies(book, network, draft.wording.words)
    return [marked.gap for marked in draft.marked]


def check_draft_path(path: PathLike, source: PathLike | None) -> None:
    """Refuse an output that cannot be a draft, or that would replace the only copy of the data."""
    if Path(path).suffix.lower() != ".xlsx":
        raise input_error("usage", tr("a draft is a workbook. End the output's name in .xlsx."), Place(str(path)))
    if source and Path(source).exists() and Path(path).exists() and Path(path).samefile(source):
        message = tr("the output would replace this input. Name another file.")
        raise input_error("output-is-input", message, Place(str(path)))


@dataclass
class _Marked:
    gap: Gap
    # The column's header, and the cell's row and column, counted from 0.
    header: str
    row: int
    column: int


class _Draft:
    """The tables of the workbook, with a marked cell for each gap."""

    def __init__(self, model: Network, wording: Wording, missing: list[Missing]) -> None:
        self.model, self.wording = model, wording
        self.tables = {table.table: table for table in sheets_of(model, wording, _needed_columns(missing))}
        self._ids = {name: texts(model.table(name).index) for name, table in TABLES.items() if table.kind}
        self._keep_demands_blank()
        by_cell: dict[tuple[str, int, int], list[Missing]] = {}
        for one in missing:
            by_cell.setdefault(self._cell_of(one), []).append(one)
        order = list(self.tables)
        cells = sorted(by_cell, key=lambda cell: (order.index(cell[0]), *cell[1:]))
        self.marked = [self._mark(*cell, by_cell[cell]) for cell in cells]

    def _keep_demands_blank(self) -> None:
        """A 0 would look like a value that somebody gave."""
        table, origin = self.tables["junctions"], self.model.origin
        at = table.position("demand")
        for row, id in enumerate(self._ids["junctions"]):
            if table.columns[at].cells[row] == 0 and origin.cell_text("junctions", id, "demand") == "":
                table.set(row, at, "")

    def _cell_of(self, one: Missing) -> tuple[str, int, int]:
        """Return the table, the row below its header, and the column."""
        name = "options" if one.part in GROUPS else one.part
        table = self.tables.get(name)
        if table and (name in TABLES or name == "controls") and isinstance(one.key, int):
            column = {"value": "threshold"}.get(one.column, one.column)
            return name, one.key, table.position(column) if table.has(column) else 0
        if table and name == "rules" and isinstance(one.key, int):
            above = sum(len(list(rule_rows(rule))) + 1 for rule in self.model.rules[: one.key])
            return name, above + (one.item or 0), 0
        if table and name in ("curves", "patterns") and one.key in getattr(self.model, name):
            return name, *self._series_cell(table, one)
        if table and (setting := f"{one.part}.{one.key}") in table.options:
            return name, table.options.index(setting), table.position("value")
        return "options", self._add_unread_row(one), self.tables["options"].position("value")

    def _series_cell(self, table: OutputTable, one: Missing) -> tuple[int, int]:
        if not table.has("id"):
            headers = [column.header if not column.name else None for column in table.columns]
            return one.item or 0, headers.index(str(one.key))
        first = table.columns[table.position("id")].cells.index(one.key)
        if table.table == "patterns":
            return first + (one.item or 0), table.position("multiplier")
        numbers = [at for at, column in enumerate(table.columns) if COLUMNS["curves"][column.name].type is float]
        row = first + (one.item or 0)
        x, y = (at for at in numbers if table.columns[at].cells[row] != "")
        if one.item is None:
            for below in range(first, first + len(self.model.curves[str(one.key)])):
                table.marks.update({(below, x): "", (below, y): ""})
        return row, x if one.column == "x" else y

    def _add_unread_row(self, one: Missing) -> int:
        """The reader refuses such a row until it is cleared, so the problem cannot be lost by converting."""
        table, one.part = self.tables["options"], UNREAD
        one.text = (one.text or PLACEHOLDER)[:_LONGEST_TEXT]
        cells = self.wording.word("settings", UNREAD), one.text, self.wording.words.text(one.message)
        for column, cell in enumerate(cells):
            table.set(len(table.options), column, cell)
        table.options.append(UNREAD)
        return len(table) - 1

    def _mark(self, name: str, row: int, column: int, found: list[Missing]) -> _Marked:
        table, first = self.tables[name], found[0]
        if first.code == "no-source":
            table.set(row, table.position("comment"), self.wording.word("layout", "replaces_junction"))
        if row == HEADER:
            self._ask_for_unit(table, column, first.cells)
        elif first.text is not None:
            table.set(row, column, first.text)
        message = joined(dict.fromkeys(part for one in found for part in self._sentences(one)))
        output = table.columns[column]
        hints = help_texts("hints")
        hint = hints.get(f"{name}.{output.name}", hints.get(output.name, ""))
        is_value = first.code in ("missing-value", "out-of-range", "bad-value") and output.name != "length"
        table.marks[row, column] = self.wording.words.text(joined([message, hint if is_value else ""], "\n"))
        id = (
            self._ids[name][row]
            if name in self._ids and row != HEADER
            else first.key
            if isinstance(first.key, str)
            else ""
        )
        where = first.source.note("", message).where if first.source.line or first.source.cell else ""
        sheet = self.wording.word("tables", name)
        gap = Gap(first.code, message, name, id, output.name, sheet, address(row + 1, column), where)
        return _Marked(gap, output.header, row + 1, column)

    def _ask_for_unit(self, table: OutputTable, column: int, typed: list[str]) -> None:
        output = table.columns[column]
        # The reader ignores punctuation in a header, so a question mark alone would pass for no unit at all.
        output.header = f"{split_unit(output.header)[0]} ({self.wording.words.text(_ASK_UNIT)})"
        for row, text in enumerate(typed):
            # 1.250 stays text, as only the reader can tell whether its point parts thousands.
            number = as_number(text)
            table.set(row, column, number if number is not None and format_number(number) == text else text)

    def _sentences(self, one: Missing) -> list[Message]:
        if one.part == UNREAD:
            return [one.message, tr("Put this right in the other sheets, then clear this cell.")]
        said = [one.message]
        attribute = TABLES[one.part].columns.get(one.column) if one.part in TABLES else None
        if attribute and one.code in ("missing-value", "out-of-range", "bad-value"):
            if attribute.quantity and (unit := self.wording.units.label(attribute.quantity)):
                said.append(tr("Type a number in {unit}.", unit=unit))
            elif attribute.choices and one.code == "bad-value":
                words = [self.wording.word("choices", choice) for choice in attribute.choices]
                said.append(tr("Type {choices}.", choices=one_of(words)))
        # In a draft of a draft, the cell shows all that is known.
        if one.cause and one.cause.code != "missing-value" and not one.is_from_draft:
            said.append(tr("In the source: {problem}", problem=one.cause.message))
        if one.source_row:
            said.append(tr("The row in the source is: {row}", row=one.source_row))
        return said


def _needed_columns(missing: list[Missing]) -> dict[str, set[str]]:
    """The tables and columns to write even if they are empty, so that there is a place for all that may be typed."""
    needed: dict[str, set[str]] = {name: set() for name in ("junctions", "reservoirs", "pipes")}
    for one in missing:
        if one.part in TABLES:
            needed.setdefault(one.part, set()).add(one.column)
        if one.part == "pumps" or (one.part, one.column) == ("valves", "curve"):
            needed[one.part] |= {"curve", "power"}
            needed["curves"] = {"flow", "head"}
        elif (one.part, one.column) == ("pipes", "roughness"):
            needed["pipes"].add("material")
        elif one.code == "no-source":
            needed["reservoirs"].add("comment")
        elif one.part == UNREAD:
            # A row that was lost may belong in any table.
            for name in ("tanks", "pumps", "valves", "curves", "controls", "rules"):
                needed.setdefault(name, set()).update(USUAL_COLUMNS[name].split())
    return needed


def _add_list(book: Workbook, draft: _Draft, source: str | None) -> None:
    words, marked = draft.wording.words, draft.marked
    sheet = book.add_sheet(words.text(_GAPS_SHEET), gridlines=False, tab_colour=GAP_COLOUR if marked else "")
    for column, width in enumerate((18, 14, 24)):
        sheet.set_column(column, width, "top")
    sheet.set_column(3, _TEXT_WIDTH, "prose")
    name = Path(source).name if source else tr("a model")
    title = trn("a draft of {name}, with {n:,} gap", "a draft of {name}, with {n:,} gaps", len(marked), name=name)
    sheet.put(0, 0, words.text(joined([HELP_MARK, title])), "title")
    steps = [
        tr("Fill in or correct each yellow cell. Its comment says what to type. A ? is a value that is still needed."),
        tr("Then run inptools check on this file. To list what is left, convert it with --draft again."),
    ]
    last = tr('The sheet "{notes}" lists what was assumed or left out when the source was read.', notes=_NOTES_SHEET)
    lines = [*(steps if marked else [tr("Nothing is missing. This workbook can be used as a model.")]), last]
    lines += advice_for(draft.model)
    for row, line in enumerate(lines, 1):
        sheet.put(row, 0, words.text(line))
    row = len(lines) + 2
    kinds: dict[tuple[str, str, str], list[_Marked]] = {}
    for one in marked:
        kinds.setdefault((one.gap.sheet, one.header, one.gap.code), []).append(one)
    if len(marked) > len(kinds) + _SHORT_LIST:
        sheet.put_row(row, 0, map(words.text, (tr("First cell"), tr("Gaps"), tr("Column"), tr("Example"))), "heading")
        for at, same in enumerate(kinds.values(), row + 1):
            _put_gap(sheet, at, same[0], len(same), words)
        row += len(kinds) + 2
    if marked:
        sheet.put_row(row, 0, map(words.text, (tr("Cell"), tr("ID"), tr("Column"), tr("What to do"))), "heading")
        sheet.add_filter(row + len(marked), 3, row)
    for at, one in enumerate(marked, row + 1):
        _put_gap(sheet, at, one, one.gap.id, words)


def advice_for(network: Network) -> list[Message]:
    """Return what else to know before filling in a draft: what is absent but no gap, and what need not be typed."""
    junctions, said = network.junctions, []
    if len(junctions) and not network.all_demands()["demand"].any() and not junctions["emitter"].any():
        said.append(tr("No junction has a demand, so nothing is drawn. Type the demands, or use --customers."))
    if (junctions["elevation"].isna() & junctions["x"].notna()).sum() > _SHORT_LIST:
        said.append(tr("If you have a terrain file, --terrain FILE fills in the elevations."))
    return said


def _put_gap(sheet: Sheet, row: int, one: _Marked, second: object, words: Words) -> None:
    gap, text = one.gap, words.text(one.gap.message)
    sheet.put(row, 0, Link(f"{gap.sheet}!{gap.cell}", gap.sheet, one.row, one.column), "link top")
    sheet.put_row(row, 1, (second, one.header), "top left")
    sheet.put(row, 3, text, "prose")
    _fit_row(sheet, row, text)


def _fit_row(sheet: Sheet, row: int, text: str) -> None:
    if len(text) > _TEXT_WIDTH:
        sheet.set_height(row, min(15 * (len(text) // _TEXT_WIDTH + 1), 400))


def _add_notes(book: Workbook, network: Network, words: Words) -> None:
    """The draft states units and values that the source left open, so its reader will not mention them again."""
    sheet = book.add_sheet(words.text(_NOTES_SHEET), gridlines=False)
    for column, width in enumerate((30, _TEXT_WIDTH, 50)):
        sheet.set_column(column, width, "prose")
    sheet.put(0, 0, words.text(joined([HELP_MARK, tr("what was assumed or left out. Check these too.")])), "title")
    sheet.put_row(2, 0, map(words.text, (tr("Place in the source"), tr("Remark"), tr("Row in the source"))), "heading")
    for row, found in enumerate(sorted(remarks_of(network), key=lambda found: found.severity != "warning"), 3):
        text = words.text(found.message)[:_LONGEST_TEXT]
        sheet.put(row, 0, words.text(short_place(found)), "prose")
        sheet.put(row, 1, text, "prose bold" if found.severity == "warning" else "prose")
        sheet.put(row, 2, network.origin.row_text(place_in(found))[:_LONGEST_TEXT], "top")
        _fit_row(sheet, row, text)


def remarks_of(network: Network) -> list[Diagnostic]:
    """Return the notes and warnings that still hold for a draft. Its errors, and the defaults it refuses, are gaps."""
    return [found for found in network.diagnostics if found.severity != "error" and found.code not in _NOT_ASSUMED]


def _add_copies(book: Workbook, network: Network, words: Words) -> None:
    """Copy each sheet of the source that was not read whole, and keep the copies that an earlier draft made."""
    partly_read = {(found.file, found.sheet) for found in network.diagnostics if found.code in _LEFT_OUT}
    for grid in network.origin.sheets:
        assert isinstance(grid, Grid)
        if as_text(grid.cell(0, 0)).startswith(_COPY_MARK):
            _copy(book.add_sheet(grid.name, tab_colour="#A6A6A6"), grid, 0)
        elif grid.rows and ((place := grid.place(0, 0)).file, place.sheet) in partly_read:
            sheet = book.add_sheet(words.text(layout("> {name}", name=grid.name)), tab_colour="#A6A6A6")
            title = tr('a copy of "{name}", which was not read whole. It is for look-up only.', name=grid.name)
            sheet.put(0, 0, f"{_COPY_MARK} {words.text(title)}", "bold")
            _copy(sheet, grid, 1)


def _copy(sheet: Sheet, grid: Grid, first: int) -> None:
    sheet.set_column(0, 16, last=max(map(len, grid.rows), default=0))
    sheet.put_rows(first, ([c if isinstance(c, float) else str(as_text(c)) for c in row] for row in grid.rows))
