"""Files that the three bare libraries write, read back and validated."""

import contextlib
import re

import numpy as np
import pytest

import inptools
from inptools.diagnostics import InputError
from inptools.formats.results import read_claims
from inptools.studies.validate.validation import validate
from tests import bare_epanet
from tests.support import MODELS, packaged, shared

TOWN = MODELS / "town.inp"
NET1, NET3 = packaged("Net1.inp"), packaged("Net3.inp")
TABLES = "[REPORT]\nNODES ALL\nLINKS ALL\n"
VERSIONS = ["2.0", "2.2", "2.3"]
VALVES = """[JUNCTIONS]
a_junction_with_a_long_name 10 5
B 10 5
C 5 5
D 5 5
[RESERVOIRS]
R 80
[PIPES]
a_pipe_with_a_long_name R a_junction_with_a_long_name 500 200 120
P B C 500 150 120
[VALVES]
V a_junction_with_a_long_name B 150 PRV 30
W C D 100 PRV 10
[STATUS]
W OPEN
[OPTIONS]
UNITS LPS
"""


def run(folder, model, added=TABLES, version="2.3"):
    """The model with lines added, and the output and report that the library makes of it."""
    text = model if isinstance(model, str) else model.read_text()
    (folder / "m.inp").write_text(text.replace("[END]", "") + f"\n{added}\n[END]\n")
    with contextlib.chdir(folder):
        bare_epanet.library(version).ENepanet(b"m.inp", b"m.rpt", b"m.out", None)
    return inptools.read(folder / "m.inp"), folder / "m.out", folder / "m.rpt"


def refused(path, net):
    with pytest.raises(InputError) as raised:
        list(read_claims(path, net).claims)
    return raised.value.diagnostics[0]


def full_report(path, net):
    """The layout of the Windows program's Report > Full, filled from the bare library."""
    bare = bare_epanet.run(path, "demand", "head", "pressure", "flow", "velocity", "status")
    flow, length, small, pressure = net.units.flow, *map(net.units.label, ("length", "diameter", "pressure"))
    lines = ["*      E P A N E T      *", "*      Version 2.2      *", ""]

    def row(ids, *cells):
        return ids + "".join(f"{cell:>10}" if isinstance(cell, str) else f"{cell:10.2f}" for cell in cells)

    def table(title, names, units, rows):
        for first in range(0, len(rows), 45):
            lines.extend([title + " (continued)" * bool(first), "-" * 70, names, units, "-" * 70])
            lines.extend([*rows[first : first + 45], "", "\f", "Page 2", ""])

    ends = [
        row(f"{id:15}{link.from_node:15}{link.to_node:15}", link.get("length", "#N/A"), link.get("diameter", "#N/A"))
        for links in (net.pipes, net.pumps, net.valves)
        for id, link in links.iterrows()
    ]
    names = row(f"{'Link':15}{'Start':15}{'End':15}", "Length", "Diameter")
    table("Link - Node Table:", names, row(f"{'ID':15}{'Node':15}{'Node':15}", length, small), ends)
    for time in range(0, net.times.duration + 1, net.times.report_step):
        at = {name: values.loc[time] for name, values in bare.tables.items()}
        when = f"Results at {time // 3600}:{time // 60 % 60:02} Hrs:"
        nodes = [row(f"{id:16}", at["demand"][id], at["head"][id], at["pressure"][id], 0) for id in net.node_ids]
        names = row(f"{'Node':16}", "Demand", "Head", "Pressure", "Quality")
        table(f"Node {when}", names, row(f"{'ID':16}", flow, length, pressure), nodes)
        state = {id: "Open" if at["status"][id] else "Closed" for id in net.link_ids}
        links = [row(f"{id:16}", at["flow"][id], at["velocity"][id], 0, state[id]) for id in net.link_ids]
        names = row(f"{'Link':16}", "Flow", "Velocity", "Unit Headloss", "Status")
        table(f"Link {when}", names, row(f"{'ID':16}", flow, "fps", "ft/Kft"), links)
    path.with_suffix(".txt").write_bytes("".join(f"  {line}\r\n" for line in lines).encode())
    return path.with_suffix(".txt")


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("model", [NET1, NET3, TOWN, VALVES], ids=["Net1", "Net3", "town", "valves"])
def test_sound_files_agree(tmp_path, model, version):
    net, *files = run(tmp_path, model, TABLES + "[TIMES]\nDURATION 24\n", version)
    assert [validate(net, results=path).verdict for path in files] == ["agree", "agree"]


