import io
import random
import zipfile

import openpyxl
import pytest

from inptools.tabular.workbook import Calculated, Link, writing_workbook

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


def sheet_xml(path, fill):
    with writing_workbook(path) as book:
        sheet = book.add_sheet("Cells")
        sheet.set_column(0, 12, "centre", last=40)
        sheet.put(0, 0, "header")
        fill(sheet)
    return zipfile.ZipFile(io.BytesIO(path.read_bytes())).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(("height", "width", "blank_rows"), [(0, 2, 0), (0, 2, 3), (1, 3, 0), (9, 30, 2), (2100, 2, 0)])
def test_the_sheet_is_the_one_that_xlsxwriter_makes_itself(tmp_path, height, width, blank_rows):
    choose = random.Random(height).choices
    columns = [choose(CELLS, k=height) + [""] * blank_rows for _ in range(width)]
    at_once = sheet_xml(tmp_path / "a.xlsx", lambda sheet: sheet.put_columns(columns, ["centre"] * width))
    assert at_once == sheet_xml(tmp_path / "b.xlsx", lambda sheet: sheet.put_rows(1, zip(*columns, strict=True)))


def test_cells_may_be_put_in_any_order_and_text_stays_text(tmp_path):
    with writing_workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_sheet("A/B")
        sheet.put(2, 0, Calculated("A2*2", 0.6), "bold centre", "0.00")
        sheet.put_row(1, 0, [0.1 + 0.2, "=1+1", "http://example.com", Link("top", sheet.name, 0, 0)])
        sheet.put(0, 0, "Title", "title")
        sheet.merge(0, 0, 3)
        sheet.add_choices(1, 1, ["a", "b"], strict=True)
        assert book.add_sheet("a/b").name == "a_b (2)"
    page = openpyxl.load_workbook(tmp_path / "a.xlsx")["A_B"]
    assert [(cell.value, cell.data_type) for cell in page[2][:2]] == [(0.1 + 0.2, "n"), ("=1+1", "s")]
    assert (page["C2"].hyperlink, page["D2"].hyperlink.location) == (None, "'A_B'!A1")
    assert (page["A1"].value, str(page.merged_cells), page["A3"].value) == ("Title", "A1:D1", "=A2*2")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx", data_only=True)["A_B"]["A3"].value == 0.6
