"""`Study.hedge`: one design for uncertain prices and weather."""

import threading

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from tests import oracle_hedge
from tests.cases import ALL, GAP, GRID, TARIFF, keeps, ramp, study, week

pytestmark = pytest.mark.slow

HYDROGEN, IMPORT = "hydrogen_sales.price_per_kg", "grid.import_price_per_kwh"
SALES = {"hydrogen_sales.max_kg_per_hour": 1500}
MARKETS = pd.DataFrame({"price": [2400, 3200, 4200, 5200], HYDROGEN: [12, 24, 14, 26]})
POWER = pd.DataFrame({"price": [2600, 4800], IMPORT: [0.7, 0.3], "probability": [0.3, 0.7]})


def within(hedged):
    """The gap in money. It is relative to a year's cost."""
    row = hedged.table.iloc[-1]
    return 1.01 * GAP * row.lcoa * row.output_t


def small(m):
    return [*ramp(m), m.output_t <= 70_000, m.design.solar_mw >= 50]


@pytest.fixture(scope="module")
def hedged():
    seen = []
    return study(SALES, week(), progress=seen.append).hedge(MARKETS, 0.5, 0.4), seen


@pytest.mark.parametrize(("weight", "objective"), [(0, 21.82e6), (0.8, -95.09e6)])
def test_the_reference_values(shared, weight, objective):
    years = rk.read_weather(shared / "weather" / "chifeng_2022_2025.csv")
    found = study(SALES, rk.Weather(years.frame.iloc[:672])).hedge(MARKETS, weight, tail=0.25)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(objective, abs=0.05e6)


@pytest.mark.parametrize(
    ("changes", "scenarios", "years", "weight", "tail", "rules"),
    [
        pytest.param(SALES, MARKETS[1:], 1, 0.5, 0.4, None, id="hydrogen sales"),
        pytest.param(GRID, POWER, 1, 0.3, 0.5, None, id="a grid, and probabilities"),
        pytest.param({}, MARKETS[["price"]][::3], 2, 1, 0.7, None, id="two years"),
        pytest.param(SALES, MARKETS[2:], 1, 0.2, 0.1, small, id="constraints"),
    ],
)
def test_against_one_model_of_all_outcomes(changes, scenarios, years, weight, tail, rules):
    weather = week() if years == 1 else rk.sample_years(week(), years, wind_spread=0.15)
    site = study(changes, weather, constraints=rules)
    found = site.hedge(scenarios, weight, tail)
    best = oracle_hedge.solve(site.plant, weather, scenarios, weight, tail, rules)
    assert (found.status, len(found.table)) == ("optimal", years * len(scenarios))
    assert found.gap <= GAP
    assert found.objective == pytest.approx(best, abs=within(found))
    assert found.objective - 500 <= best <= found.upper_bound + 500
    last = found.plan(len(found.table) - 1)
    assert last.weather.years == weather.years[-1:]
    assert rules is None or keeps(last, rules)


@pytest.mark.parametrize(("changes", "rules"), [({}, None), (ALL, None), (GRID, ramp)])
def test_one_scenario_is_the_most_revenue(changes, rules):
    found = study(changes, week(), constraints=rules).hedge(pd.DataFrame({"price": [4200]}))
    plan = study(changes, week(), constraints=rules).max_revenue(4200)
    assert found.objective == pytest.approx(plan.net_revenue(4200), abs=within(found))
    assert [found.expected, found.cvar] == pytest.approx([found.objective] * 2)


def test_the_figures_follow_from_the_table(hedged):
    found, table = hedged[0], hedged[0].table
    worst, next_worst = np.sort(table["net_revenue"])[:2]
    assert found.expected == pytest.approx(table["net_revenue"].mean())
    assert found.cvar == pytest.approx((0.25 * worst + 0.15 * next_worst) / 0.4)
    assert found.objective == pytest.approx((found.expected + found.cvar) / 2)
    margins = (table["price"] - table["lcoa"]) * table["output_t"]
    assert list(table["net_revenue"]) == pytest.approx(list(margins))
    table["net_revenue"] = 0
    assert found.table["net_revenue"].all()


