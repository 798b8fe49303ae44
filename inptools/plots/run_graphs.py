"""Graphs of a whole run: a quantity over time, its frequency, the system's flows, and a pump's curve."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from inptools.diagnostics import did_you_mean, input_error, words_for
from inptools.hydraulics import pumps
from inptools.hydraulics.curves import Polylines
from inptools.messages import Words, joined, tr
from inptools.model.network import Network
from inptools.model.quantities import (
    MEASURES,
    REACTION_TITLES,
    TIMELESS,
    Measure,
    consumers,
    critical,
    known_ids,
    measure_of,
    require_quality,
    table_of,
    time_in,
)
from inptools.model.results import Results
from inptools.model.schema import KIND_NOUNS, OWN_LIMITS
from inptools.model.steps import LinkStatus
from inptools.model.tables import Floats, floats
from inptools.model.totals import FlowBalance
from inptools.plots import style
from inptools.plots.style import Band, band_of, finish_timed, require_steps, scale_values, time_axis

_DASHES = ("-", "--", ":", "-.")
_MAX_LINES = len(_DASHES) * len(style.LINES)


def series(
    results: Results,
    quantity: str = "pressure",
    elements: str | Iterable[str] | None = None,
    *,
    band: Band | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw a quantity against time, at some nodes or links.

    x is in hours since the start, and is labelled with the time of day.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
    quantity : str, default "pressure"
        Of nodes: "pressure", "head", "demand", "quality", "level", "elevation", "emitter_flow" or "shortfall". Of
        links: "flow", "velocity", "headloss", "gradient", "status", "setting", "link_quality", "reaction_rate",
        "friction_factor", "reynolds", "diameter", "length" or "roughness". It is drawn in the model's units.
    elements : str or Iterable[str], optional
        Up to 24 ids. By default: the critical node for pressure and head, the tanks for level, and otherwise the
        element with the most extreme value.
    band : tuple of (float or None), optional
        The (minimum, maximum) to shade, in the model's units. Either may be None. For pressure, the default is that of
        the default criteria.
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
        If a quantity, id, time or language is unknown, or there is nothing to draw.
    """
    words, measure = words_for(lang), measure_of(quantity)
    require_steps(results)
    table = table_of(results, measure)
    ids = list(dict.fromkeys(known_ids(results, measure.kind, () if elements is None else elements)))
    if len(ids) > _MAX_LINES:
        message = tr("{count} lines cannot be told apart. Name {limit} or fewer, or use frequency.")
        raise input_error("usage", message.format(count=len(ids), limit=_MAX_LINES))
    ids, notes = (ids, []) if ids else _chosen(results, measure, table, words)
    table = table[ids]
    gaps, cut_off = table.isna(), []
    if measure.name in ("pressure", "head"):
        if cut_off := list(table.columns[gaps.any()]):
            names = style.plain(", ".join(cut_off))
            notes.append(words("No line where cut off from every source: {ids}", ids=names))
    elif lacking := list(table.columns[gaps.all()]):
        message = tr('{kind} "{id}" has no {name}.', kind=KIND_NOUNS[measure.kind], id=lacking[0], name=measure.name)
        raise input_error("nothing-to-draw", message)

    ax = style.axes(ax, words)
    hours = time_axis(ax, results, words)
    own_units = results.setting_units if measure.name == "setting" else {}
    for number, id in enumerate(ids):
        dash, colour = divmod(number, len(style.LINES))
        # A value with no neighbour, as in a snapshot, makes no line.
        missing = np.pad(gaps[id].to_numpy(), 1, constant_values=True)
        alone = missing[:-2] & ~missing[1:-1] & missing[2:]
        ax.plot(
            hours,
            table[id].to_numpy(),
            color=style.LINES[colour],
            linestyle=_DASHES[dash],
            linewidth=1.6,
            drawstyle="steps-post" if measure.stepped else "default",
            marker="o" if alone.any() else "",
            markevery=alone.tolist() if alone.any() else None,
            label=style.with_unit(style.plain(id), own_units.get(id, "")),
        )
    groups = [table[id].to_numpy() for id in ids]
    band = band_of(results, measure, band)
    if measure.name == "pressure":
        band, own = _draw_own_limits(ax, results, ids, band, words)
        groups += [np.array([limit]) for limit in own]
    notes += scale_values(ax, "y", results, measure, groups, band, words)
    if cut_off:
        # Each row holds until the next.
        edges, label = np.repeat(hours, 2)[1:], words("Cut off")
        shaded = np.repeat(gaps.any(axis="columns").to_numpy(), 2)[:-1].tolist()
        whole = ax.get_xaxis_transform()
        ax.fill_between(edges, 0, 1, shaded, transform=whole, color=style.MUTED, alpha=0.3, lw=0, label=label)
    label = style.label_of(results, measure, words)
    title = words("{quantity} over time", quantity=style.title_of(results, measure, words))
    return finish_timed(ax, results, [title, *notes], label, words)


