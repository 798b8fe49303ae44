"""What a study found, as a file: a workbook, CSV, JSON, or a page with a map."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from inptools.diagnostics import Diagnostic, Place, input_error, words_for
from inptools.formats.plain_json import plain
from inptools.messages import ENGLISH
from inptools.model.network import Network
from inptools.reports.document import Layer as Layer
from inptools.tabular.files import PathLike, write_bytes
from inptools.tabular.frame_files import write_tables


@dataclass(frozen=True)
class StudyFiles:
    """All texts are English; a page translates those that the catalogue has.

    The first table is the main one, and the only one in CSV. A table's index is written if it has a name. A heading
    may end in its unit: `available (L/s)`. `record` holds the study's own JSON keys.
    """

    title: str
    model: str
    network: Network
    summary: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    record: Mapping[str, Any] = field(default_factory=dict)
    layers: Sequence[Layer] = ()
    diagnostics: Sequence[Diagnostic] = ()


def write_study(path: PathLike, study: StudyFiles, lang: str = ENGLISH) -> None:
    """Write the format that the extension names. `lang` is the language of a page."""
    suffix = Path(path).suffix.lower()
    if suffix == ".html":
        from inptools.reports.document import Document, Map, Section, Table
        from inptools.reports.html.page import write_page

        sections = [Section("Map", [Map(study.network, study.layers)], id="map")]
        sections += [Section(name, [Table(list(frame), frame)]) for name, frame in study.tables.items()]
        write_page(Document(study.title, "", study.summary, sections, model=study.model), Path(path), words_for(lang))
    elif suffix == ".json":
        record = {"schema": 1, "model": study.model, **study.record}
        record["diagnostics"] = [diagnostic.to_dict() for diagnostic in study.diagnostics]
        write_bytes(path, f"{json.dumps(plain(record), allow_nan=False)}\n".encode())
    elif suffix == ".csv":
        write_tables(path, dict(list(study.tables.items())[:1]))
    elif suffix == ".xlsx":
        write_tables(path, _sheets(study))
    else:
        message = "the output's name must end in one of: .xlsx, .csv, .json, .html."
        raise input_error("unknown-format", message, Place(str(path)))


def _sheets(study: StudyFiles) -> dict[str, pd.DataFrame]:
    lines = [line for text in study.summary for line in text.splitlines()]
    sheets = {"Summary": pd.DataFrame({f"{study.title}: {Path(study.model).name}": lines}), **study.tables}
    if study.diagnostics:
        rows = [(found.severity, found.code, found.where, found.message) for found in study.diagnostics]
        sheets["Diagnostics"] = pd.DataFrame(rows, columns=["severity", "code", "where", "message"])
    return sheets
