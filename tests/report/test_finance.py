"""Cash flow: its identity with LCOA, sums worked by hand, numpy-financial and LibreOffice."""

import io
import math
import os
import shutil
import subprocess

import numpy as np
import numpy_financial as npf
import openpyxl
import pandas as pd
import pytest
import vl_convert

import repta_kit as rk
from repta_kit.parts import SIZED_PARTS
from repta_kit.report import charts, wording
from repta_kit.report.workbook import workbook_bytes
from repta_kit.results.cash_flow import rates_of_return
from repta_kit.widgets.display.panel import items_of
from tests.cases import week
from tests.report.test_charts import HOSTILE, rows
from tests.report.test_exports import MARKUP, Page

DEBT = {"tax_rate": 0.25, "depreciation_years": 8, "debt_share": 0.7, "debt_rate": 0.05}


def random_plan(make_plan, rng):
    """Any lifetimes and discount rate. About half trade, and about half have existing parts."""
    sizes = [250, 63, 150, 2e5, 10, 40, 100, 900] * rng.uniform(0.2, 2, 8)
    changes = {"discount_rate": rng.choice([0, rng.uniform(0, 0.3), rng.uniform(0, 0.1)])}
    for name in (*(part.name for part in SIZED_PARTS), "synthesis"):
        changes[f"{name}.lifetime_years"] = round(rng.uniform(1, 40), rng.integers(4))
    if rng.random() < 0.5:
        changes |= {
            "grid.max_mw": 500,
            "grid.import_price_per_kwh": rng.uniform(0.2, 0.8, 24),
            "hydrogen_sales.max_kg_per_hour": 600,
            "hydrogen_sales.price_per_kg": rng.choice([20, 20_000]),
            "ammonia_tank.delivery_hours": 48,
        }
    if rng.random() < 0.5:
        changes |= {"wind.existing_mw": sizes[0] / 2, "synthesis.existing_t": 1e5}
    return make_plan(week(), plant=rk.Plant().replace(changes), design=rk.Design(*sizes))


@pytest.fixture(scope="module")
def simple(make_plan):
    """It makes a tonne a year in a loop that costs 1000, and has no other cost."""

    def make(lifetime=4, rate=0.1, **changes):
        loop = {"capacity_t": 1000, "capex_per_annual_t": 1, "om_share": 0} | changes
        plant = rk.Plant(discount_rate=rate, synthesis=loop | {"lifetime_years": lifetime})
        hours = (0 * make_plan(week()).dispatch).assign(ammonia_t=1 / 8760)
        return make_plan(week(), plant=plant, design=rk.Design(), dispatch=hours)

    return make


def test_at_the_lcoa_npv_is_zero_and_irr_is_the_discount_rate(make_plan):
    rng, below_zero = np.random.default_rng(0), 0
    for _ in range(40):
        plan = random_plan(make_plan, rng)
        rate, below_zero = plan.plant.discount_rate, below_zero + (plan.lcoa < 0)
        for years in 1, 100, *rng.integers(2, 60, 3):
            money = plan.finance(plan.lcoa, years)
            assert money.npv == pytest.approx(0, abs=1e-10 * plan.investment)
            assert money.irr == pytest.approx(rate, abs=1e-9)
            assert money.cash_flow["net"][0] == pytest.approx(-plan.investment)
        dearer = plan.finance(plan.lcoa + 100, years)
        annuity = sum((1 + rate) ** -year for year in range(1, years + 1))
        assert dearer.npv == pytest.approx(100 * plan.output_t * annuity)
    assert below_zero > 0


