"""The graphs of a report. One that cannot be drawn is left out, with its reason."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from markupsafe import Markup

from inptools.criteria.presets import SCOPES
from inptools.diagnostics import InputError
from inptools.messages import Words
from inptools.reports.html.frames import Frames
from inptools.reports.html.shell import paragraph, picture
from inptools.studies.audit import Audit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def drawn(name: str, draw: Callable[[], Axes], words: Words) -> Markup:
    """The picture that `draw` makes. `name` is in the page's language."""
    try:
        return _picture_of(name, draw)
    except InputError as error:
        reason = words.text(error.diagnostics[-1].message)
    except (ArithmeticError, ValueError) as error:
        # The values of a run that went wild can be beyond any axis, and its report is needed most.
        reason = words("its values could not be drawn ({error}).", error=error)
    return paragraph(words("{graph} is left out: {reason}", graph=name, reason=reason), "aside")


def _picture_of(name: str, draw: Callable[[], Axes]) -> Markup:
    with warnings.catch_warnings():
        # An id in a script that the font lacks still reads rightly in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        ax = draw()
        # In a notebook the figure joined pyplot, which would show it and keep it.
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(ax.figure)
        return picture(ax, f"{name}. {ax.get_title('left')}")


def of_run(frames: Frames, audit: Audit, words: Words) -> Markup:
    from inptools import plots

    if not frames.steps:
        return Markup()
    results, lang = frames.for_graphs, words.language
    low, high = (audit.criteria.get(name, {}).get("limit") for name in ("min_pressure", "max_pressure"))
    over_time: dict[str, Callable[[], Axes]] = {
        "The graph of pressure over time": lambda: plots.series(results, band=(low, high), lang=lang),
        "The graph of system flow": lambda: plots.system_flow(results, lang=lang),
    }
    at_one_time: dict[str, Callable[[], Axes]] = {
        "The long section": lambda: plots.profile(results, min_pressure="off" if low is None else low, lang=lang),
        "The contour map": lambda: plots.contour(results, lang=lang),
        "The distribution of pressure": lambda: plots.frequency(results, band=(low, high), lang=lang),
    }
    wanted, notes = at_one_time, []
    if frames.steps > 1:
        wanted = over_time | at_one_time
    else:
        notes.append(words("Graphs over time are left out: the run has only one step."))
    if any(audit.criteria.get(name, {}).keys() & set(SCOPES) for name in ("min_pressure", "max_pressure")):
        notes.append(words("The graphs show the general limits of pressure, not those by zone or tag."))
    if (kept := len(results.head)) < frames.steps:
        text = "The graphs are drawn from {kept} of the run's {steps} steps, with the worst among them."
        notes.append(words(text, kept=kept, steps=frames.steps))
    pictures = [drawn(words(name), draw, words) for name, draw in wanted.items()]
    return Markup().join([*(paragraph(note, "aside") for note in notes), *pictures])
