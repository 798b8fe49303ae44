"""Works each filled sheet of the source, and takes the dependable flow from one of them."""

from __future__ import annotations

import pandas as pd

from inptools.diagnostics import NOWHERE, input_error
from inptools.planning.runoff import Period
from inptools.planning.scheme.forms import Figure, Inputs
from inptools.planning.scheme.steps.source.cells import by_period, place_of
from inptools.planning.scheme.steps.source.climate import evapotranspiration
from inptools.planning.scheme.steps.source.form import BASES, GAUGINGS, KNOWN, RAIN, RECORD
from inptools.planning.scheme.steps.source.gaugings import gauged_flow
from inptools.planning.scheme.steps.source.rain import modelled_flows
from inptools.planning.scheme.steps.source.ranking import Yield, ranked_yield
from inptools.planning.scheme.working import Chart, Listing, Skipped, Working


def run(inputs: Inputs, done: dict[str, Working]) -> Working:
    settings, tables, work = inputs.settings, inputs.tables, Working("source")
    basis = _basis(inputs)
    gauged = gauged_flow(inputs, work) if tables["gaugings"] else None
    pet = evapotranspiration(inputs, work) if tables["climate"] else {}
    series = {RAIN: modelled_flows(inputs, pet, work)} if tables["rain"] else {}
    if tables["flow_record"]:
        series[RECORD] = {key: row["flow"].value for key, row in by_period(tables["flow_record"], "flow").items()}
    compared = len(series) == 2 and _compare(series[RAIN], series[RECORD], work)

    work.say("The dependable flow is taken from the {basis}.", basis=basis)
    if basis in series:
        sheet = inputs.places.get("rain" if basis == RAIN else "flow_record", NOWHERE)
        found = ranked_yield(series[basis], settings["dependable_probability"], sheet, work)
    else:
        steady = gauged if gauged and basis == GAUGINGS else settings["source_flow"]
        found = Yield(steady, pd.Series(float(steady.value), index=pd.RangeIndex(1, 13, name="month")))
    _weigh_evidence(basis, found.lowest, gauged, inputs, work)
    if basis == RAIN and not gauged and not compared:
        message = "no measured flow checks the Mock balance. Gauge the source in the dry season."
        work.diagnostics.append(inputs.places.get("rain", NOWHERE).note("not-checked", message))

    left = settings["reserved_flow"]
    usable = max(0.0, found.lowest.value - left.value)
    dependable = work.line("Flow available", "Qs", "max(0, {Qd} − {Qo})", usable, "L/s", Qd=found.lowest, Qo=left)
    by_month = (found.by_month - left.value).clip(lower=0)
    if found.whole_year:
        work.say(
            "In its driest period the source can give {flow}, with a probability of {probability} %.",
            headline=True,
            flow=dependable,
            probability=f"{100 * settings['dependable_probability'].value:g}",
        )
    else:
        work.say("The source is taken to give {flow} all year.", headline=True, flow=dependable)
    work.handed = {"dependable": dependable, "by_month": by_month}
    work.record |= {
        "basis": basis,
        "dependable": usable,
        "by_month": {str(month): float(flow) for month, flow in by_month.items()},
        "reserved": left.value,
        "probability": settings["dependable_probability"].value if found.whole_year else None,
        "over_the_year": found.whole_year.value if found.whole_year else None,
        "gauged": gauged.value if gauged else None,
        "units": {"flow": "L/s", "depth": "mm", "evapotranspiration": "mm/day"},
    }
    return work


def _basis(inputs: Inputs) -> str:
    tables, chosen = inputs.tables, inputs.settings["source_basis"]
    known = inputs.settings["source_flow"].value is not None
    present = {KNOWN: known, RECORD: tables["flow_record"], RAIN: tables["rain"], GAUGINGS: tables["gaugings"]}
    filled = [basis for basis in BASES if present[basis]]
    if chosen.value and chosen.value not in filled:
        message = f"the dependable flow is to come from the {chosen.value}, but nothing is filled in there."
        raise input_error("missing-value", message, place_of(chosen))
    if filled:
        return str(chosen.value or filled[0])
    if _began_catchment(inputs):
        message = "the climate or the catchment is filled in, but the rain record is empty. Fill it, or clear them."
        raise input_error("missing-value", message, inputs.places.get("rain", NOWHERE))
    raise Skipped("There is no known flow, flow record, rain record or gauging.")


def _began_catchment(inputs: Inputs) -> bool:
    return bool(inputs.tables["climate"] or inputs.tables["rain_days"] or "catchment_area" in inputs.given)


def _weigh_evidence(basis: str, lowest: Figure, gauged: Figure | None, inputs: Inputs, work: Working) -> None:
    sheet = inputs.places.get("gaugings", NOWHERE)
    if basis == GAUGINGS:
        message = "a few gaugings give no probability. Unless they are from the end of a dry season, expect less water."
        work.diagnostics.append(sheet.warning("short-record", message))
    elif gauged and gauged.value < lowest.value:
        message = (
            f"only {gauged.value:,.2f} L/s was gauged, which is less than the dependable flow of "
            f"{lowest.value:,.2f} L/s. Check both before relying on this source."
        )
        work.diagnostics.append(sheet.warning("conflicting-values", message))
        work.standing = "findings"
    if not inputs.tables["rain"] and _began_catchment(inputs):
        message = "the rain record is empty, so the climate and the catchment do not bear on the dependable flow."
        work.diagnostics.append(inputs.places.get("rain", NOWHERE).warning("no-effect", message))


def _compare(modelled: dict[Period, float], measured: dict[Period, float], work: Working) -> bool:
    """Show both flows for the periods that the records share, by which to calibrate the catchment."""
    shared = [period for period in modelled if period in measured]
    if shared:
        title = "Modelled and measured flow"
        flows = pd.DataFrame([(modelled[p], measured[p]) for p in shared], columns=["Modelled flow", "Measured flow"])
        named = flows.set_axis(pd.Index(map(str, shared), name="Period"))
        work.parts.append(Listing(title, named, dict.fromkeys(flows.columns, "L/s")))
        timed = flows.set_axis([p.year + (p.month - 1) / 12 + (p.half == 2) / 24 for p in shared])
        work.parts.append(Chart(title, timed, "Year", "Flow", "L/s", {"Measured flow": "points"}))
    return bool(shared)
