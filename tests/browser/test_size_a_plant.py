"""The home page, as a visitor uses it."""

import io

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

import repta_kit as rk
from tests.browser.driving import dashboards, number, shown

pytestmark = pytest.mark.browser
BATTERY, TANK = "battery.capex_per_kwh", "hydrogen_tank.capex_per_nm3"
PERIOD = "synthesis.period_hours"

# Notes every state that the answer passes through, which is too quick to poll for.
RECORD = """() => {
  window.seen = [];
  const panel = document.querySelector('.rk-hero .rk-panel');
  const status = document.querySelector('.rk-status');
  new MutationObserver(() => seen.push({
    state: panel.dataset.state, text: panel.innerText, status: status.innerText,
    others: document.querySelector('.rk-card-sizes .rk-panel').dataset.state,
  })).observe(document.querySelector('.rk'), {subtree: true, childList: true, attributes: true});
}"""


@pytest.mark.validate
def test_each_kind_of_control_gives_the_apis_cost(visit, study):
    visitor = visit().open().settle()
    visitor.sees(".rk-notices", "first 336 hours")
    assert visitor.figure() == shown(study().size().lcoa)
    assert f"{visitor.figure():,.0f} RMB a tonne" in visitor.sentence
    assert (visitor.marks("costs", "rect"), visitor.marks("energy", "rect")) == (7, 8)
    assert visitor.marks("operation", "area") >= 10
    assert visitor.marks("stores", "area") >= 1
    visitor.card("costs").locator("svg .mark-rect.role-mark > path").first.hover()
    visitor.sees("#vg-tooltip-element", "Capital")

    costs, changes = [visitor.figure()], {}

    def check(wanted, plan):
        costs.append(visitor.settle(wanted).figure())
        assert costs[-1] == shown(plan.lcoa)
        assert costs[-1] != costs[-2]

    visitor.nudge(TANK, 6)
    changes[TANK] = 400
    check(changes, study(changes).size())
    visitor.nudge(PERIOD, 2)
    changes[PERIOD] = 168
    check(changes, study(changes).size())
    visitor.choose("site", "Crockett County, Texas")
    check({"site": "crockett"}, study(changes, "crockett").size())
    visitor.unfold("Wind")
    visitor.sees(visitor.row("wind.capex_per_kw"), "RMB/kW, 0 or moreinferred")
    visitor.enter("wind.capex_per_kw", "4000")
    changes["wind.capex_per_kw"] = 4000
    check(changes, study(changes, "crockett").size())
    visitor.choose("preset", "Europe 2025 (EUR)")
    european = study({PERIOD: 168}, "crockett", "europe-2025")
    check({"preset": "europe-2025"}, european.size())
    assert visitor.reading(TANK) == "51 EUR/Nm³"
    visitor.nudge("beta", 1)
    check({"beta": 0.02}, european.robust(0.02))
    assert "poorer" in visitor.sentence
    visitor.nudge("beta", -2)
    check({"beta": -0.02}, european.opportunistic(0.02))
    assert visitor.fits()


@pytest.mark.validate
def test_a_fast_drag_ends_on_the_last_position_and_visitors_stay_apart(visit, study):
    other = visit().open(query="site=geraldton").settle()
    before = other.figure(), other.query
    visitor = visit().open().settle()
    visitor.drag(TANK, 0, 1, 0.1, 0.9, 5 / 6)
    assert visitor.reading(TANK) == "425 RMB/Nm³"
    last = study({TANK: 425}).size().lcoa
    assert visitor.settle({TANK: 425}).figure() == shown(last)
    visitor.page.wait_for_timeout(1500)
    assert visitor.figure() == shown(last)
    assert (other.figure(), other.query) == before
    assert other.reading(TANK) == "250 RMB/Nm³"
    assert other.figure() == shown(study(site="geraldton").size().lcoa)


@pytest.mark.validate
def test_a_copied_link_restores_the_view_with_its_pin_and_brush(visit, study):
    visitor = visit(permissions=["clipboard-read", "clipboard-write"])
    visitor.open(query="site=sweetwater&wind.max_mw=500").settle()
    visitor.press("Pin this plan")
    visitor.nudge(TANK, 10)
    visitor.settle({TANK: 500})
    visitor.sees(".rk-pinned", "250 RMB/Nm³")
    pinned, now = (study({TANK: price}, "sweetwater").size().lcoa for price in (250, 500))
    change = visitor.page.locator(".rk-hero .rk-detail").first.inner_text()
    assert number(change) == pytest.approx(now - pinned, abs=1.5)

    year, hours = (visitor.card("operation").locator("svg").nth(i) for i in (0, 1))
    week = hours.inner_html()
    year.hover()
    area = year.bounding_box()
    for share, act in ((0.75, visitor.page.mouse.down), (0.9, visitor.page.mouse.up)):
        visitor.page.mouse.move(area["x"] + share * area["width"], area["y"] + 60, steps=5)
        act()
    visitor.page.wait_for_url("**days=*")
    visitor.settle()
    first, last = map(int, visitor.query["days"].split("-"))
    assert 8 <= first < last <= 13
    assert hours.inner_html() != week
    visitor.sees(hours, f"{first + 1} Jan")

    visitor.press("Copy link")
    link = visitor.page.evaluate("navigator.clipboard.readText()")
    assert link == visitor.page.url
    friend = visit()
    friend.page.goto(link)
    friend.settle()
    assert friend.query == visitor.query
    assert friend.reading(TANK) == "500 RMB/Nm³"
    assert friend.figure() == shown(now)
    friend.sees(".rk-hero", "from pinned")
    friend.sees(friend.card("operation").locator("svg").nth(1), f"{first + 1} Jan")
    friend.press("Unpin")
    expect(friend.page.locator(".rk-hero")).not_to_contain_text("from pinned")


