"""The workbook's words in one language, with a model's units filled in."""

from __future__ import annotations

from inptools import data
from inptools.diagnostics import input_error
from inptools.model.units import Units


class Words:
    def __init__(self, language: str, units: Units) -> None:
        if language not in (known := data.load("working")):
            message = f'there is no workbook in the language "{language}". Use {" or ".join(known)}.'
            raise input_error("unknown-language", message)
        self._texts: dict[str, str] = known[language]
        names = {name: units.label(name) for name in ("length", "diameter", "flow", "pressure", "velocity", "power")}
        self._units = {str(name): label.replace("m3", "m³") for name, label in names.items()}
        self._units |= {"q": "m³/s" if units.is_metric else "cfs", "roughness": units.label("roughness")}

    def __call__(self, key: str, **blanks: object) -> str:
        return self._texts[key].format(**self._units, **blanks)

    def each(self, keys: str) -> list[str]:
        return [self(key) for key in keys.split()]
