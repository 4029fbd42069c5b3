"""Plant, its files, finance and Design."""

import dataclasses
import io
import math
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import PARAMETERS, finance, in_use, standing_of, value_of, values_of
from repta_kit.plant.doubts import doubts
from repta_kit.results.design import sizes_of


def problems(action, *arguments, **keywords):
    with pytest.raises(rk.InputError) as caught:
        action(*arguments, **keywords)
    return caught.value.problems


def test_the_defaults_are_the_reference_plant(shared):
    path = shared / "reference" / "plant.toml"
    section, seen = "", set()
    for line in path.read_text(encoding="utf-8").splitlines():
        if match := re.match(r"\[(\w+)]", line):
            section = f"{match[1]}."
        elif match := re.match(r"(\w+) = [^#]+(?:# (\w+))?", line):
            key = section + match[1]
            seen.add(key)
            assert value_of(rk.Plant(), key) == tomllib.loads(line)[match[1]], key
            assert key == "currency" or PARAMETERS[key].standing == match[2], key
    assert seen == {key for key, value in in_use(rk.Plant()).items() if value is not None}
    assert rk.Plant.load(path) == rk.Plant()


def test_the_defaults_are_the_reference_project(shared):
    assert rk.Plant.load(shared / "reference" / "project.toml") == rk.Plant()


def test_the_presets():
    assert rk.Plant.preset("reference") == rk.Plant()
    europe = rk.Plant.preset("europe-2025")
    assert europe.currency == "EUR"
    money = {
        "wind.capex_per_kw": (1439, 0.0123, 28.5),
        "solar.capex_per_kw": (595, 0.022, 37.5),
        "electrolyser.capex_per_kw": (2263, 0.04, 25),
        "hydrogen_tank.capex_per_nm3": (51, 0.02, 20),
        "fuel_cell.capex_per_kw": (1603, 0.05, 10),
        "battery.capex_per_kwh": (394, 0.01, 15),
        "synthesis.capex_per_annual_t": (1460, 0.03, 30),
    }
    for key, wanted in money.items():
        part = getattr(europe, key.partition(".")[0])
        assert (value_of(europe, key), part.om_share, part.lifetime_years) == wanted
    assert (europe.electrolyser.kwh_per_nm3, europe.battery.wear_per_kwh) == (5.10, 0.013)
    assert "europe-2025" in problems(rk.Plant.preset, "europe")[0]


def test_a_value_keeps_its_standing_only_while_it_is_the_default():
    key = "wind.capex_per_kw"
    plants = rk.Plant(), rk.Plant.preset("europe-2025"), rk.Plant().replace({key: 1439})
    assert [standing_of(p, key) for p in plants] == ["inferred", "europe-2025 preset", "changed"]


def test_a_plant_is_frozen_and_replace_makes_a_copy():
    plant = rk.Plant()
    changed = plant.replace({"battery.capex_per_kwh": np.int64(900), "wind": {"max_mw": 200}})
    different = values_of(changed).items() - values_of(plant).items()
    assert different == {("battery.capex_per_kwh", 900), ("wind.max_mw", 200)}
    assert changed.replace({"wind.max_mw": math.inf}).wind.max_mw is None
    assert plant.replace({"synthesis.period_hours": 168.0}).synthesis.period_hours == 168
    assert hash(plant) == hash(rk.Plant())
    with pytest.raises(ValueError, match="frozen"):
        plant.battery.capex_per_kwh = 1


@pytest.mark.parametrize(
    "key", [k for k, p in PARAMETERS.items() if p.form in ("number", "prices")]
)
def test_each_parameter_takes_its_range_and_nothing_else(key):
    parameter = PARAMETERS[key]
    for value in (parameter.low, parameter.high):
        try:
            assert value_of(rk.Plant(**{key: value}), key) == value
        except rk.InputError as error:  # an end of one range may clash with another's default
            assert "is above" in str(error) or "past the year" in str(error)
    for value in (parameter.low - 1, parameter.high + 1, math.nan, -math.inf, "1", True, [1]):
        (problem,) = problems(rk.Plant, **{key: value})
        assert problem.startswith((f"{key} = ", f"{key} has 1 price"))


