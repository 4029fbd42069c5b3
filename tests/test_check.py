"""The independent check must be able to fail, on each of its rules."""

from dataclasses import replace

import pytest

import repta_kit as rk
from repta_kit.parts import synthesis
from repta_kit.parts.site_year import SiteYear
from repta_kit.results import check
from repta_kit.results.columns import columns_of
from tests.cases import ALL, study, week


@pytest.fixture(scope="module")
def plan():
    return study().size()


def faults(plan, plant=None, design=None, hours=None):
    hours = plan.dispatch if hours is None else hours
    year = SiteYear.of(plan.weather, plan.weather.years[0])
    return " ".join(check.faults(plant or plan.plant, design or plan.design, year, hours))


def test_a_sound_plan_passes(plan):
    assert faults(plan) == ""
    assert check.sizing_faults(plan.plant, plan.design) == []


@pytest.mark.parametrize("column", columns_of(rk.Plant()))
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


@pytest.fixture(scope="module")
def project():
    return study(
        ALL | {"grid.max_import_share": 0.02, "grid.max_export_share": 0.02}, week()
    ).size()


@pytest.mark.parametrize("column", columns_of(rk.Plant().replace(ALL)))
@pytest.mark.parametrize("error", [0.001, -0.001, float("nan")])
def test_an_error_in_any_column_of_a_real_project_is_caught(project, column, error):
    hours = project.dispatch
    assert faults(project, hours=hours) == ""
    hours.loc[hours.index[100], column] += error * max(hours[column].max(), 10)
    assert faults(project, hours=hours)


@pytest.mark.parametrize(
    ("key", "value", "rule"),
    [
        ("grid.max_import_share", 0.019, "limit on imports"),
        ("grid.max_export_share", 0.019, "limit on exports"),
        ("grid.max_co2_per_t", 0.01, "limit on CO₂"),
        ("hydrogen_sales.max_kg_per_hour", 200, "range of hydrogen sales"),
        ("ammonia_tank.delivery_hours", 49, "lots delivered"),
        ("electrolyser.part_load", [[0.05, 5.6], [0.3, 4.61], [1, 5]], "hydrogen balance"),
    ],
)
def test_a_stricter_project_is_caught(project, key, value, rule):
    assert rule in faults(project, plant=project.plant.replace({key: value}))


@pytest.mark.parametrize(
    ("size", "rule"), [("grid_mw", "port_mw"), ("ammonia_tank_t", "ammonia tank's range")]
)
def test_a_smaller_connection_or_tank_is_caught(project, size, rule):
    smaller = replace(project.design, **{size: 0.99 * getattr(project.design, size)})
    assert rule in faults(project, design=smaller)


def test_errors_that_keep_every_balance_are_caught(project):
    hours = project.dispatch
    hours.loc[hours.index[100], ["import_mw", "export_mw"]] += 0.1
    hours["ammonia_tank_t"] -= 1
    firmer = {"hydrogen_sales.min_kg_per_hour": 601, "hydrogen_sales.max_kg_per_hour": 700}
    assert "range of hydrogen sales" in faults(project, plant=project.plant.replace(firmer))
    assert "importing while exporting, in hour 100" in faults(project, hours=hours)
    assert "ammonia tank's range" in faults(project, hours=hours)


def test_what_exists_is_kept_and_whole_units_are_counted_from_it():
    plant = rk.Plant().replace({"wind.existing_mw": 10, "battery.existing_mwh": 5})
    assert check.sizing_faults(plant, rk.Design(wind_mw=16.25, battery_mwh=5)) == []
    assert check.sizing_faults(plant, rk.Design(wind_mw=12.5, battery_mwh=4)) == [
        "wind_mw is not a whole number of units",
        "battery_mwh is below what exists",
    ]


def test_a_plan_from_a_faulty_formulation_is_withheld(monkeypatch):
    monkeypatch.setattr(synthesis, "_lag_factor", lambda steps: 0.3)
    with pytest.raises(rk.ReptaError, match=r"failed the independent check.*one set point"):
        study().size()
