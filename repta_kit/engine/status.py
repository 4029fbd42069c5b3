"""What a solve has proven. Every status, gap and bound that a user sees is decided here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Final, Literal

from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.solver.benders import SMALLEST_GAP
from repta_kit.solver.highs import SolverError

OPTIMAL: Final = "optimal"
STOPPED: Final = "stopped"
TESTED: Final = "tested"
SIMULATED: Final = "simulated"
ESTIMATE: Final = "estimate"
INFEASIBLE: Final = "infeasible"

NOT_REACHED = StoppedError("The study was cancelled before this point.")
"""Stands in for the result of a point that was never begun."""

_OF_ERRORS = {InfeasibleError: INFEASIBLE, InputError: "invalid", StoppedError: STOPPED}


@dataclass(frozen=True)
class Bounds:
    """What is proven of a minimum: nothing is below ``lower``, and some design reaches ``upper``.

    Both are in currency per tonne, or in currency a year where revenue is the goal.
    """

    lower: float = -math.inf
    upper: float = math.inf
    scale: float = 1.0
    """What a gap is a share of: the cost itself, unless sales bring that near or below zero."""

    @property
    def gap(self) -> float:
        if self.upper == math.inf:
            return math.inf
        return max(self.upper - self.lower, 0) / self.scale

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no design can run."""
        return self.lower == self.upper == math.inf

    @property
    def crossed(self) -> bool:
        """Whether a design beats the lower bound by more than rounding, so that one is wrong."""
        return self.lower - self.upper > 5 * SMALLEST_GAP * max(self.scale, abs(self.upper))

    def closed(self, gap: float) -> bool:
        """Whether the best design is proven to be within ``gap`` of the minimum."""
        return self.gap <= max(gap, SMALLEST_GAP)

    def meets(self, target: float) -> bool:
        """Whether some design is known to cost no more than the target."""
        return self.upper <= target

    def misses(self, target: float, gap: float) -> bool:
        """Whether it is proven, to within ``gap``, that none does.

        A search that stalls or is stopped may show neither this nor `meets`.
        """
        return not self.meets(target) and (self.lower > target or self.closed(gap))


def status_of(proven: bool) -> Literal["optimal", "stopped"]:
    """The status of a result that works."""
    return OPTIMAL if proven else STOPPED


def status_of_error(error: ReptaError) -> str:
    """The status of a table's row that has this error in place of a result."""
    return next((name for kind, name in _OF_ERRORS.items() if isinstance(error, kind)), "failed")


def why_unproven(monitor: Monitor) -> str:
    """How a solve ended short of its proof, to follow "The solve"."""
    return "was stopped" if monitor.over else "could make no more progress"


def unfinished(monitor: Monitor) -> ReptaError:
    """The error for a solve that has neither a plan nor a proof that there is none."""
    if monitor.cancelled:
        return StoppedError("The solve was cancelled before it had a feasible plan.")
    if not monitor.over:
        return SolverError()
    return StoppedError(
        "The time limit ran out before there was any feasible plan. Allow more time; a second "
        "try starts from what this one learnt."
    )
