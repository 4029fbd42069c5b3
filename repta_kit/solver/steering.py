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
from repta_kit.solver.master import Master
from repta_kit.solver.trials import Priced

T = dict(
    depth=0.6,
    wdepth=0.6,
    margin=0.05,
    repair=3,
    floor=0.01,
    far=2.5,
    apart=0.25,
    up=2.0,
    down=0.6,
    reach=0.3,
    pen=1.5,
    step=6,
    avg=1,
    cgap=1e-3,
    round=0.1,
    switch=2,
    long=2,
    least=1.5,
    cap=0.025,
)


class Steering:
    def __init__(self, master: Master, centre: Priced, reach: float) -> None:
        """``reach`` is the length of step to take for a given slope: 1 suits most plants."""
        problem = master.problem
        self._master, self._centre, self._reach = master, centre, reach
        self._origin = np.clip(centre.variables, master.lower, master.upper)
        self._scale = centre.scale(problem)
        # Cost curves about as its share of the total in each size's logarithm, which makes the
        # contours near an optimum round in these lengths.
        cost = max(float(problem.cost(centre.sizes, centre.discharged.mean())), 1e-9)
        prices = np.maximum(problem.prices, 1e-12 * cost / problem.typical)
        share = np.maximum(prices * centre.sizes / cost, T["floor"])
        lengths = np.minimum(
            np.sqrt(share) * cost / prices, 20 * np.maximum(centre.sizes, problem.typical)
        )
        years = master.years
        self._lengths = np.append(lengths, np.full(2 * years, 3.0 * math.sqrt(years)))
        self._slip = np.minimum(cost / prices, 10 * lengths)

    def points(
        self, optimum: Array, bound: float, top: float, tolerance: float, count: int
    ) -> list[Array]:
        """Up to ``count`` different points of the master, the surest first.

        They have whole units once the search is near enough to the optimum for that to matter.
        """
        steps = self._master.problem.steps
        rounding = T["round"] * float(np.sum((steps / self._lengths[:6]) ** 2)) * self._scale
        open_gap = self._centre.value - bound
        self._order = []
        if open_gap < max(T["switch"] * tolerance, rounding):
            self._order = [int(i) for i in np.argsort(-steps / self._lengths[:6]) if steps[i] > 0]
            top = min(top, bound + max(open_gap, T["repair"] * tolerance, rounding))
            depth = T["wdepth"] * (top - bound)
        else:
            top = min(top, self._centre.value)
            depth = self._depth(top, T["depth"] * (top - bound), tolerance, self._reach)
        margin = T["margin"] * min(depth, top - bound - depth) / self._scale
        rows = self._rows(top - depth, margin)
        first = self._whole(rows, optimum)
        if first is None:
            first = self._whole(self._rows(top - depth, 0), optimum)
        if first is None:
            return [optimum]
        points = [first]
        while len(points) < count:
            # The cut to come will likely close off the way to the last point, so look elsewhere.
            way = (points[-1] - self._origin) / self._lengths
            way[6:] = 0
            side = -way @ (self._origin / self._lengths) - T["apart"] * way @ way
            rows = np.vstack([rows, np.append(way / self._lengths, side)])
            point = self._whole(rows, None) if way @ way > 0.01 * tolerance else None
            longest = T["long"] * max(self._distance(first), 0.01)
            if point is None or self._distance(point) > longest:
                depth = min(T["far"] * depth, (depth + top - bound) / 2)
                rows = self._rows(top - depth, margin / 2)
                point = self._whole(rows, optimum)
                if point is not None and self._distance(point) > longest:
                    point = self._origin + (point - self._origin) * longest / self._distance(point)
            if point is None or any(np.allclose(point[:6], p[:6], 1e-9) for p in points):
                break
            points.append(point)
        return points

    def _depth(self, top: float, depth: float, tolerance: float, reach: float) -> float:
        """How far down to aim: as deep as allowed, unless the step is too long for the gain."""
        while depth > T["least"] * tolerance:
            point = self._nearest(self._rows(top - depth, 0), {})
            length = math.inf if point is None else self._distance(point)
            if (
                length**2 <= reach * depth / self._scale
                and length <= T["cap"] * (reach / T["reach"]) ** 0.5
            ):
                break
            depth *= 0.6
        return depth

    def _rows(self, level: float, margin: float) -> Array:
        """The level set, drawn in by a margin so that its designs tend to run with no slack."""
        master = self._master
        cuts = master.rows.copy()
        cuts[:, -1] += margin * np.abs(cuts[:, :6]) @ self._slip
        count = len(self._origin)
        finite = np.isfinite(master.upper)
        least, most = master.output_range
        one = np.eye(count + 1)[-1]
        return np.vstack(
            [
                cuts,
                master.level_row(level),
                np.column_stack([-np.eye(count), master.lower]),
                np.column_stack([np.eye(count), -master.upper])[finite],
                (least - 1e-7) * one - master.mean_output,
                master.mean_output - (min(most, 1.0) + 1e-7) * one,
            ]
        )

    def _whole(self, rows: Array, optimum: Array | None) -> Array | None:
        """A near point with whole units: by rounding a count at a time, or the optimum's counts."""
        steps = self._master.problem.steps
        order = self._order
        best, shortest = None, math.inf
        waiting: list[dict[int, float]] = [{}]
        while waiting:
            fixed = waiting.pop()
            point = self._nearest(rows, fixed)
            if point is None or self._distance(point) >= shortest:
                continue
            if len(fixed) == len(order):
                best, shortest = point, self._distance(point)
                continue
            index = order[len(fixed)]
            count = point[index] / steps[index]
            for whole in sorted(
                {math.floor(count), math.ceil(count)}, key=lambda n: -abs(n - count)
            ):
                waiting.append(fixed | {index: whole * steps[index]})
        if best is None and optimum is not None:
            best = self._nearest(rows, {index: optimum[index] for index in order})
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
