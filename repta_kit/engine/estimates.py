"""Answers before proofs: from earlier solves or from a coarse year, and marked as estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from repta_kit.engine import sizing
from repta_kit.engine.case import Case
from repta_kit.engine.coarse import rough
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.rows import Row, empty_row
from repta_kit.engine.solving import Solved
from repta_kit.engine.status import ESTIMATE, INFEASIBLE, Bounds
from repta_kit.engine.stored import BRACKET
from repta_kit.errors import InfeasibleError
from repta_kit.plant.finance import investment, loop_t
from repta_kit.results.design import Design
from repta_kit.solver.bracket import best_known, bracket
from repta_kit.solver.trials import Trials

TIGHT = 0.05
"""Within this gap, the best design that is known to run is as good a guess as the coarse year's."""
_ROUGH_GAP = 0.03
_ANY_GAP = 1.0
"""Once there are cuts, the first design that runs completes a bracket."""


def bracketed(case: Case, problem: PlantProblem) -> Solved:
    """The bounds that the stored cuts and runs give, with no dispatch LP."""
    return Solved(problem, bracket(problem, case.pools(problem, solving=False)))


def best_so_far(case: Case) -> tuple[Design, Bounds] | None:
    """The design with the least LCOA that is known to run, and the bounds on the optimum."""
    known = bracketed(case, case.pose())
    best = known.result.best
    return None if best is None else (known.problem.design(best.sizes), known.bounds)


def rough_out(case: Case, problem: PlantProblem) -> None:
    """Run a few LPs, unless some design that suits the problem is known already."""
    pools = case.pools(problem, solving=False)
    if best_known(problem, pools, trials := Trials(problem, pools)) is None:
        with suppress(InfeasibleError):
            gap = _ANY_GAP if len(trials) else _ROUGH_GAP
            sizing.find_design(case.quiet(), problem, gap, explain=False)


def bracket_row(case: Case, problem: PlantProblem, sizes: Sequence[str], gap: float) -> Row | None:
    """A table's row from the best design that is known to run, or None if there is none."""
    known = bracketed(case, problem)
    if known.bounds.infeasible:
        return empty_row(INFEASIBLE, "No design can meet this.", sizes)
    if (best := known.result.best) is None:
        return None
    design, output_t = problem.design(best.sizes), best.totals[:, 0].mean() * problem.tonnes
    row = empty_row(ESTIMATE, "An estimate, from the best design that is known to run.", sizes)
    row |= _figures(case, design, output_t, sizes)
    row |= {"lcoa": problem.lcoa(best.sizes, best.totals), "gap": known.bounds.gap}
    if problem.ratio:
        # A proof may stop anywhere within the gap, and the bracket is to hold that too.
        bounds = known.bounds
        row |= {"lcoa_low": bounds.lower, "lcoa_high": bounds.upper + gap * bounds.scale}
        if problem.given is not None:  # A combination of far designs is as loose as the cuts are.
            row["lcoa"] = (row["lcoa_low"] + row["lcoa_high"]) / 2
    return row


def coarse_row(case: Case, goal: Row, sizes: Sequence[str], known: Row | None = None) -> Row:
    """A table's row from the coarse year. It keeps within the bracket of a ``known`` row."""
    if (found := rough(case, **goal)) is None:
        return known or empty_row(ESTIMATE, "No design was found for an estimate.", sizes)
    row = empty_row(ESTIMATE, found.note, sizes) | _figures(
        case, found.design, found.output_t, sizes
    )
    if known is None or "lcoa_low" not in known:
        return row | {"lcoa": found.lcoa}
    kept = {name: known[name] for name in (*BRACKET, "gap")}
    note = "An estimate from a relaxation, within the bounds that earlier solves prove."
    return (
        row
        | kept
        | {"lcoa": _within(found.lcoa, kept["lcoa_low"], kept["lcoa_high"]), "note": note}
    )


def quick_guess(case: Case) -> tuple[Design, float, Bounds] | None:
    """A design and an estimate of the least LCOA for any model, with any bounds that are known."""
    known = best_so_far(case) if case.is_compiled() else None
    if known is not None and known[1].gap <= TIGHT:
        return known[0], known[1].upper, known[1]
    if (found := rough(case)) is None:
        return known and (known[0], known[1].upper, known[1])
    return found.design, found.lcoa, Bounds()


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _figures(case: Case, design: Design, output_t: float, sizes: Sequence[str]) -> Row:
    return {name: getattr(design, name) for name in sizes} | {
        "utilisation": output_t / loop_t(case.plant, design),
        "output_t": output_t,
        "investment": investment(case.plant, design),
    }


def with_bracket(row: Row) -> Row:
    """The row with ``lcoa_low`` and ``lcoa_high``, which are NaN where nothing is proven."""
    return row | {name: row.get(name, math.nan) for name in BRACKET}
