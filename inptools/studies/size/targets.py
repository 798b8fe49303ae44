"""Which of an audit's limits a design is held to, as the arrays that the optimiser takes."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from inptools.model.network import Network
from inptools.model.tables import Flags, Floats, Integers
from inptools.studies.audit.criteria import Criteria
from inptools.studies.audit.limits import resolve_limits
from inptools.studies.audit.result import Audit, Finding
from inptools.studies.audit.rules import RULES
from inptools.studies.audit.scene import Scene
from inptools.studies.size.offers import Offers
from inptools.studies.size.problem import Problem
from inptools.studies.size.survey import Survey

# A rule and an element.
Key = tuple[str, str]

# Without these, people have no water.
SUPPLY = ("min_pressure", "negative_pressure", "tank_empty", "cut_off", "unmet_demand")
# These cost money to meet, so they are held only if someone chose them.
IF_CHOSEN = ("max_pressure", "max_velocity", "max_gradient", "min_diameter", "max_rating_share")
_OF_THE_PIPE_ITSELF = ("min_diameter", "max_rating_share")
_PUMPED = "pumping or inflow"


def key(finding: Finding) -> Key:
    return finding.rule, finding.element


class Targets:
    def __init__(self, scene: Scene, criteria: Criteria, all_chosen: bool, sized: Flags, *, upgrade: bool) -> None:
        self.scene, self._sized = scene, sized
        limits, _ = resolve_limits(criteria, scene)
        stated = criteria.stated
        self.chosen = {name for name in limits if name in stated or (all_chosen and not RULES[name].standing)}
        if not (stated or upgrade):
            # With no limit stated, a new design is expected to raise no warning in a plain audit.
            self.chosen |= limits.keys() & {"max_velocity", "max_gradient"}
        self._values = {
            name: each.value.copy()
            for name, each in limits.items()
            if name in (*SUPPLY, "tank_refill") or (name in self.chosen and name in IF_CHOSEN)
        }
        tables = ("junctions", "pipes", "tanks")
        self._numbers = {table: {id: number for number, id in enumerate(scene.ids(table))} for table in tables}

    @property
    def held(self) -> list[str]:
        return list(self._values)

    def excuse_draining(self, audit: Audit) -> None:
        """A design may not live off a tank's first filling. But if the tank drains anyway, that stays a warning."""
        if "tank_refill" not in self.chosen and any(finding.rule == "tank_refill" for finding in audit.records):
            self._values.pop("tank_refill", None)

    def number(self, rule: str, element: str) -> int:
        return self._numbers[RULES[rule].table][element]

    def limit(self, rule: str, waived: Iterable[Key] = ()) -> Floats:
        """For each element of the rule's table; NaN where it is not held."""
        values = self._values.get(rule, np.full(len(self._numbers[RULES[rule].table]), np.nan)).copy()
        values[[self.number(rule, element) for name, element in waived if name == rule]] = np.nan
        return values

    def breaches(self, audit: Audit) -> list[Finding]:
        """The findings that the design is to answer for."""
        return [
            finding
            for finding in audit.records
            if finding.rule in self._values
            and (finding.rule not in _OF_THE_PIPE_ITSELF or self._sized[self.number(finding.rule, finding.element)])
        ]

    def tighten(self, finding: Finding) -> None:
        """Allow for the difference between the search's run and a fresh one, which a loose accuracy leaves."""
        if RULES[finding.rule].adjustable and finding.rule not in _OF_THE_PIPE_ITSELF:
            self._values[finding.rule][self.number(*key(finding))] -= 2 * (finding.worst - finding.limit)

    def beyond_any_size(self, finding: Finding, widest: Survey) -> str:
        """Why no diameters can mend this finding of the widest design; blank if some might."""
        scene = self.scene
        if finding.rule == "min_diameter":
            return "The catalogue has no size so large."
        if finding.rule == "max_rating_share":
            return "The catalogue has no size rated so high."
        if finding.rule not in ("min_pressure", "negative_pressure"):
            return ""
        node = self.number(*key(finding))
        rise, cause = float(widest.static[node] - scene.elevation[node]), widest.causes[node]
        if cause == _PUMPED or not rise * scene.per_head < finding.limit:
            return ""
        advice = "It needs a pump or a higher source."
        if rise < 0:
            return f"It is {scene.show(-rise, 'length')} above the head of its source, {cause}. {advice}"
        most = scene.show(rise * scene.per_head, "pressure", finding.limit)
        return f"Its source, {cause}, gives it only {most} when nothing flows. {advice}"

    def problem(
        self,
        start: Network,
        pipes: Integers,
        offers: Offers,
        widest: Survey,
        waived: Collection[Key],
        accuracy: float | None,
    ) -> Problem:
        scene = self.scene
        slack, sources = scene.measures.slack("length"), np.full(len(scene.elevation) - scene.junction_count, np.nan)

        def by_node(values: Floats) -> Floats:
            return np.concatenate([values, sources])

        def head(rule: str) -> Floats:
            return scene.elevation + by_node(self.limit(rule, waived)) / scene.per_head

        least = np.fmax(head("min_pressure"), head("negative_pressure"))
        # The audit's allowance for noise is spent only where it must be, as behind a PRV that is set to the limit.
        least = np.where(widest.lowest < least + slack, least - slack, least)
        off = {rule for rule, _ in waived}
        is_pressure_driven = scene.network.options.demand_model == "PDA"
        return Problem(
            start,
            scene.topology,
            pipes,
            offers.options,
            least,
            head("max_pressure") + slack / 2,
            self.limit("max_velocity", waived) + scene.measures.slack("velocity") / 2,
            self.limit("max_gradient", waived) + scene.measures.slack("gradient") / 2,
            "tank_empty" in self.held and "tank_empty" not in off,
            "tank_refill" in self.held and "tank_refill" not in off,
            by_node(self.limit("unmet_demand", waived)) if is_pressure_driven else None,
            accuracy,
        )