def test_each_outcome_has_a_plan(hedged):
    found = hedged[0]
    for outcome, row in found.table.iterrows():
        plan = found.plan(outcome)
        assert (plan.design, plan.shortfall_mwh) == (found.design, 0)
        assert plan.plant.hydrogen_sales.price_per_kg == row[HYDROGEN]
        assert plan.net_revenue(row.price) == pytest.approx(row.net_revenue, abs=within(found))
    for outcome in -1, 4, "first", 1.5:
        with pytest.raises(rk.InputError, match="a row of the table, 0 to 3"):
            found.plan(outcome)


def test_a_tariff_can_be_scaled_by_scenario():
    tariffs = [[factor * price for price in TARIFF] for factor in (1, 1.5)]
    scenarios = pd.DataFrame({"price": 4200, IMPORT: tariffs})
    found = study(GRID, week()).hedge(scenarios, weight=1, tail=0.5)
    dearest = study(GRID | {IMPORT: tariffs[1]}, week()).max_revenue(4200)
    assert found.objective == pytest.approx(dearest.net_revenue(4200), abs=within(found))


def test_progress_gives_true_bounds_so_far(hedged):
    found, seen = hedged
    bounds = pd.concat([step.table for step in seen if step.task == "Hedging"])
    assert len(bounds) > 1
    assert (bounds["objective"] <= found.upper_bound + 1).all()
    assert (bounds["upper_bound"] >= found.objective - 1).all()


def test_a_cancel_gives_the_best_design_so_far_and_its_true_gap(hedged):
    cancel = threading.Event()
    site = study(SALES, week(), cancel=cancel, progress=lambda step: step.design and cancel.set())
    found = site.hedge(MARKETS, 0.5, 0.4)
    assert found.status == "stopped"
    assert "was stopped" in found.notes[0]
    assert found.gap > GAP
    assert found.objective < hedged[0].objective < found.upper_bound
    assert found.plan(0).shortfall_mwh == 0
    with pytest.raises(rk.StoppedError, match="cancelled"):
        study(SALES, week(), cancel=cancel).hedge(MARKETS)


def test_constraints_that_no_plant_meets_are_named():
    site = study(weather=week(), constraints=lambda m: [m.design.electrolyser_mw <= 5])
    with pytest.raises(rk.InfeasibleError, match="your own constraints: constraint 1"):
        site.hedge(MARKETS[["price"]])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"hydrogen_sales.price": 9}, f"row 'low'.*unknown key.*Did you mean '{HYDROGEN}'"),
        ({"wind.capex_per_kw": 5000}, "row 'low'.*wind.capex_per_kw is not a running price"),
        ({IMPORT: 0.4}, "row 'low'.*switched off"),
        ({"probability": [0.5, 0.6]}, "rows 'low' to 'high' adds up to 1.1"),
        ({"probability": [-0.5, 1]}, "row 'low': probability must be a share"),
        ({"price": [3000, np.nan]}, "row 'high': price must be a price per tonne"),
        ({"price": [3000, "dear"]}, "row 'high': price must be .* not 'dear'"),
        ({"price": [-1, 3000]}, "row 'low': price must be"),
        ({HYDROGEN: [20, None]}, f"row 'high': {HYDROGEN} is missing"),
        ({HYDROGEN: [20, 1e30]}, f"row 'high': {HYDROGEN}.*1e"),
        ({HYDROGEN: [20, [20] * 25]}, f"row 'high': {HYDROGEN}.*25"),
        ({HYDROGEN: [20, list(range(24))]}, "row 'high'.*another shape"),
    ],
)
def test_a_bad_scenario_names_its_row_and_the_cause(columns, message):
    scenarios = pd.DataFrame({"price": [3000, 4500]} | columns, index=["low", "high"])
    with pytest.raises(rk.InputError, match=message):
        study(SALES, week()).hedge(scenarios)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((MARKETS[:0],), "no rows"),
        (([3000, 4500],), "must be a DataFrame"),
        ((MARKETS[[HYDROGEN]],), "no column 'price'"),
        ((MARKETS[["price", "price"]],), "'price' is there twice"),
        ((MARKETS, 1.5), "weight must be"),
        ((MARKETS, 0.5, 0), "tail must be"),
    ],
)
def test_a_bad_table_or_argument_names_the_cause(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        study(SALES, week()).hedge(*arguments)
