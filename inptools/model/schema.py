"""Every column of every table, stated once: type, quantity, default and place in an .inp file."""

# untranslated: what each attribute means is shown only in the manual.
from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from inptools.messages import Message, tr
from inptools.model.units import Quantity

Kind = Literal["node", "link", "pattern", "curve"]
Bound = Literal["positive", "non-negative"]
Value = float | str | bool

ID = "{id}"
UNSET = math.nan


@dataclass(frozen=True)
class RowForm:
    """A row of an .inp section: its leading words, then the values of the attributes that share it, in order."""

    section: str
    lead: tuple[str, ...] = (ID,)


@dataclass(frozen=True)
class Attribute:
    """One column. Its type is its default's, and blank (NaN or "") means that it is not set.

    An attribute with no `row` has a syntax of its own, or is `annotated`: EPANET has no place for it,
    so it rides in the comment of the element's row.
    """

    name: str
    default: Value
    meaning: str
    row: RowForm | None = None
    quantity: Quantity | None = None
    required: bool = False
    bound: Bound | None = None
    choices: tuple[str, ...] = ()
    refers_to: Kind | None = None
    annotated: bool = False

    @property
    def type(self) -> type:
        return type(self.default)


@dataclass(frozen=True)
class Table:
    """One DataFrame of a network. Node and link tables have a `kind` and are indexed by id."""

    name: str
    noun: Message
    section: str
    kind: Kind | None
    attributes: tuple[Attribute, ...]

    @cached_property
    def columns(self) -> dict[str, Attribute]:
        return {attribute.name: attribute for attribute in self.attributes}

    @cached_property
    def rows(self) -> dict[RowForm, list[Attribute]]:
        """The attributes of each .inp row, in their positions."""
        forms: dict[RowForm, list[Attribute]] = {}
        for attribute in self.attributes:
            if attribute.row:
                forms.setdefault(attribute.row, []).append(attribute)
        return forms


VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
# What a valve's setting measures. The other types take a pure number, or a curve.
SETTING_QUANTITY: dict[str, Quantity] = {
    "PRV": "pressure",
    "PSV": "pressure",
    "PBV": "pressure",
    "FCV": "flow",
}
# The columns of junctions that stand in for the audit's rules of the same names.
OWN_LIMITS = ("min_pressure", "max_pressure")
CURVE_TYPES = ("VOLUME", "PUMP", "EFFIC", "HEADLOSS", "GENERIC", "VALVE")

JUNCTION_ROW = RowForm("JUNCTIONS")
RESERVOIR_ROW = RowForm("RESERVOIRS")
TANK_ROW = RowForm("TANKS")
PIPE_ROW = RowForm("PIPES")
PUMP_ROW = RowForm("PUMPS")
VALVE_ROW = RowForm("VALVES")
_SOURCE = RowForm("SOURCES")
_MAP = RowForm("COORDINATES")
_MIXING = RowForm("MIXING")
_LEAKAGE = RowForm("LEAKAGE")

A = Attribute
_ZONE = A("zone", "", "Supply zone, for criteria that differ by zone", annotated=True)
_COMMENT = A("comment", "", "The comment on the element's row")


def _needed(name: str, meaning: str, row: RowForm | None, of: Quantity | None, bound: Bound | None = None) -> A:
    return A(name, UNSET, meaning, row, of, required=True, bound=bound)


def _pattern(name: str, meaning: str, row: RowForm | None = None) -> A:
    return A(name, "", meaning, row, refers_to="pattern")


def _curve(name: str, meaning: str, row: RowForm | None = None) -> A:
    return A(name, "", meaning, row, refers_to="curve")


def _ends(row: RowForm) -> tuple[A, A]:
    return (
        A("from_node", "", "Start node; flow away from it is positive", row, required=True, refers_to="node"),
        A("to_node", "", "End node", row, required=True, refers_to="node"),
    )


def _minor_loss(row: RowForm) -> A:
    return A("minor_loss", 0.0, "Minor loss coefficient K", row, bound="non-negative")


def _reaction(name: str, word: str, quantity: Quantity | None = None) -> A:
    meaning = f"{name.capitalize()} reaction coefficient; blank takes the global one"
    return A(name, UNSET, meaning, RowForm("REACTIONS", (word, ID)), quantity)


