"""Uploads, wrong values and damaged links: each explains itself and loses nothing."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

import repta_kit as rk
from tests.browser.driving import shown

pytestmark = pytest.mark.browser
BATTERY = "battery.capex_per_kwh"
MARKUP = "=<img src=x onerror=alert(1)>$a$"
INKED_SHARE = """(canvases) => canvases.map((canvas) => {
  const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, at) => at % 4 === 3 && value).length / (data.length / 4);
})"""


def csv_of(frame):
    return frame.rename_axis("time").to_csv().encode()


@pytest.mark.validate
def test_uploads_are_read_asked_about_or_explained(visit, study):
    frame = rk.site("minnesota").frame.iloc[:336]
    visitor = visit().open(query=f"{BATTERY}=900").settle()
    before = visitor.figure()
    visitor.upload("Upload weather", {"minutes.csv": b"Dear all,\nthe meeting is off.\n"})
    visitor.sees(".rk-upload .rk-problem", "minutes.csv")
    assert (visitor.figure(), visitor.query[BATTERY]) == (before, "900")

    two = {"wind.csv": csv_of(frame[["wind"]]), "solar.csv": csv_of(frame[["solar"]])}
    visitor.upload("Upload weather", two)
    visitor.sees(".rk-understood", f"{frame['wind'].mean() * 8760:,.0f} full-load hours")
    first = visitor.settle().query["site"]
    assert visitor.figure() == shown(study({BATTERY: 900}, rk.Weather(frame)).size().lcoa)
    inked = visitor.page.locator(".rk-understood canvas").evaluate_all(INKED_SHARE)
    assert [share > 0.4 for share in inked] == [True, True]

    metered = frame.assign(wind=frame["wind"] * 90, other=frame["wind"] * 40)
    metered.columns = ["Wind north (MW)", "solar", f"Wind {MARKUP} (MW)"]
    visitor.upload("Upload weather", {f"{MARKUP}.csv": csv_of(metered)})
    visitor.row("columns.wind").locator("select").select_option(index=2)
    visitor.sees(visitor.row("columns.wind"), "<img")
    visitor.press("Read the file")
    visitor.enter("rated_mw.wind", "fifty")
    visitor.press("Read the file")
    visitor.sees(visitor.row("rated_mw.wind"), "not a number")
    visitor.enter("rated_mw.wind", "50")
    visitor.press("Read the file")
    visitor.sees(".rk-understood", MARKUP)
    assert visitor.settle().query["site"] != first
    scaled = rk.Weather(frame.assign(wind=frame["wind"] * 0.8))
    cost = study({BATTERY: 900}, scaled).size().lcoa
    assert visitor.figure() == shown(cost)
    assert visitor.page.locator(".rk img, .rk mjx-container").count() == 0
    book = openpyxl.load_workbook(io.BytesIO(visitor.download("Workbook")))
    named = [c for sheet in book for row in sheet.rows for c in row if MARKUP in str(c.value)]
    assert named
    assert {cell.data_type for cell in named} == {"s"}

    stranger = visit().open().settle()
    assert "Upload" not in stranger.row("site").inner_text()
    stranger.page.goto(visitor.page.url)
    assert stranger.settle().figure() == shown(cost)


def test_wrong_values_and_damaged_links_keep_everything_else(visit, study):
    damaged = f"site=atlantis&{BATTERY}=900&battery.efficiency=95&beta=lots&<b>=1"
    visitor = visit().open(query=damaged).settle()
    good = study({BATTERY: 900}).size().lcoa
    assert visitor.figure() == shown(good)
    visitor.sees(".rk-notices .rk-problem", "Unknown key '<b>'")
    visitor.sees(visitor.row("site"), "no site 'atlantis'")
    visitor.sees(visitor.row("beta"), "not a number")
    visitor.sees(visitor.row("battery.efficiency"), "write 95% as 0.95")
    expect(visitor.row("battery.efficiency").locator("input")).to_have_value("95")
    visitor.enter("battery.efficiency", "95%")
    expect(visitor.row("battery.efficiency").locator(".rk-problem")).to_have_count(0)

    visitor.unfold("Electrolyser")
    visitor.enter("electrolyser.max_mw", "5")
    visitor.until("failed")
    with pytest.raises(rk.InfeasibleError) as refusal:
        study({BATTERY: 900, "electrolyser.max_mw": 5}).size()
    visitor.sees(".rk-hero .rk-problem", str(refusal.value)[:40])
    visitor.sees(visitor.row("electrolyser.max_mw"), str(refusal.value)[:40])
    expect(visitor.card("costs").locator(".rk-panel")).to_have_attribute("data-state", "stale")
    expect(visitor.page.get_by_role("button", name="Workbook")).to_be_disabled()
    visitor.enter("electrolyser.min_mw", "20")
    visitor.sees(visitor.row("electrolyser.min_mw"), "is above")
    visitor.enter("electrolyser.max_mw", "")
    visitor.settle({"electrolyser.min_mw": 20, "electrolyser.max_mw": None, BATTERY: 900})
    assert visitor.figure() == shown(good)

    currency = "\\\"'" + MARKUP
    visitor.unfold("Money")
    visitor.enter("currency", currency)
    visitor.settle({"currency": currency})
    assert currency in visitor.sentence
    visitor.card("costs").locator("svg .mark-rect.role-mark > path").first.hover()
    visitor.sees("#vg-tooltip-element", currency)
    assert visitor.page.locator("img[src=x], .rk mjx-container").count() == 0
