"""Whether a plant pays, how firm its sizes are, and what a hedge against low prices buys."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from repta_kit.plant import Plant, sized_parts, trade_prices, value_of
from repta_kit.plant.finance import investment
from repta_kit.report.answer import Answer
from repta_kit.report.findings.cash_flow import at_price, finance_answer
from repta_kit.report.findings.study_rows import yearly_cost
from repta_kit.report.phrases import capacity, count, listing
from repta_kit.report.rounding import cost, large, number, percent
from repta_kit.results.cash_flow import Finance

if TYPE_CHECKING:
    from repta_kit.studies.hedge import Hedge

DESIGNS = "Most on average", "Hedged"


def investment_answer(money: Finance) -> Answer:
    """Whether a least-cost plan pays, with its NPV, IRR, payback and break-even price.

    Parameters
    ----------
    money : Finance
        From `Plan.finance`.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> said = findings.investment_answer(study.size().finance(1000)).sentence
    >>> said.startswith("At 1,000 RMB a tonne, the least-cost plant does not pay")
    True
    """
    said, plan = finance_answer(money), money.plan
    currency, even = plan.plant.currency, money.break_even_price
    proven = plan.status == "optimal"
    plant = "the least-cost plant" if proven else "the best plant found before the solve stopped"
    plant = "the reliable plant" if plan.goal == "reliable" else plant
    rate, needs = percent(plan.plant.discount_rate, 3), f"{cost(even)} {currency} a tonne"
    reasons = [f"it breaks even at {needs}" if even > 0 else "its other sales cover all costs"]
    if money.irr is not None:
        reasons.insert(
            0, f"it returns {percent(money.irr, 3)} a year against a discount rate of {rate}"
        )
    verdict = f"{'pays' if money.npv > 0 else 'does not pay'}: {', and '.join(reasons)}"
    if abs(money.mean_price - even) <= 1e-4 * abs(even):
        verdict = f"just breaks even, at a discount rate of {rate}"
    sentence = f"{at_price(money)}, {plant} {verdict}."
    return Answer(sentence, said.figures, f"Over {count(money.years, 'year')}. {said.detail}")


def ranges_notes(table: pd.DataFrame, plant: Plant) -> list[str]:
    """Which sizes are firm and which can be left out, or how many ranges are not proven.

    Parameters
    ----------
    table : pandas.DataFrame
        From `Study.ranges`.
    plant : Plant
        The study's plant.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> said = findings.ranges_notes(study.ranges(0.001), study.plant)[0]
    >>> said.startswith("Firmest:")
    True
    """
    if left := int((table["status"] != "optimal").sum()):
        return [
            f"Not proven yet: {left} of {count(len(table), 'range')}. A bar is what some "
            "design reaches, and none passes the ends of its line."
        ]
    names = {part.size_key: part.label.lower() for part in sized_parts(plant)}
    rows = table.rename(index=names)
    built = rows[rows["high"] > 1e-9]
    free, needed = built.index[built["low"] <= 1e-9], built[built["low"] > 1e-9]
    notes = []
    if len(needed):
        swing = (needed["high"] - needed["low"]) / needed["best"]
        # A range's ends are proven to half a percent.
        firmest = swing.index[swing <= swing.min() + 0.02]
        notes.append(f"Firmest: {listing(list(firmest))}.")
    if len(free):
        alone = ", each alone" * (len(free) > 1)
        notes.append(f"Can be left out{alone}: {listing(list(free))}.")
    most = f"{cost(table.attrs['most_lcoa'])} {plant.currency}/t"
    ends = f"Each end costs at most {most} once the other sizes follow. Two ends together may not."
    return [" ".join(notes), ends] if notes else [ends]


def hedge_sentence(average: Hedge, hedged: Hedge, plant: Plant, gap: float) -> str:
    """What a hedge gains in the worst outcomes, and what that costs on average.

    Parameters
    ----------
    average, hedged : Hedge
        From `Study.hedge` with the same ``tail``, the first with a weight of 0.
    plant : Plant
        The study's plant.
    gap : float
        The one that both were solved to.

    Returns
    -------
    str

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> import pandas as pd
    >>> flat = study.hedge(pd.DataFrame({"price": [2400, 5200]}), 0)
    >>> said = findings.hedge_sentence(flat, flat, study.plant, 1e-4)
    >>> said.startswith("In the worst outcomes, this hedge gains no more than the precision")
    True
    """
    noise = gap * max(_gross_cost(each, plant) for each in (average, hedged))
    gain, loss = hedged.cvar - average.cvar, average.expected - hedged.expected
    unit = f"{plant.currency} a year"
    precision = f"the precision, {large(float(f'{noise:.1g}'))} {unit}"

    def money(value: float) -> str:
        return f"{large(float(f'{value:.{1 if value < 10 * noise else 2}g}'))} {unit}"

    if "stopped" in (average.status, hedged.status):
        return "These are the best designs found before the solve stopped. Neither is proven."
    if gain <= noise:
        said = f"In the worst outcomes, this hedge gains no more than {precision}."
    elif loss <= noise:
        said = (
            f"The hedged design does {money(gain)} better in the worst outcomes. "
            f"On average the two agree within {precision}."
        )
    else:
        said = (
            f"The hedged design does {money(gain)} better in the worst outcomes, "
            f"and {money(loss)} worse on average."
        )
    if average.upper_bound < 0:
        said += " At these prices, no plant pays on average."
    return said


def hedge_table(average: Hedge, hedged: Hedge, plant: Plant) -> pd.DataFrame:
    """The design that earns most on average and the hedged one, side by side.

    Parameters
    ----------
    average, hedged : Hedge
        From `Study.hedge` with the same ``tail``, the first with a weight of 0.
    plant : Plant
        The study's plant.

    Returns
    -------
    pandas.DataFrame
        Of text.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> import pandas as pd
    >>> flat = study.hedge(pd.DataFrame({"price": [2400, 5200]}), 0)
    >>> list(findings.hedge_table(flat, flat, study.plant))
    ['Most on average', 'Hedged']
    """
    columns = {}
    for title, each in zip(DESIGNS, (average, hedged), strict=True):
        table = each.table
        output = table["output_t"] @ table["probability"]
        columns[title + ", not proven" * (each.status != "optimal")] = {
            **{
                part.label: capacity(getattr(each.design, part.size_key), part.unit)
                for part in sized_parts(plant)
            },
            "Mean output": f"{number(output)} t",
            "Investment": large(investment(plant, each.design)),
            "Mean net revenue": large(each.expected),
            "In the worst (CVaR)": large(each.cvar),
            "Chance of a loss": percent(table["probability"][table["net_revenue"] < 0].sum()),
        }
    return pd.DataFrame(columns).rename_axis(f"In {plant.currency}")


def market_prices(plant: Plant) -> list[str]:
    """The keys of what it buys or sells at one price, apart from ammonia."""
    keys = trade_prices(plant)
    return [key for key in keys if not isinstance(value_of(plant, key), tuple)]


def _gross_cost(hedge: Hedge, plant: Plant) -> float:
    """What a hedge's gap is a share of."""
    table = hedge.table
    net = (table["price"] * table["output_t"] - table["net_revenue"]) @ table["probability"]
    return float(max(net, yearly_cost(plant, hedge.design)))
