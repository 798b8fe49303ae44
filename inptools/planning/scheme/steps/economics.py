"""The appraisal: NPV, benefit-cost ratio, IRR, payback, the break-even water price and sensitivity."""

from __future__ import annotations

import math
from typing import Literal

import pandas as pd

from inptools.diagnostics import input_error
from inptools.planning import economics
from inptools.planning.money import exact, rounded
from inptools.planning.scheme.costing.cash_flow import CashFlow
from inptools.planning.scheme.costing.forms import ECONOMICS
from inptools.planning.scheme.costing.prices import column_of, place_of, warn_of_defaults
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

FORM = ECONOMICS

_DISCOUNTED = {
    "Discount factor": "1 / (1 + discount rate)^(years after building)",
    "Present costs": "costs × discount factor",
    "Present benefits": "benefits × discount factor",
    "Present water billed": "water billed × discount factor",
    "Running total": "Σ net cash flow",
    "Discounted running total": "Σ net cash flow × discount factor",
}
_CASE_FORMULAS = {
    "Net present value": "benefit factor × present benefits − cost factor × present costs",
    "Benefit-cost ratio": "benefit factor × present benefits / (cost factor × present costs)",
    "Internal rate of return": "the discount rate at which the NPV is 0",
    "Payback period": "the years until the running total stays at 0 or more",
}


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    settings = inputs.settings
    # A template may come with its defaults filled in, which begins nothing.
    if not inputs.tables["other_cash_flows"] and all(settings[f.name].value == f.default for f in FORM.settings):
        raise Skipped("no water price is given")
    if settings["sensitivity_change"].value >= 1:
        raise input_error("out-of-range", "the change must be under 100 %.", place_of(settings["sensitivity_change"]))
    work = Working("economics")
    warn_of_defaults(work, inputs, ("discount_rate", "upkeep_share"))
    cash = CashFlow(inputs, done, work)
    work.record = {"currency": cash.currency, "discount_rate": settings["discount_rate"].value}
    present = _discount(work, cash, settings["discount_rate"])
    _worth(work, cash, present, inputs)
    _returns(work, cash, settings["discount_rate"].value)
    _sensitivity(work, cash, inputs)
    _warn_of_deficit(work, cash, done, inputs)
    keys = {"Year": "year", "Water billed": "billed", "Costs": "costs", "Benefits": "benefits"}
    flows = cash.table[list(keys)].rename(columns=keys).astype({"costs": str, "benefits": str})
    work.record["cash_flow"] = flows.to_dict("records")
    return work


def _discount(work: Working, cash: CashFlow, rate: Figure) -> pd.DataFrame:
    table, money = cash.table, cash.currency
    factors = economics.present_values([1.0] * len(table), rate.value)
    costs, benefits, net = (table[name].astype(float) for name in ("Costs", "Benefits", "Net cash flow"))
    columns = [factors, costs * factors, benefits * factors, table["Water billed"] * factors]
    columns += [net.cumsum(), (net * factors).cumsum()]
    present = pd.DataFrame({"Year": table["Year"], **dict(zip(_DISCOUNTED, columns, strict=True))})
    work.line("Discount factor", "f1", "1 / (1 + {i})^1", float(factors[1]), i=rate)
    units = dict.fromkeys(list(_DISCOUNTED)[1:], money) | {"Present water billed": "m3"}
    work.parts.append(Listing("Present values", present, units, _DISCOUNTED))
    totals = present.set_index("Year")[["Running total", "Discounted running total"]]
    drawn = totals.assign(**{"Net cash flow": net.to_numpy()})
    styles: dict[str, Literal["points", "bars", "steps", "dashed"]] = {"Net cash flow": "bars"}
    work.parts.append(Chart("Cash flow", drawn, "Year", "Amount", money, styles))
    return present


