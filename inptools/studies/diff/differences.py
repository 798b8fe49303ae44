"""`diff`: every difference between the settings, elements, demands, patterns, curves and drawings of two models."""

from __future__ import annotations

import math
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inptools.hooks import call_hook
from inptools.messages import Message, joined, tr
from inptools.model.checks import tidied
from inptools.model.checks.review import rows_where
from inptools.model.conversion import ABSOLUTE, Axes, curve_axes
from inptools.model.network import Network
from inptools.model.schema import ELEMENT_TABLES, SETTING_QUANTITY, TABLES, Kind, Table
from inptools.model.settings import GROUPS, settings_of
from inptools.model.tables import Flags, floats, texts
from inptools.model.units import Quantity, Units
from inptools.reportable import Written
from inptools.studies.diff.controls_and_rules import compare_controls, compare_rules
from inptools.studies.diff.model_pair import Change, Difference, ModelPair, take_pairs


class Compared(NamedTuple):
    """The files and units of the two models, and whether their drawings counted."""

    files: tuple[str | None, str | None]
    units: tuple[Units, Units]
    everything: bool


class Differences(pd.DataFrame):
    """The DataFrame that `diff` returns. It knows what was compared, so that it can be shown and written."""

    _metadata = ["compared"]  # noqa: RUF012
    compared: Compared

    def write(self, path: str | os.PathLike[str], lang: str = "en") -> Written:
        """Write the differences to .xlsx, .csv, .html, or .json as ``--json`` prints them. `lang` is "en" or "id"."""
        written: Written = call_hook("write_result", self, path, lang)
        return written

    def _repr_html_(self) -> str:
        return str(call_hook("result_html", self))


def diff(old: Network, new: Network, *, all: bool = False) -> pd.DataFrame:
    """List what differs between two models, in hydraulic terms.

    Format, units, layout, order and defaults that are written out are no difference.

    Parameters
    ----------
    old, new : Network
        The models, which are not changed.
    all : bool, default False
        Whether the drawing, tags and comments count too.

    Returns
    -------
    pandas.DataFrame
        A row for each difference: `change`, `kind`, `id`, `attribute`, `old`, `new` and `unit`. Values are in the units
        of `old`. It is empty if nothing differs. Its ``write(path)`` saves it as a study's result is saved.

    Raises
    ------
    TypeError
        If either is not a `Network`.
    """
    for network in (old, new):
        if not isinstance(network, Network):
            raise TypeError(f"diff takes two Networks, not a {type(network).__name__}. Open a file with inptools.read.")
    pair = ModelPair(tidied(old), tidied(new), all)
    _compare_series(pair)
    series, pair.found = pair.found, []
    _compare_settings(pair)
    _compare_elements(pair)
    _compare_demands(pair)
    pair.found += series
    compare_controls(pair)
    compare_rules(pair)
    if all:
        _compare_drawing(pair)
    table = Differences(pair.found, columns=Difference._fields, dtype=object)
    table.compared = Compared((old.origin.file, new.origin.file), (old.units, new.units), all)
    return table


# Options that count only while another has a certain value.
_ONLY_WITH = {
    "minimum_pressure": ("demand_model", "PDA"),
    "required_pressure": ("demand_model", "PDA"),
    "pressure_exponent": ("demand_model", "PDA"),
    "extra_trials": ("unbalanced", "CONTINUE"),
    "chemical_name": ("quality", "CHEMICAL"),
    "chemical_units": ("quality", "CHEMICAL"),
    "trace_node": ("quality", "TRACE"),
}
_UNITS = ("flow_units", "pressure_units")


def _compare_settings(pair: ModelPair) -> None:
    for group in GROUPS:
        for name, setting in settings_of(group).items():
            if name in _UNITS or (group == "options" and not _counts(pair, name)):
                continue
            typed = (getattr(getattr(network, group), name) for network in (pair.old, pair.new))
            old, new = (_setting_in_force(network, group, name) for network in (pair.old, pair.new))
            if not pair.same(*typed) and not pair.same(old, new, setting.quantity):
                unit = "s" if group == "times" and not setting.choices else pair.unit(setting.quantity)
                pair.record("changed", group, "", name, old, new, unit)


