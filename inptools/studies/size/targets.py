"""Which limits a design must meet, and those limits as the arrays that the optimiser takes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from inptools.criteria.checking import Finding, resolve_limits
from inptools.criteria.link_checks import fixed_by_fall
from inptools.criteria.model_arrays import ModelArrays
from inptools.criteria.presets import OWN, Criteria
from inptools.criteria.rules import RULES
from inptools.criteria.transmission import Transmission
from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, floats
from inptools.studies.size.evaluator import Crests, Problem
from inptools.studies.size.impossible import HeadSurvey
from inptools.studies.size.pipe_options import PipeChoices

# A rule and an element.
Key = tuple[str, str]

# Without these, people have no water.
SUPPLY = (
    "min_pressure",
    "negative_pressure",
    "crest_pressure",
    "tank_empty",
    "cut_off",
    "unmet_demand",
    "source_yield",
)
# These cost money to meet, so they are enforced only if someone chose them.
IF_CHOSEN = ("max_pressure", "max_velocity", "max_gradient", "min_diameter", "max_rating_share")
_OF_THE_PIPE_ITSELF = ("min_diameter", "max_rating_share")
# As a share of a yield.
_YIELD_SLACK = 5e-4


def key(finding: Finding) -> Key:
    return finding.rule, finding.element


class Targets:
    """The limits that a design must meet, as the arrays that the optimiser takes."""

    def __init__(
        self,
        arrays: ModelArrays,
        criteria: Criteria,
        all_chosen: bool,
        sized: Flags,
        *,
        upgrade: bool,
        replaced: Flags | None = None,
    ) -> None:
        self.arrays, self._sized, self.transmission = arrays, sized, Transmission(arrays)
        # A pipe that can only be doubled keeps its own diameter and rating.
        self._replaced = sized if replaced is None else replaced
        limits, _ = resolve_limits(criteria, arrays)
        stated = criteria.stated
        self.chosen = {name for name in limits if name in stated or (all_chosen and not RULES[name].default)}
        if not (stated or upgrade):
            # With no limit stated, a new design is expected to raise no warning in a plain audit.
            self.chosen |= limits.keys() & {"max_velocity", "max_gradient"}
        self._values = {
            name: each.value.copy()
            for name, each in limits.items()
            if name in (*SUPPLY, "tank_refill") or (name in self.chosen and name in IF_CHOSEN)
        }
        if "max_pressure" not in self._values and "max_pressure" in limits and OWN in limits["max_pressure"].summary:
            # A junction's own maximum was chosen, even where the general one was not.
            self._values["max_pressure"] = floats(arrays.network.junctions["max_pressure"]).copy()
        if "max_gradient" in self._values:
            gradient = self._values["max_gradient"]
            gradient[fixed_by_fall(self.transmission, gradient)] = np.nan
        tables = ("junctions", "pipes", "reservoirs", "tanks")
        self._numbers = {table: {id: number for number, id in enumerate(arrays.ids(table))} for table in tables}

    @property
    def enforced(self) -> list[str]:
        return list(self._values)

    def allow_draining(self, tanks: Iterable[str]) -> None:
        """Let these tanks end the model's own run lower than they began it, unless the user chose `tank_refill`."""
        if "tank_refill" in self._values and "tank_refill" not in self.chosen:
            self._values["tank_refill"][[self.number("tank_refill", id) for id in tanks]] = np.nan

    def number(self, rule: str, element: str) -> int:
        return self._numbers[RULES[rule].table][element]

    def limit(self, rule: str, waived: Iterable[Key] = ()) -> Floats:
        """For each element of the rule's table; NaN where it is not enforced."""
        values = self._values.get(rule, np.full(len(self._numbers[RULES[rule].table]), np.nan)).copy()
        values[[self.number(rule, element) for name, element in waived if name == rule]] = np.nan
        return values

    def breaches(self, records: list[Finding], added: dict[str, str] | None = None) -> list[Finding]:
        """Return the findings that break a limit which the design must meet. See `AuditedDesign.added`."""
        findings: dict[Key, Finding] = {}
        for found in records:
            is_added = added and found.rule in RULES and RULES[found.rule].table == "pipes" and found.element in added
            finding = found._replace(element=added[found.element]) if added and is_added else found
            findings.setdefault(key(finding), finding)
        return [
            finding
            for finding in findings.values()
            if finding.rule in self._values
            # The junctions between a throttle and its tank are not the model's own.
            and finding.element in self._numbers[RULES[finding.rule].table]
            and not np.isnan(self._values[finding.rule][self.number(*key(finding))])
            and (finding.rule not in _OF_THE_PIPE_ITSELF or self._replaced[self.number(finding.rule, finding.element)])
        ]

    def tighten(self, finding: Finding) -> None:
        """Allow for the difference between the search's run and a fresh one, which a loose accuracy leaves."""
        if RULES[finding.rule].adjustable and finding.rule not in _OF_THE_PIPE_ITSELF:
            self._values[finding.rule][self.number(*key(finding))] -= 2 * (finding.worst - finding.limit)

    def problem(
        self, start: Network, choices: PipeChoices, widest: HeadSurvey, waived: set[Key], accuracy: float | None
    ) -> Problem:
        arrays = self.arrays
        slack, sources = arrays.measures.slack("length"), np.full(len(arrays.elevation) - arrays.junction_count, np.nan)

        def by_node(values: Floats) -> Floats:
            return np.concatenate([values, sources])

        def head(rule: str) -> Floats:
            return arrays.elevation + by_node(self.limit(rule, waived)) / arrays.per_head

        minimum = np.fmax(head("min_pressure"), head("negative_pressure"))
        # The audit's allowance for noise is spent only where it must be, as behind a PRV that is set to the limit.
        minimum = np.where(widest.lowest < minimum + slack, minimum - slack, minimum)
        is_pressure_driven = arrays.network.options.demand_model == "PDA"
        return Problem(
            start,
            arrays.topology,
            np.flatnonzero(self._sized),
            choices.options,
            minimum,
            head("max_pressure") + slack / 2,
            self.limit("max_velocity", waived) + arrays.measures.slack("velocity") / 2,
            self.limit("max_gradient", waived) + arrays.measures.slack("gradient") / 2,
            ~np.isnan(self.limit("tank_empty", waived)),
            ~np.isnan(self.limit("tank_refill", waived)),
            by_node(self.limit("unmet_demand", waived)) if is_pressure_driven else None,
            accuracy,
            crests=self._crests(minimum, waived),
            max_outflow=self._yields(waived),
        )

    def _crests(self, min_head: Floats, waived: set[Key]) -> Crests | None:
        if "crest_pressure" not in self._values:
            return None
        arrays, samples = self.arrays, self.arrays.network.ground_samples().between_nodes()
        needed = samples.level + self.limit("crest_pressure", waived)[samples.pipe] / arrays.per_head
        crests = Crests(samples.pipe, samples.share, needed - arrays.measures.slack("length") / 2)
        # Most of the ground is below the line between the heads that a pipe's ends need anyway.
        binding = ~np.isnan(needed) & ~(crests.at(arrays.topology, min_head) >= needed)
        return Crests(crests.pipe[binding], crests.share[binding], crests.min_head[binding]) if binding.any() else None

    def _yields(self, waived: set[Key]) -> Floats | None:
        if "source_yield" not in self._values:
            return None
        most = self.transmission.safe_yield * (1 + _YIELD_SLACK)
        most[self.arrays.span["reservoirs"]] += self.limit("source_yield", waived)
        return np.where(np.isfinite(most), most, np.nan)