def _worth(work: Working, cash: CashFlow, present: pd.DataFrame, inputs: Inputs) -> None:
    money, table = cash.currency, cash.table
    rate, paid = inputs.settings["discount_rate"].value, inputs.settings["collected_share"]

    def summed(title: str, symbol: str, unit: str) -> Figure:
        total, column = math.fsum(present[title]), column_of("Present values", title)
        return work.line(title, symbol, "the sum of its column in the table above", total, unit, table=column)

    costs, benefits = summed("Present costs", "PVC", money), summed("Present benefits", "PVB", money)
    water = summed("Present water billed", "PVW", "m3")
    npv = economics.net_present_value(table["Net cash flow"], rate)
    ratio = economics.benefit_cost_ratio(table["Benefits"], table["Costs"], rate)
    worth = work.line("Net present value", "NPV", "{PVB} − {PVC}", npv, money, PVB=benefits, PVC=costs)
    work.line("Benefit-cost ratio", "BCR", "{PVB} / {PVC}", ratio, PVB=benefits, PVC=costs)
    # Each year's amounts are rounded, which may leave a scheme that breaks even a trifle short.
    pays = npv >= -len(table) * 10.0 ** -inputs.settings["money_places"].value
    work.standing = "sound" if pays else "findings"
    work.say(
        "At {rate} % the scheme pays: its NPV is {currency} {npv}, and its benefit-cost ratio {ratio}."
        if pays
        else "At {rate} % the scheme does not pay: its NPV is {currency} {npv}, and its benefit-cost ratio {ratio}.",
        headline=True,
        rate=f"{rate * 100:g}",
        currency=money,
        npv=rounded(exact(npv, signed=True), 0),
        ratio=f"{ratio:.3f}",
    )
    price = None
    if water.value * paid.value > 0:
        uncovered = table["Costs"].astype(float) - table["Other benefits"].astype(float)
        price = economics.break_even_price(uncovered, table["Water billed"] * paid.value, rate)
        terms = {"p": cash.price, "NPV": worth, "c": paid, "PVW": water}
        work.line("Break-even water price", "p0", "{p} − {NPV} / ({c} × {PVW})", price, f"{money}/m3", **terms)
        text = "The scheme breaks even at a water price of {currency} {price} per m3."
        if price <= 0:
            text = "The other benefits cover the costs, even if water is free."
        work.say(
            text, headline=True, currency=money, price=rounded(exact(price, signed=True), 2 if price >= 100 else 4)
        )
    else:
        work.say("No water is paid for, so there is no break-even price.", headline=True)
    work.record |= {"npv": npv, "bcr": ratio, "break_even_price": price}


def _returns(work: Working, cash: CashFlow, rate: float) -> None:
    net = cash.table["Net cash flow"]
    rates = economics.internal_rates_of_return(net) if any(net) else []
    flows = column_of("Cash flow", "Net cash flow")
    for each in rates:
        work.line("Internal rate of return", "IRR", _CASE_FORMULAS["Internal rate of return"], each, "%", table=flows)
    if not rates:
        work.say("There is no internal rate of return: the NPV does not cross 0 at any rate.", headline=True)
    elif len(rates) == 1:
        work.say("The internal rate of return is {rates} %.", headline=True, rates=_percent(rates))
    else:
        text = "There are several internal rates of return ({rates} %), so judge by the NPV."
        work.say(text, headline=True, rates=_percent(rates))
    simple, discounted = economics.payback_period(net), economics.payback_period(net, rate)
    if simple is None:
        work.say("The investment is not paid back within {years} years.", years=len(net) - 1)
    else:
        column = column_of("Present values", "Running total")
        work.line("Payback period", "Tp", _CASE_FORMULAS["Payback period"], simple, "years", table=column)
    if discounted is not None:
        formula = "the years until the discounted running total stays at 0 or more"
        column = column_of("Present values", "Discounted running total")
        work.line("Discounted payback period", "Td", formula, discounted, "years", table=column)
    elif simple is not None:
        work.say("With discounting, it is not paid back within {years} years.", years=len(net) - 1)
    work.record |= {"irr": rates, "payback": simple, "discounted_payback": discounted}


def _percent(rates: list[float]) -> str:
    return "; ".join(f"{rate * 100:.2f}" for rate in rates)


def _sensitivity(work: Working, cash: CashFlow, inputs: Inputs) -> None:
    rate, change = (inputs.settings[name].value for name in ("discount_rate", "sensitivity_change"))
    cases = economics.sensitivity(cash.table["Benefits"], cash.table["Costs"], rate, change).reset_index()
    shown = cases.assign(irr=[f"{_percent(rates)} %" if rates else "There is none" for rates in cases["irr"]])
    shown.columns = pd.Index(["Case", "Cost factor", "Benefit factor", *_CASE_FORMULAS])
    units = {"Net present value": cash.currency, "Payback period": "years"}
    work.parts.append(Listing("Sensitivity", shown, units, _CASE_FORMULAS))
    if work.standing == "sound" and (cases["npv"] < 0).any():
        text = "It no longer pays if costs rise and benefits fall by {change} %."
        work.say(text, headline=True, change=f"{change * 100:g}")
    work.record["sensitivity"] = [
        {**case, "payback": None if math.isnan(case["payback"]) else case["payback"]}
        for case in cases.to_dict("records")
    ]


def _warn_of_deficit(work: Working, cash: CashFlow, done: dict[str, Working], inputs: Inputs) -> None:
    year = done["balance"].handed.get("first_deficit_year") if "balance" in done else None
    if year is not None and year <= cash.table["Year"].iloc[-1] and inputs.settings["billed_flow"].value is None:
        text = "The source falls short from {year}, but the sales assume that all demand is met."
        work.say(text, headline=True, year=str(year))
