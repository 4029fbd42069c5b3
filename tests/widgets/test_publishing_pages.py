"""What a page keeps, says and shows when an analyst makes it their own."""

import io

import cvxpy as cp
import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.plant import toml_text
from repta_kit.plant.features import FEATURES
from repta_kit.report import page_export
from repta_kit.widgets import Page, show
from repta_kit.widgets.controls.rows import Row
from repta_kit.widgets.display.panel import items_of
from repta_kit.widgets.state.scenario import Scenario, from_query
from tests.cases import week
from tests.weather.open_meteo_mock import OpenMeteoMock
from tests.widgets.test_runner import eventually

TANK, KWH = "hydrogen_tank.capex_per_nm3", "electrolyser.kwh_per_nm3"
OURS = rk.Plant.preset("europe-2025").replace({TANK: 100, "grid.max_mw": 10})


@pytest.fixture
def make(monkeypatch):
    monkeypatch.setenv("REPTA_HOURS", "168")
    pages = []

    def page(name="own", query=None, **options):
        if query is not None:
            monkeypatch.setenv("SERVER_SOFTWARE", "voila/0.5")
            monkeypatch.setenv("QUERY_STRING", query)
        pages.append(Page(name, "Why?", [TANK], **options))
        return pages[-1]

    yield page
    for each in pages:
        each.close()


def test_a_project_is_what_a_page_opens_on_and_resets_to(make):
    inputs = make(plant=OURS, weather=week("geraldton"))._inputs
    opening = inputs.scenario
    assert opening.plant == OURS and opening.weather.frame.equals(week("geraldton").frame)
    assert from_query(opening.query)[0] == opening
    inputs.change("site", lambda old: old.with_site("minnesota").with_preset("reference"))
    inputs.reset()
    assert inputs.scenario == opening
    stock = make(
        "b", "site=crockett&preset=reference&wind.max_mw=9", plant=OURS, weather="geraldton"
    )
    assert stock._inputs.scenario.query == "site=crockett&preset=reference&wind.max_mw=9"
    partial = make("c", "wind.max_mw=9", plant=OURS, weather="geraldton")._inputs.scenario
    assert (partial.site, partial.plant) == ("geraldton", OURS.replace({"wind.max_mw": 9}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plant": 5}, "plant must be"),
        ({"plant": "no.toml"}, "no.toml"),
        ({"weather": "atlantis"}, "amarillo"),
    ],
)
def test_a_bad_project_is_named(options, message):
    with pytest.raises(rk.InputError, match=message):
        Page("own", "Why?", **options)


def test_each_page_s_own_settings_come_back_and_money_among_them_goes_with_its_currency(make):
    def investment(query):
        page = make("investment", query)
        page.slider("tax_rate", 0, 0.5, 0.05)
        page.prices("scenarios", [1])
        return page._inputs

    other = make("other", investment("tax_rate=0.25&scenarios=price;10;20").onward_query)._inputs
    assert other.link_problems == []
    settings = investment(other.onward_query).scenario.settings
    assert settings == {"tax_rate": 0.25, "scenarios": "price;10;20"}
    other.change("preset", lambda old: old.with_preset("europe-2025"))
    assert investment(other.onward_query).scenario.settings == {"tax_rate": 0.25}

    usual = make("real_life", "", usual=True)._inputs
    usual.switch(next(f for f in FEATURES if f.name == "ageing"), False)
    assert (
        make("real_life", usual.onward_query, usual=True)._inputs.scenario.plant
        == usual.scenario.plant
    )


def test_a_refused_entry_travels_with_the_last_good_value(make):
    def opened(query):
        page = make("investment", query)
        page.prices("scenarios", [1])
        return page._inputs

    first, typed = opened(f"{TANK}=300&scenarios=price;10"), {TANK: "3,5", "scenarios": "price;x"}
    for entry in typed.items():
        first.enter(*entry)
    again = opened(first.onward_query)
    assert (again.refused, again.scenario) == (typed, first.scenario)


def test_refused_cost_lines_stay_in_their_boxes_on_the_next_page(make):
    first = make(query="extras.Water.per_t=5")._inputs
    first.enter("extras", '[{"name": "Water", "per_t": "5"}, {"name": "Land", "yearly": "1,5"}]')
    for query, typed in (first.onward_query, "1,5"), ("extras.Water.per_t=5&extras=%5B", ""):
        page = make("next", query)
        lines = page._control_panel.switches["extras"].lines.lines
        assert [line["yearly"].control.value for line in lines[:2]] == ["", typed]
        assert page._inputs.scenario.plant == first.scenario.plant


