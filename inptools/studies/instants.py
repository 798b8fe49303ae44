"""What fire flow and criticality share: a snapshot that is solved afresh may differ from the run."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from inptools.criteria.measures import figure
from inptools.diagnostics import Diagnostic
from inptools.engines.instant_solver import SolveLog
from inptools.engines.snapshot import Snapshot
from inptools.messages import Message, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.steps import Step
from inptools.model.tables import Flags, floats, texts

# In feet. EPANET's clock can leave a film of water in a tank that has run dry, which would then feed any draw.
_FILM = 0.01
# In feet: more than a loose accuracy explains.
_OTHER_STATE = 3.0


def drain_films(model: Network) -> list[str]:
    """Put the tanks that are as good as empty at their minimum level, and name them."""
    tanks = model.tanks
    level, minimum = floats(tanks["initial_level"]), floats(tanks["min_level"])
    # To EPANET, a tank with no area is a reservoir.
    holds_water = (floats(tanks["diameter"]) > 0) | (tanks["volume_curve"] != "").to_numpy()
    empty = holds_water & (level - minimum < _FILM * model.units.scale("length"))
    model.tanks = tanks.assign(initial_level=np.where(empty, minimum, level))
    return texts(tanks.index[empty])


def after_run(state: Snapshot, own: list[Diagnostic], log: SolveLog) -> list[Diagnostic]:
    """The run's diagnostics, a study's `own`, and those of its solves. Of two on one thing, the study's stands."""
    of_solves = log.diagnostics()
    # After time 0, a correction of the run is another matter than one of the solves, even at the same place.
    reported = {(found.code, found.where) for found in (*own, *(() if state.time else of_solves))}
    return [*(found for found in state.diagnostics if (found.code, found.where) not in reported), *own, *of_solves]


def gap_from_run(state: Snapshot, fresh: Step, checked: Flags) -> Message | None:
    """A sentence on the `checked` junction whose pressure in `fresh` is furthest from the run's own, if that is far."""
    count, units, in_run = len(checked), state.network.units, state.step
    apart = np.where(checked & ~(fresh.cut_off | in_run.cut_off)[:count], abs(fresh.head - in_run.head)[:count], 0)
    if state.rules_applied or not apart.max() > _OTHER_STATE * units.scale("length"):
        return None
    return tr("solved afresh, the pressure at junction {id} is {gap} {unit} from the run's own at {time} h.").format(
        id=state.network.junctions.index[int(apart.argmax())],
        gap=figure(apart.max() * units.pressure_per_head),
        unit=units.label("pressure"),
        time=format_hours(state.time),
    )


def chosen_rows(table: pd.DataFrame, given: str | Iterable[str] | None) -> tuple[list[int], list[str]]:
    """Return the positions of the given ids, by default all, and the ids that are not in the table."""
    number = {id: position for position, id in enumerate(texts(table.index))}
    ids = number if given is None else dict.fromkeys([given] if isinstance(given, str) else map(str, given))
    return [number[id] for id in ids if id in number], [id for id in ids if id not in number]
