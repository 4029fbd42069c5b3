"""What studies share: compiled models, the solver's cuts, and results that took long to find."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from repta_kit import cache
from repta_kit.engine.posing import PlantProblem
from repta_kit.model.linear import CVXPY_LOCK
from repta_kit.model.year import operating_values
from repta_kit.parts.site_year import Array
from repta_kit.solver.cut_pool import CutPool, CutPools

T = TypeVar("T")

_ALIKE = math.log(1.55)


class ModelCache:
    """The latest models, a list of years under each key. Another process gets an empty one."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._known: LRUCache[Hashable, Any] = LRUCache(most, lambda ys: min(len(ys), most // 2))

    def __reduce__(self) -> tuple[object, ...]:
        return ModelCache, (self._most,)

    def get(self, key: Hashable, make: Callable[[], list[T]]) -> list[T]:
        with self._lock:
            found = self._known.get(key)
        if found is None:
            with CVXPY_LOCK:  # another thread may be compiling the same
                with self._lock:
                    found = self._known.get(key)
                found = found or make()
                with self._lock:
                    self._known[key] = found
        return found


class Workspace:
    def __init__(self, on_disk: bool) -> None:
        self.models, self.cuts = ModelCache(24), CutPools(on_disk)
        self.features: dict[str, Array] = {}
        self._on_disk = on_disk
        self._rows: dict[str, Array] = {}
        self._solved: deque[tuple[Hashable, tuple[Any, ...], Sequence[CutPool]]] = deque(maxlen=64)

    def __reduce__(self) -> tuple[object, ...]:
        """Sent to another process, it stands for that process's workspace of the same kind."""
        return workspace, (self._on_disk,)

    def recall(self, key: str, width: int) -> Array:
        """Rows of results that `remember` was given."""
        rows = self._rows.get(key, np.empty((0, width)))
        return np.vstack([cache.read(key, width), rows]) if self._on_disk else rows

    def remember(self, key: str, rows: Array) -> None:
        if self._on_disk:
            cache.write(key, rows)
        else:
            self._rows[key] = rows

    def note_solved(self, problem: PlantProblem, years: Sequence[CutPool]) -> None:
        if not any(known[0] is years[0] for _, _, known in list(self._solved)):
            self._solved.append((self._kind(problem), operating_values(problem.plant), years))

    def alike(self, problem: PlantProblem) -> Sequence[CutPool]:
        """The solved years with the same weather and parts, and the nearest operation."""
        kind, values = self._kind(problem), operating_values(problem.plant)
        found = [
            (max(map(_apart, values, other)), -at, years)
            for at, (its_kind, other, years) in enumerate(list(self._solved))
            if its_kind == kind and all(len(year.points) for year in years)
        ]
        distance, _, years = min(found, default=(math.inf, 0, ()))
        return years if distance < _ALIKE else ()

    def _kind(self, problem: PlantProblem) -> Hashable:
        weather = [(y.year.wind.tobytes(), y.year.solar.tobytes()) for y in problem.years]
        place = cache.folder() if self._on_disk else None
        return place, len(problem.prices), *problem.years[0].model.totals, hash(tuple(weather))


def _apart(one: Any, other: Any) -> float:
    if one == other:
        return 0.0
    comparable = all(isinstance(value, int | float) and value > 0 for value in (one, other))
    return abs(math.log(one / other)) if comparable else math.inf


_SHARED = Workspace(on_disk=True)


def workspace(shared: bool) -> Workspace:
    return _SHARED if shared else Workspace(on_disk=False)