def test_only_a_new_currency_drops_prices_and_it_says_which(make):
    query = "price=4000&swept_from=0.02&investment:scenarios=price;10&investment:by=price+cap"
    page = make(query=query)
    inputs, before = page._inputs, page._inputs.scenario
    page._control_panel.take_plant([("same.toml", toml_text(rk.Plant()).encode())])
    assert (inputs.scenario.settings, inputs.scenario.carried) == (before.settings, before.carried)
    for change in (
        lambda: page._control_panel._choose_preset("usa-2030"),
        lambda: inputs.enter("currency", "GBP"),
    ):
        change()
        assert inputs.scenario.settings == {"swept_from": 0.02}
        assert inputs.scenario.carried == {"investment:by": "price cap"}
        assert "Ammonia price and Price scenarios of Investment." in page._undo._words.value
        inputs.undo()
        assert inputs.scenario.carried == before.carried


def test_reset_returns_to_the_project_as_it_is_now(make):
    link = make(plant=OURS.replace({TANK: 70}))._inputs.scenario.query
    inputs = make("later", link, plant=OURS)._inputs
    assert inputs.scenario.value(TANK) == 70
    inputs.reset()
    assert inputs.scenario.plant == OURS


@pytest.mark.parametrize("key", [TANK, "price", "grid.import_price_per_kwh", "swept_to", "land_mw"])
def test_only_a_share_takes_a_percentage(make, key):
    page = make(query="swept=wind.capex_per_kw")
    page.slider("land_mw", 0.0, 9.0, 1.0, unit="MW")
    scenario, problems = page._inputs.scenario.with_entries({key: "110%", "discount_rate": "9%"})
    assert "not a percentage" in problems[key]
    assert scenario == page._inputs.scenario.with_values({"discount_rate": 0.09})


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("battery.capex_per_kwh", "1,950 RMB/kWh", 1950),
        ("battery.capex_per_kwh", "1950.5rmb/kwh", 1950.5),
        ("battery.capex_per_kwh", "1950", 1950),
        ("battery.capex_per_kwh", "1,950", None),
        ("battery.capex_per_kwh", "1,95 RMB/kWh", None),
        ("battery.capex_per_kwh", "195 EUR/kWh", None),
        ("synthesis.period_hours", "weekly", 168),
        ("synthesis.period_hours", "Every 36 hours", 36),
        ("beta", "3", 0.03),
        ("beta", "-3%", -0.03),
        ("beta", "Opportunistic 3%", -0.03),
        ("beta", "Robust 3%", 0.03),
        ("limit", "up to 33%", 0.33),
        ("change", "30", 0.3),
    ],
)
def test_a_slider_s_value_is_typed_as_it_is_shown(key, typed, value):
    page = Page("typed", "Why?", [key])
    before = page._inputs.scenario.value(key)
    page._control_panel.type_in(f"rk-key-{key.replace('.', '-')}", typed)
    page.close()
    assert page._inputs.scenario.value(key) == (before if value is None else value)
    assert (key in page._inputs.problems) == (value is None)


def test_the_home_page_s_downloads_hold_its_cards_and_no_chart_twice(make):
    page = make("size_a_plant")
    page.step("plan", "Sizing")(lambda study: study.size(1e-2))
    page.card("Ours")(lambda plan: (rk.charts.costs(plan), "An analyst added this."))
    page.result("plan")
    report = page_export.report_bytes(page._snapshot()()).decode()
    assert "An analyst added this." in report and 'id="page-1-0"' in report
    assert 'id="energy"' in report and 'id="costs"' not in report


def test_notes_name_a_parameter_as_its_box_does():
    (item,) = items_of(["It rests on grid.max_mw = 5, as my_grid.max_mw does not."])
    assert "“Grid most capacity to build” = 5, as my_grid.max_mw" in item["html"]


