"""What to look for in a sheet: the columns of one kind of table, and the headers that name them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from inptools.tabular import measures, vocabulary
from inptools.tabular.measures import Measure, split_unit

Kind = Literal["number", "time", "choice", "flag", "id", "text", "tag", "comment", "any"]

# Of two headers with one meaning, the one of lower rank is read.
BY_HAND, PREFERRED, USUAL, FALLBACK = range(4)
_LONGEST_HEADER = 120


class Match(NamedTuple):
    """What a header means. `title` is the header without its unit."""

    meaning: str
    rank: int = USUAL
    title: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Column:
    """One column that a table may have.

    Attributes
    ----------
    name : str
        Its name in the code, which is always accepted as a header too.
    kind : str
        How a cell is read. An ``id`` is text in which 12.0 is 12. A ``tag`` is text that may look like a date. A
        ``comment`` never gives an error. ``any`` is for a column of mixed cells, which the caller interprets.
    measure : str, optional
        What its numbers measure, such as ``"flow"``. They are converted to the model's unit of that.
    words : sequence of str
        Headers for it, besides those in ``data/words_*.toml``.
    required : bool
        Whether a row of headers must have it.
    choices : sequence of str
        The values of a ``choice``.
    many : bool
        Whether several headers may have this meaning.
    shared : bool, optional
        Whether a cell that is merged down several rows is the value of each. By default only a number is not.
    label : str
        What a message calls the column if the table lacks it.
    subjects : sequence of str, optional
        The keys of ``[subjects]`` by which a title or a note may state its unit. By default, its measure.
    usual_units : sequence of str, optional
        The units that it takes from a note which names no subject, such as "All dimensions in mm".
    takes_percent : bool
        Whether "120%" is read as 1.2.
    shows_decimals : bool
        Whether its cells show the decimal mark of other columns. A time such as 7.30 does not.
    title_from : str
        The column whose cell names this one's in messages, as a setting's label names its value.
    """

    name: str
    kind: Kind = "number"
    measure: Measure | None = None
    words: Sequence[str] = ()
    required: bool = False
    choices: Sequence[str] = ()
    many: bool = False
    shared: bool | None = None
    label: str = ""
    subjects: Sequence[str] | None = None
    usual_units: Sequence[str] | None = None
    takes_percent: bool = False
    shows_decimals: bool = True
    title_from: str = ""

    @property
    def holds_numbers(self) -> bool:
        return self.kind in ("number", "time", "any")


@dataclass(frozen=True, eq=False)
class TableSpec:
    """One kind of table.

    Attributes
    ----------
    name : str
        Its header words are in the section ``[NAME_columns]`` of ``data/words_*.toml``.
    columns : sequence of Column
    one_of : collection of str
        A row of headers must have one of these columns, as well as the required ones.
    accepts : callable, optional
        A further test of a row of headers, which is given the names of its columns from left to right.
    match : callable, optional
        Gives the meaning of a header's text, or None. It is asked before the header words.
    other : str
        In a wide table: the column, with ``many=True``, that each header of no known meaning belongs to.
    is_unit : callable
        Whether a text is a unit, for a table that has units beyond those of a model.
    is_data : callable
        Whether a label, such as a node's id, shows that its row is neither a total nor a note.
    data_column : str
        A row that has a value in this column is neither a total nor a note, whatever its label.
    trusts_commas : bool
        Whether 1.250 has decimals wherever commas separate the cells, as it does in what programs and loggers write.
    has_free_names : bool
        Whether a row may have any name, such as "Total loss". If not, only `is_data` keeps that from being a total.
    has_subheadings : bool
        Whether a lone text among the rows is a subheading. Otherwise it is a row whose other cells are blank.
    reports_unread : bool
        Whether to warn of filled columns that are not read. They are in `Table.unread` either way.
    noun : str
        What one row is. With the column ``id``, it begins each message about a row.
    title : str
        What messages call such a table.
    is_settings : bool
        Whether each row is a label and its value, so that a column has no unit of its own.
    """

    name: str
    columns: Sequence[Column]
    one_of: Collection[str] = ()
    accepts: Callable[[list[str]], bool] | None = None
    match: Callable[[str], Match | None] | None = None
    other: str = ""
    is_unit: Callable[[str], bool] = measures.is_unit
    is_data: Callable[[str], bool] = lambda _: False
    data_column: str = ""
    trusts_commas: bool = False
    has_free_names: bool = True
    has_subheadings: bool = False
    reports_unread: bool = True
    noun: str = ""
    title: str = ""
    is_settings: bool = False

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _by_word(self) -> dict[str, str]:
        return {vocabulary.key(word): column.name for column in self.columns for word in column.words}

    def column(self, key: str) -> Column:
        """Return the column for a key of a table's headers, such as ``flow``, or ``flow#3`` for one of many."""
        return self._by_name.get(key) or self._by_name.get(key.partition("#")[0]) or Column(key)

    def meaning(self, text: str) -> Match | None:
        """Return what a header means, with its title and unit, or None if it is not known."""
        if self.match and (found := self.match(text)):
            return found if found.title else found._replace(title=text)
        if not text or len(text) > _LONGEST_HEADER:
            return None
        for title, unit in (split_unit(text), (text, "")):
            name = self._by_word.get(vocabulary.key(title))
            if name := name or vocabulary.meaning(f"{self.name}_columns", title, self._by_name):
                return Match(name, USUAL, title, unit)
        return None

    def begins_table(self, names: list[str]) -> bool:
        """Return whether headers with these meanings are enough for a table."""
        has_required = all(column.name in names for column in self.columns if column.required)
        has_one = any(name in self.one_of for name in names) if self.one_of else bool(names)
        return has_required and has_one and (not self.accepts or self.accepts(names))
