"""Where tests find outside files, and how they run the command line."""

import importlib.util
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from inptools.messages import Words

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
SAMPLES = ROOT / "tests" / "samples"
SHARED = ROOT.parent / "shared"
HAS_WNTR = importlib.util.find_spec("wntr") is not None
NO_WNTR = "WNTR is not installed. It has no wheel for some systems, and is then the extra [wntr]"
needs_wntr = pytest.mark.skipif(not HAS_WNTR, reason=NO_WNTR)


def skip_without_wntr():
    if not HAS_WNTR:
        pytest.skip(NO_WNTR, allow_module_level=True)


def shared(relative):
    """A file of the reference folder beside the project, which only CI is sure to have."""
    if not SHARED.is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the reference folder ../shared is absent")
    return SHARED / relative


@cache
def packaged_models(package):
    if package == "wntr" and not HAS_WNTR:
        return []
    folder = Path(importlib.util.find_spec(package).origin).parent
    found = sorted(path for path in folder.rglob("*") if path.suffix.lower() == ".inp")
    # Tests give these files to the bare library too. This one has a time of four fields, which overruns a buffer in
    # EPANET's parser, and the Windows build then ends the process.
    return [path for path in found if sys.platform != "win32" or path.name != "bad_times.inp"]


def packaged(name):
    """A model that WNTR or EPyT installs, such as Net3.inp."""
    found = [path for package in ("wntr", "epyt") for path in packaged_models(package) if path.name == name]
    if not found:
        skip_without_wntr()
    return found[0]


def corpus():
    """Every public model that is at hand, by a short name."""
    models = {f"{p}/{path.parent.name}/{path.name}": path for p in ("wntr", "epyt") for path in packaged_models(p)}
    return models | {path.name: path for path in sorted(SHARED.glob("networks/*")) if path.suffix.lower() == ".inp"}


def inptools_command(*arguments, **options):
    """Run the program in a process of its own, as a user does."""
    command = [sys.executable, "-m", "inptools", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=False, **options)


_ENGLISH = re.compile(r"\b(the|and|of|is|are|at|for|with|from|to|it|has|no|not|or|than|which)\b", re.IGNORECASE)


def untranslated(text, words=None):
    """The lines of a message that still have English in them once it is put into Indonesian. Quotes do not count."""
    lines = (words or Words("id")).text(text).splitlines()
    return [
        line for line in lines if _ENGLISH.search(re.sub(r'"[^"]*"|`[^`]*`|--?[\w-]+|\b[A-Z]{2,}\b|\bNo\b', "", line))
    ]
