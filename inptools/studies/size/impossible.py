"""Recognising, with no search, the limits that no pipe sizes can meet, and saying what is lacking."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inptools.criteria.checking import Finding
from inptools.criteria.static_checks import PUMPED, HeadSource
from inptools.criteria.transmission import Transmission
from inptools.messages import Message, joined, tr
from inptools.model.tables import Flags, Floats, Integers, floats


@dataclass(frozen=True)
class HeadSurvey:
    """What one run shows of the heads that a design has to work with, and of the pressure in its pipes."""

    # For each node: its lowest head in the run, its head when nothing is drawn, and what sets that.
    lowest: Floats
    static: Floats
    causes: list[HeadSource]
    # For each pipe, at its lowest point: the static pressure, or the pumped one where that is higher.
    pipe_pressure: Floats


class Obstacles:
    """Explains the findings of the design with the largest pipes, where it is certain that no other does better.

    Parameters
    ----------
    transmission : Transmission
        Of the model.
    widest : HeadSurvey
        Of the run with the largest pipes.
    sized : numpy.ndarray
        For each pipe, whether it is sized.
    mains : list of int
        The links that are sized for a design flow.
    """

    def __init__(self, transmission: Transmission, widest: HeadSurvey, sized: Flags, mains: list[int]) -> None:
        self._transmission, self._arrays, self._widest = transmission, transmission.arrays, widest
        topology = self._arrays.topology
        self._sized, self._on_mains = sized, {*topology.start[mains].tolist(), *topology.end[mains].tolist()}
        self._pipe_number = {id: number for number, id in enumerate(self._arrays.ids("pipes"))}

    def reason(self, finding: Finding) -> str:
        """Say why no diameters can fix a finding. It is blank if some might."""
        match finding.rule:
            case "min_diameter":
                return tr("The catalogue has no size so large.")
            case "max_rating_share":
                why = tr("The catalogue has no size rated so high.")
                return joined([why, finding.message, tr("It needs stronger pipe, or a break-pressure tank above it.")])
            case "min_pressure" | "negative_pressure":
                return self._lacks_head(finding) or self._loses_head(finding)
            case "crest_pressure":
                return self._crest(finding)
            case "max_velocity" | "max_gradient":
                pipe = self._pipe_number[finding.element]
                if self._demand_driven[0][pipe]:
                    return joined([finding.message, tr("The demands fix its flow."), self._wider(self._sized[pipe])])
                forced = self._transmission.forced_gradient(pipe)
                if finding.rule == "max_gradient" and forced > finding.limit:
                    return tr(
                        "The water levels at the ends of its line fix the gradient at {gradient}, whatever the size."
                        " Throttle it, or break the pressure.",
                        gradient=self._arrays.show(forced, "gradient", finding.limit),
                    )
            case "max_pressure":
                node = self._arrays.topology.node_number[finding.element]
                if node in self._on_mains:
                    why = tr(
                        "It has the head of {source} when the tank is full: it needs a PRV or break-pressure tank."
                    )
                    return joined([finding.message, why.format(source=self._widest.causes[node].name)])
            case "source_yield":
                node = self._arrays.topology.node_number[finding.element]
                is_short = any(node in shortage.reservoirs for shortage in self._transmission.shortages)
                if is_short or (self._transmission.serves_alone(node) and not self._fills_freely(node)):
                    return finding.text
        return ""

    def _fills_freely(self, source: int) -> bool:
        """Whether it fills a tank at a rate that the sizes decide."""
        return any(tank not in self._on_mains for tank, _ in self._transmission.filled_from(source))

    @cached_property
    def _demand_driven(self) -> tuple[Flags, Integers]:
        network, (fixed, gate) = self._arrays.network, self._transmission.demand_driven()
        leaks = [network.junctions["emitter"], network.pipes["leak_area"], network.pipes["leak_expansion"]]
        switches = any(control.node for control in network.controls) or network.rules
        if network.options.demand_model == "PDA" or switches or any((floats(each) > 0).any() for each in leaks):
            return np.zeros_like(fixed), np.full_like(gate, -1)
        return fixed, gate

    def _wider(self, is_sized: bool) -> Message:
        if is_sized:
            return tr("It needs a larger pipe than the catalogue has.")
        return tr("Only some pipes were sized: to size all, add --all-pipes.")

    def _lacks_head(self, finding: Finding) -> str:
        arrays, node = self._arrays, self._arrays.topology.node_number[finding.element]
        rise, cause = float(self._widest.static[node] - arrays.elevation[node]), self._widest.causes[node]
        if cause is PUMPED or not rise * arrays.per_head < finding.limit:
            return ""
        if rise < 0:
            reason = tr("It is {amount} above the head of its source, {source}.")
            amount = arrays.show(-rise, "length")
        else:
            reason = tr("Its source, {source}, gives it only {amount} when nothing flows.")
            amount = arrays.show(rise * arrays.per_head, "pressure", finding.limit)
        lacking = tr("It lacks at least {head}.", head=arrays.show(finding.limit / arrays.per_head - rise, "length"))
        return joined(
            [reason.format(amount=amount, source=cause.name), lacking, tr("It needs a pump or a higher source.")]
        )

    def _loses_head(self, finding: Finding) -> str:
        """Whatever the loops beyond do, no node has more head than the last one that the demands alone decide."""
        arrays, node = self._arrays, self._arrays.topology.node_number[finding.element]
        if (gate := int(self._demand_driven[1][node])) < 0:
            return ""
        # With the largest pipes a tank may be drawn lower than it need be, unless only its own main fills it.
        if arrays.duration and any(
            self._fills_freely(source) for source in range(arrays.junction_count, len(arrays.elevation))
        ):
            return ""
        lacking = arrays.elevation[node] + finding.limit / arrays.per_head - self._widest.lowest[gate]
        if not lacking > arrays.level_slack:
            return ""
        why = tr(
            "With the largest sizes it still lacks {head}.",
            head=arrays.show((finding.limit - finding.worst) / arrays.per_head, "length"),
        )
        remedy = tr("It needs a pump, a higher source or larger pipes than the catalogue has.")
        return joined([finding.message, why, remedy if self._sized.all() else self._wider(False)])

    def _crest(self, finding: Finding) -> str:
        arrays, pipe = self._arrays, self._pipe_number[finding.element]
        samples = arrays.network.ground_samples().between_nodes()
        ends = [int(arrays.topology.start[pipe]), int(arrays.topology.end[pipe])]
        higher = max(ends, key=lambda node: self._widest.static[node])
        top = float(samples.level[samples.of_pipe(pipe)].max())
        lacking = top + finding.limit / arrays.per_head - self._widest.static[higher]
        if not lacking > 0 or self._widest.causes[higher] is PUMPED:
            return ""
        return tr(
            "The head of {source} is {head} too low for its crest, even when nothing flows. Lay the pipe deeper or"
            " around the crest, or pump.",
            source=self._widest.causes[higher].name,
            head=arrays.show(lacking, "length"),
        )
