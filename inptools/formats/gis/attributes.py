"""The attributes of features as tables for the reader of sheets, and the values that the drawing adds to them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from statistics import median

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic, Place
from inptools.formats.gis.building import Built, Feature, Problem, is_closed, is_isolating
from inptools.formats.gis.features import DIAMETERS, Features, size_in, speaks_of
from inptools.formats.gis.placing import Placing
from inptools.formats.pipe_codes import is_nominal_size, is_plastic_size, parse_pipe_code
from inptools.formats.sheets.column_choice import bind_columns
from inptools.formats.sheets.draft import SheetOrigin
from inptools.formats.sheets.headers import FORMULAS
from inptools.formats.sheets.model_tables import COLUMNS, SPECS, ModelTable
from inptools.messages import some_of, tr
from inptools.model.ground import Ground
from inptools.model.network import Network
from inptools.model.schema import LINK_TABLES, VALVE_TYPES
from inptools.model.tables import Floats, Integers, floats, make_table
from inptools.model.units import METRES_PER_FOOT
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Cell, Grid, as_text, quoted, rough_number
from inptools.tabular.found import Header
from inptools.tabular.spec import BY_HAND, FALLBACK, PREFERRED, Match

# A given length is far off if it differs from the drawn one by this share and by this many metres.
_FAR_OFF = (0.25, 10.0)
# In metres, in L/s and in kW. A column that is typically beyond these is in another unit.
_WIDEST_PIPE, _LEAST_DEMAND, _LARGEST_PUMP = 10, 0.001, 10_000
_SHAPEFILE_FIELD = 10
# In metres: a rise above the line between a pipe's ends that is a crest, and a Z that is too far from an elevation.
_CREST, _OTHER_DATUM = 1.0, 3.0
# The largest Darcy roughness in mm, and the range in which a roughness may be a Manning n instead.
_ROUGHEST, _MANNING = 10, (0.009, 0.018)


@dataclass
class _FeatureGrid(Grid):
    """A row of headers, and a row for each feature. Its places are those of the features."""

    features: list[Feature] = field(default_factory=list)

    def place(self, row: int, column: int) -> Place:
        header = str(self.rows[0][column]) if column else ""
        return self.features[row - 1].place(header) if row else self.features[0].part.layer.place(None, header)


@dataclass
class _Column:
    header: str
    match: Match | None
    cells: list[Cell]


def _own(table: str, meaning: str, cells: Sequence[Cell], unit: str = "") -> _Column:
    """A column that the drawing gives, or that is there to show its blanks."""
    label = SPECS[table].column(meaning).label
    return _Column(label, Match(meaning, PREFERRED, label, unit), list(cells))


def _table(name: str, features: list[Feature], columns: list[_Column]) -> ModelTable:
    meant = {column.match.meaning for column in columns if column.match}
    needed = (column for column in COLUMNS[name].values() if column.required and column.name not in meant)
    columns = [*columns, *(_own(name, column.name, [""] * len(features)) for column in needed)]
    rows: list[list[Cell]] = [[column.header for column in columns]]
    rows += map(list, zip(*(column.cells for column in columns), strict=True))
    layer = features[0].part.layer
    grid = _FeatureGrid(layer.file, layer.name, rows, features=features)
    table = ModelTable(SPECS[name], grid, 0, list(range(1, len(rows))), range(len(columns)), is_named=True)
    read = []
    for position, (header, match) in enumerate((column.header, column.match) for column in columns):
        title, unit = (match.title or header, match.unit) if match else measures.split_unit(header)
        read.append((Header(position, header, title, unit, parts=(header,)), match))
    bind_columns(table, read)
    return table


def _columns(features: list[Feature]) -> list[_Column]:
    """The layer's own columns, but for those that the drawing overrules."""
    part, found = features[0].part, []
    for header, match in part.matches.items():
        part.by_hand.use(part.table, header)
        meaning = match.meaning if match else ""
        is_drawn = meaning in ("x", "y", "number", "ends") or meaning.endswith(("_x", "_y"))
        if header in part.used or is_drawn or (match and meaning == "length" and match.rank == FALLBACK):
            continue
        if meaning in ("id", "from_node", "to_node") or (
            part.table in LINK_TABLES and meaning in ("elevation", "demand")
        ):
            match = Match("comment", FALLBACK, header) if meaning == "id" else None
        cells = part.cells(header)
        cells = [cells[feature.at] for feature in features]
        # A GIS writes 0 in a field that was never filled in.
        if meaning in (*DIAMETERS, "roughness", "power", "rating"):
            cells = ["" if cell == 0 else cell for cell in cells]
        found.append(_Column(header, match, cells))
    return found


