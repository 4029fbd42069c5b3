"""Numbers rounded as a person would, and the sentences that say what a plan comes to.

Everything here is plain text. Whoever puts it in a page escapes it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from repta_kit.errors import InfeasibleError, ReptaError
from repta_kit.parts import FLEXIBILITY_HOURS, LABELS, SIZED_PARTS
from repta_kit.parts.parameters import SHARE, Curve, Prices
from repta_kit.plant import PARAMETERS, Plant, finance, sized_parts, unit_of, value_of
from repta_kit.plant.features import Feature, features_of
from repta_kit.report import flows
from repta_kit.results.cash_flow import Finance
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan

MISSING = "–"
_LEAST_GAP = 1e-5
_ALPHA_WITHIN = 5e-4


@dataclass(frozen=True)
class Figure:
    """One key number of an `Answer`, as text.

    Attributes
    ----------
    label, value, unit : str
    detail : str
        The line under it, such as its difference from a pinned plan.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> figure = findings.plan_answer(study.size()).figures[0]
    >>> figure.label, figure.unit, figure.detail
    ('Cost of ammonia (LCOA)', 'RMB/t', 'discounted at 8%')
    """

    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    """What a page opens with. A function under `Page.answer` may return one.

    Attributes
    ----------
    sentence : str
    figures : tuple of Figure
        The key numbers.
    detail : str
        The small print.
    points : tuple of str
        Listed under the key numbers.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.plan_answer(study.size()).detail
    'Proven within ...% of the best, on all 168 hours.'
    """

    sentence: str
    figures: tuple[Figure, ...] = ()
    detail: str = ""
    points: tuple[str, ...] = ()


def number(value: float, digits: int = 3) -> str:
    """Rounded to some significant digits, with no exponent: 517,000 and 9.81 and 0.025."""
    if not math.isfinite(value):
        return MISSING
    text = f"{float(f'{value:.{digits}g}'):,.6f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text.replace("-", "−")


def exact(value: float) -> str:
    """An input, with all of its digits."""
    return f"{value:,.12g}" if abs(value) < 1e12 else f"{value:,.0f}"


def cost(value: float) -> str:
    """A cost per tonne: whole units where that leaves three digits or more."""
    if math.isfinite(value) and 100 <= abs(value) < 1e5:
        return f"{value:,.0f}".replace("-", "−")
    return number(value, 3 if abs(value) < 100 else 4)


def large(value: float) -> str:
    """A sum of money in words: 2.47 billion, 38.1 million, 517,000."""
    rounded = float(f"{value:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(rounded) < math.inf:
            return f"{number(rounded / size)} {word}"
    return number(value)


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage: 90%, 3.8%, 0.01%. What is short of the whole is never 100%."""
    if not math.isfinite(share):
        return MISSING
    if 0.995 <= share < 0.99995:
        return f"{100 * share:.2f}".rstrip("0") + "%"
    return number(round(100 * share, 3), max(digits, 3) if abs(share) >= 1 else digits) + "%"


def signed(value: float, write: Callable[[float], str] = number) -> str:
    """A difference, with its sign."""
    text = write(value)
    return f"+{text}" if value > 0 and text.strip("0.%") else text


def cost_change(change: float, lcoa: float) -> str:
    """A difference in cost per tonne, to the same last digit as the cost itself."""
    lcoa = abs(lcoa)
    digits = 3 if lcoa < 100 else 4 if lcoa >= 1e5 else len(str(round(lcoa)))
    places = digits - 1 - math.floor(math.log10(lcoa)) if lcoa > 0 else 2
    return signed(round(change, places), lambda value: number(value, 6))


def count(many: int, noun: str) -> str:
    """1 turbine, 43 turbines."""
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


def listing(items: list[str]) -> str:
    """Wind, solar and electrolysers."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capacity(size: float, unit: str, existing: float = 0, digits: int = 3) -> str:
    """A size, and how much of it was there already: 300 MW (158 existing)."""
    if not flows.is_some(size):
        return "none"
    there = number(existing, digits) if flows.is_some(size - existing) else "all"
    return f"{number(size, digits)} {unit}" + (f" ({there} existing)" if existing else "")


def period(hours: float) -> str:
    """A time between set points: daily, weekly, or so many hours."""
    names = {length: name for name, length in FLEXIBILITY_HOURS.items()} | {1: "hourly"}
    return names.get(int(hours), f"every {hours:,.0f} hours")


def stance(beta: float) -> str:
    """A signed β in words: below zero is opportunistic, above it robust."""
    if beta == 0:
        return "Neutral"
    return f"{'Robust' if beta > 0 else 'Opportunistic'}, β = {percent(abs(beta), 3)}"


def parameter_name(key: str) -> str:
    """A dotted key in words: "Battery investment cost"."""
    part = key.rpartition(".")[0]
    meaning = PARAMETERS[key].meaning.split(";")[0].split(" (a ")[0]
    if part and not meaning[1].isupper():  # CO₂ keeps its capitals
        meaning = meaning[0].lower() + meaning[1:]
    return f"{LABELS[part]} {meaning}" if part else meaning


def parameter_value(plant: Plant, key: str, value: Prices | Curve) -> str:
    """A parameter's value with its unit. A share is a percentage, and a series is its range."""
    unit = unit_of(plant, key)
    if isinstance(value, tuple):
        return _curve(value, unit) if PARAMETERS[key].form == "curve" else _series(value, unit)
    if PARAMETERS[key].unit.startswith(SHARE):
        return percent(value, 4) + unit.removeprefix(SHARE)
    return f"{exact(value)} {unit}"


