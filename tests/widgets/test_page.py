"""A page without a browser: what it solves, when, and what its panels then hold."""

import math
import threading
import time

import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.results.progress import Progress
from repta_kit.studies.preview import Preview
from repta_kit.studies.study import QuickStudy
from repta_kit.widgets import Page
from repta_kit.widgets.running import cards
from repta_kit.widgets.state import weather_catalog
from tests.weather.open_meteo_mock import OpenMeteoMock, dead_url
from tests.widgets.test_runner import eventually

TANK = "hydrogen_tank.capex_per_nm3"


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setenv("REPTA_HOURS", "168")
    page = Page("trial", "Why?", [TANK, "beta"], explore=True)
    yield page
    page.close()


def text(page, name="answer"):
    panel = page._cards.views[name].panel
    return panel.state, "".join(item["html"] for item in panel.items)


def test_a_step_runs_only_once_asked_and_again_only_for_its_own_arguments(page):
    calls = []

    @page.step("tank", "Reading", ignoring=["discount_rate"])
    def read(plant):
        calls.append(plant.hydrogen_tank.capex_per_nm3)
        return calls[-1]

    assert not page._runner._thread.is_alive()
    assert page.result("tank") == 250
    for key, value in [("beta", 0.02), ("discount_rate", 0.1), (TANK, 300), (TANK, 250)]:
        page._inputs.set(key, value)
        page.result("tank")
    assert calls == [250, 300]


def test_old_results_are_dimmed_and_known_ones_return_at_once(page):
    go = threading.Event()

    @page.step("slow", "Waiting")
    def slow(beta):
        assert beta == 0 or go.wait(60)
        return f"<b>{beta}"

    @page.answer
    def answer(slow):
        return slow

    page.result("slow")
    eventually(lambda: text(page)[0] == "current")
    first = text(page)[1]
    assert "&lt;b&gt;0.0" in first
    page._inputs.set("beta", 0.04)
    assert text(page) == ("stale", first)
    go.set()
    eventually(lambda: text(page)[0] == "current")
    assert "0.04" in text(page)[1]
    page._inputs.set("beta", 0.0)
    assert text(page) == ("current", first)


def test_a_growing_card_rests_but_the_answer_and_a_finished_one_do_not(page, monkeypatch):
    monkeypatch.setattr(cards, "_REST_SECONDS", 3600)
    monkeypatch.setattr(cards, "_OPENING_SECONDS", 0)
    go = threading.Semaphore(0)

    @page.step("rows", "Growing")
    def grow(watch):
        for count in 1, 2:
            watch["progress"](Progress("", count, 3, table=pd.DataFrame({"a": range(count)})))
            assert go.acquire(timeout=60)
        return pd.DataFrame({"a": range(3)})

    @page.card("Count")
    def count(rows):
        return f"{len(rows)} rows"

    page.answer(lambda rows: f"{len(rows)} rows")
    page._start(seen=False)
    eventually(lambda: "1 rows" in text(page, "count")[1])
    go.release()
    eventually(lambda: "2 rows" in text(page)[1])
    go.release()
    assert "2 rows" not in text(page, "count")[1]
    eventually(lambda: text(page, "count")[0] == "current")
    assert "3 rows" in text(page, "count")[1]


def test_a_joined_table_is_drawn_only_once_every_part_has_an_estimate(page, monkeypatch):
    monkeypatch.setattr(cards, "_OPENING_SECONDS", 0)
    go, counts = threading.Event(), []
    page.step("plan", "Noting")(lambda: 1)

    @page.step("one", "Estimating")
    def one(beta, estimate):
        if beta == 0.04 and estimate:
            raise rk.InputError("This part has no estimate.")
        assert estimate or go.wait(60)
        time.sleep(0.05)  # Long enough for the part before to be drawn, if it were due.
        return pd.DataFrame({"a": [1]})

    page.across("all", "one", "beta", [0.0, 0.02, 0.04, 0.06])

    @page.card("Count")
    def count(all):
        counts.append(len(all))
        return len(all)

    page._start(seen=True)
    eventually(lambda: text(page, "count")[0] == "estimate")
    assert counts == [3]
    go.set()
    eventually(lambda: text(page, "count")[0] == "current")
    assert counts[-1] == 4


