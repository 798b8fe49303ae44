"""The document of a fire flow study."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from inptools.criteria.measures import figure
from inptools.messages import Message, tr, trn
from inptools.model.clock import format_hours
from inptools.reports.document import FILES, SCREENS, Column, Document, Layer, Map, Section, Table
from inptools.reports.views import LAW_BROKEN, VERDICTS
from inptools.studies.fireflow import FireFlow

_REMARKS = {
    "below limit": tr("below the limit with no fire"),
    "cut off": tr("cut off from every source"),
    "unlimited": tr("never down to the limit"),
    "no answer": tr("no answer"),
}
_LIMITS = {"zero pressure": tr("zero pressure there"), "crest": tr("zero pressure at a crest in that pipe")}
_SCREEN_ROWS = 10


def document(result: FireFlow) -> Document:
    """Return the summary, a map, and the junctions with the smallest flows first."""
    headline = trn(
        "Fire flow at {n:,} junction at {time} h, keeping {limit} {unit}.",
        "Fire flow at {n:,} junctions at {time} h, keeping {limit} {unit}.",
        len(result.nodes),
        time=format_hours(result.time),
        limit=figure(result.min_pressure),
        unit=result.units["pressure"],
    )
    if result.worst_hour:
        headline = trn(
            "Fire flow at {n:,} junction at its worst hour, keeping {limit} {unit}.",
            "Fire flow at {n:,} junctions, each at its worst hour, keeping {limit} {unit}.",
            len(result.nodes),
            limit=figure(result.min_pressure),
            unit=result.units["pressure"],
        )
    nodes = result.nodes.sort_values("available", kind="stable", na_position="first")
    # Those that can give nothing are counted in the summary, and would crowd the rest off a screen.
    weakest = nodes.sort_values("state", kind="stable", key=lambda state: state.isin(["below limit", "cut off"]))
    sections = [
        Section("", [_table(result, weakest.head(_SCREEN_ROWS))], SCREENS),
        Section(tr("Map"), lambda: [Map(result.network, list(_layers(result)))], ["page"], id="map"),
        Section(tr("Fire flow"), lambda: [_table(result, nodes)], FILES),
    ]
    return Document(
        tr("Fire flow"),
        headline,
        list(_summary(result)),
        sections,
        tone="plain" if result.verdict is None else "good" if result.verdict == "pass" else "bad",
        model=result.network.origin.file or "",
        network=result.network,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


def _summary(result: FireFlow) -> Iterator[Message]:
    nodes, unit = result.nodes, result.units["flow"]
    if not result.lawful:
        yield LAW_BROKEN
    if result.required is not None:
        verdicts, line = _verdicts(nodes), tr("Required {flow} {unit}: {passed:,} pass, {failed:,} fail.")
        yield line.format(
            flow=figure(result.required), unit=unit, passed=verdicts.count("pass"), failed=verdicts.count("fail")
        )
    found = nodes[nodes["state"] == "found"]
    if len(found) > 1:
        low, median, high = (figure(value) for value in found["available"].quantile([0, 0.5, 1]))
        line = tr("Available: from {low} to {high} {unit}, with a median of {median}.")
        yield line.format(low=low, high=high, unit=unit, median=median)
        limiting = found.loc[found["limit"] != "crest", "limited_by"].value_counts()
        if len(limiting) and limiting.iloc[0] > 1:
            yield tr("Junction {id} limits {count:,} of them.", id=limiting.index[0], count=limiting.iloc[0])
    for state, remark in _REMARKS.items():
        if count := int((nodes["state"] == state).sum()):
            yield trn("{remark}: {n:,} junction.", "{remark}: {n:,} junctions.", count, remark=remark).capitalised()


def _table(result: FireFlow, nodes: pd.DataFrame) -> Table:
    flow, pressure = result.units["flow"], result.units["pressure"]
    columns = {
        Column(tr("Junction")): list(nodes.index),
        Column(tr("Available"), flow, ",.2f"): list(nodes["available"]),
        Column(tr("Limited by")): list(nodes["limited_by"].fillna("")),
        Column(tr("Pressure with no fire"), pressure, ",.1f"): list(nodes["pressure"]),
    }
    if result.worst_hour:
        columns[Column(tr("Time"), "h")] = [format_hours(time) for time in nodes["time"]]
    marks = []
    if result.required is not None:
        columns[Column(tr("Residual pressure"), pressure, ",.1f")] = list(nodes["residual"])
        columns[Column(tr("Verdict"))] = [VERDICTS[verdict] for verdict in _verdicts(nodes)]
        marks = ["" if passes else "error" for passes in nodes["passes"]]
    columns[Column(tr("Remark"))] = [
        _REMARKS.get(state) or _LIMITS.get(limit, "")
        for state, limit in zip(nodes["state"], nodes["limit"], strict=True)
    ]
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, total=len(result.nodes), attribute=".nodes", marks=marks)


def _verdicts(nodes: pd.DataFrame) -> list[str]:
    pairs = zip(nodes["passes"], nodes["state"], strict=True)
    return ["pass" if passes else "unreliable" if state == "no answer" else "fail" for passes, state in pairs]


def _layers(result: FireFlow) -> Iterator[Layer]:
    nodes, units, limits = result.nodes, result.units, result.nodes["limited_by"].dropna()
    texts = [
        tr("Limited by a crest in pipe {id}." if limit == "crest" else "Limited by junction {id}.", id=id)
        for id, limit in zip(limits, nodes["limit"][limits.index], strict=True)
    ]
    notes = pd.Series(texts, limits.index, dtype=object)
    yield Layer(tr("Available"), units["flow"], "node", nodes["available"], notes)
    if result.required is not None:
        yield Layer(tr("Residual pressure"), units["pressure"], "node", nodes["residual"])
    yield Layer(tr("Pressure with no fire"), units["pressure"], "node", nodes["pressure"])
