"""The model-wide settings: [OPTIONS], [TIMES], [ENERGY] and [REACTIONS]. Defaults are EPANET's, but for L/s."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

from inptools.model.schema import Bound, Kind
from inptools.model.units import FLOW_PER_CFS, PRESSURE_LABELS, Quantity


@dataclass(frozen=True)
class Setting:
    """What the schema knows of one setting. An empty `keyword` means that it shares another's line."""

    default: Any
    keyword: str
    quantity: Quantity | None = None
    bound: Bound | None = None
    choices: tuple[str, ...] = ()
    refers_to: Kind | None = None
    always_written: bool = False


def _setting(default: Any, keyword: str, **details: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(default, keyword, **details)})


def _positive(default: float, keyword: str, **details: Any) -> Any:
    return _setting(default, keyword, bound="positive", **details)


def _non_negative(default: float, keyword: str, **details: Any) -> Any:
    return _setting(default, keyword, bound="non-negative", **details)


@dataclass(slots=True, kw_only=True)
class Options:
    """Units, physics and solver settings. Changing a unit here renames it, and converts nothing.

    Parameters
    ----------
    flow_units, pressure_units : str
        Such as ``"LPS"`` and ``"KPA"``. A blank pressure unit follows the flow unit: metres or psi.
    headloss : str
        The friction law: ``"H-W"``, ``"D-W"`` or ``"C-M"``.
    specific_gravity, viscosity : float
        Relative to water at 20 °C. A viscosity of 0.001 or less is absolute, in m²/s or ft²/s.
    trials, extra_trials : int
        The maximum iterations for a step, and how many more to try under ``unbalanced="CONTINUE"``.
    accuracy : float
        The share by which flows may still change when a step counts as solved.
    head_error, flow_change : float
        Further limits for that, in the model's units. 0 is no limit.
    unbalanced : str
        ``"STOP"`` or ``"CONTINUE"``, at a step that has no verified answer.
    check_frequency, max_check : int
        How often the solver checks link states, and until which iteration.
    damp_limit : float
        The accuracy at which the solver starts to damp its changes. 0 is never.
    head_tolerance, flow_tolerance, least_gradient : float
        The solver's margins, in feet and cfs whatever the model's units.
    pattern : str
        The pattern of demands that name none. Blank leaves them steady.
    demand_multiplier : float
        Multiplies every demand.
    demand_model : str
        ``"DDA"`` for fixed demands, or ``"PDA"`` for demands that depend on pressure.
    minimum_pressure, required_pressure, pressure_exponent : float
        Under PDA: the pressures at which demand starts and is met in full, and the exponent between them.
    emitter_exponent : float
        The power of pressure in an emitter's flow.
    backflow_allowed : bool
        Whether an emitter under suction takes water in.
    quality : str
        ``"NONE"``, ``"CHEMICAL"``, ``"AGE"`` or ``"TRACE"``.
    chemical_name, chemical_units, trace_node : str
        What is followed.
    diffusivity : float
        Relative to chlorine. 0.0001 or less is absolute, in m²/s or ft²/s.
    quality_tolerance : float
        The difference in quality below which two parcels of water are merged.
    """

    flow_units: str = _setting("LPS", "Units", choices=tuple(FLOW_PER_CFS), always_written=True)
    pressure_units: str = _setting("", "Pressure", choices=tuple(PRESSURE_LABELS))
    headloss: str = _setting("H-W", "Headloss", choices=("H-W", "D-W", "C-M"), always_written=True)
    specific_gravity: float = _positive(1.0, "Specific Gravity")
    viscosity: float = _positive(1.0, "Viscosity")
    trials: int = _positive(200, "Trials")
    accuracy: float = _positive(0.001, "Accuracy", always_written=True)
    head_error: float = _non_negative(0.0, "HeadError", quantity="length")
    flow_change: float = _non_negative(0.0, "FlowChange", quantity="flow")
    unbalanced: str = _setting("STOP", "Unbalanced", choices=("STOP", "CONTINUE"))
    extra_trials: int = _non_negative(0, "")
    check_frequency: int = _positive(2, "CheckFreq")
    max_check: int = _positive(10, "MaxCheck")
    damp_limit: float = _setting(0.0, "DampLimit")
    head_tolerance: float = _positive(0.0005, "Htol")
    flow_tolerance: float = _positive(0.0001, "Qtol")
    least_gradient: float = _positive(1e-7, "RQtol")
    pattern: str = _setting("", "Pattern", refers_to="pattern")
    demand_multiplier: float = _non_negative(1.0, "Demand Multiplier")
    demand_model: str = _setting("DDA", "Demand Model", choices=("DDA", "PDA"))
    minimum_pressure: float = _non_negative(0.0, "Minimum Pressure", quantity="pressure")
    required_pressure: float = _non_negative(0.1, "Required Pressure", quantity="pressure")
    pressure_exponent: float = _non_negative(0.5, "Pressure Exponent")
    emitter_exponent: float = _positive(0.5, "Emitter Exponent")
    backflow_allowed: bool = _setting(True, "Backflow Allowed")
    quality: str = _setting("NONE", "Quality", choices=("NONE", "CHEMICAL", "AGE", "TRACE"))
    chemical_name: str = _setting("Chemical", "")
    chemical_units: str = _setting("mg/L", "")
    trace_node: str = _setting("", "", refers_to="node")
    diffusivity: float = _non_negative(1.0, "Diffusivity")
    quality_tolerance: float = _non_negative(0.01, "Tolerance")


