"""A plan's texts in the reader's language. What the user typed is never translated."""

from __future__ import annotations

import re
import string
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from inptools.diagnostics import words_for
from inptools.messages import ENGLISH
from inptools.planning.scheme.forms import Figure
from inptools.planning.scheme.runner import Plan
from inptools.planning.scheme.step_order import forms, steps
from inptools.planning.scheme.working import Remark
from inptools.reports.plan.arithmetic import is_number, places_of, printed

# Symbols, units and numbers read the same in every language.
_WORD = re.compile(r"(?<![\w{])(?!(?:min|max|exp|kWh|MJ|kPa|m?bar|rpm)\b)[A-Za-z][a-z]{2,}(?![\w}])")
# So do a citation such as `Ditjen Cipta Karya, 1994`, and a standard's name such as `cipta-karya-1994`.
_NAME = re.compile(r"(?:[A-Z][\w.-]*,? )*[A-Z][\w.-]*, \d{4}|[a-z-]+-\d{4}")
_BEFORE_LAST_NUMBER = re.compile(r"(.*\D) (?=\d)")
_JOINTS = (re.compile(r"(: |; )"), re.compile(r"(, )"), re.compile(r"( \(|\)$)"))
_POWER = re.compile(r"(?<=m)[23]\b")
_REMARK_DIGITS = 4


class Voice:
    """`gaps` gathers the texts that had no translation."""

    def __init__(self, plan: Plan, lang: str) -> None:
        self.words = words_for(lang)
        self.gaps: set[str] = set()
        self._own = set(_typed(plan))
        rows = (row for table in plan.inputs.tables.values() for row in table)
        self._areas = {row["area"].value for row in rows if "area" in row}
        currency = plan.inputs.settings.get("currency")
        self._currency = (currency and currency.value) or None
        self._said: dict[str, str | None] = {}

    def __call__(self, text: str) -> str:
        """A title, header, formula or sentence of the program's own."""
        if (own := self._translated(text)) is None:
            self.gaps.add(text)
        return text if own is None else own

    def value(self, value: Any, digits: int | None = None) -> str:
        """A number, or a text that may be the user's."""
        if is_number(value):
            return printed(value, places_of(value, digits) if digits else None)
        if isinstance(value, bool | np.bool_):
            return self.words("yes" if value else "no")
        if pd.isna(value) is True:
            return "—"
        return str(value) if str(value) in self._own else self(str(value))

    def unit(self, unit: str) -> str:
        if unit not in self._own and (own := self._translated(unit)) is not None:
            unit = own
        elif "/" in unit:
            unit = "/".join(map(self.value, unit.split("/")))
        else:
            unit = self.value(unit)
        return _POWER.sub(lambda power: "²³"[int(power[0]) - 2], unit)

    def heading(self, title: object, unit: str = "") -> str:
        """A column may be named after an area. Other headers are ours, even if the user has a tank named `Tank`."""
        name = self(title) if isinstance(title, str) and title not in self._areas else self.value(title)
        return f"{name} ({self.unit(unit)})" if unit else name

    def step(self, name: str) -> str:
        return self(steps()[name].form.title if name in steps() else name.capitalize())

    def amount(self, figure: Figure, digits: int | None = None) -> str:
        """With its unit. A share is a fraction in formulas, and a percentage in prose."""
        if not is_number(figure.value):
            return self.value(figure.value)
        value = figure.value * 100 if figure.unit == "%" else figure.value
        currency, slash, per = figure.unit.partition("/")
        if currency == self._currency:
            return f"{currency}\xa0{self.value(value, digits)}{slash}{self.unit(per)}"
        return f"{self.value(value, digits)}\xa0{self.unit(figure.unit)}".rstrip("\xa0")

    def remark(self, remark: Remark) -> Iterator[tuple[str, Figure | None]]:
        """The sentence in pieces, each with the figure that it states, if any."""
        if not remark.values:
            yield self(remark.text), None
            return
        for literal, name, spec, _ in string.Formatter().parse(self(remark.text)):
            yield literal, None
            if name is None:
                continue
            value = remark.values[name]
            if isinstance(value, Figure):
                yield self.amount(value, _REMARK_DIGITS), value
            else:
                yield format(value, spec) if spec else self.value(value, _REMARK_DIGITS), None

    def sentence(self, remark: Remark) -> str:
        return "".join(text for text, _ in self.remark(remark))

    def _translated(self, text: str) -> str | None:
        if self.words.language == ENGLISH:
            return text
        if text not in self._said:
            self._said[text] = self._looked_up(text)
        return self._said[text]

    def _looked_up(self, text: str) -> str | None:
        return self.words(text)

    def _part(self, text: str) -> str | None:
        return text if text in self._own else self._translated(text)


def _recased(text: str, look_up: Callable[[str], str | None]) -> str | None:
    """An entry also serves with its first letter in the other case."""
    own = look_up(text[0].swapcase() + text[1:])
    return own and (own[0].upper() if text[0].isupper() else own[0].lower()) + own[1:]


def _typed(plan: Plan) -> Iterator[str]:
    """The names, ids and other free texts of the workbook and the network."""
    for form in forms():
        for field in form.settings:
            if field.kind == "text" and field.name in plan.inputs.settings:
                yield str(plan.inputs.settings[field.name].value)
        for table in form.tables:
            names = [field.name for field in table.columns if field.kind == "text"]
            yield from (str(row[name].value) for row in plan.inputs.tables.get(table.name, ()) for name in names)
    if plan.network is not None:
        for name in ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves"):
            yield from plan.network.table(name).index
