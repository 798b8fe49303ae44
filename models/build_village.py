"""Build village.xlsx, a synthetic scheme, from the CSV files in village/. Run: python models/build_village.py"""

from pathlib import Path

from inptools.formats.sheets.model_tables import COLUMNS, SETTINGS
from inptools.formats.sheets.table_search import find_tables
from inptools.formats.sheets.template import Entry, template_bytes
from inptools.tabular import vocabulary
from inptools.tabular.cells import as_text
from inptools.tabular.found import FoundTable
from inptools.tabular.grids import load_grids

HERE = Path(__file__).parent


def workbook_of(folder: Path, language: str = "en") -> bytes:
    """The workbook of `inptools new`, filled with the cells of CSV files that have its columns and units."""
    tables = [table for grid in load_grids(folder, []) for table in find_tables(grid, [])]
    return template_bytes(language, {t.name: [_entry(t, row, language) for row in t.rows] for t in tables})


def _entry(table: FoundTable, row: int, language: str) -> Entry:
    headers = table.headers | {header.text: header for header in table.others}
    cells = {column: as_text(table.grid.cell(row, header.position)) for column, header in headers.items()}
    if table.name == "options":
        name = cells["option"].partition(" (")[0]
        cells["option"] = vocabulary.meaning("settings", name, ("format", "title", *SETTINGS)) or name
    return {column: _cell(table.name, column, text, language) for column, text in cells.items() if text}


def _cell(table: str, column: str, text: str, language: str) -> str | float:
    attribute = COLUMNS[table].get(column)
    if column == "material":
        return vocabulary.label(language, "materials", text)
    if attribute and (attribute.choices or attribute.type is bool):
        choice = vocabulary.meaning("choices", text, attribute.choices or ("YES", "NO"))
        return vocabulary.label(language, "choices", choice) if choice else text
    is_number = text.lstrip("-").replace(".", "", 1).isdigit()
    return float(text) if is_number and (not attribute or attribute.type is float) else text


if __name__ == "__main__":
    (HERE / "village.xlsx").write_bytes(workbook_of(HERE / "village"))
