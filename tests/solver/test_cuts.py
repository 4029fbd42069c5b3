import numpy as np
import pytest
from repta_kit.solver.memory import compile_year
from repta_kit.solver.operation import Operation

import repta_kit as rk
from repta_kit.solver.control import Control
from repta_kit.solver.dispatch import Dispatch, Terms
from tests.cases import fortnight

USUAL = np.array([10, 6, 7, 20, 0.7, 0.5])


def dispatch(changes):
    plant = rk.Plant().replace(changes)
    return Dispatch(Operation(compile_year(plant, *fortnight().frame.to_numpy().T)))


@pytest.mark.parametrize(
    "changes", [{}, {"synthesis.period_hours": 100, "fuel_cell.min_load": 0.1}]
)
def test_every_cut_holds_for_every_run_and_touches_its_own(changes):
    rng, lp, runs = np.random.default_rng(0), dispatch(changes), []
    for _ in range(60):
        held = [(-np.inf, np.inf), (-np.inf, 0.7), (0.5, 0.5)][rng.integers(3)]
        terms = Terms(rng.uniform(0, 0.3), 500, 1, *held)
        runs.append(lp.run(USUAL * rng.lognormal(0, 0.5, 6), terms, Watch()))
    sound = [run for run in runs if run.slack == 0]
    assert 10 < len(sound) < 50
    points = np.array([[*run.sizes, run.discharged, run.output, 1] for run in sound])
    cuts = np.vstack([run.cuts for run in runs])
    assert (cuts @ points.T).max() < 1e-7
    for run, point in zip(sound, points, strict=True):
        assert run.cuts[0] @ point == pytest.approx(0, abs=2e-5)


def test_a_cut_holds_whatever_the_duals():
    rng, lp = np.random.default_rng(1), dispatch({})
    run = lp.run(2 * USUAL, Terms(0.05, 500), Watch())
    duals = lp.lp.solution()[1][:-1]
    assert run.slack == 0
    for noise in 1e-4, 1e-2, 1:
        cut = lp.operation.cut(duals + noise * rng.normal(size=len(duals)), 0.05, 1)
        assert -30 * noise < cut @ [*run.sizes, run.discharged, run.output, 1] < 0


def test_a_lull_gives_a_cut_on_the_sizes_alone():
    sizes = USUAL * [1, 1, 1, 1, 0.1, 0.1]
    run = dispatch({}).run(sizes, Terms(0.05, 500), Watch())
    alone = [cut for cut in run.cuts if not cut[6:8].any()]
    assert run.shortfall > 0
    assert len(alone) > 1
    assert all(cut[:6] @ sizes + cut[8] > 0 for cut in alone)


def test_values_that_drifted_off_the_rows_are_worked_out_again():
    lp, drift = dispatch({}), iter([2e-6])
    solution, tank = lp.lp.solution, lp.operation.columns["tank"]

    def drifted():
        values, duals = solution()
        values[tank][100] += next(drift, 0)
        return values, duals

    lp.lp.solution = drifted
    hourly = lp.run(2 * USUAL, Terms(0.05, 500), Watch()).hourly
    inflow = hourly["electrolyser"] / 5 - hourly["fuel_cell"] / 1.5 - hourly["feed"]
    assert np.diff(hourly["tank"]) == pytest.approx(inflow[1:], abs=1e-7)


def test_a_basis_that_stays_outside_a_bound_is_dropped():
    lp, dropped = dispatch({}), []
    lp.run(2 * USUAL, Terms(0.05, 500), Watch())
    solution, forget, burnt = lp.lp.solution, lp.lp.forget, lp.operation.columns["fuel_cell"]

    def outside():
        values, duals = solution()
        if not dropped:
            values[lp.operation.columns["shortfall"]][0] -= 3e-6
            values[burnt][0] += 3e-6
        return values, duals

    lp.lp.solution, lp.lp.forget = outside, lambda: dropped.append(forget())
    values, _ = lp._solve(Terms(0.05, 500), Watch())
    assert dropped
    assert values.min() > -1e-7


def test_values_outside_their_bounds_count_as_imbalance():
    lp = dispatch({})
    lp.run(2 * USUAL, Terms(0.05, 500), Watch())
    values, _ = lp.lp.solution()
    smaller = 2 * USUAL * [1, 1, 0.9, 1, 1, 1]  # the electrolyser's size is in no row
    assert lp.operation.imbalance(2 * USUAL, values) < 1e-7
    assert lp.operation.imbalance(smaller, values) > 0.01
