"""The population step: each area's censuses, the three fits, and the one that is carried to the design year."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, InputError, Place, did_you_mean, input_error, raise_errors
from inptools.planning.population import (
    LONGEST_SPAN,
    METHODS,
    RATES,
    RULES,
    Projection,
    fit_population,
    project_population,
)
from inptools.planning.scheme.forms import Field, Figure, Form, Inputs, Row, Table
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

WHOLE = "Service area"
_TOTALS = {"total", "sum", "jumlah", "jumlah total", "grand total"}
# A yearly change beyond this is more often a slip or a moved boundary than real growth.
_DOUBTFUL_RATE = 0.10

AREA = Field(
    "area",
    "Area",
    "text",
    help="Leave blank if there is one area.",
    synonyms=("village", "hamlet", "desa", "dusun", "kecamatan"),
)
FORM = Form(
    "population",
    "Population",
    (
        Field(
            "design_year",
            "Design year",
            "integer",
            help="The last year that the scheme must serve.",
            least=1800,
            most=2300,
        ),
        Field(
            "projection",
            "Projection method",
            "choice",
            help="How each area's method is chosen, or the method itself.",
            default=RULES[0],
            choices=RULES + METHODS,
        ),
        Field(
            "rate_from",
            "Growth rate from",
            "choice",
            help="How the censuses give the geometric and exponential rate.",
            default=RATES[0],
            choices=RATES,
        ),
        Field(
            "growth_rate",
            "Yearly growth rate",
            "share",
            help="If given, it replaces the rate of the censuses in every area.",
            least=-0.2,
            most=0.2,
        ),
    ),
    (
        Table(
            "censuses",
            "Censuses",
            "The people of each area in two or more years, which need not be evenly spaced.",
            (
                AREA,
                Field("year", "Year", "integer", required=True, least=1800, most=2300),
                Field(
                    "population",
                    "Population",
                    required=True,
                    least=1,
                    synonyms=("people", "penduduk", "jumlah penduduk", "jiwa"),
                ),
            ),
            key=("area", "year"),
            wide=("year", "population"),
        ),
    ),
)


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    work = Working("population")
    areas, design_year = _areas(inputs, work.diagnostics), inputs.settings["design_year"]
    years = _years(inputs, areas)
    given_rate, choose = inputs.settings["growth_rate"].value, inputs.settings["projection"].value
    rate = inputs.settings["rate_from"].value if given_rate is None else given_rate
    fits, chosen = {}, {}
    for area, rows in areas.items():
        censuses = {row["year"].value: row["population"].value for row in rows}
        with placed(rows[0]["population"].place):
            fits[area] = [fit_population(censuses, method, rate=rate) for method in METHODS]
            chosen[area] = project_population(censuses, years[-1], choose=choose, rate=rate)
        _doubt(work, area, rows, chosen[area], years[-1])
    by_area = pd.DataFrame({area: [fit.at(year) for year in years] for area, fit in chosen.items()}, index=years)
    by_area.index.name = "Year"

    first = next(iter(areas))
    work.say("The three methods are worked for {area}. The tables give the same for every area.", area=first)
    _work_area(work, inputs, areas[first], fits[first])
    work.parts += [_fitted(areas, fits), _compared(fits, chosen, years[-1])]
    work.line(
        "Projection method",
        "M",
        "As set. Of methods that tie, the one with the largest result",
        choose,
        rule=inputs.settings["projection"],
    )
    ends = [_carried(work, area, chosen[area], rows[-1], design_year) for area, rows in areas.items()]
    terms = {f"P{number}": end for number, end in enumerate(ends, 1)}
    totals = by_area.sum(axis=1)
    formula = " + ".join(f"{{{name}}}" for name in terms)
    total = work.line("Population in the design year", "P", formula, float(totals.iloc[-1]), "people", **terms)
    work.parts += _by_year(areas, by_area)
    work.say(
        "The population goes from {first} in {start} to {last} in {end}.",
        headline=True,
        first=round(totals.iloc[0]),
        start=str(years[0]),
        last=round(total.value),
        end=str(years[-1]),
    )
    work.handed = {"design_year": design_year, "years": years, "by_area": by_area, "population": total}
    work.record = {
        "design_year": years[-1],
        "population": total.value,
        "chosen_by": choose,
        "areas": [
            {
                "area": area,
                "method": fit.method,
                "growth": fit.growth,
                "deviation": fit.deviation,
                "correlation": fit.correlation,
                "population": fit.at(years[-1]),
            }
            for area, fit in chosen.items()
        ],
        "by_year": [{"year": year, "population": float(totals[year])} for year in years],
    }
    return work


@contextmanager
def placed(place: Place | None) -> Iterator[None]:
    """Give a pure function's refusal the cell that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError((place or NOWHERE).error(found.code, found.message) for found in error.diagnostics) from None


def cell(figure: Figure) -> Place:
    return figure.place or NOWHERE


def area_key(name: object) -> str:
    return " ".join(str(name or "").split()).casefold()


