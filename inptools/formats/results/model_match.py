"""Matching the elements, times and precision of a results file to the model, and reporting where they differ."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.messages import Message, some_of, tr
from inptools.model.clock import format_hours
from inptools.model.network import Network
from inptools.model.schema import KIND_NOUNS
from inptools.model.steps import Claim
from inptools.model.tables import Floats, Integers, floats
from inptools.model.topology import Topology, elevations
from inptools.model.units import Quantity, Units

# EPANET stores results in single precision, once in feet and again in the model's units.
SINGLE_PRECISION = float(np.finfo(np.float32).eps)
_SIZES = {
    "elevation": tr("elevation"),
    "length": tr("length"),
    "diameter": tr("diameter"),
    "tank diameter": tr("tank diameter"),
}


class Match:
    """Where each of the model's nodes or links is in a file's list of them: `source`, which is -1 if nowhere."""

    def __init__(self, kind: str, model_ids: list[str], stated_ids: Sequence[str]) -> None:
        self.kind, self.ids = KIND_NOUNS[kind], model_ids
        position, known = {id: number for number, id in enumerate(stated_ids)}, set(model_ids)
        self.source: Integers = np.array([position.get(id, -1) for id in model_ids], dtype=np.intp)
        self.found = self.source >= 0
        self.extra = [id for id in position if id not in known]

    def take(self, stated: ArrayLike) -> Floats:
        """Values in the file's order, put in the model's, with NaN for the elements that the file lacks."""
        return np.append(np.asarray(stated, dtype=np.float64), np.nan)[self.source]


class Record:
    """Collects the `mismatches` between the model and what a file says of the network."""

    def __init__(self, network: Network, place: Place) -> None:
        self.network, self.topology, self.place = network, Topology.of(network), place
        self.mismatches: list[tuple[str, Message]] = []

    def _add(self, id: str, message: Message, **values: object) -> None:
        self.mismatches.append((id, message.format(id=id, **values)))

    def elements(self, *matches: Match, complete: bool) -> None:
        """Refuse results of another model. `complete` says that the file lists every element of its own."""
        extra = [id for match in matches for id in match.extra]
        shared = sum(int(match.found.sum()) for match in matches)
        stated, in_model = shared + len(extra), sum(len(match.ids) for match in matches)
        if 2 * shared < (min(stated, in_model) if complete else stated):
            message = tr(
                "these results are of another model: only {shared:,} of their {stated:,} nodes and links are in this"
                " one, which has no {ids}. Give the model that they came from."
            ).format(shared=shared, stated=stated, ids=some_of(extra, 3))
            raise input_error("other-results", message, self.place)
        for match in matches:
            for id in match.extra:
                self._add(id, tr("{kind} {id} is in the results, but not in the model."), kind=match.kind)
            for number in np.flatnonzero(~match.found & complete):
                wording = tr("{kind} {id} is in the model, but not in the results.")
                self._add(match.ids[number], wording, kind=match.kind)

    def ends(self, links: Match, starts: Sequence[str], ends: Sequence[str]) -> Floats:
        """Compare the links' ends, and return what to multiply the flows by: -1 where a link is the other way round."""
        topology, sign, moved = self.topology, np.ones(len(links.ids)), []
        for link in np.flatnonzero(links.found).tolist():
            stated = starts[links.source[link]], ends[links.source[link]]
            own = topology.node_ids[topology.start[link]], topology.node_ids[topology.end[link]]
            if stated != own:
                message = tr("link {id} runs from {a} to {b} in the results, and {c} to {d} in the model.")
                self._add(links.ids[link], message, a=stated[0], b=stated[1], c=own[0], d=own[1])
                if stated == own[::-1]:
                    sign[link] = -1
                else:
                    moved.append(links.ids[link])
        # Many models number their elements 1, 2, 3, so shared ids alone prove little.
        if 2 * len(moved) > links.found.sum() and len(moved) > 2:
            message = tr(
                "these results are of another model: {moved:,} of the {count:,} links that have the"
                " same ids join other nodes, such as {ids}. Give the model that they came from."
            ).format(moved=len(moved), count=links.found.sum(), ids=some_of(moved, 3))
            raise input_error("other-results", message, self.place)
        return sign

    def kinds(self, match: Match, stated: Sequence[str], own: Sequence[str]) -> None:
        for number in np.flatnonzero(match.found).tolist():
            if (kind := stated[match.source[number]]) != own[number]:
                message = tr("{kind} {id} is a {stated} in the results, and a {own} in the model.")
                self._add(match.ids[number], message, kind=match.kind, stated=kind, own=own[number])

    def sizes(self, name: str, stated: Floats, rounding: Floats | float = 0.0) -> None:
        """Compare each `elevation`, `length`, `diameter` or `tank diameter`, given in the model's order and units."""
        network, topology = self.network, self.topology
        of_links = name in ("length", "diameter")
        kind, ids = ("link", topology.link_ids) if of_links else ("node", topology.node_ids)
        own = np.full(len(ids), np.nan)
        if name == "elevation":
            own = elevations(network)
        elif name == "tank diameter":
            # A volume curve takes the place of the diameter.
            plain = (network.tanks["volume_curve"].fillna("") == "").to_numpy()
            own[topology.span["tanks"]] = np.where(plain, floats(network.tanks["diameter"]), np.nan)
        else:
            for table in ("pipes", "valves") if name == "diameter" else ("pipes",):
                own[topology.span[table]] = floats(network.table(table)[name])
        quantity: Quantity = "diameter" if name == "diameter" else "length"
        message = tr("the {name} of {kind} {id} is {stated} in the results, and {own} in the model.")
        # Programs that save a model write four decimals.
        allowed = rounding + 4 * SINGLE_PRECISION * np.abs(own) + 1e-4
        for number in np.flatnonzero(np.abs(stated - own) > allowed).tolist():
            there, here = (network.units.amount(sizes[number], quantity, ".7g") for sizes in (stated, own))
            self._add(ids[number], message, name=_SIZES[name], kind=KIND_NOUNS[kind], stated=there, own=here)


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
    message = tr(
        "EPANET did not solve the network at {label} h, and filed its next solution under that time."
        " It is taken for that of {time} h, and so on, which is wrong if a control or a tank cut a"
        " step short. Start the report at a whole report step."
    ).format(label=format_hours(moved[0]), time=format_hours(moved[1]))
    return times, [place.warning("report-time-moved", message)]