def _limit(name: str, word: str, bound: Bound | None = None) -> A:
    meaning = f"The junction's own {word} pressure; blank takes that of the criteria"
    return A(name, UNSET, meaning, quantity="pressure", bound=bound, annotated=True)


def _pump_energy(word: str) -> RowForm:
    return RowForm("ENERGY", ("PUMP", ID, word))


_NODE = (
    A("initial_quality", 0.0, "Water quality at the start", RowForm("QUALITY"), bound="non-negative"),
    A(
        "source_type",
        "",
        "Kind of quality source",
        _SOURCE,
        choices=("CONCEN", "MASS", "SETPOINT", "FLOWPACED"),
    ),
    A("source_strength", 0.0, "Concentration, or mass a minute, of the quality source", _SOURCE),
    _pattern("source_pattern", "Pattern of the quality source", _SOURCE),
    A("x", UNSET, "Map coordinate", _MAP),
    A("y", UNSET, "Map coordinate", _MAP),
    A("tag", "", "Free label", RowForm("TAGS", ("NODE", ID))),
    _ZONE,
    _COMMENT,
)
_LINK = (A("tag", "", "Free label", RowForm("TAGS", ("LINK", ID))), _ZONE, _COMMENT)

_JUNCTION = (
    _needed("elevation", "Ground level", JUNCTION_ROW, "length"),
    A("demand", 0.0, "Base demand of the first category; others are in extra_demands", JUNCTION_ROW, "flow"),
    _pattern("pattern", "Demand pattern; blank takes the default pattern", JUNCTION_ROW),
    A("category", "", "Name of the first demand category"),
    A("emitter", 0.0, "Emitter coefficient", RowForm("EMITTERS"), "emitter", bound="non-negative"),
    *_NODE,
    _limit("min_pressure", "minimum"),
    _limit("max_pressure", "maximum", "positive"),
)
_RESERVOIR = (
    _needed("head", "Level of the water surface", RESERVOIR_ROW, "length"),
    _pattern("pattern", "Pattern that multiplies the head", RESERVOIR_ROW),
    *_NODE,
    A(
        "safe_yield",
        UNSET,
        "The most that the source can give; blank is no limit",
        None,
        "flow",
        bound="non-negative",
        annotated=True,
    ),
)
_TANK = (
    _needed("elevation", "Level of the floor", TANK_ROW, "length"),
    _needed("initial_level", "Depth of water at the start", TANK_ROW, "length", "non-negative"),
    _needed("min_level", "Minimum depth", TANK_ROW, "length", "non-negative"),
    _needed("max_level", "Maximum depth", TANK_ROW, "length", "non-negative"),
    _needed("diameter", "Diameter", TANK_ROW, "length", "non-negative"),
    A("min_volume", 0.0, "Volume at the minimum depth", TANK_ROW, "volume", bound="non-negative"),
    _curve("volume_curve", "Curve of volume against depth", TANK_ROW),
    A("overflow", False, "Whether a full tank spills instead of shutting its inlets", TANK_ROW),
    A("mixing", "MIXED", "Mixing model", _MIXING, choices=("MIXED", "2COMP", "FIFO", "LIFO")),
    A("mixing_fraction", 1.0, "Share of the volume in the inlet compartment, for 2COMP", _MIXING),
    _reaction("bulk", "TANK"),
    *_NODE,
)
_PIPE = (
    *_ends(PIPE_ROW),
    _needed("length", "Length", PIPE_ROW, "length", "positive"),
    _needed("diameter", "Inside diameter", PIPE_ROW, "diameter", "positive"),
    _needed("roughness", "Hazen-Williams C, Darcy roughness or Manning n", PIPE_ROW, "roughness", "positive"),
    _minor_loss(PIPE_ROW),
    A(
        "status",
        "OPEN",
        "Status at the start; CV is a check valve",
        PIPE_ROW,
        choices=("OPEN", "CLOSED", "CV"),
    ),
    _reaction("bulk", "BULK"),
    _reaction("wall", "WALL", "wall"),
    A("leak_area", 0.0, "Area of leaks", _LEAKAGE, "leak_area", bound="non-negative"),
    A(
        "leak_expansion",
        0.0,
        "Growth of that area with head",
        _LEAKAGE,
        "leak_expansion",
        bound="non-negative",
    ),
    A("material", "", "Material", annotated=True),
    A("rating", UNSET, "Pressure rating", quantity="pressure", bound="positive", annotated=True),
    A("parallel", "", "Whether a new pipe may be laid beside it", choices=("YES", "NO"), annotated=True),
    A("ground_profile", "", "Ground along it, as % of length and level: `0:102 40:131.5 100:98 m`", annotated=True),
    *_LINK,
)
_PUMP = (
    *_ends(PUMP_ROW),
    _curve("curve", "Curve of head against flow"),
    A(
        "power",
        UNSET,
        "Constant power given to the water, if there is no curve",
        None,
        "power",
        bound="positive",
    ),
    A("speed", 1.0, "Relative speed", bound="non-negative"),
    _pattern("pattern", "Pattern of speeds"),
    A("status", "OPEN", "Status at the start", choices=("OPEN", "CLOSED")),
    _curve("efficiency_curve", "Curve of efficiency (%) against flow", _pump_energy("EFFIC")),
    A(
        "price",
        UNSET,
        "Price of a kWh; blank takes the global one",
        _pump_energy("PRICE"),
        bound="non-negative",
    ),
    _pattern("price_pattern", "Pattern that multiplies the price", _pump_energy("PATTERN")),
    *_LINK,
)
_VALVE = (
    *_ends(VALVE_ROW),
    _needed("diameter", "Diameter", VALVE_ROW, "diameter", "positive"),
    A("type", "", "Kind of valve", VALVE_ROW, required=True, choices=VALVE_TYPES),
    A("setting", UNSET, "Pressure (PRV, PSV, PBV), flow (FCV), K (TCV) or % open (PCV)", VALVE_ROW),
    _minor_loss(VALVE_ROW),
    _curve("curve", "Head loss against flow (GPV), or % flow against % open (PCV)", VALVE_ROW),
    A("status", "ACTIVE", "OPEN or CLOSED overrides the setting", choices=("ACTIVE", "OPEN", "CLOSED")),
    *_LINK,
)
_EXTRA_DEMAND = (
    A("junction", "", "The junction that draws it", required=True, refers_to="node"),
    _needed("demand", "Base demand", None, "flow"),
    _pattern("pattern", "Demand pattern; blank takes the default pattern"),
    A("category", "", "Name of the category"),
)
_POINT = (_needed("x", "Map coordinate", None, None), _needed("y", "Map coordinate", None, None))
_VERTEX = (A("link", "", "The link that bends here", required=True, refers_to="link"), *_POINT)
_LABEL = (
    *_POINT,
    A("text", "", "Text on the map"),
    A("anchor", "", "Node that it follows", refers_to="node"),
)

