"""Shapefiles and GeoPackages, which GDAL reads.

GDAL picks a driver by a file's content, and some drivers open other files and addresses. So it never gets the user's
path. It gets a copy in memory, which is known to start as the format does, and holds nothing but plain tables.
"""

from __future__ import annotations

import codecs
import contextlib
import io
import re
import sqlite3
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.formats.gis.layer import (
    Layer,
    bad_shape,
    check_size,
    damaged,
    feature_place,
    names_a_path,
    stated_crs,
    unusable_crs,
)
from inptools.formats.gis.layer_files import LayerFile
from inptools.messages import some_of, tr
from inptools.tabular.files import decode

_SHP_START, _SHP_HEADER = b"\x00\x00\x27\x0a", 100
# The byte of a .dbf file that names its code page. The value for "ANSI" is left out: it is written whatever the text.
_LANGUAGE_BYTE = 29
_LANGUAGE_PAGES = {
    0x01: "cp437",
    0x02: "cp850",
    0x03: "cp1252",
    0x13: "cp932",
    0x26: "cp866",
    0x4D: "gbk",
    0x4E: "cp949",
    0x4F: "cp950",
    0x50: "cp874",
    0x64: "cp852",
    0x65: "cp866",
    0x7A: "gbk",
    0x7C: "cp874",
    0x7D: "cp1255",
    0x7E: "cp1256",
    0xC8: "cp1250",
    0xC9: "cp1251",
    0xCA: "cp1254",
    0xCB: "cp1253",
    0xCC: "cp1257",
}
# QGIS keeps these beside the user's own tables.
_NOT_DATA = ("layer_styles", "qgis_projects")


