"""The network with its nodes and links coloured by value."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, PowerNorm

from inptools.criteria.rules import RULES
from inptools.diagnostics import input_error, words_for
from inptools.messages import tr
from inptools.model.quantities import Measure, known_ids, measure_of
from inptools.model.results import Results
from inptools.model.schema import NODE_TABLES
from inptools.model.tables import Floats
from inptools.plots import style
from inptools.plots.map_canvas import Label, Labels, MapCanvas, colour_bar, outline, overflow, scale_range

if TYPE_CHECKING:
    from inptools.studies.audit import Audit

_ARROW = outline((0.55, 0), (-0.45, 0.38), (-0.2, 0), (-0.45, -0.38))
_LABELLED_NODES, _LABELLED_LINKS, _MAX_LABELS = 60, 40, 500
# Arrows go on links that are drawn at least this share of the map long, and one at most in each cell of a grid.
_SHORTEST_ARROWED, _ARROW_CELLS = 0.02, 30
_NO_FLOW = 1e-6
_UNCOLOURED = "#9AA5B1"
_SEVERITIES = {"warning": (tr("Warning"), "D", style.BLUE), "error": (tr("Error"), "o", style.VERMILION)}


def map(
    results: Results,
    node_quantity: str | None = "pressure",
    link_quantity: str | None = "flow",
    *,
    time: float | str | None = None,
    findings: Audit | None = None,
    labels: bool | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw the network at one time, with its nodes and links coloured by value.

    Arrows show which way the water flows. Values are in the model's units.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
    node_quantity : str or None, default "pressure"
        "pressure", "head", "demand", "quality", "level", "elevation", "emitter_flow" or "shortfall". None leaves the
        nodes plain.
    link_quantity : str or None, default "flow"
        "flow", "velocity", "headloss", "gradient", "status", "setting", "link_quality", "reaction_rate",
        "friction_factor", "reynolds", "diameter", "length" or "roughness". None leaves the links plain.
    time : float or str, optional
        Seconds from the start, or text such as "7:00" or "7h". By default, the time of the lowest pressure.
    findings : Audit, optional
        An audit, whose errors and warnings are marked. They may be from any time of the run.
    labels : bool, optional
        Whether to write ids and values wherever there is room. By default, only on small networks.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    lang : str, default "en"
        The language of the texts and of the decimal mark: "en" or "id".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If a quantity, id, time or language is unknown, or there is nothing to draw.
    """
    of_nodes, of_links = _measure(node_quantity, "node"), _measure(link_quantity, "link")
    canvas = MapCanvas(results, time, ax, words_for(lang))
    measures = [measure for measure in (of_nodes, of_links) if measure]
    node_values = canvas.values(of_nodes) if of_nodes else np.full(len(canvas.layout.xy), np.nan)
    link_values = canvas.values(of_links) if of_links else np.full(len(canvas.paths), np.nan)
    marked = _marked(canvas, findings) if findings is not None else {}
    shown = [pair for pair in ((of_nodes, node_values), (of_links, link_values)) if np.isfinite(pair[1]).any()]
    scales = {
        measure.kind: _scale(canvas, measure, values, slot, len(shown))
        for slot, (measure, values) in enumerate(shown)
        if measure
    }
    _nodes(
        canvas, node_values, scales.get("node"), is_head=of_nodes is not None and of_nodes.name in ("pressure", "head")
    )
    _links(canvas, link_values, scales.get("link"))
    _arrows(canvas)
    _findings(canvas, marked)
    if labels or (labels is None and len(node_values) <= _MAX_LABELS):
        written = link_values * np.nan if of_links and of_links.name == "status" else link_values
        _label(canvas, node_values, written, marked, every=bool(labels))
    return canvas.finish(measures)


