"""The designs that have been run before, priced again for today's problem."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.problem import LEAST_DENOMINATOR, SizingProblem

SAME = 1e-7
_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A design, with its totals in each year and the stored points that they come from."""

    value: float
    sizes: Array
    totals: Array
    points: Array | None = None

    @property
    def variables(self) -> Array:
        """In the master's order."""
        return np.append(self.sizes, self.totals)

    def scale(self, problem: SizingProblem) -> float:
        return problem.scale(self.sizes, self.totals)


class Trials:
    """The designs that have been run in every one of the years."""

    def __init__(
        self,
        problem: SizingProblem,
        pools: Sequence[CutPool],
        points: Sequence[Array] | None = None,
    ) -> None:
        self._problem, count = problem, len(problem.prices)
        self._points = rows = np.stack(_matched(points or [y.points for y in pools], count), axis=1)
        self._ran, self._totals = rows[:, 0, :count], rows[:, :, count:-1]
        self._slack = rows[:, :, -1].mean(axis=1)
        monotone = np.logical_and.reduce([year.monotone for year in pools])
        raised = np.maximum(self._ran, problem.lower) + problem.steps * (0.5 - SAME)
        self._sizes = problem.rounded(np.where(monotone, raised, self._ran))
        change = (self._sizes - self._ran) / problem.typical
        self._whole = np.where(monotone, change > -SAME, abs(change) < 1e-9).all(axis=1)

    def __len__(self) -> int:
        return len(self._ran)

    def proven(self) -> Incumbent | None:
        """The best design that ran just as today's problem asks: an upper bound."""
        totals, broken = self._cut_back(self._sizes)
        exact = (abs(totals - self._totals) <= SAME).all(axis=(1, 2))
        return self._best(self._sizes, self._totals, self._sound(broken) & exact)

    def promising(self, ruled_out: Collection[bytes]) -> Incumbent | None:
        """The best design that ran with no slack, if it can also make less where it must."""
        totals, broken = self._cut_back(self._sizes)
        fresh = np.array([sizes.tobytes() not in ruled_out for sizes in self._sizes], dtype=bool)
        return self._best(self._sizes, totals, self._sound(broken) & fresh)

    def centre(self, penalty: float, worth: float | None = None) -> Incumbent:
        """The best design when slack and broken limits are priced in: the place to look around.

        A design that misses a given total is judged as if it could buy or sell the difference,
        near its marginal ``worth`` and on worse terms the further it misses.
        """
        problem = self._problem
        sizes = np.clip(self._ran, problem.lower, problem.upper)
        totals, (broken, lacking) = self._cut_back(sizes)
        scale = problem.gross(sizes, totals) / problem.denominator(totals)
        moved = (np.maximum(self._ran - sizes, 0) / problem.typical).sum(axis=1)
        faults = penalty * self._slack + moved + broken
        if problem.given is None or worth is None:
            extra = scale * (faults + 3 * lacking)
        else:
            surplus = self._totals[:, :, 0].mean(axis=1) / problem.given - 1
            price = worth * (1 - _SPREAD * np.sign(surplus)) - 3 * scale * surplus
            extra = scale * faults - np.maximum(price, 0) * surplus
        best = self._best(sizes, totals, np.ones(len(self), dtype=bool), extra)
        assert best is not None
        return best

    def _cut_back(self, sizes: Array) -> tuple[Array, tuple[Array, Array]]:
        """The totals with the first as today's problem wants it, and what is broken and lacking."""
        problem, totals = self._problem, self._totals.copy()
        least, most, broken = problem.allowed(sizes)
        first = totals[:, :, 0] = np.minimum(totals[:, :, 0], most[:, :, 0])
        beyond = np.maximum(np.maximum(least - totals, totals - most), 0).max(axis=(1, 2))
        mean = first.mean(axis=1)
        wanted = problem.given or (LEAST_DENOMINATOR if problem.ratio else -math.inf)
        if problem.given is not None:  # the years move together, toward none or toward the most
            ends = np.where(mean[:, None] > wanted, 0, np.minimum(most[:, :, 0], 10 * wanted))
            room = (ends - first) / (ends.mean(axis=1) - mean + 1e-300)[:, None]
            totals[:, :, 0] += np.nan_to_num(room) * (wanted - mean)[:, None]
        return totals, (broken + beyond, np.maximum(wanted - mean, 0))

    def _sound(self, faults: tuple[Array, Array]) -> Mask:
        return self._whole & (self._slack == 0) & (np.maximum(*faults) <= SAME)

    def _best(
        self, sizes: Array, totals: Array, allowed: Mask, extra: Array | float = 0.0
    ) -> Incumbent | None:
        if not allowed.any():
            return None
        values = self._problem.value(sizes, totals) + extra
        at = int(np.argmin(np.where(allowed, values, math.inf)))
        return Incumbent(float(values[at]), sizes[at], totals[at], self._points[at])


def _matched(by_year: Sequence[Array], count: int) -> list[Array]:
    """For each year, its latest point of each design that all the years have."""
    if len(by_year) == 1:
        return list(by_year)
    latest = [{row[:count].tobytes(): at for at, row in enumerate(rows)} for rows in by_year]
    common = [sizes for sizes in latest[0] if all(sizes in other for other in latest[1:])]
    return [rows[[at[sizes] for sizes in common]] for rows, at in zip(by_year, latest, strict=True)]
