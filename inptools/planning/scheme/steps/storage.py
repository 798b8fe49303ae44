"""The storage step: a tank for the maximum day, and the pump that fills it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from inptools import data
from inptools.diagnostics import input_error
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.steps._cells import begun, blaming, need_above_zero, place_of
from inptools.planning.scheme.steps._pump import add_pump
from inptools.planning.scheme.steps._storage_form import DAY_SHARE, DETENTION, ROUND, STORAGE
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working
from inptools.planning.storage import (
    DAY_VOLUME,
    inflow_schedule,
    mass_curve,
    tank_size,
    volume_by_detention,
    volume_by_share,
)

FORM = STORAGE

# m³. Volumes closer than this differ by rounding alone.
_TRIFLE = 1e-6


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    if not begun(inputs, FORM.settings, FORM.tables):
        raise Skipped("No tank setting is filled in.")
    need_above_zero(
        inputs, "storage_flow", "storage_share", "detention_time", "tank_depth", "pump_efficiency", "motor_efficiency"
    )
    work = Working("storage")
    flow, pattern = _flow(work, inputs, done), _pattern(work, inputs, done)
    schedule = _schedule(inputs)
    day = work.line("Volume of the maximum day", "Vd", "86.4 × {Q}", DAY_VOLUME * flow.value, "m3", Q=flow)
    shortfall = _balance(work, flow, day, pattern, schedule)
    _dimensions(work, inputs, _needed_volume(work, inputs, flow, day))
    _start(work, shortfall)
    add_pump(work, inputs, day)
    _compare_with_source(work, done)
    work.handed |= {"max_day": flow, "inflow_pattern": schedule, "tank": inputs.settings["tank_id"].value or ""}
    figures = {name: each for name, each in work.handed.items() if isinstance(each, Figure)}
    work.record = {
        "method": inputs.settings["storage_method"].value,
        **{name: figures[name].value if name in figures else each for name, each in work.handed.items()},
        "units": {name: each.unit for name, each in figures.items()},
    }
    return work


def _flow(work: Working, inputs: Inputs, done: dict[str, Working]) -> Figure:
    own = inputs.settings["storage_flow"]
    planned: Figure | None = done["demand"].handed["max_day"] if "demand" in done else None
    if own.value is not None:
        if planned and not math.isclose(own.value, planned.value, rel_tol=0.005):
            text = "The tank is sized for the {own} L/s given, and the scheme's maximum day is {planned} L/s."
            work.say(text, headline=True, own=own.value, planned=round(planned.value, 2))
        return own
    if planned is None or planned.value <= 0:
        message = f'the tank needs a flow. Fill in "{own.title}", or the sheets of the demand.'
        raise input_error("missing-value", message, place_of(inputs, "storage_flow"))
    return planned


def _pattern(work: Working, inputs: Inputs, done: dict[str, Working]) -> list[float]:
    rows, named = inputs.tables["tank_outflow"], inputs.settings["storage_pattern"]
    if rows:
        place = place_of(inputs, "tank_outflow")
        if named.value:
            message = "the tank's outflow has both a named pattern and a table of factors. Clear one."
            raise input_error("conflicting-values", message, place_of(inputs, "storage_pattern"))
        factors = {row["hour"].value: float(row["factor"].value) for row in rows}
        if missing := [str(hour) for hour in range(1, 25) if hour not in factors]:
            raise input_error(
                "missing-value", f"the tank's outflow has no factor for hour {', '.join(missing)}.", place
            )
        if not any(factors.values()):
            raise input_error("out-of-range", "the factors of the tank's outflow are all 0.", place)
        work.say("The outflow follows the factors on its own sheet.")
        return [factors[hour] for hour in range(1, 25)]
    if not named.value and "demand" in done:
        work.say("The outflow follows the pattern of the demand.")
        return [float(factor) for factor in done["demand"].handed["pattern"]]
    patterns = data.load("patterns")
    entry = patterns[named.value or next(iter(patterns))]
    work.say("The outflow follows the load factor of {origin}.", origin=entry["origin"])
    return list(entry["factors"])


def _schedule(inputs: Inputs) -> list[float]:
    factors, periods = [1.0] * 24, []
    # Row by row, so that an overlap is blamed on the row that makes it.
    for row in inputs.tables["tank_inflow"]:
        periods.append((row["start"].value, row["end"].value, row["rate"].value))
        with blaming(row["start"].place):
            factors = inflow_schedule(periods)
    return [factor / max(factors) for factor in factors]


def _balance(work: Working, flow: Figure, day: Figure, pattern: list[float], schedule: list[float]) -> Figure:
    """Work the mass curve, and give its lowest point."""
    curve = mass_curve(flow.value, pattern, schedule)
    table = curve.table.reset_index(drop=True)
    ins, outs, surplus = (
        Figure(column, "", origin="Mass curve") for column in ("Inflow factor", "Outflow factor", "Running surplus")
    )
    hours = work.line("Hours of inflow at the full rate", "t", "sum of the inflow factors", sum(schedule), "h", a=ins)
    total = work.line("Sum of the outflow factors", "F", "sum of the outflow factors", math.fsum(pattern), f=outs)
    rate = day.value / (3.6 * hours.value)
    inflow = work.line("Inflow while filling", "Qin", "{Vd} / (3.6 × {t})", rate, "L/s", Vd=day, t=hours)
    first, a, f = table.iloc[0], replace(ins, value=schedule[0]), replace(outs, value=pattern[0])
    into = work.line("Inflow in hour 1", "I1", "3.6 × {Qin} × {a}", first["inflow"], "m3", Qin=inflow, a=a)
    out = work.line("Outflow in hour 1", "O1", "{Vd} × {f} / {F}", first["outflow"], "m3", Vd=day, f=f, F=total)
    work.line("Surplus after hour 1", "S1", "{I1} − {O1}", first["surplus"], "m3", I1=into, O1=out)
    volumes = {"Volume in": table["inflow"], "Volume out": table["outflow"], "Running surplus": table["surplus"]}
    rows = pd.DataFrame({"Hour": range(1, 25), "Inflow factor": schedule, "Outflow factor": pattern, **volumes})
    formulas = {
        "Volume in": "3.6 × Qin × inflow factor",
        "Volume out": "Vd × outflow factor / F",
        "Running surplus": "the surplus before + volume in − volume out",
    }
    work.parts.append(Listing("Mass curve", rows, dict.fromkeys(volumes, "m3"), formulas))
    running = pd.DataFrame({name: np.append(0, volumes[name].cumsum()) for name in ("Volume in", "Volume out")})
    work.parts.append(Chart("Mass curve", running, "Hour", "Volume since midnight", "m3"))
    top = work.line("Greatest surplus", "Smax", "greatest running surplus", curve.volume - curve.start, "m3", S=surplus)
    low = work.line("Least surplus", "Smin", "least running surplus", 0.0 - curve.start, "m3", S=surplus)
    volume = work.line("Balancing volume", "Vb", "{Smax} − {Smin}", curve.volume, "m3", Smax=top, Smin=low)
    work.line("Balancing volume in the day", "b", "{Vb} / {Vd}", curve.share, "%", Vb=volume, Vd=day)
    work.handed |= {"inflow": inflow, "balancing": volume}
    return low


def _needed_volume(work: Working, inputs: Inputs, flow: Figure, day: Figure) -> Figure:
    given, working = inputs.settings, work.handed["balancing"]
    method = given["storage_method"].value
    for name, user in (("storage_share", DAY_SHARE), ("detention_time", DETENTION)):
        if name in inputs.given and method != user:
            message = f'"{given[name].title}" is not used, because the sizing method is "{method}".'
            work.diagnostics.append(place_of(inputs, name).warning("ignored-value", message))
    if method == DAY_SHARE:
        share = given["storage_share"]
        value = volume_by_share(flow.value, share.value)
        working = work.line("Working volume", "Vw", "{s} × {Vd}", value, "m3", s=share, Vd=day)
    elif method == DETENTION:
        time = given["detention_time"]
        value = volume_by_detention(flow.value, time.value)
        working = work.line("Working volume", "Vw", "3.6 × {Q} × {td}", value, "m3", Q=flow, td=time)
    share, fire = given["reserve_share"], given["fire_reserve"]
    value = share.value * day.value + fire.value
    reserve = work.line("Reserve volume", "Vr", "{r} × {Vd} + {Vf}", value, "m3", r=share, Vd=day, Vf=fire)
    work.handed["reserve"] = reserve
    if working.value + reserve.value < _TRIFLE:
        message = "the inflow matches the outflow in every hour, so the tank has no volume. Give it a reserve."
        raise input_error("out-of-range", message, place_of(inputs, "reserve_share"))
    return work.line("Volume needed", "Vn", "{Vw} + {Vr}", working.value + reserve.value, "m3", Vw=working, Vr=reserve)


def _dimensions(work: Working, inputs: Inputs, needed: Figure) -> None:
    given = inputs.settings
    depth, dead, air, ratio = (given[name] for name in ("tank_depth", "dead_depth", "air_space", "tank_ratio"))
    step, is_round = given["tank_rounding"], given["tank_shape"].value == ROUND
    size = tank_size(
        needed.value,
        depth.value,
        length_to_width=None if is_round else ratio.value,
        air_space=air.value,
        dead_depth=dead.value,
        rounding=step.value,
    )
    floor = work.line("Floor area needed", "An", "{Vn} / {h}", needed.value / depth.value, "m2", Vn=needed, h=depth)

    def side(title: str, symbol: str, formula: str, exact: float, built: float | None, **terms: Figure) -> Figure:
        least = work.line("Before rounding", f"{symbol}0", formula, math.sqrt(exact), "m", An=floor, **terms)
        return work.line(title, symbol, "rounded up to the step", built, "m", x=least, u=step)

    if is_round:
        diameter = side("Tank diameter", "D", "√(4 × {An} / π)", 4 * floor.value / math.pi, size.diameter)
        area = work.line("Floor area", "A", "π × {D}^2 / 4", size.area, "m2", D=diameter)
    else:
        length = side("Tank length", "L", "√({An} × {k})", floor.value * ratio.value, size.length, k=ratio)
        width = side("Tank width", "B", "√({An} / {k})", floor.value / ratio.value, size.width, k=ratio)
        area = work.line("Floor area", "A", "{L} × {B}", size.area, "m2", L=length, B=width)
        diameter = work.line("Equivalent diameter", "D", "√(4 × {A} / π)", size.diameter, "m", A=area)
        work.handed |= {"length": length, "width": width}
    volume = work.line("Usable volume", "V", "{A} × {h}", size.volume, "m3", A=area, h=depth)
    height = work.line("Wall height", "T", "{h0} + {h} × (1 + {a})", size.height, "m", h0=dead, h=depth, a=air)
    total = work.line("Volume inside the walls", "Vt", "{A} × {T}", size.total_volume, "m3", A=area, T=height)
    work.handed |= {"volume": volume, "depth": depth, "dead_depth": dead, "diameter": diameter}
    work.handed |= {"height": height, "total_volume": total}
    shown = {"volume": round(size.volume, 1), "height": round(size.height, 2)}
    if is_round:
        text = "The tank holds {volume} m³, and is {diameter} m across and {height} m high inside."
        work.say(text, headline=True, diameter=round(size.diameter, 2), **shown)
    else:
        text = "The tank holds {volume} m³, and is {length} × {width} m and {height} m high inside."
        work.say(text, headline=True, length=round(length.value, 2), width=round(width.value, 2), **shown)


def _start(work: Working, low: Figure) -> None:
    """The water at midnight that keeps the reserve below the day's swing, with half of any spare room on each side."""
    volume, swing, reserve = (work.handed[name] for name in ("volume", "balancing", "reserve"))
    spare, title = volume.value - swing.value, "Water held at 00:00"
    terms = {"V": volume, "Vb": swing, "Smin": low}
    if spare >= reserve.value - _TRIFLE:
        formula, value = "({V} − {Vb} + {Vr}) / 2 − {Smin}", (spare + reserve.value) / 2 - low.value
        terms["Vr"] = reserve
    else:
        formula, value = "max(0, {V} − {Vb} − {Smin})", max(0.0, spare - low.value)
        work.standing = "findings"
        if spare < -_TRIFLE:
            text = "The tank runs dry on the maximum day: the mass curve needs {needed} m³."
        else:
            text = "The tank draws on its reserve on the maximum day: the mass curve needs {needed} m³ above it."
        work.say(text, headline=True, needed=round(swing.value, 1))
    work.handed["start_volume"] = work.line(title, "V0", formula, value, "m3", **terms)


def _compare_with_source(work: Working, done: dict[str, Working]) -> None:
    if "source" not in done:
        return
    drawn, dependable = work.handed.get("pump_flow", work.handed["inflow"]), done["source"].handed["dependable"]
    if drawn.value > dependable.value:
        work.standing = "findings"
        work.say(
            "Filling the tank draws {drawn} L/s, and the dependable flow is {dependable} L/s. "
            "Fill it more slowly, store water at the intake, or add a source.",
            headline=True,
            drawn=round(drawn.value, 2),
            dependable=round(dependable.value, 2),
        )
