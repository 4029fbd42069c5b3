"""The home notebook's switches, tariffs and comparisons, without a browser."""

import io
import json
import re
import threading
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.plant import KEYS, toml_text
from repta_kit.plant.features import FEATURES, features_of
from repta_kit.report import findings
from repta_kit.widgets.controls.toolbar import pin_label
from repta_kit.widgets.state import entries, weather_catalog
from repta_kit.widgets.state.declared import control_for, stops_of
from repta_kit.widgets.state.scenario import Scenario, from_query
from tests.widgets.test_page import text, widget
from tests.widgets.test_runner import eventually

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "size_a_plant.ipynb"
IMPORT, EXPORT = "grid.import_price_per_kwh", "grid.export_price_per_kwh"
HYDROGEN, CURVE = "hydrogen_sales.price_per_kg", "electrolyser.part_load"
GRID = "grid.max_mw=100&grid.max_import_share=0.1&grid.max_export_share=0.2"
DAY = (0.25,) * 7 + (0.5,) * 15 + (0.25,) * 2
WEEK = tuple(np.random.default_rng(0).uniform(0.3, 0.6, 168).round(4).tolist())


@pytest.fixture
def home(monkeypatch):
    """Opens the home page as Voilà does, from a link. Nothing is solved until it is asked for."""
    pages = []

    def open_link(query=""):
        monkeypatch.setenv("REPTA_HOURS", "168")
        monkeypatch.setenv("SERVER_SOFTWARE", "voila/0.5")
        monkeypatch.setenv("QUERY_STRING", query)
        names = {}
        for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
            if cell["cell_type"] == "code" and not cell["metadata"].get("tags"):
                exec("".join(cell["source"]), names)
        pages.append(names["page"])
        monkeypatch.setattr(pages[-1]._control_panel, "neighbours", list)
        return pages[-1]

    yield open_link
    for page in pages:
        page.close()


def flip(page, name, on):
    page._control_panel.switches[name].row.control.value = on


def tariff(page):
    return page._control_panel.switches["grid"].tariffs[IMPORT]


def plant_of(page):
    return page._inputs.scenario.plant


def hidden(box):
    return "rk-hidden" in box._dom_classes


def answer(page):
    page.result("plan")
    eventually(lambda: text(page)[0] == "current")
    return unescape(text(page)[1])


def file_of(prices, heading="price"):
    return [("tariff.csv", "\n".join([heading, *map(str, prices)]).encode())]


@pytest.mark.parametrize(
    "plant",
    [
        rk.Plant(),
        rk.Plant.preset("europe-2025"),
        rk.Plant(electrolyser={"min_load": 0, "max_load": 1.2}, solar={"max_mw": 0}),
        rk.Plant(electrolyser={"min_load": 0.01, "kwh_per_nm3": 4.2}, solar={"max_mw": 9}),
    ],
)
def test_each_feature_switches_on_alone_and_off_without_trace(plant):
    plain = Scenario().with_plant(plant, "plant.toml")
    for feature in FEATURES:
        on = plain.switched_on(feature)
        assert features_of(on.plant) == [feature]
        assert on.without == {feature.name: plain}


def test_a_feature_starts_at_the_plants_own_scale_and_currency():
    plant = rk.Plant(currency="eur", synthesis={"capacity_t": 20_000})
    grid = Scenario().with_plant(plant, "old.toml").switched_on(FEATURES[0]).plant.grid
    assert (grid.max_mw, grid.import_price_per_kwh, grid.capex_per_kw) == (20, 0.11, 150)


def test_a_switch_unfolds_its_controls_and_comes_back_as_it_was_left(home):
    page = home()
    plain, switch = page._frame.query, page._control_panel.switches["grid"]
    assert hidden(switch._inside) and not switch._inside.children
    flip(page, "grid", True)
    assert not hidden(switch._inside)
    switch.boxes["grid.max_import_share"].control.value = "5%"
    switch.boxes["grid.max_mw"].control.value = "lots"
    flip(page, "grid", False)
    assert hidden(switch._inside)
    assert (page._frame.query, page._inputs.problems) == (plain, {})
    flip(page, "grid", True)
    assert (plant_of(page).grid.max_import_share, plant_of(page).grid.max_mw) == (0.05, 100)
    page._inputs.reset()
    assert not switch.row.control.value
    flip(page, "grid", True)
    assert plant_of(page).grid.max_import_share == 0.1


def test_emptying_a_features_last_box_leaves_the_box_in_reach(home):
    switch = home("solar.existing_mw=50")._control_panel.switches["existing"]
    switch.boxes["solar.existing_mw"].control.value = "0"
    assert not switch.row.control.value and not hidden(switch._inside)
    switch.boxes["wind.existing_mw"].control.value = "25"
    assert switch.row.control.value


