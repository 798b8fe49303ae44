"""A network while it is being built from rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from inptools.formats.sheets.origin import SheetOrigin
from inptools.model.network import Network
from inptools.model.schema import TABLES, Kind
from inptools.tabular.rows import Reading, Row

Values = dict[str, Any]


@dataclass
class Draft:
    reading: Reading
    network: Network
    origin: SheetOrigin
    # The rows of the settings that the sheets state, by names such as `times.duration`.
    stated: dict[str, Row] = field(default_factory=dict)
    # The rows of the schema's tables, each with its values, until they become DataFrames.
    records: dict[str, list[tuple[Row, Values]]] = field(default_factory=dict)
    # The two columns that each curve was typed in.
    curve_axes: dict[str, tuple[str, str]] = field(default_factory=dict)

    def references(self, kind: Kind) -> Iterator[tuple[Row, Values, str, str]]:
        """Each cell of the records that names a `kind`: its row, its record, its column and the name."""
        for name, records in self.records.items():
            for column in (a.name for a in TABLES[name].attributes if a.refers_to == kind):
                yield from ((row, values, column, values[column]) for row, values in records if values.get(column))
