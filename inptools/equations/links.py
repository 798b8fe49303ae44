"""The head loss of every link of a system at once, as if each were open and no valve were regulating."""

from __future__ import annotations

import numpy as np

from inptools.equations.system import System
from inptools.hydraulics import headloss, pumps
from inptools.hydraulics.curves import Polylines
from inptools.model.tables import Floats, texts
from inptools.model.units import KW_PER_HP

# In feet for a cfs: the resistance of a closed link, and of an open valve that has no loss coefficient.
CLOSED_RESISTANCE, OPEN_RESISTANCE = 1e8, 1e-6
# A pump of constant power has no design point. The search for its flow starts where it lifts this many feet.
_TYPICAL_LIFT = 150.0
LEAST_POWERED_FLOW = 1e-6


class Pumps:
    """Arrays are over the pumps alone."""

    def __init__(self, system: System) -> None:
        table = system.network.pumps
        curves = [system.curve(id, "flow", "length") if id else [] for id in texts(table["curve"])]
        fits = [pumps.fit_power_curve(points) for points in curves]
        self.fitted = np.flatnonzero([fit is not None for fit in fits])
        self.joined = np.flatnonzero([bool(points) and not fit for points, fit in zip(curves, fits, strict=True)])
        self.powered = np.flatnonzero([not points for points in curves])
        # A pump with no fit has a level curve here, since working out all at once is quicker than picking some.
        self._fits = tuple(np.array([fit or (0, 0, 2) for fit in fits], dtype=float).reshape(-1, 3).T.copy())
        a, b, c = (values[self.fitted] for values in self._fits)
        self._polylines = Polylines([curves[pump] for pump in self.joined])
        self._horsepower = system.column("pumps", "power", "power")[self.powered]

        # At full speed: the most that each can lift, the flow at the end of its curve, and a likely flow.
        self.shut_off, self.run_out = np.full((2, len(table)), np.inf)
        self.design_flow = np.array([points[len(points) // 2][0] if points else 0.0 for points in curves], dtype=float)
        self.shut_off[self.fitted], self.run_out[self.fitted] = a, (a / b) ** (1 / c)
        self.shut_off[self.joined] = [curves[pump][0][1] for pump in self.joined]
        self.run_out[self.joined] = [curves[pump][-1][0] for pump in self.joined]
        self.design_flow[self.powered] = pumps.LIFT_PER_HP * self._horsepower / _TYPICAL_LIFT

        self._gravity, self._efficiency = system.units.specific_gravity, system.network.energy.efficiency
        self._efficiency_curves = {
            pump: np.array(system.curve(id, "flow", None)).T
            for pump, id in enumerate(texts(table["efficiency_curve"]))
            if id
        }

    def gain(self, flow: Floats, speed: Floats) -> tuple[Floats, Floats]:
        """Speeds must be above 0."""
        gain, slope = pumps.power_curve_gain(flow, speed, *self._fits)
        if len(which := self.joined):
            gain[..., which], slope[..., which] = pumps.polyline_gain(
                flow.take(which, -1), speed[which], self._polylines
            )
        if len(which := self.powered):
            forward = np.maximum(flow.take(which, -1), LEAST_POWERED_FLOW)
            gain[..., which], slope[..., which] = pumps.constant_power_gain(forward, speed[which], self._horsepower)
        return gain, slope

    def kilowatts(self, flow: Floats, lift: Floats, speed: Floats) -> Floats:
        percent = np.full(len(flow), self._efficiency)
        for pump, curve in self._efficiency_curves.items():
            if speed[pump] > 0:
                rated = np.interp(abs(flow[pump : pump + 1]) / speed[pump], *curve)
                percent[pump] = pumps.efficiency_at_speed(rated, speed[pump])[0]
        water_power = np.abs(flow * lift) * (self._gravity * KW_PER_HP / pumps.LIFT_PER_HP)
        return np.asarray(water_power / (np.minimum(np.maximum(percent, 1.0), 100.0) / 100))


class Laws:
    """Call `apply` when speeds or settings change."""

    def __init__(self, system: System) -> None:
        self.system, self.pumps = system, Pumps(system)
        self.formula = system.network.options.headloss
        self.friction = headloss.FRICTION_LAWS[self.formula]
        self.exponent = self.friction.flow_exponent
        self.read_sizes()
        self.speed = np.ones(len(system.network.pumps))
        self._throttles, self._positional, self._breakers, self.curved = (
            system.links_of(kind) for kind in ("TCV", "PCV", "PBV", "GPV")
        )
        curve_of = dict(enumerate(texts(system.network.valves["curve"]), system.valves.start))
        self._openings = [system.network.curves.get(curve_of[link]) for link in self._positional]
        self._curves = Polylines([system.curve(curve_of[link], "flow", "length") for link in self.curved])
        # What each GPV loses as soon as anything flows.
        self.threshold = np.maximum(self._curves.at(np.zeros(len(self.curved)))[0], 0)
        self._drop = np.zeros(len(self._breakers))

    def read_sizes(self) -> None:
        """Follow the system's sizes. `apply` must come next."""
        system = self.system
        # Of each pipe. Under Darcy-Weisbach, it is still to be multiplied by f.
        self.resistance = self.friction.resistance(system.length, system.diameter[system.pipes], system.roughness)
        # Of each link, with a throttle's at its present setting.
        self.minor = system.minor.copy()
        self._has_fittings = bool(np.count_nonzero(system.minor[system.pipes]))

    def apply(self, setting: Floats) -> None:
        system = self.system
        self.speed = np.where(setting[system.pumps] > 0, setting[system.pumps], 1.0)
        if len(which := self._throttles):
            throttled = headloss.minor_resistance(setting[which], system.diameter[which])
            self.minor[which] = np.where(np.isnan(throttled), system.minor[which], np.maximum(throttled, 0))
        for link, curve in zip(self._positional, self._openings, strict=True):
            opening = 100 if np.isnan(setting[link]) else setting[link]
            throttled = system.minor[link] * headloss.throttled_loss_factor(opening, curve)
            self.minor[link] = min(throttled, CLOSED_RESISTANCE) if opening > 0 else CLOSED_RESISTANCE
        if len(self._breakers):
            self._drop = np.nan_to_num(setting[self._breakers])

    def losses(self, flow: Floats) -> tuple[Floats, Floats]:
        """The head lost from each link's start to its end, and its slope. A pump's gain is a negative loss.

        `flow` may have a row for each of several steps.
        """
        system, pipes = self.system, self.system.pipes
        loss, slope = np.empty(flow.shape), np.empty(flow.shape)
        sizes = system.diameter[pipes], system.roughness, system.viscosity
        loss[..., pipes], slope[..., pipes] = self.friction.loss(flow[..., pipes], self.resistance, *sizes)
        if self._has_fittings:
            secant = self.minor[pipes] * np.abs(flow[..., pipes])
            loss[..., pipes] += secant * flow[..., pipes]
            slope[..., pipes] += 2.0 * secant
        if len(self.speed):
            gain, rise = self.pumps.gain(flow[..., system.pumps], self.speed)
            loss[..., system.pumps], slope[..., system.pumps] = -gain, -rise
        if system.valves.start < system.links:
            self._valve_losses(flow, loss, slope)
        return loss, slope

    def _valve_losses(self, flow: Floats, loss: Floats, slope: Floats) -> None:
        valves = self.system.valves
        secant = self.minor[valves] * np.abs(passing := flow[..., valves])
        loss[..., valves], slope[..., valves] = (secant + OPEN_RESISTANCE) * passing, 2.0 * secant + OPEN_RESISTANCE
        if len(which := self._breakers):
            # A PBV forces its drop whichever way the water goes, unless it would lose more when wide open.
            forcing = (self._drop != 0) & (np.abs(loss[..., which]) <= self._drop)
            loss[..., which] = np.where(forcing, self._drop, loss[..., which])
            slope[..., which] *= ~forcing
        if len(which := self.curved):
            size = np.abs(flow[..., which])
            along, rise = self._curves.at(size)
            shut = size * CLOSED_RESISTANCE < self.threshold + OPEN_RESISTANCE * (self.threshold > 0)
            loss[..., which] = np.where(shut, flow[..., which] * CLOSED_RESISTANCE, along * np.sign(flow[..., which]))
            slope[..., which] = np.where(shut, CLOSED_RESISTANCE, rise)
