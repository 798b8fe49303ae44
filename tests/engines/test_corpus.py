"""Public models: our heads against the bare EPANET 2.3.5 on the author's own file, and against sums of our own."""

import numpy as np
import pytest

import inptools
from tests import bare_epanet
from tests.own_sums import broken_laws
from tests.small_models import codes
from tests.support import corpus

DAY = 86400
CORPUS = corpus()


def simulated(net, **options):
    try:
        return inptools.simulate(net, duration=min(net.times.duration, DAY), quality=False, every_step=True, **options)
    except inptools.SimulationError as error:
        return error.results


@pytest.mark.parametrize("path", CORPUS.values(), ids=CORPUS)
def test_the_first_day_is_epanets_own_unless_that_breaks_a_law(path):
    try:
        bare = bare_epanet.run(path, longest=DAY)
    except bare_epanet.Refused:
        pytest.skip("EPANET does not run this file")
    net = inptools.read(path)
    results = simulated(net)
    said = codes(results.diagnostics)
    own = results if results.reliable and "engine-corrected" not in said else simulated(net, correct=False)

    # Where the duration ends inside a step, EPANET overshoots it and we do not.
    expected = bare["head"].loc[: bare.duration, own.head.columns]
    if bare.balanced:
        assert list(own.head.index) == sorted({*expected.index, bare.duration})
        millimetre = 0.001 if net.units.is_metric else 0.001 / 0.3048
        assert np.abs(own.head.loc[expected.index].to_numpy() - expected.to_numpy()).max() < millimetre
    if results.reliable:
        assert broken_laws(net, results) == []
        assert own is results or not own.reliable
    else:
        assert "there is no solution" in said["not-converged"]
