"""An independent check of a run against the laws of a network, from the formulas in the EPANET 2.2 manual.

It shares no sums with the solver or the verification. Everything is in feet, cfs and seconds, and arrays have a row
for each step. Rules are not evaluated: a link that a rule acts on may be in any state that the rule can give it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

HEAD_TOLERANCE, SMALL_FLOW, MILLIMETRE = 0.05 / 0.3048, 0.05 / 28.317, 0.001 / 0.3048
# Time goes in whole seconds, so a tank may be this many seconds of flow from where it should be.
PLAY = 2
ABSURD_HEAD = 1e5
CLOSED, OPEN, ACTIVE = 0, 1, 2
_PER_CFS = {"CFS": 1, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837, "LPS": 28.317, "LPM": 1699}
_PER_CFS |= {"MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317}


def broken_laws(network, results):
    """One line for each law that is broken, as `law: element at time ...`. `results` must hold every step."""
    if not len(results.head):
        return []
    with np.errstate(all="ignore"):
        return _Check(network, results).run()


def _column(table, name):
    return table[name].to_numpy(dtype=float)


def _along(points, x):
    """Straight lines between the points, continued past both ends."""
    xs, ys = np.array(points, dtype=float).T
    if len(xs) == 1:
        return np.full(np.shape(x), ys[0])
    right = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    return ys[right - 1] + (ys[right] - ys[right - 1]) * (x - xs[right - 1]) / (xs[right] - xs[right - 1])


def _friction_factor(reynolds, relative_roughness):
    """Hagen-Poiseuille, Dunlop's cubic and Swamee-Jain."""
    turbulent = 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2
    y2 = relative_roughness / 3.7 + 5.74 / 4000**0.9
    y3 = -0.86859 * np.log(y2)
    fa = y3**-2
    fb, r = fa * (2 - 0.00514215 / (y2 * y3)), reynolds / 2000
    cubic = 7 * fa - fb + r * (0.128 - 17 * fa + 2.5 * fb + r * (-0.128 + 13 * fa - 2 * fb))
    cubic += r**3 * (0.032 - 3 * fa + 0.5 * fb)
    return np.where(reynolds <= 2000, 64 / reynolds, np.where(reynolds >= 4000, turbulent, cubic))


