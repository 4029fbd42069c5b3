"""What was proven once is answered from the folder, and nothing else is."""

import math
import threading
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.engine import sizing, solving, workspace
from repta_kit.engine.point import Point
from repta_kit.engine.stored import stored_row
from repta_kit.engine.unproven import Unproven
from repta_kit.monitor import Monitor
from repta_kit.solver.benders import search
from repta_kit.studies import posteriori
from repta_kit.studies.igdt import igdt_slot
from repta_kit.studies.study import QuickStudy
from repta_kit.weather.sampling import SampledWeather
from tests.cases import ALL, ramp, week, within_gap
from tests.engine.restarts import restart, stored
from tests.solver.posed import case

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("folder")]

DESIGN = rk.Design(250, 63, 150, 5e5, fuel_cell_mw=9, battery_mwh=15)
PRICES = pd.DataFrame({"price": [3000, 5000]})


def hedged(site):
    found = site.hedge(PRICES, gap=1e-3)
    figures = found.design, found.objective, found.cvar, found.upper_bound, found.gap, found.notes
    return [figures, found.status, found.table, found.plan(1)]


def plan_set(site):
    plans = site.igdt_plans([0.02, 0.9], gap=1e-3)
    assert list(plans.table["status"])[:4] == ["infeasible", *["optimal"] * 3]
    return [plans.table, *plans.values()]


def simulated(site):
    runs = site.simulate({"one": DESIGN, "two": replace(DESIGN, wind_mw=300)}, years=20, exact=3)
    return [runs.summary, runs.years, runs.notes]


def refused(site):
    with pytest.raises(rk.InfeasibleError) as error:
        site.size(utilisation=0.05)
    return str(error.value)


def slow(question):
    return pytest.param(question, marks=pytest.mark.slow)


QUESTIONS = {
    "size": lambda site: site.size(),
    "revenue": lambda site: site.max_revenue(5000),
    "utilisation": lambda site: site.size(utilisation=0.8),
    "refused": refused,
    "robust": lambda site: site.robust(0.02, gap=1e-3),
    "opportunistic": lambda site: site.opportunistic(0.02, gap=1e-3),
    "sweep": lambda site: site.sweep("grid.max_mw", [0, 20, -1]),
    "curve": lambda site: site.utilisation_curve(4000, [0.05, 0.8]),
    "evaluate": lambda site: site.evaluate(DESIGN),
    "years": lambda site: site.evaluate_years(DESIGN),
    "simulate": simulated,
    "sites": lambda site: rk.compare_sites({"here": site.weather}, site.plant),
    "plans": plan_set,
    "grid": lambda site: site.grid({"discount_rate": [0.06], "wind.capex_per_kw": [4e3, 5e3]}),
    "tornado": lambda site: site.tornado(["wind.capex_per_kw", "synthesis.min_load"]),
    "objectives": lambda site: site.compare_objectives(5000, [24, 48]),
    "ranges": lambda site: site.ranges(0.002),
    "hedge": hedged,
}
SLOW = ("plans", "tornado", "objectives", "ranges", "hedge")


def assert_same(one, other):
    assert type(one) is type(other)
    if isinstance(one, list):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
        assert one.attrs == other.attrs
    elif isinstance(one, rk.Plan):
        assert_same(one.dispatch, other.dispatch)
        names = ("plant", "design", "goal", "status", "gap", "lower_bound", "alpha", "beta")
        for name in (*names, "price", "nominal_lcoa", "notes", "lcoa"):
            assert getattr(one, name) == getattr(other, name), name
    else:
        assert one == other


@pytest.mark.parametrize("question", [slow(q) if q in SLOW else q for q in QUESTIONS])
def test_after_a_restart_the_same_answer_takes_no_lp_and_no_model(work, question):
    first = QUESTIONS[question](restart())
    assert work
    work.clear()
    assert_same(QUESTIONS[question](restart(progress=lambda step: None)), first)
    assert work == []


@pytest.mark.parametrize("question", [slow("size"), slow("curve"), "evaluate", slow("simulate")])
def test_so_it_is_under_rules(work, question):
    first = QUESTIONS[question](restart(constraints=ramp))
    work.clear()
    assert_same(QUESTIONS[question](restart(constraints=lambda m: ramp(m))), first)
    assert work == []


def test_so_it_is_for_every_feature_on_several_years(work):
    first = restart(ALL, rk.sample_years(week(), 2)).size(1e-2)
    work.clear()
    assert_same(restart(ALL, rk.sample_years(week(), 2)).size(1e-2), first)
    assert work == []


def test_a_simulation_that_is_stored_draws_no_year(monkeypatch):
    first = simulated(restart())
    monkeypatch.setattr(SampledWeather, "_draw", None)
    monkeypatch.setattr(posteriori, "features", None)
    assert_same(simulated(restart()), first)


def test_a_plan_has_the_weather_that_it_was_asked_on(work):
    restart().size()
    work.clear()
    renamed = rk.Weather(week().frame, name="Another name")
    assert restart(weather=renamed).size().weather is renamed
    assert work == []


