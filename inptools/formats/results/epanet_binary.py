"""Reading EPANET's binary output file, whose layout is the same from 2.0 to 2.3."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inptools.diagnostics import InputError, Place, input_error
from inptools.formats.results.model_match import (
    SINGLE_PRECISION,
    Match,
    Record,
    converted_note,
    early_end,
    solved_times,
    statistic_error,
)
from inptools.messages import Message, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.schema import SETTING_QUANTITY, VALVE_TYPES
from inptools.model.steps import UNKNOWN_STATUS, Claim, Claims, LinkStatus
from inptools.model.tables import Floats, floats, texts
from inptools.model.units import Quantity, Units
from inptools.tabular.files import PathLike, decode

MAGIC = (516114521).to_bytes(4, "little")

# Each of these is in the order of EPANET's codes.
_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
_PRESSURE_UNITS = ("PSI", "KPA", "METERS", "BAR", "FEET")
_LINK_KINDS = (tr("pipe with a check valve"), tr("pipe"), tr("pump"), *VALVE_TYPES)
_STATUSES = np.array([*[LinkStatus.CLOSED] * 3, LinkStatus.OPEN, LinkStatus.ACTIVE, *[LinkStatus.OPEN] * 3])
_UNBALANCED = 1
_JUNCTION, _RESERVOIR, _TANK = tr("junction"), tr("reservoir"), tr("tank")

_HEADER_BYTES, _EPILOG_BYTES = 60, 28
# Three title lines and two file names.
_TEXT_BYTES = 3 * 80 + 2 * 260
# Ids were shorter before 2.00.12.
_ID_BYTES = (32, 16)
# Among the eight values of links in a period.
_QUALITY_ROW, _REACTION_ROW = 3, 6


class _Header(NamedTuple):
    magic: int
    version: int
    nodes: int
    stores: int
    links: int
    pumps: int
    valves: int
    quality: int
    traced_node: int
    flow_units: int
    pressure_units: int
    statistic: int
    report_start: int
    report_step: int
    duration: int

    @property
    def period_bytes(self) -> int:
        return 4 * (4 * self.nodes + 8 * self.links)

    def results_start(self, id_bytes: int) -> int:
        network = (2 + self.nodes + self.links) * id_bytes + 4 * (5 * self.links + 2 * self.stores + self.nodes)
        energy = 28 * self.pumps + 4
        return _HEADER_BYTES + _TEXT_BYTES + network + energy

    @property
    def is_valid(self) -> bool:
        return (
            0 <= self.stores <= self.nodes
            and 0 <= self.pumps <= self.links
            and min(self.nodes, self.links, self.report_step) > 0
            and min(self.report_start, self.duration) >= 0
            and 0 <= self.flow_units < len(_FLOW_UNITS)
            and 0 <= self.pressure_units < len(_PRESSURE_UNITS)
        )


def read_binary(path: PathLike, network: Network) -> Claims:
    """Read an .out file. Its network is compared at once, and its periods are read one by one when asked for."""
    with Path(path).open("rb") as file:
        return _OutputFile(file, Path(path), network).claims()


def read_quality(path: Path, periods: Sequence[int]) -> tuple[Floats, Floats, Floats]:
    """From a file that we had EPANET write: links' quality and reaction rate in `periods`, and the four mean rates."""
    with path.open("rb") as file:
        header = _Header(*np.fromfile(file, "<i4", len(_Header._fields)).tolist())
        tables = np.empty((2, len(periods), header.links))
        for row, period in enumerate(periods):
            file.seek(header.results_start(_ID_BYTES[0]) + period * header.period_bytes + 4 * 4 * header.nodes)
            tables[:, row] = np.fromfile(file, "<f4", 8 * header.links).reshape(8, -1)[[_QUALITY_ROW, _REACTION_ROW]]
        file.seek(-_EPILOG_BYTES, os.SEEK_END)
        return tables[0], tables[1], np.fromfile(file, "<f4", 4).astype(float)


