"""A result cannot be edited by accident, prints its warnings, and comes back from its file."""

import json
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import repta_kit as rk
from tests.cases import TARIFF, study, week, within_gap


@pytest.fixture(scope="module")
def plan():
    return study(weather=week()).size()


def members(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("plan.json")), archive.read("hours.csv").decode()


def test_editing_a_table_changes_nothing_in_the_plan(plan, tmp_path):
    before, costs = members(plan.save(tmp_path / "before.zip")), plan.costs.copy()
    given = plan.dispatch
    edited = replace(plan, dispatch=given)  # it has worked nothing out yet
    for table in given, edited.dispatch, edited.costs, edited.weather.frame:
        table[table.columns[0]] *= 1000
        table.iloc[:, -1] = 7.0
        table.drop(table.index[:3], inplace=True)
        table.index.name = "mine"
    edited.dispatch["ammonia_t"] *= 1000
    edited.units["wind"] = 0
    assert members(edited.save(tmp_path / "after.zip")) == before
    assert (edited.lcoa, edited.units["wind"]) == (plan.lcoa, plan.design.wind_mw / 6.25)
    assert edited.dispatch.index.name != "mine"
    pd.testing.assert_frame_equal(edited.costs, costs)


def test_a_plan_with_no_warning_prints_as_one_line(plan):
    assert plan.notes != ()
    assert str(plan) == (
        f"<Plan least_lcoa: {plan.lcoa:,.2f} RMB/t, {plan.output_t:,.0f} t a year, optimal, "
        f"gap {plan.gap:.4%}>"
    )


def test_a_plan_prints_each_warning_about_its_plant_under_its_cost():
    changes = {"currency": "EUR", "grid.max_mw": 50, "grid.export_price_per_kwh": 0}
    changes["grid.import_price_per_kwh"] = 60
    doubted = study(changes, week()).evaluate(rk.Design(200, 63, 150, 3e5, grid_mw=50))
    # The first release saved plans with no such notes.
    for text in str(doubted), repr(doubted), f"{replace(doubted, notes=())}":
        cost, currency, price = text.splitlines()
        assert cost.startswith(f"<Plan fixed_design: {doubted.lcoa:,.2f} EUR/t")
        assert currency.startswith("Warning: The currency is EUR, but these costs are still def")
        assert "in RMB: wind.capex_per_kw" in currency and "grid.capex_per_kw" in currency
        assert price.startswith("Warning: grid.import_price_per_kwh is about 60 EUR")


@pytest.mark.parametrize("currency", ["EUR", "€", "USD"])
def test_a_saved_plan_keeps_the_prices_of_parts_that_are_off(plan, currency, tmp_path):
    relabelled = replace(plan, plant=rk.Plant(currency=currency))
    back = rk.load_plan(relabelled.save(tmp_path / "plan.zip"))
    assert back.plant == relabelled.plant and back.plant.grid.import_price_per_kwh == 0.45


@pytest.mark.parametrize("unknown", ["sizes", "keys", "columns"])
def test_a_plan_with_unknown_names_is_from_a_later_release(plan, unknown, tmp_path):
    entry, hours = members(plan.save(tmp_path / "plan.zip"))
    if unknown == "columns":
        hours = hours.replace("\n", ",0\n").replace(",0\n", ",wave_mw\n", 1)
    else:
        entry["design" if unknown == "sizes" else "plant"]["wave_mw"] = 1.0
    with zipfile.ZipFile(tmp_path / "later.zip", "w") as archive:
        archive.writestr("plan.json", json.dumps(entry))
        archive.writestr("hours.csv", hours)
    with pytest.raises(rk.InputError, match=f"later release.*{unknown} 'wave_mw'. Upgrade"):
        rk.load_plan(tmp_path / "later.zip")


def test_sampled_years_keep_their_turns_of_a_longer_tariff(tmp_path):
    prices = TARIFF * 7 + [2 * price for price in TARIFF] * 7
    changes = {"grid.max_mw": 50, "grid.import_price_per_kwh": prices}
    years, design = rk.sample_years(week(), 3), rk.Design(200, 63, 150, 3e5, grid_mw=50)
    plan = study(changes, years).evaluate(design)
    assert rk.load_plan(plan.save(tmp_path / "plan.zip")).lcoa == pytest.approx(plan.lcoa)
    second = study(changes, years.year(2)).evaluate(design)
    assert study(changes, years).evaluate_years(design)["lcoa"][1] == within_gap(second.lcoa)
    assert rk.load_plan(second.save(tmp_path / "plan.zip")).lcoa == pytest.approx(second.lcoa)
