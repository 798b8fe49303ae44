"""Restating a model so that EPANET 2.2 and WNTR's reader get the same answer from it, or saying why they cannot."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from inptools.diagnostics import Diagnostic, Place, raise_errors
from inptools.formats.inp.row_writer import fresh_text
from inptools.messages import some_of, tr
from inptools.model.controls import Action
from inptools.model.conversion import converted, rescale, separate_curve_uses
from inptools.model.network import Network, place_of
from inptools.model.patterns import free_id
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES
from inptools.model.settings import Options, settings_of
from inptools.model.tables import texts
from inptools.model.units import Quantity, Units


def for_version(network: Network, version: str) -> Network:
    """`network` itself for 2.3, and for 2.2 a copy whose numbers mean to 2.2 what these mean to 2.3."""
    if version != "2.2":
        return network
    raise_errors(list(obstacles(network)))
    units = units_of_2_2(network.units)
    old = converted(network, units.flow, units.pressure)
    old.options.pressure_units = ""
    if old.units.is_metric and (gravity := old.options.specific_gravity) != 1:
        # To 2.2, a metre of pressure is a metre of water, not of the liquid.
        factors: dict[Quantity, float] = {"pressure": gravity, "emitter": gravity**-old.options.emitter_exponent}
        rescale(old, lambda quantity: factors.get(quantity, 1.0))
    old.diagnostics += _restatements(network, old)
    old.options.backflow_allowed = True
    old.curve_types = {}
    old.controls = [control for control in old.controls if control.enabled]
    old.rules = [rule for rule in old.rules if rule.enabled]
    # Given both, 2.2 would use the power.
    old.pumps["power"] = old.pumps["power"].where(old.pumps["curve"] == "")
    return old


def _restatements(network: Network, old: Network) -> Iterator[Diagnostic]:
    for quantity in ("flow", "pressure"):
        if (was := network.units.label(quantity)) != (now := old.units.label(quantity)):
            message = tr("flows are converted from {was} to {now}, which EPANET 2.2 and WNTR both know.")
            if quantity == "pressure":
                message = tr("pressures are converted from {was} to {now}, which EPANET 2.2 and WNTR both know.")
            yield place_of(network, "options", f"{quantity}_units").note("restated", message.format(was=was, now=now))
    if old.units.is_metric and (gravity := old.options.specific_gravity) != 1:
        message = tr(
            "EPANET 2.2 multiplies a pressure in metres by the specific gravity, {gravity:g}, and 2.3 does not."
            " Pressure settings and emitters are restated to give the same heads in 2.2: use this file only"
            " there."
        ).format(gravity=gravity)
        yield place_of(network, "options", "specific_gravity").warning("restated", message)
    for part, message in (
        ("controls", tr("a disabled control is left out, as EPANET 2.2 has no way to disable one.")),
        ("rules", tr("a disabled rule is left out, as EPANET 2.2 has no way to disable one.")),
    ):
        for position in (position for position, entry in enumerate(getattr(network, part)) if not entry.enabled):
            yield place_of(network, part, position).note("left-out", message)


def sizes_in(version: str, units: Units) -> dict[Quantity, float]:
    """One flow unit and one pressure unit of the file made for `version`, in the model's own `units`."""
    if version != "2.2":
        return {"flow": 1.0, "pressure": 1.0}
    old = units_of_2_2(units)
    pressure = old.scale("pressure") * (old.specific_gravity if old.is_metric else 1.0)
    return {"flow": units.scale("flow") / old.scale("flow"), "pressure": units.scale("pressure") / pressure}


def units_of_2_2(units: Units) -> Units:
    flow = "LPS" if units.flow == "CMS" else units.flow
    return replace(units, flow=flow, pressure="METERS" if units.is_metric else "PSI")


def obstacles(network: Network) -> Iterator[Diagnostic]:
    """An error for each thing in the network that only EPANET 2.3 can do."""
    pipes, valves, junctions = network.pipes, network.valves, network.junctions
    leaky = texts(pipes.index[(pipes["leak_area"] > 0) | (pipes["leak_expansion"] > 0)])
    if leaky:
        message = tr("EPANET 2.2 has no pipe leakage, which pipe {names} uses. Model it with emitters.")
        message = message.format(names=some_of(leaky))
        yield place_of(network, "pipes", leaky[0], "leak_area").error("needs-epanet-2.3", message)
    for id in texts(valves.index[valves["type"] == "PCV"]):
        message = tr("valve {id} is a PCV, which EPANET 2.2 does not have. Make it a TCV with the same loss.", id=id)
        yield place_of(network, "valves", id, "type").error("needs-epanet-2.3", message)
    if not network.options.backflow_allowed and (junctions["emitter"] > 0).any():
        message = tr("EPANET 2.2 always lets water flow back in through emitters, and this model forbids it.")
        yield place_of(network, "options", "backflow_allowed").error("needs-epanet-2.3", message)


