"""A bounded memory, which forgets what was used least lately."""

from __future__ import annotations

import contextlib
import ctypes
import sys
from collections import OrderedDict
from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

import pandas as pd

T = TypeVar("T")
_LEAST_BYTES = 20_000
# mallopt's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes, and its M_ARENA_MAX.
_MALLOC_SETTINGS = {-1: 1 << 20, -3: 1 << 20, -8: 2}


class Memory(Generic[T]):
    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._entries: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._bytes = 0

    def get(self, key: Hashable) -> T | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: Hashable, value: T, size: int) -> None:
        """Remember a value. The newest one stays, however large it is."""
        if key in self._entries:
            self._bytes -= self._entries.pop(key)[1]
        size = max(size, _LEAST_BYTES)
        self._entries[key] = value, size
        self._bytes += size
        while self._bytes > self._most_bytes and len(self._entries) > 1:
            self._bytes -= self._entries.popitem(last=False)[1][1]


def give_back() -> None:
    """Return freed memory to the system, of which glibc keeps up to 64 MB for each thread.

    From the first call on, large blocks go back as soon as they are freed.
    """
    if sys.platform == "linux":
        # Other C libraries have no such calls, and no such habit.
        with contextlib.suppress(OSError, AttributeError):
            libc = ctypes.CDLL(None)
            for setting, value in _MALLOC_SETTINGS.items():
                libc.mallopt(setting, value)
            libc.malloc_trim(0)


def bytes_of(result: object) -> int:
    """About how much a study's result holds: its tables are nearly all of it."""
    if isinstance(result, pd.DataFrame):
        return int(result.memory_usage(deep=True).sum())
    if isinstance(result, Mapping):
        return sum(map(bytes_of, result.values()))
    tables = (getattr(result, name, None) for name in ("dispatch", "years"))
    return sum(bytes_of(table) for table in tables if isinstance(table, pd.DataFrame))
