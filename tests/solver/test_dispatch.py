import numpy as np
import pytest

from repta_kit.monitor import Monitor
from tests.solver.posed import USUAL, case, dispatch, trial


@pytest.fixture(scope="module")
def columns():
    return case().models()[0].model.columns


def point(run):
    return np.array([*run.sizes, *run.totals, 1])


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"synthesis.period_hours": 100, "fuel_cell.min_load": 0.1}]
)
def test_every_cut_holds_for_every_run_and_touches_its_own(changes):
    rng, lp, runs = np.random.default_rng(0), dispatch(changes), []
    for _ in range(60):
        held = [(-np.inf, np.inf), (-np.inf, 0.7), (0.5, 0.5)][rng.integers(3)]
        wear = rng.uniform(0, 0.3)
        runs.append(lp.run(trial(USUAL * rng.lognormal(0, 0.5, 6), wear, *held), Monitor()))
    sound = [run for run in runs if run.slack == 0]
    assert 10 < len(sound) < 50
    cuts = np.array([cut for run in runs for cut in run.cuts])
    assert (cuts @ np.transpose([point(run) for run in sound])).max() < 1e-7
    for run in sound:
        assert run.cuts[0] @ point(run) == pytest.approx(0, abs=2e-5)


def test_a_cut_holds_whatever_the_duals():
    rng, lp, asked = np.random.default_rng(1), dispatch(), trial(2 * USUAL)
    run = lp.run(asked, Monitor())
    duals = lp.lp.solution()[1][: len(lp.subproblem.equal)]
    assert run.slack == 0
    for noise in 1e-4, 1e-2, 1:
        noisy = duals + noise * rng.normal(size=len(duals))
        (cut,) = lp.subproblem.cuts(noisy, asked.prices, run.values, np.inf)
        assert -30 * noise < cut @ point(run) < 0


def test_a_lull_gives_a_cut_on_the_sizes_alone(columns):
    run = dispatch().run(trial(USUAL * [1, 1, 1, 1, 0.1, 0.1]), Monitor())
    alone = [cut for cut in run.cuts if not cut[6:8].any()]
    assert run.values[columns["shortfall"]].any()
    assert len(alone) > 1
    assert all(cut @ point(run) > 0 for cut in alone)


def test_values_that_drifted_off_the_rows_are_worked_out_again(columns):
    lp, drift = dispatch(), iter([2e-6])
    solution = lp.lp.solution

    def drifted():
        values, duals = solution()
        values[columns["tank"]][100] += next(drift, 0)
        return values, duals

    lp.lp.solution = drifted
    asked = trial(2 * USUAL)
    values = lp.run(asked, Monitor()).values
    assert next(drift, None) is None
    assert lp.imbalance(asked, np.pad(values, (0, len(solution()[0]) - len(values)))) < 1e-7


def test_a_basis_that_stays_outside_a_bound_is_dropped(columns):
    lp, dropped = dispatch(), []
    lp.run(trial(2 * USUAL), Monitor())
    solution, forget = lp.lp.solution, lp.lp.forget

    def outside():
        values, duals = solution()
        if not dropped:
            values[columns["shortfall"]][0] -= 3e-6
            values[columns["fuel_cell"]][0] += 3e-6
        return values, duals

    lp.lp.solution, lp.lp.forget = outside, lambda: dropped.append(forget())
    values, _ = lp._solve(trial(2 * USUAL), Monitor())
    assert dropped
    assert values.min() > -1e-7


def test_values_outside_their_bounds_count_as_imbalance():
    lp = dispatch()
    lp.run(trial(2 * USUAL), Monitor())
    values, _ = lp.lp.solution()
    smaller = 2 * USUAL * [1, 1, 0.9, 1, 1, 1]  # the electrolyser's size is in no row
    assert lp.imbalance(trial(2 * USUAL), values) < 1e-7
    assert lp.imbalance(trial(smaller), values) > 0.01
