"""What a plan leaves in a folder: the network, a workbook and a report."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from inptools.diagnostics import Place, input_error
from inptools.messages import ENGLISH
from inptools.tabular.files import PathLike, together

if TYPE_CHECKING:
    from inptools.planning.scheme.runner import Plan


def plan_paths(folder: PathLike, file: PathLike) -> list[Path]:
    """The network, the workbook and the report of the plan in `file`."""
    stem = Path(file).stem or "plan"
    return [Path(folder, f"{stem}-{name}") for name in ("network.inp", "tables.xlsx", "report.html")]


def write_plan(folder: PathLike, plan: Plan, lang: str = ENGLISH) -> list[Path]:
    """Write the files of `plan_paths`, and give those written: there is no .inp if the plan has no network."""
    from inptools.reports.plan.origins import Origins
    from inptools.reports.plan.page import plan_page
    from inptools.reports.plan.summary import input_files
    from inptools.reports.plan.voice import Voice
    from inptools.reports.plan.workbook import write_workbook
    from inptools.tabular.files import write_bytes

    model, workbook, report = plan_paths(folder, plan.file)
    paths = [workbook, report] if plan.network is None else [model, workbook, report]
    for path in paths:
        if path.exists() and any(given.exists() and path.samefile(given) for given in input_files(plan)):
            raise input_error(
                "cannot-write", "this file is an input of the plan. Name another folder.", Place(str(path))
            )
    voice = Voice(plan, lang)
    origins = Origins(plan, voice)
    document = plan_page(plan, origins, voice)
    with together():
        write_workbook(workbook, plan, origins, voice)
        if plan.network is not None:
            plan.network.write(model)
        write_bytes(report, document.encode("utf-8", errors="replace"))
    return paths
