"""The bytes of a network's .inp file: its own text with only the changes made, or a new file."""

from __future__ import annotations

from inptools.formats.inp.fresh import fresh_text
from inptools.formats.inp.origin import InpOrigin
from inptools.model.network import Network


def inp_bytes(network: Network) -> bytes:
    origin = network.origin
    if not isinstance(origin, InpOrigin):
        return fresh_text(network).encode()
    from inptools.formats.inp.patching import patched

    return origin.source.encode(patched(origin.source.text, network))
