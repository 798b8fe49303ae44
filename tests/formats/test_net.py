"""EPANET's own .net file."""

import random
import struct

import pytest

import inptools
from tests.formats.net_writer import NOT_ON_MAP, net_bytes
from tests.support import shared

SIMPLE = {
    "junctions": [("J1", (100, 0), "||10|10", [])],
    "reservoirs": [("R", (0, 0), "||50")],
    "pipes": [("P1", "R", "J1", [], "||1000|100|130|0|Open")],
}
TOWN = {
    "title": "Synthetic town",
    "options": {7: "day", 11: "Chlorine", 19: "-0.5", 23: "24", 30: "6 am", 41: "PDA", 43: "10"},
    "patterns": [("day", ["0.5", "1.5"])],
    "curves": [("C1", ["10"], ["40"])],
    "junctions": [
        ("J1", (100.25, -3), "school|east|10|1|day|2|0.1|0.2", ["1\rday\rhomes", "2\r\rshops"]),
        ("J2", NOT_ON_MAP, "||12||||||3||Setpoint", []),
        ("J3", (300, 0), "||5|4", ["9\r\rfarm"]),
    ],
    "reservoirs": [("R", (0, 0), "||20||1")],
    "tanks": [("T", (200, 0), "||50|1|0|4|5|||2Comp|0.4|-0.1|||||Yes")],
    "pipes": [
        ("P1", "J1", "T", [(150, 10), (175, 20)], "main|old|500|100|130|2|Open|-0.3|-0.2"),
        ("P2", "T", "J2", [], "||200|80|140||CV"),
    ],
    "pumps": [("U", "R", "J1", [], "||C1||0.9||Closed||0.2")],
    "valves": [("V", "J2", "J3", [], "||80|PRV|30|0|None")],
    "controls": ["LINK U OPEN IF NODE T BELOW 2 ;start", ""],
    "rules": ["RULE 1", "IF TANK T LEVEL > 3.5", "THEN PUMP U STATUS IS CLOSED"],
    "labels": [("Water tower", (200, 20), "T")],
}
TOWN_INP = """[TITLE]
Synthetic town
[JUNCTIONS]
J1 10 ;school
J2 12
J3 5
[RESERVOIRS]
R 20
[TANKS]
T 50 1 0 4 5 0 * YES
[PIPES]
P1 J1 T 500 100 130 2 ;main
P2 T J2 200 80 140 0 CV
[PUMPS]
U R J1 HEAD C1 SPEED 0.9
[VALVES]
V J2 J3 80 PRV 30
[TAGS]
NODE J1 east
LINK P1 old
[DEMANDS]
J1 1 day ;homes
J1 2 ;shops
J3 4 ;farm
[STATUS]
U Closed
[PATTERNS]
day 0.5 1.5
[CURVES]
C1 10 40
[CONTROLS]
LINK U OPEN IF NODE T BELOW 2
[RULES]
RULE 1
IF TANK T LEVEL > 3.5
THEN PUMP U STATUS IS CLOSED
[ENERGY]
PUMP U PRICE 0.2
[EMITTERS]
J1 0.1
[QUALITY]
J1 0.2
R 1
[SOURCES]
J2 SETPOINT 3
[REACTIONS]
GLOBAL BULK -0.5
BULK P1 -0.3
WALL P1 -0.2
TANK T -0.1
[MIXING]
T 2COMP 0.4
[TIMES]
Duration 24
Quality Timestep 0:05
Start ClockTime 6 am
[OPTIONS]
Units LPS
Trials 40
Unbalanced Continue 10
Pattern day
Quality Chlorine mg/L
Demand Model PDA
Required Pressure 10
[COORDINATES]
J1 100.25 -3
J3 300 0
R 0 0
T 200 0
[VERTICES]
P1 150 10
P1 175 20
[LABELS]
200 20 "Water tower" T
[BACKDROP]
DIMENSIONS 0 0 1000 500
UNITS Meters
FILE plan.bmp
OFFSET 0 0
"""


@pytest.fixture
def read(tmp_path):
    def from_bytes(content, name="town.net", **options):
        (tmp_path / name).write_bytes(content)
        return inptools.read(tmp_path / name, **options)

    return from_bytes


def test_a_project_is_the_model_of_the_same_inp_file(read, tmp_path):
    network = read(net_bytes(**TOWN), "TOWN.NET")
    assert network == read(TOWN_INP.encode(), "town.inp")
    network.write(tmp_path / "saved.inp")
    saved = inptools.read(tmp_path / "saved.inp")
    assert saved == network
    assert [found.code for found in saved.diagnostics] == [found.code for found in network.diagnostics]


