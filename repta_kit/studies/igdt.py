"""Information-gap decision theory: how much worse, or better, the weather may be for a cost.

Both plans come from one question: the least factor on wind and solar output at which some design
meets the target. The least cost per tonne never rises with that factor, so it can be bracketed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from repta_kit.engine.building import sized_plan
from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import run_design
from repta_kit.engine.sizing import find_design, tightened
from repta_kit.engine.slots import Slot
from repta_kit.engine.solving import Solved, solve
from repta_kit.engine.status import Bounds, unfinished, why_unproven
from repta_kit.engine.stored import PLAN
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.results.plan import Plan
from repta_kit.results.shortfall import blame_on_rules

GOALS = {-1: "robust", 1: "opportunistic"}

# α is promised to 0.0005: the bracket takes this much of that, and the cost's gap the rest.
_BRACKET = 3e-4
_FROM_GAP = 1.8e-4
_TIGHTEST_GAP = 1e-5
_LAST_FACTOR = {-1: _BRACKET, 1: 2.0}
_TRIES_A_FACTOR = 3


@dataclass(frozen=True)
class Neutral:
    """The optimum on the weather as given, which every target is a share of."""

    solved: Solved
    gap: float
    """The gap in cost that keeps α within its promise."""
    lcoa: float
    """The least cost per tonne that is known to be reached."""


def solve_neutral(case: Case, gap: float) -> Neutral:
    solved = find_design(case.quiet(), case.pose(), gap)
    if solved.bounds.upper < 0:
        raise InputError(
            "Sales pay for this whole plant, so its cost per tonne is below zero, and no robust or "
            "opportunistic target can be a share of it. Size the neutral plan instead, or use "
            "max_revenue or hedge."
        )
    slope = solved.renewables_cost / solved.bounds.scale
    tight = min(gap, max(_FROM_GAP * slope * gap / 1e-4, _TIGHTEST_GAP))
    solved = tightened(case.quiet(), solved, tight)
    return Neutral(solved, tight, solved.bounds.upper)


def igdt(case: Case, sign: int, beta: float, gap: float) -> Plan:
    """The robust plan for a ``sign`` of -1, and the opportunistic one for 1."""
    slot = igdt_slot(case, sign, beta)
    return slot.answer(gap, lambda: solve_igdt(case, sign, beta, gap, solve_neutral(case, gap)))


def igdt_slot(case: Case, sign: int, beta: float) -> Slot[Plan]:
    """Where that plan is stored."""
    return Slot(case, PLAN, GOALS[sign], float(beta))


def solve_igdt(case: Case, sign: int, beta: float, gap: float, known: Neutral) -> Plan:
    """Search for that plan's α, starting from the neutral optimum."""
    neutral = known.solved
    target = (1 - sign * beta) * known.lcoa
    meets: Solved | None = neutral
    # The target is a share of the neutral cost, so α is no surer than that is.
    proven = neutral.bounds.closed(gap)
    if sign < 0 or beta:
        meets, misses = _bracket(case, neutral, sign, target, known.gap)
        proven = proven and not case.monitor.over
        proven = proven and (misses is None or misses.bounds.misses(target, gap))
    if meets is None:
        raise _out_of_reach(case, neutral, beta, gap) if proven else unfinished(case.monitor)
    if proven and (closed := tightened(case.quiet(), meets, known.gap)).bounds.meets(target):
        meets = closed
    cause = None if proven else f"The search for α {why_unproven(case.monitor)}"
    if proven and any(year.model.harmed_by_surplus for year in neutral.problem.years):
        cause = "Under your constraints more wind or sun can raise the cost, so α has no proof"
    way = "larger" if sign < 0 else "smaller"
    doubt = cause and f"{cause}. This plan meets the target, but a {way} α may too."
    alpha = abs(_factor(meets) - 1)
    plan = sized_plan(case, meets, gap, doubt, goal=GOALS[sign], alpha=alpha, beta=float(beta))
    return _with_nominal(case, plan) if alpha else plan


def _out_of_reach(case: Case, neutral: Solved, beta: float, gap: float) -> InfeasibleError:
    """The error for an opportunistic target that not even twice the output can meet."""
    least = find_design(case.quiet(), case.pose(factor=_LAST_FACTOR[1]), gap).bounds.upper
    most_beta = max(math.floor(1e4 * (1 - least / neutral.bounds.upper)), 0) / 1e4
    return InfeasibleError(
        f"β = {beta:g} is out of reach. Even with twice the wind and solar output (α = 1) the "
        f"cost falls only to {least:,.1f} {case.plant.currency}/t, so β can be "
        f"at most {most_beta:.4f}."
    )


