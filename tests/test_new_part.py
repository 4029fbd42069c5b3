"""A part is one file and one line of the list: `toy_part`, added to a copy of the package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import repta_kit as rk
from tests.cases import study, week, within_gap

AS_A_BATTERY = {
    "battery.capex_per_kwh": 600,
    "battery.lifetime_years": 50,
    "battery.efficiency": 0.9,
    "battery.duration_hours": 8,
    "battery.wear_per_kwh": 0.01,
    "battery.self_discharge_per_hour": 0,
}
SCRIPT = """
import json, pandas as pd, repta_kit as rk
plant = rk.Plant().replace({"battery.max_mwh": 0})
study = rk.Study(plant, rk.Weather(pd.read_pickle("weather.pkl")), cache=False, progress=False)
plan = study.size()
plan.to_excel("plan.xlsx"), plan.to_html("plan.html")
loaded = rk.load_plan(plan.save("plan.zip"))
assert loaded.design == plan.design and loaded.dispatch.equals(plan.dispatch)
assert rk.Plant.load(plant.save("plant.toml")) == plant == loaded.plant
drawn = {n: getattr(rk.charts, n)(plan) for n in ("costs", "energy", "hours", "stores")}
print(json.dumps({
    "lcoa": [plan.lcoa, study.size(method="direct").lcoa, loaded.lcoa, study.evaluate(plan).lcoa],
    "status": plan.status,
    "size": plan.design.pumped_hydro_mwh,
    "made": plan.dispatch["turbine_mw"].mean() * 8760,
    "costs": (plan.costs.loc["pumped_hydro"] * plan.output_t).to_dict(),
    "charts": {name: json.dumps(rk.charts.spec(chart)) for name, chart in drawn.items()},
}))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grown")
    parts = shutil.copytree(Path(rk.__file__).parent, folder / "repta_kit") / "parts"
    shutil.copy(Path(__file__).with_name("toy_part.py"), parts / "pumped_hydro.py")
    listing = (parts / "__init__.py").read_text(encoding="utf-8")
    before, after = listing.split('",\n)\n', 1)
    (parts / "__init__.py").write_text(f'{before}",\n    "pumped_hydro",\n)\n{after}', "utf-8")
    week().frame.to_pickle(folder / "weather.pkl")
    return folder


@pytest.fixture(scope="module")
def found(folder):
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}, "text": True}
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_both_methods_size_it_as_a_battery_with_the_same_figures(found):
    assert found["status"] == "optimal"
    assert found["lcoa"] == within_gap([study(AS_A_BATTERY, week()).size().lcoa] * 4)
    assert min(found["size"], found["made"]) > 10


def test_it_is_costed(found):
    built = 600e3 * found["size"]
    capital = built * 0.08 / (1 - 1.08**-50)
    expected = {"capital": capital, "om": 0.01 * built, "wear": 10 * found["made"]}
    assert found["costs"] == pytest.approx(expected)


@pytest.mark.parametrize("chart", ["costs", "energy", "hours", "stores"])
def test_it_is_charted(found, chart):
    assert "pumped hydro" in found["charts"][chart].lower()


def test_it_is_exported(found, folder):
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert {"Pumped hydro", "turbine_mw", "pumped_hydro.efficiency"} <= cells
    assert pytest.approx(found["size"]) in list(cells)
    assert "Pumped hydro" in (folder / "plan.html").read_text(encoding="utf-8")


def test_a_release_without_it_says_that_its_plan_is_from_a_later_one(found, folder):
    with pytest.raises(rk.InputError, match=r"later release.*'pumped_hydro_mwh'"):
        rk.load_plan(folder / "plan.zip")
