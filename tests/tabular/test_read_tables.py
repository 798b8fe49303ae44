"""The generic reader gives every kind of table the same tolerances and the same errors by cell."""

import contextlib
import math

import pandas as pd
import pytest

import inptools
from inptools.formats.catalogue import read_catalogue
from inptools.model.units import Units
from inptools.tabular.spec import Column, Match, TableSpec
from inptools.tabular.table_reader import read_tables
from inptools.tabular.workbook import writing_workbook
from tests.small_models import one_pipe

FLOWS = TableSpec(
    "flows",
    [Column("link", "id", words=["pipe"], required=True), Column("flow", measure="flow", words=["Q"], required=True)],
)
ROWS = "P1,3.6\nP2,7.2\n"


@pytest.fixture
def read(tmp_path):
    def read(text, spec=FLOWS, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        found = []
        return read_tables(tmp_path / "table.csv", spec, found, **options), found

    return read


def problems(found):
    return [(one.code, one.cell) for one in found if one.severity != "note"]


@pytest.mark.parametrize(
    "text",
    [
        f"Pipe,Flow (m3/h)\n{ROWS}",
        f"Survey of 2025\n\nPipe,Flow (m3/h)\n{ROWS}",
        f"Project:,Desa\nPipe,Flow (m3/h)\n{ROWS}",
        f"Pipe,Flow\n,m3/h\n{ROWS}",
        f"Pipe,Flow\nUnit,(m3/h)\n{ROWS}",
        f"Flows in m3/h\nPipe,Q\n{ROWS}",
        f"Pipe,Q\n{ROWS}\nNote: all flows in m3/h\n",
        f"Pipe,Flow (m3/h)\n{ROWS}Total,10.8\n",
        f"Pipe,Flow (m3/h)\n{ROWS}Jumlah,10.8\nRata-rata,5.4\nSumber: survei\n",
        f"Survey\nPipe,Flow\n,m3/h\n{ROWS}\nTotal,10.8\n",
        "Pipe,Flow (m3/h)\nP1,3.6\n\nPipe,Flow (m3/h)\nP2,7.2\n",
        "No.,Pipe,Flow (m3/h)\n1,P1,3.6\n2,P2,7.2\n3,,\nTotal,,10.8\n",
        f"```\nPipe,Flow (m3/h)\n{ROWS}```\n",
        "Pipe;Flow\nP1;3,6 m3/h\nP2;2\n",
    ],
)
def test_a_title_a_units_row_and_a_total_are_taken(read, text):
    [table], found = read(text)
    assert (table.values("link"), table.values("flow")) == (["P1", "P2"], [1, 2])
    assert problems(found) == []


def test_a_workbook_and_a_dataframe_are_read_alike(tmp_path):
    rows = [["Survey"], ["Pipe", "Flow"], ["", "m3/h"], [12, 3.6], ["Total", 3.6]]
    with writing_workbook(tmp_path / "a.xlsx") as book:
        book.add_sheet("Flows").put_rows(0, rows)
    for source in (tmp_path / "a.xlsx", pd.DataFrame({"pipe": [12], "Q (L/s)": [1]})):
        [table] = read_tables(source, FLOWS, [], Units("LPM"))
        assert (table.values("link"), table.values("flow")) == (["12"], [60])


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Pipe,Flow\nP1,many\n", ("bad-number", "B2")),
        ("Pipe;Flow\nP1;1.250\n", ("bad-number", "B2")),
        ("Pipe,Flow\nP1,#REF!\n", ("bad-number", "B2")),
        ("Pipe,Flow\n,drums/week\nP1,1\n", ("unknown-unit", "B2")),
        ("Pipe,Flow (L/s)\n,m3/h\nP1,1\n", ("conflicting-units", "B2")),
        ("Pipe,Flow,Q\nP1,1,2\n", ("duplicate-column", "C1")),
        ("Pipe,Flow,Colour\nP1,1,red\n", ("ignored-column", "C1")),
        ("Pipe,Flow\nP1,1,5\n", ("extra-cells", "C2")),
        ("Pipe,Flow\nP1,1\nTotal east,5\n", ("ignored-row", "A3")),
    ],
)
def test_problems_are_reported_at_their_cell(read, text, problem):
    [table], found = read(text)
    table.values("flow")
    assert problems(found) == [problem]


def test_a_missing_column_is_reported_on_request(read):
    assert read("Pipe,Colour\nP1,\n")[0] == []
    [table], found = read("Pipe,Colour\nP1,\n", partial=True)
    assert problems(found) == [("missing-column", "A1")]
    assert math.isnan(table.values("flow")[0])


