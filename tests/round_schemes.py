"""Seeded small schemes with round numbers, as an engineer would type them. Not every one has a solution.

A scheme is a source and a chain of zones. Sizes are drawn in metres and L/s. In US units they become round numbers of
their own (3 ft for a metre, 15 gpm for a L/s), so the two systems meet different rounding in the engines.
"""

import random

from inptools import Action, Condition, Control, Network, Rule

HOUR = 3600
_FLOW_UNITS = {"LPS": 1, "CMH": 4, "GPM": 15, "MGD": 0.02}
_INCHES = {50: 2, 80: 3, 100: 4, 150: 6, 200: 8}
_ROUGHNESS = {"H-W": (100, 120, 130, 140, 150), "D-W": (0.05, 0.1, 0.5, 1), "C-M": (0.009, 0.011, 0.013)}
_VALVES = ("PRV", "PRV", "PRV", "PSV", "PSV", "FCV", "FCV", "TCV", "PBV", "GPV")
_DAYS = ([0.5, 1, 1.5, 1], [0.4, 0.6, 1.6, 1.2, 1, 1.4, 0.8], [0, 1, 2], [1, 1.5])
# Shares of the duty flow and head.
_PUMP_CURVES = (
    [(1, 1)],
    [(0, 1.3), (1, 1), (2, 0.4)],
    [(0, 1.2), (0.5, 1.15), (1, 1), (1.5, 0.7), (2, 0.2)],
    [(0.5, 1.2), (1, 1), (1.5, 0.7), (2, 0.3)],
)


def round_scheme(seed):
    """The same network for the same seed. About one in eight uses something that only EPANET 2.3 has."""
    return _Builder(seed).build()


