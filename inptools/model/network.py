"""`Network`: a water distribution model as pandas tables, in the units that its author typed."""

from __future__ import annotations

import copy
import os
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from inptools.diagnostics import Diagnostic, Place
from inptools.hooks import call_hook
from inptools.model import editing
from inptools.model.controls import Control, Rule
from inptools.model.equality import first_difference
from inptools.model.origin import Origin
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES, NODE_TABLES, TABLES, Kind
from inptools.model.settings import GROUPS, Energy, Options, Reactions, Times
from inptools.model.tables import make_table, table_of_rows, texts
from inptools.model.units import METRIC_FLOWS, Units

if TYPE_CHECKING:
    import networkx as nx

    from inptools.model.results import Results


class _TableAttribute:
    """Gives a table a plain attribute name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, network: Network, owner: type | None = None) -> pd.DataFrame:
        return self if network is None else network.table(self.name)

    def __set__(self, network: Network, frame: pd.DataFrame) -> None:
        network._added.pop(self.name, None)
        network._tables[self.name] = frame


class Network:
    """A model. Edit its tables in place; use the methods to add, rename and remove, so that references follow.

    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("J", elevation=10, demand=2)
    >>> net.add_pipe("P", "R", "J", length=500, diameter=80, roughness=140)
    >>> net.rename_node("J", "School")
    >>> net.pipes.loc["P", "to_node"]
    'School'
    """

    junctions = _TableAttribute()
    reservoirs = _TableAttribute()
    tanks = _TableAttribute()
    pipes = _TableAttribute()
    pumps = _TableAttribute()
    valves = _TableAttribute()
    extra_demands = _TableAttribute()
    vertices = _TableAttribute()
    labels = _TableAttribute()

    def __init__(self, flow_units: str = "LPS", headloss: str = "H-W", title: str = "") -> None:
        self.title = title
        self.options = Options(flow_units=flow_units, headloss=headloss)
        self.times = Times()
        self.energy = Energy()
        self.reactions = Reactions()
        self.patterns: dict[str, list[float]] = {}
        self.curves: dict[str, list[tuple[float, float]]] = {}
        # Only the types that a file declares (EPANET 2.3). What a curve means comes from its use.
        self.curve_types: dict[str, str] = {}
        self.controls: list[Control] = []
        self.rules: list[Rule] = []
        # Rows of words that only EPANET's own program uses.
        self.report: list[tuple[str, ...]] = []
        self.backdrop: list[tuple[str, ...]] = []
        # What reading or editing assumed, repaired or doubted.
        self.diagnostics: list[Diagnostic] = []
        self.origin = Origin()
        # The units that the file's comments speak of.
        self.units_as_read: Units | None = None
        self.original_ids: dict[tuple[Kind, str], str] = {}
        self._tables: dict[str, pd.DataFrame] = {}
        # New rows wait here until their table is next used, because appending to a DataFrame copies it.
        self._added: dict[str, dict[str, dict[str, Any]]] = {}

    def table(self, name: str) -> pd.DataFrame:
        """The table of that name, such as `pipes`."""
        if name not in self._tables:
            self._tables[name] = make_table(name, {})
        if rows := self._added.pop(name, None):
            old, new = self._tables[name], table_of_rows(name, list(rows.values()), list(rows))
            numbered = TABLES[name].kind is None
            self._tables[name] = pd.concat([old, new], ignore_index=numbered) if len(old) else new
        return self._tables[name]

    @property
    def node_ids(self) -> list[str]:
        """Junctions, then reservoirs, then tanks."""
        return [id for name in NODE_TABLES for id in texts(self.table(name).index)]

    @property
    def link_ids(self) -> list[str]:
        """Pipes, then pumps, then valves."""
        return [id for name in LINK_TABLES for id in texts(self.table(name).index)]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(self.table(name)) for name in ELEMENT_TABLES}

    @property
    def units(self) -> Units:
        options = self.options
        pressure = options.pressure_units or ("METERS" if options.flow_units in METRIC_FLOWS else "PSI")
        return Units(
            options.flow_units,
            pressure,
            options.specific_gravity,
            options.headloss,
            options.emitter_exponent,
            self.reactions.wall_order,
        )

    def all_demands(self) -> pd.DataFrame:
        """Every demand category of every junction, one a row: junction, demand, pattern, category."""
        first = self.junctions[["demand", "pattern", "category"]].rename_axis("junction").reset_index()
        return pd.concat([first, self.extra_demands], ignore_index=True) if len(self.extra_demands) else first

    def add_junction(self, id: str, elevation: float, demand: float = 0.0, **values: Any) -> None:
        """Add a junction. Here and in the other `add_` methods, `values` are further columns of the table."""
        editing.add(self, "junctions", id, {"elevation": elevation, "demand": demand, **values})

    def add_reservoir(self, id: str, head: float, **values: Any) -> None:
        editing.add(self, "reservoirs", id, {"head": head, **values})

    def add_tank(
        self,
        id: str,
        elevation: float,
        initial_level: float,
        min_level: float,
        max_level: float,
        diameter: float,
        **values: Any,
    ) -> None:
        levels = {"initial_level": initial_level, "min_level": min_level, "max_level": max_level}
        editing.add(self, "tanks", id, {"elevation": elevation, "diameter": diameter, **levels, **values})

    def add_pipe(
        self,
        id: str,
        from_node: str,
        to_node: str,
        length: float,
        diameter: float,
        roughness: float,
        **values: Any,
    ) -> None:
        sizes = {"length": length, "diameter": diameter, "roughness": roughness}
        editing.add(self, "pipes", id, {"from_node": from_node, "to_node": to_node, **sizes, **values})

    def add_pump(self, id: str, from_node: str, to_node: str, **values: Any) -> None:
        """Add a pump, with `curve=` or `power=`."""
        editing.add(self, "pumps", id, {"from_node": from_node, "to_node": to_node, **values})

    def add_valve(self, id: str, from_node: str, to_node: str, diameter: float, type: str, **values: Any) -> None:
        """Add a valve, with `setting=`, or `curve=` for a GPV."""
        ends = {"from_node": from_node, "to_node": to_node}
        editing.add(self, "valves", id, {**ends, "diameter": diameter, "type": type, **values})

    def add_demand(self, junction: str, demand: float, pattern: str = "", category: str = "") -> None:
        """Give a junction one more demand category."""
        values = {"junction": junction, "demand": demand, "pattern": pattern, "category": category}
        editing.add(self, "extra_demands", "", values)

    def rename_node(self, old: str, new: str) -> None:
        editing.rename(self, "node", old, new)

    def rename_link(self, old: str, new: str) -> None:
        editing.rename(self, "link", old, new)

    def rename_pattern(self, old: str, new: str) -> None:
        editing.rename(self, "pattern", old, new)

    def rename_curve(self, old: str, new: str) -> None:
        editing.rename(self, "curve", old, new)

    def remove_node(self, id: str) -> None:
        """Remove a node with its links, and the controls and rules that need them. `diagnostics` lists those."""
        editing.remove(self, "node", id)

    def remove_link(self, id: str) -> None:
        """Remove a link, and the controls and rules that need it. `diagnostics` lists those."""
        editing.remove(self, "link", id)

    def remove_pattern(self, id: str) -> None:
        """Remove a pattern, and blank it wherever it is used."""
        editing.remove(self, "pattern", id)

    def remove_curve(self, id: str) -> None:
        """Remove a curve, and blank it wherever it is used. Refused if a pump or GPV cannot do without it."""
        editing.remove(self, "curve", id)

    def to_units(self, flow_units: str | None = None, *, pressure_units: str | None = None) -> Network:
        """A copy with every value converted: to a flow unit such as `LPS` or `m3/h`, or to `SI` or `US`.

        The flow unit decides between metres and feet. Map coordinates stay as they are. The copy's `diagnostics`
        say what had to be restated, or could not be converted.
        """
        from inptools.model.conversion import to_units

        return to_units(self, flow_units, pressure_units)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        epanet: str | None = None,
        lang: str = "en",
        crs: str | int | None = None,
        results: Results | None = None,
        time: float | str | None = None,
    ) -> list[Diagnostic]:
        """Save the model in the format that the extension names, and give the notes and warnings about that file.

        - `.inp` keeps the text that the model was read from. `epanet="2.2"` makes a new file for 2.2 and WNTR.
        - `.xlsx`, or a folder for CSV files, has its headers in `lang`: `en` or `id`.
        - `.geojson` is reprojected from `crs`, such as `EPSG:32749`. It holds `results` if they are given: those
          at `time` (seconds from the start, or text such as `7h`), or else the least and greatest of each.
        """
        options = {"epanet": epanet, "language": lang, "crs": crs, "results": results, "time": time}
        return cast("list[Diagnostic]", call_hook("write_network", self, path, **options))

    def to_networkx(self) -> nx.MultiDiGraph[str]:
        """The model as a NetworkX graph; see `inptools.to_networkx`."""
        return cast("nx.MultiDiGraph[str]", call_hook("to_networkx", self))

    def to_wntr(self) -> Any:
        """The model as a WNTR `WaterNetworkModel`; see `inptools.to_wntr`."""
        return call_hook("to_wntr", self)

    @staticmethod
    def from_wntr(model: Any) -> Network:
        """A network from a WNTR `WaterNetworkModel`; see `inptools.from_wntr`."""
        return cast("Network", call_hook("from_wntr", model))

    def copy(self) -> Network:
        """A copy that can be changed without changing this one."""
        other = copy.copy(self)
        other._tables = {name: self.table(name).copy() for name in TABLES}
        other._added = {}
        other.patterns = {id: list(values) for id, values in self.patterns.items()}
        other.curves = {id: list(points) for id, points in self.curves.items()}
        containers = (
            "curve_types",
            "controls",
            "rules",
            "report",
            "backdrop",
            "diagnostics",
            "original_ids",
        )
        for name in (*GROUPS, *containers):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def __eq__(self, other: object) -> bool:
        """Whether every value is the same. The order of elements and the file's layout do not count."""
        return first_difference(self, other) is None if isinstance(other, Network) else NotImplemented

    def _repr_html_(self) -> str:
        return str(call_hook("result_html", self))

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}: {count}" for name, count in self.counts.items())
        return f"<Network in {self.options.flow_units}; {counts}>"


def place_of(network: Network, part: str, key: str | int = "", column: str = "", repeat: int = 0) -> Place:
    """The line or cell that a value was read from; see `Origin.place`."""
    kinds: dict[str, Kind] = {"patterns": "pattern", "curves": "curve"}
    kind = TABLES[part].kind if part in TABLES else kinds.get(part)
    if kind and isinstance(key, str):
        key = network.original_ids.get((kind, key), key)
    return network.origin.place(part, key, column, repeat)
