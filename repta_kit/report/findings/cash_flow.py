"""What a plan's cash flow comes to, and what it assumes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repta_kit.report import flows
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.phrases import count, listing
from repta_kit.report.rounding import MISSING, cost, exact, large, number, percent
from repta_kit.results.cash_flow import Finance

if TYPE_CHECKING:
    from repta_kit.studies.simulation import Simulation


def finance_answer(money: Finance) -> Answer:
    """Whether it pays: NPV, IRR, payback and the break-even price, and with debt two more."""
    plant, payback = money.plan.plant, money.payback_years
    currency, rate = plant.currency, percent(plant.discount_rate, 3)
    # At the break-even price, what is left of NPV is rounding.
    npv = 0 if abs(money.npv) < 1e-9 * money.mean_price * money.plan.output_t else money.npv
    said = [f"has a net present value of {large(npv)} {currency}"]
    if money.irr is not None:
        said.append(f"returns {percent(money.irr, 3)} a year")
    if payback != 0:
        said.append(f"pays back in {number(payback)} years" if payback else "does not pay back")
    at = f"{at_price(money)} for {count(money.years, 'year')}"

    def optional(label: str, value: float | None, unit: str, detail: str) -> Figure:
        if value is None:
            return Figure(label, MISSING, "", detail)
        return Figure(label, number(value) if unit else percent(value, 3), unit, detail)

    figures = [
        Figure("Net present value", large(npv), currency, f"discounted at {rate}"),
        optional("Internal rate of return", money.irr, "", "before any debt"),
        optional("Payback", payback, "years", "counts replacements; not discounted"),
        Figure("Break-even price", cost(money.break_even_price), f"{currency}/t", "where NPV is 0"),
    ]
    if money.debt_share:
        debt = f"with {percent(money.debt_share, 3)} debt at {percent(money.debt_rate, 3)}"
        term = f"in {count(money.debt_years, 'year')} of repayment"
        figures += [
            optional("Return on equity", money.equity_irr, "", debt),
            optional("Lowest debt service cover", money.min_dscr, "times", term),
        ]
    if money.target_dscr:
        figures.append(Figure("Debt", large(money.debt), currency, _cover(money)))
    elif money.debt_share and money.lender_output_t:
        output = f"at {number(money.lender_output_t)} t a year"
        figures.append(optional("Lowest cover for the lender", money.lender_dscr, "times", output))
    return Answer(f"{at}, the plant {listing(said)}.", tuple(figures), finance_basis(money))


def lender_answer(money: Finance, runs: Simulation) -> Answer:
    """What can be borrowed at a cover, beside the output that most years exceed.

    Parameters
    ----------
    money : Finance
        With a ``target_dscr``.
    runs : Simulation
        From `Study.simulate`. Its first plan gives P50, P90 and P99.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.card`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> plan = study.size()
    >>> runs = study.simulate({"plan": plan}, years=50, exact=5)
    >>> findings.lender_answer(plan.finance(plan.lcoa, target_dscr=1.6), runs).sentence
    'It can borrow ... of the investment, for a cover of 1.6.'
    """
    currency, summary = money.plan.plant.currency, runs.summary.iloc[0]
    sentence = f"It can borrow nothing {_cover(money)}."
    if money.debt_share:
        share = percent(money.debt_share)
        sentence = (
            f"It can borrow {large(money.debt)} {currency}, {share} of the investment, "
            f"{_cover(money)}."
        )
    figures = [
        Figure(
            f"P{p} output",
            f"≈ {number(summary[f'output_p{p}_t'])}",
            "t",
            f"{p}% of years make more",
        )
        for p in (50, 90, 99)
    ]
    equity = MISSING if money.equity_irr is None else percent(money.equity_irr, 3)
    figures.append(Figure("Return on equity", equity, "", "with that debt"))
    detail = (
        f"Output is estimated from {len(runs.years) // len(runs.summary):,} sampled years, "
        f"{summary['exact_years']:,.0f} of them solved exactly. The loan is repaid in "
        f"{count(money.debt_years, 'equal yearly sum')}, at {percent(money.debt_rate, 3)}."
    )
    return Answer(sentence, tuple(figures), " ".join([detail, *money._notes_on_debt()]))


def at_price(money: Finance) -> str:
    """The start of a sentence that names the price of ammonia."""
    mean = "a mean of " * isinstance(money.price, tuple)
    return f"At {mean}{cost(money.mean_price)} {money.plan.plant.currency} a tonne"


def _cover(money: Finance) -> str:
    output = f" at {number(money.lender_output_t)} t a year" if money.lender_output_t else ""
    return f"for a cover of {number(money.lender_dscr or money.target_dscr or 0)}{output}"


def finance_basis(money: Finance) -> str:
    """What a cash flow assumes."""
    years = money.depreciation_years
    span = "each part's lifetime" if years is None else f"{exact(years)} years"
    tax = f"tax at {percent(money.tax_rate, 3)} and depreciation over {span}"
    said = f"In real terms, with {tax if money.tax_rate else 'no tax'}."
    if money.inflation:
        said += (
            f" Inflation of {percent(money.inflation, 3)} shrinks depreciation, tax losses and "
            "debt service."
        )
    if (building := money.plan.plant.project.build_years) > 1:
        said += f" Year 0 is the last of {building} years of building."
    if flows.existing(money.plan):
        said += " What exists already is neither bought nor replaced."
    return said
