"""The dispatch LP, which is the Benders subproblem: one design's best operation in one year.

Penalised slacks give it a solution for any design, so every solve yields duals and hence cuts.
Between trials only bounds and costs change, so each solve starts from an earlier basis.
"""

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
"""A slack column's value up to this is within the LP's tolerance, and counts as zero."""

MOST_DRIFT = 2.5 * TRACE
"""How far a solution may violate a row or a bound before the LP is solved again."""
_STEEPER = 256
"""The factor by which the penalty is raised to find a given design's least slack."""
_SAME_SLACK = 1e-7
"""Two amounts of slack count as equal if they differ by less than this share."""
TIE_BREAK = 1e-6
"""The cost of a unit of `Matrices.tie_break`, beside prices of about one."""
# The matrices come well scaled; HiGHS's own scaling makes a cold solve six times slower.
# Strategy 0 lets HiGHS use the primal simplex when only costs changed. The dual would start over.
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_strategy": 0}
_CHAIN_UNIT = 10.0
"""The unit in which HiGHS sees a store's levels.

Dividing the levels by ten shrinks their infeasibilities, so the dual simplex fixes the flows before
the levels that sum them. That takes about a fifth off a re-solve.
"""


@dataclass(frozen=True, eq=False)
class Trial:
    """A dispatch LP to solve: minimise ``prices @ totals + penalty * slack`` at these sizes."""

    sizes: Array
    """The design to run."""
    prices: Array
    """The price of each total. That of output is negative when output is wanted."""
    penalty: float
    """The price of a unit of slack, and of a unit by which a total is outside its bounds."""
    least: Array | float = -np.inf
    """The lower bound of each total. Unless the trial is strict, only the penalty enforces it."""
    most: Array | float = np.inf
    """The upper bound of each total, which is enforced in the same way."""
    sharp: bool = False
    """Whether to drop the tie-break and tighten the dual tolerance.

    The tie-break and the usual tolerance both weaken a cut, noticeably so for a very large design.
    """
    strict: bool = False
    """Whether every slack but those in `Matrices.soft` is fixed at zero."""
    turned_down: bool = False
    """Whether to run at minimum load: output's columns are fixed at any positive lower bound."""


@dataclass(frozen=True, eq=False)
class Run:
    """The solution of a dispatch LP: how one design operates through one year."""

    sizes: Array
    """The design that was run."""
    totals: Array
    """The value of each total."""
    slack: float
    """The weighted slack, as a mean over the time steps. Zero means a feasible dispatch."""
    values: Array
    """The value of each column of the year's `Matrices`."""
    cuts: tuple[Array, ...] = ()
    """The optimality cut, and then any feasibility cuts that this run violates."""
    duals: tuple[Array, Array, Array, float] | None = None
    """The arguments that `Subproblem.cuts` was given, kept to derive further cuts from.

    They are the rows' duals, the totals' prices, the columns' values and the threshold on duals.
    """

    @property
    def point(self) -> Array:
        """The summary ``[*sizes, *totals, slack]``, which is all of a run that is stored."""
        return np.array([*self.sizes, *self.totals, self.slack])


class NoDispatchError(SolverError):
    """A dispatch LP is infeasible, even with the slacks that it may use."""


