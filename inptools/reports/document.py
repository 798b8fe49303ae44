"""`Document`: what a result has to say, in a form that every renderer can show.

Every text is a `Message`, which the renderer translates. A plain `str`, such as an id, is shown as it is. Numbers stay
numbers until they are shown, so that they get the language's marks and a workbook gets every digit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from inptools.diagnostics import Diagnostic
from inptools.messages import Message, Words, joined, layout, tr

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from inptools.model.network import Network

Medium = Literal["text", "notebook", "page", "workbook"]
Tone = Literal["plain", "good", "bad"]

SCREENS: tuple[Medium, ...] = ("text", "notebook")
FILES: tuple[Medium, ...] = ("page", "workbook")
# The rows that a medium shows of a table which sets no limit of its own.
MAX_ROWS: dict[Medium, int] = {"notebook": 10, "page": 1000}


class Paragraph(NamedTuple):
    """Text with a style on a page: `aside` is small print, and `alarm` must not be missed."""

    text: str
    style: Literal["", "aside", "notice", "alarm"] = ""


class Facts(NamedTuple):
    """Names on a page, each with a text or a number."""

    values: Mapping[Any, object]


class Column(NamedTuple):
    """A column of a `Table`. `format` is a spec such as ``",.2f"``, which a workbook does not apply."""

    heading: str
    unit: str = ""
    format: str = ""
    # The header in CSV and in an English workbook, where programs rely on one that differs from `heading`.
    name: str = ""
    # Numbers are aligned to the right anyway. This does the same for text.
    right: bool = False
    # Shown to people for NaN or None, in place of a dash.
    missing: str | None = None

    @property
    def label(self) -> str:
        return layout("{heading} ({unit})", heading=self.heading, unit=self.unit) if self.unit else self.heading


@dataclass(frozen=True)
class Table:
    """Rows under headings. If every heading is empty, a screen shows no header."""

    columns: Sequence[Column | str]
    rows: Sequence[Sequence[object]] | pd.DataFrame
    # A caption, and the name of its sheet. Without one, the sheet takes the heading of the section.
    title: str = ""
    _: KW_ONLY
    # A line below the table.
    note: str = ""
    max_rows: Mapping[Medium, int] = field(default_factory=dict)
    # How many of the last rows are still shown, after a gap, when the table is cut.
    keep_last: int = 0
    # The count of all rows, if `rows` has only the first.
    total: int = 0
    # Where the rows that are cut can be found: an attribute such as ".nodes" in a notebook, and a sentence in text.
    attribute: str = ""
    hint: str = ""
    # For each row, "error", "warning" or "", which a page shows as a colour.
    marks: Sequence[str] = ()

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, columns: Mapping[str, Column | str], title: str = "", **options: Any
    ) -> Table:
        """Return the given columns of `frame`, or its index by name. Each key is the column's default `name`."""
        flat = frame.reset_index() if any(frame.index.names) else frame
        named = [_column(one)._replace(name=_column(one).name or key) for key, one in columns.items()]
        return cls(named, flat[list(columns)], title, **options)

    def shown(self, medium: Medium, words: Words, missing: str = "-") -> ShownTable:
        """Return the cells that `medium` has room for, as text in the language of `words`."""
        count, columns = len(self.rows), self.described()
        kept = min(count, self.max_rows.get(medium, MAX_ROWS.get(medium, count)))
        last = min(self.keep_last, kept - 1) if 0 < kept < count else 0
        positions = [*range(kept - last - bool(last)), *range(count - last, count)]
        if isinstance(self.rows, pd.DataFrame):
            values = self.rows.iloc[positions].astype(object).to_numpy().tolist()
        else:
            values = [self.rows[position] for position in positions]
        rows = [
            [
                cell_text(value, words, column.format, missing if column.missing is None else column.missing)
                for value, column in zip(row, columns, strict=True)
            ]
            for row in values
        ]
        marks = [self.marks[position] if len(self.marks) else "" for position in positions]
        if last:
            rows.insert(-last, ["...", *[""] * (len(columns) - 1)])
            marks.insert(-last, "")
        right = [column.right or any(is_number(row[n]) for row in values) for n, column in enumerate(columns)]
        left_out = 0 if last else max(self.total, count) - kept
        return ShownTable([words.text(column.label) for column in columns], rows, right, marks, left_out)

    def described(self) -> list[Column]:
        return [_column(one) for one in self.columns]


