"""The names by which a workbook may call a table, a setting, a column or a choice, in any language."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from typing import Generic, TypeVar

from inptools.messages import Words, languages, tr
from inptools.planning.scheme.forms import Field, Table
from inptools.tabular import vocabulary
from inptools.tabular.measures import split_unit

FORMAT_VERSION = 1
VERSION = Field("plan_format", tr("Plan format version"), "integer", help=tr("Leave this as it is."), minimum=1)

_LONGEST_SHEET_NAME = 31
_Named = TypeVar("_Named", bound=Field | Table)


@cache
def spellings(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(Words(language)(text) for language in languages()))


def sheet_name(title: str) -> str:
    """A title within what Excel allows."""
    return " ".join(re.sub(r"[\[\]:*?/\\']", " ", title).split())[:_LONGEST_SHEET_NAME].strip()


def shown_unit(field: Field) -> str:
    return field.unit if field.kind != "share" or "%" in field.unit else f"%/{field.unit.lstrip('/')}".rstrip("/")


class Names(Generic[_Named]):
    def __init__(self, known: Iterable[_Named]) -> None:
        known = list(known)
        self.titles: list[str] = [title for one in known for title in spellings(one.title)]
        # Later entries win, so a title outranks another's name or synonym.
        listed = [(word, one) for one in known for word in (*getattr(one, "synonyms", ()), one.name)]
        listed += [(word, one) for one in known for title in spellings(one.title) for word in self._forms(title, one)]
        self._index: dict[str, _Named] = {vocabulary.key(word): one for word, one in listed}

    @staticmethod
    def _forms(title: str, one: Field | Table) -> tuple[str, ...]:
        return (title, sheet_name(title)) if isinstance(one, Table) else (title,)

    def get(self, text: str) -> _Named | None:
        """Numbering, as in "2. Censuses", does not count."""
        key = vocabulary.key(text[:200])
        return self._index.get(key) or self._index.get(key.lstrip("0123456789"))

    def with_unit(self, text: str) -> tuple[_Named, str] | None:
        title, unit = split_unit(text)
        # "Losses (%)" is not the title "Losses %", but a title may end in brackets or in a word such as "day".
        if (one := self.get(text)) and not (unit and self.get(title) is one):
            return one, ""
        return (one, unit) if (one := self.get(title)) else None
