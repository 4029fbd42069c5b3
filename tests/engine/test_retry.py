"""What earlier solves left in the cache may cost time, and never a result."""

from dataclasses import replace

import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.engine import solving, workspace
from repta_kit.solver.highs import SolverError
from tests.cases import study, week, within_gap
from tests.solver.posed import case

pytestmark = pytest.mark.usefixtures("only_cuts")

QUESTIONS = {
    "size": lambda site: site.size().lcoa,
    "revenue": lambda site: site.max_revenue(6000).net_revenue(6000) + 4e8,
    "table": lambda site: site.sweep("discount_rate", [0.08])["lcoa"].item(),
    "hedge": lambda site: site.hedge(pd.DataFrame({"price": [5000, 6000]})).objective + 4e8,
}


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Gives a study that has only what is on disk, as a new process would."""
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))

    def new(changes=None, weather=None, **options):
        monkeypatch.setattr(workspace, "_SHARED", workspace.Workspace(on_disk=True))
        return study(changes, weather or week(), cache=True, **options)

    return new


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_stored_cuts_that_are_wrong_are_thrown_away(restart, question):
    ask = QUESTIONS[question]
    right = pytest.approx(ask(study(weather=week())), rel=3e-4)
    restart({"discount_rate": 0.07}).size()
    shared = case(weather=week(), cache=True)
    (pool,) = shared.pools(shared.pose())
    wrong = pool.cuts[pool.cuts[:, 6] > 0].copy()
    wrong[:, -1] += 0.1 * wrong[:, 6]  # Each now forbids a tenth of the output that is possible.
    pool.keep(wrong)
    assert ask(restart()) == right
    assert restart().preview().lower_bound < study(weather=week()).size().lcoa


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["error", "stall"])
def test_a_search_that_fails_on_stored_cuts_is_made_again(restart, monkeypatch, failure):
    right, search, warm = restart({"discount_rate": 0.07}).size(), solving.search, []

    def fragile(problem, runner, *rest):
        warm.append(len(runner.pools[0].cuts) > 0)
        found = search(problem, runner, *rest)
        if warm[-1] and failure == "error":
            raise SolverError
        return replace(found, bound=0.9 * found.bound) if warm[-1] else found

    monkeypatch.setattr(solving, "search", fragile)
    plan = restart({"discount_rate": 0.07}).size(0.9e-4)
    assert (plan.status, plan.lcoa, warm) == ("optimal", within_gap(right.lcoa), [True, False])


def test_a_stall_from_nothing_is_reported_and_not_repeated(monkeypatch):
    search, calls = solving.search, []

    def stall(*given):
        calls.append(search(*given))
        return replace(calls[-1], bound=0.9 * calls[-1].bound)

    monkeypatch.setattr(solving, "search", stall)
    plan = study(weather=week()).size()
    assert (plan.status, len(calls), plan.gap) == ("stopped", 1, pytest.approx(0.1, abs=1e-3))
    assert "could make no more progress" in plan.notes[0]


@pytest.mark.slow
def test_a_stop_that_the_lag_makes_delicate_is_sized_again_on_its_own_cache(restart):
    """The loop's lag reaches zero only within the LP's tolerance, so plans can beat the cuts."""

    def stop(m):
        idle = (m.time >= "2024-05-20") & (m.time < "2024-05-22")
        return [m.output_t == 3e5, m.dispatch["ammonia_t"][idle] == 0]

    plant = {"synthesis.min_load": 0, "synthesis.capacity_t": 330_000}
    plant |= {"ammonia_tank.delivery_hours": 730}
    autumn = rk.Weather(rk.site("geraldton").frame["2024-04-15":].iloc[:1344])
    first, second = (restart(plant, autumn, constraints=stop).size(g) for g in (1e-4, 0.99e-4))
    assert second.lcoa == pytest.approx(first.lcoa, rel=3e-4)
