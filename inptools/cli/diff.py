"""`inptools diff`: what differs between two models, in hydraulic terms."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from inptools.cli import flags
from inptools.cli.loading import load
from inptools.cli.outcome import DONE, FINDINGS, Outcome, for_each
from inptools.diagnostics import Diagnostic, InputError, counted, raise_errors

if TYPE_CHECKING:
    from inptools.studies.diff.model_pair import Difference

Old = Annotated[Path, typer.Argument(metavar="OLD", help="The first model, whose units are shown.", readable=False)]
New = Annotated[Path, typer.Argument(metavar="NEW", help="The model to compare it with.", readable=False)]
All = Annotated[bool, typer.Option("--all", help="Count the drawing, tags and comments too.")]

_SHOWN_OF_A_KIND = 10
_ITEMS_SHOWN = 6
_SIGNS = {"added": "+", "removed": "-"}


def diff(
    old: Old, new: New, everything: All = False, columns: flags.Columns = None, as_json: flags.Json = False
) -> None:
    """Show what differs between two models, whatever their formats and units."""

    def work(old: Path) -> Outcome:
        from inptools.model.checks.review import WARNING_CODES as DOUBTS
        from inptools.studies.diff.differences import differences

        networks, said = [], list[Diagnostic]()
        for path in (old, new):
            try:
                networks.append(load(path, columns=columns))
                # How a file was read bears on the comparison. Doubts about the model are for `check`.
                said += [found for found in networks[-1].diagnostics if found.code not in DOUBTS]
            except InputError as error:
                said += error.diagnostics
        said = list(dict.fromkeys(said))
        raise_errors(said)
        first, second = networks
        found, units = differences(first, second, everything), first.units
        data = {
            "other": str(new),
            "same": not found,
            "units": {name: units.label(name) for name in ("flow", "length", "diameter", "pressure")},
            "differences": [each._asdict() for each in found] if as_json else [],
        }
        lines = [*_lines(found), _summary(old, new, found, everything)]
        if (units.flow, units.pressure) != (second.units.flow, second.units.pressure):
            own, other = (f"{u.label('flow')} and {u.label('pressure')}" for u in (units, second.units))
            lines.insert(0, f"{new} is in {other}. It is compared in the units of {old}: {own}.")
        return Outcome(FINDINGS if found else DONE, "\n".join(lines), data, said)

    for_each([old], work, as_json)


def _lines(found: list[Difference]) -> list[str]:
    groups: dict[tuple[str, str, str], list[Difference]] = {}
    for each in found:
        topic = "" if each.kind in ("pattern", "curve") else each.attribute.partition(" ")[0]
        groups.setdefault((each.change, each.kind, topic), []).append(each)
    lines: list[str] = []
    for group in groups.values():
        shown = group if len(group) <= _SHOWN_OF_A_KIND + 1 else group[:_SHOWN_OF_A_KIND]
        lines += map(_line, shown)
        if len(group) > len(shown):
            lines.append(f"  ... and {len(group) - len(shown)} more like these; --json lists them all.")
    return lines


def _line(found: Difference) -> str:
    subject = " ".join(filter(None, (found.kind, found.id, found.attribute)))
    if found.change in _SIGNS:
        value = found.new if found.change == "added" else found.old
        detail = "" if value is None else f": {_shown(value)} {found.unit}".rstrip()
        return f"{_SIGNS[found.change]} {subject} {found.change}{detail}"
    if found.kind in ("control", "rule"):
        return f"~ {subject} changed\n    from {found.old}\n    to   {found.new}"
    how = "" if found.change == "changed" else f" {found.change}"
    digits = 6 if _shown(found.old) != _shown(found.new) else 12
    unit = f"({found.unit})" if "," in found.unit else found.unit
    return f"~ {subject}{how}: {_shown(found.old, digits)} -> {_shown(found.new, digits)} {unit}".rstrip()


def _shown(value: Any, digits: int = 6) -> str:
    if isinstance(value, list):
        rest = f" ... ({len(value)} in all)" if len(value) > _ITEMS_SHOWN else ""
        return " ".join(_shown(item, digits) for item in value[:_ITEMS_SHOWN]) + rest or "(none)"
    if isinstance(value, tuple):
        return f"({', '.join(_shown(item, digits) for item in value)})"
    if isinstance(value, float):
        return f"{value:.{12 if abs(value) >= 1e5 else digits}g}"
    return "(none)" if value is None else " ".join(str(value).split())


def _summary(old: Path, new: Path, found: list[Difference], everything: bool) -> str:
    if not found:
        return f"{old} and {new} are the same{'' if everything else ' in hydraulic terms'}."
    tally = ", ".join(f"{count} {change}" for change, count in Counter(each.change for each in found).items())
    return f"{counted(len(found), 'difference')} from {old} to {new}: {tally}."
