"""A synthetic scheme of 20 pipes, whose small tank switches its pump every few minutes."""

from __future__ import annotations

from pathlib import Path

# The pump is switched about 30,000 times in this many hours.
HOURS = 1364


def write_switching_tank(path: Path, hours: int = HOURS) -> Path:
    """A pump fills a tank, which feeds a grid of three by four junctions."""
    grid = [(row, column) for row in range(3) for column in range(4)]
    ends = [("IN", "T"), ("T", "OUT"), ("OUT", "J00")]
    ends += [(f"J{row}{column}", f"J{row}{column + 1}") for row, column in grid if column < 3]
    ends += [(f"J{row}{column}", f"J{row + 1}{column}") for row, column in grid if row < 2]
    sections = {
        "JUNCTIONS": ["IN 0 0", "OUT 5 0", *(f"J{row}{column} {10 - row - column} 1 DAY" for row, column in grid)],
        "RESERVOIRS": ["R 0"],
        "TANKS": ["T 40 2 0 4 2 0"],
        "PIPES": [f"P{n} {start} {end} 200 {200 if n < 4 else 100} 130" for n, (start, end) in enumerate(ends, 1)],
        "PUMPS": ["PU R IN HEAD C"],
        "CURVES": ["C 25 45"],
        "PATTERNS": ["DAY 0.6 0.8 1.2 1.4 1.2 0.8"],
        "CONTROLS": ["LINK PU OPEN IF NODE T BELOW 1.7", "LINK PU CLOSED IF NODE T ABOVE 2.35"],
        "TIMES": [f"Duration {hours}:00", "Pattern Timestep 4:00"],
        "OPTIONS": ["Units LPS"],
    }
    path.write_text("".join("\n".join([f"[{name}]", *rows, ""]) for name, rows in sections.items()))
    return path
