"""EPANET's calibration file: a location, a time and a value on each line."""

from __future__ import annotations

import re
from pathlib import Path

from inptools.diagnostics import Diagnostic, Place
from inptools.formats.observations.moments import ON_THE_CLOCK, seconds_on_clock
from inptools.formats.observations.series import NO_READING, Series, named_in
from inptools.model.clock import HOUR
from inptools.tabular import numerals

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_FIRST_READING = re.compile(r'(?:"[^"]*"|[^\s,]+)\s+[\d.][\d.,:]*(?<!,)\s+\S+')


def is_calibration_file(text: str) -> bool:
    """Whether the text opens with a reading, or with a line that is no row of a CSV file."""
    first = next(filter(None, (line.strip() for line in text.splitlines() if not line.lstrip().startswith(";"))), "")
    return bool(_FIRST_READING.fullmatch(first.partition(";")[0].strip())) or not re.search(r"[,|\t]|\S;\S", text)


def read_text(text: str, path: Path, diagnostics: list[Diagnostic]) -> list[Series]:
    found: dict[str, Series] = {}
    comments: list[str] = []
    series = None
    for number, line in enumerate(text.rstrip("\0\x1a").splitlines(), 1):
        content, _, comment = line.partition(";")
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(content)]
        if not found and (not tokens or (named_in("columns", content) and not re.search(r"\d", content))):
            comments.append(content + comment)
            continue
        if not tokens:
            continue
        place = Place(str(path), number)
        if len(tokens) == 3:
            series = found.setdefault(tokens[0], Series(tokens[0], place, hints=(*comments, path.stem)))
        if series is None or len(tokens) not in (2, 3):
            message = "a reading is a location, a time and a value, such as J1 6:30 24.5. Begin a remark with ;."
            diagnostics.append(place.error("bad-row", message))
        elif tokens[-1].casefold() not in NO_READING:
            _add(series, tokens[-2], tokens[-1], place, diagnostics)
    return list(found.values())


def _add(series: Series, time: str, value: str, place: Place, diagnostics: list[Diagnostic]) -> None:
    clock = ON_THE_CLOCK.fullmatch(time)
    hours, reading = seconds_on_clock(clock) / HOUR if clock and not clock[4] else _number(time), _number(value)
    if hours is None:
        message = f'"{time}" is not a time. Give the hours since the start, like 27.5 or 27:30, and then the value.'
        diagnostics.append(place.error("bad-time", message))
    elif reading is None:
        diagnostics.append(place.error("bad-number", f'"{value}" is not a number. Write it like 24.5.'))
    else:
        series.times.append(hours * HOUR)
        series.values.append(reading)


def _number(text: str) -> float | None:
    try:
        typed = numerals.number(text, lambda digits: "." if "." in digits else "")
    except ValueError:
        return None
    return None if typed.unit else typed.value
