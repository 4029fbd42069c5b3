import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from repta_kit.monitor import Monitor
from repta_kit.solver.lazy_store import LazyStoreLp

HOURS = 100
LEVEL = slice(HOURS, 2 * HOURS)


class Trader:
    """A store that buys and sells at random prices: columns for its flows, then for its levels."""

    def __init__(self, seed, kept=1.0, sign=1):
        rng, eye = np.random.default_rng(seed), sp.eye_array(HOURS)
        balances = sign * sp.hstack([-eye, eye - kept * sp.eye_array(HOURS, k=-1)])
        sold_early = np.append(np.arange(HOURS) < 30, np.zeros(HOURS))
        self.matrix = sp.vstack([sp.csr_array(sold_early[None, :]), balances], format="csr")
        inflows = rng.uniform(-0.5, 0.5, HOURS)
        self.sides = np.append(1 - inflows[:30].sum(), sign * inflows)
        self.cost = np.append(rng.normal(size=HOURS), np.zeros(HOURS))

    def bounds(self, size):
        return np.repeat([-3.0, 0], HOURS), np.repeat([3.0, size], HOURS)

    def lp(self, size):
        lp = LazyStoreLp(self.matrix, LEVEL, 10, self.bounds(size), (self.sides, self.sides), {})
        lp.set_cost(self.cost)
        return lp

    def resize(self, lp, size):
        lp.set_bounds(self.bounds(size), (self.sides, self.sides))

    def check(self, lp, size):
        assert lp.solve(Monitor())
        values, duals = lp.solution()
        lower, upper = self.bounds(size)
        whole = linprog(self.cost, None, None, self.matrix, self.sides, np.c_[lower, upper])
        assert self.matrix @ values == pytest.approx(self.sides, abs=1e-7)
        assert values == pytest.approx(values.clip(lower, upper), abs=1e-7)
        assert self.cost @ values == pytest.approx(whole.fun)
        reduced = self.cost - duals @ self.matrix
        bound = duals @ self.sides + np.minimum(reduced * lower, reduced * upper).sum()
        assert bound == pytest.approx(whole.fun)


@pytest.mark.parametrize(("kept", "sign"), [(1, 1), (1, -1), (0.9, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_values_and_duals_are_those_of_the_whole_lp(seed, kept, sign):
    trader = Trader(seed, kept, sign)
    lp = trader.lp(40)
    for size in 40, 12, 200, 2.5:
        trader.resize(lp, size)
        trader.check(lp, size)


def test_levels_far_from_their_bounds_get_no_rows():
    trader = Trader(0)
    roomy, tight = trader.lp(200), trader.lp(2.5)
    trader.check(roomy, 200)
    trader.check(tight, 2.5)
    assert len(roomy.basis.bounded) < HOURS / 2 < len(tight.basis.bounded)


def test_a_bound_on_a_hidden_level_can_leave_no_solution():
    trader = Trader(0)
    lp, (lower, upper) = trader.lp(40), trader.bounds(40)
    lower[HOURS + 1] = 20
    lp.set_bounds((lower, upper), (trader.sides, trader.sides))
    assert not lp.solve(Monitor())


def test_a_basis_carries_over_to_an_lp_with_other_rows():
    trader = Trader(1)
    first, second = trader.lp(40), trader.lp(2.5)
    trader.check(first, 40)
    trader.check(second, 2.5)
    start, pivots = first.basis, second.smaller.pivots
    assert len(start.bounded) < len(second.basis.bounded)
    second.start_from(start)
    trader.resize(second, 40)
    trader.check(second, 40)
    assert second.smaller.pivots == pivots
