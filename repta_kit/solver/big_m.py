"""The paper's route to IGDT: a MILP that multiplies the unit counts' binary digits by 1 ± α.

Its big-M rows are tight only over a narrow range of that factor. So it is solved range by range,
upward from the least factor that the relaxation allows, until one range holds a design.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from repta_kit.model import Array
from repta_kit.progress import Watch
from repta_kit.solver.branch_and_bound import branch_and_bound
from repta_kit.solver.direct import WholeModel
from repta_kit.solver.fractional import Milfp

_FIRST_RANGE = 5e-4
# The simplex stalls on a node that just misses the target, so it may buy a little more at this
# price. The cutoff then prunes it.
_OVERSPEND = 1e4


def least_factor(
    whole: WholeModel, span: tuple[float, float], target: float, tolerance: float, watch: Watch
) -> tuple[float, Array | None, bool]:
    """The least factor on wind and solar output at which a design costs ``target`` a tonne.

    Returns it with the whole model's solution, or None, and whether the search was finished.
    """
    relaxed = branch_and_bound(_relaxation(whole, target), watch)
    if relaxed.best is None:
        return math.nan, None, relaxed.finished
    low, width = max(relaxed.bound - 1e-7, span[0]), _FIRST_RANGE
    while low <= span[1]:
        high = min(low + width, span[1])
        milp = _milp(whole, low, high, target)
        tree = branch_and_bound(milp, watch, absolute_gap=tolerance, cutoff=high + 1e-9)
        if tree.best is not None:
            x = tree.best.x[-len(whole.milfp.steps) :]
            return min(max(tree.best.value, low), high), x, tree.finished
        if not tree.finished or high == span[1]:
            return math.nan, None, tree.finished
        low, width = high, 2 * width
    return math.nan, None, True


def _relaxation(whole: WholeModel, target: float) -> Milfp:
    """Without whole units, the factor is effective wind and solar's cost over their budget."""
    inner = whole.milfp
    sources = np.where(np.arange(len(whole.cost)) < 2, whole.cost, 0)
    return replace(
        inner,
        numerator=sources,
        denominator=target * whole.output - (whole.cost - sources),
        lower=np.append([0, 0], inner.lower[2:]),
        upper=np.append(2 * inner.upper[:2], inner.upper[2:]),
        steps=np.zeros_like(inner.steps),
    )


def _milp(whole: WholeModel, low: float, high: float, target: float) -> Milfp:
    """A ``rise`` from 0 to 1 takes the factor from ``low`` to ``high``, so the big M is 1.

    The new columns come first: the digits from the highest, each digit times the rise, the rise,
    and the overspend.
    """
    problem, inner = whole.problem, whole.milfp
    # No count can cost more than the target allows, so these bounds cut nothing off.
    budget = max(target * problem.most_output - problem.fixed, 0)
    most = np.minimum(problem.upper[:2], budget / np.maximum(problem.prices[:2], 1e-300))
    counts = np.floor(most / problem.steps[:2] + 1e-9).astype(int).tolist()
    places = [
        (problem.steps[part] * 2**digit, part)
        for part in (0, 1)
        for digit in range(counts[part].bit_length())
    ]
    built = np.zeros((2, len(places)))
    for digit, (size, part) in enumerate(sorted(places, reverse=True)):
        built[part, digit] = size
    n, width = len(places), high - low
    eye, ones, zeros = np.eye(n), np.ones((n, 1)) * [1, 0], np.zeros((2, 2))
    excess = whole.cost - target * whole.output
    new = np.block(
        [
            [-eye, eye, 0 * ones],  # product <= digit
            [0 * eye, eye, -ones],  # product <= rise
            [eye, -eye, ones],  # product >= rise - (1 - digit)
            [built, 0 * built, zeros],  # what is built keeps its limits
            [-low * built, -width * built, zeros],  # and gives the effective size
            [
                excess[None, :2] @ built,
                np.zeros((1, n + 1)),
                -np.ones((1, 1)),
            ],  # cost <= target * output
        ]
    )
    old = sp.lil_array((len(new), len(inner.steps)))
    old[[-3, -2], [0, 1]] = 1
    old[[-1], 2:] = excess[None, 2:-1]
    inf = np.full(3 * n, math.inf)
    factor, one = np.zeros((2, 2 * n + 2 + len(excess)))
    factor[[2 * n, 2 * n + 1, -1]], one[-1] = (width, _OVERSPEND, low), 1
    return Milfp(
        numerator=factor,
        denominator=one,
        matrix=sp.block_array([[sp.csr_array(new), old], [None, inner.matrix]], format="csr"),
        row_lower=np.concatenate([-inf, problem.lower[:2], [0, 0, -math.inf], inner.row_lower]),
        row_upper=np.concatenate(
            [np.repeat([0, 0, 1], n), problem.upper[:2], [0, 0, -excess[-1]], inner.row_upper]
        ),
        lower=np.concatenate([np.zeros(2 * n + 4), inner.lower[2:]]),
        upper=np.concatenate([np.ones(n), inf[:n], [1], np.full(3, math.inf), inner.upper[2:]]),
        steps=np.concatenate([np.ones(n), np.zeros(n + 4), inner.steps[2:]]),
    )
