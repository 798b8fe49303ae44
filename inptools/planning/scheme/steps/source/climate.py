"""The working of the modified Penman method."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import pandas as pd

from inptools.diagnostics import NOWHERE, input_error, raise_errors
from inptools.planning.evaporation import modified_penman
from inptools.planning.scheme.forms import Figure, Inputs, Row
from inptools.planning.scheme.steps.source.cells import MONTHS, blamed_on, blanks, place_of
from inptools.planning.scheme.steps.source.columns import Column, listing, work_row
from inptools.planning.scheme.steps.source.form import FIGURES
from inptools.planning.scheme.working import Working

TITLE = "Evapotranspiration by modified Penman"
_WEATHER = ("temperature", "humidity", "wind", "sunshine")
_SUN = "From the sun's path at the latitude, in the middle of the month"
_SOUTH = "Latitude {latitude} is south of the equator."
_NORTH = "Latitude {latitude} is not south of the equator. Write a southern one with a minus sign."
_LAPSE = {"T": "{Ts} − {lT} × ({z} − {zs})", "S": "min(1, max(0, {Ss} − {lS} × ({z} − {zs})))"}
_COLUMNS = (
    Column("month", "Month", ""),
    Column("temperature", "Temperature", "T", "°C"),
    Column("humidity", "Relative humidity", "RH"),
    Column("wind", "Wind speed", "u", "m/s"),
    Column("sunshine", "Sunshine", "S"),
    Column("saturated_pressure", "Saturated vapour pressure", "ea", "mbar", "6.108 × exp(17.27 × {T} / ({T} + 237.3))"),
    Column("actual_pressure", "Actual vapour pressure", "ed", "mbar", "{ea} × {RH}"),
    Column("slope", "Slope of the vapour pressure curve", "D", "mbar/°C", "4098 × {ea} / ({T} + 237.3)^2"),
    Column("psychrometric", "Psychrometric constant", "g", "mbar/°C", "0.66 × (1 − 0.0065 × {z} / 293)^5.26"),
    Column("weight", "Weight of radiation", "W", "", "{D} / ({D} + {g})"),
    Column("wind_function", "Wind function", "fu", "", "0.27 × (1 + 0.864 × {u})"),
    Column("radiation", "Extraterrestrial radiation", "Ra", "mm/day", _SUN, ("lat",)),
    Column("shortwave", "Shortwave radiation", "Rs", "mm/day", "({a} + {b} × {S}) × {Ra}"),
    Column("black_body", "Temperature function", "fT", "mm/day", "0.199 × (({T} + 273.15) / 100)^4"),
    Column(
        "longwave", "Net longwave radiation", "Rn1", "mm/day", "{fT} × (0.34 − 0.044 × √({ed})) × (0.1 + 0.9 × {S})"
    ),
    Column("net_radiation", "Net radiation", "Rn", "mm/day", "(1 − {r}) × {Rs} − {Rn1}"),
    Column("correction", "Seasonal correction", "c"),
    Column(
        "evapotranspiration",
        "Potential evapotranspiration",
        "ET0",
        "mm/day",
        "max(0, {c} × ({W} × {Rn} + (1 − {W}) × {fu} × ({ea} − {ed})))",
    ),
)


def evapotranspiration(inputs: Inputs, work: Working) -> dict[int, Figure]:
    """ET0 in mm/day for each of the 12 months: as given, or else by Penman."""
    rows = inputs.tables["climate"]
    raise_errors(blanks((row["month"] for row in rows), "each row of the climate"))
    months = {int(row["month"].value): row for row in rows}
    if len(rows) != 12 or len(months) != 12:
        lacking = ", ".join(name for month, name in enumerate(MONTHS, 1) if month not in months)
        message = f"the climate needs one row for each of the 12 months{f', and lacks {lacking}' if lacking else ''}."
        raise input_error("record-gap", message, inputs.places.get("climate", NOWHERE))
    found = {month: months[month]["pet"] for month in range(1, 13)}
    if unknown := {month: months[month] for month, pet in found.items() if pet.value is None}:
        needed = [inputs.settings["latitude"], *(row[name] for row in unknown.values() for name in _WEATHER)]
        raise_errors(blanks(needed, "the Penman method"))
        _doubt_fractions(unknown, work)
        found |= _penman(unknown, inputs, work)
    work.record["evapotranspiration"] = {str(month): pet.value for month, pet in found.items()}
    return found


def _doubt_fractions(months: dict[int, Row], work: Working) -> None:
    """No month is so dry or so dull: 0.86 among percentages was meant as 86 %."""
    for share in (row[name] for row in months.values() for name in ("humidity", "sunshine")):
        if 0 < share.value <= 0.01:
            message = f'"{share.title}" is read as {share.value * 100:g}%. Did you mean {share.value * 1e4:g}%?'
            work.diagnostics.append(place_of(share).warning("doubtful-percent", message))


def _penman(months: dict[int, Row], inputs: Inputs, work: Working) -> dict[int, Figure]:
    settings = inputs.settings
    if settings["station_elevation"].value is not None and "catchment_elevation" not in inputs.given:
        message = "the weather station has an elevation, so the catchment needs one too."
        raise input_error("missing-value", message, place_of(settings["catchment_elevation"]))
    preset = _corrections(settings)
    latitude = settings["latitude"]
    work.say(_SOUTH if latitude.value < 0 else _NORTH, latitude=latitude)
    table = [_month(month, row, settings, preset["months"][month - 1]) for month, row in months.items()]
    if any(row["correction"].value is None for row in months.values()):
        work.say("The seasonal corrections are from: {origin}.", origin=preset["origin"])

    first, row = next(iter(months.items()))
    work.say("{month} is worked in full, and the table has the other months.", month=MONTHS[first - 1])
    symbols = {"z": "catchment_elevation", "zs": "station_elevation", "lT": "temperature_lapse"}
    symbols |= {"lS": "sunshine_lapse", "a": "radiation_overcast", "b": "radiation_sunny", "r": "albedo"}
    known = {symbol: settings[name] for symbol, name in symbols.items()} | {"RH": row["humidity"], "u": row["wind"]}
    known["lat"] = latitude
    own = row["correction"]
    known["c"] = Figure(own.title, table[0]["correction"], origin=preset["origin"]) if own.value is None else own
    if row["radiation"].value is not None:
        known["Ra"] = row["radiation"]
    if known["zs"].value is None:
        columns = list(_COLUMNS)
        known |= {"T": row["temperature"], "S": row["sunshine"]}
    else:
        columns = [column._replace(formula=_LAPSE.get(column.symbol, column.formula)) for column in _COLUMNS]
        known |= {"Ts": row["temperature"], "Ss": row["sunshine"]}
    work_row(work, columns, table[0], known)
    work.parts.append(listing(TITLE, columns, pd.DataFrame(table)))
    return {
        month: Figure("Potential evapotranspiration", worked["evapotranspiration"], "mm/day", origin=TITLE)
        for month, worked in zip(months, table, strict=True)
    }


def _corrections(settings: dict[str, Figure]) -> Any:
    south, north = FIGURES["penman"]["corrected_latitudes"]
    usual = "suroso" if south <= settings["latitude"].value <= north else "none"
    return FIGURES["corrections"][settings["penman_corrections"].value or usual]


def _month(month: int, row: Row, settings: dict[str, Figure], usual_correction: float) -> dict[str, Any]:
    elevation, station = settings["catchment_elevation"].value, settings["station_elevation"].value
    rise = 0 if station is None else elevation - station
    weather = {name: row[name].value for name in _WEATHER}
    weather["temperature"] -= settings["temperature_lapse"].value * rise
    weather["sunshine"] = min(1, max(0, weather["sunshine"] - settings["sunshine_lapse"].value * rise))
    weather["correction"] = row["correction"].value or usual_correction
    with blamed_on(place_of(row["month"])):
        terms = modified_penman(
            **weather,
            latitude=settings["latitude"].value,
            month=month,
            elevation=elevation,
            albedo=settings["albedo"].value,
            overcast=settings["radiation_overcast"].value,
            sunny=settings["radiation_sunny"].value,
            radiation=row["radiation"].value,
        )
    return {"month": MONTHS[month - 1], **weather, **asdict(terms)}
