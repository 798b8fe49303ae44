"""The options of a model: a table of names and values, or labels and values anywhere in a sheet."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from functools import cache

from inptools.diagnostics import InputError, did_you_mean, input_error
from inptools.formats.crs import parse_crs
from inptools.formats.inp.syntax import split_words
from inptools.formats.sheets import headers
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.headers import FORMULAS
from inptools.formats.sheets.model_tables import FORMAT_VERSION, LINE_OPTIONS, OPTIONS, SETTINGS, SPECS, ModelTable
from inptools.messages import tr
from inptools.model.clock import DAY
from inptools.model.settings import Setting
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, Grid, as_text, is_number, is_word, runs
from inptools.tabular.found import Header
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import Row
from inptools.tabular.spec import Match


def read_options(draft: Draft) -> None:
    """Apply the options that are stated, then the defaults that decide how other cells are read."""
    units = _find_stated(draft)
    if row := draft.stated.pop("crs", None):
        _read_crs(draft, row)
    if row := draft.stated.get("format"):
        _check_format(row)
    settings = [name for name in draft.stated if name in SETTINGS]
    # The settings that choose the units come before those that are in units.
    for name in settings:
        if not SETTINGS[name].quantity:
            _apply(draft, name, units[name])
    _settle_formula(draft)
    draft.reading.units = draft.network.units
    for name in settings:
        if SETTINGS[name].quantity:
            _apply(draft, name, units[name])
    if "options.flow_units" not in draft.stated:
        draft.reading.note("default-units", tr('the model is in L/s and metres, as no option "Flow units" is given.'))
    if "times.duration" not in draft.stated:
        draft.network.times.duration = DAY
        draft.reading.note("default-duration", tr('the run lasts 24 hours, as no option "Duration" is given.'))


@cache
def _option_words() -> dict[str, str]:
    """Ours, EPANET's and the schema's words for each option. Of two that share a word, the first group keeps it."""
    own = {word: name for name, s in reversed(SETTINGS.items()) for word in (name, name.split(".")[1], s.keyword)}
    return own | {word: name for name in OPTIONS for word in (name, *vocabulary.spellings("settings", name))}


def _find_stated(draft: Draft) -> dict[str, str]:
    """Fill `draft.stated`, take the options that are lines, and give the unit that follows each name."""
    known = _labels()
    units, title_lines = {}, []
    for row in draft.reading.of("options"):
        if not (row.require("option") if row.has("value") else row.has("option")):
            continue
        text = row.text("option")
        title, unit = (text, "") if vocabulary.key(text) in known else split_unit(text)
        name = known.get(vocabulary.key(title))
        if name == "title":
            title_lines.append(row.lines("value"))
        elif not row.has("value"):
            continue
        elif name in LINE_OPTIONS:
            lines = getattr(draft.network, LINE_OPTIONS[name])
            draft.origin.add(LINE_OPTIONS[name], len(lines), row, "value")
            lines.append(tuple(split_words(row.text("value"))))
        elif name in draft.stated:
            first = draft.stated[name].place("option").cell
            message = tr('"{text}" is already given in {first}. Keep one of them.', text=text, first=first)
            row.error("option", "duplicate-option", message)
        elif name:
            draft.stated[name], units[name] = row, unit
        elif hint := did_you_mean(title, _option_words()):
            row.error("option", "unknown-option", tr('there is no option "{text}".', text=text) + hint)
        else:
            row.warn("option", "ignored-option", tr('there is no option "{text}", so this row is not read.', text=text))
    draft.network.title = "\n".join(title_lines).strip("\n")
    return units


def _read_crs(draft: Draft, row: Row) -> None:
    try:
        draft.network.crs = parse_crs(row.text("value"))
    except InputError as error:
        # No hydraulics depend on it.
        row.warn("value", "unknown-crs", error.diagnostics[0].message)


def _check_format(row: Row) -> None:
    if row.number("value") > FORMAT_VERSION:
        message = tr(
            "this workbook is in format {text}, and this inptools reads up to {newest}. Upgrade it: pip"
            " install --upgrade inptools."
        ).format(text=row.text("value"), newest=FORMAT_VERSION)
        raise input_error("newer-format", message, row.place("value"))


def _apply(draft: Draft, name: str, unit: str) -> None:
    row, (group, attribute) = draft.stated[name], name.split(".")
    draft.origin.add(group, attribute, row, "value")
    value = _value(row, name, SETTINGS[name], unit)
    if value is not None:
        setattr(getattr(draft.network, group), attribute, value)


def _value(row: Row, name: str, setting: Setting, unit: str) -> str | float | None:
    """None if the cell cannot be read."""
    if setting.choices:
        return row.choice("value", setting.choices) or None
    if isinstance(setting.default, bool):
        return row.flag("value")
    if isinstance(setting.default, str):
        return row.text("value")
    if name.startswith("times."):
        return row.seconds("value", unit, of_day=name == "times.start_clock")
    number = row.number("value", "percent" if name == "energy.efficiency" else setting.quantity, unit)
    if math.isnan(number):
        return None
    return round(number) if isinstance(setting.default, int) else number


def _settle_formula(draft: Draft) -> None:
    """A header such as `Hazen-Williams C` names the formula too."""
    options, settled = draft.network.options, "options.headloss" in draft.stated
    for table in draft.reading.tables:
        header = table.headers.get("roughness")
        formula = header and vocabulary.meaning("formulas", header.title, FORMULAS)
        if not header or not formula:
            continue
        if not settled:
            options.headloss, settled = formula, True
            message = tr('the head-loss formula is {formula}, as the header "{text}" implies.')
            message = message.format(formula=formula, text=header.text)
            draft.reading.report(table.place("roughness").note("default-headloss", message))
        elif formula != options.headloss:
            message = tr('"{text}" is for {formula}, but the head-loss formula is {chosen}. Change one.')
            message = message.format(text=header.text, formula=formula, chosen=options.headloss)
            draft.reading.report(table.place("roughness").error("conflicting-values", message))
    if not settled:
        message = tr('head loss is by Hazen-Williams, as no option "Head-loss formula" is given.')
        draft.reading.note("default-headloss", message)


_IN_ONE_CELL = re.compile(r"([^:=]{1,60}?)\s*[:=]\s*(\S.*)", re.S)
_MOST_WORDS = 3
# A label, its value, and the columns that they take.
_Pair = tuple[str, Cell, range]


@cache
def _labels() -> dict[str, str]:
    return {vocabulary.key(word): name for word, name in _option_words().items() if word}


def _setting(label: str) -> str | None:
    # Outside a table of options, a bare "Format" is an everyday word.
    name = _labels().get(vocabulary.key(label)) or _labels().get(vocabulary.key(split_unit(label)[0]))
    return None if name == "format" == vocabulary.key(split_unit(label)[0]) else name


def is_setting(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) <= 60 and is_word(cell) and bool(_setting(cell))


def _as_roughness(label: str, value: Cell) -> Match | None:
    # A lone C may be a node.
    match = headers.match("pipes", label) if len(label) > 2 and is_number(value) else None
    return match if match and match.meaning == "roughness" else None


def share_roughness(tables: list[ModelTable]) -> None:
    """One roughness among the settings serves the tables of pipes that have neither roughness nor material."""
    bare = [t for t in tables if t.name == "pipes" and t.rows and not t.headers.keys() & {"roughness", "material"}]
    stated = [
        (table, row, value, match)
        for table in tables
        if table.name == "options" and {"option", "value"} <= table.headers.keys()
        for row, label in zip(table.rows, table.names(table.headers["option"]), strict=True)
        if (match := _as_roughness(label, value := table.cell(row, table.headers["value"])))
    ]
    if not bare or len(stated) != 1:
        return
    [(table, row, value, match)] = stated
    table.rows.remove(row)
    place = table.grid.place(row, table.headers["value"].position)
    for pipes in bare:
        pipes.headers["roughness"] = Header(
            pipes.span.start, "", match.title, match.unit, dict.fromkeys(pipes.rows, value)
        )
        message = tr("pipes with no roughness take this one: {text}.", text=as_text(value))
        pipes.remarks.append(place.note("derived-roughness", message))


def find_settings(grid: Grid, rows: Iterable[int], is_free: Callable[[int, int], bool]) -> list[ModelTable]:
    """Each block as a table of options. Labels that are not known are kept if they adjoin one that is."""
    known: dict[int, set[int]] = {}
    for row in rows:
        for column in grid.filled(row):
            # In a row of headers, "Pattern" has other words on both sides.
            starts = is_word(grid.cell(row, column)) and not (column and is_word(grid.cell(row, column - 1)))
            if starts and is_free(row, column) and (pair := _pair(grid, row, column)) and _sets(pair):
                known.setdefault(column, set()).add(row)
    blocks = []
    for column, found in known.items():
        for start, step in [(row, step) for row in found for step in (-1, 1)]:
            row = start + step
            while row not in found and 0 <= row < len(grid.rows) and is_free(row, column) and _pair(grid, row, column):
                found.add(row)
                row += step
        blocks += [_settings_table(grid, column, run) for run in runs(sorted(found))]
    return blocks


def _sets(pair: _Pair) -> bool:
    """Not a sentence that explains a setting, nor a figure such as "Pressure: 25" that only shares its name."""
    label, cell, _ = pair
    name, value = _setting(label) if len(label) <= 60 else None, as_text(cell)
    if not name or name not in SETTINGS:
        return bool(name or _as_roughness(label, cell))
    setting = SETTINGS[name]
    if vocabulary.marks("everyday", split_unit(label)[0]):
        return bool(vocabulary.meaning("choices", value, setting.choices))
    is_figure = not isinstance(setting.default, str | bool)
    return len(value.split()) <= _MOST_WORDS and not (is_figure and is_word(cell) and not re.search(r"\d", value))


def _pair(grid: Grid, row: int, column: int) -> _Pair | None:
    label = grid.cell(row, column)
    if not isinstance(label, str) or not is_word(label):
        return None
    at = column + 1
    while (row, at) in grid.covered or grid.cell(row, at) in (":", "="):
        at += 1
    if label.endswith((":", "=")) and grid.cell(row, at) == "":
        at += 1
    value, unit = grid.cell(row, at), as_text(grid.cell(row, at + 1)).strip("()[]")
    if value == "":
        both = _IN_ONE_CELL.fullmatch(label)
        return (both[1], both[2], range(column, column + 1)) if both else None
    if isinstance(value, str):
        value = value.lstrip(":= ")
    label = label.rstrip(":= ")
    if is_number(value) and measures.is_unit(unit):
        return f"{label} ({unit})", value, range(column, at + 2)
    # Three cells in a row are more likely the headers of a table, unless the last is a remark.
    return None if unit and " " not in unit else (label, value, range(column, at + 1))


def _settings_table(grid: Grid, column: int, rows: range) -> ModelTable:
    pairs = {row: pair for row in rows if (pair := _pair(grid, row, column)) and not _is_heading(pair)}
    span = range(column, max(pair[2].stop for pair in pairs.values()) if pairs else column + 1)
    block = ModelTable(SPECS["options"], grid, rows.start, list(pairs), span)
    first_values = (at for row in pairs for at in span[1:] if grid.cell(row, at) not in ("", ":", "="))
    labels, values = {row: pair[0] for row, pair in pairs.items()}, {row: pair[1] for row, pair in pairs.items()}
    block.headers["option"] = Header(column, "", tr("the label"), "", dict(labels))
    block.headers["value"] = Header(next(first_values, column), "", tr("the value"), "", values)
    return block


def _is_heading(pair: _Pair) -> bool:
    match = headers.match("options", as_text(pair[1]))
    return bool(match and match.meaning == "value")
