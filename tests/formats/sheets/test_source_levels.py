"""A source never takes its ground level while an unread cell could be its water level."""

import pytest

PIPES = "Pipe,From,To,Length (m),Diameter (mm),Roughness\nM1,W,K,600,90,135"
REST = f"Node,Elevation (m),Demand (L/s)\nK,30,2\n\n{PIPES}"


def typed(header, value=88):
    return f"Node,Type,Elevation (m),Demand (L/s),{header}\nW,Source,52,,{value}\nK,Junction,30,2,\n\n{PIPES}"


def listed(header, value=88):
    return f"Sumber,Elevasi (m),,,{header}\nW,52,,,{value}\n\n{REST}".replace(",,,", ",X,Y,", 1).replace(
        ",,,", ",0,0,", 1
    )


def errors(network):
    return [f"{d.cell} {d.code}" for d in network.diagnostics if d.severity == "error"]


@pytest.mark.parametrize("layout", [typed, listed])
@pytest.mark.parametrize(
    "header",
    ["Fixed HGL (m)", "Source HGL", "TWL", "Top water level (m)", "FSL", "WL (m)", "Muka air (mdpl)", "Elevasi air"],
)
def test_a_known_header_gives_the_head(sheets, layout, header):
    network = sheets(layout(header))
    assert (errors(network), network.reservoirs["head"].to_dict()) == ([], {"W": 88})


@pytest.mark.parametrize("layout", [typed, listed])
@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Peil", 88),
        ("Zw (m)", "88 m"),
        ("Spill crest", "El. 88"),
        ("LWL", 88),
        ("Level", 88),
        ("Water depth (m)", 3),
        ("Pressure (bar)", 3.5),
        ("Overflow level at design flow", 88),
        ("", 88),
        ("Remarks", "HGL = 88 m"),
        ("Keterangan", "muka air +88"),
    ],
)
def test_a_column_that_could_be_the_head_is_refused(sheets, layout, header, value):
    network = sheets(layout(header, value))
    assert errors(network) or network.reservoirs["head"].to_dict() == {"W": 88}
    assert header == "Level" or "E2 head-in-doubt" in errors(network)


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        (f"Source,Elevation (m),,Peil\nW,52,,88\n\n{REST}", "D2"),
        (f"Source,Peil\nW,88\n\nSource,Elevation (m)\nW,52\n\n{REST}", "B2"),
        (f"Source HGL (m),88\n\nSource,Elevation (m)\nW,52\n\n{REST}", "B1"),
        (f"Source,Elevation (m)\nW,52\nNote: water level 88 m\n\n{REST}", "A3"),
        (f"Source,Elevation (m)\nW,52\nNote: the HGL at the source is 88 m\n\n{REST}", "A3"),
        (f"Node,Type,Level,Demand,Peil\nW,Source,52,,88\nK,Junction,30,2,\n\n{PIPES}", "E2"),
        (f"Node,Head (m),Pressure (m)\nW,88,36\nK,80,50\n\nSource,Elevation (m)\nW,52\n\n{REST}", "B2"),
    ],
)
def test_a_head_that_stands_elsewhere_is_refused(sheets, text, cell):
    assert errors(sheets(text)) == [f"{cell} head-in-doubt"]


@pytest.mark.parametrize(("meaning", "head"), [("reservoirs.head", 88), ("ignore", 52)])
def test_the_advice_settles_the_doubt(sheets, meaning, head):
    [error] = [d for d in sheets(typed("Peil")).diagnostics if d.severity == "error"]
    assert f'--column "Peil={meaning}"' in error.message
    network = sheets(typed("Peil"), columns={"Peil": meaning})
    assert (errors(network), network.reservoirs["head"].to_dict()) == ([], {"W": head})


@pytest.mark.parametrize("layout", [typed, listed])
@pytest.mark.parametrize(
    ("header", "value"),
    [("Tahun", 1998), ("Yield (L/s)", 12), ("Owner", "Village"), ("Peil", ""), ("Peil", 52), ("Remarks", "Spring 2")],
)
def test_the_ground_level_serves_with_a_warning_if_nothing_else_could(sheets, layout, header, value):
    network = sheets(layout(header, value))
    assert (errors(network), network.reservoirs["head"].to_dict()) == ([], {"W": 52})
    assert "assumed-column" in [d.code for d in network.diagnostics if d.severity == "warning"]
