"""The dispatch LP: how one design runs best through one year, solved from the last basis."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.highs import SolverError
from repta_kit.solver.lazy_store import LazyStoreLp
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.subproblem import Subproblem

TRACE = 1e-7
"""Slack up to this is the LP's own tolerance, and counts as none."""

_MOST_DRIFT = 2.5 * TRACE
_STEEPER = 256
_SAME_SLACK = 1e-7
_TIE_BREAK = 1e-6
# The matrices come well scaled; HiGHS's own scaling makes a cold solve six times slower.
# Strategy 0 takes the primal simplex when only costs changed, where the dual would start over.
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_strategy": 0}
# Counted in tens, a chain's levels are mended after the flows that they sum. That takes about a
# fifth off a re-solve.
_CHAIN_UNIT = 10.0


@dataclass(frozen=True, eq=False)
class Trial:
    """An LP to solve: the least ``prices @ totals + penalty * slack`` at these sizes.

    The totals are held between ``least`` and ``most``, as far as the penalty can hold them.
    """

    sizes: Array
    prices: Array
    penalty: float
    least: Array | float = -np.inf
    most: Array | float = np.inf
    sharp: bool = False
    """With no tie-break and the tightest tolerance, since both loosen the cuts of a vast design."""
    strict: bool = False
    """With no slack but the soft."""
    turned_down: bool = False
    """With each column that adds to the first total held at its floor, if that is above zero."""


@dataclass(frozen=True, eq=False)
class Run:
    """One design's year. Its ``slack`` is zero if and only if the design can run like this."""

    sizes: Array
    totals: Array
    slack: float
    values: Array
    cuts: tuple[Array, ...] = ()
    duals: tuple[Array, Array, Array, float] | None = None
    """What `Subproblem.cuts` was given."""

    @property
    def point(self) -> Array:
        """What is stored of it."""
        return np.array([*self.sizes, *self.totals, self.slack])


class NoDispatchError(SolverError):
    """An LP has no solution, even with its slacks."""


