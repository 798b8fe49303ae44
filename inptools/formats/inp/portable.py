"""The text of a model that both EPANET 2.2 and WNTR's own reader take with its meaning intact."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from inptools.diagnostics import Diagnostic, Place, raise_errors
from inptools.formats.inp.downgrade import for_version, obstacles
from inptools.formats.inp.fresh import fresh_text
from inptools.messages import some_of
from inptools.model.controls import Action
from inptools.model.load_patterns import free_id
from inptools.model.network import Network, place_of
from inptools.model.rescaling import separate_curve_uses
from inptools.model.schema import ELEMENT_TABLES, NODE_TABLES
from inptools.model.settings import settings_of
from inptools.model.tables import texts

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
# The parser refuses a multiplier of 0.
_NEXT_TO_NOTHING = 1e-30


def portable_text(network: Network, doubts: Sequence[Diagnostic] = ()) -> tuple[str, list[Diagnostic]]:
    """The file of a checked network, and what was restated or left out for it.

    Raises `InputError` with everything that prevents it, the errors among `doubts` included.
    """
    found = [*doubts, *obstacles(network), *_beyond_wntr(network)]
    raise_errors(found)
    old = for_version(network, "2.2")
    separate_curve_uses(old)
    found += old.diagnostics[len(network.diagnostics) :]
    found += [*_restate_settings(old), *_restate_logic(old), *_drop_unreadable_rows(old)]
    return _NOON_START.sub(r"\g<0> PM", fresh_text(old)), found


def doubts_of_file(network: Network) -> Iterator[Diagnostic]:
    """What matters only when the text is saved for other programs to open."""
    if network.junctions.empty:
        message = "EPANET 2.2 refuses a model with no junction. Put one in the middle of a pipe."
        yield Place(network.origin.file).error("needs-epanet-2.3", message)
    for part, id in _ids(network):
        if len(id) <= _LONGEST_ID < (size := len(id.encode())):
            message = f'the id "{id}" takes {size} bytes in UTF-8, and EPANET holds {_LONGEST_ID}. Shorten it.'
            yield place_of(network, part, id).error("id-too-long", message)
    for found in network.diagnostics:
        if found.code in _NOT_WRITTEN and found.line:
            yield Place(found.file, found.line).note("left-out", "this is not in the file for EPANET 2.2.")
    for name in NODE_TABLES if network.options.quality == "CHEMICAL" else ():
        nodes = network.table(name)
        if ids := texts(nodes.index[(nodes["source_type"] == "MASS") & (nodes["source_strength"] != 0)]):
            message = (
                f"WNTR's reader takes the mass source at {some_of(ids)} for a concentration, so its water quality "
                "will be wrong. EPANET 2.2 reads it rightly, and inptools.to_wntr makes up for it."
            )
            yield place_of(network, name, ids[0], "source_type").warning("wntr-misreads", message)


def _ids(network: Network) -> Iterator[tuple[str, str]]:
    yield from ((name, id) for name in ELEMENT_TABLES for id in texts(network.table(name).index))
    yield from ((part, id) for part in ("patterns", "curves") for id in getattr(network, part))


def _beyond_wntr(network: Network) -> Iterator[Diagnostic]:
    def refused(place: Place, message: str) -> Diagnostic:
        return place.error("wntr-refused", f"WNTR cannot take {message}")

    for part, id in _ids(network):
        if len(id) > _LONGEST_ID:
            message = f'the id "{id}" has {len(id)} characters, and EPANET and WNTR hold {_LONGEST_ID}. Shorten it.'
            yield place_of(network, part, id).error("id-too-long", message)
        elif id.split() != [id]:
            yield refused(place_of(network, part, id), f'an id with a space in it. Rename "{id}".')
    reservoirs = set(texts(network.reservoirs.index))
    for position, control in enumerate(network.controls):
        if control.enabled and control.node in reservoirs:
            message = f"a control on the level of reservoir {control.node}. Write it as a rule on its head."
            yield refused(place_of(network, "controls", position), message)
    for position, rule in enumerate(network.rules):
        named = [test.id for test in rule.conditions] + [action.link for action in (*rule.then, *rule.otherwise)]
        if rule.enabled and (words := [id for id in named if id.upper() in _CLAUSES]):
            message = f'the id "{words[0]}" in rule {rule.id}, where it reads it as a keyword. Rename it.'
            yield refused(place_of(network, "rules", position), message)
        if rule.enabled and any((test.subject, test.attribute) == ("SYSTEM", "DEMAND") for test in rule.conditions):
            message = f"the test of SYSTEM DEMAND in rule {rule.id}. Test the flow in a main instead."
            yield refused(place_of(network, "rules", position), message)
    for name in ("bulk_order", "tank_order") if network.options.quality == "CHEMICAL" else ():
        if (order := getattr(network.reactions, name)) % 1:
            message = f"a reaction order of {order:g}: it would cut it to {int(order)}. Use a whole number."
            yield refused(place_of(network, "reactions", name), message)


def _restate_settings(network: Network) -> Iterator[Diagnostic]:
    options, tanks = network.options, network.tanks
    # WNTR has defaults of its own for the steps that a model leaves out.
    network.times = replace(network.times.effective(), statistic=network.times.statistic)
    options.demand_multiplier = options.demand_multiplier or _NEXT_TO_NOTHING
    options.chemical_name = "_".join(options.chemical_name.split())
    options.chemical_units = "ug/L" if options.chemical_units.lower() in ("ug/l", "µg/l", "μg/l") else "mg/L"
    # One compartment that is the whole tank is a mixed tank, and WNTR refuses 2COMP without a fraction.
    tanks.loc[(tanks["mixing"] == "2COMP") & (tanks["mixing_fraction"] == 1), "mixing"] = "MIXED"
    if not options.pattern and "1" in network.patterns:
        options.pattern = free_id("steady", network.patterns)
        network.patterns[options.pattern] = [1.0]
        message = f"demands with no pattern get a flat one, {options.pattern}, or WNTR would give them pattern 1."
        yield place_of(network, "options", "pattern").note("restated", message)
    for name in ("head_tolerance", "flow_tolerance", "least_gradient"):
        setting = settings_of("options")[name]
        if getattr(options, name) != setting.default:
            setattr(options, name, setting.default)
            message = f"WNTR refuses the solver option {setting.keyword}, so EPANET's own {setting.default:g} applies."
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
        yield file.note("restated", "the rules' priorities are renumbered in the same order, as WNTR wants whole ones.")
    taken: set[str] = set()
    for position, rule in enumerate(network.rules):
        wanted = "_".join(rule.id.split()) + "_" * (rule.id.upper() in _CLAUSES)
        taken.add(id := free_id(wanted, taken))
        if id != rule.id:
            yield file.note("restated", f'rule "{rule.id}" is named {id}, as WNTR wants one word that is its own.')
        then, otherwise = actions(rule.then), actions(rule.otherwise)
        network.rules[position] = replace(rule, id=id, then=then, otherwise=otherwise, priority=ranks[rule.priority])


def _drop_unreadable_rows(network: Network) -> Iterator[Diagnostic]:
    for part, safe in _SAFE_ROWS.items():
        kept = []
        for position, row in enumerate(getattr(network, part)):
            if safe.fullmatch(" ".join(row).upper()):
                kept.append(row)
            else:
                message = f'"{" ".join(row)}" is left out of [{part.upper()}], which changes no result.'
                yield place_of(network, part, position).note("left-out", message)
        setattr(network, part, kept)
