"""Each rule against values worked out from the bare EPANET library's own results."""

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools import Control, Network
from tests import bare_epanet
from tests.support import MODELS, packaged, shared

TOWN = MODELS / "town.inp"
HOUR, DAY = 3600, 86400


def found(result, rule):
    return result.findings[result.findings["rule"] == rule].set_index("element")


def breaches(result):
    """The findings without the design advice."""
    return result.findings.query("severity != 'note'")


def consumers(net):
    return net.junctions.index[net.junctions["demand"] > 0]


def hours_of(breach):
    return breach.mul(np.diff(breach.index, append=breach.index[-1]) / HOUR, axis=0).sum()


def assert_folded(findings, values, limit, side, within=1e-3):
    """`values` has a row for every step; `side` is 1 where more is worse."""
    breach = (values - limit) * side > 0
    expected = values.columns[breach.any()]
    assert 0 < len(expected) < values.shape[1]
    assert sorted(findings.index) == sorted(expected)
    worst = (values[findings.index] * side).max() * side
    np.testing.assert_allclose(findings["worst"], worst, atol=within, rtol=0)
    np.testing.assert_allclose(findings["hours"], hours_of(breach)[findings.index], atol=1e-9)
    then = [values.loc[time, element] for element, time in findings["time"].items()]
    np.testing.assert_allclose(then, worst, atol=within, rtol=0)
    assert findings["remedy"].str.len().min() > 20


def bare_run(net, folder, *names):
    net.write(folder / "model.inp")
    return bare_epanet.run(folder / "model.inp", *names)


def line(head=50, demand=2.0, hours=24):
    """A reservoir, a wide pipe, a narrow pipe and one consumer."""
    net = Network()
    net.times.duration = hours * HOUR
    net.add_reservoir("R", head=head)
    net.add_junction("A", 0)
    net.add_junction("B", 0, demand)
    net.add_pipe("Wide", "R", "A", 500, 150, 130)
    net.add_pipe("Narrow", "A", "B", 500, 60, 130)
    return net


def tank_fed(inflow, hours=24):
    net = Network()
    net.times.duration = hours * HOUR
    net.add_tank("T", 30, 2, 0.5, 4, 6)
    net.add_junction("Spring", 20, -inflow)
    net.add_junction("B", 0, 2)
    net.add_pipe("In", "Spring", "T", 100, 100, 130)
    net.add_pipe("Out", "T", "B", 500, 100, 130)
    return net


def pumped(lift, curve=((10, 30),)):
    net = Network()
    net.times.duration = 2 * HOUR
    net.add_reservoir("Low", head=0)
    net.add_reservoir("High", head=lift)
    net.add_junction("A", -20)
    net.curves["C"] = list(curve)
    net.add_pump("Pump", "Low", "A", curve="C")
    net.add_pipe("Main", "A", "High", 100, 200, 130)
    return net


@pytest.mark.parametrize(("path", "low", "high"), [(TOWN, 30, 50), (packaged("Net3.inp"), 45, 65)])
def test_pressures(path, low, high):
    net, bare = inptools.read(path), bare_epanet.run(path, "pressure")["pressure"]
    result = inptools.audit(net, min_pressure=low, max_pressure=high)
    assert_folded(found(result, "min_pressure"), bare[consumers(net)], low, -1)
    assert_folded(found(result, "max_pressure"), bare[consumers(net)], high, 1)
    everywhere = inptools.audit(net, min_pressure=low, all_junctions=True)
    assert_folded(found(everywhere, "min_pressure"), bare[net.junctions.index], low, -1)


def test_negative_pressure_counts_where_there_is_no_demand():
    net, bare = inptools.read(packaged("Net3.inp")), bare_epanet.run(packaged("Net3.inp"), "pressure")["pressure"]
    findings = found(inptools.audit(net), "negative_pressure")
    assert_folded(findings, bare[net.junctions.index], 0, -1)
    assert net.junctions.loc[findings.index, "demand"].eq(0).all()


@pytest.mark.parametrize(("path", "fast", "steep"), [(TOWN, 0.8, 4), (packaged("Net3.inp"), 4, 3)])
def test_velocity_and_gradient(path, fast, steep):
    net, bare = inptools.read(path), bare_epanet.run(path, "velocity", "headloss")
    result, pipes = inptools.audit(net, max_velocity=fast, max_gradient=steep, min_velocity=0.3), net.pipes.index
    assert_folded(found(result, "max_velocity"), bare["velocity"][pipes], fast, 1)
    assert_folded(found(result, "max_gradient"), bare["headloss"][pipes] / net.pipes["length"] * 1000, steep, 1)
    peaks = bare["velocity"][pipes].max()
    assert found(result, "min_velocity")["worst"].to_dict() == pytest.approx(peaks[peaks < 0.3].to_dict(), abs=1e-3)


