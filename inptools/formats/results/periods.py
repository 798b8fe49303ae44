"""What EPANET's report periods stand for, in its binary output and its report alike."""

from __future__ import annotations

from collections.abc import Sequence

from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.model.clock import format_hours
from inptools.model.network import Network


def solved_times(
    labels: Sequence[int], step: int, network: Network, place: Place
) -> tuple[list[int], list[Diagnostic]]:
    """The time at which each period was solved. `step` is the file's report step.

    EPANET solves at whole report steps from 0, wherever the report starts. Under any other time it files the next
    solution.
    """
    clock, times, now = network.times.effective(), [], 0
    for label in labels:
        now = max(now, label - label % step)
        while now < label:
            pattern_change = ((now + clock.pattern_start) // clock.pattern_step + 1) * clock.pattern_step
            now = min(now + clock.hydraulic_step, pattern_change, now - now % step + step)
        times.append(now)
    moved = next(((label, time) for label, time in zip(labels, times, strict=True) if label != time), None)
    if not moved:
        return times, []
    message = (
        f"EPANET did not solve the network at {format_hours(moved[0])} h, and filed its next solution under that time."
        f" It is taken for that of {format_hours(moved[1])} h, and so on, which is wrong if a control or a tank cut a"
        " step short. Start the report at a whole report step."
    )
    return times, [place.warning("report-time-moved", message)]


def early_end(last: int, step: int, network: Network, place: Place) -> list[Diagnostic]:
    duration = network.times.duration
    if last + step > duration:
        return []
    message = (
        f"the results end at {format_hours(last)} h, and the model runs for {format_hours(duration)} h."
        " The rest is not checked."
    )
    return [place.warning("partial-results", message)]


def statistic_refusal(place: Place) -> InputError:
    message = (
        "these results are averages, extremes or ranges over time, which are no solution of the network."
        " Set STATISTIC NONE under [TIMES], and run EPANET again."
    )
    return input_error("statistic-results", message, place)