def read_shapefile(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    place, shapes, table = Place(file.label), file.content(), file.sidecar(".dbf")
    if not shapes.startswith(_SHP_START) or len(shapes) < _SHP_HEADER:
        raise damaged(tr("it does not start as a shapefile does"), place)
    index = file.sidecar(".shx") or _index_of(shapes, place)
    count = _count_records(shapes, index, file)
    parts = {"shp": shapes, "shx": index}
    if table is None:
        message = tr("{name} is missing, so the features have no attributes. Copy it beside this file.")
        diagnostics.append(place.warning("missing-sidecar", message.format(name=file.stem + ".dbf")))
    else:
        _check_table(table, count, place)
        parts["dbf"] = table
    definition = decode(file.sidecar(".prj") or b"").text.strip()
    if names_a_path(definition):
        diagnostics.append(unusable_crs(place))
    elif definition:
        parts["prj"] = definition.encode()
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for suffix, content in parts.items():
            archive.writestr(f"layer.{suffix}", content)
    try:
        layer = _read(packed.getvalue(), None, file.label, file.stem, diagnostics, encoding="ISO-8859-1")
    except pyogrio.errors.CRSError:
        layer = _read(_without_prj(parts), None, file.label, file.stem, diagnostics, encoding="ISO-8859-1")
    if "prj" in parts and layer.crs is None:
        diagnostics += {unusable_crs(place)} - set(diagnostics)
    layer.format = "shapefile"
    _decode_texts(layer, _code_page(file.sidecar(".cpg"), table), diagnostics)
    return [layer]


def _without_prj(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for suffix in parts.keys() - {"prj"}:
            archive.writestr(f"layer.{suffix}", parts[suffix])
    return packed.getvalue()


def _index_of(shapes: bytes, place: Place) -> bytes:
    """Make the .shx file, which only repeats where each record starts. Both files count in words of two bytes."""
    entries, at = [], _SHP_HEADER
    while at + 8 <= len(shapes):
        (words,) = struct.unpack_from(">I", shapes, at + 4)
        entries.append(struct.pack(">II", at // 2, words))
        check_size(len(entries), 0, place)
        at += 8 + 2 * words
    return shapes[:24] + struct.pack(">I", 50 + 4 * len(entries)) + shapes[28:_SHP_HEADER] + b"".join(entries)


def _count_records(shapes: bytes, index: bytes, file: LayerFile) -> int:
    """Count the features. GDAL would give those of a file that is cut short as features with no shape."""
    if len(index) < _SHP_HEADER or len(index) < 2 * struct.unpack_from(">I", index, 24)[0]:
        raise damaged(tr("its {suffix} file is cut short", suffix=".shx"), Place(file.label))
    count = max(2 * struct.unpack_from(">I", index, 24)[0] - _SHP_HEADER, 0) // 8
    entries = np.frombuffer(index, ">u4", 2 * count, _SHP_HEADER).reshape(-1, 2).astype(np.int64)
    beyond = np.flatnonzero(2 * entries.sum(axis=1) + 8 > len(shapes))
    if len(beyond) or len(shapes) < 2 * struct.unpack_from(">I", shapes, 24)[0]:
        place = feature_place(file.label, file.stem, str(beyond[0]) if len(beyond) else None)
        raise damaged(tr("its {suffix} file is cut short", suffix=".shp"), place)
    return int(count)


def _check_table(table: bytes, shapes: int, place: Place) -> None:
    rows, header, width = struct.unpack_from("<IHH", table.ljust(12), 4)
    if len(table) < max(header + rows * width, 32):
        raise damaged(tr("its {suffix} file is cut short", suffix=".dbf"), place)
    if rows != shapes:
        message = tr(
            "there are {shapes} shapes, but the .dbf file has {rows} rows, so they cannot be matched. Was it edited in"
            " a spreadsheet? Export the layer again."
        )
        raise input_error("cannot-read", message.format(shapes=shapes, rows=rows), place)


def _code_page(cpg: bytes | None, table: bytes | None) -> str | None:
    name = (cpg or b"").decode("ascii", "ignore").strip().upper().removeprefix("ANSI").removeprefix("OEM").strip()
    name = re.sub(r"^8859-?", "ISO8859-", "UTF-8" if name == "65001" else name)
    with contextlib.suppress(LookupError, ValueError):
        if b"a".decode(page := codecs.lookup(f"cp{name}" if name.isdigit() else name).name) == "a":
            return page
    return _LANGUAGE_PAGES.get(table[_LANGUAGE_BYTE]) if table else None


def _decode_texts(layer: Layer, page: str | None, diagnostics: list[Diagnostic]) -> None:
    """Decode the texts, which were read byte for byte, as a shapefile often states no code page or a wrong one."""
    texts = {value for values in (layer.columns, *layer.columns.values()) for value in values if isinstance(value, str)}
    raw = {text: text.encode("latin-1", "replace") for text in sorted(texts) if not text.isascii()}
    if not raw:
        return

    def decoder(page: str, errors: str = "strict") -> Callable[[bytes], str]:
        # A field of fixed width may end in the middle of a character.
        return lambda content: codecs.getincrementaldecoder(page)(errors).decode(content)

    for candidate in ("utf-8", page or "utf-8"):
        with contextlib.suppress(UnicodeError):
            decoded = dict(zip(raw, map(decoder(candidate), raw.values()), strict=True))
            if not all(map(str.isascii, decoded.values())) or candidate == page:
                break
    else:
        guess = decode(b"\n".join(raw.values())).encoding
        decoded = dict(zip(raw, map(decoder(guess, "replace"), raw.values()), strict=True))
        message = tr("the text is read as {encoding}. If names look wrong, export the layer as UTF-8.", encoding=guess)
        diagnostics.append(layer.place().note("layer-encoding", message))
    layer.columns = {
        decoded.get(header, header): [decoded.get(value, value) for value in values]
        for header, values in layer.columns.items()
    }


def read_geopackage(file: LayerFile, diagnostics: list[Diagnostic]) -> list[Layer]:
    content = _plain_tables(file, diagnostics)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        names = [name for name, _ in pyogrio.list_layers(content) if name not in _NOT_DATA]
    layers = [_read(content, name, file.label, name, diagnostics) for name in names]
    for layer in layers:
        layer.format = "geopackage"
    return layers


def _plain_tables(file: LayerFile, diagnostics: list[Diagnostic]) -> bytes:
    """Return the database without its views, triggers and virtual tables, which can run code and open other files."""
    place, content = Place(file.label), file.content()
    if not content.startswith(b"SQLite format 3\0"):
        raise damaged(tr("it does not start as a GeoPackage does"), place)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "copy.gpkg")).write_bytes(content)
        # While QGIS has the file open, the edits that were saved last are in this log.
        if log := file.sidecar(".gpkg-wal"):
            Path(folder, "copy.gpkg-wal").write_bytes(log)
        with contextlib.closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.executescript("PRAGMA trusted_schema=OFF; PRAGMA journal_mode=DELETE; PRAGMA writable_schema=ON")
            # Tables keep their indexes: those of a primary key have no SQL.
            others = "sql NOT LIKE 'CREATE TABLE %' AND sql NOT LIKE 'CREATE UNIQUE INDEX %'"
            dropped = {name for (name,) in database.execute(f"SELECT name FROM sqlite_master WHERE {others}")}
            database.execute(f"DELETE FROM sqlite_master WHERE {others}")
        with contextlib.closing(sqlite3.connect(copy, isolation_level=None)) as database:
            database.execute("PRAGMA trusted_schema=OFF")
            listed = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
            if skipped := [name for name in listed if name in dropped]:
                message = tr("views and virtual tables are not read: {names}. Export them as ordinary layers.")
                diagnostics.append(place.warning("link-not-followed", message.format(names=some_of(skipped))))
                database.executemany("DELETE FROM gpkg_contents WHERE table_name = ?", [(name,) for name in skipped])
            for system in database.execute("SELECT srs_id, * FROM gpkg_spatial_ref_sys").fetchall():
                if any(names_a_path(str(value)) for value in system):
                    database.execute("DELETE FROM gpkg_spatial_ref_sys WHERE srs_id = ?", system[:1])
                    diagnostics.append(unusable_crs(place))
            # Nothing here uses the metadata, and pyogrio fails where that is not in UTF-8.
            for table in ("gpkg_metadata_reference", "gpkg_metadata"):
                database.execute(f"DROP TABLE IF EXISTS {table}")
            # GDAL knows the format by this mark, as the copy in memory has no suffix.
            database.execute(f"PRAGMA application_id={int.from_bytes(b'GPKG')}")
        return copy.read_bytes()


def _read(
    content: bytes, table: str | None, file: str, name: str, diagnostics: list[Diagnostic], encoding: str | None = None
) -> Layer:
    place = Place(file, sheet=name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        info = pyogrio.read_info(content, layer=table, encoding=encoding, force_feature_count=True)
        check_size(info["features"], len(info["fields"]), place)
        meta, ids, shapes, fields = pyogrio.raw.read(
            content, layer=table, encoding=encoding, return_fids=True, datetime_as_string=True
        )
        geometry = np.full(len(ids), None) if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    if shapes is not None:
        for row in np.flatnonzero(shapely.is_missing(geometry)):
            if shapes[row] is not None:
                diagnostics.append(bad_shape(feature_place(file, name, str(ids[row]))))
    columns = {
        str(header): _values(values, str(kind))
        for header, values, kind in zip(meta["fields"], fields, meta["dtypes"], strict=True)
    }
    return Layer(file, name, stated_crs(meta["crs"], place, diagnostics), geometry, columns, list(map(str, ids)))


def _values(values: Any, kind: str) -> list[Any]:
    if values.dtype.kind != "f":
        return [value if isinstance(value, str | int) and value != "" else None for value in values.tolist()]
    # Whole numbers with a blank among them come as floats. Through text, a single-precision 0.1 stays 0.1.
    convert: Any = int if kind.startswith("int") else bool if kind == "bool" else float
    numbers = values.astype(str).astype(float) if values.dtype == np.float32 else values
    return [None if number != number else convert(number) for number in numbers.tolist()]
