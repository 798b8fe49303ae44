"""Controls and rules, restated so that WNTR's own solver and EPANET take them to mean the same."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

from inptools.diagnostics import Diagnostic
from inptools.messages import some_of
from inptools.model.checks.conditions import TIMES, TOLERANCE, can_hold, or_groups
from inptools.model.clock import DAY
from inptools.model.controls import Action, Condition, Rule
from inptools.model.network import Network, place_of
from inptools.model.schema import LINK_TABLES
from inptools.model.tables import texts

# Conditions in the only form that EPANET has: all of the groups must hold, and a group holds if any of its own does.
Groups = list[list[Condition]]
ALWAYS: Groups = []
NEVER: Groups = [[]]
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}
# The warnings of `check` about EPANET's conventions, which WNTR's own solver does not share.
_CONVENTIONS = ("ignored-action", "misread-condition", "constant-condition", "speed-pattern-conflict", "speed-reset")
_MOST_GROUPS = 500
# WNTR tests rules at time 0, and EPANET does not. To EPANET, the first of these always holds and the second never does.
AFTER_START = Condition("SYSTEM", "", "TIME", ">", 0)
AT_START = Condition("SYSTEM", "", "TIME", "<", 1)


class UntranslatableError(Exception):
    """Logic that has no equivalent on the other side. The text says why."""


def either(first: Groups, second: Groups) -> Groups:
    """`first` or `second`: (A and B) or C is (A or C) and (B or C)."""
    if len(first) * len(second) > _MOST_GROUPS:
        raise UntranslatableError("its mix of AND and OR is too long to rewrite")
    return [list(dict.fromkeys(one + other)) for one, other in product(first, second)]


def flattened(groups: Groups) -> tuple[Condition, ...]:
    """The groups as a rule's conditions. A rule needs one, so a test of the time stands for always and for never."""
    if not groups or not all(groups):
        return (Condition("SYSTEM", "", "TIME", "<" if groups else ">=", 0),)
    distinct = {frozenset(group): group for group in groups}.values()
    return tuple(replace(test, join="OR" if n else "AND") for group in distinct for n, test in enumerate(group))


def clock_test(relation: str, seconds: float) -> Groups:
    """A test of the time of day, without the 24:00 that WNTR writes as noon."""
    if seconds < DAY:
        return [[Condition("SYSTEM", "", "CLOCKTIME", relation, seconds)]]
    if relation in ("=", "<>"):
        return [[Condition("SYSTEM", "", "CLOCKTIME", relation, 0)]]
    return ALWAYS if "<" in relation else NEVER


def ties_broken(rules: Sequence[Rule], *, first_wins: bool) -> list[Rule]:
    """Give each rule its own priority, if two that conflict share one: EPANET lets the first win, WNTR the last."""
    by_link: dict[tuple[str, float], list[tuple[int, str | float, Groups]]] = {}
    for position, rule in enumerate(rules):
        for actions, groups in ((rule.then, or_groups(rule.conditions)), (rule.otherwise, ALWAYS)):
            for action in actions if rule.enabled else ():
                by_link.setdefault((action.link, rule.priority), []).append((position, action.value, groups))
    pairs = (pair for rivals in by_link.values() for pair in combinations(rivals, 2))
    if not any(a[0] != b[0] and a[1] != b[1] and can_hold(a[2] + b[2]) for a, b in pairs):
        return list(rules)
    order = sorted(range(len(rules)), key=lambda n: (rules[n].priority, -n if first_wins else n))
    ranks = {position: rank for rank, position in enumerate(order, 1)}
    return [replace(rule, priority=ranks[position]) for position, rule in enumerate(rules)]


