"""What an audit can ask. The command line reads this for its help, so it loads no array library."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from inptools.diagnostics import Severity

Measure = Literal["pressure", "velocity", "gradient", "diameter", "length", "flow", "share", "concentration", "age"]

BELOW, ABOVE = -1, 1


@dataclass(frozen=True)
class AuditRule:
    """One criterion. `side` is the side of its limit that is a breach, and `wording` describes one."""

    name: str
    title: str
    table: str
    measure: Measure
    side: int
    severity: Severity
    meaning: str
    wording: str
    # The limit of a rule that is on unless it is switched off. The others wait for a preset, a file or a flag.
    standing: str | None = None
    # False where the limit is a property of the element, so that the rule is only switched or graded.
    adjustable: bool = True
    # Whether it looks only at junctions with demand, unless all are asked for.
    consumers_only: bool = False
    # Rules whose limit this one takes, the first that is on, until it is given its own.
    follows: tuple[str, ...] = ()

    @property
    def is_advice(self) -> bool:
        """Whether it gives notes, which are no part of a verdict."""
        return self.severity == "note"

    @property
    def is_timed(self) -> bool:
        """Whether a breach comes and goes, as against holding for a whole day or run."""
        return "{lasting}" in self.wording


_LOW = "{worst}{when}, below {limit}{lasting}."
_HIGH = "{worst}{when}, above {limit}{lasting}."

# In the order of the findings: what leaves people without water comes first, and causes before their effects.
# fmt: off
RULES = {rule.name: rule for rule in (
    AuditRule("tank_empty", "Tank empties", "tanks", "length", BELOW, "error",
              "A tank falls to its least level.",
              "Empty{when}{lasting}.", standing="0", adjustable=False),
    AuditRule("cut_off", "Demand cut off", "junctions", "flow", ABOVE, "error",
              "A junction wants water but has no open path to a source.",
              "Cut off{lasting}, wanting {worst}{when}.", standing="0", adjustable=False),
    AuditRule("unmet_demand", "Demand not delivered", "junctions", "share", ABOVE, "error",
              "Greatest share of a pressure-driven demand that may go undelivered.",
              "{worst} of its demand is not delivered{when}, more than {limit}{lasting}.", standing="1%"),
    AuditRule("min_pressure", "Low pressure", "junctions", "pressure", BELOW, "error",
              "Least pressure at junctions with demand.", _LOW, consumers_only=True),
    AuditRule("negative_pressure", "Negative pressure", "junctions", "pressure", BELOW, "error",
              "Least pressure at any junction.", _LOW, standing="0"),
    AuditRule("max_pressure", "High pressure", "junctions", "pressure", ABOVE, "error",
              "Greatest pressure at junctions with demand.", _HIGH, consumers_only=True),
    AuditRule("max_static_pressure", "High static pressure", "junctions", "pressure", ABOVE, "error",
              "Greatest pressure at junctions with demand when nothing is drawn.",
              "{worst} static, above {limit}.", consumers_only=True),
    AuditRule("max_rating_share", "Pressure near the pipe's rating", "pipes", "share", ABOVE, "error",
              "Greatest static pressure as a share of a pipe's rating, such as 70%.",
              "Static pressure is {worst} of its rating, above {limit}."),
    AuditRule("min_chlorine", "Low chlorine", "junctions", "concentration", BELOW, "error",
              "Least chlorine at junctions with demand, such as 0.2mg/L.", _LOW, consumers_only=True),
    AuditRule("max_age", "Old water", "junctions", "age", ABOVE, "error",
              "Greatest water age at junctions with demand, such as 72h.", _HIGH, consumers_only=True),
    AuditRule("min_diameter", "Small diameter", "pipes", "diameter", BELOW, "error",
              "Least inside diameter of a pipe.", "{worst}, below {limit}."),
    AuditRule("tank_refill", "Tank does not refill", "tanks", "length", BELOW, "warning",
              "A tank is lower after whole days, and still falling.",
              "{worst} deep{when}, down from {limit} at that time on day 1.", standing="0", adjustable=False),
    AuditRule("pump_shutoff", "Pump cannot lift", "pumps", "length", ABOVE, "warning",
              "A pump is on, but faces more head than its curve gives.",
              "Faces {worst}{when}, above the {limit} at the top of its curve{lasting}.",
              standing="0", adjustable=False),
    AuditRule("pump_runout", "Pump past the end of its curve", "pumps", "flow", ABOVE, "warning",
              "A pump passes more flow than its curve covers.",
              "{worst}{when}, beyond the {limit} at the end of its curve{lasting}.",
              standing="0", adjustable=False),
    AuditRule("max_swing", "Pressure swing", "junctions", "pressure", ABOVE, "warning",
              "Greatest range of pressure within a day, at junctions with demand.",
              "The day's swing reaches {worst}{when}, above {limit}.", consumers_only=True),
    AuditRule("max_velocity", "High velocity", "pipes", "velocity", ABOVE, "warning",
              "Greatest velocity in a pipe.", _HIGH),
    AuditRule("max_gradient", "Steep head loss", "pipes", "gradient", ABOVE, "warning",
              "Greatest head loss per 1000 of a pipe's length.", _HIGH),
    AuditRule("min_velocity", "Low velocity", "pipes", "velocity", BELOW, "warning",
              "Velocity that each pipe must reach at its own peak.",
              "Peaks at {worst}{when}, below {limit}."),
    AuditRule("break_pressure", "Break-pressure tank or PRV", "pipes", "pressure", ABOVE, "note",
              "Static pressure that calls for a break-pressure tank or PRV.",
              "Static pressure passes {limit} here and reaches {worst}.",
              standing="80 m", follows=("max_static_pressure", "max_pressure")),
    AuditRule("zone_height", "Service area too tall", "junctions", "length", ABOVE, "note",
              "Greatest range of elevation among the consumers of one pressure zone.",
              "Its service area spans {worst} of height, more than {limit}.", standing="40 m"),
    AuditRule("air_valve", "Air valve at a high point", "junctions", "length", ABOVE, "note",
              "Least height of a high point that needs an air valve.", "High point, {worst} high.", standing="2 m"),
    AuditRule("washout", "Washout at a low point", "junctions", "length", ABOVE, "note",
              "Least depth of a low point that needs a washout.", "Low point, {worst} deep.", standing="2 m"),
    AuditRule("dead_end", "Washout at a dead end", "junctions", "length", ABOVE, "note",
              "Least length of a dead end that needs a washout.", "Dead end, {worst} long.", standing="10 m"),
)}
# fmt: on
