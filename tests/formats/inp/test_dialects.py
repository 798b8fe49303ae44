"""Files as older versions, other editions and other programs wrote them."""

import re

import numpy as np
import pytest

import inptools
from tests import bare_epanet
from tests.support import SAMPLES, corpus, shared

SAMPLE = SAMPLES / "inp" / "hand-kept.inp"
TEXT = SAMPLE.read_text()


def read(tmp_path, content):
    (tmp_path / "model.inp").write_bytes(content.encode() if isinstance(content, str) else content)
    return inptools.read(tmp_path / "model.inp")


def sections_reversed(text):
    return "".join(reversed(re.split(r"(?m)^(?=\[)", text.partition("[END]")[0])))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-16") + b"\x1a",
        TEXT.encode("utf-16-le"),
        TEXT.partition("[END]")[0] + "\0" * 500 + "\n",
        TEXT.partition("[END]")[0].rstrip() + "\x1a",
        TEXT.replace("1000  200", "1000\xa0 200\xa0"),
        TEXT.replace("[CONTROLS]", "[control]").replace("[COORDINATES]", " [Coords] ;map"),
        TEXT.replace("Units   lps", "unit si").replace("Duration  1 DAY", "DURA 1440 min"),
        TEXT.replace("Units   lps", "Flow_Units LPS").replace("Duration  1 DAY", "Duration 24 h"),
        TEXT.replace(" 13  Open", " 13  Abierto").replace("0    Closed", "0    Fermé"),
        TEXT.replace("[OPTIONS]", "Start Date 2022:10:13\n[OPTIONS]\nQuality Ninguno\nDemand Pattern day"),
        TEXT.replace(";weekday", ";" + "weekday " * 200),
        sections_reversed(TEXT),
    ],
    ids=range(12),
)
def test_another_spelling_is_the_same_model_and_is_written_back_as_it_was(content, tmp_path):
    network = read(tmp_path, content)
    assert network == inptools.read(SAMPLE)
    network.write(tmp_path / "copy.inp")
    assert (tmp_path / "copy.inp").read_bytes() == (tmp_path / "model.inp").read_bytes()


def test_all_the_factors_on_a_long_line_are_used(tmp_path):
    factors = [1 + hour / 100 for hour in range(48)]
    text = "[JUNCTIONS]\nJ 0 1 p\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 9 99 99\n[TIMES]\nDuration 47\n[PATTERNS]\np "
    network = read(tmp_path, text + " ".join(map(str, factors)))
    np.testing.assert_allclose(inptools.simulate(network).demand["J"], factors)
    assert "long-line" in [found.code for found in network.diagnostics]


def test_ids_that_the_engine_could_not_take_run_as_any_other(tmp_path):
    name = "Simpang_" + "水" * 40
    heads = inptools.simulate(read(tmp_path, TEXT.replace(" T ", f" {name} "))).head
    np.testing.assert_array_equal(heads[name], inptools.simulate(inptools.read(SAMPLE)).head["T"])


@pytest.mark.parametrize(
    ("more", "severity"),
    [
        ("[TURBINES]", "note"),
        ("[TURBINES]\nT1 2 3", "warning"),
        ("[MAP_NOTES]\nanything", "note"),
        ("[ROUGHNESS]\n10 90", "warning"),
        ("[OPTIONS]\nStep_Sizing FULL", "warning"),
        ("[OPTIONS]\nProjection EPSG:32749", "note"),
        ("[REACTIONS]\nGlobal NewBulk 0 0", "note"),
    ],
)
def test_what_is_unknown_is_reported_by_what_it_may_do(more, severity, tmp_path):
    network = read(tmp_path, f"{more}\n{TEXT}")
    assert [found.severity for found in network.diagnostics if found.line in (1, 2)] == [severity]
    assert network == inptools.read(SAMPLE)


@pytest.mark.parametrize("name", ["kios-research--OBCL-1.INP", "kios-research--BELL_CL1.INP", "waterfutures--GOY.inp"])
def test_older_syntax_means_what_it_meant_to_epanet_2_0(name):
    path = shared(f"networks/{name}")
    network = inptools.read(path)
    ours, bare = inptools.simulate(network, quality=False).head, bare_epanet.heads_by_2_0(path)
    centimetre = 0.01 if network.units.is_metric else 0.01 / 0.3048
    np.testing.assert_allclose(ours, bare.loc[ours.index, ours.columns], rtol=0, atol=centimetre)


def test_the_mike_export_runs():
    assert inptools.simulate(inptools.read(shared("networks/dhi--epanet.inp"))).reliable


@pytest.mark.parametrize("name", [name for name, path in corpus().items() if path.stat().st_size < 500_000])
def test_a_corpus_file_simulates_or_gets_errors_with_lines(name):
    try:
        results = inptools.simulate(inptools.read(corpus()[name]), duration=0, quality=False)
    except inptools.InputError as error:
        assert all(found.line for found in error.diagnostics if found.severity == "error")
        with pytest.raises(bare_epanet.Refused):
            bare_epanet.run(corpus()[name], longest=0)
    else:
        assert np.isfinite(results.head).all(axis=None)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n", "PDF"),
        (b"\n<!DOCTYPE html><html><pre>\n[JUNCTIONS]\n", "HTML"),
        (b"[TITLE]\n[JUNCTIONS]\nJ 1 2\n[CONDUITS]\n", "SWMM"),
        (b"\x06\x09<EPANET2>\x03", ".net"),
        (b"PK\x03\x04", "workbook"),
        (b"", "empty"),
        (b"id,elevation\n", "not an EPANET model"),
    ],
)
def test_another_kind_of_file_is_named_for_what_it_is(content, words, tmp_path):
    with pytest.raises(inptools.InputError, match=words):
        read(tmp_path, content)
