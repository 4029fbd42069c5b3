"""Which integer sizes to hold in the interior point's next trials. No bound rests on this choice.

Holding them all near the relaxation's optimum finds a good design, and so lowers the upper bound.
Holding one more on either side of its fractional value is a branch, which raises the lower bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from repta_kit.monitor import Monitor
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.relaxation import Optimum

Held = frozenset[tuple[int, int]]
"""Some sizes' places, each with the number of units that it is held at."""

_MOST_NEAREST = 40
_CURVATURE = 0.3
"""A choice is expected to cost this share more, for each unit of its squared distance."""
_INTEGER = 1e-4


def sizes_of(problem: SizingProblem, held: Held) -> dict[int, float]:
    """The sizes that those numbers of units stand for, under their places."""
    return {at: float(problem.origin[at] + count * problem.steps[at]) for at, count in sorted(held)}


class Neighbourhood:
    """The choices that the pools' cuts still allow to be below the ``cutoff``."""

    def __init__(
        self, problem: SizingProblem, pools: Sequence[CutPool], relaxed: Optimum, cutoff: float
    ) -> None:
        self._problem, self._pools, self._relaxed, self._cutoff = problem, pools, relaxed, cutoff
        self._at = at = np.flatnonzero(problem.steps > 0)
        self._lengths = problem.lengths(relaxed.sizes, relaxed.totals)[at] / problem.steps[at]

    def nearest(self, count: int, tried: Collection[Held]) -> list[Held]:
        """Of the choices for all the integers within two units, those expected to cost least."""
        problem, relaxed, centre = self._problem, self._relaxed, self._counts(self._relaxed)
        scale = problem.gross(relaxed.sizes, relaxed.totals) / problem.denominator(relaxed.totals)
        moves = [*itertools.product(range(-2, 3), repeat=len(self._at))]
        grid = np.round(centre).astype(int) + np.array(moves, dtype=int)
        squares = (((grid - centre) / self._lengths) ** 2).sum(axis=1)
        scored: list[tuple[float, int, Held]] = []
        for index in np.argsort(squares)[:_MOST_NEAREST]:
            expected = relaxed.value + _CURVATURE * float(scale * squares[index])
            if len(scored) >= count and sorted(scored)[count - 1][0] <= expected:
                break
            held = frozenset(zip(self._at.tolist(), grid[index].tolist(), strict=True))
            if held not in tried and (bound := self._bound(held)) < self._cutoff:
                scored.append((max(expected, bound), index, held))
        return [held for *_, held in sorted(scored)[:count]]

    def branches(self, tried: Mapping[Held, Optimum | None]) -> Iterator[Held]:
        """The untried children of the trials that have a fractional size, the lowest trial first.

        Each branches on the size whose rounding should cost most, which goes with the square of a
        unit's price.
        """
        unit_prices = (self._problem.prices * self._problem.steps)[self._at]
        solved = [(held, optimum) for held, optimum in tried.items() if optimum is not None]
        for held, optimum in sorted(solved, key=lambda pair: pair[1].value):
            counts = self._counts(optimum)
            off = np.abs(counts - np.round(counts))
            if optimum.value >= self._cutoff or off.max(initial=0) < _INTEGER:
                continue
            pick = int(np.argmax(np.where(off < _INTEGER, -1, off * unit_prices**2)))
            sides = math.floor(counts[pick]), math.ceil(counts[pick])
            for side in sorted(sides, key=lambda side: abs(side - counts[pick])):
                child = held | {(int(self._at[pick]), side)}
                if child not in tried and self._bound(child) < self._cutoff:
                    yield child

    def _bound(self, held: Held) -> float:
        """The master's relaxed value with these sizes held. It is infinite beyond their limits."""
        problem, relaxed = self._problem, self._relaxed
        lower, upper = problem.lower.copy(), problem.upper.copy()
        for at, size in sizes_of(problem, held).items():
            slip = 1e-6 * problem.steps[at]
            if not lower[at] - slip <= size <= upper[at] + slip:
                return math.inf
            lower[at] = upper[at] = size
        pinned = replace(problem, lower=lower, upper=upper, steps=0 * problem.steps)
        master = Master(pinned, self._pools, np.append(relaxed.sizes, relaxed.totals))
        return master.solve(Monitor(), 0).bound

    def _counts(self, optimum: Optimum) -> Array:
        problem, at = self._problem, self._at
        return (optimum.sizes[at] - problem.origin[at]) / problem.steps[at]
