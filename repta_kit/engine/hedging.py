"""Sizing one design for many outcomes, each a scenario's prices in one weather year."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine import infeasible
from repta_kit.engine.building import limit_notes, refuse_unbounded, usual_notes
from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import rerun
from repta_kit.engine.hours import checked
from repta_kit.engine.posing import PlantProblem, running_prices
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.solving import Solved, with_retry
from repta_kit.engine.start import start
from repta_kit.engine.status import OPTIMAL, Bounds, status_of, unfinished, why_unproven
from repta_kit.errors import StoppedError
from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant
from repta_kit.results.design import Design
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SMALLEST_GAP, SearchResult, Start, search
from repta_kit.solver.cvar import CvarRunner, tail_shares
from repta_kit.solver.dispatch import Run
from repta_kit.solver.highs import SolverError
from repta_kit.solver.trials import Trials

_SEARCH_SHARE = 0.7
"""The share of the gap that the search may use. The rest is for running each outcome."""


@dataclass(frozen=True)
class Hedged:
    """The design, and how it fares. Arrays are by [scenario, year], and money is for a year."""

    design: Design
    bounds: Bounds
    """On the risk-weighted loss, which is net revenue with its sign turned."""
    status: str
    notes: list[str]
    probability: Array
    net_revenue: Array
    cost: Array
    """All costs, less sales of anything but ammonia."""
    output_t: Array
    cvar: float


def size_for_outcomes(
    case: Case,
    scenarios: Sequence[tuple[float, float, Plant]],
    risk: tuple[float, float],
    gap: float,
) -> Hedged:
    """The design with the most ``(1 - weight) * mean + weight * CVaR`` of net revenue.

    A scenario is its probability, its price of ammonia, and a plant with its other prices.
    ``risk`` is the weight and CVaR's tail.
    """
    slot = Slot(case, _HEDGED, scenarios, [float(number) for number in risk])
    return slot.answer(gap, partial(_solved, case, scenarios, risk, gap))


def _solved(
    case: Case,
    scenarios: Sequence[tuple[float, float, Plant]],
    risk: tuple[float, float],
    gap: float,
) -> Hedged:
    problem = case.pose(price=sum(chance * price for chance, price, _ in scenarios))
    infeasible.refuse_hopeless(problem)
    problem = problem.bounded_by_contract()
    prices = np.array([running_prices(plant, problem.years, p) for _, p, plant in scenarios])
    prices /= problem.yearly
    sale_prices = np.array([[price] for _, price, _ in scenarios])
    chances = np.outer([scenario[0] for scenario in scenarios], np.ones(len(problem.years)))
    chances /= chances.sum()
    problem = replace(problem, running=np.average(prices, axis=0, weights=chances[:, 0]))
    gap = max(gap, 2 * SMALLEST_GAP)
    attempt = partial(_attempt, case, problem, prices, sale_prices, chances, risk, gap)
    hedged = with_retry(case, problem, attempt, lambda bounds: bounds.closed(gap))
    if hedged.bounds.crossed:
        raise SolverError
    return hedged


def _attempt(
    case: Case,
    problem: PlantProblem,
    prices: Array,
    sale_prices: Array,
    chances: Array,
    risk: tuple[float, float],
    gap: float,
    afresh: bool,
) -> Hedged:
    similar = () if afresh else case.workspace.similar(problem)
    with case.runner(problem) as runner:
        outcomes = CvarRunner(problem, runner, prices, chances, risk, _SEARCH_SHARE * gap)
        seen = replace(problem, running=outcomes.problem.running, limits=outcomes.problem.limits)

        def first() -> Start:
            if len(trials := Trials(problem, runner.pools)):
                return [trials.centre(1e3).sizes], None
            return start(problem, runner.pools, similar, case.workspace, case.monitor)[0], None

        def report(now: SearchResult) -> None:
            case.monitor.report(_progress(Solved(seen, now)))

        try:
            result = search(seen, outcomes, first, case.monitor, _SEARCH_SHARE * gap, report)
            bounds, best = Solved(seen, result).bounds, result.best
            if bounds.infeasible:
                raise infeasible.no_design(case.unhurried(), problem)
            if best is None:
                raise unfinished(case.monitor)
            sizes, totals = best.sizes, result.runs[0].values.reshape(prices.shape)
            richest = (prices * totals)[..., 1:].sum(axis=(1, 2)).argmin()
            lucky = replace(problem, running=prices[richest])
            refuse_unbounded(lucky, replace(best, totals=totals[richest]))
            binding = None
            with suppress(StoppedError):
                allowed = gap * best.scale(seen)
                totals, binding = _checked_totals(case, problem, outcomes, sizes, allowed)
        finally:
            for pool in runner.pools:
                pool.keep(pool.cuts[:0])

    owned = float(problem.fixed + problem.prices @ sizes)
    loss = (owned + (prices * totals).sum(axis=-1)) * problem.yearly
    bounds = replace(bounds, upper=outcomes.risk(loss))
    proven, design, notes = bounds.closed(gap) and binding is not None, problem.design(sizes), []
    if not proven:
        notes.append(
            f"The solve {why_unproven(case.monitor)}. The design earns at least these figures, and "
            f"no other gains more than {bounds.gap:.3%} of the annual cost on it."
        )
    output_t = totals[..., 0] * problem.tonnes
    return Hedged(
        design,
        bounds,
        status_of(proven),
        [*notes, *limit_notes(problem, design), *usual_notes(case, binding or [])],
        probability=chances,
        net_revenue=-loss,
        cost=loss + sale_prices * output_t,
        output_t=output_t,
        cvar=-float((tail_shares(loss, chances, risk[1]) * loss).sum()),
    )


def _checked_totals(
    case: Case, problem: PlantProblem, outcomes: CvarRunner, sizes: Array, allowed: float
) -> tuple[Array, list[str]]:
    """Each outcome's totals from hours that passed the check, and the constraints that bind."""
    lengths = problem.lengths(sizes, 0 * problem.running)
    for _ in range(4):
        runs = outcomes.run_design(sizes, lengths, case.monitor, 0.25 * allowed, each=allowed)[0]
        if not any(run.slack for year in runs for run in year):
            break
        outcomes.penalty *= 64
    else:
        raise SolverError
    passed: dict[Run, Array] = {}
    binding: dict[str, None] = {}
    chosen = outcomes.chosen(runs)
    for prices, row in zip(outcomes.prices, chosen, strict=True):
        for y, run in enumerate(row):
            if run not in passed:
                alone = replace(problem.on(problem.years[y : y + 1]), running=prices[y : y + 1])
                hours = checked(alone, (sizes, [run]), rerun(sizes, case.monitor, 0))
                passed[run] = hours.totals[0]
                binding |= dict.fromkeys(hours.binding)
    return np.array([[passed[run] for run in row] for row in chosen]), list(binding)


def _progress(now: Solved) -> Progress:
    if now.result.best is None:
        return Progress("Hedging", now.result.rounds)
    return _progress_at(now.bounds, now.problem.design(now.result.best.sizes), now.result.rounds)


def _progress_at(bounds: Bounds, design: Design, rounds: int = 0) -> Progress:
    table = pd.DataFrame([{"objective": -bounds.upper, "upper_bound": -bounds.lower}])
    return Progress("Hedging", rounds, gap=bounds.gap, design=design, table=table)


def _proven_gap(hedged: Hedged, asked: float) -> float | None:
    return min(hedged.bounds.gap, asked) if hedged.status == OPTIMAL else None


def _unpack(case: Case, record: dict[str, Any]) -> Hedged:
    record |= {"design": Design(**record["design"]), "bounds": Bounds(**record["bounds"])}
    return Hedged(**record)


_HEDGED: Form[Hedged] = Form(
    "hedge", _proven_gap, asdict, _unpack, lambda found: _progress_at(found.bounds, found.design)
)
