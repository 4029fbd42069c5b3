"""Constraints and a real project's parts, against a separate model of the Chifeng series."""

import pytest

import repta_kit as rk
from tests.cases import ALL, FEATURES, GRID, ramp, study

pytestmark = pytest.mark.slow

EVERYTHING = ALL | {"ammonia_tank.delivery_hours": 730}


def sunny_and_small(m):
    return [m.design.solar_mw >= 0.5 * m.design.wind_mw, m.output_t <= 60_000]


@pytest.fixture(scope="module")
def year(shared):
    return rk.read_weather(shared / "weather" / "chifeng_2022_2025.csv").year(2022)


def matches(weather, changes, rules, lcoa):
    plan = study(changes, weather, constraints=rules).size()
    assert plan.status == "optimal"
    assert plan.lcoa == pytest.approx(lcoa, rel=2e-4)


@pytest.mark.parametrize(
    ("changes", "rules", "lcoa"),
    [
        ({}, None, 3925.87),
        ({}, ramp, 4146.67),
        ({}, sunny_and_small, 4439.11),
        (GRID, None, 3371.53),
        (FEATURES["tariff"], None, 3357.66),
        (FEATURES["sales"], None, 3800.15),
        ({"ammonia_tank.delivery_hours": 168}, None, 3939.98),
        (FEATURES["part load"], None, 4038.67),
        (FEATURES["existing"], None, 3314.45),
        (EVERYTHING, None, 3225.75),
    ],
)
def test_the_first_four_weeks(year, changes, rules, lcoa):
    matches(rk.Weather(year.frame.iloc[:672]), changes, rules, lcoa)


@pytest.mark.validate
@pytest.mark.parametrize(
    ("changes", "rules", "lcoa"),
    [({}, ramp, 3797.37), (GRID, None, 3051.43), (EVERYTHING, None, 2870.41)],
)
def test_the_whole_year(year, changes, rules, lcoa):
    matches(year, changes, rules, lcoa)
