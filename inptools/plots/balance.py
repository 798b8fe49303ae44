"""The water that the whole system produces, consumes and stores, against the time of day."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from inptools.diagnostics import words_for
from inptools.model.quantities import MEASURES
from inptools.model.results import Results
from inptools.model.tables import Floats
from inptools.model.totals import FlowBalance
from inptools.plots import style
from inptools.plots.time_axis import finish_timed, time_axis
from inptools.plots.value_axis import require_steps

# As a share of the greatest flow: less is the solver's noise, and gets no line.
_NEGLIGIBLE = 1e-4


def system_flow(results: Results, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the flow produced (by reservoirs and negative demands), consumed (with leaks) and stored in tanks.

    Water that runs into reservoirs, spills from tanks or is asked for at cut-off junctions gets its own line.
    """
    words = words_for(lang)
    require_steps(results)
    span, demand = results.topology.span, results.demand.to_numpy()
    junctions, reservoirs, tanks = (demand[:, span[name]] for name in ("junctions", "reservoirs", "tanks"))
    # EPANET's own numbers have water drawn at junctions that are cut off.
    unreal = np.minimum(_gains(junctions * results.cut_off_nodes[:, span["junctions"]]), results.cut_off_demand)
    brim = FlowBalance(results.network, results.topology)._spills_above
    spilling = (results.head.to_numpy()[:, span["tanks"]] >= brim) & (tanks > 0)
    produced, consumed = _gains(-reservoirs) + _gains(-junctions), _gains(junctions) - unreal
    lines = [(words("Produced"), produced, style.BLUE, "-"), (words("Consumed"), consumed, style.ORANGE, "--")]
    if tanks.size:
        stored = (tanks * ~spilling).sum(axis=1)
        lines.append((words("Stored (+), drawn (-)"), stored, style.GREEN, "-"))
    rare = [
        (words("Into reservoirs"), _gains(reservoirs), style.SKY, "-."),
        (words("Spilled"), _gains(tanks * spilling), style.PURPLE, "-."),
        (words("Demand that is cut off"), results.cut_off_demand, style.VERMILION, ":"),
    ]
    lines += [line for line in rare if line[1].max() > _NEGLIGIBLE * max(produced.max(), consumed.max())]

    ax = style.axes(ax)
    hours = time_axis(ax, results, words)
    ax.axhline(0, color=style.MUTED, linewidth=0.8)
    for number, (label, flows, colour, dash) in enumerate(lines):
        # Hollow and of different shapes, as a snapshot's values often coincide.
        marker = "osD^vP"[number] if len(hours) == 1 else ""
        ax.step(hours, flows, where="post", color=colour, linestyle=dash, marker=marker, fillstyle="none", label=label)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    y = style.label_of(results, MEASURES["flow"], words)
    return finish_timed(ax, results, [words("System flow")], y, words)


def _gains(flows: Floats) -> Floats:
    return np.asarray(np.maximum(flows, 0).sum(axis=1))