def test_swing_is_within_each_day():
    net = inptools.read(TOWN)
    pressure = bare_epanet.run(TOWN, "pressure")["pressure"][consumers(net)]
    days = pressure.groupby(np.minimum(pressure.index, 3 * DAY - 1) // DAY)
    swing = (days.max() - days.min()).max()
    assert 0 < (swing > 4).sum() < len(swing)
    findings = found(inptools.audit(net, max_swing=4), "max_swing")
    assert findings["worst"].to_dict() == pytest.approx(swing[swing > 4].to_dict(), abs=1e-3)


def test_least_diameter_takes_a_unit():
    net = inptools.read(TOWN)
    findings, sizes = found(inptools.audit(net, min_diameter="3in"), "min_diameter"), net.pipes["diameter"]
    assert findings["worst"].to_dict() == sizes[sizes < 76.2].to_dict() != {}


def test_static_pressure_is_that_of_a_run_with_no_demand_and_a_full_tank(tmp_path):
    net = inptools.read(TOWN)
    net.remove_node("Works")
    net.times.duration = 0
    net.pipes["rating"] = 60.0
    still = net.copy()
    still.options.demand_multiplier = 1e-3
    still.tanks["initial_level"] = still.tanks["max_level"]
    static = bare_run(still, tmp_path, "pressure")["pressure"].iloc[0]
    result = inptools.audit(net, max_static_pressure=40, max_rating_share="70%")
    served = static[consumers(net)]
    pressures = found(result, "max_static_pressure")
    assert pressures["worst"].to_dict() == pytest.approx(served[served > 40].to_dict(), abs=1e-3)
    assert "PRV PRV1" in pressures.loc["L7", "remedy"]
    assert "tank Tank" in pressures.loc["U1", "remedy"]
    share = np.maximum(net.pipes["from_node"].map(static), net.pipes["to_node"].map(static)) / 60 * 100
    assert found(result, "max_rating_share")["worst"].to_dict() == pytest.approx(share[share > 70].to_dict(), abs=1e-2)


def test_chlorine_and_age_in_one_audit(tmp_path):
    net = inptools.read(TOWN)
    result = inptools.audit(net, min_chlorine="550ug/L", max_age="0.75d")
    chlorine = bare_epanet.run(TOWN, "quality")["quality"].loc[36 * HOUR :, consumers(net)]
    assert_folded(found(result, "min_chlorine"), chlorine, 0.55, -1)
    net.options.quality = "AGE"
    for table in (net.junctions, net.reservoirs, net.tanks):
        table["initial_quality"] = 0.0
    assert_folded(found(result, "max_age"), bare_run(net, tmp_path, "quality")["quality"][consumers(net)], 18, 1)


def test_a_tank_that_empties_cuts_its_consumers_off():
    net = tank_fed(inflow=0)
    result = inptools.audit(net)
    lasts = np.pi * 3**2 * 1.5 / 0.002
    tank, cut = found(result, "tank_empty").loc["T"], found(result, "cut_off").loc["B"]
    assert tank["time"] == pytest.approx(lasts, abs=2)
    assert tank["hours"] == pytest.approx(24 - lasts / HOUR, abs=1e-3)
    assert (cut["worst"], cut["hours"]) == pytest.approx((2, tank["hours"]))
    assert "Tank T is empty" in cut["remedy"]
    assert found(result, "min_pressure").empty


def test_a_tank_that_does_not_refill():
    finding = found(inptools.audit(tank_fed(inflow=1.8)), "tank_refill").loc["T"]
    assert (finding["worst"], finding["limit"]) == pytest.approx((2 - 0.0002 * DAY / (np.pi * 9), 2), abs=1e-3)
    assert breaches(inptools.audit(tank_fed(inflow=2))).empty


def test_a_tank_whose_pump_tops_it_up_does_refill(tmp_path):
    net = tank_fed(inflow=0, hours=48)
    net.remove_node("Spring")
    net.add_reservoir("Well", head=10)
    net.curves["C"] = [(10, 25)]
    net.add_pump("Pump", "Well", "T", curve="C")
    net.tanks["initial_level"] = 3.5
    net.controls += [Control("Pump", "OPEN", "BELOW", 1.2, "T"), Control("Pump", "CLOSED", "ABOVE", 3.5, "T")]
    level = bare_run(net, tmp_path, "pressure")["pressure"]["T"]
    assert level[2 * DAY] + 0.2 < level[DAY] < level[0]
    assert breaches(inptools.audit(net)).empty


def test_high_pressure_is_blamed_on_a_pump_only_if_a_weaker_one_would_help():
    net = pumped(30)
    net.pipes["diameter"] = 60.0
    pump, store = (inptools.audit(net, max_pressure=n, all_junctions=True).findings["remedy"][0] for n in (51, 45))
    assert pump.startswith("Pump Pump adds")
    assert store.startswith("It lies 50 m below the head of reservoir High")


def test_a_closed_pipe_is_named_as_what_cuts_demand_off():
    net = line()
    net.controls += [Control("Narrow", "CLOSED", "TIME", 2 * HOUR), Control("Narrow", "OPEN", "TIME", 5 * HOUR)]
    (finding,) = breaches(inptools.audit(net)).itertuples()
    assert (finding.rule, finding.element, finding.time, finding.hours) == ("cut_off", "B", 2 * HOUR, 3)
    assert "Pipe Narrow is closed" in finding.remedy


def test_demand_that_is_not_delivered(tmp_path):
    net = line(head=20, demand=4)
    net.options.demand_model, net.options.required_pressure = "PDA", 15
    delivered = bare_run(net, tmp_path, "demand")["demand"]["B"].min()
    finding = found(inptools.audit(net), "unmet_demand").loc["B"]
    assert (finding["worst"], finding["hours"]) == pytest.approx((100 * (1 - delivered / 4), 24), abs=0.01)


def test_pumps_off_their_curves(tmp_path):
    stalled = found(inptools.audit(pumped(45)), "pump_shutoff").loc["Pump"]
    assert (stalled["worst"], stalled["limit"], stalled["hours"]) == pytest.approx((45, 40, 2), abs=1e-3)
    net = pumped(5, [(0, 40), (10, 30), (15, 20)])
    flow = bare_run(net, tmp_path, "flow")["flow"]["Pump"].max()
    past = found(inptools.audit(net), "pump_runout").loc["Pump"]
    assert (past["worst"], past["limit"]) == pytest.approx((flow, 15), abs=1e-3)
    off = pumped(45)
    off.pumps["status"] = "CLOSED"
    assert breaches(inptools.audit(off)).empty
    assert breaches(inptools.audit(pumped(30))).empty


def test_a_breach_between_report_times_is_caught(tmp_path):
    net = line()
    net.add_pipe("Twin", "A", "B", 500, 25, 130)
    net.controls += [Control("Narrow", "CLOSED", "TIME", 7800), Control("Narrow", "OPEN", "TIME", 8700)]
    pressure = bare_run(net, tmp_path, "pressure")["pressure"]["B"]
    assert pressure[pressure.index % HOUR == 0].min() > 10
    finding = found(inptools.audit(net), "min_pressure").loc["B"]
    assert (finding["worst"], finding["time"], finding["hours"]) == pytest.approx((pressure.min(), 7800, 0.25))


def test_a_remedy_names_the_pipe_that_loses_the_head_and_how_much(tmp_path):
    net = line(demand=6)
    loss = bare_run(net, tmp_path, "headloss")["headloss"].iloc[0]
    remedy = found(inptools.audit(net), "min_pressure").loc["B", "remedy"]
    assert f"Pipe Narrow loses {loss['Narrow']:.1f} of the {loss.sum():.1f} m on the way from reservoir R" in remedy


def test_a_remedy_says_when_no_pipe_would_do():
    assert "too high for the head of reservoir R" in found(inptools.audit(line(9)), "min_pressure").loc["B", "remedy"]


def test_the_outlet_of_a_prv_meets_a_limit_equal_to_its_setting():
    result = inptools.audit(inptools.read(TOWN), min_pressure=20, all_junctions=True)
    assert "PRV-out" not in found(result, "min_pressure").index


@pytest.mark.parametrize("engine", ["epanet", "epyt", "wntr"])
def test_the_reference_workbook(engine):
    result = inptools.audit(inptools.read(shared("cases/sheets/same/clean.xlsx")), engine=engine)
    low = found(result, "min_pressure")
    assert (result.verdict, list(low.index)) == ("fail", ["7"])
    assert (low.loc["7", "worst"], low.loc["7", "time"]) == pytest.approx((-15.494, 7 * HOUR), abs=5e-4)
    assert "Pipe P9 loses" in low.loc["7", "remedy"]


@pytest.mark.parametrize("name", ["Net6.inp", "L-TOWN.inp"])
def test_large_models(name):
    net = inptools.read(packaged(name))
    pressure = bare_epanet.run(packaged(name), "pressure", longest=6 * HOUR)["pressure"]
    demands = net.all_demands()
    served = pd.unique(demands.loc[demands["demand"] > 0, "junction"])
    result = inptools.audit(net, duration="6h", min_pressure=42, correct=False)
    assert_folded(found(result, "min_pressure"), pressure[served], 42, -1)
    assert len(str(result).splitlines()) < 40
