"""`read` and `write`: the format is chosen by the path, and its module is loaded only then."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from inptools.diagnostics import Diagnostic, Place, errors_in, input_error, raise_errors
from inptools.formats.collector import collector_paused
from inptools.model.checks import check, writable
from inptools.model.network import Network
from inptools.tabular.files import PathLike

if TYPE_CHECKING:
    from inptools.model.results import Results

SHEET_SUFFIXES = frozenset({".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv"})
_OF_BLANKS = ("missing-value", "empty-curve", "empty-pattern")


@collector_paused()
def read(path: PathLike, *, strict: bool = True, columns: Mapping[str, str] | None = None) -> Network:
    """Read an .inp file, a workbook, a CSV file or a folder of CSV files.

    Raises `InputError` with every problem. With `strict=False`, a model with errors is returned as far as it
    could be read, to be mended in Python. Either way, `diagnostics` holds what was assumed or is in doubt.
    `columns` says what spreadsheet headers mean, where they are not understood: `{"Ukuran": "diameter"}`.
    """
    if Path(path).is_dir() or Path(path).suffix.lower() in SHEET_SUFFIXES:
        from inptools.formats.sheets.reader import read_sheets

        network = read_sheets(path, columns or {})
    else:
        from inptools.formats.inp.reader import read_inp

        network = read_inp(path)
    return checked(network, strict=strict)


def checked(network: Network, *, strict: bool) -> Network:
    """A network fresh from its reader, with the findings of the checks added."""
    network.units_as_read = network.units
    network.origin.unread = errors_in(network.diagnostics)
    network.diagnostics = _merged(network.diagnostics, check(network))
    if strict:
        raise_errors(network.diagnostics)
    return network


def _merged(from_reader: list[Diagnostic], from_checks: list[Diagnostic]) -> list[Diagnostic]:
    """A value that could not be read is blank in the tables: do not report it again as missing."""
    unread = {error.where for error in errors_in(from_reader) if error.line or error.cell}
    fresh = [found for found in from_checks if not (found.code in _OF_BLANKS and found.where in unread)]
    return from_reader + fresh


@collector_paused()
def write(
    network: Network,
    path: PathLike,
    *,
    epanet: str | None = None,
    language: str = "en",
    crs: str | int | None = None,
    results: Results | None = None,
    time: float | str | None = None,
) -> list[Diagnostic]:
    """Write `network` in the format that the extension of `path` names; see `Network.write`."""
    suffix = output_format(path, epanet=epanet, for_map=any(given is not None for given in (crs, results, time)))
    model = writable(network)
    if suffix == ".inp":
        from inptools.formats.inp.export import write_inp

        return write_inp(model, path, epanet)
    if suffix == ".geojson":
        from inptools.formats.geojson import write_geojson

        return write_geojson(model, path, crs=crs, results=results, time=time)
    from inptools.formats.sheets.writer import write_sheets

    if model.origin.file:
        _spare_input(Path(model.origin.file), Path(path))
    write_sheets(model, path, language=language)
    return []


def output_format(path: PathLike, *, epanet: str | None = None, for_map: bool = False) -> str:
    """The extension of an output, or nothing for a folder. Refuses an unknown one, and options for another."""
    suffix, place = "" if Path(path).is_dir() else Path(path).suffix.lower(), Place(str(path))
    if suffix not in (".inp", ".xlsx", ".geojson", ""):
        message = "name the output .inp, .xlsx or .geojson. For CSV files, name a folder, with no extension."
        raise input_error("unknown-format", message, place)
    if epanet not in (None, "2.2", "2.3"):
        raise input_error("usage", f'the EPANET version must be "2.2" or "2.3", not {epanet!r}.')
    if epanet and suffix != ".inp":
        raise input_error("usage", "only an .inp file is written for a version of EPANET. Name the output .inp.", place)
    if for_map and suffix != ".geojson":
        message = "only a map takes a coordinate system, results or a time. Name the output .geojson."
        raise input_error("usage", message, place)
    return suffix


def _spare_input(source: Path, output: Path) -> None:
    """A folder's tables have fixed names, so writing one could replace a file that was never named as the output."""
    is_table = source.is_file() and source.suffix.lower() in (".csv", ".tsv")
    if is_table and output.is_dir() and any(file.is_file() and file.samefile(source) for file in output.glob("*")):
        message = f"this folder holds the model's own file, {source.name}. Write the tables to another."
        raise input_error("output-is-input", message, Place(str(output)))
