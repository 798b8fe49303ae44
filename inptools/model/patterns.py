"""Patterns: what they ask for at a given time, and giving a model a published demand pattern."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from statistics import fmean

import numpy as np

from inptools import data
from inptools.diagnostics import Place, did_you_mean, input_error
from inptools.messages import Message, joined, some_of, tr
from inptools.model.clock import DAY, HOUR, format_clock, format_hours
from inptools.model.network import Network
from inptools.model.recent import Recent
from inptools.model.schema import TABLES
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology


class Multipliers:
    """The factor of each of many elements that share a few patterns. A blank pattern is a steady 1."""

    def __init__(self, network: Network, patterns: Sequence[str]) -> None:
        number = {id: position for position, id in enumerate(dict.fromkeys(patterns))}
        self._which = np.array([number[id] for id in patterns], dtype=np.intp)
        lists = [network.patterns.get(id) or [1.0] for id in number]
        # All patterns end to end, with the length of each and where it starts.
        self._factors = np.concatenate([*lists, []], dtype=float)
        self._lengths = np.array([len(factors) for factors in lists], dtype=np.int64)
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._times, self._cycle = network.times.effective(), math.lcm(*map(len, lists))

    def period(self, time: int) -> int:
        """Its number within the cycle after which all the patterns repeat."""
        return (time + self._times.pattern_start) // self._times.pattern_step % self._cycle

    def at(self, time: int) -> Floats:
        return self._factors.take(self._starts + self.period(time) % self._lengths).take(self._which)


class DemandSchedule:
    """What consumers ask for at each node, summed over its categories."""

    def __init__(self, network: Network, topology: Topology) -> None:
        junctions, extra, options = network.junctions, network.extra_demands, network.options
        tables, others = (junctions, extra), [topology.node_number[id] for id in texts(extra["junction"])]
        self._node = np.concatenate([np.arange(len(junctions)), np.array(others, dtype=np.intp)])
        self._scale = options.demand_multiplier
        # An absurd demand becomes infinite, and the run then says that it has no answer.
        with np.errstate(over="ignore"):
            self._base = np.concatenate([floats(table["demand"]) for table in tables]) * self._scale
        patterns = [id or options.pattern for table in tables for id in texts(table["pattern"])]
        self._multipliers, self._nodes = Multipliers(network, patterns), len(topology.node_ids)
        self._by_period = Recent[int, Floats](self._nodes)

    def set_base(self, junction: int, demand: float) -> None:
        """Change the base demand of a junction's first category."""
        self._base[junction] = demand * self._scale
        self._by_period.clear()

    def at(self, time: int) -> Floats:
        if (found := self._by_period.get(period := self._multipliers.period(time))) is None:
            with np.errstate(over="ignore", invalid="ignore"):
                asked = self._base * self._multipliers.at(time)
            found = self._by_period.keep(period, np.bincount(self._node, asked, self._nodes).astype(float, copy=False))
        return found


DEFAULT = "cipta-karya-1994"
NONE = "none"
# The code of the note that a reader leaves when it assumed a pattern.
ASSUMED = "default-pattern"
_DEMAND_TABLES = ("junctions", "extra_demands")
_SHORTEST_STEP = 60
_STEADY = "steady"


def pattern_names() -> list[str]:
    return [*data.load("patterns"), NONE]


def with_pattern(network: Network, name: str) -> Network:
    """A copy in which every consumer follows the named load factor, or draws its base demand if that is `none`.

    Inflows (negative demands) and all other patterns keep their timing. A snapshot becomes a day long.
    """
    known = pattern_names()
    if name.lower() not in known:
        message = tr('there is no pattern "{name}".{hint} Use {names}.')
        message = message.format(name=name, hint=did_you_mean(name, known), names=", ".join(known))
        raise input_error("unknown-pattern", message)
    name, network = name.lower(), network.copy()
    place, before, old_default = Place(network.origin.file), _mean_draw(network), network.options.pattern
    own = _release_consumers(network)
    network.diagnostics = [found for found in network.diagnostics if found.code != ASSUMED]
    said = [tr("every demand {does}", does=set_default(network, name))]
    if own:
        said.append(tr("That replaces the pattern named at {names}.", names=some_of(own)))
    if name != NONE and not network.times.duration:
        network.times.duration = DAY
        said.append(tr("The model was a snapshot, and now runs for 24 h."))
    if old_default in known and not is_used(network, old_default):
        network.patterns.pop(old_default, None)
    network.diagnostics.append(place.note("pattern-applied", joined(said)))
    after = _mean_draw(network)
    if not math.isclose(before, after, rel_tol=0.02):
        message = tr(
            "the mean demand goes from {before:.5g} to {after:.5g} {unit}, because the model's own patterns do"
            " not average 1. Check that its base demands are daily means."
        ).format(before=before, after=after, unit=network.units.label("flow"))
        network.diagnostics.append(place.warning("pattern-changes-demand", message))
    return network


