"""What every graph shares: one look, and the axes of time and of values. Global Matplotlib settings are not touched."""

from __future__ import annotations

import io
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, Locator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from inptools import data
from inptools.diagnostics import input_error
from inptools.messages import Words, tr
from inptools.model.clock import DAY, HOUR, format_clock
from inptools.model.quantities import Measure, sane_range, unit_of
from inptools.model.results import Results
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
LINES = (BLUE, ORANGE, GREEN, PURPLE, SKY, "#000000")
INK, MUTED, GRID, GROUND = "#1F2933", "#616E7C", "#E4E7EB", "#8C6D46"
SCALE = "viridis"
TEXT_SIZE = 9
# In the order of `LinkStatus`.
STATUSES = (tr("Closed"), tr("Open"), tr("Active"))
SYMBOLS = {"reservoirs": tr("Reservoir"), "tanks": tr("Tank"), "pumps": tr("Pump"), "valves": tr("Valve")}


class _Axes(Axes):
    """Shows itself in a notebook, with no backend chosen."""

    def _repr_png_(self) -> bytes:
        picture, figure = io.BytesIO(), self.figure
        assert isinstance(figure, Figure)
        figure.savefig(picture, format="png")
        return picture.getvalue()


class Numbers(ScalarFormatter):
    """Matplotlib's usual tick labels, with the decimal mark of a language."""

    def __init__(self, words: Words) -> None:
        super().__init__()
        self._words = words

    def __call__(self, x: float, pos: int | None = None) -> str:
        return local_decimals(super().__call__(x, pos), self._words)

    def get_offset(self) -> str:
        return local_decimals(super().get_offset(), self._words)


def local_decimals(number: str, words: Words) -> str:
    return number.replace(".", words.number(0.5)[1])


_off_screen = ContextVar("off_screen", default=False)


@contextmanager
def off_screen() -> Iterator[None]:
    """Keep the graphs of the block out of pyplot, which would start a window system, or show them in a notebook.

    It is for graphs that go straight to a file. WNTR imports pyplot, so its presence does not mean that it is wanted.
    """
    token = _off_screen.set(True)
    try:
        yield
    finally:
        _off_screen.reset(token)


