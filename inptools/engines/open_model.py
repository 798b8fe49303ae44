"""A model whose values can be changed between solves, with the engine and the verifier kept in step with them.

This is the inside of `Simulator`. The common changes are handed to the open engine. After any other, the model is
checked and opened again, because the toolkit's own setters leave values that depend on them as they were.
"""

from __future__ import annotations

import contextlib
import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inptools.diagnostics import Diagnostic, InputError, input_error
from inptools.engines.project import ToolkitError
from inptools.engines.run import LOOSEST, TIGHTEST, refuse_endless
from inptools.engines.sources import IN_HOUSE, HardyCrossSource, engine_used
from inptools.equations.system import System
from inptools.messages import tr
from inptools.model.checks import checked, tidied_and_checked
from inptools.model.network import Network, copy_with
from inptools.model.schema import TABLES
from inptools.model.tables import Floats, TableStore
from inptools.model.topology import Topology, elevations
from inptools.verification.verifier import Verifier

if TYPE_CHECKING:
    from inptools.engines.held_engine import HeldEngine

Column = tuple[str, str]

_SIZES = {("pipes", name) for name in ("diameter", "length", "roughness", "minor_loss")}
_SIZES |= {("valves", "diameter"), ("valves", "minor_loss")}
_STATES = {("pipes", "status"), ("pumps", "status"), ("pumps", "speed"), ("valves", "status"), ("valves", "setting")}
_DEMAND, _HEAD, _LEVEL = ("junctions", "demand"), ("reservoirs", "head"), ("tanks", "initial_level")
_OF_NODES = {_DEMAND, ("junctions", "emitter"), _HEAD, _LEVEL}


class Version:
    """The model at one moment: a checked network, and the columns that have been replaced since. It never changes."""

    def __init__(self, base: Network, stated: Network) -> None:
        """`stated` is `base` before the check put other values in place of those that a run cannot use."""
        self.base, self.stated, self.pressure_per_head = base, stated, base.units.pressure_per_head
        self.changed: dict[Column, NDArray[Any]] = {}
        # The columns of `stated` that have been read. Later versions share them.
        self._own: dict[Column, NDArray[Any]] = {}

    def replacing(self, changed: dict[Column, NDArray[Any]]) -> Version:
        """The version in which these columns, and no others, differ from `base`."""
        other = object.__new__(Version)
        vars(other).update(base=self.base, stated=self.stated, changed=changed, _own=self._own)
        other.pressure_per_head = self.pressure_per_head
        return other

    def column(self, table: str, name: str) -> NDArray[Any]:
        if (values := self.changed.get(key := (table, name))) is None and (values := self._own.get(key)) is None:
            kind = TABLES[table].columns[name].type
            values = self._own[key] = np.array(self.stated.table(table)[name], dtype=object if kind is str else kind)
        return values

    def copy(self) -> Network:
        """A network of the caller's own. Copying a table takes longer than a solve, so it waits until it is used."""
        return copy_with(self.base, TableStore(make=partial(_changed_table, self.base, self.changed)))

    def stated_copy(self) -> Network:
        """As `copy`, with every value as it was given. One that a run cannot use may be usable after another change."""
        return copy_with(self.stated, TableStore(make=partial(_changed_table, self.stated, self.changed)))

    def diagnostics(self) -> list[Diagnostic]:
        """What checking these values says. Quick changes are checked only when this is asked for."""
        if self.changed:
            with contextlib.suppress(InputError):
                return checked(self.stated_copy()).diagnostics
        return list(self.base.diagnostics)

    @cached_property
    def network(self) -> Network:
        """For those who only read it."""
        return self.copy() if self.changed else self.base


def _changed_table(base: Network, changed: dict[Column, NDArray[Any]], table: str) -> pd.DataFrame:
    frame = base.table(table).copy()
    for (of, name), values in changed.items():
        if of == table:
            frame[name] = pd.array(values, dtype="str") if values.dtype == object else values.copy()
    return frame


