"""Reading field measurements, from EPANET's calibration file, a spreadsheet or a DataFrame."""

from __future__ import annotations

import os
import re
from pathlib import Path

import pandas as pd

from inptools.diagnostics import Diagnostic, Place, errors_in, raise_errors
from inptools.formats.observations.reading_tables import read_grid
from inptools.formats.observations.reading_times import ON_THE_CLOCK, seconds_on_clock
from inptools.formats.observations.series import NO_READING, Matcher, Series, chosen_quantity, named_in
from inptools.formats.registry import SHEET_SUFFIXES
from inptools.messages import tr
from inptools.model.clock import HOUR
from inptools.model.network import Network
from inptools.tabular import numerals
from inptools.tabular.files import decode, read_bytes
from inptools.tabular.table_reader import grids_of

Observed = str | os.PathLike[str] | pd.DataFrame

_LAYOUT = tr('Give the columns "Location", "Time" and "Value", or "Time" and one for each id.')


def read_observations(
    observed: Observed, network: Network, quantity: str | None, diagnostics: list[Diagnostic]
) -> list[Series]:
    """Read each series with its quantity, in the model's units. Raises `InputError` with every problem."""
    matcher = Matcher(network, chosen_quantity(quantity))
    given = _as_given(observed, network, diagnostics)
    found = [matched for series in given if series.values and (matched := matcher.match(series))]
    diagnostics += matcher.said.values()
    if not found and not errors_in(diagnostics):
        place = Place(None if isinstance(observed, pd.DataFrame) else str(observed))
        message = tr("there are no readings.") + " " + _LAYOUT
        if given and quantity:
            message = tr("there are no readings of {quantity}.", quantity=quantity)
        diagnostics.append(place.error("no-readings", message))
    raise_errors(diagnostics)
    return found


def _as_given(observed: Observed, network: Network, diagnostics: list[Diagnostic]) -> list[Series]:
    if not isinstance(observed, pd.DataFrame):
        path = Path(observed)
        is_text = path.suffix.lower() not in SHEET_SUFFIXES and not path.is_dir()
        if is_text and is_calibration_file(text := decode(read_bytes(path)).text):
            return read_text(text, path, diagnostics)
    grids = grids_of(observed, diagnostics)
    ids, found = {*network.node_ids, *network.link_ids}, []
    for grid in grids:
        series = read_grid(grid, ids, network.times.effective(), diagnostics)
        if series is None and grid.rows and len(grids) > 1:
            message = tr("this sheet has no table of readings.") + " " + _LAYOUT
            diagnostics.append(Place(grid.file, sheet=grid.name).warning("ignored-sheet", message))
        found += series or []
    return found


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
            message = tr("a reading is a location, a time and a value, such as J1 6:30 24.5. Begin a remark with ;.")
            diagnostics.append(place.error("bad-row", message))
        elif tokens[-1].casefold() not in NO_READING:
            _add(series, tokens[-2], tokens[-1], place, diagnostics)
    return list(found.values())


def _add(series: Series, time: str, value: str, place: Place, diagnostics: list[Diagnostic]) -> None:
    clock = ON_THE_CLOCK.fullmatch(time)
    hours, reading = seconds_on_clock(clock) / HOUR if clock and not clock[4] else _number(time), _number(value)
    if hours is None:
        message = tr('"{text}" is not a time. Give the hours since the start, like 27.5 or 27:30, and then the value.')
        diagnostics.append(place.error("bad-time", message.format(text=time)))
    elif reading is None:
        diagnostics.append(place.error("bad-number", tr('"{text}" is not a number. Write it like 24.5.', text=value)))
    else:
        series.times.append(hours * HOUR)
        series.values.append(reading)


def _number(text: str) -> float | None:
    try:
        typed = numerals.number(text, lambda digits: "." if "." in digits else "")
    except ValueError:
        return None
    return None if typed.unit else typed.value
