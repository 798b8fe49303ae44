"""Tanks, pumps and the water balance, as totals over every step of the run."""

from __future__ import annotations

from functools import partial

import pandas as pd
from markupsafe import Markup

from inptools.messages import Words
from inptools.model.totals import INFLOWS, NEGLIGIBLE, OUTFLOWS, TITLES
from inptools.reports.html.frames import Frames
from inptools.reports.html.graphs import drawn
from inptools.reports.html.shell import number, paragraph, table

_TANKS_DRAWN, _PUMPS_DRAWN = 6, 2


def tanks(frames: Frames, words: Words) -> Markup:
    from inptools import plots

    results = frames.for_graphs
    if not frames.summary["tanks"]:
        return Markup()
    levels = pd.DataFrame.from_dict(frames.summary["tanks"], orient="index")
    levels = levels.join(results.network.tanks[["min_level", "max_level"]]).rename_axis("id")
    titles = {"id": "Tank", "start": "At the start", "min": "Lowest", "max": "Highest", "end": "At the end"}
    titles |= {"min_level": "Empty at", "max_level": "Full at"}
    caption = words("Depth of water ({unit})", unit=results.units["head"])
    body = table(levels.reset_index()[list(titles)].rename(columns=lambda name: words(titles[name])), caption)
    if frames.steps > 1:
        reserve = (levels["min"] - levels["min_level"]) / (levels["max_level"] - levels["min_level"])
        ids = list(reserve.sort_values(kind="stable").index[:_TANKS_DRAWN])
        body += drawn(
            words("The graph of tank levels"), lambda: plots.series(results, "level", ids, lang=words.language), words
        )
        if len(ids) < len(levels):
            body += paragraph(
                words("The graph has the {count} tanks that come nearest to empty.", count=len(ids)), "aside"
            )
    return body


def pumps(frames: Frames, words: Words) -> Markup:
    from inptools import plots

    results = frames.for_graphs
    energy = results.energy
    if energy.empty or not frames.steps:
        return Markup()
    columns = {
        "id": words("Pump"),
        "utilisation": words("Running (%)"),
        "efficiency": words("Efficiency (%)"),
        "mean_power": words("Mean power (kW)"),
        "peak_power": words("Peak power (kW)"),
        "volume": words("Volume ({unit})", unit=results.units["volume"].replace("3", "³")),
        "energy": words("Energy (kWh)"),
    }
    said = [words("Over the run, pumping takes {energy} kWh.", energy=number(energy["energy"].sum()))]
    if energy["cost"].any():
        columns |= {"cost": words("Cost"), "cost_per_day": words("Cost a day")}
        said.append(words("That costs {cost} a day.", cost=number(energy["cost_per_day"].sum())))
    if results.demand_charge:
        said.append(words("The charge on peak power adds {cost}.", cost=number(results.demand_charge)))
    if not frames.summary["duration"]:
        said.append(words("The snapshot is taken to hold for a day."))
    shown = energy.reset_index()[list(columns)].rename(columns=columns)
    body = paragraph(" ".join(said)) + table(shown, decimals=dict.fromkeys(list(columns.values())[1:7], 1))
    ids = list(energy["energy"].sort_values(ascending=False, kind="stable").index[:_PUMPS_DRAWN])
    for id in ids:
        name = words("The curve of pump {id}", id=id)
        body += drawn(name, partial(plots.pump, results, id, lang=words.language), words)
    if len(ids) < len(energy):
        body += paragraph(words("The graphs are of the {count} pumps that use most energy.", count=len(ids)), "aside")
    return body


def balance(frames: Frames | None, words: Words) -> Markup:
    if not frames or frames.for_map.balance.isna().any():
        return Markup()
    flows, unit = frames.for_map.balance, frames.for_map.units["flow"].replace("3", "³")
    whole = max(flows[list(side)].sum() for side in (INFLOWS, OUTFLOWS))
    names = [name for name in TITLES if name == "consumed" or abs(flows[name]) > NEGLIGIBLE * whole]
    mean = words("Mean flow ({unit})", unit=unit)
    rows = {words("Water balance"): [words(TITLES[name]) for name in names], mean: flows[names].to_numpy()}
    return table(pd.DataFrame(rows), decimals={mean: 2 if whole >= 1 else 5})
