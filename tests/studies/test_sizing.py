import math
import re

import numpy as np
import pytest

import repta_kit as rk
from tests import oracle
from tests.cases import GAP, SITES, fortnight, study, weather_of, week, within_gap

RATED_NM3 = 100_000 / 8000 / 0.000506
STEADY_NM3 = RATED_NM3 * 8000 / 8760  # the feed that makes 100 kt
FINE_UNITS = {f"{part}.unit_mw": 0.001 for part in ("wind", "solar", "electrolyser")}


def yearly(capex, om, years):
    return capex * (0.08 / (1 - 1.08**-years) + om)


WIND, SOLAR, ELECTROLYSER = yearly(5e6, 0.01, 20), yearly(4e6, 0.01, 20), yearly(3.5e6, 0.03, 15)
TANK, FUEL_CELL, LOOP = yearly(250, 0.01, 20), yearly(5e6, 0.02, 15), yearly(3.3e8, 0.02, 15)


def test_constant_wind_needs_no_store():
    """Every count of turbines and electrolysers, each at the steady feed that it can hold."""
    expected = min(
        (LOOP + 6.25 * turbines * WIND + 5 * cells * ELECTROLYSER)
        / (min(6.25 * turbines * 0.5 / 5.48e-3, 5 * cells / 5e-3, STEADY_NM3) * 8760 * 0.000506)
        for turbines in range(20, 60)
        for cells in range(10, 40)
    )
    plan = study(weather=weather_of(wind=0.5)).size()
    assert plan.lcoa == within_gap(expected)
    assert plan.design.solar_mw == 0
    assert plan.costs.loc[["hydrogen_tank", "fuel_cell", "battery"]].sum().sum() < GAP * expected


@pytest.mark.parametrize(("source", "price"), [("solar", SOLAR), ("wind", WIND)])
def test_one_source_that_is_on_half_of_each_day(source, price):
    """With a steady loop and no battery, the fuel cell and the tank carry each 12-hour night."""
    changes = {"battery.max_mwh": 0, "electrolyser.min_load": 0, "synthesis.period_hours": 168}
    loop_mw = STEADY_NM3 * 0.48e-3
    night_nm3 = 12 * (STEADY_NM3 + loop_mw / 1.5e-3)
    electrolyser_mw = (STEADY_NM3 + night_nm3 / 12) * 5e-3
    cost = LOOP + (electrolyser_mw + loop_mw) * price + electrolyser_mw * ELECTROLYSER
    cost += loop_mw * FUEL_CELL + night_nm3 / 0.8 * TANK
    weather = weather_of(**{source: np.repeat([0, 1, 1, 0], 6)})
    plan = study(changes | FINE_UNITS, weather).size()
    assert plan.lcoa == within_gap(cost / 100_000)
    assert plan.design.hydrogen_tank_nm3 == pytest.approx(night_nm3 / 0.8, rel=0.01)


@pytest.mark.parametrize("site", SITES)
def test_fast_and_direct_agree(site):
    fast, direct = (study(weather=fortnight(site)).size(method=m) for m in ("fast", "direct"))
    assert fast.lcoa == within_gap(direct.lcoa)
    assert max(fast.lower_bound, direct.lower_bound) <= min(fast.lcoa, direct.lcoa) * (1 + 1e-8)
    assert (fast.status, direct.status) == ("optimal", "optimal")


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"synthesis.period_hours": 50, "synthesis.ramp_down_per_hour": 0.02, "discount_rate": 0},
        {"synthesis.period_hours": 1, "synthesis.transition_hours": 0, "fuel_cell.min_load": 0.1},
        {"battery.capex_per_kwh": 200, "battery.self_discharge_per_hour": 0.01, "wind.max_mw": 99},
        {"synthesis.capacity_t": 8000, "synthesis.transition_hours": 30, "solar.min_mw": 10},
    ],
)
def test_it_agrees_with_a_separate_model_and_solver(changes):
    plan = study(changes, week("minnesota")).size()
    lcoa, _ = oracle.solve(plan.plant, plan.weather)
    assert plan.lower_bound <= lcoa * (1 + 1e-6)
    assert lcoa * (1 - 1e-6) <= plan.lcoa <= lcoa * (1 + 1.01 * GAP)


@pytest.mark.parametrize("wear", [0.1, 0])
def test_the_original_and_the_modified_model_agree(wear):
    cheap = study({"battery.wear_per_kwh": wear, "battery.capex_per_kwh": 500}, week())
    original = cheap.size(method="direct", battery_binaries=True)
    assert original.lcoa == within_gap(cheap.size(method="direct").lcoa)
    assert original.lcoa == within_gap(cheap.size().lcoa)
    assert original.dispatch["discharge_mw"].max() > 1


def test_a_plan_adds_up():
    plan = study().size()
    assert plan.costs.to_numpy().sum() == pytest.approx(plan.lcoa)
    assert plan.output_t == pytest.approx(plan.dispatch["ammonia_t"].sum() * 8760 / 336)
    assert plan.design.wind_mw == plan.units["wind"] * 6.25
    assert plan.dispatch.index.equals(plan.weather.frame.index)
    assert (plan.shortfall_mwh, plan.alpha, plan.nominal_lcoa) == (0, 0, plan.lcoa)
    assert any("scaled to a year" in note for note in plan.notes)
    spilling = plan.dispatch["curtailed_mw"] > 1e-3
    assert plan.dispatch.loc[spilling, "fuel_cell_mw"].max() < 1e-3


