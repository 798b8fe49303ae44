"""An axis whose values are hours since the start of a run, and whose ticks are times of day."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator
from matplotlib.transforms import ScaledTranslation

from inptools.messages import Words
from inptools.model.clock import DAY, HOUR, format_clock
from inptools.model.results import Results
from inptools.model.tables import Floats
from inptools.plots import style

_MOST_INTERVALS = 10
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
        step = next((step for step in _STEPS if last - first <= step * _MOST_INTERVALS), _STEPS[-1])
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
    """`style.finish`, with a title of these lines, and with the legend clear of ticks that name their day."""
    title = "\n".join([*lines, words("The results hold one instant only")] if len(results.head) == 1 else lines)
    style.finish(ax, title, words, x=words("Time of day"), y=y, reliable=results.reliable)
    if legend := ax.get_legend():
        legend.set_bbox_to_anchor((0.5, 0), ax.transAxes + ScaledTranslation(0, -44 / 72, ax.figure.dpi_scale_trans))
    return ax
