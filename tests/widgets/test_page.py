"""A page without a browser: what it solves, when, and what its panels then hold."""

import threading

import pytest

import repta_kit as rk
from repta_kit.widgets import Page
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