def _with_nominal(case: Case, plan: Plan) -> Plan:
    """Add how the design fares on the weather as given. A time limit allows this one more LP."""
    try:
        nominal = run_design(case.unhurried(), plan.design)
    except StoppedError:
        raise unfinished(case.monitor) from None
    except ReptaError as error:
        note = f"Its cost is for the changed weather alone. On the weather as given: {error}"
        return replace(plan, notes=(*plan.notes, note))
    notes = list(plan.notes)
    if nominal.shortfall_mwh:
        lacks = (
            f"On the weather as given it lacks {nominal.shortfall_mwh:,.4g} MWh of power a year."
        )
        notes.append(" ".join([lacks, *blame_on_rules(nominal.notes)]))
    return replace(plan, nominal_lcoa=nominal.lcoa, notes=tuple(notes))


def _factor(solved: Solved) -> float:
    return solved.problem.factor


def _bracket(
    case: Case, neutral: Solved, sign: int, target: float, gap: float
) -> tuple[Solved | None, Solved | None]:
    """The solve that meets the target at the least factor, and the nearest below that does not.

    Either is None if the search reached the end of the factor's range without one. The second
    may only have stalled, so its bounds must be asked whether it proves anything.
    """
    end = _LAST_FACTOR[sign]
    meets, misses = (neutral, None) if sign < 0 else (None, neutral)
    last, widths = neutral, [math.inf] * 3
    while not case.monitor.over:
        low, high = _factor(misses) if misses else end, _factor(meets) if meets else end
        if high - low <= (_BRACKET * 1.001 if meets and misses else 0):
            break
        factor = _aim(last, meets, misses, target)
        widths.append(high - low)
        if meets and misses:
            if math.isnan(factor) or widths[-1] > widths[-4] / 2:
                factor = (low + high) / 2
        elif math.isnan(factor):
            factor = end
        elif (short := len(widths) - 6) > 0:
            # Overshoot by ever more. The end itself is a far design, which takes many slow LPs.
            factor += sign * _BRACKET * 4**short
        # Near an end, go just as far as closes the bracket if the answer is the expected one.
        factor = min(factor, high - _BRACKET) if meets else min(factor, high)
        factor = max(factor, low + _BRACKET / 2) if misses else max(factor, low)
        factor = min(factor, high)
        closing = bool(meets) and high - factor <= 1.001 * _BRACKET
        # A solve that stalls decides nothing, so factors just beside it are tried in its place.
        nudge = _BRACKET / 8 if low < factor < high else 0
        for beside in dict.fromkeys(factor - k * nudge for k in range(_TRIES_A_FACTOR)):
            last = _solve(case, beside, target, gap, closing)
            if last.bounds.meets(target) or last.bounds.misses(target, gap) or case.monitor.over:
                break
        if last.bounds.meets(target):
            meets = last
        elif not case.monitor.over:
            misses = last
    return meets, misses


def _aim(last: Solved, meets: Solved | None, misses: Solved | None, target: float) -> float:
    """The factor at which the target should just be met; NaN if there is no telling.

    Within a narrow bracket this interpolates. Otherwise it takes the cost of wind and solar to go
    as one over the factor, and the rest of the cost to stay.
    """
    if meets and misses and misses.bounds.upper < math.inf:
        width, above = _factor(meets) - _factor(misses), misses.bounds.upper
        if width < 0.01:
            share = (above - target) / (above - meets.bounds.upper)
            return _factor(misses) + share * width + _BRACKET / 3
    room = target - last.bounds.upper + last.renewables_cost
    if last.renewables_cost > 0 and room > 0:
        return _factor(last) * last.renewables_cost / room + _BRACKET / 3
    return math.nan


def _solve(case: Case, factor: float, target: float, gap: float, closing: bool) -> Solved:
    """Solve at this factor, but only until it is plain which side of the target it is on.

    The bounds must be nearer to each other than to the target, so that they can aim the next
    factor, unless a miss here is ``closing`` the bracket.
    """

    def enough(bounds: Bounds) -> bool:
        clear = max(bounds.lower - target, target - bounds.upper)
        return (closing and bounds.lower > target) or bounds.upper - bounds.lower < clear

    return solve(case, case.pose(factor=factor), gap, f"Trying α = {abs(factor - 1):.4f}", enough)