def test_the_switch_s_curve_follows_kwh_and_a_typed_one_does_not():
    curve = next(feature for feature in FEATURES if feature.name == "part_load")
    first = Scenario().switched_on(curve).with_preset("europe-2025")
    assert first.plant == Scenario().with_preset("europe-2025").switched_on(curve).plant
    assert first.with_values({KWH: 4.5}).plant.electrolyser.part_load[-1] == (1, 4.5)
    typed = first.with_values({"electrolyser.part_load": [(0, 5), (1, 5.5)]})
    assert typed.with_values({KWH: 4.5}).plant.electrolyser.part_load[-1] == (1, 5.5)


def test_results_are_keyed_on_what_the_rules_say(make):
    page, limit = make(), [200]
    page.constraints(lambda m: [cp.maximum(m.design.wind_mw, 0) <= limit[0]])
    page.step("plan", "Sizing")(lambda study: study.size(1e-2))
    first = page.result("plan")
    page._inputs.set(TANK, 300)
    page._inputs.set(TANK, 250)
    assert page.result("plan") is first
    limit[0] = 100
    page._seen = True
    page._after_cell()
    assert page.result("plan").design.wind_mw <= 100 < first.design.wind_mw


def test_a_page_that_is_made_again_keeps_its_controls_and_says_that_it_is_empty(make):
    make()._inputs.set(TANK, 300)
    again = make()
    assert again._inputs.scenario.plant.hydrogen_tank.capex_per_nm3 == 300
    assert (
        "Run the cells" in again._notices.value and "Up to date" not in again._toolbar._status.value
    )


def test_a_double_click_fetches(make, monkeypatch):
    with OpenMeteoMock() as mock:
        monkeypatch.setenv("REPTA_WEATHER_URL", mock.url)
        page = make()
        fetch = page._control_panel.fetch
        fetch._row.control.value = "42.3, 118.9"
        with page._lock:
            fetch._button.click(), fetch._button.click()
        eventually(lambda: page._inputs.scenario.site.startswith("42.3,118.9"))


def test_a_position_that_a_slider_does_not_have_is_ignored():
    heard = []
    row = Row("a", "slider", heard.append)
    row.offer([("one", 1), ("two", 2)], 1)
    for index in None, 7, -1, 1:
        row.control.set_state({"index": index})
    assert heard == [2]


def test_a_card_takes_what_an_analyst_has_to_hand(make):
    frame = pd.DataFrame(
        {"cost": [3509.78123, float("nan")], "share": [1 / 3, 0.5], "year": [2022, 2023]}
    )
    text = items_of(frame)[0]["html"]
    assert (
        all(f"<td>{cell}</td>" in text for cell in ("3,510", "0.3333", "2022"))
        and "nan" not in text
    )
    assert "<td>0.5</td>" in items_of(frame["share"])[0]["html"]
    styled = items_of(frame.style.format({"share": "<{:.0%}"}))[0]["html"]
    assert "<td>&lt;33%</td>" in styled and "<td>3,510</td>" in styled
    chart = rk.charts.weather_map(week(), "wind")
    assert items_of(show(chart)) == items_of(chart)
    page = make()
    page.slider("most_wind_mw", 1, 3, 1)
    assert page._inputs.scenario.controls["most_wind_mw"].label == "Most wind (MW)"


def test_a_page_with_no_plan_downloads_its_answer_as_text(make):
    page = make()
    page.choice("season", ["=wet", "dry"])
    page.answer(lambda season: f"{season} <i>")
    page.card("Map")(
        lambda weather: (rk.charts.weather_map(weather, "wind"), pd.Series({"a": 0.5}))
    )
    shown = page._snapshot()()
    book = openpyxl.load_workbook(io.BytesIO(page_export.workbook_bytes(shown)))
    assert (book["Answer"]["A2"].value, book["Answer"]["A2"].data_type) == ("=wet <i>", "s")
    assert book.sheetnames == ["Answer", "Chart data", "Inputs"]
    report = page_export.report_bytes(shown).decode()
    assert "<h1>=wet &lt;i&gt;</h1>" in report and 'id="page-1-0"' in report and ">0.5<" in report


def test_an_upload_s_error_names_no_python(make):
    upload = make()._control_panel.upload
    upload.take([("load.csv", b"Load (MW)\n" + b"5\n6\n" * 4380)])
    eventually(lambda: "is not weather" in upload._message.value)
    assert (
        "columns=" not in upload._message.value and "upload the file again" in upload._message.value
    )
