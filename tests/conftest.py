import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.support import needs_wntr

_SEEDED = {"derandomize": True, "deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failing network takes minutes, so it waits for --hypothesis-profile=shrink.
settings.register_profile("seeded", phases=[Phase.explicit, Phase.generate], **_SEEDED)
settings.register_profile("shrink", phases=list(Phase), **_SEEDED)
settings.load_profile("seeded")
# The tests run side by side in processes, and threaded BLAS would make them fight for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# By default, Python searches for cycles so often that it takes a twentieth of the suite's time.
gc.set_threshold(50_000)


def pytest_sessionstart():
    """Where there is a screen, as always on Windows, pyplot would make a window for each graph."""
    import matplotlib

    matplotlib.use("agg")


def pytest_collection_modifyitems(items):
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("engine") == "wntr":
            item.add_marker(needs_wntr)


def pytest_collection_finish():
    """The tests and their modules live to the end, so the search for cycles may leave them out."""
    gc.freeze()


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    """Importing WNTR brings in pyplot, which then keeps every graph."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
