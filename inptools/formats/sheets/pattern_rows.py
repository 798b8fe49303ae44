"""The table of patterns, side by side or one below another, and the pattern of demands that name none."""

from __future__ import annotations

import dataclasses
import itertools
import re

from inptools.diagnostics import did_you_mean
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.model_tables import PLACEHOLDER
from inptools.messages import joined, some_of, tr
from inptools.model import patterns as load_patterns
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.patterns import NONE
from inptools.tabular import vocabulary
from inptools.tabular.found import FoundTable
from inptools.tabular.rows import Row

# A pattern's rows, each with the column that holds its multiplier.
Cells = list[tuple[Row, str]]
_SPAN = re.compile(r"(\d{1,3})(?:[:.]([0-5]\d))?\s*[-–]\s*\d{1,3}(?:[:.][0-5]\d)?")


def read_patterns(draft: Draft) -> None:
    patterns: dict[str, Cells] = {}
    for table in draft.reading.tables:
        rows = [row for row in draft.reading.of("patterns") if row.table is table]
        if rows:
            for id, cells in _stacked(rows) if "id" in table.headers else _side_by_side(draft, table, rows):
                if id in patterns:
                    message = tr('there is already a pattern "{id}". Rename one.', id=id)
                    cells[0][0].error(cells[0][1], "duplicate-id", message)
                patterns.setdefault(id, cells)
    steps = {}
    for id, cells in patterns.items():
        draft.network.patterns[id] = [row.number(column) for row, column in cells]
        for row, column in cells:
            row.require(column)
            draft.origin.add("patterns", id, row, column)
        rows = [row for row, _ in cells]
        if "hour" in rows[0].table.headers:
            steps[id] = _hour_step(id, rows)
        elif "period" in rows[0].table.headers:
            _check_periods(id, rows)
    _set_times(draft, patterns, {id: step for id, step in steps.items() if step})


def _stacked(rows: list[Row]) -> list[tuple[str, Cells]]:
    """A row with no name continues the pattern above it."""
    patterns: dict[str, Cells] = {}
    table, id = rows[0].table, ""
    for header in table.others:
        message = tr('the column "{text}" is not read, as the patterns are named in "{other}".')
        message = message.format(text=header.text, other=table.headers["id"].text)
        rows[0].reading.report(table.grid.place(table.top, header.position).warning("ignored-column", message))
    for row in rows:
        id = row.text("id") or id
        if id or row.require("id"):
            patterns.setdefault(id, []).append((row, "multiplier"))
    return list(patterns.items())


def _side_by_side(draft: Draft, table: FoundTable, rows: list[Row]) -> list[tuple[str, Cells]]:
    """Each header is a pattern's name. A pattern ends at its last filled cell."""
    columns = ["multiplier"] if "multiplier" in table.headers else []
    for header in table.others:
        columns.append(f"multiplier#{header.position}")
        table.headers[columns[-1]] = dataclasses.replace(header, title=header.text, unit="%" * (header.unit == "%"))
    patterns = []
    for column in columns:
        count = max((number for number, row in enumerate(rows, 1) if row.has(column)), default=0)
        if count:
            patterns.append((table.headers[column].text, [(row, column) for row in rows[:count]]))
    if patterns and columns == ["multiplier"] and "options.pattern" not in draft.stated:
        draft.network.options.pattern = patterns[0][0]
        rows[0].note("multiplier", load_patterns.ASSUMED, tr("demands that name no pattern follow these multipliers."))
    return patterns


def _hour(row: Row) -> int | None:
    if not row.require("hour"):
        return None
    cell = row.cell("hour")
    if isinstance(cell, str) and (span := _SPAN.fullmatch(cell)):
        return int(span[1]) * HOUR + int(span[2] or 0) * 60
    return row.seconds("hour", "h")


def _hour_step(id: str, rows: list[Row]) -> int | None:
    """The even spacing of the hours, which mark the periods' starts (0, 1, 2) or their ends (1, 2, 3)."""
    hours = [hour for row in rows if (hour := _hour(row)) is not None]
    if len(hours) < len(rows) or len(rows) == 1:
        return None
    first, step = hours[0], hours[1] - hours[0]
    for number, hour in enumerate(hours):
        # A spreadsheet shows 24:00 as 0:00.
        if step <= 0 or first not in (0, step) or hour not in (first + number * step, (first + number * step) % DAY):
            message = tr("the hours of pattern {id} must rise evenly from midnight, like 1, 2, 3 or 0:00, 0:30, 1:00.")
            rows[1 if step <= 0 else number].error("hour", "bad-pattern", message.format(id=id))
            return None
    if first and not all(re.fullmatch(r"[\d.,]+", str(row.cell("hour"))) for row in rows):
        message = tr("each time is read as the end of its period, so the first row is for 0:00-{time}.")
        rows[0].note("hour", "pattern-hours", message.format(time=format_hours(step)))
    span = step * len(rows)
    if span % DAY:
        message = tr("pattern {id} covers {time}, not whole days, and then starts again. Check its rows.")
        rows[-1].warn("hour", "pattern-not-daily", message.format(id=id, time=format_hours(span)))
    return step


