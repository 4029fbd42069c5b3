"""The study notebooks' own pages, without a browser: estimates first, and any plant."""

import json
import re
import threading
from pathlib import Path

import nbformat
import pytest

from repta_kit.studies import posteriori
from repta_kit.widgets import Page
from repta_kit.widgets.display.panel import Panel
from tests.widgets.test_runner import eventually

pytestmark = pytest.mark.slow

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
# Every optional part is on, and sales make the cost of a tonne negative.
TRADING = (
    "grid.max_mw=40&hydrogen_sales.max_kg_per_hour=2500&hydrogen_sales.price_per_kg=70"
    "&ammonia_tank.delivery_hours=84"
)


def cells(name):
    found = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells
    return [cell for cell in found if cell.cell_type == "code"]


@pytest.fixture
def opened(monkeypatch, tmp_path):
    """Runs a notebook as Voilà does, on an empty cache. No card may ever show an error."""
    pages, errors, show = [], [], Panel.show

    def shown(panel, state, items=None):
        errors.extend(items if state == "error" else [])
        show(panel, state, items)

    def open_link(name, query=""):
        for key, value in [
            ("REPTA_HOURS", "168"),
            ("SERVER_SOFTWARE", "voila/0.5"),
            ("QUERY_STRING", query),
            ("REPTA_CACHE_DIR", str(tmp_path)),
        ]:
            monkeypatch.setenv(key, value)
        names = {}
        for cell in cells(name):
            if "skip-execution" not in cell.metadata.get("tags", []):
                exec(cell.source, names)
        pages.append(names["page"])
        return pages[-1]

    monkeypatch.setattr(Panel, "show", shown)
    yield open_link
    for page in pages:
        page.close()
    assert errors == []


def hold_proofs(page: Page, but=("plan",)):
    """Let the estimates and some steps through, and nothing else until the event is set."""
    go, run = threading.Event(), page._steps._run

    def held(call, scenario, lookup, estimate=False, **watch):
        if not estimate and call not in [page._steps.named[name] for name in but]:
            eventually(lambda: go.is_set() or watch["cancel"].is_set())
        return run(call, scenario, lookup, estimate, **watch)

    page._steps._run = held
    page._runner.want([], lambda: iter(()))
    page._moved()
    page._start(seen=True)
    return go


def panel(page, name):
    return page._cards.views[name].panel


def drawn(page, name, state, column):
    eventually(lambda: panel(page, name).state == state)
    tables = json.loads(panel(page, name).items[0]["data"]).values()
    return max((rows for rows in tables if rows and column in rows[0]), key=len)


def words(page, name="answer"):
    return "".join(item.get("html", "") for item in panel(page, name).items)


def test_sensitivity_is_whole_before_any_proof_and_the_brackets_hold(opened):
    page = opened("sensitivity", TRADING)
    go = hold_proofs(page)
    bars = drawn(page, "levers", "estimate", "change")
    before = drawn(page, "storage_map", "estimate", "floor")
    assert len(before) == 25
    assert all(row["label"].startswith("≈") for row in before)
    rough = [bar for bar in bars if bar["unbounded"]]
    assert {bar["name"] for bar in rough} == {"Electrolyser min. load", "Synthesis min. load"}
    assert all((bar["low"] is None) == bar["unbounded"] for bar in bars)
    assert "with no bound" in words(page, "levers")
    assert "matters most" not in words(page)
    for name in "cost_by_level", "utilisation_by_level":
        levels = drawn(page, name, "estimate", "unbounded")
        assert [row["label"][0] for row in levels] == ["≈"] * 5

    go.set()
    assert len(page.result("tornado")) == len(bars)
    after = drawn(page, "storage_map", "current", "floor")
    assert after[0]["lcoa"] < 0
    for guess, proven in zip(before, after, strict=True):
        assert guess["low"] - 1e-6 <= proven["lcoa"] <= guess["high"] + 1e-6
    eventually(lambda: "most" in words(page))
    assert "under −" not in words(page)


