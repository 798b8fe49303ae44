"""Base demands over all their categories: their totals, scaling them, and adding to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from inptools.diagnostics import NOWHERE, did_you_mean, input_error
from inptools.messages import some_of, tr
from inptools.model.checks import writable
from inptools.model.conversion import tidy
from inptools.model.editing import unknown_id
from inptools.model.network import Network
from inptools.model.tables import Flags, floats, texts
from inptools.model.values import coerce

Names = str | Iterable[str] | None
# Base demands by junction, pattern and category.
Demands = Mapping[tuple[str, str, str], float]


def listed(names: str | Iterable[str]) -> list[str]:
    """One name or many, as a list of text."""
    return [coerce(name, "") for name in ([names] if isinstance(names, str | int) else names)]


def base_demands(network: Network) -> pd.Series[float]:
    model = writable(network)
    totals = model.all_demands().groupby("junction")["demand"].sum()
    return totals.reindex(model.junctions.index)


def matching(values: list[str], names: str | Iterable[str], column: str) -> Flags:
    """Which of a column's values are among `names`. A name that matches nothing is a slip, and is refused."""
    known, wanted = set(values), listed(names)
    for name in wanted:
        if name not in known:
            if column == "id":
                raise unknown_id("node", name, known)
            message = tr('nothing has the {column} "{name}".', column=column, name=name)
            raise input_error("unknown-reference", message + did_you_mean(name, known))
    return np.asarray(pd.Index(values, dtype=object).isin(wanted))


def scale_demands(
    network: Network, factor: float, junctions: Names, zone: Names, tag: Names, category: Names, inflows: bool
) -> None:
    if not isinstance(factor, int | float | np.number) or not 0 <= factor < math.inf:
        message = tr('the factor is "{value}", but must be a number, 0 or more.', value=str(factor))
        raise input_error("bad-value", message)
    model = writable(network)
    demands, nodes = model.all_demands(), model.junctions
    chosen = np.ones(len(nodes), dtype=bool)
    if junctions is not None:
        ids = listed(junctions)
        matching(model.node_ids, ids, "id")
        chosen &= nodes.index.isin(ids)
    for column, names in (("zone", zone), ("tag", tag)):
        if names is not None:
            chosen &= matching(texts(nodes[column]), names, column)
    rows, base = demands["junction"].isin(nodes.index[chosen]).to_numpy(), floats(demands["demand"]).copy()
    if category is not None:
        rows = rows & matching(texts(demands["category"]), category, "category")
    if not inflows and (kept := list(dict.fromkeys(demands["junction"][rows & (base < 0)]))):
        message = tr("the inflow (negative demand) at {names} is not scaled. Give inflows=True to scale it too.")
        network.diagnostics.append(NOWHERE.note("edit-assumed", message.format(names=some_of(kept))))
    rows = rows & ((base != 0) if inflows else (base > 0))
    if not rows.any():
        message = tr("no demand matches, so nothing is scaled. Check the junctions, zone, tag and category.")
        network.diagnostics.append(NOWHERE.warning("no-effect", message))
    elif factor != 1:
        base[rows] = [tidy(value * factor) for value in base[rows].tolist()]
        network.junctions["demand"], network.extra_demands["demand"] = base[: len(nodes)], base[len(nodes) :]


def add_demands(network: Network, added: Demands) -> None:
    """Add base demands to a tidy network. Each joins the row of its pattern and category, or else gets a new row."""
    demands, count = network.all_demands(), len(network.junctions)
    keys = list(zip(*(texts(demands[column]) for column in ("junction", "pattern", "category")), strict=True))
    base: list[float] = floats(demands["demand"]).tolist()
    # An inflow keeps its own row, because pressure-driven demand and scaling treat it differently.
    row_of = {(key, value < 0): row for row, (key, value) in enumerate(zip(keys, base, strict=True)) if value}
    blank = {key[0]: row for row, key in enumerate(keys[:count]) if not base[row] and not key[2]}
    for key, value in added.items():
        if not value:
            continue
        if (row := row_of.get((key, value < 0))) is not None:
            base[row] = tidy(base[row] + value)
        elif (row := blank.pop(key[0], None)) is not None:
            keys[row], base[row] = key, tidy(value)
        else:
            keys.append(key)
            base.append(tidy(value))
    rows = pd.DataFrame(keys, columns=["junction", "pattern", "category"], dtype="str").assign(demand=base)
    for column in ("demand", "pattern", "category"):
        network.junctions[column] = rows[column].array[:count]
    network.extra_demands = rows[list(network.extra_demands.columns)].iloc[count:].reset_index(drop=True)
