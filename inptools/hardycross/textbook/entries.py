"""Small tables of the user's own, from a workbook or CSV file, in which every cell keeps its place."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from inptools.diagnostics import NOWHERE, Diagnostic, Place, did_you_mean, input_error
from inptools.messages import tr
from inptools.tabular import measures, numerals, vocabulary
from inptools.tabular.cells import Broken, Cell, Grid, as_text, tidy_text
from inptools.tabular.grids import load_grids
from inptools.tabular.measures import split_unit

_LINK = tr("pipe pipes link links pipeid linkid id pipa nopipa idpipa namapipa ruas tubo tuberia tramo conduite trecho")
_HEADERS = {
    "link": _LINK,
    "flow": tr("flow q q0 start startingflow initialflow assumedflow debit debitawal qawal debitasumsi caudal vazao"),
    "node": tr("node junction nodeid junctionid simpul titik nudo nodo noeud"),
    "head": tr("head h h0 startinghead initialhead tinggienergi energi hawal carga charge"),
    "loop": tr("loop loops noloop sirkuit jaring malla circuito maille anel"),
    "sign": tr("sign direction tanda arah signo sentido sens"),
    "k": tr("k r resistance resistansi hambatan"),
    "f": tr("f frictionfactor faktorgesek"),
    "k_per_f": tr("kf kperf"),
    "n": tr("n exponent eksponen pangkat"),
}
_MEANING = {spelling: name for name, spellings in _HEADERS.items() for spelling in spellings.split()}
_HEADER_WITHIN = 30


@dataclass(frozen=True)
class Entry:
    cell: Cell
    place: Place = NOWHERE
    # The unit in its header, and the decimal mark that its file shows.
    unit: str = ""
    mark: str = "."

    @property
    def text(self) -> str:
        return tidy_text(as_text(self.cell))

    def number(self, what: str, sizes: dict[str, float] | None = None) -> float:
        """`sizes` has the units that may go with it, each as so many of the one that is wanted."""
        if isinstance(self.cell, Broken):
            raise input_error("bad-cell", f"{what} {self.cell.why}.", self.place)
        if isinstance(self.cell, float) and math.isfinite(self.cell):
            value, unit = self.cell, ""
        else:
            try:
                value, unit, *_ = numerals.number(self.text, lambda _: self.mark)
            except ValueError as problem:
                raise input_error("bad-number", f"{what} {problem}.", self.place) from None
        if not (unit := unit or self.unit):
            return value
        if not (size := (sizes or {}).get(measures.unit_named(unit)) or (sizes or {}).get(unit)):
            known = tr("Use {names}.", names=", ".join(sizes)) if sizes else tr("Give a bare number.")
            raise input_error(
                "unknown-unit",
                tr('{what} is in "{unit}", which is no unit for it. {known}', what=what, unit=unit, known=known),
                self.place,
            )
        return value * size

    def element(self, numbers: dict[str, int], kind: str = "link") -> int:
        if self.text not in numbers:
            message = tr('"{text}" is not a {kind} of the model.{hint}').format(
                text=self.text, kind=kind, hint=did_you_mean(self.text, numbers)
            )
            raise input_error("unknown-reference", message, self.place)
        return numbers[self.text]


# The filled cells of a row, by the meaning of their columns. Those past the last header begin with "more".
Row = dict[str, Entry]


def entry_of(value: object) -> Entry:
    """A value that came from Python."""
    return Entry(value if isinstance(value, float) else str(value))


def read_rows(
    path: Path, one_of: Iterable[str], example: str, diagnostics: list[Diagnostic], key: str = "link"
) -> list[Row]:
    """The first table that has a `key` column and `one_of` some others. One workbook can so hold several."""
    wanted = set(one_of)
    for grid in load_grids(path, diagnostics):
        for top in range(min(len(grid.rows), _HEADER_WITHIN)):
            columns = _columns(grid, top)
            names = [name for name, _ in columns.values()]
            if key in names and wanted & set(names):
                for index, (column, (name, _)) in enumerate(columns.items()):
                    if name in names[:index] and name in {key, *wanted}:
                        message = tr("an earlier column also gives the {name}. Rename or remove one.", name=name)
                        raise input_error("duplicate-column", message, grid.place(top, column))
                return _rows(grid, top, columns)
    raise input_error(
        "missing-column", tr("no table was found with headers such as: {example}.", example=example), Place(str(path))
    )


def _columns(grid: Grid, row: int) -> dict[int, tuple[str, str]]:
    titles = {column: split_unit(as_text(grid.cell(row, column))) for column in grid.filled(row)}
    keys = {column: "".join(filter(str.isalnum, vocabulary.key(title))) for column, (title, _) in titles.items()}
    return {column: (_MEANING[key], titles[column][1]) for column, key in keys.items() if key in _MEANING}


def _rows(grid: Grid, top: int, columns: dict[int, tuple[str, str]]) -> list[Row]:
    below, last = range(top + 1, len(grid.rows)), grid.filled(top)[-1]
    numeric = [column for column, (name, _) in columns.items() if name not in ("link", "node", "loop")]
    marks = numerals.marks_shown(
        cell for row in below for column in numeric if isinstance(cell := grid.cell(row, column), str)
    )
    mark = next(iter(marks)) if len(marks) == 1 else "." if grid.delimiter == "," and not marks else ""
    rows = []
    for row in below:
        more = {column: (f"more{column}", "") for column in grid.filled(row) if column > last}
        cells = {column: cell for column in (*columns, *more) if (cell := grid.shown(row, column)) != ""}
        named = columns | more
        rows.append({named[at][0]: Entry(cell, grid.place(row, at), named[at][1], mark) for at, cell in cells.items()})
    return [row for row in rows if row]
