import numpy as np
import pytest

import inptools
from inptools.model.totals import INFLOWS, OUTFLOWS
from tests.small_models import ENGINES, draining_tank, one_pipe, saved
from tests.support import needs_wntr

LITRES_A_RUN = 48 * 3600 / 1000


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("extra", ["", "[OPTIONS]\nDemand Model PDA\nRequired Pressure 34"])
def test_water_is_conserved(tmp_path, engine, extra):
    net = inptools.read(saved(tmp_path, f"[DEMANDS]\nC -1\n{extra}"))
    results = inptools.simulate(net, engine=engine, every_step=True)
    balance, lengths = results.balance, np.diff(results.head.index)
    assert balance[list(INFLOWS)].sum() == pytest.approx(balance[list(OUTFLOWS)].sum(), abs=1e-3)
    assert balance["imbalance"] == pytest.approx(0, abs=1e-3)
    assert balance["from_junctions"] == pytest.approx(1)
    assert balance["consumed"] + balance["not_delivered"] == pytest.approx(12, abs=1e-3)
    emitted = 0.2 * results.pressure["D"].iloc[:-1] ** 0.5
    assert balance["leaked"] == pytest.approx(np.average(emitted, weights=lengths), abs=2e-3)
    stored = (results.head["T"].iloc[-1] - 52) * np.pi * 5**2
    assert (balance["to_tanks"] - balance["from_tanks"]) * LITRES_A_RUN == pytest.approx(stored, abs=0.01)


def test_what_a_full_tank_spills_is_not_stored():
    net = one_pipe(48 * 3600)
    net.add_tank("T", 20, initial_level=1, min_level=0, max_level=3, diameter=4, overflow=True)
    net.add_pipe("Q", "J", "T", length=100, diameter=50, roughness=130)
    balance = inptools.simulate(net).balance
    assert balance["to_tanks"] * LITRES_A_RUN == pytest.approx(2 * np.pi * 2**2, abs=0.01)
    assert balance["spilled"] == pytest.approx(balance["from_reservoirs"] - 5 - balance["to_tanks"], abs=1e-4)


def test_demand_after_a_tank_runs_dry_is_not_called_consumed():
    balance = inptools.simulate(draining_tank()).balance
    assert balance["consumed"] * LITRES_A_RUN == pytest.approx(2 * np.pi * 5**2, abs=0.01)
    assert (balance["cut_off"], balance["not_delivered"]) == pytest.approx((0, 5 - balance["consumed"]))
    assert balance["imbalance"] == pytest.approx(0, abs=1e-4)


@needs_wntr
def test_demand_that_epanet_2_2_draws_from_a_dry_tank_is_called_cut_off():
    balance = inptools.simulate(draining_tank(), engine="wntr", correct=False).balance
    assert balance["consumed"] * LITRES_A_RUN == pytest.approx(2 * np.pi * 5**2, abs=0.01)
    assert balance["cut_off"] == pytest.approx(5 - balance["consumed"])
    assert balance["imbalance"] == pytest.approx(-balance["cut_off"], abs=1e-4)
