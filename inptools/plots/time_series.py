"""A quantity at some nodes or links, against the time of day."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from inptools.diagnostics import input_error, words_for
from inptools.messages import Words
from inptools.model.quantities import Measure, consumers, critical, known_ids, measure_of, table_of
from inptools.model.results import Results
from inptools.plots import style
from inptools.plots.time_axis import finish_timed, time_axis
from inptools.plots.value_axis import Band, band_of, require_steps, scale_values

_DASHES = ("-", "--", ":", "-.")
_MOST_LINES = len(_DASHES) * len(style.LINES)


def series(
    results: Results,
    quantity: str = "pressure",
    elements: str | Iterable[str] | None = None,
    *,
    band: Band | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw `quantity` over the run. x is in hours since the start, and is labelled with the time of day.

    With no `elements`, it takes the critical node for pressure and head, the tanks for level, and otherwise the
    element with the most extreme value. `band` is (low, high), and either may be None; for pressure it is that of
    the default criteria unless given.
    """
    words, measure = words_for(lang), measure_of(quantity)
    require_steps(results)
    table = table_of(results, measure)
    ids = list(dict.fromkeys(known_ids(results, measure.kind, () if elements is None else elements)))
    if len(ids) > _MOST_LINES:
        raise input_error(
            "usage", f"{len(ids)} lines cannot be told apart. Name {_MOST_LINES} or fewer, or use frequency."
        )
    ids, notes = (ids, []) if ids else _chosen(results, measure, table, words)
    table = table[ids]
    gaps, parted = table.isna(), []
    if measure.name in ("pressure", "head"):
        if parted := list(table.columns[gaps.any()]):
            names = style.plain(", ".join(parted))
            notes.append(words("No line where cut off from every source: {ids}", ids=names))
    elif lacking := list(table.columns[gaps.all()]):
        raise input_error("nothing-to-draw", f'{measure.kind} "{lacking[0]}" has no {measure.name}.')

    ax = style.axes(ax)
    hours = time_axis(ax, results, words)
    for number, id in enumerate(ids):
        dash, colour = divmod(number, len(style.LINES))
        # A value with no neighbour, as in a snapshot, makes no line.
        missing = np.pad(gaps[id].to_numpy(), 1, constant_values=True)
        alone = missing[:-2] & ~missing[1:-1] & missing[2:]
        ax.plot(
            hours,
            table[id].to_numpy(),
            color=style.LINES[colour],
            linestyle=_DASHES[dash],
            linewidth=1.6,
            drawstyle="steps-post" if measure.stepped else "default",
            marker="o" if alone.any() else "",
            markevery=alone.tolist() if alone.any() else None,
            label=style.plain(id),
        )
    groups = [table[id].to_numpy() for id in ids]
    notes += scale_values(ax, "y", results, measure, groups, band_of(results, measure, band), words)
    if parted:
        # Each row holds until the next.
        edges, label = np.repeat(hours, 2)[1:], words("Cut off")
        shaded = np.repeat(gaps.any(axis="columns").to_numpy(), 2)[:-1].tolist()
        whole = ax.get_xaxis_transform()
        ax.fill_between(edges, 0, 1, shaded, transform=whole, color=style.MUTED, alpha=0.3, lw=0, label=label)
    label = style.label_of(results, measure, words)
    title = words("{quantity} over time", quantity=label.partition(" (")[0])
    return finish_timed(ax, results, [title, *notes], label, words)


def _chosen(results: Results, measure: Measure, table: pd.DataFrame, words: Words) -> tuple[list[str], list[str]]:
    """The elements that matter most, and why, for the title."""
    network = results.network
    if measure.name in ("pressure", "head"):
        time, node = critical(results)
        when = style.clock(results, time, words)
        return [node], [
            words("{id} is the consumer with the lowest pressure, at {time}", id=style.plain(node), time=when)
        ]
    if measure.name == "level":
        if network.tanks.empty:
            raise input_error("nothing-to-draw", "the model has no tanks, so there is no level to draw.")
        tanks = table[network.tanks.index]
        if len(tanks.columns) <= len(style.LINES):
            return list(tanks.columns), []
        widest = list((tanks.max() - tanks.min()).nlargest(len(style.LINES)).index)
        note = words("The {count} of {total} tanks that vary most", count=len(widest), total=len(tanks.columns))
        return widest, [note]
    if measure.kind == "node":
        table = table[consumers(results)]
    elif measure.name == "headloss" and len(network.pipes):
        table = table[network.pipes.index]
    table = table.dropna(axis="columns", how="all")
    if table.empty:
        raise input_error("nothing-to-draw", f"no {measure.kind} of this model has a {measure.name}.")
    if measure.name == "status":
        return [str(table.diff().abs().sum().idxmax())], []
    if measure.name == "quality" and network.options.quality == "CHEMICAL":
        # The first half may still show the initial quality, which is often none.
        id = str(table.iloc[len(table) // 2 :].mean().idxmin())
        return [id], [words("{id} has the lowest mean in the second half of the run", id=style.plain(id))]
    id = str(table.abs().max().idxmax())
    return [id], [words("{id} has the greatest value", id=style.plain(id))]
