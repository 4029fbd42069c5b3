"""Values the designs that have already been run, at the present problem's prices and limits.

A stored point holds sizes and totals but no money, so it can serve any problem on the same years.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.problem import LEAST_DENOMINATOR, SizingProblem

SAME = 1e-7
"""Sizes or totals that differ by no more than this, in the model's units, count as equal."""
_PRICE_SPREAD = 0.1
"""The centre buys missing output at this share above its price, and sells surplus as far below."""


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A design with its totals and its value: an incumbent, a candidate for one, or a centre."""

    value: float
    """The objective. That of a centre includes penalties for what is infeasible in it."""
    sizes: Array
    """The design."""
    totals: Array
    """Its totals, by [year, total]."""
    points: Array | None = None
    """Each year's `Run.point` that it was derived from, if it comes from stored runs."""

    @property
    def variables(self) -> Array:
        """The sizes and then the totals, as a vector of the master's variables."""
        return np.append(self.sizes, self.totals)

    def scale(self, problem: SizingProblem) -> float:
        """The amount that a relative gap is a share of, at this design."""
        return problem.scale(self.sizes, self.totals)


class Trials:
    """The designs that have been run in every year, from which the best can be picked.

    A run stays feasible when a monotone size is raised, so such sizes are rounded up to integer
    steps and to their lower bounds. Any other size must have been run at a value that is allowed.
    """

    def __init__(
        self,
        problem: SizingProblem,
        pools: Sequence[CutPool],
        points: Sequence[Array] | None = None,
    ) -> None:
        """Take each year's ``points`` if they are given, and otherwise all that the pools hold."""
        self._problem, count = problem, len(problem.prices)
        self._points = rows = np.stack(
            _matched(points or [pool.points for pool in pools], count), axis=1
        )
        self._sizes_run, self._totals = rows[:, 0, :count], rows[:, :, count:-1]
        self._slack = rows[:, :, -1].mean(axis=1)
        monotone = np.logical_and.reduce([pool.monotone for pool in pools])
        raised = np.maximum(self._sizes_run, problem.lower) + problem.steps * (0.5 - SAME)
        self._sizes = problem.rounded(np.where(monotone, raised, self._sizes_run))
        change = (self._sizes - self._sizes_run) / problem.typical
        self._integer = np.where(monotone, change > -SAME, abs(change) < 1e-9).all(axis=1)

    def __len__(self) -> int:
        return len(self._sizes_run)

    def proven(self) -> Incumbent | None:
        """The best design whose runs are feasible just as they are. Its value is an upper bound."""
        totals, violation = self._adjusted_totals(self._sizes)
        exact = (abs(totals - self._totals) <= SAME).all(axis=(1, 2))
        return self._best(self._sizes, self._totals, self._feasible(violation) & exact)

    def promising(self, ruled_out: Collection[bytes]) -> Incumbent | None:
        """The best design that would be feasible if its output could be lowered to what is allowed.

        It is a candidate incumbent, which a run has still to confirm. Designs whose sizes are in
        ``ruled_out``, as bytes, are skipped.
        """
        totals, violation = self._adjusted_totals(self._sizes)
        fresh = np.array([sizes.tobytes() not in ruled_out for sizes in self._sizes], dtype=bool)
        return self._best(self._sizes, totals, self._feasible(violation) & fresh)

    def centre(self, penalty: float, output_price: float | None = None) -> Incumbent:
        """The stability centre: the best design when slack and violated limits are penalised.

        It need be neither feasible nor integer. With an ``output_price``, a design that misses the
        given output is valued as if it could buy or sell the difference near that price, on terms
        that worsen the further it misses.
        """
        problem = self._problem
        sizes = np.clip(self._sizes_run, problem.lower, problem.upper)
        totals, (violation, deficit) = self._adjusted_totals(sizes)
        scale = problem.gross(sizes, totals) / problem.denominator(totals)
        moved = (np.maximum(self._sizes_run - sizes, 0) / problem.typical).sum(axis=1)
        faults = penalty * self._slack + moved + violation
        if problem.given is None or output_price is None:
            extra = scale * (faults + 3 * deficit)
        else:
            surplus = self._totals[:, :, 0].mean(axis=1) / problem.given - 1
            price = output_price * (1 - _PRICE_SPREAD * np.sign(surplus)) - 3 * scale * surplus
            extra = scale * faults - np.maximum(price, 0) * surplus
        best = self._best(sizes, totals, np.ones(len(self), dtype=bool), extra)
        assert best is not None
        return best

    def _adjusted_totals(self, sizes: Array) -> tuple[Array, tuple[Array, Array]]:
        """Each design's totals, with output capped at its limit and moved to any given mean.

        Also returns a pair: how far each design still violates the limits, and how far its mean
        output was below what is required.
        """
        problem, totals = self._problem, self._totals.copy()
        least, most, violation = problem.allowed(sizes)
        output = totals[:, :, 0] = np.minimum(totals[:, :, 0], most[:, :, 0])
        beyond = np.maximum(np.maximum(least - totals, totals - most), 0).max(axis=(1, 2))
        mean = output.mean(axis=1)
        wanted = problem.given or (LEAST_DENOMINATOR if problem.ratio else -math.inf)
        if problem.given is not None:  # each year goes the same share of its way to 0 or its limit
            ends = np.where(mean[:, None] > wanted, 0, np.minimum(most[:, :, 0], 10 * wanted))
            room = (ends - output) / (ends.mean(axis=1) - mean + 1e-300)[:, None]
            totals[:, :, 0] += np.nan_to_num(room) * (wanted - mean)[:, None]
        return totals, (violation + beyond, np.maximum(wanted - mean, 0))

    def _feasible(self, faults: tuple[Array, Array]) -> Mask:
        """Which designs are integer, used no slack, and have no violation and no deficit."""
        return self._integer & (self._slack == 0) & (np.maximum(*faults) <= SAME)

    def _best(
        self, sizes: Array, totals: Array, allowed: Mask, extra: Array | float = 0.0
    ) -> Incumbent | None:
        """The ``allowed`` design with the least objective plus ``extra``, if there is one."""
        if not allowed.any():
            return None
        values = self._problem.value(sizes, totals) + extra
        at = int(np.argmin(np.where(allowed, values, math.inf)))
        return Incumbent(float(values[at]), sizes[at], totals[at], self._points[at])


def _matched(by_year: Sequence[Array], count: int) -> list[Array]:
    """Each year's points for the designs that all years have run, in the same order.

    ``count`` is the number of sizes. With several years, only a design's latest point is kept.
    """
    if len(by_year) == 1:
        return list(by_year)
    latest = [{row[:count].tobytes(): at for at, row in enumerate(rows)} for rows in by_year]
    common = [sizes for sizes in latest[0] if all(sizes in other for other in latest[1:])]
    return [rows[[at[sizes] for sizes in common]] for rows, at in zip(by_year, latest, strict=True)]
