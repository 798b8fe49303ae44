"""What is added up over all the steps of a run: the water balance, and the energy and cost of pumping."""

from __future__ import annotations

import numpy as np
import pandas as pd

from inptools.hydraulics.pumps import LIFT_PER_HP
from inptools.messages import tr
from inptools.model.clock import DAY, HOUR
from inptools.model.network import Network
from inptools.model.patterns import Multipliers
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology
from inptools.model.units import KW_PER_HP

INFLOWS = ("from_reservoirs", "from_junctions", "from_tanks")
OUTFLOWS = ("consumed", "cut_off", "leaked", "to_reservoirs", "to_tanks", "spilled")
TITLES = {
    "from_reservoirs": tr("In from reservoirs"),
    "from_junctions": tr("In at junctions"),
    "from_tanks": tr("In from tanks (net)"),
    "consumed": tr("Out to consumers"),
    "cut_off": tr("Out at cut-off junctions (not real)"),
    "leaked": tr("Out through emitters and leaks"),
    "to_reservoirs": tr("Out to reservoirs"),
    "to_tanks": tr("Out to tanks (net)"),
    "spilled": tr("Out over tanks' overflows"),
    "imbalance": tr("In less out"),
    "not_delivered": tr("Demand not delivered"),
}
# The share of the whole flow below which a line of the balance is the solver's rounding.
NEGLIGIBLE = 1e-6
# In feet: EPANET's own margin for calling a tank full.
_FULL_MARGIN = 0.0005
# Steps wait until there are this many, or until they have this many nodes and links in all.
_BATCH_STEPS, _BATCH_ELEMENTS = 200, 100_000


