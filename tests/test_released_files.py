"""The plant files and saved plans that each release wrote open whole."""

import io
import json
import tomllib
import zipfile
from pathlib import Path

import pytest

import repta_kit as rk
from repta_kit.plant import values_of
from repta_kit.plant.doubts import doubts
from tests.cases import within_gap

FIXTURES = Path(__file__).with_name("fixtures")
FIRST, SECOND = "release_1_499e379", "release_2_a154dc3"

# What a euro file that leaves out these parts takes from the preset.
GRID = {
    "grid.capex_per_kw": 150,
    "grid.import_price_per_kwh": 0.11,
    "grid.export_price_per_kwh": 0.04,
}
SALES_AND_TANK = {"hydrogen_sales.price_per_kg": 5, "ammonia_tank.capex_per_t": 1100}
IMPLIED = {
    (FIRST, "euro"): GRID | SALES_AND_TANK,
    (FIRST, "euro_changed"): GRID | SALES_AND_TANK,
    (SECOND, "euro_label_only"): SALES_AND_TANK,
}

EURO = {
    "currency": "EUR",
    "wind": {"capex_per_kw": 1439, "om_share": 0.0123, "lifetime_years": 28.5},
    "solar": {"capex_per_kw": 595, "om_share": 0.022, "lifetime_years": 37.5},
    "electrolyser": {"capex_per_kw": 2263, "om_share": 0.04, "lifetime_years": 25},
    "electrolyser.kwh_per_nm3": 5.1,
    "hydrogen_tank": {"capex_per_nm3": 51, "om_share": 0.02, "lifetime_years": 20},
    "fuel_cell": {"capex_per_kw": 1603, "om_share": 0.05, "lifetime_years": 10},
    "battery": {"capex_per_kwh": 394, "wear_per_kwh": 0.013},
    "synthesis": {"capex_per_annual_t": 1460, "om_share": 0.03, "lifetime_years": 30},
    **GRID,
    **SALES_AND_TANK,
}
CHANGED = {"wind.max_mw": 400, "synthesis.period_hours": 48}
TARIFF = [0.25] * 7 + [0.45] * 3 + [0.25] * 5 + [0.45] * 2 + [0.7] * 5 + [0.45] * 2
# Each plant, as its changes to the defaults.
PLANTS = {
    (FIRST, "euro"): EURO,
    (FIRST, "euro_changed"): {**EURO, **CHANGED, "synthesis.ramp_down_per_hour": 0.3},
    (FIRST, "limits"): {
        **CHANGED,
        "currency": "元",
        "solar.min_mw": 10,
        "hydrogen_tank.max_nm3": 2e6,
        "battery.max_mwh": 0,
        "synthesis.ramp_down_per_hour": 0.1,
    },
    (SECOND, "plain"): {},
    (SECOND, "euro"): EURO,
    (SECOND, "euro_label_only"): {"currency": "EUR", "grid.max_mw": 50, **SALES_AND_TANK},
    (SECOND, "every_feature"): {
        "solar.existing_mw": 157.5,
        "battery.existing_mwh": 40,
        "electrolyser.part_load": [[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]],
        "electrolyser.wear_per_kwh": 0.015,
        "grid": {"max_mw": 100, "max_import_share": 0.1, "max_export_share": 0.2},
        "grid.max_co2_per_t": 0.1,
        "grid.import_price_per_kwh": TARIFF,
        "hydrogen_sales": {"min_kg_per_hour": 200, "max_kg_per_hour": 600},
        "hydrogen_sales.price_per_kg": [18 + hour % 5 for hour in range(168)],
        "ammonia_tank.delivery_hours": 50,
    },
}
# Each plan's LCOA, output and numbers of units, as its own release gave them.
PLANS = {
    (FIRST, "euro"): (1230.9298775573304, 99998.16041777865, (34, 76, 33)),
    (FIRST, "euro_changed"): (1295.2508187829994, 99994.83249929169, (37, 78, 35)),
    (FIRST, "robust_years"): (4515.3529618977045, 78373.06647742292, (41, 4, 37)),
    (SECOND, "plain"): (3720.6254194509897, 99995.27597992083, (37, 56, 37)),
    (SECOND, "euro"): (1230.915362875092, 99993.29270991152, (34, 76, 33)),
    (SECOND, "euro_label_only"): (3394.1581687328603, 99997.70328144153, (43, 51, 33)),
    (SECOND, "every_feature"): (2025.3444893144406, 35566.04894114011, (23, 0, 18)),
}


def plant_path(release, name):
    return FIXTURES / release / f"plant_{name}.toml"


def plan_path(release, name):
    return FIXTURES / release / f"plan_{name}.zip"


def dotted_keys(path):
    found = {}
    for name, value in tomllib.loads(path.read_text("utf-8")).items():
        is_part = isinstance(value, dict)
        found |= {f"{name}.{key}": v for key, v in value.items()} if is_part else {name: value}
    return found


def members(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("plan.json")), archive.read("hours.csv").decode()


def test_every_released_file_is_pinned():
    assert set(FIXTURES.glob("*/*.toml")) == {plant_path(*file) for file in PLANTS}
    unpaid = FIXTURES / SECOND / "unpaid_imports.zip"
    assert set(FIXTURES.glob("*/*.zip")) == {unpaid, *(plan_path(*file) for file in PLANS)}


