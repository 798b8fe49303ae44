"""Saving an .inp file, with what its user should know before opening it in another program."""

from __future__ import annotations

from collections.abc import Iterator

from inptools.diagnostics import Diagnostic
from inptools.formats.inp.origin import InpOrigin
from inptools.formats.inp.portable import doubts_of_file, portable_text
from inptools.formats.inp.unit_comments import with_units_renamed
from inptools.formats.inp.writer import inp_bytes
from inptools.messages import some_of
from inptools.model.checks import checked
from inptools.model.network import Network, place_of
from inptools.model.tables import texts
from inptools.tabular.files import PathLike, decode, write_bytes


def write_inp(network: Network, path: PathLike, epanet: str | None) -> list[Diagnostic]:
    """Write a `writable` network: for EPANET 2.2 and WNTR as a new file, or else into its own text."""
    if epanet == "2.2":
        model = checked(network)
        text, found = portable_text(model, list(doubts_of_file(model)))
        content = text.encode()
    else:
        content, found = inp_bytes(network), []
        if isinstance(network.origin, InpOrigin) and (before := network.units_as_read) and before != network.units:
            source = decode(content)
            content = source.encode(with_units_renamed(source.text, before, network.units))
    write_bytes(path, content)
    return [*found, *_metric_power_pumps(network)]


def _metric_power_pumps(network: Network) -> Iterator[Diagnostic]:
    pumps = network.pumps
    if network.units.is_metric and (ids := texts(pumps.index[pumps["power"].notna() & (pumps["curve"] == "")])):
        message = (
            f"EPANET 2.3.5 will give constant-power pump {some_of(ids)} 34 % too much power, as it converts kW to hp "
            "twice. The file is right for EPANET 2.2 and inptools. For 2.3.5, use a head curve or US units."
        )
        yield place_of(network, "pumps", ids[0], "power").warning("metric-power-pump", message)
