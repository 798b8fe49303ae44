"""Tables of field readings take what every table takes. Their times and layouts are tested with the calibration."""

import pytest

import inptools
from inptools.formats.observations import read_observations
from tests.support import packaged


def read(tmp_path, text):
    (path := tmp_path / "field.csv").write_text(text, encoding="utf-8")
    return read_observations(path, inptools.read(packaged("Net1.inp")), None, said := []), said


@pytest.mark.parametrize(
    "text",
    [
        "Survey\nDate:,3 March\n\nLocation,Time,Pressure\n,min,bar\n32,60,1\n,120,2\nTotal,,3\nSource: logger",
        "Data lapangan\nNo;Lokasi;Waktu;Tekanan\n;;(jam);(bar)\n1;32;1;1,0\n2;32;2;2,0\n;Rata-rata tekanan;;1,5",
        "Pressure\nTime,32\nh,bar\n1,1\n2,2\nMean,1.5",
    ],
)
def test_a_title_a_units_row_and_a_total(tmp_path, text):
    [series], said = read(tmp_path, text)
    assert (series.location, series.quantity, series.times) == ("32", "pressure", [3600, 7200])
    assert series.values == pytest.approx([14.5038, 29.0076], rel=1e-4)
    assert "ignored-row" in [found.code for found in said]


@pytest.mark.parametrize(
    ("rows", "code", "cell"),
    [
        ("32,1,high", "bad-number", "C5"),
        ("32,noon,1", "bad-time", "B5"),
        ("32,1,1,5", "extra-cells", "D5"),
        ("99,1,1", "unknown-reference", "A5"),
    ],
)
def test_a_mistake_names_its_cell(tmp_path, rows, code, cell):
    with pytest.raises(inptools.InputError) as refused:
        read(tmp_path, f"Survey\nLocation,Time,Pressure\n,h,bar\n32,0,1\n{rows}\nTotal,,2")
    assert [(found.code, found.cell) for found in refused.value.diagnostics if found.severity == "error"] == [
        (code, cell)
    ]


def test_a_time_with_a_point_does_not_show_the_decimal_mark(tmp_path):
    with pytest.raises(inptools.InputError, match="decimals or for thousands"):
        read(tmp_path, "Lokasi;Pukul;Tekanan\n32;06.30;1,250")