def test_a_name_that_the_spec_knows_is_never_a_total(read):
    spec = TableSpec("flows", FLOWS.columns, is_data={"Max"}.__contains__)
    assert read("Pipe,Flow\nMax,1\nTotal,1\n", spec)[0][0].values("link") == ["Max"]


def test_a_wide_table_has_a_key_for_each_header(read):
    columns = [Column("time", "time", required=True), Column("value", many=True)]
    [table], found = read(
        "Pressures\nTime,J1,12\nh,m,bar\n6:30,20,3\nMean,20,3\n", TableSpec("log", columns, other="value")
    )
    [row] = table.rows
    assert row.value("time") == 23400
    assert [(table.headers[key].title, *row.typed(key)[:2]) for key in table.keys("value")] == [
        ("J1", 20, "m"),
        ("12", 3, "bar"),
    ]
    assert (table.titles, problems(found)) == ([0], [])


def test_years_may_head_columns_below_a_title(read):
    columns = [Column("area", "text", required=True), Column("year", many=True, required=True)]
    spec = TableSpec(
        "census", columns, match=lambda text: Match("year") if text[:2] == "20" and len(text) == 4 else None
    )
    [table], _ = read("Area,Population,\n,2010,2020\nA,2050,1300\nTotal,2050,1300\n", spec)
    assert [table.values(key) for key in table.headers] == [["A"], [2050], [1300]]


def test_three_decimals_in_a_programs_csv_are_not_taken_for_thousands(tmp_path):
    (path := tmp_path / "results.csv").write_text("Link,Flow (L/s)\nP,3.125\nQ,2\n")
    net = one_pipe(demand=1.125)
    net.add_junction("K", elevation=10, demand=2)
    net.add_pipe("Q", "J", "K", length=100, diameter=100, roughness=130)
    assert inptools.validate(net, results=path).verdict == "agree"


def test_a_scenario_may_be_called_total(tmp_path):
    (path := tmp_path / "cases.csv").write_text("Scenario,Change,Where,Value\nTotal,demand factor,all,2\nTotal,,,2\n")
    assert list(inptools.scenarios(one_pipe(), path, jobs=1).table.index) == ["Unchanged", "Total"]


def sizes_in(tmp_path, text):
    (path := tmp_path / "prices.csv").write_text(text)
    return {size.name: size.price for size in read_catalogue(path, inptools.Units(), []).sizes}


def test_a_total_is_known_to_the_right_of_its_figures(tmp_path):
    text = "Inside diameter (mm),Cost (per m),Name\n100,10,a\n200,30,b\n150,20,Average\n"
    assert sizes_in(tmp_path, text) == {"a": 10, "b": 30}


@pytest.mark.parametrize(
    ("title", "price"),
    [("Prices in thousands of rupiah", 12_000), ("Price per 6 m length", 2), ("Price list per 1 March in Rp", 12)],
)
def test_a_title_may_say_what_prices_are_for(tmp_path, title, price):
    assert sizes_in(tmp_path, f"{title}\nName,Inside diameter (mm),Cost\na,100,12\n") == {"a": price}


@pytest.mark.parametrize("text", ["Flow (L/s)\ntime,P1,Total\n0:00,5,5\n", "Flow\nlink,0:00\n,m3/h\nP1,18\n"])
def test_a_wide_table_may_have_totals_and_units(tmp_path, text):
    (path := tmp_path / "results.csv").write_text(text)
    (net := one_pipe()).rename_link("P", "P1")
    assert inptools.validate(net, results=path).verdict == "agree"


def test_a_note_gives_field_data_their_unit(tmp_path):
    (path := tmp_path / "field.csv").write_text("Location,Time,Pressure\nJ,0:00,3.5\nNote: pressures in bar\n")
    fit = inptools.validate(one_pipe(), observed=path).to_dict()["calibration"]
    assert fit[0]["observed_mean"] == pytest.approx(3.5e5 / 9806.65, rel=0.001)


@pytest.mark.parametrize(("value", "is_refused"), [("36", True), ("36 m3/h", False)])
def test_a_titles_unit_is_not_dropped_from_a_scenario(tmp_path, value, is_refused):
    (path := tmp_path / "cases.csv").write_text(f"Draws in m3/h\nScenario,Change,Where,Value\nFire,draw,J,{value}\n")
    with pytest.raises(inptools.InputError, match="mentions") if is_refused else contextlib.nullcontext():
        assert "Fire" in inptools.scenarios(one_pipe(), path, jobs=1).table.index
