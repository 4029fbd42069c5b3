"""The background runner, on jobs that the test holds up and lets go."""

import threading
import time

import pandas as pd
import pytest

from repta_kit.errors import InfeasibleError
from repta_kit.results.progress import Progress
from repta_kit.widgets.running.result_cache import result_cache
from repta_kit.widgets.running.runner import Job, Runner


def eventually(true):
    end = time.monotonic() + 60
    while not true():
        assert time.monotonic() < end
        time.sleep(0.005)


class Work:
    """A job that runs until it is let go or cancelled, and counts its starts."""

    def __init__(self, key, held=False):
        self.starts, self.go = 0, threading.Event()
        self.job = Job(key, key, self.run)
        if not held:
            self.go.set()

    def run(self, progress, cancel):
        self.starts += 1
        progress(Progress("", 1, 2, table=pd.DataFrame({"status": ["optimal"]})))
        eventually(lambda: self.go.is_set() or cancel.is_set())
        return "cut short" if cancel.is_set() else f"all of {self.job.key}"


@pytest.fixture
def runner():
    runner = Runner(threading.Condition(), lambda: None)
    runner.start()
    yield runner
    runner.close()


def want(runner, *works, idle=()):
    runner.want([work.job for work in works], lambda: (work.job for work in idle))


def test_the_newest_request_cancels_the_older_whose_stub_is_forgotten(runner):
    old, new = Work("old", held=True), Work("new")
    want(runner, old)
    eventually(lambda: runner.result("old"))
    assert not runner.result("old").complete
    want(runner, new)
    eventually(lambda: runner.pending is None)
    assert (runner.result("old"), runner.result("new").value) == (None, "all of new")
    old.go.set()
    want(runner, old)
    eventually(lambda: runner.pending is None)
    assert (old.starts, runner.result("old").value) == (2, "all of old")


def test_seen_and_warmed_results_come_back_without_a_solve(runner):
    seen, near, far = Work("seen"), Work("near"), Work("far", held=True)
    want(runner, seen, idle=[near, far])
    eventually(lambda: far.starts)
    assert runner.pending is None
    for work in (near, seen):
        want(runner, work)
        assert (runner.result(work.job.key).value, work.starts) == (f"all of {work.job.key}", 1)


def test_a_running_job_survives_a_later_one_and_yields_to_an_earlier(runner):
    long, later, earlier = Work("long", held=True), Work("later"), Work("earlier")
    want(runner, long)
    eventually(lambda: long.starts)
    want(runner, long, later)
    time.sleep(0.3)
    assert long.starts == 1
    want(runner, earlier, long)
    eventually(lambda: long.starts == 2)
    assert (earlier.starts, later.starts) == (1, 0)


def test_headlines_are_estimated_before_the_first_proof_and_the_rest_before_any_other(runner):
    calls = []

    def job(key, quick=True, headline=False):
        def note(word):
            def run(progress, cancel):
                if key == "curve" and "prove plan" not in calls:
                    return None
                calls.append(f"{word} {key}")
                return word

            return run

        return Job(key, key, note("prove"), note("estimate") if quick else None, headline)

    jobs = [job("plan", quick=False), job("curve"), job("pair", headline=True)]
    runner.want(jobs, lambda: iter(()), job("guess", headline=True))
    eventually(lambda: runner.pending is None)
    assert calls == [
        *("estimate guess", "estimate pair", "prove plan"),
        *("estimate pair", "estimate curve", "prove curve", "prove pair"),
    ]


def test_an_estimate_that_was_cancelled_is_made_again(runner):
    made, held = [], Work("a", held=True)

    def estimate(progress, cancel):
        made.append("whole" if made else "cut short")
        eventually(lambda: len(made) > 1 or cancel.is_set())
        return made[-1]

    runner.want([Job("a", "a", held.run, estimate, headline=True)], lambda: iter(()))
    eventually(lambda: made)
    runner.pause()
    runner.resume()
    eventually(lambda: held.starts)
    assert runner.result("a").estimates == "whole"


@pytest.mark.parametrize("asked", [False, True])
def test_only_a_job_that_asks_for_them_gets_running_estimates(runner, asked):
    seen = []

    def run(progress, cancel):
        progress(Progress("", 1, 2, estimates="so far"))
        seen.append(getattr(runner.result("a"), "estimates", None))

    runner.want([Job("a", "a", run, headline=asked)], lambda: iter(()))
    eventually(lambda: runner.pending is None)
    assert seen == ["so far" if asked else None]


def test_cancel_keeps_what_there_is_and_resume_finishes(runner):
    work = Work("a", held=True)
    want(runner, work)
    eventually(lambda: work.starts)
    runner.pause()
    eventually(lambda: isinstance(getattr(runner.result("a"), "value", None), str))
    assert not runner.result("a").complete
    work.go.set()
    runner.resume()
    eventually(lambda: runner.pending is None)
    assert runner.result("a").value == "all of a"


@pytest.mark.parametrize(("error", "lasts"), [(InfeasibleError("no"), True), (OSError(), False)])
def test_a_failure_is_kept_only_if_it_would_recur(runner, error, lasts):
    def fail(progress, cancel):
        raise error

    after = Work("after")
    jobs = [Job("bad", "", fail), after.job]
    runner.want(jobs, lambda: iter(()))
    eventually(lambda: runner.pending is None)
    assert (runner.result("bad").error, after.starts) == (error, 0)
    want(runner, Work("other"))
    runner.want(jobs, lambda: iter(()))
    assert (runner.result("bad") is not None) == lasts


def test_memory_forgets_the_least_lately_used():
    memory = result_cache(300_000, lambda text: 100_000 * len(text))
    for key in "abc":
        memory[key] = key
    memory.get("a")
    memory["d"] = "d"
    assert [memory.get(key) for key in "abcd"] == ["a", None, "c", "d"]
    memory["e"] = "too large"
    assert list(memory) == ["e"]
