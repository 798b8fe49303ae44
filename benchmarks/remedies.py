"""Applies every remedy that a plain audit of the corpus gives, and checks it with another engine.

Run from the project's folder: python -m benchmarks.remedies [PART OF A NAME ...]

Each model is run for its own duration, or 24 h if that is longer. The other engine is WNTR's EPANET 2.2, or the Hardy
Cross solver where that refuses the model or has no verified answer. Every model and remedy gets a line or a count.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import inptools
from inptools.criteria.grouping import groups_of, shown_groups
from inptools.model.clock import DAY
from tests.support import corpus


def second_opinion(network: inptools.Network, engines: tuple[str, ...]) -> tuple[str, inptools.Audit | None]:
    for engine in engines:
        try:
            audit = inptools.audit(network, engine=engine, remedies="none")
        except (inptools.InputError, inptools.SimulationError):
            continue
        if audit.verdict != "unreliable":
            return engine, audit
    return "", None


def check_remedies(network: inptools.Network, audit: inptools.Audit, counts: Counter[str]) -> list[str]:
    """Count the remedies by what became of them, and return a line for each that did not work."""
    remedies, lines = groups_of(finding for finding in audit.listed if finding.changes), []
    engine, before = second_opinion(network, ("wntr", "hardycross")) if remedies else ("", None)
    known = {finding.name for finding in (*audit.records, *(before.records if before else ())) if finding.fails}
    for group in remedies:
        changed = inptools.apply_changes(network, group[0].changes)
        used, after = second_opinion(changed, ("hardycross",) if engine == "hardycross" else ("wntr", "hardycross"))
        left = {finding.name for finding in (after.listed if after else group)}
        stayed = [finding.name for finding in group if finding.name in left]
        new = [
            finding.name for finding in (after.records if after else ()) if finding.fails and finding.name not in known
        ]
        counts.update(
            {"remedies": 1, f"remedies checked by {used or 'no engine'}": 1, "findings with changes": len(group)}
        )
        counts.update({"findings cleared": len(group) - len(stayed), "remedies with a new error": int(bool(new))})
        counts["remedies that clear all their findings"] += not stayed
        if stayed or new:
            lines.append(f"  {group[0].name} ({used or 'no answer'}): stays {stayed[:3]}, new {new[:3]}")
    return lines


def measure(path: Path, counts: Counter[str]) -> list[str]:
    try:
        network = inptools.read(path)
        network.times.duration = min(network.times.duration, DAY)
        started = time.process_time()
        audit = inptools.audit(network)
    except (inptools.InputError, inptools.SimulationError) as error:
        counts["models refused"] += 1
        return [f"refused ({error.diagnostics[-1].code})"]
    seconds = time.process_time() - started
    counts[f"models with the verdict {audit.verdict}"] += 1
    shown = [group[0] for groups in shown_groups(audit.records).values() for group in groups if group[0].fails]
    for finding in shown if audit.verdict == "fail" else ():
        counts.update(["errors shown", f"{finding.rule} shown"])
        counts.update(["errors shown with changes", f"{finding.rule} shown with changes"] * bool(finding.changes))
    tried = sum(bool(finding.changes) for finding in shown)
    summary = f"{audit.verdict}, {tried} of {len(shown)} errors shown have changes, {seconds:.1f} s of CPU"
    return [summary, *check_remedies(network, audit, counts)]


def main() -> None:
    warnings.simplefilter("ignore")
    counts: Counter[str] = Counter()
    for name, path in corpus().items():
        if not sys.argv[1:] or any(part in name for part in sys.argv[1:]):
            print(f"{name}:", "\n".join(measure(path, counts)), flush=True)
    print("\n| Count | Of |\n|---|---|")
    for label, count in sorted(counts.items()):
        print(f"| {count:,} | {label} |")


if __name__ == "__main__":
    main()
