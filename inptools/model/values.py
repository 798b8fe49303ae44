"""Single values as people give them, made into the type that the schema wants."""

from __future__ import annotations

import math
import re
from typing import Any

import pandas as pd

from inptools.messages import Message, tr

_FORBIDDEN_IN_ID = re.compile(r'[;\x00-\x1f\x7f]|^["\[ ]| $|".* | .*"')
_YES_NO = {"YES": True, "TRUE": True, "1": True, "NO": False, "FALSE": False, "0": False}


def coerce(value: Any, default: Any, choices: tuple[str, ...] = ()) -> Any:
    """`value` in the type of `default`, which also stands in for a blank. Raises ValueError with a predicate."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return default
    if isinstance(value, str) and not value:
        return default
    if isinstance(default, bool):
        word = _text(value).upper()
        if word not in _YES_NO:
            raise ValueError(tr('is "{value}", but must be True or False', value=str(value)))
        return _YES_NO[word]
    if isinstance(default, str):
        text = _text(value)
        if choices and text.upper() not in choices:
            raise ValueError(tr('is "{value}", but must be one of {names}', value=text, names=", ".join(choices)))
        return text.upper() if choices else text
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(tr('is "{value}", which is not a number', value=str(value))) from None
    if not math.isfinite(number):
        raise ValueError(tr("is {value}, which is not a finite number", value=value))
    return round(number) if isinstance(default, int) else number


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def id_problem(id: str) -> Message | None:
    """Why an .inp file could not hold this id, as a predicate; None if it could."""
    if not id:
        return tr("is blank")
    if match := _FORBIDDEN_IN_ID.search(id):
        return tr("has {character} where an .inp file cannot hold it. Choose another id", character=repr(match[0][0]))
    return None


def format_number(value: float) -> str:
    """The shortest text that reads back as exactly this number."""
    return repr(float(value)).removesuffix(".0")
