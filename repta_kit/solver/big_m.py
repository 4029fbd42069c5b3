"""The paper's route to IGDT: a MILP in which α multiplies the binary digits of the unit counts."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from repta_kit.model import Array
from repta_kit.progress import Watch
from repta_kit.solver.branch_and_bound import branch_and_bound
from repta_kit.solver.direct import WholeModel
from repta_kit.solver.fractional import Milfp

MOST_ALPHA = {-1: 0.9995, 1: 1.0}
"""By sign: robust plans take output away, and opportunistic ones add to it."""


def solve_big_m(
    whole: WholeModel, sign: int, target: float, tolerance: float, watch: Watch
) -> tuple[float, Array | None, bool]:
    """The extreme α at which a design costs ``target`` a tonne; that solution; and if it is proven.

    New columns come before the model's: the digits, highest first, then α times each, then α.
    """
    problem, inner = whole.problem, whole.milfp
    # No count can cost more than the target allows, so these bounds cut nothing off.
    budget = max(target * problem.most_output - problem.fixed, 0)
    most = np.minimum(problem.upper[:2], budget / np.maximum(problem.prices[:2], 1e-300))
    counts = np.floor(most / problem.steps[:2] + 1e-9).astype(int)
    places = [
        (problem.steps[part] * 2**k, part)
        for part in (0, 1)
        for k in range(int(counts[part]).bit_length())
    ]
    built = np.zeros((2, len(places)))
    for digit, (size, part) in enumerate(sorted(places, reverse=True)):
        built[part, digit] = size
    n, top = len(places), MOST_ALPHA[sign]
    eye, ones, none = np.eye(n), np.ones((n, 1)), np.zeros((n, 1))
    two = np.zeros((2, 1))
    cost = whole.cost - target * whole.output
    # fmt: off
    new = np.block([
        [-top * eye, eye, none],          # product <= top * digit
        [0 * eye, eye, -ones],            # product <= α
        [top * eye, -eye, ones],          # product >= α - top * (1 - digit)
        [built, 0 * built, two],          # what is built keeps its limits
        [-built, -sign * built, two],     # and gives the effective size
        [cost[None, :2] @ built, np.zeros((1, n + 1))],  # cost <= target * output
    ])
    # fmt: on
    old = sp.lil_array((len(new), len(inner.steps)))
    old[[-3, -2], [0, 1]] = 1
    old[[-1], 2:] = cost[None, 2:-1]
    inf = np.full(3 * n, math.inf)
    objective = np.zeros(2 * n + 1 + len(cost))
    objective[2 * n] = sign
    milp = Milfp(
        numerator=objective,
        denominator=np.eye(1, len(objective), len(objective) - 1)[0],
        matrix=sp.block_array([[sp.csr_array(new), old], [None, inner.matrix]], format="csr"),
        row_lower=np.concatenate([-inf, problem.lower[:2], [0, 0, -math.inf], inner.row_lower]),
        row_upper=np.concatenate(
            [np.repeat([0, 0, top], n), problem.upper[:2], [0, 0, -cost[-1]], inner.row_upper]
        ),
        lower=np.concatenate([np.zeros(2 * n + 3), inner.lower[2:]]),
        upper=np.concatenate([np.ones(n), inf[:n], [top, math.inf, math.inf], inner.upper[2:]]),
        steps=np.concatenate([np.ones(n), np.zeros(n + 3), inner.steps[2:]]),
    )
    tree = branch_and_bound(milp, watch, absolute_gap=tolerance)
    if tree.best is None:
        return math.nan, None, tree.finished
    return float(np.clip(tree.best.x[2 * n], 0, top)), tree.best.x[2 * n + 1 :], tree.finished
