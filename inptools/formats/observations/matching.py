"""Giving each series its element and its quantity, and putting its values in the model's units."""

from __future__ import annotations

import re
from dataclasses import replace

from inptools.diagnostics import Diagnostic, Place, did_you_mean, input_error
from inptools.formats.observations.series import LINK_QUANTITIES, QUANTITIES, Series, quantity_in
from inptools.model.network import Network
from inptools.tabular import measures

# Finding the closest id reads all of them.
_SUGGESTIONS = 20
_CONCENTRATIONS = {"mg/l": 1.0, "ppm": 1.0, "ug/l": 0.001, "μg/l": 0.001, "ppb": 0.001}


def chosen_quantity(quantity: str | None) -> str:
    if quantity and not quantity_in(quantity):
        message = f'"{quantity}" is not a quantity.{did_you_mean(quantity, QUANTITIES)} Use {", ".join(QUANTITIES)}.'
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
    """`said` holds each diagnostic once, at the first series that gave cause for it."""

    def __init__(self, network: Network, quantity: str) -> None:
        self._network, self._chosen = network, quantity
        self._ids = {"node": dict.fromkeys(network.node_ids), "link": dict.fromkeys(network.link_ids)}
        self._tanks = set(network.tanks.index)
        self._unknown = 0
        self.said: dict[str, Diagnostic] = {}

    def _say(self, diagnostic: Diagnostic) -> None:
        self.said.setdefault(diagnostic.message, diagnostic)

    def match(self, series: Series) -> Series | None:
        # A program that took the ids for numbers writes 11 as 11.0.
        if not any(series.location in ids for ids in self._ids.values()):
            series = replace(series, location=re.sub(r"^(\d+)\.0$", r"\1", series.location))
        place, location = series.place, series.location
        if self._chosen and series.quantity not in ("", self._chosen):
            message = f"the readings of {series.quantity} are left out, as {self._chosen} was asked for."
            self._say(place.note("ignored-value", message))
            return None
        hint = next(filter(quantity_in, series.hints), "")
        quantity = series.quantity or self._chosen or quantity_in(hint) or self._guess(series)
        if not quantity or not self._exists(location, quantity, place):
            return None
        unit = series.unit or self._unit_in(series.hints, quantity)
        if hint and not series.quantity:
            if not self._chosen:
                message = f'the readings are taken as {quantity}, going by "{hint.strip()}". If not, give --quantity.'
                self._say(place.note("assumed-quantity", message))
            elif quantity != quantity_in(hint):
                message = f'the readings under "{hint.strip()}" are taken as {quantity}, as asked. Check that they are.'
                self._say(place.warning("assumed-quantity", message))
        own, size = unit_of(quantity, self._network), _size(unit, quantity, self._network)
        if not own:
            message = "the model computes no water quality. Set its Quality option, or leave these readings out."
            self._say(place.error("bad-value", message))
        elif size is None:
            self._say(place.error("unknown-unit", f'"{unit}" is no unit of {quantity}. Use one such as {own}.'))
        elif size != 1:
            self._say(place.note("converted-units", f"{quantity} is converted from {unit} to {own}."))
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
            message = f'"{series.location}" is both a node and a link. Say what was measured with --quantity.'
            self._say(series.place.error("unknown-quantity", message))
            return ""
        usual = ("pressure", "demand", "quality") if kinds == ["node"] else LINK_QUANTITIES
        quantity = next((name for name in usual if _size(series.unit, name, self._network)), usual[0])
        message = (
            f"nothing says what was measured, so at {kinds[0]}s it is taken as {quantity}. If not, give --quantity."
        )
        self._say(series.place.warning("assumed-quantity", message))
        return quantity

    def _exists(self, location: str, quantity: str, place: Place) -> bool:
        kind, other = ("link", "node") if quantity in LINK_QUANTITIES else ("node", "link")
        if location in (self._tanks if quantity == "level" else self._ids[kind]):
            return True
        if location in self._ids[kind] or location in self._ids[other]:
            wanted = "tank" if quantity == "level" else kind
            message = f'"{location}" is not a {wanted}, so it has no {quantity}. Check the id and the quantity.'
            self._say(place.error("unknown-reference", message))
        else:
            self._report_unknown(location, [kind], place)
        return False

    def _report_unknown(self, location: str, kinds: list[str], place: Place) -> None:
        self._unknown += 1
        known = (id for kind in kinds for id in self._ids[kind])
        advice = (self._unknown <= _SUGGESTIONS and did_you_mean(location, known)) or " Use the model's id."
        self._say(place.error("unknown-reference", f'the model has no {" or ".join(kinds)} "{location}".{advice}'))
