"""`check`: what is wrong with a network as it stands."""

from __future__ import annotations

from inptools.diagnostics import Diagnostic
from inptools.model.checks import all_problems
from inptools.model.network import Network


def check(network: Network) -> list[Diagnostic]:
    """List every problem in a network as it is now, without simulating it.

    Parameters
    ----------
    network : Network
        The model. To open one that has errors, use ``inptools.read(path, strict=False)``.

    Returns
    -------
    list of Diagnostic
        The problems, and what was assumed in reading the model. `simulate` would refuse those of severity "error".

    Raises
    ------
    TypeError
        If `network` is not a `Network`. Nothing is raised for a fault in the model.
    """
    if not isinstance(network, Network):
        raise TypeError(f"check takes a Network, not a {type(network).__name__}. Use inptools.read(..., strict=False).")
    return all_problems(network)
