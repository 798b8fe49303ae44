"""The `wntr` engine: EPANET 2.2 through WNTR's toolkit class."""

from __future__ import annotations

from ctypes import byref, c_double, c_int
from typing import Any

import numpy as np
from wntr.epanet.toolkit import ENepanet

from inptools.engines.project import Advance, Command, LinkValue, NodeValue, Project
from inptools.model.tables import Floats


class _Toolkit(ENepanet):  # type: ignore[misc]
    """WNTR's toolkit, leaving codes in `errcode` instead of logging them and listing every one."""

    def _error(self, *details: object) -> None:
        """Stay quiet."""

    def unwrapped(self, name: str, *arguments: object) -> int:
        """Call a function that WNTR has no method for."""
        return int(getattr(self.ENlib, f"EN_{name}")(self._project, *arguments))


class WntrProject(Project):
    dialect = "2.2"

    def __init__(self, nodes: int = 0, links: int = 0) -> None:
        super().__init__(nodes, links)
        self._toolkit = _Toolkit(version=2.2)
        self._created = False

    def version(self) -> int:
        number = c_int()
        self._toolkit.ENlib.EN_getversion(byref(number))
        return number.value

    def open(self, model: bytes, report: bytes, output: bytes = b"") -> None:
        self._created = True
        # WNTR encodes names as Latin-1, so this hands the library the same bytes.
        self._call("open", model.decode("latin-1"), report.decode("latin-1"), output.decode("latin-1"))

    def close(self) -> None:
        if self._created:
            self._created = False
            self._toolkit.ENclose()

    def command(self, name: Command, *flags: int) -> None:
        self._call(name, *flags)

    def advance(self, name: Advance) -> int:
        return int(self._call(name))

    def node_values(self, what: NodeValue) -> Floats:
        return self._each(self._toolkit.ENgetnodevalue, int(what), 0, self.nodes)

    def link_values(self, what: LinkValue, first: int = 0) -> Floats:
        return self._each(self._toolkit.ENgetlinkvalue, int(what), first, self.links)

    def statistic(self, code: int) -> float:
        value = c_double()
        self._check(self._toolkit.unwrapped("getstatistic", code, byref(value)))
        return value.value

    def set_option(self, code: int, value: float) -> None:
        self._check(self._toolkit.unwrapped("setoption", code, c_double(value)))

    def set_time(self, code: int, seconds: int) -> None:
        self._call("settimeparam", code, seconds)

    def _each(self, getter: Any, code: int, first: int, count: int) -> Floats:
        self._toolkit.errcode = 0
        values = np.array([getter(index, code) for index in range(first + 1, count + 1)], dtype=float)
        self._check(self._toolkit.errcode)
        return values

    def _call(self, name: str, *arguments: object) -> Any:
        answer = getattr(self._toolkit, f"EN{name}")(*arguments)
        self._check(self._toolkit.errcode)
        return answer
