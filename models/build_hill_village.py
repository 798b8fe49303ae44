"""Build hill_village/, a synthetic survey in Google Earth and its terrain. Run: python models/build_hill_village.py

The village, its people and its hills are invented. They describe nothing at the place that the coordinates name.
"""

from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer

FOLDER = Path(__file__).parent / "hill_village"
SYSTEM = CRS("EPSG:32749")
# The south-west corner of the terrain. Every other place is in metres east and north of it.
EAST, NORTH = 420_000, 9_180_000
CELL, COLUMNS, ROWS = 30, 66, 36

SPRING = (120, 900)
# Each place has its demand in L/s.
TAPS = {
    "Mosque": ((1200, 520), 0.5),
    "Market": ((1480, 620), 0.8),
    "School": ((1260, 240), 0.4),
    "Clinic": ((1560, 330), 0.6),
    "Hamlet": ((1850, 150), 0.3),
}
# Each line has its pipe, as the surveyor noted it, and its route. Nobody noted the pipe of the last.
LINES = {
    "Main": ("HDPE 75 PN10", [SPRING, (380, 830), (640, 740), (930, 610), (1200, 520)]),
    "North": ("HDPE 63 PN10", [(1200, 520), (1340, 590), (1480, 620)]),
    "West": ("HDPE 50 PN10", [(1200, 520), (1260, 240)]),
    "East": ("HDPE 50 PN10", [(1480, 620), (1540, 480), (1560, 330)]),
    "South": ("HDPE 50 PN10", [(1260, 240), (1410, 260), (1560, 330)]),
    "Branch": ("", [(1560, 330), (1720, 260), (1850, 150)]),
}


def ground(east, north):
    """A hillside that falls to the south-east, with a ridge across the main."""
    return 540 - 0.030 * east - 0.012 * (900 - north) + 14 * np.exp(-(((east - 640) / 130) ** 2))


def terrain() -> str:
    """An ESRI ASCII grid, whose rows run from north to south."""
    east, north = np.meshgrid((np.arange(COLUMNS) + 0.5) * CELL, (np.arange(ROWS)[::-1] + 0.5) * CELL)
    header = {"ncols": COLUMNS, "nrows": ROWS, "xllcorner": EAST, "yllcorner": NORTH, "cellsize": CELL}
    rows = [" ".join(f"{level:.1f}" for level in row) for row in ground(east, north)]
    return "\n".join([*(f"{name} {value}" for name, value in header.items()), *rows, ""])


def survey() -> str:
    to_degrees = Transformer.from_crs(SYSTEM, "EPSG:4326", always_xy=True).transform

    def placemark(name, description, points):
        kind = "Point" if len(points) == 1 else "LineString"
        places = " ".join("{:.7f},{:.7f},0".format(*to_degrees(EAST + x, NORTH + y)) for x, y in points)
        return (
            f"<Placemark><name>{name}</name><description>{description}</description>\n"
            f"  <{kind}><coordinates>{places}</coordinates></{kind}></Placemark>"
        )

    folders = {
        "Sources": [placemark("Spring", f"Water level: {ground(*SPRING):.1f} m", [SPRING])],
        "Taps": [placemark(name, f"Demand: {demand} L/s", [place]) for name, (place, demand) in TAPS.items()],
        "Pipes": [placemark(name, pipe and f"Diameter: {pipe}", route) for name, (pipe, route) in LINES.items()],
    }
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>']
    lines.append("<name>Synthetic hill village</name>")
    for name, placemarks in folders.items():
        lines += [f"<Folder><name>{name}</name>", *placemarks, "</Folder>"]
    return "\n".join([*lines, "</Document></kml>", ""])


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in {
        "survey.kml": survey(),
        "terrain.asc": terrain(),
        "terrain.prj": SYSTEM.to_wkt("WKT1_ESRI"),
    }.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
