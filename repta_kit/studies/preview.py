"""`Preview`: an estimate of the least cost per tonne, at once, from earlier solves."""

from __future__ import annotations

from dataclasses import dataclass

from repta_kit.engine.case import Case
from repta_kit.engine.estimates import best_so_far, quick_guess
from repta_kit.results.design import Design


@dataclass(frozen=True)
class Preview:
    """An estimate from `Study.preview`. The optimum lies between its two figures.

    Attributes
    ----------
    lcoa : float
        Of `design` at today's costs, in currency per tonne.
    lower_bound : float
        No design has a lower LCOA.
    gap : float
        The share between the two.
    design : Design
        The best that is known to run.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> plan = study.size()
    >>> guess = study.preview()
    >>> guess.lower_bound <= guess.lcoa < 1.001 * plan.lcoa
    True
    """

    lcoa: float
    lower_bound: float
    gap: float
    design: Design


def preview(case: Case) -> Preview | None:
    if (known := best_so_far(case)) is None:
        return None
    design, bounds = known
    return Preview(bounds.upper, bounds.lower, bounds.gap, design)


def rough_preview(case: Case) -> Preview | None:
    """The same for any model. Where no bound is known, it is -inf and the gap is inf."""
    if (found := quick_guess(case)) is None:
        return None
    design, lcoa, bounds = found
    return Preview(lcoa, bounds.lower, bounds.gap, design)
