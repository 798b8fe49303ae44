import numpy as np
import pytest
from scipy.optimize import brentq

from inptools.hydraulics import headloss
from tests.hydraulics.slopes import finite_slope

FOOT, GPM = 0.3048, 1 / 448.831
FLOWS = np.array([-30, -1, -1e-3, 1e-3, 0.2, 7])
NU = headloss.WATER_VISCOSITY


def colebrook(reynolds, roughness):
    return brentq(lambda x: x + 2 * np.log10(roughness / 3.7 + 2.51 * x / reynolds), 1, 30) ** -2


def factor(reynolds, roughness):
    return headloss.friction_factor(np.array([reynolds], dtype=float), roughness)[0][0]


def darcy(flow, roughness=1e-4):
    return headloss.darcy_loss(flow, headloss.darcy_resistance(1000, 0.5), 0.5, roughness, NU)


def flow_at(reynolds):
    return np.array(reynolds, dtype=float) * np.pi * 0.5 * NU / 4


@pytest.mark.parametrize(("diameter", "c", "gradient"), [(0.1, 140, 0.01), (0.3, 100, 0.002), (1.0, 120, 0.001)])
def test_hazen_williams_is_the_velocity_formula_in_si(diameter, c, gradient):
    flow = 0.849 * c * (diameter / 4) ** 0.63 * gradient**0.54 * np.pi / 4 * diameter**2
    resistance = headloss.hazen_williams_resistance(1, diameter / FOOT, c)
    assert headloss.power_loss(np.array([flow / FOOT**3]), resistance, 1.852)[0] == pytest.approx(gradient, rel=3e-3)


def test_hazen_williams_matches_a_suppliers_table():
    # Law Supply's chart for 1-inch schedule 40 steel, C = 100, in ft per 100 ft.
    gpm, charted = np.array([(4, 2.13), (10, 11.63), (20, 41.99), (30, 88.97)]).T
    resistance = headloss.hazen_williams_resistance(100, 1.049 / 12, 100)
    assert headloss.power_loss(gpm * GPM, resistance, 1.852)[0] == pytest.approx(charted, rel=0.01)


@pytest.mark.parametrize(("diameter", "n", "gradient"), [(0.2, 0.011, 0.01), (1.5, 0.015, 0.0005)])
def test_manning_is_the_velocity_formula_in_si(diameter, n, gradient):
    flow = (diameter / 4) ** (2 / 3) * gradient**0.5 / n * np.pi / 4 * diameter**2
    # EPANET's 1.49 stands for 1.486, which makes 0.55 % of the loss.
    loss = headloss.manning_resistance(1, diameter / FOOT, n) * (flow / FOOT**3) ** 2
    assert loss == pytest.approx(gradient, rel=7e-3)


def test_a_minor_loss_is_k_velocity_heads_and_darcy_is_l_over_d_of_them():
    velocity_head = (2 / (np.pi / 4 * 0.5**2)) ** 2 / (2 * 32.2)
    assert headloss.minor_resistance(3, 0.5) * 2**2 == pytest.approx(3 * velocity_head, rel=2e-4)
    assert headloss.darcy_resistance(100, 0.5) * 2**2 == pytest.approx(100 / 0.5 * velocity_head)


@pytest.mark.parametrize("roughness", [1e-6, 1e-4, 1e-3, 1e-2])
def test_turbulent_friction_follows_colebrook(roughness):
    # Swamee and Jain's fit is at its worst, near 3 %, in rough pipes that are barely turbulent.
    for reynolds, within in [(5e3, 0.03), (1e4, 0.025), (1e5, 0.01), (1e6, 0.01), (1e8, 0.015)]:
        assert factor(reynolds, roughness) == pytest.approx(colebrook(reynolds, roughness), rel=within)


@pytest.mark.parametrize(("roughness", "charted"), [(0.05, 0.072), (0.01, 0.038), (0.002, 0.0234), (1e-4, 0.012)])
def test_fully_rough_friction_is_the_right_edge_of_the_moody_chart(roughness, charted):
    assert factor(1e8, roughness) == pytest.approx(charted, rel=0.01)


