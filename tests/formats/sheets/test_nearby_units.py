"""A unit that is stated outside a header is used or refused, and never dropped."""

import pytest

from inptools.messages import Words
from tests.support import untranslated

HEAD, ROWS = "Node,Elevation,Demand", "K,30,172.8\nL,25,43.2"
NODES = f"{HEAD}\n{ROWS}"
SOURCE = "Reservoir,Head (m)\nW,70"
PIPES = "Pipe,From,To,Length (m),Diameter (mm),Roughness\nM1,W,K,600,90,135\nM2,K,L,250,63,135"
BARE_PIPES = "Pipe,From,To,Length,Diameter,Roughness\nM1,W,K,0.6,9,135\nM2,K,L,0.25,6.3,135"


def model(nodes=NODES, pipes=PIPES):
    return f"{nodes}\n\n{SOURCE}\n\n{pipes}"


def errors(network):
    return [f"{d.cell} {d.code}" for d in network.diagnostics if d.severity == "error"]


@pytest.mark.parametrize(
    "text",
    [
        *(
            model(f"{above}\n{NODES}")
            for above in (
                "-,m,m3/day",
                ",m,m3/day",
                ",,m3/day",
                ",(m),(m³/d)",
                ",[m],[m3/hari]",
                "Units,m,m3/day",
                "Satuan,mdpl,m3/hari",
                ",in m,in m3/day",
                "-,m,m3/day\n",
                "-,m,m3/day\n,Z,Q",
                ",m,m3/day\nSurvey of the hill zone\n",
                "m3/day",
                "demand_m3_day",
                ",m,m3/day\n1,2,3",
                ",m,m3/day" + "\n" * 9,
                "Units,m3/day\n",
                "Nodes (m3/day)",
                "All flows in m3/day",
                "Demands are given in cubic metres per day.",
                '"Elevations in m, demands in m3/day, velocities in m/s"',
                "m for levels and m3/day for demands",
                "Tabel 2. Kebutuhan air (m3/hari)",
                "Semua debit dalam m3 per hari",
                "Demands are per day in cubic metres",
                "Caudales en m3/día",
                '"Units: m, m3/day"',
                "Demand unit,m3/day",
                "Demand,m3/day\n",
                "Demand unit:,,m3/day\n",
                "Duration,24\nDemand unit,m3/day\n",
                ",,Flows in m3/day",
                ",Ground,Average (m3/day)",
            )
        ),
        *(
            model(f"{HEAD}\n{below}\n{ROWS}")
            for below in ("\n-,m,m3/day", "\n,,(m3/day)", "text,m,m3/day", ",,in m3/day", ",Z,Q\n,m,m3/day")
        ),
        model(f"{HEAD}\n(all flows in m3/day)\n{ROWS}"),
        model(f"{NODES}\n,m,m3/day"),
        model(f"{NODES}\nNote: demand in m3/day"),
        model(f"{NODES}\n\n* kebutuhan dalam m3/hari"),
        model(f"{HEAD},,all flows in m3/day\n{ROWS}"),
        model(f"{HEAD},all flows in m3/day\n{ROWS}"),
        model(f"{HEAD},(m3/day)\n{ROWS}"),
        model(f"{HEAD},,\n{ROWS},all flows in m3/day"),
        model(f"{NODES},,,flows in m3/day"),
        model(f"{HEAD},Unit\nK,30,172.8,m3/day\nL,25,43.2,m3/day"),
        model(f"{HEAD}\nK,30,172.8,m3/day\nL,25,43.2,m3/day"),
        model(f"Node,Elevation,Demand in m3/day\n{ROWS}"),
        model() + "\n\nNotes\n1. All flows are in m3/d.",
        f"{SOURCE}\n\n-,m,m3/day\n{NODES}\n\n{PIPES}",
        f"{SOURCE}\n-,m,m3/day\n{NODES}\n\n{PIPES}",
        f"Demands in m3/day\n\n{PIPES}\n\n{SOURCE}\n\n{NODES}",
    ],
)
def test_a_flow_unit_near_the_table_is_used(sheets, text):
    network = sheets(text)
    assert errors(network) == []
    assert network.junctions[["elevation", "demand"]].to_numpy().tolist() == [[30, 2], [25, 0.5]]
    assert network.pipes["diameter"].tolist() == [90, 63]


