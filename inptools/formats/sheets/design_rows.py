"""What a workbook gives to `size` and `audit` beside its model: limits, supply hours and a price list."""

from __future__ import annotations

import re
from dataclasses import replace

from inptools.diagnostics import Diagnostic, InputError, errors_in
from inptools.formats.catalogue import as_listed, price_tables, sizes_in
from inptools.formats.sheets.draft import Draft
from inptools.formats.sheets.model_tables import PRICE_LIST, ModelTable
from inptools.messages import joined, tr, trn
from inptools.model.clock import DAY, HOUR
from inptools.model.design_inputs import MODEL_LIMITS
from inptools.model.units import Quantity
from inptools.model.values import format_number
from inptools.tabular import measures, vocabulary
from inptools.tabular.cells import Grid, as_text, is_word, rough_number
from inptools.tabular.measures import split_unit
from inptools.tabular.rows import Row
from inptools.tabular.table_reader import Table

# A limit as an audit takes it, with a severity, or one that switches its rule off.
_AS_IN_AUDIT = re.compile(r"off|.*:\s*(?:error|warning)", re.I)
_GRADIENTS = {"m/1000m": "m/km", "m/100m": "%", "mm/m": "m/km", "ft/100ft": "%", "‰": "m/km"}
_TITLE_ROWS = 3


def read_design(draft: Draft, found: list[ModelTable]) -> None:
    """Fill `network.design`, and scale the demands for the supply hours. A mistake here spoils no model."""
    _read_limits(draft)
    if row := draft.stated.get("design.supply_hours"):
        _read_supply_hours(draft, row)
    for table in found:
        if table.spec is PRICE_LIST and table.rows:
            _read_prices(draft, table, is_alone=sum(other.grid is table.grid for other in found) == 1)


def _label_unit(row: Row) -> str:
    label = row.text("option")
    return "m/km" if vocabulary.key(label).endswith("perkm") else split_unit(label)[1]


def _read_limits(draft: Draft) -> None:
    design, said = draft.network.design, []
    for rule, quantity in MODEL_LIMITS.items():
        row = draft.stated.get(f"design.{rule}")
        # Among results, "Minimum pressure" is what was found, not what is allowed.
        if row and vocabulary.mentions("results", row.table.grid.name):
            row.note("option", "ignored-option", tr("this figure stands among results, and is not read as a limit."))
        elif row and (limit := _limit(row, quantity, is_maximum=rule.startswith("max"))):
            design.limits[rule] = limit
            said.append((row, f"{rule} {limit}"))
    if (row := draft.stated.get("design.min_gradient")) and rough_number(row.cell("value")) != 0:
        row.warn("option", "ignored-option", tr("no rule checks a minimum head loss, so this limit is not used."))
    if row := draft.stated.get("design.all_junctions"):
        design.all_junctions = row.flag("value")
    elif "min_pressure" in design.limits:
        # As in JalTantra, a "minimum node pressure" is for every node.
        design.all_junctions = "node" in vocabulary.terms(draft.stated["design.min_pressure"].text("option"))
    if said:
        message = tr("`audit` and `size` use these limits unless you give others: {limits}.")
        said[0][0].note("option", "model-limits", message.format(limits=", ".join(text for _, text in said)))


def _limit(row: Row, quantity: Quantity, *, is_maximum: bool) -> str:
    """Return the limit with its unit, or nothing after a warning."""
    text, units = as_text(row.cell("value")), row.reading.units
    if _AS_IN_AUDIT.fullmatch(text):
        return text
    unused = tr('"{label}" is not used as a limit.', label=row.text("option"))
    figure = re.sub(r"^[<>≤≥=\s]+", "", text)
    typed = row.with_cell("value", figure).typed("value") if figure[:1].isdigit() else None
    if typed is None:
        row.warn("value", "ignored-option", joined([unused, tr("Give one number, with its unit.")]))
        return ""
    unit = "/".join(map(measures.unit_named, (typed.unit or _label_unit(row)).replace(" ", "").split("/")))
    value, unit = typed.value, _GRADIENTS.get(unit, unit) or units.label(quantity)
    if quantity == "pressure" and measures.unit_named(unit) == "kgf/cm2":
        value, unit = round(value * 0.980665, 6), "bar"
    try:
        units.parse(f"{value} {unit}", quantity)
    except InputError as error:
        row.warn("value", "ignored-option", joined([unused, error.diagnostics[0].message]))
        return ""
    # A form has 0 for a maximum that is not set.
    if is_maximum and not value:
        row.warn("value", "ignored-option", joined([unused, tr("A maximum must be more than 0.")]))
        return ""
    return f"{format_number(value)} {unit}"


