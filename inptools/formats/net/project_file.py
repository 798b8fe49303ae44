"""The bytes of a .net file: a stream of Delphi values, each led by a byte that says its type.

The order of the values is that of ``Ufileio.pas`` in the source of EPANET 2.2's Windows program. What they mean is left
to `net_reader`.
"""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from inptools.diagnostics import InputError, Place, input_error
from inptools.messages import Message, joined, tr
from inptools.model.schema import LINK_TABLES, NODE_TABLES
from inptools.tabular.files import decode

MARK = b"<EPANET2>"
OLDEST, NEWEST = 20005, 20201

_END_OF_LIST, _LIST, _EXTENDED, _FALSE, _TRUE = 0, 1, 5, 8, 9
_INTEGER_BYTES = {2: 1, 3: 2, 4: 4, 19: 8}
_FLOAT_FORMS = {15: "<f", 21: "<d"}
# By type: the bytes of the length, the bytes of a character, and the encoding. Blank is the computer's code page.
_TEXT_FORMS = {6: (1, 1, ""), 12: (4, 1, ""), 18: (4, 2, "utf-16-le"), 20: (4, 1, "utf-8")}
_COUNTS_IN_HEADER = 10
# No value is shorter, so a count cannot be above the bytes that are left divided by this.
_SHORTEST_VALUE = 2

Point = tuple[float, float]


class Text(NamedTuple):
    """A text, and the byte at which it starts."""

    byte: int
    text: str


@dataclass(slots=True)
class Item:
    """A node, link, pattern, curve or label. `values` are its properties, which EPANET keeps as they were typed."""

    byte: int
    id: str
    values: list[str] = field(default_factory=list)
    # The place of a node or label, or the bends of a link.
    points: list[Point] = field(default_factory=list)
    # The ends of a link, or the anchor of a label.
    nodes: list[str] = field(default_factory=list)
    # The demands of a junction, the multipliers of a pattern, or the x and the y of a curve.
    lists: list[list[Text]] = field(default_factory=list)


@dataclass
class Project:
    """What a .net file says of the model. Its colours, legends and page layout are left out."""

    version: int
    title: list[str] = field(default_factory=list)
    options: list[Text] = field(default_factory=list)
    # By the part of a network, such as "pipes" or "curves".
    items: dict[str, list[Item]] = field(default_factory=dict)
    controls: list[Text] = field(default_factory=list)
    rules: list[Text] = field(default_factory=list)
    extent: tuple[float, ...] = ()
    map_units: int = 0
    picture: str = ""
    picture_offset: Point = (0.0, 0.0)
    # The code page that was guessed for its texts, if any needed one.
    code_page: str = ""


def byte_place(file: str | None, byte: int | None) -> Place:
    """Return the place of a byte, counted from 0."""
    return Place(file, cell=tr("byte {byte}", byte=str(byte)) if byte else None)


def read_project(content: bytes, file: str) -> Project:
    """Read the values of a .net file. Raises `InputError`, with the byte, if it is damaged."""
    stream = _Stream(content, file, "latin-1")
    project = _project(stream)
    if not stream.not_ascii:
        return project
    # The file does not name its code page, and one name is too short to show it.
    encoding = decode(b"\n".join(stream.not_ascii)).encoding
    encoding = "cp1252" if encoding.startswith(("utf-16", "utf-32")) else encoding
    project = _project(_Stream(content, file, encoding))
    project.code_page = "" if encoding == "utf-8" else encoding
    return project


