"""The report of one model: which sections it has, in what order, and `report`, which runs what they need."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import Markup

from inptools.criteria.presets import Given
from inptools.diagnostics import Diagnostic, InputError, Place, input_error, words_for
from inptools.engines.run import Run
from inptools.messages import Words
from inptools.model.network import Network
from inptools.reports.html import appendix, cross_check, design_advice, exploring, graphs, opening, operation
from inptools.reports.html.frames import Frames, record_frames
from inptools.reports.html.shell import Section, page
from inptools.studies.audit import Audit, Progress
from inptools.studies.audit import audit as run_audit
from inptools.studies.cross_check import joint_diagnostics
from inptools.studies.validate.validation import Validation
from inptools.tabular.files import PathLike, write_bytes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Report:
    """What `report` wrote, and the two studies in it."""

    path: Path
    audit: Audit
    validation: Validation
    diagnostics: list[Diagnostic]

    @property
    def verification(self) -> dict[str, int]:
        """How many `steps` of the audit were verified, and how many of them are `corrected`."""
        return self.audit.verification

    def __repr__(self) -> str:
        return f"<Report {self.path}; audit: {self.audit.verdict}, cross-check: {self.validation.verdict}>"


def report(
    network: Network,
    path: PathLike,
    criteria: PathLike | None = None,
    *,
    lang: str = "en",
    observed: pd.DataFrame | PathLike | None = None,
    quantity: str | None = None,
    all_junctions: bool | None = None,
    engine: str = "epanet",
    duration: float | str | None = None,
    accuracy: float | None = None,
    correct: bool = True,
    progress: Progress | None = None,
    **limits: Given,
) -> Report:
    """Audit and cross-check `network`, and write both, with a map and graphs, to one HTML file that works offline.

    `criteria`, `all_junctions`, `correct` and `limits` are as in `audit`; `observed` and `quantity` as in `validate`.
    A run with no verified answer raises nothing: the report says so, and its audit is `unreliable`. The cross-check
    always judges EPANET's own answer, even where the report shows a corrected one.
    """
    from inptools.studies.validate.validation import validate

    if not isinstance(network, Network):
        raise TypeError(f"report takes a Network, not {type(network).__name__}. Open a file with inptools.read.")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise input_error("unknown-format", "the report's name must end in .html.", Place(str(path)))
    words = words_for(lang)

    def stage(number: int) -> Progress | None:
        return (lambda done, total: progress(number + done / (total or 1), 3)) if progress else None

    audit = run_audit(
        network,
        criteria,
        baseline=None,
        all_junctions=all_junctions,
        engine=engine,
        duration=duration,
        accuracy=accuracy,
        correct=correct,
        progress=stage(0),
        **limits,
    )
    validation = validate(
        network,
        observed=observed,
        quantity=quantity,
        engine=engine,
        duration=duration,
        accuracy=accuracy,
        correct=correct,
        progress=stage(1),
    )
    diagnostics = write_page(
        path,
        network,
        words,
        audit,
        validation,
        engine=engine,
        duration=duration,
        accuracy=accuracy,
        progress=stage(2),
        correct=correct,
    )
    return Report(Path(path), audit, validation, diagnostics)


def write_page(
    path: PathLike,
    network: Network,
    words: Words,
    audit: Audit | None = None,
    validation: Validation | None = None,
    *,
    engine: str,
    duration: float | str | None,
    accuracy: float | None,
    progress: Progress | None = None,
    correct: bool = True,
) -> list[Diagnostic]:
    """Write the parts that the given studies call for, and give the diagnostics that the page lists."""
    diagnostics = joint_diagnostics(audit, validation)
    run, frames = Run(network, duration=duration, accuracy=accuracy, quality=False), None
    if audit:
        run = _with_quality(network, engine, duration, accuracy, correct, diagnostics)
        frames = _frames(run, audit, progress)
        # Only this run computes water quality, so only it can fail for that.
        diagnostics += [found for found in run.diagnostics if found.severity == "error"]
    diagnostics = list(dict.fromkeys(diagnostics))

    explorer = exploring.parts(frames, audit, words) if frames and audit else exploring.NOTHING
    parts = [
        ("verdicts", "Verdicts", opening.verdicts(audit, validation, diagnostics, words)),
        ("map", "Map", explorer.map),
        ("findings", "Findings", explorer.findings),
        ("advice", "Design advice", audit and design_advice.section(audit, words)),
        ("graphs", "Graphs", frames and audit and graphs.of_run(frames, audit, words)),
        ("crosscheck", "Cross-check", validation and cross_check.section(validation, words, audit)),
        ("tanks", "Tanks", frames and operation.tanks(frames, words)),
        ("pumps", "Pumps and energy", frames and operation.pumps(frames, words)),
        ("tables", "Nodes and links", explorer.tables),
        ("model", "Model", appendix.model(run.network, words) + operation.balance(frames, words)),
        ("assumptions", "Assumptions", appendix.assumptions(diagnostics, words)),
        ("criteria", "Criteria", audit and appendix.criteria(audit, words)),
        ("record", "Record", appendix.record(network, audit, validation, words)),
    ]
    sections = [Section(id, words(heading), Markup(body)) for id, heading, body in parts if body]
    kind = words("Hydraulic report" if audit and validation else "Audit" if audit else "Cross-check")
    name = appendix.file_name(network)
    title = network.title.strip().partition("\n")[0] or name or kind
    subtitle = " · ".join(part for part in (kind, name) if part and part != title)
    save(path, page(title, sections, words, subtitle=subtitle, scripts=explorer.scripts))
    return diagnostics


def save(path: PathLike, document: str) -> None:
    # A file's name may hold bytes that are no text.
    write_bytes(path, document.encode("utf-8", errors="replace"))


def _with_quality(
    network: Network,
    engine: str,
    duration: float | str | None,
    accuracy: float | None,
    correct: bool,
    diagnostics: list[Diagnostic],
) -> Run:
    """With water quality, unless that alone is refused: the verdicts do not need it."""
    try:
        return Run(network, engine=engine, duration=duration, accuracy=accuracy, correct=correct)
    except InputError as error:
        run = Run(network, engine=engine, duration=duration, accuracy=accuracy, quality=False, correct=correct)
        message = f"water quality is left out: {error.diagnostics[-1].message}"
        diagnostics.append(Place(network.origin.file).note("not-checked", message))
        return run


def _frames(run: Run, audit: Audit, progress: Progress | None) -> Frames:
    wanted = [finding.time for finding in (*opening.leading(audit), *audit.records)]
    total = run.network.times.duration
    return record_frames(run, wanted, on_step=(lambda time: progress(time, total)) if progress else None)