class Totals:
    """Adds up water and energy. Steps are added in batches, which is many times faster, and the last only if asked."""

    def __init__(self, network: Network, topology: Topology) -> None:
        self._network, self._topology = network, topology
        self._waiting: list[Step] = []
        self._room = min(_BATCH_STEPS, _BATCH_ELEMENTS // (len(topology.node_ids) + len(topology.start)))
        self._meters: tuple[FlowBalance, EnergyMeter] | None = None

    def add(self, step: Step) -> None:
        self._waiting.append(step)
        if len(self._waiting) >= self._room:
            self.meters()

    def meters(self) -> tuple[FlowBalance, EnergyMeter]:
        """Return the totals of all the steps so far."""
        network, topology = self._network, self._topology
        self._meters = self._meters or (FlowBalance(network, topology), EnergyMeter(network, topology))
        steps, self._waiting = self._waiting, []
        # A snapshot has no length. As in EPANET's daily cost, its state is taken to hold for a day.
        is_snapshot = not network.times.duration
        if steps := [step for step in steps if step.length or is_snapshot]:
            seconds = np.array([DAY if is_snapshot else step.length for step in steps], dtype=float)
            for meter in self._meters:
                meter.add(steps, seconds)
        return self._meters


class FlowBalance:
    def __init__(self, network: Network, topology: Topology) -> None:
        self._span, tanks = topology.span, network.tanks
        brim = floats(tanks["elevation"]) + floats(tanks["max_level"]) - _FULL_MARGIN * network.units.scale("length")
        self.spills_above = np.where(tanks["overflow"], brim, np.inf)
        holes = (network.junctions["emitter"], network.pipes["leak_area"], network.pipes["leak_expansion"])
        self._leaky = any((floats(column) > 0).any() for column in holes)
        self._seconds = 0.0
        self._sums = dict.fromkeys((*INFLOWS, *OUTFLOWS, "imbalance", "not_delivered"), 0.0)
        self._stored = 0.0

    def add(self, steps: list[Step], seconds: Floats) -> None:
        junctions, tanks = self._span["junctions"], self._span["tanks"]
        demand, shortfall = np.array([step.demand for step in steps]), np.array([step.shortfall for step in steps])
        leaving, reservoirs, stored = demand[:, junctions], demand[:, self._span["reservoirs"]], demand[:, tanks]
        drawn = (np.array([step.required for step in steps]) - shortfall)[:, junctions] if self._leaky else leaving
        taken, cut_off = np.maximum(drawn, 0), np.array([step.cut_off[junctions] for step in steps])
        spilling = (np.array([step.head[tanks] for step in steps]) >= self.spills_above) & (stored > 0)
        flows = {
            "from_reservoirs": np.maximum(-reservoirs, 0),
            "from_junctions": taken - drawn,
            "consumed": taken,
            "to_reservoirs": np.maximum(reservoirs, 0),
            "spilled": stored * spilling,
            "not_delivered": shortfall,
        }
        if np.count_nonzero(cut_off):
            flows |= {"consumed": taken * ~cut_off, "cut_off": taken * cut_off}
        if self._leaky:
            flows["leaked"] = leaving - drawn
        for name, values in flows.items():
            self._sums[name] += float(values.sum(axis=1) @ seconds)
        self._sums["imbalance"] -= float(demand.sum(axis=1) @ seconds)
        self._stored += float((stored * ~spilling).sum(axis=1) @ seconds)
        self._seconds += float(seconds.sum())

    def means(self) -> pd.Series[float]:
        """Mean flows over the run. Tanks count by their net change, and `imbalance` is inflow less outflow."""
        sums = self._sums | {"from_tanks": max(0.0, -self._stored), "to_tanks": max(0.0, self._stored)}
        return pd.Series(sums, name="flow") / (self._seconds or np.nan)


class EnergyMeter:
    def __init__(self, network: Network, topology: Topology) -> None:
        pumps, tariff, units = network.pumps, network.energy, network.units
        self._ids, self._links = texts(pumps.index), topology.span["pumps"]
        self._suction, self._delivery = topology.start[self._links], topology.end[self._links]
        # As in EPANET, a pump's price of 0 also means the global one.
        own_price = floats(pumps["price"])
        self._price = np.where(own_price > 0, own_price, tariff.price)
        self._factors = Multipliers(network, [id or tariff.pattern for id in texts(pumps["price_pattern"])])
        self._charge = tariff.demand_charge
        per_engine_lift = units.scale("length") * units.scale("flow")
        self._kw_per_lift = units.specific_gravity * KW_PER_HP / LIFT_PER_HP / per_engine_lift
        self._volume_per_flow = units.scale("volume") / units.scale("flow")
        self._seconds, self._joint_peak = 0.0, 0.0
        self._running, self._efficiency, self._kwh, self._cost, self._volume, self._peak = np.zeros((6, len(pumps)))

    def add(self, steps: list[Step], seconds: Floats) -> None:
        if not self._ids:
            return
        power, flow = np.array([step.power for step in steps]), np.abs([step.flow[self._links] for step in steps])
        lift = np.abs([step.head[self._delivery] - step.head[self._suction] for step in steps])
        factors = np.array([self._factors.at(step.time) for step in steps])
        self._seconds += float(seconds.sum())
        self._running += seconds @ (power > 0)
        self._efficiency += seconds @ _ratio(lift * flow * self._kw_per_lift, power, otherwise=0)
        self._kwh += seconds @ power / HOUR
        self._cost += seconds @ (power * factors) / HOUR * self._price
        self._volume += seconds @ flow * self._volume_per_flow
        np.maximum(self._peak, power.max(axis=0), out=self._peak)
        self._joint_peak = max(self._joint_peak, float(power.sum(axis=1).max()))

    @property
    def demand_charge(self) -> float:
        return self._joint_peak * self._charge

    def table(self) -> pd.DataFrame:
        columns = {
            "utilisation": 100 * _ratio(self._running, self._seconds),
            "efficiency": 100 * _ratio(self._efficiency, self._running),
            "mean_power": _ratio(self._kwh * HOUR, self._running),
            "peak_power": self._peak,
            "volume": self._volume,
            "energy": self._kwh,
            "cost": self._cost,
            "cost_per_day": _ratio(self._cost * DAY, self._seconds),
        }
        return pd.DataFrame(columns, index=pd.Index(self._ids, dtype=str, name="id"))


def _ratio(top: Floats, bottom: Floats | float, otherwise: float = np.nan) -> Floats:
    quotient = np.full(top.shape, otherwise, dtype=float)
    np.divide(top, bottom, out=quotient, where=np.greater(bottom, 0))
    return quotient
