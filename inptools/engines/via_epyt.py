"""The `epyt` engine: EPANET 2.3 through EPyT's toolkit class."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from epyt.src.epanet_cffi_compat import EN_Project_p
from epyt.src.epanetapi import epanetapi

from inptools.engines.project import Advance, Command, LinkValue, NodeValue, Project
from inptools.model.tables import Floats

_BOUND_EARLY = ("close", "openH", "initH", "runH", "nextH", "closeH", "openQ", "initQ", "runQ", "nextQ", "closeQ")


class _Toolkit(epanetapi):  # type: ignore[misc]
    """EPyT's toolkit on a project of its own, leaving codes in `errcode` instead of issuing Python warnings."""

    def ENopen(self, model: bytes, report: bytes, output: bytes) -> None:
        # EPyT's own `ph=True` hands the library the holder of the project in place of the project, and fails.
        holder = EN_Project_p()
        if self.lib.EN_createproject(holder.ptr):
            raise MemoryError
        self._ph = holder.value
        # These were tied to the library's one global project when the object was made.
        for name in _BOUND_EARLY:
            setattr(self, f"_{name}", partial(getattr(self.lib, f"EN_{name}"), self._ph))
        self.errcode = self.lib.EN_open(self._ph, model, report, output)

    def ENgeterror(self, errcode: int = 0) -> None:
        """Stay quiet."""

    def release(self) -> None:
        # ENclose forgets the handle, which ENdeleteproject needs.
        self._close()
        self.ENdeleteproject()


class EpytProject(Project):
    def __init__(self, nodes: int = 0, links: int = 0) -> None:
        super().__init__(nodes, links)
        self._toolkit = _Toolkit()
        self._created = False

    def version(self) -> int:
        return int(self._call("getversion"))

    def open(self, model: bytes, report: bytes, output: bytes = b"") -> None:
        self._created = True
        self._call("open", model, report, output)

    def close(self) -> None:
        if self._created:
            self._created = False
            self._toolkit.release()

    def command(self, name: Command, *flags: int) -> None:
        self._call(name, *flags)

    def advance(self, name: Advance) -> int:
        return int(self._call(name))

    def node_values(self, what: NodeValue) -> Floats:
        return np.array(self._call("getnodevalues", int(what)), dtype=float)

    def link_values(self, what: LinkValue, first: int = 0) -> Floats:
        if first:
            return np.array([self._call("getlinkvalue", i + 1, int(what)) for i in range(first, self.links)], float)
        return np.array(self._call("getlinkvalues", int(what)), dtype=float)

    def statistic(self, code: int) -> float:
        return float(self._call("getstatistic", code))

    def set_option(self, code: int, value: float) -> None:
        self._call("setoption", code, value)

    def set_time(self, code: int, seconds: int) -> None:
        self._call("settimeparam", code, seconds)

    def _call(self, name: str, *arguments: object) -> Any:
        answer = getattr(self._toolkit, f"EN{name}")(*arguments)
        self._check(self._toolkit.errcode)
        return answer