def _read_supply_hours(draft: Draft, row: Row) -> None:
    unit = _label_unit(row)
    text = re.sub(r"\s*(?:/|per )\s*(?:day|d|hari)$", "", as_text(row.cell("value")), flags=re.I)
    hours_row = row.with_cell("value", text) if isinstance(row.cell("value"), str) else row
    seconds = hours_row.seconds("value", unit if measures.is_unit(unit) else "h")
    if seconds is None or seconds == DAY:
        return
    if not 0 < seconds < DAY:
        row.refuse("value", "bad-value", tr("is {text}, but must be more than 0 and at most 24 hours", text=text))
        return
    if any(table.name == "junctions" and table.is_called_results for table in draft.reading.tables):
        row.warn("value", "ignored-option", tr("the demands are results, so they are not scaled for the supply hours."))
        return
    options, factor = draft.network.options, DAY / seconds
    options.demand_multiplier = float(f"{options.demand_multiplier * factor:.12g}")
    message = tr(
        "a day's demand is drawn in {hours:g} hours, so design flows are the demands × {factor:.4g}. The demand"
        " multiplier is now {multiplier:.4g}."
    ).format(hours=seconds / HOUR, factor=factor, multiplier=options.demand_multiplier)
    if draft.reading.of("tanks") or draft.reading.of("patterns") or "options.pattern" in draft.stated:
        advice = tr(
            "That applies to every hour of the run. For tanks or patterns, give the hours as a pattern instead."
        )
        row.warn("value", "supply-hours", joined([message, advice]))
    else:
        row.note("value", "supply-hours", message)


def _read_prices(draft: Draft, table: ModelTable, *, is_alone: bool) -> None:
    units, place = draft.reading.units, table.place()
    found: list[Diagnostic] = []
    tables = price_tables([table.grid if is_alone else _only(table)], units, found)
    if any(map(_is_a_bill, tables)):
        message = tr("this table has quantities or totals, so it is not read as a price list.")
        draft.reading.report(place.note("ignored-table", message))
        return
    sizes = sizes_in(tables, found)
    prices = draft.network.design.prices
    is_mixed = bool(prices and sizes) and (prices[0].price > 0) != (sizes[0].price > 0)
    if errors_in(found) or not sizes or is_mixed:
        message = tr("this price list cannot be read, so `size` does not use it.")
        why = [replace(error, severity="warning") for error in errors_in(found)[:3]]
        draft.reading.diagnostics += [place.warning("ignored-table", message), *why]
        return
    prices += [as_listed(size, units) for size in sizes]
    message = trn(
        "a price list of {n} size. `size` uses it unless you name a catalogue.",
        "a price list of {n} sizes. `size` uses it unless you name a catalogue.",
        len(sizes),
    )
    tables[0].rows[0].reading.report_assumed_units()
    draft.reading.diagnostics += [place.note("model-prices", message), *found]


def _only(table: ModelTable) -> Grid:
    """Return the table's sheet with nothing on it but the table and the titles just above it."""
    grid, top = table.grid, table.top
    while top > max(table.top - _TITLE_ROWS, 0) and len(grid.filled(top - 1)) == 1:
        top -= 1
    kept = {*range(top, table.bottom + 1), *table.rows}
    for row in table.rows:
        cells = [grid.cell(row, at) for at in table.span if grid.cell(row, at) != ""]
        if row - 1 not in kept and len(cells) > 1 and all(map(is_word, cells)) and row != table.rows[0]:
            # These are the headers of another table.
            kept -= set(range(row, table.rows[-1] + 1))
            break
    rows = [
        [cell if at in table.span else "" for at, cell in enumerate(line)] if row in kept else []
        for row, line in enumerate(grid.rows[: table.rows[-1] + 1])
    ]
    return replace(grid, rows=rows)


def _is_a_bill(table: Table) -> bool:
    texts = [header.text for header in (*table.unread, *table.headers.values())]
    lengths = {row.cell("length") for row in table.rows} - {""}
    is_summed = any(vocabulary.mentions(kind, text) for text in texts for kind in ("sum", "quantity"))
    # Pipe is sold in a few lengths, of 300 m at most.
    return is_summed or len(lengths) > 4 or any(rough_number(length) > 300 for length in lengths)
