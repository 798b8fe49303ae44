"""`plan`: run the steps whose sheets are filled, and gather the errors of all that can be tried."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

from inptools.diagnostics import Diagnostic, InputError, Place, SimulationError, errors_in
from inptools.formats.files import PathLike
from inptools.planning.scheme.forms import Form, Inputs
from inptools.planning.scheme.order import BUILDS_ON, steps
from inptools.planning.scheme.reading import read_inputs
from inptools.planning.scheme.result import Plan
from inptools.planning.scheme.steps import network
from inptools.planning.scheme.working import Skipped, Working


def plan(path: PathLike, *, correct: bool = True) -> Plan:
    """Work a planning workbook through, from census to economics. `inptools new --plan` writes one to fill in.

    A step whose sheets are empty is skipped. `InputError` holds the mistakes of every step that does not build on
    a wrong one. A deficit or a failed audit raises nothing: see the plan's `verdict`. The network's run is verified
    and corrected as in `simulate`, unless `correct` is False.
    """
    said: list[Diagnostic] = []
    inputs = read_inputs(path, said)
    inputs.correct = correct
    return run_steps(inputs, str(path), said)


def run_steps(inputs: Inputs, file: str = "", from_reading: Iterable[Diagnostic] = ()) -> Plan:
    said = list(from_reading)
    done: dict[str, Working] = {}
    skipped: dict[str, str] = {}
    failed = _misread(inputs, errors_in(said))
    untried = []
    for name, step in steps().items():
        if name in failed:
            continue
        try:
            if failed.isdisjoint(BUILDS_ON[name]):
                working = step.run(inputs, dict(done))
                if working.standing != "unreliable" and errors_in(working.diagnostics):
                    raise InputError(working.diagnostics)
                done[name] = working
                continue
            failed.add(name)
            untried.append(name)
            if name == "network":
                with contextlib.suppress(Skipped):
                    network.check(inputs)
        except Skipped as reason:
            skipped[name] = str(reason)
        except InputError as error:
            failed.add(name)
            said += error.diagnostics
        except SimulationError as error:
            if not errors_in(said):
                raise SimulationError([*said, *error.diagnostics], error.results) from None
            failed.add(name)
    if untried:
        message = f"these steps build on one with an error, and were not tried: {', '.join(untried)}."
        said.append(Place(file).note("not-checked", message))
    if not done and not errors_in(said):
        message = "no step has its sheets filled in. Start with the census; `inptools new --plan` writes the workbook."
        said.append(Place(file).error("empty-model", message))
    # The errors of an unreliable run are no fault of the input, and its plan is still given.
    is_refused = bool(errors_in(said))
    said = list(dict.fromkeys([*said, *(found for working in done.values() for found in working.diagnostics)]))
    if is_refused:
        raise InputError(said)
    return Plan(done, skipped, inputs, said, file)


def _misread(inputs: Inputs, errors: list[Diagnostic]) -> set[str]:
    """The steps with a cell that could not be read. An error that is no one step's stops them all."""
    stopped: set[str] = set()
    for error in errors:
        stopped |= {name for name, step in steps().items() if _holds(step.form, inputs, error)} or set(steps())
    return stopped


def _holds(form: Form, inputs: Inputs, error: Diagnostic) -> bool:
    sheets = {inputs.places[table.name].sheet for table in form.tables if table.name in inputs.places}
    places = [inputs.places[field.name] for field in form.settings if field.name in inputs.places]
    cells = {(place.sheet, place.cell) for place in places}
    return error.sheet is not None and (error.sheet in sheets or (error.sheet, error.cell) in cells)
