"""Saying how each column was read, which were not, and which are missing."""

from __future__ import annotations

from collections.abc import Iterator

from inptools.diagnostics import Diagnostic, did_you_mean
from inptools.formats.sheets import headers, repeats
from inptools.formats.sheets.by_hand import IGNORE
from inptools.formats.sheets.layout import ModelTable
from inptools.messages import languages, some_of
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import NOTHING, column_letters, quoted, rough_number
from inptools.tabular.found import Header
from inptools.tabular.table_finder import unheaded_column

# Why a header that is understood is not read. Any other is understood but has no use, and is warned of.
_REASONS = {
    "number": "a numbering",
    "id": "not the ids",
    "result": "a result",
    "head": "a result",
    "elevation": "not needed",
    "nominal_diameter": "not the inside diameter",
    "outside_diameter": "not the inside diameter",
    "has_user_length": "not needed",
    "kind": "not needed",
    "unit": "the unit of the column before it",
    IGNORE: "as --column says",
}


def report(tables: list[ModelTable]) -> list[Diagnostic]:
    """Also fills each table's `missing`."""
    tables = [table for table in tables if table.rows]
    has_demands = any("demand" in table.headers for table in tables)
    found = []
    for table in tables:
        parts = [part for part in tables if part.within is table]
        if not table.within:
            found += _matches(table, parts)
        found += table.remarks
        found += [table.row_remarks[row] for row in table.rows if row in table.row_remarks]
        found += _strangers(table, lacks_demands=not has_demands and (table.name == "junctions" or bool(parts)))
        for name in () if table.is_part else repeats.lacking(table):
            table.missing.add(name)
            message = f'the {table.name} need a column "{vocabulary.column_label("en", table.name, name)}".'
            advice = f'If it has another header, pass --column "HEADER={name}".'
            found.append(table.place().error("missing-column", f"{message} {advice}"))
    return found


def _unread(table: ModelTable) -> Iterator[tuple[str, Header]]:
    """A column that is filled only in a total or a note does not count."""
    read = {header.position for header in table.headers.values()}
    for meaning, spare in table.spare.items():
        for header in spare:
            if header.position not in read and any(table.cell(row, header) not in NOTHING for row in table.rows):
                yield meaning, header


def _reason(table: ModelTable, meaning: str, header: Header) -> str | None:
    if meaning.startswith("second "):
        return f"a {meaning.replace('_', ' ')}"
    if meaning in _REASONS:
        return _REASONS[meaning]
    is_zero = all(cell in NOTHING or rough_number(cell) == 0 for cell in (table.cell(r, header) for r in table.rows))
    return "all zero" if is_zero and header.text else None


def _matches(table: ModelTable, parts: list[ModelTable]) -> list[Diagnostic]:
    meant: dict[tuple[int, str], list[str]] = {}
    for name, header in table.headers.items():
        meant.setdefault((header.position, header.text), []).append(name)
    for part in parts:
        end = "from" if part.headers["id"] is table.headers.get("from_node") else "to"
        meant |= {(h.position, h.text): [f"{end}_{name}"] for name, h in part.headers.items() if name != "id"}
    meant |= {(header.position, header.text): ["a pattern"] for header in table.others}
    pairs = [f"{quoted(text)} = {' and '.join(names)}" for (_, text), names in sorted(meant.items()) if text]
    count = f"{len(table.rows)} row{'s' * (len(table.rows) > 1)} of {table.name}"
    if table.kind_position is not None:
        count += f", by the type in column {column_letters(table.kind_position)}"
    message = f"{count}: {', '.join(pairs) or 'labels and their values'}."
    unread = [f"{quoted(h.text)} ({why})" for meaning, h in _unread(table) if (why := _reason(table, meaning, h))]
    code = "matched-columns" if unread or parts or not _is_template(table) else "template-columns"
    return [table.place().note(code, message + (f" Not read: {', '.join(unread)}." if unread else ""))]


def _is_template(table: ModelTable) -> bool:
    """Whether each header is the template's own word for what it was read as, so that nothing was guessed."""
    return table.kind_position is None and all(
        vocabulary.key(header.title)
        in {vocabulary.key(vocabulary.column_label(code, table.name, name)) for code in languages()}
        for name, header in table.headers.items()
    )


def _strangers(table: ModelTable, lacks_demands: bool) -> Iterator[Diagnostic]:
    absent = {word: m.meaning for word, m in headers.spelt(table.name).items() if m.meaning not in table.headers}
    absent = {word: meaning for word, meaning in absent.items() if meaning not in _REASONS and len(word) > 2}
    plain = []
    for meaning, header in _unread(table):
        is_flow = measures.unit_named(header.unit) in measures.FLOWS and meaning != IGNORE
        if _reason(table, meaning, header) and not (lacks_demands and is_flow and table.name == "pipes"):
            continue
        if not header.text:
            yield unheaded_column(table, header)
            continue
        close = _closest(header, absent)
        hint = f' Did you mean "{close}"?' if close else ""
        # A misspelt "Demand" that was only warned of would give a network with no demand, which passes any audit.
        if lacks_demands and (is_flow or absent.get(close, "").endswith("demand")):
            name = "demand" if table.name == "junctions" else "to_demand"
            advice = f'Rename it, or pass --column "{header.text}={name}" or "{header.text}={IGNORE}".'
            message = f'{quoted(header.text)} is not read, and the junctions have no "Demand".{hint} {advice}'
            yield table.place_of(header).error("unknown-column", message)
        elif close:
            advice = f'If so, rename it or pass --column "{header.text}={absent[close]}".'
            message = f"the column {quoted(header.text)} is not read.{hint} {advice}"
            yield table.place_of(header).warning("ignored-column", message)
        else:
            plain.append(header)
    if plain:
        listed = some_of([quoted(header.text) for header in plain], len(plain))
        advice = f'To read one, or to silence this, pass --column "{plain[0].text}=NAME" or "={IGNORE}".'
        message = f"not read, as {table.name} have no such column: {listed}. {advice}"
        yield table.place_of(plain[0]).warning("ignored-column", message)


def _closest(header: Header, known: dict[str, str]) -> str:
    within = (
        word for word in known if len(word) > 4 and set(vocabulary.terms(word)) <= set(vocabulary.terms(header.title))
    )
    hint = did_you_mean(header.title, known)
    return hint.split('"')[1] if hint else next((word for word in within if vocabulary.terms(word)), "")
