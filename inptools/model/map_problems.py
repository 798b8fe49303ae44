"""The doubtful places of a network that was built from a drawing, as data for a map or a list."""

from __future__ import annotations

from typing import NamedTuple

from inptools.diagnostics import Place
from inptools.messages import Message, tr

# By the code of its diagnostic, what each kind is called in a legend.
MAP_PROBLEMS: dict[str, Message] = {
    "near-miss": tr("Near miss"),
    "lines-cross": tr("Crossing, not joined"),
    "duplicate-feature": tr("Duplicate"),
    "separate-pieces": tr("Separate piece"),
    "off-network": tr("Not on a pipe"),
    "node-names-differ": tr("Node name differs from the drawing"),
    "length-differs": tr("Length differs from the drawing"),
    "zero-length-line": tr("Line with no length"),
}


class MapProblem(NamedTuple):
    """One place to look at."""

    # A key of `MAP_PROBLEMS`.
    kind: str
    # In the model's own coordinates.
    x: float
    y: float
    # The ids of the elements there, and what else there is to say, such as the width of a gap.
    about: Message
    # The layer and the feature.
    place: Place

    def to_dict(self) -> dict[str, object]:
        """The JSON form."""
        where = {"file": self.place.file, "layer": self.place.sheet, "feature": self.place.cell}
        return {"kind": self.kind, "x": self.x, "y": self.y, "about": str(self.about), **where}