class _Builder:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        units = self.pick(["LPS"] * 5 + ["GPM"] * 5 + ["CMH", "MGD"])
        self.net = Network(units, self.pick(["H-W", "H-W", "D-W", "C-M"]), f"Round scheme {seed}")
        self.metric, self.new_features = units in ("LPS", "CMH"), self.chance(0.2)
        self.counts = {}
        # What controls and rules can act on, as (link, the action that stops it, one that starts it), and can watch.
        self.switches, self.tanks, self.consumers = [], [], []

    def chance(self, share):
        return self.random.random() < share

    def name(self, prefix):
        self.counts[prefix] = self.counts.get(prefix, 0) + 1
        return f"{prefix}{self.counts[prefix]}"

    def length(self, metres):
        return round(metres * (1 if self.metric else 3), 6)

    def flow(self, litres):
        return round(litres * _FLOW_UNITS[self.net.options.flow_units], 6)

    def pressure(self, metres):
        return metres if self.metric else round(metres * 1.3 / 5) * 5 or 2

    def diameter(self, millimetres):
        return millimetres if self.metric else _INCHES[millimetres]

    def build(self):
        self.settings()
        # `grade` is roughly the head that the water has on reaching each zone.
        grade = self.pick([100, 120, 150])
        outlet = self.pumped_source(grade) if self.chance(0.5) else self.reservoir(grade)
        zones = []
        for _ in range(self.pick([1, 1, 2, 2, 3])):
            if len(self.tanks) < 3 and self.chance(0.3):
                grade -= self.pick([10, 20])
                outlet = self.tank_in_line(outlet, grade)
            ground = grade - self.pick([30, 40, 50, 60])
            nodes = self.zone(ground)
            grade = self.connect(outlet, nodes[0], ground, grade)
            if zones and self.chance(0.2):
                self.pipe(self.pick(self.pick(zones)), self.pick(nodes), 50, self.pick(["OPEN", "CV", "CLOSED"]))
            self.second_supply(self.pick(nodes), ground, grade)
            zones.append(nodes)
            outlet = self.pick(nodes)
        self.logic()
        return self.net

    def settings(self):
        net, times, options = self.net, self.net.times, self.net.options
        times.duration = self.pick([0, 6, 6, 8, 12, 12, 24]) * HOUR
        times.pattern_step = self.pick([1, 1, 2, 3]) * HOUR
        if times.duration == 6 * HOUR and self.chance(0.3):
            times.hydraulic_step = HOUR // 2
        if self.chance(0.12):
            times.pattern_start = self.pick([900, 1800, HOUR, 3 * HOUR // 2, 6 * HOUR])
        if self.chance(0.2):
            times.start_clock = self.pick([6 * HOUR, 15 * HOUR // 2, 18 * HOUR, 22 * HOUR])
        if self.chance(0.8):
            net.patterns["Day"], options.pattern = list(self.pick(_DAYS)), "Day"
        if self.chance(0.15):
            options.demand_model = "PDA"
            options.minimum_pressure = self.pick([0, 0, self.pressure(5)])
            options.required_pressure = self.pressure(self.pick([10, 20, 40]))
        options.backflow_allowed = not (self.new_features and self.chance(0.3))

    def junction(self, ground, demand=0, **values):
        self.net.add_junction(id := self.name("J"), self.length(ground), self.flow(demand), **values)
        return id

    def reservoir(self, head):
        pattern = "River" if self.chance(0.1) else ""
        if pattern:
            self.net.patterns[pattern] = [1, 1.02, 0.98]
        self.net.add_reservoir(id := self.name("R"), self.length(head), pattern=pattern)
        return id

    def pipe(self, start, end, size=None, status="OPEN", metres=None):
        values = {"minor_loss": self.pick([0, 0, 0, 2, 10]), "status": status}
        if self.new_features and self.chance(0.05) and "J" in (start[0], end[0]):
            values |= {"leak_area": self.pick([1, 2]), "leak_expansion": self.pick([0, 0.01])}
        length = self.length(metres or self.pick([100, 200, 300, 500, 1000]))
        diameter = self.diameter(size or self.pick([100, 150, 150, 200]))
        roughness = self.pick(_ROUGHNESS[self.net.options.headloss])
        self.net.add_pipe(id := self.name("P"), start, end, length, diameter, roughness, **values)
        if status != "CV" and self.chance(0.15):
            self.switches.append((id, "CLOSED", "OPEN"))
        return id

    def zone(self, ground):
        nodes = []
        for _ in range(self.pick([1, 2, 3, 4, 5])):
            emitter = self.flow(self.pick([0.1, 0.2, 0.5])) if self.chance(0.07) else 0
            demand = -1 if self.chance(0.02) else self.pick([0, 0.5, 1, 1, 2, 3])
            id = self.junction(ground + self.pick([-10, -5, 0, 0, 5, 10]), demand, emitter=emitter)
            if nodes:
                self.pipe(*self.random.sample([self.pick(nodes), id], 2), self.pick([80, 100, 150]))
            nodes.append(id)
        for _ in range(self.pick([0, 1, 2]) if len(nodes) > 2 else 0):
            status = self.pick(["OPEN"] * 6 + ["CV", "CLOSED"])
            self.pipe(*self.random.sample(nodes, 2), self.pick([50, 80, 100]), status)
        self.consumers += nodes
        return nodes

    def connect(self, start, end, ground, grade):
        """Feed a zone by a pipe, a booster or valves, and return the head that it then roughly has."""
        way = self.pick(["pipe"] * 4 + ["valves"] * 5 + ["booster"])
        if way == "pipe":
            self.pipe(start, end, status=self.pick(["OPEN", "OPEN", "OPEN", "CV"]))
        elif way == "valves":
            self.valves(start, end, ground, grade)
        else:
            self.pipe(start, suction := self.junction(ground))
            self.pumps(suction, end, ground, 20)
        return grade + 20 * (way == "booster")

    def valves(self, start, end, ground, grade):
        """One valve, two in series or two in parallel. Each has junctions of its own, as EPANET requires."""
        layout = self.pick(["one", "one", "one", "series", "parallel", "bypass"])
        if layout == "series":
            inlet, outlet = self.valve(ground, grade)
            self.pipe(start, inlet)
            start = outlet
        for _ in range(2 if layout == "parallel" else 1):
            inlet, outlet = self.valve(ground, grade)
            self.pipe(start, inlet)
            self.pipe(outlet, end, metres=self.pick([10, 100]))
        if layout == "bypass":
            self.pipe(start, end, 50, self.pick(["OPEN", "CV", "CLOSED"]))

    def valve(self, ground, grade):
        id, kind = self.name("V"), "PCV" if self.new_features and self.chance(0.2) else self.pick(_VALVES)
        inlet, outlet = self.junction(ground), self.junction(ground)
        static = grade - ground
        settings = {
            "PRV": [self.pressure(max(static - less, 5)) for less in (-10, 0, 10, 20, 20, 30)],
            "PSV": [self.pressure(max(static - less, 5)) for less in (0, 5, 10, 10, 20, 30)],
            "PBV": [self.pressure(metres) for metres in (2, 5, 10)],
            "FCV": [self.flow(litres) for litres in (5, 10, 15, 20, 30, 50)],
            "TCV": [5, 50, 200, 1000],
            "PCV": [10, 25, 50, 100],
        }.get(kind)
        values = {"minor_loss": self.pick([0, 0, 2]) + (kind == "PCV")}
        if settings:
            values["setting"] = self.pick(settings)
            values["status"] = self.pick(["ACTIVE"] * 18 + ["OPEN", "CLOSED"])
            self.switches.append(
                (id, self.pick(["CLOSED", self.pick(settings)]), self.pick(["OPEN", self.pick(settings)]))
            )
        if kind == "GPV":
            self.net.curves[id] = [(self.flow(q), self.length(h)) for q, h in [(0, 0), (10, 2), (30, 15)]]
        elif kind == "PCV" and self.chance(0.5):
            self.net.curves[id] = [(0, 0), (50, 20), (100, 100)]
        curve = id if id in self.net.curves else ""
        self.net.add_valve(id, inlet, outlet, self.diameter(self.pick([100, 150])), kind, curve=curve, **values)
        return inlet, outlet

    def pumped_source(self, grade):
        lift = self.pick([40, 60, 80])
        outlet = self.junction(grade - lift)
        self.pumps(self.reservoir(grade - lift), outlet, grade - lift, lift)
        return outlet

    def pumps(self, start, end, ground, lift):
        layout = self.pick(["one", "one", "one", "parallel", "series"])
        if layout == "series":
            lift /= 2
            self.pump(start, start := self.junction(ground), lift)
        for _ in range(2 if layout == "parallel" else 1):
            self.pump(start, end, lift)

    def pump(self, start, end, lift):
        id, duty = self.name("Pump"), self.pick([10, 15, 20, 30])
        values = {"speed": self.pick([1, 1, 1, 1, 0.8, 0.9, 1.1])}
        if self.chance(0.12):
            values["power"] = max(round(duty * lift / (100 if self.metric else 75)), 1)
        else:
            shape = self.pick(_PUMP_CURVES)
            self.net.curves[id] = [(self.flow(duty * q), self.length(lift * h)) for q, h in shape]
            values["curve"] = id
        if self.chance(0.12):
            self.net.patterns[id] = list(self.pick([[1, 1, 0], [1, 0.9, 0.8, 1.1], [0, 1]]))
            values["pattern"] = id
        else:
            self.switches += [(id, self.pick(["CLOSED", "CLOSED", 0.8]), self.pick(["OPEN", "OPEN", 1.1]))] * 2
        self.net.add_pump(id, start, end, **values)

    def tank(self, floor):
        id = self.name("T")
        lowest, highest = self.length(self.pick([0, 0, 0.5, 1])), self.length(self.pick([3, 4, 5]))
        hair = 0.001 if self.metric else 0.003
        level = self.pick([self.length(2)] * 5 + [lowest, highest, highest, lowest + hair, highest - hair])
        values = {"overflow": self.chance(0.15)}
        if self.chance(0.15):
            cube = 1 if self.metric else 30
            self.net.curves[id] = [(self.length(h), v * cube) for h, v in [(0, 0), (2, 40), (5, 200)]]
            values["volume_curve"] = id
        diameter = self.length(self.pick([3, 4, 5, 6, 8, 10, 12, 15]))
        self.net.add_tank(id, self.length(floor), round(level, 6), lowest, highest, diameter, **values)
        self.tanks.append(id)
        return id

    def tank_in_line(self, start, floor):
        """A tank with an inlet of its own, which feeds all that follows."""
        tank = self.tank(floor)
        if self.chance(0.3):
            self.valves(start, start := self.junction(floor - 10), floor - 10, floor + 20)
        inlet = self.pipe(start, tank, self.pick([80, 100, 150]))
        self.switches.append((inlet, "CLOSED", "OPEN"))
        return tank

    def second_supply(self, node, ground, grade):
        """Perhaps a tank that floats on one pipe, a second reservoir, or a well."""
        draw = self.random.random()
        if draw < 0.3 / (1 + len(self.tanks)) and len(self.tanks) < 3:
            tank = self.tank(grade - self.pick([5, 10, 20]))
            self.pipe(*self.random.sample([node, tank], 2), self.pick([80, 100, 150]))
        elif draw > 0.85:
            other = self.reservoir(grade - self.pick([0, 10, 20, 30]))
            self.pipe(*self.random.sample([node, other], 2), status=self.pick(["OPEN", "OPEN", "CV"]))
        elif draw > 0.8:
            self.pump(self.reservoir(ground), node, grade - ground)

    def logic(self):
        switches = list({switch[0]: switch for switch in self.switches}.values())
        if self.switches and self.chance(0.5):
            switches = [self.pick(self.switches)]
        for link, stop, go in self.random.sample(switches, min(len(switches), self.pick([0, 1, 1, 2]))):
            (self.rule if self.chance(0.3) else self.controls)(link, stop, go)

    def controls(self, link, stop, go):
        kind = self.pick(["time", "clock", "pressure"] + ["level"] * 4 * bool(self.tanks))
        if kind == "level":
            tank = self.pick(self.tanks)
            pair = [
                ("ABOVE", self.length(self.pick([2.5, 3])), tank),
                ("BELOW", self.length(self.pick([1, 1.5])), tank),
            ]
        elif kind == "pressure":
            node = self.pick(self.consumers)
            high, low = self.pressure(self.pick([50, 60, 80])), self.pressure(self.pick([10, 20]))
            pair = [("ABOVE", high, node), ("BELOW", low, node)]
        else:
            first = self.pick([1, 2, 2.5, 4]) * HOUR + (self.net.times.start_clock if kind == "clock" else 0)
            when = "TIME" if kind == "time" else "CLOCKTIME"
            pair = [(when, int(time) % (24 * HOUR), "") for time in (first, first + self.pick([1, 1.25, 3]) * HOUR)]
        for action, trigger in list(zip((stop, go), pair, strict=True))[: self.pick([1, 2, 2, 2])]:
            enabled = not (self.new_features and self.chance(0.4))
            self.net.controls.append(Control(link, action, *trigger, enabled=enabled))

    def rule(self, link, stop, go):
        stop, go, rules = (Action(link, stop),), (Action(link, go),), self.net.rules
        if self.tanks and self.chance(0.7):
            tank = self.pick(self.tanks)
            rules.append(Rule(self.name("Rule"), (Condition("NODE", tank, "LEVEL", ">", self.length(2.5)),), stop))
            rules.append(Rule(self.name("Rule"), (Condition("NODE", tank, "LEVEL", "<", self.length(1.5)),), go))
        else:
            first = (self.net.times.start_clock + self.pick([1, 2, 3]) * HOUR) % (24 * HOUR)
            since = Condition("SYSTEM", "", "CLOCKTIME", ">=", first)
            until = Condition("SYSTEM", "", "CLOCKTIME", "<", min(first + 2 * HOUR, 24 * HOUR - 1800))
            rules.append(Rule(self.name("Rule"), (since, until), stop, go))