def _measure(name: str | None, kind: str) -> Measure | None:
    measure = measure_of(name) if name else None
    if measure and measure.kind != kind:
        raise input_error(
            "unknown-quantity",
            tr('"{name}" is a quantity of links, and cannot colour nodes.', name=name)
            if kind == "node"
            else tr('"{name}" is a quantity of nodes, and cannot colour links.', name=name),
        )
    return measure


def _scale(canvas: MapCanvas, measure: Measure, values: Floats, slot: int, slots: int) -> ScalarMappable:
    label = style.label_of(canvas.results, measure, canvas.words)
    if measure.name == "status":
        scale = ScalarMappable(
            BoundaryNorm([-0.5, 0.5, 1.5, 2.5], 3), ListedColormap([style.MUTED, style.SKY, style.ORANGE])
        )
        colour_bar(canvas, scale, label, slot, slots).set_ticks(
            [0, 1, 2], labels=[canvas.words(s) for s in style.STATUSES]
        )
        return scale
    low, high = scale_range(values)
    # Most pipes carry a small part of what the mains do; a square root lets them differ in colour.
    skewed = low >= 0 and np.nanmedian(values) - low < (high - low) / 8
    colours = colormaps[style.SCALE]
    if slot:
        # Among small dots, a second range of hues would be mistaken for theirs.
        colours = ListedColormap(colormaps["YlOrBr" if canvas.dot > 4 else "Greys"](np.linspace(0.38, 0.95, 256)))
    scale = ScalarMappable(PowerNorm(0.5, low, high) if skewed else Normalize(low, high), colours)
    colour_bar(canvas, scale, label, slot, slots, extend=overflow(values, low, high))
    return scale


def _nodes(canvas: MapCanvas, values: Floats, scale: ScalarMappable | None, *, is_head: bool) -> None:
    xy, valued = canvas.layout.xy, np.isfinite(values)
    colours = np.ones((len(xy), 4))
    if scale is not None:
        colours[valued] = scale.to_rgba(values[valued])
        # Low values go on top: in a crowd, low pressure is what must show.
        order = np.flatnonzero(valued & canvas.is_junction)
        order = order[np.argsort(-values[order], kind="stable")]
        dots = canvas.dots(xy[order], s=canvas.dot**2, c=values[order], cmap=scale.cmap, norm=scale.norm)
        dots.set(gid="nodes", zorder=4, edgecolor=style.INK, linewidth=0.5 if canvas.dot > 4 else 0)
    blank = xy[~valued & canvas.is_junction]
    if is_head:
        canvas.cut_off(blank)
    elif canvas.dot > 3:
        canvas.dots(blank, s=(canvas.dot / 2) ** 2, c=style.MUTED, linewidths=0, zorder=4)
    canvas.symbols(colours)


def _links(canvas: MapCanvas, values: Floats, scale: ScalarMappable | None) -> None:
    coloured = np.isfinite(values) & ~canvas.closed
    canvas.plain_links(~coloured, _UNCOLOURED, 0.7 * canvas.line)
    if scale is not None and coloured.any():
        share = 0.3 if isinstance(scale.norm, BoundaryNorm) else np.clip(np.asarray(scale.norm(values[coloured])), 0, 1)
        widths = canvas.line * 0.65 + max(canvas.line, 1.2) * share
        look = {"cmap": scale.cmap, "norm": scale.norm, "capstyle": "round", "zorder": 3}
        canvas.lines(coloured, "links", array=values[coloured], linewidths=widths, **look)