def plan_sentence(plan: Plan) -> str:
    """What to build and what a tonne costs, in one sentence."""
    earns = abs(flows.gross_cost(plan) - plan.lcoa) > 1e-6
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
    if plan.goal == "fixed_design":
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
        said.append("These sales pay for the whole plant, so a tonne costs less than nothing.")
    if plant.grid.on:
        co2 = f"{number(plan.co2_per_t, 2)} t of" if round(plan.co2_per_t, 6) else "no"
        said.append(f"Imports bring {co2} CO₂ to each tonne of ammonia.")
    return " ".join(said)


def proof(plan: Plan) -> str:
    """How sure the plan is."""
    hours = f"all {len(plan.dispatch):,} hours"
    if plan.goal == "fixed_design":
        return f"A given design, run on {hours}."
    if not math.isfinite(plan.gap):
        return f"Stopped early: it runs on {hours}, but nothing is proven about the best."
    within = f"within {percent(max(plan.gap, _LEAST_GAP), 2)} of the best"
    if plan.status == "stopped":
        return f"Stopped early: it runs on {hours}, and is {within}."
    return f"Proven {within}, on {hours}."


def worth(feature: Feature, plan: Plan | None, other: Plan | Exception | None) -> str:
    """What a feature gains or costs. ``other`` is the plan without it, or why there is none."""
    words = feature.words[0].upper() + feature.words[1:]
    if plan is None or other is None:
        return f"{words}: not yet compared with the same plant without it."
    if isinstance(other, InfeasibleError):
        return f"This plant cannot work without {feature.words}. {other}"
    if isinstance(other, Exception):
        cause = str(other) if isinstance(other, ReptaError) else "That solve failed."
        return f"{words} cannot be compared with the same plant without it. {cause}"
    change, currency = plan.lcoa - other.lcoa, plan.plant.currency
    if not _cost_differs(plan, other):
        return f"{words} changes the cost by no more than the solves' gap."
    share = f" ({percent(abs(change) / other.lcoa)})" if min(plan.lcoa, other.lcoa) > 0 else ""
    amount = f"{_tonne_change(abs(change), plan.lcoa).lstrip('+')} {currency} a tonne{share}"
    verb = "adds" if change > 0 else "saves"
    then = f"Without it a tonne costs {cost(other.lcoa)}"
    if not math.isclose(plan.output_t, other.output_t, rel_tol=0.1):
        then += f", and the plant makes {number(other.output_t)} tonnes a year"
    return f"{words} {verb} {amount}. {then}."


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
    capacity = f"of a {number(plan.plant.synthesis.capacity_t, 4)} t capacity"
    details = [
        f"discounted at {percent(plan.plant.discount_rate, 3)}",
        "synthesis included",
        "of ammonia",
        capacity,
    ]
    if plan.goal in ("robust", "opportunistic"):
        details[0] = f"{cost(plan.nominal_lcoa)} on the weather as given"
    if flows.existing(plan):
        details[1] = "in what is new"
    if pinned is not None:
        details = _from_pinned(plan, pinned)
    values = cost(plan.lcoa), large(plan.investment), number(plan.output_t)
    figures = _key_figures(currency, [*values, percent(plan.utilisation, 3)], details)
    if without is None:
        return Answer(plan_sentence(plan), figures, f"{trade(plan)} {proof(plan)}".strip())
    points = [trade(plan), *(worth(f, plan, without.get(f.name)) for f in features_of(plan.plant))]
    return Answer(plan_sentence(plan), figures, proof(plan), tuple(filter(None, points)))


