"""Sensitivity, MILP versus MILFP and Weather risk."""

import pytest
from playwright.sync_api import expect

from repta_kit.parts import FLEXIBILITY_HOURS
from tests.browser.driving import PATIENCE_MS, number, shown

pytestmark = [pytest.mark.browser, pytest.mark.validate]
PERIOD = "synthesis.period_hours"
COUNT_ESTIMATED_BARS = """() => {
  window.counts = new Set();
  const card = document.querySelector('.rk-card-levers');
  const count = () => card.querySelector('[data-state=estimate]')
    && counts.add(card.querySelectorAll('.mark-rect > path').length);
  new MutationObserver(count).observe(card, {subtree: true, attributeFilter: ['data-state']});
}"""

CANCEL_AT_THE_FIRST_LEVERS = """() => {
  const timer = setInterval(() => {
    if (!document.querySelector('.rk-hero').textContent.includes('Largest lever so far')) return;
    clearInterval(timer);
    document.querySelector('.rk-doing button').click();
  }, 5);
}"""


def labels(visitor, card):
    """The figures written beside a chart's marks."""
    texts = visitor.card(card).locator("svg .mark-text.role-mark > text").all_text_contents()
    return [number(text) for text in texts if any(letter.isdigit() for letter in text)]


def test_sensitivity_follows_a_link_from_the_home_page(visit, study):
    changes = {"battery.capex_per_kwh": 900}
    visitor = visit().open(query="site=sweetwater&battery.capex_per_kwh=900&beta=0.02")
    visitor.page.get_by_role("link", name="Sensitivity").click()
    visitor.card("levers").wait_for()
    visitor.settle({"site": "sweetwater", "beta": 0.02})
    own = study(changes, "sweetwater")
    assert visitor.figure() == shown(own.size().lcoa)
    tornado = own.tornado()
    assert visitor.marks("levers", "rect") == len(tornado)
    swing = visitor.figure(1)
    assert swing == pytest.approx(tornado["lcoa_change"].abs().max(), abs=2e-3 * visitor.figure())
    levels = own.sweep(PERIOD, list(FLEXIBILITY_HOURS.values()))["lcoa"]
    assert labels(visitor, "cost_by_level") == [shown(lcoa, 1e-3) for lcoa in levels]
    assert visitor.marks("utilisation_by_level", "symbol") == 5
    assert len(labels(visitor, "storage_map")) == 25

    visitor.choose("swept", "Wind investment cost")
    visitor.enter("swept_from", "9000")
    visitor.sees(visitor.card("any_parameter"), "must be below")
    visitor.enter("swept_to", "12000")
    visitor.settle({"swept_to": 12000})
    dearest = own.sweep("wind.capex_per_kw", [12_000])["lcoa"].item()
    assert labels(visitor, "any_parameter")[-1] == shown(dearest, 1e-3)
    visitor.page.evaluate(COUNT_ESTIMATED_BARS)
    visitor.nudge("change", 1)
    assert visitor.settle({"change": 0.3}).figure(1) > 1.2 * swing
    assert visitor.page.evaluate("[...counts]") == [len(tornado)], "the estimates were not whole"
    assert visitor.fits()


def test_sensitivity_that_is_cancelled_says_only_what_is_known(visit):
    visitor = visit().open("sensitivity", "site=minnesota&gap=0.0001&grid.max_mw=40")
    visitor.page.evaluate(CANCEL_AT_THE_FIRST_LEVERS)
    visitor.until("stopped")
    second = visitor.page.locator(".rk-figure", has_text="Next largest").locator(".rk-value")
    expect(second).to_have_text("–")
    assert "so far" in visitor.sentence
    visitor.press("Resume")
    expect(second).not_to_have_text("–", timeout=PATIENCE_MS)