def _arrows(canvas: MapCanvas) -> None:
    flow = canvas.results.flow.loc[canvas.time].to_numpy()
    middle, angle, length = canvas.middles
    moving = abs(flow) > _NO_FLOW * max(np.nanmax(abs(flow), initial=0), 100)
    links = np.flatnonzero(
        moving & ~canvas.closed & (length >= _SHORTEST_ARROWED * canvas.span / (1 + (canvas.dot < 3)))
    )
    links = links[links < canvas.topology.span["pipes"].stop]
    if len(flow) > _MAX_LABELS:
        links = links[np.argsort(-abs(flow[links]), kind="stable")]
        cells = ((middle[links] - canvas.low) * (_ARROW_CELLS / canvas.span)).astype(int)
        links = links[np.unique(cells, axis=0, return_index=True)[1]]
    turns, size = angle[links] + np.pi * (flow[links] < 0), max(canvas.dot + 1, 5)
    canvas.turned(
        _ARROW, links, turns, size, facecolors=style.INK, edgecolors="white", linewidths=0.3, zorder=5, gid="arrows"
    )


def _marked(canvas: MapCanvas, audit: Audit) -> dict[tuple[bool, int], str]:
    """The worst severity found at each element, by whether it is a link and by its number."""
    numbers = (canvas.topology.node_number, {id: link for link, id in enumerate(canvas.topology.link_ids)})
    marked: dict[tuple[bool, int], str] = {}
    for rule, severity, id in audit.findings[["rule", "severity", "element"]].itertuples(index=False):
        if id and rule in RULES and severity in _SEVERITIES:
            is_link = RULES[rule].table not in NODE_TABLES
            if id not in numbers[is_link]:
                known_ids(canvas.results, "link" if is_link else "node", id)
            if marked.get(element := (is_link, numbers[is_link][id])) != "error":
                marked[element] = severity
    return marked


def _findings(canvas: MapCanvas, marked: dict[tuple[bool, int], str]) -> None:
    places = (canvas.layout.xy, canvas.middles[0])
    # Thousands of marks at full size would hide the values under them.
    size = canvas.symbol + 4 if len(marked) <= 20 else 1.6 * canvas.dot + 3
    for severity, (title, marker, colour) in _SEVERITIES.items():
        if xy := [places[is_link][number] for (is_link, number), own in marked.items() if own == severity]:
            marks = canvas.dots(np.array(xy), s=(size * (0.8 if marker == "D" else 1)) ** 2, marker=marker)
            marks.set(facecolor="none", edgecolor=colour, linewidth=size / 11, zorder=7, gid=f"{severity}s")
            canvas.key(f"{canvas.words(title)} ({canvas.words.number(len(xy), ',')})", marker, colour)


def _label(
    canvas: MapCanvas, nodes: Floats, of_links: Floats, marked: dict[tuple[bool, int], str], *, every: bool
) -> None:
    topology, pipes = canvas.topology, canvas.topology.span["pipes"].stop
    elements = [(False, node) for node in range(len(nodes))] + [(True, link) for link in range(len(of_links))]
    few = (every or len(nodes) <= _LABELLED_NODES, every or len(of_links) <= _LABELLED_LINKS)

    def has_symbol(is_link: bool, number: int) -> bool:
        return number >= pipes if is_link else not canvas.is_junction[number]

    labels = []
    elements = [element for element in elements if few[element[0]] or has_symbol(*element) or element in marked]
    elements.sort(key=lambda element: (not has_symbol(*element), element not in marked))
    for is_link, number in elements[: _MAX_LABELS if every else _LABELLED_NODES + _LABELLED_LINKS]:
        text, value = (
            (topology.link_ids[number], of_links[number]) if is_link else (topology.node_ids[number], nodes[number])
        )
        if np.isfinite(value):
            text += "\n" + style.local_decimals(_rounded(value), canvas.words)
        size = (
            canvas.symbol + 4
            if (is_link, number) in marked
            else canvas.symbol
            if has_symbol(is_link, number)
            else canvas.dot
        )
        labels.append(Label(text, (canvas.middles[0] if is_link else canvas.layout.xy)[number], size / 2, is_link))
    if labels:
        canvas.ax.add_artist(Labels(canvas, labels))


def _rounded(value: float) -> str:
    return f"{value:.2g}" if abs(value) >= 1e6 else f"{value:z.{1 if abs(value) >= 10 else 2}f}"
