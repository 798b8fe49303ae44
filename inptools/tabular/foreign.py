"""Recognising files that people mistake for models, so that the error can say what they are."""

from __future__ import annotations

import re

from inptools.diagnostics import Place, input_error
from inptools.messages import tr

_BY_FIRST_BYTES = {
    rb"%PDF-": tr("this is a PDF document. Copy its tables into a workbook from `inptools new`."),
    rb".{0,4}<EPANET2>": tr("this is EPANET's binary .net project. To read it as a model, end its name in .net."),
    rb"YH\xc3\x1e": tr("this is EPANET's binary output. Name the .inp file that it was computed from."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": tr("this is a picture. Name an .inp file or a workbook."),
    rb"\x1f\x8b|Rar!\x1a|7z\xbc\xaf": tr("this is a compressed archive. Unpack it first."),
    rb"SQLite format 3": tr(
        "this is a database, such as a WaterGEMS or GeoPackage file. Export an .inp file from its program."
    ),
    rb"\x00\x00\x27\x0a": tr("this is a shapefile. Export its attribute table as CSV."),
    rb"AC10\d\d": tr("this is an AutoCAD drawing. Enter its nodes and pipes in a workbook from `inptools new`."),
    rb"\{\\rtf": tr("this is a rich text document. Save it as plain text."),
    rb"version https://git-lfs": tr("this is a Git LFS pointer, not the file itself. Fetch it with `git lfs pull`."),
    rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|table)\b": tr(
        "this is an HTML page. If it shows a model, download the raw file. If it is a table, open it in Excel and save"
        " it as .xlsx."
    ),
}
_SWMM_SECTION = re.compile(rb"(?im)^[ \t]*\[(CONDUITS|SUBCATCHMENTS|OUTFALLS|XSECTIONS|RAINGAGES)\]")
_EPANET_SECTION = re.compile(rb"(?im)^[ \t]*\[PIPES\]")
_MSX_SECTION = re.compile(rb"(?im)^[ \t]*\[SPECIES\]")
_REPORT_BANNER = re.compile(rb"\*\s+E P A N E T\s+\*")
_START = 2048


def refuse_foreign(content: bytes, file: str) -> None:
    """Raise `InputError` if this is a known kind of file that holds no network that we can read."""
    for pattern, message in _BY_FIRST_BYTES.items():
        if re.match(pattern, content[:_START], re.DOTALL):
            raise input_error("foreign-file", message, Place(file))


def refuse_other_text(content: bytes, file: str) -> None:
    """Raise `InputError` if a file that is named like an .inp file belongs to another program."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        message = tr(
            "this is a workbook, an Office document or a zip archive. If it is a workbook, end its name in .xlsx or"
            " .xls."
        )
    elif _EPANET_SECTION.search(content):
        return
    elif _SWMM_SECTION.search(content):
        message = tr("this is a SWMM model of sewers or drains, not an EPANET model of pressure pipes.")
    elif _MSX_SECTION.search(content):
        message = tr("this is an EPANET-MSX file of reactions. Name the .inp file that goes with it.")
    elif _REPORT_BANNER.search(content[:_START]):
        message = tr("this is EPANET's report of a run. Name the .inp file that it was computed from.")
    elif re.search(rb"(?im)^\*(HEADING|NODE)\b", content[:_START]):
        message = tr("this is an Abaqus input file, not an EPANET model.")
    else:
        return
    raise input_error("foreign-file", message, Place(file))
