"""Checks of ids, of what tables, controls and rules refer to, and of text that a file must be able to hold."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from inptools.diagnostics import Severity
from inptools.messages import Message, joined, tr
from inptools.model.checks.review import Review, rows_where, spoken
from inptools.model.schema import ELEMENT_TABLES, KIND_NOUNS, TABLES, TABLES_OF_KIND, Attribute, Kind
from inptools.model.settings import GROUPS, settings_of
from inptools.model.values import id_problem

_LONGEST_ID = 31
_OTHER_THAN_PLAIN = re.compile(r"[^!#-:<-Z\\-~]")
_VERBS = {"from_node": tr("starts at"), "to_node": tr("ends at"), "junction": tr("is at"), "link": tr("is on")}
# EPANET passes over these.
_HARMLESS: dict[str, tuple[str, Severity]] = {
    "labels": ("unknown-anchor", "note"),
    "vertices": ("no-effect", "warning"),
}


def check_ids(review: Review) -> None:
    for kind, names in TABLES_OF_KIND.items():
        for name in names:
            for row, code, predicate, severity in _id_faults(review.ids[name]):
                review.say_of_row(name, row, "", code, predicate, severity)
        if len(review.known["node" if kind == "node" else "link"]) < sum(len(review.ids[name]) for name in names):
            _report_duplicates(review, kind, names)
    for noun in ("pattern", "curve"):
        ids = list(getattr(review.model, f"{noun}s"))
        for row, code, predicate, severity in _id_faults(ids):
            review.say(
                review.place(f"{noun}s", ids[row]),
                code,
                joined([KIND_NOUNS[noun], f'"{ids[row]}"', predicate]),
                severity,
            )


def _id_faults(ids: list[str]) -> Iterator[tuple[int, str, Message, Severity]]:
    if all(ids) and max(map(len, ids), default=0) <= _LONGEST_ID and not _OTHER_THAN_PLAIN.search("".join(ids)):
        return
    for row, id in enumerate(ids):
        if problem := id_problem(id):
            predicate = tr("has an id that {problem}." if id else "has an id that {problem}. Give it one.")
            yield row, "bad-id", predicate.format(problem=problem), "error"
        elif (size := len(id.encode(errors="replace"))) > _LONGEST_ID:
            length = tr("{size} characters" if id.isascii() else "{size} bytes in UTF-8", size=size)
            predicate = tr(
                "has an id of {length}. It runs here, but EPANET's own program takes {limit}: shorten it to use the"
                " file there."
            )
            yield row, "id-for-epanet", predicate.format(length=length, limit=_LONGEST_ID), "warning"
        elif " " in id:
            predicate = tr(
                "has a space in its id. It runs here, but EPANET's own program cannot be relied on to read it: put _"
                " in its place to use the file there."
            )
            yield row, "id-for-epanet", predicate, "warning"


def _report_duplicates(review: Review, kind: str, names: tuple[str, ...]) -> None:
    owner: dict[str, str] = {}
    for name in names:
        for row, id in enumerate(review.ids[name]):
            if id and id in owner:
                first = review.place(owner[id], id)
                other = tr("another {noun}" if owner[id] == name else "a {noun}", noun=TABLES[owner[id]].noun)
                if first.cell or first.line:
                    other += " (" + (first.cell or tr("line {line}", line=first.line)) + ")"
                predicate = tr("has the id of {other}. Give each {kind} its own.", other=other, kind=KIND_NOUNS[kind])
                review.say_of_row(name, row, "", "duplicate-id", predicate)
            owner.setdefault(id, name)


def check_references(review: Review) -> None:
    for name, table in TABLES.items():
        for attribute in table.attributes:
            if attribute.refers_to:
                _check_column(review, name, attribute, attribute.refers_to)
    for group in GROUPS:
        for name, setting in settings_of(group).items():
            id = getattr(getattr(review.model, group), name)
            if setting.refers_to and id and id not in review.known[setting.refers_to]:
                _report_setting(review, group, name, setting.refers_to, id)
    _check_report(review)


def _check_column(review: Review, name: str, attribute: Attribute, kind: Kind) -> None:
    values = review.columns[name][attribute.name].tolist()
    unknown = set(values).difference(review.known[kind], [""])
    if not unknown:
        return
    verb = _VERBS.get(attribute.name, tr("has the {column}", column=spoken(attribute.name)))
    for row, id in enumerate(values):
        if id not in unknown:
            continue
        predicate = joined([verb, review.unknown(kind, id)])
        if name in _HARMLESS:
            code, severity = _HARMLESS[name]
            review.say_of_row(name, row, attribute.name, code, predicate, severity)
        else:
            review.refuse_value(name, row, attribute.name, "unknown-reference", predicate)


def _report_setting(review: Review, group: str, name: str, kind: Kind, id: str) -> None:
    place = review.place(group, name)
    if (group, name) == ("options", "pattern"):
        message = tr("demands with no pattern stay steady, because the default pattern is {unknown}")
        message = message.format(unknown=review.unknown(kind, id))
        # EPANET's program writes "Pattern 1" into every file, whether there is one or not.
        review.say(place, "default-pattern-missing", message, "note" if id == "1" else "warning")
    elif name != "trace_node" or review.model.options.quality == "TRACE":
        message = tr("{group}.{name} is {unknown}", group=group, name=name, unknown=review.unknown(kind, id))
        review.refuse_setting(group, name, "unknown-reference", message)


def _check_report(review: Review) -> None:
    kinds: dict[str, Kind] = {"NODE": "node", "LINK": "link"}
    for position, row in enumerate(review.model.report):
        kind = kinds.get(row[0][:4].upper()) if row else None
        if not kind or row[-1].upper().startswith(("ALL", "NONE")):
            continue
        for id in row[1:]:
            if id not in review.known[kind]:
                message = tr("the report lists {unknown}", unknown=review.unknown(kind, id))
                review.say(review.place("report", position), "no-effect", message, "warning")


def check_unused(review: Review) -> None:
    unused = tr("nothing uses {kind} {id}, so it has no effect. Name it where it belongs, or remove it.")
    for kind, code in (("pattern", "unused-pattern"), ("curve", "unused-curve")):
        for id in getattr(review.model, f"{kind}s"):
            if (kind, id) not in review.uses:
                review.say(review.place(f"{kind}s", id), code, unused.format(kind=KIND_NOUNS[kind], id=id), "warning")


def numbered(review: Review, part: str) -> Iterator[tuple[int, Any]]:
    """Each control or rule with its position in the user's list, where refused ones still stand."""
    positions = (position for position in count() if (part, position, "") not in review.unread)
    return zip(positions, getattr(review.model, part), strict=False)


