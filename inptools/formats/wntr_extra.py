"""The error for what needs WNTR, which is installed with inptools only where it has a wheel."""

from __future__ import annotations

import importlib.util

from inptools.diagnostics import input_error
from inptools.messages import Message, tr


def require_wntr(user: Message | str) -> None:
    """Raise `InputError` if WNTR is not installed. `user` names what needs it."""
    if importlib.util.find_spec("wntr") is None:
        message = tr(
            "{user} needs WNTR, which is not installed. In the folder of inptools, run: python -m pip install"
            ' ".[wntr]". After Python 3.13, and on Arm Linux, that needs a C++ compiler.'
        )
        raise input_error("no-wntr", message.format(user=user))
