"""Diagnostics, which say where, what and what to do, and the errors that carry them."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

Severity = Literal["error", "warning", "note"]
# The warnings of a run that goes on, but cannot be trusted.
_UNRELIABLE = ("unbalanced", "law-broken", "tank-overdrawn", "water-not-conserved")


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One problem, repair or assumption. `code` is stable; the wording of `message` is not."""

    severity: Severity
    code: str
    message: str
    file: str | None = None
    line: int | None = None
    sheet: str | None = None
    cell: str | None = None

    @property
    def where(self) -> str:
        """The place as people write it: `town.inp, line 12` or `desa.xlsx, Pipa!D14`."""
        inside = "!".join(part for part in (self.sheet, self.cell) if part)
        line = f"line {self.line}" if self.line and not self.cell else ""
        return ", ".join(part for part in (self.file, inside, line) if part)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which always has `file` and leaves out the places that do not apply."""
        return {key: value for key, value in asdict(self).items() if value is not None or key == "file"}

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self.severity, self.message) if part)


@dataclass(frozen=True, slots=True)
class Place:
    """A line of a file or a cell of a sheet, from which diagnostics are made."""

    file: str | None = None
    line: int | None = None
    sheet: str | None = None
    cell: str | None = None

    def report(self, severity: Severity, code: str, message: str) -> Diagnostic:
        return Diagnostic(severity, code, message, self.file, self.line, self.sheet, self.cell)

    def error(self, code: str, message: str) -> Diagnostic:
        return self.report("error", code, message)

    def warning(self, code: str, message: str) -> Diagnostic:
        return self.report("warning", code, message)

    def note(self, code: str, message: str) -> Diagnostic:
        return self.report("note", code, message)


NOWHERE = Place()


class _DiagnosedError(Exception):
    """An error whose text is its diagnostics of severity `error`."""

    _SHOWN = 20

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics: list[Diagnostic] = list(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        errors = errors_in(self.diagnostics)
        lines = [str(error) for error in errors[: self._SHOWN]]
        if len(errors) > self._SHOWN:
            lines.append(f"... and {len(errors) - self._SHOWN} more, all in .diagnostics")
        return "\n".join(lines)


class InputError(_DiagnosedError, ValueError):
    """Bad input. `diagnostics` holds every problem that was found."""


class SimulationError(_DiagnosedError, RuntimeError):
    """A run that failed or halted early. `results` holds what was computed, if anything was."""

    def __init__(self, diagnostics: Iterable[Diagnostic], results: Any = None) -> None:
        super().__init__(diagnostics)
        self.results = results


def refusal(code: str, message: str, place: Place = NOWHERE) -> InputError:
    """An `InputError` for a single problem."""
    return InputError([place.error(code, message)])


def errors_in(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.severity == "error"]


def why_unreliable(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Those that say why a run has no verified answer: it halted, did not balance or breaks a law."""
    return [found for found in diagnostics if found.severity == "error" or found.code in _UNRELIABLE]


def raise_errors(diagnostics: Sequence[Diagnostic]) -> None:
    """Raise `InputError` with all of the diagnostics if any is an error."""
    if errors_in(diagnostics):
        raise InputError(diagnostics)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the closest known word; empty if none is close."""
    by_letters = {_letters(candidate): candidate for candidate in known}
    wanted = _letters(word)
    close = [wanted] if wanted in by_letters else difflib.get_close_matches(wanted, by_letters, 1, 0.7)
    return f' Did you mean "{by_letters[close[0]]}"?' if close else ""


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word[:64])).casefold()


def counted(count: int, noun: str) -> str:
    """Such as `1 pipe` and `1,200 pipes`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    """`a, b, c and 12 more`, to keep a message short."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
