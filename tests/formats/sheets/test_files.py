"""Kinds of file, what their cells hide, and those that are too large or not what they claim."""

import zipfile

import openpyxl
import pytest
import xlsxwriter

import inptools
from inptools import limits
from inptools.tabular.cells import Broken, as_text
from inptools.tabular.grids import load_grids
from tests.support import SAMPLES

# A synthetic workbook, as LibreOffice saves it in each format.
SAVED = [SAMPLES / f"cells.{suffix}" for suffix in ("xlsx", "xls", "ods")]
STACKED = "Reservoirs\nID,Head\nR,50\n\nJunctions\nID,Elevation\nA,10\n\nPipes\nID,From,To,Length,Diameter,Roughness\n"
STACKED += "P,R,A,5,80,130\n"


def refused(path):
    with pytest.raises(inptools.InputError) as raised:
        inptools.read(path)
    [error] = [d for d in raised.value.diagnostics if d.severity == "error"]
    return error


def rewritten(source, target, part, old, new):
    with zipfile.ZipFile(source) as original, zipfile.ZipFile(target, "w") as copy:
        assert old in original.read(part)
        for name in original.namelist():
            copy.writestr(name, original.read(name).replace(old, new, 1) if name == part else original.read(name))
    return target


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_every_format_gives_what_the_sheet_shows(path):
    network = inptools.read(path, strict=False)
    assert network.junctions["elevation"].to_dict() == {"007": 10.5, "J-08": 12, "9": 11}
    assert network.junctions.loc["J-08", "demand"] == 1.5
    assert network.pipes["diameter"].tolist() == [100, 100, 38.1]
    assert (network.energy.efficiency, network.times.duration, network.times.hydraulic_step) == (70, 172800, 900)
    places = {(d.code, d.sheet, d.cell) for d in network.diagnostics}
    assert {("hidden-rows", "Junctions", "A3"), ("hidden-sheet", "Options", None)} <= places
    assert {("hidden-columns", "Pipes", "F1"), ("stray-cell", "Pipes", "IV65000")} <= places
    errors = {f"{d.sheet}!{d.cell}": d.message for d in network.diagnostics if d.severity == "error"}
    assert errors.keys() == {"Junctions!C4", "Pipes!D4"}
    assert "#DIV/0!" in errors["Junctions!C4"]
    assert "date 2024-03-04" in errors["Pipes!D4"]


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_a_workbook_is_known_by_its_content(tmp_path, path):
    (tmp_path / "model.csv").write_bytes(path.read_bytes())
    assert len(inptools.read(tmp_path / "model.csv", strict=False).pipes) == 3


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.suffix)
def test_half_a_workbook_is_refused(tmp_path, path):
    (tmp_path / path.name).write_bytes(path.read_bytes()[:3000])
    assert "damaged" in refused(tmp_path / path.name).message


def test_text_that_is_named_as_a_workbook(tmp_path):
    (tmp_path / "model.xls").write_text(STACKED.replace(",", "\t"))
    assert "read-as-text" in [d.code for d in inptools.read(tmp_path / "model.xls").diagnostics]


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.xlsx", b"%PDF-1.7", "PDF"),
        ("a.xls", b"<html><table>", "HTML"),
        ("a.xls", b'<?xml version="1.0"?><Workbook>', "XML"),
        ("a.csv", b"[JUNCTIONS]\n;ID  Elev\n1 2", ".inp"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("~$a.xlsx", b"\x05owner", "lock file"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    assert said in refused(tmp_path / name).message


def test_a_folder_may_hold_text_tables_notes_and_lock_files(read, tmp_path):
    (tmp_path / "tanks.txt").write_text(
        "ID\tElevation\tInitial depth\tLeast depth\tGreatest depth\tDiameter\nT\t40\t1\t0\t3\t5"
    )
    (tmp_path / "notes.txt").write_text("Surveyed in May, by level.\nCheck the pipes.\n")
    (tmp_path / "~$pipes.csv").write_bytes(b"\0\1")
    network = read()
    assert network.tanks.index.tolist() == ["T"]
    assert [d.file for d in network.diagnostics if d.code == "ignored-file"] == [str(tmp_path / "notes.txt")]


def test_a_zero_that_stands_for_an_uncalculated_formula(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet().write_row(0, 0, [0, "=1+1"])
    [grid] = load_grids(tmp_path / "a.xlsx", [])
    assert (as_text(grid.cell(0, 0)), type(grid.cell(0, 1))) == ("0", Broken)


def far_cells(path, cells):
    book = openpyxl.Workbook()
    for line in STACKED.splitlines():
        book.active.append(line.split(","))
    for cell in cells:
        book.active[cell] = "x"
    book.save(path / "far.xlsx")
    return path / "far.xlsx"


@pytest.mark.parametrize("cell", ["XFD1048576", "A1048576", "XFD1"])
def test_a_stray_cell_is_left_out(tmp_path, cell):
    network = inptools.read(far_cells(tmp_path, [cell]))
    assert [(d.code, d.cell) for d in network.diagnostics if d.severity == "warning"] == [("stray-cell", cell)]


def test_many_far_cells_are_refused(tmp_path):
    error = refused(far_cells(tmp_path, [f"XFD{1048576 - row}" for row in range(30)]))
    assert (error.code, error.cell) == ("too-large", "XFD1048576")


def test_a_run_of_filled_cells_is_refused_before_it_is_expanded(tmp_path):
    run = b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float"'
    run += b' office:value="1" table:number-columns-repeated="16384"/></table:table-row></table:table>'
    assert refused(rewritten(SAVED[2], tmp_path / "a.ods", "content.xml", b"</table:table>", run)).code == "too-large"


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1000)
    monkeypatch.setattr(limits, "SHEET_CELLS", 10)
    (tmp_path / "a.csv").write_text(STACKED)
    assert refused(SAVED[0]).code == refused(tmp_path / "a.csv").code == "too-large"
