"""Adding, renaming and removing, with every reference following."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from inptools.diagnostics import NOWHERE, did_you_mean, input_error
from inptools.messages import some_of
from inptools.model.controls import Action, Rule
from inptools.model.schema import LINK_TABLES, TABLES, TABLES_OF_KIND, Attribute, Kind, Table
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags, texts
from inptools.model.values import coerce, id_problem

if TYPE_CHECKING:
    from inptools.model.network import Network

# Gives the id that a reference should now hold; blank if its target is gone.
Follow = Callable[[str], str]

# What a rule's condition may call each kind of element.
SUBJECT_WORDS = {"NODE": ("NODE", "JUNCTION", "RESERVOIR", "TANK"), "LINK": ("LINK", "PIPE", "PUMP", "VALVE")}
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,17}")


def add(network: Network, name: str, id: str, values: dict[str, Any]) -> None:
    table = TABLES[name]
    id = _free_id(network, table.kind, id) if table.kind else str(len(network._added.get(name, ())))
    subject = f"{table.noun} {id}" if table.kind else f"an {table.noun}"
    row = {}
    for column, value in values.items():
        if column not in table.columns:
            hint = did_you_mean(column, table.columns)
            raise input_error("unknown-column", f'{subject}: {name} have no column "{column}".{hint}')
        try:
            row[column] = coerce(value, table.columns[column].default, table.columns[column].choices)
        except ValueError as problem:
            raise input_error("bad-value", f"{subject}: {column} {problem}.") from None
    network._added.setdefault(name, {})[id] = row


def rename(network: Network, kind: Kind, old: str, new: str) -> None:
    old = _known_id(network, kind, old)
    if coerce(new, "") == old:
        return
    new = _free_id(network, kind, new)

    def follow(id: str) -> str:
        return new if id in _spellings(old) else id

    for name in TABLES_OF_KIND.get(kind, ()):
        frame = network.table(name)
        if renamed := {spelling: new for spelling in _spellings(old) if spelling in frame.index}:
            frame.index = frame.rename(index=renamed).index
    for name in _dictionaries(kind):
        setattr(network, name, {follow(id): value for id, value in getattr(network, name).items()})
    for table, attribute in _references(kind):
        frame = network.table(table.name)
        if (users := _naming(frame, attribute.name, old)).any():
            _put(frame, attribute.name, users, new)
    _follow_outside_tables(network, kind, follow)
    network.original_ids[kind, new] = network.original_ids.pop((kind, old), old)


def remove(network: Network, kind: Kind, id: str) -> None:
    id = _known_id(network, kind, id)
    if kind == "curve":
        _refuse_if_needed(network, id)
    if kind == "node":
        for name in LINK_TABLES:
            links = network.table(name)
            joined = _naming(links, "from_node", id) | _naming(links, "to_node", id)
            for link in dict.fromkeys(texts(links.index[joined])):
                remove(network, "link", link)
                _note(network, f"link {link} was removed with node {id}.")
    for name in TABLES_OF_KIND.get(kind, ()):
        if held := [spelling for spelling in _spellings(id) if spelling in network.table(name).index]:
            setattr(network, name, network.table(name).drop(index=held))
    for name in _dictionaries(kind):
        for spelling in _spellings(id):
            getattr(network, name).pop(spelling, None)
    for table, attribute in _references(kind):
        frame = network.table(table.name)
        users = _naming(frame, attribute.name, id)
        if not users.any():
            continue
        if attribute.required:
            setattr(network, table.name, frame[~users].reset_index(drop=True))
        else:
            _put(frame, attribute.name, users, "")
            _note(network, f"{attribute.name} is now blank in {users.sum()} {table.name} that used {kind} {id}.")
    _follow_outside_tables(network, kind, lambda other: "" if other in _spellings(id) else other)
    network.original_ids.pop((kind, id), None)


def _spellings(id: str) -> list[str | int]:
    """The id, and the number that stands for it in a table edited by hand."""
    return [id, int(id)] if _WHOLE_NUMBER.fullmatch(id) else [id]


def _naming(frame: pd.DataFrame, column: str, id: str) -> Flags:
    return frame[column].isin(_spellings(id)).to_numpy() if column in frame else np.zeros(len(frame), dtype=bool)


def _put(frame: pd.DataFrame, column: str, rows: Flags, id: str) -> None:
    if not is_string_dtype(frame[column].dtype):
        frame[column] = frame[column].astype(object)
    frame.loc[rows, column] = id


def _dictionaries(kind: Kind) -> tuple[str, ...]:
    return {"pattern": ("patterns",), "curve": ("curves", "curve_types")}.get(kind, ())


def _references(kind: Kind) -> Iterator[tuple[Table, Attribute]]:
    return ((table, a) for table in TABLES.values() for a in table.attributes if a.refers_to == kind)


def _exists(network: Network, kind: Kind, id: str) -> bool:
    if kind not in TABLES_OF_KIND:
        holders = [getattr(network, f"{kind}s")]
    else:
        holders = [network._added.get(name, ()) for name in TABLES_OF_KIND[kind]]
        holders += [network._tables[name].index for name in TABLES_OF_KIND[kind] if name in network._tables]
    return any(spelling in holder for spelling in _spellings(id) for holder in holders)


def _known_id(network: Network, kind: Kind, id: str) -> str:
    if not _exists(network, kind, id := str(coerce(id, ""))):
        known = getattr(network, f"{kind}_ids" if kind in TABLES_OF_KIND else f"{kind}s")
        raise input_error("unknown-reference", f'there is no {kind} "{id}".{did_you_mean(id, map(str, known))}')
    return id


def _free_id(network: Network, kind: Kind, id: str) -> str:
    if problem := id_problem(id := str(coerce(id, ""))):
        raise input_error("bad-id", f'the {kind} id "{id}" {problem}.')
    if _exists(network, kind, id):
        raise input_error("duplicate-id", f'there is already a {kind} "{id}". Choose another id.')
    return id


def _refuse_if_needed(network: Network, curve: str) -> None:
    pumps, valves = network.pumps, network.valves
    users = [id for id, pump in pumps[_naming(pumps, "curve", curve)].iterrows() if pd.isna(pump.get("power"))]
    curved = valves[_naming(valves, "curve", curve)]
    users += [id for id, valve in curved.iterrows() if str(valve.get("type")).upper() == "GPV"]
    if users:
        names = some_of([str(id) for id in users])
        raise input_error("in-use", f"curve {curve} is needed by {names}. Give them another curve first.")


def _note(network: Network, message: str) -> None:
    network.diagnostics.append(NOWHERE.note("removed-with", message))


def _follow_outside_tables(network: Network, kind: Kind, follow: Follow) -> None:
    traced = network.options.trace_node
    for group in GROUPS:
        values = getattr(network, group)
        for name, setting in settings_of(group).items():
            if setting.refers_to == kind and (old := getattr(values, name)):
                setattr(values, name, follow(old))
                if not follow(old):
                    _note(network, f"{group}.{name} is now blank: it named {kind} {old}.")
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
            _note(network, f"a control of link {control.link} was removed with {kind} {old}.")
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
        _note(network, f"rule {rule.id} was removed with the {kind} that it needs.")
        return None
    if len(new.then + new.otherwise) < len(rule.then + rule.otherwise):
        _note(network, f"rule {rule.id} lost its action on the removed link.")
    return new


def _followed_report_row(row: tuple[str, ...], kind: Kind, follow: Follow) -> tuple[str, ...]:
    if len(row) < 2 or not row[0].lower().startswith(kind) or row[-1].upper() in ("ALL", "NONE"):
        return row
    ids = tuple(filter(None, map(follow, row[1:])))
    return (row[0], *ids) if ids else ()