def test_every_feature_travels_in_links_pins_files_and_presets(home):
    page = home()
    for feature in FEATURES:
        flip(page, feature.name, True)
    tariff(page).take(file_of(WEEK))
    page._inputs.enter(HYDROGEN, " ".join(str(10 + hour / 3) for hour in range(24)))
    page._inputs.enter(EXPORT, "22-7: -0.01; 7-22: 0.2")
    page._inputs.enter("grid.max_mw", "no limit")
    plant = plant_of(page)
    assert (plant.grid.import_price_per_kwh, plant.grid.max_mw) == (WEEK, None)
    assert "kept on this server" in tariff(page)._summary.value
    page._pins.add()
    flip(page, "wear", False)
    assert pin_label(page._inputs.scenario).endswith("Electrolyser wear on.")
    entries._held.clear()
    scenario, _, problems = from_query(page._frame.shared_query)
    assert (scenario, scenario.pin.plant, problems) == (page._inputs.scenario, plant, {})
    assert page._frame.query.count("tariff-") == 2 and str(WEEK[1]) not in page._frame.query
    assert features_of(scenario.pin.with_preset("europe-2025").plant) == [
        f for f in FEATURES if f.name != "extras"
    ]

    other = home()
    other._control_panel.take_plant([("plant.toml", toml_text(plant).encode())])
    assert plant_of(other) == from_query(other._frame.query)[0].plant == plant
    assert all(switch.row.control.value for switch in other._control_panel.switches.values())
    fields = other._control_panel.fields
    for part in range(len(fields._parts.children)):
        fields._parts.selected_index = part
    shown = {key: row.control.value for key, row in fields.rows.items()}
    assert set(shown) == set(KEYS)
    assert shown.pop(IMPORT) == "168 hourly prices"
    assert other._inputs.scenario.with_entries(shown) == (other._inputs.scenario, {})


@pytest.mark.parametrize(
    ("key", "typed", "words"),
    [
        (IMPORT, "0.3 0.4 0.5", "has 3 prices"),
        (IMPORT, "0.3 cheap 0.5", "cannot be read. Type one price"),
        (IMPORT, "0,45", "has a comma"),
        (IMPORT, "0-7: 0.3; 9-24: 0.5", "no price from 7:00 to 8:00"),
        (IMPORT, "0-7: 100; 7-24: 500", "looks like a price per MWh"),
        (IMPORT, f"tariff-{'0' * 32}", "Upload the file again"),
        (CURVE, "0.05: 5; 0.3: 6; 1: 4", "not concave"),
        (CURVE, "30%: 4.6; 100%: 5", "must cover"),
        (CURVE, "steep", "cannot be read. Type points"),
        ("hydrogen_sales.min_kg_per_hour", "700", "is above"),
        ("grid.existing_mw", "101", "is above"),
    ],
)
def test_a_bad_entry_is_named_by_its_key_and_the_last_good_one_stays(key, typed, words):
    start = from_query(f"{GRID}&hydrogen_sales.max_kg_per_hour=600")[0]
    scenario, problems = start.with_entries({key: typed})
    assert scenario == start
    assert key in problems[key] and words in problems[key]


def test_a_tariff_is_typed_uploaded_refused_and_given_up(home):
    page = home(GRID)
    box = tariff(page)
    box.entry.control.value = "22-7: 0.25; 7-22: 0.5"
    assert hidden(box._slider)
    for prices, words in (WEEK + WEEK[:9], "has 177 prices"), (("x<b>", *WEEK[:23]), "23 prices"):
        box.take(file_of(prices))
        assert "Grid import price" in box._problem.value and words in box._problem.value
        assert "<b>" not in box._problem.value
        assert plant_of(page).grid.import_price_per_kwh == DAY
    box.take(file_of([f"0.1,{price}" for price in WEEK], "Sell,Buy"))
    assert not hidden(box.questions.widget)
    box.questions.asked[0][1].control.value = "Buy"
    box.questions.submit()
    assert (plant_of(page).grid.import_price_per_kwh, box._problem.value) == (WEEK, "")
    box.entry.control.value = "0.4"
    assert not hidden(box._slider) and hidden(box.questions.widget)
    assert widget(page, IMPORT).value == 0.4


def test_a_zoned_upload_travels_in_the_link_and_a_local_tariff_is_offered_its_zone(home):
    page = home(GRID)
    box, frame = tariff(page), rk.site("geraldton").frame[:336]
    in_utc = rk.Weather(frame.shift(-8, freq="h"), utc_offset_hours=0)
    page._inputs.change("site", lambda old: old.with_site(weather_catalog.keep(in_utc)[0]))
    box.entry.control.value = "22-7: 0.25; 7-22: 0.5"
    assert "about UTC+8" in box._summary.value and "_hours" not in box._summary.value
    box.offer.click()
    assert plant_of(page).prices_utc_offset_hours == 8 and hidden(box.offer)
    for zone in "+10:00", "+02:00":
        rows = "".join(f"2023-01-01 {hour:02}:00{zone},{hour + 0.5}\n" for hour in range(24))
        box.take([("day.csv", f"time,RMB/MWh\n{rows}".encode())])
        assert from_query(page._inputs.scenario.query)[0].plant == plant_of(page)
        assert f"moved from UTC+{int(zone[:3])}" in box._summary.value


