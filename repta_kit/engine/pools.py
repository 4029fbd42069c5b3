"""The cut pools that a process has in memory, each under the key of its subproblem."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence

from repta_kit import cache
from repta_kit.engine.keys import key_of_cuts
from repta_kit.solver.cut_pool import MOST_RUNS, CutPool
from repta_kit.solver.subproblem import Subproblem

_MOST_POOLS = 64
_POOLS_WITH_DUALS = 4
"""Beyond the latest solve's, this many keep the duals that can start a similar plant's solve."""


class CutPools:
    """Only the pools of the latest solve keep their LPs, which take over 100 MB each."""

    def __init__(self, on_disk: bool) -> None:
        self._on_disk = on_disk
        self._pools: OrderedDict[tuple[str, str], CutPool] = OrderedDict()
        self._lock = threading.Lock()

    def cool(self) -> None:
        """Free every idle LP, to make room for work that cannot use them."""
        with self._lock:
            for pool in self._pools.values():
                pool.cool()

    def of(self, subproblems: Sequence[Subproblem], *, solving: bool = True) -> list[CutPool]:
        """A pool for each subproblem. ``solving`` makes these the ones that keep their LPs."""
        found = []
        with self._lock:
            for subproblem in subproblems:
                place = self._place(subproblem)
                if place not in self._pools:
                    key = place[1] if self._on_disk else None
                    self._pools[place] = CutPool(subproblem.ranges, subproblem.monotone, key)
                    self._pools.move_to_end(place, last=False)
                found.append(self._pools[place])
                if solving:
                    found[-1].warm = True
                    found[-1].most_runs = max(MOST_RUNS // len(subproblems), 8)
                    self._pools.move_to_end(place)
            if solving:
                for pool in list(self._pools.values())[: -len(set(found))]:
                    pool.cool()
                for pool in list(self._pools.values())[: -len(found) - _POOLS_WITH_DUALS]:
                    pool.latest = ()
                while len(self._pools) > max(_MOST_POOLS, len(found)):
                    self._pools.popitem(last=False)
        return found

    def discard(self, subproblems: Sequence[Subproblem]) -> None:
        """Forget all that is known of these subproblems, in memory and on disk."""
        with self._lock:
            for subproblem in subproblems:
                if (pool := self._pools.pop(self._place(subproblem), None)) is not None:
                    pool.discard()

    def _place(self, subproblem: Subproblem) -> tuple[str, str]:
        return str(cache.folder()) if self._on_disk else "", key_of_cuts(subproblem)
