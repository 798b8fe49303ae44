import math
import re

import numpy as np
import pytest

from inptools import data
from inptools.diagnostics import InputError
from inptools.planning.pumping import RisingMain, duty_point, pump_head, pump_power
from inptools.planning.scheme.forms import Figure
from inptools.planning.scheme.steps import storage_step
from inptools.planning.scheme.working import Line, Remark, Skipped, Working
from inptools.planning.storage import inflow_schedule, mass_curve, tank_size, volume_by_share
from tests import bare_epanet
from tests.planning.forms import inputs_of

LOAD_FACTOR, SECOND = (data.load("patterns")[name]["factors"] for name in ("cipta-karya-1994", "triatmadja-2016"))
MAIN = RisingMain(lift=30, length=1200, diameter=100, roughness=140, minor_loss=5)
PUMP = {"suction_level": 0, "delivery_level": 30, "main_length": 1200, "main_diameter": 100, "main_roughness": 140}
SCHEDULES = [[(0, 24)], [(6, 18)], [(22, 6)], [(4, 9), (15, 20, 0.5)]]


def worked(settings, done=None, **tables):
    return storage_step.run(inputs_of({"storage_flow": 10, **settings}, tables, [storage_step.FORM]), done or {})


def said(work):
    return " ".join(part.text for part in work.parts if isinstance(part, Remark))


def periods(schedule):
    return [dict(zip(("start", "end", "rate"), period, strict=False)) for period in schedule]


def three_days(tmp_path, *, diameter, depth, start, inflow, schedule, pattern):
    """The tank's depths in EPANET, when it is filled on schedule and drawn on at a mean of 10 L/s."""
    path = tmp_path / "tank.inp"
    path.write_text(
        f"[JUNCTIONS]\nIn 0 {-inflow} fill\nOut 0 {10 / np.mean(pattern)} draw\n"
        f"[TANKS]\nT 50 {start / (math.pi * diameter**2 / 4)} 0 {depth} {diameter} 0\n"
        "[PIPES]\nA In T 10 300 140\nB T Out 10 300 140\n[PATTERNS]\n"
        + "".join(f"fill {into}\n" for into in schedule)
        + "".join(f"draw {out}\n" for out in pattern)
        + "[TIMES]\nDuration 72\nHydraulic Timestep 0:15\n[OPTIONS]\nUnits LPS\n[END]\n"
    )
    depths = bare_epanet.run(path)["head"]["T"] - 50
    assert depths.index[-1] == 72 * 3600
    return depths


def test_published_balancing_volumes():
    assert mass_curve(10, LOAD_FACTOR).share == pytest.approx(0.190, abs=0.0005)
    assert mass_curve(10, SECOND).share == pytest.approx(0.2558, abs=0.00005)


@pytest.mark.parametrize("pattern", [LOAD_FACTOR, SECOND])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_tank_sized_by_mass_curve_neither_empties_nor_overflows(tmp_path, pattern, schedule):
    factors = [{"hour": hour, "factor": factor} for hour, factor in enumerate(pattern, 1)]
    got = worked({}, tank_inflow=periods(schedule), tank_outflow=factors).record
    tank = {name: got[name] for name in ("diameter", "depth", "inflow")}
    depths = three_days(tmp_path, **tank, start=got["start_volume"], schedule=got["inflow_pattern"], pattern=pattern)
    area = got["volume"] / got["depth"]
    assert depths.min() * area > got["reserve"] > 0
    assert depths.max() < got["depth"] - 0.001
    assert np.ptp(depths) * area == pytest.approx(got["balancing"], rel=1e-3)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("scale", "fails"), [(1.01, False), (0.9, True)])
def test_a_tenth_less_than_the_bare_balancing_volume_fails(tmp_path, schedule, scale, fails):
    factors = inflow_schedule(schedule)
    curve = mass_curve(10, LOAD_FACTOR, factors)
    volume = scale * curve.volume
    diameter = tank_size(volume, 3, length_to_width=None, rounding=0).diameter
    tank = {"diameter": diameter, "depth": 3, "inflow": 240 / sum(factors), "schedule": factors}
    # No level at the start saves the small tank.
    for start in np.linspace(0.02, 0.98, 5) * volume if fails else [curve.start + 0.005 * curve.volume]:
        depths = three_days(tmp_path, **tank, start=start, pattern=LOAD_FACTOR)
        assert (depths.min() < 0.001 or depths.max() > 2.999) == fails


