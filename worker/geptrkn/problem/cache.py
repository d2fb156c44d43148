"""A thread-safe cache that drops the least recently used entries."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class Cache(Generic[_Value]):
    """Bounded in entries and in total weight: one huge text costs as much as thousands of small ones."""

    def __init__(self, most_entries: int = 512, most_weight: int = 2**19) -> None:
        self._most_entries = most_entries
        self._most_weight = most_weight
        self._entries: OrderedDict[Hashable, tuple[_Value, int]] = OrderedDict()
        self._weight = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> _Value | None:
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                return entry[0]
        return None

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._weight = 0

    def keep(self, key: Hashable, value: _Value, weight: int) -> _Value:
        """Store the value and return it, or return the one that another thread stored first."""
        with self._lock:
            if entry := self._entries.get(key):
                return entry[0]
            self._entries[key] = value, weight
            self._weight += weight
            while len(self._entries) > self._most_entries or (
                self._weight > self._most_weight and len(self._entries) > 1
            ):
                self._weight -= self._entries.popitem(last=False)[1][1]
        return value