def test_both_objectives_follow_price_and_flexibility(visit, study):
    def check(own, price):
        richest = own.max_revenue(price)
        assert visitor.figure(0) == shown(own.size().lcoa)
        # Revenue is what is proven, and plants of nearly equal revenue differ more in cost.
        assert visitor.figure(1) == pytest.approx(richest.lcoa, rel=0.01)
        assert visitor.figure(3) == pytest.approx(richest.net_revenue(price) / 1e6, 0.005, 0.05)

    visitor = visit().open("milp_versus_milfp").settle()
    check(study(), 3200)
    assert visitor.marks("errors", "rect") == 5
    assert visitor.marks("cost_curves", "line") == visitor.marks("revenue_curves", "line") == 5
    assert visitor.marks("cost_curve", "symbol") == 7 + 2
    visitor.sees(visitor.card("designs"), "Most profit (MILP)")
    visitor.nudge("price", -5)
    visitor.settle({"price": 2200})
    check(study(), 2200)
    visitor.nudge(PERIOD, 2)
    visitor.settle({PERIOD: 168})
    check(study({PERIOD: 168}), 2200)
    assert visitor.fits()
    visitor.choose("preset", "Europe 2025 (EUR)")
    visitor.sees(".rk-hero .rk-panel[data-state=current]", "EUR a tonne")
    assert 700 < number(visitor.reading("price")) < 1600


def test_weather_risk_picks_a_plan_and_can_size_on_more_years(visit, study):
    visitor = visit().open("weather_risk", "site=crockett&limit=1").settle()
    own = study(site="crockett")
    runs = own.simulate(own.igdt_plans(), years=10_000, exact=20, seed=0)
    # The plans around the neutral one are within noise of each other.
    assert "plans tie" in visitor.sentence
    tied = visitor.sentence.split(" plans tie")[0].count(",") + 2
    # Other designs within the gap are just as right, and fare a little differently.
    assert visitor.figure(1) == pytest.approx(runs.summary["expected_lcoa"].min(), rel=2e-3)
    visitor.sees(".rk-hero", "sampling noise")
    assert visitor.marks("alphas", "symbol") == visitor.marks("shortfalls", "rect") == 11
    assert visitor.card("spread_of_cost").locator(".mark-area.role-mark > path").count() == 11
    expect(visitor.card("table").locator("tbody tr")).to_have_count(11)
    expect(visitor.card("table").locator(".rk-marked")).to_have_count(tied)
    texts = visitor.card("shortfalls").locator(".mark-text.role-mark > text")
    rules = visitor.card("shortfalls").locator(".mark-rule line[stroke-dasharray]")
    shares = [text.bounding_box()["x"] for text in texts.filter(has_text="%").all()]
    assert len(shares) == 11 and min(shares) > rules.bounding_box()["x"]
    assert b"ammonia_t" in visitor.download("Hourly CSV")
    assert visitor.fits()

    survey = runs.summary["shortfall_share"]
    near = float(survey[survey.between(0.1, 0.9)].min())
    visitor.open("weather_risk", f"site=crockett&limit={near}").settle()
    assert "in doubt" in visitor.sentence
    visitor.sees(".rk-hero", "for the plans near the limit")

    visitor.page.set_viewport_size({"width": 1366, "height": 900})
    visitor.drag("limit", 0)
    visitor.settle({"limit": 0})
    assert visitor.sentence.startswith("No plan has")
    short = visitor.figure(2)
    visitor.choose("sizing_years", "3 sampled years")
    assert visitor.settle({"sizing_years": 3}).figure(2) < short
    visitor.choose("exact", "50 years solved exactly")
    visitor.settle({"exact": 50}).sees(".rk-hero", "50 of them solved exactly")


def test_weather_risk_offers_the_reliable_plan_where_none_is_within_the_limit(visit):
    visitor = visit().open("weather_risk", "site=crockett&limit=0.1").settle()
    assert visitor.sentence.startswith("No plan has")
    visitor.press("Size a plant not to fail")
    visitor.settle({"not_to_fail": True})
    assert visitor.sentence.startswith("The reliable plant falls short in at most")
    assert number(visitor.sentence) <= 10
    assert b"Sized not to fail" in visitor.download("Hourly CSV")
