"""Run the notebooks, and store them with their output: `python -m scripts.notebooks [NAME ...]`."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent.parent / "notebooks"


def refresh(path: Path) -> None:
    """Run one notebook in its folder, and save it."""
    notebook = nbformat.read(path, 4)
    client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": str(FOLDER)}})
    # With another backend, the graphs would not be stored.
    client.execute(env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.ipynb")):
        refresh(FOLDER / f"{name}.ipynb")