def test_results_that_arrive_as_a_page_opens_are_drawn_once(page, monkeypatch):
    monkeypatch.setattr(cards, "_OPENING_SECONDS", 3600)
    drawn = []
    page.step("plan", "Reading")(lambda: 1)
    page.step("table", "Reading")(lambda estimate: time.sleep(0.05) or f"{estimate=}")
    page.card("Table")(lambda table: drawn.append(table) or table)
    page._start(seen=True)
    eventually(lambda: text(page, "<lambda>")[0] == "current")
    assert drawn == ["estimate=False"]


def test_a_solve_takes_over_from_a_rough_guess_only_once_its_gap_is_small(page, monkeypatch):
    rough = Preview(4000, -math.inf, math.inf, rk.Design(1, 1, 1))
    monkeypatch.setattr(QuickStudy, "preview", lambda study: None)
    monkeypatch.setattr(QuickStudy, "rough", lambda study: rough)
    said = []

    @page.step("plan", "Sizing")
    def size(watch):
        for lcoa, gap in (5000, 0.3), (4020, 0.01):
            watch["progress"](Progress("", lcoa=lcoa, lower_bound=lcoa * (1 - gap), gap=gap))
            said.append((text(page), page._toolbar._status.value))

    page.answer(lambda plan: "Proven")
    page.estimate(lambda guess: guess.lcoa)
    page._start(seen=True)
    page.result("plan")
    for (shown, status), guess, best in zip(
        said[:2], ("4000", "4020"), ("5,000", "4,020"), strict=True
    ):
        assert shown[0] == "estimate" and guess in shown[1]
        assert f"Best so far {best}" in status


def test_idle_time_solves_the_neighbours_and_the_ends(page):
    solved = set()

    @page.step("plan", "Noting")
    def note(plant, beta):
        solved.add((plant.hydrogen_tank.capex_per_nm3, beta))

    page._start(seen=True)
    wanted = {(price, 0) for price in (50, 125, 225, 250, 275, 500)} | {(250, 0.02), (250, -0.02)}
    eventually(lambda: solved == wanted)


def test_a_fault_in_a_notebooks_own_function_shows_in_its_card_alone(page):
    @page.card("Broken")
    def broken(plant):
        return 1 / 0

    @page.card("Sound")
    def sound(plant):
        return plant.currency

    page._start(seen=True)
    eventually(lambda: text(page, "sound")[0] == "current")
    assert text(page, "broken")[0] == "error"
    assert "ZeroDivisionError" in text(page, "broken")[1]


def test_the_answer_says_why_the_first_step_failed_even_if_it_needs_another(page):
    @page.step("plan", "Failing")
    def fail():
        raise rk.InfeasibleError("No wind.")

    page.step("later", "Waiting")(lambda: 1)
    page.answer(lambda later: later)
    with pytest.raises(rk.ReptaError, match="No wind"):
        page.result("later")
    assert text(page)[0] == "error"
    assert "No wind." in text(page)[1]


def test_a_misnamed_argument_is_refused_with_the_nearest_name(page):
    with pytest.raises(rk.InputError, match="Did you mean 'study'"):
        page.answer(lambda stdy: None)


@pytest.fixture
def served(monkeypatch):
    """Opens a page as Voilà does, from a link."""
    pages = []

    def open_link(query=""):
        monkeypatch.setenv("REPTA_HOURS", "168")
        monkeypatch.setenv("SERVER_SOFTWARE", "voila/0.5")
        monkeypatch.setenv("QUERY_STRING", query)
        pages.append(Page("linked", "Why?", explore=True))
        return pages[-1]

    yield open_link
    for page in pages:
        page.close()


