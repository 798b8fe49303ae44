"""Labels, tables on their side, neighbouring tables and other ways of writing one small scheme."""

import openpyxl
import pytest

import inptools
from inptools.diagnostics import errors_in, ungrouped

SOURCE = "Reservoir,Head (m)\nR,120\n\n"
NODES = "Node,Elevation (m),Demand (L/s)\nA,80,1.5\nB,75,2\n"
PIPES = "\nPipe,From,To,Length (m),Diameter (mm),Roughness\nP1,R,A,400,100,140\nP2,A,B,350,80,140\n"
BARE = "\nFrom,To,Length (m),Diameter (mm)\nR,A,400,100\nA,B,350,80\n"
SIDEWAYS = (
    "Junction,A,B\nElevation (m),80,75\nDemand (L/s),1.5,2\nReservoir,R\nHead (m),120\nPipe,P1,P2\nFrom,R,A\nTo,A,B\n"
    "Length (m),400,350\nDiameter (mm),100,80\nRoughness,140,140"
)
SAME = {
    "form": "Name,,,Town\nDefault Pipe Roughness 'C',,,140\nSurveyor\nSource Node ID,,,R\nSource Node Name,,,Spring\n"
    "Source Elevation,,,110\nSource Head,,,120\n\nNODE DATA\n" + NODES + BARE,
    "labels below": NODES + "Source node,R\nSource head,120\n" + PIPES,
    "labels in one cell": "Source head: 120 m\nC = 140\n\n" + NODES + BARE,
    "source among nodes": "Node sumber,R\nElevasi muka air sumber,120\nJenis pipa,PVC\n\n" + NODES + "R,118,0\n" + BARE,
    "default in another unit": "Default diameter (cm),8\n\n" + SOURCE + NODES + PIPES.replace(",80,", ",,"),
    "sideways": SIDEWAYS,
    "sideways with a gap": SIDEWAYS.replace("\nDemand", "\n\nDemand").replace("\nLength", "\n\nLength"),
    "sideways with units": "Node,Unit,A,B\nElevation,m,80,75\nDemand,m3/h,5.4,7.2\n\n" + SOURCE + PIPES,
    "prices below": SOURCE + NODES + PIPES + "Diameter,Roughness,Cost\n50,140,12\n80,140,21",
    "prices beside": SOURCE + NODES + "\nFrom,To,Length,Diameter,C,Diameter,Price\nR,A,400,100,140,50,12\n"
    "A,B,350,80,140,80,21\n,,,,,100,33",
    "census below": SOURCE + NODES + "Year,Population,Growth\n2020,1200,2\n" + PIPES,
    "titled census below": SOURCE + NODES + "\nCENSUS\nYear,People,Growth\n2020,1200,2\n" + PIPES,
    "figures below": SOURCE + NODES + "Peak factor,1.5\nPopulation,1200\n" + PIPES,
    "pipes in two tables": SOURCE + NODES + "\nPipe,From,To,Length\nP1,R,A,400\nP2,A,B,350\n\nPipe,Diameter,C\n"
    "P2,80,140\nP1,100,140",
    "a row for each node": SOURCE + "Node,Upstream node,L,D,Elevation,Demand,C\nA,R,400,100,80,1.5,140\n"
    "B,A,350,80,75,2,sda",
    "list below": SOURCE + NODES + PIPES + "\nAvailable diameters\n50\n80",
    "bare water level": "Source node,R\nSource elevation,110\nWater level,120\n\n" + NODES + PIPES,
    "letters": SOURCE + NODES + "\nPipe,L,D,C\nRA,400,100,140\nAB,350,80,140",
    "loops with flows": SOURCE + NODES + "\nPipe,L,D,C,Q\nRA,400,100,140,3\n\nLoop 2\nPipe,L,D,C,Q\nAR,400,100,140,-3\n"
    "AB,350,80,140,2",
    "area beside to": SOURCE + NODES + "\nDesde,Hasta,L,D,A,C\nR,A,400,100,0.00785,140\nA,B,350,80,0.00503,140",
    "codes": SOURCE + "Node,Elevation,Demand,Pattern\nA,80,1.5,0\nB,75,2,0\n\nPipe #,From,To,L,Pipe ID [mm],C,Status\n"
    "M1,R,A,400,100,140,1\nM2,A,B,350,80,140,1",
    "heights": SOURCE + "From,Start node height,To,End node height,L,D,C,End demand\nR,115,A,80,400,100,140,1.5\n"
    "A,80,B,75,350,80,140,2",
}  # fmt: skip


