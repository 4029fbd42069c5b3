"""What the solver has learnt of one subproblem: its cuts, its runs, its bases and its warm LPs."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from repta_kit import cache
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.highs import basis_from_numbers, basis_to_numbers
from repta_kit.solver.lazy_store import SavedBasis
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.splice import Splicer

MOST_ROWS = 1500
"""The most cuts that a pool keeps between solves, and the most points."""
MOST_RUNS = 96
"""Over all the years of a solve. A run holds every hour, at about half a megabyte a year."""
_MOST_BASES = 48


class CutPool:
    """All that is known of one `Subproblem`, which is one year's. Threads may share it.

    ``cuts``, ``points``, ``runs`` and ``bases`` are replaced and never changed in place, so
    readers need no lock.
    """

    def __init__(self, ranges: Array, monotone: Mask, key: str | None = None) -> None:
        """``ranges`` and ``monotone`` are the subproblem's. With a ``key``, it is kept on disk."""
        self.warm = False
        """Whether its LPs are kept when a solve hands them back."""
        self.ranges, self.monotone = ranges, monotone
        self.cuts: Array = np.empty((0, ranges.shape[1]))
        self.points: Array = self.cuts
        """A row for each run so far: ``[*sizes, *totals, slack]``."""
        self.runs: dict[bytes, Run] = {}
        """The latest runs that needed no slack, with their hours, under their points."""
        self.bases: Sequence[tuple[Trial, SavedBasis]] = ()
        self.latest: Sequence[Run] = ()
        """The latest runs that have duals, from which more cuts can be made with no LP."""
        self.splicer: Splicer | None = None
        self.most_runs = MOST_RUNS
        self._key = key
        self._lock = threading.Lock()
        self._idle: list[Dispatch] = []
        self._borrowers = 0
        self.load()

    @contextmanager
    def lps(self, count: int) -> Iterator[list[Dispatch | None]]:
        """Lend ``count`` warm LPs to the caller alone, who may fill the places that are None."""
        with self._lock:
            taken: list[Dispatch | None] = [*self._idle[:count], *[None] * count][:count]
            self._idle, self._borrowers = self._idle[count:], self._borrowers + 1
        try:
            yield taken
        except KeyboardInterrupt:
            taken = []  # It can come between any two lines, so a thread may still be using them.
            raise
        finally:
            with self._lock:
                self._idle = [lp for lp in taken if lp and self.warm] + self._idle
                self._borrowers -= 1

    def learn(self, run: Run, basis: tuple[Trial, SavedBasis] | None = None) -> None:
        """Take in a run's cuts and its point, and the basis that it ended on."""
        self.add(run.cuts)
        with self._lock:
            self.points = np.vstack([self.points, run.point])
            if not run.slack:
                runs = [*self.runs.items(), (run.point.tobytes(), run)]
                self.runs = dict(runs[-self.most_runs :])
            if basis is not None:
                self.bases = [*self.bases, basis][-_MOST_BASES:]
            if run.duals is not None:
                self.latest = [*self.latest, run][-self.most_runs // 2 :]

    def add(self, cuts: Sequence[Array]) -> None:
        with self._lock:
            self.cuts = np.vstack([self.cuts, *cuts])

    def load(self) -> None:
        """Take in the cuts and points that other processes have written."""
        if (key := self._key) is not None:
            rows = cache.read(key, 1 + self.cuts.shape[1])
            with self._lock:
                self.cuts = _newest(np.vstack([rows[rows[:, 0] == 0, 1:], self.cuts]))
                self.points = _newest(np.vstack([rows[rows[:, 0] == 1, 1:], self.points]))

    def keep(self, useful_cuts: Array) -> None:
        """Write what is known. The cuts that have gone unused for longest are dropped first."""
        self.load()
        with self._lock:
            self.cuts = cuts = _newest(np.vstack([self.cuts, useful_cuts]))
            self.points = points = _newest(self.points)
        if (key := self._key) is not None and len(points):
            kinds = np.repeat([0, 1], [len(cuts), len(points)])
            cache.write(key, np.column_stack([kinds, np.vstack([cuts, points])]))

    def keep_basis(self, saved: SavedBasis) -> None:
        """Write where an LP stood when time ran out, for the next process to go on from."""
        if self._key is not None and saved.basis.valid:
            head = [*saved.shape, len(saved.bounded), *saved.bounded]
            cache.write(
                f"{self._key}-basis", np.append(head, basis_to_numbers(saved.basis))[:, None]
            )

    def kept_basis(self) -> SavedBasis | None:
        """The basis that `keep_basis` wrote, if there is one."""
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

    def discard(self) -> None:
        """Delete its files, and write no more. A solve that is using it can still finish."""
        key, self._key = self._key, None
        if key is not None:
            cache.discard(key)
            cache.discard(f"{key}-basis")
        self.cool()


def _newest(rows: Array) -> Array:
    """The last ``MOST_ROWS`` different rows, each where it last stood."""
    last = {row.tobytes(): index for index, row in enumerate(rows)}
    return rows[sorted(last.values())[-MOST_ROWS:]]
