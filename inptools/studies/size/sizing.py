"""What sizing gives: the pipes' sizes, their cost, and the audit that confirms them."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from inptools.criteria.measures import figure
from inptools.criteria.model_arrays import ModelArrays
from inptools.criteria.presets import Criteria, Given, gather_criteria
from inptools.criteria.rules import RULES
from inptools.diagnostics import Diagnostic, Place, counted, input_error
from inptools.engines.run import Run
from inptools.formats.catalogue.reading import Source, read_catalogue
from inptools.model import display
from inptools.model.clock import parse_duration
from inptools.model.network import Network, place_of
from inptools.model.patterns import with_pattern
from inptools.model.schema import TABLES
from inptools.model.tables import Flags, floats
from inptools.studies.audit import Audit, Progress
from inptools.studies.run_summary import correction_lines
from inptools.studies.size.designer import IF_CHOSEN, AuditedDesign, Designer, Targets, key
from inptools.studies.size.pipe_options import Names, SizeSelector, blank_diameters, choose, with_sizes, without_blanks
from inptools.tabular.files import PathLike


@dataclass(frozen=True, repr=False)
class Sizing:
    """The result of `size`. Print it for a short summary.

    `pipes` has a row for each pipe that was sized, and `network` is a copy of the model with those sizes. `audit` is
    a fresh audit of it. `feasible` says that it meets the rules in `held`; `unmet` says where it does not, and why.
    `cost` is money where `objective` is `price`, and the volume of the pipes' `wall` or `bore` where there are no
    prices. `proven` says that no design is cheaper. `stopped` is `time` or `interrupt` if the search was cut short.
    """

    feasible: bool
    cost: float
    objective: str
    pipes: pd.DataFrame
    unmet: pd.DataFrame
    network: Network
    audit: Audit
    held: list[str]
    proven: bool
    stopped: str
    diagnostics: list[Diagnostic]
    _catalogue: str = field(kw_only=True)
    _is_upgrade: bool = field(kw_only=True)
    _evaluations: int = field(kw_only=True)
    # The rules that someone chose, as against those that are on by default.
    _chosen: frozenset[str] = field(kw_only=True)

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` of the design's run were verified, and how many of them are `corrected`."""
        return self.audit.verification

    @property
    def _new(self) -> pd.DataFrame:
        return self.pipes[self.pipes["action"] != "keep"]

    def to_dict(self) -> dict[str, Any]:
        """The study's own keys of the object that `--json` prints."""
        units = self.audit.units
        new = self._new.reset_index()
        return {
            "feasible": self.feasible,
            "cost": self.cost,
            "diameters": self.pipes["diameter"].to_dict(),
            "objective": self.objective,
            "proven": self.proven,
            "stopped": self.stopped or None,
            "evaluations": self._evaluations,
            "verification": self.verification,
            "units": units | {"cost": "" if self.objective == "price" else f"{units['length']}3"},
            "held": {name: self.audit.criteria[name] for name in self.held},
            "pipes": new.astype(object).where(new.notna(), None).to_dict("records"),
            "unmet": self.unmet.to_dict("records"),
            "audit": {name: self.audit.to_dict()[name] for name in ("verdict", "findings")},
        }

    def _repr_html_(self) -> str:
        sizes = schedule(self)
        return display.card(
            headline(self),
            display.lines(*details(self)),
            display.table(list(self.unmet.columns), self.unmet.to_numpy().tolist(), where=".unmet"),
            display.table(list(sizes), list(zip(*sizes.values(), strict=True)), where=".pipes"),
            display.diagnostics(self.diagnostics),
            tone="good" if self.feasible else "bad",
        )

    def __repr__(self) -> str:
        return summary(self)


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
    notes: list[Diagnostic] = []
    catalogue = None if request.catalogue is None else read_catalogue(request.catalogue, run.network.units, notes)
    sized = choose(run.network, blank, request.pipes, request.tags, request.all_pipes or _is_open_upgrade(request))
    selector = SizeSelector(run.network, np.flatnonzero(sized), catalogue, ~blank & request.upgrade)
    targets = Targets(ModelArrays(run.network, run.topology), criteria, all_chosen, sized, upgrade=request.upgrade)
    designer = Designer(selector, targets, criteria, request.accuracy, correct=request.correct)
    best = designer.best(request.seed, seconds, progress)

    if selector.objective != "price":
        minimum = "the volume of the pipes' walls" if selector.objective == "wall" else "diameter squared times length"
        message = f"there are no prices, so pipe material is minimised, as {minimum}. A catalogue can give prices."
        notes.append(Place(place_of(network, "options").file).note("no-prices", message))
    if selector.is_rated and run.network.pipes["rating"].iloc[selector.pipes].notna().any():
        message = "a pipe that has a rating takes no lower class, where the catalogue has one so high."
        notes.append(Place(place_of(network, "options").file).note("kept-rating", message))
    unmet = [
        (*key(found), found.worst, found.limit, found.unit, designer.reasons.get(key(found), found.message))
        for found in best.breaches
    ]
    return Sizing(
        best.meets(set()),
        float(f"{best.cost:.12g}"),
        selector.objective,
        _schedule(selector, best, blank, request.upgrade),
        pd.DataFrame(unmet, columns=["rule", "element", "worst", "limit", "unit", "reason"]),
        with_sizes(filled, selector.pipes, best.design),
        best.audit,
        targets.held,
        best.proven and not unmet,
        designer.stopped,
        [*notes, *best.audit.diagnostics],
        _catalogue=selector.name,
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


def _schedule(selector: SizeSelector, best: AuditedDesign, blank: Flags, is_upgrade: bool) -> pd.DataFrame:
    new, is_blank = best.network.pipes.iloc[selector.pipes], blank[selector.pipes]
    old = floats(selector.network.pipes["diameter"])[selector.pipes]
    laying = np.where(is_blank | (not is_upgrade), "lay", "replace")
    columns = {
        "action": np.where([size is None for size in best.design], "keep", laying),
        "size": [size.name if size else "" for size in best.design],
        "diameter": new["diameter"],
        "old_diameter": np.where(is_blank, np.nan, old),
        "roughness": new["roughness"],
        "rating": [size.rating if size else math.nan for size in best.design],
        "length": selector.length,
        "cost": selector.length * [size.price if size else 0.0 for size in best.design],
    }
    return pd.DataFrame(columns, index=new.index.rename("pipe"))


_MOST_PIPES, _MOST_REPLACED, _MOST_UNMET = 12, 40, 6
_ENDINGS = {
    "time": "The search reached its time limit, so a longer one may find a cheaper design.",
    "interrupt": "The search was interrupted, and this is its best design so far.",
    "": "The search found nothing cheaper, which is no proof that there is none.",
}


def summary(sizing: Sizing, model: str = "") -> str:
    verdict = f"{model}: {headline(sizing)}" if model else headline(sizing)
    blocks = ["\n".join(lines) for lines in (_aligned(schedule(sizing)), _unmet(sizing)) if lines]
    return "\n\n".join([*blocks, "\n".join([verdict, *(f"  {line}" for line in details(sizing))])])


def headline(sizing: Sizing) -> str:
    if sizing.audit.verdict == "unreliable":
        return "UNRELIABLE. The run of the design has no verified answer."
    count, amount = len(sizing._new), _amount(sizing, sizing.cost)
    cost = {"price": f"a cost of {amount}", "wall": f"{amount} of pipe material", "bore": f"{amount} of bore"}
    done = f"{'Replace' if sizing._is_upgrade else 'Sized'} {counted(count, 'pipe')}, for {cost[sizing.objective]}."
    if sizing.feasible:
        return f"FEASIBLE. {done if count else 'No pipe needs replacing.'}"
    unmet = f"NOT FEASIBLE. Limits not met: {len(sizing.unmet):,}."
    return f"{unmet} {done}" if count else unmet


def details(sizing: Sizing) -> list[str]:
    """What the answer rests on."""
    criteria, context = sizing.audit.criteria, sizing.audit.context
    lines = [f"Sizes are from {sizing._catalogue}."]
    if sizing.objective != "price":
        lines[0] += " There are no prices, so the design uses the least material, which may not cost the least."
    held = [_limit(sizing, name) for name in sizing.held if criteria[name]["asked"] and criteria[name]["checked"]]
    if "tank_refill" in sizing.held and len(sizing.network.tanks) and criteria["tank_refill"]["checked"]:
        held += ["tank_refill"] * ("tank_refill" not in held)
    held += ["the ratings of new pipes"] * bool(sizing._new["rating"].notna().any())
    lines.append(f"Held: {', '.join(held) or 'only the supply of water'}.")
    breaches = Counter(finding.rule for finding in sizing.audit.records)
    unmet = Counter(sizing.unmet["rule"])
    others = [name for name, entry in criteria.items() if name not in sizing.held and not RULES[name].is_advice]

    def standing(name: str) -> str:
        count = breaches[name] - unmet[name]
        state = f"breached at {counted(count, TABLES[RULES[name].table].noun)}" if count > 0 else "met"
        return f"{_limit(sizing, name)} ({state if criteria[name]['checked'] else 'not checked'})"

    if defaults := [name for name in others if name in IF_CHOSEN]:
        advice = "To hold one, state it. To hold all, use --criteria default."
        lines.append(f"Not held, being only defaults: {', '.join(map(standing, defaults))}. {advice}")
    rest = [name for name in others if name not in IF_CHOSEN and (breaches[name] or name in sizing._chosen)]
    rest += [name for name in sizing.held if breaches[name] > unmet[name]]
    if rest:
        lines.append(f"Not held, being beyond this sizing: {', '.join(map(standing, rest))}.")
    run = f"{figure(context.duration / 3600)} h" if context.duration else "a snapshot"
    lines.append(f"A fresh audit of {run} gives the verdict {sizing.audit.verdict}. {context.pressure_range}".strip())
    if sizing.audit.is_corrected:
        lines += correction_lines(sizing.verification)
    if sizing.feasible or sizing.stopped:
        lines.append("No design from these sizes is cheaper." if sizing.proven else _ENDINGS[sizing.stopped])
    return lines


def bill(sizing: Sizing) -> pd.DataFrame:
    """How much of each size to buy."""
    groups = sizing._new.groupby(["diameter", "size"], as_index=False)
    totals = groups.agg(pipes=("length", "size"), length=("length", "sum"), cost=("cost", "sum"))
    return totals[["size", "diameter", "pipes", "length", "cost"]]


def _limit(sizing: Sizing, name: str) -> str:
    entry = sizing.audit.criteria[name]
    limit = f" {figure(entry['limit'])} {entry['unit']}" if entry["limit"] is not None and entry["asked"] else ""
    return f"{name}{limit}{' by tag or zone' * bool(entry.keys() & {'tag', 'zone'})}"


def _amount(sizing: Sizing, cost: float) -> str:
    if sizing.objective != "price":
        return f"{figure(cost)} {sizing.audit.units['length']}3"
    return f"{cost:,.0f}" if cost >= 1000 else f"{cost:.2f}"


def schedule(sizing: Sizing) -> dict[str, list[str]]:
    """Columns of text: each new pipe or, if they are many, each size."""
    new, units = sizing._new, sizing.audit.units
    if not len(new):
        return {}
    if len(new) > (_MOST_REPLACED if sizing._is_upgrade else _MOST_PIPES):
        table = bill(sizing)
        columns = {"Pipes": [f"{count:,}" for count in table["pipes"]]}
    else:
        table, columns = new, {"Pipe": list(new.index)}
        if sizing._is_upgrade:
            columns[f"Was ({units['diameter']})"] = ["" if pd.isna(old) else f"{old:g}" for old in new["old_diameter"]]
    columns[f"Bore ({units['diameter']})"] = [f"{diameter:g}" for diameter in table["diameter"]]
    if any(table["size"]):
        columns["Size"] = list(table["size"])
    columns[f"Length ({units['length']})"] = [f"{length:,.0f}" for length in table["length"]]
    columns["Cost" if sizing.objective == "price" else "Material"] = [_amount(sizing, cost) for cost in table["cost"]]
    return columns


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    padded = []
    for title, cells in columns.items():
        width, pad = max(map(len, [title, *cells])), str.ljust if title in ("Pipe", "Size") else str.rjust
        padded.append([pad(cell, width) for cell in (title, *cells)])
    return ["  ".join(row) for row in zip(*padded, strict=True)]


def _unmet(sizing: Sizing) -> list[str]:
    lines = []
    low = set(sizing.unmet["element"][sizing.unmet["rule"] == "min_pressure"])
    for name, group in sizing.unmet.groupby("rule", sort=False):
        rule = RULES[str(name)]
        # Its reason is that of the low pressure at the same junction.
        own = group[~group["element"].isin(low)] if name == "negative_pressure" else group
        lines.append(f"Not met: {rule.title.lower()} ({name}) at {counted(len(group), TABLES[rule.table].noun)}")
        shown = own.head(_MOST_UNMET)
        width = max(map(len, shown["element"]), default=0)
        lines += [f"  {row.element:<{width}}  {row.reason}" for row in shown.itertuples()]
        if len(own) > _MOST_UNMET:
            lines.append(f"  ... and {len(own) - _MOST_UNMET:,} more; --json lists them all")
    return lines