@pytest.mark.parametrize("model", [NET1, NET3, TOWN], ids=["Net1", "Net3", "town"])
def test_full_report_agrees_and_records_the_pipes(tmp_path, model):
    net, _, _ = run(tmp_path, model, "[TIMES]\nDURATION 24\n")
    path = full_report(tmp_path / "m.inp", net)
    assert validate(net, results=path).verdict == "agree"
    pipe = net.pipes.index[1]
    net.pipes.loc[pipe, "diameter"] += 2
    assert [element for element, _ in read_claims(path, net).mismatches] == [pipe]


@pytest.mark.parametrize(
    "fields",
    [
        "PAGE 14\nSTATE YES\nSETTING YES\nELEVATION YES\nLENGTH YES\nDIAMETER YES\nF-FACTOR YES",
        "HEAD NO\nDEMAND NO",
        "HEAD PRECISION 6\nFLOW PRECISION 6",
        "HEAD PRECISION 7\nDEMAND PRECISION 7\nPRESSURE PRECISION 7",
        "HEAD PRECISION 0\nFLOW PRECISION 0",
    ],
)
def test_values_are_within_their_rounding_of_the_library(tmp_path, fields):
    net, *files = run(tmp_path, NET1, TABLES + fields)
    bare = bare_epanet.run(tmp_path / "m.inp", "head", "flow")
    for path in files:
        read = read_claims(path, net)
        claims = list(read.claims)
        warnings = ["coarse-results"] if path.suffix == ".rpt" and "PRECISION 0" in fields else []
        assert (len(claims), read.mismatches, [found.code for found in read.diagnostics]) == (25, [], warnings)
        for claim in claims:
            assert np.all(abs(claim.head - bare["head"].loc[claim.time, net.node_ids]) <= claim.head_rounding)
            assert np.all(abs(claim.flow - bare["flow"].loc[claim.time, net.link_ids]) <= claim.flow_rounding + 1e-9)
        assert validate(net, results=path).verdict == "agree"


@pytest.mark.parametrize("version", VERSIONS)
def test_metres_of_a_heavy_fluid_become_the_right_heads(tmp_path, version):
    net, out, report = run(tmp_path, VALVES, TABLES + "HEAD NO\n[OPTIONS]\nSPECIFIC GRAVITY 1.2", version)
    (exact,), (printed,) = (read_claims(path, net).claims for path in (out, report))
    assert printed.head == pytest.approx(exact.head, abs=0.006)
    assert exact.setting == pytest.approx([30, np.nan], nan_ok=True)