def _find(columns: list[_Column], *meanings: str) -> _Column | None:
    own = [
        (column.match.rank, at)
        for at, column in enumerate(columns)
        if column.match and column.match.meaning in meanings
    ]
    return columns[min(own)[1]] if own else None


def _typical(column: _Column) -> float:
    return median([number for number in map(rough_number, column.cells[:2000]) if number > 0] or [np.nan])


class Tables:
    """Makes the tables of a network that has been built, and completes the model that is read from them."""

    def __init__(self, built: Built, placing: Placing, diagnostics: list[Diagnostic]) -> None:
        self._built, self._placing, self._diagnostics = built, placing, diagnostics
        graph = built.graph
        self._names = [*built.node_ids, ""]
        self._lines = [built.lines[line] for line in graph.line.tolist()]
        numbers = {feature: number for number, feature in enumerate(dict.fromkeys(self._lines))}
        self._feature_of = np.array([numbers[feature] for feature in self._lines], dtype=np.intp)
        # The column that gives the length of a link, where one does.
        self._length_columns: dict[int, _Column] = {}

    def tables(self) -> list[ModelTable]:
        return [*self._node_tables(), *self._link_tables()]

    def _node_tables(self) -> list[ModelTable]:
        built, graph = self._built, self._built.graph
        owners: list[Feature | None] = [None] * len(graph.xy)
        for link in reversed(range(len(self._lines))):
            owners[graph.start[link]] = owners[graph.end[link]] = self._lines[link]
        for device, *ends in zip(built.device_features, built.devices.start, built.devices.end, strict=True):
            for node in ends if min(ends) >= 0 else ():
                owners[node] = device
        groups: dict[Features | None, list[int]] = defaultdict(list)
        for node, id in enumerate(built.node_ids):
            point = built.points[node] if node < len(built.points) else None
            owner = owners[node] = point or owners[node]
            if id and owner:
                groups[owner.part if point or _elevation_header(owner.part) else None].append(node)
        xy, tables = self._placing.on_map(graph.xy), []
        for part, nodes in sorted(groups.items(), key=lambda group: group[0] is None):
            features = [owner for node in nodes if (owner := owners[node])]
            name = part.table if part and part.table not in LINK_TABLES else "junctions"
            columns = [_own(name, "id", [self._names[node] for node in nodes])]
            columns += [_own(name, axis, xy[nodes, at].tolist()) for at, axis in enumerate("xy")]
            if part and (header := _elevation_header(part)):
                cells = [part.cells(header)[feature.at] for feature in features]
                columns.append(_Column(header, part.match("junctions", header), cells))
                part.use(header)
            elif part:
                columns += _columns(features)
                self._check_unit(part, _find(columns, "demand"))
                self._blank_zeros(part, _find(columns, "elevation"))
            tables.append(_table(name, features, columns))
        return tables

    def _link_tables(self) -> list[ModelTable]:
        built, graph = self._built, self._built.graph
        features, ids = [*self._lines, *built.device_features], [*built.link_ids, *built.device_ids]
        start, end = np.r_[graph.start, built.devices.start], np.r_[graph.end, built.devices.end]
        groups: dict[Features, list[int]] = defaultdict(list)
        for link, feature in enumerate(features):
            if ids[link]:
                groups[feature.part].append(link)
        tables = []
        for part, links in groups.items():
            own = [features[link] for link in links]
            columns = [_own(part.table, "id", [ids[link] for link in links])]
            for meaning, nodes in (("from_node", start), ("to_node", end)):
                columns.append(_own(part.table, meaning, [self._names[node] for node in nodes[links].tolist()]))
            columns += _columns(own)
            self._check_statuses(part, columns)
            if part.table == "pipes":
                self._add_sizes(part, own, columns)
                self._add_lengths(links, columns)
            elif part.table == "valves":
                self._add_valve_types(own, columns)
            self._check_unit(part, _find(columns, "power"))
            self._check_diameters(part, _find(columns, *DIAMETERS))
            tables.append(_table(part.table, own, columns))
        return tables

    def _add_sizes(self, part: Features, features: list[Feature], columns: list[_Column]) -> None:
        """A code in a column or in the layer's name stands in where there is no diameter."""
        sizes, header = _find(columns, *DIAMETERS), part.code_header
        coded = next((column for column in columns if column.header == header), None)
        if coded and not sizes and not (coded.match and coded.match.meaning == "material"):
            coded.match = Match("diameter", PREFERRED, coded.header)
        elif coded and sizes and not _find(columns, "material"):
            coded.match = Match("material", PREFERRED, coded.header)
            # Among names that are mostly codes, "Route 3" is only a name.
            coded.cells = [cell if parse_pipe_code(as_text(cell)) else "" for cell in coded.cells]
        elif part.code_name and not coded and not sizes:
            columns.append(_own("pipes", "diameter", [part.code_name] * len(features)))
        elif part.code_name and not _find(columns, "material"):
            columns.append(_own("pipes", "material", [part.code_name] * len(features)))
        elif not sizes and not part.has_value("diameter") and (size := size_in(part.layer.name)):
            columns.append(_own("pipes", "diameter", [size] * len(features), "mm"))
            message = tr(
                "the {size:g} in this layer's name is taken as the inside diameter in mm. Plastic pipe is narrower than"
                ' its name: give such a layer a name like "HDPE 110 PN10".'
            )
            self._diagnostics.append(part.layer.place().warning("not-inside-diameter", message.format(size=size)))
        elif not sizes and (named := next((column for column in columns if _names_sizes(part, column)), None)):
            named.match = Match("diameter", PREFERRED, named.header, "mm")
            message = tr(
                "{header} is taken as the inside diameter in mm, as its values are sizes of pipe. Confirm it with"
                ' --column "{text}=diameter (mm)", or pass "{text}=ignore".'
            ).format(header=quoted(named.header), text=named.header)
            self._diagnostics.append(part.layer.place(None, named.header).warning("assumed-column", message))

    def _add_lengths(self, links: list[int], columns: list[_Column]) -> None:
        """Blanks get a stand-in, which `complete` replaces. Of a split line, only the outer ends have end values."""
        given = _find(columns, "length")
        if given and _find(columns, "user_length"):
            given.cells = [cell if rough_number(cell) != 0 else "" for cell in given.cells]
        if given := _find(columns, "user_length") or given:
            has = [cell != "" and rough_number(cell) != 0 for cell in given.cells]
            self._length_columns |= {link: given for link, is_given in zip(links, has, strict=True) if is_given}
            given.cells = [cell if is_given else 1.0 for cell, is_given in zip(given.cells, has, strict=True)]
            given.match = given.match._replace(meaning="length", rank=PREFERRED) if given.match else None
            columns[:] = [one for one in columns if one is given or not _find([one], "length", "has_user_length")]
        else:
            columns.append(_own("pipes", "length", [1.0] * len(links), "m"))
        feature = self._feature_of[links]
        is_outer = {"from": np.diff(feature, prepend=-1) != 0, "to": np.diff(feature, append=-1) != 0}
        for column in columns:
            end, _, value = column.match.meaning.partition("_") if column.match else ("", "", "")
            if end in is_outer and value != "node":
                column.cells = [cell if outer else "" for cell, outer in zip(column.cells, is_outer[end], strict=True)]

    def _add_valve_types(self, valves: list[Feature], columns: list[_Column]) -> None:
        part, gates = valves[0].part, [is_isolating(valve) for valve in valves]
        for meaning in ("type", "setting", "status"):
            if not (column := _find(columns, meaning)):
                columns.append(column := _own("valves", meaning, [""] * len(valves)))
            for at, valve in enumerate(valves):
                kind = part.valve_kinds.get(part.rows[valve.at])
                if gates[at] and (meaning != "status" or column.cells[at] == "" or is_closed(valve)):
                    shut = "CLOSED" if is_closed(valve) else "OPEN"
                    column.cells[at] = {"type": "TCV", "status": shut}.get(meaning, 0.0)
                elif meaning == "type" and kind in VALVE_TYPES:
                    column.cells[at] = kind
        if checks := [valve for valve, gate in zip(valves, gates, strict=True) if gate and _is_check_valve(valve)]:
            message = tr(
                "check valves are read as open valves, which let water flow both ways. To stop backflow, give the pipe"
                " the status CV, and draw it in the direction of flow."
            )
            self._diagnostics.append(checks[0].place().warning("assumed-type", message))
        if any(gates):
            message = tr(
                "valves with no setting are read as isolating valves: a TCV that is fully open, unless its status is"
                " CLOSED. Give a control valve a type, such as PRV, and a setting."
            )
            is_sure = all(part.rows[valve.at] in part.valve_kinds for valve in valves)
            self._diagnostics.append(
                part.layer.place().report("note" if is_sure else "warning", "assumed-type", message)
            )

    def _check_statuses(self, part: Features, columns: list[_Column]) -> None:
        """In a register of assets, the status is often "Existing" or "Planned", which says nothing of the flow."""
        column, choices = _find(columns, "status"), COLUMNS[part.table]["status"].choices
        if not column or not column.match or column.match.rank == BY_HAND:
            return
        texts = [as_text(cell) for cell in dict.fromkeys(column.cells) if cell != ""]
        if not any(vocabulary.meaning("choices", text, choices) for text in texts):
            columns.remove(column)
            message = tr(
                "{header} is not read, as {values} is neither OPEN nor CLOSED. All of these {table} are in the model,"
                " and open. Delete any that are not in service."
            ).format(header=quoted(column.header), values=some_of([*map(quoted, texts)]), table=SPECS[part.table].title)
            self._diagnostics.append(part.layer.place(None, column.header).warning("ignored-column", message))

    def _blank_zeros(self, part: Features, column: _Column | None) -> None:
        """Otherwise a field that was never filled in would give level ground, and keep --terrain from filling it."""
        if column and column.match and column.match.rank != BY_HAND and column.cells[1:] and not any(column.cells):
            column.cells = [""] * len(column.cells)
            message = tr(
                '{header} is 0 throughout, and is taken as blank. If it is right, pass --column "{text}=elevation".'
            ).format(header=quoted(column.header), text=column.header)
            self._diagnostics.append(part.layer.place(None, column.header).warning("ignored-value", message))

    def _check_diameters(self, part: Features, column: _Column | None) -> None:
        if not column or not column.match or measures.unit_named(column.match.unit) != "m":
            return
        if (typical := _typical(column)) > _WIDEST_PIPE:
            place, values = part.layer.place(None, column.header), {"header": quoted(column.header), "size": typical}
            if len(column.header) == _SHAPEFILE_FIELD and column.match.rank != BY_HAND:
                column.match = column.match._replace(unit="mm")
                message = tr(
                    "{header} is read in mm, as no pipe is {size:g} m wide and a shapefile keeps only ten letters of a"
                    ' name. Confirm it with --column "{text}=diameter (mm)".'
                )
                self._diagnostics.append(place.warning("unit-in-doubt", message.format(**values, text=column.header)))
            else:
                message = tr(
                    '{header} is in m, but no pipe is {size:g} m wide. If it is in mm, pass --column "{text}=diameter'
                    ' (mm)".'
                )
                self._diagnostics.append(place.error("unit-in-doubt", message.format(**values, text=column.header)))

    def _check_unit(self, part: Features, column: _Column | None) -> None:
        """Programs that work in SI units export m3/s and W, and do not say so."""
        if not column or not column.match or column.match.unit:
            return
        meaning, typical = column.match.meaning, _typical(column)
        if typical < _LEAST_DEMAND if meaning == "demand" else typical > _LARGEST_PUMP:
            own, other = ("L/s", "m3/s") if meaning == "demand" else ("kW", "W")
            message = tr(
                "{header} has no unit, and its values, such as {value:.3g}, are unlikely in {own}. State the unit, as"
                " in"
                ' --column "{text}={meaning} ({other})".'
            ).format(
                header=quoted(column.header), value=typical, own=own, other=other, text=column.header, meaning=meaning
            )
            self._diagnostics.append(part.layer.place(None, column.header).error("unit-in-doubt", message))

    def complete(self, network: Network) -> None:
        """Add what the drawing gives: lengths, bends, heights, and the sizes of valves."""
        per_metre = measures.sizes("length", network.units)["m"]
        self._set_lengths(network, per_metre)
        self._set_vertices(network)
        self._set_heights(network, per_metre)
        self._set_levels(network, per_metre)
        self._set_ground(network, per_metre)
        self._size_valves(network)

    def _set_lengths(self, network: Network, per_metre: float) -> None:
        built, pipes = self._built, network.pipes
        row = pipes.index.get_indexer(pd.Index(built.link_ids))
        links, drawn = np.flatnonzero(row >= 0), np.maximum(built.graph.lengths, 0.001)
        whole = np.bincount(self._feature_of, drawn).astype(np.float64)[self._feature_of]
        is_given = np.isin(np.arange(len(row)), list(self._length_columns))
        given = np.full(len(row), np.nan)
        given[links] = floats(pipes["length"])[row[links]]
        given[~is_given] = np.nan
        share = np.where(whole == drawn, 1, drawn / whole)
        measured = np.round(drawn * per_metre, 3) if self._placing.crs else np.nan
        length, loss = np.full(len(pipes), np.nan), floats(pipes["minor_loss"]).copy()
        length[row[links]] = np.where(is_given, given * share, measured)[links]
        loss[row[links]] *= share[links]
        network.pipes = pipes.assign(length=length, minor_loss=loss)
        self._restate_lengths(network, links[(share != 1)[links] | ~is_given[links]], given, share)
        if not self._placing.crs:
            return
        if not is_given[links].all():
            message = tr("pipes with no length are measured on the map, in true metres and with no slope.")
            network.diagnostics.append(Place(network.origin.file).note("derived-length", message))
        self._compare_lengths(network, given / per_metre, whole)

    def _restate_lengths(self, network: Network, links: Integers, given: Floats, share: Floats) -> None:
        """A draft copies what was typed, which must not be a stand-in, or the length of a piece's whole line."""
        origin = network.origin
        assert isinstance(origin, SheetOrigin)
        for link in links.tolist():
            cell = "pipes", self._built.link_ids[link], "length"
            if link not in self._length_columns:
                origin.restated[cell] = ""
            elif (whole := given[link] if given[link] > 0 else rough_number(origin.cell_text(*cell) or "")) > 0:
                origin.restated[cell] = f"{whole * share[link]:.6g}"

    def _compare_lengths(self, network: Network, given: Floats, drawn: Floats) -> None:
        """Both are in metres, and of whole features."""
        by_column = defaultdict(list)
        for link in np.unique(self._feature_of, return_index=True)[1].tolist():
            if given[link] > 0:
                by_column[id(self._length_columns[link])].append(link)
        for links in by_column.values():
            column, ratio = self._length_columns[links[0]], float(np.median(given[links] / drawn[links]))
            units = (("ft", 1 / METRES_PER_FOOT), ("km", 0.001), ("m", METRES_PER_FOOT))
            unit = next((unit for unit, size in units if abs(ratio / size - 1) < 0.1), "")
            if unit and column.match and not column.match.unit:
                message = tr(
                    "{header} has no unit, and is {ratio:.3g} times the length on the map. State the unit, as in"
                    " --column"
                    ' "{text}=length ({unit})", or correct --crs.'
                ).format(header=quoted(column.header), ratio=ratio, text=column.header, unit=unit)
                place = self._lines[links[0]].part.layer.place(None, column.header)
                network.diagnostics.append(place.error("unit-in-doubt", message))
                continue
            for link in links:
                if abs(given[link] - drawn[link]) > max(_FAR_OFF[0] * drawn[link], _FAR_OFF[1]):
                    about = tr("{id} is given as {given:.0f} m and drawn as {drawn:.0f} m")
                    about = about.format(id=self._built.link_ids[link], given=given[link], drawn=drawn[link])
                    middle, place = self._built.graph.middle(link), self._lines[link].place(column.header)
                    self._built.problems.append(Problem("length-differs", middle, about, place))

    def _set_vertices(self, network: Network) -> None:
        graph = self._built.graph
        numbers, link = graph.vertex_numbers()
        is_bend = (numbers != graph.first[link]) & (numbers != graph.last[link])
        x, y = self._placing.on_map(graph.vertices[numbers[is_bend]]).T
        ids = np.array(self._built.link_ids, dtype=object)[link[is_bend]]
        network.vertices = make_table("vertices", {"link": ids, "x": x, "y": y})

    def _set_heights(self, network: Network, per_metre: float) -> None:
        """A junction with no elevation takes the Z of its point, or else of a line there, or else that of its twin."""
        built, graph, junctions = self._built, self._built.graph, network.junctions
        heights = np.full(len(graph.xy), np.nan)
        for nodes, z in (
            (graph.end, graph.vertices[graph.last, 2]),
            (graph.start, graph.vertices[graph.first, 2]),
            (np.arange(len(built.points)), built.point_heights),
        ):
            heights[nodes[np.isfinite(z)]] = z[np.isfinite(z)]
        row = (
            junctions.index.get_indexer(pd.Index(built.node_ids))
            if junctions.index.is_unique
            else np.full(len(heights), -1)
        )
        elevation = floats(junctions["elevation"]).copy()
        for twin, node in built.twins.items():
            if row[twin] >= 0 and row[node] >= 0 and np.isnan(elevation[row[twin]]):
                elevation[row[twin]] = elevation[row[node]]
        nodes = np.flatnonzero((row >= 0) & np.isfinite(heights))
        nodes = nodes[np.isnan(elevation[row[nodes]])]
        elevation[row[nodes]] = np.round(heights[nodes] * per_metre, 4)
        network.junctions = junctions.assign(elevation=elevation)
        if len(nodes):
            message = tr("junctions with no elevation take the Z of the drawing, in the unit of the map: {ids}.")
            message = message.format(ids=some_of([built.node_ids[node] for node in nodes.tolist()]))
            network.diagnostics.append(Place(network.origin.file).note("derived-elevation", message))

    def _set_levels(self, network: Network, per_metre: float) -> None:
        """The Z of a source's point is the ground, which may not be where its water is."""
        heights = np.round(self._built.point_heights * per_metre, 4)
        z, taken = pd.Series(heights, self._built.node_ids[: len(heights)]).dropna(), []
        for name, column in (("reservoirs", "head"), ("tanks", "elevation")):
            table = network.table(name)
            own = z[z.index.isin(table.index[table[column].isna()])]
            setattr(network, name, table.assign(**{column: table[column].fillna(own)}))
            taken += own.index.tolist()
        if taken:
            message = tr(
                "the Z of the point is taken as the water level or the floor of {ids}. For a well, a tower or a pumped"
                " supply, give the true level."
            )
            place = Place(network.origin.file)
            network.diagnostics.append(place.warning("derived-elevation", message.format(ids=some_of(taken))))

    def _set_ground(self, network: Network, per_metre: float) -> None:
        """A line whose Z rises over a crest keeps it as its ground, unless its junctions are at other levels."""
        built, graph, pipes = self._built, self._built.graph, network.pipes
        numbers, link = graph.vertex_numbers()
        first, last, z = graph.first[link], graph.last[link], graph.vertices[:, 2]
        share = (graph.chainage[numbers] - graph.chainage[first]) / np.maximum(graph.lengths[link], 0.001)
        crested = np.unique(link[z[numbers] - (z[first] + share * (z[last] - z[first])) > _CREST])
        if not len(crested):
            return
        levels, grounds = (network.junctions["elevation"] / per_metre).to_dict(), {}
        for one in crested.tolist():
            own = slice(*np.searchsorted(link, [one, one + 1]).tolist())
            heights = z[numbers[own]]
            ends = np.array([levels.get(built.node_ids[node[one]], np.nan) for node in (graph.start, graph.end)])
            if not (abs(ends - heights[[0, -1]]) > _OTHER_DATUM).any():
                known = np.isfinite(heights)
                ground = Ground(share[own][known], heights[known])
                grounds[built.link_ids[one]] = ground.simplified().text(network.units)
        given = pipes["ground_profile"].fillna("")
        if added := [id for id in pipes.index[given == ""] if id in grounds]:
            cells = [cell or grounds.get(id, "") for id, cell in zip(pipes.index, given, strict=True)]
            network.pipes = pipes.assign(ground_profile=cells)
            message = tr("these pipes rise between their nodes, and take their Z as the ground along them: {ids}.")
            message = message.format(ids=some_of(added))
            network.diagnostics.append(Place(network.origin.file).note("derived-elevation", message))

    def _size_valves(self, network: Network) -> None:
        valves, pipes = network.valves, network.pipes
        if not (blank := valves["diameter"].isna()).any():
            return
        at_node: dict[Hashable, float] = {}
        for end in ("from_node", "to_node"):
            at_node |= pipes.groupby(end)["diameter"].min().dropna().to_dict()
        beside = np.fmin(*(valves[end].map(at_node).to_numpy(float) for end in ("from_node", "to_node")))
        network.valves = valves.assign(diameter=np.where(blank, beside, valves["diameter"]))
        if sized := valves.index[blank & np.isfinite(beside)].tolist():
            message = tr("valves with no diameter take that of their pipe: {ids}.", ids=some_of(sized))
            network.diagnostics.append(Place(network.origin.file).note("derived-diameter", message))