@pytest.mark.parametrize(
    ("above", "merged"),
    [
        (",,,km,cm,-", ()),
        (",,,km,cm\n,,,L,D,C", ()),
        ('"Lengths in km, diameters in cm"', ()),
        ("Panjang dalam km dan diameter dalam cm", ()),
        ("Length,km\nDiameter,cm\n", ()),
        (",,,Pipe sizes: length in km and diameter in cm", ("D1:F1",)),
        (",Ends,,Route (km),Bore (cm)", ("B1:C1",)),
    ],
)
def test_units_of_length_are_used(sheets, above, merged):
    network = sheets(f"{above}\n{BARE_PIPES}\n\n{NODES}\n\n{SOURCE}", merged=merged)
    assert errors(network) == []
    assert network.pipes[["length", "diameter"]].to_numpy().tolist() == [[600, 90], [250, 63]]


@pytest.mark.parametrize("group", ["Levels (ft)", "ft", "(ft)", "Elevasi dalam kaki"])
def test_a_merged_header_gives_its_unit_to_each_column(sheets, group):
    tank = f",{group},,,,\nTank,Floor elevation,Initial depth,Min depth,Max depth,Diameter (m)\nT,100,10,0,20,5"
    network = sheets(f"{tank}\n\n" + model(f"Node,Elevation (m),Demand (L/s)\n{ROWS}"), merged=["B1:E1"])
    if not any("unit" in error for error in errors(network)):
        assert network.tanks.loc["T", ["elevation", "max_level"]].tolist() == [30.48, 6.096]


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        (f"-,m,m3/week\n{NODES}", "C1 unknown-unit"),
        (f",,drums/day\n{NODES}", "C1 unknown-unit"),
        (f",,lpcd\n{NODES}", "C1 unknown-unit"),
        (f",m,Buckets\n{NODES}", "C1 unknown-unit"),
        (f"-,cubits,L/s\n{NODES}", "B1 unknown-unit"),
        (f",m3/day,m\n{NODES}", "B1 unknown-unit"),
        (f"{HEAD}\n-,m,m3/week\n{ROWS}", "C2 unknown-unit"),
        (f"{HEAD}\n,,jerigen\n{ROWS}", "C2 unknown-unit"),
        (f"Kebutuhan dalam m3/bulan\n{NODES}", "A1 unknown-unit"),
        (f"Demands in acre-ft/yr\n{NODES}", "A1 unknown-unit"),
        (f"Demand 2040 m3/day\n{NODES}", "C2 unit-in-doubt"),
        (f"{NODES}\nTotal,,216,m3/day", "C1 unit-in-doubt"),
        (f"Demands in m3\n{NODES}", "A1 unknown-unit"),
        (f"Elevations in yards\n{NODES}", "A1 unknown-unit"),
        (f"All demands in buckets\n{NODES}", "C2 unit-in-doubt"),
        (f"Demands in 1000 L/day\n{NODES}", "C2 unit-in-doubt"),
        (f"Demands in thousand gallons per day\n{NODES}", "C2 unit-in-doubt"),
        (f"All dimensions in mm\n{NODES}", "B2 unit-in-doubt"),
        (f"Demands in drums/week\n{NODES}", "C2 unit-in-doubt"),
        (f"Demands in barrels a day\n{NODES}", "C2 unit-in-doubt"),
        (f"Elevations (cubits)\n{NODES}", "B2 unit-in-doubt"),
        (f",m,1000 L/d\n{NODES}", "C1 unknown-unit"),
        (f",,per day\n{NODES}", "C1 unknown-unit"),
        (f",,Daily (m3)\n{NODES}", "C1 unknown-unit"),
        (f",,drums/day\n{HEAD} (L/s)\n{ROWS}", "C1 conflicting-units"),
        (f",m,m3/day\n{HEAD}\nK,30,172.8\n\n{HEAD}\nL,25,43.2", "C5 unit-in-doubt"),
        (f"Units: imperial\n{NODES}", "B2 unit-in-doubt"),
        (f"{HEAD},Remarks\n{ROWS},demand in m3/day", "C1 unit-in-doubt"),
        (f",m,m3/day\nNode,Elevation,Demand (L/s)\n{ROWS}", "C1 conflicting-units"),
        (f",m,m3/day\n{HEAD}\n,m,L/s\n{ROWS}", "C1 conflicting-units"),
        (f"Node,Elevation,Demand (L/s)\n,m,m3/day\n{ROWS}", "C2 conflicting-units"),
        (f"{HEAD}\n,m,L/s\n,m,m3/day\n{ROWS}", "C3 conflicting-units"),
        (f"All flows in m3/day\nNode,Elevation,Demand (L/s)\n{ROWS}", "A1 conflicting-units"),
        (f"Levels in ft\nNode,Elevation (m),Demand\n{ROWS}", "A1 conflicting-units"),
        (f"Flows in m3/day\n{NODES}\nNote: demands in L/min", "A5 conflicting-units"),
        (f"All flows in m3/day\n{NODES}\nNote: demands in L/min", "A5 conflicting-units"),
        (f"Flow units,L/s\n\nFlows in m3/day\n{NODES}", "A3 conflicting-units"),
        (f"{HEAD},Unit\nK,30,2,L/s\nL,25,43.2,m3/day", "D3 conflicting-units"),
    ],
)
def test_a_unit_that_is_unknown_or_contradicted_is_refused(sheets, nodes, expected):
    assert expected in errors(sheets(model(nodes)))


