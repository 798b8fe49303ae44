"""A search among the states of valves and gates, for an instant whose states go round in a circle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from inptools.hardycross.states import Modes, States

# A pump near the top of its curve may come back to a state once, on its way to the answer.
_VISITS = 2


class StateSearch:
    """Chooses the next states to try. One serves for as long as the commands stay the same.

    At first every contradicted link changes at once, which is quickest and nearly always ends. If the states repeat,
    the search goes depth first through single changes, and tries no set of states twice.
    """

    def __init__(self, states: States) -> None:
        self._states = states
        self._visits: Counter[bytes] = Counter()
        self._untried: list[Iterator[Modes]] = []
        self._unlikely: list[Iterator[Modes]] = []
        self.has_begun = False

    def after(self, wanted: Modes, *, solved: bool) -> Modes | None:
        """The states to try after the present ones, whose flows call for `wanted`. None if all have been tried."""
        present = self._states.mode.copy()
        if not self.has_begun:
            self._visits[wanted.tobytes()] += 1
            if self._visits[wanted.tobytes()] <= _VISITS and (solved or (wanted != present).any()):
                return wanted
            self.has_begun = True
            self._visits.clear()
            self._states.allow_top_of_curves()
            # With that allowed, the present states may be right after all.
            if solved:
                return present
        self._visits[present.tobytes()] += 1
        self._untried.append(self._called_for(present, wanted))
        self._unlikely.insert(0, self._others(present, wanted))
        for stack in (self._untried, self._unlikely):
            while stack:
                for modes in stack[-1]:
                    if not self._visits[modes.tobytes()]:
                        self._visits[modes.tobytes()] += 1
                        return modes
                stack.pop()
        return None

    def _called_for(self, present: Modes, wanted: Modes) -> Iterator[Modes]:
        links = np.flatnonzero(wanted != present)
        for link in links[np.argsort(self._states.changes[links], kind="stable")]:
            yield _changed(present, link, wanted[link])
        yield wanted

    def _others(self, present: Modes, wanted: Modes) -> Iterator[Modes]:
        """Changes that no flow calls for: of the contradicted links first, and then of the most restless."""
        states = self._states
        links = np.flatnonzero((wanted != present) | (states.changes > 0))
        for link in links[np.lexsort((-states.changes[links], wanted[links] == present[links]))]:
            for mode in states.choices(link):
                yield _changed(present, link, mode)


def _changed(modes: Modes, link: int, mode: int) -> Modes:
    modes = modes.copy()
    modes[link] = mode
    return modes
