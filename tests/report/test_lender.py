"""The cash flow of a project's life, and its own lines in every export."""

import io
import json

import numpy as np
import numpy_financial as npf
import openpyxl
import pandas as pd
import pytest
import vl_convert

import repta_kit as rk
from repta_kit import charts
from repta_kit.cli import printing
from repta_kit.report.html import report_bytes
from repta_kit.report.workbook import workbook_bytes
from repta_kit.results.lifetime import Lifetime
from tests.cases import LIFE, LINES, study, week
from tests.oracle_cash_flow import PRICED, books
from tests.report.test_exports import Page
from tests.report.test_finance import assert_libreoffice_agrees, assert_sheet_holds

LOAN = {"tax_rate": 0.25, "inflation": 0.025, "debt_rate": 0.07}
HOSTILE = '=1+1"><img src=x>.[a]'


@pytest.fixture(scope="module")
def life():
    own = study(LIFE | {"offtake.penalty_per_t": 500, "project.years": 20}, week())
    return own.lifetime(rk.Design(200, 63, 130, 5e5, 9, 15, synthesis_t=90_000))


def random_project(rng):
    changes = {"discount_rate": rng.choice([0, rng.uniform(0, 0.2)]), "grid.max_mw": 100}
    for part in "wind", "solar", "electrolyser", "battery", "synthesis":
        changes[f"{part}.lifetime_years"] = round(rng.uniform(1, 45), rng.integers(2))
    changes |= {"project.years": rng.integers(1, 45), "project.build_years": rng.integers(1, 6)}
    changes |= {
        "project.indirect_share": rng.random(),
        "electrolyser.existing_mw": 50 * rng.random(),
    }
    changes |= {"electrolyser.stack_years": round(rng.uniform(1, 20), rng.integers(2))}
    changes |= {"offtake.t_per_year": 1e6, "offtake.penalty_per_t": 100 * rng.random()}
    for name in "abc":
        amounts = {"capital": 1e8, "yearly": 1e7, "per_t": 200}
        changes |= {f"extras.{name}.{k}": rng.normal(0, size) for k, size in amounts.items()}
        changes[f"extras.{name}.years"] = rng.choice([None, rng.integers(1, 50)])
    return rk.Plant().replace(changes)


