"""Plans side by side, and the costs of power and hydrogen."""

import io
import json

import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.cli import printing
from repta_kit.plant.finance import capital_recovery_factor
from repta_kit.report import comparison, findings, hours_csv, html, workbook
from tests.cases import DECAY, FEATURES, GRID, OF_LIFE, study, weather_of, week

FORMULA, MARKUP = "=1+1", "<b>a.b</b> \x07'\""


@pytest.fixture(scope="module")
def plans():
    europe = rk.Study(rk.Plant.preset("europe-2025"), week())
    return {
        FORMULA: study(OF_LIFE["money"], week()).size(),
        "Europe": europe.size(),
        MARKUP: study(GRID | FEATURES["sales"] | FEATURES["tank"], week()).size(),
    }


def test_a_row_holds_its_plans_own_figures_in_the_order_given(plans):
    table = rk.compare(plans)
    assert list(table.index) == list(plans)
    assert list(table["currency"]) == ["RMB", "EUR", "RMB"]
    for name, plan in plans.items():
        row = table.loc[name]
        for key in "lcoa", "output_t", "investment", "co2_per_t", "status", "lcoe", "lcoh":
            assert row[key] == getattr(plan, key)
        assert (row["wind_mw"], row["grid_mw"]) == (plan.design.wind_mw, plan.design.grid_mw)
        assert row.filter(like="_cost_per_t").sum() == pytest.approx(plan.lcoa)
    assert list(table["water_cost_per_t"]) == pytest.approx([80, 0, 0])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda plan: [plan], "must be a dict"),
        (lambda plan: {}, "is empty"),
        (lambda plan: {"a": plan.design}, "'a' is a Design, not a Plan"),
        (lambda plan: {" ": plan}, "blank"),
        (lambda plan: {1: plan, "1": plan}, "Two plans are called '1'"),
    ],
)
def test_bad_plans_are_refused(plans, make, words):
    for call in rk.compare, comparison.workbook_bytes, findings.compare_table:
        with pytest.raises(rk.InputError, match=words):
            call(make(plans["Europe"]))


def test_a_bad_path_or_table_is_refused(plans, tmp_path):
    for path, words in (True, "must be a path"), (tmp_path, "Cannot write"):
        with pytest.raises(rk.InputError, match=words):
            rk.compare(plans, workbook=path)
    with pytest.raises(rk.InputError, match="table of compare,"):
        rk.charts.compare(plans)
    with pytest.raises(rk.InputError, match="table of compare_sites"):
        rk.charts.sites(rk.compare(plans))


