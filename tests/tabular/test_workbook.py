import io
import random
import zipfile

import pytest

from inptools.tabular.workbook import Exact, new_workbook, write_rows

CELLS = [
    "",
    "",
    "J1",
    "a & <b>",
    " led",
    "ended\n",
    "\x01\r\uffff",
    "_x0041_",
    "=1+1",
    "Ø ½ 水",
    "1",
    1,
    0.1 + 0.2,
    -1e-30,
]


def cell_by_cell(page, columns, styles):
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for position, cell in enumerate(cells):
            if not isinstance(cell, str):
                page.write_number(row, position, Exact(cell))
            elif cell:
                page.write_string(row, position, cell)


def sheet_xml(path, fill, columns):
    with new_workbook(path) as book:
        page, style = book.add_worksheet(), book.add_format({"align": "center"})
        page.set_column(0, len(columns) - 1, 12, style)
        page.write_row(0, 0, ["header"] * len(columns))
        fill(page, columns, [style] * len(columns))
    return zipfile.ZipFile(io.BytesIO(path.read_bytes())).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(("height", "width", "blank_rows"), [(0, 2, 0), (0, 2, 3), (1, 3, 0), (9, 30, 2), (2100, 2, 0)])
def test_the_sheet_is_the_one_that_xlsxwriter_makes_itself(tmp_path, height, width, blank_rows):
    choose = random.Random(height).choices
    columns = [choose(CELLS, k=height) + [""] * blank_rows for _ in range(width)]
    assert sheet_xml(tmp_path / "a.xlsx", write_rows, columns) == sheet_xml(tmp_path / "b.xlsx", cell_by_cell, columns)