class _OutputFile:
    def __init__(self, file: BinaryIO, path: Path, network: Network) -> None:
        self._path, self._place, self._network = path.resolve(), Place(str(path)), network
        self._record = Record(network, self._place)
        self._read_frame(file)
        header = self._header
        if header.statistic:
            raise statistic_error(self._place)
        flow, pressure = _FLOW_UNITS[header.flow_units], _PRESSURE_UNITS[header.pressure_units]
        self._units = Units(flow, pressure, network.units.specific_gravity)
        self._read_network(file)
        valves = network.valves
        kinds = texts(valves["type"])
        of_valves = [self._factor(SETTING_QUANTITY[kind]) if kind in SETTING_QUANTITY else 1 for kind in kinds]
        self._setting_factor = np.array([1.0] * len(network.pumps) + of_valves)
        self._follows_curve = np.array([kind == "GPV" for kind in kinds], dtype=bool)
        self._set_to_zero = (floats(valves["setting"]) == 0) & ~valves["status"].isin(["OPEN", "CLOSED"]).to_numpy()

    def claims(self) -> Claims:
        header, place, network = self._header, self._place, self._network
        labels = range(header.report_start, header.duration + 1, header.report_step)
        if self._periods > len(labels):
            raise self._damaged(tr("it has more periods than its duration allows"))
        times, found = solved_times(labels[: self._periods], header.report_step, network, place)
        # A last period whose solution would lie past the end is never written.
        due = solved_times(labels[self._periods : self._periods + 1], header.report_step, network, place)[0]
        halted = any(time <= header.duration for time in due)
        if self._warning == _UNBALANCED:
            message = tr("EPANET marked this run as unbalanced. Its report says at what time.")
            found.append(place.warning("unbalanced", message))
        if not times:
            message = tr(
                "the file has no results in it, as the run halted before its first report time. See its report."
            )
            raise input_error("no-results", message, place)
        if halted:
            message = tr("the run halted after {time} of its {duration} h.")
            message = message.format(time=format_hours(times[-1]), duration=format_hours(header.duration))
            found.append(place.warning("partial-results", message))
        else:
            found += early_end(times[-1], header.report_step, network, place)
        reliable = self._warning != _UNBALANCED and not halted
        if (stated := self._units.label("flow")) != network.units.label("flow"):
            found.append(converted_note(stated, network, place))
        unchecked = [tr("pressure"), tr("velocity"), tr("head loss"), tr("friction factor")]
        unchecked += [tr("quality"), tr("reaction rate")] * bool(header.quality) + [tr("energy usage")] * bool(
            header.pumps
        )
        source = tr("EPANET's binary output")
        return Claims(source, self._stream(times), found, self._record.mismatches, reliable, [*unchecked])

    def _read_frame(self, file: BinaryIO) -> None:
        """The counts at the two ends of the file, which must account for every byte between them."""
        size = os.fstat(file.fileno()).st_size
        self._header = header = _Header(*self._array(file, "<i4", len(_Header._fields)).tolist())
        file.seek(-12, os.SEEK_END)
        self._periods, self._warning, magic = self._array(file, "<i4", 3).tolist()
        if magic != header.magic:
            message = tr("its end is missing, as when a run fails, a copy is cut short or it is a hydraulics file")
            raise self._damaged(message)
        self._start = size - _EPILOG_BYTES - self._periods * header.period_bytes
        fitting = [width for width in _ID_BYTES if header.results_start(width) == self._start]
        if not (header.is_valid and fitting and self._periods >= 0):
            raise self._damaged(tr("its counts do not fit its size"))
        self._id_bytes = fitting[0]

    def _read_network(self, file: BinaryIO) -> None:
        header, record, network = self._header, self._record, self._network
        file.seek(_HEADER_BYTES + _TEXT_BYTES + 2 * self._id_bytes)
        padded = self._array(file, f"S{self._id_bytes}", header.nodes + header.links).tolist()
        ids = decode(b"\n".join(id.partition(b"\0")[0] for id in padded)).text.split("\n")
        node_ids, link_ids = ids[: header.nodes], ids[header.nodes :]
        starts, ends, kinds = self._array(file, "<i4", 3 * header.links).reshape(3, -1)
        stores, areas = self._array(file, "<i4", header.stores), self._array(file, "<f4", header.stores)
        numbers = np.concatenate([starts, ends, stores])
        if (
            len(ids) != len(padded)
            or not np.all((numbers >= 1) & (numbers <= header.nodes))
            or not np.all((kinds >= 0) & (kinds < len(_LINK_KINDS)))
            or not np.all(areas >= 0)
        ):
            raise self._damaged(tr("its record of the network makes no sense"))

        self._nodes = nodes = Match("node", network.node_ids, node_ids)
        self._links = links = Match("link", network.link_ids, link_ids)
        record.elements(nodes, links, complete=True)
        self._sign = record.ends(links, *([node_ids[node - 1] for node in side.tolist()] for side in (starts, ends)))
        area = np.full(header.nodes, np.nan)
        area[stores - 1] = areas
        node_kinds = [_TANK if size > 0 else _RESERVOIR if size == 0 else _JUNCTION for size in area.tolist()]
        record.kinds(nodes, node_kinds, _node_kinds(network, nodes.take(area)))
        pipe_kinds = [_LINK_KINDS[status != "CV"] for status in texts(network.pipes["status"])]
        own_kinds = [*pipe_kinds, *[tr("pump")] * len(network.pumps), *texts(network.valves["type"])]
        record.kinds(links, [_LINK_KINDS[kind] for kind in kinds.tolist()], own_kinds)
        record.sizes("elevation", nodes.take(self._array(file, "<f4", header.nodes)) * self._factor("length"))
        record.sizes("length", links.take(self._array(file, "<f4", header.links)) * self._factor("length"))
        record.sizes("diameter", links.take(self._array(file, "<f4", header.links)) * self._factor("diameter"))
        # Areas are in square feet, whatever the units.
        record.sizes(tr("tank diameter"), nodes.take(np.sqrt(4 * area / np.pi)) * network.units.scale("length"))

    def _stream(self, times: list[int]) -> Iterator[Claim]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._start)
                for time in times:
                    yield self._claim(time, self._array(file, "<f4", self._header.period_bytes // 4))
        except OSError as problem:
            message = tr("the file cannot be read: {reason}.", reason=problem.strerror)
            raise input_error("cannot-read", message, self._place) from None

    def _claim(self, time: int, values: Floats) -> Claim:
        """Heads are read, not pressures, whose metres differ between versions."""
        of_nodes, of_links = np.split(values, [4 * self._header.nodes])
        demand, head, _, _ = of_nodes.reshape(4, -1)
        flow, _, _, _, codes, setting, _, _ = of_links.reshape(8, -1)
        if not np.isin(codes, range(len(_STATUSES))).all():
            raise self._damaged(tr("the links' states at {time} h are none of EPANET's", time=format_hours(time)))
        finite = all(np.isfinite(stated).all() for stated in (demand, head, flow))
        status = np.nan_to_num(self._links.take(_STATUSES[codes.astype(int)]), nan=UNKNOWN_STATUS).astype(np.int8)
        head = self._nodes.take(head) * self._factor("length")
        demand = self._nodes.take(demand) * self._factor("flow")
        flow = self._links.take(flow) * self._factor("flow") * self._sign

        span = self._record.topology.span
        setting = self._links.take(setting)[span["pumps"].start :] * self._setting_factor
        valve_status, valve_setting = status[span["valves"]], setting[len(self._network.pumps) :]
        valve_status[self._follows_curve & (valve_status == LinkStatus.ACTIVE)] = LinkStatus.OPEN
        # The file has 0 for a valve that is fixed open or closed.
        fixed = (valve_setting == 0) & (valve_status != LinkStatus.ACTIVE) & ~self._set_to_zero
        valve_setting[fixed | self._follows_curve] = np.nan
        rounding = (np.nan_to_num(np.abs(stated)) * SINGLE_PRECISION for stated in (head, flow, demand))
        return Claim(time, head, flow, demand, status, setting, None, finite, *rounding)

    def _factor(self, quantity: Quantity) -> float:
        return self._network.units.scale(quantity) / self._units.scale(quantity)

    def _array(self, file: BinaryIO, kind: str, count: int) -> NDArray[Any]:
        content = file.read(size := np.dtype(kind).itemsize * count)
        if len(content) < size:
            raise self._damaged(tr("it is cut short"))
        return np.frombuffer(content, kind)

    def _damaged(self, why: Message) -> InputError:
        message = tr("this is not a whole output file of EPANET's: {why}. Run EPANET again, and give the .out file.")
        return input_error("bad-results", message.format(why=why), self._place)


def _node_kinds(network: Network, stated_area: Floats) -> list[str]:
    """To EPANET, a tank with no area is a reservoir. It has its own way to get an area from a volume curve."""
    curved = (network.tanks["volume_curve"].fillna("") != "").to_numpy()
    size = np.where(curved, stated_area[len(stated_area) - len(curved) :], floats(network.tanks["diameter"]))
    tanks = [_TANK if own else _RESERVOIR for own in size.tolist()]
    return [*[_JUNCTION] * len(network.junctions), *[_RESERVOIR] * len(network.reservoirs), *tanks]
