"""A validation in a few lines, for people."""

from __future__ import annotations

import math

import numpy as np

from inptools.diagnostics import errors_in
from inptools.messages import some_of
from inptools.model.clock import format_hours
from inptools.studies.validate.second_solution import OUR_FAULT, TWO_ANSWERS
from inptools.studies.validate.validation import Validation
from inptools.verification.findings import Finding

_SHOWN = 8
_MEANING = {
    "agree": "The results obey the network's laws, and Hardy Cross finds the same",
    "disagree": "The results are not the answer to this model",
    "unreliable": "The run halted or did not balance, or not every step could be checked",
}
_UNCONFIRMED = {
    OUR_FAULT: "The results break no law, but Hardy Cross is wrong here and cannot confirm them",
    TWO_ANSWERS: "The results break no law, but they are not the only answer to this model",
}
_MOST_COLUMNS = 12


def summary(result: Validation, model: str = "") -> str:
    found = result.evidence.found
    lines = [line for finding in found[:_SHOWN] for line in _told(finding)]
    if len(found) > _SHOWN:
        lines.append(f"... and {len(found) - _SHOWN} more; --json and -o list them all.")
    lines += [""] * bool(lines)
    lines += [f"{model}: " * bool(model) + headline(result), *(f"  {line}" for line in details(result))]
    if calibration := result.evidence.calibration:
        lines += ["", calibration.text()]
    return "\n".join(lines)


def headline(result: Validation) -> str:
    meaning = _MEANING[result.verdict]
    causes = {finding.cause for finding in result.evidence.found if finding.severity != "note"} - {"version"}
    halted = errors_in(result.diagnostics) or any(found.code == "unbalanced" for found in result.diagnostics)
    if result.verdict == "unreliable" and causes and causes <= _UNCONFIRMED.keys() and not halted:
        meaning = _UNCONFIRMED[min(causes)]
    return f"{result.verdict.upper()}. {meaning}."


def details(result: Validation) -> list[str]:
    evidence, unit = result.evidence, result.units["head"]
    lines = [f"Checked {result.steps_checked:,} of {result.steps_total:,} steps of {evidence.source}."]
    if evidence.worst and not math.isnan(result.max_head_difference):
        node = evidence.topology.node_ids[int(np.abs(evidence.worst.head_gap).argmax())]
        lines.append(
            f"Heads differ by up to {_figure(result.max_head_difference)} {unit} (node {node} at"
            f" {format_hours(evidence.worst.claim.time)} h); the tolerance is {evidence.tolerances.head:.3g} {unit}."
        )
    if not math.isnan(result.max_flow_difference):
        lines.append(f"Flows differ by up to {_figure(result.max_flow_difference)} {result.units['flow']}.")
    if any(finding.cause == "switching" for finding in evidence.found):
        lines.append("Those differences leave out the wrong switching, since Hardy Cross is given the same links.")
    if evidence.tanks["time"].any():
        lines.append(
            f"In a second run, tank levels differ by up to {_figure(evidence.tanks['difference'].abs().max())} {unit}."
        )
    if len(apart := evidence.switches["difference"].dropna().abs()):
        lines.append(
            f"Of {len(evidence.switches)} switches of links, {(apart <= 60).sum()} come within a minute in it."
        )
    if evidence.unsupplied.any():
        ids = some_of([evidence.topology.node_ids[node] for node in np.flatnonzero(evidence.unsupplied)], 3)
        lines.append(f"Heads that only stand for no supply are left out, at junction {ids}.")
    if columns := [f'"{name}"' for name in evidence.unchecked_columns]:
        lines.append(f"Not checked in these results: {some_of(columns, _MOST_COLUMNS)}.")
    return lines


def _figure(value: float) -> str:
    return f"{value:.4f}" if value < 1 else f"{value:.4g}"


def _told(finding: Finding) -> list[str]:
    steps = f", {finding.steps} steps" if finding.steps > 1 else ""
    lines = [f"{finding.cause} ({finding.severity}{steps}): {finding.message}"]
    return [*lines, f"  {finding.remedy}"] if finding.remedy else lines
