import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest

import inptools
from inptools.diagnostics import InputError
from inptools.reports.views.validation import calibration_report
from inptools.studies.calibration import calibrate
from tests import bare_epanet
from tests.support import SAMPLES, packaged

NET1 = packaged("Net1.inp")


@pytest.fixture
def net():
    return inptools.read(NET1)


@pytest.fixture(scope="module")
def bare():
    return bare_epanet.run(NET1, "head", "pressure", "demand", "flow", "velocity", "quality")


def at(table, id, hours):
    return np.interp(np.array(hours) * 3600, table.index, table[id])


def written(folder, text, name="readings.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def codes(found, severity):
    return [diagnostic.code for diagnostic in found.diagnostics if diagnostic.severity == severity]


def test_statistics_of_the_calibration_file(net, bare):
    readings = {
        "11": ([0, 6.4, 13.5], [119, 124.5, 121]),
        "22": ([2.25, 10, 20], [120, 125.5, 112]),
        "32": ([5, 17.75], [112.5, 104]),
    }
    pairs = [np.array([values, at(bare["pressure"], id, hours)]) for id, (hours, values) in readings.items()]
    expected = [
        [len(o), o.mean(), c.mean(), np.abs(o - c).mean(), np.sqrt(np.mean((o - c) ** 2)), np.corrcoef(o, c)[0, 1]]
        for o, c in [*pairs, np.hstack(pairs)]
    ]
    expected[-1][-1] = np.corrcoef(np.array([pair.mean(axis=1) for pair in pairs]).T)[0, 1]
    found = calibrate(net, SAMPLES / "observed-1.dat")
    assert list(found.table["location"]) == ["11", "22", "32", "Network"]
    np.testing.assert_allclose(found.table.iloc[:, 2:8].to_numpy(float), expected, atol=1e-6)
    assert found.reliable and not codes(found, "warning")
    assert "pressure (psi)" in next(calibration_report(found)).title


@pytest.mark.parametrize("quantity", ["pressure", "head", "demand", "quality", "flow", "velocity", "tank level"])
def test_each_quantity(net, bare, quantity):
    hours, id = [0, 3.3, 12.7, 24], "2" if quantity == "tank level" else "12"
    found = calibrate(net, pd.DataFrame({"location": id, "time": hours, "value": 1.0}), quantity=quantity)
    truth = bare["head"] - 850 if quantity == "tank level" else bare[quantity]
    np.testing.assert_allclose(found.points["computed"], at(truth, id, hours), atol=1e-4)


def test_wide_indonesian_sheet_with_units(net):
    points = calibrate(net, SAMPLES / "observed-1.csv").points
    assert list(points["quantity"]) == ["pressure"] * 2 + ["level"] * 3 + ["flow"] * 2
    assert list(points["time"] / 3600) == [0, 6.5, 0, 6.5, 13.5, 0, 13.5]
    np.testing.assert_allclose(points["observed"][[0, 2, 5]], [8.2 * 14.5038, 36.5 / 0.3048, 118 * 15.8503], rtol=1e-4)


@pytest.mark.parametrize(
    ("header", "cells", "hours"),
    [
        ("Clock", ["06:00", "11:30 PM", "01:00", "06:00"], [0, 17.5, 19, 24]),
        ("Time", ["00:00", "07:00"], [18, 1]),
        ("Jam", ["07.30", "13.15"], [1.5, 7.25]),
        ("Elapsed", ["0:30", "7:00"], [0.5, 7]),
        ("Time (min)", ["30", "90"], [0.5, 1.5]),
        ("Hours", ["2", "7.5"], [2, 7.5]),
        ("Tanggal,Jam", ["14/3/2025,07.30", "14/3/2025,13.15"], [1.5, 7.25]),
        ("Time", ["45730.5", "45731.125"], [6, 21]),
        ("Waktu", ["31 Mei 2025 07:00", "1-Jun-25 02:00"], [1, 20]),
        ("Timestamp", ["2025-03-14 07:00", "2025-03-15T02:30:00"], [1, 20.5]),
        ("Waktu", ["3/4/2025 07.00", "4/4/2025 02.00"], [1, 20]),
        ("Date", ["3/4/2025 7:00", "3/5/2025 2:00 AM"], [1, 20]),
        ("Tanggal,Jam", ["14/3/2025,07:00", ",09:00", "15/3/2025,01:00"], [1, 3, 19]),
    ],
)
def test_times_against_the_start_clock(net, tmp_path, header, cells, hours):
    net.times.start_clock = 6 * 3600
    path = written(tmp_path, f"Lokasi,{header},Tekanan\n" + "".join(f"11,{cell},100\n" for cell in cells))
    assert list(calibrate(net, path).points["time"] / 3600) == hours


def test_workbook_with_a_sheet_for_each_quantity(net, tmp_path):
    book = openpyxl.Workbook()
    for name, time in (("Pressure", dt.time(6, 30)), ("Debit", dt.datetime(2025, 3, 14, 8))):
        sheet = book.create_sheet(name)
        sheet.append(["Time", 11, 12, "Remarks"])
        sheet.append([time, 100, None, "rain"])
    book.save(tmp_path / "survey.xlsx")
    points = calibrate(net, tmp_path / "survey.xlsx").points
    assert points.iloc[:, :3].to_numpy().tolist() == [["pressure", "11", 23400], ["flow", "11", 28800]]


def test_a_unit_in_the_title_counts(net, tmp_path):
    found = calibrate(net, written(tmp_path, "Satuan: bar\nLokasi,Waktu,Tekanan\n11,1,8\n"))
    assert found.points["observed"][0] == pytest.approx(8 * 14.5038, rel=1e-4)


def test_dotted_times_that_a_workbook_made_numbers_of(net):
    found = calibrate(net, pd.DataFrame({"Lokasi": "11", "Jam": [7.3, 13.15], "Tekanan": 100}))
    assert list(found.points["time"] / 3600) == [7.5, 13.25]
    assert codes(found, "warning") == ["assumed-time"]


def test_guesses_and_omissions_are_warned_of(net, tmp_path):
    found = calibrate(net, written(tmp_path, "32 1 100\n 30 100\n111 2 -400\n", "a.dat"))
    assert found.points[["quantity", "location"]].to_numpy().tolist() == [["pressure", "32"], ["flow", "111"]]
    assert codes(found, "warning") == ["assumed-quantity", "assumed-quantity", "outside-run", "opposite-flow"]


@pytest.mark.parametrize(
    ("name", "text", "code", "said"),
    [
        ("a.dat", "11 1 100", "unknown-quantity", "line 1"),
        ("flow.dat", "10 1 5\n1111 1 100", "unknown-reference", 'line 2: error: the model has no link "1111". Did you'),
        ("a.dat", "32 1 5\n noon 100", "bad-time", "line 2"),
        ("a.dat", "32 1 high", "bad-number", "high"),
        ("a.dat", "1 5", "bad-row", "line 1"),
        ("a.dat", "32 99 5", "outside-run", "24:00"),
        ("a.dat", "", "no-readings", "a.dat"),
        ("a.csv", "Time,322\n1,5", "unknown-reference", "B1"),
        ("a.csv", "Node,Time,Pressure (L/s)\n11,1,5", "unknown-unit", "L/s"),
        ("a.csv", "Node,Time,Level\n11,1,5", "unknown-reference", "not a tank"),
        ("a.csv", "Node,Time,Pressure,Model pressure\n11,1,5,6", "duplicate-column", "D1"),
        ("a.csv", "Time,Node,Pressure,Pipe,Flow\n1,11,5,12,6", "duplicate-column", "D1"),
        ("a.csv", "Node,Pressure\n11,5", "missing-column", "Time"),
    ],
)
def test_bad_input(net, tmp_path, name, text, code, said):
    with pytest.raises(InputError) as raised:
        calibrate(net, written(tmp_path, text, name))
    assert codes(raised.value, "error") == [code]
    assert said in str(raised.value)


@pytest.mark.parametrize("unbalanced", ["STOP", "CONTINUE"])
def test_a_run_that_does_not_balance_is_plain(net, unbalanced):
    net.options.trials, net.options.unbalanced, net.options.extra_trials = 1, unbalanced, 0
    assert calibrate(net, SAMPLES / "observed-1.dat").reliable
    found = calibrate(net, SAMPLES / "observed-1.dat", correct=False)
    assert not found.reliable and next(calibration_report(found)).text.startswith("UNRELIABLE")
    assert ("halted" in codes(found, "error")) == (unbalanced == "STOP")
    assert any("balance" in diagnostic.message for diagnostic in found.diagnostics)
