"""Graphs that check an answer: the run against Hardy Cross and field readings, and Hardy Cross's own convergence."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from inptools.diagnostics import input_error, words_for
from inptools.hardycross.textbook.working import METHOD_NAMES, HardyCross, LoopIteration, NodeIteration
from inptools.messages import Words, tr
from inptools.model.quantities import MEASURES, sane_range
from inptools.model.tables import Flags, Floats, Integers, floats
from inptools.plots import style
from inptools.studies.validate.validation import Evidence, Validation
from inptools.verification.findings import SHARE_OF_OWN_FLOW

# Past this many, each element is drawn at its worst time only.
_MAX_POINTS = 5000
_MARKERS = "os^Dv<"


class _Points(NamedTuple):
    value: Floats
    gap: Floats
    allowed: Floats
    off: Flags
    element: Integers
    thinned: bool


def comparison(validation: Validation, quantity: str = "head", *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw how far each head or flow is from that of Hardy Cross, against the tolerance.

    It shows the report times and the worst step, in the model's units. The scale of differences is logarithmic on both
    sides of 0, since most are far below the tolerance.

    Parameters
    ----------
    validation : Validation
        The result of `inptools.validate`.
    quantity : str, default "head"
        "head" or "flow".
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
        If the quantity is neither, or no value could be compared.
    """
    words, evidence, quantity = words_for(lang), validation.evidence, quantity.lower()
    if quantity not in ("head", "flow"):
        message = tr('the cross-check compares head and flow, and not "{quantity}".', quantity=quantity)
        raise input_error("unknown-quantity", message)
    points, unit = _points(evidence, quantity), validation.units[quantity]
    ax = style.axes(ax, words)
    low, high = _range(points.value, quantity)
    margin = 0.04 * (high - low) or 1.0
    ax.set_xlim(low - margin, high + margin)
    _tolerance(ax, evidence, quantity, unit, words)
    # An absurd value stays in sight, at the edge.
    x = np.clip(points.value, low - margin, high + margin)
    beyond = np.abs(points.gap) > points.allowed
    for chosen, colour, marker, label in (
        (~beyond & ~points.off, style.BLUE, "o", words("Within the tolerance")),
        (beyond & ~points.off, style.ORANGE, "s", words("Outside it by rounding, or with no effect on heads")),
        (points.off, style.VERMILION, "X", words("Outside the tolerance")),
    ):
        if chosen.any():
            _dots(ax, x[chosen], points.gap[chosen], colour, marker, label)
    worst = int(np.abs(points.gap).argmax())
    _difference_scale(ax, float(points.allowed.min()), max(abs(points.gap[worst]), points.allowed.max()), words)

    ids = evidence.topology.node_ids if quantity == "head" else evidence.topology.link_ids
    source = "EPANET" if "epanet" in evidence.source.lower() else words("The results")
    lines = [
        words("{source} against Hardy Cross", source=source),
        words(
            "Largest difference drawn: {size} {unit}, at {id}",
            size=words.number(abs(points.gap[worst]), ".2g"),
            unit=unit.replace("3", "³"),
            id=style.plain(ids[points.element[worst]]),
        ),
    ]
    across = style.with_unit(words("{quantity} by Hardy Cross", quantity=words(MEASURES[quantity].title)), unit)
    if points.thinned:
        across += "; " + words("each element at its worst time")
    up = style.with_unit(f"{source} − Hardy Cross", unit)
    if outside := int((x != points.value).sum()):
        lines.append(words("Off the scale, and drawn at its edge: {count}", count=outside))
    if quantity == "head" and (dry := int(evidence.unsupplied.sum())):
        lines.append(words("Heads with no supply are left out, at this many junctions: {count}", count=dry))
    if points.off.any() and validation.verdict == "agree":
        lines.append(words("The findings explain the points outside the tolerance"))
    if validation.steps_checked < validation.steps_total:
        lines.append(
            words("Only {n} of {all} steps were checked", n=validation.steps_checked, all=validation.steps_total)
        )
    return style.finish(ax, "\n".join(lines), words, x=across, y=up, reliable=validation.verdict != "unreliable")


def _range(values: Floats, quantity: str) -> tuple[float, float]:
    """Only heads go absurd. A main may well carry a hundred times the flow of most pipes."""
    return sane_range(values) if quantity in ("head", "pressure") else (float(values.min()), float(values.max()))


