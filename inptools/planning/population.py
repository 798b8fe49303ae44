"""Population projections from censuses, and the choice between them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from inptools.diagnostics import did_you_mean, input_error

METHODS = ("arithmetic", "geometric", "exponential")
RULES = ("least deviation", "highest correlation", "largest result")
RATES = ("mean of intervals", "first to last")
LONGEST_SPAN = 200


@dataclass(frozen=True)
class Projection:
    """One method's curve. `growth` is people a year if arithmetic, and otherwise a fraction a year.

    `fitted` is the curve run forward from the first census, by census year. `deviation` is the root mean square of
    its differences from the censuses, in people. `correlation` is Pearson's, or None if either does not vary.
    """

    method: str
    growth: float
    base_year: int
    base_population: float
    fitted: dict[int, float]
    deviation: float
    correlation: float | None

    def at(self, year: float) -> float:
        """The population in `year`, run from the last census. It is not rounded, and never below 0."""
        return _grown(self.method, self.base_population, self.growth, year - self.base_year)


def fit_population(
    censuses: Mapping[int, float], method: str, *, rate: str | float = "mean of intervals"
) -> Projection:
    """Fit P + k·n (arithmetic), P·(1 + r)^n (geometric) or P·e^(r·n) (exponential), after Muliakusumah, 2000.

    `censuses` is people by year, at any spacing. k is the change from the first to the last, over the years between.
    `rate` says what r is. "mean of intervals" is the mean of each interval's compound yearly rate, weighted by its
    years. "first to last" takes each curve through both ends, so that geometric and exponential are one curve.
    A number is r itself, as a fraction a year; then k = r·P of the last census, and one census is enough.

    >>> fit_population({2010: 1000, 2020: 1200}, "arithmetic").at(2030)
    1400.0
    """
    require_choice("method", method, METHODS)
    record = _record(censuses)
    (first_year, first), (last_year, last) = record[0], record[-1]
    if isinstance(rate, str):
        growth = _growth(record, method, rate)
    elif -1 < rate < 1:
        growth = rate * last if method == "arithmetic" else rate
    else:
        raise input_error(
            "out-of-range", f"the growth rate is {rate:g}. Give a fraction a year, such as 0.015 for 1.5 %."
        )
    fitted = {year: _grown(method, first, growth, year - first_year) for year, _ in record}
    counted, curve = np.array([people for _, people in record]), np.array(list(fitted.values()))
    deviation = math.hypot(*(curve - counted)) / math.sqrt(len(record))
    correlation = float(np.corrcoef(counted, curve)[0, 1]) if np.ptp(counted) and np.ptp(curve) else None
    return Projection(method, growth, last_year, last, fitted, deviation, correlation)


def project_population(
    censuses: Mapping[int, float],
    year: int,
    *,
    choose: str = "least deviation",
    rate: str | float = "mean of intervals",
) -> Projection:
    """The best of the three fits, by "least deviation", "highest correlation" or "largest result" in `year`.

    `choose` may also name a method. Of fits that tie, as they do on two censuses, the largest in `year` is taken.

    >>> best = project_population({2000: 1000, 2010: 1100, 2015: 1150}, 2035)
    >>> best.method, best.at(2035)
    ('arithmetic', 1350.0)
    """
    require_choice("way to choose", choose, RULES + METHODS)
    fits = [fit_population(censuses, method, rate=rate) for method in METHODS]
    if choose in METHODS:
        return fits[METHODS.index(choose)]
    if choose == "least deviation":
        least = min(fit.deviation for fit in fits)
        fits = [fit for fit in fits if fit.deviation <= least + 1e-9 * fit.base_population]
    elif choose == "highest correlation":
        scores = [-1.0 if fit.correlation is None else fit.correlation for fit in fits]
        fits = [fit for fit, score in zip(fits, scores, strict=True) if score >= max(scores) - 1e-13]
    return max(fits, key=lambda fit: round(fit.at(year), 6))


def project_facilities(count: float, population: float, later_population: float) -> float:
    """Facilities keep their ratio to the population: F = F0 · P / P0 (Al-Layla and others, 1978). Not rounded.

    >>> project_facilities(200, 3000, 4500)
    300.0
    """
    if not (0 <= count < math.inf and 0 < population < math.inf and 0 <= later_population < math.inf):
        raise input_error("out-of-range", "the present population must be above 0, and the other figures 0 or more.")
    return count * later_population / population


def require_choice(what: str, word: str, known: tuple[str, ...]) -> None:
    if word not in known:
        raise input_error(
            "bad-value", f'there is no {what} "{word}".{did_you_mean(word, known)} Use {", ".join(known)}.'
        )


def _record(censuses: Mapping[int, float]) -> list[tuple[int, float]]:
    try:
        pairs = sorted((float(year), float(people)) for year, people in censuses.items())
    except (AttributeError, TypeError, ValueError):
        raise input_error(
            "bad-number", "give the censuses as numbers by year, such as {2010: 950, 2020: 1100}."
        ) from None
    if not pairs:
        raise input_error("missing-value", "there is no census.")
    for year, people in pairs:
        if not year.is_integer() or not 0 < people < math.inf:
            raise input_error(
                "out-of-range", f"the census of {year:g} is {people:g}. Give whole years, and counts above 0."
            )
    if len(dict(pairs)) < len(pairs):
        raise input_error("conflicting-values", "a year has two censuses. Keep one.")
    return [(int(year), people) for year, people in pairs]


def _growth(record: list[tuple[int, float]], method: str, rate: str) -> float:
    require_choice("rate", rate, RATES)
    if len(record) < 2:
        raise input_error("missing-value", "one census shows no growth. Give another, or a growth rate.")
    (first_year, first), (last_year, last) = record[0], record[-1]
    span = last_year - first_year
    if method == "arithmetic":
        return (last - first) / span
    if rate == "first to last":
        continuous = math.log(last / first) / span
        return continuous if method == "exponential" else math.expm1(continuous)
    return sum((t1 - t0) * math.expm1(math.log(p1 / p0) / (t1 - t0)) for (t0, p0), (t1, p1) in pairwise(record)) / span


def _grown(method: str, people: float, growth: float, years: float) -> float:
    if method == "arithmetic":
        return max(people + growth * years, 0.0)
    exponent = years * (growth if method == "exponential" else math.log1p(growth))
    if exponent > 100:
        raise input_error(
            "out-of-range", f"growth of {growth:.0%} a year for {years:g} years is impossible. Check the data."
        )
    return people * math.exp(exponent)
