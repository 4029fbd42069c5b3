"""A real project: grid, hydrogen sales, ammonia tank, part load, and what exists already."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from tests import oracle
from tests.cases import ALL, FEATURES, GAP, TARIFF, fortnight, study, weather_of, week, within_gap

pytestmark = pytest.mark.slow

METHODS = ("fast", "direct")
EVERYTHING = ALL | FEATURES["tariff"] | FEATURES["existing"]
EVERYTHING |= {"wind.existing_mw": 10, "synthesis.existing_t": 40_000}
EVERYTHING |= {"hydrogen_sales.price_per_kg": 12}
# It starts at 05:00, so a tariff that went by position and not by the clock would show.
WEATHER = fortnight("minnesota", 168, 2405)
GRID_ONLY = {"wind.max_mw": 0, "solar.max_mw": 0, "grid.max_mw": 200}
PAID_FOR = {"hydrogen_sales.max_kg_per_hour": 3000, "hydrogen_sales.price_per_kg": 60}


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(EVERYTHING, id="everything"),
        *(pytest.param(c, id=name, marks=pytest.mark.validate) for name, c in FEATURES.items()),
    ],
)
def project(request):
    return study(request.param, WEATHER)


@pytest.fixture(scope="module")
def plan(project):
    return project.size()


def agrees_with_the_oracle(plan):
    lcoa, _ = oracle.solve(plan.plant, plan.weather, guess=plan.lcoa)
    assert plan.status == "optimal"
    assert plan.lower_bound <= lcoa + 1e-6 * abs(lcoa)
    assert plan.lcoa == within_gap(lcoa)


@pytest.mark.parametrize("name", FEATURES)
def test_each_feature_agrees_with_a_separate_model_and_solver(name):
    agrees_with_the_oracle(study(FEATURES[name], WEATHER).size())


def test_it_agrees_with_the_direct_method_and_a_separate_model(project, plan):
    agrees_with_the_oracle(plan)
    assert project.size(method="direct").lcoa == within_gap(plan.lcoa)


def test_a_fixed_design_agrees_with_a_separate_model(project, plan):
    assert project.evaluate(plan).lcoa == within_gap(plan.lcoa)
    lean = replace(plan.design, hydrogen_tank_nm3=2e4, grid_mw=plan.design.grid_mw / 10)
    run = project.evaluate(lean)
    lcoa, shortfall = oracle.solve(plan.plant, WEATHER, lean, allowance=1e-8)
    assert run.shortfall_mwh == pytest.approx(shortfall, rel=1e-6)
    assert run.shortfall_mwh > 0
    assert run.lcoa == pytest.approx(lcoa, rel=2 * GAP)


def test_revenue_and_utilisation_agree_with_the_direct_method(project, plan):
    price = 0.8 * plan.lcoa
    fast, direct = (project.max_revenue(price, method=method) for method in METHODS)
    paid = fast.costs.clip(lower=0).to_numpy().sum() * fast.output_t
    assert fast.net_revenue(price) == pytest.approx(direct.net_revenue(price), abs=GAP * paid)
    assert any("even the best plant loses money" in note for note in fast.notes)
    given = project.size(utilisation=0.6, method="direct")
    assert project.utilisation_curve(utilisations=[0.6])["lcoa"][0] == within_gap(given.lcoa)


@pytest.mark.parametrize(("goal", "sign"), [("robust", -1), ("opportunistic", 1)])
def test_alpha_is_the_extreme_one_on_weather_scaled_by_hand(project, plan, goal, sign):
    found, target = getattr(project, goal)(0.04), (1 - sign * 0.04) * plan.lcoa
    beyond = rk.Weather(WEATHER.frame * (1 + sign * found.alpha - 5e-4))
    assert found.status == "optimal"
    assert found.lcoa <= target * (1 + GAP)
    assert rk.Study(plan.plant, beyond, cache=False).size(gap=1e-5).lcoa > target * (1 - GAP)


def test_sweeps_move_its_keys_and_show_its_sizes(project, plan):
    table = project.sweep("grid.export_price_per_kwh", [0.2, 0.1, "dear"])
    on = plan.plant.grid.max_mw > 0
    assert list(table["status"]) == ["optimal", "optimal", "invalid"]
    assert table["lcoa"][0] == within_gap(plan.lcoa)
    assert (table["lcoa"][1] > plan.lcoa * (1 + GAP)) == on == ("grid_mw" in table)
    swings = project.tornado(["grid.import_price_per_kwh"]).set_index("side")["lcoa_change"]
    assert (swings["low"] < -1 and swings["high"] > 1) == on


def test_several_years_and_the_posteriori(project, plan):
    years = rk.Study(plan.plant, rk.sample_years(WEATHER, 2, seed=2), cache=False)
    both = years.size()
    assert both.lcoa == within_gap(years.size(method="direct").lcoa)
    each = years.evaluate_years(both)
    # Alone, a year runs for its own least ratio, which is a little worse for the two together.
    mean = np.average(each["lcoa"], weights=each["output_t"])
    assert both.lower_bound <= mean <= 1.002 * both.lcoa
    runs = project.simulate({"both": both}, years=20, exact=6, seed=2).years
    assert list(runs["lcoa"][:2]) == pytest.approx(list(each["lcoa"]), rel=1e-4)


def test_a_saved_plan_comes_back_whole(plan, tmp_path):
    loaded = rk.load_plan(plan.save(tmp_path / "plan.zip"))
    assert (loaded.plant, loaded.design, loaded.notes) == (plan.plant, plan.design, plan.notes)
    pd.testing.assert_frame_equal(loaded.dispatch, plan.dispatch, check_exact=True)
    pd.testing.assert_frame_equal(loaded.costs, plan.costs)
    assert rk.Plant.load(plan.plant.save(tmp_path / "plant.toml")) == plan.plant


def test_the_money_by_hand():
    plan = study(EVERYTHING, WEATHER).size()
    year, design = plan.dispatch * 8760 / 168, plan.design
    costs, tariff = plan.costs * plan.output_t, np.array(TARIFF)[year.index.hour]
    assert costs.loc["grid", "purchases"] == pytest.approx(1e3 * tariff @ year["import_mw"])
    assert costs.loc["grid", "sales"] == pytest.approx(-200 * year["export_mw"].sum())
    sold = year["hydrogen_sold_kg"].sum()
    assert costs.loc["hydrogen_sales", "sales"] == pytest.approx(-12 * sold)
    assert costs.loc["electrolyser", "wear"] == pytest.approx(15 * year["electrolyser_mw"].sum())
    assert costs.loc["solar", "om"] == pytest.approx(0.01 * 4e6 * design.solar_mw)
    assert plan.costs.to_numpy().sum() == pytest.approx(plan.lcoa)
    assert plan.co2_per_t == pytest.approx(0.6 * year["import_mw"].sum() / plan.output_t)
    assert plan.units["wind"] * 6.25 == design.wind_mw - 10
    assert year["delivered_t"].sum() == pytest.approx(plan.output_t)


def test_with_the_defaults_no_result_names_a_feature():
    plan = study(weather=week()).size()
    assert list(plan.costs) == ["capital", "om", "wear"]
    assert (len(plan.costs), len(plan.dispatch.columns), plan.co2_per_t) == (7, 13, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_negative_lcoa_makes_as_little_as_it_may_and_says_so(method):
    plan = study(PAID_FOR, week()).size(method=method)
    lcoa, _ = oracle.solve(plan.plant, plan.weather, guess=plan.lcoa)
    fixed = plan.costs[["capital", "om"]].to_numpy().sum()
    assert plan.lower_bound - 1e-6 * fixed <= lcoa < 0
    assert plan.lcoa == pytest.approx(lcoa, abs=1.01 * GAP * fixed)
    assert plan.utilisation == pytest.approx(0.3 * 8760 / 8000, rel=1e-3)
    assert plan.status == "optimal"
    assert any("below zero" in note and "max_revenue" in note for note in plan.notes)


def test_a_negative_lcoa_has_no_igdt_and_needs_a_minimum_load():
    paid = study(PAID_FOR, week())
    for ask in lambda: paid.robust(0.02), lambda: paid.opportunistic(0.02), paid.igdt_plans:
        with pytest.raises(rk.InputError, match=r"below zero.*max_revenue"):
            ask()
    with pytest.raises(rk.InputError, match=r"falls without end.*synthesis\.min_load"):
        study(PAID_FOR | {"synthesis.min_load": 0}, week()).size()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dead", [False, True])
def test_a_plant_with_no_wind_or_sun_buys_all_its_power(dead, method):
    changes, weather = ({"grid.max_mw": None}, weather_of()) if dead else (GRID_ONLY, week())
    plan = study(changes, weather).size(method=method)
    mwh_per_t = 5.48e-3 / 0.000506
    assert plan.costs.loc["grid", "purchases"] == pytest.approx(450 * mwh_per_t, rel=1e-3)
    assert plan.co2_per_t == pytest.approx(0.6 * mwh_per_t, rel=1e-3)
    agrees_with_the_oracle(plan)


def test_the_weather_is_no_risk_to_a_plant_with_no_wind_or_sun():
    bought = study(GRID_ONLY, week())
    plan = bought.robust(0.02)
    assert plan.alpha > 0.999
    with pytest.raises(rk.InfeasibleError, match=r"at most 0\.000"):
        bought.opportunistic(0.02)
    summary = bought.simulate({"one": plan}, years=20, exact=6).summary
    assert summary["expected_lcoa"]["one"] == within_gap(plan.lcoa)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            FEATURES["sales"] | {"electrolyser.max_mw": 45},
            r"firm contract \(hydrogen_sales.min_kg_per_hour = 200\).*max_mw = 45",
        ),
        (
            FEATURES["sales"] | {"hydrogen_tank.max_nm3": 0, "battery.max_mwh": 10},
            "firm contract.*every hour",
        ),
        (GRID_ONLY | {"grid.max_import_share": 0.1}, "no source of power.*max_import_share"),
        (GRID_ONLY | {"grid.max_mw": 30}, "the grid can give at most.*grid.max_mw = 30"),
        (GRID_ONLY | {"grid.max_co2_per_t": 1}, "grid.max_co2_per_t = 1"),
        (FEATURES["tank"] | {"ammonia_tank.max_t": 100}, "ammonia tank cannot hold"),
    ],
)
def test_a_project_that_cannot_work_says_why(changes, cause, method):
    with pytest.raises(rk.InfeasibleError, match=cause):
        study(changes, week()).size(method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"grid.max_mw": None, "grid.export_price_per_kwh": 0.4}, "grid.export_price_per_kwh"),
        (PAID_FOR | {"hydrogen_sales.max_kg_per_hour": None}, "hydrogen_sales.price_per_kg"),
    ],
)
def test_sales_with_no_limit_that_pay_for_any_plant_are_unbounded(changes, key, method):
    endless = study(changes, week())
    for ask in endless.size, lambda method: endless.max_revenue(3000, method=method):
        with pytest.raises(rk.InputError, match=f"unbounded: at {key}"):
            ask(method=method)


def test_an_hourly_tariff_is_the_days_repeated():
    daily = study(FEATURES["tariff"] | {"grid.export_price_per_kwh": 0}, WEATHER)
    day = np.where(np.arange(24) == 3, 0, TARIFF)
    hourly = pd.Series(day[WEATHER.frame.index.hour], WEATHER.frame.index)
    one, other = (
        rk.Study(daily.plant.replace({"grid.import_price_per_kwh": prices}), WEATHER).size()
        for prices in (day, hourly)
    )
    assert other.lcoa == within_gap(one.lcoa)


def test_a_tariff_that_does_not_fit_the_weather_names_its_key():
    changes = {"grid.import_price_per_kwh": [0.4] * 200}
    with pytest.raises(rk.InputError, match=r"import_price_per_kwh has 200 prices.*168"):
        study(FEATURES["tariff"] | changes, week()).size()


def test_a_design_with_a_part_that_is_off_is_refused():
    with pytest.raises(rk.InputError, match=r"grid_mw = 5.*switched off"):
        study().evaluate(rk.Design(250, 63, 150, 5e5, 30, grid_mw=5))
