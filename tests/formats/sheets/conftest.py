import csv
from pathlib import Path

import openpyxl
import pytest

import inptools

SMALL = {
    "reservoirs": "ID,Head (m),X,Y\nR,50,0,0",
    "junctions": "ID,Elevation (m),Demand (L/s),X,Y\nA,10,2,300,400\nB,12,1,300,500",
    "pipes": "ID,From,To,Length (m),Diameter (mm),Roughness\nP1,R,A,500,100,130\nP2,A,B,100,80,130",
}


@pytest.fixture
def read(tmp_path):
    """Read a small folder of CSV files, with these tables added or replaced. Errors are left in `diagnostics`."""

    def read(**tables):
        for name, text in (SMALL | tables).items():
            (tmp_path / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return inptools.read(tmp_path, strict=False)

    return read


@pytest.fixture
def problems(read):
    """The errors and warnings of such a folder, each like `pipes C3 bad-number`."""

    def problems(**tables):
        found = [d for d in read(**tables).diagnostics if d.severity != "note"]
        return [f"{Path(d.file).stem} {d.cell} {d.code}" for d in found]

    return problems


def _typed(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.fixture(params=["csv", "xlsx"])
def sheets(request, tmp_path):
    """Read sheets that are typed as CSV, from a folder or from a workbook. `merged` ranges are in the first."""

    def sheets(text, columns=None, merged=(), **others):
        texts, book = {"Model": text} | others, openpyxl.Workbook()
        book.remove(book.active)
        for name, lines in texts.items():
            (tmp_path / f"{name}.csv").write_text(lines, encoding="utf-8")
            sheet = book.create_sheet(name)
            for row in csv.reader(lines.splitlines()):
                sheet.append(list(map(_typed, row)))
        if request.param == "csv":
            return inptools.read(tmp_path, strict=False, columns=columns)
        for cells in merged:
            book["Model"].merge_cells(cells)
        book.save(tmp_path / "model.xlsx")
        return inptools.read(tmp_path / "model.xlsx", strict=False, columns=columns)

    return sheets
