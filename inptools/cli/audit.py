"""`inptools audit`: hold every hydraulic step against design criteria."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inptools.cli import flags
from inptools.cli.criteria import CriteriaFlags, with_criteria
from inptools.cli.loading import check_output, keep_inputs, load, own_output
from inptools.cli.outcome import BAD_INPUT, DONE, FINDINGS, UNRELIABLE, Outcome, show
from inptools.cli.progress import progress
from inptools.diagnostics import InputError, SimulationError, input_error, why_unreliable, words_for
from inptools.messages import Words

if TYPE_CHECKING:
    from inptools.model.network import Network
    from inptools.studies.audit import Audit

_STATUS = {"pass": DONE, "fail": FINDINGS, "unreliable": UNRELIABLE}
_BASELINE = "Fail only on findings that are new or worse since this file. Make it with -o baseline.json."
_OUTPUT = "Write all findings to .html, .xlsx, .csv, .xml (JUnit) or .json (a baseline). May be repeated."
_SUGGEST = "Also find the cheapest pipes to replace, as `size --upgrade` does."


@with_criteria
def audit(
    models: flags.Models,
    criteria: CriteriaFlags,
    baseline: Annotated[Path | None, flags.file("--baseline", help=_BASELINE)] = None,
    output: Annotated[list[Path] | None, flags.output(_OUTPUT)] = None,
    suggest: Annotated[bool, typer.Option("--suggest", help=_SUGGEST)] = False,
    catalogue: flags.Catalogue = None,
    time_limit: flags.TimeLimit = "20",
    lang: flags.Language = "en",
    engine: flags.Engine = "epanet",
    duration: flags.Duration = None,
    accuracy: flags.Accuracy = None,
    uncorrected: flags.Uncorrected = False,
    pattern: flags.Pattern = None,
    columns: flags.Columns = None,
    as_json: flags.Json = False,
) -> None:
    """Hold every step of a run against design criteria.

    A LIMIT is in the model's units, or carries its own: 10m, 20psi. Add :error or :warning to say whether a breach
    fails the audit (2m/s:error), or give off. Velocity, gradient and swing are warnings unless you say otherwise.
    """
    from inptools.studies.audit import audit_against
    from inptools.studies.baseline import BaselineFile

    outputs = output or []
    try:
        _check_outputs(outputs, [*models, Path(catalogue)] if catalogue else models)
        if catalogue and not suggest:
            raise input_error("usage", "a catalogue is for suggestions. Add --suggest.")
        gathered, words = criteria.gathered(), words_for(lang)
        earlier = BaselineFile(baseline) if baseline else None
    except InputError as error:
        for model in models if as_json else models[:1]:
            show(model, Outcome(BAD_INPUT, diagnostics=error.diagnostics), as_json)
        raise typer.Exit(BAD_INPUT) from None

    def work(model: Path) -> tuple[Network, Audit]:
        network = load(model, pattern, columns)
        known = earlier.for_model(str(model), alone=len(models) == 1) if earlier else None
        with progress(model.name) as report:
            result = audit_against(
                network,
                gathered,
                known,
                engine=engine,
                duration=duration,
                accuracy=accuracy,
                progress=report,
                correct=not uncorrected,
            )
        return network, result

    def write_own_page(path: Path, network: Network, result: Audit) -> None:
        from inptools.reports.views.report import write_report

        with progress(path.name) as report:
            write_report(
                path,
                network,
                words,
                result,
                engine=engine,
                duration=duration,
                accuracy=accuracy,
                progress=report,
                correct=not uncorrected,
            )

    def add_suggestions(model: Path, network: Network, outcome: Outcome) -> None:
        from inptools.studies.size.sizing import Request, design, summary

        request = Request(
            catalogue,
            upgrade=True,
            time_limit=time_limit,
            duration=duration,
            accuracy=accuracy,
            correct=not uncorrected,
        )
        try:
            with progress(f"Sizing {model.name}") as report:
                sizing = design(network, request, gathered, criteria.source is not None, report)
        except (InputError, SimulationError) as error:
            outcome.status = BAD_INPUT if isinstance(error, InputError) else UNRELIABLE
            outcome.diagnostics = list(dict.fromkeys([*outcome.diagnostics, *error.diagnostics]))
            return
        if sizing.audit.verdict == "unreliable":
            outcome.status = UNRELIABLE
        outcome.text += f"\n\n{summary(sizing, 'Suggestion')}"
        outcome.data["suggestion"] = sizing.to_dict()
        own = (found for found in sizing.diagnostics if found not in sizing.audit.diagnostics)
        outcome.diagnostics = [*outcome.diagnostics, *own, *why_unreliable(sizing.audit.diagnostics)]

    outcomes = _outcomes(models, work, add_suggestions if suggest else None, outputs, write_own_page, words)
    status = DONE
    for number, (model, outcome) in enumerate(zip(models, outcomes, strict=True)):
        if number and not as_json:
            typer.echo()
        show(model, outcome, as_json)
        status = max(status, outcome.status)
    raise typer.Exit(status)


def _check_outputs(outputs: list[Path], models: list[Path]) -> None:
    for path in outputs:
        check_output(path, ".html", ".xlsx", ".csv", ".xml", ".json")
        keep_inputs(path, *models)


def _outcomes(
    models: list[Path],
    work: Callable[[Path], tuple[Network, Audit]],
    add_suggestions: Callable[[Path, Network, Outcome], None] | None,
    outputs: list[Path],
    write_own_page: Callable[[Path, Network, Audit], None],
    words: Words,
) -> Iterator[Outcome]:
    """Each as soon as it is known. The last waits for the files, so that it can tell of one that was not written."""
    from inptools.reports.audit_files import Audited, write_audits
    from inptools.studies.audit import summary

    kept: list[Audited] = []
    pages: dict[Path, list[Path | None]] = {path: [] for path in outputs if path.suffix.lower() == ".html"}
    for number, model in enumerate(models, 1):
        try:
            network, result = work(model)
            outcome = Outcome(
                _STATUS[result.verdict], summary(result, str(model)), result.to_dict(), result.diagnostics
            )
            if add_suggestions and result.verdict != "unreliable":
                add_suggestions(model, network, outcome)
        except (InputError, SimulationError) as error:
            status = BAD_INPUT if isinstance(error, InputError) else UNRELIABLE
            result, outcome = None, Outcome(status, diagnostics=error.diagnostics)
            if status == UNRELIABLE:
                outcome.data = {"verdict": "unreliable", "criteria": {}, "findings": []}
        for path, written in pages.items():
            written.append(None)
            if result:
                with _writing(own := own_output(path, model, models), outcome):
                    write_own_page(own, network, result)
                    written[-1] = own
        if outputs:
            kept.append(Audited(str(model), result, outcome.diagnostics))
        for path in outputs if number == len(models) else ():
            if path not in pages:
                with _writing(path, outcome):
                    write_audits(path, kept)
            # A model that was refused gets a page too, so that an earlier pass is not left standing.
            elif len(models) > 1 or not result:
                from inptools.reports.views.report import write_overview

                with _writing(path, outcome):
                    write_overview(path, list(zip(kept, pages[path], strict=True)), words)
        yield outcome


@contextmanager
def _writing(path: Path, outcome: Outcome) -> Iterator[None]:
    """Tell in `outcome` that the file was written, or why it was not."""
    try:
        yield
        outcome.wrote(path)
    except InputError as error:
        outcome.status = max(outcome.status, BAD_INPUT)
        outcome.diagnostics = [*outcome.diagnostics, *error.diagnostics]
