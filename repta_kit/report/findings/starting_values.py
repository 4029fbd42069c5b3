"""Values for a page to start from."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant, value_of
from repta_kit.report.findings.study_rows import yearly_cost
from repta_kit.report.parameter_words import parameter_name
from repta_kit.report.rounding import exact
from repta_kit.results.design import Design

_PAPER_PRICE = 3200.0
# Any plant of the usual shape serves to compare the level of two sets of prices.
_USUAL_SIZES = Design(270, 40, 170, 5e5, 10, 20)
_LOOP_SIZES = "capacity_t", "min_capacity_t", "existing_t"


@lru_cache(maxsize=8)
def usual_price(plant: Plant) -> float:
    """An ammonia price to start from: the paper's 3200 RMB/t, or its like at other prices."""
    reference = Plant()
    if plant.currency == reference.currency:
        return _PAPER_PRICE
    same_size = plant.replace(
        {
            "synthesis": {key: getattr(reference.synthesis, key) for key in _LOOP_SIZES},
            "extras": None,
        }
    )
    here, there = (yearly_cost(p, _USUAL_SIZES) for p in (same_size, reference))
    return float(f"{_PAPER_PRICE * here / there:.2g}") or 1.0


def sweep_values(
    plant: Plant, key: str, low: float | None = None, high: float | None = None, points: int = 9
) -> list[float]:
    """Even steps of a parameter, for `Study.sweep`.

    Parameters
    ----------
    plant : Plant
    key : str
        The parameter.
    low, high : float, optional
        The ends. By default, half of the plant's value either way.
    points : int, default 9

    Returns
    -------
    list of float

    Raises
    ------
    InputError
        If the ends are out of range or order, or are missing for a value that is zero or unset.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> findings.sweep_values(rk.Plant(), "discount_rate", points=3)
    [0.04, 0.08, 0.12]
    """
    declared, value = PARAMETERS[key], value_of(plant, key)
    if isinstance(value, tuple):
        if low is None or high is None:
            raise InputError(
                f"{parameter_name(key)} is not one number. Enter From and To, to try "
                "single values in its place."
            )
    elif not value and high is None:
        state = "is not set" if value is None else "is zero"
        raise InputError(f"{parameter_name(key)} {state}, so enter From and To.")
    low = max((value or 0) * 0.5, declared.low) if low is None else low
    high = min(value * 1.5, declared.high) if high is None else high
    if refused := [v for v in (low, high) if not declared.low <= v <= declared.high]:
        raise InputError(*map(declared.refusal, refused))
    if low >= high:
        raise InputError(f"From ({exact(low)}) must be below To ({exact(high)}).")
    steps = np.linspace(low, high, points)
    return sorted({round(step) if declared.integer else float(f"{step:.12g}") for step in steps})
