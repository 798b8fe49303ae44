"""Any table of series against years, months, hours or names, in the house style."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from inptools.messages import Words
from inptools.model.tables import Floats
from inptools.plots import style

_MAX_TICKS, _MAX_IN_LEGEND = 25, 20
# The characters of labels that fit side by side under the axes.
_ROOM = 90
_DASHES = ("-", "-.", ":")


def chart(
    data: pd.DataFrame,
    title: str,
    x: str,
    y: str,
    styles: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw a series for each column, against the index. Messages and numbers are shown in `lang`.

    A column is a line, unless `styles` says `points`, `bars`, `steps` or `dashed`.
    """
    words = Words(lang)
    ax = style.axes(ax, words, (8, 3.6))
    kinds = [(styles or {}).get(name, "line") for name in data.columns]
    places = _x_axis(ax, data.index, words)
    gap = float(np.diff(np.unique(places)).min()) if len(np.unique(places)) > 1 else 1.0
    bars = kinds.count("bars")
    for number, ((name, column), kind) in enumerate(zip(data.items(), kinds, strict=True)):
        values = (
            column.astype("Float64").to_numpy(float, na_value=np.nan) if column.dtype != object else _floats(column)
        )
        turn, colour = divmod(number, len(style.LINES))
        label = style.plain(_text(name, words)) if 1 < len(kinds) <= _MAX_IN_LEGEND else None
        own, known = style.LINES[colour], np.isfinite(values)
        if kind == "bars":
            width = 0.8 * gap / bars
            shift = (kinds[:number].count("bars") - (bars - 1) / 2) * width
            ax.bar(places[known] + shift, values[known], width, color=own, alpha=0.75, label=label)
        elif kind == "points" or known.sum() == 1:
            ax.plot(places[known], values[known], "o", color=own, markersize=4.5, zorder=3, label=label)
        else:
            dash = "--" if kind == "dashed" else _DASHES[turn % len(_DASHES)]
            drawstyle = "steps-mid" if kind == "steps" else "default"
            ax.plot(places[known], values[known], color=own, linestyle=dash, drawstyle=drawstyle, label=label)
    low, high = ax.get_ylim()
    if low < 0 < high:
        ax.axhline(0, color=style.MUTED, linewidth=0.8)
    ax.yaxis.set_major_formatter(lambda value, _: _tick(value, words))
    title, x, y = (style.plain(words.text(text)) for text in (title, x, y))
    style.finish(ax, title, words, x=x, y=y)
    if (legend := ax.get_legend()) and any(label.get_rotation() for label in ax.get_xticklabels()):
        # Below the axes it would cover the labels.
        legend.remove()
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=style.TEXT_SIZE)
    return ax


def _floats(column: pd.Series) -> Floats:
    return np.array([np.nan if pd.isna(value) else float(value) for value in column])


def _text(label: object, words: Words) -> str:
    return words.text(label) if isinstance(label, str) else str(label)


def _tick(value: float, words: Words) -> str:
    text = f"{round(value, 9):z,.15g}"
    return style.local_decimals(text.replace(",", " " if abs(value) >= 10_000 else ""), words).replace("-", "\u2212")


def _x_axis(ax: Axes, index: pd.Index, words: Words) -> Floats:
    """Where each row goes. Names are evenly spaced, and years get no fractions."""
    if pd.api.types.is_numeric_dtype(index):
        places = index.to_numpy(float)
        if len(places) and (places == places.round()).all():
            if np.ptp(places) < 13:
                ax.set_xticks(places)
            else:
                ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(lambda value, _: _tick(value, words))
        return places
    places, every = np.arange(len(index), dtype=float), len(index) // _MAX_TICKS + 1
    labels = [_text(label, words) for label in index[::every]]
    upright = len(labels) * (max(map(len, labels), default=0) + 1) <= _ROOM
    ax.set_xticks(places[::every], [style.plain(label) for label in labels], rotation=0 if upright else 90)
    return places
