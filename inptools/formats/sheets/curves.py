"""The table of curves: one point a row, in the pair of columns that says what the curve is for."""

from __future__ import annotations

from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.layout import PERCENTAGES
from inptools.model.schema import CURVE_TYPES
from inptools.tabular import vocabulary
from inptools.tabular.rows import Row

_HEAD = ("flow", "head")
_EFFICIENCY = ("flow", "efficiency")
_VOLUME = ("depth", "volume")
_OPENING = ("opening", "capacity")
_ANY = ("x", "y")
_AXES = (_HEAD, _EFFICIENCY, _VOLUME, _OPENING, _ANY)
_COLUMNS = {column for axes in _AXES for column in axes}
AXES_OF_TYPE = {
    "PUMP": _HEAD,
    "HEADLOSS": _HEAD,
    "EFFIC": _EFFICIENCY,
    "VOLUME": _VOLUME,
    "VALVE": _OPENING,
    "GENERIC": _ANY,
}


def read_curves(draft: Draft) -> None:
    """A row with no name continues the curve above it."""
    id, table = "", None
    for row in draft.reading.of("curves"):
        filled = {column for column in _COLUMNS if row.has(column)}
        if row.has("id") or row.table is not table:
            id, table = row.text("id"), row.table
        if not filled or not (id or row.require("id")):
            continue
        axes = next((axes for axes in _AXES if set(axes) == filled), None)
        if not axes:
            pairs = "; ".join(_named(axes) for axes in _AXES)
            row.error(
                min(filled), "bad-curve", f"a point of curve {id} must fill exactly one pair of columns: {pairs}."
            )
        elif draft.curve_axes.setdefault(id, axes) != axes:
            message = f"curve {id} began as {_named(draft.curve_axes[id])}. Give these points another name."
            row.error(axes[1], "bad-curve", message)
        else:
            draft.network.curves.setdefault(id, []).append((_number(row, axes[0]), _number(row, axes[1])))
            draft.origin.add("curves", id, row)
            if declared := row.choice("epanet_type", CURVE_TYPES):
                draft.network.curve_types[id] = declared


def check_uses(draft: Draft) -> None:
    """A network keeps only a curve's numbers, so a volume curve given to a pump can be caught only here."""
    for row, values, column, id in draft.references("curve"):
        wanted = axes_of_use(column, values.get("type", ""))
        if (axes := draft.curve_axes.get(id, _ANY)) not in (wanted, _ANY):
            row.error(column, "bad-curve", f"curve {id} has {_named(axes)}, but needs {_named(wanted)} here.")


def axes_of_use(column: str, valve_type: str) -> tuple[str, str]:
    """The pair of columns for a curve that is named in `column`."""
    by_column = {"volume_curve": _VOLUME, "efficiency_curve": _EFFICIENCY}
    return by_column.get(column, _OPENING if valve_type == "PCV" else _HEAD)


def _number(row: Row, column: str) -> float:
    return row.number(column, "percent" if column in PERCENTAGES else row.table.spec.column(column).measure)


def _named(axes: tuple[str, str]) -> str:
    return " and ".join(vocabulary.column_label("en", "curves", column) for column in axes)
