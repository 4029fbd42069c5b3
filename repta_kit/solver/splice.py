"""Makes a new cut without solving an LP, by splicing the duals of earlier runs block by block.

Any duals give a valid Lagrangian bound, so each block of the year can take its duals from a
different run. The bound is a sum of a term for each block, and a term for the columns that link
each block to the next. The strongest choice of runs at a given design is therefore a longest path,
which dynamic programming finds. This is as strong as a separate cut for each block would be, and
adds no variable to the master.
"""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from repta_kit.solver.dispatch import Run
from repta_kit.solver.matrices import Array, Indices
from repta_kit.solver.subproblem import Subproblem

_MOST_RUNS = 12
"""How many runs a splice chooses among. They are those whose cuts are tightest at the point."""
_UNBOUNDED = 1e4
"""Stands in for a linking column's missing bound, so that the path avoids needing that bound."""


def block_layout(subproblem: Subproblem) -> tuple[Indices, Indices, Indices]:
    """Each row's block, and each column's earliest and latest block among its rows."""
    entries, blocks = subproblem.matrix.tocoo(), subproblem.blocks
    real, count = subproblem.slack[entries.col] == 0, int(blocks.max()) + 1
    rows, columns = entries.row[real], entries.col[real]
    # A row belongs to the latest block among its columns. A column that has no block takes the
    # earliest among its rows, and the second pass then places the rows that depend on it.
    of_rows = np.full(entries.shape[0], -1)
    for _ in range(2):
        np.maximum.at(of_rows, rows, blocks[columns])
        first, last = np.full(len(blocks), count), np.zeros(len(blocks), dtype=int)
        np.minimum.at(first, columns, np.where(of_rows < 0, count, of_rows)[rows])
        blocks = np.where((blocks < 0) & (first < count), first, blocks)
    of_rows = np.maximum(of_rows, 0)
    np.maximum.at(last, columns, of_rows[rows])
    return of_rows, first, last


