"""Links, typed entries and slider positions."""

import threading

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.plant import PARAMETERS, value_of
from repta_kit.widgets import horizon
from repta_kit.widgets.state import weather_catalog
from repta_kit.widgets.state.declared import control_for, stops_of
from repta_kit.widgets.state.inputs import Inputs
from repta_kit.widgets.state.scenario import Scenario, from_query

BATTERY = "battery.capex_per_kwh"


def test_a_link_holds_the_whole_scenario():
    plant = rk.Plant.preset("europe-2025").replace(
        {
            "currency": "€ & <b>=",
            BATTERY: 0.1 + 0.2,
            "wind.max_mw": 200,
            "synthesis.period_hours": 9,
        }
    )
    pinned = Scenario(site="crockett").with_values({"beta": 0.04, BATTERY: 900})
    scenario = Scenario(site="geraldton", pin=pinned).with_plant(plant, "my plant.toml")
    scenario = scenario.with_values({"beta": -0.02, "days": (3, 9), "swept": BATTERY, "exact": 50})
    assert from_query(scenario.query) == (scenario, {}, {})


@pytest.mark.parametrize(
    ("damage", "key", "words"),
    [
        ("site=atlantis", "site", "no site 'atlantis'"),
        ("site=../../secret", "site", "no site"),
        (f"site=upload-{'0' * 32}", "site", "Upload the file again"),
        ("preset=mars", "preset", "no preset"),
        ("year=1066", "year", "no year"),
        ("battery.efficiency=95", "battery.efficiency", "write 95% as 0.95"),
        ("wind.capex_per_kw=1,800", "wind.capex_per_kw", "comma"),
        ("wind.capex_per_kw=nan", "wind.capex_per_kw", "not a number"),
        ("synthesis.period_hours=1.5", "synthesis.period_hours", "whole number"),
        ("batery.om_share=0.1", "batery.om_share", "battery.om_share"),
        ("beta=7", "beta", "out of range"),
        ("exact=99999999", "exact", "not one of the choices"),
        ("days=x", "days", "two day numbers"),
        ("pin=site%3Datlantis", "pin", "left out"),
        ("%ff%=", "\ufffd%", "Unknown key"),
    ],
)
def test_a_damaged_link_names_its_fault_and_keeps_the_rest(damage, key, words):
    scenario, _, problems = from_query(f"{BATTERY}=900&{damage}&limit=0.1&utm_source=mail")
    assert list(problems) == [key]
    assert words in problems[key]
    assert scenario == Scenario().with_values({BATTERY: 900, "limit": 0.1})


def test_limits_that_only_fit_together_are_taken_together():
    start = Scenario().with_values({"wind.max_mw": 100})
    entries = {"wind.min_mw": "200", "wind.max_mw": "300", "solar.om_share": "7"}
    scenario, problems = start.with_entries(entries)
    assert (scenario.plant.wind.min_mw, scenario.plant.wind.max_mw) == (200, 300)
    assert list(problems) == ["solar.om_share"]


def test_a_percent_sign_gives_a_share_and_an_empty_box_the_preset():
    scenario = Scenario().with_preset("europe-2025").with_values({BATTERY: 1, "wind.max_mw": 9})
    scenario, problems = scenario.with_entries(
        {"discount_rate": "5.7%", BATTERY: "", "wind.max_mw": " "}
    )
    assert not problems
    assert scenario.changes == {"discount_rate": 0.057}


def test_a_new_preset_drops_old_money_and_keeps_the_rest():
    values = {BATTERY: 900, "price": 4000, "synthesis.period_hours": 168, "beta": 0.02}
    scenario = Scenario().with_values(values).with_preset("europe-2025")
    assert scenario.plant == rk.Plant.preset("europe-2025").replace({"synthesis.period_hours": 168})
    assert scenario.settings == {"beta": 0.02}
    assert 700 < scenario.value("price") < 1600


@pytest.mark.parametrize("preset", ["reference", "europe-2025"])
def test_any_parameter_makes_a_slider_within_its_range(preset):
    plant = rk.Plant.preset(preset)
    for key, declared in PARAMETERS.items():
        value = value_of(plant, key)
        stops = stops_of(control_for(key), plant, value)
        assert value in stops
        numbers = set(stops) - {None, *declared.choices}
        assert all(declared.low <= stop <= declared.high for stop in numbers)


def test_a_slider_spreads_about_a_value_far_from_its_preset():
    assert stops_of(control_for(BATTERY), rk.Plant(), 1234)[::19] == (360, 3600)
    assert stops_of(control_for(BATTERY), rk.Plant(), 50_000)[::18] == (10_000, 100_000)
    assert stops_of(control_for(BATTERY), rk.Plant(battery={"capex_per_kwh": 0}), 0)[:2] == (0, 360)


def test_an_upload_comes_back_from_disk_exactly():
    values = np.random.default_rng(0).random((400, 2))
    times = pd.date_range("2024-02-20", periods=400, freq="h")
    weather = rk.Weather(pd.DataFrame(values, times, ["wind", "solar"]), name="=é<b>", origin="o")
    name, stored = weather_catalog.keep(weather)
    weather_catalog._held.clear()
    again = weather_catalog.all_years(name)
    assert stored
    assert again is not weather
    pd.testing.assert_frame_equal(again.frame, weather.frame, check_exact=True)
    assert (again.name, again.origin, again.notes) == (weather.name, "o", weather.notes)


def test_the_horizon_follows_its_setting(monkeypatch):
    weather = rk.site("amarillo")
    monkeypatch.setenv("REPTA_HOURS", "336")
    pd.testing.assert_frame_equal(horizon(weather).frame, weather.frame.iloc[:336])
    monkeypatch.setenv("REPTA_HOURS", "")
    assert horizon(weather) is weather
    monkeypatch.setenv("REPTA_HOURS", "two weeks")
    with pytest.raises(rk.InputError, match="REPTA_HOURS"):
        horizon(weather)


def test_usual_values_are_marked_until_they_are_changed_and_a_link_keeps_them():
    def opened(query):
        return Inputs(query, threading.Condition(), lambda: None, usual=True)

    def usual(inputs):
        return [feature.name for feature in inputs.scenario.usual]

    inputs = opened("maintenance.days=3&preset=europe-2025")
    given = rk.Plant.preset("europe-2025").replace({"maintenance.days": 3})
    assert usual(inputs) == ["owners_costs", "building", "extras", "ageing", "stacks"]
    assert inputs.scenario.without_usual().plant == given != inputs.scenario.plant
    inputs.set("project.build_years", 4)
    inputs.switch(inputs.scenario.usual[-1], False)
    assert usual(inputs) == ["owners_costs", "extras", "ageing"]
    assert inputs.scenario.without_usual().plant == given.replace({"project.build_years": 4})
    assert opened(inputs.scenario.query).scenario == inputs.scenario
    inputs.reset()
    assert len(usual(inputs)) == 6
