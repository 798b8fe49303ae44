"""One project of the EPANET toolkit, whichever package it is reached through."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Literal

from inptools.model.tables import Floats

Command = Literal["openH", "initH", "closeH", "openQ", "initQ", "closeQ"]
Advance = Literal["runH", "nextH", "runQ", "nextQ"]


# The numbers below are the toolkit's own, from epanet2_enums.h.
class NodeValue(IntEnum):
    DEMAND = 9
    HEAD = 10
    QUALITY = 12
    DEFICIT = 27


class LinkValue(IntEnum):
    FLOW = 8
    SETTING = 12
    POWER = 13
    # Documented for pumps, but it gives the solver's own status of any link, alike in 2.2 and 2.3.
    STATE = 16


TRIALS_OPTION, ACCURACY_OPTION, HEAD_ERROR_OPTION, FLOW_CHANGE_OPTION, UNBALANCED_OPTION = 0, 1, 5, 6, 14
HYDRAULIC_STEP = 1
ITERATIONS = 0
UNBALANCED_WARNING = 1
_FIRST_ERROR = 100


class ToolkitError(Exception):
    """A call that the toolkit refused."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class Project(ABC):
    """The calls that a run needs. Errors are raised as `ToolkitError`; `warning` is the last call's."""

    # The version of the file format that the library reads.
    dialect: Literal["2.3", "2.2"] = "2.3"

    def __init__(self, nodes: int = 0, links: int = 0) -> None:
        self.nodes, self.links = nodes, links
        self.warning = 0

    def _check(self, code: int) -> None:
        if code >= _FIRST_ERROR:
            raise ToolkitError(code)
        self.warning = code

    @abstractmethod
    def version(self) -> int:
        """The library's version, such as 20305."""

    @abstractmethod
    def open(self, model: bytes, report: bytes) -> None:
        """Read the file named `model`. `close` must follow, even if this fails."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def command(self, name: Command, *flags: int) -> None: ...

    @abstractmethod
    def advance(self, name: Advance) -> int:
        """Make one of the calls that answer with a number of seconds."""

    @abstractmethod
    def node_values(self, what: NodeValue) -> Floats:
        """A new array, for all nodes."""

    @abstractmethod
    def link_values(self, what: LinkValue, first: int = 0) -> Floats:
        """A new array, for the links from position `first` on."""

    @abstractmethod
    def statistic(self, code: int) -> float: ...

    @abstractmethod
    def set_option(self, code: int, value: float) -> None: ...

    @abstractmethod
    def set_time(self, code: int, seconds: int) -> None: ...
