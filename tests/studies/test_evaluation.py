from dataclasses import replace

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.solver import dispatch
from tests import oracle
from tests.cases import GAP, fortnight, study, weather_of, week, within_gap

pytestmark = pytest.mark.slow

USUAL = rk.Design(250, 63, 150, 5e5, 12, 15)
NO_LAG = {"synthesis.transition_hours": 0}


@pytest.mark.parametrize(
    ("design", "changes", "short"),
    [
        (replace(USUAL, fuel_cell_mw=30), {}, False),
        (rk.Design(600, 300, 300, 2e6, 40, 100), {}, False),
        (replace(USUAL, fuel_cell_mw=3, battery_mwh=2), NO_LAG, True),
        (replace(USUAL, hydrogen_tank_nm3=2e4), NO_LAG, True),
        (rk.Design(electrolyser_mw=100), {}, True),
        # Here one MWh from outside would buy more output than any penalty stands for.
        (
            rk.Design(900, 0, 150, 5e6, 2, 0),
            {"synthesis.period_hours": 336, "synthesis.kwh_per_nm3": 0.001},
            True,
        ),
    ],
)
def test_least_shortfall_comes_first_and_then_least_lcoa(design, changes, short):
    plan = study(changes).evaluate(design)
    lcoa, shortfall = oracle.solve(plan.plant, plan.weather, design)
    assert plan.shortfall_mwh == pytest.approx(shortfall, rel=1e-6)
    assert plan.lcoa == pytest.approx(lcoa, rel=1e-5)
    assert (plan.shortfall_mwh > 0) == short == any("outside power" in note for note in plan.notes)
    assert (plan.design, plan.lower_bound, plan.status) == (design, None, "optimal")


def test_the_lags_tail_does_not_make_the_result_depend_on_earlier_runs():
    """Here a billionth more shortfall lowers the LCOA by 0.007%."""
    design, used = replace(USUAL, hydrogen_tank_nm3=2e4), study()
    plan = study().evaluate(design)
    for other in USUAL, replace(design, wind_mw=100), replace(design, battery_mwh=0):
        used.evaluate(other)
        assert used.evaluate(design).lcoa == pytest.approx(plan.lcoa, rel=1e-6)
    lcoa, shortfall = oracle.solve(plan.plant, plan.weather, design)
    assert plan.lcoa == within_gap(lcoa)
    assert plan.shortfall_mwh == pytest.approx(shortfall, rel=1e-7)


def test_a_face_too_thin_to_solve_leaves_the_steep_price_standing(monkeypatch):
    def nothing(lp, trial, values, _):
        held.append(trial)
        return 0 * values - 1, 0 * values - 1, *lp._bounds(trial)[2:]

    held, design = [], replace(USUAL, fuel_cell_mw=3, battery_mwh=2)
    expected = study(NO_LAG).evaluate(design).lcoa
    monkeypatch.setattr(dispatch, "_SAME_SLACK", -1)
    monkeypatch.setattr(dispatch.Dispatch, "_face", nothing)
    assert study(NO_LAG).evaluate(design).lcoa == pytest.approx(expected, rel=1e-6)
    assert held


def test_the_shortfall_is_least_even_where_no_price_is_steep_enough(monkeypatch):
    design = rk.Design(900, 0, 150, 5e6, 2, 0)
    monkeypatch.setattr(dispatch, "_STEEPER", 1)
    plan = study({"synthesis.period_hours": 336, "synthesis.kwh_per_nm3": 0.001}).evaluate(design)
    lcoa, shortfall = oracle.solve(plan.plant, plan.weather, design)
    assert (plan.lcoa, plan.shortfall_mwh) == pytest.approx((lcoa, shortfall), rel=1e-5)


def test_shortfall_by_hand():
    """No store and one dark hour a day: the two minimum loads, for that hour."""
    weather = weather_of(wind=np.append(np.ones(23), 0))
    plan = study(weather=weather).evaluate(rk.Design(wind_mw=250, electrolyser_mw=100))
    assert plan.shortfall_mwh == pytest.approx(365 * 0.3 * 100_000 / 8000 / 0.000506 * 5.48e-3)


@pytest.mark.parametrize(
    ("design", "changes", "cause"),
    [
        (replace(USUAL, electrolyser_mw=20), {}, "3,411 Nm³ of hydrogen an hour short"),
        (rk.Design(500, 0, 4000), {}, "more than the synthesis loop and the fuel cell can take"),
        (rk.Design(), {"synthesis.min_load": 0}, "makes no ammonia"),
    ],
)
def test_a_design_that_outside_power_cannot_rescue(design, changes, cause):
    with pytest.raises(rk.InfeasibleError, match=cause):
        study(changes).evaluate(design)


def test_a_sized_plan_evaluates_to_itself():
    sized = study(weather=week()).size()
    again = study(weather=week()).evaluate(sized)
    assert again.lcoa == within_gap(sized.lcoa)
    assert again.shortfall_mwh == 0


def test_part_units_and_broken_limits_are_noted():
    notes = " ".join(study({"battery.max_mwh": 1}).evaluate(replace(USUAL, wind_mw=251)).notes)
    assert "wind_mw is not a whole number of units" in notes
    assert "battery_mwh is above its maximum" in notes


def test_only_a_design_is_accepted():
    with pytest.raises(rk.InputError, match="Design or a Plan"):
        study().evaluate({"wind_mw": 250})


@pytest.fixture(scope="module")
def three_years():
    return rk.sample_years(fortnight("minnesota", 168), 3, seed=4, wind_spread=0.15)


def test_one_design_for_several_years(three_years):
    together = study(weather=three_years)
    plan = together.size()
    assert plan.lcoa == within_gap(together.size(method="direct").lcoa)
    assert len(plan.dispatch) == 3 * 168
    years = together.evaluate_years(plan)
    assert list(years["year"]) == [1, 2, 3]
    assert (years["shortfall_mwh"] == 0).all()
    assert np.average(years["lcoa"], weights=years["output_t"]) == within_gap(plan.lcoa)
    alone = study(weather=three_years.year(2)).evaluate(plan)
    assert years["lcoa"][1] == pytest.approx(alone.lcoa, rel=2e-5)


def test_every_study_accepts_several_years(three_years):
    together = study(weather=three_years)
    least = together.size().lcoa
    given = together.size(utilisation=0.7)
    assert given.utilisation == pytest.approx(0.7)
    assert given.lcoa == within_gap(together.size(utilisation=0.7, method="direct").lcoa)
    assert together.robust(0.03).lcoa == pytest.approx(1.03 * least, rel=5 * GAP)
    assert together.max_revenue(least).lcoa == pytest.approx(least, rel=3 * GAP)
    assert together.preview().lcoa == within_gap(least)


def test_too_many_years_for_one_plan_are_refused():
    with pytest.raises(rk.InputError, match="evaluate_years or simulate"):
        study(weather=rk.sample_years(week(), 10_000)).size()