def _counts(pair: ModelPair, option: str) -> bool:
    if option == "pattern":
        tables = pair.old.all_demands(), pair.new.all_demands()
        return all(((table["pattern"] == "") & (table["demand"] != 0)).any() for table in tables)
    if option not in _ONLY_WITH:
        return True
    switch, value = _ONLY_WITH[option]
    return value in (getattr(pair.old.options, switch), getattr(pair.new.options, switch))


def _setting_in_force(network: Network, group: str, name: str) -> Any:
    value = getattr(getattr(network, group), name)
    if group == "times" and (not value or name == "start_clock"):
        return getattr(network.times.effective(), name)
    if (group, name) == ("options", "pattern"):
        return _default_pattern(network)
    if name in ABSOLUTE and value <= ABSOLUTE[name][0]:
        return float(f"{value / network.units.scale('length') ** 2 / ABSOLUTE[name][1]:.6g}")
    return value.lower() if name.startswith("chemical_") else value


_COSMETIC = frozenset({"x", "y", "tag", "comment", "zone", "material", "rating", "min_pressure", "max_pressure"})
_DEMAND = frozenset({"demand", "pattern", "category"})
_ENDS = ("from_node", "to_node")


def _compare_elements(pair: ModelPair) -> None:
    for name in ELEMENT_TABLES:
        table, old, new = TABLES[name], pair.old.table(name), pair.new.table(name)
        kept = old.index.isin(new.index)
        _list(pair, "removed", table, old[~kept])
        _list(pair, "added", table, new[~new.index.isin(old.index)])
        if kept.any():
            _compare_rows(pair, table, old[kept], new.loc[old.index[kept]])


def _list(pair: ModelPair, change: Change, table: Table, rows: pd.DataFrame) -> None:
    ends: Sequence[str] = _ends(rows) if table.kind == "link" else [""] * len(rows)
    for id, text in zip(texts(rows.index), ends, strict=True):
        pair.record(change, table.noun, id, "", *((None, text) if change == "added" else (text, None)))


def _ends(links: pd.DataFrame) -> list[Message]:
    return [
        tr("{start} to {end}", start=start, end=end)
        for start, end in zip(*(texts(links[side]) for side in _ENDS), strict=True)
    ]


def _compare_rows(pair: ModelPair, table: Table, old: pd.DataFrame, new: pd.DataFrame) -> None:
    ids, turned = texts(old.index), np.zeros(len(old), dtype=bool)
    if table.kind == "link":
        start, end, new_start, new_end = (_array(frame[side]) for frame in (old, new) for side in _ENDS)
        turned = (start == new_end) & (end == new_start) & (start != end)
        for row, before, after in zip(rows_where(turned), _ends(old[turned]), _ends(new[turned]), strict=True):
            pair.record("reversed", table.noun, ids[row], "", before, after)
    for name, attribute in table.columns.items():
        if (name in _COSMETIC and not pair.everything) or (table.name == "junctions" and name in _DEMAND):
            continue
        values = _array(old[name]), _array(new[name])
        for quantity, rows in _by_quantity(old, name, attribute.quantity):
            changed = rows & _differ(pair, *values, quantity) & ~(turned & (name in _ENDS))
            if changed.any():
                in_force = _in_force(pair.old, table, old, name), _in_force(pair.new, table, new, name)
                changed &= _differ(pair, *in_force, quantity)
            unit = _unit(pair, quantity)
            for row in rows_where(changed):
                retyped = name == "setting" and old["type"].iloc[row] != new["type"].iloc[row]
                pair.record(
                    "changed", table.noun, ids[row], name, values[0][row], values[1][row], "" if retyped else unit
                )


