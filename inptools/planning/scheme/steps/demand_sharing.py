"""The design year's maximum-day flow, shared among the junctions of a network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from inptools.diagnostics import NOWHERE, Diagnostic, did_you_mean, input_error, raise_errors
from inptools.planning.demand import served_lengths, share_demand
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.steps.demand_facilities import area_of
from inptools.planning.scheme.steps.demand_form import COLUMN_OF
from inptools.planning.scheme.steps.population import area_key, cell
from inptools.planning.scheme.working import Listing, Working

if TYPE_CHECKING:
    from inptools.model.network import Network

# Each suggestion reads every id, so only the first few errors get one.
_SUGGESTED = 5


def junction_demands(
    network: Network, inputs: Inputs, done: dict[str, Working], work: Working | None = None
) -> pd.Series[float]:
    """Every junction's base demand in L/s. They sum to the maximum-day flow, and the pattern alone makes the peak.

    The working is added to `work`, if that is given.
    """
    handed, basis = done["demand"].handed, _basis(network, inputs)
    table = _weights(network, inputs, basis, handed["by_area"])
    by_area = (table["Area"] != "").any()
    totals = handed["by_area"].to_dict() if by_area else {"": handed["max_day"].value}
    groups, place = dict(list(table.groupby("Area")["Weight"])), inputs.places.get("junction_shares", NOWHERE)
    table["Base demand"], errors = 0.0, []
    for area, total in totals.items():
        if area in groups and groups[area].sum() > 0:
            table.loc[groups[area].index, "Base demand"] = share_demand(total, groups[area])
        elif total > 0:
            whose = f" of {area}" if area else ""
            message = f"by {basis}, no junction{whose} has a share, so {total:.3g} L/s has nowhere to go. List some."
            errors.append(place.error("missing-value", message))
    raise_errors(errors)
    if work is not None:
        _show(work, inputs, basis, table, totals, handed["max_day"])
    shared = table.groupby("Junction")["Base demand"].sum()
    return shared.reindex(network.junctions.index, fill_value=0.0).rename("demand")


def _basis(network: Network, inputs: Inputs) -> str:
    rows, setting = inputs.tables["junction_shares"], inputs.settings["share_by"]
    filled = [basis for basis, column in COLUMN_OF.items() if any(row[column].value is not None for row in rows)]
    place = setting.place or inputs.places.get("share_by", NOWHERE)
    if setting.value in COLUMN_OF and setting.value not in filled:
        message = f"demand is to be shared by {setting.value}, but that column of the junction shares is empty."
        raise input_error("missing-value", message, place)
    if setting.value is None and len(filled) > 1:
        raise input_error(
            "missing-value", f"the junction shares have {' and '.join(filled)}. Say which to share by.", place
        )
    if setting.value or filled:
        return str(setting.value or filled[0])
    return "model demands" if (network.all_demands()["demand"] > 0).any() else "pipe length"


def _weights(network: Network, inputs: Inputs, basis: str, by_area: pd.Series[float]) -> pd.DataFrame:
    rows, ids = inputs.tables["junction_shares"], network.junctions.index
    if basis == "pipe length":
        own = served_lengths(network)
    else:
        demands = network.all_demands()
        own = demands["demand"].clip(lower=0).groupby(demands["junction"]).sum().reindex(ids, fill_value=0.0)
    if not rows:
        return pd.DataFrame({"Junction": ids, "Area": "", "Weight": own.to_numpy()})
    errors: list[Diagnostic] = []
    areas, known, listed = {area_key(name): name for name in by_area.index}, own.to_dict(), []
    named = any(area_key(row["area"].value) for row in rows)
    for row in rows:
        id = str(row["junction"].value)
        if id not in known:
            hint = did_you_mean(id, ids) if len(errors) < _SUGGESTED else ""
            errors.append(
                cell(row["junction"]).error("unknown-reference", f'the network has no junction "{id}".{hint}')
            )
        if named and not area_key(row["area"].value):
            errors.append(cell(row["area"]).error("missing-value", f"{id} names no area, and other junctions do."))
        weight = row[COLUMN_OF[basis]].value if basis in COLUMN_OF else known.get(id, 0.0)
        if weight is None:
            message = f"{id} has no figure for {basis}. Give one, or 0 if it draws nothing."
            errors.append(cell(row[COLUMN_OF[basis]]).error("missing-value", message))
        listed.append((id, area_of(row, areas, errors), weight))
    raise_errors(errors)
    table = pd.DataFrame(listed, columns=["Junction", "Area", "Weight"]).astype({"Weight": float})
    if basis not in COLUMN_OF:
        # A junction on the border of two areas has only one length of pipe to give.
        table["Weight"] /= table.groupby("Junction")["Weight"].transform("size")
    return table


def _show(
    work: Working, inputs: Inputs, basis: str, table: pd.DataFrame, totals: dict[str, float], max_day: Figure
) -> None:
    title = "Demand at each junction"
    work.line(
        "Share demand by", "B", "As set, or else by what is filled in", basis, setting=inputs.settings["share_by"]
    )
    table = table[table["Weight"] > 0].reset_index(drop=True)
    table.insert(3, "Sum of the weights", table.groupby("Area")["Weight"].transform("sum"))
    first = table.iloc[0]
    area = first["Area"]
    work.line(
        "Base demand",
        f"q({first['Junction']})",
        "{Q} × {w} / {W}",
        float(first["Base demand"]),
        "L/s",
        Q=Figure("Maximum day", totals[area], "L/s", origin="Demand by area") if area else max_day,
        w=Figure("Weight", float(first["Weight"]), origin=title),
        W=Figure("Sum of the weights", float(first["Sum of the weights"]), origin=title),
    )
    formulas = {
        "Sum of the weights": "Over the junctions of the area",
        "Base demand": "The area's maximum day × weight / sum of the weights",
    }
    if basis == "pipe length":
        formulas["Weight"] = "Half the length of its pipes to other junctions"
    work.parts.append(Listing(title, table if area else table.drop(columns="Area"), {"Base demand": "L/s"}, formulas))
