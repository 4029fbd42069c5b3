"""A cut with no LP: for each block of the year, the duals of whichever earlier run suits it best.

Any duals give a valid cut. Only the columns that join two blocks feel a change from one run's to
another's, so the best choice is a longest path. That is as strong as a cut for each block would
be, and adds no variable to the master.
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
_UNBOUNDED = 1e4


class Splicer:
    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, entries = subproblem, subproblem.matrix.tocoo()
        real = subproblem.slack[entries.col] == 0
        rows, columns, factors = entries.row[real], entries.col[real], entries.data[real]
        # A row is in the last block of its columns. A column with none takes its rows' first.
        blocks, self._count = subproblem.blocks, (count := int(subproblem.blocks.max()) + 1)
        self._rows = np.full(entries.shape[0], -1)
        for _ in range(2):
            np.maximum.at(self._rows, rows, blocks[columns])
            first, last = np.full(len(blocks), count), np.zeros(len(blocks), dtype=int)
            np.minimum.at(first, columns, np.where(self._rows < 0, count, self._rows)[rows])
            blocks = np.where((blocks < 0) & (first < count), first, blocks)
        self._rows = np.maximum(self._rows, 0)
        np.maximum.at(last, columns, self._rows[rows])
        inner, self._links = np.where(last == first, last, -1), np.flatnonzero(last == first + 1)
        bounds = sp.vstack([subproblem.sides, subproblem.lower, subproblem.upper])
        self._lines = self._by_block(np.concatenate([self._rows, inner, inner]), bounds)
        self._totals = self._by_block(last, subproblem.steps * subproblem.totals.T)
        self._edges = self._by_block(
            first[self._links], sp.csr_array(np.ones((len(self._links), 1)))
        )
        self._bounds = [bound[self._links] for bound in (subproblem.lower, subproblem.upper)]
        before = factors * (self._rows[rows] == first[columns])
        self._before = sp.csr_array((before, (columns, rows)), entries.shape[::-1])[self._links]
        self._known: WeakKeyDictionary[Run, tuple[Array, ...]] = WeakKeyDictionary()

    def cut(self, runs: Sequence[Run], sizes: Array, totals: Array) -> list[Array]:
        """The strongest at this point that the nearest of the runs' duals can give, if any."""
        subproblem, point, links = self._subproblem, np.append(sizes, 1.0), self._links
        known = [(r.duals, self._split(r)) for r in runs if r.duals and r.duals[1].any()]
        if len(known) < 2 or self._count < 2:
            return []
        known.sort(key=lambda pair: -pair[1][0] @ np.append(point, totals))
        proofs, parts = zip(*known[:_MOST_RUNS], strict=True)
        _, lines, sums, before, after = map(np.array, zip(*parts, strict=True))
        # Duals that were found at other prices lose by about the difference.
        change = (proofs[0][1] - np.array([proof[1] for proof in proofs]))[:, :, None]
        nodes = (lines @ point + (sums @ change - 0.5 * np.abs(sums) @ np.abs(change))[..., 0]).T
        lower = np.where(subproblem.has_lower[links], self._bounds[0] @ point, -_UNBOUNDED)[:, None]
        upper = np.where(subproblem.has_upper[links], self._bounds[1] @ point, _UNBOUNDED)[:, None]
        reduced = (after.T[:, :, None] + before.T[:, None, :]).reshape(len(links), len(proofs) ** 2)
        edges = self._edges @ np.minimum(reduced * lower, reduced * upper)
        edges = edges.reshape(-1, len(proofs), len(proofs))[:-1] + nodes[1:, :, None]
        best = nodes[0]
        for edge in edges:
            edge += best
            best = np.maximum.reduce(edge, 1)
        path = [int(best.argmax())]
        for choices in edges.argmax(axis=2)[::-1].tolist():
            path.append(choices[path[-1]])
        duals = np.choose(np.array(path[::-1])[self._rows], [proof[0] for proof in proofs])
        return subproblem.cuts(duals, proofs[0][1], proofs[0][2], np.inf)

    def _split(self, run: Run) -> tuple[Array, ...]:
        """Its whole bound; that and its totals by block; and its shares in the links' costs."""
        if (found := self._known.get(run)) is None:
            assert run.duals is not None
            subproblem, (duals, prices, values, _) = self._subproblem, run.duals
            duals = np.where(subproblem.equal, duals, np.minimum(duals, 0))
            cost = subproblem.steps * (prices @ subproblem.totals)
            reduced = (cost - duals @ subproblem.matrix) * (subproblem.slack == 0)
            parts = duals, np.maximum(reduced, 0), np.minimum(reduced, 0)
            whole = (
                duals @ subproblem.sides + parts[1] @ subproblem.lower + parts[2] @ subproblem.upper
            )
            before = cost[self._links] - self._before @ duals
            self._known[run] = found = (
                np.append(whole / subproblem.steps, -prices) / np.abs(prices).max(),
                (self._lines @ np.concatenate(parts)).reshape(self._count, -1),
                (self._totals @ values).reshape(self._count, -1),
                before,
                reduced[self._links] - before,
            )
        return found

    def _by_block(self, blocks: Indices, rows: sp.sparray) -> sp.csr_array:
        """What sums the rows of each block, times their weights. Those of block -1 are left out."""
        entries, width = sp.coo_array(rows), rows.shape[1]
        kept = blocks[entries.row] >= 0
        places = (blocks[entries.row] * width + entries.col)[kept], entries.row[kept]
        return sp.csr_array((entries.data[kept], places), (self._count * width, len(blocks)))
