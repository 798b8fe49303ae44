"""A network from a workbook, a CSV file or a folder of CSV files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from inptools.diagnostics import Diagnostic, InputError, Place, errors_in
from inptools.formats.sheets import controls, curves, elements, node_parts, patterns, repeated_links, shortcuts
from inptools.formats.sheets.arranging import arrange
from inptools.formats.sheets.by_hand import ByHand
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.finding import find_all
from inptools.formats.sheets.layout import ModelTable
from inptools.formats.sheets.options import read_options
from inptools.formats.sheets.origin import SheetOrigin
from inptools.formats.sheets.plan_sheets import without_plan
from inptools.formats.sheets.unit_notes import apply_unit_notes, report_units
from inptools.model.network import Network
from inptools.model.schema import ELEMENT_TABLES
from inptools.tabular.cells import Grid
from inptools.tabular.files import PathLike
from inptools.tabular.grids import load_grids
from inptools.tabular.rows import Reading


def read_sheets(path: PathLike, columns: Mapping[str, str] | None = None) -> Network:
    """Read as much as can be read. Cells that cannot be are blank in the tables, and errors in `diagnostics`.

    Blanks, duplicates and unknown references are left for `model.checks`. Raises `InputError` only if there
    is no model to read.
    """
    diagnostics: list[Diagnostic] = []
    grids = without_plan(load_grids(Path(path), diagnostics), diagnostics)
    return read_grids(grids, path, diagnostics, columns)


def read_grids(
    grids: list[Grid], path: PathLike, diagnostics: list[Diagnostic], columns: Mapping[str, str] | None = None
) -> Network:
    """The same for sheets that are loaded already."""
    reading = Reading(str(path), diagnostics)
    by_hand = ByHand(columns)
    found = find_all(grids, diagnostics, by_hand)
    for table in arrange(found, diagnostics):
        reading.add_table(table)
    diagnostics += by_hand.unused(str(path))
    if not any(reading.of(name) for name in ELEMENT_TABLES):
        raise InputError(diagnostics if errors_in(diagnostics) else [*diagnostics, _nothing_found(reading)])
    return _build(reading, grids, found)


def _nothing_found(reading: Reading) -> Diagnostic:
    advice = (
        "Fill in the rows below the headers."
        if reading.tables
        else "Head the columns ID, Elevation and Demand for nodes, and From, To, Length and Diameter for pipes, or say"
        ' what yours mean with --column "HEADER=NAME". `inptools new` writes a workbook to start from.'
    )
    return Place(reading.file).error("empty-model", f"there are no nodes or pipes here. {advice}")


def _build(reading: Reading, grids: list[Grid], found: list[ModelTable]) -> Network:
    network, origin = Network(), SheetOrigin(reading.file)
    network.origin, network.diagnostics = origin, reading.diagnostics
    draft = Draft(reading, network, origin)
    read_options(draft)
    apply_unit_notes(draft, grids, found)
    patterns.read_patterns(draft)
    curves.read_curves(draft)
    elements.read_records(draft)
    repeated_links.merge_repeats(draft)
    node_parts.merge_parts(draft)
    node_parts.lower_tank_levels(draft)
    curves.check_uses(draft)
    shortcuts.fill_in(draft)
    patterns.add_published(draft)
    elements.store_records(draft)
    patterns.settle_default(draft)
    controls.read_controls(draft)
    controls.read_rules(draft)
    report_units(draft)
    _doubt_twins(draft)
    return network


def _doubt_twins(draft: Draft) -> None:
    """A slip in the name on one row takes that value out of its curve or pattern, and no check could tell."""
    for part in ("curves", "patterns"):
        first: dict[str, str] = {}
        for id in getattr(draft.network, part):
            if (twin := first.setdefault(id.casefold().strip(".,"), id)) != id:
                message = f'"{twin}" and "{id}" are read as two {part}. If they are one, spell them alike.'
                draft.reading.report(draft.origin.place(part, id).warning("similar-ids", message))