def with_own_controls(page):
    page.slider("ramp", -0.3, 0.3, 0.1, default=0.1)
    page.choice("season", ["wet & cold", "dry", 3])
    page.switch("capped")
    calls = []

    @page.step("plan", "Noting")
    def note(ramp, season, capped):
        calls.append((ramp, season, capped))
        return calls[-1]

    return calls


def widget(page, key):
    return dict(page._control_panel._rows)[key].control


def test_own_controls_feed_a_step_key_its_results_and_travel_in_the_link(served):
    page = served()
    calls = with_own_controls(page)
    assert page.result("plan") == (0.1, "wet & cold", False)
    assert [v for _, v in widget(page, "ramp").options] == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    page._pins.add()
    for key, value in ("ramp", 0.0), ("season", 3), ("capped", True), ("capped", False):
        widget(page, key).value = value
        page.result("plan")
    assert len(calls) == len(set(calls)) == 4
    widget(page, "capped").value = True
    assert "&ramp" not in page._frame.shared_query

    again = served(page._frame.query)
    with_own_controls(again)
    assert again.result("plan") == (0, 3, True)
    assert "could not be used" not in again._notices.value
    assert "Ramp 0.1 · Season wet &amp; cold · Capped off" in again._notices.value


def test_a_links_bad_value_for_an_own_control_is_named(served):
    page = served("ramp=7&season=dry")
    with_own_controls(page)
    assert page.result("plan") == (0.1, "dry", False)
    assert "Ramp: 7 is out of range" in page._notices.value


def test_a_control_declared_again_keeps_a_value_that_it_can_hold(page):
    with_own_controls(page)
    page._inputs.set("ramp", 0.3)
    page.slider("ramp", 0.0, 1.0, 0.5)
    assert page.result("plan")[0] == 0.3
    page.choice("ramp", [5, 6])
    assert page.result("plan")[0] == widget(page, "ramp").value == 5


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda page: page.switch("beta"), "already has a meaning"),
        (lambda page: page.switch("site"), "already has a meaning"),
        (lambda page: page.switch("my rule"), "cannot name"),
        (lambda page: page.switch("plan"), "is a step"),
        (lambda page: page.step("ramp", "")(lambda: 1), "is a control"),
        (lambda page: page.slider("x", 1, 0, 1), "low below high"),
        (lambda page: page.slider("x", 0, 1, 0), "step above 0"),
        (lambda page: page.choice("x", [1, "1"]), "different"),
        (lambda page: page.choice("x", ["a"], default="b"), "not one of"),
        (lambda page: page.constraints(lambda ramp: []), "the model first"),
        (lambda page: page.constraints(lambda m, rmp: []), "Did you mean 'ramp'"),
    ],
)
def test_a_bad_declaration_is_refused(page, declare, message):
    with_own_controls(page)
    with pytest.raises(rk.InputError, match=message):
        declare(page)


def test_constraints_reach_steps_watch_estimates_and_idle_time(page, monkeypatch):
    previewed, roughed, solved = set(), set(), set()

    class Recording:
        def __init__(self, plant, weather, constraints=None, **watch):
            self.rules = constraints and constraints("model")

        def preview(self):
            previewed.add(self.rules)

        def is_compiled(self):
            return True

        def rough(self):
            roughed.add(self.rules)

    monkeypatch.setattr("repta_kit.widgets.running.steps.QuickStudy", Recording)
    page.slider("land", 1, 3, 1, default=2)
    page.step("plan", "Noting")(lambda study: solved.add(study.rules) or study.rules)
    page.step("own", "Noting")(lambda watch: Recording(None, None, **watch).rules)
    page.answer(lambda plan: plan)
    page.estimate(lambda guess: guess)
    assert page.result("plan") is page.result("own") is None
    page._start(seen=True)
    page.constraints(lambda m, land: (m, land))
    assert page.result("plan") == page.result("own") == ("model", 2)
    eventually(lambda: solved >= {("model", 1), ("model", 3)})
    assert ("model", 2) in previewed & roughed
    page._inputs.set("land", 3)
    assert page.result("own") == ("model", 3)


