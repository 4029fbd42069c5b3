"""A part is one file and one line of the list: the toy parts, added to a copy of the package."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import repta_kit as rk
from repta_kit.parts import PARTS
from tests.cases import study, week, within_gap
from tests.toy_runs import BY_HAND

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parent
TOYS = {"generator": "toy_part.py", "pumped_hydro": "toy_store.py"}
AS_A_BATTERY = {
    "battery.capex_per_kwh": 600,
    "battery.lifetime_years": 50,
    "battery.efficiency": 0.9,
    "battery.duration_hours": 8,
    "battery.wear_per_kwh": 0.01,
    "battery.self_discharge_per_hour": 0,
}


def run_with_parts(names, folder, *runs):
    """The results of some functions of `toy_runs`, in a package whose list of parts is `names`."""
    parts = shutil.copytree(Path(rk.__file__).parent, folder / "repta_kit") / "parts"
    for name, file in TOYS.items():
        shutil.copy(TESTS / file, parts / f"{name}.py")
    before, rest = (parts / "__init__.py").read_text("utf-8").split("_NAMES = (\n")
    after = rest.split(")\n", 1)[1]
    (parts / "__init__.py").write_text(f"{before}_NAMES = {tuple(names)}\n{after}", "utf-8")
    shutil.copytree(TESTS.parent / "data", folder / "data")
    path = os.pathsep.join(map(str, (folder, TESTS.parent)))
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": path}, "text": True}
    command = [sys.executable, "-m", "tests.toy_runs", *runs]
    done = subprocess.run(command, capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("last")


@pytest.fixture(scope="module")
def found(folder):
    return run_with_parts([*PARTS, *TOYS], folder, "fuel", "checks", "shown", "page")


@pytest.fixture(scope="module")
def fuel_by_order(found, tmp_path_factory):
    backwards = run_with_parts([*PARTS, *TOYS][::-1], tmp_path_factory.mktemp("first"), "fuel")
    return {"last": found["fuel"], "first": backwards["fuel"]}


def yearly(investment, om_share, years):
    return investment * (om_share + 0.08 / (1 - 1.08**-years))


def by_hand(mwh_per_t, with_tank):
    """The best plant for 12 calm hours and 12 windy ones a day, with the default costs.

    Every cost but the loop's is proportional to the load, so the loop makes its whole capacity.
    """
    made = 100_000 / 8760
    feed_nm3 = made / 0.000506
    loop_mw = generator_mw = 0.48 * feed_nm3 / 1000
    electrolyser_mw = 2 * 5.0 * feed_nm3 / 1000
    output_t = 100_000 - 4380 * generator_mw / mwh_per_t
    # The ammonia tank holds a day's lot, or what the windy hours make if the nights draw on it.
    tank_t = max(output_t / 365, 12 * made) if with_tank else 0
    cost = (
        yearly(5000e3 * (electrolyser_mw + loop_mw), 0.01, 20)
        + yearly(3500e3 * electrolyser_mw, 0.03, 15)
        + yearly(250 * 12 * feed_nm3 / (0.5 - 0.1), 0.01, 20)
        + yearly(3300 * 100_000, 0.02, 15)
        + yearly(5000 * tank_t, 0.02, 20)
        + yearly(2000e3 * generator_mw, 0.03, 25)
        + 20 * 4380 * generator_mw
    )
    sizes = {"output_t": output_t, "generator_mw": generator_mw, "ammonia_tank_t": tank_t}
    return cost / output_t, sizes


@pytest.mark.parametrize("place", ["last", "first"])
@pytest.mark.parametrize("case", BY_HAND)
def test_the_generator_pays_for_its_fuel_by_both_methods(fuel_by_order, place, case):
    changes = BY_HAND[case]
    tank = "ammonia_tank.delivery_hours" in changes
    lcoa, sizes = by_hand(changes.get("generator.mwh_per_t", 2), tank)
    fast, direct = fuel_by_order[place][case]
    for plan in fast, direct:
        assert (plan["status"], plan["lcoa"]) == ("optimal", within_gap(lcoa))
        assert {name: plan[name] for name in sizes} == pytest.approx(sizes, rel=0.01)


@pytest.mark.parametrize("place", ["last", "first"])
def test_without_a_tank_no_hour_burns_more_than_it_makes(fuel_by_order, place):
    errors = fuel_by_order[place]["overdrawn"]
    assert [error.partition(":")[0] for error in errors] == ["InfeasibleError"] * 2


def test_a_project_with_every_feature_costs_the_same_in_either_order(fuel_by_order):
    plans = fuel_by_order["last"]["project"] + fuel_by_order["first"]["project"]
    assert [plan["lcoa"] for plan in plans] == within_gap([plans[0]["lcoa"]] * 6)
    assert min(plan["generator_mw"] for plan in plans) > 1


def test_the_check_catches_free_fuel(found):
    assert "failed the independent check" in found["checks"]["free fuel"]
    assert "the ammonia balance" in found["checks"]["free fuel"]


def test_the_check_lets_an_hour_burn_more_than_it_makes_only_from_a_tank(found):
    assert found["checks"]["reloaded"] < -1
    (fault,) = found["checks"]["no tank"]
    assert fault.startswith("the floor of zero on ammonia_t, in hour")


def test_its_switch_and_controls_are_on_the_page(found):
    page = found["page"]
    assert page["switches"][:7] == [
        *("grid", "hydrogen_sales", "ammonia_tank", "generator", "part_load", "wear", "existing")
    ]
    assert (page["before"], page["after"]) == ([False, False], [True, True])
    assert page["sliders"] == ["generator.capex_per_kw"]
    assert page["boxes"] == {"generator.max_mw": "50"}
    assert "would otherwise sell" in page["hint"]


@pytest.mark.parametrize("name", TOYS)
def test_both_methods_a_saved_plan_and_an_evaluation_agree(found, name):
    plan = found["shown"][name]
    assert plan["status"] == "optimal"
    assert plan["other lcoas"] == within_gap([plan["lcoa"]] * 3)


@pytest.mark.parametrize("name", TOYS)
def test_an_operator_without_foresight_runs_it(found, name):
    assert min(found["shown"][name]["operated"]) > 1


def test_pumped_hydro_is_sized_as_a_battery_with_the_same_figures(found):
    plan = found["shown"]["pumped_hydro"]
    expected = study(AS_A_BATTERY, week()).size().lcoa
    assert [plan["lcoa"], *plan["other lcoas"]] == within_gap([expected] * 4)
    assert min(plan["pumped_hydro_mwh"], plan["yearly"]["turbine_mw"]) > 10


@pytest.mark.parametrize(
    ("name", "size", "column", "capex", "om_share", "years", "wear"),
    [
        ("generator", "generator_mw", "generator_mw", 2000e3, 0.03, 25, 20),
        ("pumped_hydro", "pumped_hydro_mwh", "turbine_mw", 600e3, 0.01, 50, 10),
    ],
)
def test_it_is_costed(found, name, size, column, capex, om_share, years, wear):
    plan = found["shown"][name]
    built, made = capex * plan[size], plan["yearly"][column]
    expected = {"capital": yearly(built, 0, years), "om": om_share * built, "wear": wear * made}
    assert min(expected.values()) > 0
    assert plan["costs"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "chart"),
    [*((n, c) for n in TOYS for c in ("costs", "energy", "hours")), ("pumped_hydro", "stores")],
)
def test_it_is_charted(found, name, chart):
    assert name.replace("_", " ") in found["shown"][name]["charts"][chart].lower()


@pytest.mark.parametrize(
    ("name", "label", "size", "column", "key"),
    [
        ("generator", "Generator", "generator_mw", "generator_mw", "mwh_per_t"),
        ("pumped_hydro", "Pumped hydro", "pumped_hydro_mwh", "turbine_mw", "efficiency"),
    ],
)
def test_it_is_exported(found, folder, name, label, size, column, key):
    book = openpyxl.load_workbook(folder / f"{name}.xlsx")
    cells = {cell for sheet in book for row in sheet.values for cell in row}
    assert {label, column, f"{name}.{key}"} <= cells
    assert pytest.approx(found["shown"][name][size]) in list(cells)
    assert label in (folder / f"{name}.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", TOYS)
def test_a_release_without_it_says_that_its_plan_is_from_a_later_one(found, folder, name):
    with pytest.raises(rk.InputError, match=rf"later release.*'{name}_mwh?'"):
        rk.load_plan(folder / f"{name}.zip")
