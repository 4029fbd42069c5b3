"""A result cannot be edited by accident, and the files of every release open whole."""

import json
import tomllib
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import repta_kit as rk
from tests.cases import TARIFF, study, week, within_gap

# Release 0.1.0 wrote these. Never write them anew: users hold files just like them.
FIXTURES = Path(__file__).with_name("fixtures")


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


@pytest.mark.parametrize("name", ["plan_v1.zip", "plan_v1_robust_years.zip"])
def test_a_released_plan_opens_and_saves_as_it_was(name, tmp_path):
    entry, hours = members(FIXTURES / name)
    again, same_hours = members(rk.load_plan(FIXTURES / name).save(tmp_path / name))
    assert same_hours == hours
    assert again == entry | {"made_by": again["made_by"], "lcoa": pytest.approx(entry["lcoa"])}


def test_a_released_plan_is_sized_again_to_the_same_cost():
    old = rk.load_plan(FIXTURES / "plan_v1.zip")
    assert rk.Study(old.plant, old.weather).size().lcoa == within_gap(old.lcoa)


@pytest.mark.parametrize("name", ["plant_v1.toml", "plant_v1_limits.toml"])
def test_a_released_plant_file_opens_and_saves_as_it_was(name, tmp_path):
    again = rk.Plant.load(FIXTURES / name).save(tmp_path / name)
    old, new = (tomllib.loads(path.read_text("utf-8")) for path in (FIXTURES / name, again))
    assert new == old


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
