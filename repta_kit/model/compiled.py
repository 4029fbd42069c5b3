"""A compiled year, and the ways from it to the solver and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from repta_kit.solver.matrices import Array, Mask, Matrices
from repta_kit.solver.subproblem import Subproblem


@dataclass(frozen=True, eq=False)
class CompiledYear:
    """Its rows are the solver's, with one more column at the end for each of the ``scaled`` sizes.

    Under IGDT, wind and solar enter twice: as built, and as effective sizes that are ``factor``
    times that. The solver is given the effective ones, so that one set of cuts serves every α.
    """

    source: Matrices
    scaled: list[int]
    totals: list[str]
    columns: dict[str, slice]
    """Each variable's place among the solver's columns."""
    readout: sp.csr_array
    spans: dict[str, slice]
    """The rows of ``readout`` that give each reported column."""
    reported: list[str]
    exclusive: list[str]

    @property
    def matrix(self) -> sp.csr_array:
        """A row a constraint and a column a variable, between ``row_lower`` and ``row_upper``."""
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
        return self._folded(self.source, factor)

    def subproblem(self, factor: float = 1.0) -> Subproblem:
        return Subproblem(self.matrices(factor)) if factor != 1 and self._tied else self._subproblem

    def limits(self, factor: float = 1.0) -> Array:
        return self._limits if factor == 1 else self._folded(self._for_master, factor).limits()

    def read(self, sizes: Array, totals: Array, values: Array, factor: float = 1.0) -> Array:
        """Every row of ``readout``, at a solution whose sizes are the solver's."""
        built = sizes.copy()
        built[self.scaled] /= factor
        point = np.concatenate([built, totals, [1.0], values, sizes[self.scaled]])
        return np.asarray(self.readout @ point)

    def with_rows(self, rows: sp.csr_array, equal: Mask) -> CompiledYear:
        """With more rows, which a trial design may break. Any further columns of theirs are new."""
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

    def _folded(self, source: Matrices, factor: float) -> Matrices:
        width = source.rows.shape[1] - len(self.scaled)
        weights = np.ones(source.rows.shape[1])
        weights[self.scaled] = 1 / factor
        fold = sp.csr_array((weights, np.r_[:width, self.scaled], np.arange(len(weights) + 1)))
        return replace(source, rows=source.rows @ fold, totals=source.totals @ fold)

    @cached_property
    def _subproblem(self) -> Subproblem:
        return Subproblem(self.matrices())

    @cached_property
    def _masters(self) -> Mask:
        return self.matrices().for_master

    @cached_property
    def _for_master(self) -> Matrices:
        source, chosen = self.source, self._masters
        rows = {"equal": source.equal[chosen], "elastic": source.elastic[chosen]}
        return replace(source, rows=source.rows[chosen], **rows)  # type: ignore[arg-type]

    @cached_property
    def _limits(self) -> Array:
        return self._folded(self._for_master, 1.0).limits()

    @cached_property
    def _tied(self) -> bool:
        """Whether some hour's rule is on wind or solar as built, so that α changes the LP."""
        return bool(self.source.rows[~self._masters][:, self.scaled].nnz)
