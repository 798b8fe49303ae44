"""A `Document` as one HTML page that works offline."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from markupsafe import Markup

from inptools.diagnostics import errors_in
from inptools.messages import Words, tr
from inptools.reports import document as blocks
from inptools.reports.data_files import translated
from inptools.reports.document import Block, Document, Facts, Figure, Html, Map, Paragraph, Table, cell_text
from inptools.reports.html.appendix import assumptions, model
from inptools.reports.html.explorer import value_map
from inptools.reports.html.graphs import drawn
from inptools.reports.html.opening import sentence
from inptools.reports.html.shell import Section, facts, page, paragraph, render
from inptools.tabular.files import write_bytes

_MAX_ALARMS = 3


def write_page(document: Document, path: Path, words: Words) -> None:
    """Write the summary, the sections, the model and the diagnostics."""
    sections = list(document.sections)
    if not document.sections_only:
        # A case that failed must not wait to be found under a long table.
        errors = errors_in(document.diagnostics)[:_MAX_ALARMS]
        alarms = [Paragraph(sentence(error.message, words), "alarm") for error in errors]
        sections.insert(0, blocks.Section(tr("Summary"), [document.headline, *document.summary, *alarms], id="summary"))
        if network := document.network:
            sections.append(blocks.Section(tr("Model"), [Html(lambda words: model(network, words))], id="model"))
        listed = Html(lambda words: assumptions(document.diagnostics, words))
        sections.append(blocks.Section(tr("Assumptions"), [listed], id="assumptions"))
    shown: list[Section] = []
    for number, (section, content) in enumerate(replace(document, sections=sections).sections_for("page")):
        body = blocks_html(content, words)
        if section.heading or not shown:
            shown.append(Section(section.id or f"section{number}", words.text(section.heading), body))
        else:
            shown[-1] = shown[-1]._replace(body=shown[-1].body + body)
    text = page(words.text(document.title), shown, words, subtitle=Path(document.model).name)
    # A file's name may hold bytes that are no text.
    write_bytes(path, text.encode("utf-8", errors="replace"))


def blocks_html(content: Iterable[Block], words: Words) -> Markup:
    """Return the markup of some blocks."""
    return Markup().join(_html(block, words) for block in content)


def _html(block: Block, words: Words) -> Markup:
    match block:
        case Paragraph():
            return paragraph(words.text(block.text), block.style)
        case Facts():
            return facts({words.text(name): cell_text(value, words) for name, value in block.values.items()})
        case Table():
            return _table(block, words)
        case Figure():
            return drawn(words.text(block.title), lambda: block.draw(words.language), words)
        case Map():
            layers = [
                one._replace(
                    title=words.text(one.title), notes=None if one.notes is None else translated(one.notes, words)
                )
                for one in block.layers
            ]
            return value_map(block.network, layers, words)
        case Html():
            return Markup(block.render(words))
    return paragraph(words.text(block))


def _table(table: Table, words: Words) -> Markup:
    shown = table.shown("page", words, missing="—")
    if not shown.rows:
        return paragraph(words("Nothing to show."))
    columns = [
        (heading, _column_class(cells, is_right), cells)
        for heading, is_right, *cells in zip(shown.headings, shown.right, *shown.rows, strict=True)
        if set(cells) - {"", "—"}
    ]
    headings, kinds, cells = zip(*columns, strict=True) if columns else ((), (), ())
    values = {"headings": headings, "kinds": kinds, "rows": list(zip(*cells, strict=True)), "marks": shown.marks}
    body = render("shell_table.html", caption=words.text(table.title), **values)
    if shown.left_out:
        counts = {"shown": len(shown.rows), "count": len(shown.rows) + shown.left_out}
        body += paragraph(
            words("These are the first {shown:,} of {count:,} rows. The workbook has them all.", **counts), "aside"
        )
    return body + (paragraph(words.text(table.note), "aside") if table.note else "")


def _column_class(cells: list[str], is_right: bool) -> str:
    """Sentences get room, and ids are not broken."""
    if is_right:
        return "number"
    if any(len(cell) > 40 for cell in cells):
        return "prose"
    return "unbroken" if all(len(cell) < 32 and " " not in cell for cell in cells) else ""