def test_downloads_open_and_a_plant_file_goes_both_ways(visit, study, tmp_path):
    visitor = visit().open(query=f"{BATTERY}=900").settle()
    plan = study({BATTERY: 900}).size()
    book = openpyxl.load_workbook(io.BytesIO(visitor.download("Workbook")))
    cells = [cell for sheet in book for row in sheet.values for cell in row]
    assert pytest.approx(plan.lcoa, rel=1e-4) in [c for c in cells if isinstance(c, float)]
    hours = pd.read_csv(io.BytesIO(visitor.download("Hourly CSV")), comment="#")
    assert len(hours) == 336
    assert hours["ammonia_t"].mean() * 8760 == pytest.approx(visitor.figure(2), rel=0.005)
    (tmp_path / "report.html").write_bytes(visitor.download("Report"))
    report = visitor.context.new_page()
    report.goto((tmp_path / "report.html").as_uri())
    report.locator("svg .mark-rect.role-mark > path").first.wait_for()
    assert visitor.sentence in report.inner_text("body")
    report.close()

    assert rk.Plant.load(io.BytesIO(visitor.download("Save plant"))) == plan.plant
    visitor.upload("Upload plant", {"bad.toml": b"[batery]\nom_share = 0.1\n"})
    visitor.sees(".rk-side .rk-problem", "battery.om_share")
    assert visitor.query[BATTERY] == "900"
    text = b'currency = "JPY"\n[battery]\ncapex_per_kwh = 40000\n[wind]\ncapex_per_kw = 6000\n'
    visitor.upload("Upload plant", {"mine.toml": text})
    visitor.settle({"currency": "JPY"})
    assert visitor.figure() == shown(
        study({BATTERY: 40_000, "wind.capex_per_kw": 6000}).size().lcoa
    )
    visitor.nudge(BATTERY, 1)
    assert visitor.reading(BATTERY) == "44,000 JPY/kWh"
    expect(visitor.page.locator(".rk-problem")).to_have_count(0)


@pytest.mark.validate
def test_a_full_year_paints_first_estimates_and_can_be_cancelled(visit, tmp_path):
    with dashboards(REPTA_CACHE_DIR=str(tmp_path)) as (_, address):
        visitor = visit(address).open()
        assert visitor.page.locator(".rk-hero .rk-panel[data-state=current]").count() == 0
        visitor.page.evaluate(RECORD)
        visitor.press("Cancel")
        visitor.until("stopped")
        visitor.press("Resume")
        visitor.until("solving")
        visitor.settle()
        visitor.sees(".rk-hero", "on all 8,760 hours")
        assert any("Best so far" in step["status"] for step in visitor.page.evaluate("seen"))

        visitor.page.evaluate("seen.length = 0")
        visitor.nudge(TANK, 4)
        proven = visitor.settle({TANK: 350}).figure()
        guesses = [step for step in visitor.page.evaluate("seen") if step["state"] == "estimate"]
        assert "will lie between" in guesses[-1]["text"]
        assert guesses[-1]["others"] == "stale"
        assert number(guesses[-1]["text"]) == pytest.approx(proven, rel=0.01)
        visitor.close()
    plant = rk.Plant().replace({TANK: 350})
    assert proven == shown(rk.Study(plant, rk.site("amarillo"), progress=False).size().lcoa)


@pytest.mark.validate
def test_a_switch_adds_a_grid_whose_tariff_can_be_typed_or_uploaded(visit, study):
    visitor = visit().open()
    visitor.row("grid").locator("input").click()
    price = visitor.page.locator(".rk-tariff").first
    price.get_by_text("By the hour", exact=True).click()
    price.get_by_label("Import price by the hour").fill("0-7: 0.25; 8-24: 0.5")
    price.get_by_label("Import price by the hour").press("Enter")
    visitor.sees(price, "“Grid import price” has no price from 7:00 to 8:00")
    prices = [0.25 + hour % 7 / 16 for hour in range(336)]
    file = {"name": "year.csv", "mimeType": "text/csv", "buffer": str(prices)[1:-1].encode()}
    price.locator("input[type=file]").set_input_files(file)
    visitor.page.wait_for_url("**=tariff-*")
    visitor.page.reload()
    grid = {"max_mw": 100, "max_import_share": 0.1, "max_export_share": 0.2}
    plan = study({"grid": grid | {"import_price_per_kwh": prices}}).size()
    assert visitor.settle({"grid.max_mw": 100}).figure() == shown(plan.lcoa)
    visitor.sees(price, "over 336 hours")
    visitor.sees(".rk-hero", "The grid connection saves")
    visitor.sees(visitor.card("costs"), "Power sold")
    visitor.sees(visitor.card("operation"), "earned above")
    assert visitor.fits()
