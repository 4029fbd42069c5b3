"""Level stabilisation: the next designs to run are the nearest that could be better.

The master's own optimum jumps about, and a far design costs the dispatch LP many pivots. So this
is a level method. It projects the best design so far onto the set where the cuts allow an
objective some way below it. No bound or plan rests on these choices; only the speed does.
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
"""How much of the open gap a step aims to gain."""
_STEP = 0.025
"""The longest step at a reach of 1. A step of 0.01 from an optimum costs about 0.01%."""
_STEP_FOR_SLOPE = 0.3
"""A step is no longer than this many times the slope that it descends."""
_MARGIN = 0.05
"""How much of its gain a step gives up in each size, so as to run with no slack."""
_ROUNDING = 0.3
"""What whole units are likely to cost, for each unit's length squared."""
_USEFUL = 0.005
"""A plan this near the best design is worth having early, in case the solve is stopped."""
_LOOSE = 2e-8


def next_reach(reach: float, hoped: float, gained: float) -> float:
    """Longer after a step that gained what the cuts promised, and shorter after a poor one."""
    factor = 2 if gained > 0.5 * hoped > 0 else 1 if gained > 0.1 * hoped else 0.6
    return min(max(reach * factor, 1), 3e4)


class LevelStep:
    def __init__(
        self,
        master: Master,
        centre: Incumbent,
        optimum: Relaxed,
        top: float,
        tolerance: float,
        reach: float,
        monotone: Mask,
        worth: float | None,
    ) -> None:
        """``optimum`` is the master's, and ``top`` the value of the best whole-unit design.

        Given the ``worth`` that the cuts put on the first total, a step cannot seem to gain by
        only trading that total for the others.
        """
        problem = master.problem
        self._master, self._optimum, self._tolerance = master, optimum, tolerance
        self._worth, self._first = worth, float(problem.denominator(centre.totals))
        self._origin = np.clip(centre.variables, master.base.lower, master.base.upper)
        self._sizes = slice(len(problem.prices))
        cost = float(problem.gross(centre.sizes, centre.totals))
        self._scale = cost / float(problem.denominator(centre.totals))
        lengths = problem.lengths(centre.sizes, centre.totals)
        of_totals = 3 * math.sqrt(len(centre.totals)) * np.maximum(np.abs(centre.totals), 1)
        self._lengths = np.append(lengths, of_totals)
        self._slip = np.minimum(
            cost / np.maximum(problem.prices, 1e-300 + 1e-30 * cost), 10 * lengths
        )

        # Units become whole once the search is near enough to the optimum for that to matter.
        units = problem.steps / lengths
        whole = [int(index) for index in np.argsort(-units) if units[index] > 0]
        rounding = _ROUNDING * float(units @ units) * self._scale
        still_open = centre.value - optimum.value
        if still_open < max(2 * tolerance, rounding):
            self._whole, self._worth = whole, None
            self._top = min(top, optimum.value + max(still_open, 3 * tolerance, rounding))
            self._depth = _DEPTH * (self._top - optimum.value)
        else:
            needs_plan = top - centre.value > _USEFUL * self._scale > rounding
            # A monotone size can be rounded up afterwards.
            self._whole = [index for index in whole if needs_plan and not monotone[index]]
            self._top = min(top, centre.value)
            self._depth = self._within_reach(_DEPTH * (self._top - optimum.value), reach)

    def points(self, count: int) -> list[Array]:
        """Up to ``count`` different points of the master, the surest first."""
        depth, deepest = self._depth, self._top - self._optimum.value
        margin = _MARGIN * min(depth, deepest - depth) / self._scale
        rows = self._level_set(depth, margin)
        first = self._project(rows)
        if first is None:
            first = self._project(self._level_set(depth, 0))
        if first is None:
            return [self._optimum.x]
        points, longest = [first], 2 * max(self._distance(first), 0.01)
        while len(points) < count:
            # The cut to come will likely close off the way to the last point, so look elsewhere.
            way = (points[-1] - self._origin) / self._lengths
            way[self._sizes.stop :] = 0
            side = -way @ (self._origin / self._lengths) - 0.25 * way @ way
            rows = np.vstack([rows, np.append(way / self._lengths, side)])
            point = self._rounded(rows) if way @ way > 0.01 * self._tolerance else None
            if point is None or self._distance(point) > longest:  # or else further along it
                depth = min(2.5 * depth, (depth + deepest) / 2)
                rows = self._level_set(depth, margin / 2)
                point = self._project(rows)
            if point is None or any(
                np.allclose(point[self._sizes], p[self._sizes], 1e-9) for p in points
            ):
                break
            if self._distance(point) > longest:
                point = self._origin + (point - self._origin) * longest / self._distance(point)
            points.append(point)
        return points

    def _within_reach(self, depth: float, reach: float) -> float:
        """As deep as asked, unless the step would be too long, or too long for its gain."""
        while depth > 1.5 * self._tolerance:
            point = self._nearest(self._level_set(depth, 0), {})
            allowed = reach * min(_STEP_FOR_SLOPE * depth / self._scale, _STEP**2)
            if point is not None and self._distance(point) ** 2 <= allowed:
                break
            depth *= 0.6
        return depth

    def _level_set(self, depth: float, margin: float) -> Array:
        """Rows that hold the objective ``depth`` below the top, with the cuts drawn in a little."""
        master = self._master
        cuts, limits = master.cuts.copy(), master.limits.copy()
        cuts[:, -1] += margin * np.abs(cuts[:, self._sizes]) @ self._slip
        limits[:, -1] -= _LOOSE  # or else an equality would leave no room for rounding
        eye, problem = np.eye(len(self._slip), len(self._origin)), master.problem
        bounds = np.column_stack([-eye, problem.lower]), np.column_stack([eye, -problem.upper])
        level = self._top - depth
        row = master.level_row(worth := level if self._worth is None else self._worth)
        row[-1] -= (level - worth) * self._first
        return np.vstack([cuts, row, *bounds, limits])

    def _project(self, rows: Array) -> Array | None:
        """By rounding, or else with the optimum's own counts."""
        point = self._rounded(rows)
        if point is None:
            return self._nearest(rows, {index: self._optimum.x[index] for index in self._whole})
        return point

    def _rounded(self, rows: Array) -> Array | None:
        """The nearest point that rounding one count at a time, either way, can reach."""
        steps, origin = self._master.problem.steps, self._master.problem.origin
        best, shortest = None, math.inf
        waiting: list[dict[int, float]] = [{}]
        while waiting:
            fixed = waiting.pop()
            point = self._nearest(rows, fixed)
            if point is None or self._distance(point) >= shortest:
                continue
            if len(fixed) == len(self._whole):
                best, shortest = point, self._distance(point)
                continue
            index = self._whole[len(fixed)]
            count = (point[index] - origin[index]) / steps[index]
            choices = sorted({math.floor(count), math.ceil(count)}, key=lambda n: -abs(n - count))
            waiting += [fixed | {index: origin[index] + n * steps[index]} for n in choices]
        return best

    def _distance(self, point: Array) -> float:
        return float(np.linalg.norm(((point - self._origin) / self._lengths)[self._sizes]))

    def _nearest(self, rows: Array, fixed: dict[int, float]) -> Array | None:
        """Least-distance programming, by Lawson and Hanson's reduction to NNLS."""
        master = self._master.base
        origin, free = self._origin.copy(), master.lower < master.upper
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
