"""Build village-plan.xlsx, a synthetic plan, from village_plan/. Run: python models/build_village_plan.py"""

import runpy
from pathlib import Path

from inptools.planning.scheme.workbook_template import Filling, write_template

HERE = Path(__file__).parent


def filling() -> Filling:
    parts = [runpy.run_path(str(file)) for file in sorted((HERE / "village_plan").glob("*.py"))]
    names = ("SETTINGS", "TABLES", "NETWORK")
    return Filling(*({key: value for part in parts for key, value in part.get(name, {}).items()} for name in names))


if __name__ == "__main__":
    write_template(HERE / "village-plan.xlsx", inputs=filling())
