"""The table of price scenarios: its boxes, its link, and what a step is given."""

import pytest

import repta_kit as rk
from tests.widgets.test_page import served  # noqa: F401

SALES, HYDROGEN = "hydrogen_sales.max_kg_per_hour", "hydrogen_sales.price_per_kg"


@pytest.fixture
def opened(served):  # noqa: F811
    def open_link(query=""):
        page = served(query)
        page.prices("scenarios", [0.5, 1])
        page.step("given", "Reading")(lambda scenarios: scenarios)
        return page

    return open_link


def editor(page):
    return dict(page._control_panel._rows)["scenarios"]


def cell(page, row, key):
    return editor(page)._lines[row][1][key]


def given(page):
    return page.result("given").to_dict("list")


def test_edits_reach_the_step_and_travel_in_the_link(opened):
    page = opened()
    assert given(page) == {"price": [1600, 3200], "probability": [0.5, 0.5]}
    cell(page, 2, "price").value = "5000"
    cell(page, 0, "probability").value = "0.1"
    edited = {"price": [1600, 3200, 5000], "probability": [0.1, 0.45, 0.45]}
    assert given(page) == given(opened(page._frame.query)) == edited
    assert cell(page, 0, "probability").value == "10%"
    assert cell(page, 1, "probability").placeholder == "45%"


def test_a_row_can_be_removed_and_other_money_starts_the_table_again(opened):
    page = opened()
    editor(page)._lines[0][0].children[-1].click()
    assert given(page) == {"price": [3200], "probability": [1]}
    page._control_panel._choose_preset("europe-2025")
    usual = page._inputs.scenario.value("price")
    assert given(page)["price"] == [usual / 2, usual]


def test_a_part_that_trades_brings_its_price(opened):
    page = opened(f"{SALES}=100")
    cell(page, 1, HYDROGEN).value = "31"
    assert given(page)[HYDROGEN] == [rk.Plant().hydrogen_sales.price_per_kg, 31]
    page._inputs.set(SALES, 0)
    assert HYDROGEN not in given(page)


@pytest.mark.parametrize(
    ("row", "key", "typed", "words"),
    [
        (0, "price", "1,800", "has a comma"),
        (1, "price", "<b>", "Scenario 2: &#x27;&lt;b&gt;&#x27; is not a number"),
        (0, "price", "1;2:3", "is not a number"),
        (0, "price", "-5", "must be from 0"),
        (0, "price", "80%", "not a percentage"),
        (0, "probability", "25", "as 25%"),
        (2, "probability", "0.1", "Scenario 3 needs a price"),
    ],
)
def test_a_bad_entry_stays_in_its_box_with_the_reason(opened, row, key, typed, words):
    page = opened()
    cell(page, row, key).value = typed
    assert words in editor(page)._under.value
    assert cell(page, row, key).value.startswith(typed[0])
    assert given(page)["price"] == [1600, 3200]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("price:probability;1:0.7;2:0.4", "add up to 110%"),
        ("price:probability;1:0.3", "add up to 30%"),
        ("price:wind.max_mw;1:2", "not a market price"),
        ("price;1:2", "a cell for each column"),
        ("price" + ";1" * 9, "from 1 to 8 rows"),
    ],
)
def test_a_links_bad_table_is_named(opened, text, words):
    page = opened(f"scenarios={text}")
    assert given(page)["price"] == [1600, 3200]
    assert words in page._notices.value


def test_a_card_takes_a_control_from_the_side(opened):
    page = opened()
    page.card("Prices", controls=["scenarios"])(lambda: None)
    assert page._control_panel._page_group.children == ()
    cell(page, 0, "price").value = "7"
    assert given(page)["price"] == [7, 3200]
