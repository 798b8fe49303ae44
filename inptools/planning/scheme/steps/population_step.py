"""The population step: each area's censuses, the three fits, and the one that is projected to the design year."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import pandas as pd

from inptools.diagnostics import Diagnostic, did_you_mean, input_error, raise_errors
from inptools.messages import tr
from inptools.planning.population import (
    LONGEST_SPAN,
    METHODS,
    RATES,
    RULES,
    Projection,
    fit_population,
    project_population,
)
from inptools.planning.scheme.forms import Field, Figure, Form, Inputs, Row, Table, errors_at
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

WHOLE = tr("Service area")
_TOTALS = {"total", "sum", "jumlah", "jumlah total", "grand total"}
# A yearly change beyond this is more often a slip or a moved boundary than real growth.
_DOUBTFUL_RATE = 0.10

AREA = Field(
    "area",
    tr("Area"),
    "text",
    help=tr("Leave blank if there is one area."),
    synonyms=("village", "hamlet", "desa", "dusun", "kecamatan"),
)
FORM = Form(
    "population",
    tr("Population"),
    (
        Field(
            "design_year",
            tr("Design year"),
            "integer",
            help=tr("The last year that the scheme must serve."),
            minimum=1800,
            maximum=2300,
        ),
        Field(
            "projection",
            tr("Projection method"),
            "choice",
            help=tr("How each area's method is chosen, or the method itself."),
            default=RULES[0],
            choices=RULES + METHODS,
        ),
        Field(
            "rate_from",
            tr("Growth rate from"),
            "choice",
            help=tr("How the censuses give the geometric and exponential rate."),
            default=RATES[0],
            choices=RATES,
        ),
        Field(
            "growth_rate",
            tr("Yearly growth rate"),
            "share",
            help=tr("If given, it replaces the rate of the censuses in every area."),
            minimum=-0.2,
            maximum=0.2,
        ),
    ),
    (
        Table(
            "censuses",
            tr("Censuses"),
            tr("The people of each area in two or more years, which need not be evenly spaced."),
            (
                AREA,
                Field("year", tr("Year"), "integer", required=True, minimum=1800, maximum=2300),
                Field(
                    "population",
                    tr("Population"),
                    required=True,
                    minimum=1,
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
        with errors_at(rows[0]["population"].place):
            fits[area] = [fit_population(censuses, method, rate=rate) for method in METHODS]
            chosen[area] = project_population(censuses, years[-1], choose=choose, rate=rate)
        _doubt(work, area, rows, chosen[area], years[-1])
    by_area = pd.DataFrame({area: [fit.at(year) for year in years] for area, fit in chosen.items()}, index=years)
    by_area.index.name = tr("Year")

    first = next(iter(areas))
    work.say(tr("The three methods are worked for {area}. The tables give the same for every area."), area=first)
    _work_area(work, inputs, areas[first], fits[first])
    work.parts += [_fitted(areas, fits), _compared(fits, chosen, years[-1])]
    work.line(
        tr("Projection method"),
        "M",
        tr("As set. Of methods that tie, the one with the largest result"),
        choose,
        rule=inputs.settings["projection"],
    )
    ends = [_carried(work, area, chosen[area], rows[-1], design_year) for area, rows in areas.items()]
    terms = {f"P{number}": end for number, end in enumerate(ends, 1)}
    totals = by_area.sum(axis=1)
    formula = " + ".join(f"{{{name}}}" for name in terms)
    total = work.line(tr("Population in the design year"), "P", formula, float(totals.iloc[-1]), "people", **terms)
    work.parts += _by_year(areas, by_area)
    work.say(
        tr("The population goes from {first} in {start} to {last} in {end}."),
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


def area_key(name: object) -> str:
    return " ".join(str(name or "").split()).casefold()


def _areas(inputs: Inputs, said: list[Diagnostic]) -> dict[str, list[Row]]:
    rows = inputs.tables["censuses"]
    if not rows:
        begun = {field.name for field in FORM.settings if inputs.settings[field.name].value != field.default}
        if begun and "design_population" not in inputs.given:
            message = tr(
                "the population settings are filled, but there is no census. Give some, or the design population."
            )
            raise input_error("missing-value", message, inputs.place("censuses"))
        raise Skipped(tr("There are no censuses."))
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(area_key(row["area"].value), []).append(row)
    errors = []
    for key, group in groups.items():
        group.sort(key=lambda row: row["year"].value)
        if len(groups) > 1 and not key:
            errors += [
                row["area"].where.error("missing-value", tr("this census names no area, and others do."))
                for row in group
            ]
        elif len(groups) > 1 and key in _TOTALS:
            message = tr("a total among the areas would count everyone twice. Remove it.")
            errors.append(group[0]["area"].where.error("bad-value", message))
        elif len(group) == 1 and inputs.settings["growth_rate"].value is None:
            message = tr("{value} has one census. Give another, or the yearly growth rate.").format(
                value=group[0]["area"].value or "the area"
            )
            message += _meant(group, groups.values())
            errors.append(group[0]["population"].where.error("missing-value", message))
        elif len(group) == 1 and (meant := _meant(group, groups.values())):
            message = tr("{value} has one census, and is counted as an area of its own.{meant}").format(
                value=group[0]["area"].value, meant=meant
            )
            said.append(group[0]["area"].where.warning("conflicting-values", message))
        for earlier, row in pairwise(group):
            if earlier["year"].value == row["year"].value:
                errors.append(
                    row["year"].where.error("conflicting-values", tr("this area has two censuses in one year."))
                )
    raise_errors(errors)
    return {str(group[0]["area"].value or WHOLE): group for group in groups.values()}


def _meant(lone: list[Row], groups: Iterable[list[Row]]) -> str:
    """Offers the area whose name a lone census may misspell: one with a record that lacks its year."""
    area, year = lone[0]["area"].value, lone[0]["year"].value
    lacking = (rows for rows in groups if len(rows) > 1 and all(row["year"].value != year for row in rows))
    return did_you_mean(str(area or ""), (str(rows[0]["area"].value) for rows in lacking))


def _years(inputs: Inputs, areas: dict[str, list[Row]]) -> list[int]:
    design, last = inputs.settings["design_year"], max(rows[-1]["year"].value for rows in areas.values())
    place = inputs.place("design_year")
    if design.value is None:
        raise input_error(
            "missing-value", tr("the design year is blank. Give one, such as {last}.", last=last + 20), place
        )
    if not last <= design.value <= last + LONGEST_SPAN:
        message = tr("the design year is {value}. It must be from {last}, the last census, to {last2}.").format(
            value=design.value, last=last, last2=last + LONGEST_SPAN
        )
        raise input_error("out-of-range", message, place)
    return list(range(last, design.value + 1))


def _doubt(work: Working, area: str, rows: list[Row], fit: Projection, design_year: int) -> None:
    for before, row in pairwise(rows):
        years = row["year"].value - before["year"].value
        rate = (row["population"].value / before["population"].value) ** (1 / years) - 1
        if abs(rate) > _DOUBTFUL_RATE:
            message = tr(
                "{area} changes by {rate:+.0%} a year up to {value}. Check the count and the boundary."
            ).format(area=area, rate=rate, value=row["year"].value)
            work.diagnostics.append(row["population"].where.warning("doubtful-growth", message))
    if fit.at(design_year) < 1:
        message = tr("the {method} projection leaves nobody in {area} by {design_year}. Check that it suits.").format(
            method=fit.method, area=area, design_year=design_year
        )
        work.diagnostics.append(rows[-1]["population"].where.warning("doubtful-growth", message))
    if len(rows) < 3:
        work.say(tr("{area} has fewer than three censuses, too few to tell the methods apart."), area=area)


def _work_area(work: Working, inputs: Inputs, rows: list[Row], fits: list[Projection]) -> None:
    arithmetic, geometric, exponential = fits
    last = {"P1": rows[-1]["population"], "t1": rows[-1]["year"]}
    first = {"P0": rows[0]["population"], "t0": rows[0]["year"]}
    ends, given = first | last, inputs.settings["growth_rate"]
    if given.value is not None:
        k = work.line(
            tr("Yearly increase"), "k", "{r} × {P1}", arithmetic.growth, "people/year", r=given, P1=last["P1"]
        )
        r = continuous = given
    else:
        k = work.line(
            tr("Yearly increase"), "k", "({P1} − {P0}) / ({t1} − {t0})", arithmetic.growth, "people/year", **ends
        )
        if inputs.settings["rate_from"].value == "first to last":
            formula = "({P1} / {P0})^(1 / ({t1} − {t0})) − 1"
            r = work.line(tr("Yearly growth rate"), "r", formula, geometric.growth, "%", **ends)
            continuous = work.line(tr("Continuous growth rate"), "rc", "ln(1 + {r})", exponential.growth, "%", r=r)
        else:
            r = continuous = _mean_rate(work, rows, geometric.growth)
    for fit, growth in zip(fits, (k, r, continuous), strict=True):
        value = fit.fitted[fit.base_year]
        title = tr("{capitalize} fit at the last census", capitalize=fit.method.capitalize())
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
            tr("Yearly rate between two censuses"),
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
    return work.line(tr("Yearly growth rate"), "r", formula, value, "%", **rates, **years)


def _curve(method: str) -> str:
    return {
        "arithmetic": "max({P} + {g} × ({t} − {t0}), 0)",
        "geometric": "{P} × (1 + {g})^({t} − {t0})",
        "exponential": "{P} × exp({g} × ({t} − {t0}))",
    }[method]


def _carried(work: Working, area: str, fit: Projection, census: Row, design_year: Figure) -> Figure:
    title, unit = (
        (tr("Yearly increase"), "people/year") if fit.method == "arithmetic" else (tr("Yearly growth rate"), "%")
    )
    growth = Figure(title, fit.growth, unit, origin=tr("The methods compared"))
    terms = {"P": census["population"], "g": growth, "t": design_year, "t0": census["year"]}
    title = tr("{capitalize} projection", capitalize=fit.method.capitalize())
    return work.line(title, f"P({area})", _curve(fit.method), fit.at(design_year.value), "people", **terms)


def _fitted(areas: dict[str, list[Row]], fits: dict[str, list[Projection]]) -> Listing:
    columns = [tr("Area"), tr("Year"), tr("Census"), tr("Arithmetic"), tr("Geometric"), tr("Exponential")]
    rows = [
        (area, row["year"].value, row["population"].value, *(fit.fitted[row["year"].value] for fit in fits[area]))
        for area, censuses in areas.items()
        for row in censuses
    ]
    formulas = {
        tr("Arithmetic"): tr("First census + k × years since"),
        tr("Geometric"): tr("First census × (1 + r)^years since"),
        tr("Exponential"): tr("First census × exp(r × years since)"),
    }
    units = dict.fromkeys(columns[2:], "people")
    return Listing(tr("The methods fitted to the censuses"), pd.DataFrame(rows, columns=columns), units, formulas)


def _compared(fits: dict[str, list[Projection]], chosen: dict[str, Projection], year: int) -> Listing:
    rows = [
        {
            tr("Area"): area,
            tr("Method"): fit.method,
            tr("Yearly increase"): fit.growth if fit.method == "arithmetic" else None,
            tr("Yearly growth rate"): None if fit.method == "arithmetic" else fit.growth * 100,
            tr("Deviation"): fit.deviation,
            tr("Correlation"): fit.correlation,
            tr("Population in the design year"): fit.at(year),
            tr("Chosen"): "yes" if fit.method == chosen[area].method else "",
        }
        for area, three in fits.items()
        for fit in three
    ]
    units = {
        tr("Yearly increase"): "people/year",
        tr("Yearly growth rate"): "%",
        tr("Deviation"): "people",
        tr("Population in the design year"): "people",
    }
    formulas = {
        tr("Yearly increase"): tr("k, as worked above"),
        tr("Yearly growth rate"): tr("r, as worked above"),
        tr("Deviation"): tr("√(Σ (fit − census)² / number of censuses)"),
        tr("Correlation"): tr("Pearson's coefficient between fit and census"),
        tr("Population in the design year"): tr("The method's curve, run from the last census"),
    }
    return Listing(tr("The methods compared"), pd.DataFrame(rows), units, formulas)


def _by_year(areas: dict[str, list[Row]], by_area: pd.DataFrame) -> list[Listing | Chart]:
    # Names are the user's, so one may be that of another column.
    table = by_area.rename(columns={tr("Year"): "Year ", tr("Total"): "Total "})
    formulas = dict.fromkeys(table.columns, tr("The method's curve, run from the last census"))
    if len(areas) > 1:
        table["Total"], formulas["Total"] = by_area.sum(axis=1), tr("The sum of the areas")
    counts = {area: {row["year"].value: row["population"].value for row in rows} for area, rows in areas.items()}
    drawn = pd.DataFrame(
        {tr("Census"): pd.DataFrame(counts).dropna().sum(axis=1), tr("Projection"): by_area.sum(axis=1)}
    )
    return [
        Listing(tr("Population by year"), table.reset_index(), dict.fromkeys(table.columns, "people"), formulas),
        Chart(
            tr("Population by year"),
            drawn.sort_index(),
            tr("Year"),
            tr("Population"),
            "people",
            {tr("Census"): "points"},
        ),
    ]