@pytest.mark.parametrize("ask", ["size", "sweep"])
def test_a_result_serves_any_gap_that_it_proved_and_a_tighter_one_replaces_it(work, ask):
    def proven(gap):
        work.clear()
        if ask == "size":
            return restart().size(gap).gap
        return restart().sweep("discount_rate", [0.08], gap=gap)["gap"].item()

    loose = proven(0.05)
    assert 1e-4 < loose < 0.05
    assert (proven(loose), work) == (loose, [])
    tight = proven(0.99 * loose)
    assert work and tight < loose
    assert (proven(0.05), work) == (tight, [])


def test_a_looser_result_that_comes_later_replaces_nothing():
    loose, tight = restart(cache=False).size(0.05), restart().size()
    sizing.plan_slot(case(weather=week(), cache=True), None, None).write(loose, 0.05)
    assert restart().size(0.05).gap == tight.gap < loose.gap


def test_alpha_is_only_as_sure_as_the_gap_that_was_asked_for(work):
    plan = restart().robust(0.02, gap=1e-2)
    assert plan.gap < 0.99e-2
    work.clear()
    restart().robust(0.02, gap=0.99e-2)
    assert work


def test_a_plan_serves_a_row_and_a_row_has_no_hours(folder, work):
    plan = restart().size()
    work.clear()
    (row,) = restart().sweep("discount_rate", [0.08]).itertuples()
    assert (row.lcoa, row.gap, row.wind_mw, work) == (plan.lcoa, plan.gap, plan.design.wind_mw, [])
    before = set(stored(folder))
    restart().sweep("discount_rate", [0.06])
    (new,) = set(stored(folder)) - before
    assert (folder / f"{new}.rows").stat().st_size < 2000


def test_a_set_of_plans_solves_only_those_that_it_lacks(work):
    first = restart().igdt_plans([0.02], gap=1e-3)
    work.clear()
    assert_same(restart().robust(0.02, gap=1e-3), first["robust 0.02"])
    assert work == []
    more = restart().igdt_plans([0.02, 0.04], gap=1e-3)
    assert_same([more[name] for name in first], list(first.values()))
    assert list(more.table["status"]) == ["optimal"] * 5
    assert (more.table["lcoa"] <= more.table["target_lcoa"]).all()


def test_a_set_drops_a_stored_plan_that_misses_its_target():
    dearer = restart().robust(0.021, gap=1e-3)
    igdt_slot(case(weather=week(), cache=True), -1, 0.02).write(dearer, 1e-3)
    table = restart().igdt_plans([0.02], gap=1e-3).table
    assert (table["lcoa"] <= table["target_lcoa"]).all()


@pytest.mark.parametrize("question", ["size", "sweep", slow("robust"), slow("ranges"), "hedge"])
def test_what_was_not_proven_is_not_stored(folder, monkeypatch, question):
    def stalled(*given):
        found = search(*given)
        return replace(found, bound=found.bound - 0.1)

    for module in "solving", "hedging":
        monkeypatch.setattr(f"repta_kit.engine.{module}.search", stalled)
    site = restart()
    statuses = {
        "size": lambda: [site.size().status],
        "sweep": lambda: site.sweep("discount_rate", [0.08])["status"],
        "robust": lambda: [site.robust(0).status],
        "ranges": lambda: site.ranges(1e-4)["status"],
        "hedge": lambda: [site.hedge(PRICES[:1], gap=1e-3).status],
    }
    assert set(statuses[question]()) == {"stopped"}
    assert stored(folder) == {}


def test_a_refusal_is_not_stored_once_the_solve_is_cancelled(folder):
    cancel = threading.Event()
    cancel.set()
    site = replace(case(weather=week(), cache=True), monitor=Monitor(None, cancel))
    assert sizing.size_for_table(site, 1e-4, 0.05).figures["status"] == "infeasible"
    with pytest.raises(rk.InfeasibleError):
        sizing.size(site, 1e-4, utilisation=0.05)
    assert stored(folder) == {}


def test_a_rows_short_refusal_does_not_stand_in_for_the_full_one():
    assert "can reach" not in restart().utilisation_curve(None, [0.05])["note"].item()
    assert "can reach" in refused(restart())


def test_the_direct_method_neither_reads_nor_writes(folder, monkeypatch):
    direct = restart().size(method="direct")
    assert stored(folder) == {}
    assert restart().size().lcoa == within_gap(direct.lcoa)
    solved, plain = [], solving.solve_direct
    monkeypatch.setattr(solving, "solve_direct", lambda *a: solved.append(1) or plain(*a))
    restart().size(method="direct")
    assert solved


@pytest.mark.parametrize("question", ["size", "curve", "evaluate", "simulate"])
def test_without_the_cache_nothing_is_written_or_read(folder, work, question):
    QUESTIONS[question](restart(cache=False))
    assert not folder.exists()
    QUESTIONS[question](restart())
    work.clear()
    QUESTIONS[question](restart(cache=False))
    assert work


