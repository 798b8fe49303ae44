"""A study on one page: its summary, a map and its tables."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from inptools.diagnostics import errors_in
from inptools.messages import Words
from inptools.reports.html.appendix import assumptions, model
from inptools.reports.html.explorer import Layer, value_map
from inptools.reports.html.opening import sentence
from inptools.reports.html.shell import Section, page, paragraph, table
from inptools.studies.scenarios.changes import UNCHANGED

if TYPE_CHECKING:
    from inptools.reports.study_files import StudyFiles

_MOST_ROWS, _MOST_ALARMS = 1000, 3
_WITH_UNIT = re.compile(r"(.*?)( \([^()]*\))?", re.DOTALL)
# The columns whose single words are ours. Elsewhere a single word may be an id, which is never translated.
_WORD_COLUMNS = ("verdict", "result", "status", "method", "severity")
_MARKS = {"fail": "error", "failed": "error", "unreliable": "error", "error": "error", "warning": "warning"}


def study_page(study: StudyFiles, words: Words) -> str:
    lines = [words.text(line.strip()) for text in study.summary for line in text.splitlines() if line.strip()]
    summary = Markup().join(map(paragraph, lines))
    # A case that failed must not wait to be found under a long table.
    for error in errors_in(study.diagnostics)[:_MOST_ALARMS]:
        summary += paragraph(sentence(error.message, words), "alarm")
    sections = [Section("summary", words("Summary"), summary)]
    if study.layers:
        layers = [_in_words(layer, words) for layer in study.layers]
        sections.append(Section("map", words("Map"), value_map(study.network, layers, words)))
    for number, (name, frame) in enumerate(study.tables.items(), 1):
        sections.append(Section(f"table{number}", words(name), _table(frame, words)))
    sections.append(Section("model", words("Model"), model(study.network, words)))
    sections.append(Section("assumptions", words("Assumptions"), assumptions(study.diagnostics, words)))
    return page(words(study.title), sections, words, subtitle=Path(study.model).name)


def _in_words(layer: Layer, words: Words) -> Layer:
    notes = None if layer.notes is None else _sentences(layer.notes, words)
    return layer._replace(title=words.text(layer.title), notes=notes)


def _sentences(cells: pd.Series, words: Words) -> pd.Series:
    said = cache(lambda text: words.text(text))
    return cells.map(lambda cell: said(cell) if isinstance(cell, str) and " " in cell else cell)


def _table(frame: pd.DataFrame, words: Words) -> Markup:
    if not len(frame):
        return paragraph(words("Nothing to show."))
    shown = frame.iloc[:_MOST_ROWS].reset_index(drop=not any(frame.index.names))
    marks, prose = [""] * len(shown), []
    decimals: dict[str, int] = {}
    for name in list(shown):
        cells = shown[name]
        if (cells.isna() | (cells.astype(str) == "")).all():
            del shown[name]
        elif pd.api.types.infer_dtype(cells) == "boolean":
            shown[name] = cells.map({True: words("yes"), False: words("no")})
        elif str(name).lower() in _WORD_COLUMNS:
            marks = [mark or _MARKS.get(str(cell).lower(), "") for mark, cell in zip(marks, cells, strict=True)]
            shown[name] = cells.map(lambda cell: _label(cell, words), na_action="ignore")
        elif name == "scenario":
            # Every other name is the user's own.
            shown[name] = cells.replace(UNCHANGED, words(UNCHANGED))
        elif pd.api.types.is_numeric_dtype(cells):
            if cells.hasnans:
                decimals |= {_label(name, words): 0} if pd.api.types.is_integer_dtype(cells) else {}
                shown[name] = cells.astype(float)
        else:
            shown[name] = _sentences(cells, words)
            if any(len(str(cell)) > 40 for cell in cells):
                prose.append(_label(name, words))
    body = table(shown.rename(columns=lambda name: _label(name, words)), decimals=decimals, marks=marks, prose=prose)
    if len(frame) > _MOST_ROWS:
        text = "These are the first {shown} of {count} rows. The workbook has them all."
        body += paragraph(words(text, shown=_MOST_ROWS, count=len(frame)), "aside")
    return body


def _label(name: object, words: Words) -> str:
    """`limited_by` as `Limited by`. The catalogue may have it in either form, without its unit."""
    match = _WITH_UNIT.fullmatch(str(name))
    assert match
    spaced = match[1].replace("_", " ")
    forms = (str(name), match[1], spaced, spaced[:1].upper() + spaced[1:])
    known = next((form for form in forms if words(form) != form), spaced)
    text = words(known) + ("" if known == str(name) != spaced else match[2] or "")
    return text[:1].upper() + text[1:]