def test_a_tariff_that_the_disk_refuses_still_serves_this_page(home, monkeypatch, tmp_path):
    (tmp_path / "uploads").touch()
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    page = home(GRID)
    tariff(page).take(file_of(WEEK[::-1]))
    assert plant_of(page).grid.import_price_per_kwh == WEEK[::-1]
    assert "links will not carry it" in tariff(page)._summary.value


def test_a_notebooks_slider_on_a_price_holds_a_tariff():
    plant = rk.Plant.load(io.StringIO(f"{IMPORT} = {list(DAY)}"))
    assert stops_of(control_for(IMPORT), plant, DAY)[-2:] == (0.9, DAY)


def test_a_sweep_of_a_tariff_asks_for_its_ends():
    plant = rk.Plant().replace({IMPORT: DAY})
    with pytest.raises(rk.InputError, match="Enter From and To"):
        findings.sweep_values(plant, IMPORT)
    assert findings.sweep_values(plant, IMPORT, 0.3, 0.5, 3) == [0.3, 0.4, 0.5]


def test_the_answer_comes_first_and_then_what_the_grid_saves(home, monkeypatch):
    go, size = threading.Event(), rk.Study.size

    def held(study):
        assert study.plant.grid.on or go.wait(60)
        return size(study)

    monkeypatch.setattr(rk.Study, "size", held)
    page = home(GRID)
    plan = page.result("plan")
    eventually(lambda: "not yet compared" in text(page)[1])
    assert f"{plan.lcoa:,.0f} RMB a tonne" in text(page)[1]
    assert not page._toolbar._pin.disabled
    go.set()
    said = answer(page)
    assert re.search(r"buys [\d.]+ GWh of power .* CO₂ to each tonne", said)
    flip(page, "grid", False)
    plain = page.result("plan")
    assert f"The grid connection saves {plain.lcoa - plan.lcoa:,.0f} RMB a tonne" in said
    assert "<li>" not in answer(page)


def test_a_plant_that_needs_its_grid_says_so(home):
    page = home("grid.max_mw=500&wind.max_mw=0&solar.max_mw=0")
    assert "This plant cannot work without the grid connection." in answer(page)
    assert "sells no power" in answer(page) and "after other sales" not in answer(page)
    eventually(lambda: not page._cards.busy)
    assert {view.panel.state for view in page._cards.views.values()} == {"current"}


def test_a_price_slider_answers_at_once_with_an_estimate(home):
    page = home(f"{GRID}&hydrogen_sales.max_kg_per_hour=600")
    page._start(seen=True)
    for key in IMPORT, EXPORT, HYDROGEN:
        page.result("plan")
        with page._lock:  # No solve can start, and no panel be drawn.
            widget(page, key).index += 1
            state, said = text(page)
        assert state == "estimate"
        low, high = re.search(r"between ([\d,]+) and ([\d,]+)", said).groups()
        low, high = (int(end.replace(",", "")) for end in (low, high))
        assert low - 1 <= page.result("plan").lcoa <= high + 1


def test_own_lines_are_edited_in_a_table_and_kept_in_the_link(home):
    page, name = home(), '<b>a.b & "c"=1'
    flip(page, "extras", True)
    editor = page._control_panel.switches["extras"].lines
    assert plant_of(page).extras.by_key() == {"extras.Water.per_t": 80}

    editor.lines[1]["name"].control.value = name
    assert "an amount" in editor._problem.value and "<b>" not in editor._problem.value
    editor.lines[1]["capital"].control.value = "-2,000"
    assert "has a comma" in editor._problem.value
    assert (list(plant_of(page).extras), editor.lines[1]["name"].control.value) == (["Water"], name)
    editor.lines[1]["capital"].control.value = "-2e8"
    assert plant_of(page).extras[name].capital == -2e8 and not editor._problem.value
    assert from_query(page._inputs.scenario.query)[0].plant == plant_of(page)

    editor._edited(without=0)
    kept = plant_of(page)
    assert list(kept.extras) == [name]
    flip(page, "extras", False)
    assert plant_of(page) == rk.Plant()
    flip(page, "extras", True)
    assert plant_of(page) == kept


def test_the_lifes_switches_are_folded_until_one_is_on_and_each_is_valued(home):
    (folded,) = home()._control_panel._folds.values()
    assert folded.selected_index is None
    page = home("project.indirect_share=0.25&extras.water.per_t=80")
    (folded,) = page._control_panel._folds.values()
    assert (folded.selected_index, folded.titles) == (0, ("Over the project's life (2 on)",))
    answer(page)
    eventually(lambda: "Counting your own lines adds 80 RMB a tonne" in answer(page))
    assert "The allowance for owner's costs adds" in answer(page)
