"""Numbers rounded as a person would, and the sentences that say what a plan comes to.

Everything here is plain text. Whoever puts it in a page escapes it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from repta_kit.parts import FLEXIBILITY_HOURS, LABELS
from repta_kit.parts.parameters import SHARE
from repta_kit.plant import PARAMETERS, Plant, finance, sized_parts, unit_of, value_of
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan

MISSING = "–"


@dataclass(frozen=True)
class Figure:
    """One key number, with a line under it such as its difference from a pinned plan."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Answer:
    """What a page opens with: one sentence, the key numbers, and a line of small print."""

    sentence: str
    figures: tuple[Figure, ...] = ()
    detail: str = ""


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
    digits = 3 if lcoa < 100 else 4 if lcoa >= 1e5 else len(str(round(lcoa)))
    places = digits - 1 - math.floor(math.log10(lcoa)) if lcoa > 0 else 2
    return signed(round(change, places), lambda value: number(value, 6))


def count(many: int, noun: str) -> str:
    """1 turbine, 43 turbines."""
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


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
    return f"{LABELS[part]} {meaning[0].lower()}{meaning[1:]}" if part else meaning


def parameter_value(plant: Plant, key: str, value: float) -> str:
    """A parameter's value with its unit. A share is a percentage."""
    unit = unit_of(plant, key)
    if PARAMETERS[key].unit.startswith(SHARE):
        return percent(value, 4) + unit.removeprefix(SHARE)
    return f"{exact(value)} {unit}"


def plan_sentence(plan: Plan) -> str:
    """What to build and what a tonne costs, in one sentence."""
    price = f"{cost(plan.lcoa)} {plan.plant.currency} a tonne"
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
    return f"Build {built} to make {output} of ammonia a year at {price}."


def proof(plan: Plan) -> str:
    """How sure the plan is."""
    hours = f"all {len(plan.dispatch):,} hours"
    if plan.goal == "fixed_design":
        return f"A given design, run on {hours}."
    if not math.isfinite(plan.gap):
        return f"Stopped early: it runs on {hours}, but nothing is proven about the best."
    within = f"within {percent(max(plan.gap, 1e-5), 2)} of the best"
    if plan.status == "stopped":
        return f"Stopped early: it runs on {hours}, and is {within}."
    return f"Proven {within}, on {hours}."


def plan_answer(plan: Plan, pinned: Plan | None = None) -> Answer:
    """The sentence and the four key numbers, each with its difference from ``pinned``."""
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
    if pinned is not None:
        changes = [
            cost_change(plan.lcoa - pinned.lcoa, plan.lcoa)
            + f" ({signed(plan.lcoa / pinned.lcoa - 1, lambda v: percent(round(v, 4)))})",
            signed(plan.investment - pinned.investment, large),
            signed(round(plan.output_t - pinned.output_t)) + " t",
            signed(round(100 * (plan.utilisation - pinned.utilisation), 1)) + " points",
        ]
        details = [f"{change} from pinned" for change in changes]
        if pinned.plant.currency != currency:
            details[:2] = [f"the pinned plan is in {pinned.plant.currency}"] * 2
    values = cost(plan.lcoa), large(plan.investment), number(plan.output_t)
    figures = _key_figures(currency, [*values, percent(plan.utilisation, 3)], details)
    return Answer(plan_sentence(plan), figures, proof(plan))


def estimate_answer(
    plant: Plant, design: Design, lcoa: float, lower_bound: float, beta: float = 0.0
) -> Answer:
    """An answer from a preview, or from a solve's best plan so far, for a signed β."""
    lcoa, lower_bound = lcoa * (1 + beta), max(lower_bound, 0) * (1 + beta)
    sentence = f"Ammonia will cost about {cost(lcoa)} {plant.currency} a tonne"
    investment = MISSING
    if beta == 0:
        sentence += f", with about {_built(design)}."
        investment = "≈ " + large(finance.part_costs(plant, design)["investment"].sum())
    else:
        sentence += f", in weather that is {'poorer' if beta > 0 else 'better'} than given."
    figures = _key_figures(
        plant.currency,
        [f"≈ {cost(lcoa)}", investment, MISSING, MISSING],
        [f"an estimate; no lower than {cost(lower_bound)}", "", "", ""],
    )
    gap = percent(max(1 - lower_bound / lcoa, 0)) if lcoa else MISSING
    bound = f"The proven cost will lie between {cost(lower_bound)} and {cost(lcoa)}"
    return Answer(sentence, figures, f"{bound}, a gap of {gap}.")


def sizes_table(plan: Plan, pinned: Plan | None = None) -> pd.DataFrame:
    """The sizes as text, a row a part."""
    rows = {}
    for part in sized_parts(plan.plant):
        size = getattr(plan.design, part.size_key)
        row = {"Size": f"{number(size)} {part.unit}" if size > 0 else "none", "Units": ""}
        if part.noun and size > 0:
            each = exact(value_of(plan.plant, f"{part.name}.unit_mw"))
            row["Units"] = f"{count(plan.units[part.name], part.noun)} of {each} MW"
        if pinned is not None:
            change = round(size - getattr(pinned.design, part.size_key), 2)
            row["From pinned"] = f"{signed(change)} {part.unit}" if change else "same"
        rows[part.label] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Part")


def plan_notes(plan: Plan) -> list[str]:
    """What to know about a plan and the weather under it."""
    weather = plan.weather
    origin = f"Weather: {weather.name or 'unnamed'}. {weather.origin}".strip()
    return list(dict.fromkeys([*plan.notes, origin, *weather.notes]))


def _built(design: Design) -> str:
    sizes = {"wind": design.wind_mw, "solar": design.solar_mw}
    named = [f"{number(size)} MW of {name}" for name, size in sizes.items() if size > 0]
    electrolysers = f"{number(design.electrolyser_mw)} MW of electrolysers"
    return f"{', '.join(named)} and {electrolysers}" if named else electrolysers


def _key_figures(currency: str, values: list[str], details: list[str]) -> tuple[Figure, ...]:
    labels = "Cost of ammonia (LCOA)", "Investment", "Output", "Utilisation"
    return tuple(map(Figure, labels, values, (f"{currency}/t", currency, "t a year", ""), details))
