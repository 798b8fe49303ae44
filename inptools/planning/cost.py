"""The cost estimate (rencana anggaran biaya, RAB), in exact decimals and in any currency."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from inptools import data
from inptools.diagnostics import NOWHERE, input_error, raise_errors
from inptools.planning.money import Number, added, exact, less, rounded, times, to_multiple

DEFAULTS = data.load("costing")["defaults"]


class Trench(NamedTuple):
    """Width and depth in m, and volumes in m3."""

    width: float
    depth: float
    excavation: float
    bedding: float
    backfill: float


@dataclass(frozen=True)
class Estimate:
    """`amounts` add up to `direct`, and that with `indirect`, `profit`, `tax` and `rounding` to `total`."""

    amounts: dict[str, Decimal]
    direct: Decimal
    indirect: Decimal
    profit: Decimal
    before_tax: Decimal
    tax: Decimal
    rounding: Decimal
    total: Decimal


def trench_volumes(
    length: float,
    outside_diameter: float,
    *,
    cover: float = DEFAULTS["cover"]["value"],
    clearance: float = DEFAULTS["clearance"]["value"],
    bedding: float = DEFAULTS["bedding"]["value"],
) -> Trench:
    """A trench with upright sides. The diameter D is in mm, and all else in m.

    Width = D + 2 clearance, and depth = cover + D + bedding. Backfill is what the bedding and the pipe leave.

    >>> round(trench_volumes(100, 200, cover=0.7).excavation, 2)
    50.0
    """
    given = {"length": length, "diameter": outside_diameter, "cover": cover, "clearance": clearance, "bedding": bedding}
    length, millimetres, cover, clearance, bedding = (float(exact(v, f"the {name}")) for name, v in given.items())
    diameter = millimetres / 1000
    width, depth = diameter + 2 * clearance, cover + diameter + bedding
    dug, sand = length * width * depth, length * width * bedding
    return Trench(width, depth, dug, sand, dug - sand - length * math.pi / 4 * diameter**2)


def unit_price(coefficients: Mapping[str, Number], prices: Mapping[str, Number | None], *, places: int = 2) -> Decimal:
    """The price of one unit of work (harga satuan pekerjaan): Σ coefficient × price, each product rounded.

    A coefficient is how much of a material, of labour or of equipment one unit takes.

    >>> unit_price({"labourer": 0.75, "foreman": 0.025}, {"labourer": 100_000, "foreman": 150_000})
    Decimal('78750.00')
    """
    if not coefficients:
        raise input_error("missing-value", "a unit price needs at least one material, labour or equipment.")
    return added(amounts(coefficients, prices, places).values())


def estimate_cost(
    quantities: Mapping[str, Number],
    prices: Mapping[str, Number | None],
    *,
    indirect: Number = DEFAULTS["indirect"]["value"],
    profit: Number = DEFAULTS["profit"]["value"],
    tax: Number = DEFAULTS["tax"]["value"],
    places: int = 2,
    round_to: Number | None = None,
    rounding: str = "nearest",
) -> Estimate:
    """Direct cost = Σ quantity × price. Indirect cost is a fraction of that, profit of both, and tax of all three.

    Each amount is rounded to `places` before it is added, so the printed bill adds up. The total goes "down", "up"
    or to the "nearest" multiple of `round_to`. Raises `InputError` that names every item with no price.

    >>> estimate_cost({"pipe": 120.5}, {"pipe": "8.40"}, indirect=0.12, profit=0.10, tax=0.11).total
    Decimal('1384.20')
    """
    each = amounts(quantities, prices, places)
    direct = rounded(added(each.values()), places)
    overhead = rounded(times(direct, _share(indirect, "the indirect cost")), places)
    margin = rounded(times(added([direct, overhead]), _share(profit, "the profit")), places)
    before_tax = added([direct, overhead, margin])
    levied = rounded(times(before_tax, _share(tax, "the tax")), places)
    total = gross = added([before_tax, levied])
    if round_to is not None:
        total = to_multiple(gross, exact(round_to, "the multiple to round to"), rounding)
    return Estimate(each, direct, overhead, margin, before_tax, levied, less(total, gross), total)


def amounts(quantities: Mapping[str, Number], prices: Mapping[str, Number | None], places: int) -> dict[str, Decimal]:
    """Quantity × price for each item, rounded."""
    # items() also serves a pandas Series.
    wanted = dict(quantities.items())
    lacking = [item for item in wanted if str(prices.get(item)).strip().lower() in ("none", "nan", "<na>", "")]
    raise_errors([NOWHERE.error("missing-price", f'"{item}" has no price.') for item in lacking])
    return {
        item: rounded(
            times(exact(quantity, f'the quantity of "{item}"'), exact(prices[item], f'the price of "{item}"')), places
        )
        for item, quantity in wanted.items()
    }


def _share(value: Number, what: str) -> Decimal:
    if (share := exact(value, what)) > 1:
        raise input_error(
            "out-of-range", f"{what} is {value}, which is over 100 %. Give a fraction, such as 0.1 for 10 %."
        )
    return share
