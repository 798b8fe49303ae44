"""Reading an .inp file into a network that remembers the text it came from."""

from __future__ import annotations

from inptools.diagnostics import Place, input_error
from inptools.formats.inp.dialects import is_harmless
from inptools.formats.inp.origin import InpOrigin
from inptools.formats.inp.reading.attachments import read_attachments
from inptools.formats.inp.reading.draft import Draft
from inptools.formats.inp.reading.elements import read_elements
from inptools.formats.inp.reading.lists import read_lists
from inptools.formats.inp.reading.settings import read_settings
from inptools.formats.inp.sections import cut
from inptools.formats.inp.tokens import LONGEST_LINE, shortened
from inptools.model.network import Network
from inptools.tabular.files import PathLike, decode, read_bytes
from inptools.tabular.foreign import refuse_foreign, refuse_other_text


def read_inp(path: PathLike) -> Network:
    content = read_bytes(path)
    refuse_foreign(content, str(path))
    refuse_other_text(content, str(path))
    source = decode(content)
    draft = parse(source.text, str(path))
    if not any(block.name for block in draft.document.blocks):
        message = "this is not an EPANET model: it has no section such as [JUNCTIONS] or [PIPES]."
        raise input_error("not-a-model", message if source.text.strip() else "the file is empty.", Place(str(path)))
    if source.is_guess:
        message = f"the file is not Unicode, and is read as {source.encoding}. That affects names and comments only."
        draft.say("note", None, "assumed-encoding", message)
    draft.network.origin = InpOrigin(str(path), source, draft.document.blocks, draft.lines)
    return draft.network


def parse(text: str, file: str | None = None) -> Draft:
    """Everything that can be read of `text`. What cannot is in the network's diagnostics."""
    draft = Draft(cut(text), file)
    _report_unread_sections(draft)
    _report_long_lines(draft)
    if "\0" in text:
        _report_damage(draft)
    read_lists(draft)
    read_settings(draft)
    read_elements(draft)
    read_attachments(draft)
    draft.finish()
    return draft


def _report_unread_sections(draft: Draft) -> None:
    document = draft.document
    for block in document.blocks:
        if block.name or not (block.heading or block.lines):
            continue
        heading = shortened(block.heading)
        if not heading:
            message = "this text comes before the first section, and is passed over."
            draft.say("warning", block.lines[0].number, "stray-text", message)
        elif block.lines and heading.upper().startswith("[ROUG"):
            message = "EPANET has ignored [ROUGHNESS] since version 2.0, and so it is here. Put the values in [PIPES]."
            draft.say("warning", block.start, "unknown-section", message)
        elif block.lines:
            message = f"EPANET does not use {heading}. Its rows stay in the file, and no run takes them into account."
            draft.say("note" if is_harmless(heading) else "warning", block.start, "unknown-section", message)
        else:
            draft.say("note", block.start, "unknown-section", f"{heading} is no section of EPANET's, and is empty.")
    after = enumerate(document.texts[document.end :], document.end + 1)
    if line := next((number for number, text in after if text.lstrip().startswith("[")), None):
        message = "this section comes after [END], and is passed over. Move it up if it is part of the model."
        draft.say("warning", line, "stray-text", message)


def _report_long_lines(draft: Draft) -> None:
    texts = draft.document.texts[: draft.document.end]
    if max(map(len, texts), default=0) > LONGEST_LINE:
        line = next(number for number, text in enumerate(texts, 1) if len(text) > LONGEST_LINE)
        message = f"this line is read whole, but EPANET's own program cuts it after {LONGEST_LINE} bytes. Split it."
        draft.say("warning", line, "long-line", message)


def _report_damage(draft: Draft) -> None:
    for line in (line for block in draft.document.blocks if block.name for line in block.lines):
        if "\0" in "".join(line.words):
            draft.say("error", line.number, "bad-row", "this line holds a NUL byte: the file is damaged. Retype it.")
