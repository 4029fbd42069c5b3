"""A page's recent results, up to a size in bytes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

import pandas as pd
from cachetools import LRUCache

T = TypeVar("T")
_LEAST_BYTES = 20_000


def result_cache(most_bytes: int, size_of: Callable[[T], int]) -> LRUCache[Hashable, T]:
    """A cache that drops what was used least lately. The newest entry stays, however large."""
    return LRUCache(most_bytes, lambda value: min(max(size_of(value), _LEAST_BYTES), most_bytes))


def bytes_of(result: object) -> int:
    """About how much a study's result holds: its tables are nearly all of it."""
    if isinstance(result, pd.DataFrame):
        return int(result.memory_usage(deep=True).sum())
    if isinstance(result, Mapping):
        return sum(map(bytes_of, result.values()))
    tables = (getattr(result, name, None) for name in ("dispatch", "years"))
    return sum(bytes_of(table) for table in tables if isinstance(table, pd.DataFrame))