@pytest.mark.parametrize("file", PLANTS, ids="/".join)
def test_a_plant_file_opens_whole_by_its_path_or_as_an_upload(file):
    path, wanted = plant_path(*file), values_of(rk.Plant(**PLANTS[file]))
    assert values_of(rk.Plant.load(path)) == wanted
    assert values_of(rk.Plant.load(io.BytesIO(path.read_bytes()))) == wanted


@pytest.mark.parametrize("file", PLANTS, ids="/".join)
def test_a_plant_file_saves_as_it_was_with_its_implied_prices(file, tmp_path):
    again = rk.Plant.load(plant_path(*file)).save(tmp_path / "plant.toml")
    assert dotted_keys(again) == dotted_keys(plant_path(*file)) | IMPLIED.get(file, {})


@pytest.mark.parametrize("file", PLANS, ids="/".join)
def test_a_plan_opens_whole(file):
    plan, (lcoa, output_t, units) = rk.load_plan(plan_path(*file)), PLANS[file]
    assert (plan.lcoa, plan.output_t) == pytest.approx((lcoa, output_t), rel=1e-12)
    assert plan.units == dict(zip(("wind", "solar", "electrolyser"), units, strict=True))
    weather = plan.weather
    if file == (FIRST, "robust_years"):
        assert (plan.goal, weather.years, weather.hours) == ("robust", [1, 2], 168)
        assert plan.plant == rk.Plant(**PLANTS[FIRST, "limits"])
    else:
        hours = 336 if file == (FIRST, "euro_changed") else 168
        assert (weather.name, weather.years, weather.hours) == ("Amarillo, Texas", [2012], hours)
        assert plan.plant == rk.Plant(**PLANTS[file])


@pytest.mark.parametrize("file", PLANS, ids="/".join)
def test_a_plan_saves_as_it_was_with_its_implied_prices(file, tmp_path):
    entry, hours = members(plan_path(*file))
    again, same_hours = members(rk.load_plan(plan_path(*file)).save(tmp_path / "plan.zip"))
    assert same_hours == hours
    assert again == entry | {
        "made_by": again["made_by"],
        "lcoa": pytest.approx(entry["lcoa"]),
        "plant": entry["plant"] | IMPLIED.get(file, {}),
    }


@pytest.mark.parametrize("file", [(FIRST, "euro_changed"), (SECOND, "every_feature")], ids="/".join)
def test_a_plan_is_sized_again_to_the_same_cost(file):
    old = rk.load_plan(plan_path(*file))
    plan = rk.Study(rk.Plant.load(plant_path(*file)), old.weather).size()
    assert plan.lcoa == pytest.approx(old.lcoa, rel=1e-4)


def test_a_euro_file_of_the_first_release_trades_with_a_grid_at_euro_prices():
    plant = rk.Plant.load(plant_path(FIRST, "euro")).replace({"grid.max_mw": 100})
    assert doubts(plant) == []
    weather = rk.load_plan(plan_path(FIRST, "euro")).weather
    # The second release gives this for its own euro preset with the same grid.
    assert rk.Study(plant, weather).size().lcoa == within_gap(1102.153)


def test_a_plan_whose_negative_prices_counted_as_zero_opens_as_it_was_costed(tmp_path):
    plan = rk.load_plan(FIXTURES / SECOND / "unpaid_imports.zip")
    with zipfile.ZipFile(FIXTURES / SECOND / "unpaid_imports.zip") as archive:
        recorded = json.loads(archive.read("plan.json"))["lcoa"]
    assert min(plan.plant.grid.import_price_per_kwh) == -0.15 and "counts as zero" in str(
        plan.notes
    )
    assert [plan.lcoa, rk.load_plan(plan.save(tmp_path / "a.zip")).lcoa] == pytest.approx(
        [recorded] * 2
    )
    assert rk.Study(plan.plant, plan.weather).evaluate(plan).lcoa < recorded - 1


@pytest.mark.parametrize("file", [(FIRST, "robust_years"), (SECOND, "every_feature")], ids="/".join)
def test_a_plan_in_dollars_takes_nothing_from_the_later_us_preset(file, tmp_path):
    """These releases wrote the same keys whatever the currency's label."""
    entry, hours = members(plan_path(*file))
    entry["plant"]["currency"] = "USD"
    with zipfile.ZipFile(tmp_path / "usd.zip", "w") as archive:
        archive.writestr("plan.json", json.dumps(entry))
        archive.writestr("hours.csv", hours)
    plan = rk.load_plan(tmp_path / "usd.zip")
    assert plan.plant == rk.load_plan(plan_path(*file)).plant.replace({"currency": "USD"})
    assert plan.lcoa == pytest.approx(PLANS[file][0], rel=1e-12)
    assert members(plan.save(tmp_path / "again.zip"))[0]["plant"] == entry["plant"]


@pytest.mark.parametrize("file", [(FIRST, "limits"), (SECOND, "plain")], ids="/".join)
def test_a_plant_file_in_dollars_takes_nothing_from_it_either(file):
    wanted = rk.Plant(**PLANTS[file])
    text = plant_path(*file).read_text("utf-8").replace(f'"{wanted.currency}"', '"USD"')
    assert rk.Plant.load(io.StringIO(text)) == wanted.replace({"currency": "USD"})
