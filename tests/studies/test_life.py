"""Sizing for a project's life: money, ageing, standby, maintenance, a contract and the loop."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.parts.site_year import SiteYear
from repta_kit.results import check
from repta_kit.solver.dispatch import Dispatch
from tests import oracle
from tests.cases import (
    ALL,
    FEATURES,
    GAP,
    LIFE,
    OF_LIFE,
    PENALTY,
    study,
    weather_of,
    week,
    within_gap,
)

pytestmark = pytest.mark.slow

DESIGN = rk.Design(250, 63, 150, 5e5, 9, 15)
BUMPY = [[0.1, 7.0], [0.4, 5.6], [0.7, 4.7], [1.0, 4.9]]
CASES = OF_LIFE | {
    "penalty": PENALTY | {"offtake.penalty_per_t": 300, "wind.max_mw": 100},
    "a curve that is not concave": OF_LIFE["standby"] | {"electrolyser.part_load": BUMPY},
    "a stop from the first day": {"maintenance.days": 2, "maintenance.start_day": 1},
    "a stop within a period": OF_LIFE["maintenance"]
    | {"synthesis.period_hours": 168, "synthesis.transition_hours": 30},
    "life": LIFE,
    "life and a real project": ALL | LIFE | {"electrolyser.existing_mw": 22, "project.years": 17},
}


@pytest.fixture(scope="module")
def project():
    return study(LIFE, week())


@pytest.fixture(scope="module")
def plan(project):
    return project.size()


@pytest.mark.parametrize("name", CASES)
def test_both_methods_agree_with_a_separate_model(name):
    own = study(CASES[name], week())
    plan = own.size()
    lcoa, _ = oracle.solve(plan.plant, plan.weather, guess=plan.lcoa)
    assert plan.status == "optimal"
    assert plan.lower_bound <= lcoa * (1 + 1e-6)
    assert plan.lcoa == within_gap(lcoa)
    assert own.size(method="direct").lcoa == within_gap(lcoa)
    assert plan.costs.to_numpy().sum() == pytest.approx(plan.lcoa)


def test_the_gap_is_a_share_of_the_cost_after_a_credit():
    plain = study({}, week()).size()
    plan = study({"extras.credit.per_t": -0.8 * plain.lcoa}, week()).size()
    assert plan.status == "optimal"
    assert plan.lcoa - plan.lower_bound <= GAP * plan.lcoa < 0.21 * GAP * plain.lcoa


@pytest.mark.parametrize("penalty", [None, 2000])
def test_a_given_design_may_miss_and_takes_no_outside_power_to_avoid_it(penalty):
    small = replace(DESIGN, wind_mw=120, hydrogen_tank_nm3=2e5)
    free = study({}, week()).evaluate(small)
    run = study(PENALTY | {"offtake.penalty_per_t": penalty}, week()).evaluate(small)
    assert run.missed_t == pytest.approx(95_000 - run.output_t) and run.missed_t > 1e4
    assert run.shortfall_mwh == pytest.approx(free.shortfall_mwh, rel=1e-6)
    assert run.lcoa == pytest.approx(oracle.solve(run.plant, week(), small, 1e-8)[0], rel=2 * GAP)
    assert any("misses" in note for note in run.notes) == (penalty is None)


def test_a_loop_of_no_size_is_the_whole_capacity(project):
    whole = project.evaluate(DESIGN)
    assert whole.design.synthesis_t == 100_000
    assert whole.lcoa == pytest.approx(oracle.solve(whole.plant, week(), DESIGN)[0], rel=2 * GAP)
    assert study({}, week()).size().design.synthesis_t == 0
    with pytest.raises(rk.InputError, match=r"synthesis_t = 80,000.*synthesis\.min_capacity_t"):
        study({}, week()).evaluate(replace(DESIGN, synthesis_t=80_000))


def test_the_plan_keeps_the_contract_and_the_stop(plan):
    assert (plan.output_t, plan.missed_t) == (pytest.approx(70_000), 0)
    assert plan.utilisation == pytest.approx(70_000 / plan.design.synthesis_t)
    stopped = plan.dispatch.iloc[72:96]
    assert not stopped[["electrolyser_mw", "feed_nm3", "ammonia_t"]].to_numpy().any()
    assert plan.dispatch["feed_nm3"].iloc[[71, 96]].min() > 0
    assert list(plan.costs.index[-5:]) == ["project", "water", "land", "grant", "credit"]
    assert plan.costs.loc["water"].sum() == pytest.approx(80)


def test_a_stop_of_two_days_costs_two_days():
    steady, stop = weather_of(wind=1), {"maintenance.days": 2, "maintenance.start_day": 3}
    plant = {"synthesis.max_load": 0.9, "synthesis.transition_hours": 24}
    made = [study(plant | each, steady).evaluate(DESIGN).output_t for each in ({}, stop)]
    assert made[1] / made[0] == pytest.approx(5 / 7)


@pytest.mark.parametrize(
    ("start", "words"), [(150, "ends before"), (7, "24 of its 72 hours"), (2, "is 156 days")]
)
def test_weather_that_ends_too_soon_for_the_stop_gets_a_note(start, words):
    run = study({"maintenance.days": 3, "maintenance.start_day": start}, week()).evaluate(DESIGN)
    assert any(words in note for note in run.notes)


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"wind.decay_per_year": 0.009}, "wind's output"),
        ({"electrolyser.stack_years": 7}, "hydrogen balance"),
        ({"electrolyser.standby_share": 0.03}, "hydrogen balance"),
        ({"maintenance.days": 2}, "during maintenance"),
        ({"maintenance.days": 0}, "load range"),
        ({"offtake.t_per_year": 69_990}, "the contract"),
        ({"offtake.t_per_year": 70_010}, "the contract"),
        ({"synthesis.period_hours": 48}, "one set point"),
    ],
)
def test_the_independent_check_catches_another_plant(plan, changes, rule):
    given = plan.design, SiteYear.of(week(), week().years[0]), plan.dispatch
    assert check.faults(plan.plant, *given, sized=True) == []
    assert rule in " ".join(check.faults(plan.plant.replace(changes), *given, sized=True))
    smaller = replace(plan.design, synthesis_t=0.9 * plan.design.synthesis_t)
    assert "load range" in " ".join(check.faults(plan.plant, smaller, *given[1:]))


@pytest.mark.parametrize("method", ["fast", "direct"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"offtake.t_per_year": 120_000}, "is beyond the loop.*most that can be made is 100,000 t"),
        (OF_LIFE["maintenance"] | {"synthesis.max_load": 0.7}, "maintenance.days = 1.*65,700 t"),
        ({"offtake.t_per_year": 20_000}, "is below the 32,850 t"),
    ],
)
def test_a_contract_that_the_loop_cannot_keep_is_named(changes, message, method):
    with pytest.raises(rk.InfeasibleError, match=rf"offtake\.t_per_year.*{message}"):
        study({"offtake.t_per_year": 70_000} | changes, week()).size(method=method)


def test_a_contract_beyond_the_weather_gives_the_most_that_can_be_made():
    small = {"wind.max_mw": 150, "solar.max_mw": 63, "offtake.t_per_year": 95_000}
    with pytest.raises(rk.InfeasibleError, match=r"offtake\.t_per_year.*this weather") as caught:
        study(small, week()).size()
    most = float(str(caught.value).split("made is ")[1].split()[0].replace(",", ""))
    assert study(small | {"offtake.t_per_year": most}, week()).size(gap=0.01).missed_t == 0
    with pytest.raises(rk.InfeasibleError):
        study(small | {"offtake.t_per_year": 1.005 * most}, week()).size()


def test_a_hedge_names_a_contract_beyond_the_weather():
    small = {"wind.max_mw": 100, "solar.max_mw": 63, "offtake.t_per_year": 60_000}
    with pytest.raises(rk.InfeasibleError, match=r"offtake\.t_per_year.*made is 43,6"):
        study(small, week()).hedge(pd.DataFrame({"price": [3000, 4000]}))


@pytest.mark.parametrize(
    ("changes", "utilisation", "message"),
    [
        ({"offtake.t_per_year": 70_000}, 0.8, r"can only be 0\.7\.$"),
        (OF_LIFE["contract"], 0.5, r"min_capacity_t = 50,000.*can only be 0\.700 to 1\.000"),
        ({"synthesis.min_capacity_t": 5e4}, 0.1, r"min_load = 0\.3.*can only be 0\.329 to 1\.000"),
        (PENALTY, 0.99, r"With offtake\.t_per_year = 95,000.*can reach 0\.329 to 0\.950"),
        ({"maintenance.days": 7, "maintenance.start_day": 1}, None, r"maintenance\.days = 7.*all"),
        (
            OF_LIFE["maintenance"] | FEATURES["sales"] | {"hydrogen_tank.max_nm3": 100},
            None,
            r"During the stop \(maintenance\.days = 1\)",
        ),
    ],
)
def test_the_key_that_leaves_no_design_is_named(changes, utilisation, message):
    with pytest.raises(rk.InfeasibleError, match=message):
        study(changes, week()).size(utilisation=utilisation)


@pytest.mark.parametrize("changes", [LIFE, LIFE | PENALTY])
def test_revenue_utilisation_and_a_hedge_agree_with_the_direct_method(changes):
    own = study(changes, week())
    fast, direct = (own.max_revenue(3000, method=method) for method in ("fast", "direct"))
    paid = fast.costs.clip(lower=0).to_numpy().sum() * fast.output_t
    assert fast.net_revenue(3000) == pytest.approx(direct.net_revenue(3000), abs=GAP * paid)
    hedged = own.hedge(pd.DataFrame({"price": [3000]}))
    assert hedged.expected == pytest.approx(direct.net_revenue(3000), abs=GAP * paid)
    assert hedged.plan(0).lcoa == pytest.approx(hedged.table["lcoa"][0], rel=2e-3)
    fast, direct = (own.size(utilisation=0.72, method=method) for method in ("fast", "direct"))
    assert (fast.utilisation, fast.lcoa) == (pytest.approx(0.72), within_gap(direct.lcoa))


@pytest.mark.parametrize("income", [{"extras.grant.capital": -3e9}, {"extras.aid.yearly": -2e8}])
def test_income_that_pays_for_the_plant_does_not_stall_the_search(income):
    own = study(income, week())
    fast, direct = own.size(1e-3, time_limit=30), own.size(method="direct")
    assert fast.status == "optimal" and fast.lcoa == pytest.approx(direct.lcoa, rel=3e-3)
    assert own.hedge(pd.DataFrame({"price": [2000, 3000]}), time_limit=30).status == "optimal"


def test_a_hedge_can_vary_a_credit(project):
    scenarios = pd.DataFrame({"price": 4000, "extras.credit.per_t": [-900, 0]})
    table = project.hedge(scenarios, gap=1e-3).table
    lost = 900 * 70_000 * (1 - 1.08**-10) / (1 - 1.08**-25)
    assert -table["net_revenue"].diff()[1] == pytest.approx(lost, rel=0.01)


def test_a_utilisation_that_the_contract_rules_out_is_a_marked_row(project):
    table = project.utilisation_curve(utilisations=[0.5, 0.8])
    assert list(table["status"]) == ["infeasible", "optimal"]
    assert "offtake.t_per_year" in table["note"][0]
    assert "limit of the search" not in table["note"][1]
    assert table["synthesis_t"][1] == pytest.approx(70_000 / 0.8)


def test_igdt_ranges_sweeps_and_sites(project, plan):
    robust = project.robust(0.04)
    beyond = rk.Study(plan.plant, rk.Weather(week().frame * (1 - robust.alpha - 5e-4)), cache=False)
    assert robust.lcoa <= 1.04 * plan.lcoa * (1 + GAP) < beyond.size(1e-5).lcoa * (1 + 2 * GAP)
    loop = project.ranges(0.002).loc["synthesis_t"]
    assert loop["status"] == "optimal" and loop["low"] < plan.design.synthesis_t <= loop["high"]
    assert loop["low_lcoa"] <= 1.002 * plan.lcoa * (1 + GAP)
    swept = project.sweep("extras.water.per_t", [0, 80])["lcoa"]
    assert list(swept) == [within_gap(plan.lcoa - 80), within_gap(plan.lcoa)]
    ranked = rk.compare_sites({"here": week()}, plan.plant, cache=False, progress=False)
    assert ranked.filter(like="_cost").sum(axis=1)["here"] == within_gap(plan.lcoa)


def test_money_is_estimated_from_the_cuts_with_no_lp(plan, monkeypatch):
    rk.Study(plan.plant, week()).size()
    changes = {"project.indirect_share": 0.3, "project.build_years": 4, "extras.new.yearly": 1e6}
    dearer = rk.Study(plan.plant.replace(changes), week())
    with monkeypatch.context() as patch:
        patch.delattr(Dispatch, "_solve")
        guess = dearer.preview()
    assert (
        plan.lcoa < guess.lower_bound <= dearer.size().lcoa * (1 + 1e-9) <= guess.lcoa * (1 + GAP)
    )
    assert guess.gap < 0.01


def test_several_years_each_keep_the_contract_and_the_percentiles_are_of_the_years(plan):
    years = rk.Study(plan.plant, rk.sample_years(week(), 2, seed=2), cache=False)
    both = years.size()
    assert both.lcoa == within_gap(years.size(method="direct").lcoa)
    assert list(years.evaluate_years(both)["missed_t"]) == [0, 0]
    runs = study(OF_LIFE["ageing"], week()).simulate({"a": DESIGN}, years=300, exact=10)
    for p in 50, 90, 99:
        exceeded = (runs.years["output_t"] >= runs.summary[f"output_p{p}_t"]["a"]).mean()
        assert exceeded == pytest.approx(p / 100, abs=0.005)


def test_each_project_year_agrees_with_a_separate_model():
    weather = rk.sample_years(week(), 2, seed=1)
    own = study(LIFE | {"project.years": 10, "offtake.penalty_per_t": 500}, weather)
    life = own.lifetime(DESIGN)
    table = life.table
    assert list(table["weather_year"]) == [1, 2] * 5 and list(table.index) == [*range(1, 11)]
    for year in 1, 8, 9:
        row = table.loc[year]
        lcoa, short = oracle.solve(
            own.plant, weather.year(row.weather_year), DESIGN, 1e-8, year=year
        )
        assert row.shortfall_mwh == pytest.approx(short, rel=1e-5, abs=1e-6)
        # Over ten years every line is paid in each, so the two cost a year alike.
        assert row.lcoa == pytest.approx(lcoa, rel=2 * GAP)
    discount = 1.08 ** -table.index.to_numpy()
    cost = table["capital_cost"] + table["running_cost"]
    assert life.lcoa == pytest.approx(cost @ discount / (table["output_t"] @ discount))
    np.testing.assert_allclose(table["output_t"] + table["missed_t"], 70_000)


def test_a_lifetime_reports_can_be_cancelled_and_goes_on_elsewhere():
    stop, heard = threading.Event(), []
    aged = OF_LIFE["ageing"] | {"wind.decay_per_year": 0.0123}

    def listen(progress):
        heard.append((progress.done, progress.total))
        if progress.done:
            stop.set()

    with pytest.raises(rk.StoppedError):
        study(aged, week(), cache=True, progress=listen, cancel=stop).lifetime(DESIGN)
    assert heard[0] == (0, 25) and 0 < heard[-1][0] < 25
    with ThreadPoolExecutor(2) as pool:
        rest = study(aged, week(), cache=True).lifetime(DESIGN, executor=pool)
    alone = study(aged, week()).lifetime(DESIGN)
    np.testing.assert_allclose(rest.table["output_t"], alone.table["output_t"], rtol=1e-4)


def test_a_year_in_which_the_design_cannot_run_is_named():
    worn = {"electrolyser.decay_per_year": 0.1}
    with pytest.raises(rk.InfeasibleError, match=r"In project year \d+: .*electrolyser"):
        study(worn, week()).lifetime(replace(DESIGN, electrolyser_mw=60))
