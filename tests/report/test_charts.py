"""Charts hold their own numbers, are valid Vega-Lite, and keep under the row limit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import vl_convert

import repta_kit as rk
from repta_kit.report import charts
from repta_kit.report.colours import COLOURS
from repta_kit.widgets.display.panel import items_of

HOSTILE = "\\\"'<img src=x>"


@pytest.fixture(scope="module")
def study():
    weather = rk.Weather(rk.site("crockett").frame.iloc[:168])
    return rk.Study(rk.Plant(currency=HOSTILE), weather, progress=False)


@pytest.fixture(scope="module")
def plan(study):
    return study.size()


def rows(chart, column):
    """The chart's data that has this column. Making the dict also validates the chart."""
    tables = map(pd.DataFrame, chart.to_dict()["datasets"].values())
    return next(table for table in tables if column in table)


def test_costs_add_up_and_energy_balances(plan):
    assert rows(charts.costs(plan), "value")["value"].sum() == pytest.approx(plan.lcoa)
    energy = rows(charts.energy(plan), "value").set_index("Flow")["value"]
    supply = energy.filter(like="From").sum()
    assert supply == pytest.approx(energy.sum() - supply)
    assert energy["From wind"] == pytest.approx(plan.dispatch["wind_mw"].mean() * 8.76)


def test_hours_are_those_of_the_days_asked_for(plan):
    drawn = rows(charts.hours(plan, (2, 4)), "wind_mw")
    np.testing.assert_allclose(drawn["wind_mw"], plan.dispatch["wind_mw"][48:96], atol=0.005)
    assert drawn["When"][0] == "3 Jan 2013, 00:00"
    assert rows(charts.hours(plan, (900, 902)), "wind_mw")["When"][0] == "6 Jan 2013, 00:00"


def test_store_levels_keep_each_days_extremes(plan):
    level = 100 * plan.dispatch["hydrogen_tank_nm3"] / plan.design.hydrogen_tank_nm3
    lows = rows(charts.stores(plan), "Hydrogen tank low")["Hydrogen tank low"][:7]
    np.testing.assert_allclose(lows, level.to_numpy().reshape(7, 24).min(axis=1), atol=0.005)


def test_another_plan_changes_only_the_data_of_a_pages_charts(study, plan):
    other = rk.Study(plan.plant.replace({"wind.capex_per_kw": 6000}), study.weather).size()
    for draw in (charts.costs, charts.energy, charts.hours, lambda it: charts.year(it, (1, 3))):
        (before,), (after,) = items_of(draw(plan)), items_of(draw(other))
        assert before["spec"] == after["spec"]
        assert before["data"] != after["data"]


def test_the_leanest_week_is_found():
    frame = rk.site("amarillo").frame
    frame.iloc[24 * 100 : 24 * 107] = 0
    assert charts.leanest_days(rk.Weather(frame)) == (100, 107)


def test_the_weather_map_puts_each_hour_in_its_place():
    frame = rk.site("amarillo").frame.iloc[5:]
    drawn = rows(charts.weather_map(rk.Weather(frame), "solar"), "12")
    assert pd.isna(drawn["4"][0])
    assert drawn["12"][40] == round(100 * frame["solar"]["2012-02-10 12:00"])


def test_many_years_stay_under_the_row_limit(plan):
    weather = rk.sample_years(rk.site("amarillo"), 20)
    dispatch = plan.dispatch.iloc[np.arange(20 * 8760) % 168]
    long = replace(plan, weather=weather, dispatch=dispatch)
    for chart in (charts.year(long), charts.stores(long), charts.hours(long, (0, 7300))):
        assert len(rows(chart, "When")) <= 751


def test_a_point_with_no_plan_is_a_gap(study):
    table = study.sweep("electrolyser.max_mw", [1, 500])
    drawn = rows(charts.sweep(table, study.plant), "y")
    assert pd.isna(drawn["y"][0])
    assert drawn["y"][1] == table["lcoa"][1]


@pytest.mark.validate
def test_every_chart_draws_with_tooltips_whatever_a_user_named(study, plan):
    plant, battery = study.plant, "battery.capex_per_kwh"
    plans = study.igdt_plans([0.02])
    runs = study.simulate({HOSTILE: plan, **plans}, years=50, exact=10)
    optima, curve = study.compare_objectives(3200, [24]), study.utilisation_curve(None, [0.5, 0.8])
    revenue = charts.utilisation(curve.assign(period_hours=24), optima, plant, 3200, "net_revenue")
    assert rows(revenue, "Plan")["y"].tolist() == pytest.approx(optima["net_revenue"] / 1e6)
    drawn = [
        revenue,
        charts.costs(plan, plan),
        charts.energy(plan),
        charts.year(plan, (1, 3)),
        charts.hours(plan),
        charts.stores(plan),
        charts.stores(plan, (1, 3)),
        charts.weather_map(study.weather, "wind"),
        charts.sweep(study.sweep("synthesis.period_hours", [24]), plant, "utilisation"),
        charts.tornado(study.tornado([battery]), plant),
        charts.grid(study.grid({battery: [900, 1800], "discount_rate": [0.08]}), plant),
        charts.relative_error(optima, plant),
        charts.alpha(plans, plant),
        charts.distributions(runs, plant),
        charts.shortfall(runs, plant, 0.5),
    ]
    for chart in drawn:
        assert '"tooltip"' in json.dumps(chart.to_dict())
        picture = vl_convert.vegalite_to_svg(charts.spec(chart) | {"width": 500})
        assert "role-mark" in picture
        assert "<img" not in picture
    for chart in drawn[1:5]:
        assert COLOURS["Wind"] in json.dumps(chart.to_dict())