def implied_formula(parts: list[Features], diagnostics: list[Diagnostic]) -> list[Grid]:
    """Layers have no options, so a roughness that can only be a height in mm gives the table that says so."""
    columns = [(part, header) for part in parts if part.table == "pipes" and (header := part.header_for("roughness"))]
    sizes = [size for part, header in columns for size in map(rough_number, part.cells(header)) if size > 0]
    titles = (measures.split_unit(header)[0] for _, header in columns)
    if not sizes or any(vocabulary.meaning("formulas", title, FORMULAS) for title in titles):
        return []
    if max(sizes) > _ROUGHEST or _MANNING[0] <= median(sizes) <= _MANNING[1]:
        return []
    part, header = columns[0]
    message = tr(
        "head loss is by Darcy-Weisbach, as a roughness such as {value:g} cannot be a Hazen-Williams C. To state the"
        " formula, put a table options.csv beside the layers."
    )
    diagnostics.append(part.layer.place(None, header).warning("default-headloss", message.format(value=median(sizes))))
    return [Grid(part.layer.file, "Options", [["Option", "Value"], ["Head-loss formula", "D-W"]])]


def _is_check_valve(valve: Feature) -> bool:
    cells = (valve.part.cells(header)[valve.at] for header in valve.part.matches)
    return any(isinstance(text, str) and speaks_of("check_valves", text) for text in (valve.part.layer.name, *cells))


def _elevation_header(part: Features) -> str | None:
    """The column of a layer of pumps or valves that gives the elevation of their nodes."""
    if part.table not in ("pumps", "valves"):
        return None
    matches = ((header, part.match("junctions", header)) for header in part.matches)
    return next(
        (header for header, match in matches if match and match.meaning == "elevation" and match.rank != FALLBACK), None
    )


def _names_sizes(part: Features, column: _Column) -> bool:
    """Whether lines are named by their size, as they often are in Google Earth."""
    match = part.matches.get(column.header)
    sizes = [rough_number(cell) for cell in column.cells if cell != ""]
    usual = sum(size > 0 and (is_nominal_size(size) or is_plastic_size(size)) for size in sizes)
    return bool(match and match.meaning == "id" and match.rank != BY_HAND) and usual > 0.8 * len(sizes)
