"""Potential evapotranspiration by the modified Penman method, with closed forms in place of its tables."""

from __future__ import annotations

import math
from dataclasses import dataclass

from inptools.data import load
from inptools.diagnostics import input_error
from inptools.planning.ranges import above_zero, within

_FIGURES = load("hydrology")["penman"]
# The solar constant over a day, 118.08 MJ/m², as the depth of water that it would evaporate.
_SOLAR_MM = 118.08 / 2.45


@dataclass(frozen=True)
class Penman:
    """Every term of the method. Pressures are in mbar; radiation and `evapotranspiration` are in mm/day."""

    saturated_pressure: float
    actual_pressure: float
    slope: float
    psychrometric: float
    weight: float
    wind_function: float
    radiation: float
    shortwave: float
    black_body: float
    longwave: float
    net_radiation: float
    evapotranspiration: float


def extraterrestrial_radiation(latitude: float, month: int) -> float:
    """Ra in mm/day at the middle of a month, from the sun's path. South is negative.

    Ra = 48.2/π·d·(ω·sin φ·sin δ + cos φ·cos δ·sin ω), with the declination δ, the sunset angle ω and the inverse
    square d of the distance to the sun.

    >>> round(extraterrestrial_radiation(-8, 6), 1)
    12.2
    """
    if month not in range(1, 13):
        raise input_error("out-of-range", f"the month must be from 1 to 12, not {month}.")
    place = math.radians(within("the latitude", latitude, -90, 90))
    season = 2 * math.pi * int(30.4 * month - 15) / 365
    declination = 0.409 * math.sin(season - 1.39)
    # Inside the polar circles the sun may not rise, or not set.
    sunset = math.acos(min(1, max(-1, -math.tan(place) * math.tan(declination))))
    height = sunset * math.sin(place) * math.sin(declination)
    height += math.cos(place) * math.cos(declination) * math.sin(sunset)
    return _SOLAR_MM / math.pi * (1 + 0.033 * math.cos(season)) * height


def modified_penman(
    temperature: float,
    humidity: float,
    wind: float,
    sunshine: float,
    *,
    latitude: float,
    month: int,
    elevation: float = 0,
    correction: float = 1,
    albedo: float = _FIGURES["albedo"],
    overcast: float = _FIGURES["overcast"],
    sunny: float = _FIGURES["sunny"],
    radiation: float | None = None,
) -> Penman:
    """ET0 = c·(W·Rn + (1 − W)·f(u)·(ea − ed)), as in KP-01 (Dinas PU, 1986), and never below 0.

    Give a month's means: `temperature` in °C, relative `humidity` and `sunshine` (n/N) as fractions, and `wind` in
    m/s at 2 m. `elevation` is in metres. `correction` is c, Rs = (overcast + sunny·n/N)·Ra, and `radiation` is an Ra
    in mm/day to use in place of the latitude's.

    >>> round(modified_penman(25.4, 0.766, 2.3, 0.418, latitude=-7.5, month=1).evapotranspiration, 1)
    4.9
    """
    temperature = within("the temperature in °C", temperature, -60, 60)
    humidity = within("the humidity, as a fraction,", humidity, 0, 1)
    sunshine = within("the sunshine, as a fraction,", sunshine, 0, 1)
    elevation = within("the elevation", elevation, -500, 9000)
    from_latitude = extraterrestrial_radiation(latitude, month)
    radiation = from_latitude if radiation is None else within("Ra in mm/day", radiation, 0, 21)

    saturated = 6.108 * math.exp(17.27 * temperature / (temperature + 237.3))
    actual = saturated * humidity
    slope = 4098 * saturated / (temperature + 237.3) ** 2
    psychrometric = 0.66 * (1 - 0.0065 * elevation / 293) ** 5.26
    weight = slope / (slope + psychrometric)
    wind_function = 0.27 * (1 + 0.864 * within("the wind in m/s", wind, 0, 20))
    shortwave = (within("overcast", overcast, 0, 1) + within("sunny", sunny, 0, 1) * sunshine) * radiation
    black_body = 1.99 * ((temperature + 273.15) / 100) ** 4 / 10
    longwave = black_body * (0.34 - 0.044 * math.sqrt(actual)) * (0.1 + 0.9 * sunshine)
    net = (1 - within("the albedo", albedo, 0, 1)) * shortwave - longwave
    uncorrected = weight * net + (1 - weight) * wind_function * (saturated - actual)
    return Penman(
        saturated_pressure=saturated,
        actual_pressure=actual,
        slope=slope,
        psychrometric=psychrometric,
        weight=weight,
        wind_function=wind_function,
        radiation=radiation,
        shortwave=shortwave,
        black_body=black_body,
        longwave=longwave,
        net_radiation=net,
        evapotranspiration=max(0.0, above_zero("the correction", correction) * uncorrected),
    )
