import numpy as np
import pytest

import inptools
from inptools import data
from inptools.model.patterns import with_pattern

HOUR = 3600


@pytest.fixture
def network():
    network = inptools.Network()
    network.add_reservoir("R", head=50)
    for id, demand in (("A", 1), ("B", 2), ("Spring", -1)):
        network.add_junction(id, elevation=10, demand=demand)
        network.add_pipe(f"to-{id}", "R", id, length=100, diameter=100, roughness=130)
    return network


def codes(network):
    return [diagnostic.code for diagnostic in network.diagnostics]


@pytest.mark.parametrize(("name", "storage"), [("cipta-karya-1994", 19.0), ("triatmadja-2016", 25.58)])
def test_factors_average_one_and_need_the_known_balancing_storage(name, storage):
    factors = np.array(data.load("patterns")[name]["factors"])
    assert len(factors) == 24
    assert factors.sum() == pytest.approx(24, abs=0.011)
    assert 100 * np.ptp(np.cumsum(factors.mean() - factors)) / factors.sum() == pytest.approx(storage, abs=0.05)


@pytest.mark.parametrize(("clock", "start", "step"), [(0, 0, 1), (6, 0, 1), (5.5, 2, 2), (0, 0, 0.25)])
def test_the_peak_is_from_seven_to_eight_by_the_clock(network, clock, start, step):
    times = network.times
    times.start_clock, times.pattern_start, times.pattern_step = (int(h * HOUR) for h in (clock, start, step))
    times.report_step = HOUR // 2
    demand = inptools.simulate(with_pattern(network, "cipta-karya-1994")).demand["A"]
    assert [time / HOUR + clock for time in demand.index[demand > 1.55]] == [7, 7.5]


def test_inflows_and_other_patterns_keep_their_timing(network):
    network.patterns = {"tide": [1, 1.1, 0.9], "old": [0.5, 1.5]}
    network.reservoirs["pattern"], network.options.pattern = "tide", "old"
    network.times.duration, network.times.pattern_step = 24 * HOUR, 3 * HOUR
    untouched = network.copy()
    before, after = inptools.simulate(network), inptools.simulate(with_pattern(network, "triatmadja-2016"))
    assert after.head["R"].tolist() == before.head["R"].tolist()
    assert after.demand["Spring"].tolist() == pytest.approx(before.demand["Spring"].tolist())
    assert after.demand.loc[16 * HOUR, "B"] == pytest.approx(2 * 2.29)
    assert network == untouched


def test_none_is_steady_and_a_change_of_mean_is_warned_of(network):
    # EPANET gives a pattern called 1 to demands that name none, unless it is told otherwise.
    network.patterns["1"] = [2, 4]
    network.junctions.loc["B", "pattern"] = "1"
    network.times.duration = 2 * HOUR
    steady = with_pattern(network, "none")
    assert inptools.simulate(steady).demand["B"].tolist() == pytest.approx([2, 2, 2])
    assert codes(steady) == ["pattern-applied", "pattern-changes-demand"]


def test_a_models_own_pattern_of_the_same_name_is_kept(network):
    network.patterns["cipta-karya-1994"] = [1.0]
    network.reservoirs["pattern"] = "cipta-karya-1994"
    changed = with_pattern(network, "cipta-karya-1994")
    assert changed.patterns["cipta-karya-1994"] == [1.0]
    assert max(changed.patterns[changed.options.pattern]) == 1.56


def test_an_unknown_name_is_refused(network):
    with pytest.raises(inptools.InputError, match='Did you mean "cipta-karya-1994"'):
        with_pattern(network, "cipta-karya")
