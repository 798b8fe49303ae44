"""Saving an .inp file, with the warnings that its user needs before opening it in another program."""

from __future__ import annotations

import re
from collections.abc import Iterator

from inptools.diagnostics import Diagnostic
from inptools.formats.inp.epanet22 import check_saved_file, portable_text
from inptools.formats.inp.inp_reader import InpOrigin
from inptools.formats.inp.patching import patched
from inptools.formats.inp.row_writer import fresh_text
from inptools.formats.inp.syntax import cut, lines_with_ends
from inptools.messages import some_of, tr
from inptools.model.checks import checked
from inptools.model.network import Network, place_of
from inptools.model.settings import GROUPS
from inptools.model.tables import texts
from inptools.model.units import FLOW_PER_CFS, Quantity, Units
from inptools.tabular.files import PathLike, decode, write_bytes


def write_inp(network: Network, path: PathLike, epanet: str | None = None) -> list[Diagnostic]:
    """Write a `writable` network: for EPANET 2.2 and WNTR as a new file, or else into its own text."""
    if epanet == "2.2":
        model = checked(network)
        text, found = portable_text(model, list(check_saved_file(model)))
        content = text.encode()
    else:
        content, found = _inp_bytes(network), []
        if isinstance(network.origin, InpOrigin) and (before := network.units_as_read) and before != network.units:
            source = decode(content)
            content = source.encode(with_units_renamed(source.text, before, network.units))
    write_bytes(path, content)
    return [*found, *_metric_power_pumps(network)]


def _metric_power_pumps(network: Network) -> Iterator[Diagnostic]:
    pumps = network.pumps
    if network.units.is_metric and (ids := texts(pumps.index[pumps["power"].notna() & (pumps["curve"] == "")])):
        message = tr(
            "EPANET 2.3.5 will give constant-power pump {names} 34 % too much power, as it converts kW to hp"
            " twice. The file is right for EPANET 2.2 and inptools. For 2.3.5, use a head curve or US units."
        ).format(names=some_of(ids))
        yield place_of(network, "pumps", ids[0], "power").warning("metric-power-pump", message)


def _inp_bytes(network: Network) -> bytes:
    """Return the text that the network was read from with only the changes made, or else a new file."""
    origin = network.origin
    if not isinstance(origin, InpOrigin):
        return fresh_text(network).encode()
    return origin.source.encode(patched(origin.source.text, network))


_FLOW_NAMES = re.compile(rf"\b(?:{'|'.join(FLOW_PER_CFS)})\b", re.IGNORECASE)
_SPELLINGS = {
    "m": ("meters", "metres", "meter", "metre"),
    "ft": ("feet",),
    "in": ("inches", "inch"),
    "mm": ("millimeters", "millimetres"),
    "0.001 ft": ("millifeet",),
    "m3": ("m³", "m^3", "cubic meters", "cubic metres"),
    "ft3": ("ft³", "ft^3", "cubic feet", "cu ft"),
    "m/d": ("m/day",),
    "ft/d": ("ft/day",),
    "L/s": ("l/sec", "l/det", "l/dt", "l/detik"),
    "m3/h": ("m³/h", "m3/hr", "m3/jam"),
    "m3/d": ("m³/d", "m3/day"),
    "m3/s": ("m³/s",),
    "gpm": ("gal/min",),
}
# Where two share a name, as metres of length and of pressure do, the first that fits the line is meant.
_QUANTITIES: tuple[Quantity, ...] = (
    *("length", "pressure", "diameter", "roughness", "volume", "flow"),
    *("power", "emitter", "wall", "leak_area", "leak_expansion"),
)
_OF_PRESSURE = re.compile("pres|tekanan", re.IGNORECASE)
_AFTER_A_NUMBER = re.compile(r"(?<![A-Za-z\d])\d+[ -]?$")


def with_units_renamed(text: str, old: Units, new: Units) -> str:
    """`text` with the new units' names in its comment lines, and in the comments of its settings.

    A unit that follows a number, as in `; a 500 gpm pump`, is still true and stays.
    """
    meanings: dict[str, list[Quantity]] = {old.flow.lower(): ["flow"]}
    for quantity in _QUANTITIES:
        label = old.label(quantity)
        for word in filter(None, (label, *_SPELLINGS.get(label, ()))):
            meanings.setdefault(word.lower(), []).append(quantity)
    names = "|".join(map(re.escape, sorted(meanings, key=len, reverse=True)))
    # The mm of h:mm is minutes.
    unit = re.compile(rf"(?<!h:)(?<![\w/'’.-])(?:{names})(?![\w/^'’-])", re.IGNORECASE)
    lines = lines_with_ends(text)
    for block in cut(text).blocks:
        if block.heading and not block.name:
            continue
        for number in range(block.start, min(block.stop, len(lines))):
            data, semicolon, comment = lines[number].partition(";")
            if not semicolon or (data.strip() and block.name.lower() not in GROUPS):
                continue
            # A list of flow units is a reminder of the choices.
            if len({name.upper() for name in _FLOW_NAMES.findall(comment)}) < 2:
                is_pressure = block.name == "VALVES" or bool(_OF_PRESSURE.search(lines[number]))
                lines[number] = f"{data};{_renamed(comment, unit, meanings, old, new, is_pressure)}"
    return "".join(lines)


def _renamed(
    comment: str, unit: re.Pattern[str], meanings: dict[str, list[Quantity]], old: Units, new: Units, is_pressure: bool
) -> str:
    seen: set[Quantity] = set()

    def name(match: re.Match[str]) -> str:
        word, before, after = match[0], comment[: match.start()], comment[match.end() :]
        quantities = meanings.get(word.lower())
        if not quantities or _AFTER_A_NUMBER.search(before) or (word.lower() == "in" and _is_prose(before, after)):
            return word
        # The second mm of a Darcy-Weisbach heading is the roughness.
        second = is_pressure if "pressure" in quantities else "diameter" in seen
        seen.add(quantity := quantities[-1 if second else 0])
        if old.label(quantity) == new.label(quantity):
            return word
        return new.flow if word == old.flow else new.label(quantity) or word

    return unit.sub(name, comment)


def _is_prose(before: str, after: str) -> bool:
    """Whether an `in` between these is the word, not the inch."""
    return bool(re.match(r" \S", after)) or not (before.endswith(("(", "[", "\t", "  ", ", ")))