def test_the_preview_brackets_the_answer_with_no_lp():
    study(cache=True).size()
    moved = study({"hydrogen_tank.capex_per_nm3": 300}, cache=True)
    guess, plan = moved.preview(), moved.size()
    assert guess.lower_bound <= plan.lcoa <= guess.lcoa * (1 + 1e-12) <= 1.003 * plan.lcoa
    assert moved.evaluate(guess.design).lcoa == within_gap(guess.lcoa)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"wind.max_mw": 102}, "Wind rests on its limit, wind.max_mw = 102"),
        ({"hydrogen_tank.max_nm3": 2e5}, "hydrogen_tank.max_nm3 = 200,000"),
        ({"battery.min_mwh": 100}, "battery.min_mwh = 100"),
        ({"solar.max_mw": 0}, "Solar is left out"),
    ],
)
def test_a_size_on_its_limit_is_pointed_out(changes, note):
    assert [found for found in study(changes).size().notes if "limit" in found and note in found]


def test_a_limit_that_does_not_bind_has_no_note():
    assert not any("limit" in note for note in study({"wind.max_mw": 900}).size().notes)


@pytest.mark.parametrize("method", ["fast", pytest.param("direct", marks=pytest.mark.validate)])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"wind.max_mw": 0, "solar.max_mw": 0}, "no source of power: wind.max_mw = 0 and solar"),
        ({"wind.max_mw": 20, "solar.max_mw": 10}, r"at most [\d.]+ GWh a year.*minimum load takes"),
        ({"electrolyser.max_mw": 20}, "electrolyser cannot make the hydrogen.*37.1 MW"),
        ({"wind.min_mw": 7, "wind.max_mw": 12}, "No whole number of 6.25 MW units"),
        ({"wind.min_mw": 99, "wind.max_mw": 99}, r"wind\.unit_mw.*wind\.existing_mw"),
        ({"synthesis.min_load": 0.95}, "would make more than its capacity"),
        (
            {"battery.max_mwh": 0, "fuel_cell.max_mw": 0},
            r"fuel_cell.max_mw = 0.*MWh short of power",
        ),
        (
            {"electrolyser.min_mw": 400, "electrolyser.min_load": 0.9, "fuel_cell.max_mw": 1},
            "more than the synthesis loop and the fuel cell can take",
        ),
    ],
)
def test_a_plant_that_cannot_work_says_why(changes, cause, method):
    with pytest.raises(rk.InfeasibleError, match=cause):
        study(changes).size(method=method)


@pytest.mark.parametrize("offered", [{"wind.unit_mw": 3}, {"wind.existing_mw": 99}])
def test_what_is_offered_for_a_size_between_units_works(offered):
    plan = study({"wind.min_mw": 99, "wind.max_mw": 99} | offered, week()).size()
    assert plan.design.wind_mw == 99


def test_a_loop_that_is_always_full_is_told_the_highest_load_that_works():
    with pytest.raises(rk.InfeasibleError, match=r"can be at most 0\.913,"):
        study({"synthesis.min_load": 1}, week()).size()
    assert study({"synthesis.min_load": 0.913}, week()).size().utilisation > 0.999


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"currency": "EUR", "wind.capex_per_kw": 1400}, "in RMB: solar.capex_per_kw.*preset"),
        ({"synthesis.t_per_nm3": 0.001}, "t_per_nm3 = 0.001 is impossible.*0.0005065"),
        ({"electrolyser.kwh_per_nm3": 3.2}, "electrolyser.kwh_per_nm3.*impossible"),
        ({"electrolyser.part_load": [[0.05, 3.2], [1, 5]]}, "electrolyser.part_load.*impossible"),
        ({"fuel_cell.kwh_per_nm3": 3}, "fuel_cell.kwh_per_nm3 = 3 is impossible"),
    ],
)
def test_a_doubtful_value_is_said_with_each_result(changes, doubt):
    doubted = study(changes, week())
    plan, table = doubted.size(), doubted.sweep("discount_rate", [0.08])
    for notes in plan.notes, doubted.evaluate(plan).notes, table["note"], [plan._repr_html_()]:
        assert any(re.search(doubt, note) for note in notes)


def test_dead_weather_says_so():
    with pytest.raises(rk.InfeasibleError, match="weather has no wind output"):
        study(weather=weather_of()).size()


def test_bad_arguments_are_listed_together():
    with pytest.raises(rk.InputError) as caught:
        study().size(gap=-1, time_limit="soon", utilisation=80, method="quick")
    assert [problem.split()[0] for problem in caught.value.problems] == [
        "gap",
        "time_limit",
        "method",
        "utilisation",
    ]
    with pytest.raises(rk.InputError, match="utilisation"):
        study().size(utilisation=math.nan)
    with pytest.raises(rk.InputError, match='needs method="direct"'):
        study().size(battery_binaries=True)
    with pytest.raises(rk.InputError, match=r"(?s)plant must be a Plant.*weather must be"):
        rk.Study(fortnight(), "amarillo")


def test_a_gap_of_zero_ends():
    plan = study(weather=week()).size(gap=0)
    assert plan.status == "optimal"
    assert plan.gap <= 2e-6