TABLES = {
    table.name: table
    for table in (
        Table("junctions", tr("junction"), "JUNCTIONS", "node", _JUNCTION),
        Table("reservoirs", tr("reservoir"), "RESERVOIRS", "node", _RESERVOIR),
        Table("tanks", tr("tank"), "TANKS", "node", _TANK),
        Table("pipes", tr("pipe"), "PIPES", "link", _PIPE),
        Table("pumps", tr("pump"), "PUMPS", "link", _PUMP),
        Table("valves", tr("valve"), "VALVES", "link", _VALVE),
        Table("extra_demands", tr("extra demand"), "DEMANDS", None, _EXTRA_DEMAND),
        Table("vertices", tr("vertex"), "VERTICES", None, _VERTEX),
        Table("labels", tr("label"), "LABELS", None, _LABEL),
    )
}
# Nodes and links are numbered in this order wherever they are held in arrays.
NODE_TABLES = ("junctions", "reservoirs", "tanks")
LINK_TABLES = ("pipes", "pumps", "valves")
ELEMENT_TABLES = NODE_TABLES + LINK_TABLES
TABLES_OF_KIND = {"node": NODE_TABLES, "link": LINK_TABLES}

# What messages call each kind of thing that has an id.
KIND_NOUNS: dict[str, Message] = {
    "node": tr("node"),
    "link": tr("link"),
    "pattern": tr("pattern"),
    "curve": tr("curve"),
}
