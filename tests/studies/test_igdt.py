import re
from dataclasses import replace

import pytest

import repta_kit as rk
from repta_kit.studies import igdt
from tests.cases import GAP, fortnight, study, weather_of, week, within_gap

pytestmark = pytest.mark.slow

ALPHA = 5e-4


@pytest.fixture(scope="module")
def plans():
    return study().igdt_plans()


def scaled(factor, changes=None):
    return study(changes, rk.Weather(fortnight().frame * factor))


@pytest.mark.parametrize("goal", ["robust", "opportunistic"])
def test_fast_and_big_m_give_the_same_alpha(plans, goal):
    direct, fast = getattr(study(), goal)(0.04, method="direct"), plans[f"{goal} 0.04"]
    assert direct.status == "optimal"
    assert direct.alpha == pytest.approx(fast.alpha, abs=ALPHA)
    assert direct.lcoa == pytest.approx(fast.lcoa, rel=3 * GAP)


@pytest.mark.parametrize(("name", "sign"), [("robust 0.10", -1), ("opportunistic 0.10", 1)])
def test_alpha_is_the_extreme_one(plans, name, sign):
    """Checked by sizing on weather that is scaled by hand, to either side of it."""
    plan, target = plans[name], (1 - sign * 0.1) * plans["neutral"].lcoa
    factor = 1 + sign * plan.alpha
    assert plan.lcoa <= target
    assert scaled(factor).size().lcoa == within_gap(plan.lcoa)
    assert scaled(factor - ALPHA).size(gap=1e-5).lcoa > target
    assert plan.nominal_lcoa == pytest.approx(study().evaluate(plan.design).lcoa)
    wind = plan.design.wind_mw * factor * fortnight().frame["wind"]
    assert plan.dispatch["wind_mw"].to_numpy() == pytest.approx(wind.to_numpy())


@pytest.mark.parametrize(("goal", "sign"), [("robust", -1), ("opportunistic", 1)])
def test_a_search_that_keeps_falling_short_stays_near_its_answer(plans, goal, sign, monkeypatch):
    tried, solve = [], igdt._solve

    def noted(case, factor, *rest):
        tried.append(abs(factor - 1))
        return solve(case, factor, *rest)

    monkeypatch.setattr(igdt, "_solve", noted)
    monkeypatch.setattr(igdt, "_aim", lambda last, *_: last.problem.factor + sign * 1e-4)
    alpha = plans[f"{goal} 0.02"].alpha
    assert getattr(study(), goal)(0.02).alpha == pytest.approx(alpha, abs=ALPHA)
    assert max(tried) < 5 * alpha


def stalling(monkeypatch, when):
    """At the factors that ``when`` picks, a solve ends with no design and a weak bound."""
    solve = igdt._solve

    def stall(case, factor, *rest):
        solved = solve(case, factor, *rest)
        nothing = replace(solved.result, best=None, bound=0.0)
        return replace(solved, result=nothing) if when(factor) else solved

    monkeypatch.setattr(igdt, "_solve", stall)


@pytest.mark.parametrize("goal", ["robust", "opportunistic"])
def test_one_stall_does_not_move_alpha(plans, goal, monkeypatch):
    right, tried = plans[f"{goal} 0.04"].alpha, []
    stalling(monkeypatch, lambda factor: tried.append(factor) or len(tried) == 1)
    plan = getattr(study(), goal)(0.04)
    assert (plan.status, plan.alpha) == ("optimal", pytest.approx(right, abs=ALPHA))


def test_stalls_that_hide_the_answer_are_not_taken_for_a_proof(plans, monkeypatch):
    right = plans["robust 0.04"].alpha
    stalling(monkeypatch, lambda factor: factor < 1 - 0.9 * right)
    plan = study().robust(0.04)
    assert plan.status == "stopped"
    assert plan.alpha <= 0.9 * right
    assert "could make no more progress" in plan.notes[0]


def test_stalls_do_not_prove_a_target_out_of_reach(monkeypatch):
    stalling(monkeypatch, lambda factor: True)
    with pytest.raises(rk.ReptaError) as caught:
        study(weather=week()).opportunistic(0.02)
    assert not isinstance(caught.value, rk.InfeasibleError)


def test_a_plant_that_costs_less_than_nothing_is_sent_to_what_works():
    rich = {"hydrogen_sales.max_kg_per_hour": 600, "hydrogen_sales.price_per_kg": 400}
    site = study(rich, week())
    for beta in 0, 0.02:
        with pytest.raises(rk.InputError, match="Size the neutral plan instead") as caught:
            site.robust(beta)
        assert "beta" not in str(caught.value)
    assert site.size().lcoa < 0


def test_the_table_has_eleven_plans_and_alpha_grows_with_beta(plans):
    table = plans.table
    assert list(table.index) == list(plans)
    assert len(plans) == 11
    assert table.index[5] == "neutral"
    assert (table["alpha"][:6].diff().dropna() < 0).all()
    assert (table["alpha"][5:].diff().dropna() > 0).all()
    assert (table["lcoa"] <= table["target_lcoa"]).all()
    assert (table["gap"] <= GAP).all()
    assert table["electrolyser_full_load_hours"].between(3000, 8760).all()


def test_alpha_by_hand_for_constant_wind():
    """Only the wind's cost moves, and it goes as one over the factor."""
    fine = study({"wind.unit_mw": 0.001, "electrolyser.unit_mw": 0.001}, weather_of(wind=0.5))
    neutral = fine.size()
    share = neutral.costs.loc["wind"].sum() / neutral.lcoa
    assert fine.robust(0.1).alpha == pytest.approx(1 - share / (share + 0.1), abs=ALPHA)
    assert fine.opportunistic(0.1).alpha == pytest.approx(share / (share - 0.1) - 1, abs=ALPHA)


def test_no_beta_is_the_neutral_plan():
    assert study(weather=week()).robust(0).alpha == pytest.approx(0, abs=ALPHA)
    assert study(weather=week()).opportunistic(0).alpha == 0


def test_a_beta_out_of_reach_says_what_can_be_reached():
    short = study(weather=week())
    with pytest.raises(rk.InfeasibleError, match="out of reach") as caught:
        short.opportunistic(0.6)
    most = float(re.search(r"at most ([\d.]+)\.$", str(caught.value))[1])
    assert short.opportunistic(most - 0.001).alpha > 0.98
    some = short.igdt_plans([0.6])
    assert list(some.table["status"]) == ["infeasible", "optimal", "optimal"]
    assert list(some) == ["neutral", "robust 0.60"]


def test_the_search_ends_where_cost_is_flat_in_alpha():
    free = study({"wind.capex_per_kw": 0, "solar.max_mw": 0}, weather_of(wind=0.5))
    assert free.robust(0.02).alpha > 0.999
    with pytest.raises(rk.InfeasibleError, match=r"at most 0\.000"):
        free.opportunistic(0.02)


def test_the_search_ends_where_the_plant_stops_being_feasible():
    """At 100 MW, the loop's minimum load needs 0.406 of the wind's rating."""
    capped = study({"wind.max_mw": 100}, weather_of(wind=0.5))
    needed = 0.3 * 100_000 / 8000 / 0.000506 * 5.48e-3 / 100
    assert capped.robust(5).alpha == pytest.approx(1 - needed / 0.5, abs=ALPHA)


@pytest.mark.parametrize("beta", [-0.02, float("nan"), float("inf"), "0.02", None, True])
def test_a_bad_beta_is_refused(beta):
    for call in study().robust, study().opportunistic, lambda b: study().igdt_plans([b]):
        with pytest.raises(rk.InputError, match="beta must be"):
            call(beta)
