"""The independent check must be able to fail, on each of its rules."""

from dataclasses import replace

import pytest

import repta_kit as rk
from repta_kit import check, model
from tests.cases import study


@pytest.fixture(scope="module")
def plan():
    return study().size()


def faults(plan, plant=None, design=None, hours=None):
    hours = plan.dispatch if hours is None else hours
    weather = plan.weather.frame.to_numpy().T
    return " ".join(check.faults(plant or plan.plant, design or plan.design, *weather, hours))


def test_a_sound_plan_passes(plan):
    assert faults(plan) == ""
    assert check.sizing_faults(plan.plant, plan.design) == []


@pytest.mark.parametrize("column", rk.plan.DISPATCH_COLUMNS)
@pytest.mark.parametrize("error", [0.001, float("nan")])
def test_an_error_in_any_column_is_caught(plan, column, error):
    hours = plan.dispatch.copy()
    hours.loc[hours.index[100], column] += error * max(hours[column].max(), 10)
    assert faults(plan, hours=hours)


@pytest.mark.parametrize(
    ("key", "value", "rule"),
    [
        ("electrolyser.min_load", 0.06, "load range of electrolyser"),
        ("electrolyser.max_load", 0.99, "load range of electrolyser"),
        ("fuel_cell.min_load", 0.01, "load range of fuel_cell"),
        ("fuel_cell.kwh_per_nm3", 1.4, "hydrogen balance"),
        ("hydrogen_tank.min_fill", 0.11, "tank's range"),
        ("hydrogen_tank.max_fill", 0.89, "tank's range"),
        ("battery.max_fill", 0.85, "battery's range"),
        ("battery.self_discharge_per_hour", 0.001, "battery's balance"),
        ("battery.duration_hours", 2.5, "range of charge_mw"),
        ("synthesis.period_hours", 48, "one set point"),
        ("synthesis.transition_hours", 3, "one set point"),
        ("synthesis.max_load", 1.05, "set point's range"),
        ("synthesis.ramp_down_per_hour", 0.01, "ramp"),
        ("synthesis.capacity_t", 99_000, "yearly capacity"),
    ],
)
def test_a_stricter_plant_is_caught(plan, key, value, rule):
    assert rule in faults(plan, plant=plan.plant.replace({key: value}))


def test_stores_must_end_half_full_and_units_be_whole(plan):
    design = replace(plan.design, battery_mwh=50, hydrogen_tank_nm3=9e5, wind_mw=101)
    assert "tank's last level" in faults(plan, design=design)
    assert "battery's last level" in faults(plan, design=design)
    plant = plan.plant.replace({"battery.max_mwh": 40, "hydrogen_tank.min_nm3": 1e6})
    assert len(check.sizing_faults(plant, design)) == 3


def test_a_plan_from_a_faulty_formulation_is_withheld(monkeypatch):
    monkeypatch.setattr(model, "_lag_factor", lambda part: 0.3)
    with pytest.raises(rk.ReptaError, match=r"failed the independent check.*one set point"):
        study().size()
