"""A linear programme in HiGHS that can be changed, re-solved from its basis, and stopped.

This is the only module that imports highspy.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from repta_kit.errors import ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.solver.matrices import Array, Mask

Basis = highspy.HighsBasis
_Status = highspy.HighsModelStatus
_BASIC, _NONBASIC = int(highspy.HighsBasisStatus.kBasic), int(highspy.HighsBasisStatus.kNonbasic)

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    # Presolve would discard the basis. Devex pricing needs no set-up after a change of basis.
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "small_matrix_value": 1e-12,
}
"""The HiGHS options of every LP, unless its creator overrides them."""
_REMEDIES: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_scale_strategy": 2, "presolve": "on"},
    {"simplex_scale_strategy": 4, "simplex_strategy": 4},
    {"solver": "ipm", "presolve": "on"},
)
"""Options that are tried in turn, each from no basis, when a solve is inconclusive.

They are the same options again, scaling with presolve, the primal simplex, and the interior point.
"""
_CONCLUSIVE = _Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound
"""The statuses that settle an LP. Any other is a numerical failure, or the limit on pivots."""
_ROWS_TO_WATCH = 2500
"""An LP with this many rows or more is solved in a thread, so that it can be cancelled midway."""
_MOST_PIVOTS_A_ROW = 10
"""A solve that takes about this many pivots for each row is taken to have stalled."""


class SolverError(ReptaError):
    """The solver failed numerically, as when none of HiGHS's methods can settle an LP."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The figures are too far apart in size to be solved reliably. Look for a "
            "cost, limit or unit size that is many powers of ten away from the others."
        )


def basis_to_numbers(basis: Basis) -> Array:
    """A basis as an array to store: the number of columns, their statuses, and the rows'."""
    return np.array([len(basis.col_status), *map(int, basis.col_status + basis.row_status)], float)


def basis_from_numbers(numbers: Array) -> Basis:
    """The basis that `basis_to_numbers` encoded."""
    kinds = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
    basis, statuses = Basis(), kinds[numbers[1:].astype(int)].tolist()
    basis.col_status, basis.row_status = statuses[: int(numbers[0])], statuses[int(numbers[0]) :]
    basis.valid = True
    return basis


