"""The table of options: a name and a value on each row."""

from __future__ import annotations

import math
from functools import cache

from inptools.diagnostics import did_you_mean, input_error
from inptools.formats.inp.syntax import split_words
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.headers import FORMULAS
from inptools.formats.sheets.layout import FORMAT_VERSION, LINE_OPTIONS, OPTIONS, SETTINGS
from inptools.model.clock import DAY
from inptools.model.settings import Setting
from inptools.tabular import vocabulary
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import Row


def read_options(draft: Draft) -> None:
    """Apply the options that are stated, then the defaults that decide how other cells are read."""
    units = _find_stated(draft)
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
        draft.reading.note("default-units", 'the model is in L/s and metres, as no option "Flow units" is given.')
    if "times.duration" not in draft.stated:
        draft.network.times.duration = DAY
        draft.reading.note("default-duration", 'the run lasts 24 hours, as no option "Duration" is given.')


@cache
def _option_words() -> dict[str, str]:
    """Ours, EPANET's and the schema's words for each option. Of two that share a word, the first group keeps it."""
    own = {word: name for name, s in reversed(SETTINGS.items()) for word in (name, name.split(".")[1], s.keyword)}
    return own | {word: name for name in OPTIONS for word in (name, *vocabulary.spellings("settings", name))}


def _find_stated(draft: Draft) -> dict[str, str]:
    """Fill `draft.stated`, take the options that are lines, and give the unit that follows each name."""
    known = {vocabulary.key(word): name for word, name in _option_words().items() if word}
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
            row.error("option", "duplicate-option", f'"{text}" is already given in {first}. Keep one of them.')
        elif name:
            draft.stated[name], units[name] = row, unit
        elif hint := did_you_mean(title, _option_words()):
            row.error("option", "unknown-option", f'there is no option "{text}".{hint}')
        else:
            row.warn("option", "ignored-option", f'there is no option "{text}", so this row is not read.')
    draft.network.title = "\n".join(title_lines).strip("\n")
    return units


def _check_format(row: Row) -> None:
    if row.number("value") > FORMAT_VERSION:
        message = (
            f"this workbook is in format {row.text('value')}, and this inptools reads up to {FORMAT_VERSION}."
            " Upgrade it: pip install --upgrade inptools."
        )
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
            message = f'the head-loss formula is {formula}, as the header "{header.text}" implies.'
            draft.reading.report(table.place("roughness").note("default-headloss", message))
        elif formula != options.headloss:
            message = f'"{header.text}" is for {formula}, but the head-loss formula is {options.headloss}. Change one.'
            draft.reading.report(table.place("roughness").error("conflicting-values", message))
    if not settled:
        message = 'head loss is by Hazen-Williams, as no option "Head-loss formula" is given.'
        draft.reading.note("default-headloss", message)
