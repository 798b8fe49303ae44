"""What a step asks of the planning workbook, and what it gets. The template and the reader both derive from this."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from inptools.diagnostics import Place

# A share is read as a fraction from 20 %, or from 20 under a header in %. Money is read as a Decimal.
Kind = Literal["number", "integer", "share", "money", "text", "choice", "month"]


@dataclass(frozen=True)
class Field:
    """A setting, or a column of a table. Texts are in English; a value in another unit is converted to `unit`."""

    name: str
    title: str
    kind: Kind = "number"
    unit: str = ""
    help: str = ""
    default: Any = None
    # Where the default comes from, such as a standard.
    origin: str = ""
    required: bool = False
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    # Other headers that mean the same, in any language.
    synonyms: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A sheet of rows. `key` names the columns that no two rows may share."""

    name: str
    title: str
    help: str
    columns: tuple[Field, ...]
    key: tuple[str, ...] = ()
    # Columns (across, value): the table may also come wide, with a column for each year or month.
    wide: tuple[str, str] | None = None


@dataclass(frozen=True)
class Form:
    """Names and titles of settings and tables are unique in the whole workbook."""

    name: str
    title: str
    settings: tuple[Field, ...] = ()
    tables: tuple[Table, ...] = ()


@dataclass(frozen=True, eq=False)
class Figure:
    """A value with its origin: a cell, a default that names its source, or a line of the working."""

    title: str
    value: Any
    unit: str = ""
    place: Place | None = None
    origin: str = ""
    line: str = ""


# By column. Every column is there: a blank cell has its default or None as value, and its place.
Row = dict[str, Figure]


@dataclass
class Inputs:
    """Every setting and table of every form. A setting that was not given has its default or None."""

    settings: dict[str, Figure] = field(default_factory=dict)
    tables: dict[str, list[Row]] = field(default_factory=dict)
    # The settings that the user filled in.
    given: set[str] = field(default_factory=set)
    # Where a setting or table is, or else the file, for an error that says what to fill in.
    places: dict[str, Place] = field(default_factory=dict)
    # False gives the engine's own numbers for the network's run.
    correct: bool = True
