"""The file that the engine is given: made from the tables alone, in ASCII, with short ids and at full precision."""

from __future__ import annotations

from dataclasses import replace

from inptools.formats.collector import collector_paused
from inptools.formats.inp.epanet22 import for_version, restate_for_parser
from inptools.formats.inp.row_writer import engine_rows
from inptools.formats.inp.syntax import SECTIONS
from inptools.model.clock import HOUR
from inptools.model.network import Network, sharing_tables
from inptools.model.schema import Kind

_QUALITY_SECTIONS = frozenset({"QUALITY", "SOURCES", "REACTIONS", "MIXING"})


@collector_paused()
def engine_text(network: Network, *, version: str = "2.3", quality: bool = True) -> str:
    """A checked network as EPANET `version` reads it. Node and link number i, from 1, are named `Ni` and `Li`."""
    network = sharing_tables(for_version(network, version))
    options = network.options = replace(network.options, chemical_name="Chemical")
    options.quality = options.quality if quality else "NONE"
    restate_for_parser(options)
    network.times.statistic = "NONE"
    ids: dict[Kind, list[str]] = {
        "node": network.node_ids,
        "link": network.link_ids,
        "pattern": list(network.patterns),
        "curve": list(network.curves),
    }
    aliases = {kind: {id: f"{kind[0].upper()}{n}" for n, id in enumerate(own, 1)} for kind, own in ids.items()}
    rows = engine_rows(network, aliases, _hours)
    lines = ["[REPORT]", "Summary No", "Status No"]
    for section in SECTIONS:
        if rows[section] and (quality or section not in _QUALITY_SECTIONS):
            lines.append(f"[{section}]")
            lines += (" ".join(map(str, row.words)) for row in rows[section])
    return "\n".join([*lines, "[END]", ""])


def _hours(seconds: float) -> float:
    """EPANET turns hours into whole seconds by cutting, which makes 1:10 one second early."""
    return (round(seconds) + 0.25) / HOUR