class _Stream:
    def __init__(self, content: bytes, file: str, code_page: str) -> None:
        self._content, self.file, self._code_page = content, file, code_page
        self.byte = 0
        self.not_ascii: list[bytes] = []

    def _damaged(self, byte: int, problem: Message) -> InputError:
        advice = tr("Use another copy, such as the .bak file that EPANET may have kept, renamed to .net.")
        return input_error("damaged-file", joined([problem, advice]), byte_place(self.file, byte))

    def _unexpected(self, wanted: Message) -> InputError:
        return self._damaged(self.byte - 1, tr("the file is damaged: {wanted} belongs here.", wanted=wanted))

    def _take(self, size: int) -> bytes:
        start, self.byte = self.byte, self.byte + size
        if self.byte > len(self._content):
            raise self._damaged(start, tr("the file ends in the middle of the model, so it is cut short or damaged."))
        return self._content[start : self.byte]

    def integer(self) -> int:
        if not (size := _INTEGER_BYTES.get(self._take(1)[0])):
            raise self._unexpected(tr("a whole number"))
        return int.from_bytes(self._take(size), "little", signed=True)

    def count(self) -> range:
        start, count = self.byte, self.integer()
        if not 0 <= count <= (len(self._content) - self.byte) // _SHORTEST_VALUE:
            message = tr("the file is cut short or damaged: it has no room for a list of {count:,} items.", count=count)
            raise self._damaged(start, message)
        return range(count)

    def number(self) -> float:
        kind = self._take(1)[0]
        if size := _INTEGER_BYTES.get(kind):
            return float(int.from_bytes(self._take(size), "little", signed=True))
        if form := _FLOAT_FORMS.get(kind):
            return float(struct.unpack(form, self._take(struct.calcsize(form)))[0])
        if kind != _EXTENDED:
            raise self._unexpected(tr("a number"))
        # 80 bits: 64 of digits, 15 of an exponent that is biased by 16383, and the sign.
        digits, top = struct.unpack("<QH", self._take(10))
        exponent = (top & 0x7FFF) - 16383
        size_of = math.inf if exponent > 1022 else math.ldexp(digits, exponent - 63)
        return -size_of if top & 0x8000 else size_of

    def point(self) -> Point:
        return self.number(), self.number()

    def skip_flag(self) -> None:
        if self._take(1)[0] not in (_FALSE, _TRUE):
            raise self._unexpected(tr("a yes or a no"))

    def text(self) -> str:
        if not (form := _TEXT_FORMS.get(self._take(1)[0])):
            raise self._unexpected(tr("a text"))
        length_bytes, width, encoding = form
        raw = self._take(width * int.from_bytes(self._take(length_bytes), "little"))
        if not encoding and not raw.isascii():
            self.not_ascii.append(raw)
        return raw.decode(encoding or self._code_page, "replace")

    def array(self) -> list[str]:
        return [self.text().strip() for _ in self.count()]

    def texts(self) -> list[Text]:
        if self._take(1)[0] != _LIST:
            raise self._unexpected(tr("a list"))
        found = []
        while self._take(1)[0] != _END_OF_LIST:
            self.byte -= 1
            found.append(Text(self.byte, self.text()))
        return found


def _project(stream: _Stream) -> Project:
    stream.text()
    start, project = stream.byte, Project(stream.integer())
    if not OLDEST <= project.version <= NEWEST:
        message = tr(
            "this .net file has version {version}, and only those of EPANET 2.0 and 2.2 can be read. Open it in EPANET,"
            " and use File > Export > Network to save an .inp file."
        ).format(version=str(project.version))
        raise input_error("unknown-version", message, byte_place(stream.file, start))
    # These counts only drive EPANET's progress bar. Each list has its own.
    for _ in range(_COUNTS_IN_HEADER):
        stream.integer()
    project.title = [stream.text(), *(note.text for note in stream.texts())]
    project.options = [Text(stream.byte, stream.text().strip()) for _ in stream.count()]
    stream.skip_flag()
    for part in ("patterns", "curves", *NODE_TABLES, *LINK_TABLES):
        project.items[part] = [_item(stream, part) for _ in stream.count()]
    project.controls, project.rules = stream.texts(), stream.texts()
    project.items["labels"] = [_label(stream) for _ in stream.count()]
    project.extent, project.map_units = (*stream.point(), *stream.point()), stream.integer()
    project.picture, project.picture_offset = stream.text().strip(), stream.point()
    return project


def _item(stream: _Stream, part: str) -> Item:
    item = Item(stream.byte, stream.text().strip())
    if part in NODE_TABLES:
        item.points, item.values = [stream.point()], stream.array()
        item.lists = [stream.texts()] if part == "junctions" else []
    elif part in LINK_TABLES:
        item.nodes = [stream.text().strip(), stream.text().strip()]
        item.points = [stream.point() for _ in stream.count()]
        item.values = stream.array()
    elif part == "patterns":
        item.values, item.lists = [stream.text()], [stream.texts()]
    else:
        item.values, item.lists = [stream.text(), stream.text()], [stream.texts(), stream.texts()]
    return item


def _label(stream: _Stream) -> Item:
    label = Item(stream.byte, stream.text(), points=[stream.point()], nodes=[stream.text()])
    # Its font's name, size, weight and slant, then the kind and id of what it meters.
    for skip in (stream.text, stream.integer, stream.skip_flag, stream.skip_flag, stream.integer, stream.text):
        skip()
    return label
