import math

import pandas as pd
import pytest
import xlsxwriter

from inptools import InputError, data
from inptools.formats.catalogue import read_catalogue
from inptools.model.units import Units
from tests.support import SAMPLES


def read(tmp_path, text, units=None):
    path = tmp_path / "sizes.csv"
    path.write_text(text, encoding="utf-8")
    return read_catalogue(path, units or Units(), []).sizes


def test_the_sample_reads_alike_from_a_file_and_a_dataframe():
    path = SAMPLES / "catalogue-1.csv"
    sizes = read_catalogue(path, Units(), []).sizes
    assert len(sizes) == 7
    assert sizes[1][:5] == ("Synthetic 90 PN10", 79.2, 104000, 140, pytest.approx(102, abs=0.1))
    assert [size[:5] for size in read_catalogue(pd.read_csv(path), Units(), []).sizes] == [size[:5] for size in sizes]


@pytest.mark.parametrize(
    "text",
    [
        "diameter (mm),cost (per m)\n101.6,125000",
        "Diameter (in),Price ($/ft)\n4,38100",
        "Daftar harga\n\nNo;Diameter dalam (mm);Harga (Rp/m)\n1;101,6;Rp 125.000,-\nBelum termasuk PPN",
        "Diameter dalam (mm),Harga (Rp/m)\n101.6,125.000",
        "Diameter dalam (mm);Harga per batang (6 m)\n101,6;750000",
        "Diameter dalam (mm);Panjang (m);Satuan;Harga satuan\n101,6;4;batang;500000",
        "Diameter dalam (mm);Harga (ribu Rp/m)\n101,6;125",
        "Diameter luar (mm);Tebal (mm);Harga/m\n110;4,2;125000",
        "OD (mm),SDR,Cost per 100 m\n127,10,12500000",
        "Inside diameter,Cost\n(m),per km\n0.1016,125000000",
        "Name,Bore (mm),Cost (per m),Roughness\n,mm,m,-\nA,101.6,125000,140\nTotal,101.6,125000,140",
        "Size,OD (mm),ID (mm),Cost\n4 in,110,101.6,125000/m",
    ],
)
def test_ways_to_write_one_size(tmp_path, text):
    [size] = read(tmp_path, text)
    assert (size.diameter, size.price) == pytest.approx((101.6, 125000))


def test_a_title_a_units_row_a_subheading_and_a_total(tmp_path):
    path = tmp_path / "sizes.csv"
    path.write_text("Price list\n\nName,Bore,Cost\n,in,per m\nPVC\nA,4,10\nB,6,20\nTotal,,30\nSource: supplier")
    sizes = read_catalogue(path, Units(), said := []).sizes
    assert [size[:3] for size in sizes] == [("A", 101.6, 10), ("B", 152.4, 20)]
    assert [(found.code, found.cell) for found in said] == [("ignored-row", "A8"), ("ignored-row", "A5")]


def test_sizes_come_in_the_models_units(tmp_path):
    [size] = read(tmp_path, "Bore (mm),Cost (per m),PN\n152.4,100,10", Units("GPM", "PSI"))
    assert (size.diameter, size.price, size.rating) == pytest.approx((6, 30.48, 145.04), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "code", "cell"),
    [
        ("Bore (mm),Cost\n100,ask\n150,3", "bad-number", "B2"),
        ("Bore (mm),Cost\n100,2\n150,-3", "bad-value", "B3"),
        ("Bore (mm),Cost\n100,2\n,3", "missing-value", "A3"),
        ("Bore,Cost\n4,2", "unit-in-doubt", "A2"),
        ("Bore (mm),Harga per batang\n100,2", "unknown-unit", "B2"),
        ("Bore (mm),Length (m),Price\n100,6,2", "unit-in-doubt", "C1"),
        ("Outside diameter (mm),Cost\n110,2", "not-inside-diameter", "A1"),
        ("Diameter (mm),Tebal (mm),Harga\n110,4.2,2", "not-inside-diameter", "A1"),
        ("Bore (mm),Cost PN10,Cost PN16\n100,2,3", "duplicate-column", "C1"),
        ("Bore (mm),Roughness\n100,0.0015", "bad-value", "B2"),
        ("Prices\nBore,Cost\n(L/s),per m\n100,2\nTotal,2", "unknown-unit", "A2"),
        ("Bore (mm),Cost\n100,2,5", "extra-cells", "C2"),
        ("Colour,Cost\nblue,2", "bad-catalogue", None),
    ],
)
def test_a_mistake_names_its_cell(tmp_path, text, code, cell):
    with pytest.raises(InputError) as refused:
        read(tmp_path, text)
    assert [(d.code, d.cell) for d in refused.value.diagnostics if d.severity == "error"] == [(code, cell)]


def test_a_workbook_with_merged_headers_a_sheet_a_material_and_an_unsold_size(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "harga.xlsx") as book:
        for material, bore in (("PVC", 57), ("GIP", 52.5)):
            sheet = book.add_worksheet(material)
            sheet.merge_range("A1:A2", "Bahan")
            sheet.merge_range("B1:C1", "Diameter")
            sheet.write_row("B2", ["luar (mm)", "dalam (mm)"])
            sheet.merge_range("D1:D2", "Harga (Rp/m)")
            sheet.write_row("A3", [material, 63, bore, 40000])
            sheet.write_row("A4", [material, 90, 80])
    sizes = read_catalogue(path, Units(), said := []).sizes
    assert [size[:4] for size in sizes] == [("PVC 63", 57, 40000, 140), ("GIP 63", 52.5, 40000, 100)]
    assert [(d.sheet, d.cell) for d in said if d.severity == "warning"] == [("PVC", "D4"), ("GIP", "D4")]


@pytest.mark.parametrize("material", ["PVC", "HDPE"])
def test_shipped_plastic_walls_bear_their_class_at_the_design_stress(material):
    for series in data.load("pipe_sizes")[material]:
        for outside, wall in zip(series["outside"], series["wall"], strict=True):
            stress = 8 if material == "HDPE" else 10 if outside <= 90 else 12.5
            bar = 20 * stress * wall / (outside - wall)
            assert 0.98 < bar / series["rating"] < 1.07, (outside, wall)


def test_shipped_steel_has_the_published_bores_in_inches():
    sizes = {size.name: size for size in read_catalogue("baja", Units("GPM", "PSI"), []).sizes}
    bores = [sizes[f"steel DN{nominal}"].diameter for nominal in (50, 125, 150, 300)]
    assert bores == pytest.approx([2.067, 5.047, 6.065, 12], abs=0.003)
    assert all(math.isnan(size.price) for size in sizes.values())
