"""The Investment page."""

import io

import openpyxl
import pandas as pd
import pytest

from tests.browser.driving import number, shown

pytestmark = pytest.mark.browser


@pytest.mark.validate
def test_it_answers_for_a_price_a_loan_and_edited_scenarios(visit, study):
    own = study()
    visitor = visit().open("investment", "slack=0.005").settle()
    assert "does not pay" in visitor.sentence
    assert visitor.figure(3) == shown(own.size().lcoa)
    visitor.sees(".rk-hero", "counts replacements")
    assert visitor.marks("firmness", "rect") == 2 * 6
    assert visitor.marks("outcomes", "rect") == 2 * 4

    visitor.nudge("price", 8)
    visitor.nudge("debt_share", 2)
    visitor.settle({"price": 4800, "debt_share": 0.1})
    money = own.size().finance(4800, debt_share=0.1, debt_rate=0.05)
    assert "plant pays" in visitor.sentence
    assert visitor.figure(4) == pytest.approx(100 * money.equity_irr, abs=0.1)
    sheet = openpyxl.load_workbook(io.BytesIO(visitor.download("Workbook")))["Cash flow"]
    assert {4800, 0.1} <= {cell for row in sheet.values for cell in row}

    visitor.nudge("inflation", 5)
    visitor.choose("lender_year", "P99")
    visitor.nudge("cover", 14)
    visitor.settle({"inflation": 0.025, "cover": 2, "lender_year": "P99"})
    plan = own.size()
    p99 = own.simulate({"a": plan}, years=2000, exact=20).summary["output_p99_t"]["a"]
    loan = {"debt_share": 0.8, "debt_rate": 0.05, "target_dscr": 2, "lender_output_t": p99}
    lent = plan.finance(4800, inflation=0.025, **loan)
    assert 0.1 < lent.debt_share < 0.8
    said = visitor.card("lender").locator(".rk-sentence").inner_text()
    assert number(said.split(", ")[1]) == pytest.approx(100 * lent.debt_share, abs=1)

    def enter(label, text):
        visitor.page.get_by_label(label).fill(text)
        visitor.page.get_by_label(label).press("Enter")

    enter("Scenario 1: Ammonia price", "2,000")
    visitor.sees(visitor.row("scenarios"), "has a comma")
    enter("Scenario 1: Ammonia price", "2000")
    visitor.settle({"scenarios": "price;2000;3200;4200;5200"})
    visitor.page.get_by_title("Remove scenario 2").click()
    visitor.settle({"scenarios": "price;2000;4200;5200"})
    assert visitor.marks("outcomes", "rect") == 2 * 3
    best = own.hedge(pd.DataFrame({"price": [2000, 4200, 5200]}), 0, gap=1e-3)
    mean = visitor.card("designs").locator("tr", has_text="Mean net revenue").locator("td").first
    assert number(mean.inner_text()) == pytest.approx(best.expected / 1e6, abs=0.5)
    assert visitor.fits()
