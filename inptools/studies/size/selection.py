"""Which pipes to size, and a model in which those with no diameter can be run."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, did_you_mean, errors_in, input_error, raise_errors
from inptools.model.network import Network
from inptools.model.tables import Flags, texts

Names = str | Iterable[str] | None

_NO_DIAMETERS = 'the pipes need a column "Inside diameter"'
# In feet: a usual size, so that the checks of a model see no slip in it.
_STAND_IN = 0.5


def blank_diameters(network: Network) -> Flags:
    blank: Flags = pd.isna(network.pipes["diameter"]).to_numpy()
    return blank


def unreadable(network: Network) -> list[Diagnostic]:
    """The errors in reading a model that sizing does not make up for. A cell that is no number is not blank."""
    return [error for error in network.origin.unread if not error.message.startswith(_NO_DIAMETERS)]


def without_blanks(network: Network) -> Network:
    """A copy in which a blank diameter has a stand-in, and is no longer an error."""
    blank, model = blank_diameters(network), network.copy()
    if blank.any():
        model.pipes.loc[blank, "diameter"] = _STAND_IN * network.units.scale("diameter")
        model.origin = copy.copy(network.origin)
        model.origin.unread = unreadable(network)
        errors = set(errors_in(network.diagnostics))
        model.diagnostics = [found for found in network.diagnostics if found not in errors]
    return model


def choose(network: Network, blank: Flags, pipes: Names, tags: Names, everything: bool) -> Flags:
    """Those that are named or tagged, and the blank ones. With none of these, all."""
    ids, labels = texts(network.pipes.index), [tag.casefold() for tag in texts(network.pipes["tag"])]
    chosen, errors = blank.copy(), []
    position = {id: number for number, id in enumerate(ids)}
    for id in _listed(pipes, position):
        if id in position:
            chosen[position[id]] = True
        else:
            errors.append(NOWHERE.error("unknown-reference", f'"{id}" is not a pipe.{did_you_mean(id, ids)}'))
    for tag in _listed(tags, set(texts(network.pipes["tag"]))):
        tagged = np.array([label == tag.casefold() for label in labels], dtype=bool)
        chosen |= tagged
        if not tagged.any():
            hint = did_you_mean(tag, set(texts(network.pipes["tag"])) - {""})
            errors.append(NOWHERE.error("unknown-reference", f'no pipe has the tag "{tag}".{hint}'))
    raise_errors(errors)
    if everything or (pipes is None and tags is None and not blank.any()):
        chosen[:] = True
    if not chosen.any():
        raise input_error("usage", "there is no pipe to size.")
    return chosen


def _listed(names: Names, known: dict[str, int] | set[str]) -> list[str]:
    """Commas part names, except in a name that has one."""
    given = [] if names is None else [names] if isinstance(names, str) else list(map(str, names))
    return [part for name in given for part in ([name] if name in known else map(str.strip, name.split(","))) if part]
