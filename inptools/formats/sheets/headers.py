"""What a header means in each table of a model, by the header words or by `--column HEADER=NAME`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache, partial

from inptools.diagnostics import Diagnostic, InputError, Place, did_you_mean
from inptools.formats.sheets.model_tables import COLUMNS
from inptools.messages import joined, tr
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.tabular import measures, vocabulary
from inptools.tabular.found import Header
from inptools.tabular.measures import split_unit
from inptools.tabular.spec import BY_HAND, FALLBACK, PREFERRED, USUAL, Match
from inptools.tabular.table_finder import HeaderRows, match_parts
from inptools.tabular.vocabulary import Terms

FORMULAS = ("H-W", "D-W", "C-M")

# What a table of pipes may say of a node.
NODE_VALUES = ("elevation", "demand", "x", "y")
# Meanings that are no column of a network. `result` is a computed value, `kind` the type of element on each row,
# and `ends` both nodes in one cell. Every table may also have `number`, which counts its rows.
_OTHER_MEANINGS = {
    "junctions": ("result", "kind", "head"),
    "reservoirs": ("result", "elevation"),
    "tanks": ("result", "initial_elevation", "min_elevation", "max_elevation"),
    "pipes": (
        *("result", "kind", "ends", "nominal_diameter", "outside_diameter", "wall_thickness", "sdr", "pipe_class"),
        *("user_length", "has_user_length", "check_valve", "loop", *NODE_VALUES),
        *(f"{end}_{value}" for end in ("from", "to") for value in NODE_VALUES),
    ),
    "pumps": ("result", "ends"),
    "valves": ("result", "ends"),
    "options": ("unit",),
}
_NAMES = ("id", "from_node", "to_node", "ends", "kind", "material", "type")
_ID_TERMS = frozenset({"id", "name", "code", "number", "n", "label", "#"})
# These units are also words or symbols: "Level min", "Length (L)".
_ALSO_WORDS = ("min", "h", "d", "s", "L")
_SHAPEFILE_FIELD = 10
_LONGEST = 120


def meanings(table: str) -> tuple[str, ...]:
    return (*_OTHER_MEANINGS.get(table, ()), *COLUMNS[table])


@lru_cache(maxsize=16384)
def match(table: str, text: str) -> Match | None:
    if not text or len(text) > _LONGEST:
        return None
    # But for its accent, the Portuguese "Nó" is "No.".
    if vocabulary.marks("number", text) and text.casefold() not in map(str.casefold, spelt(table)):
        return Match("number", FALLBACK, text)
    title, unit = split_unit(text)
    has_unit = measures.is_unit(unit)
    if (not has_unit or measures.unit_named(unit) in _ALSO_WORDS) and (found := _look_up(table, text)):
        return found._replace(title=text)
    if has_unit and (found := _index(table, ("with_unit",)).get(vocabulary.key(title))):
        return found._replace(title=title, unit=unit)
    found = _look_up(table, title) if unit else None
    # With a unit, the ID of "Pipe ID (mm)" is the inside diameter.
    if found and found.meaning == "id" and table == "pipes" and "id" in vocabulary.terms(title):
        found = Match("diameter", PREFERRED) if measures.unit_named(unit) in ("mm", "cm", "m", "in") else found
    # "Pipe (mm)" is no id.
    if found and not (has_unit and found.meaning in _NAMES):
        return found._replace(title=title, unit=unit)
    return None


@lru_cache(maxsize=4096)
def is_known(text: str) -> bool:
    return any(match(table, text) for table in COLUMNS)


@cache
def spelt(table: str, sections: tuple[str, ...] = ("fallback", "columns", "preferred")) -> dict[str, Match]:
    """Each listed word for a meaning in `table`. Of two that are alike, the later one counts."""
    family = "nodes" if table in NODE_TABLES else "links" if table in LINK_TABLES else table
    ranks = {"fallback": FALLBACK, "columns": USUAL, "preferred": PREFERRED, "with_unit": PREFERRED}
    entries = [
        (word, Match(name, ranks[section]))
        for section in sections
        for prefix in ("", f"{family}.", f"{table}.")
        for name in meanings(table)
        for word in vocabulary.spellings(section, prefix + name)
    ]
    if "columns" in sections:
        if table == "pipes":
            entries += [(word, Match("roughness", USUAL)) for word in vocabulary.spellings("formulas", "H-W")]
        entries += [(name, Match(name, USUAL)) for name in meanings(table) if name in COLUMNS[table] or "_" in name]
    listed: dict[str, Match] = {}
    for word, found in sorted(entries, key=lambda entry: entry[1].meaning != "result"):
        listed.pop(word, None)
        listed[word] = found
    return listed


@cache
def _index(table: str, sections: tuple[str, ...] = ("fallback", "columns", "preferred")) -> dict[str | Terms, Match]:
    index: dict[str | Terms, Match] = {}
    for word, found in spelt(table, sections).items():
        index[vocabulary.key(word)] = index[vocabulary.gist(vocabulary.terms(word))] = found
    return {spelling: found for spelling, found in index.items() if spelling}


def _look_up(table: str, title: str) -> Match | None:
    index, terms = _index(table), vocabulary.terms(title)
    if found := index.get(vocabulary.key(title)) or index.get(vocabulary.gist(terms)):
        return found
    if table == "pipes" and vocabulary.meaning("formulas", title, FORMULAS):
        return Match("roughness", USUAL)
    if table not in (*NODE_TABLES, *LINK_TABLES):
        return None
    return _compound(table, terms) or _cut_short(table, title)


@cache
def nouns(*tables: str) -> frozenset[str]:
    """The single words that name these tables or one of their rows."""
    names = (vocabulary.terms(word) for table in tables for word in vocabulary.spellings("tables", table))
    return frozenset(terms[0] for terms in names if len(terms) == 1) - _ID_TERMS


def _compound(table: str, terms: Terms) -> Match | None:
    """A header that also names its element, as "Panjang pipa" and "Upstream node ID" do."""
    own = nouns("reservoirs", "tanks") if table in ("reservoirs", "tanks") else nouns(table)
    nodes, index = nouns("junctions"), _index(table)
    rest = tuple(term for term in terms if term not in own and term not in nodes and term not in _ID_TERMS)
    of_node = table in LINK_TABLES and not nodes.isdisjoint(terms)
    if not rest:
        return Match("ends" if of_node and own.isdisjoint(terms) else "id", USUAL) if terms else None
    # The Portuguese "nó" reads as "number".
    if (of_node or "number" in terms) and (found := index.get(vocabulary.gist(("node", *rest)))):
        return found
    for kept in (rest, tuple(term for term in rest if term not in vocabulary.fillers())):
        if found := index.get(vocabulary.gist(kept)) or _two_parts(table, kept):
            return found
    return None


def _two_parts(table: str, terms: Terms) -> Match | None:
    """Two words for one thing ("Length L", "Panjang / Length"), or a value and the end that it is at."""
    index = _index(table)
    for cut in range(1, len(terms)):
        first, second = index.get(vocabulary.gist(terms[:cut])), index.get(vocabulary.gist(terms[cut:]))
        if not first or not second:
            continue
        if first.meaning == second.meaning:
            return min(first, second)
        for one, other in ((first, second), (second, first)):
            if one.meaning == "diameter" and other.meaning.endswith("_diameter"):
                return other
            if one.meaning in ("from_node", "to_node") and other.meaning == "result":
                return other
            if one.meaning in ("from_node", "to_node") and other.meaning in NODE_VALUES and table == "pipes":
                return Match(one.meaning.replace("node", other.meaning), USUAL)
    return None


def _cut_short(table: str, title: str) -> Match | None:
    """A shapefile keeps ten letters of a field's name."""
    if len(title) != _SHAPEFILE_FIELD or " " in title or len(start := vocabulary.key(title)) < _SHAPEFILE_FIELD - 2:
        return None
    found = {m.meaning: m for word, m in _index(table).items() if isinstance(word, str) and word.startswith(start)}
    return found.popitem()[1] if len(found) == 1 else None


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
                message = tr('--column "{header}" does nothing: no table that may have that column has this header.')
                found.append(Place(file).warning("unused-column-flag", message.format(header=header) + hint))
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
    own = {t: Match(m, BY_HAND) for t in tables for m in meanings(t) if vocabulary.key(m) == vocabulary.key(column)}
    found = own or {t: known for t in tables if (known := match(t, column))}
    return {t: Match(known.meaning, BY_HAND, unit=unit or known.unit) for t, known in found.items()}


def _no_such_column(header: str, name: str) -> Diagnostic:
    hint = did_you_mean(name.rpartition(".")[2], {column for columns in COLUMNS.values() for column in columns})
    advice = tr('Give a name such as diameter, pipes.length or "demand (m3/h)", or ignore.')
    message = tr('--column "{header}={name}" names no column.', header=header, name=name)
    return Place().error("usage", joined([message + hint, advice]))


def read_as(heading: HeaderRows, table: str, by_hand: ByHand) -> list[tuple[Header, Match | None]]:
    """Return each header with its meaning in that table. `--column` has the first say."""

    def meaning(parts: tuple[str, ...]) -> Match | None:
        stated = (by_hand.match(table, " ".join(parts[start:])) for start in range(len(parts)))
        return next(filter(None, stated), None) or match_parts(parts, partial(match, table))

    return heading.read(meaning)
