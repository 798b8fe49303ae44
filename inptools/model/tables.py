"""Making and holding DataFrames that fit the schema."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inptools.model.schema import TABLES, Attribute

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


def make_table(name: str, columns: Mapping[str, Any], ids: Sequence[str] | None = None) -> pd.DataFrame:
    """Table `name` from well-typed columns, with defaults in those that are left out."""
    table = TABLES[name]
    if table.kind:
        index: pd.Index[Any] = pd.Index(ids or [], dtype=str, name="id")
    else:
        index = pd.RangeIndex(len(next(iter(columns.values()), ())))
    data = {a.name: _array(a, columns.get(a.name), len(index)) for a in table.attributes}
    return pd.DataFrame(data, index=index, copy=False)


def _array(attribute: Attribute, values: Any, size: int) -> Any:
    if attribute.type is str:
        return pd.array([str(attribute.default)] * size if values is None else values, dtype="str")
    if values is None:
        return np.full(size, attribute.default)
    return np.array(values, dtype=attribute.type)


def table_of_rows(name: str, rows: Sequence[Mapping[str, Any]], ids: Sequence[str] | None = None) -> pd.DataFrame:
    """Table `name` from well-typed rows, with defaults for the values that are left out."""
    given = set[str]().union(*rows)
    # The first column tells the length of a table that has no ids.
    wanted = [a for at, a in enumerate(TABLES[name].attributes) if a.name in given or not at]
    columns = {a.name: [row.get(a.name, a.default) for row in rows] for a in wanted}
    return make_table(name, columns, ids)


def texts(column: pd.Series[Any] | pd.Index[Any]) -> list[str]:
    """A text column as a list; many times quicker than iterating over it."""
    values: list[str] = np.asarray(column.array, dtype=object).tolist()
    return values


def floats(column: pd.Series[Any]) -> Floats:
    return column.to_numpy(dtype=np.float64)


class TableStore:
    """The tables of a network. New rows wait until their table is next used, as appending to a DataFrame copies it."""

    def __init__(
        self, frames: dict[str, pd.DataFrame] | None = None, make: Callable[[str], pd.DataFrame] | None = None
    ) -> None:
        """`make` gives a table that is not among `frames`, when it is first used. By default that table is empty."""
        self._frames, self._make = frames or {}, make
        self._added: dict[str, dict[str, dict[str, Any]]] = {}

    def get(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            self._frames[name] = self._make(name) if self._make else make_table(name, {})
        if rows := self._added.pop(name, None):
            old, new = self._frames[name], table_of_rows(name, list(rows.values()), list(rows))
            numbered = TABLES[name].kind is None
            self._frames[name] = pd.concat([old, new], ignore_index=numbered) if len(old) else new
        return self._frames[name]

    def set(self, name: str, frame: pd.DataFrame) -> None:
        self._added.pop(name, None)
        self._frames[name] = frame

    def append(self, name: str, id: str, row: dict[str, Any]) -> None:
        """`id` is blank in a table with numbered rows."""
        rows = self._added.setdefault(name, {})
        rows[id or str(len(rows))] = row

    def has(self, name: str, id: str | int) -> bool:
        if self._make and name not in self._frames:
            self._frames[name] = self._make(name)
        return id in self._added.get(name, ()) or (name in self._frames and id in self._frames[name].index)
