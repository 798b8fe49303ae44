"""Bringing tables, settings, patterns, curves, controls and rules that were edited by hand into the schema's types."""

from __future__ import annotations

import copy
import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from inptools.diagnostics import InputError, did_you_mean
from inptools.messages import layout, some_of, tr
from inptools.model.checks.review import Review, rows_where, spoken
from inptools.model.clock import parse_duration
from inptools.model.controls import CONTROL_TRIGGERS, RELATIONS, RULE_ATTRIBUTES, Action, Condition, Control, Rule
from inptools.model.editing import SUBJECT_WORDS
from inptools.model.schema import CURVE_TYPES, KIND_NOUNS, TABLES, Attribute, Table
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import make_table
from inptools.model.values import coerce

# Text that an .inp file keeps in a comment, which ends with its line.
_IN_COMMENTS = frozenset({"comment", "category", "zone", "material"})
_TEXT = pd.Series([""], dtype="str").dtype


def tidy_tables(review: Review) -> None:
    for table in TABLES.values():
        frame = review.given.table(table.name)
        if not isinstance(frame, pd.DataFrame):
            message = tr("{name} is a {other}, but must be a DataFrame.", name=table.name, other=type(frame).__name__)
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
        message = tr('{name} has two columns "{column}". Drop one.', name=table.name, column=column)
        review.say(review.place(table.name), "bad-value", message)
    frame = frame.loc[:, ~twice]
    # What `reset_index` and `merge` leave behind.
    if table.kind and "id" in frame and frame.index.name is None and frame.index.dtype.kind == "i":
        frame = frame.set_index("id")
    others = []
    for column in frame.columns.difference(list(table.columns), sort=False):
        if hint := did_you_mean(column, table.columns):
            message = tr('the column "{column}" of {name} is not used.{hint}')
            message = message.format(column=column, name=table.name, hint=hint)
            review.say(review.place(table.name), "stray-column", message, "warning")
        else:
            others.append(f'"{column}"')
    if others:
        message = tr("not used or saved, as {name} has no such column: {columns}. Keep text in tag or comment.")
        if not table.kind:
            message = tr("not used or saved, as {name} has no such column: {columns}.")
        message = message.format(name=table.name, columns=some_of(others, len(others)))
        review.say(review.place(table.name), "stray-column", message, "note")
    return frame


def _absent_column(review: Review, table: Table, attribute: Attribute, size: int) -> NDArray[Any]:
    if attribute.required and size:
        message = tr('{name} has no column "{other}", and every {noun} needs one. Add it.')
        message = message.format(name=table.name, other=attribute.name, noun=table.noun)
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
            predicate = tr("has a bad {column}: it {problem}. Correct it.")
            predicate = predicate.format(column=spoken(attribute.name), problem=problem)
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
        message = tr("a blank demand is taken as 0 at {names}. Write 0 where that is meant.", names=some_of(ids))
        review.say(review.place("junctions", ids[0], "demand"), "blank-demand", message, "note")


T = TypeVar("T")

_STATUSES = ("OPEN", "CLOSED", "ACTIVE")
_ON_THE_CLOCK = ("TIME", "CLOCKTIME")
# Words that EPANET's rules accept for the ones that the model keeps.
_SYNONYMS = {"GRADE": "HEAD", "IS": "=", "==": "=", "NOT": "<>", "!=": "<>", "BELOW": "<", "ABOVE": ">"}
_SYNONYMS |= {word: subject for subject, words in SUBJECT_WORDS.items() for word in words}


def tidy_parts(review: Review) -> None:
    given, model = review.given, review.model
    model.title = tidy_value(given.title, "")
    model.crs = " ".join(tidy_value(given.crs, "").split())
    model.design = copy.copy(given.design)
    for group in GROUPS:
        setattr(model, group, _settings(review, group))
    model.patterns = _by_id(review, "patterns", "pattern", _multipliers, [1.0])
    model.curves = _by_id(review, "curves", "curve", _points, [(1.0, 1.0)])
    types = _by_id(review, "curve_types", "curve", lambda word: _word("type", word or "GENERIC", CURVE_TYPES), "")
    model.curve_types = {id: word for id, word in types.items() if id in model.curves}
    model.controls = _in_order(review, "controls", tr("control"), _control)
    model.rules = _in_order(review, "rules", tr("rule"), _rule)
    model.report = _in_order(review, "report", tr("report row"), _row_of_words)
    model.backdrop = _in_order(review, "backdrop", tr("backdrop row"), _row_of_words)


