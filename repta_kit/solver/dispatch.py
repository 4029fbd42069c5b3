"""The dispatch LP: how one design runs best through one year, solved from the last basis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from repta_kit.model import SLACKS, Array, Model
from repta_kit.progress import Watch
from repta_kit.solver.highs import SolverError
from repta_kit.solver.lazy_store import LazyStoreLp, Start
from repta_kit.solver.operation import Operation

TRACE = 1e-7
"""Slack up to this is the LP's own tolerance, and counts as none."""

_NOISE = 1e-9
_MOST_DRIFT = 2.5 * TRACE
_STEEPER = 256
_SAME_SLACK = 1e-7
# The model is well scaled as it stands; HiGHS's own scaling makes a cold solve six times slower.
# Strategy 0 takes the primal simplex when only costs changed, where the dual would start over.
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_strategy": 0}
# Counted in tens of hours, the tank's level is mended after the flows that it sums. That takes
# about a fifth off a re-solve.
_TANK_UNIT = 10.0
# Beyond this, a set point's column is so dense that the tank's unit and a crash basis both lead
# to slow pivots, and cost far more than they save.
_SHORT_PERIOD_HOURS = 200
# Among equally good dispatches, prefer the one that does not cycle the stores for nothing.
_TIE_BREAK = 1e-6
# Hydrogen from nowhere must be dearer than the outside power that could make it.
_HYDROGEN_PENALTY = 50.0


@dataclass(frozen=True)
class Terms:
    """What a dispatch minimises: ``wear * discharged - worth * output + penalty * shortfall``."""

    wear: float
    penalty: float
    worth: float = 1.0
    least_output: float = -math.inf
    most_output: float = math.inf
    sharp: bool = False
    """With no tie-break and the tightest tolerance, since both loosen the cuts of a vast design."""


@dataclass(frozen=True)
class Run:
    """One design's year, in model units. The figures are means over the hours."""

    sizes: Array
    hourly: dict[str, Array]
    cuts: tuple[Array, ...]
    discharged: float
    output: float
    shortfall: float
    hydrogen_short: float
    hydrogen_vented: float

    @property
    def slack(self) -> float:
        """Zero if and only if the design can run like this."""
        return self.shortfall + _HYDROGEN_PENALTY * (self.hydrogen_short + self.hydrogen_vented)

    @property
    def trial(self) -> Array:
        """What is kept of it: ``[*sizes, discharged, output, slack]``."""
        return np.array([*self.sizes, self.discharged, self.output, self.slack])


@dataclass(frozen=True)
class Bookmark:
    """Where an LP stood after a design, for any LP of that year to go back to."""

    sizes: Array
    start: Start


