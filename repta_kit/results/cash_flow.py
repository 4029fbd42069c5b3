"""``Finance``: a plan's yearly cash flow at a price, and what an investor reads from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from repta_kit.errors import InputError
from repta_kit.parts.site_year import Array
from repta_kit.plant.doubts import with_doubts
from repta_kit.plant.finance import capital_recovery_factor, part_costs
from repta_kit.results.shortfall import blame_on_rules

if TYPE_CHECKING:
    from repta_kit.results.plan import Plan

_MOST_YEARS = 100
_USUAL_DEBT_YEARS = 15
_ROUNDING = 1e-12
"""A sum of money this small beside the largest one is nothing."""

MEANINGS = {
    "investment": "Parts bought in year 0, and again when they wear out",
    "ammonia_sales": "The year's output at the price",
    "other_sales": "Sales of anything else, such as power and hydrogen",
    "running_costs": "Operation and maintenance, wear and purchases",
    "residual_value": "The life left in the parts at the end, as the annuities still to come",
    "tax": "Tax as if there were no debt",
    "net": "The project's cash flow: the sum of the columns before it",
    "cumulative": "The sum of net so far, not discounted",
    "depreciation": "Straight-line depreciation; the last year writes off what is left",
    "loss_carried": "Tax losses carried into the next year",
    "loan": "The sum borrowed",
    "interest": "Interest paid",
    "principal": "The part of the loan that is repaid",
    "tax_shield": "Tax saved by deducting the interest",
    "equity": "The owners' cash flow: net, and the four columns before it",
    "equity_loss_carried": "Tax losses carried into the next year, with the interest deducted",
    "dscr": "Debt service cover: sales less running costs and tax, over interest and principal",
}


@dataclass(frozen=True, eq=False, repr=False)
class Finance:
    """A plan's cash flow at one price of ammonia. `Plan.finance` makes it.

    Money is in the plant's currency, in real terms, and changes hands at a year's end. `npv`,
    `irr` and `payback_years` are the project's, after tax and before any debt.

    Attributes
    ----------
    plan : Plan
        The plan whose mean year repeats.
    price, years, tax_rate, depreciation_years, debt_share, debt_rate, debt_years
        The terms, as `Plan.finance` describes them, with the loan's defaults filled in.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> money = plan.finance(1.2 * plan.lcoa, tax_rate=0.25, debt_share=0.6, debt_rate=0.04)
    >>> money.equity_irr > money.irr
    True
    >>> money.cash_flow["net"].shape
    (26,)
    >>> money.npv > 0, money.break_even_price < money.price
    (True, True)
    >>> money.payback_years < 25, money.min_dscr > 1, money.notes
    (True, True, ())
    """

    plan: Plan
    price: float
    years: int
    tax_rate: float
    depreciation_years: float | None
    debt_share: float
    debt_rate: float
    debt_years: int

    @property
    def cash_flow(self) -> pd.DataFrame:
        """A row a year, from 0. Money paid out is below zero.

        Returns
        -------
        pandas.DataFrame
            ``investment``, ``ammonia_sales``, ``other_sales``, ``running_costs``,
            ``residual_value`` and ``tax`` add up to ``net``, whose running sum is ``cumulative``.
            ``depreciation`` and ``loss_carried`` explain the tax. With debt, ``net``, ``loan``,
            ``interest``, ``principal`` and ``tax_shield`` add up to ``equity``; then come
            ``equity_loss_carried`` and ``dscr``, which is NaN in a year with nothing to repay.
        """
        return self._table.copy()

    @property
    def npv(self) -> float:
        """Net present value of ``net`` at the plant's discount rate, in its currency."""
        discount = (1 + self.plan.plant.discount_rate) ** -np.arange(self.years + 1.0)
        return float(self._table["net"].to_numpy() @ discount)

    @property
    def irr(self) -> float | None:
        """Internal rate of return, as a share a year.

        It is None if there is none or more than one, and `notes` says which.
        """
        return self._only_rate("net")

    @property
    def equity_irr(self) -> float | None:
        """The same for the owners' money. It is None without debt."""
        return self._only_rate("equity")

    @property
    def payback_years(self) -> float | None:
        """When ``cumulative`` rises to zero for good, with a year's cash spread evenly over it.

        It is None if the last year ends below zero.
        """
        total = _cleaned(self._table["cumulative"].to_numpy())
        if not (total < 0).any():
            return 0.0
        last = int(np.flatnonzero(total < 0)[-1])
        if last == self.years:
            return None
        return float(last - total[last] / (total[last + 1] - total[last]))

    @property
    def min_dscr(self) -> float | None:
        """The lowest debt service cover of any year, or None if nothing is borrowed.

        It is sales less running costs and tax, over interest and principal. The owners pay for
        replacements.
        """
        lowest = self._table["dscr"].min() if self.debt_share else math.nan
        return None if math.isnan(lowest) else float(lowest)

    @cached_property
    def break_even_price(self) -> float:
        """The price at which `npv` is zero, in currency per tonne. With no tax it is the LCOA."""
        lcoa = self.plan.lcoa

        def npv(price: float) -> float:
            return replace(self, price=price, debt_share=0).npv

        # Tax only takes away, and never all of a rise in price.
        if not self.tax_rate or npv(lcoa) >= 0:
            return lcoa
        step = max(abs(lcoa), self.plan.investment / self.plan.output_t, 1e-9)
        while npv(lcoa + step) < 0:
            step *= 4
        return float(brentq(npv, lcoa, lcoa + step, xtol=_ROUNDING * step))

    @property
    def notes(self) -> tuple[str, ...]:
        """Why a figure is missing, and what the cash flow leaves out."""
        return tuple(self._notes())

    def __repr__(self) -> str:
        currency, irr = self.plan.plant.currency, self.irr
        text = (
            f"<Finance at {self.price:,.2f} {currency}/t for {self.years} years: NPV "
            f"{self.npv:z,.0f} {currency}, {'no single IRR' if irr is None else f'IRR {irr:z.2%}'}>"
        )
        return with_doubts(text, self.plan.plant)

    @cached_property
    def _table(self) -> pd.DataFrame:
        plan, year = self.plan, np.arange(self.years + 1)
        costs = plan.costs.sum() * plan.output_t
        bought, depreciation, residual = self._assets()
        table = {
            "investment": -bought,
            "ammonia_sales": (year > 0) * self.price * plan.output_t,
            "other_sales": (year > 0) * -costs.get("sales", 0.0),
            "running_costs": (year > 0) * -costs.drop(["capital", "sales"], errors="ignore").sum(),
            "residual_value": (year == self.years) * residual,
        }
        operating = table["ammonia_sales"] + table["other_sales"] + table["running_costs"]
        profit = operating + table["residual_value"] - depreciation
        tax, carried = _tax(profit, self.tax_rate)
        net = operating - bought + table["residual_value"] - tax
        table |= {"tax": -tax, "net": net, "cumulative": net.cumsum()}
        table |= {"depreciation": depreciation, "loss_carried": carried}
        if self.debt_share:
            loan = (year == 0) * self.debt_share * bought[0]
            interest, principal = self._debt_service(loan[0])
            tax_paid, carried = _tax(profit - interest, self.tax_rate)
            service = interest + principal
            table |= {
                "loan": loan,
                "interest": -interest,
                "principal": -principal,
                "tax_shield": tax - tax_paid,
                "equity": net + loan - service + tax - tax_paid,
                "equity_loss_carried": carried,
                "dscr": (operating - tax_paid) / np.where(service > 0, service, np.nan),
            }
        return pd.DataFrame(table, pd.Index(year, name="year")) + 0.0

    def _assets(self) -> tuple[Array, Array, float]:
        """Each year's purchases and depreciation, and the value left at the end."""
        plant, year = self.plan.plant, np.arange(self.years + 1)
        rate = plant.discount_rate
        bought, depreciation, residual = np.zeros(len(year)), np.zeros(len(year)), 0.0
        investment = part_costs(plant, self.plan.design)["investment"]
        for name, cost in investment[investment > 0].items():
            life = getattr(plant, str(name)).lifetime_years
            times = life * np.arange(math.ceil(round(self.years / life, 9)))
            for time in times:
                # A part that wears out within a year is paid for at its end, with interest.
                booked = math.ceil(round(time, 9))
                paid = cost * (1 + rate) ** (booked - time)
                bought[booked] += paid
                written_off = np.clip((year - booked) / (self.depreciation_years or life), 0, 1)
                written_off[-1] = 1
                depreciation += paid * np.diff(written_off, prepend=0)
            if (left := times[-1] + life - self.years) > 1e-9:
                annuity = cost * capital_recovery_factor(rate, life)
                residual += annuity / capital_recovery_factor(rate, left)
        return bought, depreciation, residual

    def _debt_service(self, owed: float) -> tuple[Array, Array]:
        """Each year's interest and principal, which add up to equal payments."""
        payment = owed * capital_recovery_factor(self.debt_rate, self.debt_years)
        interest, principal = np.zeros((2, self.years + 1))
        for year in range(1, self.debt_years + 1):
            interest[year] = owed * self.debt_rate
            principal[year] = payment - interest[year]
            owed -= principal[year]
        return interest, principal

    @cached_property
    def _rates(self) -> dict[str, list[float]]:
        columns = [column for column in ("net", "equity") if column in self._table]
        return {column: rates_of_return(self._table[column].to_numpy()) for column in columns}

    def _only_rate(self, column: str) -> float | None:
        rates = self._rates.get(column, [])
        return rates[0] if len(rates) == 1 else None

    def _notes(self) -> Iterator[str]:
        for column, rates in self._rates.items():
            name, flow = "IRR" if column == "net" else "equity IRR", _cleaned(self._table[column])
            if len(rates) > 1:
                found = " and at ".join(f"{rate:.2%}" for rate in rates)
                yield f"The {name} is not unique: the present value is zero at {found}. Go by NPV."
            elif not rates and not (flow < 0).any():
                yield f"There is no {name}: no year needs money to be put in."
            elif not rates and not (flow > 0).any():
                yield f"There is no {name}: no year gives money back."
            elif not rates:
                yield f"There is no {name}: the present value is not zero at any rate."
        if self.payback_years is None:
            yield "It has not paid back by the last year."
        elif self.payback_years > self.years - 1 and (
            self._table["cumulative"].iloc[-1] < self._table["residual_value"].iloc[-1]
        ):
            yield "It pays back only with the value of the life left in its parts at the end."
        if self.min_dscr is not None and self.min_dscr < 1:
            yield "In at least one year the plant earns less than its loan costs."
        if self.plan.shortfall_mwh > 0:
            yield "The plan needs outside power, which the cash flow does not pay for."
            yield from blame_on_rules(self.plan.notes)
        if self.plan.alpha:
            side = "poorer" if self.plan.goal == "robust" else "better"
            yield f"Every year has the plan's weather, {self.plan.alpha:.1%} {side} than given."


