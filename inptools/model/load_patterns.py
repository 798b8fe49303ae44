"""Published daily load factors, laid on a model so that each hour falls at its time of day."""

from __future__ import annotations

import math
from collections.abc import Container
from statistics import fmean

from inptools import data
from inptools.diagnostics import Place, did_you_mean, input_error
from inptools.messages import some_of
from inptools.model.clock import DAY, HOUR, format_clock, format_hours
from inptools.model.network import Network
from inptools.model.schema import TABLES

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
        message = f'there is no pattern "{name}".{did_you_mean(name, known)} Use {", ".join(known)}.'
        raise input_error("unknown-pattern", message)
    name, network = name.lower(), network.copy()
    place, before, old_default = Place(network.origin.file), _mean_draw(network), network.options.pattern
    own = _release_consumers(network)
    network.diagnostics = [found for found in network.diagnostics if found.code != ASSUMED]
    said = [f"every demand {set_default(network, name)}"]
    if own:
        said.append(f"That replaces the pattern named at {some_of(own)}.")
    if name != NONE and not network.times.duration:
        network.times.duration = DAY
        said.append("The model was a snapshot, and now runs for 24 h.")
    if old_default in known and not is_used(network, old_default):
        network.patterns.pop(old_default, None)
    network.diagnostics.append(place.note("pattern-applied", " ".join(said)))
    after = _mean_draw(network)
    if not math.isclose(before, after, rel_tol=0.02):
        message = (
            f"the mean demand goes from {before:.5g} to {after:.5g} {network.units.label('flow')}, because the"
            " model's own patterns do not average 1. Check that its base demands are daily means."
        )
        network.diagnostics.append(place.warning("pattern-changes-demand", message))
    return network


def set_default(network: Network, name: str) -> str:
    """Make a published pattern, or `none`, that of consumers that name none. Says what was done, as a predicate."""
    id, said = ("", "is steady at its base value.") if name == NONE else _add_load_factor(network, name)
    if inflows := set_own_default(network, id):
        said += f" The inflow (negative demand) at {some_of(inflows)} does not follow it, and is unchanged."
    return said


def set_own_default(network: Network, id: str) -> list[str]:
    """Make one of the model's patterns the default. Gives the junctions whose inflows were kept as they were."""
    old, network.options.pattern = network.options.pattern, id
    return _pin_inflows(network, old) if id != old else []


def add_named(network: Network, name: str) -> str:
    """Add a published pattern, or a steady one for `none`, and give its id."""
    return add_values(network, _STEADY, [1.0]) if name == NONE else _add_load_factor(network, name)[0]


def _add_load_factor(network: Network, name: str) -> tuple[str, str]:
    """Gives the new pattern's id, and a predicate that describes it."""
    entry, times = data.load("patterns")[name], network.times
    factors: list[float] = entry["factors"]
    old_step = times.effective().pattern_step
    # The time of day at which every pattern's first period begins.
    offset = (times.start_clock - times.pattern_start) % DAY
    step = math.gcd(old_step, HOUR, offset)
    if step < min(_SHORTEST_STEP, old_step):
        message = (
            f"hourly factors do not fit a pattern step of {format_hours(old_step)} that starts at"
            f" {format_hours(offset)}. Make the step and the start times whole minutes."
        )
        raise input_error("pattern-does-not-fit", message, Place(network.origin.file))
    peak = max(factors)
    said = f"follows {name} ({entry['origin']}), which peaks at {peak} from {format_clock(factors.index(peak) * HOUR)}."
    if step != old_step:
        split_periods(network, step)
        said += (
            f" The pattern step goes from {format_hours(old_step)} to {format_hours(step)};"
            " other patterns repeat their values to keep their timing."
        )
    values = [factors[(start + offset) % DAY // HOUR] for start in range(0, DAY, step)]
    id = add_values(network, name, values)
    if id != name:
        said += f' Its id is "{id}", as the model has another "{name}".'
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
