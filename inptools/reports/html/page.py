"""A `Document` as one HTML page that works offline."""

from __future__ import annotations

import base64
import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from inptools.diagnostics import SEVERITIES, Diagnostic, InputError, errors_in
from inptools.messages import Words, tr
from inptools.reports.document import (
    Block,
    Document,
    Facts,
    Figure,
    Html,
    Map,
    Paragraph,
    Section,
    Table,
    as_sentence,
    cell_text,
)
from inptools.reports.html.explorer import value_map
from inptools.reports.views.network import model_facts
from inptools.tabular.files import write_bytes
from inptools.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_ALARMS = 3
_PRINT_DPI = 170
# Up to here a drawing stays a drawing, which prints sharp, even if a bitmap would be smaller.
_SMALL_SVG_BYTES = 200_000
# Past this many shapes a drawing is sure to be the larger, and slow to make.
_MAX_SHAPES = 3000


def write_page(document: Document, path: Path, words: Words) -> None:
    """Write the summary, the sections, the model and the diagnostics."""
    # A file's name may hold bytes that are no text.
    write_bytes(path, as_page(document, words).encode("utf-8", errors="replace"))


def as_page(document: Document, words: Words) -> str:
    """Return the whole page. A section with no heading continues the one before it."""
    if not document.sections_only:
        document = replace(document, sections=_with_standard_sections(document))
    sections: list[dict[str, str]] = []
    last = Markup()
    for number, (section, blocks) in enumerate(document.sections_for("page")):
        if section.heading or not sections:
            sections.append({"id": section.id or f"section{number}", "heading": section.heading, "body": Markup()})
        for block in blocks:
            if isinstance(block, Html) and block.at_end:
                last += _html(block, words)
            else:
                sections[-1]["body"] += _html(block, words)
    subtitle = Path(document.model).name if document.subtitle is None else document.subtitle
    values = {"title": document.title, "subtitle": subtitle, "sections": sections, "scripts": last}
    return str(render("page.html", words=words, version=__version__, **values))


def _with_standard_sections(document: Document) -> list[Section]:
    # A case that failed must not wait to be found under a long table.
    alarms = [Paragraph(as_sentence(one.message), "alarm") for one in errors_in(document.diagnostics)[:_MAX_ALARMS]]
    return [
        Section(tr("Summary"), [document.headline, *document.summary, *alarms], id="summary"),
        *document.sections,
        Section(tr("Model"), [model_facts(document.network)] if document.network else [], id="model"),
        Section(tr("Assumptions"), [assumptions(document.diagnostics)], id="assumptions"),
    ]


def assumptions(diagnostics: Sequence[Diagnostic]) -> Block:
    """Return every diagnostic, errors first. Folders are left out, since a page may be mailed."""
    if not diagnostics:
        return tr("There are no assumptions, repairs or warnings.")
    ordered = sorted(diagnostics, key=lambda found: list(SEVERITIES).index(found.severity))
    rows = [
        (
            SEVERITIES[found.severity],
            replace(found, file=found.file and Path(found.file).name).where,
            as_sentence(found.message) + f" [{found.code}]",
        )
        for found in ordered
    ]
    headings = [tr("Severity"), tr("Where"), tr("Assumption, repair or warning")]
    return Table(headings, rows, marks=[found.severity for found in ordered], max_rows={"page": len(rows)})


def blocks_html(blocks: Iterable[Block], words: Words) -> Markup:
    """Return the markup of some blocks."""
    return Markup().join(_html(block, words) for block in blocks)


def _html(block: Block, words: Words) -> Markup:
    match block:
        case Paragraph():
            return paragraph(words.text(block.text), block.style)
        case Facts():
            return facts({words.text(name): cell_text(value, words) for name, value in block.values.items()})
        case Table():
            return _table(block, words)
        case Figure():
            return _figure(block, words)
        case Map():
            return value_map(block.network, block.layers, words)
        case Html():
            return Markup(block.render(words))
    return paragraph(words.text(block))