def finance_of(plan: Plan, **terms: Any) -> Finance:
    """Check the terms, with one `InputError` for all that is wrong, and fill in the loan's."""
    span = f"number of years from 1 to {_MOST_YEARS}"
    least = min(plan.lcoa, 0)
    rules = {
        "price": (least, 1e18, f"a price per tonne, {least:,.12g} or more"),
        "years": (1, _MOST_YEARS, f"a whole {span}"),
        "tax_rate": (0, 0.99, "a share from 0 to 0.99, such as 0.25 for 25%"),
        "depreciation_years": (1, _MOST_YEARS, f"a {span}"),
        "debt_share": (0, 1, "a share from 0 to 1, such as 0.7 for 70%"),
        "debt_rate": (0, 0.5, "a share a year from 0 to 0.5, such as 0.05 for 5%"),
        "debt_years": (1, _MOST_YEARS, f"a whole {span}"),
    }
    good: dict[str, Any] = {}
    problems = []
    for name, (low, high, wanted) in rules.items():
        value, kind = terms[name], int if name in ("years", "debt_years") else float
        if value is None and name in ("depreciation_years", "debt_rate", "debt_years"):
            continue
        number = isinstance(value, Real) and not isinstance(value, bool)
        if number and low <= value <= high and (kind is float or value == int(value)):
            good[name] = kind(value)
        else:
            problems.append(f"{name} must be {wanted}, not {value!r}.")
    if good.get("debt_share") and good.get("debt_years", 0) > good.get("years", _MOST_YEARS):
        problems.append(
            f"debt_years = {good['debt_years']} is above years = {good['years']}, so the loan "
            "would not be repaid. Shorten the one or lengthen the other."
        )
    if problems:
        raise InputError(*problems)
    usual: dict[str, Any] = {
        "depreciation_years": None,
        "debt_rate": plan.plant.discount_rate,
        "debt_years": min(good["years"], _USUAL_DEBT_YEARS),
    }
    return Finance(plan, **usual | good)


def rates_of_return(flow: Array) -> list[float]:
    """Every rate above -100% at which a yearly cash flow's present value is zero, rising."""
    # Its value at the end is a polynomial in 1 + rate. A double root may come out as a near pair.
    roots = np.roots(np.trim_zeros(_cleaned(flow)))
    real = np.sort(roots.real[(abs(roots.imag) <= 1e-6 * abs(roots)) & (roots.real > 0)])
    return [float(root - 1) for root in real[np.diff(real, prepend=-1) > 1e-6 * real]]


def _cleaned(flow: Any) -> Array:
    return np.where(abs(flow) > _ROUNDING * abs(flow).max(), flow, 0.0)


def _tax(profit: Array, rate: float) -> tuple[Array, Array]:
    """Each year's tax, and the loss that it carries forward. Losses never lapse."""
    so_far = profit.cumsum()
    taxed = np.maximum.accumulate(np.maximum(so_far, 0))
    return rate * np.diff(taxed, prepend=0), taxed - so_far
