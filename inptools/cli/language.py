"""The language of the screen, which ``--lang`` chooses for the whole command."""

from __future__ import annotations

from contextvars import ContextVar

from inptools.messages import ENGLISH, Words, languages

chosen_language = ContextVar("language", default=ENGLISH)


def choose_language(code: str) -> str:
    """Remember the value of ``--lang``. An unknown code is refused later, when the error can be shown as JSON too."""
    chosen_language.set(code.lower())
    return code.lower()


def on_screen(text: str) -> str:
    return screen_words().text(text)


def screen_words() -> Words:
    code = chosen_language.get()
    return Words(code if code == ENGLISH or code in languages() else ENGLISH)
