from functools import cache

import numpy as np
import pandas as pd
import pytest

import inptools
from inptools.diagnostics import InputError
from inptools.formats.results.table_claims import read_table
from inptools.studies.validate.validation import validate
from tests.support import MODELS, packaged, shared

TOWN = MODELS / "town.inp"


@cache
def solved(name):
    network = inptools.read(TOWN if name == "town" else packaged(f"{name}.inp"))
    return network, inptools.simulate(network)


def pasted(network, results, hour, gap="\t"):
    time, units = hour * 3600, results.units
    lines = [f"Network Table - Nodes at {hour}:00 Hrs", gap.join(["", "Demand", "Head", "Pressure"])]
    lines.append(gap.join(["Node ID", network.units.flow, units["head"], units["pressure"]]))
    for id in network.node_ids:
        values = (f"{table.loc[time, id]:.2f}" for table in (results.demand, results.head, results.pressure))
        lines.append(gap.join([f"Junc {id}", *values]))
    lines += ["", f"Network Table - Links at {hour}:00 Hrs", gap.join(["", "Flow", "Status"])]
    lines.append(gap.join(["Link ID", network.units.flow, ""]))
    for id in network.link_ids:
        status = ("Closed", "Open", "Active")[int(results.status.loc[time, id])]
        lines.append(gap.join([f"Pipe {id}", f"{results.flow.loc[time, id]:.2f}", status]))
    return "\n".join(lines)


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_table(tmp_path / name, solved("Net1")[0])

    return read


def stated(claims, quantity):
    network = solved("Net1")[0]
    ids = network.link_ids if quantity == "flow" else network.node_ids
    pairs = ((claim.time, zip(ids, getattr(claim, quantity), strict=True)) for claim in claims.claims)
    return {(time, id): value for time, values in pairs for id, value in values if not np.isnan(value)}


@pytest.mark.parametrize("name", ["Net1", "Net3", "town"])
@pytest.mark.parametrize("form", ["tabs", "spaces", "xlsx", "csv", "wide", "pressure", "flow"])
def test_sound_results_agree(name, form, tmp_path):
    network, results = solved(name)
    path, day = tmp_path, slice(0, 6 * 3600)
    if form in ("tabs", "spaces"):
        (path := tmp_path / "pasted.txt").write_text(pasted(network, results, 7, "\t" if form == "tabs" else "   "))
    elif form in ("xlsx", "csv"):
        written = inptools.simulate(network, duration="3h").write(tmp_path / f"out.{form}")
        path = written[0] if form == "xlsx" else tmp_path
    else:
        for quantity in ("head", "flow") if form == "wide" else (form,):
            getattr(results, quantity).loc[day].to_csv(tmp_path / f"{quantity}.csv", float_format="%.2f")
    assert validate(network, results=path).verdict == "agree"


def test_the_published_two_loop_flows_are_rejected():
    network = inptools.read(shared("cases/hardy-cross/two-loop-steel.inp"))
    assert validate(network, results=shared("cases/hardy-cross/two-loop-steel.published.csv")).verdict == "disagree"


@pytest.mark.parametrize(
    "text",
    [
        "No;Pipa;Q awal (l/dt);Debit akhir (l/dt)\n1;11;5;12,5\n;Jumlah;5;12,5",
        "Tubería;Caudal (m3/h)\n11;45,0",
        "Trecho\tVazão\n\t(L/s)\n11\t12.5",
        "| Conduite | Débit (L/s) |\n|---|---|\n| 11 | 12.5 |",
        "from,to,flow (L/s)\n12,11,-12.5",
        "pipe,Q (L/s)\n12-11,-12.5",
        "No,Q (L/s)\n11,12.5",
        "Main,Q (L/s)\n11,12.5\nΣ,12.5",
        "pipe flow (L/s)\n11 12,5",
        "Time Series Table - Link 11\nTime\tFlow\nHours\tLPS\n0:00\t12.5",
        "time,Flow 11 (L/s)\n0,12.5",
        "Flow (L/s)\nlink,0:00\n11,12.5",
        "node,head,,pipe,flow (L/s)\n10,1000.0,,11,12.5",
    ],
)
def test_languages_and_layouts(read, text):
    claims = read(text)
    assert stated(claims, "flow") == {(0, "11"): pytest.approx(198.129, abs=0.001)}
    assert not claims.mismatches


