import pytest

import repta_kit as rk
from tests.cases import GAP, study, week, within_gap


@pytest.fixture(scope="module")
def short():
    return study(weather=week())


def annual_cost(plan):
    return plan.lcoa * plan.output_t


@pytest.mark.slow
@pytest.mark.parametrize("price", [500, 3200, 9000])
def test_most_revenue_agrees_with_the_direct_method(short, price):
    fast, direct = short.max_revenue(price), short.max_revenue(price, method="direct")
    tolerance = 1.01 * GAP * annual_cost(fast)
    assert fast.net_revenue(price) == pytest.approx(direct.net_revenue(price), abs=tolerance)
    assert (fast.lower_bound, fast.price, fast.status) == (None, price, "optimal")
    assert any("loses money" in note for note in fast.notes) == (fast.net_revenue(price) < 0)


def test_at_the_least_lcoa_the_most_revenue_breaks_even(short):
    least = short.size().lcoa
    plan = short.max_revenue(least)
    assert abs(plan.net_revenue(least)) <= 1.01 * GAP * annual_cost(plan)


@pytest.mark.slow
@pytest.mark.parametrize("utilisation", [0.33, 0.6, 1])
def test_a_given_utilisation_is_met_at_least_cost(utilisation):
    plan = study().size(utilisation=utilisation)
    assert plan.utilisation == pytest.approx(utilisation, abs=1e-6)
    assert plan.lcoa == within_gap(study().size(utilisation=utilisation, method="direct").lcoa)


@pytest.mark.slow
def test_no_point_of_the_curve_beats_either_optimum(short):
    curve, richest = short.utilisation_curve(price=3200), short.max_revenue(3200)
    assert list(curve["utilisation"]) == [n / 20 for n in range(7, 21)]
    assert curve["output_t"].to_numpy() == pytest.approx(1e5 * curve["utilisation"].to_numpy())
    assert curve["lcoa"].min() >= short.size().lower_bound
    assert curve["net_revenue"].max() <= richest.net_revenue(3200) + GAP * annual_cost(richest)


@pytest.mark.slow
def test_a_utilisation_out_of_reach_is_a_gap_or_says_what_can_be_reached():
    capped = study({"electrolyser.max_mw": 80, "synthesis.min_load": 0.4}, week())
    curve = capped.utilisation_curve(3200, [0.35, 0.5, 0.9])
    assert list(curve["status"]) == ["infeasible", "optimal", "infeasible"]
    assert list(curve["utilisation"]) == [0.35, 0.5, 0.9]
    assert list(curve["lcoa"].isna()) == [True, False, True]
    # 80 MW make 16,000 Nm³ an hour, which is 0.709 of capacity. The minimum load is 0.438.
    with pytest.raises(rk.InfeasibleError, match=r"can reach 0\.438 to 0\.70\d"):
        capped.size(utilisation=0.9)


@pytest.mark.slow
def test_the_two_objectives_side_by_side(short):
    table = short.compare_objectives(2500, [24, 168]).set_index(["period_hours", "objective"])
    for hours in 24, 168:
        least, richest = (table.loc[hours, name] for name in ("least_lcoa", "most_revenue"))
        assert least["lcoa"] == within_gap(
            study({"synthesis.period_hours": hours}, week()).size().lcoa
        )
        assert richest["relative_error"] == pytest.approx(richest["lcoa"] / least["lcoa"] - 1)
        assert richest["relative_error"] > 0.01
        assert richest["net_revenue"] > least["net_revenue"]


def test_a_price_at_which_nothing_is_worth_making():
    with pytest.raises(rk.InfeasibleError, match="making no ammonia at all"):
        study({"synthesis.min_load": 0}, week()).max_revenue(10)


@pytest.mark.parametrize("price", [0, -5, float("nan"), float("inf"), "3200"])
def test_a_bad_price_is_refused(short, price):
    for call in short.max_revenue, short.utilisation_curve, short.compare_objectives:
        with pytest.raises(rk.InputError, match="price must be"):
            call(price)


def test_a_dearer_plan_has_a_positive_error_below_zero_too():
    sales = {"hydrogen_sales.max_kg_per_hour": 600, "hydrogen_sales.price_per_kg": 400}
    least, most = study(sales, week()).compare_objectives(4200, [24]).itertuples()
    assert least.lcoa < most.lcoa < 0
    assert most.relative_error == pytest.approx((most.lcoa - least.lcoa) / -least.lcoa)
