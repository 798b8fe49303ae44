"""One cell as the value that its field asks for."""

from __future__ import annotations

import dataclasses
import datetime as dt
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import Any

from inptools import data
from inptools.diagnostics import Diagnostic, Place, did_you_mean
from inptools.formats.catalogue.prices import NO_CENTS
from inptools.planning.scheme.forms import Field, Figure
from inptools.planning.scheme.sheets import units
from inptools.planning.scheme.sheets.naming import shown_unit, spellings
from inptools.tabular import numerals, vocabulary
from inptools.tabular.cells import NOTHING, Broken, Cell, Percentage, as_name, as_text, quoted

NUMERIC = ("number", "integer", "share", "money")
_CURRENCY = re.compile(r"(?:(?P<rupiah>(?i:rp|idr))\.?|US\$|[$€£]|[A-Z]{3})\s*(?=[-\d])")
_HEMISPHERE = re.compile(r"(.*\d)\s*°?\s*(?:(S|LS)|N|LU|U)", re.I)


@cache
def _months() -> dict[str, int]:
    listed = enumerate(data.load("plan_words")["months"], 1)
    return {vocabulary.key(name): number for number, names in listed for name in names}


def month_named(cell: Cell) -> int | None:
    return cell.month if isinstance(cell, dt.date) else _months().get(vocabulary.key(as_text(cell)[:40]))


def decimal_marks(cells: Iterable[Cell]) -> str:
    """The marks that these cells show to be decimal ones."""
    return "".join(numerals.marks_shown(_CURRENCY.sub("", cell) for cell in cells if isinstance(cell, str)))


