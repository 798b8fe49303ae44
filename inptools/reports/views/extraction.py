"""The document of an extracted zone: its boundary, and how far its heads are from the full model's."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from inptools.messages import Words, tr
from inptools.model.clock import format_hours
from inptools.reportable import Written
from inptools.reports.document import Column, Document, Layer, Map, Section, Table
from inptools.studies.reduction.extraction import Extraction

_KINDS = {"head": tr("fixed head"), "flow": tr("fixed flow"), "closed": tr("no flow")}


def document(result: Extraction) -> Document:
    """Return the error and the links that cross the edge, and for a page a map."""
    network, boundary = result.network, result.boundary
    error, limit = (network.units.amount(one, "length", ".2g") for one in (result.head_error, result.max_head_error))
    headline = tr("The heads at the zone's {count:,} nodes are within {limit} of the full model's.")
    if not result.confirmed:
        headline = tr("NOT CONFIRMED. The heads at the zone's {count:,} nodes are not all within {limit}.")
    summary = [tr("The largest head error is {error}, at {node}. The limit is {limit}.")]
    if network.times.duration:
        summary = [
            tr(
                "In a run of {duration} h, the largest head error is {error}, at {node} at {time} h. The limit is {limit}."
            )
        ]
    times = {"duration": format_hours(network.times.duration), "time": format_hours(result.time)}
    summary = [summary[0].format(error=error, limit=limit, node=result.node, **times)]
    summary.append(tr("The boundary holds for this period only, and does not respond to changes in the zone."))
    flow, length = network.units.label("flow"), network.units.label("length")
    columns: dict[str, Column | str] = {
        "link": tr("Link"),
        "inside": tr("Inside"),
        "outside": tr("Outside"),
        "kind": tr("Boundary"),
        "min_inflow": Column(tr("Minimum inflow"), flow, ",.2f"),
        "max_inflow": Column(tr("Maximum inflow"), flow, ",.2f"),
    }
    kinds = pd.Series([_KINDS[kind] for kind in boundary["kind"]], boundary.index, dtype=object)
    table = Table.from_frame(boundary.assign(kind=kinds), columns, max_rows={"text": 10}, attribute=".boundary")
    layer = Layer(tr("Head error"), length, "node", result.head_errors)
    return Document(
        tr("Extracted zone"),
        headline.format(count=len(result.head_errors), limit=limit),
        summary,
        [Section(tr("Map"), lambda: [Map(network, [layer])], ["page"], id="map"), Section(tr("Boundary"), [table])],
        tone="good" if result.confirmed else "bad",
        model=network.origin.file or "",
        network=network,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


def write_model(result: Extraction, path: Path, words: Words) -> Written:
    return Written([path], result.network.write(path, lang=words.language))


FORMATS = {".inp": write_model}
