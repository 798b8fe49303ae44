"""The balance step: the source's dependable flow against the demand, by month and year."""

from __future__ import annotations

import math

import pandas as pd

from inptools.data import load
from inptools.diagnostics import input_error
from inptools.messages import tr
from inptools.planning.scheme.forms import Field, Figure, Form, Inputs, errors_at
from inptools.planning.scheme.steps.source_runoff import MONTHS
from inptools.planning.scheme.working import Column, Skipped, Working
from inptools.planning.source_yield import first_deficit_year, water_balance, water_use_class, water_use_index

_USE = load("hydrology")["water_use"]
_DEMANDS = {tr("maximum day"): "max_day", tr("average day"): "average"}
_LIMITS = {
    "slightly_critical_from": tr("Slightly critical from"),
    "moderately_critical_from": tr("Moderately critical from"),
    "severely_critical_above": tr("Severely critical above"),
}
_BY_YEAR, _BY_MONTH = tr("Water balance by year"), tr("Water balance by month")

_SURPLUS = tr("Flow available less demand")

# fmt: off
FORM = Form("balance", tr("Water balance"), (
    Field("balance_against", tr("Demand that the source must meet"), "choice", choices=tuple(_DEMANDS),
          default="maximum day", origin=tr("Common practice"),
          help=tr("A service tank evens out the hours of a day, but not the days of a year.")),
    Field("balance_demand", tr("Demand on the source"), unit="L/s", minimum=0,
          help=tr("Only if no demand is worked out.")),
    *(Field(name, title, "share", "%", tr("A limit of the water use index."), limit, _USE["origin"], minimum=0)
      for (name, title), limit in zip(_LIMITS.items(), _USE["limits"], strict=True)),
))
# fmt: on


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    work = Working("balance")
    demand, by_year = _demand(inputs, done, work)
    supply, by_month = done["source"].handed["dependable"], done["source"].handed["by_month"]
    limits = [inputs.settings[name].value for name in _LIMITS]

    message = tr("Surplus in the driest period")
    surplus = work.line(message, "S", "{Qs} − {Q}", supply.value - demand.value, "L/s", Qs=supply, Q=demand)
    index = water_use_index(demand.value, supply.value)
    with errors_at(inputs.settings["slightly_critical_from"].where):
        rating = tr(water_use_class(index, limits))
    if supply.value:
        work.line(tr("Water use index"), "IPA", "{Q} / {Qs}", index, "%", Q=demand, Qs=supply)
    text = tr("Water use is slightly critical from {slight}, moderately from {moderate}, and severely above {severe}.")
    slight, moderate, severe = (inputs.settings[name] for name in _LIMITS)
    work.say(text, slight=slight, moderate=moderate, severe=severe)
    months, columns = by_month - demand.value, _compared(pd.Series(demand.value, by_month.index), by_month, limits)
    work.table(_BY_MONTH, Column(tr("Month"), MONTHS), *columns, indexed=True)
    work.chart(_BY_MONTH, tr("Flow"), Column(tr("Month"), by_month.index), columns[1], columns[0], style="bars")
    first = None if by_year is None else _years(by_year, by_month, limits, work)

    if surplus.value < 0:
        text = tr("The source falls short of the design demand by up to {deficit}, in {count} of the 12 months.")
        deficit = Figure(tr("Deficit"), -surplus.value, "L/s", line=surplus.line)
        work.say(text, headline=True, deficit=deficit, count=int((months < 0).sum()))
    else:
        text = tr("The source meets the design demand in every month, with {surplus} to spare.")
        work.say(text, headline=True, surplus=surplus)
    if first is not None:
        work.say(tr("The first year of deficit is {year}."), headline=True, year=str(first))
    work.say(tr("At the design demand, water use in the driest period is {rating}."), headline=True, rating=rating)
    if surplus.value < 0 or first is not None:
        work.standing = "findings"
    work.handed = {"first_deficit_year": first}
    work.record |= {
        "demand": float(demand.value),
        "available": float(supply.value),
        "surplus": float(surplus.value),
        "by_month": {str(month): float(flow) for month, flow in months.items()},
        "first_deficit_year": first,
        "water_use_index": index if math.isfinite(index) else None,
        "water_use_class": rating,
        "units": {"flow": "L/s"},
    }
    return work


def _demand(inputs: Inputs, done: dict[str, Working], work: Working) -> tuple[Figure, pd.Series[float] | None]:
    """The design demand, and that of each year if it was worked out."""
    stated = inputs.settings["balance_demand"]
    if "source" not in done:
        if stated.value is not None:
            message = tr("there is a demand on the source, but no source. Give its known flow, a record or gaugings.")
            raise input_error("missing-value", message, stated.where)
        raise Skipped(tr("There is no source to set against the demand."))
    if "demand" not in done:
        if stated.value is None:
            raise Skipped(tr("There is no demand to set against the source."))
        return stated, None
    if stated.value is not None:
        message = tr("the demand is worked out, so the stated demand on the source is not used.")
        work.warn(stated.where, "no-effect", message)
    key, handed = _DEMANDS[inputs.settings["balance_against"].value], done["demand"].handed
    by_year = handed.get("by_year")
    return handed[key], None if by_year is None or by_year.empty else by_year[key]


def _compared(demand: pd.Series[float], supply: pd.Series[float], limits: list[float]) -> list[Column]:
    indices = [water_use_index(asked, given) for asked, given in zip(demand, supply, strict=True)]
    percents = [100 * index if math.isfinite(index) else math.nan for index in indices]
    classes = [tr(water_use_class(index, limits)) for index in indices]
    return [
        Column(tr("Demand"), demand, "L/s"),
        Column(tr("Flow available"), supply, "L/s"),
        Column(tr("Surplus"), supply - demand, "L/s", _SURPLUS),
        Column(tr("Water use index"), percents, "%", tr("100 × demand / flow available")),
        Column(tr("Water use class"), classes, formula=tr("By the limits of the water use index")),
    ]


def _years(by_year: pd.Series[float], by_month: pd.Series[float], limits: list[float], work: Working) -> int | None:
    years = Column(tr("Year"), by_year.index)
    columns = _compared(by_year, pd.Series(by_month.min(), by_year.index), limits)
    work.say(tr("Each year's demand is set against the driest period."))
    work.table(_BY_YEAR, years, *columns, indexed=True)
    work.chart(_BY_YEAR, tr("Flow"), years, columns[1], columns[0], style="dashed")
    balance = water_balance(by_month, by_year)
    months = (Column(name, balance.iloc[:, at], "L/s", _SURPLUS) for at, name in enumerate(MONTHS))
    work.table(tr("Surplus by year and month"), years, *months, indexed=True)
    work.record["by_year"] = {str(year): [float(flow) for flow in row] for year, row in balance.iterrows()}
    return first_deficit_year(balance)
