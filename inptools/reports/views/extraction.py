"""The document of an extracted zone: its boundary, and how far its heads are from the full model's."""

from __future__ import annotations

import pandas as pd

from inptools.messages import tr
from inptools.reports.document import Column, Document, Layer, Map, Section, Table
from inptools.reports.views.skeleton import error_line, write_model
from inptools.studies.reduction.extraction import Extraction

_KINDS = {"head": tr("fixed head"), "flow": tr("fixed flow"), "closed": tr("no flow")}


def document(result: Extraction) -> Document:
    """Return the error and the links that cross the edge, and for a page a map."""
    network, boundary = result.network, result.boundary
    limit = network.units.amount(result.max_head_error, "length", ".3g")
    headline = tr("The heads at the zone's {count:,} nodes are within {limit} of the full model's.")
    if not result.confirmed:
        headline = tr("NOT CONFIRMED. The heads at the zone's {count:,} nodes are not all within {limit}.")
    summary = [
        error_line(result, network.times.duration),
        tr("The boundary holds for this period only, and does not respond to changes in the zone."),
    ]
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
        [
            Section(tr("Map"), lambda: [Map(network, [layer])], ["page"], id="map"),
            Section(tr("Boundary"), [table] if len(boundary) else []),
        ],
        tone="good" if result.confirmed else "bad",
        model=network.origin.file or "",
        network=network,
        diagnostics=result.diagnostics,
        record=result.to_dict,
    )


FORMATS = {".inp": write_model}
