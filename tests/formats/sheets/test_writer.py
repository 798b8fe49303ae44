"""A model goes to a workbook or a folder of CSV files, and comes back the same."""

import csv
import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import inptools
from inptools import Action, Condition, Control, InputError, Network, Rule
from inptools.formats.sheets import sheet_writer
from inptools.formats.sheets.model_tables import SETTINGS
from inptools.formats.sheets.sheet_writer import write_sheets
from inptools.messages import languages
from inptools.model.checks import writable
from inptools.model.network import first_difference
from inptools.model.schema import ELEMENT_TABLES, TABLES
from inptools.model.units import FLOW_PER_CFS, PRESSURE_LABELS
from tests import random_networks
from tests.support import SAMPLES, corpus, packaged

NAMES = ("model.xlsx", "model")
AWKWARD = ["007", "1-2", "1E3", "1.0", "1", "-", "=A1", "+x", "-5", "@a", "'q", "'=b", "a  b", "Ａ（1）", "e\u0301"]
AWKWARD += ["Total", "m", "Pipes", "TRUE", "1,5", "a|b", "<r>a</r>", "_x0041_", "none", "Hour", "ID", "a (%)", "#N/A"]
AWKWARD += ["'", "''", "#1", "Notes", "2", "2-Jan"]


@pytest.fixture(params=NAMES)
def path(request, tmp_path):
    return tmp_path / request.param


def small(**options):
    network = Network(**options)
    network.add_reservoir("R", 50)
    network.add_junction("J", 10, 2)
    network.add_pipe("P", "R", "J", 500, 100, 130)
    return network


def round_trip(network, path, language="en"):
    network = writable(network)
    write_sheets(network, path, language=language)
    back = inptools.read(path, strict=False)
    assert back.origin.unread == []
    assert first_difference(back, network) is None
    assert (back.node_ids, back.link_ids) == (network.node_ids, network.link_ids)
    return back