def test_a_slider_moves_a_rule_that_the_plan_keeps(served):
    page = served()
    page.slider("most_mw", 50, 100, 50)
    page.step("plan", "Sizing")(lambda study: study.size())
    free = page.result("plan")
    assert free.design.wind_mw > 100
    page.constraints(lambda m, most_mw: [m.design.wind_mw <= most_mw])
    tight = page.result("plan")
    widget(page, "most_mw").value = 100
    loose = page.result("plan")
    assert tight.design.wind_mw <= 50 < loose.design.wind_mw <= 100
    assert tight.lcoa > loose.lcoa > free.lcoa


@pytest.mark.parametrize("visitor", [False, True])
def test_only_an_analyst_sees_a_traceback(page, served, visitor):
    page = served() if visitor else page
    page.step("fine", "Working")(lambda: 1)

    @page.step("needed", "Failing")
    def needed():
        return {}["<b>"]

    page.step("unused", "Failing")(lambda: [][0])
    page.answer(lambda needed: needed)

    @page.card("Broken")
    def broken():
        return 1 / 0

    with pytest.raises(IndexError):
        page.result("unused")
    eventually(lambda: text(page, "broken")[0] == "error")
    for html, kind, line in [
        (text(page)[1], "KeyError", "return {}[&quot;&lt;b&gt;&quot;]"),
        (text(page, "broken")[1], "ZeroDivisionError", "return 1 / 0"),
        (page._notices.value, "IndexError", "[][0]"),
    ]:
        assert kind in html
        assert (line in html) == ("test_page.py" in html) == (not visitor)
    assert "KeyError" not in page._notices.value


@pytest.fixture
def service(monkeypatch, tmp_path):
    with OpenMeteoMock() as mock:
        monkeypatch.setenv("REPTA_WEATHER_URL", mock.url)
        monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
        yield mock


def fetch(page, typed=None):
    """Press Fetch, and give the message that it ends with."""
    box = page._control_panel.fetch
    if typed is not None:
        box._row.control.value = typed
    box._button.click()
    eventually(lambda: box._button.description == "Fetch")
    with page._lock:
        return box._message.value


def test_coordinates_are_sent_only_when_asked_and_then_travel_in_the_link(served, service):
    page = served(f"site=23°39′S 70°24′W@2022&url={service.url}/other")
    assert "Press Fetch" in page._notices.value
    assert (service.requests, page._inputs.scenario.site) == ([], "amarillo")
    fetch(page)
    assert page._frame.query.startswith("site=-23.65,-70.4@2022&")
    weather_catalog._held.clear()
    weather_catalog.all_years.cache_clear()
    again = served(page._frame.query)
    assert again._inputs.scenario.weather.name == "23.65°S 70.4°W"
    again._control_panel.fetch._row.control.value = "10 20"
    assert "Read as 10°N 20°E" in again._control_panel.fetch._message.value
    assert [asked["latitude"] for asked in service.requests] == ["-23.6500"]


def test_a_failed_fetch_is_named_and_the_page_goes_on(served, service, monkeypatch):
    monkeypatch.setenv("REPTA_WEATHER_URL", dead_url())
    page = served("site=crockett")
    page.step("name", "Reading")(lambda weather: weather.name)
    assert "not a pair of coordinates" in fetch(page, service.url)
    assert "could not be reached" in fetch(page, "42.3, 118.9")
    assert page.result("name") == rk.site("crockett").name
    assert service.requests == []


def test_a_publisher_can_switch_fetching_off(served, service, monkeypatch):
    monkeypatch.setenv("REPTA_FETCH", "0")
    page = served("site=1,2")
    assert "switched off" in page._notices.value
    assert "rk-hidden" in page._control_panel.fetch.widget._dom_classes
    fetch(page, "1, 2")
    assert service.requests == []
