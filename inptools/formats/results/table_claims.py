"""Reading a table of flows, heads or pressures, pasted from a program or worked by hand, as claims to check."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from inptools.diagnostics import Diagnostic, Place, errors_in, input_error, raise_errors
from inptools.formats.results.model_match import check_precision
from inptools.formats.results.table_layout import FAMILY_OF, find_blocks
from inptools.formats.results.table_values import QUANTITY_NAMES, BlockReader, Entries, Names
from inptools.messages import Message, some_of, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.steps import UNKNOWN_STATUS, Claim, Claims
from inptools.model.tables import Floats, floats
from inptools.model.topology import Topology, elevations
from inptools.tabular.cells import as_text
from inptools.tabular.files import PathLike
from inptools.tabular.grids import load_grids

# Programs differ by this share in the weight of water, and by this many metres or feet in single precision.
_WEIGHT_SLACK = 0.002
_LEVEL_SLACK = 0.005
_MAX_MISMATCHES = 20


def read_table(path: PathLike, network: Network) -> Claims:
    """Read a workbook, a CSV file, pasted text or a folder of CSV files."""
    diagnostics: list[Diagnostic] = []
    topology = Topology.of(network)
    names = Names(topology)
    grids = load_grids(Path(path), diagnostics)
    raise_errors(diagnostics)
    unread: list[str] = []
    blocks = [block for grid in grids for block in find_blocks(grid, names, network.units, diagnostics, unread)]
    readers = [BlockReader(block, network, names, diagnostics) for block in blocks]
    entries = [found for reader in readers for found in reader.entries()]
    raise_errors(errors_in(diagnostics))
    unread += [header for reader in readers for header in reader.unread]
    mismatches = names.mismatches()
    stated = {name: _Stated(name, entries, topology) for name in FAMILY_OF}
    if not any(len(stated[name].time) for name in ("head", "pressure", "flow")):
        message = tr(
            'no flows, heads or pressures are found. Head the columns like "link, flow (L/s)" or "node, head (m)". '
            "With a column for each id, name the sheet or file after the quantity."
        )
        raise input_error("missing-column", message, Place(str(path)))
    table = _Table(stated, network, topology)
    diagnostics += table.unsigned_flows(Place(str(path)))
    diagnostics += check_precision(next(iter(table)), network.units, Place(str(path)))
    runs = (as_text(block.rows[0].cell("run")).casefold() for block in blocks)
    mismatches += table.other_elevations()
    return Claims(tr("a table"), table, diagnostics, mismatches, "unreliable" not in runs, [*dict.fromkeys(unread)])


class _Stated:
    """Every value of one quantity, in the order of time. Two that differ for one place and time are refused."""

    def __init__(self, quantity: str, entries: list[Entries], topology: Topology) -> None:
        self._entries = entries = [found for found in entries if found.quantity == quantity]
        self.ids = topology.node_ids if FAMILY_OF[quantity] == "node" else topology.link_ids
        source = np.repeat(np.arange(len(entries)), np.array([len(found.time) for found in entries], dtype=int))
        time, element, value, rounding, row = (
            np.concatenate([np.zeros(0, int), *(getattr(found, name) for found in entries)])
            for name in ("time", "element", "value", "rounding", "row")
        )
        # The finest of repeated values comes last, and is the one that is kept.
        order = np.lexsort((-rounding, element, time))
        self.time, self.element, self.value, self.rounding = time[order], element[order], value[order], rounding[order]
        self._source, self._row = source[order], row[order]
        same = (np.diff(self.time) == 0) & (np.diff(self.element) == 0)
        allowed = np.where(np.diff(self._source) == 0, 0, self.rounding[1:] + self.rounding[:-1])
        for at in np.flatnonzero(same & (np.abs(np.diff(self.value)) > allowed + 1e-9))[:1].tolist():
            message = tr(
                "the {quantity} of {id} at {time} h is {here:g} here, but {there:g} in {cell}. "
                "Keep one of them, or give each its time."
            ).format(
                quantity=QUANTITY_NAMES[quantity],
                id=self.ids[self.element[at]],
                time=format_hours(self.time[at]),
                here=self.value[at + 1],
                there=self.value[at],
                cell=self.place(at).cell,
            )
            raise input_error("conflicting-results", message, self.place(at + 1))

    def place(self, at: int) -> Place:
        found = self._entries[int(self._source[at])]
        return found.grid.place(int(self._row[at]), found.column)

    def at(self, time: int) -> tuple[Floats, Floats]:
        """The values, with NaN where there is none, and their rounding."""
        part = slice(*np.searchsorted(self.time, [time, time + 1]))
        values, rounding = np.full(len(self.ids), np.nan), np.zeros(len(self.ids))
        values[self.element[part]], rounding[self.element[part]] = self.value[part], self.rounding[part]
        return values, rounding


class _Table:
    def __init__(self, stated: dict[str, _Stated], network: Network, topology: Topology) -> None:
        self._stated, self._network, self._topology = stated, network, topology
        self._elevation, self._per_head = elevations(network), network.units.pressure_per_head
        times = np.concatenate([stated[name].time for name in ("head", "pressure", "flow")])
        self._times: list[int] = np.unique(times).tolist()

    def __iter__(self) -> Iterator[Claim]:
        return map(self._claim, self._times)

    def _claim(self, time: int) -> Claim:
        (head, head_rounding), (flow, flow_rounding) = self._stated["head"].at(time), self._stated["flow"].at(time)
        depth, depth_rounding = self._depth(time)
        derived = np.isnan(head) & ~np.isnan(depth)
        head[derived], head_rounding[derived] = (self._elevation + depth)[derived], depth_rounding[derived]
        demand, demand_rounding = self._stated["demand"].at(time)
        # Programs and people differ on the sign of what a tank or reservoir gives.
        demand[self._topology.span["junctions"].stop :] = np.nan
        status = np.nan_to_num(self._stated["status"].at(time)[0], nan=UNKNOWN_STATUS).astype(np.int8)
        roundings = head_rounding, flow_rounding, demand_rounding
        return Claim(time, head, flow, demand, status, None, None, True, *roundings)

    def _depth(self, time: int) -> tuple[Floats, Floats]:
        pressure, rounding = self._stated["pressure"].at(time)
        # A reservoir's pressure is often printed as 0 whatever its head.
        pressure[self._topology.span["reservoirs"]] = np.nan
        return pressure / self._per_head, rounding / self._per_head

    def other_elevations(self) -> list[tuple[str, Message]]:
        """The nodes whose elevation, stated or implied by a head and a pressure, is not the model's."""
        found: dict[int, float] = {}
        for time in self._times:
            (head, head_rounding), (depth, depth_rounding) = self._stated["head"].at(time), self._depth(time)
            given, rounding = self._stated["elevation"].at(time)
            given[self._topology.span["junctions"].stop :] = np.nan
            implied = (head - depth, head_rounding + depth_rounding + _WEIGHT_SLACK * np.abs(depth))
            for level, allowed in ((given, rounding), implied):
                apart = np.flatnonzero(np.abs(level - self._elevation) > allowed + _LEVEL_SLACK)
                for node in apart[:_MAX_MISMATCHES].tolist():
                    found.setdefault(node, level[node])
        ids, unit = self._topology.node_ids, self._network.units.label("length")
        text = tr("the table puts node {id} at an elevation of {stated:.2f} {unit}, and the model at {own:.2f} {unit}.")
        return [
            (ids[n], text.format(id=ids[n], stated=level, own=self._elevation[n], unit=unit))
            for n, level in found.items()
        ]

    def unsigned_flows(self, place: Place) -> list[Diagnostic]:
        """A warning if no flow is negative, though heads or continuity show that some must be."""
        flows, topology = self._stated["flow"], self._topology
        if not len(flows.value) or (flows.value < 0).any():
            return []
        size, start, end = len(topology.node_ids), topology.start, topology.end
        is_pipe, draws = np.zeros(len(start), bool), np.zeros(size, bool)
        is_pipe[topology.span["pipes"]] = True
        draws[topology.span["junctions"]] = floats(self._network.junctions["demand"]) >= 0
        for claim in self:
            head_slack = np.broadcast_to(claim.head_rounding, size) + _LEVEL_SLACK
            uphill = claim.head[end] - claim.head[start] > head_slack[end] + head_slack[start]
            slack = claim.flow_rounding + 0.001 * claim.flow
            short = np.bincount(start, claim.flow - slack, size) > np.bincount(end, claim.flow + slack, size) + 0.01
            if len(links := np.flatnonzero(is_pipe & uphill & (claim.flow > 0))):
                why = tr("water would run uphill in {ids}", ids=some_of([topology.link_ids[link] for link in links]))
            elif len(nodes := np.flatnonzero(short & draws & ~(claim.demand < 0))):
                why = tr("more would leave than reach {ids}", ids=some_of([topology.node_ids[node] for node in nodes]))
            else:
                continue
            message = tr(
                "no flow is negative, yet {why}. If the table gives only sizes, put a minus on each flow that runs "
                'against its link, or add columns "from" and "to".'
            ).format(why=why)
            return [place.warning("unsigned-flows", message)]
        return []