class OpenModel:
    """Of a checked network, which is never changed. Rows go by their positions, and values must be valid."""

    def __init__(
        self,
        network: Network,
        accuracy: float | None = None,
        *,
        true_power: bool = True,
        warm_start: bool = False,
        engine: str = "epanet",
        stated: Network | None = None,
    ) -> None:
        self.original, self.original_accuracy = Version(network, network if stated is None else stated), accuracy
        self._true_power, self.warm_start = true_power, warm_start
        self.engine_name, self._has_library = engine, engine_used(engine) != IN_HOUSE
        self._engine: HeldEngine | None = None
        # Whether a run is between two steps, and how often the model has been changed at such a time.
        self.running, self.changes_in_runs = False, 0
        self._load(self.original)

    def _load(self, version: Version) -> None:
        self.close()
        network, self.accuracy = version.base, self.original_accuracy
        if self.accuracy is not None and network.options.accuracy != self.original.base.options.accuracy:
            self.accuracy = min(max(network.options.accuracy, TIGHTEST), LOOSEST)
        self.version, self.topology = version, Topology.of(network)
        self.ground: Floats = elevations(network)
        self._verifier: Verifier | None = None
        self._system: System | None = None
        self._stale = self._resized = False

    def close(self) -> None:
        """Free the engine. It is opened again if it is needed."""
        if self._engine:
            self._engine.close()
        self._engine = None

    @property
    def engine(self) -> HeldEngine | None:
        """None if the Hardy Cross solver was chosen, or there is no EPANET library."""
        if self._engine is None and self._has_library:
            from inptools.engines.held_engine import HeldEngine

            self._engine = HeldEngine(
                self.version.network,
                self.topology,
                self.accuracy,
                true_power=self._true_power,
                warm_start=self.warm_start,
            )
        return self._engine

    @property
    def engine_version(self) -> str:
        return engine.version if (engine := self.engine) else HardyCrossSource.version

    @property
    def system(self) -> System:
        """The equations of the model as it now is."""
        if not (
            self._system and self._system.network is self.version.network and self._system.topology is self.topology
        ):
            with np.errstate(all="ignore"):
                self._system = System(self.version.network, self.topology)
        return self._system

    @property
    def verifier(self) -> Verifier:
        """It checks the present values, although the tables of its system's network may be older."""
        if self._verifier is None or self._stale:
            old = self._verifier
            with np.errstate(all="ignore"):
                # It has a system of its own, since that is changed in place.
                self._verifier = Verifier(System(self.version.network, self.topology))
            if old and old.last:
                self._verifier.accept(old.last)
        elif self._resized:
            self._verifier.read_sizes(self.version.column)
        self._stale = self._resized = False
        return self._verifier

    def change(self, table: str, name: str, rows: list[int], values: list[Any]) -> None:
        """Give the rows of a column new values. If that is refused, nothing changes."""
        key, column = (table, name), self.version.column(table, name).copy()
        for row, value in zip(rows, values, strict=True):
            column[row] = value
        version = self.version.replacing({**self.version.changed, key: column})
        if not self._is_quick(key, rows, version):
            self.replace(version.stated_copy(), f"{table}.{name}")
            return
        before, self.version = self.version, version
        self.changes_in_runs += self.running
        first = self.topology.span[table].start
        if key in _SIZES:
            self._resize(key, first, rows, values)
        elif key in _STATES:
            for row in rows:
                self._command(key, first + row, row)
        else:
            self._set_nodes(key, first, rows, values, before)

    def replace(self, network: Network, what: str) -> None:
        """Take up another network with the same elements. `what` names the values that differ."""
        if self.running:
            message = tr(
                "{what} cannot be changed like this between the steps of a run. Change it before the run, or finish"
                " the run first."
            )
            raise input_error("not-between-steps", message.format(what=what))
        stated, network = tidied_and_checked(network)
        refuse_endless(network, quality=False)
        self._load(Version(network, stated))

    def reset(self) -> None:
        if self.version.base is not self.original.base:
            self._load(self.original)
        original = self.version.replacing({})
        for (table, name), values in self.version.changed.items():
            own = original.column(table, name)
            rows = np.flatnonzero((values != own) & (own == own)).tolist()
            self.change(table, name, rows, own[rows].tolist())
        self.version = original

    def switches(self, table: str, name: str) -> bool:
        """Whether a value for this column now acts as a control, and so counts even if the table has it already."""
        return self.running and (table, name) in _STATES

    def move_link(self, link: int, start: int, end: int) -> None:
        """Make a link join two other nodes. `topology` follows, but the tables do not."""
        engine = self.engine
        self.topology = (
            engine.move_link(link, start, end) if engine else self.topology.with_link_moved(link, start, end)
        )
        self._stale = True

    def _is_quick(self, key: Column, rows: list[int], version: Version) -> bool:
        column = version.column
        if key == ("pipes", "length"):
            # The engine works out leaks from the lengths only once.
            return not (column("pipes", "leak_area")[rows].any() or column("pipes", "leak_expansion")[rows].any())
        if key == ("pipes", "status"):
            return "CV" not in (*column(*key)[rows], *self.version.column(*key)[rows])
        if key == ("valves", "setting"):
            return "GPV" not in column("valves", "type")[rows] and not np.isnan(column(*key)[rows]).any()
        if key == _LEVEL:
            low, level, high = (column("tanks", name)[rows] for name in ("min_level", "initial_level", "max_level"))
            # At a limit, the last digit decides whether the tank is full. Only a new file gives the same one.
            plain = (low < level) & (level < high) & (column("tanks", "diameter")[rows] > 0)
            return not self.running and bool(plain.all())
        return key in _SIZES or key in _STATES or key in _OF_NODES

    def _resize(self, key: Column, first: int, rows: list[int], values: list[float]) -> None:
        self._resized = True
        if engine := self._engine:
            name, losses = key[1], self.version.column(key[0], "minor_loss")
            for row, value in zip(rows, values, strict=True):
                engine.set_link(first + row, name, value)
                if name == "diameter" and losses[row]:
                    # The engine scales the old minor loss, so rounding would build up.
                    engine.set_link(first + row, "minor_loss", losses[row])
                if key[0] == "valves":
                    # Only a diameter makes it work out the loss of a PCV again during a run.
                    engine.set_link(first + row, "diameter", self.version.column("valves", "diameter")[row])

    def _command(self, key: Column, link: int, row: int) -> None:
        table, name = key
        status, setting = self.version.column(table, "status")[row], math.nan
        if table == "pumps":
            setting = self.version.column(table, "speed")[row]
        elif table == "valves" and self.version.column(table, "type")[row] != "GPV":
            setting = self.version.column(table, "setting")[row]
        start = _state(table, status, setting)
        # As with a control, a new speed starts a pump and a new setting frees a valve.
        now = start if name == "status" else _state(table, "ACTIVE", setting)
        if key == ("pumps", "status") and status == "OPEN" and not setting:
            now = False, 1.0
        if self._engine:
            self._engine.start_as(link, *start)
            if self.running:
                self._engine.switch(link, *now)
        if self._verifier:
            self._verifier.command(link, start, now if self.running else None)

    def _set_nodes(self, key: Column, first: int, rows: list[int], values: list[float], before: Version) -> None:
        if key == _HEAD:
            self.ground = self.ground.copy()
            self.ground[[first + row for row in rows]] = values
        # Under pressure-driven demand, only the junctions that ask for water have a law of their own.
        same_laws = key == _DEMAND and (
            self.version.base.options.demand_model != "PDA" or before.column(*key)[rows].all()
        )
        self._stale |= not same_laws
        try:
            for row, value in zip(rows, values, strict=True):
                if same_laws and self._verifier:
                    self._verifier.system.demands.set_base(row, value)
                if self._engine:
                    self._engine.set_node(first + row, key[1], value)
        except ToolkitError:
            # Rounding put a level outside its tank.
            self.close()


def _state(table: str, status: str, setting: float) -> tuple[bool, float]:
    """Whether a link is closed, and its speed or setting, as in `Commands` but in the model's units."""
    if table == "pumps":
        speed = 0.0 if status == "CLOSED" else setting
        return not speed, speed
    return status == "CLOSED", setting if status == "ACTIVE" else math.nan
