"""The paper's direct method: the whole model, every hour of it, in the branch and bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from repta_kit.model import SLACKS, Array, Indices, Model
from repta_kit.progress import Watch
from repta_kit.solver.branch_and_bound import Tree, branch_and_bound
from repta_kit.solver.dispatch import Run, read_run
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.problem import Problem
from repta_kit.solver.search import SMALLEST_GAP, Outcome
from repta_kit.solver.trials import Priced


class WholeModel:
    """The years' models side by side. The six sizes come first, and the years share them."""

    def __init__(self, problem: Problem, models: Sequence[Model]) -> None:
        self.problem, self._models = problem, models
        width = models[0].matrix.shape[1] - 6
        own = np.ones(width + 6, dtype=bool)
        own[models[0].columns["sizes"]] = False
        self._places = [np.cumsum(own) + 5 + year * width for year in range(len(models))]
        matrix = sp.hstack(
            [
                sp.vstack([model.matrix[:, model.columns["sizes"]] for model in models]),
                sp.block_diag([model.matrix[:, own] for model in models]),
            ],
            format="csr",
        )
        count = matrix.shape[1]
        row_lower = np.concatenate([model.row_lower for model in models])
        row_upper = np.concatenate([model.row_upper for model in models])
        lower = np.append(problem.lower, np.zeros(count - 6))
        upper = np.append(problem.upper, np.full(count - 6, math.inf))
        steps = np.append(problem.steps, np.zeros(count - 6))

        # A row on one column alone is a bound.
        single = (np.diff(matrix.indptr) == 1) & np.isinf(row_lower)
        alone, side = matrix[single], row_upper[single]
        for bound, tighten, chosen in (
            (lower, np.maximum, alone.data < 0),
            (upper, np.minimum, alone.data > 0),
        ):
            tighten.at(bound, alone.indices[chosen], side[chosen] / alone.data[chosen])
        for name in SLACKS:
            upper[self._columns(name)] = 0
        if "charging" in models[0].columns:
            binaries = self._columns("charging")
            lower[binaries], upper[binaries], steps[binaries] = 0, 1, 1

        self.cost, self.output, one = np.zeros((3, count + 1))
        self.cost[:6], self.cost[-1], one[-1] = problem.prices, problem.fixed, 1
        self.cost[self._columns("discharged")] = problem.wear / len(models)
        self.output[self._columns("output")] = 1 / len(models)
        self.milfp = Milfp(
            numerator=self.cost - (problem.price or 0) * self.output,
            denominator=self.output if problem.price is None else one,
            matrix=sp.vstack([matrix[~single], sp.csr_array(self.output[None, :-1])], format="csr"),
            row_lower=np.append(row_lower[~single], problem.output or problem.least_output),
            row_upper=np.append(row_upper[~single], problem.output or math.inf),
            lower=lower,
            upper=upper,
            steps=steps,
        )

    def read(self, x: Array, problem: Problem) -> tuple[Priced, list[Run]]:
        """A solution as a design of ``problem``, and each year's run."""
        sizes, runs = problem.whole(x[:6]), []
        for model, places in zip(self._models, self._places, strict=True):
            hourly = {name: x[places[span]] for name, span in model.columns.items()}
            runs.append(read_run(model, sizes, hourly))
        discharged, output = np.array([(run.discharged, run.output) for run in runs]).T
        value = float(problem.value(sizes, discharged.mean(), output.mean()))
        return Priced(value, sizes, discharged, output), runs

    def _columns(self, name: str) -> Indices:
        span = self._models[0].columns[name]
        return np.concatenate([places[span] for places in self._places])


def solve_direct(
    whole: WholeModel, watch: Watch, gap: float, report: Callable[[Outcome, Tree], object]
) -> Outcome:
    problem, outcome = whole.problem, Outcome()
    last: list[object] = [None]

    def follow(tree: Tree) -> None:
        if tree.best is not None and tree.best is not last[0]:
            outcome.best, outcome.runs = whole.read(tree.best.x, problem)
        last[0], outcome.bound, outcome.rounds = tree.best, tree.bound, len(tree.nodes)
        report(outcome, tree)

    gap = 0.99 * max(gap, SMALLEST_GAP)
    # Revenue can be near zero, so its gap is on a cost that no design goes below.
    least_cost = float(problem.cost(problem.lower, 0))
    gaps = (gap, 1e-12) if problem.price is None else (0, max(gap * least_cost, 1e-12))
    follow(branch_and_bound(whole.milfp, watch, gap=gaps[0], absolute_gap=gaps[1], report=follow))
    return outcome
