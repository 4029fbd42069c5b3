"""The grid's rules: prices below zero, prices that cross, the demand charge and CO₂."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.parts.site_year import SiteYear
from repta_kit.report import findings, html, workbook
from repta_kit.results import check
from tests import oracle
from tests.cases import CURVE, GAP, MARKET, MARKETS, SPOT, TARIFF, fortnight, study, within_gap

BUY, SELL = "grid.import_price_per_kwh", "grid.export_price_per_kwh"
TWO_MONTHS = fortnight("amarillo", 168, 648)
CASES = MARKETS | {
    "all": MARKET,
    "always paid": MARKETS["demand charge"] | {BUY: -0.05},
    "crossing": MARKETS["spot"] | {BUY: TARIFF, SELL: 0.4},
    "imports closed": MARKETS["spot"] | {SELL: 0.4, "grid.max_import_share": 0},
}
PAID = {"grid.max_mw": 400, "grid.max_export_share": 0, BUY: [0.9] * 21 + [-1.5] * 3}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_both_methods_and_a_given_design_agree_with_the_second_model(name):
    own = study(CASES[name], TWO_MONTHS)
    plan = own.size()
    expected = oracle.solve(own.plant, TWO_MONTHS, guess=plan.lcoa)[0]
    assert plan.status == "optimal"
    others = own.size(method="direct").lcoa, own.evaluate(plan).lcoa
    assert [plan.lcoa, *others] == within_gap([expected] * 3)


@pytest.fixture(scope="module")
def plan():
    return study(MARKET | {"grid.max_co2_per_t": 0.2}, TWO_MONTHS).size()


def test_the_bill_and_the_months_by_hand(plan):
    hours = plan.dispatch
    bought, months = hours["import_mw"], hours.index.month
    energy = 1000 * bought @ np.array(SPOT)[hours.index.hour] * 8760 / 168
    charge = (
        1000 * 40 * 12 * (bought[months == 1].max() * 96 + bought[months == 2].max() * 72) / 168
    )
    assert plan.costs.at["grid", "purchases"] * plan.output_t == pytest.approx(energy + charge)
    emitted = bought * np.array(plan.plant.grid.co2_kg_per_kwh)[hours.index.hour]
    by_month = emitted.groupby(months).sum() / hours["ammonia_t"].groupby(months).sum()
    assert list(plan.co2_by_month) == pytest.approx(list(by_month))
    assert 0.19 < plan.co2_by_month.max() <= 0.2 + 1e-6 and charge > 0
    assert plan.co2_per_t == pytest.approx(emitted.sum() / hours["ammonia_t"].sum())
    assert plan.finance(plan.lcoa).npv == pytest.approx(0, abs=1e-6 * plan.investment)

    rows = {
        r[0]: r[1]
        for r in openpyxl.load_workbook(io.BytesIO(workbook.workbook_bytes(plan)))["Summary"].values
    }
    assert [rows["Demand charge"], rows["CO₂ in 2012-02"]] == pytest.approx([charge, by_month[2]])
    assert "in the worst month" in str(findings.plan_answer(plan))
    assert b"month by month" in html.report_bytes(plan)


def test_on_a_whole_year_each_month_pays_once():
    grid, year = (
        rk.Plant(grid={"charge_per_kw_month": 40}).grid,
        SiteYear.of(rk.site("amarillo"), 2012),
    )
    bought = {"import_mw": np.where(np.isin(np.arange(8760), [800, 8000]), 2.0, 0)}
    total = grid.totals[-1]
    assert grid.prices(total, year, None) @ grid.amounts(total, bought, [year]) == pytest.approx(
        160
    )


def test_the_check_catches_bought_power_that_is_curtailed_and_a_month_over_its_limit(plan):
    year, hours = SiteYear.of(plan.weather, 2012), plan.dispatch
    hours.loc[hours.index[3], ["import_mw", "curtailed_mw"]] += 500
    assert "curtailing bought power" in str(check.faults(plan.plant, plan.design, year, hours))
    yearly = study(
        MARKET | {"grid.max_co2_per_t": 0.2, "grid.co2_period": "year"}, TWO_MONTHS
    ).size()
    (fault,) = check.faults(plan.plant, yearly.design, year, yearly.dispatch)
    assert fault.startswith("the limit on CO₂")


def test_a_crossing_is_noted_with_the_income_left_out():
    plan = study(CASES["crossing"], TWO_MONTHS).size()
    sold = plan.dispatch["export_mw"]
    lost = 1000 * sold @ np.maximum(0.4 - np.array(TARIFF)[sold.index.hour], 0) * 8760 / 168
    assert "In 84 of 168 hours" in " ".join(plan.notes) and f"{lost:,.0f} RMB" in " ".join(
        plan.notes
    )
    assert "One meter" not in " ".join(study(CASES["imports closed"], TWO_MONTHS).size().notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "way", [{"battery.wear_per_kwh": 0, "battery.min_mwh": 100}, {"electrolyser.part_load": CURVE}]
)
@pytest.mark.parametrize("method", ["fast", "direct"])
def test_where_wasting_power_would_pay_none_is_wasted_and_the_gap_is_true(way, method):
    own = study(PAID | way, TWO_MONTHS)
    plan = own.size(method=method)
    relaxed = oracle.solve(own.plant, TWO_MONTHS, guess=plan.lcoa)[0]
    for each in plan, own.evaluate(plan), own.operate(plan, reserve=0.5):
        hours = each.dispatch
        assert (hours["curtailed_mw"] <= hours["wind_mw"] + hours["solar_mw"] + 1e-4).all()
        assert not (hours[["charge_mw", "discharge_mw"]].min(axis=1) > 1e-6).any()
    assert plan.lower_bound <= plan.lcoa and plan.lcoa >= relaxed * (1 - GAP)
    assert (plan.status == "optimal") == (plan.gap <= GAP)
    assert plan.status == "optimal" or "has a bound that allows" in plan.notes[0]


@pytest.mark.slow
def test_a_hedge_takes_prices_that_cross_in_other_hours_and_a_charge_in_one_scenario():
    own = study(CASES["crossing"], TWO_MONTHS)
    scenarios = pd.DataFrame({"price": 4500, BUY: [f * np.array(TARIFF) for f in (0.6, 1, 2)]})
    hedged = own.hedge(scenarios.assign(**{"grid.charge_per_kw_month": [0, 30, 0]}), 0.3)
    each = [hedged.plan(at).net_revenue(4500) for at in range(3)]
    assert hedged.status == "optimal"
    assert list(hedged.table["net_revenue"]) == pytest.approx(each, abs=2e-4 * 3e8)


@pytest.mark.slow
def test_every_study_takes_them():
    own = study(MARKET | {"grid.max_co2_per_t": 0.2}, TWO_MONTHS)
    plan = own.size()
    periods = own.sweep("grid.co2_period", ["year", "month", "hour"])["lcoa"]
    assert periods.is_monotonic_increasing and periods[1] == within_gap(plan.lcoa)
    assert own.robust(0.02).co2_by_month.max() <= 0.2 + 1e-5
    assert own.operate(plan, reserve=0.5).dispatch["import_mw"].max() > 0
    assert own.lifetime(plan).lcoa == pytest.approx(plan.lcoa, rel=2e-4)
    assert own.tornado(gap=1e-2)["lcoa"].notna().all()
    assert own.simulate({"a": plan}, years=40, exact=10).summary["expected_lcoa"].notna().all()
    assert own.reliable(0.3, 48).plan.status == "tested"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid.co2_period": "week"}, "must be one of 'year', 'month', 'hour'"),
        ({"grid.co2_kg_per_kwh": [400] * 24}, "grid.co2_kg_per_kwh = 400 is out of range"),
        ({"grid.charge_per_kw_month": -1}, "out of range"),
        ({"prices_utc_offset_hours": 480}, "from -12 to 14"),
        ({BUY: {"values": [0.1] * 24, "zone": 8}}, "has no field 'zone'"),
    ],
)
def test_bad_values_are_named(changes, message):
    with pytest.raises(rk.InputError, match=message):
        rk.Plant().replace(changes)
