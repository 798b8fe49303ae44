import numpy as np
import openpyxl
import pandas as pd
import pytest

from inptools import InputError
from inptools.tabular import frame_files as tables
from inptools.tabular.frame_files import write_tables

FRAME = pd.DataFrame({"value": [0.1 + 0.2, np.nan], "on": [True, False]}, index=pd.Index(["=A1", "007"], name="id"))


def test_a_workbook_keeps_text_as_text_and_every_digit(tmp_path):
    write_tables(path := tmp_path / "out.xlsx", {"a/b": FRAME, "A_B": FRAME.iloc[:0]})
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["a_b", "A_B (2)"]
    assert list(book["a_b"].values) == [
        ("id", "value", "on"),
        ("=A1", 0.1 + 0.2, True),
        ("007", None, False),
    ]
    assert book["a_b"]["A2"].data_type == "s"
    assert list(tmp_path.iterdir()) == [path]


def test_rows_past_excels_last_go_on_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROWS_A_SHEET", 2)
    seen = []
    write_tables(path := tmp_path / "out.xlsx", {"T": pd.DataFrame({"n": range(5)})}, lambda *at: seen.append(at))
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    assert {name: sheet["n"].tolist() for name, sheet in sheets.items()} == {"T": [0, 1], "T (2)": [2, 3], "T (3)": [4]}
    assert seen[-1] == (5, 5)


def test_csv_has_a_file_a_table_and_a_mark_only_where_excel_needs_it(tmp_path):
    first, second = write_tables(tmp_path / "out.csv", {"One": FRAME, "Two words": FRAME.rename(index={"007": "é"})})
    assert (first.name, second.name) == ("out.csv", "out-two-words.csv")
    assert first.read_text().splitlines() == ["id,value,on", f"'=A1,{0.1 + 0.2},True", "007,,False"]
    assert second.read_bytes().startswith(b"\xef\xbb\xbf")


def test_csv_text_is_never_a_formula_and_negative_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=head": ["+1", "-x", "@a", "'b"], "mixed": [-1.5, "-", None, "a=b"], "flow": -2.0})
    (path,) = write_tables(tmp_path / "out.csv", {"One": frame})
    lines = ["'=head,mixed,flow", "'+1,-1.5,-2.0", "'-x,'-,-2.0", "'@a,,-2.0", "''b,a=b,-2.0"]
    assert path.read_text().splitlines() == lines


def test_no_csv_file_is_written_unless_all_are(tmp_path):
    (blocker := tmp_path / "out-two.csv").mkdir()
    with pytest.raises(InputError, match="folder"):
        write_tables(tmp_path / "out.csv", {"One": FRAME, "Two": FRAME})
    assert list(tmp_path.iterdir()) == [blocker]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx or \.csv"):
        write_tables(tmp_path / "out.txt", {"One": FRAME})