@pytest.mark.parametrize(
    "text",
    [
        "Desa Maju\nChecked flows\n\nPipe,Flow\n,L/s\n10,12.5\n11,12.5\nTotal,25\nSource: survey",
        "Hasil\nNo;Pipa;Debit\n;;(l/dt)\n1;10;12,5\n2;11;12,5\n;Jumlah debit;25",
        "Flow\nTime,10,11\nh,L/s,L/s\n0,12.5,12.5\nTotal,12.5,12.5",
        "Results\nnode,head,,pipe,flow\n,ft,,,L/s\n10,1000,,10,12.5\nMean,1000,,11,12.5\n,,,Total,25",
        "Flows in L/s\n,Flow\n10,12.5\n11,12.5\nTotal,25",
    ],
)
def test_a_title_a_units_row_and_a_total(read, text):
    claims = read(text)
    assert stated(claims, "flow") == pytest.approx({(0, "10"): 198.129, (0, "11"): 198.129}, abs=0.001)
    assert "ignored-row" in [found.code for found in claims.diagnostics]
    assert not claims.mismatches


def test_every_bad_cell_is_reported(read):
    with pytest.raises(InputError) as refused:
        read("Results\nlink,flow,status\n,L/s,\n10,much,open\n11,2 psi,ajar\nTotal,2,")
    found = [(found.code, found.cell) for found in refused.value.diagnostics]
    assert found == [("bad-number", "B4"), ("unknown-unit", "B5"), ("bad-value", "C5")]


def test_a_line_between_rows_gives_their_time_and_other_headers_end_them(read):
    claims = read("link,flow\nTime 6:00\n10,1\nTime:,7:00\n10,2\n\nColour,Price\nblue,5")
    assert stated(claims, "flow") == {(21600, "10"): 1, (25200, "10"): 2}
    assert not claims.mismatches


def test_a_pressure_becomes_a_head(read):
    claims = read("node,pressure (m)\n10,30.48")
    assert stated(claims, "head") == {(0, "10"): pytest.approx(810)}
    assert [found.code for found in claims.diagnostics] == ["assumed-time"]


def test_rounding_is_that_of_the_column(read, tmp_path):
    (claim,) = read("link,flow\n10,1866.18\n11,1234\n12,129.3").claims
    assert claim.flow_rounding[:3] == pytest.approx(0.005)
    pd.DataFrame({"link": [10, 11], "flow": [1900, 1200]}).to_excel(tmp_path / "whole.xlsx", index=False)
    (claim,) = read_table(tmp_path / "whole.xlsx", solved("Net1")[0]).claims
    assert claim.flow_rounding[:2] == pytest.approx(0.5)


@pytest.mark.parametrize("time", ["7", "420", "25200", "7:00", "7 h", "7:00 AM"])
def test_times(read, time):
    assert stated(read(f"time,node,head\n{time},10,1000"), "head") == {(25200, "10"): 1000}


def test_stacked_tables_share_a_title_and_a_gap_ends_neither(read):
    claims = read("At 7:00\nnode,head\n10,1000\n\nlink,flow\n10,5\n\nX,-\n12,4")
    assert stated(claims, "flow") == {(25200, "10"): 5, (25200, "12"): 4}


def test_mismatches(read):
    claims = read("node,head,pressure\n10,1004.35,127.54\n11,985.23,100.00\n122,970.07,117.02")
    assert [element for element, _ in claims.mismatches] == ["122", "11"]
    assert "A4" in claims.mismatches[0][1]
    assert "Did you mean" in claims.mismatches[0][1]


def test_unsigned_flows_get_a_warning(read):
    flow = solved("Net1")[1].flow
    assert "unsigned-flows" in [found.code for found in read(flow.abs().to_csv(), "flow.csv").diagnostics]
    assert "unsigned-flows" not in [found.code for found in read("link,flow\n10,1866.18\n9,1866.18").diagnostics]
    uphill = read("node,head\n2,970.00\n12,970.07\n\nlink,flow\n110,766.18")
    assert "uphill in 110" in uphill.diagnostics[-1].message


@pytest.mark.parametrize(
    ("text", "code", "cell"),
    [
        ("link,flow\nX1,1\nX2,2\n10,3", "other-results", "A2"),
        ("link,flow\n10,1\n10,2", "conflicting-results", "B3"),
        ("link,flow\n10,5,3", "extra-cells", "C2"),
        ("link,flow\n10,much", "bad-number", "B2"),
        ("link,flow (psi)\n10,1", "unknown-unit", "B1"),
        ("link;flow\n10;1.866", "bad-number", "B2"),
        ("time,link,flow\n7.5,10,1", "bad-time", "A2"),
        ("time,flow\n0,1", "missing-column", "B1"),
        ("time,10,11\n0,1,2", "missing-column", None),
    ],
)
def test_mistakes_are_refused_by_cell(read, text, code, cell):
    with pytest.raises(InputError) as refused:
        read(text)
    assert [(found.code, found.cell) for found in refused.value.diagnostics] == [(code, cell)]
