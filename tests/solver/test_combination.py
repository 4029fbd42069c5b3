import math

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.engine.hours import checked
from repta_kit.monitor import Monitor
from repta_kit.parts import MOST_OUTPUT
from repta_kit.solver.combination import best_combination, combined
from repta_kit.solver.cut_pool import CutPool
from tests.solver.posed import case, dispatch, trial


def run(electrolyser_mw, tank_nm3, fuel_cell_mw=30):
    sizes = case().pose().sizes(rk.Design(250, 63, electrolyser_mw, tank_nm3, fuel_cell_mw, 0))
    return dispatch().run(trial(sizes), Monitor())


def combination_of(one, other):
    """The problem whose output lies between theirs, and its best combination of them."""
    problem = case().pose(utilisation=(0.3 * one.totals[0] + 0.7 * other.totals[0]) / MOST_OUTPUT)
    pool = CutPool(problem.subproblems[0].ranges, problem.subproblems[0].monotone)
    pool.learn(one)
    pool.learn(other)
    runs = list(pool.runs.values())
    points = [np.array([each.point for each in runs])]
    found = best_combination(problem, points, pool.monotone, math.inf, 1e-9)
    return problem, found and combined(runs, found[1][0], found[0].sizes)


def test_a_combination_makes_the_output_asked_for_and_passes_the_check():
    problem, combination = combination_of(run(150, 4e5), run(150, 8e5))
    hours = checked(problem, (combination.sizes, [combination]), again=None)
    assert hours.design.hydrogen_tank_nm3 == pytest.approx(6.8e5)
    feed = problem.given * problem.plant.synthesis.rated_feed_nm3
    assert hours.years[0]["feed_nm3"].mean() == pytest.approx(feed)


def test_no_combination_has_part_of_an_electrolyser():
    assert combination_of(run(150, 8e5), run(155, 8e5))[1] is None


def test_no_combination_draws_on_a_run_with_slack():
    short = run(150, 4e5, fuel_cell_mw=0)
    assert short.slack > 0
    assert combination_of(short, run(150, 8e5))[1] is None
