"""Runs the main commands of the installed inptools on the example models, as a user would. It needs no test tools."""

import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MODELS = Path(__file__).resolve().parent.parent / "models"
# Between them, these use every dependency. Each file that is named last must be written.
COMMANDS = (
    "report models/village.xlsx -o report.html",
    "new --lang id desa.xlsx",
    "convert models/village.xlsx village.inp",
    "convert models/village.xlsx --crs EPSG:32749 --results village.geojson",
    "check village.inp",
    "audit models/town.inp --lang id -o audit.xlsx",
    "validate models/town.inp --duration 6h",
    "hardycross models/village.xlsx -o working.xlsx",
    "plot contour models/town.inp -o contour.png",
    "size models/town.inp --pipe P20,P21 --catalogue hdpe --min-pressure 15 -o sized.inp",
    "fireflow models/town.inp --jobs 2 -o fire.csv",
    "criticality models/town.inp --jobs 1 -o critical.csv",
    "run models/village.xlsx --json",
)
# Findings give the exit status 1, and the example models have some.
ANSWERED = (0, 1)


def run(command: str, folder: Path) -> str:
    """Return what the command prints, or end the script if it fails."""
    words = command.split()
    # The source folder must not stand in for the installed package.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        [sys.executable, "-m", "inptools", *words],
        cwd=folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    missing = "." in words[-1] and not (folder / words[-1]).is_file()
    if done.returncode not in ANSWERED or "Traceback" in done.stderr or missing:
        sys.exit(f"FAILED with exit status {done.returncode}: inptools {command}\n{done.stdout}{done.stderr}")
    print(f"ok  inptools {command}")
    return done.stdout


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(MODELS, Path(folder, "models"))
        printed = [run(command, Path(folder)) for command in COMMANDS]
    print(f"Python {platform.python_version()} on {platform.platform()}, with {json.loads(printed[-1])['engine']}")


if __name__ == "__main__":
    main()
