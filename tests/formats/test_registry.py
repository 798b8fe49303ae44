"""`read`, `Network.write`, `convert` and their errors all follow the table of formats."""

from pkgutil import resolve_name

import pytest

import inptools
from inptools.formats import registry
from inptools.formats.registry import FORMATS, Format
from tests.support import SAMPLES, inptools_command

MODEL = SAMPLES / "inp" / "hand-kept.inp"


def write_ids(network, path, crs="none"):
    path.write_text(" ".join([crs, *network.node_ids]))


def read_ids(path):
    network = inptools.Network()
    network.title = path.read_text()
    return network


def test_every_function_exists_and_no_suffix_has_two_formats():
    for format in FORMATS:
        assert all(callable(resolve_name(name)) for name in (format.reader, format.writer) if name)
        assert (bool(format.reads), bool(format.writes)) == (bool(format.reader), bool(format.writer))
    for suffixes in ([s for f in FORMATS for s in f.reads if not f.recognises], [s for f in FORMATS for s in f.writes]):
        assert len(suffixes) == len(set(suffixes))


def test_one_row_adds_a_format(monkeypatch, tmp_path):
    row = Format((".ids",), f"{__name__}:read_ids", (), (".ids",), f"{__name__}:write_ids", ("crs",))
    monkeypatch.setattr(registry, "FORMATS", [*FORMATS, row])
    network = inptools.read(MODEL)
    assert network.write(tmp_path / "a.IDS", crs="local") == []
    assert inptools.read(tmp_path / "a.IDS", strict=False).title.split() == ["local", *network.node_ids]
    with pytest.raises(inptools.InputError, match=r"name the output \.inp, .*\.xlsx, .* or \.ids\."):
        network.write(tmp_path / "a.other")
    with pytest.raises(inptools.InputError, match=r"Name the output \.gpkg, \.geojson, \.kml, \.kmz, \.dxf or \.ids\."):
        network.write(tmp_path / "a.inp", crs="local")
    with pytest.raises(inptools.InputError, match=r"Name the output \.inp\."):
        network.write(tmp_path / "a.ids", epanet="2.2")


def test_the_help_of_convert_lists_every_output():
    text = inptools_command("convert", "--help").stdout
    assert all(suffix in text for suffix in registry.output_suffixes())
