import itertools
import json
import math

import pandas as pd
import pytest
from click.testing import CliRunner

import inptools
from inptools.cli.app import app
from inptools.messages import Words
from inptools.reports.views.sizing import details, headline
from tests import bare_epanet
from tests.support import SAMPLES, untranslated

CATALOGUE = SAMPLES / "catalogue-1.csv"
PRICES = {50: 4, 80: 7, 100: 11, 150: 20}
PLAIN = pd.DataFrame({"Inside diameter (mm)": PRICES.keys(), "Cost (per m)": PRICES.values()})
LENGTHS, FLOWS = (600, 400), (9, 4)


def chain(head=60, diameter=150, far=20):
    net = inptools.Network()
    net.add_reservoir("R", head=head)
    net.add_junction("A", elevation=10, demand=5)
    net.add_junction("B", elevation=far, demand=4, zone="hill")
    net.add_pipe("P1", "R", "A", length=600, diameter=diameter, roughness=130, tag="main")
    net.add_pipe("P2", "A", "B", length=400, diameter=diameter, roughness=130)
    return net


def cheapest(at_a=10, at_b=10, velocity=math.inf, head=60, kept=None):
    """By trying every pair of sizes with the Hazen-Williams formula."""
    costs = []
    for sizes in itertools.product(PRICES, repeat=2):
        pipes = [(length, flow / 1000, size / 1000) for length, flow, size in zip(LENGTHS, FLOWS, sizes, strict=True)]
        first, second = (10.667 * length * (flow / 130) ** 1.852 / size**4.871 for length, flow, size in pipes)
        is_slow = all(flow / (math.pi / 4 * size**2) <= velocity for _, flow, size in pipes)
        if is_slow and head - first - 10 >= at_a and head - first - second - 20 >= at_b:
            costs.append(sum(PRICES[size] * n * (size != kept) for size, n in zip(sizes, LENGTHS, strict=True)))
    return min(costs)


def command(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout, parse_constant=pytest.fail)


def saved(net, tmp_path):
    net.write(path := tmp_path / "chain.inp")
    return path


def test_a_default_warning_is_reported_and_held_only_when_chosen():
    loose = inptools.size(chain(), PLAIN, min_pressure=10)
    assert (loose.feasible, loose.cost) == (True, cheapest())
    assert "max_gradient 15 m/km (breached at" in repr(loose)
    strict = inptools.size(chain(), PLAIN, criteria="default")
    assert inptools.size(chain(), PLAIN).cost == strict.cost > loose.cost
    assert not strict.audit.records
    assert inptools.size(chain(), PLAIN, max_velocity=1).cost == cheapest(velocity=1) > loose.cost


def test_a_greatest_pressure_that_no_size_mends_blocks_only_when_stated():
    assert inptools.size(chain(head=900), PLAIN, min_pressure=10).cost == cheapest(head=900)
    stated = inptools.size(chain(head=900), PLAIN, max_pressure=80)
    assert not stated.feasible
    assert set(stated.unmet["element"]) == {"A", "B"}


def test_limits_by_zone_and_tag(tmp_path):
    (path := tmp_path / "own.toml").write_text('max_gradient = "off"\n[zone.hill]\nmin_pressure = 30\n')
    assert inptools.size(chain(), PLAIN, criteria=path).cost == cheapest(at_b=30, velocity=2.5) > cheapest()
    path.write_text('max_gradient = "off"\n[tag.main]\nmin_diameter = 120\n')
    assert inptools.size(chain(), PLAIN, criteria=path).pipes["diameter"].to_dict() == {"P1": 150, "P2": 80}


def test_the_output_differs_in_the_chosen_pipes_line_and_holds_in_epanet(tmp_path):
    model, out = saved(chain(), tmp_path), tmp_path / "out.inp"
    others = [tmp_path / f"out.{suffix}" for suffix in ("csv", "xlsx", "json", "html")]
    outputs = [part for path in (out, *others) for part in ("-o", path)]
    status, record = command("size", model, "--catalogue", CATALOGUE, "--tag", "main", "--min-pressure", 25, *outputs)
    assert (status, record["feasible"], record["diameters"], record["cost"]) == (0, True, {"P1": 96.8}, 600 * 155000)
    lines = zip(model.read_text().splitlines(), out.read_text().splitlines(), strict=True)
    assert [old.split()[0] for old, new in lines if old != new] == ["P1"]
    assert bare_epanet.run(out).tables["head"]["B"].min() >= 45
    assert pd.read_csv(others[0])["size"].tolist() == ["Synthetic 110 PN10"]
    assert json.loads(others[2].read_text())["diameters"] == record["diameters"]
    assert "Synthetic 110 PN10" in others[3].read_text(encoding="utf-8")


def test_ratings_follow_the_static_pressure_at_the_lower_end():
    net = chain(head=115, far=60)
    net.add_junction("C", elevation=62, demand=1)
    net.add_pipe("P3", "B", "C", length=100, diameter=50, roughness=130)
    before = net.copy()
    assert [name[-4:] for name in inptools.size(net, CATALOGUE).pipes["size"]] == ["PN16", "PN16", "PN10"]
    assert inptools.size(net, CATALOGUE, max_rating_share="50%").pipes.loc["P3", "size"].endswith("PN16")
    assert net == before
    net.pipes.loc["P3", "rating"] = 160
    assert inptools.size(net, CATALOGUE).pipes.loc["P3", "size"].endswith("PN16")
    burst = inptools.size(chain(head=200), CATALOGUE, min_pressure=10)
    assert (burst.feasible, set(burst.unmet["rule"])) == (False, {"max_rating_share"})