class Dispatch:
    """One LP and its basis. Only one thread may use it at a time."""

    def __init__(self, operation: Operation) -> None:
        self.operation = operation
        self.sizes: Array | None = None
        """The design that the basis belongs to."""
        self._has_run = False
        self._cost = np.zeros(len(operation.slack))
        self._short_periods = (
            2 * operation.hours <= _SHORT_PERIOD_HOURS * operation.model.feed.shape[1]
        )
        self.lp = LazyStoreLp(
            sp.vstack([operation.matrix, sp.csr_array(operation.output[None, :])], format="csr"),
            operation.columns["tank"],
            _TANK_UNIT if self._short_periods else 1,
            operation.bounds(np.zeros(6)),
            self._row_bounds(np.zeros(6), Terms(0, 0)),
            _OPTIONS,
        )

    def go_to(self, bookmark: Bookmark) -> None:
        self.lp.start_from(bookmark.start)
        self.sizes = bookmark.sizes

    def run(self, sizes: Array, terms: Terms, watch: Watch) -> Run:
        """The best dispatch, with the cuts that it proves."""
        self._place(sizes, terms)
        values, duals = self._solve(terms, watch)
        operation = self.operation
        cuts = [operation.cut(duals[:-1], terms.wear, terms.worth + duals[-1])]
        run = self._read(sizes, values)
        if run.slack > 0:
            cuts += operation.lull_cuts(duals[:-1], terms.penalty / 20, sizes)
        if not self._has_run:
            cuts.append(operation.cut(0 * duals[:-1], -1, 0))  # discharge is within its power
        self._has_run = True
        return replace(run, cuts=tuple(cuts))

    def run_with_least_slack(self, sizes: Array, terms: Terms, watch: Watch) -> Run:
        """The best dispatch among those with the least slack, to a part in ten million.

        No finer, since through the lag's tail a watt-hour of shortfall can be bought off with a
        day's output, and rounding would then decide the result.
        """
        self._place(sizes, terms)
        run = self._read(sizes, self._solve(terms, watch)[0])
        if run.slack == 0:
            return run
        steep = replace(terms, penalty=_STEEPER * terms.penalty)
        run, basis = self._read(sizes, self._solve(steep, watch)[0]), self.lp.basis
        alone = Terms(0, terms.penalty, 0, terms.least_output, terms.most_output)
        values, duals = self._solve(alone, watch)
        self.lp.start_from(basis)
        if self._read(sizes, values).slack >= run.slack * (1 - _SAME_SLACK):
            return run
        self._hold_to_face(sizes, terms, values, duals)
        with suppress(SolverError):  # the face can be thinner than the LP's tolerance
            values = self._solve(terms, watch)[0]
            if self.operation.imbalance(sizes, values) <= _MOST_DRIFT:
                return self._read(sizes, values)
        return run

    def _hold_to_face(self, sizes: Array, terms: Terms, values: Array, duals: Array) -> None:
        """Keep the last solve's objective as it is, by holding all that had a price in it.

        The bounds take in its values, which may lie outside them by the LP's tolerance.
        """
        operation, dear = self.operation, 1e-9 * terms.penalty
        reduced = self._cost - duals[:-1] @ operation.matrix - duals[-1] * operation.output
        lower, upper = operation.bounds(sizes)
        held = np.abs(reduced) > dear
        bounds = (
            np.where(held, values, np.minimum(lower, values)),
            np.where(held, values, np.maximum(upper, values)),
        )
        rows = np.append(operation.matrix @ values, operation.output @ values)
        lower, upper = self._row_bounds(sizes, terms)
        lower = np.minimum(np.where(duals < -dear, upper, lower), rows)
        self.lp.set_bounds(bounds, (lower, np.maximum(upper, rows)))

    def _place(self, sizes: Array, terms: Terms) -> None:
        self.lp.set_bounds(self.operation.bounds(sizes), self._row_bounds(sizes, terms))
        if self.sizes is None:
            self._restart()
        self.sizes = sizes

    def _row_bounds(self, sizes: Array, terms: Terms) -> tuple[Array, Array]:
        lower, upper = self.operation.row_bounds(sizes)
        hours = self.operation.hours
        return (
            np.append(lower, hours * terms.least_output),
            np.append(upper, hours * terms.most_output),
        )

    def _restart(self) -> None:
        """Start with the electrolyser taking what power there is, and the tank what it makes."""
        self.lp.forget()
        if not self._short_periods:
            return
        operation = self.operation
        basic = np.zeros(len(operation.slack), dtype=bool)
        for name in "electrolyser", "tank", "charge":
            basic[operation.columns[name]] = True
        self.lp.start_with(basic, np.append(abs(operation.matrix) @ basic == 0, True))

    def _solve(self, terms: Terms, watch: Watch) -> tuple[Array, Array]:
        operation, tie_break = self.operation, 0 if terms.sharp else _TIE_BREAK * abs(terms.worth)
        self.lp.smaller.set_options({"dual_feasibility_tolerance": 1e-10 if terms.sharp else 1e-7})
        cost = max(terms.wear, tie_break) * operation.discharged - terms.worth * operation.output
        cost[operation.columns["fuel_cell"]] = tie_break
        cost[operation.slack] = terms.penalty * _HYDROGEN_PENALTY * operation.hours
        cost[operation.columns["shortfall"]] = terms.penalty
        if not np.array_equal(cost, self._cost):
            self.lp.set_cost(cost)
            self._cost = cost
        # HiGHS can call a warm solve optimal with its values adrift of the rows, or a little
        # outside their bounds. Setting the basis again usually mends that, or else a cold solve.
        for mend in lambda: None, lambda: self.lp.start_from(self.lp.basis), self._restart:
            mend()
            if not self.lp.solve(watch):
                raise SolverError  # the slacks let every design run
            values, duals = self.lp.solution()
            assert self.sizes is not None
            if operation.imbalance(self.sizes, values) <= _MOST_DRIFT:
                break
        return values, duals

    def _read(self, sizes: Array, values: Array) -> Run:
        operation = self.operation
        hourly = {name: values[span] for name, span in operation.columns.items()}
        return read_run(operation.model, sizes, hourly)


def read_run(model: Model, sizes: Array, columns: Mapping[str, Array]) -> Run:
    """A solution's columns, cleared of rounding noise, which a steep price would magnify."""
    hourly = {
        name: np.where(values > (TRACE if name in SLACKS else _NOISE), values, 0)
        for name, values in columns.items()
    }
    hourly["feed"] = model.feed @ hourly["set_points"]
    means = (float(hourly[name].mean()) for name in ("discharge", "feed", *SLACKS))
    return Run(sizes, hourly, (), *means)
