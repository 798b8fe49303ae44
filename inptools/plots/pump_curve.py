"""A pump's curve at each speed that it ran at, with the operating points of the run."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from inptools.diagnostics import did_you_mean, input_error, words_for
from inptools.hydraulics import pumps
from inptools.hydraulics.curves import Polylines
from inptools.model.network import Network
from inptools.model.quantities import MEASURES
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, floats
from inptools.plots import style
from inptools.plots.value_axis import require_steps

_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, style.SKY, style.ORANGE)
_SAMPLES = 200
# How far past the end of its curve, in flow or head, an operating point may stretch the scale.
_REACH = 3


def pump(results: Results, pump: str | None = None, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the head gain of `pump` against flow, as the engine takes it. By default, the pump that uses most power."""
    words, network = words_for(lang), results.network
    require_steps(results)
    id = _chosen(results, pump)
    running = (results.status[id] != LinkStatus.CLOSED).to_numpy()
    flow, gain = results.flow[id].to_numpy()[running], -results.headloss[id].to_numpy()[running]
    law = _Law(network, id)
    used = results.arrays["setting"][running, list(network.pumps.index).index(id)].tolist()
    speeds = sorted(set(used), reverse=True) or [floats(network.pumps.loc[[id], "speed"])[0] or 1.0]

    ax = style.axes(ax)
    most_flow = most_gain = 0.0
    for number, speed in enumerate(speeds):
        flows = law.flows(speed, flow)
        gains = law.gain(flows, speed)
        most_flow, most_gain = max(most_flow, flows[-1]), max(most_gain, gains.max())
        if len(speeds) <= len(_COLOURS):
            label = words("Curve") if speeds == [1] else words("Curve at speed {speed}", speed=f"{speed:.4g}")
            ax.plot(flows, gains, color=_COLOURS[number], linewidth=1.6, label=label)
        else:
            ends = {"count": len(speeds), "low": f"{speeds[-1]:.4g}", "high": f"{speeds[0]:.4g}"}
            label = "" if number else words("Curves at {count} speeds, {low} to {high}", **ends)
            ax.plot(flows, gains, color=style.BLUE, linewidth=0.7, alpha=0.6, label=label)
    if law.points:
        given = words("Points given") if speeds == [1] else words("Points given, for speed 1")
        x, y = np.array(law.points).T
        ax.plot(x, y, "s", color=style.INK, fillstyle="none", markersize=7, label=given, zorder=4, clip_on=False)
        most_flow, most_gain = max(most_flow, x.max()), max(most_gain, y.max())
    notes = [words("Constant power: {power}", power=law.power_text)] if not law.points else []
    if running.any():
        label = words("Operating points")
        ax.plot(flow, gain, "o", color=style.VERMILION, markersize=4.5, alpha=0.7, label=label, zorder=3)
    else:
        notes.append(words("The pump did not run"))

    near = (np.abs(flow) <= _REACH * most_flow) & (np.abs(gain) <= _REACH * most_gain)
    if not near.all():
        notes.append(words("Operating points off the scale: {count}", count=int((~near).sum())))
    ax.set_xlim(0, 1.04 * flow[near].max(initial=most_flow))
    ax.set_ylim(1.2 * gain[near].min(initial=0), 1.08 * gain[near].max(initial=most_gain))
    title = "\n".join([words("Pump {id}", id=style.plain(id)), *notes])
    head = style.with_unit(words("Head gain"), network.units.label("length"))
    along = style.label_of(results, MEASURES["flow"], words)
    return style.finish(ax, title, words, x=along, y=head, reliable=results.reliable)


def _chosen(results: Results, pump: str | None) -> str:
    ids = list(results.network.pumps.index)
    if not ids:
        raise input_error("nothing-to-draw", "the model has no pumps, so there is no curve to draw.")
    if pump is None:
        return str(results.power.abs().sum().idxmax())
    if str(pump) not in ids:
        raise input_error("unknown-reference", f'there is no pump "{pump}".{did_you_mean(str(pump), ids)}')
    return str(pump)


class _Law:
    """Head gain against flow, in the model's units."""

    def __init__(self, network: Network, id: str) -> None:
        row, units = network.pumps.loc[id].to_dict(), network.units
        self.points = network.curves[row["curve"]] if row["curve"] else []
        self.power_text = f"{row['power']:.4g} {units.label('power')}"
        self._fit = pumps.fit_power_curve(self.points)
        self._power = row["power"] / units.scale("power") * units.scale("flow") * units.scale("length")
        self._likely_gain = 150 * units.scale("length")

    def gain(self, flows: Floats, speed: float) -> Floats:
        if self._fit:
            return pumps.power_curve_gain(flows, speed, *self._fit)[0]
        if self.points:
            return pumps.polyline_gain(flows, np.full(len(flows), speed), Polylines([self.points]))[0]
        return pumps.constant_power_gain(np.maximum(flows, 1e-12), speed, self._power)[0]

    def flows(self, speed: float, operating: Floats) -> Floats:
        """Where to draw the curve. One of constant power has no ends, so it is drawn around the operating flows."""
        if self._fit:
            shut_off, resistance, exponent = self._fit
            return np.linspace(0, speed * (shut_off / resistance) ** (1 / exponent), _SAMPLES)
        if self.points:
            return np.array([speed * flow for flow, _ in self.points])
        likely = pumps.LIFT_PER_HP * self._power / self._likely_gain
        # Against a shut main its flow is next to none, and its head has no bound.
        real = operating[operating > likely / 50]
        low, high = (real.min(), real.max()) if real.size else (likely, likely)
        return np.geomspace(low / 2, high * 2, _SAMPLES)
