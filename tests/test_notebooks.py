"""Every notebook runs beside nothing but the example models, and leaves nothing behind."""

import os
import re
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import MODELS, ROOT, skip_without_wntr

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# What a notebook's prose promises, in order.
VERDICTS = {
    "spreadsheet-to-audit": ["PASS", "FAIL", "PASS"],
    "hardy-cross": ["Converged", "AGREE"],
    "wntr-and-epyt": ["DISAGREE"],
}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_notebooks_are_there():
    assert set(VERDICTS) <= {path.stem for path in NOTEBOOKS}


@each_notebook
def test_stored_with_outputs_and_with_sound_links(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1)), "Run: python -m scripts.notebooks"
    check_outputs(notebook, path)
    for cell in notebook.cells:
        for link in re.findall(r"\]\((\.\./[^)#]+)", cell.source):
            assert (path.parent / link).exists()


@each_notebook
def test_runs_cleanly(path, tmp_path):
    if "wntr" in path.stem:
        skip_without_wntr()
    clone = tmp_path / "clone"
    shutil.copytree(MODELS, clone / "models")
    (clone / "notebooks").mkdir()
    before = set(clone.rglob("*"))
    notebook = nbformat.read(path, 4)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    client = NotebookClient(notebook, timeout=180, resources={"metadata": {"path": str(clone / "notebooks")}})
    client.execute(env=environment | {"IPYTHONDIR": str(tmp_path / "ipython")})

    assert set(clone.rglob("*")) == before
    check_outputs(notebook, path)


def check_outputs(notebook, path):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    shown = [output.data for output in outputs if "data" in output]
    graphs = sum(cell.source.count("inptools.plots.") for cell in notebook.cells if cell.cell_type == "code")
    assert sum("image/png" in data for data in shown) >= graphs
    if path.stem in VERDICTS:
        page = "".join(data.get("text/html", "") for data in shown)
        assert re.findall(r"<strong>(PASS|FAIL|AGREE|DISAGREE|UNRELIABLE|Converged)", page) == VERDICTS[path.stem]