def render(template: str, **values: object) -> Markup:
    """Return a template of this package, filled in. Whatever is not `Markup` is shown as text."""
    return Markup(_templates().get_template(template).render(values))


@cache
def _templates() -> Environment:
    loader = PackageLoader(__package__, "")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def paragraph(text: str, style: str = "") -> Markup:
    return Markup('<p class="{}">{}</p>').format(style, text)


def facts(pairs: Mapping[str, object]) -> Markup:
    rows = (Markup("<div><dt>{}</dt><dd>{}</dd></div>").format(*pair) for pair in pairs.items())
    return Markup('<dl class="facts">{}</dl>').format(Markup().join(rows))


def _table(table: Table, words: Words) -> Markup:
    """Return the table without the columns that are empty."""
    shown = table.shown("page", words, missing="—")
    if not shown.rows:
        return paragraph(words("Nothing to show."))
    columns = [
        {
            "heading": re.sub(r"(?<=\(m)3|(?<=\(ft)3", "³", heading),
            "style": _column_style(cells, is_right),
            "cells": cells,
        }
        for heading, is_right, *cells in zip(shown.headings, shown.right, *shown.rows, strict=True)
        if set(cells) - {"", "—"}
    ]
    notes = [table.note]
    if shown.left_out:
        text = tr("These are the first {shown:,} of {count:,} rows. The workbook has them all.")
        notes.insert(0, text.format(shown=len(shown.rows), count=len(shown.rows) + shown.left_out))
    body = render("table.html", caption=words.text(table.title), columns=columns, marks=shown.marks)
    return body + blocks_html((Paragraph(note, "aside") for note in notes if note), words)


def _column_style(cells: list[str], is_right: bool) -> str:
    """Return the class that gives sentences room, and keeps ids in one piece."""
    if is_right:
        return "number"
    if any(len(cell) > 40 for cell in cells):
        return "prose"
    return "unbroken" if all(len(cell) < 32 and " " not in cell for cell in cells) else ""


def _figure(figure: Figure, words: Words) -> Markup:
    """Return the picture, or the reason why it cannot be drawn."""
    try:
        return _drawn(figure, words)
    except InputError as error:
        reason = error.diagnostics[-1].message
    except (ArithmeticError, ValueError) as error:
        # The values of a run that went wild can be beyond any axis, and its report is needed most.
        reason = tr("its values could not be drawn ({error}).", error=error)
    return paragraph(words("{graph} is left out: {reason}", graph=figure.title, reason=reason), "aside")


def _drawn(figure: Figure, words: Words) -> Markup:
    from inptools.plots.style import off_screen

    with off_screen(), warnings.catch_warnings():
        # An id in a script that the font lacks still reads rightly in the tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        ax = figure.draw(words.language)
        return _picture(ax, f"{words.text(figure.title)}. {ax.get_title('left')}")


def _picture(ax: Axes, alt: str) -> Markup:
    """Return the figure as SVG, or as PNG where that is much smaller. As an image, its ids cannot meet the page's."""
    shapes = sum(max(len(each.get_paths()), np.size(each.get_offsets()) // 2) for each in ax.collections)
    kind, content = "svg+xml", _saved(ax, "svg", metadata={"Date": None}) if shapes <= _MAX_SHAPES else b""
    if not 0 < len(content) <= _SMALL_SVG_BYTES:
        bitmap = _saved(ax, "png", dpi=_PRINT_DPI)
        if not content or len(bitmap) < len(content):
            kind, content = "png", bitmap
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return Markup('<figure class="picture"><img src="{}" alt="{}"></figure>').format(source, alt)


def _saved(ax: Axes, kind: str, **options: object) -> bytes:
    figure, buffer = ax.get_figure(root=True), io.BytesIO()
    assert figure is not None
    # Saving a figure that still has its layout engine draws it twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format=kind, **options)  # type: ignore[arg-type]
    return buffer.getvalue()
