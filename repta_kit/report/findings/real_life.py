"""What a tonne really costs, and how often the plant falls short."""

from __future__ import annotations

import math

import pandas as pd

from repta_kit.plant import Plant, finance, sized_parts
from repta_kit.report import flows
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.phrases import capacity, count
from repta_kit.report.rounding import MISSING, cost, large, number, percent, signed
from repta_kit.results.operation import Operation
from repta_kit.results.reliability import Reliable


def real_life_answer(steps: pd.DataFrame, plant: Plant, safe: Reliable | None = None) -> Answer:
    """The real cost, how far that is above the paper's, and how often the plant falls short.

    Parameters
    ----------
    steps : pandas.DataFrame
        From `Study.waterfall`. It may hold estimates.
    plant : Plant
        The study's plant.
    safe : Reliable, optional
        From `Study.reliable` with the same arguments, once there is one.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.real_life_answer(study.waterfall(estimate=True), study.plant).sentence
    "A tonne will really cost about ... RMB, ...% above the paper's ..."
    """
    (paper, *_, real), unit = steps["lcoa"], f"{plant.currency}/t"
    rough = ["≈ " * (status == "estimate") for status in steps["status"].iloc[[0, -1]]]
    more = percent(abs(real / paper - 1)) if paper > 0 else f"{cost(abs(real - paper))} {unit}"
    against = f"{more} {'below' if real < paper else 'above'} the paper's {cost(paper)}"
    if math.isnan(paper):
        against = "where the paper's plant has no design"
    figures = [
        Figure("Real cost of ammonia", rough[1] + cost(real), unit, "expected over sampled years"),
        Figure("The paper's cost (LCOA)", rough[0] + cost(paper), unit, "with no allowances"),
    ]
    if math.isnan(real):
        return Answer("There is no estimate of the real cost yet.", tuple(figures))
    if safe is None or rough[1]:
        figures += [Figure("Years with a shortfall", MISSING), Figure("Investment", MISSING)]
        sentence = f"A tonne will really cost about {cost(real)} {plant.currency}, {against}."
        return Answer(sentence, tuple(figures), "How often it falls short is still being tested.")
    said = reliable_answer(safe)
    sentence = (
        f"A tonne really costs {cost(real)} {plant.currency}, {against}, and the plant falls short "
        f"in at most {_at_most(safe)} of years."
    )
    return Answer(sentence, (*figures, *said.figures[1:3]), said.detail)


def reliable_answer(safe: Reliable) -> Answer:
    """What a design that was sized not to fail costs, and the test that it passed.

    Parameters
    ----------
    safe : Reliable
        From `Study.reliable`.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.reliable_answer(study.reliable(0.25)).sentence
    'The reliable plant falls short in at most ...% of years, at an expected ... RMB a tonne.'
    """
    plan, currency, tested = safe.plan, safe.plan.plant.currency, safe.years_tested
    error = f"± {number(safe.standard_error, 2)} standard error"
    short = f"{round(safe.shortfall_share * tested)} of {count(tested, 'year')} tested"
    more = signed(plan.investment - safe.cheapest.investment, large)
    figures = (
        Figure("Expected cost (ELCOA)", cost(safe.expected_lcoa), f"{currency}/t", error),
        Figure("Years with a shortfall", percent(safe.shortfall_share), "", short),
        Figure("Investment", large(plan.investment), currency, f"{more} on the cheapest"),
        Figure("Your limit", percent(safe.max_shortfall_share, 3), "", "of years with a shortfall"),
    )
    sees = "the whole year"
    if safe.foresight_hours is not None:
        sees = count(safe.foresight_hours, "hour")
    sentence = (
        f"The reliable plant falls short in at most {_at_most(safe)} of years, at an expected "
        f"{cost(safe.expected_lcoa)} {currency} a tonne."
    )
    detail = (
        f"The operator sees {sees} ahead. The share is a 95% bound from sampled years that the "
        "search never saw. The design is not proven to be the cheapest."
    )
    return Answer(sentence, figures, detail)


def reliable_table(safe: Reliable) -> pd.DataFrame:
    """The reliable design beside the cheapest, on the study's own weather.

    Parameters
    ----------
    safe : Reliable
        From `Study.reliable`.

    Returns
    -------
    pandas.DataFrame
        Of text.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> list(findings.reliable_table(study.reliable(0.25)))
    ['Cheapest', 'Reliable']
    """
    plant, columns = safe.plan.plant, {}
    for title, plan in ("Cheapest", safe.cheapest), ("Reliable", safe.plan):
        sizes = finance.sizes_bought(plant, plan.design)
        columns[title] = {
            **{part.label: capacity(sizes[part.name], part.unit) for part in sized_parts(plant)},
            "Investment": f"{large(plan.investment)} {plant.currency}",
            "Cost with foresight": f"{cost(plan.lcoa)} {plant.currency}/t",
        }
    return pd.DataFrame(columns).rename_axis("Part")


def operation_answer(run: Operation) -> Answer:
    """What a tonne costs without foresight, and how much the plant then falls short.

    Parameters
    ----------
    run : Operation
        From `Study.operate`.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.operation_answer(study.operate(study.size())).sentence
    'Seeing 48 hours ahead, the plant makes ammonia at ... RMB a tonne, and ...'
    """
    currency, hours = run.plant.currency, number(run.shortfall_hours)
    short = "never falls short"
    if run.shortfall_mwh:
        short = f"is short of {number(run.shortfall_mwh)} MWh of power in {hours} hours a year"
    figures = (
        Figure("Cost of ammonia (LCOA)", cost(run.lcoa), f"{currency}/t", "with shortfall unpaid"),
        Figure("Output", number(run.output_t), "t a year", "with what the stores gained"),
        Figure("Shortfall", number(run.shortfall_mwh), "MWh a year", f"in {hours} hours"),
        Figure("Reserve", percent(run.reserve), "", "of each store's range"),
    )
    sentence = (
        f"Seeing {count(run.foresight_hours, 'hour')} ahead, the plant makes ammonia at "
        f"{cost(run.lcoa)} {currency} a tonne, and {short}."
    )
    co2 = f"{flows.co2_sentence(run)} " if run.plant.grid.on else ""
    return Answer(sentence, figures, f"{co2}Every hour has passed the independent check.")


def _at_most(safe: Reliable) -> str:
    """The bound, rounded up so that it still holds."""
    return percent(math.ceil(1000 * safe.shortfall_share_high - 1e-9) / 1000, 3)
