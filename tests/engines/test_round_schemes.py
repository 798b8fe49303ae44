"""A quick sample of what `benchmarks/verification.py` runs by the thousand."""

import pytest

import inptools
from tests.own_sums import broken_laws
from tests.round_schemes import round_scheme
from tests.small_models import codes

SEEDS = {"epanet": range(150), "wntr": range(150, 180), "epyt": range(180, 185), "hardycross": range(190, 220)}
# Schemes that showed a fault of their own kind.
FAULTY = [202, 353, 486, 590, 861, 893, 1426, 1846, 2725, 8489, 14469, 14670, 15585]


@pytest.mark.parametrize(
    ("engine", "seed"),
    [(engine, seed) for engine, seeds in SEEDS.items() for seed in seeds] + [("epanet", seed) for seed in FAULTY],
)
def test_a_run_keeps_the_laws_or_has_no_solution(engine, seed):
    net = round_scheme(seed)
    try:
        results = inptools.simulate(net, engine=engine, every_step=True)
    except (inptools.InputError, inptools.SimulationError) as error:
        results, said = None, codes(error.diagnostics)
    if results is None:
        assert "there is no solution" in said.get("not-converged", "") or (
            engine == "wntr" and "needs-epanet-2.3" in said
        )
        return
    assert results.reliable
    assert broken_laws(net, results) == []
    if engine != "hardycross" and "engine-corrected" not in codes(results.diagnostics):
        own = inptools.simulate(net, engine=engine, every_step=True, correct=False)
        assert own.reliable
        assert results.head.equals(own.head)
        assert results.flow.equals(own.flow)