class Lp:
    """The LP of minimising ``cost @ x`` within bounds on ``x`` and on ``matrix @ x``.

    It keeps its basis through every change, so each solve starts from where the last one ended.
    """

    def __init__(
        self,
        matrix: sp.sparray,
        cost: Array,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
        options: Mapping[str, Any] | None = None,
        column_units: Array | None = None,
    ) -> None:
        """Pass the LP to HiGHS. Each pair of bounds is the lower and then the upper.

        HiGHS sees each column divided by its entry in ``column_units``. That scaling is hidden from
        the caller, who gives and receives unscaled values.
        """
        by_column = sp.csc_array(matrix)
        self._units = np.ones(len(cost)) if column_units is None else column_units
        rows, columns = by_column.shape
        self._rows = np.arange(rows, dtype=np.int32)
        self._columns = np.arange(columns, dtype=np.int32)
        self._highs: Any = highspy.Highs()
        self.set_options(_OPTIONS | dict(options or {}))
        self.set_options(
            {"simplex_iteration_limit": min(_MOST_PIVOTS_A_ROW * (rows + 100), 2**31 - 1)}
        )
        self.pivots = 0
        """The simplex iterations of all solves so far."""
        passed = self._highs.passModel(
            columns,
            rows,
            by_column.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost * self._units,
            bounds[0] / self._units,
            bounds[1] / self._units,
            *row_bounds,
            by_column.indptr.astype(np.int32),
            by_column.indices.astype(np.int32),
            by_column.data * np.repeat(self._units, np.diff(by_column.indptr)),
            np.zeros(columns, dtype=np.int32),
        )
        _raise_on_error(passed)

    def set_cost(self, cost: Array) -> None:
        _raise_on_error(self._highs.changeColsCost(len(cost), self._columns, cost * self._units))

    def set_bounds(self, lower: Array, upper: Array) -> None:
        lower, upper = lower / self._units, upper / self._units
        _raise_on_error(self._highs.changeColsBounds(len(lower), self._columns, lower, upper))

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        _raise_on_error(self._highs.changeRowsBounds(len(lower), self._rows, lower, upper))

    def set_one_row(self, row: int, lower: float, upper: float) -> None:
        """Change the lower and upper bounds of one row."""
        _raise_on_error(self._highs.changeRowBounds(row, lower, upper))

    def add_free_rows(self, matrix: sp.csr_array) -> None:
        """Append rows with no bounds yet. They enter as basic, so the next solve is still warm."""
        count = matrix.shape[0]
        added = self._highs.addRows(
            count,
            np.full(count, -np.inf),
            np.full(count, np.inf),
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data * self._units[matrix.indices],
        )
        _raise_on_error(added)
        self._rows = np.arange(len(self._rows) + count, dtype=np.int32)

    def add_column(self, entries: Array, cost: float) -> None:
        """Append a non-negative column, with one of the ``entries`` in each row."""
        _raise_on_error(self._highs.addCol(cost, 0, np.inf, len(entries), self._rows, entries))
        self._units = np.append(self._units, 1)
        self._columns = np.arange(len(self._units), dtype=np.int32)

    def drop_rows_from(self, first: int) -> None:
        """Delete the row with index ``first`` and all those after it."""
        self._rows, dropped = np.split(self._rows, [first])
        _raise_on_error(self._highs.deleteRows(len(dropped), dropped))

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _raise_on_error(self._highs.changeCoeff(row, column, value * self._units[column]))

    @property
    def basis(self) -> Basis:
        return self._highs.getBasis()

    def start_from(self, basis: Basis) -> None:
        """Start the next solve from this basis. If HiGHS refuses it, only time is lost."""
        if basis.valid:
            self._highs.setBasis(basis)

    def forget(self) -> None:
        """Start the next solve from no basis."""
        self._highs.clearSolver()

    def start_with(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """Start the next solve from the basis in which just these columns and rows are basic."""
        statuses = np.where(np.append(basic_columns, basic_rows), _BASIC, _NONBASIC)
        self.start_from(basis_from_numbers(np.append(len(basic_columns), statuses)))

    def solve(self, monitor: Monitor) -> bool:
        """Solve the LP, and return whether it has an optimum.

        False means that it is infeasible, or that its objective passed the option
        ``objective_bound``. Raises `StoppedError` if the monitor stops it, and `SolverError` if
        every remedy fails.
        """
        status = self._run(monitor)
        for remedy in _REMEDIES:
            if status in _CONCLUSIVE:
                break
            before = {name: self._highs.getOptionValue(name)[1] for name in remedy}
            self.forget()
            self.set_options(remedy)
            try:
                status = self._run(monitor)
            finally:
                self.set_options(before)
        if status in _CONCLUSIVE:
            return bool(status == _Status.kOptimal)
        # Rounding in the duals can spoil a proof of infeasibility, so try once with no costs.
        cost = np.array(self._highs.getLp().col_cost_) / self._units
        self.forget()
        self.set_cost(0 * cost)
        try:
            if self._run(monitor) == _Status.kInfeasible:
                return False
        finally:
            self.set_cost(cost)
        raise SolverError

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def solution(self) -> tuple[Array, Array]:
        """The columns' values and the rows' duals at the last optimum."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value) * self._units, np.array(solution.row_dual)

    def _run(self, monitor: Monitor) -> Any:
        """Run HiGHS once, within the monitor's deadline, and return the model's status."""
        if monitor.over:
            raise StoppedError("The solve was stopped.")
        # HiGHS compares its time limit with the total time of all this object's runs.
        left = max(monitor.deadline - time.monotonic(), 0) + 0.01
        self.set_options({"time_limit": self._highs.getRunTime() + left})
        if len(self._rows) >= _ROWS_TO_WATCH:
            self._run_watched(monitor)
        elif self._highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses a thread count other than the first that this thread used, and the
            # caller may have run it before. Zero accepts that count, and `solve` tries again.
            self.set_options({"threads": 0})
        self.pivots += max(self._highs.getInfoValue("simplex_iteration_count")[1], 0)
        status = self._highs.getModelStatus()
        if status in (_Status.kTimeLimit, _Status.kInterrupt):
            raise StoppedError("The solve was stopped.")
        return status

    def _run_watched(self, monitor: Monitor) -> None:
        """Run HiGHS in another thread, while this one watches the monitor and Ctrl-C.

        The simplex reads its time limit at every pivot, so lowering the limit stops it at once. The
        alternatives are slow. ``cancelSolve`` takes the GIL at every pivot. Pausing a run to check
        the monitor makes HiGHS perturb its costs afresh, so that on a busy machine it hardly
        advances.
        """
        stop = threading.Event()
        # The interior point reads its limit only once, and has few enough steps for a callback.
        self._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        with ThreadPoolExecutor(1, thread_name_prefix="repta") as thread:
            try:
                running = thread.submit(self._highs.run)
                while not monitor.over and wait([running], 0.05).not_done:
                    pass
            finally:
                self.set_options({"time_limit": 0.0})
                stop.set()
        self._highs.cbIpmInterrupt.clear()

    def set_options(self, options: Mapping[str, Any]) -> None:
        for name, value in options.items():
            _raise_on_error(self._highs.setOptionValue(name, value))


def _raise_on_error(status: Any) -> None:
    """Raise `SolverError` if HiGHS rejected a call, as it does for a huge coefficient."""
    if status == highspy.HighsStatus.kError:
        raise SolverError