def restate_for_wntr(network: Network) -> list[Diagnostic]:
    """Rewrite the rules of a checked copy in place. The warnings name what WNTR's own solver still takes otherwise."""
    found = [
        replace(own, code="wntr-misreads", message=f"{own.message} WNTR's own solver may act otherwise than EPANET.")
        for own in network.diagnostics
        if own.code in _CONVENTIONS
    ]
    two_way, junctions = two_way_links(network), set(texts(network.junctions.index))
    pumps = set(texts(network.pumps.index))
    rules_with: dict[str, list[int]] = {}
    for position, rule in enumerate(network.rules):
        if not rule.enabled:
            continue
        problems = list(_beyond_wntrs_solver(rule, junctions, pumps))
        try:
            groups = [own for group in or_groups(rule.conditions) for own in _group_for_wntr(group, two_way)]
        except UntranslatableError:
            groups = or_groups(rule.conditions)
            problems.append("so many tests of flow, which it takes with their sign")
        then, otherwise = _first_on_each_link(rule.then), _first_on_each_link(rule.otherwise)
        # At time 0, lead WNTR to a branch that changes nothing. This test comes first, as it has no flows to test yet.
        idle_then, idle_else = (all(_is_initial(network, act) for act in branch) for branch in (then, otherwise))
        if idle_then and not idle_else:
            groups = either([[AT_START]], groups)
        else:
            groups = [[AFTER_START], *groups]
            problems += [] if idle_else else ["EPANET at time 0, when it takes the ELSE actions and EPANET takes none"]
        network.rules[position] = replace(rule, conditions=flattened(groups), then=then, otherwise=otherwise)
        for problem in dict.fromkeys(problems):
            rules_with.setdefault(problem, []).append(position)
    for problem, positions in rules_with.items():
        ids = some_of([network.rules[position].id for position in positions])
        message = f"in rule {ids}, WNTRSimulator cannot follow {problem}. Run the model with EpanetSimulator."
        found.append(place_of(network, "rules", positions[0]).warning("wntr-misreads", message))
    network.rules = ties_broken(network.rules, first_wins=True)
    return found


def two_way_links(network: Network) -> set[str]:
    """The links whose flow can be negative. EPANET tests a flow without its sign, and WNTR with it."""
    pipes, valves = network.pipes, network.valves
    return {*texts(pipes.index[pipes["status"] != "CV"]), *texts(valves.index[~valves["type"].isin(("PRV", "PSV"))])}


def _group_for_wntr(group: list[Condition], two_way: set[str]) -> Groups:
    groups = NEVER
    for test in group:
        groups = either(groups, _test_for_wntr(replace(test, join="AND"), two_way))
    return groups


def _test_for_wntr(test: Condition, two_way: set[str]) -> Groups:
    relation, value = test.relation, test.value
    if isinstance(value, str):
        return [[test]]
    if test.attribute == "CLOCKTIME":
        # WNTR takes > for >=, and <= for <. One second later, those are exact.
        exact = {">": ">=", "<=": "<"}.get(relation)
        return clock_test(exact, value + 1) if exact else clock_test(relation, value)
    if test.attribute == "FLOW" and test.id in two_way and value > 0:
        backwards = replace(test, relation=MIRRORED[relation], value=-value)
        return [[test], [backwards]] if "<" in relation else [[test, backwards]]
    if test.attribute in ("SETTING", "DEMAND") and relation not in ("=", "<>"):
        # These can equal the limit, which EPANET's > and < include and its >= and <= do not. WNTR's are as written.
        return [[replace(test, value=value + 2 * TOLERANCE * (1 if relation in ("<", ">=") else -1))]]
    return [[test]]


def _is_initial(network: Network, action: Action) -> bool:
    """Whether the link starts in the state that the action gives it."""
    table = next(table for table in map(network.table, LINK_TABLES) if action.link in table.index)
    status = table.at[action.link, "status"]
    if isinstance(action.value, str):
        return bool(status == action.value)
    if "setting" in table:
        return bool(status == "ACTIVE" and table.at[action.link, "setting"] == action.value)
    if status == "CLOSED" or action.value == 0:
        return bool(status == "CLOSED" and action.value == 0)
    return "speed" not in table or bool(table.at[action.link, "speed"] == action.value)


def _first_on_each_link(actions: Iterable[Action]) -> tuple[Action, ...]:
    first: dict[str, Action] = {}
    for action in actions:
        first.setdefault(action.link, action)
    return tuple(first.values())


def _beyond_wntrs_solver(rule: Rule, junctions: set[str], pumps: set[str]) -> Iterator[str]:
    for test in rule.conditions:
        if test.attribute in TIMES and test.relation == "<>":
            yield "a test of the time with NOT"
        elif test.attribute in ("FILLTIME", "DRAINTIME"):
            yield f"a test of {test.attribute}"
        elif test.attribute == "LEVEL" and test.id in junctions:
            yield "a test of a junction's LEVEL"
        elif test.attribute == "SETTING" and test.id in pumps:
            yield "a test of a pump's SETTING"
        elif test.attribute == "FLOW" and test.relation in ("=", "<>"):
            yield "a test of a flow for equality, for which it has no tolerance"
