"""All 8760 hours: the reference values, and every bundled site.

The reference values come from a separate solver, run to a gap of 0.002% on the Chifeng series.
"""

import pytest

import repta_kit as rk
from repta_kit.parts import FLEXIBILITY_HOURS
from tests import oracle
from tests.cases import GAP, SITES, study, within_gap

pytestmark = pytest.mark.slow

PERIOD = "synthesis.period_hours"
AMARILLO, AMARILLO_RELAXED = 3509.78105, 3508.44753
"""From `oracle`: with 33 turbines, 34 solar blocks and 32 electrolysers, and in parts of units."""
validate = pytest.mark.validate


@pytest.fixture(scope="module")
def four_years(shared):
    return rk.read_weather(shared / "weather" / "chifeng_2022_2025.csv")


@pytest.fixture(scope="module")
def chifeng(four_years):
    return four_years.year(2022)


def proven(plan):
    print(plan, plan.units, plan.price and plan.net_revenue(plan.price))
    assert plan.status == "optimal"
    assert plan.gap <= GAP
    assert plan.shortfall_mwh == 0
    return plan


def test_a_bundled_site_costs_what_the_independent_model_says():
    plan = proven(study(weather=rk.site("amarillo")).size())
    assert plan.lcoa == within_gap(AMARILLO)
    assert AMARILLO_RELAXED <= plan.lower_bound <= AMARILLO * (1 + 1e-6)


@validate
def test_the_independent_model_gives_the_pinned_values():
    sizes = {"wind": 206.25, "solar": 107.1, "electrolyser": 160}
    held = {f"{part}.{end}_mw": mw for part, mw in sizes.items() for end in ("min", "max")}
    for changes, lcoa in (held, AMARILLO), ({}, AMARILLO_RELAXED):
        plant = rk.Plant().replace(changes)
        found, _ = oracle.solve(plant, rk.site("amarillo"), guess=lcoa, relaxed=True)
        assert found == pytest.approx(lcoa, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "lcoa"),
    [
        ({}, 3627.90),
        pytest.param({PERIOD: 168}, 3875.74, marks=validate),
        pytest.param({PERIOD: 730}, 4244.07, marks=validate),
        pytest.param({PERIOD: 2190}, 4909.59, marks=validate),
        pytest.param({PERIOD: 8760}, 5288.71, marks=validate),
        pytest.param(
            {"battery.capex_per_kwh": 900, "hydrogen_tank.capex_per_nm3": 400},
            3662.72,
            marks=validate,
        ),
    ],
)
def test_least_lcoa(chifeng, changes, lcoa):
    assert proven(study(changes, chifeng).size()).lcoa == pytest.approx(lcoa, rel=2e-4)


@validate
@pytest.mark.parametrize(
    ("hours", "revenue", "lcoa"), [(24, -38.07e6, 3635), (8760, -99.08e6, 6216.2)]
)
def test_most_revenue(chifeng, hours, revenue, lcoa):
    plan = proven(study({PERIOD: hours}, chifeng).max_revenue(3200))
    assert plan.net_revenue(3200) == pytest.approx(revenue, abs=2e-4 * plan.lcoa * plan.output_t)
    # Revenue is flat in output near its optimum, so the plans within the gap differ in LCOA.
    assert plan.lcoa == pytest.approx(lcoa, rel=3e-3)


@validate
def test_igdt(chifeng):
    table = study(weather=chifeng).igdt_plans().table
    print(table["alpha"])
    assert set(table["status"]) == {"optimal"}
    alphas = table.loc[table["beta"].isin([0, 0.02, 0.10]), "alpha"]
    assert list(alphas) == pytest.approx([0.2348, 0.0404, 0, 0.0375, 0.1647], abs=5e-4)


@validate
def test_four_years_together(four_years):
    assert proven(study(weather=four_years).size()).lcoa == pytest.approx(3693.87, rel=2e-4)


@validate
@pytest.mark.parametrize("site", SITES)
def test_every_site_at_every_flexibility(site):
    table = study(weather=rk.site(site)).sweep(PERIOD, FLEXIBILITY_HOURS.values())
    assert set(table["status"]) == {"optimal"}
    assert table["gap"].max() <= GAP
    assert table["lcoa"].is_monotonic_increasing


@validate
@pytest.mark.parametrize("site", SITES)
def test_every_site_small_large_and_in_euros(site):
    sized = study(weather=rk.site(site)).sweep("synthesis.capacity_t", [2_000_000, 8000])
    assert set(sized["status"]) == {"optimal"}
    assert sized["lcoa"][0] < sized["lcoa"][1]
    plan = proven(rk.Study(rk.Plant.preset("europe-2025"), rk.site(site), cache=False).size())
    assert 700 < plan.lcoa < 2000


@validate
@pytest.mark.parametrize(("hours", "seed"), [(24, 1), (168, 2)])
def test_the_estimate_of_200_years_is_near_the_exact_figure(hours, seed):
    site = study({PERIOD: hours}, rk.site("minnesota"))
    plans = {"neutral": study({PERIOD: hours}, site.weather, cache=True).size()}
    exact = site.simulate(plans, years=200, exact=200, seed=seed).summary.iloc[0]
    for count in 20, 100:
        some = site.simulate(plans, years=200, exact=count, seed=seed).summary.iloc[0]
        miss = some["expected_lcoa"] - exact["expected_lcoa"]
        print(f"{count} exact: off by {miss:.2f}, error {some['standard_error']:.2f}")
        assert abs(miss) <= 3 * some["standard_error"]
