"""How closely a model follows field readings, with the statistics of EPANET's calibration report."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, InputError, Place, SimulationError, errors_in, input_error
from inptools.engines.run import Run
from inptools.formats.observations import Observed, read_observations
from inptools.formats.observations.series import LINK_QUANTITIES, QUANTITIES, Series
from inptools.messages import some_of, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats
from inptools.model.topology import elevations

_STATISTICS = ["count", "observed_mean", "computed_mean", "mean_error", "rms_error", "correlation"]
# A spread below this share of the values is rounding, and has no correlation.
_STEADY = 1e-9


@dataclass(frozen=True, eq=False)
class Calibration:
    """Readings against a run, in the model's units.

    `table` has a row for each location, and after each quantity's one for "Network". `points` has a row for each
    reading, with its time in seconds. `reliable` is False if the run halted, did not balance or breaks a law.
    `verification` counts its `steps`, and those that are `corrected`.
    """

    table: pd.DataFrame
    points: pd.DataFrame
    diagnostics: list[Diagnostic]
    reliable: bool
    verification: dict[str, int] = field(default_factory=dict)


def calibrate(
    network: Network,
    observed: Observed,
    *,
    quantity: str | None = None,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
) -> Calibration:
    """Compare a run with the readings in an EPANET calibration file, a spreadsheet or a DataFrame.

    The arguments are those of `validate`. The run is verified, and corrected if `correct` is True.
    """
    run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=False, correct=correct)
    diagnostics: list[Diagnostic] = []
    series = read_observations(observed, run.network, quantity, diagnostics)
    if any(one.quantity == "quality" for one in series):
        run = Run(network, engine=engine, duration=duration, accuracy=accuracy, correct=correct)
    series.sort(key=lambda one: QUANTITIES.index(one.quantity))
    times, computed, halted = _simulate(run, series)
    points = pd.concat([_points(one, times, computed[:, at]) for at, one in enumerate(series)], ignore_index=True)
    inside = points["time"].between(0, times[-1])
    place = Place(series[0].place.file)
    if not inside.all():
        diagnostics.append(_left_out(points[~inside], times[-1], place, is_fatal=not inside.any() and not halted))
    if errors_in(diagnostics):
        raise InputError(diagnostics)
    if (dry := inside & points["computed"].isna()).any():
        diagnostics.append(_cut_off(points[dry], place))
    points = points[inside & ~dry].reset_index(drop=True)
    table = _table(points, {one.quantity: one.unit for one in series})
    diagnostics += [*_reversed_flows(table, place), *run.diagnostics]
    return Calibration(table, points, diagnostics, run.reliable and not halted, run.tally.to_dict())


def _simulate(run: Run, series: list[Series]) -> tuple[Floats, Floats, bool]:
    """The times of the steps, a column of values for each series, and whether the run stopped early."""
    quantities = dict.fromkeys(one.quantity for one in series)
    gauges = [_gauge(run, name, [one.location for one in series if one.quantity == name]) for name in quantities]
    times, rows, halted = [], [], False
    try:
        with contextlib.closing(run.steps()) as steps:
            for step in steps:
                rows.append(np.concatenate([gauge(step) for gauge in gauges]))
                times.append(step.time)
    except SimulationError:
        if not times:
            raise
        halted = True
    return np.array(times, float), np.array(rows), halted


def _gauge(run: Run, quantity: str, locations: list[str]) -> Callable[[Step], Floats]:
    """What reads the quantity at these locations from a step."""
    network, topology, units = run.network, run.topology, run.network.units
    at = pd.Index(topology.link_ids if quantity in LINK_QUANTITIES else topology.node_ids).get_indexer(
        pd.Index(locations)
    )
    if quantity in ("head", "pressure", "level"):
        ground = elevations(network)[at] * (quantity != "head")
        size = units.pressure_per_head if quantity == "pressure" else 1.0
        return lambda step: np.where(step.cut_off[at], np.nan, (step.head[at] - ground) * size)
    if quantity == "velocity":
        diameter = np.full(len(topology.link_ids), np.inf)
        for name in ("pipes", "valves"):
            diameter[topology.span[name]] = floats(network.table(name)["diameter"])
        area = np.pi / 4 * (diameter[at] / units.scale("diameter")) ** 2
        per_flow = units.scale("velocity") / units.scale("flow") / area
        return lambda step: np.abs(step.flow[at]) * per_flow

    def read(step: Step) -> Floats:
        values: Floats | None = getattr(step, quantity)
        if values is None:
            message = tr("the engine {engine} computes no water quality. Use the epanet engine for these readings.")
            message = message.format(engine=run.engine)
            raise input_error("bad-value", message)
        return values[at]

    return read


def _points(series: Series, times: Floats, computed: Floats) -> pd.DataFrame:
    when = np.round(series.times, 3)
    columns = {"quantity": series.quantity, "location": series.location, "time": when, "observed": series.values}
    return pd.DataFrame(columns | {"computed": np.interp(when, times, computed)})


def _left_out(points: pd.DataFrame, end: float, place: Place, *, is_fatal: bool) -> Diagnostic:
    message = tr(
        "readings outside the run, which covers 0:00 to {time} h, are left out: {count:,} at {names}. Check"
        " their times, the start clock time and the duration."
    ).format(time=format_hours(end), count=len(points), names=some_of(list(points["location"].unique())))
    return place.report("error" if is_fatal else "warning", "outside-run", message)


def _cut_off(points: pd.DataFrame, place: Place) -> Diagnostic:
    message = tr(
        "readings are left out where the model has the junction cut off, with no pressure: {count:,} at {names}."
        " If there was water then, check the model's tanks and controls."
    ).format(count=len(points), names=some_of(list(points["location"].unique())))
    return place.warning("cut-off", message)


def _table(points: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    rows = []
    for quantity, readings in points.groupby("quantity", sort=False):
        places = {location: _statistics(own) for location, own in readings.groupby("location", sort=False)}
        means = np.array(list(places.values()))
        whole = (*_statistics(readings)[:-1], _correlation(means[:, 1], means[:, 2]))
        rows += [(quantity, name, *row, units[str(quantity)]) for name, row in (*places.items(), ("Network", whole))]
    return pd.DataFrame(rows, columns=["quantity", "location", *_STATISTICS, "unit"])


def _statistics(points: pd.DataFrame) -> tuple[float, ...]:
    observed, computed = floats(points["observed"]), floats(points["computed"])
    error = computed - observed
    errors = (np.abs(error).mean(), np.sqrt((error**2).mean()))
    return len(error), observed.mean(), computed.mean(), *errors, _correlation(observed, computed)


def _correlation(first: Floats, second: Floats) -> float:
    if any(np.ptp(values) <= _STEADY * np.abs(values).max() for values in (first, second)):
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def _reversed_flows(table: pd.DataFrame, place: Place) -> list[Diagnostic]:
    flows = table[table["quantity"] == "flow"].iloc[:-1]
    links = list(flows["location"][flows["observed_mean"] * flows["computed_mean"] < 0])
    message = tr(
        "the observed and computed flows run opposite ways in {names}. Flow is positive from a link's first node"
        " to its second: if the meter counts the other way, change the readings' sign."
    ).format(names=some_of(links))
    return [place.warning("opposite-flow", message)] if links else []
