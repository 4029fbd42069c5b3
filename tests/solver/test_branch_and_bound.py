import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from repta_kit.monitor import Monitor
from repta_kit.solver.branch_and_bound import branch_and_bound
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.highs import Lp

WHOLE, CONTINUOUS, ROWS = 3, 2, 4


def random_milfp(seed):
    """Three stepped and two continuous variables, with bounds on both sides of zero."""
    rng = np.random.default_rng(seed)
    count = WHOLE + CONTINUOUS
    lower = rng.uniform(-2, 2, count) * rng.integers(0, 2, count)
    upper = lower + rng.uniform(0.7, 3.5, count)
    matrix = rng.normal(size=(ROWS, count)) * (rng.random((ROWS, count)) < 0.8)
    middle = matrix @ rng.uniform(lower, upper)
    row_lower = np.where(rng.random(ROWS) < 0.5, middle - rng.uniform(0, 1, ROWS), -np.inf)
    row_upper = middle + rng.uniform(0, 1, ROWS)
    if seed % 4 == 0:
        row_lower[0] = row_upper[0]
    slopes = rng.normal(size=count) * (seed % 5 != 0)  # some are plain MILPs
    least = np.minimum(slopes * lower, slopes * upper).sum()
    numerator = rng.normal(size=count + 1)
    if seed % 3 == 0:
        numerator[0] = slopes[0] = 0  # a count that costs nothing
        least = np.minimum(slopes * lower, slopes * upper).sum()
    steps = np.append(rng.choice([1, 1, 0.7], WHOLE), np.zeros(CONTINUOUS))
    denominator = np.append(slopes, 0.5 - least)
    return Milfp(
        numerator, denominator, sp.csr_array(matrix), row_lower, row_upper, lower, upper, steps
    )


def brute_force(p):
    """Every whole point, with Dinkelbach's method on what is left."""
    matrix = p.matrix.toarray()
    floors = np.isfinite(p.row_lower)
    rows, sides = np.vstack([matrix, -matrix[floors]]), np.append(p.row_upper, -p.row_lower[floors])
    choices = [
        [n * step for n in range(-10, 10) if low - 1e-12 <= n * step <= high]
        for low, high, step in zip(p.lower, p.upper, p.steps[:WHOLE], strict=False)
    ]
    best = math.inf
    for point in itertools.product(*choices):
        bounds = [
            *zip(point, point, strict=True),
            *zip(p.lower[WHOLE:], p.upper[WHOLE:], strict=True),
        ]
        ratio = 0.0
        while (
            x := linprog((p.numerator - ratio * p.denominator)[:-1], rows, sides, bounds=bounds).x
        ) is not None:
            ratio, last = p.numerator @ [*x, 1] / (p.denominator @ [*x, 1]), ratio
            if abs(ratio - last) < 1e-10:
                best = min(best, ratio)
                break
    return best


@pytest.mark.slow
def test_it_equals_brute_force():
    infeasible = branched = 0
    for seed in range(150):
        problem = random_milfp(seed)
        tree, expected = branch_and_bound(problem, Monitor()), brute_force(problem)
        assert tree.finished
        assert tree.bound == pytest.approx(expected, abs=1e-6), seed
        if tree.best is None:
            infeasible += 1
            continue
        x = tree.best.x
        branched += len(tree.nodes) > 1
        assert problem.numerator @ [*x, 1] / (problem.denominator @ [*x, 1]) == pytest.approx(
            expected, abs=1e-6
        )
        counts = x[:WHOLE] / problem.steps[:WHOLE]
        assert counts == pytest.approx(np.round(counts))
        assert np.all((problem.lower - 1e-7 <= x) & (x <= problem.upper + 1e-7))
        activity = problem.matrix @ x
        assert np.all(
            (problem.row_lower - 1e-7 <= activity) & (activity <= problem.row_upper + 1e-7)
        )
    assert infeasible >= 15
    assert branched >= 40


def deep_problem():
    problems = map(random_milfp, itertools.count())
    return next(
        p for p in problems if len((t := branch_and_bound(p, Monitor())).nodes) > 8 and t.best
    )


def test_a_search_cut_short_keeps_a_true_bound():
    problem = deep_problem()
    optimum = brute_force(problem)
    for nodes in range(1, 8):
        tree = branch_and_bound(problem, Monitor(), most_nodes=nodes)
        assert not tree.finished
        assert tree.bound <= optimum + 1e-9
    cancel = threading.Event()
    tree = branch_and_bound(problem, Monitor(cancel=cancel), report=lambda tree: cancel.set())
    assert (tree.finished, len(tree.nodes)) == (False, 1)
    assert tree.bound <= optimum + 1e-9


def test_a_cutoff_below_the_optimum_is_proven():
    problem = deep_problem()
    optimum = brute_force(problem)
    tree = branch_and_bound(problem, Monitor(), cutoff=optimum - 1e-3)
    assert tree.best is None
    assert optimum - 1e-3 <= tree.bound <= optimum + 1e-9


def test_a_node_that_waited_starts_from_its_parents_basis(monkeypatch):
    problem, started = deep_problem(), []
    start_from = Lp.start_from
    monkeypatch.setattr(Lp, "start_from", lambda lp, basis: started.append(start_from(lp, basis)))
    nodes = branch_and_bound(problem, Monitor()).nodes
    first_children = {node.parent + 1 for node in nodes if node.parent is not None}
    assert len(started) == len(nodes) - 1 - len(first_children) > 0


def test_no_whole_value_between_the_bounds_is_infeasible():
    problem = random_milfp(1)
    narrow = replace(problem, lower=problem.lower * 0 + 0.2, upper=problem.upper * 0 + 0.6)
    assert branch_and_bound(narrow, Monitor()).bound == math.inf