def test_every_problem_is_listed_at_once():
    changes = {
        "batery.capex_per_kwh": 900,
        "wind.capex_per_kw": -5,
        "battery.efficiency": 95,
        "solar.min_mw": 50,
        "solar.max_mw": 20,
        "synthesis.period_hours": 1.5,
        "fuel_cell": 3,
        "currency": "two\nlines",
    }
    found = problems(rk.Plant().replace, changes)
    assert len(found) == 7
    for wanted in (
        "Did you mean 'battery.capex_per_kwh'?",
        "wind.capex_per_kw = -5 is out of range",
        "write 95% as 0.95",
        "solar.min_mw = 50 is above solar.max_mw = 20",
        "must be a whole number",
        "fuel_cell is a part",
        "a short label on one line",
    ):
        assert sum(wanted in problem for problem in found) == 1, wanted


DAY = pd.Series(0.4, pd.date_range("2022-01-01", periods=200, freq="h"))


@pytest.mark.parametrize(
    ("key", "value", "why"),
    [
        ("grid.import_price_per_kwh", [0.4] * 23, "has 23 prices"),
        ("grid.import_price_per_kwh", [], "has 0 prices"),
        ("grid.import_price_per_kwh", [0.4] * 23 + [None], "has gaps.*hour 23"),
        ("grid.import_price_per_kwh", DAY.mask(DAY.index.hour == 7), "has gaps.*hour 7"),
        ("grid.import_price_per_kwh", DAY.drop(DAY.index[50]), "without gaps.*2022-01-03 01:00"),
        ("grid.import_price_per_kwh", DAY[::-1], "in order"),
        ("grid.import_price_per_kwh", DAY.to_frame(), "not a DataFrame"),
        ("grid.import_price_per_kwh", np.ones((24, 2)), "not numbers"),
        ("hydrogen_sales.price_per_kg", ["20"] * 24, "not numbers"),
        ("electrolyser.part_load", [[0.05, 4.6], [0.3, 5.6], [1, 5]], "not concave.*0.3"),
        ("electrolyser.part_load", [[0.1, 5.6], [1, 5]], "must cover.*min_load = 0.05"),
        ("electrolyser.part_load", [[0.05, 5.6], [0.9, 5]], "must cover.*max_load = 1"),
        ("electrolyser.part_load", [[1, 5], [0.05, 5.6]], "rising share"),
        ("electrolyser.part_load", [[0.05, 4], [0.5, 4], [1, 9]], "no more hydrogen"),
        ("electrolyser.part_load", [[5, 5.6], [100, 5]], "share must be from 0 to 2"),
        ("electrolyser.part_load", [[0.05, 5], [1, math.nan]], "has the point"),
        ("electrolyser.part_load", [[1, 5]], "two points or more"),
        ("electrolyser.part_load", 5, "two points or more"),
        ("hydrogen_sales.min_kg_per_hour", 601, "above hydrogen_sales.max_kg_per_hour = 600"),
        ("grid.existing_mw", 101, "above grid.max_mw = 100"),
        ("synthesis.existing_t", 2e5, "above synthesis.capacity_t"),
        ("ammonia_tank.delivery_hours", 0.5, "out of range"),
    ],
)
def test_a_bad_value_of_a_real_project_names_its_key(key, value, why):
    plant = rk.Plant().replace({"grid.max_mw": 100, "hydrogen_sales.max_kg_per_hour": 600})
    (problem,) = problems(plant.replace, {key: value})
    assert re.match(f"{key} .*{why}", problem)


def test_a_days_prices_go_by_their_hours():
    noon = pd.date_range("2022-01-01 12:00", periods=24, freq="h")
    for index in noon, noon.hour:
        plant = rk.Plant().replace({"grid.import_price_per_kwh": pd.Series(noon.hour, index)})
        assert plant.grid.import_price_per_kwh == tuple(range(24))