@pytest.mark.parametrize(
    ("pipes", "sized"),
    [
        ("ID,From,To,Length,Material\nP1,R,A,600,HDPE\nP2,A,B,400,HDPE", ["P1", "P2"]),
        ("ID,From,To,Length,Diameter,Material\nP1,R,A,600,150,HDPE\nP2,A,B,400,,HDPE", ["P2"]),
        ("ID,From,To,Length,Diameter,Material\nP1,R,A,600,wide,HDPE\nP2,A,B,400,,HDPE", None),
    ],
)
def test_blank_diameters_are_designed_and_bad_ones_refused(tmp_path, pipes, sized):
    chain().write(folder := tmp_path / "scheme")
    (folder / "pipes.csv").write_text(pipes)
    status, record = command("size", folder, "--save", tmp_path / "done.xlsx")
    if not sized:
        assert (status, record["diagnostics"][0]["cell"]) == (2, "E2")
        return
    assert (status, list(record["diameters"]), record["objective"]) == (0, sized, "wall")
    assert "no-prices" in [found["code"] for found in record["diagnostics"]]
    assert not [found for found in record["diagnostics"] if found["severity"] != "note"]
    assert all(pipe["size"].startswith("HDPE") for pipe in record["pipes"])
    assert inptools.audit(inptools.read(tmp_path / "done.xlsx")).verdict == "pass"


def test_an_upgrade_keeps_what_it_can_and_an_audit_suggests_it(tmp_path):
    PLAIN.to_csv(prices := tmp_path / "prices.csv", index=False)
    flags = (saved(chain(diameter=80), tmp_path), "--catalogue", prices, "--min-pressure", 20)
    status, record = command("size", *flags, "--upgrade")
    assert (status, record["cost"], record["diameters"]) == (0, cheapest(20, 20, kept=80), {"P1": 100, "P2": 80})
    status, audited = command("audit", *flags, "--suggest")
    assert (status, audited["verdict"], audited["suggestion"]["pipes"]) == (1, "fail", record["pipes"])
    assert inptools.size(chain(), PLAIN, upgrade=True).cost == 0


def test_a_node_above_the_source_is_named_and_no_model_is_written(tmp_path):
    model, out = saved(chain(far=64), tmp_path), tmp_path / "out.inp"
    status, record = command("size", model, "-o", out)
    assert (status, record["feasible"], out.exists()) == (1, False, False)
    assert {row["element"] for row in record["unmet"]} == {"B"}
    assert "4 m above the head of its source, reservoir R" in record["unmet"][0]["reason"]
    assert command("size", model, "-o", out, "--anyway")[0] == 1
    assert out.exists()


def test_an_interrupt_gives_a_design_that_is_confirmed():
    def interrupt(_done, _total):
        raise KeyboardInterrupt

    net = chain()
    net.add_pipe("P3", "R", "B", length=900, diameter=150, roughness=130)
    sizing = inptools.size(net, "hdpe", progress=interrupt)
    assert (sizing.stopped, sizing.feasible, sizing.proven) == ("interrupt", True, False)


@pytest.mark.parametrize(
    "flags", [("--pipe", "P9"), ("--tag", "x"), ("--time-limit", "0"), ("--catalogue", "gold"), ("-o", "out.pdf")]
)
def test_mistakes_are_bad_input(tmp_path, flags):
    assert command("size", saved(chain(), tmp_path), *flags)[0] == 2


def test_the_summary_is_translated():
    texts = []
    for sizing in (inptools.size(chain(far=55)), inptools.size(chain(diameter=50), PLAIN, pipes="P2", upgrade=True)):
        texts += [headline(sizing), *details(sizing), *sizing.unmet["reason"]]
        assert "NOT FEASIBLE" in sizing._repr_html_()
    assert [sentence for text in texts for sentence in untranslated(text, Words("id"))] == []


def test_a_limit_that_narrow_pipes_mend_is_not_given_up_with_one_that_nothing_mends():
    net = chain()
    net.add_junction("Low", elevation=-21, demand=3)
    net.add_junction("Far", elevation=45, demand=30)
    net.add_pipe("P3", "A", "Low", length=300, diameter=150, roughness=130)
    net.add_reservoir("S", head=60)
    net.add_pipe("P4", "S", "Far", length=3000, diameter=150, roughness=130)
    net.add_pipe("P5", "S", "Far", length=3000, diameter=150, roughness=130)
    sizing = inptools.size(net, PLAIN, min_pressure=10, max_pressure=79, duration=0, time_limit=5)
    assert set(sizing.unmet["element"]) == {"Far"}
    assert inptools.simulate(sizing.network).pressure.loc[0, "Low"] <= 79


def test_write_makes_what_the_command_makes(tmp_path):
    model = saved(chain(), tmp_path)
    sizing = inptools.size(inptools.read(model), CATALOGUE)
    for suffix in (".inp", ".csv", ".json"):
        command("size", model, "--catalogue", CATALOGUE, "-o", tmp_path / f"command{suffix}")
        (ours,) = sizing.write(tmp_path / f"python{suffix}")
        assert ours.read_bytes() == (tmp_path / f"command{suffix}").read_bytes()


def test_a_design_that_is_not_feasible_is_written_only_on_request(tmp_path):
    sizing, path = inptools.size(chain(far=55)), tmp_path / "out.inp"
    assert [found.code for found in sizing.write(path).diagnostics] == ["not-feasible"]
    assert not path.exists()
    assert sizing.write(path, anyway=True) == [path]
