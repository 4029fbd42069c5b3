"""The study notebooks' own pages, without a browser: estimates first, and any plant."""

import json
import threading
from pathlib import Path

import nbformat
import pytest

from repta_kit.widgets import Page
from repta_kit.widgets.display.panel import Panel
from tests.widgets.test_runner import eventually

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


def hold_proofs(page: Page):
    """Let the first plan and the estimates through, and nothing else until the event is set."""
    go, run = threading.Event(), page._steps._run

    def held(call, scenario, lookup, estimate=False, **watch):
        if not estimate and call is not page._steps.named["plan"]:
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
    first_order = [bar for bar in bars if bar["unbounded"]]
    assert {bar["name"] for bar in first_order} == {"Electrolyser min. load", "Synthesis min. load"}
    assert all((bar["low"] is None) == bar["unbounded"] for bar in bars)
    assert "with no bound" in words(page, "levers")
    assert "matters most" not in words(page)

    go.set()
    assert len(page.result("tornado")) == len(bars)
    after = drawn(page, "storage_map", "current", "floor")
    assert after[0]["lcoa"] < 0
    for guess, proven in zip(before, after, strict=True):
        assert guess["low"] - 1e-6 <= proven["lcoa"] <= guess["high"] + 1e-6
    eventually(lambda: "most" in words(page))
    assert "under −" not in words(page)


@pytest.mark.parametrize("query", ["", TRADING], ids=["plain", "trading"])
def test_a_moved_price_is_estimated_before_any_proof(opened, query):
    page = opened("milp_versus_milfp", query)
    hold_proofs(page)
    before = [row["y"] for row in drawn(page, "revenue_curve", "estimate", "estimate")]
    assert len(before) == 7
    assert None not in before
    page._inputs.set("price", 6000.0)
    eventually(lambda: "At 6,000" in words(page))
    assert panel(page, "answer").state == "estimate"
    after = [row["y"] for row in drawn(page, "revenue_curve", "estimate", "estimate")]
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
