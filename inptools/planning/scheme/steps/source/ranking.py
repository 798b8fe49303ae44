"""The working of a dependable flow from a series of flows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from inptools.diagnostics import Place, input_error
from inptools.messages import some_of
from inptools.planning.dependable import dependable_by_month, dependable_flow, flow_duration, values_needed
from inptools.planning.runoff import Period, gaps_in
from inptools.planning.scheme.forms import Figure
from inptools.planning.scheme.steps.source.cells import MONTHS
from inptools.planning.scheme.steps.source.form import FIGURES
from inptools.planning.scheme.working import Chart, Listing, Working

_RANKED, _DURATION, _MONTHLY = "Flows of each month by rank", "Flow duration curve", "Dependable flow by month"
_WEIBULL = {"Probability": "100 × m / (N + 1)"}


@dataclass(frozen=True)
class Yield:
    """`lowest` is the flow of the driest month or half month. `whole_year` ranks all periods together."""

    lowest: Figure
    by_month: pd.Series[float]
    whole_year: Figure | None = None


def ranked_yield(flows: dict[Period, float], probability: Figure, sheet: Place, work: Working) -> Yield:
    record = pd.DataFrame([(*period, flow) for period, flow in flows.items()], columns=[*Period._fields, "flow"])
    halves = (1, 2) if record["half"].any() else (0,)
    seasons = {
        (month, half): [flow for period, flow in flows.items() if period[1:] == (month, half)]
        for month in range(1, 13)
        for half in halves
    }
    _check_length(flows, seasons, probability.value, sheet, work)
    dependable = dependable_by_month(record, probability.value)

    ranks = pd.DataFrame({_name(*season): flow_duration(values)["flow"] for season, values in seasons.items()})
    units = dict.fromkeys(ranks.columns, "L/s")
    work.parts.append(Listing(_RANKED, ranks.rename_axis("Rank"), units))
    driest = min(seasons, key=lambda season: dependable[season])
    work.say("The driest period, {period}, is worked in full.", period=_name(*driest))
    lowest = _interpolated("Dependable flow of the driest period", "Qd", seasons[driest], probability, _RANKED, work)
    monthly = pd.DataFrame(
        {
            "Years of record": [len(values) for values in seasons.values()],
            "Mean flow": [sum(values) / len(values) for values in seasons.values()],
            "Dependable flow": dependable.to_numpy(),
        },
        index=pd.Index(list(ranks), name="Month"),
    )
    formulas = {"Mean flow": "ΣQ / N", "Dependable flow": "Qa + (m − ma) × (Qb − Qa), m = p × (N + 1)"}
    work.parts.append(Listing(_MONTHLY, monthly, dict.fromkeys(formulas, "L/s"), formulas))
    along = pd.Index([month + 0.5 * (half == 2) if half else month for month, half in seasons])
    curves = monthly[list(formulas)].set_axis(along)
    work.parts.append(Chart(_MONTHLY, curves, "Month", "Flow", "L/s", {"Mean flow": "dashed"}))

    duration = flow_duration(flows.values()).rename(columns=str.capitalize).rename_axis("Rank")
    duration["Probability"] *= 100
    work.parts.append(Listing(_DURATION, duration, {"Flow": "L/s", "Probability": "%"}, _WEIBULL))
    work.parts.append(
        Chart(_DURATION, duration.set_index("Probability"), "Time equalled or exceeded (%)", "Flow", "L/s")
    )
    year = _interpolated("Dependable flow over the year", "Qy", list(flows.values()), probability, _DURATION, work)
    work.record["by_period"] = [
        {"month": month, "half": half or None, "flow": float(dependable[month, half])} for month, half in seasons
    ]
    return Yield(lowest, dependable.groupby(level="month").min(), year)


def _name(month: int, half: int) -> str:
    return MONTHS[month - 1] + ("", ", I", ", II")[half]


def _check_length(
    flows: dict[Period, float],
    seasons: dict[tuple[int, int], list[float]],
    probability: float,
    sheet: Place,
    work: Working,
) -> None:
    thinnest = min(seasons, key=lambda season: len(seasons[season]))
    years, needed, advised = len(seasons[thinnest]), values_needed(probability), FIGURES["dependable"]["advised_years"]
    if years < needed:
        message = (
            f"Q{100 * probability:g} needs {needed} years of each month, and {_name(*thinnest)} has {years}. "
            "Lengthen the record, ask for a probability nearer to 50 %, or choose another basis."
        )
        raise input_error("short-record", message, sheet)
    if years < advised:
        message = f"the record has {years} years where {advised} are advised, so it may miss a drought."
        work.diagnostics.append(sheet.warning("short-record", message))
    if gaps := gaps_in(flows):
        message = f"the flow record lacks {some_of([str(gap) for gap in gaps])}. The other periods are ranked."
        work.diagnostics.append(sheet.warning("record-gap", message))
    elif len(flows) != years * len(seasons):
        message = "the record is not of whole years, so some months weigh more in the flow over the year."
        work.diagnostics.append(sheet.note("record-gap", message))


def _interpolated(title: str, symbol: str, flows: list[float], p: Figure, table: str, work: Working) -> Figure:
    ranked = sorted(flows, reverse=True)
    count = Figure("Number of values", len(ranked), origin=table)
    rank = work.line("Weibull rank", "m", "{p} × ({N} + 1)", p.value * (len(ranked) + 1), p=p, N=count)
    above = min(max(math.floor(rank.value), 1), len(ranked))
    return work.line(
        title,
        symbol,
        "{Qa} + ({m} − {ma}) × ({Qb} − {Qa})",
        dependable_flow(flows, p.value),
        "L/s",
        m=rank,
        ma=Figure("Whole rank", above, origin=table),
        Qa=Figure("Flow at that rank", ranked[above - 1], "L/s", origin=table),
        Qb=Figure("Flow at the next rank", ranked[min(above, len(ranked) - 1)], "L/s", origin=table),
    )
