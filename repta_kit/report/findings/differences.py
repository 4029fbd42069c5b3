"""How one plan differs from another, leaving out what is within the solves' gap."""

from __future__ import annotations

import math
from collections.abc import Callable

from repta_kit.errors import InfeasibleError, ReptaError
from repta_kit.plant.features import Feature
from repta_kit.report.rounding import cost, cost_change, large, number, percent, signed
from repta_kit.results.plan import Plan

LEAST_GAP = 1e-5
_ALPHA_WITHIN = 5e-4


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


def from_pinned(plan: Plan, pinned: Plan) -> list[str]:
    """Each key number's difference. One within the solves' gap is not a difference."""
    change, gap = plan.lcoa - pinned.lcoa, widest_gap(plan, pinned)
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


def widest_gap(*plans: Plan) -> float:
    """The widest gap. An IGDT plan's cost also moves with α, which has its own tolerance."""
    gaps = (plan.gap + _ALPHA_WITHIN * bool(plan.beta) for plan in plans)
    return max(LEAST_GAP, *filter(math.isfinite, gaps), 0)


def _cost_differs(plan: Plan, other: Plan) -> bool:
    # Where sales bring a cost near zero, its gap is a share of more than that cost.
    slack = [each.lcoa - each.lower_bound for each in (plan, other) if each.lower_bound is not None]
    least = widest_gap(plan, other) * max(abs(plan.lcoa), abs(other.lcoa))
    return abs(plan.lcoa - other.lcoa) > max([least, *filter(math.isfinite, slack)])


def _tonne_change(change: float, lcoa: float) -> str:
    """As `cost_change`, but a difference that is proven is never rounded away."""
    text = cost_change(change, lcoa)
    return signed(change, lambda value: number(value, 1)) if text == "0" else text
