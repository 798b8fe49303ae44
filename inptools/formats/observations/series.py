"""Series of field readings: the words that name their quantities, and matching them to the model and its units."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error
from inptools.messages import Message, one_of, tr
from inptools.model.network import Network
from inptools.model.schema import KIND_NOUNS
from inptools.tabular import measures, vocabulary

NODE_QUANTITIES = ("pressure", "head", "level", "demand", "quality")
LINK_QUANTITIES = ("flow", "velocity")
QUANTITIES = (*NODE_QUANTITIES, *LINK_QUANTITIES)
TIMES = ("elapsed", "clock", "time")
LOCATIONS = ("node", "link", "location")
# What a column may hold. A header that names several has the first.
ROLES = (*TIMES, "date", "unit", "quantity", *LOCATIONS, "value")
# What loggers and people write where there is no reading.
NO_READING = frozenset({"", "-", "--", "–", "—", "na", "n/a", "nan", "null"})


@dataclass
class Series:
    """The readings of one quantity at one location. Times are seconds since the start of the run."""

    location: str
    place: Place
    # Each is empty where the file does not say. `kind` is "node" or "link".
    quantity: str = ""
    unit: str = ""
    kind: str = ""
    # Comments, titles and names that may tell the quantity, the most telling first.
    hints: tuple[str, ...] = ()
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)


def _terms(text: str) -> str:
    # "Value" is a filler in a model's sheets, but alone it names a column here.
    return " ".join(vocabulary.terms(text)) or vocabulary.key(text)


@cache
def _phrases(section: str) -> list[tuple[str, str]]:
    names = QUANTITIES if section == "quantities" else ROLES
    pairs = [(_terms(phrase), name) for name in names for phrase in vocabulary.spellings(f"readings_{section}", name)]
    return sorted((pair for pair in pairs if pair[0]), key=lambda pair: -len(pair[0]))


@lru_cache(maxsize=4096)
def named_in(section: str, text: str) -> frozenset[str]:
    """The quantities or columns that `text` speaks of. A longer phrase hides its words: "pressure head" is one."""
    rest, found = f" {_terms(text)} ", set()
    for phrase, name in _phrases(section):
        if f" {phrase} " in rest:
            rest = rest.replace(f" {phrase} ", " | ")
            found.add(name)
    return frozenset(found)


def quantity_in(text: str) -> str:
    """The one quantity that `text` speaks of, or nothing."""
    found = named_in("quantities", text)
    # "Chlorine level" is no depth of water.
    found = found - {"level"} or found
    return next(iter(found)) if len(found) == 1 else ""


# Finding the closest id reads all of them.
_SUGGESTIONS = 20
_WORDS = (tr("pressure"), tr("head"), tr("level"), tr("demand"), tr("quality"), tr("flow"), tr("velocity"))
_NAMES: dict[str, Message] = {word: word for word in _WORDS}
_CONCENTRATIONS = {"mg/l": 1.0, "ppm": 1.0, "ug/l": 0.001, "μg/l": 0.001, "ppb": 0.001}


def chosen_quantity(quantity: str | None) -> str:
    if quantity and not quantity_in(quantity):
        message = tr('"{text}" is not a quantity.', text=quantity) + did_you_mean(quantity, QUANTITIES)
        message += " " + tr("Use {known}.", known=", ".join(QUANTITIES))
        raise input_error("bad-value", message)
    return quantity_in(quantity or "")


def unit_of(quantity: str, network: Network) -> str:
    label, options = network.units.label, network.options
    if quantity == "quality":
        return {"CHEMICAL": options.chemical_units, "AGE": "h", "TRACE": "%"}.get(options.quality, "")
    if quantity in ("head", "level"):
        return label("length")
    return label("pressure" if quantity == "pressure" else "velocity" if quantity == "velocity" else "flow")


def _size(unit: str, quantity: str, network: Network) -> float | None:
    """One `unit` in the model's own, or None if it is no unit of the quantity."""
    units, own, name = network.units, unit_of(quantity, network), measures.unit_named(unit)
    if not unit or name == own:
        return 1.0
    if quantity == "velocity":
        length, _, time = map(measures.unit_named, {"fps": "ft/s"}.get(unit, unit).partition("/"))
        return measures.sizes("length", units).get(length) if time == "s" else None
    if quantity in ("head", "level"):
        return measures.sizes("length", units).get(name)
    if quantity != "quality":
        return measures.sizes("pressure" if quantity == "pressure" else "flow", units).get(name)
    if own == "h":
        return measures.sizes("time", units).get(name)
    given, wanted = _CONCENTRATIONS.get(unit.casefold()), _CONCENTRATIONS.get(own.casefold())
    return given / wanted if given and wanted else None


