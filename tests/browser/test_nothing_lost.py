"""Typed input is never lost, and an old result never passes for a current one."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

import repta_kit as rk
from repta_kit.plant import toml_text
from tests.browser.driving import shown
from tests.browser.slow_link import SlowLink

pytestmark = pytest.mark.browser
TANK, BATTERY = "hydrogen_tank.capex_per_nm3", "battery.capex_per_kwh"


@pytest.fixture
def link(address):
    link = SlowLink(address)
    yield link
    link.close()


@pytest.mark.validate
def test_what_is_typed_on_a_slow_line_is_kept_and_travels_between_pages(visit, link):
    visitor = visit(link.address).open("investment", "tax_rate=0.25&debt_share=0.6")
    visitor.page.get_by_label("Scenario 1: Probability").click()
    visitor.type("15%\t\t\t35%\t\t\t35%\n")
    table = "price:probability;2400:0.15;3200:0.35;4200:0.35;5200:"
    visitor.row("price").locator(".widget-readout").click()
    visitor.type("12345\n")
    visitor.settle({"scenarios": table, "price": 12345})
    expect(visitor.page.get_by_label("Scenario 2: Probability")).to_have_value("35%")
    assert "tax at 25%" in visitor.download("Report").decode()
    npv = visitor.sentence
    book = openpyxl.load_workbook(io.BytesIO(visitor.download("Workbook")))
    assert book["Answer"]["A2"].value == npv and book["Chart data"].max_row > 25

    visitor.go("Size a plant").unfold("Wind")
    visitor.row("wind.capex_per_kw").locator("input").select_text()
    visitor.type("5432")
    visitor.go("Investment").settle({"wind.capex_per_kw": 5432})
    assert (
        visitor.query.items()
        >= {"tax_rate": "0.25", "debt_share": "0.6", "scenarios": table}.items()
    )

    visitor.page.get_by_label("Scenario 1: Probability").select_text()
    visitor.type("90%\n")
    visitor.sees(visitor.row("scenarios"), "add up to 160%")
    visitor.choose("preset", "Europe 2025 (EUR)")
    visitor.sees(".rk-undo", "Price scenarios")
    expect(visitor.row("scenarios").locator(".rk-problem")).to_have_count(0)
    expect(visitor.page.get_by_label("Scenario 1: Ammonia price")).not_to_have_value("2400")


@pytest.mark.validate
def test_a_refused_line_travels_and_another_page_s_table_is_not_dropped_unsaid(visit, link):
    query = "extras.Water.per_t=80&investment:scenarios=price;2000;5000"
    visitor = visit(link.address).open(query=query)
    line = visitor.page.get_by_role("group", name="Cost line 2")
    line.get_by_label("Name").click()
    visitor.type("Land\t1,5")
    visitor.go("MILP versus MILFP").sees(".rk-lines", "has a comma")
    expect(line.get_by_label("Once (RMB)")).to_have_value("1,5")
    visitor.choose("preset", "USA 2030 (USD)")
    visitor.sees(".rk-undo", "Own cost lines and Price scenarios of Investment")
    visitor.press("Undo")
    visitor.page.wait_for_url("**preset=reference*investment:scenarios=*")


@pytest.mark.validate
def test_the_switch_s_curve_follows_kwh_in_either_order(visit):
    kwh, curve = "electrolyser.kwh_per_nm3", "electrolyser.part_load"
    visitor = visit().open()
    visitor.row("part_load").locator("input").check()
    visitor.choose("preset", "Europe 2025 (EUR)")
    first, cost = visitor.settle({"preset": "europe-2025"}).query, visitor.figure()
    visitor.open(query="preset=europe-2025").row("part_load").locator("input").check()
    assert visitor.settle(first).figure() == cost
    visitor.unfold("Electrolyser")
    visitor.enter(kwh, "4.5")
    assert visitor.settle({kwh: 4.5}).figure() < 0.95 * cost
    box = visitor.row(curve).first.locator("input")
    box.fill("0: 5; 1: 5.5")
    box.press("Enter")
    visitor.sees(visitor.row(kwh), "Your part-load curve overrides it.")
    visitor.sees(visitor.row(curve).first, "overrides")


@pytest.mark.parametrize("silently", [False, True])
def test_a_cut_line_dims_the_results_and_mends_itself(visit, study, silently, link):
    visitor = visit(link.address).open().settle()
    link.cut(silently)
    visitor.nudge(TANK, 2)
    expect(visitor.page.locator(".rk-hero .rk-panel")).to_have_css("opacity", "0.33", timeout=1500)
    expect(visitor.page.get_by_text("Up to date")).to_be_hidden()
    visitor.page.wait_for_timeout(2500)
    link.mend()
    assert visitor.settle({TANK: 300}).figure() == shown(study({TANK: 300}).size().lcoa)
    visitor.nudge(TANK, 1)
    visitor.settle({TANK: 325})
    visitor.faults.clear()  # The browser logs each request that the cut line loses.


@pytest.mark.validate
def test_a_file_s_values_outlast_a_reload_and_a_preset_changes_only_costs(visit):
    own = {"synthesis.capacity_t": 20_000, "grid.max_mw": 10, "synthesis.period_hours": 48}
    plant = rk.Plant().replace(own | {BATTERY: 1000})
    visitor = visit().open()
    visitor.upload("Upload plant", {"mine.toml": toml_text(plant).encode()})
    visitor.settle(own)
    visitor.nudge(BATTERY, 1)
    visitor.page.wait_for_url(f"**{BATTERY}=1100*")
    visitor.page.reload()
    visitor.press("Reset")
    visitor.settle({BATTERY: 1000})
    visitor.choose("preset", "Europe 2025 (EUR)")
    visitor.settle(own | {BATTERY: None, "preset": "europe-2025"}).sees(
        ".rk-undo", "Battery investment"
    )
    visitor.press("Undo")
    visitor.settle(own | {BATTERY: 1000, "plant_file": "mine.toml"})


@pytest.mark.validate
def test_plans_are_pinned_named_and_downloaded_together(visit, study):
    visitor = visit().open().settle()
    visitor.press("Pin this plan")
    visitor.choose("preset", "Europe 2025 (EUR)")
    visitor.settle({"preset": "europe-2025"}).press("Pin this plan")
    visitor.page.get_by_label("Name of plan 1").select_text()
    visitor.type("=<b>A\n")
    visitor.sees(visitor.card("pins").locator("thead").first, "=<b>A")
    visitor.page.wait_for_url("**pin2=*pin.name*%253D*")
    visitor.page.reload()
    visitor.settle().sees(visitor.card("pins").locator("thead").first, "=<b>APlan 2")
    book = openpyxl.load_workbook(io.BytesIO(visitor.download("All pinned plans")))
    cells = [cell for row in book.worksheets[0].values for cell in row]
    assert "=<b>A" in cells and shown(study(preset="europe-2025").size().lcoa) in cells
    visitor.press("Remove plan 2")
    visitor.choose("preset", "Reference plant (RMB)")
    visitor.settle({"preset": "reference"}).nudge(TANK, 5)
    visitor.settle({TANK: 375, "pin2": None})
    assert visitor.fits()
    assert (
        visitor.card("sizes").locator(".rk-table").evaluate("(t) => t.scrollWidth <= t.clientWidth")
    )


def test_a_market_s_file_is_asked_about_and_its_months_are_charted(visit):
    rows = "".join(f"{h},{node},{300 + 9 * h}\n" for node in "AB" for h in range(24))
    visitor = visit().open(query="grid.max_mw=100&grid.max_export_share=0.2&grid.max_co2_per_t=0.3")
    tariff = visitor.page.locator(".rk-tariff-grid-import_price_per_kwh")
    visitor.enter("grid.max_import_share", "10%")
    tariff.get_by_text("By the hour", exact=True).click()
    file = {
        "name": "nodes.csv",
        "mimeType": "text/csv",
        "buffer": f"hour,Node,LMP\n{rows}".encode(),
    }
    tariff.locator(".rk-picker input").set_input_files(file)
    for key, answer in ("where.Node", "B"), ("unit.any", "MWh"):
        visitor.choose(key, answer)
        tariff.get_by_role("button", name="Read the file").click()
    visitor.sees(tariff, "0.3 to 0.507 RMB/kWh")
    visitor.choose("grid.co2_period", "month")
    visitor.settle({"grid.co2_period": "month"}).sees(
        visitor.card("carbon"), "Limit, in each month"
    )
    assert "TraitError" not in visitor.page.inner_text("body")
    visitor.enter("grid.max_import_share", "120%")
    visitor.sees(visitor.row("grid.max_import_share"), "“Grid most imports in a year”")
