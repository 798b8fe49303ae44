"""The share of junctions or pipes at or below each value of a quantity."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from inptools.diagnostics import input_error, words_for
from inptools.messages import Words
from inptools.model.quantities import TIMELESS, Measure, consumers, known_ids, measure_of, table_of, time_in
from inptools.model.results import Results
from inptools.plots import style
from inptools.plots.value_axis import Band, band_of, require_steps, scale_values


def frequency(
    results: Results,
    quantity: str = "pressure",
    *,
    time: float | str | None = None,
    elements: str | Iterable[str] | None = None,
    band: Band | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw the share of junctions or pipes (or of `elements`) at or below each value, at `time` from the start.

    The default time is that of the lowest pressure. Pressure is that of the junctions with demand, and flows count by
    their size. `band` is as in `series`.
    """
    words, measure = words_for(lang), measure_of(quantity)
    require_steps(results)
    seconds = time_in(results, time)
    ids, noun = _population(results, measure, elements, words)
    row = table_of(results, measure).loc[[seconds], ids].to_numpy(float)[0]
    values = np.sort((np.abs(row) if measure.name == "flow" else row)[np.isfinite(row)])
    if not values.size:
        reason = "They are cut off then." if ids and measure.name in ("pressure", "head") else "Try another quantity."
        raise input_error("nothing-to-draw", f"none of these {measure.kind}s has a {measure.name} to draw. {reason}")

    ax = style.axes(ax)
    shares = np.linspace(0, 100, values.size + 1)
    ax.step(np.r_[values[0], values], shares, where="post", color=style.BLUE, label=f"{noun}: {values.size}")
    ax.set_ylim(-2, 102)
    notes = scale_values(ax, "x", results, measure, [values], band_of(results, measure, band), words)
    if left_out := row.size - values.size:
        notes.append(words("Left out, as cut off or with no value: {count}", count=left_out))
    label = style.label_of(results, measure, words)
    title = words("{quantity}: frequency", quantity=label.partition(" (")[0])
    if measure.name not in TIMELESS:
        title = words("{title} at {time}", title=title, time=style.clock(results, seconds, words))
    y = words("Share at or below the value (%)")
    return style.finish(ax, "\n".join([title, *notes]), words, x=label, y=y, reliable=results.reliable)


def _population(
    results: Results, measure: Measure, elements: str | Iterable[str] | None, words: Words
) -> tuple[list[str], str]:
    network = results.network
    if ids := known_ids(results, measure.kind, () if elements is None else elements):
        return list(dict.fromkeys(ids)), words("Nodes") if measure.kind == "node" else words("Links")
    if measure.name == "level":
        return list(network.tanks.index), words("Tanks")
    if measure.name == "pressure" and (network.all_demands()["demand"] > 0).any():
        # As in the audit: the low pressure at a pump's intake or beside a tank is no fault.
        return consumers(results), words("Junctions with demand")
    if measure.kind == "node":
        return list(network.junctions.index), words("Junctions")
    return list(network.pipes.index), words("Pipes")
