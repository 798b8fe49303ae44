"""The demand step: from the people of each year to the average, maximum-day and peak-hour flows."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, input_error
from inptools.planning.demand import standard_figures, town_class, water_demand
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.steps.demand_facilities import work_facilities
from inptools.planning.scheme.steps.demand_form import FORM as FORM
from inptools.planning.scheme.steps.demand_peak import work_peak
from inptools.planning.scheme.steps.population import WHOLE, cell
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

# By column of the yearly table: its title, its unit and how it follows.
_COLUMNS = {
    "population": ("Population", "people", ""),
    "coverage": ("Coverage", "%", "Changes evenly from the first year to the design year"),
    "served": ("People served", "people", "Population × coverage"),
    "connections": ("House connections", "", "People at house connections / people per connection, rounded up"),
    "taps": ("Public taps", "", "People at public taps / people per tap, rounded up"),
    "domestic": ("Domestic use", "L/s", "As Qd, with the year's people"),
    "non_domestic": ("Non-domestic use", "L/s", "As Qn, with the year's people"),
    "losses": ("Water losses", "L/s", "As Ql, with the year's consumption"),
    "average": ("Average day", "L/s", "Domestic use + non-domestic use + losses"),
    "max_day": ("Maximum day", "L/s", "Average day × maximum-day factor"),
    "peak_hour": ("Peak hour", "L/s", "Average day × peak-hour factor"),
}


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    work, (people, population) = Working("demand"), _people(inputs, done)
    town, figures = _figures(work, inputs, population)
    facilities, listed = None, None
    if rows := inputs.tables["facilities"]:
        if (share := inputs.settings["non_domestic_share"]).value is not None:
            message = "facilities are listed, so a non-domestic share would count them twice. Clear one."
            raise input_error("conflicting-values", message, cell(share))
        facilities, listed = work_facilities(work, rows, people)
    pattern, figures["peak_hour_factor"] = work_peak(
        work, inputs, figures["max_day_factor"], figures["peak_hour_factor"]
    )
    years = _by_year(inputs, town, figures, people.sum(axis=1), facilities)
    last = {str(name): float(value) for name, value in years.iloc[-1].items()}
    work.handed = dict(_work_design_year(work, inputs, figures, population, listed, last))
    by_area = _by_area(work, people, facilities, last)
    _tabulate(work, years)
    _conclude(work, inputs, years)
    flows = years[["average", "max_day", "peak_hour"]].assign(billed=years["domestic"] + years["non_domestic"])
    factors = {name: figures[name] for name in ("max_day_factor", "peak_hour_factor")}
    work.handed |= factors | {"by_year": flows, "pattern": pattern, "by_area": by_area}
    records = years.reset_index(names="year").to_dict("records")
    work.record = {
        "design_year": int(years.index[-1]),
        "standard": inputs.settings["demand_standard"].value,
        "town_class": town,
        "flow_unit": "L/s",
        **{name: last[name] for name in ("average", "max_day", "peak_hour")},
        **{name: factor.value for name, factor in factors.items()},
        "losses_of": inputs.settings["losses_of"].value,
        "pattern": pattern,
        "areas": [{"area": area, "max_day": float(flow)} for area, flow in by_area.items()],
        "by_year": records,
    }
    return work


def _people(inputs: Inputs, done: dict[str, Working]) -> tuple[pd.DataFrame, Figure]:
    given, year = inputs.settings["design_population"], inputs.settings["design_year"]
    if "population" in done:
        handed = done["population"].handed
        if given.value is not None:
            raise input_error(
                "conflicting-values", "there are censuses and a design population. Clear one.", cell(given)
            )
        if handed["population"].value < 1:
            raise input_error("out-of-range", "nobody is left in the design year. Choose an earlier one.", cell(year))
        return handed["by_area"], handed["population"]
    if given.value is None:
        begun = any(inputs.settings[field.name].value != field.default for field in FORM.settings)
        if begun or any(inputs.tables[table.name] for table in FORM.tables):
            message = "demand is begun, but there are no people. Give censuses, or the design population."
            raise input_error("missing-value", message, given.place or inputs.places.get("design_population", NOWHERE))
        raise Skipped("There are no censuses, and no design population.")
    if year.value is None:
        place = year.place or inputs.places.get("design_year", NOWHERE)
        raise input_error("missing-value", "the design population needs its design year.", place)
    return pd.DataFrame({WHOLE: [float(given.value)]}, index=[year.value]), given


def _figures(work: Working, inputs: Inputs, population: Figure) -> tuple[str, dict[str, Figure]]:
    """The town class, and each figure as the user gave it or else as the standard has it."""
    town = inputs.settings["town_class"].value
    if town is None:
        town = town_class(population.value)
        work.line("Town class", "C", "By the classes of Ditjen Cipta Karya, 1994", town, P=population)
    figures = {"tap_share": inputs.settings["tap_share"]}
    for name, (value, origin) in standard_figures(inputs.settings["demand_standard"].value, town).items():
        own = inputs.settings[name]
        figures[name] = own if own.value is not None else Figure(own.title, value, own.unit, origin=origin)
    return town, figures


def _by_year(
    inputs: Inputs, town: str, figures: dict[str, Figure], people: pd.Series[float], facilities: pd.DataFrame | None
) -> pd.DataFrame:
    values = {name: figure.value for name, figure in figures.items()}
    first, final = inputs.settings["first_coverage"].value, values["coverage"]
    coverages = np.linspace(final, final if first is None else first, len(people))[::-1]
    rows = []
    for index, (population, coverage) in enumerate(zip(people, coverages, strict=True)):
        values["coverage"] = float(coverage)
        if facilities is not None:
            values |= {"non_domestic_share": None, "facility_flow": float(facilities.iloc[index].sum())}
        demand = asdict(water_demand(population, town=town, losses_of=inputs.settings["losses_of"].value, **values))
        whole = {name: math.ceil(round(demand[name], 9)) for name in ("connections", "taps")}
        rows.append({"population": population, "coverage": coverage} | demand | whole)
    return pd.DataFrame(rows, index=people.index)


def _work_design_year(
    work: Working,
    inputs: Inputs,
    given: dict[str, Figure],
    people: Figure,
    listed: Figure | None,
    last: dict[str, float],
) -> dict[str, Figure]:
    def line(name: str, symbol: str, formula: str, **terms: Figure) -> Figure:
        return work.line(_COLUMNS[name][0], symbol, formula, last[name], _COLUMNS[name][1], **terms)

    served, share = line("served", "Ps", "{P} × {c}", P=people, c=given["coverage"]), given["tap_share"]
    at_taps = work.line(
        "People at public taps", "Pt", "{Ps} × {s}", served.value * share.value, "people", Ps=served, s=share
    )
    at_home = work.line(
        "People at house connections",
        "Ph",
        "{Ps} − {Pt}",
        served.value - at_taps.value,
        "people",
        Ps=served,
        Pt=at_taps,
    )
    connections = line("connections", "Nh", _COLUMNS["connections"][2], Ph=at_home, n=given["people_per_connection"])
    taps = line("taps", "Nt", _COLUMNS["taps"][2], Pt=at_taps, n=given["people_per_tap"])
    uses = {"qh": given["house_use"], "qt": given["tap_use"]}
    domestic = line("domestic", "Qd", "({Ph} × {qh} + {Pt} × {qt}) / 86400", Ph=at_home, Pt=at_taps, **uses)
    other = listed or line("non_domestic", "Qn", "{Qd} × {s}", Qd=domestic, s=given["non_domestic_share"])
    used = work.line("Consumption", "Qc", "{Qd} + {Qn}", domestic.value + other.value, "L/s", Qd=domestic, Qn=other)
    if inputs.settings["losses_of"].value == "production":
        work.say("Losses are a share of production.")
        lost = line("losses", "Ql", "{Qc} × {l} / (1 − {l})", Qc=used, l=given["losses"])
    else:
        work.say("Losses are a share of consumption.")
        lost = line("losses", "Ql", "{Qc} × {l}", Qc=used, l=given["losses"])
    average = line("average", "Qa", "{Qc} + {Ql}", Qc=used, Ql=lost)
    return {
        "average": average,
        "max_day": line("max_day", "Qm", "{Qa} × {fd}", Qa=average, fd=given["max_day_factor"]),
        "peak_hour": line("peak_hour", "Qp", "{Qa} × {fh}", Qa=average, fh=given["peak_hour_factor"]),
        "connections": connections,
        "taps": taps,
    }


def _by_area(
    work: Working, people: pd.DataFrame, facilities: pd.DataFrame | None, last: dict[str, float]
) -> pd.Series[float]:
    share = people.iloc[-1] / last["population"]
    used = share * last["domestic"] + (share * last["non_domestic"] if facilities is None else facilities.iloc[-1])
    max_day = pd.Series(used * last["max_day"] / used.sum(), name="max_day")
    table = pd.DataFrame({"Population": people.iloc[-1], "Consumption": used, "Maximum day": max_day})
    formulas = {
        "Consumption": "The facilities listed in the area, and its share by population of all other use",
        "Maximum day": "Qm × consumption / Qc",
    }
    units = {"Population": "people", "Consumption": "L/s", "Maximum day": "L/s"}
    work.parts.append(Listing("Demand by area", table.reset_index(names="Area"), units, formulas))
    return max_day


def _tabulate(work: Working, years: pd.DataFrame) -> None:
    table = years.assign(coverage=years["coverage"] * 100).rename(
        columns={name: title for name, (title, _, _) in _COLUMNS.items()}
    )
    units = {title: unit for title, unit, _ in _COLUMNS.values() if unit}
    formulas = {title: formula for title, _, formula in _COLUMNS.values() if formula}
    work.parts.append(Listing("Demand by year", table.reset_index(names="Year"), units, formulas))
    if len(table) > 1:
        work.parts.append(
            Chart("Demand by year", table[["Average day", "Maximum day", "Peak hour"]], "Year", "Flow", "L/s")
        )


def _conclude(work: Working, inputs: Inputs, years: pd.DataFrame) -> None:
    last, busiest = years.iloc[-1], years["max_day"].idxmax()
    work.say(
        "In {year} the average day needs {average} L/s, the maximum day {max_day} and the peak hour {peak_hour}.",
        headline=True,
        year=str(years.index[-1]),
        **{name: round(float(last[name]), 2) for name in ("average", "max_day", "peak_hour")},
    )
    work.say(
        "The junctions' base demands sum to the maximum day. The hourly factors alone raise them to the peak hour."
    )
    if (most := float(years["max_day"].max())) > last["max_day"] * (1 + 1e-9):
        message = (
            f"the maximum day is {most:.4g} L/s in {busiest}, above the design year's {last['max_day']:.4g}, for which"
            f" the works are sized. Make {busiest} the design year to serve everyone."
        )
        work.diagnostics.append(cell(inputs.settings["design_year"]).warning("demand-falls", message))
        work.say(
            "Demand is greatest in {year}, so works sized for the design year fall short then.",
            headline=True,
            year=str(busiest),
        )
        work.standing = "findings"