def set_default(network: Network, name: str) -> Message:
    """Make a published pattern, or `none`, that of consumers that name none. Says what was done, as a predicate."""
    id, said = ("", tr("is steady at its base value.")) if name == NONE else _add_load_factor(network, name)
    if inflows := set_own_default(network, id):
        said += " " + tr(
            "The inflow (negative demand) at {names} does not follow it, and is unchanged.", names=some_of(inflows)
        )
    return said


def set_own_default(network: Network, id: str) -> list[str]:
    """Make one of the model's patterns the default. Gives the junctions whose inflows were kept as they were."""
    old, network.options.pattern = network.options.pattern, id
    return _pin_inflows(network, old) if id != old else []


def add_named(network: Network, name: str) -> str:
    """Add a published pattern, or a steady one for `none`, and give its id."""
    return add_values(network, _STEADY, [1.0]) if name == NONE else _add_load_factor(network, name)[0]


def _add_load_factor(network: Network, name: str) -> tuple[str, Message]:
    """Gives the new pattern's id, and a predicate that describes it."""
    entry, times = data.load("patterns")[name], network.times
    factors: list[float] = entry["factors"]
    old_step = times.effective().pattern_step
    # The time of day at which every pattern's first period begins.
    offset = (times.start_clock - times.pattern_start) % DAY
    step = math.gcd(old_step, HOUR, offset)
    if step < min(_SHORTEST_STEP, old_step):
        message = tr(
            "hourly factors do not fit a pattern step of {time} that starts at {other}. Make the step and the"
            " start times whole minutes."
        ).format(time=format_hours(old_step), other=format_hours(offset))
        raise input_error("pattern-does-not-fit", message, Place(network.origin.file))
    peak = max(factors)
    said = tr("follows {name} ({origin}), which peaks at {peak} from {time}.")
    said = said.format(name=name, origin=entry["origin"], peak=peak, time=format_clock(factors.index(peak) * HOUR))
    if step != old_step:
        split_periods(network, step)
        said += " " + tr(
            "The pattern step goes from {time} to {other}; other patterns repeat their values to keep their timing."
        ).format(time=format_hours(old_step), other=format_hours(step))
    values = [factors[(start + offset) % DAY // HOUR] for start in range(0, DAY, step)]
    id = add_values(network, name, values)
    if id != name:
        said += " " + tr('Its id is "{id}", as the model has another "{name}".', id=id, name=name)
    return id, said


def is_used(network: Network, pattern: str) -> bool:
    columns = (network.table(t.name)[a.name] for t in TABLES.values() for a in t.attributes if a.refers_to == "pattern")
    return pattern in (network.options.pattern, network.energy.pattern) or any((c == pattern).any() for c in columns)


def free_id(wanted: str, taken: Container[str]) -> str:
    """`wanted`, or the first of `wanted-2`, `wanted-3` and so on that is not taken."""
    id, count = wanted, 1
    while id in taken:
        count += 1
        id = f"{wanted}-{count}"
    return id


def add_values(network: Network, name: str, values: list[float]) -> str:
    """Add a pattern and give its id, which is `name` unless a different pattern has that."""
    id = free_id(name, {id for id, other in network.patterns.items() if other != values})
    network.patterns[id] = values
    return id


def split_periods(network: Network, step: int) -> None:
    """Shorten the pattern step to a divisor of it. Patterns repeat their values to keep their timing."""
    times = network.times.effective()
    for values in network.patterns.values():
        values[:] = [value for value in values for _ in range(times.pattern_step // step)]
    # A report step of 0 would follow the pattern step.
    network.times.report_step, network.times.pattern_step = times.report_step, step


def _release_consumers(network: Network) -> list[str]:
    """Blank the pattern of every positive demand, and give the junctions that had one."""
    demands = network.all_demands()
    own = demands.loc[(demands["demand"] > 0) & (demands["pattern"] != ""), "junction"]
    for name in _DEMAND_TABLES:
        table = network.table(name)
        table.loc[table["demand"] > 0, "pattern"] = ""
    return list(dict.fromkeys(own))


def _pin_inflows(network: Network, old_default: str) -> list[str]:
    """A spring or a well does not follow the consumers' day: name the pattern that it had by default."""
    demands = network.all_demands()
    inflows = demands.loc[(demands["demand"] < 0) & (demands["pattern"] == ""), "junction"]
    if len(inflows):
        pattern = old_default if old_default in network.patterns else add_named(network, NONE)
        for name in _DEMAND_TABLES:
            table = network.table(name)
            table.loc[(table["demand"] < 0) & (table["pattern"] == ""), "pattern"] = pattern
    return list(dict.fromkeys(inflows))


def _mean_draw(network: Network) -> float:
    means = {id: fmean(values) for id, values in network.patterns.items() if values}
    demands = network.all_demands()
    pairs = zip(demands["demand"], demands["pattern"], strict=True)
    total: float = sum(base * means.get(id or network.options.pattern, 1.0) for base, id in pairs if base > 0)
    return total * network.options.demand_multiplier
