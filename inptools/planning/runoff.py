"""A catchment's flow from its rain, by the F.J. Mock water balance."""

from __future__ import annotations

import calendar
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from inptools.data import load
from inptools.diagnostics import input_error
from inptools.messages import some_of
from inptools.planning.ranges import above_zero, within

# Indonesia's weather service writes 8888 and 9999 for no reading, and they end up in monthly sums.
NO_DATA = 8888
NO_DATA_ADVICE = "is too much to be in mm. Stations write 8888 or 9999 where they have no reading."
_MOST_WARM_UP_YEARS = 1000
_SETTLED_MM = 1e-6


class Period(NamedTuple):
    """`half` is 1 for days 1 to 15, 2 for the rest, and 0 for the whole month."""

    year: int
    month: int
    half: int = 0

    @property
    def days(self) -> int:
        whole = calendar.monthrange(self.year, self.month)[1]
        return (whole, 15, whole - 15)[self.half]

    def following(self) -> Period:
        if self.half == 1:
            return self._replace(half=2)
        return Period(self.year + self.month // 12, self.month % 12 + 1, min(self.half, 1))

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}" + ("", " I", " II")[self.half]


def gaps_in(periods: Iterable[Period]) -> list[Period]:
    """The periods that are missing between the first and the last. All are months, or all are halves."""
    known = set(periods)
    period, last, missing = min(known), max(known), []
    while period < last:
        if period not in known:
            missing.append(period)
        period = period.following()
    return missing


@dataclass(frozen=True)
class Catchment:
    """`area` is in km² and depths in mm; the rest are fractions.

    `recession` and `storm_threshold` are those of a month, also for a half-monthly record. In a period with less rain
    than the threshold, `storm_factor` of it runs straight off.
    """

    area: float
    exposed_surface: float
    infiltration: float
    recession: float
    soil_capacity: float
    storm_factor: float = 0
    storm_threshold: float = load("hydrology")["mock"]["storm_threshold"]

    def __post_init__(self) -> None:
        above_zero("the catchment's area", self.area)
        within("the exposed surface", self.exposed_surface, 0, 1)
        within("the infiltration coefficient", self.infiltration, 0, 1)
        within("the recession factor", self.recession, 0, 0.99)
        within("the soil moisture capacity", self.soil_capacity)
        within("the storm factor", self.storm_factor, 0, 1)
        within("the storm threshold", self.storm_threshold)


class _Weather(NamedTuple):
    period: Period
    rain: float
    rain_days: float
    pet: float


def mock_runoff(
    record: pd.DataFrame, catchment: Catchment, *, soil: float | None = None, groundwater: float | None = None
) -> pd.DataFrame:
    """The F.J. Mock balance, a row for each period in order of time. Depths are in mm and `flow` is in L/s.

    `record` has the columns `year`, `month`, `rain` (mm), `rain_days` and `pet` (mm/day), and `half` (1 or 2) if it
    is half-monthly. It may have no gap. `soil` and `groundwater` are the stores at the start; one that is not given
    is what the first year leaves when it is repeated until it settles.

    Et = Ep·(1 − m/20·(18 − n)), at most Ep and at most the water that there is. What overflows the soil is the
    surplus WS, of which I = i·WS infiltrates: V = k·V₀ + (1 + k)/2·I. Runoff is base flow I − (V − V₀), direct
    runoff WS − I and storm runoff. Water is conserved: storm runoff is taken from the rain, and a dry soil fills
    before it spills. Half a month has 2n rain days to the month, a recession of √k and half the storm threshold.

    >>> record = pd.DataFrame({"year": [2020], "month": [1], "rain": [400], "rain_days": [18], "pet": [3]})
    >>> mock_runoff(record, Catchment(1, 0.3, 0.4, 0.6, 200), soil=200, groundwater=100)["runoff"].round(1).tolist()
    [248.8]
    """
    weather = _weather(record)
    if soil is not None:
        within("the first soil moisture", soil, 0, catchment.soil_capacity)
    if groundwater is not None:
        within("the first groundwater", groundwater)
    if soil is None or groundwater is None:
        settled = _settled_stores(weather, catchment)
        soil = settled[0] if soil is None else soil
        groundwater = settled[1] if groundwater is None else groundwater
    return pd.DataFrame(_balance(weather, catchment, soil, groundwater))