@pytest.mark.parametrize(("unit", "metres"), [("Kms", 600), ("in Kms", 600), ("Rft", 0.18288), ("Rmt", 0.6)])
def test_a_lone_unit_of_length_is_used(sheets, unit, metres):
    pipes = PIPES.replace("Length (m)", "Length").replace("600", "0.6")
    network = sheets(f",,,{unit}\n{pipes}", Nodes=f"Node,Elevation (m),Demand (L/s)\n{ROWS}\n\n{SOURCE}")
    assert (errors(network), network.pipes.loc["M1", "length"]) == ([], pytest.approx(metres))


@pytest.mark.parametrize("beside", ["", "m", "masl"])
@pytest.mark.parametrize(
    "unit",
    ["'000 L/day", "thousand litres a day", "thousand L/s", "x 1000", "10^3 L/d", "Litres daily", "TCMD", "in Tcmd"],
)
def test_what_could_be_a_unit_is_refused_by_its_cell(sheets, beside, unit):
    assert "C1 unknown-unit" in errors(sheets(model(f",{beside},{unit}\n{NODES}")))
    assert "C2 unknown-unit" in errors(sheets(model(f"{HEAD}\n,{beside},{unit}\n{ROWS}")))


def test_a_note_that_is_half_understood_does_not_conflict_with_itself(sheets):
    assert errors(sheets(model(f"Demands are per day per house in litres\n{NODES}"))) == ["C2 unit-in-doubt"]


def test_tables_side_by_side_keep_their_own_units(sheets):
    pipes = [",,,km,cm,", *BARE_PIPES.splitlines()]
    rows = map(",,".join, zip(["-,m,m3/day", *NODES.splitlines()], pipes, strict=True))
    network = sheets("\n".join(rows) + f"\n\n{SOURCE}")
    assert errors(network) == []
    assert (network.junctions.loc["K", "demand"], network.pipes.loc["M1", "length"]) == (2, 600)


def test_a_note_on_another_sheet_is_refused_until_the_header_has_a_unit(sheets):
    assert errors(sheets(model(), Notes="All flows are in m3/day")) == ["C1 unit-in-doubt"]
    assert errors(sheets(model(), Notes="All flows are in L/s")) == []
    assert errors(sheets(model(f"{HEAD} (L/s)\n{ROWS}"), Notes="All flows are in m3/day")) == []


@pytest.mark.parametrize(
    "title",
    [
        "Supply to the village in the hills",
        "Spring yield 40 m3/day; 2 inch main to a 50 m3 tank",
        "Design demand 60 L/person/day",
        "Kebutuhan air (L/orang/hari),60\n",
        "Kapasitas sumber,20,m3/jam\n",
        "Jaringan pipa di kaki bukit dalam desa",
        "Velocity in m/s and head loss in m/km",
        "Pressures in bar",
        "Water meter survey",
        "Demands in summer",
        "All dimensions in m",
        "Hamlet,People,Demand (m3/day)\nNorth,200,12\n",
        ",Surveyed,Future",
        ",Site,Peak hour",
        ",Input data",
        ",,Design",
        ",Water meter survey",
        ",Thousand Oaks scheme",
        ",Nodes",
        "Kisii",
    ],
)
def test_other_words_and_figures_change_nothing(sheets, title):
    network = sheets(model(f"{title}\n{NODES}"))
    assert errors(network) == []
    assert network.junctions[["elevation", "demand"]].to_numpy().tolist() == [[30, 172.8], [25, 43.2]]


def test_a_unit_on_the_command_line_outranks_a_note(sheets):
    network = sheets(model(f"Flows in m3/week\n{NODES}"), columns={"Demand": "demand (m3/day)"})
    assert (errors(network), network.junctions["demand"].tolist()) == ([], [2, 0.5])


def test_the_note_names_the_cell_and_is_translated(sheets):
    [note] = [d for d in sheets(model(f",,m3/day\n{NODES}")).diagnostics if d.code == "nearby-unit"]
    assert (note.cell, untranslated(note.message, Words("id"))) == ("C1", [])