_LONGEST_ID = 31
# WNTR starts a new clause of a rule at any of these, wherever it stands.
_CLAUSES = frozenset({"RULE", "IF", "THEN", "ELSE", "AND", "OR", "PRIORITY"})
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?"
_FIELD = "ELEVATION|DEMAND|HEAD|PRESSURE|QUALITY|LENGTH|DIAMETER|FLOW|VELOCITY|HEADLOSS|SETTING|REACTION|F-FACTOR"
_SAFE_ROWS = {
    "report": re.compile(
        rf"PAGE(SIZE)? \d+|STATUS FULL|(STATUS|SUMMARY|ENERGY|MESSAGES|{_FIELD}) (YES|NO)|(NODES|LINKS) .+"
        rf"|({_FIELD}) (BELOW|ABOVE|PRECISION) {_NUMBER}"
    ),
    "backdrop": re.compile(rf"(DIMENSIONS|OFFSET)( {_NUMBER})+|UNITS (FEET|METERS|DEGREES|NONE)|FILE.*"),
}
# WNTR takes a start time with no AM or PM for AM, and so 12:30 for half past midnight.
_NOON_START = re.compile(r"^ Start ClockTime +12:[\d:]+", re.MULTILINE)
_NOT_WRITTEN = ("unknown-section", "unknown-option", "withheld-option", "stray-text", "quality-fault", "energy-fault")


def portable_text(network: Network, problems: Sequence[Diagnostic] = ()) -> tuple[str, list[Diagnostic]]:
    """The file of a checked network, and what was restated or left out for it.

    Raises `InputError` with everything that prevents it, the errors among `problems` included.
    """
    found = [*problems, *obstacles(network), *_beyond_wntr(network)]
    raise_errors(found)
    old = for_version(network, "2.2")
    separate_curve_uses(old)
    found += old.diagnostics[len(network.diagnostics) :]
    found += [*_restate_settings(old), *_restate_logic(old), *_drop_unreadable_rows(old)]
    return _NOON_START.sub(r"\g<0> PM", fresh_text(old)), found


def check_saved_file(network: Network) -> Iterator[Diagnostic]:
    """Yield the problems that matter only when the text is saved for other programs to open."""
    if network.junctions.empty:
        message = tr("EPANET 2.2 refuses a model with no junction. Put one in the middle of a pipe.")
        yield Place(network.origin.file).error("needs-epanet-2.3", message)
    for part, id in _ids(network):
        if len(id) <= _LONGEST_ID < (size := len(id.encode())):
            message = tr('the id "{id}" takes {size} bytes in UTF-8, and EPANET holds {limit}. Shorten it.')
            message = message.format(id=id, size=size, limit=_LONGEST_ID)
            yield place_of(network, part, id).error("id-too-long", message)
    for found in network.diagnostics:
        if found.code in _NOT_WRITTEN and found.line:
            yield Place(found.file, found.line).note("left-out", tr("this is not in the file for EPANET 2.2."))
    for name in NODE_TABLES if network.options.quality == "CHEMICAL" else ():
        nodes = network.table(name)
        if ids := texts(nodes.index[(nodes["source_type"] == "MASS") & (nodes["source_strength"] != 0)]):
            message = tr(
                "WNTR's reader takes the mass source at {names} for a concentration, so its water quality will"
                " be wrong. EPANET 2.2 reads it rightly, and inptools.to_wntr makes up for it."
            ).format(names=some_of(ids))
            yield place_of(network, name, ids[0], "source_type").warning("wntr-misreads", message)


def _ids(network: Network) -> Iterator[tuple[str, str]]:
    yield from ((name, id) for name in ELEMENT_TABLES for id in texts(network.table(name).index))
    yield from ((part, id) for part in ("patterns", "curves") for id in getattr(network, part))


def _beyond_wntr(network: Network) -> Iterator[Diagnostic]:
    for part, id in _ids(network):
        if len(id) > _LONGEST_ID:
            message = tr('the id "{id}" has {count} characters, and EPANET and WNTR hold {limit}. Shorten it.')
            message = message.format(id=id, count=len(id), limit=_LONGEST_ID)
            yield place_of(network, part, id).error("id-too-long", message)
        elif id.split() != [id]:
            message = tr('WNTR cannot take an id with a space in it. Rename "{id}".', id=id)
            yield place_of(network, part, id).error("wntr-refused", message)
    reservoirs = set(texts(network.reservoirs.index))
    for position, control in enumerate(network.controls):
        if control.enabled and control.node in reservoirs:
            message = tr("WNTR cannot take a control on the level of reservoir {node}. Write it as a rule on its head.")
            yield place_of(network, "controls", position).error("wntr-refused", message.format(node=control.node))
    for position, rule in enumerate(network.rules):
        named = [test.id for test in rule.conditions] + [action.link for action in (*rule.then, *rule.otherwise)]
        if rule.enabled and (words := [id for id in named if id.upper() in _CLAUSES]):
            message = tr('WNTR cannot take the id "{word}" in rule {id}, where it reads it as a keyword. Rename it.')
            yield place_of(network, "rules", position).error("wntr-refused", message.format(word=words[0], id=rule.id))
        if rule.enabled and any((test.subject, test.attribute) == ("SYSTEM", "DEMAND") for test in rule.conditions):
            message = tr("WNTR cannot take the test of SYSTEM DEMAND in rule {id}. Test the flow in a main instead.")
            yield place_of(network, "rules", position).error("wntr-refused", message.format(id=rule.id))
    for name in ("bulk_order", "tank_order") if network.options.quality == "CHEMICAL" else ():
        if (order := getattr(network.reactions, name)) % 1:
            message = tr(
                "WNTR cannot take a reaction order of {order:g}: it would cut it to {whole}. Use a whole number."
            )
            yield place_of(network, "reactions", name).error(
                "wntr-refused", message.format(order=order, whole=int(order))
            )


