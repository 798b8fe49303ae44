"""The source step: the dependable flow from a known flow, a flow record, a rain record or gaugings."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import pandas as pd

from inptools.diagnostics import Place, input_error, raise_errors
from inptools.messages import Message, some_of, tr
from inptools.planning.runoff import Period, gaps_in
from inptools.planning.scheme.forms import Field, Figure, Form, Inputs, Kind, Row, Table, blanks, errors_at
from inptools.planning.scheme.steps.source_runoff import FIGURES, MONTHS, by_period, evapotranspiration, modelled_flows
from inptools.planning.scheme.working import Column, Skipped, Working
from inptools.planning.source_yield import (
    bucket_flow,
    dependable_by_month,
    dependable_flow,
    float_flow,
    flow_duration,
    thomson_flow,
    values_needed,
)

KNOWN, RECORD, RAIN, GAUGINGS = BASES = (tr("known flow"), tr("flow record"), tr("rain record"), tr("gaugings"))


def _standard(
    name: str, title: Message, kind: Kind, unit: str, help: str, figure: str, minimum: float, maximum: float | None
) -> Field:
    group, key = figure.split(".")
    return Field(
        name, title, kind, unit, help, FIGURES[group][key], FIGURES[group]["origin"], minimum=minimum, maximum=maximum
    )


def _fraction(name: str, title: Message, help: str, maximum: float = 1) -> Field:
    return Field(name, title, help=help, minimum=0, maximum=maximum)


# fmt: off
_SETTINGS = (
    Field("source_basis", tr("Basis of the dependable flow"), "choice", choices=BASES,
          help=tr("If blank, the first that is filled of: known flow, flow record, rain record, gaugings.")),
    Field("source_flow", tr("Known dependable flow"), unit="L/s", minimum=0,
          help=tr("From a permit, a pumping test or another study.")),
    _standard("dependable_probability", tr("Probability of the dependable flow"), "share", "%",
              tr("The share of the time in which the flow is reached: 80 % gives Q80."),
              "dependable.probability", 0.01, 0.99),
    Field("reserved_flow", tr("Flow left for others"), unit="L/s", default=0.0, origin=tr("None unless given"),
          minimum=0,
          help=tr("For the stream itself and for other users.")),
    _standard("float_coefficient", tr("Float coefficient"), "number", "",
              tr("Mean velocity over surface velocity."), "float.coefficient", 0.1, 1),
    _standard("thomson_coefficient", tr("Thomson weir coefficient"), "number", "",
              tr("For a head in m and a flow in m³/s."), "thomson.coefficient", 1, 2),
    Field("latitude", tr("Latitude"), minimum=-90, maximum=90, synonyms=("lintang",),
          help=tr("In degrees. South is negative: 7.5 S is -7.5.")),
    Field("catchment_elevation", tr("Catchment elevation"), unit="m", default=0.0, origin=tr("Sea level unless given"),
          minimum=-500, maximum=9000, help=tr("Its mean height above the sea.")),
    Field("station_elevation", tr("Weather station elevation"), unit="m", minimum=-500, maximum=9000,
          help=tr("If given, temperature and sunshine are corrected to the catchment's elevation.")),
    _standard("temperature_lapse", tr("Temperature lost with height"), "number", "",
              tr("In °C for each metre."), "penman.temperature_lapse", 0, 0.02),
    _standard("sunshine_lapse", tr("Sunshine lost with height"), "number", "",
              tr("As a fraction for each metre."), "penman.sunshine_lapse", 0, 0.001),
    Field("penman_corrections", tr("Seasonal corrections"), "choice", choices=tuple(FIGURES["corrections"]),
          help=tr("Penman's c. If blank, suroso at the latitudes of Indonesia and none elsewhere.")),
    _standard("albedo", tr("Albedo"), "number", "",
              tr("The fraction of sunlight that is reflected."), "penman.albedo", 0, 1),
    _standard("radiation_overcast", tr("Radiation constant a"), "number", "",
              tr("In Rs = (a + b × n/N) × Ra."), "penman.overcast", 0, 1),
    _standard("radiation_sunny", tr("Radiation constant b"), "number", "",
              tr("In Rs = (a + b × n/N) × Ra. The hidrokit manual has 0.54."), "penman.sunny", 0, 1),
    Field("catchment_area", tr("Catchment area"), unit="km²", minimum=0.0001, synonyms=("luas DAS",),
          help=tr("The land that drains to the intake.")),
    Field("exposed_surface", tr("Exposed surface"), "share", "%", minimum=0, maximum=1, synonyms=("singkapan lahan",),
          help=tr("0 for dense forest, 10 to 40 % for eroded land, 20 to 50 % for farmland.")),
    _fraction("infiltration", tr("Infiltration coefficient"), tr("From 0 to 1: high on flat, porous land.")),
    _fraction("recession", tr("Groundwater recession factor"),
              tr("The fraction of the groundwater that is left after a month, also for a half-monthly record."), 0.99),
    Field("soil_capacity", tr("Soil moisture capacity"), unit="mm", minimum=0, synonyms=("SMC",),
          help=tr("Usually 50 to 200 mm: high in porous soil.")),
    replace(_fraction("storm_factor", tr("Storm runoff factor"),
            tr("The fraction of a dry month's rain that runs off.")),
            default=0.0, origin=tr("None unless given")),
    _standard("storm_threshold", tr("Storm runoff threshold"), "number", "mm",
              tr("A month with less rain than this has storm runoff."), "mock.storm_threshold", 0, None),
    Field("first_soil", tr("First soil moisture"), unit="mm", minimum=0,
          help=tr("If blank, the first year is repeated until it settles.")),
    Field("first_groundwater", tr("First groundwater storage"), unit="mm", minimum=0,
          help=tr("If blank, the first year is repeated until it settles.")),
)

_YEAR = Field("year", tr("Year"), "integer", required=True, minimum=1800, maximum=2300)
_MONTH = Field("month", tr("Month"), "month", required=True)
_HALF = Field("half", tr("Half of the month"), "integer", minimum=1, maximum=2, synonyms=("half", "periode"),
              help=tr("1 for days 1 to 15, 2 for the rest. Blank for whole months."))
_RAIN_DAYS = Field("rain_days", tr("Rain days"), minimum=0, maximum=31,
                   synonyms=("NRAIN", "jumlah hari hujan"))  # untranslated
_PET = Field("pet", tr("Potential evapotranspiration"), unit="mm/day", minimum=0, maximum=20,
             synonyms=("PET", "ET0", "ETo"),
             help=tr("If blank, it is worked out from the climate."))
_PERIOD = ("year", "month", "half")

_TABLES = (
    Table("gaugings", tr("Gaugings"), tr("Flows measured in the dry season. The lowest of each source counts."), (
        Field("source", tr("Source"), "text", help=tr("Sources of different names are added together.")),
        Field("method", tr("Method"), "choice", required=True, choices=(tr("bucket"), tr("float"), tr("Thomson weir"))),
        Field("volume", tr("Bucket volume"), unit="L", minimum=0),
        Field("time", tr("Time taken"), unit="s", minimum=0, help=tr("For the bucket to fill, or the float to pass.")),
        Field("distance", tr("Float distance"), unit="m", minimum=0),
        Field("width", tr("Bed width"), unit="m", minimum=0),
        Field("depth", tr("Water depth"), unit="m", minimum=0),
        Field("side_slope", tr("Side slope"), default=0.0, origin=tr("Upright banks"), minimum=0,
              help=tr("Across, for 1 up.")),
        Field("head", tr("Head over the notch"), unit="m", minimum=0, maximum=1),
    )),
    Table("flow_record", tr("Flow record"),
          tr("Measured mean flows of each month or half month, for 10 years or more."), (
        _YEAR, _MONTH, _HALF, Field("flow", tr("Flow"), unit="L/s", required=True, minimum=0),
    ), _PERIOD, ("month", "flow")),
    Table("climate", tr("Climate"), tr("The means of each of the 12 months, for the modified Penman method."), (
        _MONTH,
        Field("temperature", tr("Temperature"), unit="°C", minimum=-60, maximum=60),
        Field("humidity", tr("Relative humidity"), "share", "%", minimum=0, maximum=1,
              synonyms=("RH", "kelembaban relatif")),
        Field("wind", tr("Wind speed"), unit="m/s", minimum=0, maximum=20, help=tr("At 2 m above the ground.")),
        Field("sunshine", tr("Sunshine"), "share", "%", minimum=0, maximum=1, synonyms=("n/N",),
              help=tr("Hours of sun over hours of daylight.")),
        Field("correction", tr("Seasonal correction"), minimum=0.1, maximum=2,
              help=tr("Only to replace the built-in value.")),
        Field("radiation", tr("Extraterrestrial radiation"), unit="mm/day", minimum=0, maximum=21, synonyms=("Ra",),
              help=tr("Only to replace the built-in value.")),
        _PET,
    ), ("month",)),
    Table("rain", tr("Rain record"), tr("The rain of each month or half month, for 10 years or more, with no gap."), (
        _YEAR, _MONTH, _HALF,
        Field("rain", tr("Rain"), unit="mm", required=True, minimum=0,
              synonyms=("rainfall", "precipitation", "PRECIP")),
        _RAIN_DAYS, _PET,
    ), _PERIOD, ("month", "rain")),
    Table("rain_days", tr("Rain days record"), tr("Only if the rain record has no column of rain days."), (
        _YEAR, _MONTH, _HALF, replace(_RAIN_DAYS, required=True),
    ), _PERIOD, ("month", "rain_days")),
)
# fmt: on

FORM = Form("source", tr("Water source"), _SETTINGS, _TABLES)


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    settings, tables, work = inputs.settings, inputs.tables, Working("source")
    basis = _basis(inputs)
    gauged = _gauged_flow(inputs, work) if tables["gaugings"] else None
    pet = evapotranspiration(inputs, work) if tables["climate"] else {}
    series: dict[str, dict[Period, float]] = {RAIN: modelled_flows(inputs, pet, work)} if tables["rain"] else {}
    if tables["flow_record"]:
        series[RECORD] = {key: row["flow"].value for key, row in by_period(tables["flow_record"], "flow").items()}
    compared = len(series) == 2 and _compare(series[RAIN], series[RECORD], work)

    work.say(tr("The dependable flow is taken from the {basis}."), basis=basis)
    if basis in series:
        sheet = inputs.place("rain" if basis == RAIN else "flow_record")
        found = _ranked_yield(series[basis], settings["dependable_probability"], sheet, work)
    else:
        steady = gauged if gauged and basis == GAUGINGS else settings["source_flow"]
        found = _Yield(steady, pd.Series(float(steady.value), index=pd.RangeIndex(1, 13, name="month")))
    _check_against_gaugings(basis, found.lowest, gauged, inputs, work)
    if basis == RAIN and not gauged and not compared:
        message = tr("no measured flow checks the Mock balance. Gauge the source in the dry season.")
        work.note(inputs.place("rain"), "not-checked", message)

    left = settings["reserved_flow"]
    usable = max(0.0, found.lowest.value - left.value)
    dependable = work.line(tr("Flow available"), "Qs", "max(0, {Qd} − {Qo})", usable, "L/s", Qd=found.lowest, Qo=left)
    by_month = (found.by_month - left.value).clip(lower=0)
    if found.whole_year:
        text = tr("In its driest period the source can give {flow}, with a probability of {probability}.")
        work.say(text, headline=True, flow=dependable, probability=settings["dependable_probability"])
    else:
        work.say(tr("The source is taken to give {flow} all year."), headline=True, flow=dependable)
    work.handed = {"dependable": dependable, "by_month": by_month}
    work.record |= {
        "basis": basis,
        "dependable": usable,
        "by_month": {str(month): float(flow) for month, flow in by_month.items()},
        "reserved": left.value,
        "probability": settings["dependable_probability"].value if found.whole_year else None,
        "over_the_year": found.whole_year.value if found.whole_year else None,
        "gauged": gauged.value if gauged else None,
        "units": {"flow": "L/s", "depth": "mm", "evapotranspiration": "mm/day"},
    }
    return work


def _basis(inputs: Inputs) -> str:
    tables, chosen = inputs.tables, inputs.settings["source_basis"]
    known = inputs.settings["source_flow"].value is not None
    present = {KNOWN: known, RECORD: tables["flow_record"], RAIN: tables["rain"], GAUGINGS: tables["gaugings"]}
    filled = [basis for basis in BASES if present[basis]]
    if chosen.value and chosen.value not in filled:
        message = tr("the dependable flow is to come from the {basis}, but nothing is filled in there.")
        message = message.format(basis=chosen.value)
        raise input_error("missing-value", message, chosen.where)
    if filled:
        return tr(chosen.value or filled[0])
    if _began_catchment(inputs):
        message = tr("the climate or the catchment is filled in, but the rain record is empty. Fill it, or clear them.")
        raise input_error("missing-value", message, inputs.place("rain"))
    raise Skipped(tr("There is no known flow, flow record, rain record or gauging."))


def _began_catchment(inputs: Inputs) -> bool:
    return bool(inputs.tables["climate"] or inputs.tables["rain_days"] or "catchment_area" in inputs.given)


def _check_against_gaugings(basis: str, lowest: Figure, gauged: Figure | None, inputs: Inputs, work: Working) -> None:
    sheet = inputs.place("gaugings")
    if basis == GAUGINGS:
        message = tr(
            "a few gaugings give no probability. Unless they are from the end of a dry season, expect less water."
        )
        work.warn(sheet, "short-record", message)
    elif gauged and gauged.value < lowest.value:
        message = tr(
            "only {gauged:,.2f} L/s was gauged, which is less than the dependable flow of {dependable:,.2f} L/s."
            " Check both before relying on this source."
        ).format(gauged=gauged.value, dependable=lowest.value)
        work.warn(sheet, "conflicting-values", message)
        work.standing = "findings"
    if not inputs.tables["rain"] and _began_catchment(inputs):
        message = tr("the rain record is empty, so the climate and the catchment do not bear on the dependable flow.")
        work.warn(inputs.place("rain"), "no-effect", message)


def _compare(modelled: dict[Period, float], measured: dict[Period, float], work: Working) -> bool:
    """Show both flows for the periods that the records share, by which to calibrate the catchment."""
    shared = [period for period in modelled if period in measured]
    if shared:
        title = tr("Modelled and measured flow")
        series = [
            Column(tr("Modelled flow"), [modelled[period] for period in shared], "L/s"),
            Column(tr("Measured flow"), [measured[period] for period in shared], "L/s"),
        ]
        work.table(title, Column(tr("Period"), map(str, shared)), *series, indexed=True)
        years = [period.year + (period.month - 1) / 12 + (period.half == 2) / 24 for period in shared]
        work.chart(title, tr("Flow"), Column(tr("Year"), years), *reversed(series), style="points")
    return bool(shared)


_NEEDS = {"bucket": ("volume", "time"), "float": ("distance", "time", "width", "depth"), tr("Thomson weir"): ("head",)}


def _gauged_flow(inputs: Inputs, work: Working) -> Figure:
    """The sum over the sources of the lowest reading of each."""
    rows = inputs.tables["gaugings"]
    errors = blanks((row["method"] for row in rows), tr("each gauging"))
    if any(row["source"].value for row in rows):
        # A reading with no name would be added as one more source.
        errors += blanks((row["source"] for row in rows), tr("each gauging, once any is named,"))
    for row in rows:
        errors += blanks((row[name] for name in _NEEDS.get(row["method"].value, ())), tr("this method"))
    raise_errors(errors)

    sources: dict[str, dict[str, Figure]] = {}
    work.record["gaugings"] = []
    for number, row in enumerate(rows, 1):
        with errors_at(row["method"].where):
            flow = _reading(number, row, inputs, work)
        name = row["source"].value
        sources.setdefault(" ".join(str(name).casefold().split()), {})[f"Q{number}"] = flow
        work.record["gaugings"].append({"source": name, "method": row["method"].value, "flow": flow.value})
    formula = " + ".join(map(_lowest_of, sources.values()))
    total = sum(min(flow.value for flow in readings.values()) for readings in sources.values())
    terms = {symbol: flow for readings in sources.values() for symbol, flow in readings.items()}
    return work.line(tr("Gauged flow"), "Qg", formula, total, "L/s", **terms)


def _lowest_of(terms: dict[str, Figure]) -> str:
    listed = ", ".join(f"{{{symbol}}}" for symbol in terms)
    return f"min({listed})" if len(terms) > 1 else listed


def _reading(number: int, row: Row, inputs: Inputs, work: Working) -> Figure:
    symbol, method = f"Q{number}", row["method"].value
    if method == "bucket":
        flow = bucket_flow(row["volume"].value, row["time"].value)
        return work.line(tr("Flow by bucket"), symbol, "{V} / {t}", flow, "L/s", V=row["volume"], t=row["time"])
    if method == "float":
        k, m = inputs.settings["float_coefficient"], row["side_slope"]
        terms = {"L": row["distance"], "t": row["time"], "B": row["width"], "h": row["depth"]}
        flow = float_flow(*(term.value for term in terms.values()), side_slope=m.value, coefficient=k.value)
        formula = "1000 × {k} × ({B} + {m} × {h}) × {h} × {L} / {t}"
        return work.line(tr("Flow by float"), symbol, formula, flow, "L/s", k=k, m=m, **terms)
    c = inputs.settings["thomson_coefficient"]
    flow = thomson_flow(row["head"].value, coefficient=c.value)
    return work.line(tr("Flow by Thomson weir"), symbol, "1000 × {C} × {H}^2.5", flow, "L/s", C=c, H=row["head"])


_RANKED = tr("Flows of each month by rank")
_DURATION, _MONTHLY = tr("Flow duration curve"), tr("Dependable flow by month")


@dataclass(frozen=True)
class _Yield:
    """`lowest` is the flow of the driest month or half month. `whole_year` ranks all periods together."""

    lowest: Figure
    by_month: pd.Series[float]
    whole_year: Figure | None = None


def _ranked_yield(flows: dict[Period, float], probability: Figure, sheet: Place, work: Working) -> _Yield:
    record = pd.DataFrame([(*period, flow) for period, flow in flows.items()], columns=[*Period._fields, "flow"])
    halves = (1, 2) if record["half"].any() else (0,)
    seasons = {
        (month, half): [flow for period, flow in flows.items() if period[1:] == (month, half)]
        for month in range(1, 13)
        for half in halves
    }
    _check_length(flows, seasons, probability.value, sheet, work)
    dependable = dependable_by_month(record, probability.value)

    ranks = pd.DataFrame(dict(enumerate(flow_duration(values)["flow"] for values in seasons.values())))
    by_rank = (Column(_name(*season), ranks[at], "L/s") for at, season in enumerate(seasons))
    work.table(_RANKED, Column(tr("Rank"), ranks.index), *by_rank, indexed=True)
    driest = min(seasons, key=lambda season: dependable[season])
    work.say(tr("The driest period, {period}, is worked in full."), period=_name(*driest))
    message = tr("Dependable flow of the driest period")
    lowest = _interpolated(message, "Qd", seasons[driest], probability, _RANKED, work)
    means = Column(tr("Mean flow"), [sum(values) / len(values) for values in seasons.values()], "L/s", "ΣQ / N")
    found = Column(tr("Dependable flow"), dependable, "L/s", "Qa + (m − ma) × (Qb − Qa), m = p × (N + 1)")
    months = Column(tr("Month"), [_name(*season) for season in seasons])
    work.table(_MONTHLY, months, Column(tr("Years of record"), map(len, seasons.values())), means, found, indexed=True)
    along = [month + 0.5 * (half == 2) if half else month for month, half in seasons]
    work.chart(_MONTHLY, tr("Flow"), months._replace(values=along), means, found, style="dashed")
    duration = flow_duration(flows.values())
    ranked, percents = Column(tr("Flow"), duration["flow"], "L/s"), duration["probability"] * 100
    exceeded = Column(tr("Probability"), percents, "%", "100 × m / (N + 1)")
    work.table(_DURATION, Column(tr("Rank"), duration.index), ranked, exceeded, indexed=True)
    work.chart(_DURATION, tr("Flow"), Column(tr("Time equalled or exceeded (%)"), percents), ranked)
    year = _interpolated(tr("Dependable flow over the year"), "Qy", list(flows.values()), probability, _DURATION, work)
    work.record["by_period"] = [
        {"month": month, "half": half or None, "flow": float(dependable[month, half])} for month, half in seasons
    ]
    return _Yield(lowest, dependable.groupby(level="month").min(), year)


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
        message = tr(
            "Q{percent:g} needs {needed} years of each month, and {month} has {years}. Lengthen the record, ask for"
            " a probability nearer to 50 %, or choose another basis."
        ).format(percent=100 * probability, needed=needed, month=_name(*thinnest), years=years)
        raise input_error("short-record", message, sheet)
    if years < advised:
        message = tr("the record has {years} years where {advised} are advised, so it may miss a drought.")
        work.warn(sheet, "short-record", message, years=years, advised=advised)
    if gaps := gaps_in(flows):
        message = tr("the flow record lacks {names}. The other periods are ranked.")
        work.warn(sheet, "record-gap", message, names=some_of(gaps))
    elif len(flows) != years * len(seasons):
        message = tr("the record is not of whole years, so some months weigh more in the flow over the year.")
        work.note(sheet, "record-gap", message)


def _interpolated(title: Message, symbol: str, flows: list[float], p: Figure, table: str, work: Working) -> Figure:
    ranked = sorted(flows, reverse=True)
    count = Figure(tr("Number of values"), len(ranked), origin=table)
    rank = work.line(tr("Weibull rank"), "m", "{p} × ({N} + 1)", p.value * (len(ranked) + 1), p=p, N=count)
    above = min(max(math.floor(rank.value), 1), len(ranked))
    return work.line(
        title,
        symbol,
        "{Qa} + ({m} − {ma}) × ({Qb} − {Qa})",
        dependable_flow(flows, p.value),
        "L/s",
        m=rank,
        ma=Figure(tr("Whole rank"), above, origin=table),
        Qa=Figure(tr("Flow at that rank"), ranked[above - 1], "L/s", origin=table),
        Qb=Figure(tr("Flow at the next rank"), ranked[min(above, len(ranked) - 1)], "L/s", origin=table),
    )