class Dispatch:
    """One year's dispatch LP, which keeps its basis from one trial to the next.

    Only one thread may use it at a time.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.trial: Trial | None = None
        """The trial that the present basis belongs to, or None if the next solve is cold."""
        self.capped = False
        """Whether output is at its upper bound in that basis."""
        self._build(subproblem.elastic)

    def run(self, trial: Trial, monitor: Monitor) -> Run:
        """Solve the trial, and return its optimal dispatch with the cuts that its duals give."""
        values, duals = self._solve_with_slack(trial, monitor)
        subproblem, run = self.subproblem, self._read(trial, values)
        if trial.turned_down:  # with columns fixed, the duals give no useful cut
            return run
        duals, of_totals = np.split(duals, [len(subproblem.equal)])
        # Duals of the order of the penalty mark the rows that made slack necessary.
        threshold = trial.penalty / 20 if run.slack else np.inf
        # The duals of the totals' bounds are folded into the prices, so cuts hold without them.
        cut_inputs = duals, trial.prices - of_totals, values[: len(subproblem.slack)], threshold
        cuts, point = subproblem.cuts(*cut_inputs), np.concatenate([run.sizes, run.totals, [1]])
        useful = [cut for at, cut in enumerate(cuts) if not at or cut @ point > 0]
        return replace(run, cuts=tuple(useful), duals=cut_inputs)

    def run_with_least_slack(self, trial: Trial, monitor: Monitor) -> Run | None:
        """The best dispatch among those with the least soft slack, or None if there is none.

        A steep penalty usually finds it, which is checked by minimising the slack alone. If that
        needs less slack, the trial is solved again on the face where the slack is least.

        Slack is minimised only to a part in ten million. Through a long lag, a day's output can be
        traded for a trace of slack, so rounding error would decide any finer result.
        """
        trial = replace(trial, strict=True)
        try:
            if self.trial is None:
                # In a cold solve, output passes its upper bound on the way to the optimum, and
                # that dense row then slows every pivot. So the first solve leaves the bound out.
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
            if self.imbalance(trial, values) <= MOST_DRIFT:
                return self._read(trial, values)
        return run

    def imbalance(self, trial: Trial, values: Array) -> float:
        """The largest violation, by these values, of the year's rows or the columns' bounds."""
        lower, upper, row_lower, row_upper = self._bounds(trial)
        rows = slice(len(self.subproblem.equal))
        activity = (self._matrix @ values)[rows]
        violations = (
            lower - values,
            values - upper,
            row_lower[rows] - activity,
            activity - row_upper[rows],
        )
        return float(max(each.max() for each in violations))

    def _build(self, elastic: Mask) -> None:
        """Create the LP, with slacks added to the ``elastic`` rows.

        Its rows are the subproblem's, and then one that bounds each total. Its columns are the
        subproblem's, and then the added slacks: one for each elastic inequality, and two for each
        elastic equality and each total. ``_added`` holds the row of each added slack.
        """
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
        """The lower and upper bounds of the columns, and then of the rows, for this trial."""
        subproblem, point = self.subproblem, np.append(trial.sizes, 1.0)
        lower, upper = subproblem.bounds(trial.sizes)
        if trial.strict:
            upper[(subproblem.slack > 0) & ~subproblem.soft] = 0
        if trial.turned_down:
            adds_output = np.eye(subproblem.total_count)[0] @ subproblem.totals > 0
            upper = np.where(adds_output & (lower > 0), lower, upper)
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
        """Bounds, as from `_bounds`, that confine the LP to the optimal face of the last solve.

        By complementary slackness, they fix each column that has a reduced cost and each row that
        has a dual. They are widened to include ``values``, which may lie outside the trial's bounds
        by the LP's tolerance.
        """
        threshold, activity = 1e-9 * trial.penalty, self._matrix @ values
        lower, upper, row_lower, row_upper = self._bounds(trial)
        held = np.abs(self._cost - duals @ self._matrix) > threshold
        return (
            np.where(held, values, np.minimum(lower, values)),
            np.where(held, values, np.maximum(upper, values)),
            np.minimum(np.where(duals < -threshold, row_upper, row_lower), activity),
            np.maximum(np.where(duals > threshold, row_lower, row_upper), activity),
        )

    def _refresh(self) -> None:
        """Make HiGHS factorise the present basis again, which clears accumulated rounding error."""
        self.lp.start_from(self.lp.basis)

    def _restart(self) -> None:
        """Discard the basis, and start from the one that `Matrices.basic` suggests, if any."""
        self.lp.forget()
        if self.subproblem.basic.any():
            basic = np.append(self.subproblem.basic, np.zeros(len(self._added), dtype=bool))
            rows = np.append(
                self.subproblem.elastic, np.ones(self.subproblem.total_count, dtype=bool)
            )
            self.lp.start_with(basic, rows | (abs(self._matrix) @ basic == 0))

    def _solve_with_slack(self, trial: Trial, monitor: Monitor) -> tuple[Array, Array]:
        """As `_solve`, but if the LP is infeasible, add slacks to every row and solve it again."""
        try:
            return self._solve(trial, monitor)
        except NoDispatchError:
            if self._all_elastic:
                raise
        self._build(np.ones_like(self.subproblem.elastic))  # a row that had no slack is violated
        return self._solve(trial, monitor)

    def _solve(
        self, trial: Trial, monitor: Monitor, face: tuple[Array, ...] | None = None
    ) -> tuple[Array, Array]:
        """The optimal column values and row duals of the trial, within ``face`` if it is given."""
        subproblem, (lower, upper, row_lower, row_upper) = (
            self.subproblem,
            face or self._bounds(trial),
        )
        self.lp.set_bounds((lower, upper), (row_lower, row_upper))
        # At its bound, output has almost no net price, so HiGHS's perturbation of the costs would
        # swamp them and undo the basis. From any other start, the perturbation saves pivots.
        perturbation = 0.0 if self.trial is not None and self.capped and trial.strict else 1.0
        self.lp.smaller.set_options({"dual_simplex_cost_perturbation_multiplier": perturbation})
        if self.trial is None:
            self._restart()
        self.trial = trial
        self.lp.smaller.set_options({"dual_feasibility_tolerance": 1e-10 if trial.sharp else 1e-7})
        tie_break = 0 if trial.sharp or not trial.prices.any() else TIE_BREAK
        cost = trial.penalty * self._weights
        cost[: len(subproblem.slack)] += subproblem.steps * (trial.prices @ subproblem.totals)
        cost[: len(subproblem.slack)] += tie_break * subproblem.tie_break
        if not np.array_equal(cost, self._cost):
            self.lp.set_cost(cost)
            self._cost = cost
        # HiGHS can call a warm solve optimal although its values slightly violate rows or bounds.
        # The same basis at a finer tolerance usually repairs that. A cold solve is the last resort.
        for repair, tolerance in (None, 1e-7), (self._refresh, 1e-8), (self._restart, 1e-7):
            self.lp.smaller.set_options({"primal_feasibility_tolerance": tolerance})
            if repair:
                repair()
            if not self.lp.solve(monitor):
                raise NoDispatchError
            values, duals = self.lp.solution()
            if self.imbalance(trial, values) <= MOST_DRIFT:
                break
        if trial.prices.any():
            self.capped = bool(duals[len(subproblem.equal)] < 0)
        return values, duals

    def _read(self, trial: Trial, values: Array) -> Run:
        """The `Run` for these values, without rounding noise, which a high price would magnify."""
        subproblem = self.subproblem
        values = np.where(np.abs(values) > np.where(self._weights > 0, TRACE, 1e-9), values, 0)
        own, added = np.split(values, [len(subproblem.slack)])
        own[subproblem.slack > 0] = np.maximum(own[subproblem.slack > 0], 0)
        # The slacks on the totals' bounds are not counted, since the totals show that violation.
        slack = (
            np.sum(subproblem.slack * own)
            + added[self._added < len(subproblem.equal)].clip(0).sum()
        )
        totals = subproblem.totals @ own + subproblem.offsets @ np.append(trial.sizes, 1.0)
        return Run(trial.sizes, totals, float(slack) / subproblem.steps, own[: subproblem.width])