def _points(evidence: Evidence, quantity: str) -> _Points:
    steps, tolerances = evidence.steps, evidence.tolerances

    def stacked(name: str) -> Any:
        return np.array([getattr(step, name) for step in steps])

    value, gap, off = stacked(quantity), stacked(f"{quantity}_gap"), stacked(f"{quantity}s_off")
    shown = np.isfinite([getattr(step.claim, quantity) for step in steps]) & np.isfinite(value)
    if quantity == "head" and steps:
        shown &= off | ~np.array([step.solution.cut_off for step in steps])
    if not shown.any():
        message = tr("no {quantity} could be compared with Hardy Cross, so there is nothing to draw.")
        raise input_error("no-results", message.format(quantity=quantity))
    if quantity == "head":
        allowed = np.broadcast_to(tolerances.head, value.shape)
    else:
        allowed = np.array([tolerances.of_flows(step.flow) for step in steps])
    if thinned := bool(shown.sum() > _MAX_POINTS and len(steps) > 1):
        eligible = np.where(off.any(axis=0), off, shown)
        worst = np.where(eligible, np.abs(gap), -1).argmax(axis=0)
        shown &= np.arange(len(steps))[:, None] == worst
    return _Points(value[shown], gap[shown], allowed[shown], off[shown], np.nonzero(shown)[1], thinned)


def _tolerance(ax: Axes, evidence: Evidence, quantity: str, unit: str, words: Words) -> None:
    tolerances, x = evidence.tolerances, np.linspace(*ax.get_xlim(), 400)
    look: dict[str, Any] = {"color": style.GREEN, "linewidth": 0, "zorder": 0.4}
    if quantity == "head" or tolerances.fixed:
        size = getattr(tolerances, quantity)
        label = f"{words('Tolerance')}, ±{words.number(size, '.3g')} {unit.replace('3', '³')}"
        ax.fill_between(x, -size, size, alpha=0.16, label=label, **look)
        return
    # The minimum that any link is allowed follows the largest flow of the moment.
    floors = [tolerances.of_flows(np.append(step.flow, 0))[-1] for step in evidence.steps]
    tight, wide = (np.maximum(SHARE_OF_OWN_FLOW * np.abs(x), floor) for floor in (min(floors), max(floors)))
    ax.fill_between(x, -tight, tight, alpha=0.16, label=words("Tolerance"), **look)
    if max(floors) > min(floors):
        ax.fill_between(x, -wide, wide, alpha=0.07, label=words("Tolerance at peak flow"), **look)


def _difference_scale(ax: Axes, tolerance: float, largest: float, words: Words) -> None:
    first, last = int(np.floor(np.log10(tolerance))) - 3, int(np.floor(np.log10(1.5 * largest))) + 1
    stride = -((first - last) // 6)
    ticks = 10.0 ** np.arange(first, last + 1, stride)
    ax.set_yscale("symlog", linthresh=ticks[0], linscale=stride)
    ax.set_yticks([*-ticks[::-1], 0, *ticks])
    ax.set_ylim(-(10.0**last), 10.0**last)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: style.local_decimals(_decimal(value), words)))


def _decimal(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-").replace("-", "−")


def _dots(ax: Axes, x: Floats, y: Floats, colour: str, marker: str, label: str) -> None:
    size, many = 3 if len(x) > 200 else 5.5, len(x) > 1000
    look: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "alpha": 0.75, "rasterized": many}
    ax.plot(x, y, linestyle="none", marker=marker, color=colour, label=label, clip_on=False, **look)


