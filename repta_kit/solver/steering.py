"""Which designs to run next: the nearest ones that the cuts say could be better.

The master's own optimum jumps about, and a far design costs the dispatch LP many pivots. So this
is a level method. It projects the best design so far onto the set where the cuts allow an
objective some way below it. No bound or plan rests on these choices; only the speed does.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import nnls

from repta_kit.model import Array
from repta_kit.solver.fractional import Relaxed
from repta_kit.solver.master import Master
from repta_kit.solver.trials import Priced

_DEPTH = 0.6
"""How much of the open gap a step aims to gain."""
_STEP = 0.025
"""The longest step at a stride of 1. A step of 0.01 from an optimum costs about 0.01%."""
_STEP_FOR_SLOPE = 0.3
"""A step is no longer than this many times the slope that it descends."""
_MARGIN = 0.05
"""How much of its gain a step gives up in each size, so as to run with no slack."""
_ROUNDING = 0.3
"""What whole units are likely to cost, for each unit's length squared."""
_PART_WAY = 0.15
"""The shortest step toward far-off whole units, which small plants have."""
_USEFUL = 0.005
"""A plan this near the best design is worth having early, in case the solve is stopped."""


def next_stride(stride: float, hoped: float, gained: float) -> float:
    """Longer after a step that gained what the cuts promised, and shorter after a poor one."""
    factor = 2 if gained > 0.5 * hoped > 0 else 1 if gained > 0.1 * hoped else 0.6
    return min(max(stride * factor, 1), 3e4)


class Steering:
    def __init__(
        self,
        master: Master,
        centre: Priced,
        optimum: Relaxed,
        top: float,
        tolerance: float,
        stride: float,
    ) -> None:
        """``optimum`` is the master's, and ``top`` the value of the best whole-unit design."""
        problem = master.problem
        self._master, self._optimum, self._tolerance = master, optimum, tolerance
        self._origin = np.clip(centre.variables, master.lower, master.upper)
        self._scale = centre.scale(problem)
        self._to_beat = max(top - centre.value, 0) / self._scale
        # Cost curves about as its share of the total in each size's logarithm, which makes the
        # contours near an optimum round in these lengths.
        cost = max(float(problem.cost(centre.sizes, centre.discharged.mean())), 1e-9)
        prices = np.maximum(problem.prices, 1e-12 * cost / problem.typical)
        share = np.maximum(prices * centre.sizes / cost, 0.01)
        longest = 20 * np.maximum(centre.sizes, problem.typical)
        lengths = np.minimum(np.sqrt(share) * cost / prices, longest)
        self._lengths = np.append(lengths, np.full(2 * master.years, 3 * math.sqrt(master.years)))
        self._slip = np.minimum(cost / prices, 10 * lengths)

        # Units become whole once the search is near enough to the optimum for that to matter.
        units = problem.steps / lengths
        whole = [int(index) for index in np.argsort(-units) if units[index] > 0]
        rounding = _ROUNDING * float(units @ units) * self._scale
        still_open = centre.value - optimum.value
        if still_open < max(2 * tolerance, rounding):
            self._whole = whole
            self._top = min(top, optimum.value + max(still_open, 3 * tolerance, rounding))
            self._depth = _DEPTH * (self._top - optimum.value)
        else:
            needs_plan = top - centre.value > _USEFUL * self._scale > rounding
            # Wind and solar can be rounded up afterwards.
            self._whole = [index for index in whole if index > 1 and needs_plan]
            self._top = min(top, centre.value)
            self._depth = self._within_stride(_DEPTH * (self._top - optimum.value), stride)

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
            way[6:] = 0
            side = -way @ (self._origin / self._lengths) - 0.25 * way @ way
            rows = np.vstack([rows, np.append(way / self._lengths, side)])
            point = self._rounded(rows) if way @ way > 0.01 * self._tolerance else None
            if point is None or self._distance(point) > longest:  # or else further along it
                depth = min(2.5 * depth, (depth + deepest) / 2)
                rows = self._level_set(depth, margin / 2)
                point = self._project(rows)
            if point is None or any(np.allclose(point[:6], p[:6], 1e-9) for p in points):
                break
            if self._distance(point) > longest:
                point = self._origin + (point - self._origin) * longest / self._distance(point)
            points.append(point)
        return points

    def part_way(self, point: Array) -> Array:
        """Whole units that are too far off to win are ruled out by a cut from much nearer."""
        distance = max(self._distance(point), 1e-9)
        enough = max(self._to_beat / distance, _PART_WAY)
        if not self._whole or 3 * enough > distance:
            return point
        return self._origin + (point - self._origin) * enough / distance

    def _within_stride(self, depth: float, stride: float) -> float:
        """As deep as asked, unless the step would be too long, or too long for its gain."""
        while depth > 1.5 * self._tolerance:
            point = self._nearest(self._level_set(depth, 0), {})
            allowed = stride * min(_STEP_FOR_SLOPE * depth / self._scale, _STEP**2)
            if point is not None and self._distance(point) ** 2 <= allowed:
                break
            depth *= 0.6
        return depth

    def _level_set(self, depth: float, margin: float) -> Array:
        """Rows that hold the objective ``depth`` below the top, with the cuts drawn in a little."""
        master = self._master
        cuts = master.rows.copy()
        cuts[:, -1] += margin * np.abs(cuts[:, :6]) @ self._slip
        count = len(self._origin)
        least, most = master.output_range
        one = np.eye(count + 1)[-1]
        return np.vstack(
            [
                cuts,
                master.level_row(self._top - depth),
                np.column_stack([-np.eye(count), master.lower]),
                np.column_stack([np.eye(count), -master.upper])[np.isfinite(master.upper)],
                (least - 1e-7) * one - master.mean_output,
                master.mean_output - (min(most, 1.0) + 1e-7) * one,
            ]
        )

    def _project(self, rows: Array) -> Array | None:
        """By rounding, or else with the optimum's own counts."""
        point = self._rounded(rows)
        if point is None:
            return self._nearest(rows, {index: self._optimum.x[index] for index in self._whole})
        return point

    def _rounded(self, rows: Array) -> Array | None:
        """The nearest point that rounding one count at a time, either way, can reach."""
        steps = self._master.problem.steps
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
            count = point[index] / steps[index]
            choices = sorted({math.floor(count), math.ceil(count)}, key=lambda n: -abs(n - count))
            waiting += [fixed | {index: choice * steps[index]} for choice in choices]
        return best

    def _distance(self, point: Array) -> float:
        return float(np.linalg.norm((point - self._origin)[:6] / self._lengths[:6]))

    def _nearest(self, rows: Array, fixed: dict[int, float]) -> Array | None:
        """Least-distance programming, by Lawson and Hanson's reduction to NNLS."""
        master = self._master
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
