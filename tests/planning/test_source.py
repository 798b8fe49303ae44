"""The source and balance steps: what they hand on, what they refuse, and that their working can be followed."""

import json
import math
import runpy

import numpy as np
import pandas as pd
import pytest

from inptools import InputError
from inptools.messages import Words, tr
from inptools.planning.scheme.forms import Figure
from inptools.planning.scheme.steps import balance_step, source_step
from inptools.planning.scheme.working import Line, Skipped, Working
from tests.planning.forms import english_in, inputs_of
from tests.support import MODELS, untranslated

EXAMPLE = runpy.run_path(str(MODELS / "village_plan" / "source.py"))
RAIN, CLIMATE = EXAMPLE["TABLES"]["rain"], EXAMPLE["TABLES"]["climate"]
HALVES = [row | {"half": h, "rain": row["rain"] / 2, "rain_days": row["rain_days"] / 2} for row in RAIN for h in (1, 2)]
FLOWS = [{"year": 2011 + y, "month": m, "flow": 10 * m + y} for y in range(9) for m in range(1, 13)]
BUCKET = {"method": "bucket", "volume": 20, "time": 10}


def worked(settings=None, done=None, step=source_step, **tables):
    work = step.run(inputs_of(settings, tables, [source_step.FORM, balance_step.FORM]), done or {})
    json.dumps(work.record, allow_nan=False)
    assert [text for found in work.diagnostics for text in untranslated(found.message, Words("id"))] == []
    return work


def example(settings=None, **tables):
    return worked(EXAMPLE["SETTINGS"] | (settings or {}), **EXAMPLE["TABLES"] | tables)


def balanced(flows, demands, **settings):
    by_year = pd.DataFrame({"max_day": demands, "average": np.divide(demands, 2)}, range(2030, 2030 + len(demands)))
    design = {key: Figure(tr("Demand"), by_year[key].iloc[-1], "L/s", line="demand.1") for key in by_year}
    done = {"source": flows, "demand": Working("demand", handed=design | {"by_year": by_year})}
    return worked(settings, done, balance_step)


def codes(work):
    return [found.code for found in work.diagnostics]


@pytest.mark.parametrize("change", [{}, {"storm_factor": 0.1, "storm_threshold": 900, "station_elevation": None}])
@pytest.mark.parametrize("rain", [RAIN, HALVES], ids=["months", "halves"])
def test_every_line_follows_from_its_terms_and_reads_in_indonesian(rain, change):
    first = example(change, rain=rain)
    parts = first.parts + balanced(first, [3, 9]).parts
    functions = {"sqrt": math.sqrt, "exp": math.exp}
    signs = str.maketrans({"×": "*", "−": "-", "^": "**", "√": "sqrt"})
    lines = [part for part in parts if isinstance(part, Line) and "{" in part.formula]
    assert len(lines) > 25
    for line in lines:
        text = line.formula.format(**{name: f"({term.value})" for name, term in line.terms.items()})
        assert eval(text.translate(signs), functions) == pytest.approx(line.result.value), line.symbol
        assert all(term.line or term.place or term.origin for term in line.terms.values())
    assert [text for part in parts for text in english_in(part)] == []


def test_half_months_give_about_what_months_give():
    months, halves = example(), example(rain=HALVES)
    assert halves.record["mock"]["runoff"] == pytest.approx(months.record["mock"]["runoff"], rel=0.01)
    by_half = pd.DataFrame(halves.record["by_period"]).groupby("month")["flow"].min() - halves.record["reserved"]
    assert list(halves.handed["by_month"]) == pytest.approx(list(by_half))
    assert halves.handed["dependable"].value == pytest.approx(months.handed["dependable"].value, rel=0.15)


def test_a_flow_record_is_ranked_by_month_and_the_driest_governs():
    work = worked({"reserved_flow": 2}, flow_record=FLOWS)
    assert work.handed["by_month"].to_dict() == pytest.approx({m: 10 * m + 1 - 2 for m in range(1, 13)})
    assert work.handed["dependable"].value == pytest.approx(9)
    assert work.record["over_the_year"] == pytest.approx(np.quantile([r["flow"] for r in FLOWS], 0.2, method="weibull"))
    assert codes(work) == ["short-record"]
    assert "record-gap" in codes(worked(flow_record=FLOWS[:20] + FLOWS[22:]))


