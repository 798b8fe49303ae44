"""The economics step: the yearly cash flow, and its NPV, benefit-cost ratio, IRR, payback and sensitivity."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, input_error, raise_errors
from inptools.messages import tr
from inptools.planning import economics
from inptools.planning.cost import DEFAULTS
from inptools.planning.money import added, exact, less, rounded, times
from inptools.planning.scheme.forms import Field, Figure, Form, Inputs, Table, column_of
from inptools.planning.scheme.steps.cost_prices import warn_if_small, warn_of_defaults
from inptools.planning.scheme.steps.cost_step import ITEM, money_field, share_field, with_default
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

LONGEST_LIFE = 100
_OTHER_FLOWS = Table(
    "other_cash_flows",
    tr("Other cash flows"),
    tr("Replacements, connection fees, salvage value and other benefits."),
    (
        ITEM,
        Field(
            "year",
            tr("Year"),
            "integer",
            help=tr("A calendar year, or years after building."),
            required=True,
            minimum=0,
        ),
        Field("every", tr("Repeats every"), "integer", "years", tr("If blank, it happens once."), minimum=1),
        money_field("cost", tr("Cost"), ""),
        money_field("benefit", tr("Benefit"), ""),
    ),
)
_LIFE_HELP = tr("Years of operation. If blank, up to the design year.")

FORM = Form(
    "economics",
    tr("Economics"),
    (
        money_field("water_price", tr("Water price per m3"), tr("The mean price of billed water.")),
        replace(share_field("collected_share", tr("Share of bills paid"), ""), default=1.0, origin=tr("Assumed")),
        with_default(
            "discount_rate",
            share_field("discount_rate", tr("Discount rate"), tr("Without inflation, as prices are constant.")),
        ),
        Field(
            "build_year",
            tr("Year of building"),
            "integer",
            help=tr("If blank, the first year of the demand."),
            minimum=1900,
        ),
        Field("economic_life", tr("Economic life"), "integer", "years", _LIFE_HELP, minimum=1, maximum=LONGEST_LIFE),
        Field(
            "investment_basis",
            tr("Investment taken"),
            "choice",
            default=tr("with tax"),
            choices=(tr("with tax"), tr("before tax")),
        ),
        with_default(
            "upkeep", share_field("upkeep_share", tr("Yearly maintenance"), tr("As a share of the investment."))
        ),
        money_field("fixed_operation", tr("Fixed operating cost per year"), tr("Such as wages and the office.")),
        money_field("variable_operation", tr("Operating cost per m3"), tr("For each m3 produced, such as chemicals.")),
        money_field("energy_price", tr("Energy price per kWh"), tr("Needed if water is pumped.")),
        Field(
            "energy_use",
            tr("Pumping energy in kWh per m3"),
            help=tr("If blank, that of the storage step's pump."),
            minimum=0,
        ),
        with_default(
            "sensitivity",
            share_field("sensitivity_change", tr("Change for sensitivity"), tr("Costs rise and benefits fall.")),
        ),
        money_field("investment", tr("Investment"), tr("If blank, that of the cost estimate.")),
        Field(
            "billed_flow",
            tr("Billed flow"),
            unit="L/s",
            help=tr("A steady mean. If blank, from the demand."),
            minimum=0,
        ),
        Field("produced_flow", tr("Produced flow"), unit="L/s", help=tr("The billed flow with its losses."), minimum=0),
    ),
    (_OTHER_FLOWS,),
)


_DISCOUNTED = {
    tr("Discount factor"): tr("1 / (1 + discount rate)^(years after building)"),
    tr("Present costs"): tr("costs × discount factor"),
    tr("Present benefits"): tr("benefits × discount factor"),
    tr("Present water billed"): tr("water billed × discount factor"),
    tr("Running total"): tr("Σ net cash flow"),
    tr("Discounted running total"): tr("Σ net cash flow × discount factor"),
}
_CASE_FORMULAS = {
    tr("Net present value"): tr("benefit factor × present benefits − cost factor × present costs"),
    tr("Benefit-cost ratio"): tr("benefit factor × present benefits / (cost factor × present costs)"),
    tr("Internal rate of return"): tr("the discount rate at which the NPV is 0"),
    tr("Payback period"): tr("the years until the running total stays at 0 or more"),
}


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    settings = inputs.settings
    # A template may come with its defaults filled in, which begins nothing.
    if not inputs.tables["other_cash_flows"] and all(settings[f.name].value == f.default for f in FORM.settings):
        raise Skipped(tr("no water price is given"))
    if settings["sensitivity_change"].value >= 1:
        raise input_error("out-of-range", tr("the change must be under 100 %."), settings["sensitivity_change"].where)
    work = Working("economics")
    warn_of_defaults(work, inputs, ("discount_rate", "upkeep_share"))
    cash = CashFlow(inputs, done, work)
    work.record = {"currency": cash.currency, "discount_rate": settings["discount_rate"].value}
    present = _discount(work, cash, settings["discount_rate"])
    _worth(work, cash, present, inputs)
    _returns(work, cash, settings["discount_rate"].value)
    _sensitivity(work, cash, inputs)
    _warn_of_deficit(work, cash, done, inputs)
    keys = {tr("Year"): "year", tr("Water billed"): "billed", tr("Costs"): "costs", tr("Benefits"): "benefits"}
    flows = cash.table[list(keys)].rename(columns=keys).astype({"costs": str, "benefits": str})
    work.record["cash_flow"] = flows.to_dict("records")
    return work


def _discount(work: Working, cash: CashFlow, rate: Figure) -> pd.DataFrame:
    table, money = cash.table, cash.currency
    factors = economics.present_values([1.0] * len(table), rate.value)
    costs, benefits, net = (table[name].astype(float) for name in (tr("Costs"), tr("Benefits"), tr("Net cash flow")))
    columns = [factors, costs * factors, benefits * factors, table["Water billed"] * factors]
    columns += [net.cumsum(), (net * factors).cumsum()]
    present = pd.DataFrame({tr("Year"): table["Year"], **dict(zip(_DISCOUNTED, columns, strict=True))})
    work.line(tr("Discount factor"), "f1", "1 / (1 + {i})^1", float(factors[1]), i=rate)
    units = dict.fromkeys(list(_DISCOUNTED)[1:], money) | {tr("Present water billed"): "m3"}
    work.parts.append(Listing(tr("Present values"), present, units, _DISCOUNTED))
    totals = present.set_index(tr("Year"))[["Running total", "Discounted running total"]]
    drawn = totals.assign(**{tr("Net cash flow"): net.to_numpy()})
    styles: dict[str, Literal["points", "bars", "steps", "dashed"]] = {tr("Net cash flow"): "bars"}
    work.parts.append(Chart(tr("Cash flow"), drawn, tr("Year"), tr("Amount"), money, styles))
    return present


def _worth(work: Working, cash: CashFlow, present: pd.DataFrame, inputs: Inputs) -> None:
    money, table = cash.currency, cash.table
    rate, paid = inputs.settings["discount_rate"].value, inputs.settings["collected_share"]

    def summed(title: str, symbol: str, unit: str) -> Figure:
        total, column = math.fsum(present[title]), column_of(tr("Present values"), title)
        return work.line(title, symbol, tr("the sum of its column in the table above"), total, unit, table=column)

    costs, benefits = summed(tr("Present costs"), "PVC", money), summed(tr("Present benefits"), "PVB", money)
    water = summed(tr("Present water billed"), "PVW", "m3")
    npv = economics.net_present_value(table["Net cash flow"], rate)
    ratio = economics.benefit_cost_ratio(table["Benefits"], table["Costs"], rate)
    worth = work.line(tr("Net present value"), "NPV", "{PVB} − {PVC}", npv, money, PVB=benefits, PVC=costs)
    work.line(tr("Benefit-cost ratio"), "BCR", "{PVB} / {PVC}", ratio, PVB=benefits, PVC=costs)
    # Each year's amounts are rounded, which may leave a scheme that breaks even a trifle short.
    pays = npv >= -len(table) * 10.0 ** -inputs.settings["money_places"].value
    work.standing = "sound" if pays else "findings"
    work.say(
        tr("At {rate} % the scheme pays: its NPV is {currency} {npv}, and its benefit-cost ratio {ratio}.")
        if pays
        else tr(
            "At {rate} % the scheme does not pay: its NPV is {currency} {npv}, and its benefit-cost ratio {ratio}."
        ),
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
        work.line(tr("Break-even water price"), "p0", "{p} − {NPV} / ({c} × {PVW})", price, f"{money}/m3", **terms)
        text = tr("The scheme breaks even at a water price of {currency} {price} per m3.")
        if price <= 0:
            text = tr("The other benefits cover the costs, even if water is free.")
        work.say(
            text, headline=True, currency=money, price=rounded(exact(price, signed=True), 2 if price >= 100 else 4)
        )
    else:
        work.say(tr("No water is paid for, so there is no break-even price."), headline=True)
    work.record |= {"npv": npv, "bcr": ratio, "break_even_price": price}


def _returns(work: Working, cash: CashFlow, rate: float) -> None:
    net = cash.table["Net cash flow"]
    rates = economics.internal_rates_of_return(net) if any(net) else []
    flows = column_of(tr("Cash flow"), tr("Net cash flow"))
    for each in rates:
        work.line(
            tr("Internal rate of return"), "IRR", _CASE_FORMULAS["Internal rate of return"], each, "%", table=flows
        )
    if not rates:
        work.say(tr("There is no internal rate of return: the NPV does not cross 0 at any rate."), headline=True)
    elif len(rates) == 1:
        work.say(tr("The internal rate of return is {rates} %."), headline=True, rates=_percent(rates))
    else:
        text = tr("There are several internal rates of return ({rates} %), so judge by the NPV.")
        work.say(text, headline=True, rates=_percent(rates))
    simple, discounted = economics.payback_period(net), economics.payback_period(net, rate)
    if simple is None:
        work.say(tr("The investment is not paid back within {years} years."), years=len(net) - 1)
    else:
        column = column_of(tr("Present values"), tr("Running total"))
        work.line(tr("Payback period"), "Tp", _CASE_FORMULAS["Payback period"], simple, "years", table=column)
    if discounted is not None:
        formula = tr("the years until the discounted running total stays at 0 or more")
        column = column_of(tr("Present values"), tr("Discounted running total"))
        work.line(tr("Discounted payback period"), "Td", formula, discounted, "years", table=column)
    elif simple is not None:
        work.say(tr("With discounting, it is not paid back within {years} years."), years=len(net) - 1)
    work.record |= {"irr": rates, "payback": simple, "discounted_payback": discounted}


def _percent(rates: list[float]) -> str:
    return "; ".join(f"{rate * 100:.2f}" for rate in rates)


def _sensitivity(work: Working, cash: CashFlow, inputs: Inputs) -> None:
    rate, change = (inputs.settings[name].value for name in ("discount_rate", "sensitivity_change"))
    cases = economics.sensitivity(cash.table["Benefits"], cash.table["Costs"], rate, change).reset_index()
    shown = cases.assign(irr=[f"{_percent(rates)} %" if rates else tr("There is none") for rates in cases["irr"]])
    shown.columns = pd.Index([tr("Case"), tr("Cost factor"), tr("Benefit factor"), *_CASE_FORMULAS])
    units = {tr("Net present value"): cash.currency, tr("Payback period"): "years"}
    work.parts.append(Listing(tr("Sensitivity"), shown, units, _CASE_FORMULAS))
    if work.standing == "sound" and (cases["npv"] < 0).any():
        text = tr("It no longer pays if costs rise and benefits fall by {change} %.")
        work.say(text, headline=True, change=f"{change * 100:g}")
    work.record["sensitivity"] = [
        {**case, "payback": None if math.isnan(case["payback"]) else case["payback"]}
        for case in cases.to_dict("records")
    ]


def _warn_of_deficit(work: Working, cash: CashFlow, done: dict[str, Working], inputs: Inputs) -> None:
    year = done["balance"].handed.get("first_deficit_year") if "balance" in done else None
    if year is not None and year <= cash.table["Year"].iloc[-1] and inputs.settings["billed_flow"].value is None:
        text = tr("The source falls short from {year}, but the sales assume that all demand is met.")
        work.say(text, headline=True, year=str(year))


# m3 in a year of 365 days at 1 L/s.
_YEARLY = 31_536
_WATER = {tr("Produced flow"): "L/s", tr("Billed flow"): "L/s", tr("Water produced"): "m3", tr("Water billed"): "m3"}
_COSTS = (tr("Investment"), tr("Operation"), tr("Energy cost"), tr("Other costs"))
_BENEFITS = (tr("Water sales"), tr("Other benefits"))
_FORMULAS = {
    tr("Water produced"): tr("produced flow × 31536"),
    tr("Water billed"): tr("billed flow × 31536"),
    tr("Operation"): tr("maintenance + fixed cost + cost per m3 × water produced"),
    tr("Energy cost"): tr("energy per m3 × water produced × energy price"),
    tr("Water sales"): tr("water billed × share paid × water price"),
    tr("Costs"): tr("investment + operation + energy + other costs"),
    tr("Benefits"): tr("water sales + other benefits"),
    tr("Net cash flow"): tr("benefits − costs"),
}


class CashFlow:
    """`table` has a row for each year from that of building, with money as Decimal. Its working goes to `work`."""

    def __init__(self, inputs: Inputs, done: dict[str, Working], work: Working) -> None:
        self._inputs, self._settings, self._work = inputs, inputs.settings, work
        self._handed = {step: each.handed for step, each in done.items()}
        self._problems: list[Diagnostic] = []
        self._places: int = self._settings["money_places"].value
        self.currency: str = self._settings["currency"].value
        self.price = self._money(self._needed("water_price", tr("Type 0 to find only the break-even price.")), "/m3")
        self.investment, self._energy_use = self._investment(), self._energy()
        self._flows = self._yearly_flows()
        self._others = self._other_flows()
        raise_errors(self._problems)
        self._warn_of_small_amounts()
        self.table = pd.DataFrame([self._row(age) for age in range(len(self._flows))])
        self._show()

    def _refuse(self, cell: Figure, code: str, message: str) -> None:
        self._problems.append(cell.where.error(code, message))

    def _warn_of_small_amounts(self) -> None:
        for name in ("water_price", "energy_price", "investment", "fixed_operation", "variable_operation"):
            warn_if_small(self._work, self._settings[name], self._settings[name].title, self.currency)
        for row in self._inputs.tables["other_cash_flows"]:
            for side in ("cost", "benefit"):
                warn_if_small(self._work, row[side], row["item"].value, self.currency)

    def _needed(self, name: str, advice: str) -> Figure:
        cell = self._settings[name]
        if cell.value is None:
            code = "missing-price" if name.endswith("price") else "missing-value"
            self._refuse(cell, code, tr('"{title}" is blank. {advice}', title=cell.title, advice=advice))
        return cell

    def _money(self, cell: Figure, per: str = "") -> Figure:
        filled = replace(cell, value=Decimal(0), origin=tr("Blank, so 0")) if cell.value is None else cell
        return replace(filled, unit=self.currency + per)

    def _overrides(self, name: str, step: str) -> bool:
        """Whether the setting is filled. It is then used, with a warning if it hides an earlier step's answer."""
        cell = self._settings[name]
        if cell.value is not None and step in self._handed:
            message = tr('"{title}" is filled in, and is used in place of the result of the {step} step.').format(
                title=cell.title, step=step
            )
            self._work.diagnostics.append(cell.where.warning("ignored-value", message))
        return cell.value is not None

    def _investment(self) -> Figure:
        if not self._overrides("investment", "cost") and "cost" in self._handed:
            basis = "total" if self._settings["investment_basis"].value == "with tax" else "before_tax"
            estimate: Figure = self._handed["cost"][basis]
            if not estimate.value:
                self._refuse(
                    self._settings["investment"], "out-of-range", tr("the estimate is 0. Give the investment.")
                )
            return estimate
        cell = self._needed("investment", tr("Give it, or the prices for a cost estimate."))
        if cell.value == 0:
            self._refuse(cell, "out-of-range", tr("the investment must be more than 0."))
        return self._money(cell)

    def _energy(self) -> Figure:
        storage, network = self._handed.get("storage", {}), self._handed.get("network", {}).get("network")
        use, power, flow = self._settings["energy_use"], storage.get("pump_power"), storage.get("pump_flow")
        pumps = 0 if network is None else len(network.pumps)
        if use.value is None and power is not None and flow is not None and flow.value:
            value = power.value / (3.6 * flow.value)
            if pumps > 1:
                message = tr(
                    "the network has {pumps} pumps, but only the energy of the storage step's pump is counted."
                ).format(pumps=pumps)
                self._work.diagnostics.append(use.where.warning("assumed-value", message))
            use = self._work.line(tr("Pumping energy"), "e", "{P} / (3.6 × {Q})", value, "kWh/m3", P=power, Q=flow)
        elif pumps:
            self._needed("energy_use", tr("The network has a pump, so give it."))
        elif self._settings["energy_price"].value and use.value is None:
            message = tr("nothing is pumped, so the energy price is not used.")
            self._work.diagnostics.append(self._settings["energy_price"].where.warning("no-effect", message))
        if use.value:
            self._needed("energy_price", tr("Water is pumped, so give it."))
        return use

    def _yearly_flows(self) -> pd.DataFrame:
        """Mean flows in L/s by year, of which the first is that of building and has none."""
        built, life = self._settings["build_year"], self._settings["economic_life"]
        demand = self._handed.get("demand", {}).get("by_year")
        first = built.value or (0 if demand is None else int(demand.index.min()))
        to_design = 0 if demand is None else int(demand.index.max()) - first
        count = life.value or (min(to_design, LONGEST_LIFE) if to_design > 0 else DEFAULTS["life"]["value"])
        flows = pd.DataFrame(0.0, index=range(first, first + count + 1), columns=["average", "billed"])
        produced = self._settings["produced_flow"]
        if self._overrides("billed_flow", "demand") or demand is None:
            billed = self._needed("billed_flow", tr("Give it, or fill in the demand."))
            if self._energy_use.value or self._settings["variable_operation"].value:
                self._needed("produced_flow", tr("Energy and operation are paid on it, so give it."))
            if produced.value is not None and produced.value < (billed.value or 0):
                self._refuse(produced, "conflicting-values", tr("less water is produced than is billed."))
            flows.iloc[1:] = [produced.value or billed.value or 0.0, billed.value or 0.0]
            return flows
        if produced.value is not None:
            self._refuse(produced, "conflicting-values", tr("give the billed flow too, or leave both to the demand."))
        if first + 1 < demand.index.min():
            message = tr("water would be sold from {first}, but the demand starts in {min}.").format(
                first=first + 1, min=demand.index.min()
            )
            self._refuse(built, "out-of-range", message)
        if first + count > demand.index.max():
            self._work.say(tr("After {year}, the flows stay at those of that year."), year=str(demand.index.max()))
        for column in flows:
            flows.loc[first + 1 :, column] = np.interp(flows.index[1:], demand.index, demand[column])
        return flows

    def _other_flows(self) -> dict[tuple[str, int], Decimal]:
        first, life = int(self._flows.index[0]), len(self._flows) - 1
        sums: dict[tuple[str, int], Decimal] = {}
        for row in self._inputs.tables["other_cash_flows"]:
            year, item = row["year"].value, row["item"].value
            age = year if year <= LONGEST_LIFE else year - first
            if row["cost"].value is None and row["benefit"].value is None:
                self._refuse(row["cost"], "missing-price", tr('"{item}" has neither a cost nor a benefit.', item=item))
            if not 0 <= age <= life:
                advice = (
                    tr(", or from {first} to {first2}", first=first, first2=first + life)
                    if first
                    else tr(", or give the year of building")
                )
                self._refuse(
                    row["year"],
                    "out-of-range",
                    tr("{year} is not appraised. Use 0 to {life}{advice}.", year=year, life=life, advice=advice),
                )
                continue
            for each in range(age, life + 1, row["every"].value or life + 1):
                for side in ("cost", "benefit"):
                    sums[side, each] = added([sums.get((side, each), Decimal(0)), row[side].value or Decimal(0)])
        return sums

    def _row(self, age: int) -> dict[str, Any]:
        def given(name: str) -> Decimal:
            return exact(self._settings[name].value or 0)

        flows = self._flows.iloc[age].tolist()
        produced, billed = (exact(flow * _YEARLY) for flow in flows)
        upkeep = times(given("upkeep_share"), self.investment.value)
        operation = added([upkeep, given("fixed_operation"), times(given("variable_operation"), produced)])
        parts = {
            tr("Investment"): Decimal(0) if age else self.investment.value,
            tr("Operation"): operation if age else Decimal(0),
            tr("Energy cost"): times(exact(self._energy_use.value or 0), produced, given("energy_price")),
            tr("Other costs"): self._others.get(("cost", age), Decimal(0)),
            tr("Water sales"): times(billed, given("collected_share"), self.price.value),
            tr("Other benefits"): self._others.get(("benefit", age), Decimal(0)),
        }
        money = {name: rounded(value, self._places) for name, value in parts.items()}
        costs, benefits = (added(money[name] for name in side) for side in (_COSTS, _BENEFITS))
        water = dict(zip(_WATER, [*flows, float(produced), float(billed)], strict=True))
        sums = {tr("Costs"): costs, tr("Benefits"): benefits, tr("Net cash flow"): less(benefits, costs)}
        return {tr("Year"): int(self._flows.index[age]), **water, **money, **sums}

    def _show(self) -> None:
        work, settings, money = self._work, self._settings, self.currency
        row = self.table.to_dict("records")[1]

        def worked(title: str, symbol: str, formula: str, unit: str = money, /, **terms: Figure) -> Figure:
            return work.line(title, symbol, formula, row[title], unit, **terms)

        def flow(title: str, name: str) -> Figure:
            if settings[name].value is not None:
                return settings[name]
            if settings["billed_flow"].value is not None:
                return worked(title, "Q", tr("the billed flow"), "L/s", Qb=settings["billed_flow"])
            return worked(
                title, "Q", tr("that year's row of the demand"), "L/s", table=column_of(tr("Demand by year"), title)
            )

        work.say(tr("The first year of operation, {year}, is worked in full."), year=str(row["Year"]))
        produced = worked(tr("Water produced"), "Vp", "{Q} × 31536", "m3", Q=flow(tr("Produced flow"), "produced_flow"))
        billed = worked(tr("Water billed"), "Vb", "{Q} × 31536", "m3", Q=flow(tr("Billed flow"), "billed_flow"))
        fixed, each = self._money(settings["fixed_operation"]), self._money(settings["variable_operation"], "/m3")
        terms = {"m": settings["upkeep_share"], "I": self.investment, "F": fixed, "v": each, "Vp": produced}
        worked(tr("Operation"), "O", "{m} × {I} + {F} + {v} × {Vp}", **terms)
        if self._energy_use.value:
            tariff = self._money(settings["energy_price"], "/kWh")
            worked(tr("Energy cost"), "E", "{e} × {Vp} × {pe}", e=self._energy_use, Vp=produced, pe=tariff)
        worked(tr("Water sales"), "S", "{Vb} × {c} × {p}", Vb=billed, c=settings["collected_share"], p=self.price)
        if others := self._inputs.tables["other_cash_flows"]:
            typed = pd.DataFrame([{cell.title: cell.value for cell in each.values()} for each in others], dtype=object)
            work.parts.append(Listing(tr("Other cash flows"), typed, {tr("Cost"): money, tr("Benefit"): money}))
        sums = [tr("Costs"), tr("Benefits"), tr("Net cash flow")]
        for title, units in (
            (tr("Water by year"), _WATER),
            (tr("Cash flow"), dict.fromkeys([*_COSTS, *_BENEFITS, *sums], money)),
        ):
            formulas = {name: formula for name, formula in _FORMULAS.items() if name in units}
            work.parts.append(Listing(title, self.table[["Year", *units]], units, formulas))
