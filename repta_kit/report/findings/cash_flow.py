"""What a plan's cash flow comes to, and what it assumes."""

from __future__ import annotations

from repta_kit.report import flows
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.phrases import count, listing
from repta_kit.report.rounding import MISSING, cost, exact, large, number, percent
from repta_kit.results.cash_flow import Finance


def finance_answer(money: Finance) -> Answer:
    """Whether it pays: NPV, IRR, payback and the break-even price, and with debt two more."""
    plant, payback = money.plan.plant, money.payback_years
    currency, rate = plant.currency, percent(plant.discount_rate, 3)
    # At the break-even price, what is left of NPV is rounding.
    npv = 0 if abs(money.npv) < 1e-9 * money.price * money.plan.output_t else money.npv
    said = [f"has a net present value of {large(npv)} {currency}"]
    if money.irr is not None:
        said.append(f"returns {percent(money.irr, 3)} a year")
    if payback != 0:
        said.append(f"pays back in {number(payback)} years" if payback else "does not pay back")
    at = f"At {cost(money.price)} {currency} a tonne for {count(money.years, 'year')}"

    def optional(label: str, value: float | None, unit: str, detail: str) -> Figure:
        if value is None:
            return Figure(label, MISSING, "", detail)
        return Figure(label, number(value) if unit else percent(value, 3), unit, detail)

    figures = [
        Figure("Net present value", large(npv), currency, f"discounted at {rate}"),
        optional("Internal rate of return", money.irr, "", "before any debt"),
        optional("Payback", payback, "years", "not discounted"),
        Figure("Break-even price", cost(money.break_even_price), f"{currency}/t", "where NPV is 0"),
    ]
    if money.debt_share:
        debt = f"with {percent(money.debt_share, 3)} debt at {percent(money.debt_rate, 3)}"
        term = f"in {count(money.debt_years, 'year')} of repayment"
        figures += [
            optional("Return on equity", money.equity_irr, "", debt),
            optional("Lowest debt service cover", money.min_dscr, "times", term),
        ]
    return Answer(f"{at}, the plant {listing(said)}.", tuple(figures), finance_basis(money))


def finance_basis(money: Finance) -> str:
    """What a cash flow assumes."""
    years = money.depreciation_years
    span = "each part's lifetime" if years is None else f"{exact(years)} years"
    tax = f"tax at {percent(money.tax_rate, 3)} and depreciation over {span}"
    said = f"In real terms, with {tax if money.tax_rate else 'no tax'}."
    if flows.existing(money.plan):
        said += " What exists already is neither bought nor replaced."
    return said
