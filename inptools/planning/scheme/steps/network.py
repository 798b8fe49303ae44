"""The network step: the design year's demands, tank and pump go into the model, which is sized and proved."""

from __future__ import annotations

from inptools.diagnostics import Diagnostic, InputError, errors_in, raise_errors
from inptools.model.checks import check as problems_of
from inptools.model.clock import HOUR
from inptools.model.network import Network
from inptools.planning.scheme.forms import Field, Form, Inputs
from inptools.planning.scheme.layout.works import KEEP, REPLACE
from inptools.planning.scheme.working import Skipped, Working

_OWN = "The default of inptools"
_OVER = "Blank takes the limit of the design criteria."
_TYPED = (REPLACE, KEEP)

# fmt: off
FORM = Form("network", "Network", (
    Field("network_file", "Network file", "text",
          help="An .inp file or a workbook, beside this one. Blank takes this workbook's own network sheets."),
    Field("typed_tank", "If the tank's size is typed", "choice", choices=_TYPED, default=REPLACE, origin=_OWN,
          help="Replace it with the planned size, or keep it. A blank size is always filled in."),
    Field("typed_pump", "If the pump's curve is typed", "choice", choices=_TYPED, default=KEEP, origin=_OWN,
          help="Replace it with the planned duty, or keep it. A blank curve is always filled in."),
    Field("criteria", "Design criteria", "text", default="default", origin=_OWN,
          help="A preset of the audit, such as cipta-karya or permen-pu-2007, or a TOML file."),
    Field("min_pressure", "Least pressure", unit="m", least=0, help=_OVER),
    Field("max_pressure", "Greatest pressure", unit="m", least=0, help=_OVER),
    Field("max_velocity", "Greatest velocity", unit="m/s", least=0, help=_OVER),
    Field("max_gradient", "Greatest gradient", unit="m/km", least=0, help=_OVER),
    Field("min_diameter", "Least inside diameter", unit="mm", least=0, help=_OVER),
    Field("run_hours", "Length of the run", unit="h", default=72, origin=_OWN, least=24, most=8784,
          help="Maximum days in a row. Blank takes the model's own duration if that is longer."),
    Field("sizing_time", "Time limit of sizing", unit="s", default=60, origin=_OWN, least=1,
          help="The longest search for the blank diameters."),
    Field("sizing_seed", "Seed of sizing", "integer", default=0, origin=_OWN, least=0,
          help="Another seed gives another search."),
))
# fmt: on


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    # The template and the reader need FORM alone, and the reader is needed here.
    from inptools.planning.scheme.layout import demands, operation, proving, works
    from inptools.planning.scheme.layout.draft import Draft

    draft = Draft(check(inputs), Working("network"), inputs.correct)
    network, work, hours = draft.network, draft.work, inputs.settings["run_hours"]
    own = network.times.duration
    network.times.duration = max(round(hours.value * HOUR), 0 if "run_hours" in inputs.given else own)
    if network.times.duration != own:
        draft.changes.append(("", hours.title, f"{own / HOUR:g} h", f"{network.times.duration / HOUR:g} h"))
    demands.put_demands(draft, inputs, done)
    pump = works.put_works(draft, inputs, done)
    draft.list_changes()
    draft.forget("default-duration")
    raise_errors(_errors_of(network))

    criteria = proving.criteria_of(inputs)
    sizing = proving.size_blanks(draft, inputs, criteria)
    proving.prove(draft, criteria, sizing)
    if work.standing != "unreliable":
        operation.show_operation(draft, pump, sizing, done)
    return work


def check(inputs: Inputs) -> Network:
    """The network as it was typed. Raises `InputError` for what is wrong whatever the earlier steps give."""
    from inptools.planning.scheme.layout.opening import open_network
    from inptools.planning.scheme.layout.proving import criteria_of

    errors: list[Diagnostic] = []
    try:
        criteria_of(inputs)
    except InputError as error:
        errors = error.diagnostics
    try:
        network = open_network(inputs)
    except InputError as error:
        raise InputError([*errors, *error.diagnostics]) from None
    if network is not None:
        # The blanks of tanks and pumps may yet be filled.
        errors += [found for found in _errors_of(network) if found.code != "missing-value"]
    else:
        message = 'is filled in, but there is no network. Fill in its sheets, or give a "Network file".'
        errors += [
            inputs.places[field.name].error("missing-value", f'"{field.title}" {message}')
            for field in FORM.settings
            if field.name in inputs.given and inputs.settings[field.name].value != field.default
        ]
    raise_errors(errors)
    if network is None:
        raise Skipped("there are no junctions or pipes, and no network file.")
    return network


def _errors_of(network: Network) -> list[Diagnostic]:
    from inptools.studies.size.selection import without_blanks

    return errors_in(problems_of(without_blanks(network)))
