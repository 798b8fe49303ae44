import math
import random

import pandas as pd
import pytest

from inptools import InputError, data
from inptools.formats.catalogue import read_catalogue
from inptools.formats.pipe_codes import parse_pipe_code
from inptools.model.units import Units

NAN = math.nan


@pytest.mark.parametrize(
    ("text", "material", "inside", "rating"),
    [
        ("PE100 PN16 110", "HDPE", 110 - 2 * 10, 16),
        ("PE80 PN10 110", "HDPE", 110 - 2 * 8.1, 10),
        ("PE63 PN10", "HDPE", 63 - 2 * 3.8, 10),
        ("HDPE Ø63 SDR 17", "HDPE", 63 - 2 * 3.8, 10),
        ('HDPE 2" PN10', "HDPE", 63 - 2 * 3.8, 10),
        ('Pipa HDPE PE-100 dia. 90 mm (3") PN 12,5 SNI 4829:2015', "HDPE", 90 - 2 * 6.7, 12.5),
        ("PE 110x6,6", "HDPE", 96.8, NAN),
        ("PE100-10", "HDPE", NAN, 10),
        ("PVC110-PN16", "PVC", 110 - 2 * 6.6, 16),
        ("W-PIPE-PVC_160_PN10-EXIST", "PVC", 160 - 2 * 6.2, 10),
        ("PVC S-12.5 90", "PVC", 90 - 2 * 3.5, 8),
        ("PVC S-12,5 90 PN10", "PVC", 90 - 2 * 3.5, 10),
        ('PVC 2" sch 40', "PVC", 60.3 - 2 * 3.91, NAN),
        ("FD150", "ductile iron", 150, NAN),
        ("DN150 K9", "ductile iron", 170 - 2 * (6 + 3), 64),
        ("DI 300 K9", "ductile iron", 326 - 2 * (7.2 + 3), 49),
        ("DN300 C40", "ductile iron", 326 - 2 * (6.2 + 3), 40),
        ('GI 2"', "galvanised iron", 60.3 - 2 * 3.6, NAN),
        ('GIP 1½" light', "galvanised iron", 48.3 - 2 * 2.9, NAN),
        ("FC110-PN16", "asbestos cement", 110, 16),
    ],
)
def test_a_code_gives_the_bore_of_the_makers_tables(text, material, inside, rating):
    pipe = parse_pipe_code(text)
    assert (pipe.material, pipe.question) == (material, "")
    assert (pipe.inside, pipe.rating) == pytest.approx((inside, rating), nan_ok=True)


@pytest.mark.parametrize(
    ("sdr", "walls"),
    [
        # Vesbo's table of PE100 pipe, from 32 to 250 mm.
        (13.6, [2.4, 3.0, 3.7, 4.7, 5.6, 6.7, 8.1, 9.2, 10.3, 11.8, 13.3, 14.7, 16.6, 18.4]),
        (9, [3.6, 4.5, 5.6, 7.1, 8.4, 10.1, 12.3, 14.0, 15.7, 17.9, 20.1, 22.4, 25.2, 27.9]),
        (7.4, [4.4, 5.5, 6.9, 8.6, 10.3, 12.3, 15.1, 17.1, 19.2, 21.9, 24.6, 27.4, 30.8, 34.2]),
    ],
)
def test_the_rule_for_walls_gives_a_published_table(sdr, walls):
    sizes = [32, 40, 50, 63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250]
    assert [parse_pipe_code(f"PE100 {size} SDR {sdr}").wall for size in sizes] == walls


@pytest.mark.parametrize("material", ["PVC", "HDPE"])
def test_the_names_of_the_built_in_sizes_give_their_walls(material):
    for series in data.load("pipe_sizes")[material]:
        assert [parse_pipe_code(series["name"].format(outside=od)).wall for od in series["outside"]] == series["wall"]


@pytest.mark.parametrize(
    "text", ["HDPE 110", 'PVC 4"', "PVC DN100 PN10", 'PVC AW 2"', "PVC-O 110 PN16", "PE100 SDR17 PN16 110", "PE 63x30"]
)
def test_what_is_unclear_is_asked(text):
    pipe = parse_pipe_code(text)
    assert pipe.question
    assert math.isnan(pipe.inside)


@pytest.mark.parametrize("text", ["", "110", "P1", "S1", "SHUTOFF_VALVE", "Jl. Raya di desa", "PVC/HDPE 110"])
def test_other_text_is_no_code(text):
    assert parse_pipe_code(text) is None


def test_any_mix_of_words_gives_a_possible_pipe_or_none():
    words = 'PE PE80 PVC DI GI steel AC DN OD ID PN SDR S K9 C40 sch40 heavy AW IPS x " 0 1 2 1/2 10 17 63 110 150 9999'
    chance = random.Random(0)
    for _ in range(3000):
        text = chance.choice(" -").join(chance.choices(words.split(), k=chance.randint(1, 6)))
        if (pipe := parse_pipe_code(text)) and pipe.basis:
            assert pipe.inside > 0, text
            assert not pipe.question, text


@pytest.mark.parametrize(
    "text",
    [
        "Name,Price (per m)\nHDPE 75 PN10,66000\nElbow HDPE 75 PN10,9000",
        "Material,OD (mm),PN,Price (per m)\nHDPE,75,10,66000",
        "Material,Diameter (mm),Class,Price (per m)\nPE100,75,SDR 17,66000",
        "Daftar harga pipa HDPE\nDiameter luar (mm),Harga (Rp/m)\nPN 10\n75,66000",
        "Size,Price (per m)\nPE100 PN10 75,66000",
    ],
)
def test_a_catalogue_may_list_pipe_as_it_is_bought(tmp_path, text):
    (path := tmp_path / "prices.csv").write_text(text)
    [size] = read_catalogue(path, Units(), []).sizes
    assert (size.diameter, size.wall, size.price, size.roughness) == (66, 4.5, 66000, 140)
    assert size.rating == pytest.approx(102, abs=0.1)


def test_a_catalogue_asks_for_the_class_that_a_name_lacks():
    with pytest.raises(InputError, match="depends on the class"):
        read_catalogue(pd.DataFrame({"Name": ["HDPE 75"], "Price (per m)": [66000]}), Units(), [])
