"""The tables of controls and of rules."""

from __future__ import annotations

import math
from dataclasses import replace

from inptools.formats.inp.control_syntax import parse_control, parse_rules
from inptools.formats.inp.syntax import RowError, split_words
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.elements import setting_measure
from inptools.model.controls import CONTROL_TRIGGERS, Control
from inptools.tabular import measures, vocabulary
from inptools.tabular.measures import Measure
from inptools.tabular.rows import Row

_PARTS = ("link", "action", "when", "node", "threshold", "time")


def read_controls(draft: Draft) -> None:
    settings = {valve["id"]: setting_measure(valve.get("type", "")) for _, valve in draft.records["valves"]}
    junctions = {junction["id"] for _, junction in draft.records["junctions"]}
    controls = draft.network.controls
    for row in draft.reading.of("controls"):
        filled = [column for column in _PARTS if row.has(column)]
        if filled and row.has("text"):
            row.error("text", "conflicting-values", "give a control as text or in the other columns, but not both.")
        elif filled and (control := _from_columns(row, settings, junctions)):
            draft.origin.add("controls", len(controls), row)
            controls.append(_switched(control, row))
        elif not filled:
            for line in _worded_lines(row):
                try:
                    controls.append(_switched(parse_control(line), row))
                    draft.origin.add("controls", len(controls) - 1, row, "text")
                except RowError as problem:
                    row.error("text", "bad-control", problem.message)


def read_rules(draft: Draft) -> None:
    """A cell may hold one line of a rule, or many."""
    lines = [(row, line) for row in draft.reading.of("rules") for line in _worded_lines(row)]
    rules, problems = parse_rules((number, line) for number, (_, line) in enumerate(lines))
    for number, rule in rules:
        draft.origin.add("rules", len(draft.network.rules), lines[number][0], "text")
        draft.network.rules.append(rule)
    for number, message in problems:
        lines[number][0].error("text", "bad-rule", message)


def _worded_lines(row: Row) -> list[list[str]]:
    lines = [split_words(line.partition(";")[0]) for line in row.lines("text").splitlines()]
    if lines:
        # EPANET's words have no place for a unit.
        row.reading.column_units[row.table.place("text"), "length"] = (row.table.headers["text"].title, "")
    return [line for line in lines if line]


def _switched(control: Control, row: Row) -> Control:
    return replace(control, enabled=False) if row.has("enabled") and not row.flag("enabled") else control


def _threshold(row: Row, *, at_junction: bool) -> float:
    """In `Level or pressure (ft, psi)`, the first unit is for tanks and the second for junctions."""
    header = row.table.headers.get("threshold")
    units = [unit.strip() for unit in header.unit.split(",")] if header else []
    unit = units[at_junction] if len(units) == 2 and all(map(measures.is_unit, units)) else None
    return row.number("threshold", "pressure" if at_junction else "length", unit)


def _from_columns(row: Row, settings: dict[str, Measure | None], junctions: set[str]) -> Control | None:
    complete = [row.require(column) for column in ("link", "action", "when")]
    link, when, node = row.text("link"), row.choice("when", CONTROL_TRIGGERS), row.text("node")
    action = vocabulary.meaning("choices", row.text("action"), ("OPEN", "CLOSED")) or row.number(
        "action", settings.get(link)
    )
    if not all(complete) or not when:
        return None
    value: float | None
    if when in ("ABOVE", "BELOW"):
        needed, unused = ("node", "threshold"), ["time"]
        value = _threshold(row, at_junction=node in junctions)
        row.sources["value"] = row.place("threshold")
    else:
        needed, unused = ("when", "time"), ["node", "threshold"]
        value = row.seconds("time", of_day=when == "CLOCKTIME")
        row.sources["value"] = row.place("time")
    for column in filter(row.has, unused):
        row.refuse(column, "conflicting-values", f"has no meaning when the control is {row.text('when')}. Clear it")
    complete = [row.require(column) for column in needed]
    if not all(complete) or value is None or math.isnan(value) or (isinstance(action, float) and math.isnan(action)):
        return None
    return Control(link, action, when, value, node if "node" in needed else "")