def test_only_costs_in_another_currency_are_doubted():
    europe = rk.Plant.preset("europe-2025")
    on = {"grid.max_mw": 9, "hydrogen_sales.max_kg_per_hour": 9, "ammonia_tank.delivery_hours": 9}
    for plant in rk.Plant(), rk.Plant(currency="CNY"), europe, europe.replace(on):
        assert doubts(plant) == []
    assert "the europe-2025 preset's in EUR" in doubts(europe.replace({"currency": "USD"}))[0]


def test_a_plant_comes_back_from_its_file(tmp_path):
    changes = {"currency": '€ "2025" \\', "discount_rate": 0.1 / 3, "battery.max_mwh": 0}
    plant = rk.Plant.preset("europe-2025").replace(changes)
    assert rk.Plant.load(plant.save(tmp_path / "plant.toml")) == plant


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_hold_a_few_keys_in_any_editor_s_encoding(encoding):
    text = "[hydrogen_tank]\r\ncapex_per_nm3 = 400  # per Nm³\r\n"
    plant = rk.Plant.load(io.BytesIO(text.encode(encoding)))
    assert plant == rk.Plant().replace({"hydrogen_tank.capex_per_nm3": 400})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"discount_rate = 0,08", "line 1.*decimal comma"),
        (b"[wind\n", "not a valid TOML"),
        (b"format_version = 2", "Upgrade"),
        (b"[wind]\ncapex = 1", "Did you mean 'wind.capex_per_kw'"),
        (b'currency = "\xa3"', "UTF-8"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(content, message, tmp_path):
    (tmp_path / "mine.toml").write_bytes(content)
    with pytest.raises(rk.InputError, match=f"mine.toml.*{message}"):
        rk.Plant.load(tmp_path / "mine.toml")


def test_a_notebook_shows_a_currency_as_text():
    html = rk.Plant(currency="<b>")._repr_html_()
    assert "&lt;b&gt;/kW" in html and "<b>" not in html


@pytest.mark.parametrize(("rate", "years"), [(0.08, 20), (0.5, 1), (1e-9, 30), (0, 25)])
def test_the_yearly_sums_repay_the_investment(rate, years):
    factor = finance.capital_recovery_factor(rate, years)
    assert sum(factor / (1 + rate) ** year for year in range(1, years + 1)) == pytest.approx(1)


def test_costs_worked_by_hand():
    plant, design = rk.Plant(), rk.Design(100, 10, 20, 4000, 2, 5)
    costs, paid = finance.fixed_costs(plant, design), finance.investments(plant, design)
    assert list(paid.values()) == [500e6, 40e6, 70e6, 1e6, 10e6, 9e6, 330e6]
    # At 8%, an annuity table gives 0.101852 for 20 years and 0.116830 for 15.
    for name, yearly in ("wind", [50.926e6, 5e6]), ("synthesis", [38.554e6, 6.6e6]):
        assert [costs[name, "capital"], costs[name, "om"]] == pytest.approx(yearly, rel=1e-5)
    prices, fixed = finance.yearly_prices(plant)
    owned = np.dot(list(prices.values()), list(sizes_of(plant, design).values()))
    assert owned + fixed == pytest.approx(sum(costs.values()))


def test_a_design_lists_its_sizes_in_the_order_of_the_parts():
    assert [f.name for f in dataclasses.fields(rk.Design)] == [p.size_key for p in SIZED_PARTS]
    assert dataclasses.astuple(rk.Design(solar_mw=np.int32(3))) == (0, 3, 0, 0, 0, 0, 0, 0, 0)


def test_a_design_names_every_bad_size():
    bad = {"wind_mw": -1, "solar_mw": math.nan, "fuel_cell_mw": "9", "battery_mwh": math.inf}
    assert [problem.split()[0] for problem in problems(rk.Design, **bad)] == list(bad)
