"""The table of model formats, and `read` and `write`, which choose one by the path.

To add a format, write its reader or writer in a module of its own, and give it a row in `FORMATS`. A format's module
is imported only when it is used, and this one imports no pandas, so that `--help` can list the formats.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from inptools.diagnostics import Diagnostic, InputError, Place, errors_in, grouped, input_error, raise_errors
from inptools.formats.collector import collector_paused
from inptools.messages import one_of, tr
from inptools.tabular.files import PathLike

if TYPE_CHECKING:
    from inptools.model.network import Network

# Stands for a folder in a list of suffixes.
FOLDER = "/"
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv")


class Format(NamedTuple):
    """A format of models. Its functions are named as ``module:function``.

    The reader is called as ``reader(path, **options)``. It returns a network, with its problems in `diagnostics`.
    The writer is called as ``writer(network, path, **options)``, and may return diagnostics about the file.
    Each gets only the options that its row lists, and only those that are not None.
    A format with `recognises`, which is called with the path, reads only the files for which that is true.
    """

    reads: tuple[str, ...] = ()
    reader: str = ""
    read_options: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    writer: str = ""
    write_options: tuple[str, ...] = ()
    recognises: str = ""


# A file with any other suffix is read as the first.
FORMATS = [
    Format(
        reads=(".inp",),
        reader="inptools.formats.inp.inp_reader:read_inp",
        writes=(".inp",),
        writer="inptools.formats.inp.inp_writer:write_inp",
        write_options=("epanet",),
    ),
    Format(
        reads=(".gpkg",),
        reader="inptools.formats.gis.geopackage_reader:read_geopackage",
        read_options=("crs",),
        recognises="inptools.formats.gis.geopackage_reader:is_own_geopackage",
        writes=(".gpkg",),
        writer="inptools.formats.gis.geopackage_writer:write_geopackage",
        write_options=("crs", "results", "time"),
    ),
    Format(
        reads=(".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gpx", ".dxf", ".zip", FOLDER),
        reader="inptools.formats.gis.gis_reader:read_gis",
        read_options=("columns", "crs", "snap", "customers"),
        recognises="inptools.formats.gis.gis_reader:holds_layers",
    ),
    Format(reads=(".net",), reader="inptools.formats.net.net_reader:read_net"),
    Format(
        reads=(*SHEET_SUFFIXES, ".zip", FOLDER),
        reader="inptools.formats.sheets.sheet_reader:read_sheets",
        read_options=("columns", "crs"),
        writes=(".xlsx", FOLDER),
        writer="inptools.formats.sheets.sheet_writer:write_sheets",
        write_options=("language",),
    ),
    Format(
        writes=(".geojson",), writer="inptools.formats.geojson:write_geojson", write_options=("crs", "results", "time")
    ),
    Format(
        writes=(".kml", ".kmz"),
        writer="inptools.formats.gis.kml_writer:write_kml",
        write_options=("crs", "results", "time", "language"),
    ),
    Format(writes=(".dxf",), writer="inptools.formats.gis.dxf_plan:write_dxf", write_options=("crs", "language")),
]
# The error for an option that the output's format does not take. An option that is not listed is ignored there.
_MISPLACED_OPTIONS = {
    "epanet": tr("only an .inp file is written for a version of EPANET."),
    "crs": tr("only a map is written in a coordinate system."),
    **dict.fromkeys(("results", "time"), tr("this format cannot hold results.")),
}
_BLANK_VALUE_CODES = ("missing-value", "empty-curve", "empty-pattern")


@collector_paused()
def read(
    path: PathLike,
    *,
    strict: bool = True,
    columns: Mapping[str, str] | None = None,
    mapping: PathLike | None = None,
    crs: str | int | None = None,
    snap: float | str | None = None,
    terrain: PathLike | None = None,
    terrain_unit: str | None = None,
    customers: PathLike | None = None,
    per_person: float | str | None = None,
    per_connection: float | str | None = None,
    customer_distance: float | str | None = None,
) -> Network:
    """Read a model from an .inp file, a workbook, a CSV file or a folder of CSV files.

    Parameters
    ----------
    path : str or os.PathLike
        The file or folder. Its suffix names the format, and a file with an unknown suffix is read as an .inp file.
    strict : bool, default True
        If False, a model with errors is returned as far as it could be read, so that it can be fixed in Python.
    columns : mapping of str to str, optional
        The meanings of spreadsheet headers that are not understood, such as ``{"Ukuran": "diameter"}``.
    mapping : str or os.PathLike, optional
        A TOML file that says what the tables and columns hold, as ``convert --save-mapping`` writes it. `columns`,
        `crs` and `snap` take precedence over it.
    crs : str or int, optional
        The system that the coordinates are in, such as ``"EPSG:32749"``, ``"UTM 49S"``, or ``"local"`` for metres from
        an origin of your own. The model remembers it as `Network.crs`.
    snap : float or str, optional
        For GIS and CAD, the distance within which the ends of lines are joined: metres, or text such as ``"3ft"``.
    terrain : str or os.PathLike, optional
        A GeoTIFF or ASCII grid that gives the elevations which are missing, and the ground along the pipes.
    terrain_unit : str, optional
        The unit of its levels, if the file does not state it: ``"m"``, ``"ft"`` or ``"cm"``.
    customers : str or os.PathLike, optional
        A layer of points, buildings or areas, or a table with coordinates, whose demand is shared out to the nodes.
        In `columns`, a meaning such as ``"customers.population"`` is for this file.
    per_person, per_connection : float or str, optional
        What a person and a connection use: litres a day, or text such as ``"0.6 m3/d"``.
    customer_distance : float or str, optional
        Customers farther than this from a suitable pipe are left out: m or ft, or text. By default, 200 m.

    Returns
    -------
    Network
        The model, in the file's own units. Its `diagnostics` list every assumption and warning.

    Raises
    ------
    InputError
        If the file cannot be read, or if `strict` is True and the model has errors. It holds every problem.
    """
    suffix = FOLDER if Path(path).is_dir() else Path(path).suffix.lower()
    format = next((format for format in FORMATS if suffix in format.reads and _is_for(format, path)), FORMATS[0])
    if mapping is not None:
        from inptools.formats.mapping import settled

        saved = settled(mapping, columns, crs, snap, has_customers=customers is not None)
        columns, crs, snap = saved.columns, saved.crs, saved.snap
    crs = None if crs is None else resolve_name("inptools.formats.crs:parse_crs")(crs)
    theirs = {text: name.partition(".")[2] for text, name in (columns or {}).items() if name.startswith("customers.")}
    columns = columns and {text: name for text, name in columns.items() if text not in theirs}
    _refuse_without("--terrain", terrain, {"--terrain-unit": terrain_unit})
    rates = {"--per-person": per_person, "--per-connection": per_connection, "--customer-distance": customer_distance}
    _refuse_without("--customers", customers, rates | {"--column": theirs or None})
    options = {"columns": columns, "crs": crs, "snap": snap, "customers": customers}
    network = resolve_name(format.reader)(path, **_given(options, format.read_options))
    if crs is not None:
        resolve_name("inptools.formats.crs:assign_crs")(network, crs)
    with _after_reading_errors(network):
        if terrain is not None:
            network.add_terrain(terrain, unit=terrain_unit)
        if customers is not None:
            use = {"per_person": per_person, "per_connection": per_connection, "max_distance": customer_distance}
            network.add_customers(customers, columns=theirs, **use)
    if terrain is None and network.crs and network.junctions["elevation"].isna().any():
        message = tr("the missing elevations can be taken from a GeoTIFF or an ASCII grid, with --terrain FILE.")
        network.diagnostics.append(Place(str(path)).note("try-terrain", message))
    return checked(network, strict=strict)


def _refuse_without(flag: str, file: PathLike | None, dependents: Mapping[str, object]) -> None:
    if file is None and (given := [name for name, value in dependents.items() if value is not None]):
        raise input_error("usage", tr("this use of {given} needs {flag} too.", given=given[0], flag=flag))


@contextmanager
def _after_reading_errors(network: Network) -> Iterator[None]:
    """An error in reading the model may be why its terrain or customers do not fit, so it is shown first."""
    try:
        yield
    except InputError as error:
        raise InputError([*errors_in(network.diagnostics), *error.diagnostics]) from None


def _is_for(format: Format, path: PathLike) -> bool:
    return not format.recognises or bool(resolve_name(format.recognises)(path))


def checked(network: Network, *, strict: bool) -> Network:
    """Add the findings of the model checks to a network that has just been read."""
    from inptools.model.checks import check

    network.units_as_read = network.units
    network.origin.unread = errors_in(network.diagnostics)
    # A value that could not be read is blank in the tables: do not report it again as missing.
    unread = {error.where for error in network.origin.unread if error.line or error.cell}
    fresh = [found for found in check(network) if not (found.code in _BLANK_VALUE_CODES and found.where in unread)]
    network.diagnostics = grouped(network.diagnostics + fresh)
    if strict:
        raise_errors(network.diagnostics)
    return network


@collector_paused()
def write(network: Network, path: PathLike, **options: object) -> list[Diagnostic]:
    """Write `network` in the format that the suffix of `path` names; see `Network.write`."""
    from inptools.model.checks import writable

    format = output_format(path, **options)
    model = writable(network)
    if model.origin.file:
        _protect_input(Path(model.origin.file), Path(path))
        _protect_map(model, Path(model.origin.file), Path(path), format)
    left_out = [found for found in model.diagnostics if found.code == "stray-column"]
    if model.design and not {".inp", ".xlsx"} & set(format.writes):
        message = tr("this format has no place for the model's own limits and price list. An .inp or .xlsx file has.")
        left_out.append(Place(str(path)).warning("design-not-written", message))
    return [*left_out, *(resolve_name(format.writer)(model, path, **_given(options, format.write_options)) or [])]


def output_format(path: PathLike, **options: object) -> Format:
    """Return the format of an output. Raises `InputError` if there is none, or if it does not take an option."""
    suffix, place = FOLDER if Path(path).is_dir() else Path(path).suffix.lower() or FOLDER, Place(str(path))
    format = next((format for format in FORMATS if suffix in format.writes), None)
    if format is None:
        message = tr("name the output {suffixes}. For CSV files, name a folder, with no extension.")
        raise input_error("unknown-format", message.format(suffixes=one_of(output_suffixes())), place)
    if (epanet := options.get("epanet")) not in (None, "2.2", "2.3"):
        raise input_error("usage", tr('the EPANET version must be "2.2" or "2.3", not {given}.', given=repr(epanet)))
    for name, problem in _MISPLACED_OPTIONS.items():
        if options.get(name) is not None and name not in format.write_options:
            advice = tr("Name the output {suffixes}.", suffixes=one_of(output_suffixes(name)))
            raise input_error("usage", problem + " " + advice, place)
    return format


def output_suffixes(option: str = "") -> list[str]:
    """List the suffixes of the files that can be written, or only of those that take `option`."""
    formats = (format for format in FORMATS if not option or option in format.write_options)
    return [suffix for format in formats for suffix in format.writes if suffix != FOLDER]


def _given(options: Mapping[str, object], taken: tuple[str, ...]) -> dict[str, object]:
    return {name: value for name, value in options.items() if name in taken and value is not None}


def _protect_input(source: Path, output: Path) -> None:
    """A folder's tables have fixed names, so writing one could replace a file that was never named as the output."""
    is_table = source.is_file() and source.suffix.lower() in (".csv", ".tsv")
    if is_table and output.is_dir() and any(file.is_file() and file.samefile(source) for file in output.glob("*")):
        message = tr("this folder holds the model's own file, {name}. Write the tables to another.", name=source.name)
        raise input_error("output-is-input", message, Place(str(output)))


def _protect_map(network: Network, source: Path, output: Path, format: Format) -> None:
    """A GIS file or a drawing holds more than the model that was built from it."""
    is_same = "crs" in format.write_options and source.is_file() and output.is_file() and output.samefile(source)
    if is_same and not getattr(network.origin, "is_all_read", False):
        message = tr("the output would replace this input. Name another file.")
        raise input_error("output-is-input", message, Place(str(output)))
