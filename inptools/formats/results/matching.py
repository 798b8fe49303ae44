"""Fitting the elements of a results file to the model's, and saying where its record of them differs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from inptools.diagnostics import Place, input_error
from inptools.messages import some_of
from inptools.model.network import Network
from inptools.model.tables import Floats, Integers, floats
from inptools.model.topology import Topology, elevations
from inptools.model.units import Quantity

# EPANET stores results in single precision, once in feet and again in the model's units.
SINGLE_PRECISION = float(np.finfo(np.float32).eps)


class Match:
    """Where each of the model's nodes or links is in a file's list of them: `source`, which is -1 if nowhere."""

    def __init__(self, kind: str, model_ids: list[str], stated_ids: Sequence[str]) -> None:
        self.kind, self.ids = kind, model_ids
        position, known = {id: number for number, id in enumerate(stated_ids)}, set(model_ids)
        self.source: Integers = np.array([position.get(id, -1) for id in model_ids], dtype=np.intp)
        self.found = self.source >= 0
        self.extra = [id for id in position if id not in known]

    def take(self, stated: ArrayLike) -> Floats:
        """Values in the file's order, put in the model's, with NaN for the elements that the file lacks."""
        return np.append(np.asarray(stated, dtype=np.float64), np.nan)[self.source]


class Record:
    """Collects the `mismatches` between the model and what a file says of the network."""

    def __init__(self, network: Network, place: Place) -> None:
        self.network, self.topology, self.place = network, Topology.of(network), place
        self.mismatches: list[tuple[str, str]] = []

    def elements(self, *matches: Match, complete: bool) -> None:
        """Refuse results of another model. `complete` says that the file lists every element of its own."""
        extra = [id for match in matches for id in match.extra]
        shared = sum(int(match.found.sum()) for match in matches)
        stated, in_model = shared + len(extra), sum(len(match.ids) for match in matches)
        if 2 * shared < (min(stated, in_model) if complete else stated):
            message = (
                f"these results are of another model: only {shared:,} of their {stated:,} nodes and links are in this"
                f" one, which has no {some_of(extra, 3)}. Give the model that they came from."
            )
            raise input_error("other-results", message, self.place)
        for match in matches:
            for id in match.extra:
                self.mismatches.append((id, f"{match.kind} {id} is in the results, but not in the model."))
            for number in np.flatnonzero(~match.found & complete):
                id = match.ids[number]
                self.mismatches.append((id, f"{match.kind} {id} is in the model, but not in the results."))

    def ends(self, links: Match, starts: Sequence[str], ends: Sequence[str]) -> Floats:
        """Compare the links' ends, and return what to multiply the flows by: -1 where a link is the other way round."""
        topology, sign, moved = self.topology, np.ones(len(links.ids)), []
        for link in np.flatnonzero(links.found).tolist():
            stated = starts[links.source[link]], ends[links.source[link]]
            own = topology.node_ids[topology.start[link]], topology.node_ids[topology.end[link]]
            if stated != own:
                id, there, here = links.ids[link], " to ".join(stated), " to ".join(own)
                self.mismatches.append((id, f"link {id} runs from {there} in the results, and {here} in the model."))
                if stated == own[::-1]:
                    sign[link] = -1
                else:
                    moved.append(id)
        # Many models number their elements 1, 2, 3, so shared ids alone prove little.
        if 2 * len(moved) > links.found.sum() and len(moved) > 2:
            message = (
                f"these results are of another model: {len(moved):,} of the {links.found.sum():,} links that have the"
                f" same ids join other nodes, such as {some_of(moved, 3)}. Give the model that they came from."
            )
            raise input_error("other-results", message, self.place)
        return sign

    def kinds(self, match: Match, stated: Sequence[str], own: Sequence[str]) -> None:
        for number in np.flatnonzero(match.found).tolist():
            if (kind := stated[match.source[number]]) != own[number]:
                id = match.ids[number]
                sentence = f"{match.kind} {id} is a {kind} in the results, and a {own[number]} in the model."
                self.mismatches.append((id, sentence))

    def sizes(self, name: str, stated: Floats, rounding: Floats | float = 0.0) -> None:
        """Compare each `elevation`, `length`, `diameter` or `tank diameter`, given in the model's order and units."""
        network, topology = self.network, self.topology
        of_links = name in ("length", "diameter")
        kind, ids = ("link", topology.link_ids) if of_links else ("node", topology.node_ids)
        own = np.full(len(ids), np.nan)
        if name == "elevation":
            own = elevations(network)
        elif name == "tank diameter":
            # A volume curve takes the place of the diameter.
            plain = (network.tanks["volume_curve"].fillna("") == "").to_numpy()
            own[topology.span["tanks"]] = np.where(plain, floats(network.tanks["diameter"]), np.nan)
        else:
            for table in ("pipes", "valves") if name == "diameter" else ("pipes",):
                own[topology.span[table]] = floats(network.table(table)[name])
        quantity: Quantity = "diameter" if name == "diameter" else "length"
        unit = network.units.label(quantity)
        # Programs that save a model write four decimals.
        allowed = rounding + 4 * SINGLE_PRECISION * np.abs(own) + 1e-4
        for number in np.flatnonzero(np.abs(stated - own) > allowed).tolist():
            id, there, here = ids[number], f"{stated[number]:.7g} {unit}", f"{own[number]:.7g} {unit}"
            self.mismatches.append(
                (id, f"the {name} of {kind} {id} is {there} in the results, and {here} in the model.")
            )
