"""What moves the cost most."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report import flows
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.findings.plan import estimate_answer
from repta_kit.report.findings.study_rows import NO_PLAN, solved, yearly_cost
from repta_kit.report.parameter_words import parameter_name
from repta_kit.report.phrases import period
from repta_kit.report.rounding import MISSING, cost, number, percent, signed
from repta_kit.results.plan import Plan
from repta_kit.studies.sweeps import UNFINISHED


def cost_estimate(
    guess: Any, plant: Plant, beta: float = 0.0, *, comparing: bool = False
) -> Answer:
    """What a tonne will cost, with its bound if it has one, before that is proven.

    Parameters
    ----------
    guess : Preview or Progress
        An estimate, or the best plan that is known so far.
    plant : Plant
        The study's plant.
    beta : float, default 0
        The share by which the plan to come may cost more (robust) or, below 0, less.
    comparing : bool, default False
        Whether to hold the place of the points that `plan_answer` makes of ``without``.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> plan = study.size()
    >>> said = findings.cost_estimate(study.preview(), study.plant).sentence
    >>> said.startswith("Ammonia will cost about")
    True
    """
    # With no gap, the figure is not that of a design known to run, so it is no upper bound.
    bounds = guess.lcoa, guess.lower_bound if math.isfinite(guess.gap) else -math.inf
    return estimate_answer(plant, guess.design, *bounds, beta, comparing=comparing)


def sensitivity_answer(
    plan: Plan,
    change: float,
    gap: float,
    tornado: pd.DataFrame | None,
    flexibility: pd.DataFrame | None,
) -> Answer:
    """The input that moves the cost most, among those tested so far.

    Parameters
    ----------
    plan : Plan
        The least-cost plan.
    change, gap : float
        As given to `Study.tornado`.
    tornado, flexibility : pandas.DataFrame or None
        Its table, and that of a sweep of ``synthesis.period_hours``.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> tornado = study.tornado(["discount_rate"])
    >>> said = findings.sensitivity_answer(study.size(), 0.2, 1e-4, tornado, None).sentence
    >>> said.startswith("Of the inputs tested, the discount rate matters most")
    True
    """
    unit = f"{plan.plant.currency}/t"
    noise = gap * plan.lcoa
    if flows.earns(plan.plant):
        noise = gap * max(plan.lcoa, yearly_cost(plan.plant, plan.design) / plan.output_t)
    figures = [Figure("Cost of ammonia (LCOA)", cost(plan.lcoa), unit, "with today's inputs")]
    swings = pd.Series(dtype=float)
    if tornado is not None:
        moves = solved(tornado).groupby("parameter")["lcoa_change"]
        swings = (
            moves.apply(lambda change: change.abs().max()).dropna().sort_values(ascending=False)
        )
    price = f"{cost(plan.lcoa)} {plan.plant.currency} a tonne"
    so_far = " so far" if tornado is not None and _is_unfinished(tornado) else ""
    if len(swings):
        sentence = f"Of the inputs tested{so_far}, {_largest(swings, change, noise, plan)}."
    elif plan.status == "stopped":
        sentence = f"The best plant found before the solve stopped makes ammonia at {price}."
    else:
        sentence = f"With today's inputs, ammonia costs {price}."
    for rank, label in enumerate(("Largest lever", "Next largest")):
        if so_far and rank:
            figures.append(Figure(label, MISSING, detail="not known until every input is tested"))
        elif rank < len(swings) and swings.iloc[rank] > noise:
            name = parameter_name(swings.index[rank])
            figures.append(Figure(label + so_far, f"up to {cost(swings.iloc[rank])}", unit, name))
        else:
            figures.append(Figure(label, MISSING))
    levels = None if flexibility is None else solved(flexibility)
    if levels is not None and len(levels) > 1:
        hours = levels["synthesis.period_hours"]
        supple, stiff = levels.loc[hours.idxmin()], levels.loc[hours.idxmax()]
        detail = f"{period(hours.max())} against {period(hours.min())} load changes"
        more = stiff["lcoa"] - supple["lcoa"]
        extra = signed(more, cost) if abs(more) > noise else f"< {number(noise, 1)}"
        figures.append(Figure("Inflexible synthesis", extra, unit, detail))
    else:
        figures.append(Figure("Inflexible synthesis", MISSING))
    caveat = (
        f"The plant is sized afresh for every point, to within {percent(gap)}, so a difference "
        f"under {number(noise, 1)} {unit} means nothing."
    )
    if tornado is not None and tornado["status"].isin(NO_PLAN).any():
        caveat += " Tests that found no plan are left out of the ranking."
    return Answer(sentence, tuple(figures), caveat)


def _is_unfinished(tornado: pd.DataFrame) -> bool:
    """Whether some of its tests have no answer yet, or no row."""
    return bool(
        tornado.attrs.get(UNFINISHED) or tornado["status"].isin(["stopped", "estimate"]).any()
    )


def _largest(swings: pd.Series, change: float, noise: float, plan: Plan) -> str:
    """The largest of the swings, with any that the precision cannot tell from it."""

    def size(swing: float) -> str:
        if swing < plan.lcoa:
            return percent(swing / plan.lcoa)
        return f"{number(swing, 2)} {plan.plant.currency}"

    top = swings.iloc[0]
    if top <= noise:
        return f"none moves the cost of a tonne by more than the precision, {size(noise)}"
    tied = swings.index[swings >= top - 2 * noise]
    names = [f"the {parameter_name(key).lower()}" for key in tied]
    moves = f"by {percent(change)} moves the cost of a tonne by up to {size(top)}"
    if len(names) == 1:
        return f"{names[0]} matters most: changing it {moves}"
    others = names[1] if len(names) == 2 else f"{len(names) - 1} others"
    return f"{names[0]} and {others} matter most, too close to rank: changing one {moves}"
