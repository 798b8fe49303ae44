"""MkDocs hooks that write the API reference, and bring the files that the manual links to into the site.

The pages link to files outside docs/ by their relative paths, so that the links work in a checkout. In the site, those
files appear under project/, and each notebook becomes a page.
"""

from __future__ import annotations

import inspect
import json
import os
import re
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
OUTSIDE_FILES = ("README.md", "CONTRIBUTING.md", "notebooks/*.ipynb", "tests/public_contract/promises.txt")
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
_REFERENCE = re.compile(r"<!-- reference: ([\w.]+) -->")

# The `mkdocs` command does not put the project's folder on the path.
sys.path.insert(0, str(ROOT))
from tests.public_contract.library import INTERNAL, MADE_BY_USERS  # noqa: E402


def _outside_files() -> list[Path]:
    return [path for pattern in OUTSIDE_FILES for path in sorted(ROOT.glob(pattern))]


def _site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"project/{path.relative_to(ROOT).as_posix()}".replace(".ipynb", ".md")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files from outside docs/."""
    for path in _outside_files():
        text = path.read_text(encoding="utf-8")
        content = "\n\n".join(_notebook_blocks(json.loads(text))) if path.suffix == ".ipynb" else text
        files.append(File.generated(config, _site_path(path), content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each link at its place in the site, and expand the reference markers."""
    here = page.file.src_uri
    source = {_site_path(path): path for path in _outside_files()}.get(here, DOCS / here)

    def relink(link: re.Match[str]) -> str:
        target = _site_path((source.parent / link[0]).resolve())
        return Path(os.path.relpath(target, Path(here).parent)).as_posix()

    return _REFERENCE.sub(lambda marker: "\n\n".join(_reference_blocks(marker[1])), _LINK.sub(relink, markdown))


def _reference_blocks(package: str) -> Iterator[str]:
    """Yield a mkdocstrings directive for each name in the package's `__all__`."""
    module = import_module(package)
    for heading, is_of_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        if names := [name for name in module.__all__ if is_of_kind(getattr(module, name))]:
            yield f"## {heading}"
        for name in names:
            filters = ["!^_", *(f"!^{member}$" for member in sorted(INTERNAL.get(name, ())))]
            # The constructor of a result is not public, so its signature is not shown.
            options = {"filters": filters, "merge_init_into_class": name in MADE_BY_USERS}
            yield f"::: {package}.{name}\n    options: {json.dumps(options)}"


def _notebook_blocks(notebook: dict) -> Iterator[str]:
    """Yield the cells of a notebook, and their stored output, as Markdown."""
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        yield f"```python\n{source}\n```" if cell["cell_type"] == "code" else source
        for output in cell.get("outputs", ()):
            data = {kind: "".join(text) for kind, text in output.get("data", {}).items()}
            if "image/png" in data:
                yield f'<img alt="The graph that this code draws" src="data:image/png;base64,{data["image/png"]}">'
            elif "text/html" in data:
                yield f'<div class="notebook-output">{data["text/html"]}</div>'
            else:
                yield f"```text\n{data.get('text/plain') or ''.join(output['text'])}\n```"
