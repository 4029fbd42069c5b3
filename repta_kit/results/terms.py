"""The terms of a cash flow: checked, with their defaults filled in and any debt sized."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from scipy.optimize import brentq

from repta_kit.errors import InputError, nearest
from repta_kit.parts.project import MOST_YEARS
from repta_kit.results.cash_flow import LEAST_DEBT, Finance

if TYPE_CHECKING:
    from repta_kit.results.lifetime import Lifetime
    from repta_kit.results.plan import Plan

_USUAL_DEBT_YEARS = 15
_SPAN = f"number of years from 1 to {MOST_YEARS}"
# For each term: the lowest, the highest, and the words for them.
_RANGES = {
    "years": (1, MOST_YEARS, f"a whole {_SPAN}"),
    "tax_rate": (0, 0.99, "a share from 0 to 0.99, such as 0.25 for 25%"),
    "depreciation_years": (1, MOST_YEARS, f"a {_SPAN}"),
    "debt_share": (0, 1, "a share from 0 to 1, such as 0.7 for 70%"),
    "debt_rate": (0, 0.5, "a share a year from 0 to 0.5, such as 0.05 for 5%"),
    "debt_years": (1, MOST_YEARS, f"a whole {_SPAN}"),
    "inflation": (-0.1, 0.5, "a share a year from -0.1 to 0.5, such as 0.025 for 2.5%"),
    "target_dscr": (1, 10, "a cover from 1 to 10, such as 1.3"),
    "lender_output_t": (1e-9, 1e9, "a number of tonnes a year, above zero"),
}
_NEVER_NONE = "tax_rate", "debt_share", "inflation"
TERMS = ("price", *_RANGES)


def finance_of(plan: Plan, life: Lifetime | None = None, /, **terms: Any) -> Finance:
    """The cash flow of a plan, or of its ``life``. One `InputError` names all that is wrong."""
    price, problems = terms.pop("price"), []
    good: dict[str, Any] = (
        {} if terms.get("years") is not None else {"years": plan.plant.project.years}
    )
    for name, value in terms.items():
        if name not in _RANGES:
            problems.append(f"There is no term {name!r}. Did you mean {nearest(name, TERMS)!r}?")
        elif value is not None or name in _NEVER_NONE:
            (low, high, wanted), kind = (
                _RANGES[name],
                int if name in ("years", "debt_years") else float,
            )
            if _is_within(value, low, high) and (kind is float or value == int(value)):
                good[name] = kind(value)
            else:
                problems.append(f"{name} must be {wanted}, not {value!r}.")
    by_year = isinstance(price, Iterable) and not isinstance(price, str | bytes | Mapping | set)
    price = tuple(price) if by_year and getattr(price, "ndim", 1) == 1 else price
    problems[:0] = _price_problems(price, min((life or plan).lcoa, 0), good.get("years"))
    if problems := [*problems, *_conflicts(good, life)]:
        raise InputError(*problems)
    inflation = good.get("inflation", 0.0)
    usual: dict[str, Any] = {
        "price": tuple(map(float, price)) if isinstance(price, tuple) else float(price),
        "tax_rate": 0.0,
        "depreciation_years": None,
        "debt_share": 0.0,
        "debt_rate": plan.plant.discount_rate * (1 + inflation) + inflation,
        "debt_years": min(good["years"], _USUAL_DEBT_YEARS),
    }
    money = Finance(plan, life=life, **usual | good)
    return money if money.target_dscr is None else _with_debt_sized(money, money.target_dscr)


def _is_within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high


def _price_problems(price: Any, least: float, years: int | None) -> Iterator[str]:
    wanted = f"must be a price per tonne, {least:,.12g} or more"
    if not isinstance(price, tuple):
        if not _is_within(price, least, 1e18):
            yield f"price {wanted}, not {price!r}."
        return
    if years is not None and len(price) != years:
        yield (
            f"price has {len(price):,} values, and the cash flow has {years} years of operation. "
            "Give one price, or one for each of those years."
        )
    if wrong := [at for at, each in enumerate(price) if not _is_within(each, least, 1e18)]:
        yield f"price in year {wrong[0] + 1} {wanted}, not {price[wrong[0]]!r}."


def _conflicts(good: Mapping[str, Any], life: Lifetime | None) -> Iterator[str]:
    years = good.get("years", MOST_YEARS)
    if (good.get("debt_share") or "target_dscr" in good) and good.get("debt_years", 0) > years:
        yield (
            f"debt_years = {good['debt_years']} is above years = {years}, so the loan "
            "would not be repaid. Shorten the one or lengthen the other."
        )
    if life is not None and good.get("years", 0) > life.plan.plant.project.years:
        yield (
            f"years = {years} is above the {life.plan.plant.project.years} that were run. Raise "
            "project.years, and run the lifetime again."
        )


def _with_debt_sized(money: Finance, target: float) -> Finance:
    """With the largest share of debt that keeps the cover, up to any share that was given."""

    def spare(share: float) -> float:
        return (replace(money, debt_share=share).lender_dscr or 0.0) - target

    most = money.debt_share or 1.0
    if spare(LEAST_DEBT) < 0:
        return replace(money, debt_share=0.0)
    if spare(most) >= 0:
        return replace(money, debt_share=most)
    # The cover goes nearly as one over the debt, so this is close to a straight line.
    found = brentq(lambda share: share * spare(share), LEAST_DEBT, most, xtol=1e-15)
    return replace(money, debt_share=found * (1 - 1e-12))
