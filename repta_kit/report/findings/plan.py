"""What a plan comes to: what to build, what a tonne costs, and how sure that is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from repta_kit.parts import SIZED_PARTS, SizedPart
from repta_kit.plant import Plant, finance, sized_parts, value_of
from repta_kit.plant.doubts import doubts
from repta_kit.plant.features import features_of
from repta_kit.report import flows
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.findings.differences import LEAST_GAP, from_pinned, widest_gap, worth
from repta_kit.report.phrases import capacity, count, listing
from repta_kit.report.rounding import MISSING, cost, exact, large, number, percent, signed
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan


def plan_sentence(plan: Plan) -> str:
    """What to build and what a tonne costs, in one sentence."""
    earns = "sales" in plan.costs and abs(float(plan.costs["sales"].sum())) > 1e-6
    price = _a_tonne(plan.plant, plan.lcoa, earns)
    built, output = _built(plan.design), f"{number(plan.output_t)} tonnes"
    if plan.status == "stopped":
        return f"The best plant found before the solve stopped has {built}, and costs {price}."
    if plan.goal == "robust":
        poorer = percent(plan.alpha)
        return f"With {built}, ammonia costs {price} even if the weather is {poorer} poorer."
    if plan.goal == "opportunistic":
        better = percent(plan.alpha)
        return f"With {built}, ammonia would cost {price} if the weather were {better} better."
    if plan.goal in ("fixed_design", "reliable"):
        outside = f", given {number(plan.shortfall_mwh)} MWh of outside power"
        outside = outside if plan.shortfall_mwh > 0 else ""
        return f"With {built}, the plant makes {output} of ammonia a year at {price}{outside}."
    makes = f"{output} of ammonia a year at {price}"
    if not (there := flows.existing(plan)):
        return f"Build {built} to make {makes}."
    if added := _built(plan.design, there):
        return f"Add {added} to what exists, to make {makes}."
    return f"With the {built} in place already, the plant makes {makes}."


def trade(plan: Plan) -> str:
    """What is bought and sold besides ammonia, and the CO₂ that comes of it. It may be empty."""
    plant, traded, clauses = plan.plant, flows.trades(plan), []
    for kind, verb, sign in ("purchases", "buys", 1), ("sales", "sells", -1):
        goods = [
            f"{number(each.quantity)} {each.unit} of {each.words} for "
            f"{large(sign * each.cost)} {plant.currency}"
            if round(each.quantity, 6)
            else f"no {each.words}"
            for each in traded
            if each.kind == kind
        ]
        if goods:
            clauses.append(f"{verb} {listing(goods)}")
    said = [f"In a year it {', and '.join(clauses)}."] if clauses else []
    if plan.lcoa < 0:
        income = "These sales pay" if flows.sells(plant) else "Other income pays"
        said.append(f"{income} for the whole plant, so a tonne costs less than nothing.")
    if plant.offtake.on:
        does = f"misses {number(plan.missed_t)} t of" if plan.missed_t else "delivers all of"
        said.append(f"It {does} the contract's {exact(plant.offtake.t_per_year)} t a year.")
    if plant.grid.on:
        said += [
            f"The {w} is {number(v)} {plant.currency} a year."
            for w, v in flows.charges(plan).items()
        ]
        said.append(flows.co2_sentence(plan))
    return " ".join(said)


def proof(plan: Plan) -> str:
    """How sure the plan is."""
    hours = f"all {len(plan.dispatch):,} hours"
    if plan.goal == "fixed_design":
        return f"A given design, run on {hours}."
    if plan.goal == "reliable":
        return f"Sized not to fail, and run on {hours} with foresight. It is not called the best."
    if not math.isfinite(plan.gap):
        return f"Stopped early: it runs on {hours}, but nothing is proven about the best."
    within = f"within {percent(max(plan.gap, LEAST_GAP), 2)} of the best"
    if plan.status == "stopped":
        return f"Stopped early: it runs on {hours}, and is {within}."
    return f"Proven {within}, on {hours}."


def plan_answer(
    plan: Plan, pinned: Plan | None = None, without: Mapping[str, Plan | Exception] | None = None
) -> Answer:
    """What to build and what a tonne costs, with the four key numbers and any trade.

    Parameters
    ----------
    plan : Plan
    pinned : Plan, optional
        Each key number then gives its difference from this plan's.
    without : dict, optional
        A page's argument of that name. Each feature's worth then becomes a point.

    Returns
    -------
    Answer
        For `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.plan_answer(study.size()).sentence
    'Build ... MW of electrolysers to make ... RMB a tonne.'
    """
    currency = plan.plant.currency
    of_capacity = f"of {number(finance.loop_t(plan.plant, plan.design), 4)} t of capacity"
    details = [
        f"discounted at {percent(plan.plant.discount_rate, 3)}",
        "with owner's costs" if plan.plant.project.indirect_share else "synthesis included",
        "of ammonia",
        of_capacity,
    ]
    if plan.goal in ("robust", "opportunistic"):
        details[0] = f"{cost(plan.nominal_lcoa)} on the weather as given"
    if flows.existing(plan):
        details[1] = "in what is new"
    if pinned is not None:
        details = from_pinned(plan, pinned)
    values = cost(plan.lcoa), large(plan.investment), number(plan.output_t)
    figures = _key_figures(currency, [*values, percent(plan.utilisation, 3)], details)
    if without is None:
        return Answer(plan_sentence(plan), figures, f"{trade(plan)} {proof(plan)}".strip())
    points = [trade(plan), *(worth(f, plan, without.get(f.name)) for f in features_of(plan.plant))]
    return Answer(plan_sentence(plan), figures, proof(plan), tuple(filter(None, points)))


def levelised(plan: Plan) -> tuple[Figure, Figure]:
    """The costs of power and of hydrogen, which summaries show after the key numbers."""
    currency, lcoe = plan.plant.currency, plan.lcoe
    power = (MISSING, "") if lcoe is None else (cost(lcoe), f"{currency}/MWh")
    return (
        Figure("Cost of power (LCOE)", *power, "wind and solar, before curtailment"),
        Figure("Cost of hydrogen (LCOH)", cost(plan.lcoh), f"{currency}/kg", "of all that is made"),
    )


def summary_answer(plan: Plan) -> Answer:
    """`plan_answer`, with the `levelised` costs too."""
    answer = plan_answer(plan)
    return replace(answer, figures=(*answer.figures, *levelised(plan)))


def estimate_answer(
    plant: Plant,
    design: Design,
    lcoa: float,
    lower_bound: float,
    beta: float = 0.0,
    *,
    comparing: bool = False,
) -> Answer:
    """An answer from an estimate, or from a solve's best plan so far, for a signed β.

    With ``comparing`` it holds the place of the points that `plan_answer` makes of ``without``.
    """
    points = ["What it buys and sells will follow."] * flows.sells(plant)
    points += [worth(feature, None, None) for feature in features_of(plant)]
    held = tuple(points) if comparing else ()
    if math.isfinite(lower_bound) and not flows.earns(plant):
        lower_bound = max(lower_bound, 0)
    lcoa, lower_bound = lcoa * (1 + beta), lower_bound * (1 + beta)
    sentence = f"Ammonia will cost about {_a_tonne(plant, lcoa, flows.sells(plant))}"
    investment = MISSING
    if beta == 0:
        sentence += f", with about {_built(design)}."
        investment = "≈ " + large(finance.investment(plant, design))
    else:
        sentence += f", in weather that is {'poorer' if beta > 0 else 'better'} than given."
    values = [f"≈ {cost(lcoa)}", investment, MISSING, MISSING]
    if not math.isfinite(lower_bound):
        figures = _key_figures(plant.currency, values, ["an estimate", "", "", ""])
        return Answer(sentence, figures, "No bound on the proven cost is known yet.", held)
    details = [f"an estimate; no lower than {cost(lower_bound)}", "", "", ""]
    figures = _key_figures(plant.currency, values, details)
    gap = percent(max(lcoa - lower_bound, 0) / abs(lcoa)) if lcoa else MISSING
    bound = f"The proven cost will lie between {cost(lower_bound)} and {cost(lcoa)}"
    return Answer(sentence, figures, f"{bound}, a gap of {gap}.", held)


def sizes_table(plan: Plan, pinned: Plan | None = None) -> pd.DataFrame:
    """A plan's sizes as text, with a row for each part.

    Parameters
    ----------
    plan : Plan
    pinned : Plan, optional
        A plan to compare with.

    Returns
    -------
    pandas.DataFrame
        ``Size``, ``Units`` and, with a pinned plan, ``From pinned``.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.sizes_table(study.size()).loc["Wind", "Units"]
    '... turbines of 6.25 MW'
    """
    rows, there = {}, flows.existing(plan)
    shown = {*sized_parts(plan.plant), *(sized_parts(pinned.plant) if pinned else ())}
    for part in filter(shown.__contains__, SIZED_PARTS):
        size = _size(plan, part)
        row = {"Size": capacity(size, part.unit, there.get(part.name, 0)), "Units": ""}
        if part.noun and plan.units[part.name]:
            each = exact(value_of(plan.plant, f"{part.name}.unit_mw"))
            noun = f"new {part.noun}" if part.name in there else part.noun
            row["Units"] = f"{count(plan.units[part.name], noun)} of {each} MW"
        if pinned is not None:
            change = round(size - _size(pinned, part), 2)
            differs = abs(change) > widest_gap(plan, pinned) * size
            row["From pinned"] = f"{signed(change)} {part.unit}" if differs else "same"
        rows[part.label] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Part")


def plan_notes(plan: Plan) -> list[str]:
    """What to know about a plan and the weather under it."""
    weather = plan.weather
    origin = f"Weather: {weather.name or 'unnamed'}. {weather.origin}".strip()
    return list(dict.fromkeys([*plan.notes, *doubts(plan.plant), origin, *weather.notes]))


def _size(plan: Plan, part: SizedPart) -> float:
    return finance.sizes_bought(plan.plant, plan.design).get(part.name, 0.0)


def _built(design: Design, existing: dict[str, float] | None = None) -> str:
    """The three sizes that a sentence has room for, or what they add to ``existing``."""
    words = {"wind": "wind", "solar": "solar", "electrolyser": "electrolysers"}
    sizes = {
        word: getattr(design, f"{name}_mw") - (existing or {}).get(name, 0)
        for name, word in words.items()
    }
    named = [f"{number(size)} MW of {word}" for word, size in sizes.items() if flows.is_some(size)]
    return listing(named) or ("" if existing else "no electrolysers")


def _a_tonne(plant: Plant, lcoa: float, earns: bool) -> str:
    return f"{cost(lcoa)} {plant.currency} a tonne" + " after other sales" * earns


def _key_figures(currency: str, values: list[str], details: list[str]) -> tuple[Figure, ...]:
    labels = "Cost of ammonia (LCOA)", "Investment", "Output", "Utilisation"
    return tuple(map(Figure, labels, values, (f"{currency}/t", currency, "t a year", ""), details))
