"""Audits as JUnit XML, which CI servers show: a suite for each model, and a case for its run and for each rule."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from inptools.criteria.rules import RULES
from inptools.diagnostics import counted
from inptools.model.schema import TABLES
from inptools.studies.audit import Finding, described

if TYPE_CHECKING:
    from inptools.reports.audit_files import Audited

_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(models: Sequence[Audited]) -> bytes:
    root = Element("testsuites", name="inptools audit")
    root.extend([_suite(each) for each in models])
    for element in (root, *root):
        element.attrib |= {name: str(len(element.findall(f".//{tag}"))) for name, tag in _COUNTS.items()}
    indent(root)
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()


def _suite(each: Audited) -> Element:
    suite, judged = Element("testsuite", name=each.model), each.verdict in ("pass", "fail")
    run = SubElement(suite, "testcase", classname=each.model, name="run")
    if not judged:
        SubElement(run, "error", type=each.verdict, message=each.trouble[-1]).text = "\n".join(each.trouble)
    if each.diagnostics:
        SubElement(run, "system-out").text = "\n".join(map(str, each.diagnostics))
    for name, entry in each.audit.criteria.items() if each.audit else ():
        if RULES[name].is_advice:
            continue
        case = SubElement(suite, "testcase", classname=each.model, name=name)
        found = [finding for finding in each.found if finding.rule == name]
        failing = [finding for finding in found if judged and finding.fails]
        if failing:
            message = f"{RULES[name].title}: {counted(len(failing), TABLES[RULES[name].table].noun)}"
            SubElement(case, "failure", type=name, message=message).text = _lines(failing)
        elif not (judged and entry["checked"]):
            SubElement(case, "skipped", message="not checked" if judged else "the run is unreliable")
        if others := [finding for finding in found if not (judged and finding.fails)]:
            SubElement(case, "system-out").text = _lines(others)
    return suite


def _lines(findings: list[Finding]) -> str:
    return "\n".join(
        f"{'known ' * (finding.baseline == 'known')}{finding.severity}: {finding.element}: {described(finding)}"
        for finding in findings
    )