def early_end(last: int, step: int, network: Network, place: Place) -> list[Diagnostic]:
    duration = network.times.duration
    if last + step > duration:
        return []
    message = tr("the results end at {time} h, and the model runs for {duration} h. The rest is not checked.")
    return [place.warning("partial-results", message.format(time=format_hours(last), duration=format_hours(duration)))]


def converted_note(stated: str, network: Network, place: Place) -> Diagnostic:
    message = tr("the results are in {stated}, and are converted to the model's {own}.")
    return place.note("converted-results", message.format(stated=stated, own=network.units.label("flow")))


def statistic_error(place: Place) -> InputError:
    message = tr(
        "these results are averages, extremes or ranges over time, which are no solution of the network. Set"
        " STATISTIC NONE under [TIMES], and run EPANET again."
    )
    return input_error("statistic-results", message, place)


# Just over the rounding of heads to 0.1 m, and of flows to whole litres a second.
_COARSE_HEAD, _COARSE_FLOW = "0.06 m", "0.6 L/s"


def check_precision(claim: Claim, units: Units, place: Place) -> Iterator[Diagnostic]:
    """Warn of printed values that are rounded enough to hide an error, since their rounding is allowed for."""
    checks: tuple[tuple[Message, Floats, Floats | float, Quantity, str], ...] = (
        (tr("heads or pressures"), claim.head, claim.head_rounding, "length", _COARSE_HEAD),
        (tr("flows"), claim.flow, claim.flow_rounding, "flow", _COARSE_FLOW),
    )
    for name, values, rounding, quantity, limit in checks:
        roundings = np.broadcast_to(rounding, values.shape)[~np.isnan(values)]
        if len(roundings) and (usual := float(np.median(roundings))) > units.parse(limit, quantity):
            message = tr(
                "the {name} are rounded so far that an error of {error} would not show. Give them with more decimals."
            ).format(name=name, error=units.amount(usual, quantity, ",.2f"))
            yield place.warning("coarse-results", message)