def _draw_own_limits(ax: Axes, results: Results, ids: list[str], band: Band, words: Words) -> tuple[Band, list[float]]:
    """Draw junctions' own limits. Give the ends of `band` that still apply to some of `ids`, and the limits drawn."""
    ends, drawn, unit = list(band), [], results.units["pressure"]
    labels = tr("{id}: at least {limit:.4g} {unit}"), tr("{id}: at most {limit:.4g} {unit}")
    for side, (column, label) in enumerate(zip(OWN_LIMITS, labels, strict=True)):
        own = floats(results.network.junctions[column].reindex(ids))
        for number in np.flatnonzero(np.isfinite(own)).tolist() if ends[side] is not None else ():
            text = words(label.format(id=style.plain(ids[number]), limit=own[number], unit=unit))
            ax.axhline(own[number], color=style.LINES[number % len(style.LINES)], lw=1, ls=(0, (6, 2)), label=text)
            drawn.append(float(own[number]))
        if np.isfinite(own).all():
            ends[side] = None
    return (ends[0], ends[1]), drawn


def _chosen(results: Results, measure: Measure, table: pd.DataFrame, words: Words) -> tuple[list[str], list[str]]:
    """The elements that matter most, and why, for the title."""
    network = results.network
    if measure.name in ("pressure", "head"):
        time, node = critical(results)
        when = style.clock(results, time, words)
        return [node], [
            words("{id} is the consumer with the lowest pressure, at {time}", id=style.plain(node), time=when)
        ]
    if measure.name == "level":
        if network.tanks.empty:
            raise input_error("nothing-to-draw", tr("the model has no tanks, so there is no level to draw."))
        tanks = table[network.tanks.index]
        if len(tanks.columns) <= len(style.LINES):
            return list(tanks.columns), []
        widest = list((tanks.max() - tanks.min()).nlargest(len(style.LINES)).index)
        note = words("The {count} of {total} tanks that vary most", count=len(widest), total=len(tanks.columns))
        return widest, [note]
    if measure.name == "emitter_flow":
        table = table[network.junctions.index[network.junctions["emitter"] > 0]]
    elif measure.kind == "node":
        table = table[consumers(results)]
    elif measure.name == "headloss" and len(network.pipes):
        table = table[network.pipes.index]
    table = table.dropna(axis="columns", how="all")
    if table.empty:
        message = tr("no {kind} of this model has a {name}.", kind=KIND_NOUNS[measure.kind], name=measure.name)
        raise input_error("nothing-to-draw", message)
    if measure.name in ("status", "setting"):
        return [str(table.diff().abs().sum().idxmax())], []
    if measure.name in ("quality", "link_quality") and network.options.quality == "CHEMICAL":
        # The first half may still show the initial quality, which is often none.
        id = str(table.iloc[len(table) // 2 :].mean().idxmin())
        return [id], [words("{id} has the lowest mean in the second half of the run", id=style.plain(id))]
    id = str(table.abs().max().idxmax())
    return [id], [words("{id} has the greatest value", id=style.plain(id))]


def frequency(
    results: Results,
    quantity: str = "pressure",
    *,
    time: float | str | None = None,
    elements: str | Iterable[str] | None = None,
    band: Band | None = None,
    ax: Axes | None = None,
    lang: str = "en",
) -> Axes:
    """Draw the share of junctions or pipes that are at or below each value of a quantity.

    The curve is the empirical distribution: the share at x is the count of values up to x, divided by the count of all.
    Flows count by their size.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
    quantity : str, default "pressure"
        Of nodes: "pressure", "head", "demand", "quality", "level", "elevation", "emitter_flow" or "shortfall". Of
        links: "flow", "velocity", "headloss", "gradient", "status", "setting", "link_quality", "reaction_rate",
        "friction_factor", "reynolds", "diameter", "length" or "roughness". It is drawn in the model's units.
    time : float or str, optional
        Seconds from the start, or text such as "7:00" or "7h". By default, the time of the lowest pressure.
    elements : str or Iterable[str], optional
        The ids to count. By default all junctions or pipes, and for pressure the junctions with demand.
    band : tuple of (float or None), optional
        The (minimum, maximum) to shade, in the model's units. Either may be None. For pressure, the default is that of
        the default criteria.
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
        If a quantity, id, time or language is unknown, or there is nothing to draw.
    """
    words, measure = words_for(lang), measure_of(quantity)
    require_steps(results)
    seconds = time_in(results, time)
    ids, noun = _population(results, measure, elements, words)
    row = table_of(results, measure).loc[[seconds], ids].to_numpy(float)[0]
    values = np.sort((np.abs(row) if measure.name == "flow" else row)[np.isfinite(row)])
    if not values.size:
        reason = (
            tr("They are cut off then.")
            if ids and measure.name in ("pressure", "head")
            else tr("Try another quantity.")
        )
        message = tr("none of these links has a {name} to draw.")
        if measure.kind == "node":
            message = tr("none of these nodes has a {name} to draw.")
        raise input_error("nothing-to-draw", joined([message.format(name=measure.name), reason]))

    ax = style.axes(ax, words)
    shares = np.linspace(0, 100, values.size + 1)
    ax.step(np.r_[values[0], values], shares, where="post", color=style.BLUE, label=f"{noun}: {values.size}")
    ax.set_ylim(-2, 102)
    notes = scale_values(ax, "x", results, measure, [values], band_of(results, measure, band), words)
    if measure.name == "pressure" and results.network.junctions.reindex(ids)[list(OWN_LIMITS)].count().any():
        notes.append(words("The junctions' own limits are not shown"))
    if left_out := row.size - values.size:
        notes.append(words("Left out, as cut off or with no value: {count}", count=left_out))
    label = style.label_of(results, measure, words)
    title = words("{quantity}: frequency", quantity=style.title_of(results, measure, words))
    if measure.name not in TIMELESS:
        title = words("{title} at {time}", title=title, time=style.clock(results, seconds, words))
    y = words("Share at or below the value (%)")
    return style.finish(ax, "\n".join([title, *notes]), words, x=label, y=y, reliable=results.reliable)


def _population(
    results: Results, measure: Measure, elements: str | Iterable[str] | None, words: Words
) -> tuple[list[str], str]:
    network = results.network
    if ids := known_ids(results, measure.kind, () if elements is None else elements):
        return list(dict.fromkeys(ids)), words("Nodes") if measure.kind == "node" else words("Links")
    if measure.name == "level":
        return list(network.tanks.index), words("Tanks")
    if measure.name == "pressure" and (network.all_demands()["demand"] > 0).any():
        # As in the audit: the low pressure at a pump's intake or beside a tank is no fault.
        return consumers(results), words("Junctions with demand")
    if measure.kind == "node":
        return list(network.junctions.index), words("Junctions")
    if measure.name == "setting":
        return list(results.setting.columns), words("Links")
    return list(network.pipes.index), words("Pipes")


# As a share of the largest flow: less is the solver's noise, and gets no line.
_NEGLIGIBLE = 1e-4


def system_flow(results: Results, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw the flow that the whole system produces, consumes and stores, against time.

    Produced = consumed + stored, in the model's flow unit. Reservoirs and negative demands produce, and leaks count as
    consumed. Water that runs into reservoirs, spills from tanks or is asked for at cut-off junctions gets its own line.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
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
        If the run has no steps, or the language is unknown.
    """
    words = words_for(lang)
    require_steps(results)
    span, demand = results.topology.span, results.demand.to_numpy()
    junctions, reservoirs, tanks = (demand[:, span[name]] for name in ("junctions", "reservoirs", "tanks"))
    # EPANET's own numbers have water drawn at junctions that are cut off.
    unreal = np.minimum(_gains(junctions * results.cut_off_nodes[:, span["junctions"]]), results.cut_off_demand)
    brim = FlowBalance(results.network, results.topology).spills_above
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

    ax = style.axes(ax, words)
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


def reactions(results: Results, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw where a chemical reacts, as a pie: in the water of pipes, at their walls, and in tanks.

    The rates are means over the run, as in `Results.reactions`. The title has the rate at which any sources add it.

    Parameters
    ----------
    results : Results
        A run of a chemical, such as `inptools.simulate` gives.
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
        If the run has no chemical, or nothing reacts.
    """
    words = words_for(lang)
    require_steps(results)
    require_quality(results, reactions=True)
    rates = results.reactions.drop("source")
    if not rates.sum() > 0:
        message = tr("nothing reacts in this run. Give a bulk or wall coefficient, and a dose of the chemical.")
        raise input_error("nothing-to-draw", message)

    def stated(name: str) -> str:
        rate = words.number(results.reactions[name], ".4g")
        return f"{words(REACTION_TITLES[name])}: {rate} {style.plain(results.units['reactions'])}"

    ax = style.axes(ax, words)
    colours = [style.BLUE, style.ORANGE, style.GREEN]
    ax.pie(rates.to_numpy(), colors=colours, startangle=90, counterclock=False, wedgeprops={"edgecolor": "white"})
    for wedge, (name, rate) in zip(ax.patches[-len(rates) :], rates.items(), strict=True):
        wedge.set_label(f"{stated(str(name))} ({words.number(100 * rate / rates.sum(), '.1f')} %)")
    title = words("{quantity}: mean reaction rates", quantity=style.title_of(results, MEASURES["quality"], words))
    # A model that doses by its reservoirs' initial quality has no source, and a 0 would mislead.
    lines = [title, stated("source")] if results.reactions["source"] else [title]
    return style.finish(ax, "\n".join(lines), words, reliable=results.reliable)


_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, style.SKY, style.ORANGE)
_SAMPLES = 200
# How far past the end of its curve, in flow or head, an operating point may stretch the scale.
_REACH = 3


def pump(results: Results, pump: str | None = None, *, ax: Axes | None = None, lang: str = "en") -> Axes:
    """Draw a pump's head gain against its flow, with the operating points of the run.

    The curve is as the engine takes it: H = A − B·Q^C for one point or three from no flow, straight lines for other
    points, and H·Q constant for a constant power. Values are in the model's units.

    Parameters
    ----------
    results : Results
        A run, such as `inptools.simulate` gives.
    pump : str, optional
        The pump's id. By default, the pump that uses most power.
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
        If there is no such pump, or the run has no steps.
    """
    words, network = words_for(lang), results.network
    require_steps(results)
    id = _chosen_pump(results, pump)
    running = (results.status[id] != LinkStatus.CLOSED).to_numpy()
    flow, gain = results.flow[id].to_numpy()[running], -results.headloss[id].to_numpy()[running]
    law = _Law(network, id)
    used = results.arrays["setting"][running, list(network.pumps.index).index(id)].tolist()
    speeds = sorted(set(used), reverse=True) or [floats(network.pumps.loc[[id], "speed"])[0] or 1.0]

    ax = style.axes(ax, words)
    max_flow = max_gain = 0.0
    for number, speed in enumerate(speeds):
        flows = law.flows(speed, flow)
        gains = law.gain(flows, speed)
        max_flow, max_gain = max(max_flow, flows[-1]), max(max_gain, gains.max())
        if len(speeds) <= len(_COLOURS):
            label = (
                words("Curve") if speeds == [1] else words("Curve at speed {speed}", speed=words.number(speed, ".4g"))
            )
            ax.plot(flows, gains, color=_COLOURS[number], linewidth=1.6, label=label)
        else:
            ends = {
                "count": len(speeds),
                "low": words.number(speeds[-1], ".4g"),
                "high": words.number(speeds[0], ".4g"),
            }
            label = "" if number else words("Curves at {count} speeds, {low} to {high}", **ends)
            ax.plot(flows, gains, color=style.BLUE, linewidth=0.7, alpha=0.6, label=label)
    if law.points:
        given = words("Points given") if speeds == [1] else words("Points given, for speed 1")
        x, y = np.array(law.points).T
        ax.plot(x, y, "s", color=style.INK, fillstyle="none", markersize=7, label=given, zorder=4, clip_on=False)
        max_flow, max_gain = max(max_flow, x.max()), max(max_gain, y.max())
    notes = [words("Constant power: {power}", power=law.power_text)] if not law.points else []
    if running.any():
        label = words("Operating points")
        ax.plot(flow, gain, "o", color=style.VERMILION, markersize=4.5, alpha=0.7, label=label, zorder=3)
    else:
        notes.append(words("The pump did not run"))

    near = (np.abs(flow) <= _REACH * max_flow) & (np.abs(gain) <= _REACH * max_gain)
    if not near.all():
        notes.append(words("Operating points off the scale: {count}", count=int((~near).sum())))
    ax.set_xlim(0, 1.04 * flow[near].max(initial=max_flow))
    ax.set_ylim(1.2 * gain[near].min(initial=0), 1.08 * gain[near].max(initial=max_gain))
    title = "\n".join([words("Pump {id}", id=style.plain(id)), *notes])
    head = style.with_unit(words("Head gain"), network.units.label("length"))
    along = style.label_of(results, MEASURES["flow"], words)
    return style.finish(ax, title, words, x=along, y=head, reliable=results.reliable)


def _chosen_pump(results: Results, pump: str | None) -> str:
    ids = list(results.network.pumps.index)
    if not ids:
        raise input_error("nothing-to-draw", tr("the model has no pumps, so there is no curve to draw."))
    if pump is None:
        return str(results.power.abs().sum().idxmax())
    if str(pump) not in ids:
        message = tr('there is no pump "{pump}".{hint}', pump=pump, hint=did_you_mean(str(pump), ids))
        raise input_error("unknown-reference", message)
    return str(pump)


class _Law:
    """Head gain against flow, in the model's units."""

    def __init__(self, network: Network, id: str) -> None:
        row, units = network.pumps.loc[id].to_dict(), network.units
        self.points = network.curves[row["curve"]] if row["curve"] else []
        self.power_text = units.amount(row["power"], "power", ".4g")
        self._fit = pumps.fit_power_curve(self.points)
        self._power = row["power"] / units.scale("power") * units.scale("flow") * units.scale("length")
        self._likely_gain = 150 * units.scale("length")

    def gain(self, flows: Floats, speed: float) -> Floats:
        if self._fit:
            return pumps.power_curve_gain(flows, speed, *self._fit)[0]
        if self.points:
            return pumps.polyline_gain(flows, np.full(len(flows), speed), Polylines([self.points]))[0]
        return pumps.constant_power_gain(np.maximum(flows, 1e-12), speed, self._power)[0]

    def flows(self, speed: float, operating: Floats) -> Floats:
        """Where to draw the curve. One of constant power has no ends, so it is drawn around the operating flows."""
        if self._fit:
            shut_off, resistance, exponent = self._fit
            return np.linspace(0, speed * (shut_off / resistance) ** (1 / exponent), _SAMPLES)
        if self.points:
            return np.array([speed * flow for flow, _ in self.points])
        likely = pumps.LIFT_PER_HP * self._power / self._likely_gain
        # Against a shut main its flow is next to none, and its head has no bound.
        real = operating[operating > likely / 50]
        low, high = (real.min(), real.max()) if real.size else (likely, likely)
        return np.geomspace(low / 2, high * 2, _SAMPLES)