def test_its_head_is_that_of_a_hand_sum(read):
    loss = 10.667 * 1000 * 0.01**1.852 / (130**1.852 * 0.1**4.871)
    assert inptools.simulate(read(net_bytes(**SIMPLE))).head["J1"].iloc[0] == pytest.approx(50 - loss, abs=0.01)


def test_a_project_of_epanet_2_0_has_none_of_the_later_values(read):
    network = read(net_bytes(**TOWN | {"version": 20005, "options": {25: "5", 41: "PDA"}}))
    assert (network.options.demand_model, network.tanks.loc["T", "overflow"]) == ("DDA", False)
    assert network.times.quality_step == 300


@pytest.mark.parametrize(("encoding", "title"), [("cp1252", "São João"), ("cp1251", "Водопровод"), ("utf-8", "水道")])
def test_text_is_read_in_its_code_page(read, encoding, title):
    assert read(net_bytes(**SIMPLE, encoding=encoding, title=title * 40)).title == title * 40


def test_decimal_commas_are_read_but_not_in_names(read):
    pipes = [("1,5", "R", "J1", [], "||1,250|79,2|130|0|Aberto")]
    network = read(
        net_bytes(**SIMPLE | {"pipes": pipes}, options={5: "0,001"}, controls=["LINK 1,5 CLOSED AT TIME 1,5"])
    )
    assert network.pipes.loc["1,5", ["length", "diameter"]].tolist() == [1.25, 79.2]
    assert (network.controls[0].link, network.controls[0].value) == ("1,5", 5400)
    assert "decimal-comma" in [found.code for found in network.diagnostics]


@pytest.mark.parametrize("values", ["||1,250|100|130", "|||100|130", "||1000|0|130", "||1000|100|130|0|Shut"])
def test_a_bad_value_names_its_element_and_byte(read, values):
    content = net_bytes(**SIMPLE | {"pipes": [("P1", "R", "J1", [], values)]})
    with pytest.raises(inptools.InputError) as refusal:
        read(content)
    [error] = [found for found in refusal.value.diagnostics if found.severity == "error"]
    assert "pipe P1" in error.message
    assert error.where.endswith(f"town.net, byte {content.index(b'P1') - 2}")


def test_text_cannot_add_rows_to_the_saved_file(read, tmp_path):
    junctions = [("J1", (100, 0), "a\r\n[PIPES]\r\nX R J1 1 1 1||10|10", [])]
    read(net_bytes(**SIMPLE | {"junctions": junctions}, title="[END]")).write(tmp_path / "saved.inp")
    assert inptools.read(tmp_path / "saved.inp").pipes.index.tolist() == ["P1"]


def test_an_inp_file_that_is_named_net_is_read(read):
    assert read(TOWN_INP.encode()).counts["pipes"] == 2


def test_an_unknown_version_is_refused(read):
    with pytest.raises(inptools.InputError, match="version 20400"):
        read(net_bytes(**SIMPLE, version=20400))


@pytest.mark.parametrize("count", [2**31 - 1, -5])
def test_an_impossible_count_is_refused_at_its_byte(read, count):
    content = net_bytes(**SIMPLE)
    at = content.index(b"\x02\x01\x06\x02J1")
    with pytest.raises(inptools.InputError, match=f"byte {at}: .* no room"):
        read(content[:at] + b"\x04" + struct.pack("<i", count) + content[at + 2 :])


def test_a_file_that_is_cut_anywhere_is_refused(read):
    content = net_bytes(**TOWN)
    for size in range(0, len(content), 11):
        with pytest.raises(inptools.InputError):
            read(content[:size])


@pytest.mark.parametrize("source", ["synthetic", "real/net/ects/EX4-JB.net"])
def test_a_mutated_file_gives_a_network_or_an_input_error(read, source):
    content, chance, outcomes = (
        net_bytes(**TOWN) if source == "synthetic" else shared(source).read_bytes(),
        random.Random(15),
        set(),
    )
    for _ in range(40):
        mutated = bytearray(content)
        for _ in range(chance.choice((1, 1, 4))):
            at = chance.randrange(len(mutated))
            mutated[at : at + chance.choice((0, 1, 1, 1, 9))] = chance.randbytes(1)
        try:
            outcomes.add(type(read(bytes(mutated))))
        except inptools.InputError as error:
            outcomes.add(type(error))
    assert outcomes == {inptools.Network, inptools.InputError}


@pytest.mark.parametrize(
    "name", ["ects/EX2-JB.net", "ects/EX4.net", "ects/EX5-JB.net", "kios/Anytown.NET", "kios/ky3.net"]
)
def test_a_published_project_has_the_heads_of_its_inp_file(name):
    path = shared(f"real/net/{name}")
    ours, theirs = (inptools.simulate(inptools.read(file)).head for file in (path, path.with_suffix(".inp")))
    assert (ours - theirs).abs().to_numpy().max() < 0.01
