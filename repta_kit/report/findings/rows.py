"""Which rows of a study's table are proven, estimated or without a plan."""

from __future__ import annotations

import pandas as pd

from repta_kit.report import wording

NO_PLAN = ("infeasible", "invalid", "failed")
# Plants of all but equal profit differ more in cost than the gap on their profit suggests.
_COSTS_AGREE = 1e-3


def solved(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a study's table that have a proven plan."""
    return table[table["status"] == "optimal"]


def estimated(table: pd.DataFrame) -> pd.Series:
    """Whether each row is an estimate that has a figure."""
    return (table["status"] == "estimate") & table["lcoa"].notna()


def first_order(table: pd.DataFrame) -> pd.Series:
    """Whether each row is an estimate from slopes alone, with no design behind it."""
    return estimated(table) & table["output_t"].isna()


def unsolved(table: pd.DataFrame) -> list[str]:
    """Why some rows have no plan, each reason once, and how to read any estimates."""
    failed = table[table["status"].isin(NO_PLAN)]
    reasons = failed["note"].value_counts(sort=False).head(3)
    notes = [f"No plan at {wording.count(n, 'point')}: {note}" for note, n in reasons.items()]
    if left := int((table["status"] == "estimate").sum()):
        words = f"Not proven yet: {left} of {wording.count(len(table), 'point')}."
        if estimated(table).any():
            words += " Estimates are pale, and marked ≈."
        if table["lcoa_low"][estimated(table)].notna().any():
            words += " The proven cost will lie within the bracket."
        if first_order(table).any():
            words += " Those marked * are first-order estimates, with no bound."
        notes.append(words)
    return notes


def precision_of(rows: pd.DataFrame) -> float:
    """The least difference in cost between the two aims that these solves can show."""
    return float(max(_COSTS_AGREE, 2 * rows["gap"].max()))