class ShownTable(NamedTuple):
    """A table as text. `right` says which columns are aligned to the right."""

    headings: list[str]
    rows: list[list[str]]
    right: list[bool]
    marks: list[str]
    left_out: int


class Figure(NamedTuple):
    """A graph on a page. `draw` takes the code of the language."""

    title: str
    draw: Callable[[str], Axes]


class Layer(NamedTuple):
    """Values by id, to colour nodes or links. An element's note is shown when it is chosen."""

    title: str
    unit: str
    kind: Literal["node", "link"]
    values: pd.Series
    notes: pd.Series | None = None


class Map(NamedTuple):
    """An interactive map on a page."""

    network: Network
    layers: Sequence[Layer]


class Html(NamedTuple):
    """A part of a page that no other block can express. `render` gives markup that is already escaped."""

    render: Callable[[Words], str]
    # It goes last in the page, as scripts do.
    at_end: bool = False


Block = str | Paragraph | Facts | Table | Figure | Map | Html


@dataclass(frozen=True)
class Section:
    """Blocks under a heading, which may be empty. Give a function for blocks that are slow to make."""

    heading: str
    blocks: Iterable[Block] | Callable[[], Iterable[Block]]
    media: Collection[Medium] = (*SCREENS, *FILES)
    _: KW_ONLY
    # Its anchor on a page.
    id: str = ""
    # In a notebook, it opens on a click.
    folded: bool = False


@dataclass(frozen=True)
class Document:
    """All that a result says: a `headline` with the lines of its `summary`, then `sections`."""

    title: str
    headline: str
    summary: Sequence[str] = ()
    sections: Sequence[Section] = ()
    _: KW_ONLY
    tone: Tone = "plain"
    # The model's file, as the user named it.
    model: str = ""
    # Shown under the title of a page. By default, the name of the model's file.
    subtitle: str | None = None
    # A page describes it in an appendix.
    network: Network | None = None
    diagnostics: Sequence[Diagnostic] = ()
    # Gives the result's own JSON keys.
    record: Callable[[], Mapping[str, Any]] = dict
    # In text, the headline and summary come after the sections, where the eye ends up.
    headline_last: bool = False
    # A file has only the sections: no summary, model or diagnostics are added.
    sections_only: bool = False

    def sections_for(self, medium: Medium) -> Iterator[tuple[Section, list[Block]]]:
        """Yield each section that has something for `medium`, with its blocks. A bare text becomes a `Paragraph`."""
        for section in self.sections:
            if medium in section.media:
                given = section.blocks() if callable(section.blocks) else section.blocks
                blocks: list[Block] = [Paragraph(one) if isinstance(one, str) else one for one in given if one != ""]
                if blocks:
                    yield section, blocks


def cell_text(value: Any, words: Words, spec: str = "", missing: str = "-") -> str:
    """Return a cell as people read it. Without a `spec`, a number has five figures.

    >>> [cell_text(value, Words()) for value in (1234567.8, 3.14159265, 2500, -0.0, math.nan, True)]
    ['1,234,568', '3.1416', '2,500', '0', '-', 'yes']
    """
    if isinstance(value, bool | np.bool_):
        return words.text(tr("yes") if value else tr("no"))
    if value is None or value is pd.NA or (is_number(value) and not math.isfinite(value)):
        return words.text(missing)
    if not is_number(value):
        return words.text(value) if isinstance(value, str) else str(value)
    if spec:
        text = words.number(value, spec)
        # Rounding must not leave "-0.00".
        return text if text.strip("-0.,") else text.removeprefix("-")
    is_whole = isinstance(value, Integral) or 1e5 <= abs(value) < 1e12
    return words.number(value, "z,.0f" if is_whole else "z,.5g")


def as_sentence(message: str) -> Message:
    """Return a diagnostic's message, which is written to follow a colon, with a capital. An id does not get one."""
    first, whole = message.partition(" ")[0], joined([message])
    return whole.capitalised() if first.isalpha() and first.islower() else whole


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _column(given: Column | str) -> Column:
    return given if isinstance(given, Column) else Column(given)
