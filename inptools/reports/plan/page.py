"""The report of a plan: one HTML file in which every figure leads back to an input."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup, escape

from inptools.engines.run import Run
from inptools.planning.scheme.runner import Plan
from inptools.planning.scheme.working import Chart, Line, Listing, Remark, Working
from inptools.reports import document
from inptools.reports.document import Document, Figure, Html
from inptools.reports.html.page import as_page, assumptions, blocks_html, facts, paragraph, render
from inptools.reports.views.report_sections import network_sections, report_frames, verdicts
from inptools.reports.plan import grids, summary
from inptools.reports.plan.arithmetic import is_number
from inptools.reports.plan.origins import Origins
from inptools.reports.plan.paging import sheet
from inptools.reports.plan.voice import Voice
from inptools.reports.plan.working import worked

_MOST_ROWS = 400


def plan_page(plan: Plan, origins: Origins, voice: Voice) -> str:
    words = voice.words
    sections = [Section("summary", words("Summary"), _summary(plan, origins, voice))]
    for name, working in plan.workings.items():
        heading = f"{origins.numbers[name]}. {voice.step(name)}"
        sections.append(Section(f"step_{name}", heading, Markup().join(_parts(working, origins, voice))))
        if name == "network":
            sections += _checks(plan)
    inputs = Markup().join(sheet(grid) for grid in grids.of_inputs(origins, plan.inputs.given, voice))
    sections += [
        Section("inputs", words("Inputs"), inputs),
        Section("assumptions", words("Assumptions"), blocks_html([assumptions(summary.diagnostics(plan))], words)),
        Section("record", words("Record"), facts(summary.record(plan, words))),
    ]
    style = Markup("<style>{}</style>").format(Markup((files("inptools.reports.html") / "plan.css").read_text("utf-8")))
    sections.append(Section("", "", style))
    return as_page(Document(words("Water supply plan"), "", (), sections, model=plan.file, sections_only=True), words)


def _summary(plan: Plan, origins: Origins, voice: Voice) -> Markup:
    words, rows = voice.words, {}
    for name, working in plan.workings.items():
        said = [_remark(remark, origins, voice) for remark in summary.headlines(working)]
        if working.standing != "sound":
            said.insert(0, Markup('<span class="grade error">{}</span>').format(summary.standing(working, words)))
        heading = Markup('<a href="#step_{}">{}. {}</a>').format(name, origins.numbers[name], voice.step(name))
        rows[heading] = Markup().join(map(paragraph, said or [escape(words("Done."))]))
    for name, reason in plan.skipped.items():
        rows[Markup("{}").format(voice.step(name))] = paragraph(summary.skipped(reason, voice), "aside")
    body = paragraph(summary.verdict(plan, voice), "" if plan.verdict == "sound" else "alarm")
    body += facts(dict(rows.items())).replace(Markup('class="facts"'), Markup('class="facts headlines"'), 1)
    if plan.audit or plan.validation:
        body += blocks_html([verdicts(plan.audit, plan.validation, summary.diagnostics(plan))], words)
    guide = (
        "Each formula is followed by the values put into it. In square brackets is where a value comes from: a "
        "numbered line, a table, or a cell or standard listed under Inputs. The decimal mark is a point, and a share "
        "enters a formula as a fraction. The calculation keeps more digits than the tables show."
    )
    return body + paragraph(words(guide), "aside")


def _parts(working: Working, origins: Origins, voice: Voice) -> Iterator[Markup]:
    for part in working.parts:
        if isinstance(part, Line):
            yield render("plan_parts.html", kind="line", line=worked(part, origins, voice))
        elif isinstance(part, Remark):
            yield paragraph(_remark(part, origins, voice))
        elif isinstance(part, Chart):
            yield _chart(part, voice)
        else:
            yield _listing(part, origins, voice)


def _remark(remark: Remark, origins: Origins, voice: Voice) -> Markup:
    pieces = [(text, figure and origins.of(figure)) for text, figure in voice.remark(remark)]
    return render("plan_parts.html", kind="remark", pieces=pieces)


def _listing(listing: Listing, origins: Origins, voice: Voice) -> Markup:
    grid = grids.of_listing(listing, origins, voice)
    if len(grid.rows) <= _MOST_ROWS:
        return sheet(grid)
    text = "These are the first {shown} of {count} rows. The workbook has them all."
    note = paragraph(voice.words(text, shown=_MOST_ROWS, count=len(grid.rows)), "aside")
    return sheet(replace(grid, rows=grid.rows[:_MOST_ROWS])) + note


def _chart(chart: Chart, voice: Voice) -> Markup:
    from inptools.plots.chart import chart as draw

    data = chart.data.rename(columns=voice.value, index=lambda row: row if is_number(row) else voice.value(row))
    styles = {voice.value(name): kind for name, kind in chart.styles.items()}
    title, x, y = voice(chart.title), voice(chart.x_label), voice.heading(chart.y_label, chart.unit)
    return blocks_html([Figure(title, lambda _: draw(data, title, x, y, styles))], voice.words)


def Section(id: str, heading: str, body: Markup) -> document.Section:
    return document.Section(heading, [Html(lambda _: body)], id=id)


def _checks(plan: Plan) -> list[document.Section]:
    audit, network = plan.audit, plan.network
    if audit is None or network is None:
        return []
    run = Run(network, duration=audit.context.duration, quality=False, correct=plan.inputs.correct)
    return network_sections(report_frames(run, audit), audit, plan.validation)
