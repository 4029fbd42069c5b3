"""What studies share: compiled models, the solver's cuts, and results that took long to find."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from cachetools import LRUCache

from repta_kit import cache
from repta_kit.engine.keys import key_of
from repta_kit.engine.pools import CutPools
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.records import UNREADABLE, decoded, encoded, is_array
from repta_kit.model import CompiledYear, compile_year
from repta_kit.model.constraints import Rules
from repta_kit.model.linear import CVXPY_LOCK
from repta_kit.model.year import inputs_of, operating_values
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant
from repta_kit.solver.cut_pool import CutPool
from repta_kit.weather import Weather

T = TypeVar("T")

_SIMILAR = math.log(1.55)
"""Two plants are similar if no operating parameter differs by more than this, as a logarithm."""


class ModelCache:
    """The latest models, a list of years under each key. Another process gets an empty one."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._known: LRUCache[Hashable, Any] = LRUCache(most, lambda ys: min(len(ys), most // 2))

    def __reduce__(self) -> tuple[object, ...]:
        return ModelCache, (self._most,)

    def __contains__(self, key: Hashable) -> bool:
        with self._lock:
            return key in self._known

    def get(self, key: Hashable, make: Callable[[], list[T]]) -> list[T]:
        with self._lock:
            found = self._known.get(key)
        if found is None:
            with CVXPY_LOCK:  # Another thread may be compiling the same.
                with self._lock:
                    found = self._known.get(key)
                found = found or make()
                with self._lock:
                    self._known[key] = found
        return found


class Workspace:
    """One is shared by all studies that use the cache, and each other study has its own."""

    def __init__(self, on_disk: bool) -> None:
        self.models, self.cuts = ModelCache(24), CutPools(on_disk)
        self.on_disk = on_disk
        self.proven: deque[tuple[Plant, Weather, Rules | None, float]] = deque(maxlen=256)
        """The latest proven sizings for the least cost per tonne, solved or read, with that cost.

        Other threads append to it, so take a ``list`` of it to read it.
        """
        self._records: dict[str, bytes] = {}
        self._latest: dict[str, Any] = {}
        self._solved: deque[tuple[Hashable, tuple[Any, ...], Sequence[CutPool]]] = deque(maxlen=64)

    def __reduce__(self) -> tuple[object, ...]:
        """Sent to another process, it stands for that process's workspace of the same kind."""
        return workspace, (self.on_disk,)

    def coarse_model(self, plant: Plant, year: SiteYear, step: int) -> CompiledYear:
        """A year in steps of so many hours, which is compiled unless it is known."""
        key = step, inputs_of(plant, year)
        return self.models.get(key, lambda: [compile_year(plant, year, step)])[0]

    def recall(self, key: str) -> Any:
        """What `remember` was given under this key, or None."""
        content = cache.read_bytes(key) if self.on_disk else self._records.get(key)
        with suppress(*UNREADABLE):
            return None if content is None else decoded(content)
        return None

    def remember(self, key: str, record: Any) -> None:
        """Keep anything that JSON can hold, and arrays of doubles within it."""
        if self.on_disk:
            cache.write_bytes(key, encoded(record))
        else:
            self._records[key] = encoded(record)

    def forget(self, key: str) -> None:
        """Delete what is under this key."""
        if self.on_disk:
            cache.discard(key)
        else:
            self._records.pop(key, None)

    def reuse(self, inputs: Sequence[object], make: Callable[[], T]) -> T:
        """What ``make`` gives, which is kept in memory until this is asked with other inputs.

        An array of doubles is kept on disk too.
        """
        key = key_of(*inputs)
        if (found := self._latest.get(key)) is None:
            if not is_array(found := self.recall(key)):
                found = make()
                if self.on_disk and is_array(found):
                    self.remember(key, found)
            self._latest = {key: found}
        return found

    def note_proven(self, plant: Plant, weather: Weather, rules: Rules | None, lcoa: float) -> None:
        """Add a proven least cost per tonne to `proven`."""
        self.proven.append((plant, weather, rules, lcoa))

    def note_solved(self, problem: PlantProblem, pools: Sequence[CutPool]) -> None:
        """Let `similar` find these pools."""
        if not any(known[0] is pools[0] for _, _, known in list(self._solved)):
            self._solved.append((self._kind(problem), operating_values(problem.plant), pools))

    def similar(self, problem: PlantProblem) -> Sequence[CutPool]:
        """The pools of the solved plant with the same weather and parts that operates most alike.

        There are none if no such plant is near enough to start from.
        """
        kind, values = self._kind(problem), operating_values(problem.plant)
        found = [
            (max(map(_apart, values, other)), -at, pools)
            for at, (its_kind, other, pools) in enumerate(list(self._solved))
            if its_kind == kind and all(len(pool.points) for pool in pools)
        ]
        distance, _, pools = min(found, default=(math.inf, 0, ()))
        return pools if distance < _SIMILAR else ()

    def _kind(self, problem: PlantProblem) -> Hashable:
        weather = [(y.year.wind.tobytes(), y.year.solar.tobytes()) for y in problem.years]
        place = cache.folder() if self.on_disk else None
        return place, len(problem.prices), *problem.years[0].model.totals, hash(tuple(weather))


def _apart(one: Any, other: Any) -> float:
    """How far two values of a parameter differ, as the logarithm of their ratio."""
    if one == other:
        return 0.0
    comparable = all(isinstance(value, int | float) and value > 0 for value in (one, other))
    return abs(math.log(one / other)) if comparable else math.inf


_SHARED = Workspace(on_disk=True)


def workspace(shared: bool) -> Workspace:
    """The workspace that all cached studies share, or a new one that stores nothing on disk."""
    return _SHARED if shared else Workspace(on_disk=False)
