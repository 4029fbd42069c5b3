"""``Reliable``: a design that seldom falls short, and the test that it passed."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from repta_kit.files import StrPath
from repta_kit.plant.doubts import with_doubts
from repta_kit.results.plan import Plan


@dataclass(frozen=True, eq=False, repr=False)
class Reliable:
    """What `Study.reliable` found. It is tested, and not proven to be the cheapest.

    Attributes
    ----------
    plan : Plan
        The design on the study's own weather, with perfect foresight. Its status is ``"tested"``.
        With `foresight_hours`, its ``reserve`` is the one that it was tested with.
    cheapest : Plan
        The least-cost plan, to compare with.
    expected_lcoa, standard_error : float
        Its mean cost over sampled years, at its mean age, in currency per tonne.
    shortfall_share, shortfall_share_high : float
        The share of the `years_tested` in which it fell short, and a one-sided 95% bound on
        the true share, which allows for every design that was tested.
    years_tested : int
        The sampled years of the test that it passed. The search saw none of them.
    max_shortfall_share, foresight_hours
        As they were asked for.
    notes : tuple of str
        What the operator was assumed to know, and what else the reader should.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> safe = rk.Study(rk.Plant(), week).reliable(0.25)
    >>> safe.shortfall_share < safe.shortfall_share_high <= 0.25
    True
    """

    plan: Plan
    cheapest: Plan
    expected_lcoa: float
    standard_error: float
    shortfall_share: float
    shortfall_share_high: float
    years_tested: int
    max_shortfall_share: float
    foresight_hours: int | None
    notes: tuple[str, ...]

    if TYPE_CHECKING:
        # `report.bindings` adds them.
        def to_excel(self, path: StrPath) -> Path: ...
        def to_html(self, path: StrPath) -> Path: ...

    def __repr__(self) -> str:
        text = (
            f"<Reliable design: {self.expected_lcoa:,.2f} {self.plan.plant.currency}/t expected, "
            f"short in {self.shortfall_share:.1%} of {self.years_tested:,} years, and in at most "
            f"{self.shortfall_share_high:.1%} at 95% confidence>"
        )
        return with_doubts(text, self.plan.plant)