def _areas(inputs: Inputs, said: list[Diagnostic]) -> dict[str, list[Row]]:
    rows = inputs.tables["censuses"]
    if not rows:
        begun = {field.name for field in FORM.settings if inputs.settings[field.name].value != field.default}
        if begun and "design_population" not in inputs.given:
            message = "the population settings are filled, but there is no census. Give some, or the design population."
            raise input_error("missing-value", message, inputs.places.get("censuses", NOWHERE))
        raise Skipped("There are no censuses.")
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(area_key(row["area"].value), []).append(row)
    errors = []
    for key, group in groups.items():
        group.sort(key=lambda row: row["year"].value)
        if len(groups) > 1 and not key:
            errors += [
                cell(row["area"]).error("missing-value", "this census names no area, and others do.") for row in group
            ]
        elif len(groups) > 1 and key in _TOTALS:
            message = "a total among the areas would count everyone twice. Remove it."
            errors.append(cell(group[0]["area"]).error("bad-value", message))
        elif len(group) == 1 and inputs.settings["growth_rate"].value is None:
            message = f"{group[0]['area'].value or 'the area'} has one census. Give another, or the yearly growth rate."
            message += _meant(group, groups.values())
            errors.append(cell(group[0]["population"]).error("missing-value", message))
        elif len(group) == 1 and (meant := _meant(group, groups.values())):
            message = f"{group[0]['area'].value} has one census, and is counted as an area of its own.{meant}"
            said.append(cell(group[0]["area"]).warning("conflicting-values", message))
        for earlier, row in pairwise(group):
            if earlier["year"].value == row["year"].value:
                errors.append(cell(row["year"]).error("conflicting-values", "this area has two censuses in one year."))
    raise_errors(errors)
    return {str(group[0]["area"].value or WHOLE): group for group in groups.values()}


def _meant(lone: list[Row], groups: Iterable[list[Row]]) -> str:
    """Offers the area whose name a lone census may misspell: one with a record that lacks its year."""
    area, year = lone[0]["area"].value, lone[0]["year"].value
    lacking = (rows for rows in groups if len(rows) > 1 and all(row["year"].value != year for row in rows))
    return did_you_mean(str(area or ""), (str(rows[0]["area"].value) for rows in lacking))


def _years(inputs: Inputs, areas: dict[str, list[Row]]) -> list[int]:
    design, last = inputs.settings["design_year"], max(rows[-1]["year"].value for rows in areas.values())
    place = design.place or inputs.places.get("design_year", NOWHERE)
    if design.value is None:
        raise input_error("missing-value", f"the design year is blank. Give one, such as {last + 20}.", place)
    if not last <= design.value <= last + LONGEST_SPAN:
        message = (
            f"the design year is {design.value}. It must be from {last}, the last census, to {last + LONGEST_SPAN}."
        )
        raise input_error("out-of-range", message, place)
    return list(range(last, design.value + 1))


def _doubt(work: Working, area: str, rows: list[Row], fit: Projection, design_year: int) -> None:
    for before, row in pairwise(rows):
        years = row["year"].value - before["year"].value
        rate = (row["population"].value / before["population"].value) ** (1 / years) - 1
        if abs(rate) > _DOUBTFUL_RATE:
            message = (
                f"{area} changes by {rate:+.0%} a year up to {row['year'].value}. Check the count and the boundary."
            )
            work.diagnostics.append(cell(row["population"]).warning("doubtful-growth", message))
    if fit.at(design_year) < 1:
        message = f"the {fit.method} projection leaves nobody in {area} by {design_year}. Check that it suits."
        work.diagnostics.append(cell(rows[-1]["population"]).warning("doubtful-growth", message))
    if len(rows) < 3:
        work.say("{area} has fewer than three censuses, too few to tell the methods apart.", area=area)


def _work_area(work: Working, inputs: Inputs, rows: list[Row], fits: list[Projection]) -> None:
    arithmetic, geometric, exponential = fits
    last = {"P1": rows[-1]["population"], "t1": rows[-1]["year"]}
    first = {"P0": rows[0]["population"], "t0": rows[0]["year"]}
    ends, given = first | last, inputs.settings["growth_rate"]
    if given.value is not None:
        k = work.line("Yearly increase", "k", "{r} × {P1}", arithmetic.growth, "people/year", r=given, P1=last["P1"])
        r = continuous = given
    else:
        k = work.line("Yearly increase", "k", "({P1} − {P0}) / ({t1} − {t0})", arithmetic.growth, "people/year", **ends)
        if inputs.settings["rate_from"].value == "first to last":
            formula = "({P1} / {P0})^(1 / ({t1} − {t0})) − 1"
            r = work.line("Yearly growth rate", "r", formula, geometric.growth, "%", **ends)
            continuous = work.line("Continuous growth rate", "rc", "ln(1 + {r})", exponential.growth, "%", r=r)
        else:
            r = continuous = _mean_rate(work, rows, geometric.growth)
    for fit, growth in zip(fits, (k, r, continuous), strict=True):
        value = fit.fitted[fit.base_year]
        title = f"{fit.method.capitalize()} fit at the last census"
        work.line(
            title, "F", _curve(fit.method), value, "people", P=first["P0"], g=growth, t=last["t1"], t0=first["t0"]
        )