class Splicer:
    """Splices cuts for one year, from the block structure of its subproblem."""

    def __init__(self, subproblem: Subproblem) -> None:
        """Assign the rows and columns to blocks, and build the matrices that sum over each."""
        self._subproblem, entries = subproblem, subproblem.matrix.tocoo()
        real = subproblem.slack[entries.col] == 0
        rows, columns, factors = entries.row[real], entries.col[real], entries.data[real]
        self._block_count = int(subproblem.blocks.max()) + 1
        self._row_blocks, first, last = block_layout(subproblem)
        # An inner column has all its rows in one block, and a link has them in two adjacent ones.
        inner, self._links = np.where(last == first, last, -1), np.flatnonzero(last == first + 1)
        bounds = sp.vstack([subproblem.sides, subproblem.lower, subproblem.upper])
        self._sum_bounds = self._by_block(np.concatenate([self._row_blocks, inner, inner]), bounds)
        self._sum_totals = self._by_block(last, subproblem.steps * subproblem.totals.T)
        self._sum_links = self._by_block(
            first[self._links], sp.csr_array(np.ones((len(self._links), 1)))
        )
        self._bounds = [bound[self._links] for bound in (subproblem.lower, subproblem.upper)]
        # Each link's coefficients in the rows of the earlier of its two blocks.
        before = factors * (self._row_blocks[rows] == first[columns])
        self._before = sp.csr_array((before, (columns, rows)), entries.shape[::-1])[self._links]
        self._split_runs: WeakKeyDictionary[Run, tuple[Array, ...]] = WeakKeyDictionary()

    def cut(self, runs: Sequence[Run], sizes: Array, totals: Array) -> list[Array]:
        """The strongest spliced cut at these sizes and totals, in a list that may be empty.

        The path is chosen on estimates, but `Subproblem.cuts` works the cut out exactly from the
        spliced duals, so it is valid whatever path is chosen.
        """
        subproblem, point, links = self._subproblem, np.append(sizes, 1.0), self._links
        known = [(r.duals, self._split(r)) for r in runs if r.duals and r.duals[1].any()]
        if len(known) < 2 or self._block_count < 2:
            return []
        known.sort(key=lambda pair: -pair[1][0] @ np.append(point, totals))
        # A source is a run's ``duals``: its row duals, its prices and its columns' values.
        sources, parts = zip(*known[:_MOST_RUNS], strict=True)
        _, block_bounds, block_totals, before, after = map(np.array, zip(*parts, strict=True))
        # The cut takes the tightest run's prices. Other runs' terms are corrected to those prices
        # to first order, and marked down in proportion to the difference.
        change = (sources[0][1] - np.array([source[1] for source in sources]))[:, :, None]
        nodes = (
            block_bounds @ point
            + (block_totals @ change - 0.5 * np.abs(block_totals) @ np.abs(change))[..., 0]
        ).T
        lower = np.where(subproblem.has_lower[links], self._bounds[0] @ point, -_UNBOUNDED)[:, None]
        upper = np.where(subproblem.has_upper[links], self._bounds[1] @ point, _UNBOUNDED)[:, None]
        reduced = (after.T[:, :, None] + before.T[:, None, :]).reshape(
            len(links), len(sources) ** 2
        )
        edges = self._sum_links @ np.minimum(reduced * lower, reduced * upper)
        edges = edges.reshape(-1, len(sources), len(sources))[:-1] + nodes[1:, :, None]
        # ``edges`` is by [boundary, run after, run before]. Go forward, and then trace back.
        best = nodes[0]
        for edge in edges:
            edge += best
            best = np.maximum.reduce(edge, 1)
        path = [int(best.argmax())]
        for choices in edges.argmax(axis=2)[::-1].tolist():
            path.append(choices[path[-1]])
        duals = np.choose(np.array(path[::-1])[self._row_blocks], [source[0] for source in sources])
        return subproblem.cuts(duals, sources[0][1], sources[0][2], np.inf)

    def _split(self, run: Run) -> tuple[Array, ...]:
        """The terms of a run's Lagrangian bound, which are worked out once for each run.

        They are its cut over the full year, each block's bound as a function of ``[*sizes, 1]``,
        each block's totals, and the parts of each link's reduced cost that come from the block
        before it and from the block after it.
        """
        if (found := self._split_runs.get(run)) is None:
            assert run.duals is not None
            subproblem, (duals, prices, values, _) = self._subproblem, run.duals
            duals = np.where(subproblem.equal, duals, np.minimum(duals, 0))
            cost = subproblem.steps * (prices @ subproblem.totals)
            reduced = (cost - duals @ subproblem.matrix) * (subproblem.slack == 0)
            parts = duals, np.maximum(reduced, 0), np.minimum(reduced, 0)
            bound = (
                duals @ subproblem.sides + parts[1] @ subproblem.lower + parts[2] @ subproblem.upper
            )
            before = cost[self._links] - self._before @ duals
            self._split_runs[run] = found = (
                np.append(bound / subproblem.steps, -prices) / np.abs(prices).max(),
                (self._sum_bounds @ np.concatenate(parts)).reshape(self._block_count, -1),
                (self._sum_totals @ values).reshape(self._block_count, -1),
                before,
                reduced[self._links] - before,
            )
        return found

    def _by_block(self, blocks: Indices, rows: sp.sparray) -> sp.csr_array:
        """A matrix that takes a weight for each row, and gives each block's weighted sum of rows.

        The product is flat, in the order [block, column]. Rows in block -1 are left out.
        """
        entries, width = sp.coo_array(rows), rows.shape[1]
        kept = blocks[entries.row] >= 0
        places = (blocks[entries.row] * width + entries.col)[kept], entries.row[kept]
        return sp.csr_array((entries.data[kept], places), (self._block_count * width, len(blocks)))
