"""The meanings that `--column HEADER=NAME` gives to headers."""

from __future__ import annotations

from collections.abc import Mapping

from inptools.diagnostics import Diagnostic, InputError, Place, did_you_mean
from inptools.formats.sheets import headers
from inptools.formats.sheets.layout import COLUMNS
from inptools.tabular import vocabulary
from inptools.tabular.measures import split_unit
from inptools.tabular.spec import BY_HAND, Match

IGNORE = "ignore"


class ByHand:
    def __init__(self, columns: Mapping[str, str] | None = None) -> None:
        """Raises `InputError` for a name that is no column."""
        self._meanings = {header: _meanings_of(name) for header, name in (columns or {}).items()}
        self._used: set[str] = set()
        self._seen: set[str] = set()
        if wrong := [(header, name) for header, name in (columns or {}).items() if not self._meanings[header]]:
            raise InputError(_no_such_column(header, name) for header, name in wrong)

    def match(self, table: str, text: str) -> Match | None:
        for header in self._naming(text):
            if found := self._meanings[header].get(table):
                title, unit = split_unit(text)
                return found._replace(title=title or text, unit=found.unit or unit)
        return None

    def tables_for(self, text: str) -> list[str]:
        """The tables that the header is tied to, as by `pipes.diameter`."""
        return [next(iter(tables)) for header in self._naming(text) if len(tables := self._meanings[header]) == 1]

    def use(self, table: str, text: str) -> None:
        self._seen.add(text)
        self._used.update(header for header in self._naming(text) if table in self._meanings[header])

    def unused(self, file: str) -> list[Diagnostic]:
        found = []
        for header in self._meanings:
            if header not in self._used:
                hint = did_you_mean(header, self._seen - {header})
                message = f'--column "{header}" does nothing: no table that may have that column has this header.'
                found.append(Place(file).warning("unused-column-flag", message + hint))
        return found

    def _naming(self, text: str) -> list[str]:
        """The headers on the command line that stand for `text`: in full first, then without its unit."""
        if not self._meanings or not text:
            return []
        keys = dict.fromkeys((vocabulary.key(text), vocabulary.key(split_unit(text)[0])))
        return [header for key in keys for header in self._meanings if key and vocabulary.key(header) == key]


def _meanings_of(name: str) -> dict[str, Match]:
    """What `diameter`, `pipes.diameter (in)` or `ignore` means in each table that has it."""
    title, unit = split_unit(name) if name.endswith((")", "]")) else (name, "")
    qualifier, _, column = title.partition(".")
    table = vocabulary.meaning("tables", qualifier, COLUMNS) if column else None
    tables, column = ([table], column) if table else (list(COLUMNS), title)
    if vocabulary.key(column) == IGNORE:
        return dict.fromkeys(tables, Match(IGNORE, BY_HAND))
    own = {
        t: Match(m, BY_HAND) for t in tables for m in headers.meanings(t) if vocabulary.key(m) == vocabulary.key(column)
    }
    found = own or {t: match for t in tables if (match := headers.match(t, column))}
    return {t: Match(match.meaning, BY_HAND, unit=unit or match.unit) for t, match in found.items()}


def _no_such_column(header: str, name: str) -> Diagnostic:
    hint = did_you_mean(name.rpartition(".")[2], {column for columns in COLUMNS.values() for column in columns})
    advice = f'Give a name such as diameter, pipes.length or "demand (m3/h)", or {IGNORE}.'
    return Place().error("usage", f'--column "{header}={name}" names no column.{hint} {advice}')