@pytest.mark.parametrize(
    "question", ["size", "curve", slow("plans"), slow("ranges"), slow("hedge")]
)
def test_a_listener_gets_a_last_report_of_a_stored_result(question):
    cold, warm = [], []
    for steps in cold, warm:
        QUESTIONS[question](restart(progress=steps.append))
    before, now = cold[-1], warm[-1]
    assert (now.task, now.total, now.design) == (before.task, before.total, before.design)
    assert now.total is None or now.done == now.total
    if question in ("size", "hedge"):
        assert now.gap == pytest.approx(before.gap, abs=3e-4)
        assert now.lcoa == pytest.approx(before.lcoa)
    else:
        assert_same([now.table, now.estimates], [before.table, before.estimates])


def test_a_table_that_is_stored_makes_no_estimates(monkeypatch):
    proven = restart().sweep("discount_rate", [0.06, 0.08])
    for name in "beside", "rough_out":
        monkeypatch.setattr(Unproven, name, None)
    site = restart(progress=lambda step: None)
    assert_same(site.sweep("discount_rate", [0.06, 0.08]), proven)
    page = QuickStudy(site.plant, site.weather)
    estimates = page.sweep("discount_rate", [0.06, 0.08], estimate=True)
    assert_same(estimates.drop(columns=["lcoa_low", "lcoa_high"]), proven)


def test_a_program_that_asks_for_estimates_gets_them_whatever_is_stored():
    (lcoa,) = restart().sweep("discount_rate", [0.06])["lcoa"]
    (row,) = restart().sweep("discount_rate", [0.06], estimate=True).itertuples()
    assert row.status == "estimate"
    assert row.lcoa_low <= lcoa <= row.lcoa_high


def test_a_table_solves_only_the_points_that_it_lacks(work):
    known, steps = restart().sweep("discount_rate", [0.08])["lcoa"].item(), []
    work.clear()
    table = restart(progress=steps.append).sweep("discount_rate", [0.07, 0.08, 0.09])
    assert (table["lcoa"][1], work.count("search")) == (known, 2)
    assert [step.done for step in steps] == [0, 1, 2, 3]
    assert list(steps[1].estimates["status"]) == ["estimate", "optimal", "estimate"]


def test_a_stored_row_comes_with_its_bracket(work):
    plan, sizes = restart({"discount_rate": 0.06}).size(), ["wind_mw", "grid_mw"]
    restart().max_revenue(5000)
    work.clear()
    base, point = case(weather=week(), cache=True), Point({}, {"discount_rate": 0.06})
    row = stored_row(base, point, sizes, 1e-4)
    assert (row["lcoa_low"], row["lcoa_high"]) == (plan.lower_bound, plan.lcoa)
    assert (row["wind_mw"], row["grid_mw"], "solar_mw" in row) == (plan.design.wind_mw, 0, False)
    assert math.isnan(stored_row(base, Point({}, price=5000), sizes, 1e-4)["lcoa_low"])
    for other in Point({}), Point({}, {"discount_rate": -1}), replace(point, utilisation=0.8):
        assert stored_row(base, other, sizes, 1e-4) is None
    assert stored_row(base, point, sizes, plan.gap / 2) is None
    assert work == []


class Elsewhere(Executor):
    """Gives each task a workspace of its own, as another process would."""

    def submit(self, work, own, *rest):
        future = Future()
        future.set_result(work(replace(own, workspace=workspace.Workspace(True)), *rest))
        return future


@pytest.mark.parametrize("executor", [None, Elsewhere()], ids=["here", "elsewhere"])
def test_the_workspace_hears_of_each_least_cost_whether_solved_or_read(executor):
    for _ in "solved", "read":
        site = restart()
        plan = site.size()
        rows = site.sweep("discount_rate", [0.07], executor=executor)
        site.max_revenue(5000, gap=1e-2)
        site.utilisation_curve(None, [0.9], gap=1e-2, executor=executor)
        assert list(workspace._SHARED.proven) == [
            (site.plant, site.weather, None, plan.lcoa),
            (rk.Plant(discount_rate=0.07), site.weather, None, rows["lcoa"].item()),
        ]


def test_a_record_keeps_its_arrays_exactly():
    shared, numbers = workspace.Workspace(on_disk=True), np.array([[0.1, np.nan], [-np.inf, 3]])
    shared.remember("key", {"a": [numbers.T, "two\nlines"], "b": np.empty((0, 2)), "c": numbers[0]})
    found = shared.recall("key")
    np.testing.assert_array_equal(found["a"][0], numbers.T)
    np.testing.assert_array_equal(found["c"], numbers[0])
    assert (found["a"][1], found["b"].shape) == ("two\nlines", (0, 2))
    with pytest.raises(TypeError, match="ndarray"):
        shared.remember("key", np.array([object()]))
