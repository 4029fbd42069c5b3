"""Which rows of a study's table are proven, estimated or without a plan, and how precisely."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.plant.finance import fixed_costs
from repta_kit.report import flows
from repta_kit.report.phrases import count

NO_PLAN = ("infeasible", "invalid", "failed")
# Plants of all but equal profit differ more in cost than the gap on their profit suggests.
_COSTS_AGREE = 1e-3


def solved(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a study's table that have a proven plan."""
    return table[table["status"] == "optimal"]


def estimated(table: pd.DataFrame) -> pd.Series:
    """Whether each row is an estimate that has a figure."""
    return (table["status"] == "estimate") & table["lcoa"].notna()


def bracketed(table: pd.DataFrame) -> pd.Series:
    """Whether each row is an estimate whose cost is bounded on both sides."""
    ends = table.reindex(columns=["lcoa_low", "lcoa_high"]).astype(float)
    return estimated(table) & np.isfinite(ends).all(axis=1)


def unsolved(table: pd.DataFrame) -> list[str]:
    """Why some of a study's rows have no plan, and how to read any estimates.

    Parameters
    ----------
    table : pandas.DataFrame
        A study's table, with ``status`` and ``note``.

    Returns
    -------
    list of str
        Each reason once.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> findings.unsolved(study.sweep("discount_rate", [0.08]))
    []
    """
    failed = table[table["status"].isin(NO_PLAN)]
    reasons = failed["note"].value_counts(sort=False).head(3)
    notes = [f"No plan at {count(n, 'point')}: {note}" for note, n in reasons.items()]
    if left := int((table["status"] == "estimate").sum()):
        words = f"Not proven yet: {left} of {count(len(table), 'point')}."
        if unknown := left - int(estimated(table).sum()):
            words += f" Nothing is known yet of {unknown}."
        if estimated(table).any():
            words += " Estimates are pale, and marked ≈."
        if bracketed(table).any():
            words += " The least cost lies within any bracket shown."
        if (estimated(table) & ~bracketed(table)).any():
            words += " A point with no bracket, or a label with *, is rough, with no bound."
        notes.append(words)
    return notes


def yearly_cost(plant: Plant, design: Any) -> float:
    """What it costs to own a design, or a row's sizes, for a year."""
    return sum(fixed_costs(plant, design).values())


def gap_scale(table: pd.DataFrame, plant: Plant) -> float:
    """The most that a gap of 100% is, per tonne. Sales can bring the cost itself to nothing."""
    rows = solved(table)
    scales = list(rows["lcoa"].abs())
    if flows.earns(plant):
        scales += [yearly_cost(plant, row) / row["output_t"] for _, row in rows.iterrows()]
    return float(max(scales, default=0))


def noise_of(table: pd.DataFrame, plant: Plant) -> float:
    """The least difference in cost, per tonne, that the proven rows can show."""
    return float(max(solved(table)["gap"], default=0)) * gap_scale(table, plant)


def aims_apart(optima: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """The most profitable plans of `Study.compare_objectives`, against the least cost.

    ``extra`` is per tonne. ``relative_error`` and ``precision`` are shares of the size of
    ``least``, which may be below zero. The error is an ``estimate`` until both plans are proven.
    """
    known = optima[optima["status"].isin(["optimal", "estimate"])].dropna(subset="lcoa")
    levels = known.get("period_hours", pd.Series(plant.synthesis.period_hours, known.index))
    rows = {}
    for _, pair in known.groupby(levels):
        if len(pair) == 2:
            (_, least), (at, most) = pair.sort_values("objective").iterrows()
            extra, size = max(most["lcoa"] - least["lcoa"], 0), max(abs(least["lcoa"]), 1e-9)
            scale = gap_scale(pair, plant) if flows.earns(plant) else size
            gap = max(_COSTS_AGREE, 2 * max(solved(pair)["gap"], default=0))
            precision = gap * max(scale / size, 1)
            estimate = bool((pair["status"] == "estimate").any())
            rows[at] = least["lcoa"], extra, extra / size, precision, estimate
    names = ["least", "extra", "relative_error", "precision", "estimate"]
    found = pd.DataFrame(list(rows.values()), list(rows), names)
    return known.loc[found.index].assign(**found)