def test_the_figures_are_those_of_numpy_financial(make_plan):
    rng, compared = np.random.default_rng(1), 0
    for _ in range(25):
        plan = random_plan(make_plan, rng)
        years, interest = int(rng.integers(10, 40)), rng.uniform(0, 0.1)
        terms = DEBT | {"years": years, "debt_rate": interest, "debt_years": 10}
        money = plan.finance(plan.lcoa + rng.uniform(0, 2000), **terms)
        table, rate = money.cash_flow, plan.plant.discount_rate
        assert money.npv == pytest.approx(npf.npv(rate, table["net"]))
        for ours, column in (money.irr, "net"), (money.equity_irr, "equity"):
            if ours is not None:
                assert ours == pytest.approx(npf.irr(table[column]), abs=1e-9)
                compared += 1
        loan = interest, np.arange(1, 11), 10, 0.7 * plan.investment
        np.testing.assert_allclose(table["interest"][1:11], npf.ipmt(*loan))
        np.testing.assert_allclose(table["principal"][1:11], npf.ppmt(*loan))
        np.testing.assert_allclose(table.loc[:, :"tax"].sum(axis=1), table["net"])
        assert table["depreciation"].sum() == pytest.approx(-table["investment"].sum())
        assert money.break_even_price >= plan.lcoa
        even = plan.finance(money.break_even_price, **terms)
        assert even.npv == pytest.approx(0, abs=1e-8 * plan.investment)
    assert compared >= 45


def test_a_part_is_bought_again_and_its_life_left_is_credited(simple):
    money = simple(4, rate=0).finance(400, 6)
    assert list(money.cash_flow["net"]) == pytest.approx([-1000, 400, 400, 400, -600, 400, 900])
    assert money.payback_years == pytest.approx(5)  # it is back under zero in year 4
    assert simple(4).finance(400, 4).payback_years == pytest.approx(2.5)
    assert list(simple(4).finance(400, 4).cash_flow["investment"]) == [-1000, 0, 0, 0, 0]
    halfway = simple(1.5, rate=0.21).finance(400, 3).cash_flow
    assert list(halfway["investment"]) == pytest.approx([-1000, 0, -1100, 0])
    assert halfway["residual_value"].sum() == 0


def test_tax_carries_losses_forward_and_interest_is_deducted(simple):
    terms = {"tax_rate": 0.25, "depreciation_years": 2, "debt_rate": 0.1, "debt_years": 2}
    money = simple().finance(400, 4, debt_share=0.42, **terms)
    wanted = {
        "depreciation": [0, 500, 500, 0, 0],
        "loss_carried": [0, 100, 200, 0, 0],
        "tax": [0, 0, 0, -50, -100],
        "interest": [0, -42, -22, 0, 0],
        "tax_shield": [0, 0, 0, 16, 0],
        "equity": [-580, 158, 158, 366, 300],
    }
    for column, values in wanted.items():
        assert list(money.cash_flow[column]) == pytest.approx(values), column
    assert money.min_dscr == pytest.approx(400 / 242)
    unborrowed = simple().finance(400, 4, **terms)
    assert (unborrowed.npv, unborrowed.equity_irr, unborrowed.min_dscr) == (money.npv, None, None)


def test_the_residual_value_is_taxed_only_above_the_book_value(simple):
    plan = simple(4, rate=0)
    assert list(plan.finance(350, 2, tax_rate=0.5).cash_flow["tax"]) == pytest.approx([0, -50, -50])
    fast = plan.finance(350, 2, tax_rate=0.5, depreciation_years=1)
    assert list(fast.cash_flow["tax"]) == pytest.approx([0, 0, -100])


def test_a_missing_figure_is_none_and_the_reason_is_said(simple):
    losing = simple(om_share=0.1).finance(50, 4, debt_share=0.5)
    assert (losing.irr, losing.equity_irr, losing.payback_years) == (None, None, None)
    assert "no IRR: no year gives money back" in losing.notes[0]
    assert "earns less than its loan" in losing.notes[-1]
    assert "does not pay back" in wording.finance_answer(losing).sentence
    given = simple(existing_t=1000).finance(50, 4, debt_share=0.5)
    assert (given.irr, given.payback_years, given.min_dscr) == (None, 0, None)
    assert "no year needs money" in given.notes[0]
    assert simple(existing_t=1000).finance(0, tax_rate=0.2).break_even_price == 0
    assert "only with the value" in simple(40).finance(150, 2).notes[0]


