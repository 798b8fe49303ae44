"""Actions of controls and rules that EPANET drops, undoes, or carries out with a side effect."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations

from inptools.messages import tr
from inptools.model.checks.conditions import Element, LogicReview, Source
from inptools.model.checks.review import Review, rows_where
from inptools.model.controls import Control, Rule

_REGULATING = ("PRV", "PSV", "PBV", "FCV")
# A relative speed above this is a percentage, or a number of revolutions.
_HIGHEST_SPEED = 5


@dataclass(frozen=True, slots=True)
class _Action:
    """What a control, or else a rule, does to a link."""

    source: Source
    value: str | float
    control: Control | None = None


def check_actions(logic: LogicReview) -> None:
    by_link: dict[str, list[_Action]] = {}
    for source, control in logic.controls:
        by_link.setdefault(control.link, []).append(_Action(source, control.action, control))
    for source, rule in logic.rules:
        for id, action in _first_actions(logic, source, rule):
            by_link.setdefault(id, []).append(action)
    for id, written in by_link.items():
        if not (link := logic.links.get(id)):
            continue
        actions = _without_opening_before_setting(written)
        _check_values(logic, link, actions)
        _check_overlaps(logic, link, actions)
        if link.noun == "pump" and (factors := logic.review.model.patterns.get(link["pattern"])):
            _check_speed_pattern(logic, link, actions, set(factors))
        elif link.noun == "pump":
            _check_speed_reset(logic, link, actions)
        elif link.noun == "valve" and link["type"] != "GPV":
            _check_opened_valve(logic, link, actions)
    _check_outranked_rules(logic)


def check_starting_speeds(review: Review) -> None:
    """A speed pattern replaces a pump's own status and speed, from the first step."""
    pumps, times = review.columns["pumps"], review.model.times.effective()
    for row in rows_where(pumps["pattern"] != ""):
        if not (factors := review.model.patterns.get(pattern := pumps["pattern"][row])):
            continue
        first, speed = factors[times.pattern_start // times.pattern_step % len(factors)], pumps["speed"][row]
        if pumps["status"][row] == "CLOSED" and first > 0:
            message = tr(
                "is CLOSED, but its speed pattern {pattern} starts it at once. Put 0 in the pattern for the hours when"
                " it is off, or remove the pattern."
            )
            column, predicate = ("status", message)
        elif speed > 0 and speed not in (1, first) and any(factor not in (0, speed) for factor in factors):
            message = tr(
                "has a speed of {speed:g}, which its speed pattern {pattern} replaces. The two are not multiplied, so"
                " put the speeds themselves in the pattern."
            )
            column, predicate = ("speed", message)
        else:
            continue
        predicate = predicate.format(speed=speed, pattern=pattern)
        review.say_of_row("pumps", row, column, "speed-pattern-conflict", predicate, "warning")


def _first_actions(logic: LogicReview, source: Source, rule: Rule) -> list[tuple[str, _Action]]:
    """The actions that EPANET keeps: the first on each link after THEN, and the first after ELSE."""
    kept: list[tuple[str, _Action]] = []
    line = len(rule.conditions)
    for branch in (rule.then, rule.otherwise):
        first: dict[str, _Action] = {}
        for action in branch:
            line += 1
            own = _Action(replace(source, line=line), action.value)
            earlier, link = first.setdefault(action.link, own), logic.links.get(action.link)
            if link and not _implies(link, earlier.value, own.value):
                is_setting = earlier.value in ("OPEN", "ACTIVE") and not isinstance(own.value, str) and own.value > 0
                advice = tr("Keep only the SETTING, which also opens it") if is_setting else tr("Keep only one of them")
                message = tr("{name} has two actions on {link}, and EPANET drops the second. {advice}.")
                message = message.format(name=source.name, link=link, advice=advice)
                logic.warn(own.source, "ignored-action", advice, message)
                if is_setting:
                    # The other checks take the advice as followed, so that one slip gets one warning.
                    first[action.link] = own
        kept += first.items()
    return kept


def _without_opening_before_setting(actions: list[_Action]) -> list[_Action]:
    """It is common, and harmless, to write a control that opens a link and then one like it that gives its setting."""
    kept, given = [], set()
    for action in reversed(actions):
        if action.control and not isinstance(action.value, str) and action.value > 0:
            given.add(replace(action.control, action="OPEN"))
        if action.control not in given:
            kept.append(action)
    return kept[::-1]


def _state(link: Element, value: str | float) -> str | float:
    """One spelling for the values that do the same to a link."""
    if link.noun == "valve" or isinstance(value, str):
        return value
    return "CLOSED" if value == 0 else "OPEN" if value == 1 or link.noun == "pipe" else value


def _implies(link: Element, first: str | float, second: str | float) -> bool:
    first, second = _state(link, first), _state(link, second)
    return first == second or (not isinstance(first, str) and second in ("OPEN", "ACTIVE"))


def _check_values(logic: LogicReview, link: Element, actions: list[_Action]) -> None:
    for action in actions:
        name = action.source.name
        if action.value == "ACTIVE":
            advice = tr("Write STATUS IS OPEN")
            if link.noun == "valve" and link["type"] != "GPV":
                advice = tr("To make it regulate again, write SETTING IS {setting}", setting=f"{link['setting']:g}")
            message = tr("{name} sets {link} to ACTIVE, which does nothing in EPANET. {advice}.")
            message = message.format(name=name, link=link, advice=advice)
            logic.warn(action.source, "ignored-action", "ACTIVE", message)
        elif link.noun == "pipe" and not isinstance(action.value, str) and action.value not in (0, 1):
            message = tr(
                "{name} sets {link} to {value:g}, but a pipe has no setting, so it is opened fully. Write OPEN"
                " or CLOSED, or use a valve to throttle the flow."
            ).format(name=name, link=link, value=action.value)
            logic.warn(action.source, "ignored-action", "pipe", message)
        elif link.noun == "pump" and not isinstance(action.value, str) and action.value > _HIGHEST_SPEED:
            message = tr(
                "{name} runs {link} at {value:g} times its normal speed. Write the speed as a fraction, such as"
                " 0.8 for 80 %."
            ).format(name=name, link=link, value=action.value)
            logic.warn(action.source, "suspect-speed", "", message)


def _check_speed_pattern(logic: LogicReview, pump: Element, actions: list[_Action], factors: set[float]) -> None:
    def conflicts(action: _Action) -> bool:
        if action.value == "OPEN" and not action.control:
            return 0 in factors
        return action.value != "ACTIVE" and factors != {{"OPEN": 1, "CLOSED": 0}.get(str(action.value), action.value)}

    # A pump that does not stop is the graver news, so it leads.
    for action in sorted(filter(conflicts, actions), key=lambda action: _state(pump, action.value) != "CLOSED"):
        stops = _state(pump, action.value) == "CLOSED"
        when = tr("at once")
        if action.control:
            when = tr("as soon as the condition no longer holds") if action.control.node else tr("at the next step")
        message = tr("{name} sets the speed of {pump}, but its speed pattern {pattern} overrides that {when}.")
        if stops:
            message = tr("{name} stops {pump}, but its speed pattern {pattern} restarts it {when}.")
        message = message.format(name=action.source.name, pump=pump, pattern=pump["pattern"], when=when)
        message += " " + tr("Remove the pattern, and set the speeds with controls or rules.")
        logic.warn(action.source, "speed-pattern-conflict", pump.id, message)


def _instead_of_open(action: _Action, setting: float) -> dict[str, str]:
    """The words to type, which have a decimal point in every language."""
    if action.control:
        return {"new": f"{setting:g}", "old": "OPEN"}
    return {"new": f"SETTING IS {setting:g}", "old": "STATUS IS OPEN"}


def _check_speed_reset(logic: LogicReview, pump: Element, actions: list[_Action]) -> None:
    stops = pump["status"] == "CLOSED" or any(_state(pump, action.value) == "CLOSED" for action in actions)
    speed = float(pump["speed"])
    timed = [action.control for action in actions if action.control and action.control.when == "TIME"]
    # A speed that the first timed control sets serves as the pump's own. Later ones may well alternate with OPEN.
    first = min(timed, key=lambda control: control.value, default=None)
    if first and stops and not isinstance(first.action, str) and first.action > 0:
        speed = first.action
    for action in actions if speed > 0 and speed != 1 else ():
        # A rule's OPEN leaves a running pump alone.
        if action.value == "OPEN" and (action.control or stops):
            message = tr(
                "{name} opens {pump}, which puts it back to full speed from {speed:g}. To keep its speed, write"
                " {new} in place of {old}."
            ).format(name=action.source.name, pump=pump, speed=speed, **_instead_of_open(action, speed))
            logic.warn(action.source, "speed-reset", pump.id, message)


def _check_opened_valve(logic: LogicReview, valve: Element, actions: list[_Action]) -> None:
    closes = valve["status"] == "CLOSED" or any(action.value == "CLOSED" for action in actions)
    is_set = any(not isinstance(action.value, str) for action in actions)
    if valve["status"] == "OPEN" and not is_set:
        return
    for action in (action for action in actions if action.value == "OPEN"):
        name, control = action.source.name, action.control
        if not control and not closes:
            message = tr(
                "{name} opens {valve}, but a rule's OPEN acts only on a closed valve, so it keeps its setting."
                " Give it a SETTING that leaves it wide open, or use a control."
            ).format(name=name, valve=valve)
            logic.warn(action.source, "ignored-action", ("OPEN", valve.id), message)
        # To open a regulating valve once, at a set time, is taken to be meant.
        elif valve["type"] in _REGULATING and not is_set and (closes or (control and control.when != "TIME")):
            message = tr(
                "{name} opens {type} {id} fully, and nothing gives it its setting back. To make it regulate,"
                " write {new} in place of {old}."
            ).format(name=name, type=valve["type"], id=valve.id, **_instead_of_open(action, valve["setting"]))
            logic.warn(action.source, "valve-left-open", "", message)


def _check_overlaps(logic: LogicReview, link: Element, actions: list[_Action]) -> None:
    """Of the controls that are due together, the last one wins."""
    alike: dict[tuple[str, str | float], list[tuple[Source, Control]]] = {}
    for action in actions:
        if control := action.control:
            trigger = ("NODE", control.node) if control.node else (control.when, control.value)
            alike.setdefault(trigger, []).append((action.source, control))
    for controls in alike.values():
        for (source, first), (later, second) in combinations(controls, 2):
            if _state(link, first.action) == _state(link, second.action):
                continue
            # By how much the second one's range reaches past the first one's threshold.
            overlap = (second.value - first.value) * (1 if second.when == "BELOW" else -1)
            if first.when == second.when and overlap >= 0:
                message = tr(
                    "{name} has no effect on {link}, because {other} is due whenever it is, and the later"
                    " control wins. Remove one of them, or change their order."
                ).format(name=source.name, link=link, other=later.name)
            elif first.when != second.when and overlap > 0:
                low, high = sorted((first.value, second.value))
                message = tr(
                    "{name} and {other} both act on {link} while node {node} is between {low:g} and {high:g},"
                    " and the later control wins. Put the BELOW value under the ABOVE value."
                ).format(name=source.name, other=later.name, link=link, node=first.node, low=low, high=high)
            else:
                continue
            logic.warn(source, "conflicting-logic", link.id, message)


def _check_outranked_rules(logic: LogicReview) -> None:
    """A rule that acts on a link after both THEN and ELSE leaves no turn to the rules that rank below it."""
    owners: dict[str, Source] = {}
    for source, rule in sorted(logic.rules, key=lambda entry: -entry[1].priority):
        for line, action in enumerate(rule.then + rule.otherwise, len(rule.conditions) + 1):
            if (owner := owners.get(action.link)) and (link := logic.links.get(action.link)):
                message = tr(
                    "{name} never acts on {link}, because {other} sets it after both THEN and ELSE, and comes"
                    " first or has a higher priority. Give this rule a higher PRIORITY, or remove that ELSE."
                ).format(name=source.name, link=link, other=owner.name)
                logic.warn(replace(source, line=line), "conflicting-logic", ("ELSE", link.id), message)
        for id in {action.link for action in rule.then} & {action.link for action in rule.otherwise}:
            owners.setdefault(id, source)
