"""What the solver has learnt of each year: its cuts, its runs, its bases and its warm LPs."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from repta_kit import cache
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.highs import basis_from_numbers, basis_to_numbers
from repta_kit.solver.lazy_store import SavedBasis
from repta_kit.solver.matrices import Array
from repta_kit.solver.splice import Splicer
from repta_kit.solver.subproblem import Subproblem

MOST_ROWS = 1500
_MOST_YEARS = 64
_MOST_BASES = 48
_YEARS_WITH_DUALS = 4
_MOST_RUNS = 96
"""Over all the years of a solve. A run holds every hour, at about half a megabyte a year."""


class CutPool:
    """All that is known of one `Subproblem`. Threads may share it.

    ``cuts``, ``points``, ``runs`` and ``bases`` are replaced and never changed, so readers need no
    lock. A point is a run's ``[*sizes, *totals, slack]``.
    """

    def __init__(self, subproblem: Subproblem, on_disk: bool = False) -> None:
        self.warm = False
        self.ranges, self.monotone = subproblem.ranges, subproblem.monotone
        self.cuts: Array = np.empty((0, subproblem.ranges.shape[1]))
        self.points: Array = self.cuts
        self.runs: dict[bytes, Run] = {}
        """The latest runs with no slack, under their points."""
        self.bases: Sequence[tuple[Trial, SavedBasis]] = ()
        self.latest: Sequence[Run] = ()
        """The latest runs that have duals, which can serve a like program."""
        self.splicer: Splicer | None = None
        self.carried: dict[str, Array] = {}
        self.most_runs = _MOST_RUNS
        self._key = subproblem.key if on_disk else None
        self._lock = threading.Lock()
        self._idle: list[Dispatch] = []
        self._borrowers = 0
        self.load()

    @contextmanager
    def lps(self, count: int) -> Iterator[list[Dispatch | None]]:
        """The warm LPs, for the caller alone. It may fill the empty places."""
        with self._lock:
            taken: list[Dispatch | None] = [*self._idle[:count], *[None] * count][:count]
            self._idle, self._borrowers = self._idle[count:], self._borrowers + 1
        try:
            yield taken
        except KeyboardInterrupt:
            taken = []  # it can come between any two lines, so a thread may still be using them
            raise
        finally:
            with self._lock:
                self._idle = [lp for lp in taken if lp and self.warm] + self._idle
                self._borrowers -= 1

    def learn(self, run: Run, basis: tuple[Trial, SavedBasis] | None = None) -> None:
        self.add(run.cuts)
        with self._lock:
            self.points = np.vstack([self.points, run.point])
            if not run.slack:
                runs = [*self.runs.items(), (run.point.tobytes(), run)]
                self.runs = dict(runs[-self.most_runs :])
            if basis is not None:
                self.bases = [*self.bases, basis][-_MOST_BASES:]
                self.latest = [*self.latest, run][-self.most_runs // 2 :]

    def add(self, cuts: Sequence[Array]) -> None:
        with self._lock:
            self.cuts = np.vstack([self.cuts, *cuts])

    def load(self) -> None:
        """Take in what other processes have stored."""
        if self._key is not None:
            rows = cache.read(self._key, 1 + self.cuts.shape[1])
            with self._lock:
                self.cuts = _newest(np.vstack([rows[rows[:, 0] == 0, 1:], self.cuts]))
                self.points = _newest(np.vstack([rows[rows[:, 0] == 1, 1:], self.points]))

    def keep(self, useful_cuts: Array) -> None:
        """Store what is known. The cuts that have gone unused for longest are dropped first."""
        self.load()
        with self._lock:
            self.cuts = cuts = _newest(np.vstack([self.cuts, useful_cuts]))
            self.points = points = _newest(self.points)
        if self._key is not None and len(points):
            kinds = np.repeat([0, 1], [len(cuts), len(points)])
            cache.write(self._key, np.column_stack([kinds, np.vstack([cuts, points])]))

    def keep_basis(self, saved: SavedBasis) -> None:
        """Store where an LP stood when time ran out, for the next process to go on from."""
        if self._key is not None and saved.basis.valid:
            head = [*saved.shape, len(saved.bounded), *saved.bounded]
            cache.write(
                f"{self._key}-basis", np.append(head, basis_to_numbers(saved.basis))[:, None]
            )

    def kept_basis(self) -> SavedBasis | None:
        numbers = cache.read(f"{self._key}-basis", 1)[:, 0] if self._key else np.zeros(0)
        if not len(numbers):
            return None
        shape, _, bounded, statuses = np.split(np.array(numbers, int), [3, 4, 4 + int(numbers[3])])
        return SavedBasis(basis_from_numbers(statuses), bounded, tuple(shape.tolist()))

    def cool(self) -> None:
        """Free the LPs and the hours, which hold nearly all of the memory."""
        with self._lock:
            self.warm, self._idle, self.splicer = False, [], None
            if not self._borrowers:
                self.runs, self.bases = {}, self.bases[-2:]


class CutPools:
    """The years in use, with the LPs of only the latest solve's kept warm."""

    def __init__(self, on_disk: bool) -> None:
        self._on_disk = on_disk
        self._years: OrderedDict[tuple[str, str], CutPool] = OrderedDict()
        self._lock = threading.Lock()

    def cool(self) -> None:
        """Free every idle LP, to make room for work that cannot use them."""
        with self._lock:
            for year in self._years.values():
                year.cool()

    def pools(self, subproblems: Sequence[Subproblem], *, solving: bool = True) -> list[CutPool]:
        """``solving`` makes these the warm years."""
        place = str(cache.folder()) if self._on_disk else ""
        found = []
        with self._lock:
            for subproblem in subproblems:
                key = place, subproblem.key
                if key not in self._years:
                    self._years[key] = CutPool(subproblem, self._on_disk)
                    self._years.move_to_end(key, last=False)
                found.append(self._years[key])
                if solving:
                    found[-1].warm = True
                    found[-1].most_runs = max(_MOST_RUNS // len(subproblems), 8)
                    self._years.move_to_end(key)
            if solving:
                for year in list(self._years.values())[: -len(set(found))]:
                    year.cool()
                for year in list(self._years.values())[: -len(found) - _YEARS_WITH_DUALS]:
                    year.latest = ()
                while len(self._years) > max(_MOST_YEARS, len(found)):
                    self._years.popitem(last=False)
        return found


def _newest(rows: Array) -> Array:
    """The last ``MOST_ROWS`` different rows, each where it last stood."""
    last = {row.tobytes(): index for index, row in enumerate(rows)}
    return rows[sorted(last.values())[-MOST_ROWS:]]