def _array(column: pd.Series[Any]) -> NDArray[Any]:
    return np.asarray(column.array)


def _by_quantity(frame: pd.DataFrame, name: str, quantity: Quantity | None) -> list[tuple[Quantity | None, Flags]]:
    if name != "setting":
        return [(quantity, np.ones(len(frame), dtype=bool))]
    of_row = [SETTING_QUANTITY.get(kind) for kind in texts(frame["type"])]
    return [(each, np.array([own == each for own in of_row])) for each in dict.fromkeys(of_row)]


def _differ(pair: ModelPair, old: NDArray[Any], new: NDArray[Any], quantity: Quantity | None) -> Flags:
    return pair.differ(old, new, quantity) if old.dtype.kind == "f" else np.asarray(old != new, dtype=bool)


def _unit(pair: ModelPair, quantity: Quantity | None) -> str:
    if quantity != "roughness" or pair.old.units.headloss == pair.new.units.headloss:
        return pair.unit(quantity)
    old, new = (joined([units.headloss, units.label(quantity)]) for units in (pair.old.units, pair.new.units))
    return tr("{old}, then {new}", old=old, new=new)


def _in_force(network: Network, table: Table, frame: pd.DataFrame, name: str) -> NDArray[Any]:
    """A column with its blanks as a run fills them, and with nothing where a run does not read it."""
    values, reactions = _array(frame[name]), network.reactions
    inherited = {"bulk": reactions.bulk, "price": network.energy.price}
    if not reactions.roughness_correlation:
        inherited["wall"] = reactions.wall
    if name in inherited:
        return np.where(np.isnan(values), inherited[name], values)
    if name == "price_pattern":
        return np.where(values == "", network.energy.pattern, values)
    if table.name == "pumps" and name in ("speed", "status"):
        # Whatever starts a pump sets its speed too.
        off = (_array(frame["status"]) == "CLOSED") | (floats(frame["speed"]) == 0)
        return np.where(off, 0.0 if name == "speed" else "CLOSED", values)
    if name == "source_type":
        return np.where(floats(frame["source_strength"]) == 0, "", values)
    if name == "mixing_fraction":
        return np.where(_array(frame["mixing"]) == "2COMP", values, math.nan)
    if table.name == "tanks" and name in ("diameter", "min_volume"):
        if name == "min_volume":
            # 0 means that of a cylinder, which EPANET writes out beside sizes of four decimals.
            area = math.pi / 4 * floats(frame["diameter"]) ** 2
            values = np.where(np.isclose(values, area * floats(frame["min_level"]), 1e-4, 2e-4 * (area + 1)), 0, values)
        return np.where(_array(frame["volume_curve"]) == "", values, math.nan)
    return values


class _Demand(NamedTuple):
    demand: float
    pattern: str
    category: str
    # The pattern that it follows, be that its own or the default one.
    follows: str


def _default_pattern(network: Network) -> str:
    return network.options.pattern if network.options.pattern in network.patterns else ""


def _compare_demands(pair: ModelPair) -> None:
    ids = pair.old.junctions.index.intersection(pair.new.junctions.index, sort=False)
    old, new = pair.old.junctions.loc[ids], pair.new.junctions.loc[ids]
    needs_matching = ((old["pattern"] != new["pattern"]) | (old["category"] != new["category"])).to_numpy(copy=True)
    for network in (pair.old, pair.new):
        needs_matching |= ids.isin(network.extra_demands["junction"])
    names, categories, unit = texts(ids), texts(old["category"]), pair.unit("flow")
    # Most junctions have one demand, of which only the size can differ.
    sizes = floats(old["demand"]), floats(new["demand"])
    for row in rows_where(pair.differ(*sizes, "flow") & ~needs_matching):
        attribute = _named("demand", categories[row])
        pair.record("changed", "junction", names[row], attribute, sizes[0][row], sizes[1][row], unit)
    wanted = [names[row] for row in rows_where(needs_matching)]
    before, after = _demands(pair.old, wanted), _demands(pair.new, wanted)
    for id in wanted:
        if before[id] != after[id]:
            _compare_junction(pair, id, before[id], after[id])


