"""Tables as people leave them after editing by hand, put back into the schema's columns and types."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from inptools.diagnostics import did_you_mean
from inptools.messages import some_of
from inptools.model.checks.review import Review, rows_where, spoken
from inptools.model.schema import TABLES, Attribute, Table
from inptools.model.tables import make_table
from inptools.model.values import coerce

# Text that an .inp file keeps in a comment, which ends with its line.
_IN_COMMENTS = frozenset({"comment", "category", "zone", "material"})
_TEXT = pd.Series([""], dtype="str").dtype


def tidy_tables(review: Review) -> None:
    for table in TABLES.values():
        frame = review.given.table(table.name)
        if not isinstance(frame, pd.DataFrame):
            message = f"{table.name} is a {type(frame).__name__}, but must be a DataFrame."
            review.say(review.place(table.name), "bad-value", message)
            frame = make_table(table.name, {})
        setattr(review.model, table.name, _tidy_table(review, table, frame))


def tidy_value(value: Any, default: Any, choices: tuple[str, ...] = ()) -> Any:
    """`coerce`, for whatever pandas and NumPy may hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if choices and isinstance(value, str):
        value = value.strip()
    return coerce(None if value is pd.NaT else value, default, choices)


def _tidy_table(review: Review, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` itself if nothing in it needs changing."""
    untouched = frame.columns.tolist() == list(table.columns)
    if not untouched:
        frame = _without_strays(review, table, frame)
    if table.kind:
        ids = np.asarray(frame.index.to_flat_index(), dtype=object)
        review.ids[table.name] = ids.tolist() if _all_text(ids) else [tidy_value(id, "") for id in ids]
        untouched &= _all_text(ids) and frame.index.name == "id" and frame.index.dtype == _TEXT
    else:
        untouched &= frame.index.equals(pd.RangeIndex(len(frame)))
    columns = review.columns[table.name] = {}
    for name, attribute in table.columns.items():
        if name in frame:
            columns[name], same = _tidy_column(review, table, attribute, frame[name])
            untouched &= same
        else:
            columns[name] = _absent_column(review, table, attribute, len(frame))
    return frame if untouched else make_table(table.name, columns, review.ids.get(table.name))


def _without_strays(review: Review, table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.set_axis([str(column) for column in frame.columns], axis="columns")
    twice = frame.columns.duplicated()
    for column in frame.columns[twice].unique().intersection(list(table.columns)):
        review.say(review.place(table.name), "bad-value", f'{table.name} has two columns "{column}". Drop one.')
    frame = frame.loc[:, ~twice]
    # What `reset_index` and `merge` leave behind.
    if table.kind and "id" in frame and frame.index.name is None and frame.index.dtype.kind == "i":
        frame = frame.set_index("id")
    for column in frame.columns:
        if column not in table.columns and (hint := did_you_mean(column, table.columns)):
            message = f'the column "{column}" of {table.name} is not used.{hint}'
            review.say(review.place(table.name), "stray-column", message, "warning")
    return frame


def _absent_column(review: Review, table: Table, attribute: Attribute, size: int) -> NDArray[Any]:
    if attribute.required and size:
        message = f'{table.name} has no column "{attribute.name}", and every {table.noun} needs one. Add it.'
        review.say(review.place(table.name), "missing-value", message)
        review.unread.update((table.name, row, attribute.name) for row in range(size))
    _note_blank_demands(review, table, attribute, np.ones(size, dtype=bool))
    return np.full(size, attribute.default, dtype=object if attribute.type is str else attribute.type)


def _tidy_column(
    review: Review, table: Table, attribute: Attribute, column: pd.Series[Any]
) -> tuple[NDArray[Any], bool]:
    """The column's values, and whether they are as they were."""
    values = np.asarray(column.array)
    if attribute.type is str:
        if _all_text(values) and _is_tidy_text(attribute, values):
            return values.astype(object, copy=False), column.dtype == _TEXT
    elif attribute.type is bool:
        if values.dtype == bool:
            return values, column.dtype == bool
    elif values.dtype.kind in "fiu":
        numbers = values.astype(np.float64, copy=False)
        if np.isfinite(numbers).all():
            return numbers, column.dtype == np.float64
        if not np.isinf(numbers).any():
            if np.isnan(attribute.default):
                return numbers, column.dtype == np.float64
            _note_blank_demands(review, table, attribute, np.isnan(numbers))
            return np.where(np.isnan(numbers), attribute.default, numbers), False
    _note_blank_demands(review, table, attribute, column.isna().to_numpy())
    return _value_by_value(review, table, attribute, column.tolist()), False


def _all_text(values: NDArray[Any]) -> bool:
    return not len(values) or infer_dtype(values, skipna=False) == "string"


def _is_tidy_text(attribute: Attribute, values: NDArray[Any]) -> bool:
    if attribute.choices:
        return set(values.tolist()) <= {attribute.default, *attribute.choices}
    return attribute.name not in _IN_COMMENTS or all(text == _one_line(text) for text in set(values.tolist()))


def _one_line(text: str) -> str:
    return text.replace("\r\n", " ").replace("\r", " ").replace("\n", " ").strip()


def _value_by_value(review: Review, table: Table, attribute: Attribute, values: list[Any]) -> NDArray[Any]:
    tidy = []
    for row, value in enumerate(values):
        try:
            tidy.append(tidy_value(value, attribute.default, attribute.choices))
        except ValueError as problem:
            predicate = f"has a bad {spoken(attribute.name)}: it {problem}. Correct it."
            review.say_of_row(table.name, row, attribute.name, "bad-value", predicate)
            review.unread.add((table.name, row, attribute.name))
            tidy.append(attribute.default)
    if attribute.name in _IN_COMMENTS:
        tidy = [_one_line(text) for text in tidy]
    return np.array(tidy, dtype=object if attribute.type is str else attribute.type)


def _note_blank_demands(review: Review, table: Table, attribute: Attribute, blank: NDArray[np.bool_]) -> None:
    """Other blanks take their defaults quietly, but a failed join that leaves no demand makes any design pass."""
    if (table.name, attribute.name) == ("junctions", "demand") and blank.any():
        ids = [review.ids["junctions"][row] for row in rows_where(blank)]
        message = f"a blank demand is taken as 0 at {some_of(ids)}. Write 0 where that is meant."
        review.say(review.place("junctions", ids[0], "demand"), "blank-demand", message, "note")
