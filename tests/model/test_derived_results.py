"""Settings, emitter flow, shortfall, friction, and quality in links, against hand sums."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import inptools
from inptools import Control, InputError, Network, plots, simulate

TOOLKITS = ["epanet", "epyt", "wntr"]
ENGINES = [*TOOLKITS, "hardycross"]
HOUR = 3600
# Of water at 20 °C, in m²/s.
VISCOSITY = 1.1e-5 * 0.3048**2


def line(demand=10.0, headloss="H-W", roughness=130.0, **pipe):
    net = Network(headloss=headloss)
    net.add_reservoir("R", head=50)
    net.add_junction("J", elevation=10, demand=demand)
    net.add_pipe("P", "R", "J", length=1000, diameter=200, roughness=roughness, **pipe)
    return net


def chlorinated():
    """10 L/s with 1 mg/L, which decays at 2 a day, through a pipe that holds 31.4 m³."""
    net = line()
    net.options.quality, net.options.quality_tolerance, net.reactions.bulk = "CHEMICAL", 1e-6, -2.0
    net.reservoirs.loc["R", ["source_type", "source_strength"]] = "CONCEN", 1.0
    net.times.duration, net.times.quality_step = 48 * HOUR, 30
    return net


DECAY = 2 * (math.pi * 0.1**2 * 1000 / 0.010) / 86400
MEAN = (1 - math.exp(-DECAY)) / DECAY


@pytest.mark.parametrize("engine", ENGINES)
def test_settings_follow_controls(engine):
    net = line()
    net.add_junction("A", elevation=10)
    net.add_junction("B", elevation=0, demand=2)
    net.curves["C"] = [(5, 20)]
    net.add_pump("PU", "R", "A", curve="C", speed=0.9)
    net.add_pump("SPARE", "R", "A", curve="C", status="CLOSED")
    net.add_pipe("BACK", "A", "J", length=1000, diameter=50, roughness=130)
    net.add_valve("V", "J", "B", diameter=100, type="PRV", setting=30)
    net.controls += [Control("V", 20.0, "TIME", HOUR), Control("V", "OPEN", "TIME", 2 * HOUR)]
    net.controls += [Control("PU", 1.1, "TIME", HOUR), Control("PU", "CLOSED", "TIME", 2 * HOUR)]
    net.times.duration = 2 * HOUR
    results = simulate(net.to_units("GPM"), engine=engine)
    psi = 0.4333 / 0.3048
    expected = [[0.9, 0, 30 * psi], [1.1, 0, 20 * psi], [0, 0, np.nan]]
    np.testing.assert_allclose(results.setting[["PU", "SPARE", "V"]], expected, rtol=1e-6)
    assert results.setting_units == {"PU": "", "SPARE": "", "V": "psi"}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("flow_units", ["LPS", "GPM"])
def test_emitter_flow_and_shortfall_keep_their_laws(engine, flow_units):
    net = line()
    net.junctions["emitter"] = 0.5
    net.options.emitter_exponent, net.options.demand_model, net.options.required_pressure = 0.7, "PDA", 60.0
    net = net.to_units(flow_units)
    results = simulate(net, engine=engine, accuracy=1e-7)
    pressure, asked = results.pressure.at[0, "J"], net.junctions.at["J", "demand"]
    emitted, short = results.emitter_flow.at[0, "J"], results.shortfall.at[0, "J"]
    assert emitted == pytest.approx(net.junctions.at["J", "emitter"] * pressure**0.7, rel=1e-4)
    assert short == pytest.approx(asked * (1 - math.sqrt(pressure / net.options.required_pressure)), rel=1e-4)
    assert asked - short + emitted == pytest.approx(results.flow.at[0, "P"], rel=1e-5)
    assert results.emitter_flow.at[0, "R"] == results.shortfall.at[0, "R"] == 0


@pytest.mark.parametrize("engine", ["epanet", "hardycross"])
def test_a_leak_is_no_emitter_flow(engine):
    net = line(leak_area=5)
    net.junctions["emitter"] = 0.5
    results = simulate(net, engine=engine)
    assert results.emitter_flow.at[0, "J"] == pytest.approx(0.5 * math.sqrt(results.pressure.at[0, "J"]))
    assert results.demand.at[0, "J"] > 10.5 + results.emitter_flow.at[0, "J"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_junction_that_is_cut_off_falls_short_by_its_whole_demand(engine):
    net = line()
    net.add_junction("FAR", elevation=10, demand=3, emitter=0.1)
    net.add_pipe("SHUT", "J", "FAR", length=100, diameter=100, roughness=130, status="CLOSED")
    results = simulate(net, engine=engine)
    assert results.shortfall.loc[0].tolist() == pytest.approx([0, 3, 0])
    assert results.emitter_flow.at[0, "FAR"] == 0
    assert math.isnan(results.friction_factor.at[0, "SHUT"])


@pytest.mark.parametrize("flow_units", ["LPS", "GPM"])
@pytest.mark.parametrize("demand", [0.1, 30])
def test_friction_is_laminar_or_as_colebrook_has_it(flow_units, demand):
    results = simulate(line(demand, "D-W", 0.1, minor_loss=20).to_units(flow_units))
    reynolds = 4 * demand / 1000 / (math.pi * 0.2 * VISCOSITY)
    assert results.reynolds.at[0, "P"] == pytest.approx(reynolds, rel=1e-4)
    colebrook = brentq(lambda f: f**-0.5 + 2 * math.log10(0.1 / 200 / 3.7 + 2.51 / reynolds / f**0.5), 0.005, 0.5)
    expected = pytest.approx(64 / reynolds, rel=1e-4) if reynolds < 2000 else pytest.approx(colebrook, rel=0.01)
    assert results.friction_factor.at[0, "P"] == expected


@pytest.mark.parametrize(("law", "roughness"), [("H-W", 130), ("C-M", 0.011)])
def test_the_friction_factor_of_any_law_gives_back_the_loss(law, roughness):
    results = simulate(line(20, law, roughness))
    loss = results.friction_factor.at[0, "P"] * 1000 / 0.2 * results.velocity.at[0, "P"] ** 2 / (2 * 9.8146)
    assert loss == pytest.approx(results.headloss.at[0, "P"], rel=1e-4)


@pytest.mark.parametrize(("engine", "flow_units"), [("epanet", "LPS"), ("epyt", "GPM"), ("wntr", "CMH")])
def test_first_order_decay_in_a_pipe(engine, flow_units):
    results = simulate(chlorinated().to_units(flow_units), engine=engine)
    assert results.link_quality["P"].iloc[-1] == pytest.approx(MEAN, rel=1e-3)
    assert results.reaction_rate["P"].iloc[-1] == pytest.approx(2 * MEAN, rel=2e-3)
    # The pipe starts with no chlorine, so on average it is full for all but half the time of travel.
    reacted = 0.864 * (1 - math.exp(-DECAY)) * (1 - DECAY / 2 / 2 / 2)
    assert results.reactions.tolist() == pytest.approx([reacted, 0, 0, 0.864], rel=2e-3)
    assert (results.units["reactions"], results.units["reaction_rate"]) == ("kg/d", "mg/L/d")


def test_wall_and_tank_reactions_are_told_apart():
    net = chlorinated()
    net.reactions.bulk, net.reactions.wall, net.options.diffusivity = 0.0, -0.1, 0.0
    net.add_tank("T", 0, initial_level=2, min_level=0, max_level=4, diameter=10, bulk=-0.5, initial_quality=1)
    net.add_pipe("SHUT", "J", "T", length=10, diameter=100, roughness=130, status="CLOSED", wall=0)
    rates = simulate(net).reactions
    # With no limit to mass transfer, a wall coefficient of 0.1 m/d acts as 4·0.1/0.2 = 2 a day.
    assert rates["wall"] == pytest.approx(simulate(chlorinated()).reactions["bulk"], rel=1e-3)
    assert rates["tank"] == pytest.approx(math.pi * 25 * 2 * (1 - math.exp(-1)) / 2 / 1000, rel=1e-3)
    assert rates["bulk"] == 0


def test_the_age_in_a_pipe_at_each_step_of_a_corrected_run():
    net = line()
    net.options.quality, net.options.quality_tolerance = "AGE", 1e-6
    net.patterns["day"] = [1.0, 1.0001]
    net.junctions["pattern"] = "day"
    net.times.duration, net.times.pattern_start, net.times.quality_step = 3 * HOUR, 1234, 10
    results = simulate(net, every_step=True)
    assert results.verification["corrected"]
    travel, hours = DECAY / 2 * 24, np.minimum(results.times.to_numpy() / HOUR, DECAY / 2 * 24)
    np.testing.assert_allclose(results.link_quality["P"], hours - hours**2 / (2 * travel), atol=0.003)
    assert results.reactions.isna().all()


def test_a_run_with_no_quality_has_none_in_links():
    results = simulate(chlorinated(), engine="hardycross", duration="1h")
    assert results.link_quality.isna().all(axis=None)
    assert results.reaction_rate.isna().all(axis=None)
    with pytest.raises(InputError, match="no water quality"):
        plots.reactions(results)


def test_they_reach_the_tables_and_graphs(tmp_path):
    net = chlorinated()
    net.junctions["emitter"] = 0.1
    net.options.demand_model, net.options.required_pressure = "PDA", 60.0
    net.add_junction("B", elevation=0, demand=2)
    net.add_valve("V", "J", "B", diameter=100, type="PRV", setting=30)
    results = simulate(net, duration="3h")
    for lang in ("id", "en"):
        results.write(tmp_path / "run.xlsx", lang=lang)
        assert inptools.validate(net, results=tmp_path / "run.xlsx", duration="3h").verdict == "agree"
    sheets = pd.read_excel(tmp_path / "run.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["Nodes"]["emitter flow (L/s)"].tolist() == pytest.approx(results.emitter_flow.to_numpy().ravel())
    assert sheets["Links"].iloc[-1][["setting", "setting unit"]].tolist() == [pytest.approx(30), "m"]
    assert sheets["Reactions"]["mean rate (kg/d)"].tolist() == pytest.approx(results.reactions.tolist())
    (drawn,) = plots.series(results, "setting").lines
    assert (drawn.get_label(), drawn.get_ydata()[0]) == ("V (m)", pytest.approx(30))
    assert "(100.0 %)" in plots.reactions(results).patches[0].get_label()