def check_form(review: Review) -> None:
    def need(part: str, position: int, subject: str, kind: Kind, id: str) -> None:
        if not id:
            message = tr("{subject} names no {kind}. Give it one.", subject=subject, kind=KIND_NOUNS[kind])
            review.say(review.place(part, position, kind), "missing-value", message)
        elif id not in review.known[kind]:
            message = tr("{subject} names {unknown}", subject=subject, unknown=review.unknown(kind, id))
            review.say(review.place(part, position, kind), "unknown-reference", message)

    for position, control in numbered(review, "controls"):
        need("controls", position, tr("control {position}", position=position + 1), "link", control.link)
        if control.when in ("ABOVE", "BELOW"):
            need("controls", position, tr("control {position}", position=position + 1), "node", control.node)
    for position, rule in numbered(review, "rules"):
        if problem := id_problem(rule.id):
            wording = tr('the rule id "{id}" {problem}.', id=rule.id, problem=problem)
            review.say(review.place("rules", position), "bad-id", wording)
        if not rule.conditions or not rule.then:
            missing = tr("THEN action") if rule.conditions else tr("IF condition")
            message = tr("rule {id} has no {part}. Give it one.", id=rule.id, part=missing)
            review.say(review.place("rules", position), "missing-value", message)
        named = [(clause.subject.lower(), clause.id) for clause in rule.conditions if clause.subject != "SYSTEM"]
        for kind, id in dict.fromkeys(named + [("link", action.link) for action in rule.then + rule.otherwise]):
            need("rules", position, tr("rule {id}", id=rule.id), kind, id)