@dataclasses.dataclass
class Reader:
    """Reads a setting, or the cells of a column, whose header gives `unit`."""

    field: Field
    diagnostics: list[Diagnostic]
    unit: str = ""
    # The decimal marks that its own column shows, and those that the rest of the workbook does.
    own_marks: str = ""
    other_marks: str = ""
    # Whether commas part the cells, so that a program wrote decimal points.
    has_commas: bool = False
    # Whether the column has bare numbers above 1, and so is typed in per cent.
    in_percent: bool = False
    _said: set[str] = dataclasses.field(default_factory=set)

    def figure(self, cell: Cell, place: Place) -> Figure:
        """A cell that cannot be read is reported, and has the value None."""
        own = self.field
        if cell in NOTHING:
            return Figure(own.title, own.default, own.unit, place, own.origin)
        try:
            value = self._value(cell, place)
        except ValueError as problem:
            code, value = "bad-number" if own.kind in NUMERIC else "bad-value", None
            self.refuse(place, code, str(problem))
        if value is not None and own.kind in NUMERIC and (limit := self._limit_passed(value)):
            self.refuse(place, "out-of-range", f"is {self._shown(value)}, but must be {limit}")
            value = None
        return Figure(own.title, value, own.unit, place)

    def refuse(self, place: Place, code: str, predicate: str) -> None:
        self.diagnostics.append(place.error(code, f'"{self.field.title}" {predicate}{"." * (predicate[-1] != "?")}'))

    def _remark(self, remark: Diagnostic) -> None:
        if remark.code not in self._said:
            self._said.add(remark.code)
            self.diagnostics.append(remark)

    def _value(self, cell: Cell, place: Place) -> Any:
        kind = self.field.kind
        if isinstance(cell, Broken):
            raise ValueError(cell.why)
        if kind == "month":
            return _month(cell)
        if isinstance(cell, dt.time) and self.field.unit == "h":
            cell = cell.hour + cell.minute / 60
        if isinstance(cell, dt.timedelta) and self.field.unit == "h":
            cell = cell / dt.timedelta(hours=1)
        if isinstance(cell, dt.date | dt.time | dt.timedelta) and kind != "text":
            raise ValueError(f"is the date or time {cell}. Format the cell as General, and type the value again")
        if kind in ("text", "choice"):
            return self._word(as_name(cell))
        value, unit = self._typed(cell, place)
        if kind == "share":
            return self._share(value, unit, place)
        if (scale := units.factor(unit or self.unit, self.field)) != 1:
            target = self.field.unit or "a plain number"
            message = f'"{self.field.title}" is converted from {unit or self.unit} to {target}.'
            self._remark(place.note("converted-units", message))
        # A spreadsheet holds 15 digits; the rest is noise from binary fractions.
        digits = f"{value * scale:.15g}"
        if not math.isfinite(float(digits)):
            raise ValueError("is too large")
        if kind == "integer" and not float(digits).is_integer():
            raise ValueError(f"is {digits}, but must be a whole number. Type thousands without a mark")
        return Decimal(digits) if kind == "money" else int(float(digits)) if kind == "integer" else float(digits)

    def _word(self, text: str) -> str:
        choices = self.field.choices
        spelt = {word: choice for choice in choices for word in spellings(choice)}
        by_key = {vocabulary.key(word): choice for word, choice in spelt.items()}
        if choice := by_key.get(vocabulary.key(text)):
            return choice
        if self.field.kind == "text":
            return text
        if choice := by_key.get(vocabulary.key(vocabulary.meaning("choices", text, ("YES", "NO")) or "")):
            return choice
        raise ValueError(f"is {quoted(text)}. Use one of: {', '.join(choices)}.{did_you_mean(text, spelt)}".rstrip("."))

    def _typed(self, cell: Cell, place: Place) -> tuple[float, str]:
        """The number, and the unit that the cell itself gives."""
        if isinstance(cell, Percentage) and "%" in shown_unit(self.field):
            return float(f"{cell * 100:.15g}"), "%"
        if isinstance(cell, Percentage) and (self.field.unit or self.field.kind != "number"):
            raise ValueError(f"is {cell * 100:g}%, but is no percentage. Format the cell as General")
        if isinstance(cell, float):
            return float(cell), ""
        text, is_rupiah = as_text(cell), False
        if self.field.kind == "money":
            if sign := _CURRENCY.match(text):
                text, is_rupiah = text[sign.end() :], bool(sign["rupiah"])
            text = NO_CENTS.sub("", text)
        if self.field.unit == "bar" and (rating := re.fullmatch(r"PN[ -]?(\d[\d.,]*)", text, re.I)):
            text = f"{rating[1]} bar"
        if "latitude" in self.field.name and (side := _HEMISPHERE.fullmatch(text)):
            text = f"{'-' * bool(side[2])}{side[1].lstrip('-')}"
        if self.field.unit == "h" and (clock := re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", text)):
            return int(clock[1]) + int(clock[2]) / 60, "h"
        has_word = bool(re.search(r"[^\W\d]", text))
        is_count = self.field.kind == "integer" or self.field.name.endswith("population")
        is_whole = (is_count or is_rupiah) and not has_word and units.factor(self.unit, self.field) == 1
        typed = numerals.number(text.rstrip("°"), lambda digits: self._mark(digits, is_whole, place))
        if typed.unit and not units.is_unit(typed.unit) and typed.unit not in spellings(self.field.unit):
            raise ValueError(f"is {quoted(text)}, which is not a number in a known unit")
        return typed.value, typed.unit

    def _mark(self, digits: str, is_whole: bool, place: Place) -> str:
        """The decimal mark for a number such as 1.250."""
        thousands = "," if "." in digits else "."
        if is_whole:
            return thousands
        if len(self.own_marks) == 1:
            return self.own_marks
        # Prices are typed with thousands marks even among decimal points.
        if self.own_marks or self.field.kind == "money":
            return ""
        if self.has_commas and thousands == "," and digits[-1] != "0" and "," not in self.other_marks:
            return "."
        if len(self.other_marks) != 1:
            return ""
        taken = "thousands" if self.other_marks == thousands else "decimals"
        message = f'the mark in "{digits}" is taken for {taken}, as elsewhere in the workbook. Check that it is.'
        self._remark(place.warning("doubtful-decimal", message))
        return self.other_marks

    def _share(self, value: float, unit: str, place: Place) -> float:
        units.factor(unit or self.unit, self.field)
        if not unit and 0 < abs(value) <= 1 and not self.in_percent:
            advice = f"Type {value:g}% or {value * 100:g}%"
            if abs(value) < 1 or not 0 < (self.field.default or 0) <= 0.05:
                raise ValueError(f"is {value:g}, which may be a fraction or a percentage. {advice}")
            self._remark(place.warning("doubtful-percent", f'"{self.field.title}" is read as {value:g}%.'))
        return float(f"{value / 100:.15g}")

    def _limit_passed(self, value: float) -> str:
        least, most = self.field.minimum, self.field.maximum
        if least is not None and float(value) < least:
            return f"at least {self._shown(least)}"
        return f"at most {self._shown(most)}" if most is not None and float(value) > most else ""

    def _shown(self, value: float) -> str:
        if self.field.kind == "share":
            return f"{value * 100:.10g}%"
        return f"{value:.12g} {self.field.unit}".strip()


def _month(cell: Cell) -> int:
    text = as_name(cell)
    if month := month_named(cell) or (text.isdecimal() and int(text) <= 12 and int(text)):
        return month
    raise ValueError(f"is {quoted(text)}, which is no month. Give its name, or 1 to 12")
