"""The flags that state design criteria, for every command that checks a model against them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from inptools.cli import flags
from inptools.criteria.rules import RULES
from inptools.diagnostics import input_error
from inptools.messages import tr

if TYPE_CHECKING:
    from inptools.criteria.presets import Criteria

_CRITERIA_HELP = (
    "A TOML file, or a preset: default (10-80 m; warnings at 2.5 m/s and 15 m/km), permen-pu-2007[-city], "
    "cipta-karya, ten-states[-fire], cpheeo[-2|-3], nbr-12218, ofwat[-guaranteed]."
)
_RULE_HELP = "Set any rule, as in tank_refill=error or unmet_demand=5%. Those with no flag of their own: " + ", ".join(
    name for name, rule in RULES.items() if not rule.flag
)
_FLAGS = {name: rule.flag for name, rule in RULES.items() if rule.flag}


@dataclass(frozen=True)
class CriteriaFlags:
    """The flags as they were typed. A mistake is raised only when they are read, so that a command can report it."""

    source: str | None
    all_junctions: bool | None
    flagged: dict[str, str | None]
    rules: list[str]

    def limits(self) -> dict[str, Any]:
        for text in self.rules:
            if "=" not in text:
                message = tr('"{text}" needs a value. Write it like --rule tank_refill=off.', text=text)
                raise input_error("bad-criteria", message)
        pairs = (text.partition("=") for text in self.rules)
        return self.flagged | {name.strip().replace("-", "_"): value for name, _, value in pairs}

    def gathered(self) -> Criteria:
        from inptools.criteria.presets import gather_criteria

        return gather_criteria(self.source, self.all_junctions, self.limits())


def with_criteria(command: Callable[..., None]) -> Callable[..., None]:
    """Put all of the flags in place of the command's parameter `criteria`, which gets them as `CriteriaFlags`."""

    @functools.wraps(command)
    def with_flags(*, criteria: str | None, rule: list[str] | None, all_junctions: bool, **others: Any) -> None:
        flagged = {name: others.pop(name) for name in _FLAGS}
        command(criteria=CriteriaFlags(criteria, all_junctions or None, flagged, rule or []), **others)

    options = [
        flags.criteria(_CRITERIA_HELP),
        *(click.option(flag, name, metavar="LIMIT", help=str(RULES[name].meaning)) for name, flag in _FLAGS.items()),
        flags.repeated("--rule", metavar="NAME=VALUE", help=f"{_RULE_HELP}."),
        flags.all_junctions,
    ]
    return flags.with_all(options, with_flags)