@dataclass(slots=True, kw_only=True)
class Times:
    """The times of a run, all in seconds.

    Parameters
    ----------
    duration : int
        The length of the run. 0 is a snapshot.
    hydraulic_step, pattern_step, report_step : int
        How often flows are solved, patterns move on, and results are kept.
    quality_step, rule_step : int
        How often water quality is moved along and rules are checked. 0 is a tenth of the hydraulic step.
    pattern_start, report_start : int
        How far into their cycle the patterns start, and when results begin.
    start_clock : int
        The time of day at the start, since midnight.
    statistic : str
        Kept for EPANET's own program. It is not applied.
    """

    duration: int = _non_negative(0, "Duration", always_written=True)
    hydraulic_step: int = _non_negative(3600, "Hydraulic Timestep", always_written=True)
    quality_step: int = _non_negative(0, "Quality Timestep")
    rule_step: int = _non_negative(0, "Rule Timestep")
    pattern_step: int = _non_negative(3600, "Pattern Timestep", always_written=True)
    pattern_start: int = _non_negative(0, "Pattern Start")
    report_step: int = _non_negative(3600, "Report Timestep", always_written=True)
    report_start: int = _non_negative(0, "Report Start")
    start_clock: int = _non_negative(0, "Start ClockTime")
    statistic: str = _setting("NONE", "Statistic", choices=("NONE", "AVERAGED", "MINIMUM", "MAXIMUM", "RANGE"))

    def effective(self) -> Times:
        """The times as a run uses them: zeros replaced, and no step longer than one that it must meet."""
        pattern = self.pattern_step or 3600
        report = self.report_step or pattern
        hydraulic = min(self.hydraulic_step or 3600, pattern, report)
        return Times(
            duration=self.duration,
            hydraulic_step=hydraulic,
            quality_step=min(self.quality_step or max(hydraulic // 10, 1), hydraulic),
            rule_step=min(self.rule_step or max(hydraulic // 10, 1), hydraulic),
            pattern_step=pattern,
            pattern_start=self.pattern_start,
            report_step=report,
            report_start=self.report_start if self.report_start <= self.duration else 0,
            start_clock=self.start_clock % 86400,
        )


@dataclass(slots=True, kw_only=True)
class Energy:
    """The efficiency and prices of pumps that set none of their own.

    Parameters
    ----------
    efficiency : float
        In %.
    price : float
        For a kWh.
    pattern : str
        The pattern that multiplies the price.
    demand_charge : float
        For each kW of the peak power drawn.
    """

    efficiency: float = _positive(75.0, "Global Efficiency")
    price: float = _non_negative(0.0, "Global Price")
    pattern: str = _setting("", "Global Pattern", refers_to="pattern")
    demand_charge: float = _non_negative(0.0, "Demand Charge")


@dataclass(slots=True, kw_only=True)
class Reactions:
    """Reaction orders, and the coefficients of pipes and tanks that set none of their own.

    Parameters
    ----------
    bulk_order, tank_order, wall_order : float
        The orders of the reactions in pipes, in tanks and at pipe walls. The last is 0 or 1.
    bulk, wall : float
        Coefficients for a day. A negative one is decay.
    limiting_potential : float
        The concentration that a reaction tends to. 0 is no limit.
    roughness_correlation : float
        If it is not 0, wall coefficients are worked out from it and each pipe's roughness.
    """

    bulk_order: float = _setting(1.0, "Order Bulk")
    tank_order: float = _setting(1.0, "Order Tank")
    wall_order: float = _setting(1.0, "Order Wall")
    bulk: float = _setting(0.0, "Global Bulk")
    wall: float = _setting(0.0, "Global Wall", quantity="wall")
    limiting_potential: float = _setting(0.0, "Limiting Potential")
    roughness_correlation: float = _setting(0.0, "Roughness Correlation", quantity="wall")


# Each is an attribute of `Network`, and in capitals a section of an .inp file.
GROUPS: dict[str, type] = {"options": Options, "times": Times, "energy": Energy, "reactions": Reactions}


@cache
def settings_of(group: str) -> dict[str, Setting]:
    return {entry.name: entry.metadata["setting"] for entry in fields(GROUPS[group])}
