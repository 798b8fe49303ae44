"""The summary of a run, for people."""

from __future__ import annotations

import math
from typing import Any

from inptools.model.balance import INFLOWS, NEGLIGIBLE, OUTFLOWS, TITLES
from inptools.model.clock import format_clock, format_hours
from inptools.model.network import Network
from inptools.studies.summary import correction_lines


def summary_text(model: str, network: Network, summary: dict[str, Any]) -> str:
    duration, steps = summary["duration"], summary["steps"]
    extent = "a snapshot (the model has no duration)"
    if duration:
        reached = f"{format_hours(summary['reached'])} h of " if summary["reached"] < duration else ""
        extent = f"{reached}{format_hours(duration)} h in {steps} step{'s' * (steps != 1)}"
    blocks = [f"{model}: {extent}, by {summary['engine']}"]
    blocks += [_pressures(network, summary), _tanks(network, summary), _balance(network, summary), _energy(summary)]
    if summary["reliable"]:
        blocks += correction_lines(summary["verification"])
    else:
        blocks.append("UNRELIABLE: the run has no verified answer. Do not design on these figures.")
    return "\n\n".join(filter(None, blocks))


def _pressures(network: Network, summary: dict[str, Any]) -> str:
    def told(end: dict[str, Any]) -> str:
        when = f", {format_clock(end['time'], network.times.start_clock)}" if summary["duration"] else ""
        return f"{_number(end['value'])} at {end['element']}{when}"

    titles = {"with_demand": "Junctions with demand", "all": "All junctions"}
    ranges = {title: ends for name, title in titles.items() if (ends := summary["pressure"][name])}
    rows = [[title, told(ends["min"]), told(ends["max"])] for title, ends in ranges.items()]
    return _table([f"Pressure ({summary['units']['pressure']})", "lowest", "highest"], rows)


def _tanks(network: Network, summary: dict[str, Any]) -> str:
    rows = []
    for id, levels in summary["tanks"].items():
        limits = (network.tanks.at[id, "min_level"], network.tanks.at[id, "max_level"])
        rows.append([id, *map(_number, (*levels.values(), *limits))])
    return _table(
        [f"Tank level ({summary['units']['head']})", "start", "lowest", "highest", "end", "empty", "full"], rows
    )


def _balance(network: Network, summary: dict[str, Any]) -> str:
    flows, units = summary["balance"], network.units
    whole = max(sum(flows[name] for name in side) for side in (INFLOWS, OUTFLOWS))
    if math.isnan(whole):
        return ""
    # Enough decimals for four figures of the whole, in units as large as m3/s.
    decimals = min(max(2, 3 - math.floor(math.log10(whole))), 6) if whole > 0 else 2
    volume_per_flow = summary["reached"] * units.scale("volume") / units.scale("flow")
    rows = [
        [title, _number(flows[name], decimals), _number(flows[name] * volume_per_flow, 1)]
        for name, title in TITLES.items()
        if name in ("consumed", "imbalance") or abs(flows[name]) > NEGLIGIBLE * whole
    ]
    if not summary["duration"]:
        return _table(["Flow balance", units.label("flow")], [row[:2] for row in rows])
    return _table(["Flow balance", f"mean {units.label('flow')}", units.label("volume")], rows)


def _energy(summary: dict[str, Any]) -> str:
    pumps = summary["energy"]
    shown = {"utilisation": "% on", "efficiency": "% efficient", "mean_power": "mean kW", "peak_power": "peak kW"}
    shown["energy"] = "kWh" if summary["duration"] else "kWh a day"
    if any(pump["cost"] for pump in pumps.values()):
        shown["cost"] = "cost" if summary["duration"] else "cost a day"
    rows = [[id, *(_number(pump[name]) for name in shown)] for id, pump in pumps.items()]
    if len(rows) > 1:
        sums = {name: _number(sum(pump[name] for pump in pumps.values())) for name in ("energy", "cost")}
        rows.append(["All pumps", *(sums.get(name, "") for name in shown)])
    charge = summary["demand_charge"]
    extra = f"\n  The charge on peak power adds {_number(charge)}." if charge else ""
    return _table(["Pump energy", *shown.values()], rows) + extra


def _number(value: Any, decimals: int = 2) -> str:
    return "-" if math.isnan(value) else f"{value:z.{decimals}f}"


def _table(header: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    lines = [header, *([f"  {row[0]}", *row[1:]] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("   ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines)