def _weather(record: pd.DataFrame) -> list[_Weather]:
    if lacking := [name for name in ("year", "month", "rain", "rain_days", "pet") if name not in record]:
        raise input_error("missing-column", f"the rain record needs the columns {', '.join(lacking)}.")
    if record.empty:
        raise input_error("missing-value", "the rain record has no rows.")
    weather: dict[Period, _Weather] = {}
    for row in record.to_dict("records"):
        period = Period(
            _whole("the year", row["year"], 9999),
            _whole("the month", row["month"], 12),
            _whole("the half", row["half"], 2) if "half" in row else 0,
        )
        if period in weather:
            raise input_error("conflicting-values", f"the rain record has {period} twice.")
        weather[period] = _Weather(
            period,
            within(f"the rain of {period}", row["rain"]),
            within(f"the rain days of {period}", row["rain_days"], 0, period.days),
            within(f"the evapotranspiration of {period}, in mm/day,", row["pet"], 0, 20),
        )
        if weather[period].rain >= NO_DATA:
            raise input_error("record-gap", f"the rain of {period} {NO_DATA_ADVICE}")
    if gaps := gaps_in(weather):
        raise input_error("record-gap", describe_rain_gaps(gaps))
    return sorted(weather.values())


def describe_rain_gaps(gaps: list[Period]) -> str:
    return (
        f"the rain record lacks {some_of([str(gap) for gap in gaps])}. Each period starts from the one before: "
        "fill the gap from a nearby station, or keep only an unbroken run of years. Write 0 only if no rain fell."
    )


def _whole(name: str, value: float, most: int) -> int:
    number = within(name, value, 1, most)
    if not number.is_integer():
        raise input_error("bad-number", f"{name} must be a whole number, not {number:g}.")
    return int(number)


def _settled_stores(weather: list[_Weather], catchment: Catchment) -> tuple[float, float]:
    in_a_year = 24 if weather[0].period.half else 12
    if len(weather) < in_a_year:
        raise input_error("short-record", "a record of under a year needs the first soil moisture and groundwater.")
    soil, groundwater = catchment.soil_capacity, 0.0
    for _ in range(_MOST_WARM_UP_YEARS):
        end = _balance(weather[:in_a_year], catchment, soil, groundwater)[-1]
        change = abs(end["soil"] - soil) + abs(end["groundwater"] - groundwater)
        soil, groundwater = end["soil"], end["groundwater"]
        if change < _SETTLED_MM:
            break
    return soil, groundwater


def _balance(weather: list[_Weather], basin: Catchment, soil: float, groundwater: float) -> list[dict[str, float]]:
    in_a_month = 2 if weather[0].period.half else 1
    recession = basin.recession ** (1 / in_a_month)
    rows = []
    for period, rain, rain_days, pet in weather:
        potential = pet * period.days
        limited = potential * (1 - basin.exposed_surface / 20 * max(0, 18 - in_a_month * rain_days))
        storm = basin.storm_factor * rain if rain < basin.storm_threshold / in_a_month else 0.0
        at_hand = soil + rain - storm
        actual = min(limited, at_hand)
        new_soil = min(basin.soil_capacity, at_hand - actual)
        surplus = at_hand - actual - new_soil
        infiltration = basin.infiltration * surplus
        new_groundwater = recession * groundwater + (1 + recession) / 2 * infiltration
        base_flow = infiltration - (new_groundwater - groundwater)
        runoff = base_flow + (surplus - infiltration) + storm
        rows.append(
            {
                "year": period.year,
                "month": period.month,
                **({"half": period.half} if period.half else {}),
                "days": period.days,
                "rain": rain,
                "rain_days": rain_days,
                "potential_et": potential,
                "limited_et": limited,
                "storm_runoff": storm,
                "soil_before": soil,
                "actual_et": actual,
                "soil": new_soil,
                "surplus": surplus,
                "infiltration": infiltration,
                "groundwater_before": groundwater,
                "groundwater": new_groundwater,
                "base_flow": base_flow,
                "direct_runoff": surplus - infiltration,
                "runoff": runoff,
                "flow": runoff * basin.area * 1e6 / (period.days * 86400),
            }
        )
        soil, groundwater = new_soil, new_groundwater
    return rows
