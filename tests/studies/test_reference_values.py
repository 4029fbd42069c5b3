"""Constraints and a real project's parts, against a separate model of the Chifeng series."""

import pytest

import repta_kit as rk
from tests.cases import ALL, FEATURES, GRID, LIFE, MARKETS, OF_LIFE, PENALTY, ramp, study

pytestmark = pytest.mark.slow

EVERYTHING = ALL | {"ammonia_tank.delivery_hours": 730}
THREE_DAYS = {"maintenance.days": 3, "maintenance.start_day": 10}
TWO_WEEKS = {"maintenance.days": 14, "maintenance.start_day": 150}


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
        (OF_LIFE["money"], None, 4317.70),
        (OF_LIFE["ageing"], None, 4194.51),
        (OF_LIFE["standby"], None, 3858.45),
        ({"electrolyser.min_load": 0.2}, None, 4673.68),
        (THREE_DAYS, None, 4477.83),
        (OF_LIFE["contract"], None, 3926.14),
        (PENALTY, None, 3975.42),
        (LIFE | THREE_DAYS, None, 5261.86),
    ],
)
def test_the_first_four_weeks(year, changes, rules, lcoa):
    matches(rk.Weather(year.frame.iloc[:672]), changes, rules, lcoa)


@pytest.mark.parametrize(
    ("name", "lcoa"), list(zip(MARKETS, [3083.16, 2732.23, 3022.75, 3064.31, 3159.70], strict=True))
)
def test_the_grids_rules_on_eight_weeks(year, name, lcoa):
    matches(rk.Weather(year.frame.iloc[:1344]), MARKETS[name], None, lcoa)


@pytest.mark.validate
@pytest.mark.parametrize(
    ("changes", "rules", "lcoa"),
    [
        ({}, ramp, 3797.37),
        (GRID, None, 3051.43),
        (EVERYTHING, None, 2870.41),
        (LIFE | TWO_WEEKS, None, 4330.97),
    ],
)
def test_the_whole_year(year, changes, rules, lcoa):
    matches(year, changes, rules, lcoa)


def test_a_contract_of_70_kt_takes_a_loop_near_85_kt(year):
    """The optimum is flat in the loop's size, so this asks what a loop of just that size costs."""
    exactly = {"synthesis.min_capacity_t": 85_000, "synthesis.capacity_t": 85_000}
    matches(rk.Weather(year.frame.iloc[:672]), OF_LIFE["contract"] | exactly, None, 3926.14)


def test_a_design_year_by_year(year):
    aged = study(OF_LIFE["ageing"], rk.Weather(year.frame.iloc[:672]))
    output = aged.lifetime(rk.Design(300, 94.5, 170, 1.5e6, 20, 40)).table["output_t"]
    assert list(output[[1, 8, 9, 20]]) == pytest.approx([93_355, 84_759, 90_051, 82_065], rel=2e-4)


@pytest.mark.validate
def test_optiplants_published_case_at_forli(shared):
    plant = rk.Plant.load(shared / "reference" / "forli.toml")
    weather = rk.read_weather(shared / "weather" / "forli_2014_pv.csv")
    plan = rk.Study(plant, weather, cache=False).size()
    print(plan, plan.design)
    assert plan.status == "optimal"
    assert plan.lcoa == pytest.approx(1182.71, rel=2e-4)
    # Its authors' own model differs in two small ways, and its sizes lie in a flat optimum.
    assert plan.lcoa == pytest.approx(1184.79, rel=3e-3)
    published = {"solar_mw": 853, "electrolyser_mw": 405, "synthesis_t": 142_950}
    assert {k: getattr(plan.design, k) for k in published} == pytest.approx(published, rel=0.02)
