"""A linear programme that keeps its basis. This is the only module that imports highspy."""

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
# Tried in turn, each from no basis, when a solve ends with no verdict.
_REMEDIES: tuple[dict[str, Any], ...] = (
    {},
    {"simplex_scale_strategy": 2, "presolve": "on"},
    {"simplex_scale_strategy": 4, "simplex_strategy": 4},
    {"solver": "ipm", "presolve": "on"},
)
_VERDICTS = _Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound
_ROWS_TO_WATCH = 2500
_MOST_PIVOTS_A_ROW = 10


class SolverError(ReptaError):
    """HiGHS reached no verdict by any of its methods."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The figures are too far apart in size to be solved reliably. Look for a "
            "cost, limit or unit size that is many powers of ten away from the others."
        )


def basis_to_numbers(basis: Basis) -> Array:
    """The number of columns, then each column's status and each row's."""
    return np.array([len(basis.col_status), *map(int, basis.col_status + basis.row_status)], float)


def basis_from_numbers(numbers: Array) -> Basis:
    kinds = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
    basis, statuses = Basis(), kinds[numbers[1:].astype(int)].tolist()
    basis.col_status, basis.row_status = statuses[: int(numbers[0])], statuses[int(numbers[0]) :]
    basis.valid = True
    return basis


class Lp:
    """Minimise ``cost @ x`` within bounds on ``x`` and on ``matrix @ x``."""

    def __init__(
        self,
        matrix: sp.sparray,
        cost: Array,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
        options: Mapping[str, Any] | None = None,
        column_units: Array | None = None,
    ) -> None:
        """HiGHS counts each column in its ``column_units``, which the caller never sees."""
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
        _accepted(passed)

    def set_cost(self, cost: Array) -> None:
        _accepted(self._highs.changeColsCost(len(cost), self._columns, cost * self._units))

    def set_bounds(self, lower: Array, upper: Array) -> None:
        lower, upper = lower / self._units, upper / self._units
        _accepted(self._highs.changeColsBounds(len(lower), self._columns, lower, upper))

    def set_row_bounds(self, lower: Array, upper: Array) -> None:
        _accepted(self._highs.changeRowsBounds(len(lower), self._rows, lower, upper))

    def set_one_row(self, row: int, lower: float, upper: float) -> None:
        _accepted(self._highs.changeRowBounds(row, lower, upper))

    def add_free_rows(self, matrix: sp.csr_array) -> None:
        """They join the basis, so the next solve is still warm."""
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
        _accepted(added)
        self._rows = np.arange(len(self._rows) + count, dtype=np.int32)

    def add_column(self, entries: Array, cost: float) -> None:
        """One that is zero or more."""
        _accepted(self._highs.addCol(cost, 0, np.inf, len(entries), self._rows, entries))
        self._units = np.append(self._units, 1)
        self._columns = np.arange(len(self._units), dtype=np.int32)

    def drop_rows_from(self, first: int) -> None:
        self._rows, dropped = np.split(self._rows, [first])
        _accepted(self._highs.deleteRows(len(dropped), dropped))

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _accepted(self._highs.changeCoeff(row, column, value * self._units[column]))

    @property
    def basis(self) -> Basis:
        return self._highs.getBasis()

    def start_from(self, basis: Basis) -> None:
        """Start the next solve there. A basis that HiGHS refuses costs only time."""
        if basis.valid:
            self._highs.setBasis(basis)

    def forget(self) -> None:
        """Start the next solve from no basis."""
        self._highs.clearSolver()

    def start_with(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """Start the next solve from a basis that is made up of these."""
        statuses = np.where(np.append(basic_columns, basic_rows), _BASIC, _NONBASIC)
        self.start_from(basis_from_numbers(np.append(len(basic_columns), statuses)))

    def solve(self, monitor: Monitor) -> bool:
        """False if no point is feasible, or under the option ``objective_bound``, if it is set."""
        status = self._run(monitor)
        for remedy in _REMEDIES:
            if status in _VERDICTS:
                break
            before = {name: self._highs.getOptionValue(name)[1] for name in remedy}
            self.forget()
            self.set_options(remedy)
            try:
                status = self._run(monitor)
            finally:
                self.set_options(before)
        if status in _VERDICTS:
            return bool(status == _Status.kOptimal)
        # Rounding in the duals can spoil a proof of infeasibility. With no costs they are zero.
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
        """The columns' values, and the rows' duals."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value) * self._units, np.array(solution.row_dual)

    def _run(self, monitor: Monitor) -> Any:
        if monitor.over:
            raise StoppedError("The solve was stopped.")
        # HiGHS counts its time limit over the object's life.
        left = max(monitor.deadline - time.monotonic(), 0) + 0.01
        self.set_options({"time_limit": self._highs.getRunTime() + left})
        if len(self._rows) >= _ROWS_TO_WATCH:
            self._run_watched(monitor)
        elif self._highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses a thread count other than the first that this thread used, and the
            # caller may have run it before. Zero takes whichever that was.
            self.set_options({"threads": 0})
        self.pivots += max(self._highs.getInfoValue("simplex_iteration_count")[1], 0)
        status = self._highs.getModelStatus()
        if status in (_Status.kTimeLimit, _Status.kInterrupt):
            raise StoppedError("The solve was stopped.")
        return status

    def _run_watched(self, monitor: Monitor) -> None:
        """Run in a thread, so that this one can answer to the control and to Ctrl-C.

        The simplex reads its time limit at every pivot, so lowering that stops it at once.
        ``cancelSolve`` would take the GIL at every pivot, and pausing a run to look at the control
        makes it perturb its costs afresh, so that on a busy machine it hardly advances.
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
            _accepted(self._highs.setOptionValue(name, value))


def _accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError
