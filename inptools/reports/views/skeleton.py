"""The document of a skeleton: what was removed, and how far the heads moved."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from inptools.messages import Message, Words, tr
from inptools.model.clock import format_hours
from inptools.reportable import Written
from inptools.reports.document import FILES, Column, Document, Layer, Map, Section, Table
from inptools.studies.reduction.extraction import Extraction
from inptools.studies.reduction.skeleton import Skeleton


def document(result: Skeleton) -> Document:
    """Return the counts and the error, and for files a map and where each removed element went."""
    old, new = result.original, result.network
    headline = tr("The skeleton has {nodes:,} of {all_nodes:,} nodes and {links:,} of {all_links:,} links.").format(
        nodes=len(new.node_ids), all_nodes=len(old.node_ids), links=len(new.link_ids), all_links=len(old.link_ids)
    )
    summary = [error_line(result, result.duration)]
    if result.node_map:
        summary.append(tr("Removed junctions have no pressure to check, so audit the full model."))
    unit, errors = new.units.label("length"), result.head_errors.sort_values(ascending=False, kind="stable")
    tables = {
        tr("Head errors"): Table.from_frame(
            errors.to_frame(), {"id": tr("Node"), "head_error": Column(tr("Head error"), unit, ".3f")}
        ),
        tr("Removed junctions"): _moves(result.node_map, tr("Junction")),
        tr("Removed pipes"): _moves(result.pipe_map, tr("Pipe")),
    }
    sections = [
        Section(tr("Map"), lambda: [Map(new, [Layer(tr("Head error"), unit, "node", errors)])], ["page"], id="map"),
        *(Section(heading, [table], FILES) for heading, table in tables.items()),
    ]
    return Document(
        tr("Skeleton"),
        headline,
        summary,
        sections,
        model=old.origin.file or "",
        network=new,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


def error_line(result: Skeleton | Extraction, duration: int) -> Message:
    """Return the sentence that says where and when the head error is largest."""
    line = tr("The largest head error is {error}, at {node}. The limit is {limit}.")
    if duration:
        line = tr("Over {duration} h, the largest head error is {error}, at {node} at {time} h. The limit is {limit}.")
    amount = result.network.units.amount
    error, limit = amount(result.head_error, "length", ".3f"), amount(result.max_head_error, "length", ".3g")
    times = {"duration": format_hours(duration), "time": format_hours(result.time)}
    return line.format(error=error, limit=limit, node=result.node, **times)


def _moves(heirs: dict[str, str], heading: str) -> Table:
    frame = pd.DataFrame(list(heirs.items()), columns=["removed", "kept"])
    return Table.from_frame(frame, {"removed": heading, "kept": tr("Merged into")})


def write_model(result: Skeleton | Extraction, path: Path, words: Words) -> Written:
    return Written([path], result.network.write(path, lang=words.language))


FORMATS = {".inp": write_model}