def estimate_answer(
    plant: Plant,
    design: Design,
    lcoa: float,
    lower_bound: float,
    beta: float = 0.0,
    *,
    comparing: bool = False,
) -> Answer:
    """An answer from a preview, or from a solve's best plan so far, for a signed β.

    With ``comparing`` it holds the place of the points that `plan_answer` makes of ``without``.
    """
    points = ["What it buys and sells will follow."] * flows.sells(plant)
    points += [worth(feature, None, None) for feature in features_of(plant)]
    held = tuple(points) if comparing else ()
    if not flows.sells(plant):
        lower_bound = max(lower_bound, 0)
    lcoa, lower_bound = lcoa * (1 + beta), lower_bound * (1 + beta)
    sentence = f"Ammonia will cost about {_a_tonne(plant, lcoa, flows.sells(plant))}"
    investment = MISSING
    if beta == 0:
        sentence += f", with about {_built(design)}."
        investment = "≈ " + large(finance.part_costs(plant, design)["investment"].sum())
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
        size = getattr(plan.design, part.size_key)
        row = {"Size": capacity(size, part.unit, there.get(part.name, 0)), "Units": ""}
        if part.noun and plan.units[part.name]:
            each = exact(value_of(plan.plant, f"{part.name}.unit_mw"))
            noun = f"new {part.noun}" if part.name in there else part.noun
            row["Units"] = f"{count(plan.units[part.name], noun)} of {each} MW"
        if pinned is not None:
            change = round(size - getattr(pinned.design, part.size_key), 2)
            differs = abs(change) > _gap(plan, pinned) * size
            row["From pinned"] = f"{signed(change)} {part.unit}" if differs else "same"
        rows[part.label] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Part")


def plan_notes(plan: Plan) -> list[str]:
    """What to know about a plan and the weather under it."""
    weather = plan.weather
    origin = f"Weather: {weather.name or 'unnamed'}. {weather.origin}".strip()
    return list(dict.fromkeys([*plan.notes, origin, *weather.notes]))


def _gap(*plans: Plan) -> float:
    """The widest gap. An IGDT plan's cost also moves with α, which has its own tolerance."""
    gaps = (plan.gap + _ALPHA_WITHIN * bool(plan.beta) for plan in plans)
    return max(_LEAST_GAP, *filter(math.isfinite, gaps), 0)


def _cost_differs(plan: Plan, other: Plan) -> bool:
    # Where sales bring a cost near zero, its gap is a share of more than that cost.
    slack = [each.lcoa - each.lower_bound for each in (plan, other) if each.lower_bound is not None]
    least = _gap(plan, other) * max(abs(plan.lcoa), abs(other.lcoa))
    return abs(plan.lcoa - other.lcoa) > max([least, *filter(math.isfinite, slack)])


def _tonne_change(change: float, lcoa: float) -> str:
    """As `cost_change`, but a difference that is proven is never rounded away."""
    text = cost_change(change, lcoa)
    return signed(change, lambda value: number(value, 1)) if text == "0" else text


def _from_pinned(plan: Plan, pinned: Plan) -> list[str]:
    """Each key number's difference. One within the solves' gap is not a difference."""
    change, gap = plan.lcoa - pinned.lcoa, _gap(plan, pinned)
    share = (
        f" ({signed(change / abs(pinned.lcoa), percent)})" if plan.lcoa * pinned.lcoa > 0 else ""
    )
    details = ["as pinned, within the solves' gap"]
    if _cost_differs(plan, pinned):
        details = [f"{_tonne_change(change, plan.lcoa)}{share} from pinned"]
    writers: dict[str, Callable[[float], str]] = {
        "investment": large,
        "output_t": lambda more: f"{number(more, 3 if abs(more) >= 100 else 2)} t",
        "utilisation": lambda more: f"{number(100 * more, 2 if abs(more) >= 0.01 else 1)} points",
    }
    for name, write in writers.items():
        now, then = getattr(plan, name), getattr(pinned, name)
        differs = abs(now - then) > gap * max(now, then)
        details.append(f"{signed(now - then, write)} from pinned" if differs else "as pinned")
    if pinned.plant.currency != plan.plant.currency:
        details[:2] = [f"the pinned plan is in {pinned.plant.currency}"] * 2
    return details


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


def _series(prices: Any, unit: str) -> str:
    span = " to ".join(dict.fromkeys(map(exact, (min(prices), max(prices)))))
    when = "by hour of the day" if len(prices) == 24 else f"over {len(prices):,} hours"
    return f"{span} {unit}, {when}"


def _curve(points: Any, unit: str) -> str:
    return f"{unit}: " + ", ".join(f"{exact(used)} at {percent(at, 4)}" for at, used in points)


def _key_figures(currency: str, values: list[str], details: list[str]) -> tuple[Figure, ...]:
    labels = "Cost of ammonia (LCOA)", "Investment", "Output", "Utilisation"
    return tuple(map(Figure, labels, values, (f"{currency}/t", currency, "t a year", ""), details))
