"""The line of each key in a TOML file, for messages."""

from __future__ import annotations

import re
from collections.abc import Callable

from inptools.diagnostics import Place

Locate = Callable[[tuple[str, ...]], Place]
_DOTTED_KEY = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*\.?""")


def toml_locator(file: str, text: str) -> Locate:
    """Finds the line of a key, which `tomllib` does not keep. A key inside braces gets its parent's."""
    lines: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        rest, keys = line.strip().lstrip("["), []
        while match := _DOTTED_KEY.match(rest):
            keys.append(match[1] or match[2] or match[3] or "")
            rest = rest[match.end() :]
        if line.lstrip().startswith("["):
            table, keys = tuple(keys), []
        path = (*table, *keys)
        for depth in range(len(path)):
            lines.setdefault(path[: depth + 1], number)

    def locate(path: tuple[str, ...]) -> Place:
        known = (lines.get(path[:depth]) for depth in range(len(path), 0, -1))
        return Place(file, next(filter(None, known), None))

    return locate
