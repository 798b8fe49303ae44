"""One look for every graph, set on its own axes: Matplotlib's global settings are never touched."""

from __future__ import annotations

import io
import sys
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from inptools.messages import Words
from inptools.model.clock import DAY, format_clock
from inptools.model.quantities import Measure, unit_of
from inptools.model.results import Results

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
LINES = (BLUE, ORANGE, GREEN, PURPLE, SKY, "#000000")
INK, MUTED, GRID, GROUND = "#1F2933", "#616E7C", "#E4E7EB", "#8C6D46"
SCALE = "viridis"
TEXT_SIZE = 9


class _Axes(Axes):
    """Shows itself in a notebook, with no backend chosen."""

    def _repr_png_(self) -> bytes:
        picture, figure = io.BytesIO(), self.figure
        assert isinstance(figure, Figure)
        figure.savefig(picture, format="png")
        return picture.getvalue()


def axes(ax: Axes | None, size: tuple[float, float] = (8, 4.2)) -> Axes:
    """`ax`, or new axes, in the house style. New ones join pyplot only if the caller already uses it."""
    if ax is None:
        options: dict[str, Any] = {"figsize": size, "dpi": 120, "layout": "constrained"}
        pyplot = sys.modules.get("matplotlib.pyplot")
        ax = pyplot.figure(**options).add_subplot() if pyplot else Figure(**options).add_subplot(axes_class=_Axes)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
    ax.grid(color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def plain(text: str) -> str:
    """An id or title as Matplotlib will show it literally: no mathematics, and not hidden from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit.replace('3', '³')})" if unit else title


def label_of(results: Results, measure: Measure, words: Words) -> str:
    """Such as `Pressure (m)`."""
    options, title = results.network.options, words(measure.title)
    if measure.name == "quality":
        title = {"CHEMICAL": plain(options.chemical_name), "AGE": words("Water age")}.get(options.quality, title)
    return with_unit(title, unit_of(results, measure))


def clock(results: Results, seconds: float, words: Words) -> str:
    """`07:00`, or `07:00, day 2` in a run that passes midnight."""
    start = results.network.times.start_clock
    text, day = format_clock((seconds + start) % DAY), int(seconds + start) // DAY + 1
    return f"{text}, {words('day {day}', day=day)}" if day > 1 else text


def finish(ax: Axes, title: str, words: Words, *, x: str = "", y: str = "", reliable: bool = True) -> Axes:
    """Title and axis labels; a legend below the axes, where it covers nothing; and a warning if it is needed."""
    if not reliable:
        title += "\n" + words("The run has no verified answer: do not rely on these values")
    ax.set_title(title, loc="left", fontsize=TEXT_SIZE + 2, color=INK if reliable else VERMILION)
    ax.set_xlabel(x, fontsize=TEXT_SIZE, color=INK)
    ax.set_ylabel(y, fontsize=TEXT_SIZE, color=INK)
    if labels := ax.get_legend_handles_labels()[1]:
        below = ax.transAxes + _down(ax, 34 if x else 4)
        columns = max(1, min(len(labels), 5, 100 // (max(map(len, labels)) + 6)))
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=columns,
            frameon=False,
            fontsize=TEXT_SIZE,
        )
    return ax


def _down(ax: Axes, points: float) -> ScaledTranslation:
    return ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)