def test_an_irr_that_is_not_unique_is_not_given(simple):
    """With nothing down, the owners gain, pay for a replacement, and gain again."""
    money = simple(4).finance(260, 5, debt_share=1, debt_rate=0, debt_years=4)
    rates = rates_of_return(money.cash_flow["equity"].to_numpy())
    assert len(rates) == 2 and money.equity_irr is None
    for rate in rates:
        assert npf.npv(rate, money.cash_flow["equity"]) == pytest.approx(0, abs=1e-8)
        assert f"{rate:.2%}" in money.notes[0]
    assert "equity IRR is not unique" in Page(money._repr_html_()).text


@pytest.mark.parametrize(
    ("flow", "rates"),
    [
        ([-100, 230, -132], [0.1, 0.2]),
        ([-100, 220, -121], [0.1]),
        ([-100, 200, -101], []),
        ([0, -100, 50, -1e-14], [-0.5]),
        ([0, 0], []),
    ],
)
def test_every_rate_of_return_is_found_once(flow, rates):
    assert rates_of_return(np.array(flow, float)) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        *(({"price": bad}, "price must be") for bad in (-1, math.nan, math.inf, "42", None, True)),
        *(({"years": bad}, "years must be a whole") for bad in (0, 2.5, 101, [20])),
        ({"tax_rate": 25}, "tax_rate.*0.25 for 25%"),
        ({"price": [400] * 24}, "price has 24 values, and the cash flow has 25 years"),
        ({"price": [400, None, 400], "years": 3}, "price in year 2 must be"),
        ({"inflation": 2.5, "target_dscr": 0.5}, "(?s)inflation.*2.5%.*target_dscr"),
        ({"lender_output_t": 0}, "lender_output_t must"),
        ({"depreciation_years": 0}, "depreciation_years must"),
        ({"debt_share": 70, "debt_rate": 5}, "(?s)2 problems.*debt_share.*debt_rate"),
        ({"debt_share": 0.5, "debt_years": 30}, "debt_years = 30 is above years = 25"),
    ],
)
def test_bad_terms_are_named(terms, message, simple, tmp_path):
    plan = simple()
    with pytest.raises(rk.InputError, match=message):
        plan.finance(**{"price": 400} | terms)
    with pytest.raises(rk.InputError, match=message):
        plan.to_excel(tmp_path / "plan.xlsx", **terms)
    assert list(tmp_path.iterdir()) == []


def test_it_shows_in_a_notebook_and_an_edit_does_not_reach_it(simple, worded):
    money = simple().finance(400, 4)
    table = money.cash_flow
    table["net"] = 0
    assert repr(money) == "<Finance at 400.00 RMB/t for 4 years: NPV 268 RMB, IRR 21.86%>"
    text = Page(money._repr_html_()).text
    assert "returns 21.9% a year and pays back in 2.5 years" in text
    assert "Wind rests on its limit." in text
    odd, plain = (Page(worded(w).finance(9000, **DEBT)._repr_html_()) for w in (MARKUP, "plain"))
    assert odd.tags == plain.tags and MARKUP in odd.text


def test_the_chart_holds_the_cash_flow_and_a_price_changes_only_its_data(worded):
    plan = worded(HOSTILE)
    gains, loses = plan.finance(9000), plan.finance(10)
    drawn = rows(charts.cash_flow(gains), "total")
    np.testing.assert_allclose(
        drawn[["yearly", "total"]] * 1e6, gains.cash_flow[["net", "cumulative"]]
    )
    for money in gains, loses:
        picture = vl_convert.vegalite_to_svg(charts.spec(charts.cash_flow(money)) | {"width": 500})
        assert ("Paid back in" in picture) == (money is gains) and "<img" not in picture
    (before,), (after,) = items_of(charts.cash_flow(gains)), items_of(charts.cash_flow(loses))
    assert before["spec"] == after["spec"]


