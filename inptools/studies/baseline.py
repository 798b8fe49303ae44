"""Baselines: the findings of an earlier audit, which no longer fail unless they get worse."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from inptools.criteria.checking import Finding, Standing
from inptools.criteria.measures import Measures
from inptools.criteria.rules import RULES
from inptools.diagnostics import Diagnostic, InputError, Place, input_error
from inptools.tabular.files import PathLike, read_bytes

SCHEMA = 1
# Engines and accuracies differ by less than these, so a change of either alone makes nothing worse.
_VALUE_TOLERANCE = 1e-3
_HOURS_TOLERANCE = 0.1
_HOW = "Make one with: inptools audit MODEL -o baseline.json"


class _Known(NamedTuple):
    severity: str
    worst: float
    unit: str
    hours: float


@dataclass(frozen=True)
class Baseline:
    """One model's earlier findings, by rule and element."""

    known: dict[tuple[str, str], _Known]
    place: Place
    diagnostics: tuple[Diagnostic, ...] = ()

    @classmethod
    def of(cls, record: dict[str, Any], place: Place, *diagnostics: Diagnostic) -> Baseline:
        """From an object that `--json` printed."""
        if record.get("verdict") not in ("pass", "fail"):
            message = f"the baseline's audit reached no verdict, so it cannot excuse anything. {_HOW}"
            raise input_error("bad-baseline", message, place)
        try:
            known = {
                (str(f["rule"]), str(f["element"])): _Known(
                    f["severity"], _finite(f["worst"]), str(f.get("unit", "")), _finite(f["hours"])
                )
                for f in record["findings"]
                if f["severity"] != "note"
            }
        except (KeyError, TypeError, ValueError):
            message = f"each finding needs a rule, element and severity, and numbers for worst and hours. {_HOW}"
            raise input_error("bad-baseline", message, place) from None
        return cls(known, place, diagnostics)

    def standing(self, finding: Finding, measures: Measures) -> Standing:
        earlier, rule = self.known.get((finding.rule, finding.element)), RULES[finding.rule]
        if earlier is None:
            return "new"
        worst = earlier.worst
        if earlier.unit not in ("", finding.unit):
            try:
                worst = measures.parse(f"{worst} {earlier.unit}", rule)
            except InputError as error:
                raise InputError(self.place.error("bad-baseline", d.message) for d in error.diagnostics) from None
        noise = max(_VALUE_TOLERANCE * max(abs(worst), abs(finding.limit)), measures.slack(rule.measure))
        deeper = (finding.worst - worst) * rule.side > noise
        longer = rule.is_timed and finding.hours > earlier.hours + _HOURS_TOLERANCE
        graver = finding.severity == "error" and earlier.severity != "error"
        return "worse" if deeper or longer or graver else "known"


class BaselineFile:
    """What `--json` printed or `-o NAME.json` wrote: an object for each model."""

    def __init__(self, path: PathLike) -> None:
        self._place = Place(str(path))
        try:
            content = read_bytes(path)
        except InputError as error:
            raise InputError(self._place.error(d.code, f"{d.message} {_HOW}") for d in error.diagnostics) from None
        self._records = _objects(content, str(path))
        for record, place in self._records:
            if record.get("schema") != SCHEMA:
                message = f"this version reads baselines of schema {SCHEMA}, not {record.get('schema')}. {_HOW}"
                raise input_error("unknown-schema", message, place)

    def for_model(self, model: str | None, alone: bool) -> Baseline:
        """The entry whose path ends most like the model's. A model that is audited `alone` takes a lone entry."""
        likeness = [_shared_ending(str(record.get("model")), model or "") for record, _ in self._records]
        best = max(likeness)
        if best and likeness.count(best) == 1:
            return Baseline.of(*self._records[likeness.index(best)])
        if alone and len(self._records) == 1:
            record, place = self._records[0]
            return Baseline.of(
                record, place, place.note("other-baseline", f"this baseline is of {record.get('model')}.")
            )
        count = "more than one entry" if best else "no entry"
        message = f"the baseline has {count} for {model or 'this model'}, so every finding counts as new."
        return Baseline({}, self._place, (self._place.warning("not-in-baseline", message),))


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def _objects(content: bytes, file: str) -> list[tuple[dict[str, Any], Place]]:
    """Each object with its first line. They may be indented, or in UTF-16, which PowerShell's `>` writes."""
    text = content.decode(json.detect_encoding(content), "replace").rstrip()
    decoder, records, position, line = json.JSONDecoder(), [], 0, 1
    while position < len(text):
        if text[position].isspace():
            line += text[position] == "\n"
            position += 1
            continue
        try:
            record, end = decoder.raw_decode(text, position)
        except json.JSONDecodeError as problem:
            message = f"a baseline is JSON, and this is not ({problem.msg}). {_HOW}"
            raise input_error("bad-baseline", message, Place(file, problem.lineno)) from None
        if not isinstance(record, dict):
            raise input_error("bad-baseline", f"this is not the JSON of an audit. {_HOW}", Place(file, line))
        records.append((record, Place(file, line)))
        line, position = line + text.count("\n", position, end), end
    if not records:
        raise input_error("bad-baseline", f"the baseline is empty. {_HOW}", Place(file))
    return records


def _shared_ending(one: str, other: str) -> float:
    """How many last parts two paths share, and most if they are the same. Either may be from Windows."""
    first, second = (PureWindowsPath(path.casefold()).parts[::-1] for path in (one, other))
    if first == second:
        return math.inf
    return next(
        (n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(len(first), len(second))
    )