def _settings(review: Review, group: str) -> Any:
    given, values = getattr(review.given, group), {}
    if not isinstance(given, GROUPS[group]):
        message = tr("{group} was replaced by a {name}. Set its attributes instead.")
        message = message.format(group=group, name=type(given).__name__)
        review.say(review.place(group), "bad-value", message)
        return GROUPS[group]()
    for name, setting in settings_of(group).items():
        value = getattr(given, name)
        try:
            if group == "times" and not setting.choices and value is not None:
                values[name] = _seconds(value)
            else:
                values[name] = tidy_value(value, setting.default, setting.choices)
        except ValueError as problem:
            wording = tr("{group}.{name} {problem}. Correct it.", group=group, name=name, problem=problem)
            review.say(review.place(group, name), "bad-value", wording)
    return GROUPS[group](**values)


def _seconds(value: Any) -> int:
    if isinstance(value, np.timedelta64):
        value = value / np.timedelta64(1, "s")
    elif isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    try:
        return parse_duration(value if isinstance(value, str) else float(value))
    except (InputError, TypeError, OverflowError):
        problem = tr('is "{value}", but must be a number of seconds from 0 up, or like 24h or 24:00')
        raise ValueError(problem.format(value=str(value))) from None


def _by_id(review: Review, part: str, noun: str, tidy: Callable[[Any], T], stand_in: T) -> dict[str, T]:
    """`stand_in` keeps the id of a refused entry known, so that what uses it is not refused too."""
    given, entries = getattr(review.given, part), {}
    if not hasattr(given, "items"):
        message = tr("{part} is a {name}, but must be a dict by id.", part=part, name=type(given).__name__)
        review.say(review.place(part), "bad-value", message)
        return {}
    for key, value in given.items():
        id = tidy_value(key, "")
        if id in entries:
            message = tr('{part} has "{id}" twice. Rename one.', part=part, id=id)
            review.say(review.place(f"{noun}s", id), "duplicate-id", message)
        try:
            entries[id] = tidy(value)
        except ValueError as problem:
            review.say(
                review.place(f"{noun}s", id),
                "bad-value",
                layout("{noun} {id}: {problem}.", noun=KIND_NOUNS[noun], id=id, problem=problem),
            )
            review.unread.add((part, id, ""))
            entries[id] = stand_in
    return entries


def _in_order(review: Review, part: str, noun: str, tidy: Callable[[Any], T]) -> list[T]:
    given, entries = getattr(review.given, part), []
    if not isinstance(given, list | tuple):
        message = tr("{part} is a {name}, but must be a list.", part=part, name=type(given).__name__)
        review.say(review.place(part), "bad-value", message)
        return []
    for position, value in enumerate(given):
        try:
            entries.append(tidy(value))
        except ValueError as problem:
            label = value.id if isinstance(value, Rule) else position + 1
            review.say(
                review.place(part, position),
                "bad-value",
                layout("{noun} {id}: {problem}.", noun=noun, id=label, problem=problem),
            )
            review.unread.add((part, position, ""))
    return entries


def _finite_array(values: Any, wanted: str) -> np.ndarray[Any, Any]:
    try:
        numbers = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(wanted) from None
    if not np.isfinite(numbers).all():
        raise ValueError(tr("a value is blank or not finite. Give a number for each"))
    return numbers


def _multipliers(values: Any) -> list[float]:
    wanted = tr("it must be a list of numbers, such as [0.5, 1.5]")
    numbers = _finite_array(values, wanted)
    if numbers.ndim != 1:
        raise ValueError(wanted)
    multipliers: list[float] = numbers.tolist()
    return multipliers


