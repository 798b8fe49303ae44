"""A sizing in a screenful: what to lay, what is not met, and which limits the answer rests on."""

from __future__ import annotations

from collections import Counter

import pandas as pd

from inptools.diagnostics import counted
from inptools.model.schema import TABLES
from inptools.studies.audit.measures import figure
from inptools.studies.audit.rules import RULES
from inptools.studies.size.result import Sizing
from inptools.studies.size.targets import IF_CHOSEN
from inptools.studies.summary import correction_lines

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
