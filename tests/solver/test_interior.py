"""The interior point as a kind of trial. It may cost time, and never a result."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np
import psutil
import pytest

import repta_kit as rk
from repta_kit.monitor import Monitor
from repta_kit.solver import interior, interior_trials
from repta_kit.solver.dispatch import Dispatch
from repta_kit.solver.master import Master
from repta_kit.solver.relaxation import solve_relaxation
from tests import oracle
from tests.cases import ALL, FEATURES, GRID, fortnight, ramp, study, week, within_gap
from tests.solver.posed import case

pytestmark = pytest.mark.slow

SEASON = 2200


@pytest.fixture
def on_any_weather(monkeypatch):
    monkeypatch.setattr(interior_trials, "FEWEST_STEPS", 0)


@pytest.fixture(scope="module")
def right():
    return within_gap(study(ALL, week()).size(method="direct").lcoa)


def workers():
    children = psutil.Process().children()
    return [c for c in children if c.status() != "zombie" and "interior_worker" in c.cmdline()[-1]]


@pytest.mark.parametrize(
    ("changes", "rules", "tied"),
    [
        ({}, None, False),
        ({"grid.max_mw": 100}, None, False),
        (FEATURES["sales"] | FEATURES["part load"], ramp, False),
        ({}, lambda m: [m.output_t <= 80_000], False),
        (GRID, None, True),
        (FEATURES["tank"], None, True),
        ({"synthesis.period_hours": 730}, None, True),
        ({}, lambda m: [cp.sum(m.dispatch["fuel_cell_mw"]) <= 500], True),
    ],
)
def test_the_matrix_shows_whether_the_hours_are_tied(changes, rules, tied):
    posed = case(changes, fortnight(hours=SEASON))
    problem = replace(posed, rules=rules).pose()
    budget = partial(
        interior_trials.interior_budget, problem, problem.subproblems, posed.pools(problem), 1e-3
    )
    assert bool(budget(Monitor())) == tied
    assert budget(Monitor().within(0.5)) == budget(Monitor(), sharing=20) == 0


@pytest.mark.parametrize("changes", [{}, ALL], ids=["plain", "all"])
@pytest.mark.parametrize("goal", [{}, {"price": 5000}, {"utilisation": 0.6}], ids=str)
def test_one_cut_lifts_the_master_to_the_relaxations_value(changes, goal):
    posed = case(changes, rk.sample_years(week(), 2))
    problem = posed.pose(**goal)
    found, pools = solve_relaxation(problem, problem.subproblems, Monitor()), posed.pools(problem)
    for pool, cuts in zip(pools, found.cuts, strict=True):
        pool.add(cuts)
    relaxed = replace(problem, steps=0 * problem.steps)
    tree = Master(relaxed, pools, np.append(found.sizes, found.totals)).solve(Monitor(), 0)
    assert tree.bound == pytest.approx(found.value, abs=5e-5)
    assert [run.slack for run in found.runs] == [0, 0]


def test_it_alone_sizes_a_plant_that_the_independent_model_agrees_with(on_any_weather, monkeypatch):
    monkeypatch.setattr(Dispatch, "run", None)
    plan = study(ALL, week()).size(2e-3)
    least, shortfall = oracle.solve(plan.plant, plan.weather, plan.design, guess=plan.lcoa)
    assert (plan.status, plan.lcoa) == ("optimal", pytest.approx(least, rel=2e-5))
    assert shortfall < 0.01


LIES = {
    "nothing": lambda x, y, rng: None,
    "noise": lambda x, y, rng: (rng.random(len(x)), rng.normal(size=len(y))),
    "duals a tenth off": lambda x, y, rng: (x, y * rng.uniform(0.9, 1.1, len(y))),
    "hours a little off": lambda x, y, rng: (x * rng.uniform(0.999, 1.001, len(x)), y),
    "a smaller design": lambda x, y, rng: (x * np.where(np.arange(len(x)) < 4, 0.8, 1), y),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_solver_that_fails_or_lies_costs_only_time(on_any_weather, monkeypatch, right, lie):
    solve, rng, told = interior.solve, np.random.default_rng(0), []

    def lying(*given):
        told.append(found := solve(*given))
        return found and LIES[lie](*found, rng)

    monkeypatch.setattr(interior, "solve", lying)
    plan = study(ALL, week()).size()
    assert (plan.status, plan.lcoa, bool(told)) == ("optimal", right, True)


@pytest.mark.parametrize("python", ["no such program", "false"])
def test_a_process_that_cannot_start_costs_only_time(on_any_weather, monkeypatch, right, python):
    interior.end_idle_workers()
    monkeypatch.setattr(sys, "executable", python)
    assert study(ALL, week()).size().lcoa == right


@pytest.fixture
def stuck(on_any_weather, monkeypatch, tmp_path):
    """The interior point's process never answers."""
    interior.end_idle_workers()
    (script := tmp_path / "interior_worker.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(interior, "_WORKER", script)


def test_cancel_kills_the_process(stuck):
    cancel = threading.Event()

    def once_it_runs():
        while not workers():
            time.sleep(0.02)
        cancel.set()

    threading.Thread(target=once_it_runs, daemon=True).start()
    with pytest.raises(rk.StoppedError, match="cancelled"):
        study(ALL, week(), cancel=cancel).size()
    assert workers() == []


def test_a_time_limit_kills_the_process(stuck, monkeypatch):
    monkeypatch.setattr(interior_trials, "_SECONDS_AN_ENTRY", 0)
    with pytest.raises(rk.StoppedError, match="time limit"):
        study(ALL, week()).size(time_limit=1)
    assert workers() == []


def test_an_idle_process_is_used_again_and_then_ends(on_any_weather, monkeypatch):
    interior.end_idle_workers()
    monkeypatch.setenv("REPTA_CORES", "1")
    study(GRID, week()).size()
    (first,) = workers()
    monkeypatch.setattr(interior, "_IDLE_SECONDS", 0.2)
    problem = case(GRID, week()).pose()
    solve_relaxation(problem, problem.subproblems, Monitor())
    assert set(workers()) <= {first}
    assert psutil.wait_procs([first], timeout=60)[1] == []


def test_a_script_needs_no_main_guard_and_leaves_no_process(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import psutil, repta_kit as rk\n"
        f"weather = rk.Weather(rk.site('amarillo').frame[:{SEASON}])\n"
        f"print(rk.Study(rk.Plant().replace({GRID}), weather).size(1e-3).status)\n"
        "print(*(child.pid for child in psutil.Process().children()))\n"
    )
    env = os.environ | {"REPTA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=env)
    status, *children = done.stdout.split()
    assert (status, done.stderr, bool(children)) == ("optimal", "", True)
    assert not any(psutil.pid_exists(int(pid)) for pid in children)