def _check_periods(id: str, rows: list[Row]) -> None:
    numbers = [(row, row.number("period")) for row in rows if row.require("period")]
    for (_, before), (row, number) in itertools.pairwise(numbers):
        if abs(number - before - 1) > 0:
            message = tr("period {number:g} of pattern {id} follows {before:g}. Count up by 1.")
            row.error("period", "bad-pattern", message.format(number=number, id=id, before=before))
            return


def _set_times(draft: Draft, patterns: dict[str, Cells], steps: dict[str, int]) -> None:
    """EPANET has one step and one start for all patterns. Those by the hour decide both."""
    times = draft.network.times
    if not steps:
        return
    if "times.pattern_step" not in draft.stated:
        times.pattern_step = min(steps.values())
    if "times.pattern_start" not in draft.stated:
        times.pattern_start = times.start_clock
    step = times.effective().pattern_step
    for id, own_step in steps.items():
        row = patterns[id][0][0]
        if own_step % step or (times.pattern_start - times.start_clock) % DAY:
            message = tr(
                "pattern {id} changes every {time} from midnight, which the options for the pattern step and"
                ' start do not fit. Clear them, or head this column "Period".'
            ).format(id=id, time=format_hours(own_step))
            row.error("hour", "conflicting-values", message)
        else:
            values = draft.network.patterns[id]
            values[:] = [value for value in values for _ in range(own_step // step)]
    counted = [id for id, cells in patterns.items() if "hour" not in cells[0][0].table.headers]
    if counted and (step != HOUR or times.pattern_start):
        message = tr(
            "the periods of pattern {names} last {time} and count from midnight, like those of the patterns that"
            " are given by the hour."
        ).format(names=some_of(counted), time=format_hours(step))
        patterns[counted[0]][0][0].warn("period", "pattern-hours", message)


def add_published(draft: Draft) -> None:
    """Add the published patterns that cells name, and make `none` a steady one."""
    network, added = draft.network, dict[str, str]()
    for _, values, column, id in draft.references("pattern"):
        if name := _published(draft, id):
            if name not in added:
                added[name] = load_patterns.add_named(network, name)
            values[column] = added[name]


def settle_default(draft: Draft) -> None:
    network = draft.network
    id, network.options.pattern = network.options.pattern, ""
    place = draft.origin.place("options", "pattern")
    as_in_epanet = "epanet_default" in draft.stated and draft.stated["epanet_default"].flag("value")
    if as_in_epanet and id and not _published(draft, id):
        network.options.pattern = id
    elif name := _published(draft, id):
        message = tr("a demand that names no pattern {said}", said=load_patterns.set_default(network, name))
        draft.reading.report(place.note(load_patterns.ASSUMED, message))
    elif id in network.patterns:
        if inflows := load_patterns.set_own_default(network, id):
            message = tr("the inflow (negative demand) at {names} is steady, as it names no pattern.")
            draft.reading.report(place.note(load_patterns.ASSUMED, message.format(names=some_of(inflows))))
    elif id:
        known = [*network.patterns, *load_patterns.pattern_names()]
        message = tr('there is no pattern "{id}".', id=id) + did_you_mean(id, known)
        message = joined([message, tr("Use one of {names}.", names=some_of(known, 8))])
        draft.reading.report(place.error("unknown-reference", message))
    else:
        _assume_default(draft)


def _assume_default(draft: Draft) -> None:
    network = draft.network
    demands = network.all_demands()
    if not ((demands["demand"] > 0) & (demands["pattern"] == "")).any():
        return
    # A snapshot is at midnight, when the load factor is at its least. Supply hours give the peak already.
    is_steady = not network.times.duration or "design.supply_hours" in draft.stated
    said = load_patterns.set_default(network, NONE if is_steady else load_patterns.DEFAULT)
    message = tr('no option "Default pattern" is given, so a demand that names no pattern {said}', said=said)
    draft.reading.note(load_patterns.ASSUMED, message)


def _published(draft: Draft, id: str) -> str | None:
    if id in draft.network.patterns or id.startswith(PLACEHOLDER):
        return None
    return vocabulary.meaning("patterns", id, load_patterns.pattern_names())
