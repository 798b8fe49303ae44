"""Small synthetic models for tests of simulation."""

import re

import inptools

ENGINES = ("epanet", "epyt", "wntr")
# More sections for PUMPED: a rule that moves the lower zone to another main at night.
RULES = """[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 8:20 PM
THEN PIPE BC STATUS IS CLOSED
ELSE PIPE BC STATUS IS OPEN
[PIPES]
TC T C 900 80 120
"""
# More sections for PUMPED, which then has no solution: a valve passes less than the demand that it alone feeds.
STARVED = "[JUNCTIONS]\nX 5 5\n[VALVES]\nF B X 100 FCV 1\n"
# A pump fills a tank through the day, under a night tariff; a PRV feeds a lower zone that has an emitter.
PUMPED = """\
[JUNCTIONS]
A 10 0
B 20 8 day
C 15 0
D 5 4 day
[RESERVOIRS]
R 12
[TANKS]
T 50 2 0.5 5 10
[PIPES]
AB A B 800 200 130
BT B T 400 150 130
BC B C 500 100 120
[PUMPS]
P R A HEAD lift
[VALVES]
V C D 100 PRV 25
[EMITTERS]
D 0.2
[PATTERNS]
day 0.4 0.4 1.6 1.2 1.4 1.0
tariff 0.5 0.5 1 1 2 1
[CURVES]
lift 25 48
eta 5 40
eta 25 78
eta 45 55
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 4.5
LINK P OPEN IF NODE T BELOW 1
[ENERGY]
Global Price 1.4
Global Pattern tariff
Pump P Efficiency eta
[QUALITY]
R 1
[REACTIONS]
Global Bulk -0.5
Global Wall -0.1
[TIMES]
Duration 48:00
Pattern Timestep 4:00
[OPTIONS]
Units LPS
[END]
"""


# From 2:00 the pressure is too low with B closed and too high with it open, so no build of EPANET can balance it.
HALTING = """\
[JUNCTIONS]
J 0 1 DAY
[RESERVOIRS]
R 50
[PIPES]
A R J 1000 100 130
B R J 1000 200 130 0 Closed
[PATTERNS]
DAY 1 1 10 10
[CONTROLS]
LINK B OPEN IF NODE J BELOW 40
LINK B CLOSED IF NODE J ABOVE 45
[TIMES]
Duration 4:00
[OPTIONS]
Units LPS
"""


def saved(folder, extra="", text=PUMPED, name="model.inp"):
    """`text` as a file, with further sections."""
    path = folder / name
    path.write_text(re.sub(r"\[END\]\n", lambda _: f"{extra}\n[END]\n", text), encoding="utf-8")
    return path


def one_pipe(duration=0, demand=5, **options):
    """A reservoir at 50 m that feeds a junction at 10 m."""
    net = inptools.Network()
    net.add_reservoir("R", head=50)
    net.add_junction("J", elevation=10, demand=demand)
    net.add_pipe("P", "R", "J", length=1000, diameter=100, roughness=130)
    net.times.duration = duration
    for name, value in options.items():
        setattr(net.options, name, value)
    return net


def draining_tank():
    """5 L/s for two days from a tank that holds 157 m3."""
    net = one_pipe(48 * 3600)
    net.remove_node("R")
    net.add_tank("T", 40, initial_level=2, min_level=0, max_level=3, diameter=10)
    net.add_pipe("P", "T", "J", length=100, diameter=100, roughness=130)
    return net


def starved(net):
    """`net` with no solution: a valve passes less than the demand that it alone feeds."""
    net.add_junction("X", elevation=0, demand=5)
    net.add_valve("F", net.junctions.index[0], "X", diameter=100, type="FCV", setting=0.01)
    return net


def codes(diagnostics):
    return {found.code: found.message for found in diagnostics}
