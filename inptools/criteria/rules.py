"""The rules of an audit, each declared once with its label, wording and check.

To add a rule, add an entry to `RULES` and write the `Check` that it names. Its keyword, its key in a criteria file
and its flag follow from its name. The command line reads this module for its help, so it loads no array library.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from inptools.diagnostics import Severity
from inptools.messages import Message, tr

Measure = Literal["pressure", "velocity", "gradient", "diameter", "length", "flow", "share", "concentration", "age"]

BELOW, ABOVE = -1, 1


@dataclass(frozen=True)
class AuditRule:
    """One design criterion.

    Attributes
    ----------
    name : str
        Its keyword, and its key in criteria files and JSON.
    table : str
        The table of the elements that it checks.
    measure : str
        The quantity that its limit is in.
    side : int
        `BELOW` or `ABOVE`: the side of the limit that is a breach.
    severity : str
        That of a breach, unless the user gives another. A rule of severity ``note`` is design advice.
    check : str
        Its `Check`, as ``module.Class`` within this package. It is imported only when it is needed.
    title, meaning : Message
        Its label, and the sentence that explains it in reports and in ``--help``.
    wording : Message
        Describes a breach. It may use ``{worst}``, ``{limit}``, ``{when}`` and ``{lasting}``.
    default : str, optional
        The limit of a rule that is on unless it is switched off. Other rules wait for a preset, a file or a flag.
    adjustable : bool
        False if the limit is a property of the element, so that only the severity can be set.
    consumers_only : bool
        Whether it checks only junctions with demand, unless all are asked for.
    follows : tuple of str
        Until it is given a limit, it takes that of the first of these rules that is on.
    replaces : str
        The code of a warning of the run that its findings repeat in more detail.
    needs : str
        A column of its table. The rule is left out for a model in which that column is blank.
    """

    name: str
    table: str
    measure: Measure
    side: int
    severity: Severity
    check: str
    title: Message
    meaning: Message
    wording: Message
    _: KW_ONLY
    default: str | None = None
    adjustable: bool = True
    consumers_only: bool = False
    follows: tuple[str, ...] = ()
    replaces: str = ""
    needs: str = ""

    @property
    def flag(self) -> str | None:
        """Its own flag. A rule that is on by default has none, and is set with ``--rule``."""
        return None if self.default else f"--{self.name.replace('_', '-')}"

    @property
    def is_advice(self) -> bool:
        """Whether it gives notes, which are no part of a verdict."""
        return self.severity == "note"

    @property
    def is_timed(self) -> bool:
        """Whether a breach comes and goes, and does not last a whole day or run."""
        return "{lasting}" in self.wording

    @property
    def has_time(self) -> bool:
        """Whether a breach is at its worst at some time."""
        return "{when}" in self.wording


_LOW = tr("{worst}{when}, below {limit}{lasting}.")
_HIGH = tr("{worst}{when}, above {limit}{lasting}.")

# In the order of the findings: what leaves people without water comes first, and causes before their effects.
# fmt: off
RULES = {rule.name: rule for rule in (
    AuditRule("source_yield", "reservoirs", "flow", ABOVE, "error", "tank_checks.SourceYield",
              tr("Source overdrawn"), tr("More is drawn or needed from a reservoir than the yield that it states."),
              tr("Must give {worst}, above its yield of {limit}."), default="0", adjustable=False, needs="safe_yield"),
    AuditRule("tank_empty", "tanks", "length", BELOW, "error", "tank_checks.TankEmpty",
              tr("Tank empties"), tr("A tank falls to its minimum level."),
              tr("Empty{when}{lasting}."), default="0", adjustable=False),
    AuditRule("cut_off", "junctions", "flow", ABOVE, "error", "junction_checks.CutOff",
              tr("Demand cut off"), tr("A junction wants water but has no open path to a source."),
              tr("Cut off{lasting}, wanting {worst}{when}."), default="0", adjustable=False),
    AuditRule("unmet_demand", "junctions", "share", ABOVE, "error", "junction_checks.UnmetDemand",
              tr("Demand not delivered"), tr("Maximum share of a pressure-driven demand that may go undelivered."),
              tr("{worst} of its demand is not delivered{when}, more than {limit}{lasting}."),
              default="1%", replaces="demand-not-met"),
    AuditRule("min_pressure", "junctions", "pressure", BELOW, "error", "junction_checks.Pressure",
              tr("Low pressure"), tr("Minimum pressure at junctions with demand."), _LOW, consumers_only=True),
    AuditRule("negative_pressure", "junctions", "pressure", BELOW, "error", "junction_checks.Pressure",
              tr("Negative pressure"), tr("Minimum pressure at any junction."), _LOW,
              default="0", replaces="negative-pressure"),
    AuditRule("crest_pressure", "pipes", "pressure", BELOW, "error", "crests.CrestPressure",
              tr("Low pressure at a crest"), tr("Minimum pressure between nodes, where the ground is known."), _LOW,
              default="0", needs="ground_profile"),
    AuditRule("max_pressure", "junctions", "pressure", ABOVE, "error", "junction_checks.Pressure",
              tr("High pressure"), tr("Maximum pressure at junctions with demand."), _HIGH, consumers_only=True),
    AuditRule("max_static_pressure", "junctions", "pressure", ABOVE, "error", "static_checks.StaticPressure",
              tr("High static pressure"), tr("Maximum pressure at junctions with demand when nothing is drawn."),
              tr("{worst} static, above {limit}."), consumers_only=True),
    AuditRule("max_rating_share", "pipes", "share", ABOVE, "error", "static_checks.RatingShare",
              tr("Pressure near the pipe's rating"),
              tr("Maximum static pressure as a share of a pipe's rating, such as 70%."),
              tr("Static pressure is {worst} of its rating, above {limit}.")),
    AuditRule("min_chlorine", "junctions", "concentration", BELOW, "error", "junction_checks.MinChlorine",
              tr("Low chlorine"), tr("Minimum chlorine at junctions with demand, such as 0.2mg/L."), _LOW,
              consumers_only=True),
    AuditRule("max_age", "junctions", "age", ABOVE, "error", "junction_checks.MaxAge",
              tr("Old water"), tr("Maximum water age at junctions with demand, such as 72h."), _HIGH,
              consumers_only=True),
    AuditRule("min_diameter", "pipes", "diameter", BELOW, "error", "link_checks.MinDiameter",
              tr("Small diameter"), tr("Minimum inside diameter of a pipe."), tr("{worst}, below {limit}.")),
    AuditRule("tank_refill", "tanks", "length", BELOW, "warning", "tank_checks.TankRefill",
              tr("Tank does not refill"), tr("A tank is lower after whole days, and still falling."),
              tr("{worst} deep{when}, down from {limit} at that time on day 1."), default="0", adjustable=False),
    AuditRule("pump_shutoff", "pumps", "length", ABOVE, "warning", "link_checks.PumpShutoff",
              tr("Pump cannot lift"), tr("A pump is on, but faces more head than its curve gives."),
              tr("Faces {worst}{when}, above the {limit} at the top of its curve{lasting}."),
              default="0", adjustable=False, replaces="pump-cannot-lift"),
    AuditRule("pump_runout", "pumps", "flow", ABOVE, "warning", "link_checks.PumpRunout",
              tr("Pump past the end of its curve"), tr("A pump passes more flow than its curve covers."),
              tr("{worst}{when}, beyond the {limit} at the end of its curve{lasting}."),
              default="0", adjustable=False, replaces="pump-past-curve"),
    AuditRule("max_swing", "junctions", "pressure", ABOVE, "warning", "junction_checks.Swing",
              tr("Pressure swing"), tr("Maximum range of pressure within a day, at junctions with demand."),
              tr("The day's swing reaches {worst}{when}, above {limit}."), consumers_only=True),
    AuditRule("max_velocity", "pipes", "velocity", ABOVE, "warning", "link_checks.MaxVelocity",
              tr("High velocity"), tr("Maximum velocity in a pipe."), _HIGH),
    AuditRule("max_gradient", "pipes", "gradient", ABOVE, "warning", "link_checks.MaxGradient",
              tr("Steep head loss"), tr("Maximum head loss per 1000 of a pipe's length."), _HIGH),
    AuditRule("min_velocity", "pipes", "velocity", BELOW, "warning", "link_checks.MinVelocity",
              tr("Low velocity"), tr("Velocity that each pipe must reach at its own peak."),
              tr("Peaks at {worst}{when}, below {limit}.")),
    AuditRule("break_pressure", "pipes", "pressure", ABOVE, "note", "design_advice.BreakPressure",
              tr("Break-pressure tank or PRV"), tr("Static pressure that calls for a break-pressure tank or PRV."),
              tr("Static pressure passes {limit} here and reaches {worst}."),
              default="80 m", follows=("max_static_pressure", "max_pressure")),
    AuditRule("zone_height", "junctions", "length", ABOVE, "note", "design_advice.ZoneHeight",
              tr("Service area too tall"), tr("Maximum range of elevation among the consumers of one pressure zone."),
              tr("Its service area spans {worst} of height, more than {limit}."), default="40 m"),
    AuditRule("air_valve", "junctions", "length", ABOVE, "note", "design_advice.AirValve",
              tr("Air valve at a high point"), tr("Minimum height of a high point that needs an air valve."),
              tr("High point, {worst} high."), default="2 m"),
    AuditRule("washout", "junctions", "length", ABOVE, "note", "design_advice.Washout",
              tr("Washout at a low point"), tr("Minimum depth of a low point that needs a washout."),
              tr("Low point, {worst} deep."), default="2 m"),
    AuditRule("dead_end", "junctions", "length", ABOVE, "note", "design_advice.DeadEnd",
              tr("Washout at a dead end"), tr("Minimum length of a dead end that needs a washout."),
              tr("Dead end, {worst} long."), default="10 m"),
)}
# fmt: on
