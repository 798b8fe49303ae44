"""Makes synthetic .net files, in the order in which EPANET's program saves its values."""

import math
import struct

OPTIONS = [
    "LPS",
    "H-W",
    "1",
    "1",
    "40",
    "0.001",
    "Continue",
    "1",
    "1.0",
    "0.5",
    "No",
    "None",
    "mg/L",
    "1",
    "",
    "0.01",
    "100",
    "1",
    "First",
    "0",
    "0",
    "0",
    "0",
    "0",
    "1:00",
    "0:05",
    "1:00",
    "0:00",
    "1:00",
    "0:00",
    "12 am",
    "None",
    "75",
    "0",
    "",
    "0",
    "2",
    "10",
    "0",
    "0",
    "0",
    "DDA",
    "0",
    "0.1",
    "0.5",
]
NOT_ON_MAP = (-1e10, -1e10)


def integer(value):
    size = 1 if abs(value) < 128 else 2 if abs(value) < 2**15 else 4
    return bytes([{1: 2, 2: 3, 4: 4}[size]]) + value.to_bytes(size, "little", signed=True)


def extended(value):
    fraction, exponent = math.frexp(abs(value))
    top = (exponent + 16382 if value else 0) | 0x8000 * (value < 0)
    return b"\x05" + struct.pack("<QH", int(fraction * 2**64), top)


def net_bytes(*, version=20201, encoding="cp1252", options=None, title="", controls=(), rules=(), **parts):
    """A node is (id, point, values, demands), and a link (id, start, end, bends, values). Bars part the values."""

    def text(value):
        raw = value.encode(encoding)
        if not value.isascii() and encoding == "utf-8":
            return b"\x14" + struct.pack("<I", len(raw)) + raw
        return bytes([6, len(raw)]) + raw if len(raw) < 256 else b"\x0c" + struct.pack("<I", len(raw)) + raw

    def texts(values):
        return b"\x01" + b"".join(map(text, values)) + b"\x00"

    def counted(items, form):
        return integer(len(items)) + b"".join(form(*item) for item in items)

    def array(values):
        return counted([(value,) for value in values], text)

    def point(x, y):
        return extended(x) + extended(y)

    def node(id, place, values, demands=None):
        return text(id) + point(*place) + array(values.split("|")) + (b"" if demands is None else texts(demands))

    def link(id, start, end, bends, values):
        return text(id) + text(start) + text(end) + counted(bends, point) + array(values.split("|"))

    def label(words, place, anchor):
        return text(words) + point(*place) + text(anchor) + text("Arial") + b"\x02\x0a\x08\x09\x02\x00" + text("")

    def listed(name, form):
        return counted(parts.get(name, ()), form)

    return b"".join(
        [
            text("<EPANET2>") + integer(version) + integer(0) * 10 + text(title) + texts([]),
            array([(options or {}).get(at, value) for at, value in enumerate(OPTIONS)]) + b"\x08",
            listed("patterns", lambda id, values: text(id) + text("") + texts(values)),
            listed("curves", lambda id, xs, ys: text(id) + text("") + text("PUMP") + texts(xs) + texts(ys)),
            *(listed(name, node) for name in ("junctions", "reservoirs", "tanks")),
            *(listed(name, link) for name in ("pipes", "pumps", "valves")),
            texts(controls) + texts(rules) + listed("labels", label),
            point(0, 0) + point(1000, 500) + integer(1) + text("plan.bmp") + point(0, 0),
        ]
    )
