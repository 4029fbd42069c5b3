"""Parts that are switched on show in every export and chart, and those that are off in none."""

import io
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import vl_convert

import repta_kit as rk
from repta_kit.cli import printing
from repta_kit.plant.features import FEATURES
from repta_kit.report import charts, wording
from repta_kit.report.hours_csv import csv_bytes
from repta_kit.report.html import report_bytes
from tests.cases import week
from tests.report.test_charts import HOSTILE, rows
from tests.report.test_exports import Page, sheets

pytestmark = pytest.mark.slow

TARIFF = [0.25] * 7 + [0.45] * 3 + [0.25] * 5 + [0.45] * 2 + [0.7] * 5 + [0.45] * 2
CURVE = [[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]]
ALL = {
    "grid.max_mw": 100,
    "grid.import_price_per_kwh": TARIFF,
    "hydrogen_sales.max_kg_per_hour": 600,
    "electrolyser.part_load": CURVE,
    "ammonia_tank.delivery_hours": 48,
    "solar.existing_mw": 31.5,
    "battery.existing_mwh": 40,
}
DESIGN = rk.Design(250, 63, 150, 2e5, 1e-15, 40, 100, 900)


@pytest.fixture(scope="module")
def steady(make_plan):
    """It buys 10 MW, and sells 20 MW and 500 kg an hour, to make 10 t an hour."""

    def make(changes=None, weather=None):
        fields = {"plant": rk.Plant().replace(ALL | (changes or {})), "design": DESIGN}
        hours = make_plan(weather, **fields).dispatch
        flows = {"import_mw": 10.0, "export_mw": 20.0, "hydrogen_sold_kg": 500.0, "ammonia_t": 10.0}
        return make_plan(weather, dispatch=hours.assign(**flows), **fields)

    return make


def texts(plan):
    book, _ = sheets(plan)
    cells = [
        str(cell) for name in ("Summary", "Notes") for row in book[name].values for cell in row
    ]
    pages = report_bytes(plan).decode(), plan._repr_html_()
    return [" ".join(cells), printing.text(plan), *(Page(page).text for page in pages)]


def test_every_export_says_what_is_traded_and_gives_the_notes(steady):
    plan = steady()
    said = (
        "In a year it buys 87.6 GWh of power for 35.2 million RMB, and sells 175 GWh of power for "
        "35 million RMB and 4,380 t of hydrogen for 87.6 million RMB. Imports bring 0.6 t of CO₂ "
        "to each tonne of ammonia."
    )
    assert wording.plan_answer(plan).detail.startswith(said)
    for text in texts(plan):
        assert said in text
        assert plan.notes[0] in text
        assert "no grid" not in text and "Off-grid" not in text
    assert plan.notes[0] in csv_bytes(plan).decode()
    figures = json.loads(json.dumps(printing.figures(plan), allow_nan=False))
    assert figures["notes"] == list(plan.notes)
    assert figures["co2_per_t"] == pytest.approx(0.6)
    assert figures["existing"] == {"solar": 31.5, "battery": 40}
    sold = {"kind": "sales", "quantity": 4380, "unit": "t", "cost": -87.6e6}
    assert figures["trade"]["hydrogen_sold_kg"] == sold


def test_parts_that_are_off_show_nowhere(make_plan):
    plan = make_plan()
    drawn = [charts.costs(plan), charts.energy(plan), charts.hours(plan), charts.stores(plan)]
    data = [json.dumps(chart.to_dict()["datasets"]) for chart in drawn]
    for text in (*texts(plan), *data, csv_bytes(plan).decode(), json.dumps(printing.figures(plan))):
        assert not re.search("Grid|import|Ammonia tank|ammonia_tank|sold|CO₂|co2|existing", text)
    assert charts.trade(plan) is None


def test_what_exists_is_told_from_what_is_new(steady):
    plan = steady()
    assert wording.plan_sentence(plan).startswith("Add 250 MW of wind, 31.5 MW of solar and 150")
    sizes = wording.sizes_table(plan)
    assert list(sizes.loc["Solar"]) == ["63 MW (31.5 existing)", "10 new blocks of 3.15 MW"]
    assert list(sizes["Size"][["Battery", "Fuel cell"]]) == ["40 MWh (all existing)", "none"]
    assert sheets(plan)[1]["Sizes"]["Solar"] == (63, "MW", 10, 3.15, 31.5e3 * 4000, 31.5, 31.5)
    there = {"wind.existing_mw": 250, "solar.existing_mw": 63, "electrolyser.existing_mw": 150}
    assert "of electrolysers in place already" in wording.plan_sentence(steady(there))