def restate_for_parser(options: Options) -> None:
    """Replace what EPANET's parser does not take: a demand multiplier of 0, and other spellings of a concentration."""
    options.demand_multiplier = options.demand_multiplier or 1e-30
    options.chemical_units = "ug/L" if options.chemical_units.lower() in ("ug/l", "µg/l", "μg/l") else "mg/L"


def _restate_settings(network: Network) -> Iterator[Diagnostic]:
    options, tanks = network.options, network.tanks
    # WNTR has defaults of its own for the steps that a model leaves out.
    network.times = replace(network.times.effective(), statistic=network.times.statistic)
    restate_for_parser(options)
    options.chemical_name = "_".join(options.chemical_name.split())
    # One compartment that is the whole tank is a mixed tank, and WNTR refuses 2COMP without a fraction.
    tanks.loc[(tanks["mixing"] == "2COMP") & (tanks["mixing_fraction"] == 1), "mixing"] = "MIXED"
    if not options.pattern and "1" in network.patterns:
        options.pattern = free_id("steady", network.patterns)
        network.patterns[options.pattern] = [1.0]
        message = tr("demands with no pattern get a flat one, {pattern}, or WNTR would give them pattern 1.")
        yield place_of(network, "options", "pattern").note("restated", message.format(pattern=options.pattern))
    for name in ("head_tolerance", "flow_tolerance", "least_gradient"):
        setting = settings_of("options")[name]
        if getattr(options, name) != setting.default:
            setattr(options, name, setting.default)
            message = tr("WNTR refuses the solver option {keyword}, so EPANET's own {default:g} applies.")
            message = message.format(keyword=setting.keyword, default=setting.default)
            yield place_of(network, "options", name).warning("left-out", message)


def _restate_logic(network: Network) -> Iterator[Diagnostic]:
    pipes, file = set(texts(network.pipes.index)), Place(network.origin.file)

    def word(link: str, value: str | float) -> str | float:
        """EPANET takes a number as a pipe's status."""
        return value if isinstance(value, str) or link not in pipes else ("OPEN" if value else "CLOSED")

    def actions(old: tuple[Action, ...]) -> tuple[Action, ...]:
        return tuple(Action(action.link, word(action.link, action.value)) for action in old)

    network.controls = [replace(control, action=word(control.link, control.action)) for control in network.controls]
    priorities = sorted({rule.priority for rule in network.rules})
    ranks = {priority: priority for priority in priorities}
    if any(priority % 1 or priority < 0 for priority in priorities):
        ranks = {priority: rank for rank, priority in enumerate(priorities, 1)}
        message = tr("the rules' priorities are renumbered in the same order, as WNTR wants whole ones.")
        yield file.note("restated", message)
    taken: set[str] = set()
    for position, rule in enumerate(network.rules):
        wanted = "_".join(rule.id.split()) + "_" * (rule.id.upper() in _CLAUSES)
        taken.add(id := free_id(wanted, taken))
        if id != rule.id:
            message = tr('rule "{old}" is named {new}, as WNTR wants one word that is its own.', old=rule.id, new=id)
            yield file.note("restated", message)
        then, otherwise = actions(rule.then), actions(rule.otherwise)
        network.rules[position] = replace(rule, id=id, then=then, otherwise=otherwise, priority=ranks[rule.priority])


def _drop_unreadable_rows(network: Network) -> Iterator[Diagnostic]:
    for part, safe in _SAFE_ROWS.items():
        kept = []
        for position, row in enumerate(getattr(network, part)):
            if safe.fullmatch(" ".join(row).upper()):
                kept.append(row)
            else:
                message = tr('"{row}" is left out of [{section}], which changes no result.')
                message = message.format(row=" ".join(row), section=part.upper())
                yield place_of(network, part, position).note("left-out", message)
        setattr(network, part, kept)
