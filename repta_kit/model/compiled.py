"""A compiled year: it gives the solver its matrices, and reads the hours back from a solution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from repta_kit.solver.matrices import Array, Indices, Mask, Matrices
from repta_kit.solver.subproblem import Subproblem

_MOST_SUMS = 100


@dataclass(frozen=True, eq=False)
class CompiledYear:
    """One year of a plant as sparse matrices.

    IGDT multiplies wind and solar output by a ``factor``. So those two sizes enter the model twice:
    as built, and as effective sizes that are ``factor`` times as large. The solver is given only
    the effective ones, so that one set of cuts serves every factor.
    """

    source: Matrices
    """The solver's matrices, with one more column at the end for each effective size."""
    scaled: list[int]
    """The positions, among the sizes, of those that have an effective size."""
    totals: list[str]
    """The names of the totals. The first is the output."""
    columns: dict[str, slice]
    """Each variable's place among the solver's columns."""
    readout: sp.csr_array
    """Rows over the columns of ``source`` that give totals, reported columns and paired flows."""
    spans: dict[str, slice]
    """The rows of ``readout`` that give each reported column."""
    reported: list[str]
    """The names of the columns that the parts and the balances report."""
    exclusive: list[str]
    """The names of the pairs of flows that must not both run in one hour."""
    hourly: list[str]
    """The variables that have an entry for each step."""
    stores: dict[str, str]
    """For each part with a store, the variable that holds its level."""
    reluctance: dict[str, float]
    """As in `Formulation`."""
    peaks: list[Indices]
    """In a rolling year, the columns of each period of a running peak."""

    @property
    def matrix(self) -> sp.csr_array:
        """The constraint matrix ``A`` in ``row_lower <= A @ variables <= row_upper``."""
        rows = self.matrices().rows
        return rows[:, np.delete(np.arange(rows.shape[1]), self.source.head - 1)]

    @property
    def row_upper(self) -> Array:
        return np.asarray(-self.source.rows[:, [self.source.head - 1]].toarray().ravel())

    @property
    def row_lower(self) -> Array:
        return np.where(self.source.equal, self.row_upper, -np.inf)

    @property
    def hours(self) -> int:
        return self.source.steps

    @property
    def harmed_by_surplus(self) -> bool:
        """Whether some row is harder to keep with more wind or sun, as a cap on curtailment is."""
        effective = self.source.rows[:, self.source.rows.shape[1] - len(self.scaled) :]
        return bool((effective.data > 0).any() or effective[self.source.equal].nnz)

    def matrices(self, factor: float = 1.0) -> Matrices:
        """The year as the solver takes it, with wind and solar output times ``factor``."""
        return self._folded(self.source, factor)

    def subproblem(self, factor: float = 1.0) -> Subproblem:
        """The dispatch LP. It is shared between factors wherever they do not change it."""
        if factor != 1 and self._depends_on_factor:
            return Subproblem(self.matrices(factor))
        return self._subproblem

    def limits(self, factor: float = 1.0) -> Array:
        """The rows that go to the master problem, as `Matrices.limits` gives them."""
        return self._limits if factor == 1 else self._folded(self._master_rows, factor).limits()

    def read(self, sizes: Array, totals: Array, values: Array, factor: float = 1.0) -> Array:
        """The value of each row of ``readout`` at a solution, whose sizes are effective ones."""
        built = sizes.copy()
        built[self.scaled] /= factor
        point = np.concatenate([built, totals, [1.0], values, sizes[self.scaled]])
        return np.asarray(self.readout @ point)

    def with_rows(self, rows: sp.csr_array, equal: Mask) -> CompiledYear:
        """A copy with more rows, which a trial design may break at a penalty.

        If the rows are wider than the model, their extra columns become new variables.
        """
        source, width = self.source, self.source.rows.shape[1]
        new, end = rows.shape[1] - width, width - len(self.scaled)
        order = np.r_[:end, width : width + new, end:width]

        def widened(matrix: sp.csr_array) -> sp.csr_array:
            parts = matrix.data, matrix.indices, matrix.indptr
            return sp.csr_array(parts, (matrix.shape[0], width + new))[:, order]

        by_column = {
            name: np.append(values, np.zeros(new, values.dtype))
            for name in ("slack", "soft", "binary", "tie_break", "basic")
            for values in [getattr(source, name)]
        }
        source = replace(
            source,
            rows=sp.vstack([widened(source.rows), rows[:, order]], format="csr"),
            equal=np.append(source.equal, equal),
            elastic=np.append(source.elastic, np.ones(len(equal), dtype=bool)),
            totals=widened(source.totals),
            blocks=np.pad(source.blocks, (0, new), constant_values=-1),
            **by_column,  # type: ignore[arg-type]
        )
        return replace(self, source=source, readout=widened(self.readout))

    def without_totals(self) -> Matrices:
        """The matrices with each limit on a yearly total written out over the hours.

        Each such row is then a sum, and not a mean. A total stays only if very many rows name it.
        """
        given = self.matrices()
        totals = slice(given.size_count, given.head - 1)
        naming = np.diff(given.rows[:, totals].indptr) > 0
        chosen = naming if naming.sum() <= _MOST_SUMS else naming & given.for_master
        named = sp.diags_array(1.0 * chosen) @ given.rows[:, totals]
        itself = sp.eye_array(len(self.totals), given.rows.shape[1], k=given.size_count)
        rows = given.rows + named @ (given.totals - itself)
        rows = sp.csr_array(sp.diags_array(np.where(chosen, given.steps, 1.0)) @ rows)
        rows.eliminate_zeros()
        return replace(given, rows=rows)

    def _folded(self, source: Matrices, factor: float) -> Matrices:
        """The matrices with each size as built replaced by its effective size over ``factor``."""
        width = source.rows.shape[1] - len(self.scaled)
        weights = np.ones(source.rows.shape[1])
        weights[self.scaled] = 1 / factor
        fold = sp.csr_array((weights, np.r_[:width, self.scaled], np.arange(len(weights) + 1)))
        return replace(source, rows=source.rows @ fold, totals=source.totals @ fold)

    @cached_property
    def _subproblem(self) -> Subproblem:
        return Subproblem(self.matrices())

    @cached_property
    def _is_master_row(self) -> Mask:
        return self.matrices().for_master

    @cached_property
    def _master_rows(self) -> Matrices:
        source, chosen = self.source, self._is_master_row
        rows = {"equal": source.equal[chosen], "elastic": source.elastic[chosen]}
        return replace(source, rows=source.rows[chosen], **rows)  # type: ignore[arg-type]

    @cached_property
    def _limits(self) -> Array:
        return self._folded(self._master_rows, 1.0).limits()

    @cached_property
    def _depends_on_factor(self) -> bool:
        """Whether a row of the dispatch LP holds wind or solar capacity as built."""
        return bool(self.source.rows[~self._is_master_row][:, self.scaled].nnz)