class Dispatch:
    """One LP and its basis. Only one thread may use it at a time."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.trial: Trial | None = None
        """The trial that the basis belongs to."""
        self._build(subproblem.elastic)

    def run(self, trial: Trial, monitor: Monitor) -> Run:
        """The best dispatch, with the cuts that it proves."""
        values, duals = self._solve_with_slack(trial, monitor)
        subproblem, run = self.subproblem, self._read(trial, values)
        if trial.turned_down:  # its duals say nothing of how else the design could run
            return run
        duals, of_totals = np.split(duals, [len(subproblem.equal)])
        dear = trial.penalty / 20 if run.slack else np.inf
        proof = duals, trial.prices - of_totals, values[: len(subproblem.slack)], dear
        cuts, point = subproblem.cuts(*proof), np.concatenate([run.sizes, run.totals, [1]])
        useful = [cut for at, cut in enumerate(cuts) if not at or cut @ point > 0]
        return replace(run, cuts=tuple(useful), duals=proof)

    def run_with_least_slack(self, trial: Trial, monitor: Monitor) -> Run | None:
        """The best dispatch among those with the least soft slack, to a part in ten million.

        No finer, since through a long lag a trace of slack can be bought off with a day's
        output, and rounding would then decide the result. None if the soft slack is not enough.
        """
        trial = replace(trial, strict=True)
        try:
            if self.trial is None:
                # From no basis, the first total passes its ceiling on the way, and that dense row
                # then slows every pivot. So it first runs free.
                free = np.where(np.arange(len(trial.prices)), trial.most, np.inf)
                self._solve(replace(trial, most=free), monitor)
            run = self._read(trial, self._solve(trial, monitor)[0])
        except NoDispatchError:
            return None
        if run.slack == 0:
            return run
        steep = replace(trial, penalty=_STEEPER * trial.penalty)
        run, basis = self._read(trial, self._solve(steep, monitor)[0]), self.lp.basis
        values, duals = self._solve(replace(trial, prices=0 * trial.prices), monitor)
        self.lp.start_from(basis)
        if self._read(trial, values).slack >= run.slack * (1 - _SAME_SLACK):
            return run
        with suppress(SolverError):  # the face can be thinner than the LP's tolerance
            values = self._solve(trial, monitor, self._face(trial, values, duals))[0]
            if self.imbalance(trial, values) <= _MOST_DRIFT:
                return self._read(trial, values)
        return run

    def imbalance(self, trial: Trial, values: Array) -> float:
        """How far these values are off the year's rows or outside their bounds, at worst."""
        lower, upper, floors, ceilings = self._bounds(trial)
        rows = slice(len(self.subproblem.equal))
        activity = (self._matrix @ values)[rows]
        off = lower - values, values - upper, floors[rows] - activity, activity - ceilings[rows]
        return float(max(each.max() for each in off))

    def _build(self, elastic: Mask) -> None:
        """The year's rows, then one for each total. Slacks for both follow the year's columns."""
        subproblem, count = self.subproblem, self.subproblem.total_count
        body = sp.vstack([subproblem.matrix, subproblem.steps * subproblem.totals], format="csr")
        both_ways = np.append(elastic & subproblem.equal, np.ones(count, dtype=bool))
        over, under = (
            np.flatnonzero(np.append(elastic, both_ways[-count:])),
            np.flatnonzero(both_ways),
        )
        eye = sp.eye_array(body.shape[0], format="csc")
        self._matrix = sp.hstack([body, -eye[:, over], eye[:, under]], format="csr")
        self._added = np.append(over, under)
        self._weights = np.append(subproblem.slack, np.ones(len(self._added)))
        self._all_elastic, self._cost, self.trial = elastic.all(), 0 * self._weights, None
        limits = self._bounds(Trial(np.zeros(subproblem.size_count), np.zeros(count), 0))
        unit = _CHAIN_UNIT if subproblem.basic.any() else 1
        self.lp = LazyStoreLp(
            self._matrix, subproblem.chain, unit, limits[:2], limits[2:], _OPTIONS
        )

    def _bounds(self, trial: Trial) -> tuple[Array, Array, Array, Array]:
        """The columns' two, and the rows' two."""
        subproblem, point = self.subproblem, np.append(trial.sizes, 1.0)
        lower, upper = subproblem.bounds(trial.sizes)
        if trial.strict:
            upper[(subproblem.slack > 0) & ~subproblem.soft] = 0
        if trial.turned_down:
            adds = np.eye(subproblem.total_count)[0] @ subproblem.totals > 0
            upper = np.where(adds & (lower > 0), lower, upper)
        sides, offsets = subproblem.sides @ point, subproblem.offsets @ point
        return (
            np.append(lower, np.zeros(len(self._added))),
            np.append(upper, np.full(len(self._added), 0 if trial.strict else np.inf)),
            np.append(
                np.where(subproblem.equal, sides, -np.inf),
                subproblem.steps * (trial.least - offsets),
            ),
            np.append(sides, subproblem.steps * (trial.most - offsets)),
        )

    def _face(self, trial: Trial, values: Array, duals: Array) -> tuple[Array, ...]:
        """Bounds that keep the last solve's objective, by holding all that had a price in it.

        They take in its values, which may lie outside the bounds by the LP's tolerance.
        """
        dear, rows = 1e-9 * trial.penalty, self._matrix @ values
        lower, upper, floors, ceilings = self._bounds(trial)
        held = np.abs(self._cost - duals @ self._matrix) > dear
        return (
            np.where(held, values, np.minimum(lower, values)),
            np.where(held, values, np.maximum(upper, values)),
            np.minimum(np.where(duals < -dear, ceilings, floors), rows),
            np.maximum(np.where(duals > dear, floors, ceilings), rows),
        )

    def _refresh(self) -> None:
        self.lp.start_from(self.lp.basis)

    def _restart(self) -> None:
        self.lp.forget()
        if self.subproblem.basic.any():
            basic = np.append(self.subproblem.basic, np.zeros(len(self._added), dtype=bool))
            rows = np.append(
                self.subproblem.elastic, np.ones(self.subproblem.total_count, dtype=bool)
            )
            self.lp.start_with(basic, rows | (abs(self._matrix) @ basic == 0))

    def _solve_with_slack(self, trial: Trial, monitor: Monitor) -> tuple[Array, Array]:
        try:
            return self._solve(trial, monitor)
        except NoDispatchError:
            if self._all_elastic:
                raise
        self._build(np.ones_like(self.subproblem.elastic))  # some unmarked row can be broken
        return self._solve(trial, monitor)

    def _solve(
        self, trial: Trial, monitor: Monitor, face: tuple[Array, ...] | None = None
    ) -> tuple[Array, Array]:
        subproblem, (lower, upper, floors, ceilings) = self.subproblem, face or self._bounds(trial)
        self.lp.set_bounds((lower, upper), (floors, ceilings))
        if self.trial is None:
            self._restart()
        self.trial = trial
        self.lp.smaller.set_options({"dual_feasibility_tolerance": 1e-10 if trial.sharp else 1e-7})
        tie_break = 0 if trial.sharp or not trial.prices.any() else _TIE_BREAK
        cost = trial.penalty * self._weights
        cost[: len(subproblem.slack)] += subproblem.steps * (trial.prices @ subproblem.totals)
        cost[: len(subproblem.slack)] += tie_break * subproblem.tie_break
        if not np.array_equal(cost, self._cost):
            self.lp.set_cost(cost)
            self._cost = cost
        # HiGHS can call a warm solve optimal with its values adrift of the rows, or a little
        # outside their bounds. The same basis at a finer tolerance usually mends that.
        for mend, within in (None, 1e-7), (self._refresh, 1e-8), (self._restart, 1e-7):
            self.lp.smaller.set_options({"primal_feasibility_tolerance": within})
            if mend:
                mend()
            if not self.lp.solve(monitor):
                raise NoDispatchError
            values, duals = self.lp.solution()
            if self.imbalance(trial, values) <= _MOST_DRIFT:
                break
        return values, duals

    def _read(self, trial: Trial, values: Array) -> Run:
        """Cleared of rounding noise, which a steep price would magnify."""
        subproblem = self.subproblem
        values = np.where(np.abs(values) > np.where(self._weights > 0, TRACE, 1e-9), values, 0)
        own, added = np.split(values, [len(subproblem.slack)])
        own[subproblem.slack > 0] = np.maximum(own[subproblem.slack > 0], 0)
        # A total beyond its bounds shows in the total itself.
        slack = (
            np.sum(subproblem.slack * own)
            + added[self._added < len(subproblem.equal)].clip(0).sum()
        )
        totals = subproblem.totals @ own + subproblem.offsets @ np.append(trial.sizes, 1.0)
        return Run(trial.sizes, totals, float(slack) / subproblem.steps, own[: subproblem.width])
