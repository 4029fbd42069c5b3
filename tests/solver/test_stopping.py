import _thread
import threading
import time

import highspy
import pytest

import repta_kit as rk
from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.dispatch import Dispatch
from tests.cases import GAP, study, week, within_gap
from tests.solver.posed import dispatch, trial

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def optimum():
    return study().size().lcoa


def test_progress_shows_the_bounds_closing(optimum):
    seen = []
    plan = study(progress=seen.append).size()
    bounds = [step.lower_bound for step in seen if step.lower_bound]
    assert bounds == sorted(bounds)
    assert bounds[-1] == pytest.approx(plan.lower_bound)
    assert seen[-1].design == plan.design
    assert seen[-1].gap <= GAP


def test_no_time_at_all_says_that_there_is_no_plan():
    with pytest.raises(rk.StoppedError, match="time limit ran out before there was any feasible"):
        study().size(time_limit=0)


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_running_out_of_time_gives_the_best_plan_and_its_true_gap(optimum, monkeypatch, method):
    clock, late = time.monotonic, []
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 1e4 * bool(late))
    hurried = study(progress=lambda step: step.lcoa and late.append(1))
    plan = hurried.size(gap=1e-5, time_limit=1000, method=method)
    assert plan.status == "stopped"
    assert "stopped" in plan.notes[0]
    assert plan.lower_bound <= optimum <= plan.lcoa * (1 + GAP)
    assert plan.gap == pytest.approx(1 - plan.lower_bound / plan.lcoa, rel=1e-3)
    assert plan.gap > 1e-5


def test_a_cancelled_study_works_again(optimum):
    cancel = threading.Event()
    cancel.set()
    stopped = study(cancel=cancel)
    with pytest.raises(rk.StoppedError, match="cancelled"):
        stopped.size()
    assert set(stopped.sweep("discount_rate", [0.05, 0.06])["status"]) == {"stopped"}
    cancel.clear()
    assert stopped.size().lcoa == within_gap(optimum)


def test_jobs_see_a_cancel_that_came_before_them():
    cancel = threading.Event()
    cancel.set()
    assert side_by_side([lambda monitor: monitor.over] * 2, Monitor(cancel=cancel), 2) == [
        True,
        True,
    ]


def test_a_running_lp_is_stopped_before_its_end():
    lp = dispatch(weather=rk.site("amarillo"))
    asked, cancel = trial([9, 4, 7, 16, 0.5, 0.7]), threading.Event()
    smaller = lp.lp.smaller
    run = smaller._highs.run
    smaller._highs.run = lambda: (cancel.set(), run())
    with pytest.raises(rk.StoppedError):
        lp.run(asked, Monitor(cancel=cancel))
    before = smaller.pivots
    assert lp.run(asked, Monitor()).totals[0] > 0.7
    assert smaller.pivots > 2 * before


def test_ctrl_c_leaves_no_thread_running_and_the_study_usable(optimum, monkeypatch, ctrl_c):
    run, calls = Dispatch.run, []

    def interrupted(*given):
        calls.append(1)
        if len(calls) == 5:
            _thread.interrupt_main()
        return run(*given)

    monkeypatch.setattr(Dispatch, "run", interrupted)
    stopped = study()
    with pytest.raises(KeyboardInterrupt):
        stopped.size()
    for thread in threading.enumerate():
        if thread.name.startswith("repta_"):
            thread.join(30)
            assert not thread.is_alive()
    assert stopped.size().lcoa == within_gap(optimum)


def test_the_callers_own_use_of_highs_does_no_harm():
    found = []

    def work():
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 3)
        theirs.addVar(0, 1)
        theirs.run()
        found.append(study(weather=week()).size().status)

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert found == ["optimal"]


@pytest.mark.parametrize("cores", ["1", "3", "16"])
def test_any_number_of_cores_gives_the_same_cost(optimum, monkeypatch, cores):
    monkeypatch.setenv("REPTA_CORES", cores)
    assert study().size().lcoa == within_gap(optimum)
