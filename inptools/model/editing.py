"""Adding, renaming and removing, with every reference following."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from inptools.diagnostics import NOWHERE, InputError, did_you_mean, input_error
from inptools.messages import Message, joined, some_of, tr
from inptools.model.controls import Action, Rule
from inptools.model.schema import KIND_NOUNS, LINK_TABLES, TABLES, TABLES_OF_KIND, Attribute, Kind, Table
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags, texts
from inptools.model.values import coerce, id_problem

if TYPE_CHECKING:
    from inptools.model.network import Network

# Gives the id that a reference should now hold; blank if its target is gone.
Follow = Callable[[str], str]

# What a rule's condition may call each kind of element.
SUBJECT_WORDS = {"NODE": ("NODE", "JUNCTION", "RESERVOIR", "TANK"), "LINK": ("LINK", "PIPE", "PUMP", "VALVE")}
_ID_BYTES = 31
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")


def add(network: Network, name: str, id: str, values: dict[str, Any]) -> None:
    table, row = TABLES[name], {}
    id = unused_id(network, table.kind, id) if table.kind else ""
    subject = joined([table.noun, id]) if table.kind else tr("an {noun}", noun=table.noun)
    for column, value in values.items():
        if column not in table.columns:
            message = tr('{subject}: {table} have no column "{column}".', subject=subject, table=name, column=column)
            raise input_error("unknown-column", message + did_you_mean(column, table.columns))
        try:
            row[column] = coerce(value, table.columns[column].default, table.columns[column].choices)
        except ValueError as problem:
            raise input_error("bad-value", subject + ": " + joined([column, problem]) + ".") from None
    network.store.append(name, id, row)


def rename(network: Network, kind: Kind, old: str, new: str) -> None:
    old = known_id(network, kind, old)
    if coerce(new, "") == old:
        return
    new = unused_id(network, kind, new)

    def follow(id: str) -> str:
        return new if id in spellings(old) else id

    for name in TABLES_OF_KIND.get(kind, ()):
        frame = network.table(name)
        if renamed := {spelling: new for spelling in spellings(old) if spelling in frame.index}:
            frame.index = frame.rename(index=renamed).index
    for name in _dictionaries(kind):
        setattr(network, name, {follow(id): value for id, value in getattr(network, name).items()})
    for table, attribute in _references(kind):
        frame = network.table(table.name)
        if (users := naming(frame, attribute.name, old)).any():
            _put(frame, attribute.name, users, new)
    _follow_outside_tables(network, kind, follow)
    network.original_ids[kind, new] = network.original_ids.pop((kind, old), old)


def remove(network: Network, kind: Kind, id: str) -> None:
    id = known_id(network, kind, id)
    if kind == "curve":
        _refuse_if_needed(network, id)
    if kind == "node":
        for name in LINK_TABLES:
            links = network.table(name)
            attached = naming(links, "from_node", id) | naming(links, "to_node", id)
            for link in dict.fromkeys(texts(links.index[attached])):
                remove(network, "link", link)
                _note(network, tr("link {link} was removed with node {id}."), kind, link=link, id=id)
    for name in TABLES_OF_KIND.get(kind, ()):
        if held := [spelling for spelling in spellings(id) if spelling in network.table(name).index]:
            setattr(network, name, network.table(name).drop(index=held))
    for name in _dictionaries(kind):
        for spelling in spellings(id):
            getattr(network, name).pop(spelling, None)
    for table, attribute in _references(kind):
        frame = network.table(table.name)
        users = naming(frame, attribute.name, id)
        if not users.any():
            continue
        if attribute.required:
            setattr(network, table.name, frame[~users].reset_index(drop=True))
        else:
            _put(frame, attribute.name, users, "")
            message = tr("{column} is now blank in {count} {table} that used {kind} {id}.")
            _note(network, message, kind, id=id, column=attribute.name, count=users.sum(), table=table.name)
    _follow_outside_tables(network, kind, lambda other: "" if other in spellings(id) else other)
    network.original_ids.pop((kind, id), None)


def rename_many(network: Network, kind: Kind, names: Mapping[str, str]) -> None:
    """`rename` for many ids of a tidy network at once. A new id may be taken, if the caller means to join the two."""
    for name in TABLES_OF_KIND.get(kind, ()):
        network.table(name).index = network.table(name).rename(index=dict(names)).index
    for name in _dictionaries(kind):
        setattr(network, name, {names.get(id, id): value for id, value in getattr(network, name).items()})
    for table, attribute in _references(kind):
        _redirect(network.table(table.name), attribute.name, names)
    _follow_outside_tables(network, kind, lambda id: names.get(id, id))


def remove_many(network: Network, kind: Kind, heirs: Mapping[str, str]) -> None:
    """Remove many nodes or links of a tidy network. Labels and report lists pass to each one's heir, if it has one.

    The rows that cannot do without them, such as their vertices, demands and links, are removed too.
    """
    for name in TABLES_OF_KIND[kind]:
        frame = network.table(name)
        setattr(network, name, frame[~frame.index.isin(list(heirs))].copy())
    for table, attribute in _references(kind):
        frame = network.table(table.name)
        if attribute.required:
            frame = frame[~frame[attribute.name].isin(list(heirs))]
            setattr(network, table.name, frame.copy() if table.kind else frame.reset_index(drop=True))
        else:
            _redirect(frame, attribute.name, heirs)
    _follow_outside_tables(network, kind, lambda id: heirs.get(id, id))
    for id in heirs:
        network.original_ids.pop((kind, id), None)


def _redirect(frame: pd.DataFrame, column: str, names: Mapping[str, str]) -> None:
    frame[column] = pd.array([names.get(id, id) for id in texts(frame[column])], dtype="str")


def fitting_id(stem: str, ending: str, taken: Callable[[str], bool]) -> str:
    """`stem` and `ending`, numbered if that id is taken, and cut to the length that EPANET reads."""
    count = 1
    while True:
        tail = ending if count == 1 else f"{ending}-{count}"
        id = stem.encode()[: _ID_BYTES - len(tail.encode())].decode(errors="ignore") + tail
        if not taken(id):
            return id
        count += 1


def new_id(network: Network, kind: Kind, stem: str, ending: str, wanted: str | None = None) -> str:
    """The id that the user wants, which must be free, or else one that is made from `stem` and `ending`."""
    if wanted is not None:
        return unused_id(network, kind, wanted)
    return fitting_id(stem, ending, lambda id: exists(network, kind, id))


def spellings(id: str) -> list[str | int]:
    """The id, and the number that stands for it in a table edited by hand."""
    return [id, int(id)] if _WHOLE_NUMBER.fullmatch(id) else [id]


def naming(frame: pd.DataFrame, column: str, id: str) -> Flags:
    return frame[column].isin(spellings(id)).to_numpy() if column in frame else np.zeros(len(frame), dtype=bool)


def _put(frame: pd.DataFrame, column: str, rows: Flags, id: str) -> None:
    if not is_string_dtype(frame[column].dtype):
        frame[column] = frame[column].astype(object)
    frame.loc[rows, column] = id


def _dictionaries(kind: Kind) -> tuple[str, ...]:
    return {"pattern": ("patterns",), "curve": ("curves", "curve_types")}.get(kind, ())


def _references(kind: Kind) -> Iterator[tuple[Table, Attribute]]:
    return ((table, a) for table in TABLES.values() for a in table.attributes if a.refers_to == kind)


def exists(network: Network, kind: Kind, id: str) -> bool:
    if kind not in TABLES_OF_KIND:
        return any(spelling in getattr(network, f"{kind}s") for spelling in spellings(id))
    return any(network.store.has(name, spelling) for spelling in spellings(id) for name in TABLES_OF_KIND[kind])


def unknown_id(kind: str, id: str, known: Iterable[str]) -> InputError:
    """The error for an id that the model does not have."""
    message = tr('there is no {kind} "{id}".', kind=KIND_NOUNS[kind], id=id)
    return input_error("unknown-reference", message + did_you_mean(id, known))


def known_id(network: Network, kind: Kind, id: str) -> str:
    if not exists(network, kind, id := str(coerce(id, ""))):
        raise unknown_id(kind, id, map(str, getattr(network, f"{kind}_ids" if kind in TABLES_OF_KIND else f"{kind}s")))
    return id


def unused_id(network: Network, kind: Kind, id: str) -> str:
    id, noun = str(coerce(id, "")), KIND_NOUNS[kind]
    if problem := id_problem(id):
        raise input_error("bad-id", tr('the {kind} id "{id}" {problem}.', kind=noun, id=id, problem=problem))
    if exists(network, kind, id):
        raise input_error("duplicate-id", tr('there is already a {kind} "{id}". Choose another id.', kind=noun, id=id))
    return id


def _refuse_if_needed(network: Network, curve: str) -> None:
    pumps, valves = network.pumps, network.valves
    users = [id for id, pump in pumps[naming(pumps, "curve", curve)].iterrows() if pd.isna(pump.get("power"))]
    curved = valves[naming(valves, "curve", curve)]
    users += [id for id, valve in curved.iterrows() if str(valve.get("type")).upper() == "GPV"]
    if users:
        message = tr("curve {id} is needed by {links}. Give them another curve first.")
        raise input_error("in-use", message.format(id=curve, links=some_of([str(id) for id in users])))


def _note(network: Network, message: Message, kind: Kind, **values: object) -> None:
    network.diagnostics.append(NOWHERE.note("removed-with", message.format(kind=KIND_NOUNS[kind], **values)))


def _follow_outside_tables(network: Network, kind: Kind, follow: Follow) -> None:
    traced = network.options.trace_node
    for group in GROUPS:
        values = getattr(network, group)
        for name, setting in settings_of(group).items():
            if setting.refers_to == kind and (old := getattr(values, name)):
                setattr(values, name, follow(old))
                if not follow(old):
                    message = tr("{setting} is now blank: it named {kind} {id}.")
                    _note(network, message, kind, setting=f"{group}.{name}", id=old)
    if traced and not network.options.trace_node and str(network.options.quality).upper() == "TRACE":
        network.options.quality = "NONE"
    if kind in TABLES_OF_KIND:
        _follow_in_controls(network, kind, follow)
        rules = (_followed_rule(network, rule, kind, follow) for rule in network.rules)
        network.rules[:] = [rule for rule in rules if rule]
        rows = (_followed_report_row(row, kind, follow) for row in network.report)
        network.report[:] = [row for row in rows if row]


def _follow_in_controls(network: Network, kind: Kind, follow: Follow) -> None:
    kept = []
    for control in network.controls:
        old = control.node if kind == "node" else control.link
        if old and not follow(old):
            message = tr("a control of link {link} was removed with {kind} {id}.")
            _note(network, message, kind, link=control.link, id=old)
        else:
            kept.append(replace(control, node=follow(old)) if kind == "node" else replace(control, link=follow(old)))
    network.controls[:] = kept


def _followed_rule(network: Network, rule: Rule, kind: Kind, follow: Follow) -> Rule | None:
    def followed(actions: tuple[Action, ...]) -> tuple[Action, ...]:
        if kind != "link":
            return actions
        return tuple(replace(action, link=follow(action.link)) for action in actions if follow(action.link) != "")

    subjects = SUBJECT_WORDS[kind.upper()]
    conditions = tuple(replace(c, id=follow(c.id)) if c.subject.upper() in subjects else c for c in rule.conditions)
    new = replace(rule, conditions=conditions, then=followed(rule.then), otherwise=followed(rule.otherwise))
    # Dropping one condition would make the rule fire at times that its author never meant.
    if (rule.then and not new.then) or any(a.id and not b.id for a, b in zip(rule.conditions, conditions, strict=True)):
        _note(network, tr("rule {id} was removed with the {kind} that it needs."), kind, id=rule.id)
        return None
    if len(new.then + new.otherwise) < len(rule.then + rule.otherwise):
        _note(network, tr("rule {id} lost its action on the removed link."), kind, id=rule.id)
    return new


def _followed_report_row(row: tuple[str, ...], kind: Kind, follow: Follow) -> tuple[str, ...]:
    if len(row) < 2 or not row[0].lower().startswith(kind) or row[-1].upper() in ("ALL", "NONE"):
        return row
    ids = tuple(filter(None, map(follow, row[1:])))
    return (row[0], *ids) if ids else ()