@pytest.mark.parametrize(
    "name", ["size_a_plant", "sensitivity", "milp_versus_milfp", "weather_risk", "investment"]
)
def test_a_first_visit_and_a_new_model_are_estimated_with_no_bound(opened, name):
    page, said = opened(name), set()
    hold_proofs(page, but=())
    for change in {}, {"synthesis.period_hours": 72}, {"electrolyser.min_load": 0.3}:
        for key, value in change.items():
            page._inputs.set(key, value)
        eventually(lambda: panel(page, "answer").state == "estimate" and words(page) not in said)
        said.add(words(page))
        assert "≈" in words(page) and "No bound" in words(page)
        assert not re.search(r"between|no lower|at least|\binf\b|\bnan\b", words(page))


@pytest.mark.validate
def test_every_level_of_both_objectives_is_estimated_before_any_proof(opened):
    page = opened("milp_versus_milfp")
    go = hold_proofs(page)
    for name in "cost_curves", "revenue_curves":
        points = drawn(page, name, "estimate", "unbounded")
        assert len(points) == 5 * (7 + 2)
        assert all(row["estimate"] and row["y"] is not None for row in points)
    assert len(drawn(page, "errors", "estimate", "Error")) == 5
    assert "with no bound" in words(page, "cost_curves")
    go.set()
    assert page.result("curves")["gap"].max() <= 5e-3
    assert page.result("pairs")["gap"].max() <= 5e-4
    page._inputs.set("gap", 1e-4)
    assert page.result("curve")["gap"].max() <= 1e-4


def test_weather_risk_marks_a_first_pick_until_its_years_are_solved(opened, monkeypatch):
    monkeypatch.setattr(posteriori, "_QUIET_SECONDS", 0)
    go, features = threading.Event(), posteriori._features
    monkeypatch.setattr(posteriori, "_features", lambda *a: go.wait(60) and features(*a))
    page = opened("weather_risk", "limit=1")
    page._start(seen=True)
    eventually(lambda: "A first pick, from the first 20 solved years" in words(page))
    assert panel(page, "answer").state == "estimate"
    assert len(drawn(page, "shortfalls", "estimate", "pick")) == 11
    assert not page._toolbar._ready
    go.set()
    eventually(lambda: panel(page, "answer").state == "current")
    assert "A first pick" not in words(page) and "From 10,000 sampled years" in words(page)


@pytest.mark.parametrize("query", ["", TRADING], ids=["plain", "trading"])
def test_a_moved_price_is_estimated_before_any_proof(opened, query):
    page = opened("milp_versus_milfp", query)
    hold_proofs(page)

    def dots():
        eventually(lambda: panel(page, "revenue_curve").state == "estimate")
        tables = json.loads(panel(page, "revenue_curve").items[0]["data"]).values()
        # The line has these points and both optima, which are also a table of their own.
        return [row["y"] for row in sorted(tables, key=len)[1]]

    before = dots()
    assert len(before) == 7
    assert None not in before
    page._inputs.set("price", 6000.0)
    eventually(lambda: "At 6,000" in words(page))
    assert panel(page, "answer").state == "estimate"
    after = dots()
    assert all(new > old for new, old in zip(after, before, strict=True))


def test_investment_works_for_a_plant_that_trades_and_its_terms_need_no_solve(opened):
    page = opened("investment", f"{TRADING}&slack=0.005")
    ranges = page.result("ranges")
    eventually(lambda: all(view.panel.state == "current" for view in page._cards.views.values()))
    assert "its other sales cover all costs" in words(page)
    assert len(drawn(page, "firmness", "current", "cut")) == len(ranges) == 8
    page._inputs.set("tax_rate", 0.3)
    assert page._runner.pending is None
    eventually(lambda: "tax at 30%" in words(page))


def test_weather_risk_tests_the_neutral_plan_alone_if_its_cost_is_below_zero(opened):
    page = opened("weather_risk", f"{TRADING}&limit=1")
    assert page.result("runs").summary["expected_lcoa"].item() < 0
    eventually(lambda: all(view.panel.state == "current" for view in page._cards.views.values()))
    assert "Pick the Neutral plan" in words(page)
    assert "below zero" in words(page, "alphas")