@pytest.fixture
def csv(tmp_path):
    def csv(text):
        (tmp_path / "model.csv").write_text(text, encoding="utf-8")
        return inptools.read(tmp_path / "model.csv", strict=False)

    return csv


def said(network, severity="error"):
    return [f"{found.cell} {found.code}" for found in network.diagnostics if found.severity == severity]


def assert_is_the_scheme(network, a="A", b="B"):
    assert said(network) == []
    assert network.reservoirs["head"].to_dict() == {"R": 120}
    junctions = network.junctions[["elevation", "demand", "pattern"]]
    assert junctions.T.to_dict("list") == {a: [80, 1.5, ""], b: [75, 2, ""]}
    pipes = network.pipes[["from_node", "to_node", "length", "diameter", "roughness", "status"]].to_numpy().tolist()
    assert pipes == [["R", a, 400, 100, 140, "OPEN"], [a, b, 350, 80, 140, "OPEN"]]


@pytest.mark.parametrize("layout", SAME)
def test_each_layout_is_the_same_scheme(csv, layout):
    assert_is_the_scheme(csv(SAME[layout]))


@pytest.mark.parametrize(
    "pipes",
    [
        'Start,End,D,C,End demand\n"(0, 0, 115)","(400, 0, 80)",100,140,1.5\n"(400,0,80)","(400, 350, 75)",80,140,2',
        "X1,Y1,Z1,X2,Y2,Z2,D,C,End demand\n0,0,115,400,0,80,100,140,1.5\n400,0,80,400,350,75,80,140,2",
    ],
)
def test_ends_at_one_position_are_joined(csv, pipes):
    assert_is_the_scheme(csv("Reservoir,Head,X,Y\nR,120,0,0\n\n" + pipes), "J1", "J2")