def _demands(network: Network, junctions: list[str]) -> dict[str, list[_Demand]]:
    found: dict[str, list[_Demand]] = {id: [] for id in junctions}
    table, default = network.all_demands(), _default_pattern(network)
    columns = (table[name].tolist() for name in ("junction", "demand", "pattern", "category"))
    for id, demand, pattern, category in zip(*columns, strict=True):
        if id in found:
            found[id].append(_Demand(demand, pattern, category, pattern or default))
    return found


def _compare_junction(pair: ModelPair, id: str, old: list[_Demand], new: list[_Demand]) -> None:
    def same_pattern(one: _Demand, other: _Demand) -> bool:
        return one.pattern == other.pattern or one.follows == other.follows

    def same_draw(one: _Demand, other: _Demand) -> bool:
        return same_pattern(one, other) and pair.same(one.demand, other.demand, "flow")

    # From the surest sign that two rows are one demand to the weakest.
    signs: list[Callable[[_Demand, _Demand], bool]] = [
        lambda one, other: one.category == other.category and same_draw(one, other),
        lambda one, other: one.category == other.category != "",
        same_draw,
        lambda one, other: one.category == other.category and same_pattern(one, other),
        lambda one, other: one.category == other.category or only_one,
    ]
    only_one, unit = len(old) == len(new) == 1, pair.unit("flow")
    for sign in signs:
        for one, other in take_pairs(old, new, sign):
            if not pair.same(one.demand, other.demand, "flow"):
                pair.record("changed", "junction", id, _named("demand", one.category), one.demand, other.demand, unit)
            if not same_pattern(one, other) and (one.demand or other.demand or pair.everything):
                pair.record("changed", "junction", id, _named("pattern", one.category), one.follows, other.follows)
            if pair.everything and one.category != other.category:
                pair.record("changed", "junction", id, "category", one.category, other.category)
    for one in old:
        if one.demand:
            pair.record("removed", "junction", id, _named("demand", one.category), one.demand, None, unit)
    for other in new:
        if other.demand:
            pair.record("added", "junction", id, _named("demand", other.category), None, other.demand, unit)


def _named(attribute: str, category: str) -> str:
    return f"{attribute} ({category})" if category else attribute


def _compare_series(pair: ModelPair) -> None:
    """Comes before elements are compared, because it makes them use the first model's names."""
    axes = curve_axes(pair.new) | curve_axes(pair.old)
    _follow_names(pair, "pattern", {})
    _follow_names(pair, "curve", axes)
    for kind in ("pattern", "curve"):
        old, new = getattr(pair.old, f"{kind}s"), getattr(pair.new, f"{kind}s")
        for id in old | new:
            if id not in old or id not in new:
                pair.record("added" if id in new else "removed", kind, id, "", old.get(id), new.get(id))
            elif len(old[id]) != len(new[id]):
                pair.record("changed", kind, id, "points" if kind == "curve" else "multipliers", old[id], new[id])
            else:
                for attribute, before, after, quantity in _changes(pair, old[id], new[id], axes.get(id)):
                    pair.record("changed", kind, id, attribute, before, after, pair.unit(quantity))


def _changes(
    pair: ModelPair, old: list[Any], new: list[Any], axes: Axes | None
) -> list[tuple[str, float, float, Quantity | None]]:
    """The values that differ between two patterns, or two curves, of one length."""
    if old == new:
        return []
    before, after = np.array(old), np.array(new)
    if before.ndim == 1:
        changed = rows_where(pair.differ(before, after, None))
        return [(tr("multiplier {number}", number=n + 1), old[n], new[n], None) for n in changed]
    return [
        (tr("{axis} of point {number}", axis="xy"[axis], number=n + 1), old[n][axis], new[n][axis], quantity)
        for axis, quantity in enumerate(axes or (None, None))
        for n in rows_where(pair.differ(before[:, axis], after[:, axis], quantity))
    ]


