"""A `Document` on a screen: as text for a terminal, or as HTML for a notebook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

from inptools.diagnostics import SEVERITIES, Diagnostic
from inptools.messages import Words, joined, tr
from inptools.reports.document import Block, Document, Paragraph, Table

_LONGEST_NOTEBOOK_TEXT = 600
_COLOURS = {"plain": "#9AA5B1", "good": "#009E73", "bad": "#D55E00"}


def as_text(document: Document, words: Words, *, with_model: bool = False) -> str:
    """Return the document as lines of text, with a blank line between sections and without its diagnostics."""
    headline = joined([document.model if with_model else "", document.headline], ": ")
    indent = "  " if document.headline_last else ""
    opening = [words.text(headline), *(indent + words.text(line) for line in document.summary)]
    sections = [
        [words.text(section.heading), *(line for block in blocks for line in _lines(block, words))]
        for section, blocks in document.sections_for("text")
    ]
    parts = [*sections, opening] if document.headline_last else [opening, *sections]
    return "\n\n".join(filter(None, ("\n".join(filter(None, lines)) for lines in parts)))


def _lines(block: Block, words: Words) -> Iterator[str]:
    if isinstance(block, Paragraph):
        yield words.text(block.text)
    elif isinstance(block, Table):
        shown = block.shown("text", words)
        rows = [shown.headings, *shown.rows] if shown.rows and any(shown.headings) else shown.rows
        below = [words.text(block.note)]
        if shown.left_out:
            below.insert(0, words.text(joined([tr("... and {count:,} more.", count=shown.left_out), block.hint])))
        yield words.text(block.title)
        yield from (f"  {line}" for line in (*_aligned(rows, shown.right), *below) if line)


def _aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, widths, right, strict=True)
        yield "  ".join(
            cell.rjust(width) if is_right else cell.ljust(width) for cell, width, is_right in cells
        ).rstrip()


def as_notebook(document: Document, words: Words) -> str:
    """Return what `_repr_html_` does. It sets no colour of text or background, so it suits light and dark themes."""
    parts = [f"<div><strong>{_escaped(words.text(document.headline))}</strong></div>"]
    parts += [_div(line, words) for line in document.summary]
    for section, blocks in document.sections_for("notebook"):
        body = "".join(_html(block, words) for block in blocks)
        parts.append(_folded(section.heading, body, words) if section.folded else _div(section.heading, words) + body)
    parts.append(_diagnostics(document.diagnostics, words))
    look = f"border-left:4px solid {_COLOURS[document.tone]};padding:2px 12px;max-width:70em"  # untranslated
    # The classes keep Jupyter from reading a dollar sign in an id as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{look}">{"".join(parts)}</div>'


def _html(block: Block, words: Words) -> str:
    if isinstance(block, Paragraph):
        return _div(block.text, words)
    if not isinstance(block, Table):
        return ""
    shown, table, rest = block.shown("notebook", words, missing=""), "", ""
    if shown.rows:
        head = _row("th", shown.headings, shown.right) if any(shown.headings) else ""
        body = "".join(_row("td", row, shown.right) for row in shown.rows)
        table = f'<table style="margin:8px 0"><thead>{head}</thead><tbody>{body}</tbody></table>'
    if shown.left_out and block.attribute:
        rest = tr("... and {count:,} more in {where}.", count=shown.left_out, where=block.attribute)
    elif shown.left_out:
        rest = tr("... and {count:,} more.", count=shown.left_out)
    return _div(block.title, words) + table + _div(rest, words) + _div(block.note, words)


def _diagnostics(diagnostics: Sequence[Diagnostic], words: Words) -> str:
    """Return the errors and warnings in plain sight, and the notes folded."""
    ordered = sorted(diagnostics, key=lambda one: one.severity != "error")
    notes = [(one.where, one.message) for one in ordered if one.severity == "note"]
    others = [(SEVERITIES[one.severity], one.where, one.message) for one in ordered if one.severity != "note"]
    shown = _html(Table([tr("Severity"), tr("Where"), tr("Problem")], others, attribute=".diagnostics"), words)
    if notes:
        table = _html(Table([tr("Where"), tr("Note")], notes, attribute=".diagnostics"), words)
        shown += _folded(tr("Notes: {count:,}", count=len(notes)), table, words)
    return shown


def _folded(heading: str, body: str, words: Words) -> str:
    return f"<details><summary>{_escaped(words.text(heading))}</summary>{body}</details>"


def _div(text: str, words: Words) -> str:
    return f"<div>{_escaped(words.text(text))}</div>" if text else ""


def _row(tag: str, cells: Sequence[str], right: Sequence[bool]) -> str:
    inside = (
        f'<{tag} style="text-align:{"right" if is_right else "left"};padding:3px 8px">{_escaped(cell)}</{tag}>'
        for cell, is_right in zip(cells, right, strict=True)
    )
    return f"<tr>{''.join(inside)}</tr>"


def _escaped(text: str) -> str:
    return escape(text if len(text) <= _LONGEST_NOTEBOOK_TEXT else text[:_LONGEST_NOTEBOOK_TEXT] + "…")
