"""Fire flow by plain bisection with the bare library, which opens the user's file afresh for every trial."""

from ctypes import byref, c_double, c_int, c_long

import numpy as np

from tests import bare_epanet

_PRESSURE, _ACCURACY, _MULTIPLIER, _TRIALS, _DURATION = 11, 1, 4, 0, 0


def pressures(path, junction=None, flow=0.0, time=0):
    """By junction, and the junctions with demand, when `flow` is drawn from `time` on. Demand-driven models only."""
    with bare_epanet.opened(path) as project:
        ids = project.ids("node")
        junctions = ids[: len(ids) - project.get("getcount", c_int, 1)]
        served = [id for index, id in enumerate(junctions, 1) if _has_demand(project, index)]
        project.settimeparam(_DURATION, c_long(time))
        project.setoption(_TRIALS, c_double(500))
        project.openH()
        project.initH(0)
        now = 0
        while now < time:
            project.runH(byref(c_long()))
            now += project.get("nextH", c_long)
        assert now == time
        if flow:
            project.addpattern(b"fire")
            base = flow / project.get("getoption", c_double, _MULTIPLIER)
            project.adddemand(ids.index(junction) + 1, c_double(base), b"fire", b"")
        project.setoption(_ACCURACY, c_double(1e-6))
        if project.runH(byref(c_long())) == 1:
            raise bare_epanet.Refused("unbalanced")
        values = project.values("node", _PRESSURE, len(ids))
        project.closeH()
    return dict(zip(junctions, values, strict=False)), served


def _has_demand(project, index):
    categories = range(1, project.get("getnumdemands", c_int, index) + 1)
    return any(project.get("getbasedemand", c_double, index, category) > 0 for category in categories)


def bisected(path, junction, limit, time=0):
    """The flow, to 0.1 %, and the junction that is lowest just past it."""
    before, served = pressures(path, time=time)
    if before[junction] < limit:
        return 0.0, junction
    floors = {id: 0 for id in before if before[id] > 0.1} | {id: limit for id in served if before[id] >= limit}
    floors[junction] = limit
    low, high, flow, lowest = 0.0, np.inf, 1.0, None
    while high - low > 1e-3 * low + 1e-7 and flow < 1e9:
        now = pressures(path, junction, flow, time)[0]
        worst = min(floors, key=lambda id: (now[id] - floors[id], id != junction))
        if now[worst] >= floors[worst]:
            low = flow
        else:
            high, lowest = flow, worst
        flow = 8 * low if high == np.inf else (low + high) / 2
    return low, lowest
