"""A cache for what a run works out again and again, which stays small however large the network is."""

from __future__ import annotations

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

_ELEMENTS_KEPT, _MOST_ENTRIES = 20_000, 200


class Recent(dict[Key, Value]):
    """Each entry holds arrays of about `size` elements. When there are too many, all are dropped."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._most = min(_ELEMENTS_KEPT // (size + 1), _MOST_ENTRIES)

    def keep(self, key: Key, value: Value) -> Value:
        if len(self) > self._most:
            self.clear()
        self[key] = value
        return value