def test_gaugings_add_the_lowest_of_each_source():
    rows = [BUCKET | {"source": "East"}, BUCKET | {"source": "east ", "time": 20}, BUCKET | {"source": "West"}]
    work = worked(gaugings=rows)
    assert (work.handed["dependable"].value, codes(work)) == (3, ["short-record"])


def test_doubts_about_the_model_are_said():
    assert codes(example()) == []
    low = example(gaugings=[BUCKET])
    assert (codes(low), low.standing) == (["conflicting-values"], "findings")
    assert codes(example(gaugings=[])) == ["not-checked"]
    assert codes(example({"source_basis": "rain record"}, gaugings=[], flow_record=FLOWS)) == []
    assert "record-gap" in codes(example(rain=[row | {"rain": 0} if row["year"] == 2015 else row for row in RAIN]))
    assert "no-effect" in codes(example(rain=[]))


def test_rain_days_may_have_a_sheet_of_their_own():
    days = [{key: row[key] for key in ("year", "month", "rain_days")} for row in RAIN]
    assert example(rain=[row | {"rain_days": None} for row in RAIN], rain_days=days).record == example().record


def test_indonesias_seasonal_corrections_are_not_the_default_elsewhere():
    assert example({"latitude": 40}).record == example({"latitude": 40, "penman_corrections": "none"}).record
    assert example().record != example({"penman_corrections": "none"}).record


@pytest.mark.parametrize(
    ("settings", "tables", "said"),
    [
        ({}, {"rain": RAIN[:14] + RAIN[15:]}, "Rain record!D16: error: the rain record lacks 2014-03"),
        ({}, {"rain": HALVES[:3] + HALVES[4:]}, "lacks 2013-02 II"),
        ({}, {"rain": [RAIN[0] | {"rain": None}, *RAIN[1:]]}, "Rain record!D2"),
        ({}, {"rain": [RAIN[0] | {"rain_days": None}, *RAIN[1:]]}, "Rain record!E2"),
        ({}, {"rain": [RAIN[0] | {"rain": 9999}, *RAIN[1:]]}, "Rain record!D2.*no reading"),
        ({}, {"rain": HALVES[:2] + RAIN[1:]}, "Rain record!C4"),
        ({}, {"rain": RAIN[:47]}, "Q80 needs 4 years of each month, and December has 3"),
        ({"dependable_probability": 0.95}, {}, "Q95 needs 19 years"),
        ({"recession": None}, {}, "Settings!B.*Groundwater recession factor"),
        ({"latitude": None}, {}, "Latitude"),
        ({"catchment_elevation": None}, {}, "the catchment needs one too"),
        ({}, {"climate": CLIMATE[:11]}, "lacks December"),
        ({}, {"climate": []}, "Potential evapotranspiration"),
        ({}, {"rain": [], "gaugings": []}, "rain record is empty"),
        ({"source_basis": "flow record"}, {}, "nothing is filled in there"),
        ({}, {"gaugings": [BUCKET | {"time": None}]}, "Gaugings!D2"),
        ({}, {"gaugings": [BUCKET | {"time": 0}]}, "Gaugings!B2.*above 0"),
        ({}, {"gaugings": [BUCKET | {"source": "East"}, BUCKET]}, "Gaugings!A3"),
    ],
)
def test_what_is_half_filled_is_refused_by_cell(settings, tables, said):
    with pytest.raises(InputError, match=said):
        example(settings, **tables)


def test_empty_sheets_are_skipped():
    for step in (source_step, balance_step):
        with pytest.raises(Skipped):
            worked(step=step)


def test_the_first_deficit_is_found_in_the_driest_month():
    flows = worked(flow_record=FLOWS)
    short = balanced(flows, [8, 11, 12, 22])
    assert (short.handed["first_deficit_year"], short.standing) == (2032, "findings")
    assert short.record["by_year"]["2033"][:3] == pytest.approx([-11, -1, 9])
    assert (short.record["water_use_index"], short.record["water_use_class"]) == (2, "severely critical")
    enough = balanced(flows, [8, 20], balance_against="average day")
    assert (enough.handed["first_deficit_year"], enough.standing) == (None, "sound")


def test_the_balance_runs_alone_and_on_a_dry_source():
    work = worked({"balance_demand": 2}, {"source": worked({"source_flow": 0})}, balance_step)
    assert (work.record["surplus"], work.record["water_use_index"], work.standing) == (-2, None, "findings")
