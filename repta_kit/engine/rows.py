"""A table's row for a plan, or for the error that stands in its place."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from repta_kit.engine.status import OPTIMAL, status_of_error
from repta_kit.errors import ReptaError
from repta_kit.plant.doubts import doubts
from repta_kit.results.plan import Plan

Row = dict[str, Any]

_FIGURES = ("lcoa", "gap", "utilisation", "output_t", "investment")


def plan_row(plan: Plan, sizes: Sequence[str]) -> Row:
    """A plan's status, figures and ``sizes``, with the notes that set it apart from other rows."""
    figures = {name: getattr(plan, name) for name in _FIGURES}
    figures |= {name: getattr(plan.design, name) for name in sizes}
    doubted = doubts(plan.plant)
    notes = [
        note
        for note in plan.notes
        if plan.status != OPTIMAL
        or note in doubted
        or any(word in note for word in ("limit", "constraints", "below zero"))
    ]
    return {"status": plan.status, **figures, "note": " ".join(notes)}


def empty_row(status: str, note: str, sizes: Sequence[str]) -> Row:
    """A row with the same columns, and no figures."""
    return {"status": status, **dict.fromkeys([*_FIGURES, *sizes], math.nan), "note": note}


def error_row(error: ReptaError, sizes: Sequence[str]) -> Row:
    return empty_row(status_of_error(error), str(error), sizes)
