"""A fire case: a flow at one junction at a time, on top of the peak of demand, with its own minimum pressure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from inptools.criteria.checking import Finding
from inptools.criteria.model_arrays import ModelArrays
from inptools.diagnostics import NOWHERE, SimulationError, did_you_mean, input_error, raise_errors
from inptools.engines.simulator import Simulator
from inptools.engines.snapshot import snapshot_at
from inptools.messages import Message, some_of, tr
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Floats, floats
from inptools.model.topology import Topology
from inptools.studies.instants import drain_films

# The name under which `unmet` lists a junction that is too low in a fire.
FIRE_RULE = "fire_pressure"
# As in `fireflow`.
FIRE_PRESSURE = "20 psi"


@dataclass(frozen=True)
class FireCase:
    """The hydrant and every junction with demand keep `pressure`, and no junction falls below zero."""

    junctions: tuple[str, ...]
    flow: float
    pressure: float
    # By junction: the head that a search adds to what it needs, or NaN if its limit is set aside.
    margins: tuple[tuple[str, float], ...] = ()

    def min_head(self, arrays: ModelArrays, hydrant: str) -> Floats:
        """For each node, in a fire at `hydrant`."""
        number = arrays.topology.node_number
        is_served = np.pad(arrays.consumers, (0, len(number) - arrays.junction_count))
        is_served[number[hydrant]] = True
        head = arrays.elevation + np.where(is_served, self.pressure / arrays.per_head, 0.0)
        head[arrays.junction_count :] = np.nan
        for id, margin in self.margins:
            if id in number:
                head[number[id]] += margin
        return head

    def describe(self, arrays: ModelArrays) -> Message:
        text = tr("Fire case: {flow} at {ids}, one at a time at the peak of demand, with at least {pressure}.")
        flow, pressure = arrays.show(self.flow, "flow"), arrays.show(self.pressure, "pressure")
        return text.format(flow=flow, ids=some_of(list(self.junctions)), pressure=pressure)

    def findings(self, network: Network, accuracy: float | None, *, correct: bool) -> list[Finding]:
        """The junctions that are too low, each in its worst fire, by verified solves of this very network."""
        arrays, worst = ModelArrays(network, Topology.of(network)), dict[str, Finding]()
        unit, exact = arrays.measures.labels["pressure"], replace(self, margins=())
        for hydrant, step in self._verified(arrays, accuracy, correct):
            if step is None:
                message = tr("A fire at {id} has no verified answer.", id=hydrant)
                worst[hydrant] = Finding(FIRE_RULE, "error", hydrant, 0.0, self.pressure, unit, 0, 0.0, message, "")
                continue
            needed = exact.min_head(arrays, hydrant)
            head = np.where(step.cut_off, np.where(step.required > 0, arrays.elevation, np.nan), step.head)
            for node in np.flatnonzero(head < needed - arrays.measures.slack("length")).tolist():
                id = arrays.topology.node_ids[node]
                has, limit = (float(each[node] - arrays.elevation[node]) * arrays.per_head for each in (head, needed))
                message = tr("It has {pressure} in a fire at {id}, and needs {limit}.").format(
                    pressure=arrays.show(has, "pressure", limit), id=hydrant, limit=arrays.show(limit, "pressure")
                )
                if id not in worst or has - limit < worst[id].worst - worst[id].limit:
                    worst[id] = Finding(FIRE_RULE, "error", id, has, limit, unit, 0, 0.0, message, "")
        return list(worst.values())

    def _verified(self, arrays: ModelArrays, accuracy: float | None, correct: bool) -> list[tuple[str, Step | None]]:
        solved: dict[str, Step | None] = dict.fromkeys(self.junctions)
        try:
            model = at_peak(arrays.network, arrays.topology, accuracy, correct=correct)
            with Simulator(model, accuracy=accuracy) as simulator:
                for hydrant, step in zip(self.junctions, self.steps(simulator, model), strict=True):
                    solved[hydrant] = step if step.balanced and step.lawful else None
        except SimulationError:
            pass
        return list(solved.items())

    def steps(self, simulator: Simulator, model: Network) -> Iterator[Step]:
        """Solve each fire in the model that `at_peak` gave. Their times are -1, -2 and so on."""
        usual = floats(model.junctions["demand"])
        for number, hydrant in enumerate(self.junctions):
            simulator.set("junctions", "demand", usual + self.flow * (model.junctions.index == hydrant))
            yield replace(simulator.solve().step, time=-1 - number)


def at_peak(network: Network, topology: Topology, accuracy: float | None, *, correct: bool) -> Network:
    """The model at its peak of demand. A fire takes its whole flow, so demands do not follow pressure."""
    model = snapshot_at(network, topology, None, accuracy, correct=correct).network
    drain_films(model)
    model.options.demand_model = "DDA"
    return model


def read_fire_case(
    network: Network, junctions: Iterable[str], flow: float | str | None, pressure: float | str | None
) -> FireCase | None:
    """Check the arguments of a fire case, and convert them to the model's units. None if there are none."""
    ids, known = tuple(dict.fromkeys(junctions)), network.junctions.index
    if not ids and flow is None and pressure is None:
        return None
    if not ids or flow is None:
        message = tr("a fire case needs its junctions and its flow, such as --fire-node J5 --fire-flow 10L/s.")
        raise input_error("usage", message)
    missing = [tr('there is no junction "{id}".', id=id) + did_you_mean(id, known) for id in ids if id not in known]
    raise_errors([NOWHERE.error("unknown-reference", message) for message in missing])
    units = network.units
    case = FireCase(
        ids, units.parse(flow, "flow"), units.parse(FIRE_PRESSURE if pressure is None else pressure, "pressure")
    )
    if not case.flow > 0:
        raise input_error("out-of-range", tr("the required flow must be above 0, not {required}.", required=flow))
    if not case.pressure >= 0:
        message = tr("the minimum pressure must be 0 or more, not {min_pressure}.", min_pressure=pressure)
        raise input_error("out-of-range", message)
    return case