def _points(values: Any) -> list[tuple[float, float]]:
    wanted = tr("it must be a list of pairs of numbers, such as [(0, 40), (10, 30)]")
    numbers = _finite_array(values, wanted)
    if numbers.shape != (0,) and numbers.shape[1:] != (2,):
        raise ValueError(wanted)
    return [(x, y) for x, y in numbers.tolist()]


def _row_of_words(row: Any) -> tuple[str, ...]:
    if isinstance(row, Mapping) or not isinstance(row, Iterable):
        raise ValueError(tr("it must be a tuple of words"))
    return tuple(row.split() if isinstance(row, str) else map(str, row))


def _field(name: str, value: Any, default: Any) -> Any:
    try:
        return tidy_value(value, default)
    except ValueError as problem:
        raise ValueError(tr("its {name} {problem}", name=name, problem=problem)) from None


def _id(value: Any) -> str:
    return value if type(value) is str else str(tidy_value(value, ""))


def _word(name: str, value: Any, choices: tuple[str, ...]) -> str:
    word = str(value).strip().upper()
    if word not in choices and (word := _SYNONYMS.get(word, "")) not in choices:
        problem = tr('its {name} is "{value}", but must be one of {names}')
        raise ValueError(problem.format(name=name, value=str(value), names=", ".join(choices)))
    return word


def _number(name: str, value: Any) -> float:
    number: float = value if type(value) is float and math.isfinite(value) else _field(name, value, math.nan)
    if math.isnan(number):
        raise ValueError(tr("its {name} is blank, but must be a number", name=name))
    return number


def _status_or_number(name: str, value: Any, statuses: tuple[str, ...]) -> str | float:
    if isinstance(value, str) and value.strip().upper() in statuses:
        return value.strip().upper()
    try:
        return _number(name, value)
    except ValueError:
        problem = tr('its {name} is "{value}", but must be {names} or a number')
        raise ValueError(problem.format(name=name, value=str(value), names=", ".join(statuses))) from None


def _time(value: Any) -> float:
    try:
        seconds = _seconds(value)
    except ValueError as problem:
        raise ValueError(tr("its time {problem}", problem=problem)) from None
    return value if type(value) is float else float(seconds)


def _must_be(kind: type[T], value: Any) -> T:
    if not isinstance(value, kind):
        raise ValueError(tr("{value} must be made with {kind}", value=repr(value), kind=f"inptools.{kind.__name__}"))
    return value


def _control(value: Any) -> Control:
    control = _must_be(Control, value)
    when = _word("trigger", control.when, CONTROL_TRIGGERS)
    timed = when in _ON_THE_CLOCK
    return Control(
        _id(control.link),
        _status_or_number("action", control.action, ("OPEN", "CLOSED")),
        when,
        _time(control.value) if timed else _number("value", control.value),
        "" if timed else _id(control.node),
        control.enabled is True or _field("enabled", control.enabled, True),
    )


def _rule(value: Any) -> Rule:
    rule = _must_be(Rule, value)
    return Rule(
        _id(rule.id),
        tuple(map(_condition, rule.conditions)),
        tuple(map(_action, rule.then)),
        tuple(map(_action, rule.otherwise)),
        _field("priority", rule.priority, 0.0),
        _field("enabled", rule.enabled, True),
    )


def _condition(value: Any) -> Condition:
    condition = _must_be(Condition, value)
    subject = _word("subject", condition.subject, tuple(RULE_ATTRIBUTES))
    attribute = _word(f"{subject.lower()} attribute", condition.attribute, RULE_ATTRIBUTES[subject])
    timed = attribute in _ON_THE_CLOCK
    return Condition(
        subject,
        "" if subject == "SYSTEM" else _id(condition.id),
        attribute,
        _word("relation", condition.relation, RELATIONS),
        _time(condition.value) if timed else _status_or_number("value", condition.value, _STATUSES),
        _word("join", condition.join, ("AND", "OR")),
    )


def _action(value: Any) -> Action:
    action = _must_be(Action, value)
    return Action(_id(action.link), _status_or_number("action", action.value, _STATUSES))
