"""The `epanet` engine: the library's own functions, called through ctypes."""

from __future__ import annotations

from collections.abc import Callable
from ctypes import byref, c_double, c_int, c_long, c_void_p
from functools import cache
from typing import NamedTuple

import numpy as np

from inptools.engines.libraries import library
from inptools.engines.project import Advance, Command, LinkValue, NodeValue, Project
from inptools.model.tables import Floats

# The library reads about this many links in the time that one call from Python takes.
_LINKS_A_CALL = 150


class ControlNumbers(NamedTuple):
    """A simple control in the toolkit's own numbers."""

    kind: int
    link: int
    setting: float
    node: int
    level: float


@cache
def _function(name: str) -> Callable[..., int]:
    function: Callable[..., int] = getattr(library(), f"EN_{name}")
    return function


class NativeProject(Project):
    """Elements and demand categories are numbered from 0 here, and from 1 in the library."""

    def __init__(self, nodes: int = 0, links: int = 0) -> None:
        super().__init__(nodes, links)
        self._handle = c_void_p()
        # A solve of a small network takes little longer than the calls that read it, so they reuse their outputs.
        self._values, self._seconds = np.empty(max(nodes, links, 1)), c_long()
        self._to_values, self._to_seconds = byref(c_double.from_buffer(self._values.data)), byref(self._seconds)
        self._of_nodes, self._of_links = _function("getnodevalues"), _function("getlinkvalues")

    def version(self) -> int:
        number = c_int()
        _function("getversion")(byref(number))
        return number.value

    def open(self, model: bytes, report: bytes, output: bytes = b"") -> None:
        if _function("createproject")(byref(self._handle)):
            raise MemoryError
        self._call("open", model, report, output)

    def close(self) -> None:
        if self._handle:
            _function("close")(self._handle)
            _function("deleteproject")(self._handle)
            self._handle = c_void_p()

    def command(self, name: Command, *flags: int) -> None:
        self._call(name, *flags)

    def advance(self, name: Advance) -> int:
        self._call(name, self._to_seconds)
        return self._seconds.value

    def node_values(self, what: NodeValue) -> Floats:
        if code := self._of_nodes(self._handle, what, self._to_values):
            self._check(code)
        return self._values[: self.nodes].copy()

    def link_values(self, what: LinkValue, first: int = 0) -> Floats:
        if (self.links - first) * _LINKS_A_CALL < self.links:
            return np.array([self._number("getlinkvalue", link + 1, what) for link in range(first, self.links)], float)
        if code := self._of_links(self._handle, what, self._to_values):
            self._check(code)
        return self._values[first : self.links].copy()

    def statistic(self, code: int) -> float:
        return self._number("getstatistic", code)

    def option(self, code: int) -> float:
        return self._number("getoption", code)

    def set_option(self, code: int, value: float) -> None:
        self._call("setoption", code, c_double(value))

    def set_time(self, code: int, seconds: int) -> None:
        self._call("settimeparam", code, c_long(seconds))

    def set_link(self, link: int, code: int, value: float) -> None:
        self._call("setlinkvalue", link + 1, code, c_double(value))

    def set_node(self, node: int, code: int, value: float) -> None:
        self._call("setnodevalue", node + 1, code, c_double(value))

    def set_demand(self, junction: int, category: int, value: float) -> None:
        self._call("setbasedemand", junction + 1, category + 1, c_double(value))

    def set_pipe_type(self, link: int, code: int) -> None:
        self.command("closeH")
        self._call("setlinktype", byref(c_int(link + 1)), code, 0)
        self.command("openH")

    def set_link_nodes(self, link: int, start: int, end: int) -> None:
        self.command("closeH")
        self._call("setlinknodes", link + 1, start + 1, end + 1)
        self.command("openH")

    def control(self, number: int) -> ControlNumbers:
        kind, link, setting, node, level = c_int(), c_int(), c_double(), c_int(), c_double()
        self._call("getcontrol", number + 1, byref(kind), byref(link), byref(setting), byref(node), byref(level))
        return ControlNumbers(kind.value, link.value, setting.value, node.value, level.value)

    def set_control(self, number: int, control: ControlNumbers) -> None:
        kind, link, setting, node, level = control
        self._call("setcontrol", number + 1, kind, link, c_double(setting), node, c_double(level))

    def _number(self, getter: str, *arguments: int) -> float:
        self._call(getter, *arguments, self._to_values)
        return self._values.item(0)

    def _call(self, name: str, *arguments: object) -> None:
        # The library would crash on a project that is gone.
        if not self._handle:
            raise ValueError("the EPANET project is closed.")
        if (code := _function(name)(self._handle, *arguments)) or self.warning:
            self._check(code)