def assert_sheet_holds(source, money):
    found = list(openpyxl.load_workbook(source, data_only=True)["Cash flow"].values)
    cells, table = {row[0]: row[1:] for row in found}, money.cash_flow
    assert cells["year"] == tuple(table)
    years = pd.DataFrame([cells[year] for year in table.index]).replace("", None).astype(float)
    np.testing.assert_allclose(years, table, rtol=1e-9, atol=1e-4)
    assert cells["NPV"][0] == pytest.approx(money.npv, abs=1e-3)
    assert cells["IRR"][0] == ("none found" if money.irr is None else pytest.approx(money.irr))
    if money.debt_share:
        assert cells["Equity IRR"][0] == pytest.approx(money.equity_irr)
        assert cells["Lowest debt service cover"][0] == pytest.approx(money.min_dscr)
    if money.lender_output_t:
        assert cells["Lowest cover for the lender"][0] == pytest.approx(money.lender_dscr)


def test_the_sheet_can_be_read_with_no_spreadsheet_program(make_plan):
    plan, priced = make_plan(week()), make_plan(week(), goal="most_revenue", price=5000.0)
    assert_sheet_holds(io.BytesIO(workbook_bytes(plan)), plan.finance(plan.lcoa))
    assert_sheet_holds(io.BytesIO(workbook_bytes(priced, **DEBT)), priced.finance(5000, **DEBT))


@pytest.mark.slow
def test_libreoffice_recalculates_the_sheet_when_its_terms_are_changed(make_plan, simple, tmp_path):
    changes = {"grid.max_mw": 100, "electrolyser.lifetime_years": 9.5, "solar.existing_mw": 31.5}
    plan = make_plan(week(), plant=rk.Plant().replace(changes))
    loan = {"debt_share": 0.5, "debt_rate": 0.0, "debt_years": 20}
    cases = {
        "as_written": (plan, {"price": 6000, **DEBT}, {}),
        "dear": (plan, {}, {"price": 30_000, "tax_rate": 0.3}),
        "cheap": (plan, {}, {"price": 2500}),
        "short": (plan, {"years": 5}, {"price": 3000}),
        "borrowed": (plan, {"price": 6000, **DEBT}, {"price": 5000, **loan}),
        "hopeless": (simple(om_share=0.1), {"years": 4}, {"price": 50}),
    }
    assert_libreoffice_agrees(cases, tmp_path)


def assert_libreoffice_agrees(cases, tmp_path):
    """A case is a plan or a lifetime, the terms that it is exported on, and those typed in."""
    if not shutil.which("soffice") and not os.environ.get("CI"):
        pytest.skip("LibreOffice is not on PATH")
    for name, (plan, terms, typed) in cases.items():
        # Saved again by openpyxl, the sheet holds no value that LibreOffice could merely keep.
        book = openpyxl.load_workbook(plan.to_excel(tmp_path / f"{name}.xlsx", **terms))
        cells = {row[0].value: row[1] for row in book["Cash flow"]}
        assert "NPV(" in cells["NPV"].value and "IRR(" in cells["IRR"].value
        for term, value in typed.items():
            label = "Price of ammonia" if term == "price" else term.replace("_", " ").capitalize()
            cells[label].value = value
        book.save(tmp_path / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "again"]
    files = [f"{name}.xlsx" for name in cases]
    subprocess.run([*command, *files], cwd=tmp_path, check=True, capture_output=True)
    for name, (plan, terms, typed) in cases.items():
        if "target_dscr" in terms:  # The sheet keeps the debt that was found.
            terms = terms | {"debt_share": plan.finance(**terms).debt_share, "target_dscr": None}
        assert_sheet_holds(tmp_path / "again" / f"{name}.xlsx", plan.finance(**terms | typed))
