"""The cost estimate: quantities times unit prices, then indirect cost, profit, tax and rounding."""

from __future__ import annotations

import math

import pandas as pd

from inptools.diagnostics import input_error, raise_errors
from inptools.planning.cost import Estimate, estimate_cost
from inptools.planning.money import added, exact
from inptools.planning.scheme.costing.forms import COST
from inptools.planning.scheme.costing.pipes import EARTHWORK, is_priced, pipe_price, pipe_sizes, trench_of
from inptools.planning.scheme.costing.prices import PriceBook, column_of, source_of, warn_of_defaults
from inptools.planning.scheme.costing.quantities import entries
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working

FORM = COST

_RATES = ("indirect", "profit", "tax")
_SUMS = ("direct", "indirect", "profit", "before_tax", "tax", "rounding", "total")
_SOURCES = ("Source of the quantity", "Source of the price")
_ROUNDED = {
    "nearest": "The total is rounded to the nearest {step}.",
    "down": "The total is rounded down to a multiple of {step}.",
    "up": "The total is rounded up to a multiple of {step}.",
}


def pipe_catalogue(inputs: Inputs) -> pd.DataFrame | None:
    """The priced sizes for `inptools.size`, at what the bill would charge for a metre with its laying and trench."""
    book, rows = PriceBook(inputs, Working("cost")), []
    for size in pipe_sizes(book):
        if not is_priced(size, book):
            continue
        pipe, trench = pipe_price(size, book), trench_of(size, 1, inputs)
        cost = float(pipe.value) if pipe else math.nan
        for part, item in EARTHWORK.items():
            if trench and (volume := getattr(trench, part)) and (price := book.find(item, "m3")):
                cost += volume * float(price.figure.value)
        rows.append((size.name, size.row["material"].value, size.bore, size.rating, cost))
    raise_errors(list(dict.fromkeys(book.problems)))
    columns = ["Name", "Material", "Inside diameter (mm)", "Rating (bar)", "Cost (per m)"]
    return pd.DataFrame(rows, columns=columns) if rows else None


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    if not any(inputs.tables[table.name] for table in FORM.tables):
        raise Skipped("no prices are given")
    work, settings = Working("cost"), inputs.settings
    book = PriceBook(inputs, work)
    network = done["network"].handed.get("network") if "network" in done else None
    billed = entries(book, done)
    raise_errors(list(dict.fromkeys(book.problems)))
    if not billed:
        message = "there are prices, but nothing to cost. Give a network, a tank or other works."
        raise input_error("missing-value", message, inputs.places["other_works"])
    if network is None:
        message = "there is no network, so the estimate has no pipes but those among the other works."
        work.diagnostics.append(inputs.places["pipe_prices"].warning("no-effect", message))
    warn_of_defaults(work, inputs, [f"{name}_share" for name in _RATES])
    book.show_build_ups()

    sections = list(dict.fromkeys(entry.section for entry in billed))
    priced = [(entry, entry.price) for entry in sorted(billed, key=lambda e: sections.index(e.section)) if entry.price]
    estimate = estimate_cost(
        {str(number): entry.quantity.value for number, (entry, _) in enumerate(priced)},
        {str(number): price.value for number, (_, price) in enumerate(priced)},
        **{name: settings[f"{name}_share"].value for name in _RATES},
        places=book.places,
        round_to=settings["round_to"].value or None,
        rounding=settings["round_direction"].value,
    )
    amounts = list(estimate.amounts.values())
    bill = pd.DataFrame(
        [
            (e.section, e.item, exact(e.quantity.value), e.unit, p.value, amount, source_of(e.quantity), source_of(p))
            for (e, p), amount in zip(priced, amounts, strict=True)
        ],
        columns=["Section of the bill", "Item", "Quantity of work", "Unit", "Unit price", "Amount", *_SOURCES],
    )
    entry, price = priced[0]
    work.say("Each amount is rounded to {places} decimal places before it is added.", places=book.places)
    work.line(entry.item, "A", "{q} × {p}", amounts[0], book.currency, q=entry.quantity, p=price)
    units = dict.fromkeys(("Unit price", "Amount"), book.currency)
    work.parts.append(Listing("Bill of quantities", bill, units, {"Amount": "quantity × unit price, rounded"}))

    column = column_of("Bill of quantities", "Amount")
    subtotals = [
        work.line(
            name, f"S{number}", "the sum of its amounts in the bill", added(rows["Amount"]), book.currency, table=column
        )
        for number, name in enumerate(sections, 1)
        for rows in [bill[bill["Section of the bill"] == name]]
    ]
    before_tax, total = _add_up(book, subtotals, estimate)
    by_section = pd.DataFrame({"Direct cost": [float(each.value) for each in subtotals]}, index=sections)
    labels = ("Section of the bill", "Direct cost", book.currency)
    work.parts.append(Chart("Direct cost by section", by_section, *labels, styles={"Direct cost": "bars"}))
    text = "The scheme costs {currency} {total}, with tax."
    work.say(text, headline=True, currency=book.currency, total=total.value)

    work.handed = {"total": total, "before_tax": before_tax, "currency": book.currency}
    keys = ("section", "item", "quantity", "unit", "unit_price", "amount")
    work.record = {
        "currency": book.currency,
        # As text, since a JSON number is read as a float.
        **{name: f"{getattr(estimate, name):f}" for name in _SUMS},
        "items": [
            {key: cell if isinstance(cell, str) else f"{cell:f}" for key, cell in zip(keys, row, strict=False)}
            for row in bill.itertuples(index=False)
        ],
    }
    return work


def _add_up(book: PriceBook, subtotals: list[Figure], estimate: Estimate) -> tuple[Figure, Figure]:
    """Work from the sections to the total, and give the cost before tax and the total."""
    line, money, settings = book.work.line, book.currency, book.inputs.settings
    overhead, margin, levy = (settings[f"{name}_share"] for name in _RATES)
    terms = {f"S{number}": each for number, each in enumerate(subtotals, 1)}
    direct = line("Direct cost", "Cd", " + ".join(f"{{{name}}}" for name in terms), estimate.direct, money, **terms)
    indirect = line("Indirect cost", "Ci", "{a} × {Cd}", estimate.indirect, money, a=overhead, Cd=direct)
    profit = line("Profit", "Cp", "{b} × ({Cd} + {Ci})", estimate.profit, money, b=margin, Cd=direct, Ci=indirect)
    parts = {"Cd": direct, "Ci": indirect, "Cp": profit}
    before_tax = line("Cost before tax", "C0", "{Cd} + {Ci} + {Cp}", estimate.before_tax, money, **parts)
    tax = line("Tax", "T", "{t} × {C0}", estimate.tax, money, t=levy, C0=before_tax)
    last = {"C0": before_tax, "T": tax}
    if step := settings["round_to"].value:
        book.work.say(_ROUNDED[settings["round_direction"].value], step=step)
        formula = "the rounded total less the unrounded one"
        last["R"] = line("Rounding", "R", formula, estimate.rounding, money, **last, m=settings["round_to"])
    total = line("Total cost", "C", " + ".join(f"{{{name}}}" for name in last), estimate.total, money, **last)
    figures = [*subtotals, direct, indirect, profit, *last.values(), total]
    summary = pd.DataFrame(
        [(each.title, each.value, each.line) for each in figures], columns=["Item", "Amount", "Worked at"]
    )
    book.work.parts.append(Listing("Summary of the estimate", summary, {"Amount": money}))
    return before_tax, total
