"""`Results`: the steps of a run as tables, whichever engine made them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, errors_in, input_error
from inptools.hooks import call_hook
from inptools.limits import RESULT_BYTES
from inptools.messages import tr
from inptools.model import derived
from inptools.model.clock import DAY, HOUR, format_hours
from inptools.model.network import Network, place_of
from inptools.model.patterns import DemandSchedule
from inptools.model.schema import SETTING_QUANTITY, TABLES
from inptools.model.steps import LinkStatus, Step, Tally, no_supply
from inptools.model.tables import Flags, Floats, floats, texts
from inptools.model.topology import Topology, elevations
from inptools.model.totals import Totals
from inptools.reportable import Reportable

_KEPT = ("head", "demand", "quality", "flow", "status", "power", "setting")
# Three float64 values of each node or link at each time.
_BYTES_AN_ELEMENT = 24
_REACTIONS = ("bulk", "wall", "tank", "source")
_KILOGRAMS = {"g": 1e-3, "mg": 1e-6, "ug": 1e-9, "µg": 1e-9, "μg": 1e-9}


class QualityReport(NamedTuple):
    """What routing tells beyond the quality at nodes. The first two have a row for each time."""

    link_quality: Floats
    reaction_rate: Floats
    # Mass an hour: reacted in the bulk flow, at pipe walls and in tanks, and added by sources.
    mean_rates: Floats


class Recorder:
    """Keeps the steps that are to be shown, and adds up energy and water over all of them."""

    def __init__(self, network: Network, topology: Topology, *, every_step: bool = False, tables: bool = True) -> None:
        self.network, self.topology = network, topology
        # The elevations of the nodes, if the caller has them at hand.
        self.ground: Floats | None = None
        self.totals = Totals(network, topology)
        self.times: list[int] = []
        self.rows: dict[str, list[Floats]] = {name: [] for name in _KEPT}
        self.cut_off: list[Flags] = []
        # At each time, the sum of the demands that are cut off.
        self.cut_off_demand: list[float] = []
        # By time, and only where there is any.
        self.shortfalls: dict[int, Floats] = {}
        self.first_unbalanced: int | None = None
        self.lawful, self.tally = True, Tally()
        self.notes: list[Diagnostic] = []
        self._every_step, self._tables = every_step, tables
        self._clock = network.times.effective()
        self._due = self._clock.report_start
        if tables:
            first, step = (0, self._clock.hydraulic_step) if every_step else (self._due, self._clock.report_step)
            self._refuse_past_limit((self._clock.duration - first) // step + 1)

    def _refuse_past_limit(self, rows: int) -> None:
        size = rows * _BYTES_AN_ELEMENT * (len(self.topology.node_ids) + len(self.topology.start))
        if size > RESULT_BYTES:
            message = tr(
                "the results would take {size:.1f} GB for {rows:,} times, and the limit is {limit} GB."
                " Lengthen the report step or shorten the duration."
            ).format(size=size / 2**30, rows=rows, limit=RESULT_BYTES >> 30)
            raise input_error("results-too-large", message, place_of(self.network, "times", "duration"))

    def add(self, step: Step) -> None:
        self.totals.add(step)
        self.tally.add(step)
        self.lawful &= step.lawful
        if not step.balanced and self.first_unbalanced is None:
            self.first_unbalanced = step.time
        if self._tables and (self._every_step or self._is_reported(step.time)):
            self._refuse_past_limit(len(self.times) + 1)
            self.keep(step)

    def keep(self, step: Step) -> None:
        """Give the step a row in the tables."""
        self.times.append(step.time)
        for name, rows in self.rows.items():
            if (values := getattr(step, name)) is not None:
                rows.append(values)
        cut_off = step.cut_off
        if not (step.lawful and step.balanced):
            cut_off = cut_off | no_supply(step.head, elevations(self.network), self.network.units.scale("length"))
        self.cut_off.append(cut_off)
        unserved = np.maximum(step.required[step.cut_off], 0).sum() if np.count_nonzero(step.cut_off) else 0
        self.cut_off_demand.append(float(unserved))
        if np.count_nonzero(step.shortfall):
            self.shortfalls[step.time] = step.shortfall

    def _is_reported(self, time: int) -> bool:
        if time < self._due:
            return False
        if time > self._due and not self.notes:
            message = tr(
                "the network is not solved at the report time {time} h. As in EPANET, the next solution stands"
                " in for such a time, here under its own time. Start the report at a whole report step."
            ).format(time=format_hours(self._due))
            self.notes.append(place_of(self.network, "times", "report_start").note("report-time-moved", message))
        while self._due <= time:
            self._due += self._clock.report_step
        return True


class Results(Reportable):
    """What a run computed, in the model's units. Tables have a row for each time, in seconds, and a column for each
    id.

    Attributes
    ----------
    reliable : bool
        Look at this first. It is False if the run halted, or any step did not balance or breaks a law of the network.
    verification : dict
        The number of ``steps``, and of those that were ``corrected``.
    engine : str
        The solver and its version.
    """

    def __init__(
        self,
        recorder: Recorder,
        engine: str,
        diagnostics: Iterable[Diagnostic] | Callable[[], list[Diagnostic]],
        *,
        correct: bool = True,
    ) -> None:
        self.network, self.topology = recorder.network, recorder.topology
        self.times = pd.Index(np.array(recorder.times, dtype=np.int64), name="time")
        nodes, links = (np.empty((0, len(ids))) for ids in (self.topology.node_ids, self.topology.link_ids))
        self.arrays: dict[str, Floats] = {"head": nodes, "flow": links, "status": links}
        self.arrays |= {name: _stacked(rows) for name, rows in recorder.rows.items() if rows}
        self.cut_off_nodes = np.array(recorder.cut_off, dtype=bool).reshape(
            len(self.times), len(self.topology.node_ids)
        )
        self.cut_off_demand = np.array(recorder.cut_off_demand)
        self.corrects, self.balanced = correct, recorder.first_unbalanced is None
        self.engine = engine
        self._notes, self._ground = recorder.notes, recorder.ground
        # A function is for a run with no errors, whose warnings are worded only if they are read.
        self._diagnostics = diagnostics if callable(diagnostics) else list(diagnostics).copy
        self.reliable = self.balanced and recorder.lawful and (callable(diagnostics) or not errors_in(self.diagnostics))
        self.verification = recorder.tally.to_dict()
        self._totals, self._shortfalls = recorder.totals, recorder.shortfalls

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """Notes and warnings about the model and the run."""
        found, self._diagnostics = [*self._notes, *self._diagnostics()], list
        return found

    def __getstate__(self) -> dict[str, object]:
        return {"diagnostics": self.diagnostics} | vars(self)

    @property
    def units(self) -> dict[str, str]:
        """The unit of each table, and of `volume` and `energy`. See also `setting_units`."""
        label, options = self.network.units.label, self.network.options
        quality = {"CHEMICAL": options.chemical_units, "AGE": "h", "TRACE": "%"}.get(options.quality, "")
        mass = quality.partition("/")[0] if options.quality == "CHEMICAL" else ""
        return {
            "time": "s",
            "head": label("length"),
            "pressure": label("pressure"),
            "demand": label("flow"),
            "quality": quality,
            "flow": label("flow"),
            "velocity": label("velocity"),
            "headloss": label("length"),
            "gradient": label("gradient"),
            "power": "kW",
            "volume": label("volume"),
            "energy": "kWh",
            "emitter_flow": label("flow"),
            "shortfall": label("flow"),
            "link_quality": quality,
            "reaction_rate": f"{quality}/d" if mass else "",
            "reactions": "kg/d" if mass.lower() in _KILOGRAMS else f"{mass}/d" if mass else "",
            "friction_factor": "",
            "reynolds": "",
        }

    @cached_property
    def head(self) -> pd.DataFrame:
        """The head at each node, in m or ft."""
        return self._recorded("head", self.topology.node_ids)

    @cached_property
    def pressure(self) -> pd.DataFrame:
        """At a tank, that of its depth of water."""
        depth = self.arrays["head"] - (elevations(self.network) if self._ground is None else self._ground)
        return self._table(depth * self.network.units.pressure_per_head, self.topology.node_ids)

    @cached_property
    def cut_off(self) -> pd.DataFrame:
        """True where no reservoir or tank can supply a junction. Mask heads with it: `pressure.mask(cut_off)`."""
        return self._table(self.cut_off_nodes.copy(), self.topology.node_ids)

    @cached_property
    def demand(self) -> pd.DataFrame:
        """All that leaves the network at a node, with emitters and leaks. At a tank or reservoir, its net inflow."""
        return self._recorded("demand", self.topology.node_ids)

    @cached_property
    def quality(self) -> pd.DataFrame:
        """Concentration, age or share of the traced water. All NaN if water quality was not computed."""
        return self._recorded("quality", self.topology.node_ids)

    @cached_property
    def flow(self) -> pd.DataFrame:
        """Positive from `from_node` to `to_node`."""
        return self._recorded("flow", self.topology.link_ids)

    @cached_property
    def velocity(self) -> pd.DataFrame:
        """Never negative, and 0 in a pump."""
        units = self.network.units
        area = np.pi / 4 * (self._link_column("diameter", otherwise=np.inf) / units.scale("diameter")) ** 2
        speed = np.abs(self.arrays["flow"]) * (units.scale("velocity") / units.scale("flow") / area)
        return self._table(speed, self.topology.link_ids)

    @cached_property
    def headloss(self) -> pd.DataFrame:
        """The whole loss along a link, whichever way it flows; 0 if closed or cut off. A pump's gain is negative."""
        return self._table(self._losses(), self.topology.link_ids)

    @cached_property
    def gradient(self) -> pd.DataFrame:
        """Head loss for 1000 of length. NaN for pumps and valves, which have no length."""
        length = self._link_column("length", otherwise=np.nan)
        return self._table(self._losses() * (1000 / length), self.topology.link_ids)

    @cached_property
    def status(self) -> pd.DataFrame:
        """0 closed, 1 open, 2 a valve that is holding its setting."""
        return self._recorded("status", self.topology.link_ids)

    @cached_property
    def power(self) -> pd.DataFrame:
        """The kW that each pump draws."""
        return self._recorded("power", self.topology.link_ids[self.topology.span["pumps"]])

    @cached_property
    def setting(self) -> pd.DataFrame:
        """The relative speed of each pump, and the setting of each valve, in `setting_units`.

        A pump that is switched off has 0. A GPV, and a valve that is fixed open or closed, have NaN.
        """
        return self._recorded("setting", self.topology.link_ids[self.topology.span["pumps"].start :])

    @property
    def setting_units(self) -> dict[str, str]:
        """The unit of each column of `setting`. It is blank for a pump's speed and a TCV's loss coefficient."""
        network = self.network
        units = {kind: network.units.label(quantity) for kind, quantity in SETTING_QUANTITY.items()} | {"PCV": "%"}
        valves = zip(texts(network.valves.index), texts(network.valves["type"]), strict=True)
        return dict.fromkeys(texts(network.pumps.index), "") | {id: units.get(kind, "") for id, kind in valves}

    @cached_property
    def shortfall(self) -> pd.DataFrame:
        """The demand that a node does not get, for lack of pressure or because it is cut off."""
        return self._table(self._shortfall(), self.topology.node_ids)

    @cached_property
    def emitter_flow(self) -> pd.DataFrame:
        """The part of `demand` that leaves by a node's emitter. It is negative where suction draws water in."""
        head, schedule = self.arrays["head"], DemandSchedule(self.network, self.topology)
        required = np.array([schedule.at(time) for time in self.times.tolist()]).reshape(head.shape)
        beyond_demand = self.arrays.get("demand", head) - required + self._shortfall()
        flows = derived.emitter_flows(self.network, self.topology, head, beyond_demand)
        if self.corrects:
            flows[self.cut_off_nodes] = 0
        return self._table(flows, self.topology.node_ids)

    @cached_property
    def reynolds(self) -> pd.DataFrame:
        """The Reynolds number, with the model's viscosity. NaN for pumps."""
        diameter = self._link_column("diameter", otherwise=np.nan)
        numbers = derived.reynolds_numbers(self.network, self.arrays["flow"], diameter)
        return self._table(numbers, self.topology.link_ids)

    @cached_property
    def friction_factor(self) -> pd.DataFrame:
        """Darcy's f, under any law of friction. NaN for pumps, valves, and pipes with no flow.

        Minor losses are left out. EPANET's own report counts them in, so its f is larger in a pipe that has any.
        """
        flow, pipes = self.arrays["flow"], self.topology.span["pipes"]
        factors = np.full(flow.shape, np.nan)
        factors[:, pipes] = derived.friction_factors(self.network, flow[:, pipes])
        factors[self.arrays["status"] == LinkStatus.CLOSED] = np.nan
        return self._table(factors, self.topology.link_ids)

    @property
    def has_quality(self) -> bool:
        """Whether the run computed water quality."""
        return "quality" in self.arrays

    @property
    def has_reactions(self) -> bool:
        """Whether the run followed a chemical over some time."""
        network = self.network
        return self.has_quality and network.options.quality == "CHEMICAL" and bool(network.times.duration)

    @cached_property
    def link_quality(self) -> pd.DataFrame:
        """The mean quality of the water in each link, by volume. All NaN if water quality was not computed.

        The first use of this, `reaction_rate` or `reactions` runs the model a second time.
        """
        values = self._routed.link_quality if self.has_quality else np.nan
        return self._table(np.full(self.arrays["flow"].shape, values), self.topology.link_ids)

    @cached_property
    def reaction_rate(self) -> pd.DataFrame:
        """How fast the chemical decays or grows in each pipe, over the quality step before that time.

        It is never negative. NaN at the start, for pumps and valves, and without `has_reactions`.
        """
        rates, pipes = np.full(self.arrays["flow"].shape, np.nan), self.topology.span["pipes"]
        if self.has_reactions:
            rates[:, pipes] = self._routed.reaction_rate[:, pipes]
            rates[self.times == 0] = np.nan
        return self._table(rates, self.topology.link_ids)

    @cached_property
    def reactions(self) -> pd.Series[float]:
        """EPANET's reaction report, as means over the whole run, in kg/d. All NaN without `has_reactions`.

        ``bulk``, ``wall`` and ``tank`` are the mass that reacts in pipes' water, at their walls and in tanks.
        ``source`` is the mass that quality sources add, without what a reservoir's initial quality brings in.
        """
        hourly = self._routed.mean_rates if self.has_reactions else np.full(len(_REACTIONS), np.nan)
        mass = self.network.options.chemical_units.partition("/")[0].lower()
        return pd.Series(hourly * (DAY / HOUR) * _KILOGRAMS.get(mass, 1), list(_REACTIONS), name="rate")

    @cached_property
    def energy(self) -> pd.DataFrame:
        """For each pump, over every step: time on and efficiency (%), power (kW), volume, energy (kWh) and cost."""
        return self._totals.meters()[1].table()

    @cached_property
    def demand_charge(self) -> float:
        """The charge on the peak power of all pumps."""
        return self._totals.meters()[1].demand_charge

    @cached_property
    def balance(self) -> pd.Series[float]:
        """The mean flows into and out of the network, over every step."""
        return self._totals.meters()[0].means()

    @cached_property
    def _routed(self) -> QualityReport:
        report: QualityReport = call_hook("quality_report", self)
        return report

    def _shortfall(self) -> Floats:
        values = np.zeros(self.arrays["head"].shape)
        for row, time in enumerate(self.times.tolist()):
            values[row] = self._shortfalls.get(time, 0)
        return values

    def __repr__(self) -> str:
        sizes = f"times: {len(self.times)}, nodes: {len(self.topology.node_ids)}, links: {len(self.topology.start)}"
        warnings = sum(found.severity == "warning" for found in self.diagnostics)
        return f"<{'' if self.reliable else 'UNRELIABLE '}Results of {self.engine}; {sizes}, warnings: {warnings}>"

    def _recorded(self, name: str, ids: list[str]) -> pd.DataFrame:
        """A copy, so that a caller who edits one table does not change those that are worked out from it."""
        values = self.arrays.get(name)
        shape = (len(self.times), len(ids))
        return self._table(np.full(shape, np.nan) if values is None else values.astype(np.float64), ids)

    def _losses(self) -> Floats:
        head, topology = self.arrays["head"], self.topology
        drop = head[:, topology.start] - head[:, topology.end]
        for name in ("pipes", "valves"):
            drop[:, topology.span[name]] = np.abs(drop[:, topology.span[name]])
        drop[self.arrays["status"] == LinkStatus.CLOSED] = 0
        if self.corrects:
            # Junctions that are cut off stand at their elevations, and the fall between two of them is no loss.
            drop[self.cut_off_links()] = 0
        return drop

    def cut_off_links(self) -> Flags:
        return np.asarray(self.cut_off_nodes[:, self.topology.start] | self.cut_off_nodes[:, self.topology.end])

    def _table(self, values: Floats | Flags, ids: list[str]) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.times, columns=pd.Index(ids, dtype=str, name="id"), copy=False)

    def _link_column(self, column: str, otherwise: float) -> Floats:
        values = np.full(len(self.topology.link_ids), otherwise)
        for name in ("pipes", "valves"):
            if column in TABLES[name].columns:
                values[self.topology.span[name]] = floats(self.network.table(name)[column])
        return values


def _stacked(rows: list[Floats]) -> Floats:
    """The rows as one array. The list is emptied, so that only one table is ever in memory twice."""
    values = np.array(rows)
    rows.clear()
    return values
