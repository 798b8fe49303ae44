"""Studies of only some of a model's elements."""

import json

from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from tests.small_models import one_pipe


def test_commas_part_junctions_unless_an_id_has_one(tmp_path):
    net = one_pipe()
    for number, id in enumerate(("K", "L,M", "N")):
        net.add_junction(id, elevation=10)
        net.add_pipe(f"Q{number}", "J", id, 100, 100, 130)
    net.write(tmp_path / "model.inp")
    arguments = ["fireflow", str(tmp_path / "model.inp"), "--node", "J, K,", "--node", "L,M", "-j", "1", "--json"]
    assert list(json.loads(CliRunner().invoke(app, arguments).stdout)["nodes"]) == ["J", "K", "L,M"]


def test_a_failed_sizing_of_some_pipes_says_that_the_rest_may_be_at_fault():
    net = one_pipe()
    net.add_junction("K", elevation=10, demand=5)
    net.add_pipe("thin", "J", "K", 1000, 40, 130)
    some = inptools.size(net, pipes="P", min_pressure=10)
    assert "--all-pipes" in some.unmet["reason"].iloc[0]
    assert inptools.size(net, min_pressure=10).feasible
