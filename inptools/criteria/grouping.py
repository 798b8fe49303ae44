"""Which findings are told together because they have one cause, and which of those fit on a screen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from inptools.criteria.checking import Finding
from inptools.messages import Message, some_of, tr

# Up to this many groups are all shown. Past it, only the worst few of each rule are.
_SHOWN_IN_FULL = 12
_SHOWN_A_RULE = {"error": 3, "warning": 2}


def groups_of(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Return the findings by their `group`, in the order given. The first of each is told for all."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.group or finding.name, []).append(finding)
    return list(groups.values())


def shown_groups(findings: Sequence[Finding], *, limited: bool = True) -> dict[tuple[str, str], list[list[Finding]]]:
    """Return the groups to show, by the rule and severity of their first findings."""
    low = {finding.element for finding in findings if finding.rule == "min_pressure"}
    # The cause of negative pressure is that of the low pressure at the same junction.
    groups = groups_of(one for one in findings if one.rule != "negative_pressure" or one.element not in low)
    tables: dict[tuple[str, str], list[list[Finding]]] = {}
    for group in groups:
        table = tables.setdefault((group[0].rule, group[0].severity), [])
        if not limited or len(groups) <= _SHOWN_IN_FULL or len(table) < _SHOWN_A_RULE[group[0].severity]:
            table.append(group)
    return tables


def also_in(group: Sequence[Finding]) -> Message | None:
    """Return a sentence on the other elements that break the same rule as a group's first, if there are any."""
    lead, *others = group
    if not (ids := [finding.element for finding in others if finding.rule == lead.rule]):
        return None
    message = tr("That also clears {ids}.") if lead.changes else tr("The same holds for {ids}.")
    return message.format(ids=some_of(ids))