def test_laminar_loss_is_hagen_poiseuille_whatever_the_roughness():
    flow = flow_at([-1999, -0.01, 0, 0.5, 300, 2000])
    assert darcy(flow, 0.01)[0] == pytest.approx(128 * NU * 1000 * flow / (np.pi * 32.2 * 0.5**4), rel=1e-12)


@pytest.mark.parametrize("roughness", [0, 1e-4, 0.02])
@pytest.mark.parametrize("join", [1, 2000, 4000])
def test_darcy_has_no_step_and_no_kink_where_regimes_join(join, roughness):
    for below, above in darcy(flow_at([join * (1 - 1e-9), join * (1 + 1e-9)]), roughness):
        assert below == pytest.approx(above, rel=1e-6)


@pytest.mark.parametrize("roughness", [0, 1e-4, 0.02])
def test_darcy_slopes_in_every_regime(roughness):
    reynolds = np.array([0.3, 1, 50, 1999, 2000, 2001, 2500, 3000, 3999, 4000, 4001, 1e5, 1e8])
    flow = flow_at([*-reynolds, 0, *reynolds])
    assert darcy(flow, roughness)[1] == pytest.approx(finite_slope(lambda q: darcy(q, roughness), flow), rel=1e-5)
    slope = finite_slope(lambda re: headloss.friction_factor(re, roughness), reynolds)
    assert headloss.friction_factor(reynolds, roughness)[1] == pytest.approx(slope, rel=1e-4, abs=1e-16)


@pytest.mark.parametrize("roughness", [0, 1e-4, 0.02])
def test_darcy_loss_always_rises_with_flow_and_is_odd(roughness):
    flow = flow_at(np.geomspace(0.1, 1e8, 4000))
    loss, slope = darcy(flow, roughness)
    assert (np.diff(loss) > 0).all() and (slope > 0).all()
    assert np.array_equal(darcy(-flow, roughness)[0], -loss)


@pytest.mark.parametrize("exponent", [1, 1.852, 2])
def test_power_loss_slopes(exponent):
    def law(flow):
        return headloss.power_loss(flow, 3.0, exponent)

    assert law(FLOWS)[1] == pytest.approx(finite_slope(law, FLOWS), rel=1e-6)
    assert np.concatenate(law(np.zeros(1))).tolist() == [0, 3 if exponent == 1 else 0]


def test_a_throttled_valve_follows_its_curve_and_stays_finite_when_shut():
    assert headloss.throttled_loss_factor(50, [(50, 25)]) == pytest.approx(16)
    assert headloss.throttled_loss_factor(75, [(50, 20)]) == pytest.approx(1 / 0.6**2)
    assert headloss.throttled_loss_factor(100) == headloss.throttled_loss_factor(130) == 1
    assert 1e9 < headloss.throttled_loss_factor(0) < np.inf


@pytest.mark.parametrize(
    ("name", "roughness", "within"), [("H-W", 130, 1e-9), ("C-M", 0.011, 1e-9), ("D-W", 5e-6, 0.02)]
)
def test_each_law_has_its_own_exponents_and_inverse(name, roughness, within):
    law = headloss.FRICTION_LAWS[name]

    def loss(flow, diameter):
        resistance = law.resistance(1000, diameter, roughness)
        return law.loss(np.array([flow]), resistance, diameter, roughness, headloss.WATER_VISCOSITY)[0][0]

    assert loss(1.0, law.diameter_for(0.5, 3)) == pytest.approx(loss(1.0, 0.5) / 3, rel=within)
    if not law.has_friction_factor:
        assert loss(2.0, 0.5) == pytest.approx(loss(1.0, 0.5) * 2**law.flow_exponent)
    assert loss(law.capacity_ratio(1.2, 1), 0.6) == pytest.approx(loss(1.0, 0.5), rel=0.02)


def test_the_power_law_is_the_same_for_many_flows_as_for_one():
    flows = [0.0, -1e-30, 1e-6, -0.5, 1.0, 300.0]
    loss, slope = headloss.power_loss(np.tile(flows, 1000), 2.0, 1.852)
    assert loss[-6:] == pytest.approx([2 * q * abs(q) ** 0.852 for q in flows], rel=1e-13, abs=0)
    assert slope[-6:] == pytest.approx([2 * 1.852 * abs(q) ** 0.852 for q in flows], rel=1e-13, abs=0)
