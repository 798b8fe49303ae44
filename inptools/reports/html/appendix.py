"""What a report rests on: the model, every assumption, the criteria, and the record of what made it."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from inptools.criteria.presets import SCOPES
from inptools.criteria.rules import RULES
from inptools.diagnostics import Diagnostic, InputError
from inptools.formats.registry import read
from inptools.messages import Words
from inptools.model.clock import format_clock, format_hours
from inptools.model.network import Network
from inptools.reports.html.opening import limit_text, sentence
from inptools.reports.html.shell import facts, number, paragraph, table
from inptools.studies.audit import Audit
from inptools.studies.validate.validation import Validation
from inptools.tabular.files import read_bytes
from inptools.version import __version__

_FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}
_SEVERITIES = ("error", "warning", "note")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def file_name(network: Network) -> str:
    """Without its folder, which is no business of whoever the report is mailed to."""
    return Path(network.origin.file).absolute().name if network.origin.file else ""


def model(network: Network, words: Words) -> Markup:
    options, times, pipes = network.options, network.times.effective(), network.pipes

    def measured(quantity: Any, *values: float) -> str:
        shown = dict.fromkeys(number(value).removesuffix(".00") for value in values)
        return f"{' … '.join(shown)} {network.units.label(quantity).replace('3', '³')}"

    ground, demands = network.junctions["elevation"], network.all_demands()["demand"]
    known = {
        "Title": network.title.strip(),
        "Elements": ", ".join(f"{words(name)} {count}" for name, count in network.counts.items() if count),
        "Length of pipe": len(pipes) and measured("length", pipes["length"].sum()),
        "Diameters": len(pipes) and measured("diameter", pipes["diameter"].min(), pipes["diameter"].max()),
        "Junction elevations": len(ground) and measured("length", ground.min(), ground.max()),
        "Base demand": measured("flow", demands[demands > 0].sum()),
        "Demand multiplier": options.demand_multiplier != 1 and f"{options.demand_multiplier:g}",
        "Demand model": words("Pressure-driven" if options.demand_model == "PDA" else "Demand-driven"),
        "Head loss formula": _FORMULAS[options.headloss],
        "Duration (h:mm)": format_hours(times.duration) if times.duration else words("None: a snapshot"),
        "Hydraulic step (h:mm)": times.duration and format_hours(times.hydraulic_step),
        "Starts at": format_clock(times.start_clock),
        "Controls and rules": len(network.controls) + len(network.rules),
        "Solver accuracy": f"{options.accuracy:g}",
    }
    return facts({words(name): value for name, value in known.items() if value})


def assumptions(diagnostics: Sequence[Diagnostic], words: Words) -> Markup:
    if not diagnostics:
        return paragraph(words("Nothing was assumed, repaired or doubted."))
    ordered = sorted(diagnostics, key=lambda found: _SEVERITIES.index(found.severity))
    rows = [
        (
            words(found.severity),
            replace(found, file=found.file and Path(found.file).name).where.replace(", line ", f", {words('line')} "),
            f"{sentence(found.message, words)} [{found.code}]",
        )
        for found in ordered
    ]
    headings = [words(name) for name in ("Severity", "Where", "What was assumed, repaired or doubted")]
    return table(pd.DataFrame(rows, columns=headings), marks=[found.severity for found in ordered], prose=headings[2:])


def criteria(audit: Audit, words: Words) -> Markup:
    counts, rows = audit.findings["rule"].value_counts(), []
    for name, entry in audit.criteria.items():
        rule = RULES[name]
        cover = "All junctions" if entry.get("all_junctions") else "Junctions with demand"
        scopes = [(words(cover if rule.consumers_only else f"All {rule.table}"), entry)]
        scopes += [(f"{words(s)} {label}", own) for s in SCOPES for label, own in entry.get(s, {}).items()]
        outcome = str(counts.get(name, 0)) if entry["checked"] else words("not checked")
        for scope, own in scopes:
            limit = limit_text(name, own["limit"], entry["unit"])
            rows.append((words.text(rule.title), scope, limit, words(own["severity"]), outcome))
            outcome = ""
    headings = [words(name) for name in ("Rule", "Applies to", "Limit", "Severity", "Findings")]
    return table(pd.DataFrame(rows, columns=headings))


def record(network: Network, audit: Audit | None, validation: Validation | None, words: Words) -> Markup:
    source = audit.context.engine if audit else validation.evidence.source if validation else ""
    known = {
        words("Made on"): datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        words("Program"): f"inptools {__version__}",
        words("Results from"): words.text(source),
    }
    if not network.origin.file:
        return facts(known) + paragraph(words("The model was not read from a file, so it has no hash."), "aside")
    path = Path(network.origin.file)
    try:
        known |= {words("SHA-256 of {file}", file=name): digest for name, digest in _hashes(path).items()}
    except (InputError, OSError):
        return facts(known) + paragraph(words("The model's file can no longer be read, so it has no hash."), "aside")
    if _is_as_in(path, network):
        return facts(known)
    text = "The file alone does not give this model: an option or a script changed it, or the file has changed since."
    return facts(known) + paragraph(words(text))


def _hashes(path: Path) -> dict[str, str]:
    """One for each table of a folder, so that any tool can check them."""
    files = [path]
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.is_file() and file.suffix.lower() in _TABLE_SUFFIXES)
    return {file.name: hashlib.sha256(read_bytes(file)).hexdigest() for file in files}


def _is_as_in(path: Path, network: Network) -> bool:
    try:
        return read(path, strict=False) == network
    except InputError:
        return False