def axes(ax: Axes | None, words: Words, size: tuple[float, float] = (8, 4.2)) -> Axes:
    """`ax`, or new axes, in the house style. New ones join pyplot only if the caller already uses it."""
    if ax is None:
        options: dict[str, Any] = {"figsize": size, "dpi": 120, "layout": "constrained"}
        pyplot = None if _off_screen.get() else sys.modules.get("matplotlib.pyplot")
        ax = pyplot.figure(**options).add_subplot() if pyplot else Figure(**options).add_subplot(axes_class=_Axes)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(colors=MUTED, labelcolor=INK, labelsize=TEXT_SIZE)
    ax.grid(color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(Numbers(words))
    return ax


def plain(text: str) -> str:
    """An id or title as Matplotlib will show it literally: no mathematics, and not hidden from a legend."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit.replace('3', '³')})" if unit else title


def label_of(results: Results, measure: Measure, words: Words) -> str:
    """Such as `Pressure (m)`."""
    return with_unit(title_of(results, measure, words), unit_of(results, measure))


def title_of(results: Results, measure: Measure, words: Words) -> str:
    options, title = results.network.options, words(measure.title)
    if measure.name in ("quality", "link_quality"):
        title = {"CHEMICAL": plain(options.chemical_name), "AGE": words("Water age")}.get(options.quality, title)
    return title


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


_MAX_INTERVALS = 10
_STEPS = (
    *(minutes * 60 for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * DAY for days in (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 5000)),
)


class _RoundTimes(Locator):
    def __init__(self, start: int) -> None:
        self._start = start

    def __call__(self) -> Sequence[float]:
        return self.tick_values(*self.axis.get_view_interval()) if self.axis else []

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        first, last = sorted(round(hours * HOUR) + self._start for hours in (vmin, vmax))
        step = next((step for step in _STEPS if last - first <= step * _MAX_INTERVALS), _STEPS[-1])
        return [(time - self._start) / HOUR for time in range(math.ceil(first / step) * step, last + 1, step)]


class _TimesOfDay(Formatter):
    def __init__(self, start: int, words: Words) -> None:
        self._start, self._words = start, words

    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_clock((round(x * HOUR) + self._start) % DAY)

    def format_ticks(self, values: list[float]) -> list[str]:
        """Past the first day, the first tick of each day also names the day."""
        days = [(round(hours * HOUR) + self._start) // DAY + 1 for hours in values]
        return [
            self(hours) + ("\n" + self._words("day {day}", day=day) if day != before and max(days) > 1 else "")
            for hours, day, before in zip(values, days, [0, *days], strict=False)
        ]


def time_axis(ax: Axes, results: Results, words: Words) -> Floats:
    """Make x the time of day, and give the x of each row of `results`."""
    start = results.network.times.start_clock
    hours: Floats = results.head.index.to_numpy(float) / HOUR
    ax.xaxis.set_major_formatter(_TimesOfDay(start, words))
    if len(hours) == 1:
        ax.set_xticks(hours)
        ax.set_xlim(hours[0] - 1, hours[0] + 1)
    else:
        ax.xaxis.set_major_locator(_RoundTimes(start))
        ax.set_xlim(hours[0], hours[-1])
    return hours


def finish_timed(ax: Axes, results: Results, lines: list[str], y: str, words: Words) -> Axes:
    """`finish`, with a title of these lines, and with the legend clear of ticks that name their day."""
    title = "\n".join([*lines, words("The results hold one instant only")] if len(results.head) == 1 else lines)
    finish(ax, title, words, x=words("Time of day"), y=y, reliable=results.reliable)
    if legend := ax.get_legend():
        legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + ScaledTranslation(0, -44 / 72, ax.figure.dpi_scale_trans))
    return ax


Band = tuple[float | None, float | None]
Side = Literal["x", "y"]

# Forcing a demand through a shut or tiny pipe blows these up. A large flow is always a real one.
_FROM_HEADS = ("pressure", "head", "headloss", "gradient")
# In feet of head: more than any pipe holds, and higher than any town.
_IMPOSSIBLE = 20_000


def require_steps(results: Results) -> None:
    if not len(results.head):
        raise input_error("no-results", tr("the run stopped before its first step, so there is nothing to draw."))


def band_of(results: Results, measure: Measure, band: Band | None) -> Band:
    """`band`, or else for pressure the default criteria in the model's units."""
    if band is not None or measure.name != "pressure":
        return band or (None, None)
    default, units = data.load("criteria")["default"], results.network.units
    return units.parse(default["min_pressure"], "pressure"), units.parse(default["max_pressure"], "pressure")


def scale_values(
    ax: Axes, side: Side, results: Results, measure: Measure, groups: list[Floats], band: Band, words: Words
) -> list[str]:
    """Fit the axis to each group of values, and draw the band. Gives a note for the title if any are left off."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    set_limits = ax.set_xlim if side == "x" else ax.set_ylim
    if measure.name == "status":
        axis.set_ticks(list(map(int, LinkStatus)), [words(name) for name in STATUSES])
        set_limits(-0.2, 2.2)
        return []
    low, high = _range(results, measure, groups)
    # A ceiling far above every value would only squash them: the legend still states it.
    reach = max(high - low, abs(high))
    shown = [limit for limit in (band[0], band[1]) if limit is not None and (limit == band[0] or limit < high + reach)]
    low, high = min([low, *shown]), max([high, *shown])
    margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 1.0
    low, high = low - margin, high + margin
    set_limits(low, high)
    ax.ticklabel_format(axis=side, style="plain", useOffset=False)
    _draw_band(ax, side, band, (low, high), unit_of(results, measure), words)
    values = np.concatenate(groups)
    beyond = values[(values < low) | (values > high)]
    if not beyond.size:
        return []
    extreme = f"{words.number(beyond[np.abs(beyond).argmax()], '.4g')} {unit_of(results, measure)}"
    return [words("Values off the scale: {count}, as far as {extreme}", count=beyond.size, extreme=extreme)]


def _range(results: Results, measure: Measure, groups: list[Floats]) -> tuple[float, float]:
    groups = [values[np.isfinite(values)] for values in groups]
    if measure.name in _FROM_HEADS:
        limit = _IMPOSSIBLE * results.network.units.scale("pressure" if measure.name == "pressure" else "length")
        possible = [values[np.abs(values) < limit] for values in groups]
        groups = possible if any(values.size for values in possible) else groups
        groups = [np.array(sane_range(values)) for values in groups if values.size]
    ends = np.concatenate([np.empty(0), *groups])
    return (float(ends.min()), float(ends.max())) if ends.size else (0.0, 1.0)


def _draw_band(ax: Axes, side: Side, band: Band, view: tuple[float, float], unit: str, words: Words) -> None:
    low, high = band
    if low is not None and high is not None:
        label = words(
            "Criteria: {low} to {high} {unit}", low=words.number(low, ".4g"), high=words.number(high, ".4g"), unit=unit
        )
    elif low is not None:
        label = words("Criteria: at least {low} {unit}", low=words.number(low, ".4g"), unit=unit)
    elif high is not None:
        label = words("Criteria: at most {high} {unit}", high=words.number(high, ".4g"), unit=unit)
    else:
        return
    span, line = (ax.axvspan, ax.axvline) if side == "x" else (ax.axhspan, ax.axhline)
    ends = (view[0] if low is None else low, view[1] if high is None else high)
    span(*ends, color=GREEN, alpha=0.09, linewidth=0, label=label, zorder=0)
    for limit in band:
        if limit is not None:
            line(limit, color=VERMILION, linewidth=0.9, linestyle="--")
