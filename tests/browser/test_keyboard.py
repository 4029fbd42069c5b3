"""Every page can be read by a screen reader, and does its job by the keyboard alone."""

import html

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import repta_kit as rk

pytestmark = pytest.mark.browser
LONG = pytest.mark.validate
PERIOD = "synthesis.period_hours"


def serious(visitor):
    found = Axe().run(visitor.page).response["violations"]
    return [
        (each["id"], [node["html"][:160] for node in each["nodes"][:3]])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


def button(visitor, words):
    return visitor.page.get_by_role("button", name=words).first


def choose_days(visitor):
    visitor.keys(visitor.row("days").locator("input"), "2-4\n")
    visitor.settle({"days": "2-4"})


def sweep_a_part_that_is_off(visitor):
    menu = visitor.row("swept").locator("select")
    visitor.tab_to(menu)
    visitor.page.keyboard.type("Grid inv")
    visitor.settle({"swept": "grid.capex_per_kw"})
    visitor.type("\t500\t900\n")
    visitor.settle({"swept_from": 500, "swept_to": 900})
    visitor.sees(visitor.card("any_parameter"), "changes nothing while")


def change_flexibility(visitor):
    visitor.keys(visitor.row(PERIOD).locator(".widget-readout"), "weekly\n")
    visitor.settle({PERIOD: 168})


def give_a_spread(visitor):
    visitor.keys(visitor.row("wind_spread").locator("input"), "3%\n")
    visitor.settle({"wind_spread": 0.03})


def edit_the_loan_and_the_scenarios(visitor):
    visitor.tab_to(visitor.row("lender_year").locator("select"))
    visitor.page.keyboard.press("ArrowDown")
    visitor.keys(visitor.page.get_by_label("Scenario 5: Ammonia price"), "6000\n")
    visitor.settle({"scenarios": "price;2400;3200;4200;5200;6000", "lender_year": "P99"})
    visitor.keys(button(visitor, "Remove scenario 1"), "\n")
    visitor.settle({"scenarios": "price;3200;4200;5200;6000"})


def carry_the_usual_values(visitor):
    visitor.keys(button(visitor, "Use the usual values"), "\n")
    visitor.settle({"usual": "none"})


@pytest.mark.parametrize(
    ("name", "query", "key", "typed", "value", "job"),
    [
        (
            "size_a_plant",
            "grid.max_mw=50&extras.a.per_t=5&pin=beta%3D0",
            "battery.capex_per_kwh",
            "1234",
            1234,
            choose_days,
        ),
        *(
            pytest.param(*case, marks=LONG)
            for case in [
                ("sensitivity", "", "change", "30", 0.3, sweep_a_part_that_is_off),
                ("milp_versus_milfp", "", "price", "3456", 3456, change_flexibility),
                ("weather_risk", "", "limit", "90", 0.9, give_a_spread),
                ("investment", "", "tax_rate", "12.5", 0.125, edit_the_loan_and_the_scenarios),
                ("real_life", "share=0.3", "share", "25", 0.25, carry_the_usual_values),
            ]
        ),
    ],
)
def test_a_page_s_job_is_done_by_keyboard_and_axe_finds_nothing_serious(
    visit, name, query, key, typed, value, job
):
    visitor = visit(width=1280, height=800).open(name, query).settle()
    slider, page = visitor.slider(key), visitor.page
    status, hero = (page.locator(f".rk-{css}").bounding_box() for css in ("doing", "hero"))
    assert status["y"] + status["height"] <= hero["y"]
    visitor.tab_to(slider)
    page.keyboard.press("ArrowLeft")
    visitor.settle()
    expect(slider).to_have_attribute("aria-valuetext", visitor.reading(key))
    visitor.type(f"\t{typed}\n")
    visitor.settle({key: value})
    expect(slider).to_be_focused()

    visitor.keys(button(visitor, "All parameters"), "\n\t ")
    expect(visitor.row("discount_rate").first.locator("input")).to_be_visible()
    visitor.tab_to(button(visitor, "Reset"))
    expect(button(visitor, "Reset")).to_be_in_viewport()
    job(visitor)
    assert serious(visitor) == []

    visitor.tab_to(button(visitor, "Report"))
    with page.expect_download() as caught:
        page.keyboard.press("Enter")
    report = html.unescape(caught.value.path().read_text("utf-8"))
    shown = ".rk-sentence, .rk-value, .rk-heading, .rk-table td"
    said = page.locator(".rk-hero, .rk-cards > .rk-card:not(.rk-card-pins)").locator(shown)
    assert [words for words in said.all_text_contents() if words not in report] == []
    assert report.count('id="page-') == page.locator(".rk-chart:visible").count() > 0


@LONG
def test_files_folds_lines_and_pins_are_worked_by_keyboard(visit):
    visitor = visit(width=390, height=844).open().settle()
    page = visitor.page
    # Playwright catches file choosers only from a moment after it has a listener.
    page.on("filechooser", lambda _: None)

    def upload(picker, text):
        visitor.tab_to(picker.locator("input[type=file]"))
        with page.expect_file_chooser() as chooser:
            page.keyboard.press("Enter")
        file = {"name": "ours.csv", "mimeType": "text/csv", "buffer": text.encode()}
        chooser.value.set_files(file)

    visitor.keys(button(visitor, "Pin this plan"), "\n")
    upload(page.locator(".rk-upload"), rk.site("geraldton").frame[:336].to_csv())
    visitor.sees(".rk-understood", "full-load hours")
    for text, unfolded in ("\n", "false"), (" ", "true"):
        visitor.keys(button(visitor, "Your weather"), text)
        expect(button(visitor, "Your weather")).to_have_attribute("aria-expanded", unfolded)

    visitor.keys(page.get_by_label("Grid connection", exact=True), " ")
    tariff = page.locator(".rk-tariff-grid-import_price_per_kwh")
    visitor.keys(tariff.get_by_role("button", name="By the hour"), "\n")
    upload(tariff, "hour,price\n" + "".join(f"{h},{300 + 9 * h}\n" for h in range(24)))
    visitor.keys(visitor.row("unit.any").locator("select"), "M")
    visitor.settle()
    assert serious(visitor) == []
    visitor.type("\t\n")
    visitor.sees(tariff, "0.3 to 0.507 RMB/kWh")
    expect(tariff.get_by_role("img")).to_have_accessible_name(
        "The mean is highest at 23:00 and lowest at 0:00. The sun is highest at 12:00."
    )

    visitor.keys(button(visitor, "Over the project's life"), "\n")
    visitor.keys(page.get_by_label("Own cost lines", exact=True), " ")
    line = page.get_by_role("group", name="Cost line 2")
    visitor.keys(line.get_by_label("Name"), "Land\t\t500000\n")
    visitor.settle({"extras.Land.yearly": 500_000}).sees(visitor.card("costs"), "Land")
    visitor.type("\t5%\n")
    visitor.sees(".rk-lines", "not a percentage")
    visitor.settle()
    assert serious(visitor) == []
