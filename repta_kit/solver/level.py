"""The level method, which chooses the next trial designs.

The master's optimum jumps about from round to round, and a distant design costs the dispatch LP
many pivots. So the next trial is the projection of the centre, the best design so far, onto a level
set: the points at which the cuts allow an objective some depth below the upper bound. Distances are
in the units of `SizingProblem.lengths`.

These choices affect only the speed. No bound depends on them.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import nnls

from repta_kit.solver.fractional import Relaxed
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.trials import Incumbent

_DEPTH = 0.6
"""The share of the open gap that a step aims to gain."""
_STEP = 0.025
"""The longest step at a reach of 1. A step of 0.01 from an optimum costs about 0.01%."""
_STEP_FOR_SLOPE = 0.3
"""At a reach of 1, a step is at most this many times its relative gain per unit of distance."""
_MARGIN = 0.05
"""The share of a step's gain that is spent on a margin in each size, so that it needs no slack."""
_ROUNDING = 0.3
"""The expected relative cost of rounding is this times the sum of the squared, scaled steps."""
_INCUMBENT_LAG = 0.005
"""If the upper bound is this share above the centre's value, trials become integer early.

A solve that is stopped then has a good feasible design to return.
"""
_LIMIT_TOLERANCE = 2e-8
"""How far a projection may violate the master's limits."""


def next_reach(reach: float, predicted: float, gained: float) -> float:
    """The next limit on the length of a step, adapted as a trust region is.

    It doubles after a step that gained over half of what the cuts predicted, and shrinks after one
    that gained a tenth or less.
    """
    factor = 2 if gained > 0.5 * predicted > 0 else 1 if gained > 0.1 * predicted else 0.6
    return min(max(reach * factor, 1), 3e4)


