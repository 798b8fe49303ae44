"""The document of the differences between two models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from inptools.messages import Message, all_of, joined, layout, tr, trn
from inptools.reports.document import Column, Document, Section, Table
from inptools.studies.diff.differences import Differences
from inptools.studies.diff.model_pair import Difference

_CHANGES = {
    "added": tr("added"),
    "removed": tr("removed"),
    "changed": tr("changed"),
    "reversed": tr("reversed"),
    "renamed": tr("renamed"),
}
# Nodes and links have a message for their kind already.
_KINDS = {
    "junction": tr("junction"),
    "pattern": tr("pattern"),
    "curve": tr("curve"),
    "control": tr("control"),
    "rule": tr("rule"),
    "options": tr("options"),
    "times": tr("times"),
    "energy": tr("energy"),
    "reactions": tr("reactions"),
    "title": tr("title"),
    "crs": tr("coordinate system"),
    "design": tr("limits and prices"),
    "vertices": tr("vertices"),
}
_SHOWN_OF_A_KIND, _ITEMS_SHOWN = 10, 6


def document(result: Differences) -> Document:
    """Return a line or a row for each difference, and their count."""
    found = list(map(Difference._make, result[list(Difference._fields)].itertuples(index=False)))
    files, (units, other_units), everything = result.compared
    old, new = files if all(files) and files[0] != files[1] else (tr("the old model"), tr("the new model"))
    if found:
        counts = [joined([count, _CHANGES[change]]) for change, count in Counter(one.change for one in found).items()]
        headline = trn(
            "{n:,} difference from {old} to {new}: {counts}.",
            "{n:,} differences from {old} to {new}: {counts}.",
            len(found),
            old=old,
            new=new,
            counts=joined(counts, ", "),
        )
    elif everything:
        headline = tr("No differences: {old} and {new} are the same.")
    else:
        headline = tr("No differences: {old} and {new} are the same in hydraulic terms.")
    summary = []
    if (units.flow, units.pressure) != (other_units.flow, other_units.pressure):
        own, other = (all_of([one.label("flow"), one.label("pressure")]) for one in (units, other_units))
        line = tr("{new} is in {other}. It is compared in the units of {old}: {own}.")
        summary.append(line.format(old=old, new=new, own=own, other=other))

    def record() -> dict[str, Any]:
        labels = {name: units.label(name) for name in ("flow", "length", "diameter", "pressure")}
        differences = [one._asdict() for one in found]
        return {"model": files[0], "other": files[1], "same": not found, "units": labels, "differences": differences}

    sections = [
        Section("", lambda: _lines(found), ["text"]),
        Section("", lambda: [_table(found)], ["notebook", "page", "workbook"]),
    ]
    message = tr("Differences")
    return Document(message, headline.format(old=old, new=new), summary, sections, record=record, headline_last=True)


def _table(found: list[Difference]) -> Table:
    def cell(value: Any) -> Any:
        return _shown(value, 9, len(value)) if isinstance(value, list) else value

    headings = [tr("Change"), tr("Kind"), tr("Id"), tr("Attribute"), tr("Old"), tr("New"), tr("Unit")]
    # With enough figures that an old and a new value never look alike.
    columns = [Column(heading, "", ".9g", name) for heading, name in zip(headings, Difference._fields, strict=True)]
    rows = [(_CHANGES[one.change], _KINDS.get(one.kind, one.kind), *map(cell, one[2:])) for one in found]
    return Table(columns, rows, tr("Differences"))


def _lines(found: list[Difference]) -> Iterator[Message]:
    groups: dict[tuple[str, str, str], list[Difference]] = {}
    for one in found:
        # An attribute may be followed by a demand's category.
        topic = "" if one.kind in ("pattern", "curve") else one.attribute.partition(" ")[0]
        groups.setdefault((one.change, one.kind, topic), []).append(one)
    for group in groups.values():
        shown = group if len(group) <= _SHOWN_OF_A_KIND + 1 else group[:_SHOWN_OF_A_KIND]
        yield from map(_line, shown)
        if more := len(group) - len(shown):
            yield "  " + tr("... and {count} more like these; --json lists them all.", count=more)


def _line(found: Difference) -> Message:
    subject, change = joined([_KINDS.get(found.kind, found.kind), found.id, found.attribute]), _CHANGES[found.change]
    if found.change in ("added", "removed"):
        sign, value = ("+", found.new) if found.change == "added" else ("-", found.old)
        return joined(
            [joined([sign, subject, change]), None if value is None else joined([_shown(value), found.unit])], ": "
        )
    if found.kind in ("control", "rule"):
        sides = tr("from {old}", old=found.old), tr("to   {new}", new=found.new)
        return joined([joined(["~", subject, change]), *sides], "\n    ")
    digits = 6 if _shown(found.old) != _shown(found.new) else 12
    # A unit is a message only where the two models have different ones.
    unit = "(" + found.unit + ")" if isinstance(found.unit, Message) else found.unit
    subject = joined(["~", subject, change * (found.change != "changed")])
    return joined([subject + ":", _shown(found.old, digits), "->", _shown(found.new, digits), unit])


def _shown(value: Any, digits: int = 6, items: int = _ITEMS_SHOWN) -> str:
    if value is None or value == []:
        return tr("(none)")
    if isinstance(value, list):
        rest = tr("... ({count} in all)", count=len(value)) * (len(value) > items)
        return joined([*(_shown(item, digits) for item in value[:items]), rest])
    if isinstance(value, tuple):
        return "(" + joined((_shown(item, digits) for item in value), ", ") + ")"
    if isinstance(value, float):
        return layout(f"{{value:.{12 if abs(value) >= 1e5 else digits}g}}", value=value)
    return value if isinstance(value, Message) else " ".join(str(value).split())
