"""Reading what is given to `Simulator.set`: which rows are meant, and whether the values are valid."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inptools.diagnostics import InputError, did_you_mean, input_error
from inptools.engines.open_model import OpenModel
from inptools.messages import Message, joined, tr
from inptools.model.checks.tidying import tidy_value
from inptools.model.network import Network
from inptools.model.schema import TABLES, Attribute
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags, texts

LISTS = ("patterns", "curves")
_WANTED = {"positive": tr("above 0"), "non-negative": tr("0 or more")}
_LOWEST = {"positive": math.ulp(0.0), "non-negative": 0.0, None: -np.finfo(float).max}
# These decide what all other numbers mean.
_FIXED = {("options", "flow_units"), ("options", "pressure_units")}


def attribute_of(table: str, column: str) -> Attribute:
    if table not in TABLES:
        message = tr('there is no table "{table}".', table=table)
        raise input_error("unknown-table", message + _choices(str(table), [*TABLES, *GROUPS, *LISTS]))
    if (attribute := TABLES[table].columns.get(column)) is None:
        raise _no_column(table, column, list(TABLES[table].columns))
    return attribute


def _no_column(table: str, column: str, known: list[str]) -> InputError:
    message = tr('{table} has no "{column}".', table=table, column=column)
    return input_error("unknown-column", message + _choices(str(column), known))


def _choices(word: str, known: list[str]) -> Message:
    return did_you_mean(word, known) or " " + tr("Use one of: {names}.", names=joined(known, ", "))


def part_value(network: Network, part: str, name: str) -> Any:
    """A setting, or a copy of a pattern or curve."""
    known = list(getattr(network, part)) if part in LISTS else list(settings_of(part))
    if name not in known:
        raise _no_column(part, name, known)
    return list(getattr(network, part)[name]) if part in LISTS else getattr(getattr(network, part), name)


def set_part(network: Network, part: str, name: str, value: Any) -> None:
    """Change a setting, a pattern or a curve. It is for the caller to check the network."""
    part_value(network, part, name)
    if (part, name) in _FIXED:
        message = tr("the units of an open model cannot be changed. Convert the network with to_units first.")
        raise input_error("bad-value", message)
    if part in LISTS:
        getattr(network, part)[name] = list(value) if isinstance(value, list) else value
        return
    default = settings_of(part)[name].default
    is_blank = value is None or value is pd.NA or (isinstance(value, float | np.floating) and math.isnan(value))
    if is_blank and isinstance(default, int | float) and not math.isnan(default):
        message = tr("{name} is blank, or not a number. Nothing was changed.", name=f"{part}.{name}")
        raise input_error("bad-value", message)
    setattr(getattr(network, part), name, value)


class ChangeReader:
    """For the tables of one model, whose rows never change."""

    def __init__(self, model: OpenModel) -> None:
        self._model = model
        self._rows: dict[str, dict[Any, int]] = {}

    def rows_of(self, table: str) -> dict[Any, int]:
        if (rows := self._rows.get(table)) is None:
            index = self._model.version.stated.table(table).index
            rows = self._rows[table] = {id: row for row, id in enumerate(texts(index))}
        return rows

    def read(self, table: str, column: str, values: Any) -> tuple[list[int], list[Any]]:
        """The positions of the rows that change, and their new values."""
        attribute, rows = attribute_of(table, column), self.rows_of(table)
        if isinstance(values, dict | Mapping | pd.Series):
            pairs = [(rows[id] if id in rows else self._row(table, id), id, value) for id, value in values.items()]
            return [row for row, _, _ in pairs], [valid_value(table, id, attribute, value) for _, id, value in pairs]
        given = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, dtype=object)
        if given.ndim and given.shape != (len(rows),):
            message = tr("{table} has {count} rows, but {given} values are given. Give one for each, or a dict by id.")
            shape = " × ".join(map(str, given.shape))
            raise input_error("wrong-length", message.format(table=table, count=len(rows), given=shape))
        present, given = self._model.version.column(table, column), np.broadcast_to(given, len(rows))
        lowest = _LOWEST[attribute.bound]
        if attribute.type is float and given.dtype.kind in "fiu" and ((given >= lowest) & (given < np.inf)).all():
            new = given.astype(float)
        else:
            tidy = [valid_value(table, id, attribute, value) for id, value in zip(rows, given.tolist(), strict=True)]
            new = np.array(tidy, dtype=present.dtype)
        differs = (new != present) & ((new == new) | (present == present))
        if self._model.switches(table, column):
            # The model's controls may have moved a link since the table got its value.
            differs |= self._can_switch(table, column, new)
        changed = np.flatnonzero(differs)
        return changed.tolist(), new[changed].tolist()

    def _can_switch(self, table: str, column: str, values: NDArray[Any]) -> Flags:
        if column == "setting":
            return np.asarray((self._model.version.column(table, "type") != "GPV") & ~np.isnan(values))
        return np.asarray(values != "CV") if table == "pipes" else np.ones(len(values), dtype=bool)

    def _row(self, table: str, id: object) -> int:
        rows = self.rows_of(table)
        if (row := rows.get(str(id))) is None:
            message = tr('there is no {noun} "{id}".', noun=TABLES[table].noun, id=str(id))
            raise input_error("unknown-reference", message + did_you_mean(str(id), map(str, rows)))
        return row


def valid_value(table: str, id: object, attribute: Attribute, value: Any) -> Any:
    if type(value) is float and attribute.type is float and _LOWEST[attribute.bound] <= value < math.inf:
        return value
    try:
        is_blank = tidy_value(value, "") == ""
        # A blank would become the default without a word, and NaN is what a failed sum gives.
        if is_blank and (attribute.required or attribute.default not in ("", None)) and not _is_optional(attribute):
            raise ValueError(tr("is blank, or not a number"))
        if attribute.type is float and isinstance(value, bool | np.bool_):
            raise ValueError(tr('is "{value}", which is not a number', value=str(value)))
        tidy = tidy_value(value, attribute.default, attribute.choices)
        if attribute.bound and tidy < _LOWEST[attribute.bound]:
            raise ValueError(tr("is {value:g}, but must be {wanted}", value=tidy, wanted=_WANTED[attribute.bound]))
    except ValueError as problem:
        message = tr("the {column} of {noun} {id} {problem}. Nothing was changed.")
        noun = TABLES[table].noun
        raise input_error(
            "bad-value", message.format(column=attribute.name, noun=noun, id=str(id), problem=problem)
        ) from None
    return tidy


def _is_optional(attribute: Attribute) -> bool:
    return not attribute.required and attribute.default != attribute.default