class LevelStep:
    """One round's choice of a level, and the projections of the centre onto its level set."""

    def __init__(
        self,
        master: Master,
        centre: Incumbent,
        optimum: Relaxed,
        upper: float,
        tolerance: float,
        reach: float,
        monotone: Mask,
        output_price: float | None,
    ) -> None:
        """Choose the level, and the sizes that must be integer in this round.

        ``optimum`` is the master's, ``upper`` is the candidate incumbent's value, ``tolerance`` is
        the absolute gap that is sought, and ``reach`` comes from `next_reach`.

        ``output_price`` is the price of output at which the cuts were made. If it is given, the
        level set values a change of output at that price. A step then cannot appear to gain merely
        by trading output against the other totals.
        """
        problem = master.problem
        self._master, self._optimum, self._tolerance = master, optimum, tolerance
        self._output_price, self._output = output_price, float(problem.denominator(centre.totals))
        self._centre = np.clip(centre.variables, master.base.lower, master.base.upper)
        self._sizes = slice(len(problem.prices))
        cost = float(problem.gross(centre.sizes, centre.totals))
        self._scale = cost / float(problem.denominator(centre.totals))
        lengths = problem.lengths(centre.sizes, centre.totals)
        of_totals = 3 * math.sqrt(len(centre.totals)) * np.maximum(np.abs(centre.totals), 1)
        self._lengths = np.append(lengths, of_totals)
        self._margin_units = np.minimum(
            cost / np.maximum(problem.prices, 1e-300 + 1e-30 * cost), 10 * lengths
        )
        """For each size, the change that would cost as much as the centre does, within a limit."""

        # Sizes become integer once the open gap is as small as the expected cost of rounding.
        units = problem.steps / lengths
        integers = [int(index) for index in np.argsort(-units) if units[index] > 0]
        rounding = _ROUNDING * float(units @ units) * self._scale
        open_gap = centre.value - optimum.value
        if open_gap < max(2 * tolerance, rounding):
            self._integers, self._output_price = integers, None
            self._upper = min(upper, optimum.value + max(open_gap, 3 * tolerance, rounding))
            self._depth = _DEPTH * (self._upper - optimum.value)
        else:
            needs_incumbent = upper - centre.value > _INCUMBENT_LAG * self._scale > rounding
            # A monotone size can be rounded up afterwards.
            self._integers = [
                index for index in integers if needs_incumbent and not monotone[index]
            ]
            self._upper = min(upper, centre.value)
            self._depth = self._within_reach(_DEPTH * (self._upper - optimum.value), reach)

    def points(self, count: int) -> list[Array]:
        """Up to ``count`` different points of the master to run, the plain projection first.

        The others lie to the side of it or at a deeper level, to use cores that would be idle.
        If no projection is found, the master's optimum is the only point.
        """
        depth, deepest = self._depth, self._upper - self._optimum.value
        margin = _MARGIN * min(depth, deepest - depth) / self._scale
        rows = self._level_set(depth, margin)
        first = self._project(rows)
        if first is None:
            first = self._project(self._level_set(depth, 0))
        if first is None:
            return [self._optimum.x]
        points, longest = [first], 2 * max(self._distance(first), 0.01)
        while len(points) < count:
            # The last point's cut will likely block its direction, so go at most 1/4 as far in it.
            direction = (points[-1] - self._centre) / self._lengths
            direction[self._sizes.stop :] = 0
            side = -direction @ (self._centre / self._lengths) - 0.25 * direction @ direction
            rows = np.vstack([rows, np.append(direction / self._lengths, side)])
            point = self._rounded(rows) if direction @ direction > 0.01 * self._tolerance else None
            if point is None or self._distance(point) > longest:  # try a deeper level instead
                depth = min(2.5 * depth, (depth + deepest) / 2)
                rows = self._level_set(depth, margin / 2)
                point = self._project(rows)
            if point is None or any(
                np.allclose(point[self._sizes], p[self._sizes], 1e-9) for p in points
            ):
                break
            if self._distance(point) > longest:
                point = self._centre + (point - self._centre) * longest / self._distance(point)
            points.append(point)
        return points

    def _within_reach(self, depth: float, reach: float) -> float:
        """The depth, reduced until its step is short enough both outright and for its gain."""
        while depth > 1.5 * self._tolerance:
            point = self._nearest(self._level_set(depth, 0), {})
            allowed = reach * min(_STEP_FOR_SLOPE * depth / self._scale, _STEP**2)
            if point is not None and self._distance(point) ** 2 <= allowed:
                break
            depth *= 0.6
        return depth

    def _level_set(self, depth: float, margin: float) -> Array:
        """The level set ``depth`` below the upper value, as ``rows @ [*variables, 1] <= 0``.

        The cuts are tightened so that they would still hold if every size were off by ``margin`` of
        its ``_margin_units``. They overestimate what a design can do, so a design that lies exactly
        on a feasibility cut would usually need slack.
        """
        master = self._master
        cuts, limits = master.cuts.copy(), master.limits.copy()
        cuts[:, -1] += margin * np.abs(cuts[:, self._sizes]) @ self._margin_units
        limits[:, -1] -= _LIMIT_TOLERANCE  # an equality must leave room for rounding error
        eye, problem = np.eye(len(self._margin_units), len(self._centre)), master.problem
        bounds = np.column_stack([-eye, problem.lower]), np.column_stack([eye, -problem.upper])
        level = self._upper - depth
        row = master.level_row(price := level if self._output_price is None else self._output_price)
        row[-1] -= (level - price) * self._output
        return np.vstack([cuts, row, *bounds, limits])

    def _project(self, rows: Array) -> Array | None:
        """A point within the rows that is near the centre and has the chosen sizes integer.

        If rounding finds none, those sizes are fixed at their values in the master's optimum.
        """
        point = self._rounded(rows)
        if point is None:
            return self._nearest(rows, {index: self._optimum.x[index] for index in self._integers})
        return point

    def _rounded(self, rows: Array) -> Array | None:
        """The nearest point that is found by rounding each chosen size up or down in turn.

        This is a depth-first search, which projects again after each size is fixed.
        """
        steps, origin = self._master.problem.steps, self._master.problem.origin
        best, shortest = None, math.inf
        waiting: list[dict[int, float]] = [{}]
        while waiting:
            fixed = waiting.pop()
            point = self._nearest(rows, fixed)
            if point is None or self._distance(point) >= shortest:
                continue
            if len(fixed) == len(self._integers):
                best, shortest = point, self._distance(point)
                continue
            index = self._integers[len(fixed)]
            count = (point[index] - origin[index]) / steps[index]
            choices = sorted({math.floor(count), math.ceil(count)}, key=lambda n: -abs(n - count))
            waiting += [fixed | {index: origin[index] + n * steps[index]} for n in choices]
        return best

    def _distance(self, point: Array) -> float:
        """The scaled distance of the point's sizes from the centre's."""
        return float(np.linalg.norm(((point - self._centre) / self._lengths)[self._sizes]))

    def _nearest(self, rows: Array, fixed: dict[int, float]) -> Array | None:
        """The projection of the centre onto the rows, with the ``fixed`` variables at their values.

        It is None if there is no such point, or none at a moderate distance. The least-distance
        problem is solved by Lawson and Hanson's reduction to non-negative least squares.
        """
        master = self._master.base
        origin, free = self._centre.copy(), master.lower < master.upper
        origin[list(fixed)], free[list(fixed)] = list(fixed.values()), False
        slopes = rows[:, :-1][:, free] * self._lengths[free]
        excess = rows @ np.append(origin, 1.0)
        norms = np.linalg.norm(slopes, axis=1)
        if (excess[norms == 0] > 1e-9).any():
            return None
        system = (np.column_stack([-slopes, excess])[norms > 0] / norms[norms > 0, None]).T
        target = np.eye(len(system))[-1]
        try:
            weights, residual = nnls(system, target) if system.size else (np.zeros(0), 1.0)
        except (RuntimeError, ValueError):
            return None
        if residual < 1e-3:
            return None
        miss = system @ weights - target
        origin[free] -= self._lengths[free] * miss[:-1] / miss[-1]
        return np.clip(origin, master.lower, master.upper)
