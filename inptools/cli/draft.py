"""`inptools convert --draft`: write what could be read of incomplete data, with its gaps marked."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from inptools.cli.loading import ReadingFlags, load
from inptools.cli.outcome import DONE, FINDINGS, Outcome
from inptools.diagnostics import input_error
from inptools.messages import joined, layout, tr, trn

_KINDS_SHOWN = 12


def draft_outcome(model: Path, output: Path, reading: ReadingFlags, lang: str, *, has_other_flags: bool) -> Outcome:
    """Write the draft of `model`, and say how many gaps of each kind it has."""
    from inptools.formats.incomplete.draft_writer import advice_for, check_draft_path, remarks_of, write_draft
    from inptools.reports.views.network import counts_text

    if has_other_flags:
        message = tr("--draft keeps the source's units and values. Fill in the draft first, then convert that.")
        raise input_error("usage", message)
    check_draft_path(output, model)
    network = load(model, reading=reading, strict=False)
    gaps = write_draft(network, output, lang=lang)
    data = {"counts": network.counts, "gaps": [gap.to_dict() for gap in gaps], "files": [str(output)]}
    text = tr("Wrote {path}: {elements}.", path=output, elements=counts_text(network.counts))
    outcome = Outcome(FINDINGS if gaps else DONE, text, data, remarks_of(network))
    if not gaps:
        outcome.say(tr("Nothing is missing. This workbook can be used as a model."), *advice_for(network))
        return outcome
    outcome.say(
        trn(
            "It has {n:,} gap, in a yellow cell. Its first sheet says what to type.",
            "It has {n:,} gaps, in yellow cells. Its first sheet lists them.",
            len(gaps),
        )
    )
    counts = Counter((gap.table, gap.column, gap.code) for gap in gaps)
    firsts = {(gap.table, gap.column, gap.code): gap for gap in reversed(gaps)}
    for kind, count in list(counts.items())[:_KINDS_SHOWN]:
        gap, more = firsts[kind], tr("({count:,} more like it)", count=count - 1) * (count > 1)
        outcome.say(
            layout("  {sheet}!{cell}  {text}", sheet=gap.sheet, cell=gap.cell, text=joined([gap.message, more]))
        )
    outcome.say(*advice_for(network))
    return outcome