def observed(validation: Validation, quantity: str | None = None, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw each field reading against its computed value.

    The title gives the RMS error, √(Σ(computed − observed)² / n), in the model's units. The six locations that fit
    worst are named.

    Parameters
    ----------
    validation : Validation
        The result of `inptools.validate` with `observed` readings.
    quantity : str, optional
        A quantity that has readings. By default, the one that has the most.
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
        If there are no readings of the quantity.
    """
    words, calibration = words_for(lang), validation.evidence.calibration
    if calibration is None or calibration.points.empty:
        raise input_error("no-results", tr("this validation has no field readings. Give them to validate as observed."))
    measured = calibration.points["quantity"].value_counts()
    quantity = str(measured.index[0]) if quantity is None else quantity.lower()
    if quantity not in measured:
        message = tr('there are no readings of "{quantity}". Use {names}.')
        raise input_error("unknown-quantity", message.format(quantity=quantity, names=", ".join(measured.index)))
    points = calibration.points[calibration.points["quantity"] == quantity]
    rows = calibration.table[calibration.table["quantity"] == quantity]
    places, whole = rows.iloc[:-1], rows.iloc[-1]

    ax = style.axes(ax, words, (6.4, 5.6))
    ends = [end for side in ("observed", "computed") for end in _range(floats(points[side]), quantity)]
    margin = 0.06 * (max(ends) - min(ends)) or 1.0
    limits = (min(ends) - margin, max(ends) + margin)
    ax.set(xlim=limits, ylim=limits)
    ax.plot(limits, limits, color=style.MUTED, linewidth=1, linestyle="--", label=words("Computed = observed"))

    def draw(readings: pd.DataFrame, colour: str, marker: str, label: str) -> None:
        x, y = (np.clip(floats(readings[name]), *limits) for name in ("observed", "computed"))
        _dots(ax, x, y, colour, marker, label)

    named = places.sort_values("rms_error", ascending=False, kind="stable")["location"][: len(_MARKERS)]
    if len(others := points[~points["location"].isin(named)]):
        draw(others, "#9AA5B1", "o", words("Other locations"))
    for location, colour, marker in zip(named, style.LINES, _MARKERS, strict=False):
        draw(points[points["location"] == location], colour, marker, style.plain(location))

    name, unit = words(MEASURES[quantity].title), whole["unit"]
    lines = [
        words("{quantity}: observed against computed", quantity=name),
        words(
            "Readings: {count}; RMS error: {error} {unit}",
            count=len(points),
            error=words.number(whole["rms_error"], ".3g"),
            unit=unit.replace("3", "³"),
        ),
    ]
    if outside := int((~points["observed"].between(*limits) | ~points["computed"].between(*limits)).sum()):
        lines.append(words("Off the scale, and drawn at its edge: {count}", count=outside))
    x, y = (style.with_unit(words(side), unit) for side in (tr("Observed"), tr("Computed")))
    return style.finish(ax, "\n".join(lines), words, x=x, y=y, reliable=calibration.reliable)


_MAX_MARKED = 60


def convergence(working: HardyCross, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw how a Hardy Cross calculation approached its answer.

    Each iteration shows what the method stops on: the largest |ΔQ|, or for the node method Σ|inflow − outflow| over the
    junctions. Where the engine gave the answer, it is the worst loop's sum of head losses. Values are in the model's
    units.

    Parameters
    ----------
    working : HardyCross
        The result of `inptools.hardy_cross`.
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
        If the language is unknown.
    """
    words, problem, trace = words_for(lang), working.problem, working.trace
    if problem and trace:
        values = np.array([_remaining(step) for step in trace.history]) * problem.flow_scale
        name = tr("Imbalance of all junctions") if working.method == "node" else tr("Largest correction of flow")
        unit, omitted = working.units.label("flow"), trace.omitted
    else:
        values, name = np.array(working.misclosures), tr("Worst loop's sum of head losses")
        unit, omitted = working.units.label("length"), 0
    numbers = np.arange(1, len(values) + 1)
    numbers[-1:] += omitted

    ax = style.axes(ax, words)
    marker = "o" if len(values) <= _MAX_MARKED else ""
    ax.plot(numbers, values, color=style.BLUE, marker=marker, markersize=4, label=words(name))
    if problem and trace and working.method == "node" and len(values):
        # An iteration records what it found, and the method stops on what the last one left.
        left = np.abs(problem.system.inflow(trace.flow - problem.known_flow) - problem.demand)[problem.free].sum()
        label = words("After the last iteration")
        ax.plot(numbers[-1:], [left * problem.flow_scale], "D", color=style.ORANGE, markersize=5, label=label)
    if problem and trace:
        tolerance = trace.tolerance * problem.flow_scale
        label = f"{words('Tolerance')}, {words.number(tolerance, '.2g')} {unit.replace('3', '³')}"
        ax.axhline(tolerance, color=style.GREEN, linestyle="--", linewidth=1.2, label=label)
    if (values > 0).any():
        ax.set_yscale("log")
    ax.set_xlim(0.5, numbers.max(initial=1) * 1.02 + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    outcome = (
        tr("Converged at iteration {count}")
        if working.converged
        else tr("Not converged at iteration {count}: no answer")
    )
    if working.converged and not len(values):
        outcome = tr("Nothing to correct: continuity settles every flow")
    title = f"Hardy Cross: {words(METHOD_NAMES[working.method])}\n{words(outcome.format(count=working.iterations))}"
    style.finish(ax, title, words, x=words("Iteration"), y=style.with_unit(words(name), unit))
    if not working.converged:
        ax.set_title(title, loc="left", fontsize=style.TEXT_SIZE + 2, color=style.VERMILION)
    return ax


def _remaining(step: LoopIteration | NodeIteration) -> float:
    if isinstance(step, LoopIteration):
        return float(np.abs(step.correction).max(initial=0))
    return float(np.abs(step.imbalance).sum())