def _mean_rate(work: Working, rows: list[Row], value: float) -> Figure:
    parts, rates = [], {}
    for i, (before, row) in enumerate(pairwise(rows)):
        rate = (row["population"].value / before["population"].value) ** (
            1 / (row["year"].value - before["year"].value)
        )
        rates[f"r{i + 1}"] = work.line(
            "Yearly rate between two censuses",
            f"r{i + 1}",
            "({P1} / {P0})^(1 / ({t1} − {t0})) − 1",
            rate - 1,
            "%",
            P1=row["population"],
            P0=before["population"],
            t1=row["year"],
            t0=before["year"],
        )
        parts.append(f"{{r{i + 1}}} × ({{t{i + 1}}} − {{t{i}}})")
    years = {f"t{i}": row["year"] for i, row in enumerate(rows)}
    formula = f"({' + '.join(parts)}) / ({{t{len(parts)}}} − {{t0}})"
    return work.line("Yearly growth rate", "r", formula, value, "%", **rates, **years)


def _curve(method: str) -> str:
    return {
        "arithmetic": "max({P} + {g} × ({t} − {t0}), 0)",
        "geometric": "{P} × (1 + {g})^({t} − {t0})",
        "exponential": "{P} × exp({g} × ({t} − {t0}))",
    }[method]


def _carried(work: Working, area: str, fit: Projection, census: Row, design_year: Figure) -> Figure:
    title, unit = ("Yearly increase", "people/year") if fit.method == "arithmetic" else ("Yearly growth rate", "%")
    growth = Figure(title, fit.growth, unit, origin="The methods compared")
    terms = {"P": census["population"], "g": growth, "t": design_year, "t0": census["year"]}
    title = f"{fit.method.capitalize()} projection"
    return work.line(title, f"P({area})", _curve(fit.method), fit.at(design_year.value), "people", **terms)


def _fitted(areas: dict[str, list[Row]], fits: dict[str, list[Projection]]) -> Listing:
    columns = ["Area", "Year", "Census", "Arithmetic", "Geometric", "Exponential"]
    rows = [
        (area, row["year"].value, row["population"].value, *(fit.fitted[row["year"].value] for fit in fits[area]))
        for area, censuses in areas.items()
        for row in censuses
    ]
    formulas = {
        "Arithmetic": "First census + k × years since",
        "Geometric": "First census × (1 + r)^years since",
        "Exponential": "First census × exp(r × years since)",
    }
    units = dict.fromkeys(columns[2:], "people")
    return Listing("The methods fitted to the censuses", pd.DataFrame(rows, columns=columns), units, formulas)


def _compared(fits: dict[str, list[Projection]], chosen: dict[str, Projection], year: int) -> Listing:
    rows = [
        {
            "Area": area,
            "Method": fit.method,
            "Yearly increase": fit.growth if fit.method == "arithmetic" else None,
            "Yearly growth rate": None if fit.method == "arithmetic" else fit.growth * 100,
            "Deviation": fit.deviation,
            "Correlation": fit.correlation,
            "Population in the design year": fit.at(year),
            "Chosen": "yes" if fit.method == chosen[area].method else "",
        }
        for area, three in fits.items()
        for fit in three
    ]
    units = {
        "Yearly increase": "people/year",
        "Yearly growth rate": "%",
        "Deviation": "people",
        "Population in the design year": "people",
    }
    formulas = {
        "Yearly increase": "k, as worked above",
        "Yearly growth rate": "r, as worked above",
        "Deviation": "√(Σ (fit − census)² / number of censuses)",
        "Correlation": "Pearson's coefficient between fit and census",
        "Population in the design year": "The method's curve, run from the last census",
    }
    return Listing("The methods compared", pd.DataFrame(rows), units, formulas)


def _by_year(areas: dict[str, list[Row]], by_area: pd.DataFrame) -> list[Listing | Chart]:
    # Names are the user's, so one may be that of another column.
    table = by_area.rename(columns={"Year": "Year ", "Total": "Total "})
    formulas = dict.fromkeys(table.columns, "The method's curve, run from the last census")
    if len(areas) > 1:
        table["Total"], formulas["Total"] = by_area.sum(axis=1), "The sum of the areas"
    counts = {area: {row["year"].value: row["population"].value for row in rows} for area, rows in areas.items()}
    drawn = pd.DataFrame({"Census": pd.DataFrame(counts).dropna().sum(axis=1), "Projection": by_area.sum(axis=1)})
    return [
        Listing("Population by year", table.reset_index(), dict.fromkeys(table.columns, "people"), formulas),
        Chart("Population by year", drawn.sort_index(), "Year", "Population", "people", {"Census": "points"}),
    ]
