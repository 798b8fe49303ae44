"""Simple controls and rules. They are immutable: change one with `dataclasses.replace`."""

from __future__ import annotations

from dataclasses import dataclass

CONTROL_TRIGGERS = ("ABOVE", "BELOW", "TIME", "CLOCKTIME")
RELATIONS = ("=", "<>", "<=", ">=", "<", ">")
RULE_ATTRIBUTES = {
    "NODE": ("DEMAND", "HEAD", "LEVEL", "PRESSURE", "FILLTIME", "DRAINTIME"),
    "LINK": ("FLOW", "STATUS", "SETTING"),
    "SYSTEM": ("DEMAND", "TIME", "CLOCKTIME"),
}


@dataclass(frozen=True, slots=True)
class Control:
    """A simple control, which sets a link when a level, a pressure or a time is reached.

    Parameters
    ----------
    link : str
        The link's id.
    action : str or float
        ``"OPEN"``, ``"CLOSED"``, a relative pump speed or a valve setting.
    when : str
        ``"ABOVE"``, ``"BELOW"``, ``"TIME"`` or ``"CLOCKTIME"``.
    value : float
        A tank's level (m or ft), a junction's pressure (in the model's unit), or seconds since the start or since
        midnight.
    node : str
        The tank or junction, for ABOVE and BELOW.
    enabled : bool
        A control that is not enabled never acts.
    """

    link: str
    action: str | float
    when: str
    value: float
    node: str = ""
    enabled: bool = True


@dataclass(frozen=True, slots=True)
class Condition:
    """One clause of a rule, such as ``Condition("NODE", "T1", "LEVEL", "<", 2)``.

    Parameters
    ----------
    subject : str
        ``"NODE"``, ``"LINK"`` or ``"SYSTEM"``.
    id : str
        The element's id. Blank for the system.
    attribute : str
        Such as ``"LEVEL"``, ``"PRESSURE"``, ``"FLOW"``, ``"STATUS"`` or ``"CLOCKTIME"``.
    relation : str
        One of ``= <> < <= > >=``.
    value : str or float
        A status, or a number in the model's units. TIME and CLOCKTIME are in seconds, FILLTIME and DRAINTIME in
        hours.
    join : str
        ``"AND"`` or ``"OR"``, which ties it to the clause before. As in EPANET, OR binds more tightly than AND.
    """

    subject: str
    id: str
    attribute: str
    relation: str
    value: str | float
    join: str = "AND"


@dataclass(frozen=True, slots=True)
class Action:
    """What a rule does to one link.

    Parameters
    ----------
    link : str
        The link's id.
    value : str or float
        ``"OPEN"``, ``"CLOSED"``, ``"ACTIVE"``, a relative pump speed or a valve setting.
    """

    link: str
    value: str | float


@dataclass(frozen=True, slots=True)
class Rule:
    """A rule: IF `conditions` THEN `then` ELSE `otherwise`.

    Parameters
    ----------
    id : str
        The rule's name.
    conditions : sequence of Condition
        What it tests.
    then, otherwise : sequence of Action
        What it does when they hold, and when they do not.
    priority : float
        Where rules conflict, the higher one wins.
    enabled : bool
        A rule that is not enabled never acts.
    """

    id: str
    conditions: tuple[Condition, ...]
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...] = ()
    priority: float = 0.0
    enabled: bool = True

    def __post_init__(self) -> None:
        # Lists are accepted, but a rule must equal the same rule read from a file.
        for name in ("conditions", "then", "otherwise"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
