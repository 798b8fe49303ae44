import random

import pytest

import inptools
from inptools.formats.inp.patching import differences


@pytest.mark.parametrize("kinds", [1, 3, 300, 10**6])
@pytest.mark.parametrize("length", [0, 20, 600])
def test_the_differences_turn_the_old_rows_into_the_new(kinds, length):
    chance = random.Random(kinds + length)
    old = chance.choices(range(kinds), k=length)
    new = list(old)
    for _ in range(10):
        at = chance.randint(0, len(new))
        new[at : at + chance.randint(0, 3)] = chance.choices([*old, -1], k=chance.randint(0, 3))
    changed = list(old)
    for gone, come in reversed(list(differences(old, new))):
        changed[gone] = new[come]
    assert changed == new


def test_among_many_rules_only_the_lines_of_the_removed_ones_change(tmp_path):
    rules = [f"RULE {n} ;note {n}\nif system time = {n}:00\nthen pipe P status is open ;why {n}\n" for n in range(150)]
    model = "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 30\n[PIPES]\nP R J 100 100 130\n[RULES]\n"
    (path := tmp_path / "a.inp").write_text(model + "".join(rules))
    network = inptools.read(path)
    for position in (140, 70, 3):
        del network.rules[position], rules[position]
    network.write(path)
    assert path.read_text() == model + "".join(rules)
