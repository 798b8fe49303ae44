import itertools
import random

import pandas as pd
import pytest

from inptools.diagnostics import InputError
from inptools.planning.allocation import allocate
from inptools.planning.scheme.forms import Figure
from inptools.planning.scheme.steps import allocation_step
from inptools.planning.scheme.working import Listing, Skipped, Working
from tests.planning.forms import inputs_of

TANKS = [
    {"tank": "North", "demand": 2.3, "tariff": 5, "cost": 1, "losses": 0.2},
    {"tank": "South", "demand": 3, "least": 1, "tariff": 2},
    {"tank": "Market"},
]
BENEFITS = [{"tank": "Market", "flow": 1, "benefit": 200_000}, {"tank": "Market", "flow": 2, "benefit": 210_000}]


def worked(settings, tanks=TANKS, benefits=BENEFITS, done=None):
    tables = {"allocation_tanks": tanks, "allocation_benefits": benefits}
    return allocation_step.run(inputs_of(settings, tables, [allocation_step.FORM]), done or {})


def enumerated(supply, tables):
    """The best total of every combination, or None. Flows are whole hundredths of a L/s."""
    plans = itertools.product(*(table.items() for table in tables))
    return max((sum(gain for _, gain in plan) for plan in plans if sum(x for x, _ in plan) <= supply), default=None)


def test_the_allocation_and_every_stage_equal_enumeration():
    chance, refused = random.Random(8), 0
    for _ in range(200):
        grain = chance.choice([1, 10, 50])
        tables = [
            {flow * grain: chance.randint(-5, 30) for flow in chance.sample(range(8), chance.randint(1, 5))}
            for _ in range(chance.randint(1, 4))
        ]
        supply = chance.randint(0, 22 * grain)
        benefits = {f"T{i}": {flow / 100: gain for flow, gain in table.items()} for i, table in enumerate(tables)}
        if enumerated(supply, tables) is None:
            refused += 1
            with pytest.raises(InputError, match="minimum flows"):
                allocate(supply / 100, benefits)
            continue
        best = allocate(supply / 100, benefits)
        assert best.total == enumerated(supply, tables) == sum(benefits[t][flow] for t, flow in best.flows.items())
        assert best.unused >= 0
        assert sum(best.flows.values()) + best.unused == pytest.approx(supply / 100)
        for index, stage in enumerate(best.stages):
            for left, total in stage.best.items():
                assert total == enumerated(round(left * 100), tables[index:])
    assert 0 < refused < 100


def test_flows_that_sum_to_the_source_fit_it():
    assert allocate(0.3, {"A": {0: 0, 0.1: 1}, "B": {0: 0, 0.2: 1}}).total == 2


def test_tables_too_large_to_work_are_refused():
    chance = random.Random(1)
    with pytest.raises(InputError, match="larger step"):
        allocate(100, {tank: {chance.random(): 1 for _ in range(200)} for tank in "ABC"})


def test_tariffs_and_tables_compete_and_the_stages_are_shown():
    work = worked({"allocation_flow": 4.8, "allocation_step": 0.5})
    # A m³ nets 3 in the north and 2 in the south. The market's first L/s nets 6.3 a m³, and its second 0.3.
    assert work.record["flows"] == {"North": 2.3, "South": 1.5, "Market": 1}
    assert work.record["total"] == pytest.approx(31536 * (2.3 * 3 + 1.5 * 2) + 200_000)
    stages = [part.rows for part in work.parts if isinstance(part, Listing) and part.title == "Stage table"]
    assert len(stages) == 3
    assert stages[-1][["Flow left", "Best flow"]].to_numpy().tolist() == [[4.8, 2.3]]
    for rows in stages:
        assert rows.filter(like="x = ").max(axis=1).tolist() == rows["Best total"].tolist()


def test_the_flow_and_demands_come_from_earlier_steps():
    done = {
        "source": Working("source", handed={"dependable": Figure("Dependable flow", 3.0, "L/s")}),
        "demand": Working("demand", handed={"by_area": pd.Series({"A": 2.0, "B": 2.5})}),
    }
    work = worked({}, [{"tank": "A", "tariff": 2}, {"tank": "B", "tariff": 3}], [], done)
    assert work.record["flows"] == {"A": 0.5, "B": 2.5}


def test_empty_sheets_are_skipped():
    with pytest.raises(Skipped):
        worked({}, [], [])


@pytest.mark.parametrize(
    ("flow", "tanks", "benefits", "words"),
    [
        (None, TANKS, BENEFITS, "Settings!B2.*no flow to share"),
        (0.5, TANKS, BENEFITS, "Tanks to supply!A1.*minimum flows total 1 L/s"),
        (4, [], [], "no tank"),
        (4, TANKS, [{**BENEFITS[0], "tank": "Markt"}], 'Tank benefits!A2.*Did you mean "Market"'),
        (4, [{"tank": "Market", "tariff": 1}], BENEFITS, "supply!D2.*both a tariff"),
        (4, [{"tank": "A", "tariff": 1}], [], "supply!B2.*needs a demand"),
        (4, [{"tank": "A", "tariff": 1, "demand": 1, "least": 2}], [], "supply!C2.*above the demand"),
        (4, [{"tank": "Market", "least": 3}], BENEFITS, "supply!C2.*no benefit"),
    ],
)
def test_mistakes_name_their_cells(flow, tanks, benefits, words):
    with pytest.raises(InputError, match=words):
        worked({"allocation_flow": flow}, tanks, benefits)
