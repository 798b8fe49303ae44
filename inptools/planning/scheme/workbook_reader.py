"""The inputs of a plan, and its network, from a workbook or a folder of CSV files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from inptools.diagnostics import Diagnostic, InputError, Place, did_you_mean, errors_in, input_error, raise_errors
from inptools.formats.registry import checked
from inptools.formats.sheets.sheet_reader import is_settings_sheet, read_grids
from inptools.formats.sheets.table_search import find_tables, hint_in
from inptools.model.network import Network, place_of
from inptools.model.schema import ELEMENT_TABLES
from inptools.planning.scheme import step_order
from inptools.planning.scheme.forms import Figure, Form, Inputs, Table
from inptools.planning.scheme.sheets.heading import Heading, find_heading
from inptools.planning.scheme.sheets.naming import Names
from inptools.planning.scheme.sheets.settings import Settings
from inptools.planning.scheme.sheets.tables import TableReading
from inptools.planning.scheme.sheets.values import decimal_marks
from inptools.studies.size.pipe_options import unreadable
from inptools.tabular import vocabulary
from inptools.tabular.cells import Grid, as_text, is_number
from inptools.tabular.files import PathLike
from inptools.tabular.grids import load_grids
from inptools.tabular.table_finder import HELP_MARK

# The key in `Inputs.places` of the workbook or folder itself.
WORKBOOK = "workbook"
_OF_BLANKS = ("missing-value", "missing-column")


@dataclass
class _Sorted:
    """The sheets by what they hold."""

    settings: list[Grid] = field(default_factory=list)
    named: list[tuple[Table, Grid]] = field(default_factory=list)
    # Tables that are known by their headers alone.
    guessed: list[Heading] = field(default_factory=list)
    network: list[Grid] = field(default_factory=list)
    unread: list[Grid] = field(default_factory=list)


def read_inputs(
    path: PathLike, diagnostics: list[Diagnostic] | None = None, forms: Sequence[Form] | None = None
) -> Inputs:
    """Every setting and table of `forms`, which are by default those of all steps.

    Notes, warnings and errors are added to `diagnostics`. Without that list, errors raise `InputError`.
    """
    forms, found = step_order.forms() if forms is None else forms, [] if diagnostics is None else diagnostics
    if Path(path).suffix.lower() == ".inp":
        message = "a plan is read from a workbook. `inptools new plan.xlsx --plan` writes one to fill in."
        raise input_error("foreign-file", message, Place(str(path)))
    inputs, tables = _blank(forms, Place(str(path))), [table for form in forms for table in form.tables]
    sheets = _sort(load_grids(Path(path), found), forms)
    planning = [*sheets.settings, *(grid for _, grid in sheets.named), *(heading.grid for heading in sheets.guessed)]
    marks = decimal_marks(cell for grid in planning for row in grid.rows for cell in row if is_number(cell))
    for grid in sheets.settings:
        Settings(forms, inputs, found).read(grid, marks)
    for table, grid in sheets.named:
        _read_named(table, grid, inputs, found, marks)
    for heading in sheets.guessed:
        _read_guessed(heading, inputs, found, marks)
    found += [_unread(grid, tables) for grid in sheets.unread]
    if diagnostics is None:
        raise_errors(found)
    return inputs


def read_network(path: PathLike) -> Network | None:
    """The network beside a plan, with the blanks that the plan fills in; None if its sheets are empty or absent."""
    grids = _sort(load_grids(Path(path), []), step_order.forms()).network
    try:
        network = checked(read_grids(grids, path, []), strict=False)
    except InputError as error:
        if [found.code for found in errors_in(error.diagnostics)] == ["empty-model"]:
            return None
        raise
    return with_open_sizes(network)


def with_open_sizes(network: Network) -> Network:
    """A network fresh from `read(strict=False)`, which may lack diameters and the sizes of tanks and pumps.

    Raises `InputError` for cells that cannot be read. What is still wrong once the blanks are filled is found then.
    """
    open_rows = {_row(place_of(network, name, id)) for name in ("tanks", "pumps") for id in network.table(name).index}
    raise_errors([e for e in unreadable(network) if not (e.code in _OF_BLANKS and _row(e) in open_rows)])
    network.origin.unread = []
    network.diagnostics = [found for found in network.diagnostics if found.severity != "error"]
    return network


def _row(place: Place | Diagnostic) -> tuple[object, ...]:
    return place.file, place.sheet, "".join(filter(str.isdigit, place.cell or "")) or place.line


def _blank(forms: Sequence[Form], file: Place) -> Inputs:
    inputs = Inputs()
    for form in forms:
        inputs.settings |= {
            own.name: Figure(own.title, own.default, own.unit, file, own.origin) for own in form.settings
        }
        inputs.tables |= {table.name: [] for table in form.tables}
    inputs.places = dict.fromkeys([WORKBOOK, *inputs.settings, *inputs.tables], file)
    return inputs


def _sort(grids: list[Grid], forms: Sequence[Form]) -> _Sorted:
    tables = [table for form in forms for table in form.tables]
    sheets, names, settings = _Sorted(), Names(tables), Settings(forms, Inputs(), [])
    for grid in grids:
        first = next((as_text(cell) for row in grid.rows for cell in row if cell != ""), "")
        hint = hint_in(grid.name)
        is_network = bool(hint and hint.is_exact and hint.table != "options")
        table = names.get(grid.name) or (None if is_network else names.get(first))
        if not first or first.startswith(HELP_MARK):
            continue
        if is_settings_sheet(grid.name):
            sheets.settings.append(grid)
        elif table and names.get(grid.name) and not (is_network and _holds_elements(grid)):
            sheets.named.append((table, grid))
        elif is_network or _holds_elements(grid) or vocabulary.marks("instructions", grid.name):
            sheets.network.append(grid)
        elif heading := _guess(grid, [table] if table else []) or _guess(grid, tables):
            sheets.guessed.append(heading)
        elif settings.are_in(grid):
            sheets.settings.append(grid)
        else:
            (sheets.network if find_tables(grid, []) else sheets.unread).append(grid)
    return sheets


def _holds_elements(grid: Grid) -> bool:
    typical = {"elevation", "head", "from_node"}
    return any(table.name in ELEMENT_TABLES and typical & table.headers.keys() for table in find_tables(grid, []))


def _guess(grid: Grid, tables: list[Table]) -> Heading | None:
    """The one table that the headers fit best, if they give it all that it needs."""
    headings = [heading for table in tables if (heading := find_heading(table, grid))]
    fitting = [h for h in headings if not h.missing and len(h.found) >= max(2, len(h.unknown))]
    best = [h for h in fitting if len(h.found) == max(len(other.found) for other in fitting)]
    return best[0] if len(best) == 1 else None


def _read_named(table: Table, grid: Grid, inputs: Inputs, found: list[Diagnostic], marks: str) -> None:
    heading = find_heading(table, grid)
    if not heading:
        if any(len(grid.filled(row)) > 1 or any(map(is_number, grid.rows[row])) for row in range(len(grid.rows))):
            message = f"there is no row of known headers, such as: {', '.join(own.title for own in table.columns)}."
            found.append(grid.place(0, 0).error("no-headers", message))
        return
    rows, place = TableReading(heading, found, marks).read(), grid.place(heading.top, 0)
    if not inputs.tables[table.name]:
        inputs.tables[table.name], inputs.places[table.name] = rows, place
    elif rows:
        found.append(place.error("conflicting-values", f'"{table.title}" is filled in on two sheets. Keep one.'))


def _read_guessed(heading: Heading, inputs: Inputs, found: list[Diagnostic], marks: str) -> None:
    table, grid = heading.table, heading.grid
    place = grid.place(heading.top, 0)
    if inputs.tables[table.name]:
        message = f'"{grid.name}" is not read. It looks like "{table.title}", which another sheet holds.'
        found.append(place.warning("ignored-sheet", message))
    elif rows := TableReading(heading, found, marks).read():
        inputs.tables[table.name], inputs.places[table.name] = rows, place
        found.append(place.warning("matched-columns", f'"{grid.name}" is read as "{table.title}", by its headers.'))


def _unread(grid: Grid, tables: list[Table]) -> Diagnostic:
    has_figures = any(is_number(cell) for row in grid.rows for cell in row)
    hint = did_you_mean(grid.name, Names(tables).titles)
    message = f'"{grid.name}" is not read, as neither its name nor its headers are those of a table.{hint}'
    return grid.place(0, 0).report("warning" if has_figures else "note", "ignored-sheet", message)
