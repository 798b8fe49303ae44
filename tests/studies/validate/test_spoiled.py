"""Good results, spoiled in one way at a time. Each must be caught, and traced to the element that was spoiled."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import inptools
from inptools.engines.run import Run
from inptools.model.steps import Claim, Claims, LinkStatus
from inptools.model.topology import Topology
from inptools.studies.validate.validation import validate
from tests.support import MODELS, packaged

# Binary files state pump speeds and valve settings, and tables do not.
BOTH_WAYS = pytest.mark.parametrize("settings", [True, False], ids=["with settings", "without"])
CASES = pytest.mark.parametrize(
    ("name", "seed", "settings"), [(name, seed, seed == 1) for name in ("Net1", "Net3", "town") for seed in (1, 2)]
)


def claims_of(net):
    return [Claim.of(step) for step in Run(net, quality=False, verify=False).steps()]


@cache
def sound(name):
    net = inptools.read(MODELS / "town.inp" if name == "town" else packaged(f"{name}.inp"))
    net.times.duration = 2 * 3600
    return net, claims_of(net)


def checked(net, claims, settings):
    if not settings:
        claims = [replace(claim, setting=None) for claim in claims]
    return validate(net, results=Claims("spoiled results", claims))


def first_finding(net, claims, settings):
    result = checked(net, claims, settings)
    assert result.verdict == "disagree"
    return result.findings.iloc[0]


def shifted(claims, step, quantity, place, by):
    values = getattr(claims[step], quantity).copy()
    values[place] += by
    return [*claims[:step], replace(claims[step], **{quantity: values}), *claims[step + 1 :]]


def run_with(net, table, id, column, factor):
    other = net.copy()
    other.table(table).loc[id, column] *= factor
    return claims_of(other)


def busy_pipe(net, claim, seed):
    topology = Topology.of(net)
    loss = np.abs(claim.head[topology.start] - claim.head[topology.end]) * (claim.status == LinkStatus.OPEN)
    return net.link_ids[random.Random(seed).choice(np.argsort(-loss[: len(net.pipes)])[:4].tolist())]


@BOTH_WAYS
@pytest.mark.parametrize("name", ["Net1", "Net3", "town"])
def test_unspoiled_results_agree(name, settings):
    assert checked(*sound(name), settings).verdict == "agree"


@CASES
def test_a_flow(name, seed, settings):
    (net, claims), chance = sound(name), random.Random(seed)
    step, link = chance.randrange(len(claims)), chance.randrange(len(net.link_ids))
    by = chance.choice([-0.05, 0.05]) * np.abs(claims[step].flow).max()
    found = first_finding(net, shifted(claims, step, "flow", link, by), settings)
    assert (found.cause, found.element, found.time) == ("flow", net.link_ids[link], claims[step].time)
    assert found.worst == pytest.approx(abs(by), rel=0.01)


def test_a_flow_between_report_times():
    net = sound("Net1")[0].copy()
    net.times.hydraulic_step = 1800
    found = first_finding(net, shifted(claims_of(net), 1, "flow", net.link_ids.index("113"), 90), settings=True)
    assert (found.cause, found.element, found.time) == ("flow", "113", 1800)


@CASES
def test_a_head(name, seed, settings):
    (net, claims), chance = sound(name), random.Random(seed)
    step, node = chance.randrange(1, len(claims)), chance.randrange(len(net.junctions))
    found = first_finding(net, shifted(claims, step, "head", node, chance.choice([-0.6, 0.6])), settings)
    assert (found.cause, found.element) == ("head", net.node_ids[node])
    assert found.worst == pytest.approx(0.6, abs=0.02)


@CASES
@pytest.mark.parametrize(("column", "factor"), [("diameter", 0.8), ("roughness", 0.7)])
def test_a_pipe(name, seed, settings, column, factor):
    net, claims = sound(name)
    id = busy_pipe(net, claims[0], seed)
    found = first_finding(net, run_with(net, "pipes", id, column, factor), settings)
    assert (found.cause, found.element) == ("headloss", id)
    fitting = float(found.message.split(f"{column} of ")[1].split()[0])
    assert fitting == pytest.approx(net.pipes.loc[id, column] * factor, rel=0.005)


@CASES
def test_a_demand(name, seed, settings):
    net = sound(name)[0]
    id = random.Random(seed).choice(list(net.junctions["demand"].nlargest(5).index))
    found = first_finding(net, run_with(net, "junctions", id, "demand", 1.5), settings)
    assert (found.cause, found.element) == ("demand", id)


@BOTH_WAYS
@pytest.mark.parametrize(("name", "id"), [("Net1", "9"), ("Net3", "335")])
def test_a_pump_speed(name, id, settings):
    net = sound(name)[0].copy()
    net.controls = [control for control in net.controls if control.link != id]
    found = first_finding(net, run_with(net, "pumps", id, "speed", 0.95), settings)
    assert (found.cause, found.element) == ("setting" if settings else "pump", id)
    assert "speed of 0.95" in found.message


@BOTH_WAYS
@pytest.mark.parametrize(
    ("kind", "setting"), [("PRV", 40), ("PSV", 75), ("FCV", 8), ("TCV", 300), ("PBV", 6)], ids=lambda value: str(value)
)
def test_a_valve_setting(kind, setting, settings):
    net = inptools.Network()
    net.add_reservoir("High", 80)
    net.add_reservoir("Low", 30)
    net.add_junction("A", 0, 2)
    net.add_junction("B", 0, 3)
    net.add_pipe("P1", "High", "A", length=900, diameter=150, roughness=120)
    net.add_pipe("P2", "B", "Low", length=900, diameter=150, roughness=120)
    net.add_valve("V", "A", "B", diameter=150, type=kind, setting=setting)
    found = first_finding(net, run_with(net, "valves", "V", "setting", 0.9), settings)
    assert (found.cause, found.element) == ("setting" if settings else "valve", "V")


@CASES
def test_a_tank_level(name, seed, settings):
    (net, claims), chance = sound(name), random.Random(seed)
    step, id = chance.randrange(len(claims)), chance.choice(list(net.tanks.index))
    found = first_finding(net, shifted(claims, step, "head", net.node_ids.index(id), -0.4), settings)
    assert (found.cause, found.element, found.time) == ("tank_level", id, claims[step].time)


@BOTH_WAYS
@pytest.mark.parametrize(
    ("name", "quantities", "factor", "unit"),
    [
        ("Net1", ("flow", "demand"), 0.0630902, "L/s"),
        ("town", ("flow",), 3.6, "m3/h"),
        ("Net3", ("head",), 0.3048, "m"),
        ("town", ("head",), 1 / 0.3048, "ft"),
    ],
)
def test_the_units(name, quantities, factor, unit, settings):
    net, claims = sound(name)
    claims = [replace(claim, **{each: getattr(claim, each) * factor for each in quantities}) for claim in claims]
    found = first_finding(net, claims, settings)
    assert found.cause == "units"
    assert f"seem to be in {unit}," in found.message
