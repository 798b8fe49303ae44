"""Converting values to the types that JSON can hold."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from inptools.diagnostics import Diagnostic


def json_line(model: str | None, record: Mapping[str, Any], diagnostics: Iterable[Diagnostic]) -> str:
    """Return the object that ``--json`` prints for one model: the common keys around a command's own."""
    whole = {"schema": 1, "model": model, **record, "diagnostics": [found.to_dict() for found in diagnostics]}
    return json.dumps(plain(whole), allow_nan=False)


def plain(value: Any) -> Any:
    """Convert to JSON's own types, with null for what is not a finite number."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
