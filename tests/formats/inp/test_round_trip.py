"""Nothing is lost: files come back byte for byte, and networks come back equal."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import inptools
from inptools.formats.inp.syntax import split_words
from inptools.model.network import first_difference
from inptools.tabular.files import decode
from tests import bare_epanet
from tests.random_networks import EDITS, networks
from tests.support import SAMPLES, corpus, packaged, shared

# In each table, a column that is on the element's own line, and which may grow without making the model invalid.
EDITED = {"junctions": "elevation", "reservoirs": "head", "tanks": "max_level", "pipes": "length", "pumps": "comment"}
EDITED |= {"valves": "diameter", "extra_demands": "demand", "vertices": "x", "labels": "y"}


def edit_one_value_in_each_part(network):
    """Return the first word of each line that must change."""
    first_words = []
    for name, column in EDITED.items():
        if len(table := network.table(name)):
            at = table.index[len(table) // 2]
            table.loc[at, column] += "edited" if column == "comment" else 1.25
            first_words.append(at if isinstance(at, str) else table.loc[at].iloc[0])
    for id in list(network.patterns)[-1:]:
        network.patterns[id][-1] += 0.125
        first_words.append(id)
    for id in list(network.curves)[-1:]:
        x, y = network.curves[id][-1]
        network.curves[id][-1] = (x + 0.125, y)
        first_words.append(id)
    if network.controls:
        network.controls[-1] = replace(network.controls[-1], enabled=not network.controls[-1].enabled)
        first_words.append(None)
    return first_words


@pytest.mark.parametrize("path", corpus().values(), ids=corpus())
def test_a_corpus_file_is_written_back_byte_for_byte_and_an_edit_changes_only_its_line(path, tmp_path):
    shared("networks")
    try:
        network = inptools.read(path)
    except inptools.InputError:
        with pytest.raises(bare_epanet.Refused):
            bare_epanet.run(path, longest=0)
        return
    network.write(tmp_path / "copy.inp")
    assert (tmp_path / "copy.inp").read_bytes() == path.read_bytes()

    first_words = edit_one_value_in_each_part(network)
    assert first_difference(written_and_read(network, tmp_path), network) is None
    if any(found.code == "old-syntax" for found in network.diagnostics):
        # A pump's row of bare numbers is rewritten with a curve, which adds lines.
        return
    before, after = (decode(file.read_bytes()).text.splitlines() for file in (path, tmp_path / "model.inp"))
    changed = [split_words(new)[0] for old, new in zip(before, after, strict=True) if old != new]
    assert len(changed) == len(first_words)
    assert {word for word in first_words if isinstance(word, str)} <= set(changed)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("round-trip")


def written_and_read(network, folder):
    network.write(folder / "model.inp")
    return inptools.read(folder / "model.inp", strict=False)


@settings(max_examples=40)
@given(networks())
def test_build_write_read_is_equal(folder, network):
    assert first_difference(written_and_read(network, folder), network) is None


@settings(max_examples=60)
@given(st.data())
def test_edit_write_read_is_equal(folder, data):
    start = data.draw(st.sampled_from([SAMPLES / "inp" / "hand-kept.inp", packaged("Net1.inp"), None]))
    network = inptools.read(start) if start else written_and_read(data.draw(networks()), folder)
    for edit in data.draw(st.lists(st.sampled_from(EDITS), min_size=1, max_size=8)):
        edit(data.draw, network)
    assert first_difference(written_and_read(network, folder), network) is None