def test_a_series_of_prices_is_exported_hour_by_hour(steady):
    weather = rk.Weather(rk.site("amarillo").frame.iloc[5:173])
    hourly = np.linspace(-1, 30, 168)
    plan = steady({"hydrogen_sales.price_per_kg": hourly}, weather)
    book, cells = sheets(plan)
    table = pd.read_csv(io.BytesIO(csv_bytes(plan)))
    for hours in table, pd.read_excel(book, "Hours", engine="openpyxl"):
        assert list(hours["grid.import_price_per_kwh"][:24]) == TARIFF[5:] + TARIFF[:5]
        np.testing.assert_allclose(hours["hydrogen_sales.price_per_kg"], hourly, rtol=1e-12)
        assert "grid.export_price_per_kwh" not in hours
    assert "RMB/kg" in cells["Notes"]["Hours: hydrogen_sales.price_per_kg"][0]
    recorded = table.set_index("record")["record_value"]
    assert json.loads(recorded["electrolyser.part_load"]) == CURVE
    for page in texts(plan)[2:]:
        assert "0.25 to 0.7 RMB/kWh, by hour of the day" in page
        assert "-1 to 30 RMB/kg, over 168 hours" in page
        assert "kWh/Nm³: 5.6 at 5%, 4.6 at 30%, 5 at 100%" in page


def test_a_cost_below_zero_keeps_its_shares_and_differences_the_right_way_up(steady):
    plan, pinned = (steady({"hydrogen_sales.price_per_kg": price}) for price in (200, 300))
    assert pinned.lcoa == pytest.approx(plan.lcoa - 5000) and plan.lcoa < 0
    assert "a tonne after other sales" in wording.plan_sentence(plan)
    assert wording.plan_answer(plan, pinned).figures[0].detail.startswith("+5,000 (+")
    *parts, total = list(sheets(plan)[1]["Costs"].values())[1:]
    assert total[4:7] == pytest.approx((-10_400, plan.lcoa, 1))
    assert min(row[6] for row in parts) == 0
    guess = wording.estimate_answer(plan.plant, DESIGN, -1000, -1100)
    assert guess.detail.endswith("between −1,100 and −1,000, a gap of 10%.")
    assert "No bound" in wording.estimate_answer(plan.plant, DESIGN, -1000, -np.inf).detail


def test_the_cost_chart_has_income_below_zero_and_meets_a_plan_with_other_parts(steady, make_plan):
    plan, plain = steady(), make_plan()
    for shown, pinned in (plan, plain), (plain, plan):
        drawn = rows(charts.costs(shown, pinned), "value").set_index("Part")
        assert list(drawn[["value", "pinned"]].sum()) == pytest.approx([shown.lcoa, pinned.lcoa])
    assert list(drawn["pinned"][["Power sold", "Hydrogen sold"]]) == pytest.approx([-400, -1000])


def test_the_charts_of_a_solved_plant_balance_and_draw():
    plan = rk.Study(rk.Plant(currency=HOSTILE).replace(ALL), week()).size()
    energy = rows(charts.energy(plan), "value").set_index("Flow")["value"]
    assert energy["From grid"] > 0 and energy["To grid"] > 0
    assert 2 * energy.filter(like="From").sum() == pytest.approx(energy.sum())
    hours = rows(charts.hours(plan, (0, 7)), "import_mw")
    np.testing.assert_allclose(hours["export_mw"], plan.dispatch["export_mw"], atol=0.005)
    full = rows(charts.stores(plan, (0, 7)), "Ammonia tank")["Ammonia tank"]
    level = plan.dispatch["ammonia_tank_t"] / plan.design.ammonia_tank_t
    np.testing.assert_allclose(full, 100 * level, atol=0.005)
    earned = rows(charts.trade(plan, (0, 7)), "hydrogen_sold_kg").filter(like="earned")
    cost = plan.costs[["purchases", "sales"]].to_numpy().sum() * plan.output_t
    assert earned.mean().sum() * 8760 == pytest.approx(-cost, rel=1e-5)
    for chart in charts.trade(plan), charts.trade(plan, (1, 2)), charts.costs(plan):
        picture = vl_convert.vegalite_to_svg(charts.spec(chart) | {"width": 500})
        assert plan.plant.hydrogen_sales.colour in picture
        assert "<img" not in picture


