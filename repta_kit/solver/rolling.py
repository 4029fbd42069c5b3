"""Running a design through a year a window at a time, with no knowledge of later data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from repta_kit.monitor import Monitor
from repta_kit.solver.dispatch import MOST_DRIFT, TIE_BREAK, TRACE
from repta_kit.solver.highs import Lp, SolverError
from repta_kit.solver.matrices import Array, Indices
from repta_kit.solver.windows import NoWindowError, Window, Windows

_PENALTY = 1000.0
"""The price of soft slack, beside a price of output of at most one."""
_HASTE = 1e-3
"""Whatever is done in a window's last step is this share worse than in its first."""
_OVER_PACE = 3.0
"""The price of drawing on a budget ahead of its pace: above that of output, and below slack's."""
_OUTPUT_MARGIN = 0.05
"""Output has no pace. Only this share of what is left of its budget is held back for the end."""
_CUSHION_STEPS = 72
"""At a reserve of one, any other budget holds back its flows' full use for so many steps."""
_OPTIONS = {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-9}
_OTHER_WAYS = (
    {"presolve": "on", "primal_feasibility_tolerance": 1e-8},
    {"primal_feasibility_tolerance": 2 * TRACE},
)
"""Options for a window that a warm solve leaves with no good solution. Each starts from nothing."""
_MOST_LPS = 16


@dataclass(frozen=True)
class Policy:
    """What the operator aims for. The rest are for each store's level at a window's end.

    A store may be listed several times, to give it a reserve in tiers.
    """

    prices: Array
    """Of the totals."""
    extra_cost: Array
    """Of each column."""
    cushion: float
    """From 0 to 1: how much of each budget is kept for need."""
    reserves: Array
    reserve_worth: Array
    """What a unit up to the reserve is worth, besides its `spare_worth`."""
    spare_worth: Array
    peaks: Sequence[Indices]
    """The columns of each running peak over its period, whose whole cost is paid on the last."""
    last_levels: Array | None = None
    """Where the stores should end the year, if nothing follows it."""


def run_rolling(
    windows: Windows,
    sizes: Array,
    policy: Policy,
    known: dict[int, float],
    series: tuple[Indices, Array],
    expect: Callable[[int, int], Array],
    monitor: Monitor,
) -> Array:
    """The value of each of the year's columns. Raises `NoWindowError` if a window has no solution.

    ``known`` has the values of some data columns from the start. ``series`` has the others, and
    their values, by [kind, step]. ``expect(seen, end)`` guesses those of the steps out of sight.
    """
    subproblem, (data, actual) = windows.subproblem, series
    point, (lower, upper) = np.append(sizes, 1.0), subproblem.bounds(sizes)
    sides = subproblem.sides @ point
    cost = subproblem.steps * (policy.prices @ subproblem.totals) + policy.extra_cost
    cost += _PENALTY * subproblem.slack + TIE_BREAK * subproblem.tie_break
    # A budget counts on no more from the future than each column's least.
    least = np.where(np.isfinite(lower), lower, 0)
    least[data] = 0
    budgets = _Budgets(windows, point, least, upper, policy.cushion)
    values = least.copy()
    values[list(known)] = list(known.values())
    lps: dict[int, Lp] = {}
    for window in windows.windows:
        columns, seen, end = window.columns, window.seen, window.end
        values[data[:, window.start : seen]] = actual[:, window.start : seen]
        values[columns] = 0
        left = budgets.left(window, values)
        if end > seen:
            values[data[:, seen:end]] = expect(seen, end)
        own = sides[window.rows] - window.body @ values
        values[data[:, seen:end]] = 0

        reserves, spare = policy.reserves, policy.spare_worth
        if end == subproblem.steps and policy.last_levels is not None:
            reserves, spare = policy.last_levels, -100 * TIE_BREAK + 0 * spare
        later = (windows.first[columns] - window.start).clip(0) / (end - window.start)
        costs = cost[columns] + _HASTE * later * np.abs(cost[columns])
        costs[window.last_levels] -= spare
        for peak in policy.peaks:
            # The steps in sight bear their share of what is left of the period.
            to_come = peak[windows.first[peak] >= window.start]
            if len(places := np.searchsorted(columns, to_come[windows.first[to_come] < end])):
                costs[places] = 0
                costs[places[-1]] = cost[peak].sum() * len(places) / len(to_come)
        count, stores = len(window.budgets), len(reserves)
        costs = np.r_[costs, np.full(count, _OVER_PACE), -policy.reserve_worth]
        bounds = (
            np.r_[lower[columns], np.zeros(count + stores)],
            np.r_[upper[columns], np.full(count, np.inf), reserves],
        )
        row_upper = np.r_[own, left, np.zeros(stores)]
        row_lower = np.full(len(row_upper), -np.inf)
        row_lower[: len(own)] = np.where(subproblem.equal[window.rows], own, -np.inf)
        found = _solved(lps, window, costs, bounds, (row_lower, row_upper), monitor)
        values[columns] = np.where(window.settled, found[: len(columns)], least[columns])
    values[(subproblem.slack > 0) & (values <= TRACE)] = 0
    return values


class _Budgets:
    """What is left of each budget for a window: at the most, and at an even pace."""

    def __init__(
        self, windows: Windows, point: Array, least: Array, upper: Array, cushion: float
    ) -> None:
        rows, (first, self._ends) = windows.budgets, windows.budget_spans
        self._rows, self._sides = rows, windows.budget_sides @ point
        room = self._sides - rows @ least
        if (room < -TRACE).any():  # Only what the future brings could keep it.
            raise NoWindowError
        draws, spans = rows.multiply(rows > 0), self._ends - first
        of_output = draws @ (windows.subproblem.totals[[0]].toarray()[0] > 0) > 0
        self._pace = room * np.where(of_output, _OUTPUT_MARGIN, 1) / spans
        widths = np.where(np.isfinite(upper), upper - least, 0)
        self._cushion = cushion * ~of_output * (draws @ widths) / spans

    def left(self, window: Window, values: Array) -> Array:
        most, to_come = self._sides - self._rows @ values, (self._ends - window.end).clip(0)
        held = self._pace * to_come + self._cushion * np.minimum(to_come, _CUSHION_STEPS)
        return np.append(most[window.budgets], (most - held)[window.budgets])


def _solved(
    lps: dict[int, Lp],
    window: Window,
    costs: Array,
    bounds: tuple[Array, Array],
    row_bounds: tuple[Array, Array],
    monitor: Monitor,
) -> Array:
    """The window's optimum, from the basis of the last window of its shape, or else from none."""
    matrix = window.matrix
    if (lp := lps.pop(id(matrix), None)) is None:
        lp = Lp(matrix, costs, bounds, row_bounds, _OPTIONS)
    else:
        lp.set_cost(costs)
        lp.set_bounds(*bounds)
        lp.set_row_bounds(*row_bounds)
    lps[id(matrix)] = lp
    if len(lps) > _MOST_LPS:
        del lps[next(iter(lps))]
    infeasible = False
    for options in None, *_OTHER_WAYS:
        lp = lp if options is None else Lp(matrix, costs, bounds, row_bounds, options)
        with suppress(SolverError):
            if infeasible := not lp.solve(monitor):
                continue
            found = lp.solution()[0].clip(*bounds)
            activity = matrix @ found
            if np.maximum(row_bounds[0] - activity, activity - row_bounds[1]).max() <= MOST_DRIFT:
                return np.asarray(found)
    raise NoWindowError(window.start) if infeasible else SolverError()