@pytest.mark.parametrize("seed", range(30))
def test_npv_is_zero_exactly_at_each_objects_own_lcoa(seed, make_plan):
    rng = np.random.default_rng(seed)
    plan = make_plan(week(), plant=random_project(rng))
    count = plan.plant.project.years
    scales = {"output_t": 9e4, "paid": 1e7, "earned": 1e7}
    years = pd.DataFrame({k: v * rng.uniform(0.5, 1, count) for k, v in scales.items()})
    years = years.assign(status="optimal", shortfall_mwh=0.0, note="").set_axis(range(1, count + 1))
    for result in plan, Lifetime(plan, years):
        money = result.finance(result.lcoa, inflation=rng.uniform(0, 0.1), debt_share=0.5)
        assert money.years == count
        assert money.npv == pytest.approx(0, abs=1e-10 * plan.investment)
        assert money.break_even_price == result.lcoa
        assert result.finance(result.lcoa + 1).npv > 1e-6 * plan.investment
        taxed = result.finance(1, count // 2 + 1, tax_rate=0.3, inflation=0.03)
        again = result.finance(taxed.break_even_price, count // 2 + 1, tax_rate=0.3, inflation=0.03)
        assert again.npv == pytest.approx(0, abs=1e-9 * plan.investment)


def life_of(plan, output_t):
    years = {"status": "optimal", "output_t": output_t, "shortfall_mwh": 0.0, "note": ""}
    return Lifetime(plan, pd.DataFrame(years, range(1, len(output_t) + 1)).assign(paid=0, earned=0))


@pytest.fixture(scope="module")
def steady(make_plan):
    """A plan that makes 80,000 t a year with a loop of 95,000, and has no wear."""

    def make(changes):
        plant = rk.Plant().replace({"synthesis.min_capacity_t": 5e4} | changes)
        hours = (0 * make_plan(week()).dispatch).assign(ammonia_t=8e4 / 8760)
        design = rk.Design(250, 63, 150, 5e5, 9, 15, synthesis_t=95_000)
        return make_plan(week(), plant=plant, design=design, dispatch=hours, notes=())

    return make


@pytest.mark.parametrize("seed", range(12))
def test_the_lenders_figures_are_those_of_a_bookkeeper(seed, steady):
    """With no discount rate and falling prices, the default interest is below zero."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(5, 35))
    changes = {f"{part}.lifetime_years": rng.integers(5, 35) for part in PRICED} | LINES
    changes |= {"project.years": count, "project.build_years": rng.integers(1, 5)}
    changes |= {"project.indirect_share": 0.25, "electrolyser.stack_years": rng.integers(2, 12)}
    changes |= {"offtake.t_per_year": 9e4, "offtake.penalty_per_t": 500}
    plan = steady(changes | {"discount_rate": [0, 0.08, 0.12][seed % 3]})
    tonnes, prices = rng.uniform(7e4, 8e4, count), rng.uniform(3500, 5500, count)
    terms = {"tax_rate": rng.uniform(0, 0.45), "inflation": [-0.02, 0, 0.025, 0.08][seed % 4]}
    terms["debt_years"] = int(rng.integers(3, count))

    def kept(money, made, share):
        loan = terms | {"debt_share": share, "debt_rate": money.debt_rate}
        return pd.DataFrame(books(plan.plant, plan.design, prices, made, **loan)).T

    for result, made in (plan, np.full(count, 8e4)), (life_of(plan, tonnes), tonnes):
        money = result.finance(prices, target_dscr=2.5, lender_output_t=72_000, **terms)
        table = kept(money, made, money.debt_share)
        np.testing.assert_allclose(money.cash_flow[list(table)], table, rtol=1e-9, atol=1e-3)
        assert kept(money, 0.9 * made, money.debt_share)["dscr"].min() == pytest.approx(2.5)
        assert kept(money, 0.9 * made, 1.001 * money.debt_share)["dscr"].min() < 2.5


def test_a_p90_at_the_contract_does_not_raise_the_years_that_miss_it(steady):
    plan = steady({"offtake.t_per_year": 8e4})
    life = life_of(plan, np.minimum(np.linspace(84_000, 60_000, 25), 8e4))
    own = life.finance(4000, target_dscr=1.3)
    lent = life.finance(4000, target_dscr=1.3, lender_output_t=plan.output_t)
    assert (lent.debt, lent.min_dscr) == pytest.approx((own.debt, 1.3))
    assert "by up to 20,000 t in year 25. That costs nothing here" in life.notes[0]


def test_a_lender_counts_no_more_than_the_loop_can_make(steady):
    money = steady({}).finance(3000, target_dscr=1.3, lender_output_t=800_000)
    assert money.cash_flow["lender_output_t"].max() == 95_000
    given = steady({}).finance(3000, debt_share=0.5, lender_output_t=72_000)
    assert "cover for the lender" in given._repr_html_()
    assert "above the 80,000 t that" in money.notes[-1] and "above 95,000 t" in money.notes[-1]


@pytest.mark.parametrize(
    ("changes", "terms", "words"),
    [
        ({}, {"debt_share": 0.3}, "held to 30% of the investment"),
        ({}, {"lender_output_t": 80}, "at 80 t a year: year 1 leaves no cash"),
        ({"extras.grant.capital": -1e10}, {}, "no investment to borrow for"),
        ({"project.years": 10}, {"tax_rate": 0.3, "depreciation_years": 5}, "Try debt_years = 9"),
    ],
)
def test_what_limits_the_debt_is_said(changes, terms, words, steady):
    assert words in " ".join(steady(changes).finance(5000, target_dscr=1.3, **terms).notes)


def test_building_stacks_and_lines_fall_in_their_own_years(life):
    plan, table = life.plan, life.plan.finance(5000).cash_flow
    assert list(table.index) == [*range(-2, 21)]
    assert list(table["investment"].loc[:0]) == pytest.approx([-plan.investment / 3] * 3)
    assert list(table.index[table["investment"] < 0][3:]) == [8, 15]
    assert table["investment"][8] == pytest.approx(-0.15 * 3500e3 * 130)
    assert list(table["other_sales"][[10, 11]]) == pytest.approx([900 * plan.output_t, 0])
    money = life.finance(5000)
    assert money.npv == pytest.approx(npf.npv(0.08, money.cash_flow["net"]) * 1.08**2)
    assert money.irr == pytest.approx(npf.irr(money.cash_flow["net"]))
    np.testing.assert_allclose(
        money.cash_flow["ammonia_sales"].loc[1:], 5000 * life.table["output_t"]
    )


def test_a_price_for_each_year(life):
    prices = np.linspace(7000, 4000, 20)
    money = life.finance(pd.Series(prices))
    np.testing.assert_allclose(
        money.cash_flow["ammonia_sales"].loc[1:], prices * life.table["output_t"]
    )
    assert life.finance(money.mean_price).npv == pytest.approx(money.npv)
    assert "At a mean of" in money._repr_html_()
    with pytest.raises(rk.InputError, match="years = 21 is above the 20 that were run"):
        life.finance(5000, 21)
    with pytest.raises(rk.InputError, match="Did you mean 'inflation'"):
        life.finance(5000, inflaton=0.02)


def test_with_inflation_it_is_a_nominal_model_deflated(life):
    money = life.finance(6000, depreciation_years=5, debt_share=0.6, debt_years=12, **LOAN)
    real = money.cash_flow
    nominal = real.mul(1.025 ** real.index.to_numpy(), axis=0)
    first = -nominal["investment"].loc[:0].sum()
    assert list(nominal["depreciation"].loc[1:6]) == pytest.approx([first / 5] * 5 + [0])
    assert nominal["depreciation"].sum() == pytest.approx(-nominal["investment"].sum())
    service = (nominal["interest"] + nominal["principal"]).loc[1:13]
    assert list(service) == pytest.approx([npf.pmt(0.07, 12, 0.6 * first)] * 12 + [0])
    assert npf.irr(nominal[["loan", "interest", "principal"]].sum(axis=1)) == pytest.approx(0.07)
    earned = ["ammonia_sales", "other_sales", "running_costs", "residual_value"]
    loss = 0.0
    for year, profit in (nominal[earned].sum(axis=1) - nominal["depreciation"]).items():
        assert nominal["tax"][year] == pytest.approx(-0.25 * max(profit - loss, 0), abs=1e-3)
        loss = max(loss - profit, 0)
    assert money.npv < life.finance(6000, depreciation_years=5, tax_rate=0.25).npv


def test_debt_is_the_most_that_keeps_the_cover(life):
    own = life.finance(4000, target_dscr=1.5, **LOAN)
    assert own.min_dscr == pytest.approx(1.5) and own.min_dscr >= 1.5
    assert life.finance(4000, debt_share=own.debt_share + 1e-6, **LOAN).min_dscr < 1.5
    poor = life.finance(4000, target_dscr=1.5, lender_output_t=0.9 * life.plan.output_t, **LOAN)
    assert poor.lender_dscr == pytest.approx(1.5) and poor.min_dscr > 1.6
    years = life._years.assign(output_t=0.9 * life.table["output_t"])
    lean = Lifetime(life.plan, years).finance(4000, target_dscr=1.5, **LOAN)
    assert poor.debt == pytest.approx(lean.debt) and poor.debt < own.debt
    assert life.finance(9000, target_dscr=1.1, debt_share=0.7).debt_share == 0.7
    none = life.finance(10, target_dscr=1.3)
    assert none.debt == 0 and any("No debt can keep" in note for note in none.notes)


def test_the_sheet_of_a_life_holds_its_years(life):
    terms = {"price": 4000, "target_dscr": 1.4, "lender_output_t": 60_000, **LOAN}
    content = io.BytesIO(workbook_bytes(life, **terms))
    assert_sheet_holds(content, life.finance(**terms))
    years = pd.read_excel(content, "Years", index_col=0, nrows=20)
    np.testing.assert_allclose(years["running_cost"], life.table["running_cost"])


@pytest.mark.slow
def test_libreoffice_recalculates_a_lenders_sheet(life, tmp_path):
    lent = {"price": 4500, "target_dscr": 1.4, "lender_output_t": 60_000, **LOAN}
    falling = {"price": list(np.linspace(7000, 4000, 20))}
    cases = {
        "as_written": (life, lent, {}),
        "typed": (life, lent, {"inflation": 0.06, "price": 5500, "debt_years": 9}),
        "by_year": (life, lent | falling, {"tax_rate": 0.4, "debt_share": 0.3}),
        "mean_year": (life.plan, lent | {"inflation": 0}, {"debt_rate": 0.03}),
    }
    assert_libreoffice_agrees(cases, tmp_path)


def test_a_lines_name_stays_text_in_every_export(tmp_path):
    own = study(LIFE | {f"extras.{HOSTILE}.per_t": 7, f"extras.{HOSTILE}.capital": 1e6}, week())
    plan = own.size(gap=0.01)
    loaded = rk.load_plan(plan.save(tmp_path / "plan.zip"))
    assert (loaded.plant, loaded.design) == (plan.plant, plan.design)
    pd.testing.assert_frame_equal(loaded.costs, plan.costs)

    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(plan)))
    for name, column, total in ("Sizes", 5, plan.investment), ("Costs", 5, plan.lcoa):
        _, *rows, _ = book[name].rows
        assert [row[0].data_type for row in rows if row[0].value == HOSTILE] == ["s"]
        assert sum(row[column].value for row in rows) == pytest.approx(total)
    for html in report_bytes(plan).decode(), plan._repr_html_(), plan.plant._repr_html_():
        assert HOSTILE in Page(html).text and "<img src=x" not in html
    assert HOSTILE in printing.text(plan)
    figures = json.loads(json.dumps(printing.figures(plan)))
    assert rk.Plant(**figures["plant"]) == plan.plant and figures["missed_t"] == 0

    key = f"extras.{HOSTILE}.per_t"
    grid = own.grid({key: [7, 8], "extras.water.per_t": [0, 80]}, gap=0.01)
    for chart in (
        charts.costs(plan),
        charts.sweep(own.sweep(key, [7, 8], gap=0.01), plan.plant),
        charts.tornado(own.tornado([key], gap=0.01), plan.plant),
        charts.grid(grid, plan.plant),
    ):
        picture = vl_convert.vegalite_to_svg(charts.spec(chart) | {"width": 600})
        assert "&lt;img src=x&gt;" in picture and "<img" not in picture


def test_the_charts_of_a_life_are_drawn(life):
    assert life.table["missed_t"].any()
    picture = vl_convert.vegalite_to_svg(charts.spec(charts.lifetime(life)) | {"width": 600})
    assert "Missed" in picture and picture.count("Outside power: ") >= 3 * 20
    spec = charts.spec(charts.cash_flow(life.finance(5000)))
    assert spec["layer"][0]["encoding"]["x"]["scale"]["domain"][0] < -2