def write_book(path, **sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


def test_a_folder_of_workbooks_is_one_model(tmp_path):
    write_book(tmp_path / "nodes.xlsx", Data=SOURCE + NODES)
    (tmp_path / "pipes.csv").write_text(PIPES)
    assert_is_the_scheme(inptools.read(tmp_path))


def test_a_cover_is_read_but_an_example_of_another_network_is_not(tmp_path):
    whole = SOURCE + NODES + PIPES
    assert_is_the_scheme(inptools.read(write_book(tmp_path / "a.xlsx", Cover=whole, Sums="Pipe,D,L,Q\nR-A,0.1,400,3")))
    other = write_book(tmp_path / "b.xlsx", Example=whole, Mine="From,To,L,D,C\nX,Y,10,100,140")
    assert list(inptools.read(other, strict=False).pipes.index) == ["X-Y"]


def test_errors_name_the_cell_as_it_is_in_the_sheet(csv):
    assert said(csv(SIDEWAYS.replace("400,350", "400,far"))) == ["C9 bad-number"]
    assert said(csv("Source node,,R\nSource head (kg),,120\n\n" + NODES + PIPES)) == ["C2 unknown-unit"]


@pytest.mark.parametrize(
    ("labels", "error"),
    [
        ("Source elevation,110\nTower height (m),10\n\n", "B3 head-in-doubt"),
        ("Source elevation,110\nSource pressure,10\n\n", "B3 head-in-doubt"),
        ("Source head,95\n\n" + SOURCE, "B2 conflicting-values"),
    ],
)
def test_a_water_level_in_doubt_is_refused(csv, labels, error):
    assert said(csv("Source node,R\n" + labels + NODES + PIPES)) == [error]


def test_a_default_of_another_formula_is_not_used(csv):
    network = csv("Hazen-Williams C,140\n\n" + SOURCE + NODES + "\nFrom,To,L,D,ks (mm)\nR,A,400,100,0.1\nA,B,350,80,")
    assert said(network) == ["E12 missing-value"]


def test_a_roughness_in_mm_is_darcy_weisbachs(csv):
    network = csv(SOURCE + NODES + PIPES.replace("Roughness", "Roughness (mm)").replace("140", "0.05"))
    assert (network.options.headloss, network.pipes["roughness"].tolist()) == ("D-W", [0.05, 0.05])


def test_columns_may_count_fittings(csv):
    counted = csv(
        SOURCE + NODES + "\nFrom,To,L,D,C,Standard 90 deg Elbow,Gate valve\nR,A,4,90,140,2,1\nA,B,3,80,140,0,"
    )
    listed = csv(SOURCE + NODES + "\nFrom,To,L,D,C,Fittings\nR,A,4,90,140,2 x elbow 90; gate valve\nA,B,3,80,140,")
    assert counted.pipes["minor_loss"].tolist() == listed.pipes["minor_loss"].tolist() != [0, 0]


def test_a_design_may_double_a_pipe_or_change_its_size(csv):
    rows = "P1,R,A,400,100,140\n,,,400,63,140,Parallel\nP2,A,B,200,80,140\nP2,A,B,150,63,140"
    network = csv(SOURCE + NODES + "\nPipe,From,To,L,D,C,Status\n" + rows)
    ends = network.pipes[["from_node", "to_node", "length"]].to_numpy().tolist()
    assert ends == [["R", "A", 400], ["R", "A", 400], ["A", "P2_joint", 200], ["P2_joint", "B", 150]]
    assert said(network) == ["C12 missing-value"]


def test_valves_that_are_not_read_have_a_warning_of_their_own(csv):
    network = csv(SAME["prices below"] + "\n\nVALVES DATA\nPipe ID,Valve Setting\nP2,40")
    assert said(network, "warning") == ["A15 ignored-table"]


def test_pipes_alone_give_their_junctions_and_one_error(csv):
    network = csv(SOURCE + PIPES)
    assert list(network.junctions.index) == ["A", "B"]
    assert network.junctions["elevation"].isna().all()
    assert len(said(network)) == 1


def test_demands_with_no_unit_are_doubted_beside_diameters_in_metres(csv):
    network = csv(SOURCE + "Node,Elevation,Demand\nA,80,0.015\n\nFrom,To,L,D (m),C\nR,A,400,0.1,140")
    assert said(network, "warning") == ["C4 unit-in-doubt"]


def chain(diameters):
    nodes = "".join(f"N{number},10,1\n" for number in range(1, len(diameters) + 1))
    pipes = "".join(f"N{number},N{number + 1},100,{size},140\n" for number, size in enumerate(diameters))
    return f"From,To,Length,Diameter,C\n{pipes}\nReservoir,Head\nN0,50\n\nNode,Elevation,Demand\n{nodes}"


def test_one_cause_gives_one_error_that_keeps_every_cell(csv):
    network = csv(chain([f"size {number}" for number in range(40)]))
    [error] = errors_in(network.diagnostics)
    assert "40 like this, in D2:D41" in error.message
    cells = [f"D{row}" for row in range(2, 42)]
    assert [one.cell for one in ungrouped([error])] == error.to_dict()["cells"] == cells


def test_a_few_slips_stay_apart(csv):
    assert said(csv(chain(["big", 100, 100, 100, 100] * 4))) == [f"D{row} bad-number" for row in (2, 7, 12, 17)]
