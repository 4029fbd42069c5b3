"""Answers before proofs: what earlier solves say of a problem. Each is marked as an estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from repta_kit.engine import sizing
from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.rows import Row, empty_row
from repta_kit.engine.solving import Solved
from repta_kit.engine.status import ESTIMATE, INFEASIBLE, Bounds
from repta_kit.engine.transfer import FirstOrder
from repta_kit.errors import InfeasibleError
from repta_kit.plant.finance import investment
from repta_kit.results.design import Design
from repta_kit.solver.bracket import best_known, bracket
from repta_kit.solver.trials import Trials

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
    row |= {name: getattr(design, name) for name in sizes} | {
        "lcoa": problem.lcoa(best.sizes, best.totals),
        "gap": known.bounds.gap,
        "utilisation": output_t / case.plant.synthesis.capacity_t,
        "output_t": output_t,
        "investment": investment(case.plant, design),
    }
    if problem.ratio:
        # A proof may stop anywhere within the gap, and the bracket is to hold that too.
        bounds = known.bounds
        row |= {"lcoa_low": bounds.lower, "lcoa_high": bounds.upper + gap * bounds.scale}
        if problem.given is not None:  # A combination of far designs is as loose as the cuts are.
            row["lcoa"] = (row["lcoa_low"] + row["lcoa_high"]) / 2
    return row


def first_order_row(base: Case, problem: PlantProblem, sizes: Sequence[str]) -> Row | None:
    """A row for a plant that operates a little differently from the base, from the base's duals."""
    if not problem.ratio or problem.given is not None:
        return None
    known = bracketed(base, base.pose())
    if (best := known.result.best) is None:
        return None
    pools = base.pools(known.problem, solving=False)
    if (lcoa := FirstOrder(known.problem, pools, best).lcoa(problem)) is None:
        return None
    return empty_row(ESTIMATE, "A first-order estimate, with no bound.", sizes) | {"lcoa": lcoa}


def unknown_row(sizes: Sequence[str]) -> Row:
    return empty_row(ESTIMATE, "Nothing is known of this point yet.", sizes)


def with_bracket(row: Row) -> Row:
    """The row with ``lcoa_low`` and ``lcoa_high``, which are NaN where nothing is proven."""
    return row | {name: row.get(name, math.nan) for name in ("lcoa_low", "lcoa_high")}
