"""Information-gap decision theory: how much worse, or better, the weather may be for a cost.

Both plans come from one question: the least factor on wind and solar output at which some design
meets the target. The least cost per tonne never rises with that factor, so it can be bracketed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from repta_kit.engine import sizing
from repta_kit.engine.building import sized_plan
from repta_kit.engine.case import Case, progress
from repta_kit.engine.evaluation import evaluate
from repta_kit.engine.infeasible import stopped
from repta_kit.engine.posing import PlantProblem
from repta_kit.errors import InfeasibleError, InputError, StoppedError
from repta_kit.results.plan import Plan
from repta_kit.solver.benders import SearchResult

GOALS = {-1: "robust", 1: "opportunistic"}

# α is promised to 0.0005: the bracket takes this much of that, and the cost's gap the rest.
_BRACKET = 3e-4
_FROM_GAP = 1.8e-4
_TIGHTEST_GAP = 1e-5
_LAST_FACTOR = {-1: _BRACKET, 1: 2.0}


@dataclass(frozen=True)
class _Point:
    factor: float
    problem: PlantProblem
    outcome: SearchResult

    @property
    def value(self) -> float:
        return math.inf if self.outcome.best is None else self.outcome.best.value

    @property
    def sources(self) -> float:
        """What wind and solar add to the cost of a tonne. It goes as one over the factor."""
        best = self.outcome.best
        if best is None:
            return 0.0
        at = self.problem.years[0].model.scaled
        return float(self.problem.prices[at] @ best.sizes[at] / best.totals[:, 0].mean())


@dataclass(frozen=True)
class Neutral:
    """The optimum on the weather as given, which every target is a share of."""

    point: _Point
    gap: float
    """The gap in cost that keeps α within its promise."""


def solve_neutral(case: Case, gap: float) -> Neutral:
    problem = case.pose()
    point = _Point(1.0, problem, sizing.solve(case.quiet(), problem, gap))
    if point.value < 0:
        raise InputError(
            "Sales pay for this whole plant, so its cost per tonne is below zero, and an IGDT "
            "target cannot be a share of it. Leave beta at 0, or use max_revenue or hedge."
        )
    slope = point.sources / max(point.value, 1e-300)
    tight = min(gap, max(_FROM_GAP * slope * gap / 1e-4, _TIGHTEST_GAP))
    if point.outcome.gap(problem) > tight and not case.monitor.over:
        point = _Point(1.0, problem, sizing.solve(case.quiet(), problem, tight))
    return Neutral(point, tight)


def igdt(case: Case, sign: int, beta: float, gap: float, known: Neutral | None = None) -> Plan:
    """The robust plan for a ``sign`` of -1, and the opportunistic one for 1."""
    known = known or solve_neutral(case, gap)
    neutral, problem = known.point, known.point.problem
    target = (1 - sign * beta) * neutral.value
    found: _Point | None = neutral
    proven = True
    if sign < 0 or beta:
        found, proven = _by_bracket(case, neutral, sign, target, known.gap)
    if found is None:
        if not proven:
            raise stopped(case.monitor)
        doubled = case.pose(factor=_LAST_FACTOR[1])
        least = _Point(_LAST_FACTOR[1], doubled, sizing.solve(case.quiet(), doubled, gap)).value
        raise InfeasibleError(
            f"β = {beta:g} is out of reach. Even with twice the wind and solar output (α = 1) the "
            f"cost falls only to {least * problem.money:,.1f} {case.plant.currency}/t, so β can be "
            f"at most {max(math.floor(1e4 * (1 - least / neutral.value)), 0) / 1e4:.4f}."
        )
    fields = {"goal": GOALS[sign], "alpha": abs(found.factor - 1), "beta": float(beta)}
    plan = sized_plan(case, found.problem, found.outcome, gap, **fields)
    if not proven or any(year.model.harmed_by_surplus for year in problem.years):
        way = "larger" if sign < 0 else "smaller"
        cause = "The search for α was stopped"
        if proven:
            cause = "Under your constraints more wind or sun can raise the cost, so α has no proof"
        note = f"{cause}. This plan meets the target, but a {way} α may too."
        plan = replace(plan, status="stopped", notes=(note, *plan.notes))
    return plan if found.factor == 1 else _with_nominal(case, plan)


def _with_nominal(case: Case, plan: Plan) -> Plan:
    """Add how the design fares on the weather as given. A time limit allows this one more LP."""
    try:
        nominal = evaluate(replace(case.unhurried(), method="fast"), plan.design)
    except InfeasibleError as error:
        note = f"Its cost is for the changed weather alone. On the weather as given: {error}"
        return replace(plan, notes=(*plan.notes, note))
    except StoppedError:
        raise stopped(case.monitor) from None
    note = f"On the weather as given it lacks {nominal.shortfall_mwh:,.4g} MWh of power a year."
    notes = (*plan.notes, note) if nominal.shortfall_mwh else plan.notes
    return replace(plan, nominal_lcoa=nominal.lcoa, notes=notes)


def _by_bracket(
    case: Case, neutral: _Point, sign: int, target: float, gap: float
) -> tuple[_Point | None, bool]:
    """The point that meets the target at the least factor, and whether that is proven."""
    end = _LAST_FACTOR[sign]
    meets, fails = (neutral, None) if sign < 0 else (None, neutral)
    last, widths = neutral, [math.inf] * 3
    while not case.monitor.over:
        low, high = fails.factor if fails else end, meets.factor if meets else end
        if high - low <= (_BRACKET * 1.001 if meets and fails else 0):
            break
        factor = _aim(last, meets, fails, target)
        widths.append(high - low)
        if meets and fails:
            if math.isnan(factor) or widths[-1] > widths[-4] / 2:
                factor = (low + high) / 2
        elif math.isnan(factor):
            factor = end
        elif (misses := len(widths) - 6) > 0:
            # Overshoot by ever more. The end itself is a far design, which takes many slow LPs.
            factor += sign * _BRACKET * 4**misses
        # Near an end, go just as far as closes the bracket if the answer is the expected one.
        factor = min(factor, high - _BRACKET) if meets else min(factor, high)
        factor = max(factor, low + _BRACKET / 2) if fails else max(factor, low)
        factor = min(factor, high)
        last = _solve(case, factor, target, gap, bool(meets) and high - factor <= 1.001 * _BRACKET)
        if last.value <= target:
            meets = last
        elif not case.monitor.over:
            fails = last
    proven = not case.monitor.over
    if meets is not None and proven and meets.outcome.gap(meets.problem) > gap:
        closed = _solve(case, meets.factor, math.nan, gap, False)
        meets = closed if closed.value <= target else meets
    return meets, proven


def _aim(last: _Point, meets: _Point | None, fails: _Point | None, target: float) -> float:
    """The factor at which the target should just be met; NaN if there is no telling."""
    if meets and fails and fails.value < math.inf and meets.factor - fails.factor < 0.01:
        share = (fails.value - target) / (fails.value - meets.value)
        return fails.factor + share * (meets.factor - fails.factor) + _BRACKET / 3
    room = target - last.value + last.sources
    if last.sources > 0 and room > 0:
        return last.factor * last.sources / room + _BRACKET / 3
    return math.nan


def _solve(case: Case, factor: float, target: float, gap: float, closing: bool) -> _Point:
    """Solve at this factor, but only until it is plain which side of the target it is on."""
    problem = case.pose(factor=factor)

    def enough(outcome: SearchResult, *_: object) -> bool:
        case.monitor.report(progress(f"Trying α = {abs(factor - 1):.4f}", problem, outcome))
        top = math.inf if outcome.best is None else outcome.best.value
        clear = max(outcome.bound - target, target - top)
        return (closing and outcome.bound > target) or top - outcome.bound < clear

    return _Point(factor, problem, case.solve(problem, gap, enough))
