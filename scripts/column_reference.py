"""Write docs/reference/columns.md from the schema: `python -m scripts.column_reference`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from inptools.model.schema import TABLES, Attribute
from inptools.model.settings import GROUPS, Setting, settings_of
from inptools.model.units import Quantity, Units

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "columns.md"
# Roughness has a unit only under Darcy-Weisbach.
_METRIC, _US = Units("LPS", "METERS", headloss="D-W"), Units("GPM", "PSI", headloss="D-W")
_INTRODUCTION = """\
# Columns and units

<!-- Written by `python -m scripts.column_reference`. Change the schema, and not this page. -->

This page lists every column of the tables of a `Network`, and every setting. It is generated from the schema.

Numbers are in the model's own units. The units below are those of a metric model in L/s, and of a US model in gpm. A
model may have [other units of flow and pressure](../convert.md#units), and `net.units` says which. A blank number is
NaN, and blank text is `""`. The tables of nodes and links are indexed by id. Times are in seconds."""


def page() -> str:
    """Return the text of the page."""
    return "\n\n".join([_INTRODUCTION, *_sections()]) + "\n"


def _sections() -> Iterator[str]:
    for name, table in TABLES.items():
        yield f"## `net.{name}`"
        rows = (_row(one.name, one.meaning, one, required=one.required) for one in table.attributes)
        yield _table("Column", "Meaning", rows)
    for group in GROUPS:
        yield f"## `net.{group}`"
        rows = (_row(name, one.keyword, one) for name, one in settings_of(group).items())
        yield _table("Setting", "Keyword in an .inp file", rows)


def _table(first: str, second: str, rows: Iterable[list[str]]) -> str:
    header = [first, second, "Metric unit", "US unit", "Default", "Allowed values"]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _row(name: str, description: str, one: Attribute | Setting, *, required: bool = False) -> list[str]:
    is_blank = one.default == "" or one.default != one.default
    default = "Required" if required else "Blank" if is_blank else f"`{one.default}`"
    return [f"`{name}`", description, _unit(_METRIC, one.quantity), _unit(_US, one.quantity), default, _allowed(one)]


def _unit(units: Units, quantity: Quantity | None) -> str:
    if quantity is None:
        return ""
    return f"{units.label(quantity)}{' for Darcy-Weisbach' if quantity == 'roughness' else ''}"


def _allowed(one: Attribute | Setting) -> str:
    if one.choices:
        return ", ".join(f"`{choice}`" for choice in one.choices)
    if one.refers_to:
        return f"The id of a {one.refers_to}"
    return {"positive": "Above 0", "non-negative": "0 or more", None: ""}[one.bound]


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