class Matcher:
    """Matches series to the model. `said` has each diagnostic once, at the first series that caused it."""

    def __init__(self, network: Network, quantity: str) -> None:
        self._network, self._chosen = network, quantity
        self._ids = {"node": dict.fromkeys(network.node_ids), "link": dict.fromkeys(network.link_ids)}
        self._tanks = set(network.tanks.index)
        self._unknown = 0
        self.said: dict[str, Diagnostic] = {}

    def _say(self, report: Callable[[str, Message], Diagnostic], code: str, message: Message, **values: str) -> None:
        """Report once. The values that are quantities are translated."""
        names = {key: _NAMES[value] for key, value in values.items() if key in ("quantity", "chosen")}
        message = message.format(**values | names) if values else message
        self.said.setdefault(message, report(code, message))

    def match(self, series: Series) -> Series | None:
        # A program that took the ids for numbers writes 11 as 11.0.
        if not any(series.location in ids for ids in self._ids.values()):
            series = replace(series, location=re.sub(r"^(\d+)\.0$", r"\1", series.location))
        place, location = series.place, series.location
        if self._chosen and series.quantity not in ("", self._chosen):
            message = tr("the readings of {quantity} are left out, as {chosen} was asked for.")
            self._say(place.note, "ignored-value", message, quantity=series.quantity, chosen=self._chosen)
            return None
        hint = next(filter(quantity_in, series.hints), "")
        quantity = series.quantity or self._chosen or quantity_in(hint) or self._guess(series)
        if not quantity or not self._exists(location, quantity, place):
            return None
        unit = series.unit or self._unit_in(series.hints, quantity)
        if hint and not series.quantity:
            if not self._chosen:
                message = tr('the readings are taken as {quantity}, going by "{hint}". If not, give --quantity.')
                self._say(place.note, "assumed-quantity", message, quantity=quantity, hint=hint.strip())
            elif quantity != quantity_in(hint):
                message = tr('the readings under "{hint}" are taken as {quantity}, as asked. Check that they are.')
                self._say(place.warning, "assumed-quantity", message, quantity=quantity, hint=hint.strip())
        own, size = unit_of(quantity, self._network), _size(unit, quantity, self._network)
        if not own:
            message = tr("the model computes no water quality. Set its Quality option, or leave these readings out.")
            self._say(place.error, "bad-value", message)
        elif size is None:
            message = tr('"{unit}" is no unit of {quantity}. Use one such as {own}.')
            self._say(place.error, "unknown-unit", message, unit=unit, quantity=quantity, own=own)
        elif size != 1:
            message = tr("{quantity} is converted from {unit} to {own}.")
            self._say(place.note, "converted-units", message, unit=unit, quantity=quantity, own=own)
        return replace(series, quantity=quantity, unit=own, values=[value * (size or 1) for value in series.values])

    def _unit_in(self, hints: tuple[str, ...], quantity: str) -> str:
        """The unit in a remark such as "Pressure (bar)" or "Flows in L/s"."""
        remarks = " , ".join(hint for hint in hints if quantity_in(hint) in ("", quantity))
        named = re.findall(r"(?:[(\[:]|\b(?:in|dalam) )\s*([^\s()\[\],]+)", remarks)
        return next((unit for unit in named if _size(unit, quantity, self._network)), "")

    def _guess(self, series: Series) -> str:
        kinds = [kind for kind, ids in self._ids.items() if series.location in ids and series.kind in ("", kind)]
        if not kinds:
            self._report_unknown(series.location, [series.kind] if series.kind else list(self._ids), series.place)
            return ""
        if len(kinds) > 1:
            message = tr('"{id}" is both a node and a link. Say what was measured with --quantity.', id=series.location)
            self._say(series.place.error, "unknown-quantity", message)
            return ""
        usual = ("pressure", "demand", "quality") if kinds == ["node"] else LINK_QUANTITIES
        quantity = next((name for name in usual if _size(series.unit, name, self._network)), usual[0])
        message = tr("nothing says what was measured, so at links it is taken as {quantity}. If not, give --quantity.")
        if kinds == ["node"]:
            message = tr(
                "nothing says what was measured, so at nodes it is taken as {quantity}. If not, give --quantity."
            )
        self._say(series.place.warning, "assumed-quantity", message, quantity=quantity)
        return quantity

    def _exists(self, location: str, quantity: str, place: Place) -> bool:
        kind, other = ("link", "node") if quantity in LINK_QUANTITIES else ("node", "link")
        if location in (self._tanks if quantity == "level" else self._ids[kind]):
            return True
        if location in self._ids[kind] or location in self._ids[other]:
            wanted = tr("tank") if quantity == "level" else KIND_NOUNS[kind]
            message = tr('"{id}" is not a {kind}, so it has no {quantity}. Check the id and the quantity.')
            self._say(place.error, "unknown-reference", message, id=location, kind=wanted, quantity=quantity)
        else:
            self._report_unknown(location, [kind], place)
        return False

    def _report_unknown(self, location: str, kinds: list[str], place: Place) -> None:
        self._unknown += 1
        known = (id for kind in kinds for id in self._ids[kind])
        advice = (self._unknown <= _SUGGESTIONS and did_you_mean(location, known)) or " " + tr("Use the model's id.")
        message = tr('the model has no {kind} "{id}".', kind=one_of([KIND_NOUNS[kind] for kind in kinds]), id=location)
        self._say(place.error, "unknown-reference", message + advice)
