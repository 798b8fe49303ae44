"""`size`: the least-cost commercial diameters that meet an audit's criteria."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.engines.run import Run
from inptools.formats.catalogue.reading import Source, read_catalogue
from inptools.model.clock import parse_duration
from inptools.model.load_patterns import with_pattern
from inptools.model.network import Network, place_of
from inptools.model.tables import Flags, floats
from inptools.studies.audit.criteria import Criteria, Given, gather_criteria
from inptools.studies.audit.scene import Scene
from inptools.studies.audit.study import Progress
from inptools.studies.size.designing import Designer, Tried
from inptools.studies.size.offers import Market, laid
from inptools.studies.size.result import Sizing
from inptools.studies.size.selection import Names, blank_diameters, choose, without_blanks
from inptools.studies.size.targets import Targets, key
from inptools.tabular.files import PathLike

TIME_LIMIT = 60


@dataclass(frozen=True)
class Request:
    """The arguments of `size`, and a demand pattern that is for the runs alone."""

    catalogue: Source | None = None
    pipes: Names = None
    tags: Names = None
    all_pipes: bool = False
    upgrade: bool = False
    time_limit: float | str | None = TIME_LIMIT
    seed: int = 0
    duration: float | str | None = None
    accuracy: float | None = None
    pattern: str | None = None
    correct: bool = True


def size(
    network: Network,
    catalogue: Source | None = None,
    *,
    criteria: PathLike | None = None,
    pipes: Names = None,
    tags: Names = None,
    all_pipes: bool = False,
    upgrade: bool = False,
    time_limit: float | str | None = TIME_LIMIT,
    seed: int = 0,
    all_junctions: bool | None = None,
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
    progress: Progress | None = None,
    **limits: Given,
) -> Sizing:
    """Choose the cheapest sizes from `catalogue` that meet the criteria at every step of a run.

    `catalogue` is a spreadsheet, a DataFrame, or `pvc`, `hdpe` or `steel`. `criteria` and `limits` are as for `audit`;
    with `limits` alone, of the default criteria only the least pressure is held. The pipes to size are those in
    `pipes`, with one of `tags` or with no diameter, or else all. With `upgrade`, a pipe may be kept at no cost.

    The search ends by `time_limit`, in seconds, and `progress` is told the seconds spent and allowed. A design is
    `feasible` only if a verified run confirms it. That run is corrected as in `simulate`, unless `correct` is False.

    >>> net = Network()
    >>> net.add_reservoir("R", head=50)
    >>> net.add_junction("J", elevation=30, demand=2)
    >>> net.add_pipe("P", "R", "J", length=500, diameter=300, roughness=140)
    >>> size(net, "hdpe", min_pressure=10).pipes.loc["P", "size"]
    'HDPE 63 PN10'
    """
    if not isinstance(network, Network):
        raise TypeError(f"size takes a Network, not {type(network).__name__}. For a file: size(inptools.read(path)).")
    request = Request(catalogue, pipes, tags, all_pipes, upgrade, time_limit, seed, duration, accuracy, correct=correct)
    return design(network, request, gather_criteria(criteria, all_junctions, limits), criteria is not None, progress)


def design(
    network: Network, request: Request, criteria: Criteria, all_chosen: bool, progress: Progress | None
) -> Sizing:
    """`size`, with criteria that are already read. `all_chosen` says that they were named, and are no default."""
    seconds, blank, filled = _seconds(request.time_limit), blank_diameters(network), without_blanks(network)
    if request.seed < 0:
        raise input_error("usage", f"the seed must be 0 or more, not {request.seed}.")
    loaded = with_pattern(filled, request.pattern) if request.pattern else filled
    run = Run(loaded, duration=request.duration, accuracy=request.accuracy, quality=False)
    said: list[Diagnostic] = []
    catalogue = None if request.catalogue is None else read_catalogue(request.catalogue, run.network.units, said)
    sized = choose(run.network, blank, request.pipes, request.tags, request.all_pipes or _is_open_upgrade(request))
    market = Market(run.network, np.flatnonzero(sized), catalogue, ~blank & request.upgrade)
    targets = Targets(Scene(run.network, run.topology), criteria, all_chosen, sized, upgrade=request.upgrade)
    designer = Designer(market, targets, criteria, request.accuracy, correct=request.correct)
    best = designer.best(request.seed, seconds, progress)

    if market.objective != "price":
        least = "the volume of the pipes' walls" if market.objective == "wall" else "diameter squared times length"
        message = f"there are no prices, so pipe material is minimised, as {least}. A catalogue can give prices."
        said.append(Place(place_of(network, "options").file).note("no-prices", message))
    if market.is_rated and run.network.pipes["rating"].iloc[market.pipes].notna().any():
        message = "a pipe that has a rating takes no lower class, where the catalogue has one so high."
        said.append(Place(place_of(network, "options").file).note("kept-rating", message))
    unmet = [
        (*key(found), found.worst, found.limit, found.unit, designer.reasons.get(key(found), found.message))
        for found in best.breaches
    ]
    return Sizing(
        best.meets(set()),
        float(f"{best.cost:.12g}"),
        market.objective,
        _schedule(market, best, blank, request.upgrade),
        pd.DataFrame(unmet, columns=["rule", "element", "worst", "limit", "unit", "reason"]),
        laid(filled, market.pipes, best.design),
        best.audit,
        targets.held,
        best.proven and not unmet,
        designer.stopped,
        [*said, *best.audit.diagnostics],
        _catalogue=market.name,
        _is_upgrade=request.upgrade,
        _evaluations=designer.evaluations,
        _chosen=frozenset(targets.chosen),
    )


def _is_open_upgrade(request: Request) -> bool:
    """An extension with blank diameters may call for replacements anywhere."""
    return request.upgrade and request.pipes is None and request.tags is None


def _seconds(limit: float | str | None) -> float:
    if limit is None:
        return math.inf
    try:
        seconds = float(limit)
    except ValueError:
        seconds = parse_duration(limit)
    if not seconds > 0:
        raise input_error("usage", f"the time limit must be more than 0, not {limit}. Write it like 30 or 5min.")
    return seconds


def _schedule(market: Market, best: Tried, blank: Flags, is_upgrade: bool) -> pd.DataFrame:
    new, is_blank = best.network.pipes.iloc[market.pipes], blank[market.pipes]
    old = floats(market.network.pipes["diameter"])[market.pipes]
    laying = np.where(is_blank | (not is_upgrade), "lay", "replace")
    columns = {
        "action": np.where([size is None for size in best.design], "keep", laying),
        "size": [size.name if size else "" for size in best.design],
        "diameter": new["diameter"],
        "old_diameter": np.where(is_blank, np.nan, old),
        "roughness": new["roughness"],
        "rating": [size.rating if size else math.nan for size in best.design],
        "length": market.length,
        "cost": market.length * [size.price if size else 0.0 for size in best.design],
    }
    return pd.DataFrame(columns, index=new.index.rename("pipe"))
