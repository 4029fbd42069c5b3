"""A notebook's own controls, and weather from coordinates."""

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.driving import dashboards
from tests.weather.open_meteo_mock import OpenMeteoMock, refusal

pytestmark = [pytest.mark.browser, pytest.mark.validate]
NOTEBOOK = """
import pandas as pd
import repta_kit as rk
from repta_kit.widgets import Page, show

page = Page("own", "What if?")
page.slider("ramp", 0.1, 0.5, 0.1, unit="%")
page.choice("season", ["wet", "dry"])
page.switch("capped")
page.slider("most_wind_mw", 100, 400, 50)

@page.card("To hand")
def to_hand(weather):
    frame = pd.DataFrame({"cost": [3509.78123], "share": [1 / 3]})
    chart = show(rk.charts.weather_map(weather, "wind"))
    return frame, frame["share"], frame.style.format({"share": "{:.0%}"}), chart

@page.answer
def answer(weather, ramp, season, capped):
    return f"{weather.name}: {ramp} {season} {capped}"

@page.card("Broken")
def broken():
    return 1 / 0

page
"""


@pytest.fixture
def serve(tmp_path):
    """Starts a server of that notebook, whose weather service is a mock."""
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(NOTEBOOK)])
    nbformat.write(book, tmp_path / "own.ipynb")
    with OpenMeteoMock() as mock:
        settings = {"REPTA_WEATHER_URL": mock.url, "REPTA_CACHE_DIR": str(tmp_path / "cache")}
        yield mock, lambda *flags: dashboards("--notebooks", tmp_path, *flags, **settings)


def test_own_controls_and_coordinates_travel_in_the_link(visit, serve):
    mock, start = serve
    with start() as (_, address):
        visitor = visit(address).open("own")
        visitor.nudge("ramp", 2)
        visitor.choose("season", "dry")
        visitor.row("capped").locator("input").check()
        visitor.sees(visitor.card("broken"), "division by zero")
        expect(visitor.page.locator(".rk-traceback")).to_have_count(0)
        visitor.sees(visitor.row("most_wind_mw"), "Most wind (MW)")
        cells = visitor.card("to_hand").locator("tbody td")
        expect(cells).to_have_text(["3,510", "0.3333", "0.3333", "3,510", "33%"])
        visitor.card("to_hand").locator("canvas").wait_for()

        mock.script.append(refusal(400, "No data here"))
        visitor.row("coordinates").locator("input").fill("23°39′S 70°24′W")
        visitor.press("Fetch")
        visitor.sees(".rk-fetch", "No data here")
        visitor.page.get_by_role("button", name="Fetch").dblclick(delay=20)
        visitor.sees(".rk-hero", "23.65°S 70.4°W: 0.3 dry True")
        visitor.page.wait_for_url("**site=-23.65,-70.4@*")
        asked = len(mock.requests)
        visitor.open("own", visitor.page.url.partition("?")[2])
        visitor.sees(".rk-hero", "23.65°S 70.4°W: 0.3 dry True")
        assert len(mock.requests) == asked
        assert visitor.fits()
        visitor.close()


def test_no_fetch_takes_the_box_away(visit, serve):
    mock, start = serve
    with start("--no-fetch") as (_, address):
        visitor = visit(address).open("own", "site=42.3,118.9")
        visitor.sees(".rk-notices", "Fetching is switched off")
        expect(visitor.row("coordinates")).to_be_hidden()
        assert mock.requests == []
        visitor.close()
