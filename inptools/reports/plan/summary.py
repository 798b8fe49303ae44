"""What the report and the workbook of a plan both open and close with."""

from __future__ import annotations

import hashlib
from datetime import datetime
from pathlib import Path

from inptools.diagnostics import Diagnostic, InputError
from inptools.messages import Words
from inptools.planning.scheme.runner import Plan
from inptools.planning.scheme.working import Remark, Working
from inptools.reports.plan.voice import Voice
from inptools.studies.cross_check import joint_diagnostics
from inptools.tabular.files import read_bytes
from inptools.version import __version__


def verdict(plan: Plan, voice: Voice) -> str:
    words = voice.words
    wanting = ", ".join(voice.step(name) for name, work in plan.workings.items() if work.standing == plan.verdict)
    ran = words("Steps that ran: {ran} of {all}.", ran=len(plan.workings), all=len(plan.workings) + len(plan.skipped))
    if plan.verdict == "unreliable":
        return (
            f"{ran} {words('Do not design on this plan. There is no trustworthy answer in: {steps}.', steps=wanting)}"
        )
    if plan.verdict == "findings":
        return f"{ran} {words('There is something to act on in: {steps}.', steps=wanting)}"
    if warnings := sum(found.severity == "warning" for found in diagnostics(plan)):
        return f"{ran} {words('No step failed. Warnings to read before you design: {count}.', count=warnings)}"
    return f"{ran} {words('They found nothing to act on.')}"


def standing(working: Working, words: Words) -> str:
    return words("Unreliable" if working.standing == "unreliable" else "Needs attention")


def headlines(working: Working) -> list[Remark]:
    return [part for part in working.parts if isinstance(part, Remark) and part.headline]


def skipped(reason: str, voice: Voice) -> str:
    return voice.words("Skipped: {reason}", reason=voice(reason))


def diagnostics(plan: Plan) -> list[Diagnostic]:
    own = [*plan.diagnostics, *(found for working in plan.workings.values() for found in working.diagnostics)]
    return list(dict.fromkeys([*own, *joint_diagnostics(plan.audit, plan.validation)]))


def input_files(plan: Plan) -> list[Path]:
    names = (plan.file, plan.network.origin.file if plan.network is not None else "")
    return list(dict.fromkeys(Path(name) for name in names if name))


def record(plan: Plan, words: Words) -> dict[str, str]:
    known = {
        words("Made on"): datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        words("Program"): f"inptools {__version__}",
    }
    for path in input_files(plan):
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            try:
                digest = hashlib.sha256(read_bytes(file)).hexdigest()
            except InputError:
                digest = words("None: the file can no longer be read.")
            known[words("SHA-256 of {file}", file=file.name)] = digest
    return known