@pytest.mark.parametrize("units", ["CFS", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS"])
def test_other_units_are_converted(tmp_path, units):
    net = inptools.read(NET1)
    inptools.read(NET1).to_units(units).write(tmp_path / "other.inp")
    for path in run(tmp_path, tmp_path / "other.inp")[1:]:
        read = read_claims(path, net)
        first = next(iter(read.claims))
        # A report's two decimals of a cubic metre a second are 10 L/s.
        coarse = ["coarse-results"] if (units, path.suffix) == ("CMS", ".rpt") else []
        assert ([note.code for note in read.diagnostics], read.mismatches) == ([*coarse, "converted-results"], [])
        assert abs(first.flow[0] - 1866.18) < first.flow_rounding[0] + 0.05


def test_an_older_model_is_named_and_another_refused(tmp_path):
    net, out, report = run(tmp_path, NET1)
    assert {refused(path, inptools.read(TOWN)).code for path in (out, report)} == {"other-results"}
    assert refused(out, inptools.read(NET3)).code == "other-results"
    net.pipes.loc["11", ["from_node", "to_node"]] = ["12", "11"]
    net.pipes.loc["12", "length"] += 1
    net.pipes.index = net.pipes.rename(index={"122": "new"}).index
    net.junctions.loc["32", "elevation"] += 1
    net.tanks.loc["2", "diameter"] += 1
    assert [element for element, _ in read_claims(out, net).mismatches] == ["122", "new", "11", "32", "12", "2"]
    assert [element for element, _ in read_claims(report, net).mismatches] == ["122", "32"]
    assert {validate(net, results=path).verdict for path in (out, report)} == {"disagree"}


@pytest.mark.parametrize("version", VERSIONS)
def test_periods_that_stand_in_for_other_times(tmp_path, version):
    net, *files = run(tmp_path, NET1, TABLES + "[TIMES]\nDURATION 6\nREPORT START 0:20", version)
    for path in files:
        assert [claim.time for claim in read_claims(path, net).claims] == list(range(3600, 21601, 3600))
        assert validate(net, results=path).verdict == "agree"


@pytest.mark.parametrize("version", VERSIONS)
def test_unbalanced_runs_are_unreliable(tmp_path, version):
    net, *files = run(tmp_path, NET1, TABLES + "[OPTIONS]\nTRIALS 1\nUNBALANCED STOP", version)
    assert [read_claims(path, net).reliable for path in files] == [False, False]


def test_files_without_solutions_say_what_to_do(tmp_path):
    net, *files = run(tmp_path, NET1, TABLES + "[TIMES]\nSTATISTIC AVERAGE")
    assert {refused(path, net).code for path in files} == {"statistic-results"}
    assert "NODES ALL" in refused(run(tmp_path, NET1, "")[2], net).message
    assert refused(tmp_path / "none.out", net).code == "file-not-found"


def test_damaged_files_are_refused(tmp_path):
    net, out, report = run(tmp_path, NET1)
    whole = out.read_bytes()
    noise = whole[:-3000] + b"\x7f" * 2000 + whole[-1000:]
    for content in (whole[:4], whole[:70], whole[:-1], whole[:900] + whole[904:], noise):
        out.write_bytes(content)
        assert refused(out, net).code == "bad-results"
    text = report.read_text()
    at = text.index("1004.35")
    for changed in (text.replace("1004.35", "10o4.35"), text[: at + 5]):
        report.write_text(changed)
        assert refused(report, net).line == text.count("\n", 0, at) + 1


def test_ids_cut_to_their_column(tmp_path):
    net, _, report = run(tmp_path, VALVES)
    report.write_text(re.sub(r"(a_\w{13})\w+", r"\1", report.read_text()))
    read = read_claims(report, net)
    assert not read.mismatches
    assert not np.isnan(read.claims[0].head).any()


@pytest.mark.parametrize(("flow", "is_coarse"), [("0", True), ("0.12", True), ("0.118", False)])
def test_rounding_that_could_hide_a_fault_is_warned_of(tmp_path, flow, is_coarse):
    (tmp_path / "flows.csv").write_text(f"link,flow (m3/s)\n10,{flow}\n")
    found = validate(inptools.read(NET1), results=tmp_path / "flows.csv").diagnostics
    assert ("coarse-results" in [diagnostic.code for diagnostic in found]) == is_coarse


def test_results_are_read_as_the_user_left_them():
    net = inptools.read(NET1)
    results = inptools.simulate(net)
    results.flow = results.flow.iloc[:, ::-1].copy()
    assert validate(net, results=results).verdict == "agree"
    results.head.loc[3600, "22"] += 2
    assert validate(net, results=results).verdict == "disagree"


def test_the_columns_that_are_not_checked_are_listed(tmp_path):
    net, output, report = run(tmp_path, NET1)
    assert {"velocity", "head loss", "quality", "energy usage"} <= set(read_claims(output, net).unchecked)
    assert read_claims(report, net).unchecked == ["pressure", "chlorine", "velocity", "headloss"]


@pytest.mark.parametrize(
    ("case", "cause"), [("full-tank-gravity", "full_tank"), ("pattern-start", "pattern_start"), ("psv", "sole_valve")]
)
def test_files_of_a_faulty_run_have_its_cause_named(tmp_path, case, cause):
    net, *files = run(tmp_path, shared(f"cases/runs/{case}.inp"))
    for file in files:
        result = validate(net, results=file)
        assert (result.verdict, result.findings["cause"].tolist()) == ("disagree", [cause])