def test_a_plant_with_no_wind_sun_or_store_has_a_report(make_plan):
    design = rk.Design(electrolyser_mw=120, grid_mw=130)
    plan = make_plan(plant=rk.Plant().replace({"grid.max_mw": 200}), design=design)
    assert "Build 120 MW of electrolysers to make" in Page(report_bytes(plan).decode()).text
    for chart in charts.stores(plan), charts.stores(plan, (0, 7)):
        picture = vl_convert.vegalite_to_svg(charts.spec(chart) | {"width": 500})
        assert ">This plant needs no store.<" in picture


def test_a_name_keeps_its_capitals():
    assert wording.parameter_name("grid.co2_kg_per_kwh") == "Grid CO₂ of imported power"


NEW_PART = """
from repta_kit.parts import parameters as p
from repta_kit.parts.part import Column, Part, Total


class Boiler(Part):
    label, colour = "Boiler", "#123456"
    columns = (Column("boiler_mw", "Power turned to heat", power=-1),)
    totals = (Total("boiler_mw", "price_per_kwh", "sales", "heat"),)
    price_per_kwh: p.Prices = p.running_price(0.05, "kWh", "Price", form="prices")

    def formulate(self, m):
        power = m.flow("boiler", 0, 5 / m.units["mw"])
        m.take("power", power)
        m.report("boiler_mw", power)

    def check(self, c):
        c.take("power", c.hours["boiler_mw"])
"""
EXPORT = """
import repta_kit as rk
plan = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]), cache=False).size()
plan.to_html("report.html"), plan.to_excel("plan.xlsx")
"""


def test_a_new_parts_file_alone_gets_it_charted_and_exported(tmp_path):
    package = Path(rk.__file__).parent
    parts = shutil.copytree(package, tmp_path / "repta_kit") / "parts"
    shutil.copytree(package.parent / "data", tmp_path / "data")
    (parts / "boiler.py").write_text(NEW_PART, "utf-8")
    listed = (parts / "__init__.py").read_text("utf-8")
    listed = listed.replace('"ammonia_tank",', '"ammonia_tank", "boiler",')
    (parts / "__init__.py").write_text(listed, "utf-8")
    subprocess.run([sys.executable, "-c", EXPORT], cwd=tmp_path, check=True)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"sells [\d.]+ GWh of heat", report)
    specs = json.loads(re.search('id="specs">(.*?)</script>', report)[1])
    for chart, word in ("costs", "Heat sold"), ("energy", "To boiler"), ("hours", "boiler_mw"):
        assert word in json.dumps(specs[chart])
    assert "#123456" in json.dumps(specs["trade"])
    book = pd.read_excel(tmp_path / "plan.xlsx", None, index_col=0)
    assert book["Costs"].loc["Boiler", "Sales (RMB/t)"] < 0
    assert book["Hours"]["boiler_mw"].max() == pytest.approx(5)


def test_no_difference_within_the_gap_is_stated(steady):
    def sold_at(price, gap):
        plan = steady({"hydrogen_sales.price_per_kg": price})
        return replace(plan, gap=gap, lower_bound=plan.lcoa - gap * abs(plan.lcoa))

    sales = FEATURES[1]
    plan, near = sold_at(20, 1e-3), sold_at(20.02, 1e-5)
    assert plan.lcoa - near.lcoa == pytest.approx(1)
    details = [figure.detail for figure in wording.plan_answer(plan, near).figures]
    assert details == ["as pinned, within the solves' gap", *["as pinned"] * 3]
    assert "no more than the solves' gap" in wording.worth(sales, near, plan)
    plan = sold_at(20, 1e-5)
    assert wording.plan_answer(plan, near).figures[0].detail.startswith("+1 (")
    assert "saves 1 RMB a tonne" in wording.worth(sales, near, plan)
    assert "adds 1 RMB a tonne" in wording.worth(sales, plan, near)
    rich = sold_at(200, 1e-5)
    assert "saves 9,000 RMB a tonne. " in wording.worth(sales, rich, plan)
    assert wording.plan_answer(rich, plan).figures[0].detail == "−9,000 from pinned"
    assert "costs less than nothing" in wording.trade(rich)