def cells(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(network=random_networks.networks(), language=st.sampled_from(languages()))
def test_any_network_comes_back(name, network, language):
    with tempfile.TemporaryDirectory() as folder:
        round_trip(network, Path(folder, name), language)


def test_public_models_come_back(path):
    """Equal networks have equal heads. Large models add time but no new kind of value."""
    models = [model for model in corpus().values() if model.stat().st_size < 40_000]
    networks = [inptools.read(model, strict=False) for model in models[NAMES.index(path.name) :: 8]]
    sound = [network for network in networks if all(found.severity != "error" for found in network.diagnostics)]
    assert len(sound) > 3
    for network in sound:
        round_trip(network, path)


def test_a_us_model_runs_the_same_and_raises_no_doubt(path):
    network = inptools.read(packaged("Net3.inp"))
    back = round_trip(network, path)
    before, after = ({d.code for d in model.diagnostics if d.severity != "note"} for model in (network, back))
    assert after <= before
    assert inptools.simulate(back, duration=7200).head.equals(inptools.simulate(network, duration=7200).head)


def changed(spec):
    if spec.refers_to:
        return {"pattern": "Day", "curve": "C", "node": "J"}[spec.refers_to]
    if spec.choices:
        return next(choice for choice in reversed(spec.choices) if choice != spec.default)
    by_type = {bool: not spec.default, str: "text", int: 4321, float: 1.1 + 0.1}
    return by_type[type(spec.default)]


@pytest.mark.parametrize("language", languages())
def test_every_column_and_setting_comes_back(path, language):
    network = small()
    network.patterns["Day"], network.curves["C"] = [1.125, 2.0], [(1.0, 2.0), (3.0, 4.0)]
    network.add_tank("T", 1, 2, 1, 3, 4)
    network.add_pump("Pump", "R", "T", curve="C")
    network.add_valve("V", "J", "T", 80, "PCV", setting=40)
    for name in ELEMENT_TABLES:
        for attribute in TABLES[name].attributes:
            if not attribute.required:
                network.table(name)[attribute.name] = changed(attribute)
    for name, setting in SETTINGS.items():
        group, attribute = name.split(".")
        setattr(getattr(network, group), attribute, changed(setting))
    network.title, network.curve_types["C"] = "1,5\n\n  indented; and\ttabbed", "PUMP"
    network.energy.price = 1.125
    network.report, network.backdrop = [("Status", "Full"), ("Nodes", "J")], [("FILE", "my map.bmp")]
    round_trip(network, path, language)


@pytest.mark.parametrize(("flow", "pressure"), list(zip(FLOW_PER_CFS, [*PRESSURE_LABELS] * 3, strict=False)))
def test_numbers_stay_as_they_are_in_any_units(tmp_path, flow, pressure):
    network = small(flow_units=flow, headloss="D-W")
    network.options.pressure_units, third = pressure, 1 / 3
    network.add_junction("K", third, third, emitter=third)
    network.add_tank("T", 1, 2, 1, 3, 4, min_volume=third)
    network.add_pipe("Thin", "J", "T", third, third, third, rating=third, wall=-third, leak_area=third)
    network.add_pump("Pump", "R", "T", power=third)
    for kind in ("PRV", "FCV", "TCV", "PCV"):
        network.add_valve(kind, "J", "K", third, kind, setting=10 * third)
        network.controls.append(Control(kind, 10 * third, "ABOVE", third, "J" if kind == "PRV" else "T"))
    round_trip(network, tmp_path / "model")


def test_awkward_text_comes_back(path):
    network = Network(title="=1+1\n-")
    for id in AWKWARD:
        network.patterns[id], network.curves[id] = [1.0, 2.0], [(1.0, 2.0)]
        network.add_junction(id, 1, 1, pattern=id, tag=id, comment=id, category=id)
        network.add_pump(id, id, AWKWARD[0], curve=id)
        network.labels.loc[len(network.labels)] = [1.0, 2.0, id, id]
        network.vertices.loc[len(network.vertices)] = [id, 1.0, 2.0]
        network.controls.append(Control(id, "OPEN", "BELOW", 1.0, id))
        network.rules.append(Rule(id, [Condition("NODE", id, "PRESSURE", "<", 1.0)], [Action(id, "OPEN")]))
    round_trip(network, path)


@pytest.mark.parametrize("id", AWKWARD)
def test_a_default_pattern_may_have_any_name(tmp_path, id):
    network = small()
    network.patterns[id], network.options.pattern = [1.0, 2.0], id
    round_trip(network, tmp_path / "model")


@pytest.mark.parametrize(("default", "patterns"), [("", []), ("", ["none"]), ("1", []), ("1", ["1"])])
def test_the_readers_defaults_change_nothing(path, default, patterns):
    network = small()
    network.add_junction("Spring", 20, -1)
    network.patterns, network.options.pattern = {id: [0.5, 1.5] for id in patterns}, default
    assert round_trip(network, path).times.duration == 0


def test_an_absent_default_pattern_with_a_published_name_stays_steady(path):
    network = small()
    network.options.pattern = "cipta-karya-1994"
    write_sheets(network, path)
    assert inptools.read(path) == small()


def test_a_workbook_has_units_text_ids_and_nothing_idle(tmp_path):
    network = small(flow_units="GPM")
    network.rename_node("J", "007")
    network.rename_link("P", "=A1")
    network.patterns["Day"] = [1.0] * 24
    write_sheets(network, path := tmp_path / "model.xlsx")
    sheets = cells(path)
    assert list(sheets) == ["Junctions", "Reservoirs", "Pipes", "Patterns", "Options"]
    assert sheets["Junctions"] == [("ID", "Elevation (ft)", "Demand (gpm)"), ("007", 10, 2)]
    assert sheets["Patterns"][:2] == [("Hour", "Day"), (1, 1)]
    assert sheets["Options"][1][:2] == ("Format version", "1")
    cell = openpyxl.load_workbook(path)["Pipes"]["A2"]
    assert (cell.value, cell.data_type, cell.number_format) == ("=A1", "s", "@")


def test_no_csv_cell_is_a_formula(tmp_path):
    network = small(title="=1+1")
    network.rename_node("J", "@J")
    network.junctions["elevation"], network.patterns["+P"] = -3.0, [1.0]
    write_sheets(network, tmp_path)
    written = {
        cell for file in tmp_path.glob("*.csv") for row in csv.reader(file.read_text().splitlines()) for cell in row
    }
    assert {cell for cell in written if cell.lstrip("'").startswith(tuple("=+-@"))} == {"'=1+1", "'@J", "'+P", "-3"}


@pytest.mark.parametrize("name", ["export-v1.xlsx", "export-v1"])
def test_the_stored_exports_still_read(name):
    assert first_difference(inptools.read(SAMPLES / name), inptools.read(SAMPLES / "export-v1.inp")) is None


def test_a_new_export_removes_its_stale_tables_and_nothing_else(tmp_path):
    larger = small()
    larger.add_pump("Pump", "R", "J", power=1)
    write_sheets(larger, tmp_path, language="id")
    for name in ("budget.csv", "notes.txt"):
        (tmp_path / name).write_text("item,cost\ncement,5\n")
    round_trip(small(), tmp_path)
    assert {"budget.csv", "notes.txt", "pumps.csv"} - {file.name for file in tmp_path.iterdir()} == {"pumps.csv"}


@pytest.mark.parametrize("name", ["pipes.csv", "pumps.csv", "Pompa.csv"])
def test_tables_that_are_not_ours_are_neither_lost_nor_mixed_in(tmp_path, name):
    (theirs := tmp_path / name).write_text(text := "ID,From,To\nA,B,C\n")
    with pytest.raises(InputError, match=f"did not write {name}"):
        write_sheets(small(), tmp_path)
    assert (list(tmp_path.iterdir()), theirs.read_text()) == ([theirs], text)


def test_a_model_may_be_saved_to_the_folder_that_it_came_from(read, tmp_path):
    network = read()
    network.pipes["diameter"] = 150.0
    round_trip(network, tmp_path)


def test_a_failed_export_leaves_the_old_one(tmp_path):
    write_sheets(small(), tmp_path)
    (tmp_path / "patterns.csv").mkdir()
    before = {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()}
    other = small(flow_units="GPM")
    other.patterns["Day"] = [1.0]
    with pytest.raises(InputError, match="folder"):
        write_sheets(other, tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()} == before


def test_what_excel_cannot_hold_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="32,767"):
        write_sheets(small(title="a" * 40_000), tmp_path / "model.xlsx")
    monkeypatch.setattr(sheet_writer, "ROWS_A_SHEET", 50)
    network = small()
    network.patterns["Long"] = [1.0] * 51
    with pytest.raises(InputError, match="patterns need 51 rows"):
        write_sheets(network, tmp_path / "model.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_patterns_past_excels_last_column_go_one_below_another(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet_writer, "COLUMNS_A_SHEET", 2)
    network = small()
    network.patterns = {"A": [1.0, 2.0], "B": [3.0]}
    round_trip(network, path := tmp_path / "model.xlsx")
    assert cells(path)["Patterns"][1:] == [("A", 1, 1), ("A", 2, 2), ("B", 1, 3)]
