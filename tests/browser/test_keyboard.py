"""Every page can be read by a screen reader, and does its job by the keyboard alone."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
LONG = pytest.mark.validate


def serious(visitor):
    found = Axe().run(visitor.page).response["violations"]
    return [
        (each["id"], [node["html"][:160] for node in each["nodes"][:3]])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize(
    ("name", "query", "key", "typed", "value"),
    [
        (
            "size_a_plant",
            "grid.max_mw=50&extras.a.per_t=5&pin=beta%3D0",
            "battery.capex_per_kwh",
            "1234",
            1234,
        ),
        pytest.param("sensitivity", "", "change", "30", 0.3, marks=LONG),
        pytest.param("milp_versus_milfp", "", "price", "3456", 3456, marks=LONG),
        pytest.param("weather_risk", "", "limit", "90", 0.9, marks=LONG),
        pytest.param("investment", "", "tax_rate", "12.5", 0.125, marks=LONG),
        pytest.param("real_life", "share=0.3", "share", "25", 0.25, marks=LONG),
    ],
)
def test_a_page_s_job_is_done_by_keyboard_and_axe_finds_nothing_serious(
    visit, name, query, key, typed, value
):
    visitor = visit(width=1280, height=800).open(name, query).settle()
    slider, page = visitor.slider(key), visitor.page
    visitor.tab_to(slider)
    page.keyboard.press("ArrowLeft")
    visitor.settle()
    expect(slider).to_have_attribute("aria-valuetext", visitor.reading(key))
    visitor.type(f"\t{typed}\n")
    visitor.settle({key: value})
    expect(slider).to_be_focused()

    visitor.tab_to(page.get_by_role("button", name="All parameters"))
    visitor.type("\n\t ")
    expect(visitor.row("discount_rate").first.locator("input")).to_be_visible()
    reset = page.get_by_role("button", name="Reset")
    visitor.tab_to(reset)
    expect(reset).to_be_in_viewport()
    assert serious(visitor) == []
    if name == "size_a_plant":
        visitor.tab_to(visitor.row("days").locator("input"))
        visitor.type("2-4\n")
        visitor.settle({"days": "2-4"})
    visitor.tab_to(page.get_by_role("button", name="Report"))
    with page.expect_download() as caught:
        page.keyboard.press("Enter")
    headline = visitor.sentence.split(":")[0].split("'")[0]
    assert headline in caught.value.path().read_text("utf-8")
