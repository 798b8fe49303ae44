"""Size the blank diameters, audit the network, check its run by a second method, and show what they found."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from inptools import data
from inptools.diagnostics import InputError, Place
from inptools.model.network import Network
from inptools.planning.scheme.forms import Inputs
from inptools.planning.scheme.layout.draft import Draft
from inptools.planning.scheme.layout.opening import file_named
from inptools.planning.scheme.layout.worst_hour import worst_hour
from inptools.planning.scheme.steps.cost import pipe_catalogue
from inptools.planning.scheme.working import Listing
from inptools.studies import cross_check
from inptools.studies.audit import summary as audit_words
from inptools.studies.audit.criteria import Criteria, gather_criteria
from inptools.studies.audit.result import Audit
from inptools.studies.audit.rules import RULES
from inptools.studies.audit.study import hold
from inptools.studies.size.result import Sizing
from inptools.studies.size.selection import blank_diameters, without_blanks
from inptools.studies.size.study import Request, design
from inptools.studies.validate.validation import validate

LIMITS = ("min_pressure", "max_pressure", "max_velocity", "max_gradient", "min_diameter")
_OF_QUALITY = {"min_chlorine", "max_age"}


def criteria_of(inputs: Inputs) -> Criteria:
    named = inputs.settings["criteria"]
    is_preset = str(named.value).lower() in data.load("criteria") or "." not in str(named.value)
    given = {name: inputs.settings[name] for name in LIMITS}
    limits = {name: f"{limit.value} {limit.unit}" for name, limit in given.items() if limit.value is not None}
    try:
        return gather_criteria(str(named.value) if is_preset else file_named(named), None, limits)
    except InputError as error:
        place = named.place or Place()
        found = (d if d.file else place.report(d.severity, d.code, d.message) for d in error.diagnostics)
        raise InputError(found) from None


def size_blanks(draft: Draft, inputs: Inputs, criteria: Criteria) -> Sizing | None:
    work, seconds, seed = draft.work, inputs.settings["sizing_time"], inputs.settings["sizing_seed"]
    if not blank_diameters(draft.network).any():
        work.say("No diameter is blank, so every pipe keeps its own.")
        return None
    request = Request(pipe_catalogue(inputs), time_limit=seconds.value, seed=seed.value, correct=draft.correct)
    if sizing := _size_for_worst_hour(draft.network, request, criteria):
        work.say("The pipes are sized for the peak hour, with the tank drawn down to its least level.")
    else:
        sizing = design(draft.network, request, criteria, True, None)
        work.say("The pipes are sized for every step of the run.")
    draft.network = sizing.network
    work.diagnostics += sizing.diagnostics
    aim = "cost" if sizing.objective == "price" else "pipe material"
    text = "Pipes sized for least {aim}: {count}, with seed {seed} and a time limit of {seconds}."
    work.say(text, aim=aim, count=len(sizing.pipes), seed=seed, seconds=seconds)
    if sizing.stopped:
        message = f'the search was cut short, so another run may give other sizes. Raise "{seconds.title}".'
        work.diagnostics.append((seconds.place or draft.place).warning("search-cut-short", message))
    if not sizing.feasible and sizing.audit.verdict != "unreliable":
        work.standing = "findings"
        work.say("No sizes were found that meet every limit. The nearest design is shown.", headline=True)
        unmet = sizing.unmet[["rule", "element", "reason"]].replace({"rule": {n: r.title for n, r in RULES.items()}})
        work.parts.append(Listing("Limits that no size met", unmet.set_axis(["Rule", "Element", "Reason"], axis=1)))
    work.record["sizing"] = {key: value for key, value in sizing.to_dict().items() if key != "audit"}
    return sizing


def _size_for_worst_hour(network: Network, request: Request, criteria: Criteria) -> Sizing | None:
    """Far quicker than a search over the whole run, and it keeps the pressure while the reserve is in use."""
    if criteria.general.keys() & _OF_QUALITY or (snapshot := worst_hour(network, blank_diameters(network))) is None:
        return None
    sizing = design(snapshot, request, criteria, True, None)
    if not sizing.feasible:
        return None
    sized = without_blanks(network)
    sized.pipes = pd.concat([sized.pipes.drop(sizing.pipes.index), sizing.network.pipes.loc[sizing.pipes.index]])
    sized.pipes = sized.pipes.loc[network.pipes.index]
    audit, of_snapshot = _audited(sized, criteria, request.correct), set(sizing.audit.diagnostics)
    said = [found for found in sizing.diagnostics if found not in of_snapshot]
    feasible = audit.verdict != "unreliable"
    return replace(
        sizing,
        feasible=feasible,
        proven=sizing.proven and feasible,
        network=sized,
        audit=audit,
        diagnostics=[*said, *audit.diagnostics],
    )


def _audited(network: Network, criteria: Criteria, correct: bool) -> Audit:
    return hold(network, criteria, None, engine="epanet", duration=None, accuracy=None, progress=None, correct=correct)


def prove(draft: Draft, criteria: Criteria, sizing: Sizing | None) -> None:
    network, work = draft.network, draft.work
    audit, validation = sizing.audit if sizing else _audited(network, criteria, draft.correct), validate(network)
    work.diagnostics = list(dict.fromkeys([*work.diagnostics, *cross_check.joint_diagnostics(audit, validation)]))
    work.handed |= {"network": network, "audit": audit, "validation": validation, "sizing": sizing}
    work.record |= {"counts": network.counts, "audit": audit.to_dict(), "validation": validation.to_dict()}
    _show_audit(draft, audit)
    work.say("Cross-check: {verdict}", headline=True, verdict=cross_check.headline(audit, validation))
    if len(found := validation.findings):
        rows = found[["severity", "message", "remedy"]].set_axis(["Severity", "Finding", "Remedy"], axis=1)
        title = "Faults in EPANET's own answer" if audit.is_corrected else "Findings of the cross-check"
        work.parts.append(Listing(title, rows))
    verdicts = {audit.verdict} if audit.is_corrected else {audit.verdict, validation.verdict}
    if "unreliable" in verdicts:
        work.standing = "unreliable"
    elif verdicts & {"fail", "disagree"}:
        work.standing = "findings"


def _show_audit(draft: Draft, audit: Audit) -> None:
    work = draft.work
    limits = [
        (RULES[name].meaning, entry["limit"], entry["unit"])
        for name, entry in audit.criteria.items()
        if entry["asked"] and entry["checked"] and entry["limit"] is not None and not RULES[name].is_advice
    ]
    work.parts.append(Listing("Design criteria", pd.DataFrame(limits, columns=["Criterion", "Limit", "Unit"])))
    verdict = " ".join(filter(None, [audit_words.headline(audit), audit.context.pressure_range]))
    work.say("Audit: {verdict}", headline=True, verdict=verdict)
    rows = [(f.severity, RULES[f.rule].title, f.element, f.message, f.remedy) for f in audit.listed]
    if rows:
        columns = ["Severity", "Rule", "Element", "Finding", "Remedy"]
        work.parts.append(Listing("Findings of the audit", pd.DataFrame(rows, columns=columns)))