def test_patterns_with_different_periods_match_a_count_by_the_minute():
    random = np.random.default_rng(1)
    for count, other in [(24, 1), (48, 24), (8, 3), (5, 96)]:
        out, into = random.random(count), random.random(other)
        minutes = np.repeat(into / into.mean(), 1440 // other) - np.repeat(out / out.mean(), 1440 // count)
        assert mass_curve(7, out, into).volume == pytest.approx(np.ptp(minutes.cumsum()) * 7 * 0.06)


@pytest.mark.parametrize("curve", [[(10, 55)], [(0, 70), (8, 60), (16, 35)], [(2, 70), (6, 65), (12, 50), (18, 20)]])
def test_duty_point_and_power_agree_with_epanet(tmp_path, curve):
    path = tmp_path / "pump.inp"
    # The exit's K of 1 is the velocity head.
    path.write_text(
        "[JUNCTIONS]\nJ 0 0\n[RESERVOIRS]\nLow 0\nHigh 30\n[PIPES]\nM J High 1200 100 140 6\n[PUMPS]\nP Low J HEAD C\n"
        + "[CURVES]\n"
        + "".join(f"C {flow} {head}\n" for flow, head in curve)
        + "[ENERGY]\nGlobal Efficiency 60\n[OPTIONS]\nUnits LPS\n[END]\n"
    )
    bare = bare_epanet.run(path, "flow", "head", "power", accuracy=1e-6)
    flow, head = duty_point(curve, MAIN)
    assert (flow, head) == pytest.approx((bare["flow"]["P"][0], bare["head"]["J"][0]), rel=1e-4)
    assert pump_power(flow, head, 0.6) == pytest.approx(bare["power"]["P"][0], rel=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mass_curve(10, [0, 0]), "not all 0"),
        (lambda: mass_curve(10, [1, math.nan]), "blank"),
        (lambda: mass_curve(-1, [1]), "above 0"),
        (lambda: volume_by_share(10, 20), "fraction"),
        (lambda: inflow_schedule([(5.5, 8)]), "whole hours"),
        (lambda: inflow_schedule([(6, 6)]), "no length"),
        (lambda: pump_power(10, 50, 75), "fraction"),
        (lambda: duty_point([(10, 20)], MAIN), "more head"),
        (lambda: duty_point([(1, 90), (2, 80)], MAIN), "beyond the end"),
        (lambda: duty_point([(1, 50), (20, 60)], MAIN), "must fall"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    "settings",
    [
        {"tank_ratio": 2, "fire_reserve": 20},
        {"storage_method": "share of the maximum day", "storage_share": 0.1, "tank_shape": "round"},
        {"storage_method": "detention time", **PUMP, "main_minor_loss": 4, "delivery_pressure": 2},
    ],
)
def test_each_formula_gives_its_result(settings):
    work = worked(settings, tank_inflow=periods([(20, 12)]))
    lines = [part for part in work.parts if isinstance(part, Line) and "{" in part.formula]
    assert len(lines) > 12
    signs = str.maketrans({"×": "*", "−": "-", "^": "**", "√": "sqrt", "π": "pi"})
    for line in lines:
        text = line.formula.translate(signs).format(**{name: f"({term.value})" for name, term in line.terms.items()})
        assert eval(text, {"sqrt": math.sqrt, "pi": math.pi}) == pytest.approx(line.result.value), line.symbol


def test_a_rule_of_thumb_is_held_against_the_mass_curve():
    def by_share(share):
        return worked({"storage_method": "share of the maximum day", "storage_share": share, "tank_rounding": 0})

    assert by_share(0.2).standing == "sound"
    assert by_share(0.2).record["volume"] == pytest.approx(0.25 * 864)
    assert "draws on its reserve" in said(by_share(0.17))
    assert "runs dry" in said(by_share(0.1))
    assert by_share(0.17).standing == by_share(0.1).standing == "findings"


def test_a_weak_pump_and_a_weak_source_are_findings():
    head = pump_head(10, RisingMain(30, 1200, 100, 140)).total
    assert worked(PUMP, pump_curve=[{"flow": 10, "head": head}]).standing == "sound"
    assert worked(PUMP, pump_curve=[{"flow": 9, "head": head - 5}]).standing == "findings"
    source = {"source": Working("source", handed={"dependable": Figure("Dependable flow", 12.0)})}
    assert worked({}, source).standing == "sound"
    assert worked({}, source, tank_inflow=periods([(6, 18)])).standing == "findings"


def test_no_pump_is_sized_where_gravity_suffices():
    work = worked({**PUMP, "suction_level": 80})
    assert "No pump is needed" in said(work)
    assert "pump_power" not in work.handed


def test_the_step_is_skipped_only_when_nothing_is_filled():
    with pytest.raises(Skipped):
        storage_step.run(inputs_of(forms=[storage_step.FORM]), {})
    with pytest.raises(InputError, match="needs a flow"):
        worked({"storage_flow": None, "tank_depth": 2})


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        ({"tank_depth": 0}, {}, r"Settings!B\d+.*Usable water depth"),
        ({"suction_level": 3}, {}, r"Settings!B\d+.*Length of the rising main"),
        ({}, {"tank_inflow": periods([(22, 6), (5, 9)])}, "Tank inflow!A3.*05:00"),
        ({}, {"tank_outflow": [{"hour": 1, "factor": 1}]}, "Tank outflow!A1.*hour 2, 3"),
        (PUMP, {"pump_curve": [{"flow": 10, "head": 5}]}, "Pump curve!A2.*more head"),
    ],
)
def test_mistakes_name_their_cells(settings, tables, words):
    with pytest.raises(InputError) as caught:
        worked(settings, **tables)
    assert re.search(words, str(caught.value))
