"""Putting the sheets together, with the verdicts that head them."""

from __future__ import annotations

from pathlib import Path

from inptools.diagnostics import Diagnostic, Place, input_error
from inptools.hardycross.textbook.problem import Problem
from inptools.hardycross.textbook.working import HardyCross, LoopIteration, NodeIteration, Trace
from inptools.model.clock import format_hours
from inptools.reports.working_workbook.formulas import Formula, formula, largest_size, total, unless_error, where
from inptools.reports.working_workbook.inputs import INPUT_COLUMNS, Inputs
from inptools.reports.working_workbook.loop_sheet import LoopSheet
from inptools.reports.working_workbook.node_sheet import NodeSheet
from inptools.reports.working_workbook.pages import Page, write_pages
from inptools.reports.working_workbook.results import RESULT_COLUMNS, Results, add_values
from inptools.reports.working_workbook.wording import Words
from inptools.tabular.files import PathLike
from inptools.tabular.workbook import ROWS_A_SHEET

# Past this many rows of formulas, a spreadsheet is slow to open and to recalculate.
MOST_ROWS = 30_000
# Each ΔQ of each iteration inverts a matrix of this order.
MOST_SIMULTANEOUS_LOOPS = 40
# As many again as were needed, but at least these.
LEAST_SPARE = {"loop": 15, "node": 15, "simultaneous": 5}
# Excel's limit, in characters.
_LONGEST_FORMULA = 8192


class _NoFormulasError(Exception):
    """Its argument is the key of the words that say why."""


def write_working(working: HardyCross, path: PathLike, language: str = "en") -> list[Diagnostic]:
    """Write the workbook. Where formulas cannot carry the working, it has the answer alone, and a warning says so."""
    place, words = Place(str(path)), Words(language.lower(), working.units)
    if Path(path).suffix.lower() != ".xlsx":
        raise input_error("unknown-format", "the working is a workbook, so the output's name must end in .xlsx.", place)
    try:
        if working.problem is None or working.trace is None:
            raise _NoFormulasError("by_engine")
        pages, warnings = _live_pages(working, working.problem, working.trace, words), []
    except _NoFormulasError as reason:
        limits = {"rows": MOST_ROWS, "loops": MOST_SIMULTANEOUS_LOOPS}
        why, english = (say(reason.args[0], **limits) for say in (words, Words("en", working.units)))
        pages = [_values_page(working, words, why)]
        warnings = [place.warning("no-live-formulas", f"the workbook has the answer, but no formulas. {english}")]
    if pages[0].row > ROWS_A_SHEET:
        raise input_error("too-many-rows", "the answer has more rows than Excel takes. Use --json.", place)
    write_pages(path, pages)
    return warnings


def _titled(page: Page, key: str, working: HardyCross, words: Words) -> Page:
    page.line(
        words("title", sheet=words(key), method=words(working.method + "_method"), time=format_hours(working.time)),
        "title",
    )
    return page


def _values_page(working: HardyCross, words: Words, why: str) -> Page:
    page = _titled(Page(words("results_sheet"), RESULT_COLUMNS), "results_sheet", working, words)
    good = words("solved", count=working.iterations)
    page.verdict(page.take(), formula(good if working.converged else words("unsolved")), good)
    page.prose(f"{words('values_only')} {why}")
    add_values(page, working, words)
    return page


