"""The verdicts of `validate` over the corpus, and its time on Net6.

Run from the project's folder: python -m benchmarks.validate
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

import inptools
from benchmarks.timing import in_library, medians
from inptools.engines.run import Run
from inptools.model.clock import DAY
from tests.support import corpus, packaged

SOUND_WITHIN_METRES = 0.002


def raw_heads(network: inptools.Network, duration: int, accuracy: float | None) -> dict[int, np.ndarray] | None:
    """EPANET's own heads at report times, as `validate` gets them. None if a step does not balance."""
    run = Run(network, duration=duration, accuracy=accuracy, quality=False, verify=False)
    report_step = run.network.times.effective().report_step
    try:
        heads = {step.time: step.head for step in run.steps() if step.time % report_step == 0}
    except inptools.SimulationError:
        return None
    return heads if run.reliable else None


def is_sound(network: inptools.Network, duration: int) -> bool:
    """Whether the model's own run is within 2 mm of a tight one, at every report time."""
    own, tight = (raw_heads(network, duration, accuracy) for accuracy in (None, 1e-6))
    if not (own and tight):
        return False
    apart = max(np.abs(own[time] - tight[time]).max() for time in own.keys() & tight.keys())
    return bool(apart * 0.3048 / network.units.scale("length") <= SOUND_WITHIN_METRES)


def verdicts() -> None:
    groups: dict[tuple[str, str], list[tuple[str, bool]]] = defaultdict(list)
    for path in corpus().values():
        try:
            network = inptools.read(path)
        except inptools.InputError:
            continue
        duration = min(network.times.duration, DAY)
        result = inptools.validate(network, duration=duration)
        cause = "" if result.verdict == "agree" else next(iter(result.findings["cause"]), "halted")
        groups[result.verdict, cause].append((path.stem, is_sound(network, duration)))
    print("| Verdict | First cause | Models | Of them, within 2 mm of a tight run |\n|---|---|---|---|")
    for (verdict, cause), models in sorted(groups.items()):
        names = ", ".join(name + "*" * sound for name, sound in models) if cause else ""
        print(f"| {verdict} | {cause} | {len(models)} | {sum(sound for _, sound in models)} | {names}")


def speed() -> None:
    network = inptools.read(packaged("Net6.inp"))
    ours, theirs = medians(
        lambda: inptools.validate(network, duration=DAY), lambda: in_library(packaged("Net6.inp"), DAY), repeats=3
    )
    print(f"Net6 for 24 h: validate {ours:.2f} s, the EPANET library {theirs:.2f} s, ratio {ours / theirs:.1f}")


if __name__ == "__main__":
    speed()
    verdicts()
