"""What a page's map knows of a network: its shape, each element's properties, and the layers that colour it."""

from __future__ import annotations

from typing import Any

import numpy as np

from inptools.messages import Words
from inptools.model.layout import layout_of
from inptools.model.network import Network
from inptools.model.quantities import MEASURES, TIMELESS, Measure, table_of, unit_of
from inptools.model.results import Results
from inptools.model.schema import LINK_TABLES, NODE_TABLES, SETTING_QUANTITY, TABLES
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, floats, texts
from inptools.model.topology import Topology
from inptools.reports.html.classes import CLASSES, limits_of
from inptools.reports.html.packing import decimals_for, packed_numbers

_EVENLY_CLASSED = ("pressure", "head", "quality", "level", "elevation")
# Further digits are below the accuracy of any run.
_MOST_DECIMALS = {"velocity": 3, "gradient": 3, "headloss": 4}
# A property must not be mistaken for the result of the same name.
_PROPERTY_TITLES = {"demand": "Base demand", "head": "Base head", "status": "Initial status"}


def shape_of(network: Network, topology: Topology, words: Words) -> dict[str, Any]:
    """Points are the nodes and then the vertices of each link in turn, scaled into a unit square."""
    layout = layout_of(network, topology)
    bends = np.zeros(len(topology.link_ids), int)
    bent = sorted(layout.vertices)
    bends[bent] = [len(layout.vertices[link]) for link in bent]
    points = np.concatenate([layout.xy, *(layout.vertices[link] for link in bent)])
    if len(points):
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    return {
        "x": packed_numbers(points[:, :1], 8),
        "y": packed_numbers(points[:, 1:], 8),
        "start": topology.start.tolist(),
        "end": topology.end.tolist(),
        "bends": bends.tolist(),
        "schematic": bool(layout.schematic),
        "ids": {"node": topology.node_ids, "link": topology.link_ids},
        "groups": [_group(network, topology, name, words) for name in (*NODE_TABLES, *LINK_TABLES)],
    }


def _group(network: Network, topology: Topology, name: str, words: Words) -> dict[str, Any]:
    table, frame, label = TABLES[name], network.table(name), network.units.label
    properties = []
    for attribute in table.attributes:
        column, unit = frame[attribute.name], label(attribute.quantity) if attribute.quantity else ""
        if attribute.type is float:
            blank = np.nan if attribute.name == "demand" else attribute.default
            form = ".12g" if attribute.name in ("x", "y") else ".7g"
            shown = ["" if value != value or value == blank else f"{value:{form}}" for value in floats(column).tolist()]
        elif attribute.type is bool:
            shown = [words("yes") if value else "" for value in column]
        else:
            shown = list(texts(column))
        if name == "valves" and attribute.name == "setting":
            units = (label(SETTING_QUANTITY[type]) if type in SETTING_QUANTITY else "" for type in frame["type"])
            settings = zip(floats(column).tolist(), units, strict=True)
            shown = ["" if value != value else f"{value:.10g} {own}".strip() for value, own in settings]
        if any(shown):
            title = _PROPERTY_TITLES.get(attribute.name) or attribute.name.replace("_", " ").capitalize()
            properties.append({"name": attribute.name, "title": words(title), "unit": unit, "values": shown})
        if name == "junctions" and attribute.name == "category" and len(network.extra_demands):
            properties.append(_other_demands(network, words))
    span = topology.span[name]
    noun = words(table.noun.capitalize())
    return {"name": name, "kind": table.kind, "noun": noun, "first": span.start, "stop": span.stop} | {
        "properties": properties
    }


def _other_demands(network: Network, words: Words) -> dict[str, Any]:
    listed: dict[str, list[str]] = {}
    rows = network.extra_demands[["junction", "demand", "pattern", "category"]].itertuples(index=False)
    for junction, demand, *names in rows:
        named = ", ".join(filter(None, names))
        listed.setdefault(junction, []).append(f"{demand:.10g}" + (f" ({named})" if named else ""))
    values = ["; ".join(listed.get(id, ())) for id in texts(network.junctions.index)]
    unit = network.units.label("flow")
    return {"name": "extra_demands", "title": words("Other base demands"), "unit": unit, "values": values}


def layer_of(
    values: Floats, classed: Floats, *, even: bool, steady: bool, decimals: int | None = None
) -> dict[str, Any]:
    """`values`, packed, with colour classes for `classed`. A few distinct steady values get a colour each."""
    decimals = decimals_for(classed) if decimals is None else decimals
    classed = np.round(classed[np.isfinite(classed)], decimals)
    layer: dict[str, Any] = {"numbers": packed_numbers(values, decimals), "steady": steady}
    if steady and 0 < len(distinct := np.unique(np.round(values[np.isfinite(values)], decimals))) <= CLASSES:
        return layer | {"limits": distinct[1:].tolist(), "classes": [f"{value:.10g}" for value in distinct]}
    return layer | {"limits": limits_of(classed, even=even)}


def layers_of(results: Results, words: Words) -> list[dict[str, Any]]:
    """Every quantity that the run has a value of."""
    if not len(results.head):
        return []
    wanted = [m for m in MEASURES.values() if m.name != "quality" or results.quality.notna().any(axis=None)]
    layers = (_measured(results, measure, words) for measure in wanted)
    return [layer for layer in layers if layer]


def _measured(results: Results, measure: Measure, words: Words) -> dict[str, Any] | None:
    name, options, span = measure.name, results.network.options, results.topology.span
    steady = name in TIMELESS
    values = table_of(results, measure).iloc[: 1 if steady else None].to_numpy(float)
    if not np.isfinite(values).any():
        return None
    # A tank's inflow, or a pump's gain, would stretch a scale that is meant for junctions and pipes.
    classed = values[:, span["tanks" if name == "level" else "junctions" if measure.kind == "node" else "pipes"]]
    classed = classed if classed.size else values
    title = words(measure.title)
    if name == "quality":
        title = {"CHEMICAL": options.chemical_name, "AGE": words("Water age")}.get(options.quality, title)
    classed = np.abs(classed) if name == "flow" else classed
    decimals = decimals_for(classed)
    decimals = max(decimals, 4) if name in ("diameter", "roughness") else min(decimals, _MOST_DECIMALS.get(name, 6))
    layer = layer_of(values, classed, even=name in _EVENLY_CLASSED, steady=steady, decimals=decimals)
    layer |= {"name": name, "kind": measure.kind, "title": title, "unit": unit_of(results, measure)}
    layer |= {"stepped": measure.stepped, "bySize": name == "flow"}
    if name in ("pressure", "head"):
        layer["absent"] = words("cut off")
    if name == "status":
        names = [words(status.name.lower()) for status in sorted(LinkStatus)]
        layer |= {"limits": list(range(1, len(names))), "classes": names, "names": names}
    return layer