def test_the_workbook_has_the_table_notes_and_inputs_and_no_formula(plans, tmp_path):
    table = rk.compare(plans, workbook=tmp_path / "plans.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plans.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    sheets = pd.read_excel(tmp_path / "plans.xlsx", sheet_name=None, index_col=0)
    assert list(sheets["Scenarios"]["lcoa"]) == pytest.approx(list(table["lcoa"]))
    assert set(plans[FORMULA].notes) <= set(sheets["Notes"].loc[FORMULA, "note"])
    inputs = sheets["Inputs"]
    assert list(inputs.loc["wind.capex_per_kw"])[:3] == [5000, 1439, 5000]
    assert inputs.loc["extras.water.per_t", FORMULA] == 80
    assert pd.isna(inputs.loc["grid.max_mw", "Europe"])


def test_the_text_names_each_amounts_currency(plans):
    table = findings.compare_table(plans)
    assert list(table) == list(plans) and table.map(type).eq(str).all(axis=None)
    assert "RMB" not in "".join(table["Europe"])
    assert table.loc["Cost: water"].tolist()[:2] == ["80 RMB/t", "–"]


def test_each_currency_has_its_own_axis_and_its_own_cheapest(plans):
    import vl_convert

    table = rk.compare(plans)
    chart = rk.charts.compare(table)
    assert len(chart.vconcat) == 2 and chart.resolve.scale.x == "independent"
    drawn = vl_convert.vegalite_to_svg(rk.charts.spec(chart))
    assert "(RMB/t)" in drawn and "(EUR/t)" in drawn and "<b>" not in drawn
    bars = [rows for rows in rk.charts.spec(chart)["datasets"].values() if "Part" in rows[0]]
    against = {row["Against the cheapest"] for rows in bars for row in rows if "EUR" in row["Cost"]}
    assert against == {"0"}
    alike = rk.charts.compare(table.drop("Europe").assign(currency=["CNY", "RMB"]))
    assert type(alike).__name__ == "LayerChart"


def test_the_costs_of_power_and_hydrogen_by_hand():
    design = rk.Design(wind_mw=300, electrolyser_mw=150, hydrogen_tank_nm3=1e5)
    plan = study(weather=weather_of(wind=0.5)).evaluate(design)
    long, short = (capital_recovery_factor(0.08, years) for years in (20, 15))
    wind = 300e3 * 5000 * (long + 0.01)
    assert plan.lcoe == pytest.approx(wind / (150 * 8760))
    cost = wind + 150e3 * 3500 * (short + 0.03) + 1e5 * 250 * (long + 0.01)
    assert plan.lcoh == pytest.approx(cost / (plan.output_t / 0.000506 * 0.08988))


def test_hydrogen_that_is_sold_or_burnt_is_made_all_the_same():
    burning = {"fuel_cell.min_mw": 5, "fuel_cell.min_load": 0.5}
    changes = GRID | FEATURES["sales"] | FEATURES["tank"] | OF_LIFE["money"] | burning
    plan = study(changes, week()).size()
    made_kg = plan.dispatch["electrolyser_mw"].mean() * 8760e3 / 5 * 0.08988
    others = plan.costs.loc[["synthesis", "ammonia_tank", "hydrogen_sales"]].to_numpy().sum()
    assert plan.lcoh == pytest.approx((plan.lcoa - others) * plan.output_t / made_kg, rel=1e-5)


def test_power_is_counted_after_ageing_and_igdt_scaling():
    plan = study(dict.fromkeys(DECAY, 0.01), week()).robust(0.05)
    weights = [1.08**-year for year in range(plan.plant.project.years)]
    left = sum(w * 0.99 ** (year % 20) for year, w in enumerate(weights)) / sum(weights)
    means, sizes = week().frame.mean(), plan.design
    given = 8760 * (means["wind"] * sizes.wind_mw + means["solar"] * sizes.solar_mw)
    cost = plan.costs.loc[["wind", "solar"]].to_numpy().sum() * plan.output_t
    assert plan.lcoe == pytest.approx(cost / (given * left * (1 - plan.alpha)), rel=1e-5)


def test_a_plant_with_no_wind_or_solar_has_no_cost_of_power():
    plan = study({"wind.max_mw": 0, "solar.max_mw": 0, "grid.max_mw": 300}, week()).size()
    assert plan.lcoe is None and plan.lcoh > 5 * 0.45 / 0.08988
    assert json.loads(json.dumps(printing.figures(plan), allow_nan=False))["lcoe"] is None
    assert findings.compare_table({"a": plan}).loc["Cost of power (LCOE)", "a"] == "–"
    assert hours_csv.csv_bytes(plan) and workbook.workbook_bytes(plan)
    assert comparison.workbook_bytes({"a": plan})


def test_every_summary_and_export_has_both(plans):
    plan = plans["Europe"]
    for text in plan._repr_html_(), html.report_bytes(plan).decode(), printing.text(plan):
        assert all(words in text for words in ("(LCOE)", "EUR/MWh", "(LCOH)", "EUR/kg"))
    summary = pd.read_excel(io.BytesIO(workbook.workbook_bytes(plan)), index_col=0)["Value"]
    record = pd.read_csv(io.BytesIO(hours_csv.csv_bytes(plan)), index_col="record")["record_value"]
    for key, label in ("lcoe", "Cost of power (LCOE)"), ("lcoh", "Cost of hydrogen (LCOH)"):
        found = [summary[label], float(record[key]), printing.figures(plan)[key]]
        assert found == pytest.approx([getattr(plan, key)] * 3)