def _live_pages(working: HardyCross, problem: Problem, trace: Trace, words: Words) -> list[Page]:
    _require_formulas(working, problem, trace)
    by_node, first = working.method == "node", trace.history[0] if trace.history else None
    front = _titled(Page(words("input_sheet"), INPUT_COLUMNS, anchored=True), "input_sheet", working, words)
    verdict_row, continuity_row = front.take(), front.take(not by_node)
    front.prose(words("help_node" if by_node else "help_loop"))
    front.prose(words("help_states"))
    front.take()
    start_flow = None if by_node else first.flow if isinstance(first, LoopIteration) else trace.flow
    start_head = None if not by_node else first.head if isinstance(first, NodeIteration) else trace.head
    inputs = Inputs(front, problem, words, start_flow, start_head)
    tolerance = inputs.setting("tolerance", trace.tolerance)
    inputs.add_network()

    sheet = NodeSheet(inputs, trace) if by_node else LoopSheet(inputs, trace, together=working.method == "simultaneous")
    measures = _iterate(sheet, working, words)

    page = _titled(Page(words("results_sheet"), RESULT_COLUMNS), "results_sheet", working, words)
    result_row = page.take()
    if problem.cut_off.any():
        page.line(words("some_cut_off", count=problem.cut_off.sum()), "bold")
    heads = sheet.heads if isinstance(sheet, NodeSheet) else inputs.head
    results = Results(page, inputs, sheet.flows(), heads, tolerance)
    misfits = results.misfits
    last = _add_history(page, words, measures, tolerance, "imbalance_sum" if by_node else "largest_correction")

    good = words("converged" if measures else "no_loops")
    verdict = where(formula(0) < total(misfits), words("misfits"), good) if misfits else formula(good)
    if last is not None:
        verdict = where(last <= tolerance, verdict, words("not_converged"))
    if inputs.imbalances:
        balanced = largest_size(inputs.imbalances) <= tolerance * float(f"{problem.flow_scale:.15g}")
        said = unless_error(where(balanced, words("continuous"), words("discontinuous")), words("broken"))
        front.verdict(continuity_row, said, words("continuous"))
        verdict = where(balanced, verdict, words("discontinuous"))
    # An error in any cell that matters reaches a pressure.
    verdict = unless_error(where(formula(0) <= abs(total(results.pressures)), verdict, ""), words("broken"))
    front.verdict(verdict_row, page.verdict(result_row, verdict, good), good)
    pages = [front, sheet.page, page]
    if max(page.longest_formula for page in pages) > _LONGEST_FORMULA:
        raise _NoFormulasError("too_long")
    return pages


def _require_formulas(working: HardyCross, problem: Problem, trace: Trace) -> None:
    system = problem.system
    if 3 * system.links + 2 * system.nodes > MOST_ROWS:
        raise _NoFormulasError("too_large")
    if working.method == "simultaneous" and len(trace.loops) > MOST_SIMULTANEOUS_LOOPS:
        raise _NoFormulasError("too_many_loops")
    if working.method == "node" and system.are("GPV", "PBV")[problem.links].any():
        raise _NoFormulasError("no_inverse")
    if working.method == "node" and not len(problem.free):
        raise _NoFormulasError("no_junctions")


def _iterate(sheet: LoopSheet | NodeSheet, working: HardyCross, words: Words) -> list[Formula]:
    """Fill the sheet of iterations, and give the measure of each that is held against the tolerance."""
    page, system = _titled(sheet.page, "iterations_sheet", working, words), sheet.inputs.system
    if isinstance(sheet, LoopSheet) and not sheet.loops:
        page.prose(words("no_loops"))
        return []
    needed = working.iterations
    room = (MOST_ROWS - 3 * system.links - 2 * system.nodes) // sheet.rows_an_iteration
    if needed > room:
        raise _NoFormulasError("too_large")
    # A calculation that was stopped early, as a textbook's is, must end on the same numbers here.
    spare = min(max(needed, LEAST_SPARE[working.method]), room - needed) if working.converged else 0
    page.prose(words(sheet.rule))
    page.prose(words("signs_node" if isinstance(sheet, NodeSheet) else "signs_loop"))
    if isinstance(sheet, NodeSheet):
        sheet.begin()
    measures = []
    for index in range(needed + spare):
        page.take()
        page.line(words("iteration_band" if index < needed else "spare_band", number=index + 1), "band")
        measures.append(sheet.iterate(index))
    return measures


def _add_history(page: Page, words: Words, measures: list[Formula], tolerance: Formula, key: str) -> Formula | None:
    """List the iterations, and give the last one's measure."""
    if not measures:
        return None
    page.take()
    page.line(words("history"), "band")
    next_row = page.table(f"iteration {key} within", words)
    for number, measure in enumerate(measures, 1):
        (row := next_row()).put("iteration", number, "centre")
        cell = row.put(key, measure, "small")
        row.put("within", unless_error(where(cell <= tolerance, words("yes"), words("no")), words("no")), "centre")
    return cell
