"""The `epanet` engine: the official library, called through ctypes without importing the package that ships it."""

from __future__ import annotations

from ctypes import byref, c_double, c_int, c_long, c_void_p

import numpy as np

from inptools.engines.libraries import library
from inptools.engines.project import Advance, Command, LinkValue, NodeValue, Project
from inptools.model.tables import Floats

# The library reads about this many links in the time that one call from Python takes.
_LINKS_A_CALL = 150


class NativeProject(Project):
    def __init__(self, nodes: int = 0, links: int = 0) -> None:
        super().__init__(nodes, links)
        self._library = library()
        self._handle = c_void_p()

    def version(self) -> int:
        number = c_int()
        self._library.EN_getversion(byref(number))
        return number.value

    def open(self, model: bytes, report: bytes, output: bytes = b"") -> None:
        if self._library.EN_createproject(byref(self._handle)):
            raise MemoryError
        self._call("open", model, report, output)

    def close(self) -> None:
        if self._handle:
            self._library.EN_close(self._handle)
            self._library.EN_deleteproject(self._handle)
            self._handle = c_void_p()

    def command(self, name: Command, *flags: int) -> None:
        self._call(name, *flags)

    def advance(self, name: Advance) -> int:
        seconds = c_long()
        self._call(name, byref(seconds))
        return seconds.value

    def node_values(self, what: NodeValue) -> Floats:
        return self._all("getnodevalues", what, self.nodes)

    def link_values(self, what: LinkValue, first: int = 0) -> Floats:
        if (self.links - first) * _LINKS_A_CALL < self.links:
            return np.array([self._of_link(link, what) for link in range(first, self.links)], dtype=float)
        values = self._all("getlinkvalues", what, self.links)
        # A slice would keep the whole array alive.
        return values[first:].copy() if first else values

    def statistic(self, code: int) -> float:
        value = c_double()
        self._call("getstatistic", code, byref(value))
        return value.value

    def set_option(self, code: int, value: float) -> None:
        self._call("setoption", code, c_double(value))

    def set_time(self, code: int, seconds: int) -> None:
        self._call("settimeparam", code, c_long(seconds))

    def _of_link(self, link: int, what: LinkValue) -> float:
        value = c_double()
        self._check(self._library.EN_getlinkvalue(self._handle, link + 1, int(what), byref(value)))
        return value.value

    def _all(self, getter: str, what: int, count: int) -> Floats:
        values = np.empty(count)
        self._call(getter, int(what), byref(c_double.from_buffer(values.data)) if count else None)
        return values

    def _call(self, name: str, *arguments: object) -> None:
        self._check(getattr(self._library, f"EN_{name}")(self._handle, *arguments))