def _follow_names(pair: ModelPair, kind: Kind, axes: dict[str, Axes]) -> None:
    """Give its first name back to what only has a new one, or is a copy that a change of units called for."""
    old, new = getattr(pair.old, f"{kind}s"), getattr(pair.new, f"{kind}s")
    if new.keys() <= old.keys():
        return
    columns = [(name, a.name) for name, table in TABLES.items() for a in table.attributes if a.refers_to == kind]
    swaps = {(pair.old.options.pattern, pair.new.options.pattern): None} if kind == "pattern" else {}
    for name, column in columns:
        if name in ELEMENT_TABLES:
            before = pair.old.table(name)[column]
            after = pair.new.table(name)[column].reindex(before.index, fill_value="")
            swaps |= dict.fromkeys(zip(texts(before), texts(after), strict=True))
    names: dict[str, str] = {}
    for first, second in swaps:
        fresh = first in old and second in new and second not in old and len(old[first]) == len(new[second])
        if not fresh or _changes(pair, old[first], new[second], axes.get(second)):
            continue
        if pair.everything and first not in new:
            pair.record("renamed", kind, first, "", first, second)
        names[second] = first
        new.setdefault(first, new.pop(second))
    for name, column in columns:
        frame = pair.new.table(name)
        frame[column] = frame[column].map(lambda id: names.get(id, id))
    for settings in (pair.new.options, pair.new.energy) if kind == "pattern" else ():
        settings.pattern = names.get(settings.pattern, settings.pattern)


def _compare_design(pair: ModelPair) -> None:
    old, new = pair.old.design, pair.new.design
    for rule in dict.fromkeys([*old.limits, *new.limits]):
        if old.limits.get(rule) != new.limits.get(rule):
            pair.record("changed", "design", "", rule, old.limits.get(rule, ""), new.limits.get(rule, ""))
    if old.all_junctions != new.all_junctions:
        pair.record("changed", "design", "", "all_junctions", old.all_junctions, new.all_junctions)
    if old.prices != new.prices:
        lists = ("; ".join(f"{size.diameter:g} mm: {size.price:.10g}" for size in one.prices) for one in (old, new))
        pair.record("changed", "design", "", "prices", *lists)


def _compare_drawing(pair: ModelPair) -> None:
    if pair.old.title.split() != pair.new.title.split():
        pair.record("changed", "title", "", "", pair.old.title, pair.new.title)
    if pair.old.crs != pair.new.crs:
        pair.record("changed", "crs", "", "", pair.old.crs, pair.new.crs)
    _compare_design(pair)
    turned = {found.id for found in pair.found if found.change == "reversed"}
    before, after = _bends(pair.old), _bends(pair.new)
    in_both = set(pair.old.link_ids) & set(pair.new.link_ids)
    for id in before | after:
        if id in in_both and before[id] != after[id][:: -1 if id in turned else 1]:
            pair.record("changed", "vertices", id, "", before[id], after[id])
    for kind in ("label", "report", "backdrop"):
        old, new = _rows(pair.old, kind), _rows(pair.new, kind)
        for text in (old - new).elements():
            pair.record("removed", kind, "", "", text, None)
        for text in (new - old).elements():
            pair.record("added", kind, "", "", None, text)


def _bends(network: Network) -> dict[str, list[tuple[float, float]]]:
    bends = defaultdict(list)
    for id, x, y in network.vertices.itertuples(index=False):
        bends[id].append((x, y))
    return bends


def _rows(network: Network, kind: str) -> Counter[str]:
    if kind == "label":
        rows = network.labels.itertuples(index=False)
        return Counter(f'{x:.12g} {y:.12g} "{text}" {anchor}'.strip() for x, y, text, anchor in rows)
    return Counter(" ".join(words).upper() for words in getattr(network, kind))
