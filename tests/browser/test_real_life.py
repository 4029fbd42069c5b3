"""The Real life page."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import number, shown

pytestmark = pytest.mark.browser


def test_it_starts_from_usual_values_and_carries_them_when_asked(visit, study):
    visitor = visit().open("real_life", "share=0.3&project.indirect_share=0.1")
    visitor.sees(".rk-hero .rk-panel[data-state=estimate]", "will really cost about")
    visitor.settle()
    assert visitor.sentence.startswith("A tonne really costs")
    assert visitor.figure(1) == shown(study().size().lcoa)
    labels = visitor.card("waterfall").locator(".mark-text.role-mark text").all_text_contents()
    assert sum(map(number, labels[:-1])) == number(labels[-1]) == visitor.figure(0)
    assert visitor.marks("tank", "line") == 2 and visitor.marks("years", "rect") == 25
    visitor.sees(visitor.card("designs"), "Reliable")
    assert b"tested" in visitor.download("Hourly CSV")
    assert visitor.fits()

    visitor.page.set_viewport_size({"width": 1366, "height": 900})
    marks = visitor.page.locator(".rk-life").get_by_text("usual value")
    home = visitor.page.get_by_role("link", name="Size a plant")
    expect(marks).to_have_count(5)
    assert "indirect_share=0.1" in home.get_attribute("href")
    assert "build_years" not in home.get_attribute("href")
    visitor.press("Use the usual values on the other pages too")
    visitor.settle({"usual": "none"})
    expect(marks).to_have_count(0)
    assert "build_years=3" in home.get_attribute("href")