def check_targets(review: Review) -> None:
    def ids_where(name: str, column: str, value: str) -> set[str]:
        return {review.ids[name][row] for row in rows_where(review.columns[name][column] == value)}

    if not review.model.controls and not review.model.rules:
        return
    check_valves, general = ids_where("pipes", "status", "CV"), ids_where("valves", "type", "GPV")
    valves, junctions = set(review.ids["valves"]), set(review.ids["junctions"])

    def fault(link: str, value: str | float, may_be_negative: bool) -> str:
        if link in check_valves:
            return tr(
                "acts on pipe {link}, a check valve, which only the flow opens and shuts. Act on a link beside it"
            ).format(link=link)
        if isinstance(value, str):
            return ""
        if link in general:
            return tr("gives a setting to valve {link}, a GPV, which has none. Use OPEN or CLOSED", link=link)
        negative = value < 0 and not may_be_negative
        return tr("sets link {link} to {value:g}. Use 0 or more", link=link, value=value) * negative

    for position, control in numbered(review, "controls"):
        if problem := fault(control.link, control.action, control.link in valves):
            message = tr("control {position} {problem}.", position=position + 1, problem=problem)
            review.say(review.place("controls", position), "bad-control", message)
    for position, rule in numbered(review, "rules"):
        problems = [fault(action.link, action.value, False) for action in rule.then + rule.otherwise]
        problems += [
            tr("asks for the {attribute} of junction {id}. Name a tank", attribute=clause.attribute, id=clause.id)
            for clause in rule.conditions
            if clause.attribute in ("FILLTIME", "DRAINTIME") and clause.id in junctions
        ]
        for problem in filter(None, dict.fromkeys(problems)):
            message = tr("rule {id} {problem}.", id=rule.id, problem=problem)
            review.say(review.place("rules", position), "bad-rule", message)


_FAULTS = {
    tr("a semicolon"): re.compile(";"),
    tr("a line break"): re.compile(r"[\r\n\x00]"),
    tr("a quote at its start"): re.compile(r'^"'),
    tr("both a space and a quote"): re.compile(r'^(?=.*[ \t]).*"'),
}


def _problem(text: str) -> str:
    fault = next((name for name, pattern in _FAULTS.items() if pattern.search(text)), "")
    return fault and tr("has {fault}, which an .inp file cannot hold there. Take it out.", fault=fault)


def check_text(review: Review) -> None:
    for name, column in [*((name, "tag") for name in ELEMENT_TABLES), ("labels", "text")]:
        values = review.columns[name][column].tolist()
        if problems := {text: problem for text in set(values) if (problem := _problem(text))}:
            for row, text in enumerate(values):
                if text in problems:
                    message = tr("has a {column} that {problem}", column=column, problem=problems[text])
                    review.say_of_row(name, row, column, "bad-text", message)
    for name in ("chemical_name", "chemical_units"):
        if problem := _problem(getattr(review.model.options, name)):
            review.say(review.place("options", name), "bad-text", joined([f"options.{name}", problem]))
    for part in ("report", "backdrop"):
        for position, words in enumerate(getattr(review.model, part)):
            if problem := next(filter(None, map(_problem, words)), ""):
                message = tr("{part} row {position} {problem}", part=part, position=position + 1, problem=problem)
                review.say(review.place(part, position), "bad-text", message)
