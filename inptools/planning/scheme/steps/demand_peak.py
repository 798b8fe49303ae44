"""The day's pattern and the peak hour, which are made to agree so that the peak is counted once."""

from __future__ import annotations

import pandas as pd

from inptools import data
from inptools.diagnostics import NOWHERE, input_error
from inptools.planning.demand import daily_pattern, peak_exponent
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.steps.population import cell, placed
from inptools.planning.scheme.working import Chart, Listing, Working


def work_peak(work: Working, inputs: Inputs, day: Figure, hour: Figure) -> tuple[list[float], Figure]:
    """The pattern, of mean 1, and the peak-hour factor. The pattern's peak is that factor over `day`."""
    values, highest = _hourly(inputs)
    source, given = inputs.settings["peak_from"], inputs.settings["peak_hour_factor"].value is not None
    if source.value == "pattern" and given:
        message = "the peak hour is to come from the pattern, but a peak-hour factor is given too. Clear one."
        raise input_error("conflicting-values", message, cell(hour))
    with placed(highest.place):
        pattern = daily_pattern(values)
    formula = "Value / mean of the values"
    if given or source.value == "factor":
        place = hour.place or source.place or NOWHERE
        if hour.value < day.value:
            message = (
                f"the peak-hour factor ({hour.value:g}) is below the maximum-day factor ({day.value:g})."
                " Both multiply the average day."
            )
            raise input_error("conflicting-values", message, place)
        peak = work.line("Peak of the pattern", "p", "{fh} / {fd}", hour.value / day.value, fh=hour, fd=day)
        with placed(place):
            pattern, exponent = daily_pattern(values, peak.value), peak_exponent(values, peak.value)
        work.line(
            "Exponent of the pattern", "x", "Found by trial, so that the factors reach this peak", exponent, p=peak
        )
        formula = "Value^x / mean of the values^x"
    else:
        mean = Figure("Mean of the values", sum(values) / 24, origin="Hourly factors")
        peak = work.line("Peak of the pattern", "p", "{v} / {m}", max(pattern), v=highest, m=mean)
        usual, hour = hour, work.line("Peak-hour factor", "fh", "{fd} × {p}", day.value * peak.value, fd=day, p=peak)
        work.say(
            "The peak hour follows from the pattern. The standard's factor of {usual} is not applied as well.",
            usual=usual.value,
        )
        if hour.value < usual.value - 1e-9:
            message = (
                f"the pattern gives a peak hour of {hour.value:.2f} times the average, below the standard's"
                f" {usual.value:g}. Give a peak-hour factor to design for more."
            )
            work.diagnostics.append(cell(highest).warning("low-peak", message))
    table = pd.DataFrame({"Hour": range(1, 25), "Value": values, "Factor": pattern})
    work.parts.append(Listing("Hourly factors", table, formulas={"Factor": formula}))
    work.parts.append(
        Chart("Hourly factors", table.set_index("Hour")[["Factor"]], "Hour", "Factor", styles={"Factor": "bars"})
    )
    return pattern, hour


def _hourly(inputs: Inputs) -> tuple[list[float], Figure]:
    """The 24 values as given, and the highest with its origin."""
    rows = sorted(inputs.tables["hourly_use"], key=lambda row: row["hour"].value)
    if not rows:
        entry = data.load("patterns")[inputs.settings["demand_pattern"].value]
        return list(entry["factors"]), Figure("Highest value", max(entry["factors"]), origin=entry["origin"])
    if [row["hour"].value for row in rows] not in (list(range(24)), list(range(1, 25))):
        message = f"hourly use needs each of the hours 1 to 24, or 0 to 23, once. It has {len(rows)} rows."
        raise input_error("bad-pattern", message, cell(rows[0]["hour"]))
    return [float(row["factor"].value) for row in rows], max((row["factor"] for row in rows), key=lambda f: f.value)
