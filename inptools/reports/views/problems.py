"""What `inptools check` writes: the map of a model, and the list of the doubtful places of its drawing."""

from __future__ import annotations

from pathlib import Path

from inptools.diagnostics import errors_in, words_for
from inptools.messages import tr
from inptools.model.map_problems import MAP_PROBLEMS
from inptools.model.network import Network
from inptools.plots import style
from inptools.plots.problem_map import problem_map
from inptools.reports.document import Column, Document, Figure, Medium, Section, Table
from inptools.reports.graph_files import save_graph
from inptools.reports.output import FORMATS, write_document
from inptools.reports.views.network import check_summary

_PAGE: tuple[Medium, ...] = ("page",)


def document(network: Network) -> Document:
    problems = network.origin.map_problems
    rows = [
        (number, MAP_PROBLEMS[one.kind], one.about, one.x, one.y, one.place.sheet, one.place.cell)
        for number, one in enumerate(problems, 1)
    ]
    digits = 6 if all(abs(one.x) <= 180 and abs(one.y) <= 90 for one in problems) else 2
    axes = [Column(axis, format=f".{digits}f") for axis in "XY"]
    columns: list[Column | str] = ["#", tr("Problem"), tr("Where"), *axes, tr("Layer"), tr("Feature")]
    picture = Figure(tr("Map"), lambda lang: problem_map(network, lang=lang))
    return Document(
        tr("Check"),
        check_summary(network.counts, network.diagnostics),
        sections=[Section(tr("Map"), [picture], _PAGE), Section(tr("Places to check"), [Table(columns, rows)])],
        tone="bad" if errors_in(network.diagnostics) else "plain",
        model=network.origin.file or "",
        diagnostics=network.diagnostics,
    )


def write_problems(network: Network, path: Path, lang: str) -> None:
    """Write the page, the list or the picture that `path` names."""
    if path.suffix.lower() in FORMATS:
        write_document(document(network), path, words_for(lang))
    else:
        with style.off_screen():
            save_graph(problem_map(network, lang=lang), path)
