"""What the solver has learnt of each weather year: its cuts, its trials and its warm LPs."""

from __future__ import annotations

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from repta_kit.model import FORMULATION_VERSION, Array, Model, formulate
from repta_kit.plant import PARAMETERS, Plant, value_of
from repta_kit.solver import cache
from repta_kit.solver.dispatch import Bookmark, Dispatch, Run
from repta_kit.solver.operation import CUT_WIDTH, Operation
from repta_kit.weather import Weather

MOST_ROWS = 1500
_MOST_YEARS = 64
_MOST_BOOKMARKS = 48
_OPERATING = [key for key, parameter in PARAMETERS.items() if parameter.operating]
# CVXPY numbers its variables from one unguarded counter.
_COMPILING = threading.Lock()


def operating_key(plant: Plant, *series: Array) -> str:
    """A hash of everything that bears on how a design can run, and of nothing else."""
    digest = hashlib.sha256(repr((FORMULATION_VERSION, _OPERATING, _operating(plant))).encode())
    for numbers in series:
        digest.update(numbers.astype("<f8").tobytes())
    return digest.hexdigest()[:40]


def compile_year(plant: Plant, wind: Array, solar: Array, big_m: float | None = None) -> Model:
    with _COMPILING:
        return formulate(plant, wind, solar, big_m)


class Year:
    """One weather year under one set of operating parameters. Threads may share it.

    ``cuts``, ``trials`` and ``bookmarks`` are replaced and never changed, so readers need no lock.
    """

    def __init__(self, plant: Plant, wind: Array, solar: Array, key: str | None = None) -> None:
        """With a ``key``, it is kept on disk too."""
        self.plant, self.wind, self.solar = plant, wind, solar
        self.cuts: Array = np.empty((0, CUT_WIDTH))
        self.trials: Array = np.empty((0, CUT_WIDTH))
        self.bookmarks: Sequence[Bookmark] = ()
        self._key = key
        self._lock = threading.Lock()
        self._building = threading.Lock()
        self._operation: Operation | None = None
        self._idle: list[Dispatch] = []

    @property
    def operation(self) -> Operation:
        with self._building:
            if self._operation is None:
                self._operation = Operation(compile_year(self.plant, self.wind, self.solar))
            return self._operation

    @contextmanager
    def lanes(self, count: int) -> Iterator[list[Dispatch | None]]:
        """The warm LPs, for the caller alone. It may fill the empty places."""
        with self._lock:
            taken: list[Dispatch | None] = [*self._idle[:count], *[None] * count][:count]
            self._idle = self._idle[count:]
        try:
            yield taken
        except KeyboardInterrupt:
            taken = []  # it can come between any two lines, so a thread may still be using them
            raise
        finally:
            with self._lock:
                self._idle = [lane for lane in taken if lane] + self._idle

    def learn(self, run: Run) -> None:
        with self._lock:
            self.cuts = np.vstack([self.cuts, *run.cuts])
            self.trials = np.vstack([self.trials, run.trial])

    def mark(self, bookmark: Bookmark) -> None:
        with self._lock:
            self.bookmarks = [*self.bookmarks, bookmark][-_MOST_BOOKMARKS:]

    def load(self) -> None:
        """Take in what other processes have stored."""
        if self._key is not None:
            rows = cache.read(self._key, 1 + CUT_WIDTH)
            with self._lock:
                self.cuts = _newest(np.vstack([rows[rows[:, 0] == 0, 1:], self.cuts]))
                self.trials = _newest(np.vstack([rows[rows[:, 0] == 1, 1:], self.trials]))

    def keep(self, useful_cuts: Array) -> None:
        """Store what is known. The cuts that have gone unused for longest are dropped first."""
        self.load()
        with self._lock:
            self.cuts = cuts = _newest(np.vstack([self.cuts, useful_cuts]))
            self.trials = trials = _newest(self.trials)
        if self._key is not None:
            kinds = np.repeat([0, 1], [len(cuts), len(trials)])
            cache.write(self._key, np.column_stack([kinds, np.vstack([cuts, trials])]))

    def cool(self) -> None:
        """Free the LPs, which hold nearly all of the memory."""
        with self._lock:
            self._idle, self._operation, self.bookmarks = [], None, ()


class Memory:
    """The years in use, with the LPs of only the latest solve's kept warm."""

    def __init__(self, on_disk: bool) -> None:
        self._on_disk = on_disk
        self._years: OrderedDict[tuple[str, str], Year] = OrderedDict()
        self._rows: dict[str, Array] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        """Sent to another process, it stands for that process's memory of the same kind."""
        return _memory_here, (self._on_disk,)

    def recall(self, key: str, width: int) -> Array:
        """Rows of results that `remember` was given."""
        rows = self._rows.get(key, np.empty((0, width)))
        return np.vstack([cache.read(key, width), rows]) if self._on_disk else rows

    def remember(self, key: str, rows: Array) -> None:
        if self._on_disk:
            cache.write(key, rows)
        else:
            self._rows[key] = rows

    def cool(self) -> None:
        """Free every idle LP, to make room for work that cannot use them."""
        with self._lock:
            for year in self._years.values():
                year.cool()

    def alike(self, year: Year) -> Array:
        """The trials of the latest year with the same weather and nearly the same operation."""
        with self._lock:
            others = [other for other in reversed(self._years.values()) if len(other.trials)]
        for other in others:
            same = np.array_equal(other.wind, year.wind) and np.array_equal(other.solar, year.solar)
            pairs = zip(_operating(year.plant), _operating(other.plant), strict=True)
            if same and all(a == b or (a and b and 0.65 < a / b < 1.55) for a, b in pairs):
                return other.trials
        return year.trials[:0]

    def years(self, plant: Plant, weather: Weather, *, solving: bool = True) -> list[Year]:
        place = str(cache.folder()) if self._on_disk else ""
        found = []
        with self._lock:
            for label in weather.years:
                wind, solar = weather._profiles(label)
                key = operating_key(plant, wind, solar)
                year = self._years.get((place, key))
                if year is None:
                    year = Year(plant, wind, solar, key if self._on_disk else None)
                    year.load()
                    self._years[place, key] = year
                    self._years.move_to_end((place, key), last=False)
                if solving:
                    self._years.move_to_end((place, key))
                found.append(year)
            if solving:
                for year in list(self._years.values())[: -len(found)]:
                    year.cool()
                while len(self._years) > max(_MOST_YEARS, len(found)):
                    self._years.popitem(last=False)
        return found


SHARED = Memory(on_disk=True)


def _memory_here(on_disk: bool) -> Memory:
    return SHARED if on_disk else Memory(on_disk=False)


def _operating(plant: Plant) -> list[float | None]:
    values = (value_of(plant, key) for key in _OPERATING)
    return [None if value is None else float(value) + 0.0 for value in values]


def _newest(rows: Array) -> Array:
    """The last ``MOST_ROWS`` different rows, each where it last stood."""
    last = {row.tobytes(): index for index, row in enumerate(rows)}
    return rows[sorted(last.values())[-MOST_ROWS:]]
