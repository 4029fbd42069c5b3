"""``Finance``: a plan's yearly cash flow at a price, and what an investor reads from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from repta_kit.parts.site_year import Array
from repta_kit.plant.doubts import with_doubts
from repta_kit.plant.finance import capital_recovery_factor, loop_t
from repta_kit.results.assets import Assets, assets_of
from repta_kit.results.running import Running
from repta_kit.results.shortfall import blame_on_rules

if TYPE_CHECKING:
    from repta_kit.results.lifetime import Lifetime
    from repta_kit.results.plan import Plan

_ROUNDING = 1e-12
"""A sum of money this small beside the largest one is nothing."""
LEAST_DEBT = 1e-9
"""A share of debt that is as good as none."""

NOT_MONEY = ("dscr", "lender_dscr", "price", "output_t", "lender_output_t")
"""The columns that are not sums of money."""
MEANINGS = {
    "investment": "What is paid once, by year 0, and then parts and stacks as they wear out",
    "ammonia_sales": "The year's output at the price",
    "other_sales": "Sales of anything else, such as power and hydrogen, and any other income",
    "running_costs": "Operation and maintenance, wear, purchases, and any own lines and penalty",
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
    "price": "The price of ammonia",
    "output_t": "Tonnes made",
    "lender_output_t": "Tonnes made, as the lender counts them",
    "lender_running": "Other sales less running costs, at the lender's output",
    "lender_loss_carried": "Tax losses carried into the next year, at the lender's output",
    "lender_dscr": "Debt service cover, at the lender's output",
}


@dataclass(frozen=True, eq=False, repr=False)
class Finance:
    """A cash flow at given prices of ammonia. `Plan.finance` or `Lifetime.finance` makes it.

    Money is in the plant's currency, in real terms, and changes hands at a year's end. `npv`,
    `irr` and `payback_years` are the project's, after tax and before any debt.

    Attributes
    ----------
    plan : Plan
        The plan whose mean year repeats, unless there is a `life`.
    price, years, tax_rate, depreciation_years, debt_share, debt_rate, debt_years
        The terms, as `Plan.finance` describes them, with the defaults filled in. With a
        `target_dscr`, `debt_share` is the share that was found.
    inflation, target_dscr, lender_output_t
        The lender's terms, likewise.
    life : Lifetime or None
        The years that it is made of, if each was run.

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
    >>> money.lender_dscr == money.min_dscr, money.mean_price == money.price
    (True, True)
    >>> round(money.debt / plan.investment, 6)
    0.6
    """

    plan: Plan
    price: float | tuple[float, ...]
    years: int
    tax_rate: float
    depreciation_years: float | None
    debt_share: float
    debt_rate: float
    debt_years: int
    inflation: float = 0.0
    target_dscr: float | None = None
    lender_output_t: float | None = None
    life: Lifetime | None = None

    @property
    def cash_flow(self) -> pd.DataFrame:
        """A row a year. The last of building is year 0. Money paid out is below zero.

        Returns
        -------
        pandas.DataFrame
            ``investment``, ``ammonia_sales``, ``other_sales``, ``running_costs``,
            ``residual_value`` and ``tax`` add up to ``net``, whose running sum is ``cumulative``.
            ``depreciation`` and ``loss_carried`` explain the tax. With debt, ``net``, ``loan``,
            ``interest``, ``principal`` and ``tax_shield`` add up to ``equity``; then come
            ``equity_loss_carried`` and ``dscr``, which is NaN in a year with nothing to repay.
            ``price`` and ``output_t`` follow where they vary, and with a `lender_output_t`, the
            columns that lead to ``lender_dscr``.
        """
        return self._table.copy()

    @property
    def npv(self) -> float:
        """Net present value of ``net`` in year 0, at the plant's discount rate."""
        discount = (1.0 + self.plan.plant.discount_rate) ** -self._assets.year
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

        It is counted from year 0, and is None if the last year ends below zero.
        """
        total = _cleaned(self._table["cumulative"].loc[0:].to_numpy())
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
        return self._lowest("dscr")

    @property
    def lender_dscr(self) -> float | None:
        """The same at `lender_output_t`. Without one it is `min_dscr`."""
        return self._lowest("lender_dscr" if self.lender_output_t else "dscr")

    @property
    def debt(self) -> float:
        """The sum that is borrowed, in currency."""
        return float(self._table["loan"].sum()) if self.debt_share else 0.0

    @property
    def mean_price(self) -> float:
        """The one price that would bring the same discounted sales, in currency per tonne."""
        if not isinstance(self.price, tuple):
            return self.price
        running = self._running
        return running.levelised(self.price * running.output_t) / running.levelised(
            running.output_t
        )

    @cached_property
    def break_even_price(self) -> float:
        """The one price at which `npv` is zero, in currency per tonne.

        Over ``project.years`` and with no tax, it is the LCOA.
        """
        lcoa = (self.life or self.plan).lcoa
        step = max(abs(lcoa), abs(self.plan.investment) / self.plan.output_t, 1e-9)

        def npv(price: float) -> float:
            return replace(self, price=price, debt_share=0).npv

        if abs(npv(lcoa)) <= 1e-10 * step * self.plan.output_t:
            return lcoa
        # Tax never takes all of a rise in price, so NPV passes through zero once.
        while npv(lcoa - step) * npv(lcoa + step) > 0:
            step *= 4
        return float(brentq(npv, lcoa - step, lcoa + step, xtol=_ROUNDING * step))

    @property
    def notes(self) -> tuple[str, ...]:
        """Why a figure is missing, and what the cash flow leaves out."""
        return tuple(self._notes())

    def __repr__(self) -> str:
        currency, irr = self.plan.plant.currency, self.irr
        text = (
            f"<Finance at {'a mean of ' * isinstance(self.price, tuple)}{self.mean_price:,.2f} "
            f"{currency}/t for {self.years} years: NPV "
            f"{self.npv:z,.0f} {currency}, {'no single IRR' if irr is None else f'IRR {irr:z.2%}'}>"
        )
        return with_doubts(text, self.plan.plant)

    @cached_property
    def _assets(self) -> Assets:
        return assets_of(self.plan.plant, self.plan.design, self.years, self.depreciation_years)

    @cached_property
    def _running(self) -> Running:
        if self.life is None:
            return Running.repeating(self.plan, self.years)
        whole, first = self.life._running, slice(self.years)
        return Running(whole.plant, whole.output_t[first], whole.paid[first], whole.earned[first])

    @property
    def _usual_output_t(self) -> float:
        """What `lender_output_t` stands in place of.

        A P90 is that of the plant of mean age, which may keep a contract that its later years miss.
        Set against those years' own mean, it would raise them.
        """
        return max(self.plan.output_t, (self.life or self.plan).output_t)

    @property
    def _most_t(self) -> float:
        plant = self.plan.plant
        return min(loop_t(plant, self.plan.design), plant.offtake.t_per_year or math.inf)

    @cached_property
    def _table(self) -> pd.DataFrame:
        assets, running, year = self._assets, self._running, self._assets.year
        index = (1 + self.inflation) ** year

        def operating(values: Any) -> Array:
            """With nothing in the years of building."""
            return np.append(np.zeros(len(year) - self.years), np.broadcast_to(values, self.years))

        def taxed(profit: Array) -> tuple[Array, Array]:
            tax, carried = _tax(profit * index, self.tax_rate)
            return tax / index, carried / index

        price, depreciation = operating(self.price), assets.depreciation(self.inflation)
        table = {
            "investment": -assets.bought,
            "ammonia_sales": price * operating(running.output_t),
            "other_sales": operating(running.income),
            "running_costs": operating(-running.costs),
            "residual_value": (year == self.years) * assets.residual,
        }
        cash = table["ammonia_sales"] + table["other_sales"] + table["running_costs"]
        allowances = depreciation - table["residual_value"]
        tax, carried = taxed(cash - allowances)
        net = cash - assets.bought + table["residual_value"] - tax
        table |= {"tax": -tax, "net": net, "cumulative": net.cumsum()}
        table |= {"depreciation": depreciation, "loss_carried": carried}
        if self.debt_share:
            loan = (year <= 0) * self.debt_share * assets.bought.clip(0)
            interest, principal = self._debt_service(loan * index) / index
            service = np.where(
                (year > 0) & (interest + principal > 0), interest + principal, np.nan
            )
            tax_paid, carried = taxed(cash - allowances - interest)
            table |= {
                "loan": loan,
                "interest": -interest,
                "principal": -principal,
                "tax_shield": tax - tax_paid,
                "equity": net + loan - interest - principal + tax - tax_paid,
                "equity_loss_carried": carried,
                "dscr": (cash - tax_paid) / service,
            }
        if isinstance(self.price, tuple):
            table["price"] = price
        if self.life is not None:
            table["output_t"] = operating(running.output_t)
        if self.debt_share and self.lender_output_t:
            poorer = running.scaled(self.lender_output_t / self._usual_output_t, self._most_t)
            output_t, rest = operating(poorer.output_t), operating(poorer.income - poorer.costs)
            tax_paid, carried = taxed(price * output_t + rest - allowances - interest)
            table |= {
                "lender_output_t": output_t,
                "lender_running": rest,
                "lender_loss_carried": carried,
                "lender_dscr": (price * output_t + rest - tax_paid) / service,
            }
        return pd.DataFrame(table, pd.Index(year, name="year")) + 0.0

    def _debt_service(self, drawn: Array) -> Array:
        """Each year's interest and principal, in the money of its day.

        Until year 0 only interest is paid. From then on the two add up to equal payments.
        """
        payment = drawn.sum() * capital_recovery_factor(self.debt_rate, self.debt_years)
        service, owed = np.zeros((2, len(drawn))), 0.0
        for at, year in enumerate(self._assets.year[self._assets.year <= self.debt_years]):
            service[:, at] = owed * self.debt_rate, (year > 0) * (payment - owed * self.debt_rate)
            owed += drawn[at] - service[1, at]
        return service

    def _lowest(self, column: str) -> float | None:
        lowest = self._table[column].min() if self.debt_share else math.nan
        return None if math.isnan(lowest) else float(lowest)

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
        yield from self._notes_on_debt()
        if self.life is not None:
            yield from self.life.notes
        elif self.plan.shortfall_mwh > 0:
            yield "The plan needs outside power, which the cash flow does not pay for."
            yield from blame_on_rules(self.plan.notes)
        if self.plan.alpha:
            side = "poorer" if self.plan.goal == "robust" else "better"
            yield f"Every year has the plan's weather, {self.plan.alpha:.1%} {side} than given."

    def _notes_on_debt(self) -> Iterator[str]:
        if (lenders_t := self.lender_output_t) and lenders_t > 1.001 * self._usual_output_t:
            most = f" No year is counted above {self._most_t:,.0f} t." * (lenders_t > self._most_t)
            yield (
                f"The lender's output of {lenders_t:,.0f} t a year is above the "
                f"{self._usual_output_t:,.0f} t that the plant makes on its own weather.{most}"
            )
        if not (target := self.target_dscr):
            return
        if self.plan.investment <= 0:
            yield "There is no investment to borrow for."
            return
        tried = self if self.debt_share else replace(self, debt_share=LEAST_DEBT)
        cover = tried._table["lender_dscr" if lenders_t else "dscr"]
        year = int(cover.idxmin())
        if cover[year] > target * (1 + 1e-6):
            yield (
                f"The debt is held to {100 * self.debt_share:.3g}% of the investment. A cover of "
                f"{target:g} would allow more."
            )
            return
        if not self.debt_share:
            at = f" at {lenders_t:,.6g} t a year" if lenders_t else ""
            yield f"No debt can keep a cover of {target:g}{at}: year {year} leaves no cash for it."
        if year == self.years > 1 and self.tax_rate:
            written_off = self._table["depreciation"]
            if self._assets.residual > max(written_off[year] - written_off[year - 1], 0):
                yield (
                    "The last year limits the debt. Its cover bears the tax on the residual value, "
                    f"and does not count that value. Try debt_years = {year - 1}."
                )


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