class _Check:
    def __init__(self, network, results):
        self.net, self.options, self.found = network, network.options, []
        self._read_units()
        self._read_network()
        self.time = results.head.index.to_numpy()
        self.seconds = np.diff(self.time, append=self.time[-1])
        self.head = results.head[self.nodes].to_numpy() / self.foot
        self.outflow = results.demand[self.nodes].to_numpy() / self.cfs
        self.flow = results.flow[self.links].to_numpy() / self.cfs
        self.status = results.status[self.links].to_numpy()
        self.closed = self.status == CLOSED
        # In the model's units, with a column for each pump and then each valve.
        self.settings = results.arrays.get("setting")
        self.least_flow = np.maximum(SMALL_FLOW, 0.005 * np.abs(self.flow).max(axis=1, initial=0))[:, None]

    def run(self):
        self.demands()
        self.find_cut_off()
        self.continuity()
        self.outflows()
        self.tanks()
        self.controls()
        self.losses()
        self.shut_links()
        self.valve_states()
        return self.found

    def _read_units(self):
        options = self.options
        self.metric = options.flow_units in ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
        self.cfs, self.foot = _PER_CFS[options.flow_units], 0.3048 if self.metric else 1
        self.psi = psi = 0.4333 * options.specific_gravity
        per_foot = {"METERS": 0.3048, "FEET": 1, "PSI": psi, "KPA": psi * 6.895, "BAR": psi * 0.068948}
        self.pressure_unit = per_foot[options.pressure_units or ("METERS" if self.metric else "PSI")]

    def _read_network(self):
        net = self.net
        self.nodes, self.links = net.node_ids, net.link_ids
        self.node_at = {id: place for place, id in enumerate(self.nodes)}
        self.link_at = {id: place for place, id in enumerate(self.links)}
        self.junctions, self.first_tank = len(net.junctions), len(net.junctions) + len(net.reservoirs)
        self.pipes, self.first_valve = len(net.pipes), len(net.pipes) + len(net.pumps)
        tables = net.pipes, net.pumps, net.valves
        self.start, self.end = (
            np.array([self.node_at[id] for table in tables for id in table[side].tolist()], dtype=int)
            for side in ("from_node", "to_node")
        )
        self.initial = [status for table in tables for status in table["status"].tolist()]
        kinds = ["CV" if status == "CV" else "PIPE" for status in self.initial[: self.pipes]]
        self.kind = np.array(kinds + ["PUMP"] * len(net.pumps) + net.valves["type"].tolist())
        levels = _column(net.junctions, "elevation"), _column(net.reservoirs, "head"), _column(net.tanks, "elevation")
        self.elevation = np.concatenate(levels) / self.foot
        nothing = np.full(len(net.pumps), np.nan)
        self.diameter, self.minor = (
            np.concatenate([_column(net.pipes, name), nothing, _column(net.valves, name)])
            for name in ("diameter", "minor_loss")
        )
        self.diameter /= 304.8 if self.metric else 12
        self.pump_curves = [self.curve(id, self.cfs, self.foot) for id in net.pumps["curve"].tolist()]

    def curve(self, id, x_unit, y_unit):
        return [(x / x_unit, y / y_unit) for x, y in self.net.curves[id]] if id else []

    def setting(self, link):
        unit = {"FCV": self.cfs, **dict.fromkeys(("PRV", "PSV", "PBV"), self.pressure_unit)}.get(self.kind[link], 1)
        return self.settings[:, link - self.pipes] / unit

    def report(self, law, wrong, ids, size=None, unit=""):
        """`wrong` has a column for each of `ids`, or is one column for one id."""
        if not wrong.any():
            return
        if wrong.ndim == 1:
            wrong, ids, size = wrong[:, None], [ids], None if size is None else size[:, None]
        row, column = np.argwhere(wrong)[0]
        scale = {"m": 0.3048, "L/s": 28.317, "m3": 0.028317, "": 1}[unit]
        amount = "" if size is None else f", by {size[row, column] * scale:.4g} {unit}"
        self.found.append(f"{law}: {ids[column]} at {self.time[row]} s{amount} ({wrong.sum()} in all)")

    def flow_tolerance(self, flow):
        return np.maximum(self.least_flow, 0.02 * np.abs(flow))

    def factors(self, pattern):
        """The pattern's factor at each step. It must not change before the step ends."""
        values, times = np.array(self.net.patterns.get(pattern) or [1.0]), self.net.times
        first, last = (
            (time + times.pattern_start) // (times.pattern_step or 3600)
            for time in (self.time, self.time + np.maximum(self.seconds - 1, 0))
        )
        factors = values[first % len(values)]
        self.report("pattern changes inside a step", factors != values[last % len(values)], pattern)
        return factors

    def demands(self):
        net, options, count = self.net, self.options, self.junctions
        self.asked = np.zeros((len(self.time), count))
        rows = net.all_demands()
        place = np.array([self.node_at[id] for id in rows["junction"].tolist()], dtype=int)
        patterns = np.array([id or options.pattern for id in rows["pattern"].tolist()])
        base = _column(rows, "demand") * options.demand_multiplier / self.cfs
        for pattern in np.unique(patterns[base != 0]):
            self.asked += np.outer(self.factors(pattern), np.bincount(place, base * (patterns == pattern), count))
        self.fixed = np.minimum(self.asked, 0) if options.demand_model == "PDA" else self.asked
        per_foot = 0.3048 if self.metric else self.psi
        self.emitter = _column(net.junctions, "emitter") / self.cfs * per_foot**options.emitter_exponent
        # Leaks are in mm² for 100 units of length, and are shared among the ends that are junctions.
        ends = np.array([self.start[: self.pipes], self.end[: self.pipes]])
        share = (ends < count) / np.maximum((ends < count).sum(axis=0), 1) * _column(net.pipes, "length") / 100
        self.leak_area, self.leak_growth = (
            np.bincount(ends.ravel(), (share * _column(net.pipes, name)).ravel(), len(self.nodes))[:count] / 304.8**2
            for name in ("leak_area", "leak_expansion")
        )
        self.drains = (self.emitter > 0) | (self.leak_area > 0) | (self.leak_growth > 0)
        for node, pattern in enumerate(net.reservoirs["pattern"].tolist(), count):
            gap = self.head[:, node] - self.elevation[node] * self.factors(pattern)
            self.report("reservoir head", np.abs(gap) > HEAD_TOLERANCE, self.nodes[node], gap, "m")

    def parts(self, joined):
        """A label for each node, and whether it has no way to a reservoir or tank through the `joined` links."""
        size = len(self.nodes)
        graph = sparse.coo_array((np.ones(joined.sum()), (self.start[joined], self.end[joined])), (size, size))
        label = csgraph.connected_components(graph, directed=False)[1]
        return label, ~np.isin(label, label[self.junctions :])

    def find_cut_off(self):
        """`felt` is the head that a shut link has against it: a dry part would take water at a low head, or at any."""
        self.cut_off, self.dry = np.zeros((2, *self.head.shape), dtype=bool)
        self.felt, alike = self.head.copy(), {}
        for row, closed in enumerate(self.closed):
            alike.setdefault(closed.tobytes(), []).append(row)
        for rows in map(np.array, alike.values()):
            label, cut_off = self.parts(~self.closed[rows[0]])
            for part in np.unique(label[cut_off]):
                self._cut_off_part(rows, np.flatnonzero(label == part))
        # Sizing benchmarks hold the place of each pipe with a hair-thin one, whose loss is absurd by its own law.
        if not (self.diameter[: self.pipes] < MILLIMETRE).any():
            self.report("absurd head", ~(np.abs(self.head) < ABSURD_HEAD), self.nodes, self.head, "m")

    def _cut_off_part(self, rows, nodes):
        cells, options = np.ix_(rows, nodes), self.options
        asked, fixed, drains = self.asked[cells], self.fixed[cells].sum(axis=1), self.drains[nodes]
        # An inflow that emitters, leaks or pressure-driven demands carry away needs no reservoir.
        net = asked.sum(axis=1)
        carried = ((net < 0) & drains.any()) | ((fixed < 0) & (np.abs(self.outflow[cells]).sum(axis=1) > SMALL_FLOW))
        carried &= drains.any() | (options.demand_model == "PDA")
        dry = ~carried & ((asked != 0).any(axis=1) | drains.any())
        self.cut_off[cells], self.dry[cells] = ~carried[:, None], dry[:, None]
        opens_at = np.where(asked > 0, self.elevation[nodes] + options.minimum_pressure / self.pressure_unit, np.inf)
        felt = np.minimum(opens_at, np.where(drains, self.elevation[nodes], np.inf)).min(axis=1)
        felt[fixed > 0] = -np.inf
        if options.backflow_allowed and (emitters := self.emitter[nodes]).any():
            # Below this head, the emitters might take in all that the part asks for.
            suction = (np.maximum(fixed, 0) / emitters.sum()) ** (1 / options.emitter_exponent)
            felt = self.elevation[nodes][emitters > 0].max() - suction
        felt[net < 0] = np.inf
        # Inflows and demands that cancel exactly neither draw nor push.
        felt[(np.abs(net) < 1e-12) & (asked != 0).any(axis=1)] = np.nan
        self.felt[cells] = np.where(dry[:, None], felt[:, None], self.head[cells])

    def continuity(self):
        count = len(self.links)
        entries = np.repeat([1.0, -1.0], count), (np.append(self.end, self.start), np.tile(np.arange(count), 2))
        incidence = sparse.csr_array(entries, (len(self.nodes), count))
        self.inflow = (incidence @ self.flow.T).T
        gap = self.inflow - self.outflow
        # As in `validate`, a flow may be off by a share of itself, so the largest at the node sets the tolerance.
        largest = np.abs(self.outflow)
        for ends in (self.start, self.end):
            np.maximum.at(largest.T, ends, np.abs(self.flow.T))
        self.report("continuity", np.abs(gap) > self.flow_tolerance(largest), self.nodes, gap, "L/s")
        self.report("flow in a closed link", self.closed & (np.abs(self.flow) > self.least_flow), self.links)

    def drawn(self, pressure):
        options, total = self.options, self.asked
        if options.demand_model == "PDA":
            low, high = options.minimum_pressure / self.pressure_unit, options.required_pressure / self.pressure_unit
            share = np.clip((pressure - low) / (high - low), 0, 1) ** options.pressure_exponent * (pressure > low)
            total = np.where(total > 0, total * share, total)
        if self.drains.any():
            above = np.maximum(pressure, 0)
            driving = pressure if options.backflow_allowed else above
            total = total + self.emitter * np.sign(driving) * np.abs(driving) ** options.emitter_exponent
            total = total + 0.6 * (self.leak_area + self.leak_growth * above * 0.3048) * np.sqrt(2 * 32.2 * above)
        return total

    def outflows(self):
        count = self.junctions
        pressure, given, dry = (self.head - self.elevation)[:, :count], self.outflow[:, :count], self.dry[:, :count]
        gap = given - np.clip(given, self.drawn(pressure - HEAD_TOLERANCE), self.drawn(pressure + HEAD_TOLERANCE))
        self.report("demand", ~dry & (np.abs(gap) > self.flow_tolerance(given)), self.nodes, gap, "L/s")
        self.report("cut-off junction draws", dry & (np.abs(given) > SMALL_FLOW), self.nodes, given, "L/s")
        self.report("dry junction has pressure", dry & (np.abs(pressure) > HEAD_TOLERANCE), self.nodes, pressure, "m")

    def tanks(self):
        self.full, self.empty = np.zeros((2, *self.head.shape), dtype=bool)
        self.volume_of, self.play = {}, {}
        for node, tank in enumerate(self.net.tanks.itertuples(), self.first_tank):
            level = self.head[:, node] - self.elevation[node]
            gap = level[:1] - tank.initial_level / self.foot
            self.report("tank's first level", np.abs(gap) > HEAD_TOLERANCE, tank.Index, gap, "m")
            if tank.diameter or tank.volume_curve:
                self._tank(node, tank, level)

    def _tank(self, node, tank, level):
        shape = self.curve(tank.volume_curve, self.foot, self.foot**3)
        shape = shape or [(0, 0), (1, np.pi / 4 * (tank.diameter / self.foot) ** 2)]
        self.volume_of[node] = lambda depth: _along(shape, depth)
        volume, inflow = _along(shape, level), self.inflow[:, node]
        least, most = _along(shape, np.array([tank.min_level, tank.max_level]) / self.foot)
        rounding = _along(shape, level + MILLIMETRE / 10) - volume
        # The flow that would have filled it is not seen once its link is shut, so the run's largest stands in.
        passing = np.abs(self.flow[:, (self.start == node) | (self.end == node)]).sum(axis=1)
        near = self.play[node] = PLAY * passing.max() + 11 * rounding
        self.full[:, node], self.empty[:, node] = (volume >= most - near) & (not tank.overflow), volume <= least + near
        play = PLAY * np.maximum(passing, np.roll(passing, -1)) + rounding + 1e-5 * self.seconds
        reached = volume + inflow * self.seconds
        last = self.seconds == 0
        # What the last step overshot in its final second is not this step's doing.
        over, under = reached - np.maximum(most, volume), np.minimum(least, volume) - reached
        if not tank.overflow:
            stuffed = last & (volume >= most - rounding / 100) & (inflow > self.least_flow[:, 0])
            self.report("full tank takes water", (over > play) | stuffed, tank.Index, over, "m3")
        drained = last & (volume <= least + rounding / 100) & (inflow < -self.least_flow[:, 0])
        self.report("empty tank gives water", (under > play) | drained, tank.Index, under, "m3")
        gap = np.roll(volume, -1) - np.clip(reached, np.minimum(least, volume), np.maximum(most, volume))
        self.report("tank volume", ~last & (np.abs(gap) > play + 11 * rounding), tank.Index, gap, "m3")

    def controls(self):
        """Check each link against the commands that can be in force, and note where it is `told` to be closed."""
        net, rows = self.net, len(self.time)
        self.told = np.tile(np.array(self.initial) == "CLOSED", (rows, 1))
        never, first = np.zeros(rows, dtype=bool), np.arange(rows) == 0
        own = [*net.pumps["speed"].tolist(), *net.valves["setting"].tolist()]
        # For each link, in the order in which they act in a step: (action, where it may act, where it must).
        commands = {}

        def add(link, *command):
            if link not in commands:
                status = self.initial[link]
                is_set = self.kind[link] != "GPV" and status == ("OPEN" if self.kind[link] == "PUMP" else "ACTIVE")
                commands[link] = [(own[link - self.pipes] if is_set else status, first, first)]
            commands[link] += [command] if command else []

        for link in range(self.pipes, len(self.links)):
            add(link)
        for rule in net.rules:
            for action in (*rule.then, *rule.otherwise) if rule.enabled else ():
                add(self.link_at[action.link], action.value, ~first, never)
        for link, pattern in enumerate(net.pumps["pattern"].tolist(), self.pipes):
            if pattern:
                add(link, self.factors(pattern), ~never, ~never)
        enabled = [control for control in net.controls if control.enabled]
        for control in sorted(enabled, key=lambda c: self.node_at.get(c.node, self.junctions) < self.junctions):
            link = self.link_at[control.link]
            may, must, inside = self._due(control)
            self.report("control falls inside a step", inside & ~self._fits(link, control.action)[0], control.link)
            add(link, control.action, may, must)
        for link, listed in commands.items():
            self._obeys(link, listed)
        loose = np.array([link not in commands for link in range(len(self.links))], dtype=bool)
        self.report("closed link is open", self.told & loose & ~self.closed, self.links)

    def _due(self, control):
        """The steps at which a control may act, those at which it must, and those that run past its moment."""
        never = np.zeros(len(self.time), dtype=bool)
        if control.when in ("TIME", "CLOCKTIME"):
            wait = int(control.value) - self.time
            wait = wait if control.when == "TIME" else (wait - self.net.times.start_clock) % 86400
            return wait == 0, wait == 0, (wait > 0) & (wait < self.seconds)
        node, side = self.node_at[control.node], 1 if control.when == "ABOVE" else -1
        depth = self.head[:, node] - self.elevation[node]
        if node < self.junctions:
            # It may have acted on a pressure that its own action then changed.
            past = side * (depth - control.value / self.pressure_unit)
            return ~never, (past > HEAD_TOLERANCE) & ~self.cut_off[:, node], never
        if node not in self.volume_of:
            return ~never, never, never
        past = side * (self.volume_of[node](depth) - self.volume_of[node](control.value / self.foot))
        may, must = past >= -self.play[node], past > self.play[node]
        return may, must, ~may & np.append(must[1:], False)

    def _fits(self, link, action):
        """The steps at which a link is as `action` leaves it, and those at which that action is to close it."""
        kind, closed = self.kind[link], self.closed[:, link]
        if isinstance(action, str):
            closes, value = action == "CLOSED", 1.0 if kind == "PUMP" else np.nan
        else:
            closes, value = (np.asarray(action) == 0) & (link < self.first_valve), action
        if link < self.pipes:
            opens = ~closed | (kind == "CV")
            for node in (self.start[link], self.end[link]):
                opens = opens | self.full[:, node] | self.empty[:, node]
        else:
            opens = np.isclose(self.settings[:, link - self.pipes], value, rtol=1e-4, equal_nan=True)
            if kind in ("TCV", "PCV", "PBV", "GPV") and isinstance(action, str):
                opens |= ~closed & (self.status[:, link] == OPEN)
        if link >= self.pipes:
            # A pump or valve that still has its setting was shut by the water, and not by a command.
            closed = closed & ~(self.settings[:, link - self.pipes] > 0) if link >= self.first_valve else closed
        return np.where(closes, closed, opens), closes & closed

    def _obeys(self, link, commands):
        turn = np.arange(len(self.time)) * len(commands)
        latest = [
            [np.maximum.accumulate(np.where(due, turn + order, -1)) for due in command[1:]]
            for order, command in enumerate(commands)
        ]
        certain = np.max([must for _, must in latest], axis=0)
        obeyed, told = np.zeros((2, len(self.time)), dtype=bool)
        for (action, *_), (may, _) in zip(commands, latest, strict=True):
            fits, closes = self._fits(link, action)
            obeyed |= fits & (may >= certain)
            told |= closes & (may >= certain)
        self.told[:, link] = told
        self.report("control or status not obeyed", ~obeyed, self.links[link])

    def pipe_loss(self, flow):
        pipes, options = self.net.pipes, self.options
        length, roughness = _column(pipes, "length") / self.foot, _column(pipes, "roughness")
        diameter, size = self.diameter[: self.pipes], np.maximum(np.abs(flow), 1e-12)
        velocity = size / (np.pi / 4 * diameter**2)
        if options.headloss == "H-W":
            loss = 4.727 * length / (roughness**1.852 * diameter**4.871) * size**1.852
        elif options.headloss == "C-M":
            loss = length * (roughness * velocity / 1.49) ** 2 / (diameter / 4) ** 1.333
        else:
            viscosity = options.viscosity * (1.1e-5 if options.viscosity > 1e-3 else self.foot**-2)
            factor = _friction_factor(velocity * diameter / viscosity, roughness / (1000 * self.foot) / diameter)
            loss = factor * length / diameter * velocity**2 / 64.4
        return np.sign(flow) * (loss + 0.02517 * self.minor[: self.pipes] * size**2 / diameter**4)

    def pump_gain(self, link, flow):
        points, speed = self.pump_curves[link - self.pipes], self.setting(link)
        if not points:
            power = self.net.pumps["power"].iloc[link - self.pipes] / (0.7457 if self.metric else 1)
            return 8.814 * power * speed**3 / np.maximum(flow, 0)
        if len(points) == 1:
            points = [(0, 1.33334 * points[0][1]), points[0], (2 * points[0][0], 0)]
        if len(points) != 3 or points[0][0]:
            return speed**2 * _along(points, flow / speed)
        (_, h0), (q1, h1), (q2, h2) = points
        exponent = np.log((h0 - h2) / (h0 - h1)) / np.log(q2 / q1)
        return speed**2 * (h0 - (h0 - h1) * (np.maximum(flow, 0) / speed / q1) ** exponent)

    def valve_loss(self, link, flow):
        """A PRV, PSV or FCV is taken as wide open."""
        kind, setting, coefficient = self.kind[link], self.setting(link), self.minor[link]
        curve = self.net.valves["curve"].iloc[link - self.first_valve]
        if kind == "GPV":
            return np.sign(flow) * _along(self.curve(curve, self.cfs, self.foot), np.abs(flow))
        if kind == "TCV":
            coefficient = np.where(np.isnan(setting), coefficient, setting)
        if kind == "PCV":
            points = [(0, 0), *(point for point in self.curve(curve, 1, 1) if 0 < point[0] < 100), (100, 100)]
            share = np.clip(_along(points, np.nan_to_num(setting, nan=100)) / 100, 1e-6, 1)
            coefficient = coefficient / share**2
        loss = 0.02517 * coefficient * flow * np.abs(flow) / self.diameter[link] ** 4
        return np.where((setting > 0) & (np.abs(loss) <= setting), setting, loss) if kind == "PBV" else loss

    def losses(self):
        slack = np.minimum(SMALL_FLOW, 0.02 * np.abs(self.flow)) + 1e-9
        low, high = bounds = np.empty((2, *self.flow.shape))
        for loss, flow in zip(bounds, (self.flow - slack, self.flow + slack), strict=True):
            loss[:, : self.pipes] = self.pipe_loss(flow[:, : self.pipes])
            for link in range(self.pipes, len(self.links)):
                pump = link < self.first_valve
                loss[:, link] = -self.pump_gain(link, flow[:, link]) if pump else self.valve_loss(link, flow[:, link])
        drop = self.head[:, self.start] - self.head[:, self.end]
        gap = drop - np.clip(drop, np.minimum(low, high), np.maximum(low, high))
        throttling = (self.status == ACTIVE) & np.isin(self.kind, ("PRV", "PSV", "FCV"))
        # Nothing says what head a pump adds in a part that has no source.
        self.running = ~self.closed & ~self.dry[:, self.start] & ~(self.cut_off[:, self.start] & (self.kind != "PIPE"))
        tolerance = np.maximum(HEAD_TOLERANCE, 1e-6 * np.abs(self.head[:, self.start]))
        wrong = self.running & ~(np.abs(np.where(throttling, np.minimum(gap, 0), gap)) <= tolerance)
        for law, kinds in (("pipe loss", ("PIPE", "CV")), ("pump curve", ("PUMP",))):
            self.report(law, wrong & np.isin(self.kind, kinds), self.links, gap, "m")
        self.report("valve loss", wrong & (np.arange(len(self.links)) >= self.first_valve), self.links, gap, "m")
        moving = self.dry[:, self.start] & (np.abs(self.flow) > self.least_flow)
        self.report("flow in a dry part", moving, self.links, self.flow, "L/s")
        self.one_way = np.tile(np.isin(self.kind, ("CV", "PUMP")), (len(self.time), 1))
        for link in np.flatnonzero(np.isin(self.kind, ("PRV", "PSV"))):
            self.one_way[:, link] = ~np.isnan(self.setting(link))
        self.report("backward flow", self.one_way & (self.flow < -self.least_flow), self.links, self.flow, "L/s")

    def target(self, link):
        node = self.end[link] if self.kind[link] == "PRV" else self.start[link]
        return node, self.elevation[node] + self.setting(link)

    def shut_links(self):
        """A link that nothing told to close must have nothing to pass, in any direction that it may pass it."""
        shut, felt = self.closed & ~self.told, self.felt
        for link in np.flatnonzero(shut.any(axis=0)):
            start, end, kind = self.start[link], self.end[link], self.kind[link]
            # A dry part has no water to give, unless it has an inflow.
            gives = [~self.dry[:, node] | (felt[:, node] == np.inf) for node in (start, end)]
            drive = felt[:, start] - felt[:, end]
            if kind == "PUMP" and (points := self.pump_curves[link - self.pipes]):
                drive = drive + self.setting(link) ** 2 * points[0][1] * (1.33334 if len(points) == 1 else 1)
            elif kind == "PUMP":
                # A constant power lifts to any head, so it must run if water has any way to it and from it.
                rows = np.flatnonzero(shut[:, link])
                drive = np.zeros(len(self.time))
                drive[rows] = [np.inf if self._has_a_way(row, link) else 0 for row in rows]
            elif kind == "PBV":
                drive = drive - np.nan_to_num(self.setting(link))
            forward = (drive > HEAD_TOLERANCE) & gives[0] & ~self.full[:, end] & ~self.empty[:, start]
            backward = (drive < -HEAD_TOLERANCE) & gives[1] & ~self.full[:, start] & ~self.empty[:, end]
            if kind in ("PRV", "PSV"):
                node, target = self.target(link)
                forward &= ~((felt[:, node] - target) * (1 if kind == "PRV" else -1) > -HEAD_TOLERANCE)
            wrong = shut[:, link] & (forward | (backward & ~self.one_way[:, link]))
            self.report(f"{kind} shut without cause", wrong, self.links[link], drive, "m")

    def _reached(self, row, barred, origins, upstream=False):
        """The nodes that water from `origins` can get to by links that are not `barred`, or else can come from."""
        start, end, size = self.start, self.end, len(self.nodes)
        full, empty, usable = self.full[row], self.empty[row], ~barred & ~self.told[row]
        # A tank that is only near a limit bars nothing that is flowing.
        forward = usable & (~(full[end] | empty[start]) | (self.flow[row] > SMALL_FLOW))
        backward = usable & ~self.one_way[row] & (~(full[start] | empty[end]) | (self.flow[row] < -SMALL_FLOW))
        tails, heads = np.append(start[forward], end[backward]), np.append(end[forward], start[backward])
        tails, heads = (heads, tails) if upstream else (tails, heads)
        graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (size, size))
        return np.isfinite(csgraph.dijkstra(graph, indices=origins, min_only=True))

    def _has_a_way(self, row, pump):
        barred = np.arange(len(self.links)) == pump
        for link in np.flatnonzero(np.isin(self.kind, ("PRV", "PSV"))):
            node, target = self.target(link)
            excess = (self.felt[row, node] - target[row]) * (1 if self.kind[link] == "PRV" else -1)
            # The head of a closed pocket is arbitrary, so it does not show that the valve has room to open.
            pocket = self.cut_off[row, node] and not self.dry[row, node] and not np.isnan(excess)
            barred[link] = (excess > -HEAD_TOLERANCE or pocket) and self.flow[row, link] < SMALL_FLOW
        others = np.ones(len(self.nodes) - self.junctions, dtype=bool)
        takers, givers = np.append((self.asked[row] > 0) | self.drains, others), np.append(self.asked[row] < 0, others)
        delivers = (takers & self._reached(row, barred, [self.end[pump]])).any()
        return delivers and (givers & self._reached(row, barred, [self.start[pump]], upstream=True)).any()

    def valve_states(self):
        unmet = np.zeros(self.flow.shape, dtype=bool)
        for link in np.flatnonzero(np.isin(self.kind, ("PRV", "PSV", "FCV"))):
            kind, active = self.kind[link], self.status[:, link] == ACTIVE
            if kind == "FCV":
                excess, unit = self.flow[:, link] - self.setting(link), "L/s"
                tolerance = self.flow_tolerance(self.flow[:, [link]])[:, 0]
            else:
                node, target = self.target(link)
                excess, unit = (self.head[:, node] - target) * (1 if kind == "PRV" else -1), "m"
                tolerance = HEAD_TOLERANCE
            running = self.running[:, link]
            wrong = running & active & ~(np.abs(excess) <= tolerance)
            self.report(f"active {kind} misses its setting", wrong, self.links[link], excess, unit)
            unmet[:, link] = running & ~active & (excess > tolerance)
        for row in np.flatnonzero(unmet.any(axis=1)):
            unmet[row] &= ~self._only_way(row, unmet[row])
        for kind in ("PRV", "PSV", "FCV"):
            self.report(f"open {kind} should throttle", unmet & (self.kind == kind), self.links)

    def _only_way(self, row, unmet):
        """The open PSVs that alone feed fixed demands, and the open PRVs that alone carry fixed inflows away."""
        excused = np.zeros(len(unmet), dtype=bool)
        for kind, far, sign in (("PSV", self.end, 1), ("PRV", self.start, -1)):
            # Other valves that are at their own limits cannot take over the flow.
            limited = (unmet | (self.status[row] == ACTIVE)) & np.isin(self.kind, (kind, "FCV"))
            label, sourceless = self.parts(~self.closed[row] & ~limited)
            fixed = np.bincount(label[: self.junctions], self.fixed[row], len(label))[label]
            onward = np.bincount(label[(self.start + self.end - far)[limited]], minlength=len(label))[label] > 0
            excused |= (self.kind == kind) & (sourceless & ((sign * fixed >= 0) | onward))[far]
        return excused
