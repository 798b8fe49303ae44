"""Which table a row of headers begins, from the headers themselves and the names around them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from inptools.formats.sheets import headers
from inptools.formats.sheets.by_hand import ByHand
from inptools.formats.sheets.header_rows import read_as
from inptools.formats.sheets.layout import COLUMNS
from inptools.model.schema import ELEMENT_TABLES, LINK_TABLES
from inptools.tabular import vocabulary
from inptools.tabular.found import Header
from inptools.tabular.table_finder import HeaderRows

# How well headers fit a table. Only links and tanks fit surely, as they have the columns of other nodes too.
NONE, PARTLY, WHOLLY, SURELY = range(4)
_LEVELS = {f"{level}_{form}" for level in ("initial", "min", "max") for form in ("level", "elevation")}
_DIAMETERS = {"diameter", "nominal_diameter", "outside_diameter"}


class Hint(NamedTuple):
    table: str
    # Whether the text is the table's name, and does not merely hold it.
    is_exact: bool


@dataclass(frozen=True)
class Recognised:
    table: str
    fit: int
    is_named: bool
    meanings: frozenset[str]


@lru_cache(maxsize=1024)
def hint_in(text: str) -> Hint | None:
    """The table that a title or the name of a sheet speaks of."""
    terms = [term for term in vocabulary.terms(text) if not term.isdigit() and term not in vocabulary.fillers()]
    if table := vocabulary.meaning("tables", text, COLUMNS) or vocabulary.meaning("tables", " ".join(terms), COLUMNS):
        return Hint(table, True)
    for length in (3, 2, 1):
        phrases = (" ".join(terms[start : start + length]) for start in range(len(terms) - length + 1))
        if tables := {vocabulary.meaning("tables", phrase, COLUMNS) for phrase in phrases if phrase != "number"} - {
            None
        }:
            return Hint(str(tables.pop()), False) if len(tables) == 1 else None
    return None


def recognise(rows: HeaderRows, names: list[str], by_hand: ByHand) -> Recognised | None:
    """`names` are the titles above the headers, nearest first, and then the name of the sheet."""
    read = {table: read_as(rows, table, by_hand) for table in COLUMNS}
    found = {table: {match.meaning for _, match in pairs if match} - {"ignore"} for table, pairs in read.items()}
    hints = [*_named_by_id(read), *filter(None, map(hint_in, names))]
    hints += [Hint(table, False) for header, _ in read["pipes"] for table in by_hand.tables_for(header.text)]
    hinted = list(dict.fromkeys(hint.table for hint in hints))
    named = {hint.table for hint in hints if hint.is_exact}

    def score(table: str) -> tuple[int, int, int]:
        fit = _fit(table, found, hinted)
        if table in named and len(found[table]) >= 2:
            fit = max(fit, PARTLY)
        return fit, -hinted.index(table) if table in hinted else -len(hinted), len(found[table])

    best = max(COLUMNS, key=score)
    is_named = any(hint_in(name) == Hint(best, True) for name in names)
    return Recognised(best, fit, is_named, frozenset(found[best])) if (fit := score(best)[0]) else None


def _named_by_id(read: dict[str, list[tuple[Header, headers.Match | None]]]) -> list[Hint]:
    """A column of ids that is headed "Pump" or "Source". "Node" may head any nodes."""
    hints = []
    for table in ("reservoirs", "tanks", *LINK_TABLES, "curves"):
        ids = [hint_in(header.title) for header, match in read[table] if match and match.meaning == "id"]
        is_other = table in ("reservoirs", "tanks", "curves") and any(
            m and m.meaning == "id" for _, m in read["junctions"]
        )
        if not is_other and any(hint and hint.table == table for hint in ids):
            hints.append(Hint(table, False))
    return hints


def _fit(table: str, found: dict[str, set[str]], hinted: list[str]) -> int:
    has = found[table]
    if table in LINK_TABLES:
        return _link_fit(table, has, table in hinted)
    if table in ELEMENT_TABLES:
        return _node_fit(table, found, hinted)
    if table == "patterns" and "multiplier" in has and has & {"hour", "period"}:
        return WHOLLY
    if table not in hinted:
        return NONE
    enough = {"patterns": {"hour", "period", "multiplier"}, "controls": {"text"}, "rules": {"text"}}.get(table, set())
    if table == "options":
        return WHOLLY * ({"option", "value"} <= has)
    required = {name for name, column in COLUMNS[table].items() if column.required}
    return WHOLLY if has & enough or (len(has - {"number"}) >= 2 and required <= has) else NONE


def _link_fit(table: str, has: set[str], is_hinted: bool) -> int:
    both_ends = {"from_node", "to_node"} <= has
    if table == "pipes":
        typical = bool(has & _DIAMETERS) + bool(has & {"length", "user_length", "roughness", "material"})
    elif table == "pumps":
        typical = 2 * bool(has & {"curve", "power"} or {"duty_flow", "duty_head"} <= has)
    else:
        typical = (
            ("setting" in has) + ("type" in has and ("setting" in has or is_hinted)) + (is_hinted and "diameter" in has)
        )
    if typical >= 2 and both_ends:
        return SURELY
    has_names = bool(has & {"id", "ends"})
    if typical >= 2 and has_names and (table == "pipes" or is_hinted):
        return WHOLLY
    if table != "pipes":
        return PARTLY * (is_hinted and both_ends)
    return PARTLY * bool(((both_ends or has_names) and (typical or "result" in has)) or (typical >= 2 and len(has) > 2))


def _node_fit(table: str, found: dict[str, set[str]], hinted: list[str]) -> int:
    has, as_junctions = found[table], found["junctions"]
    has_id = bool(has & {"id", "number"})
    is_stored = bool(hinted) and hinted[0] in ("reservoirs", "tanks") and "demand" not in as_junctions
    if table == "junctions":
        if has_id and "elevation" in has and not is_stored:
            return WHOLLY
        adds = "demand" in has or "result" in has or {"x", "y"} <= has
        return PARTLY * ((has_id and adds) or {"elevation", "demand"} <= has)
    if table == "tanks":
        levels = len(has & _LEVELS)
        return SURELY if has_id and levels >= 2 else PARTLY * (table in hinted and len(has) >= 2)
    if table in hinted and has_id and has & {"head", "elevation"} and (is_stored or "head" in has):
        return WHOLLY
    return WHOLLY * (has_id and "head" in has and not as_junctions & {"demand", "result"})
