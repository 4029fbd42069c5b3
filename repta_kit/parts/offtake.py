"""A contract for the ammonia. This part has no size.

With a year's output ``A`` and the tonnes ``M`` that it misses::

    A + M = t_per_year,  M ≥ 0

A missed tonne costs ``penalty_per_t``. With no penalty, a sized plant misses none, and a design
with given sizes may. ``M`` follows from ``A``, so the model holds only ``A ≤ t_per_year``.
"""

from collections.abc import Iterator

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import LIFE, PartFeature, scaled_to
from repta_kit.parts.formulation import OUTPUT, Formulation
from repta_kit.parts.part import Part
from repta_kit.weather.years import HOURS_PER_YEAR


class Offtake(Part):
    label, colour = "Contract", "#882255"
    features = (
        PartFeature(
            "offtake",
            "Ammonia contract",
            "the contract",
            gates=("t_per_year",),
            start=lambda plant: {"t_per_year": scaled_to(plant, 80_000)},
            hint="The plant makes no more than this. With no penalty, it is sized to miss nothing.",
            boxes={"t_per_year": "Tonnes a year", "penalty_per_t": "Penalty a tonne"},
            group=LIFE,
        ),
    )

    t_per_year: float | None = p.declare(
        None, "t/year", (1, 1e7), "Ammonia to deliver; no more is made", "optional"
    )
    penalty_per_t: float | None = p.declare(
        None,
        "{currency}/t",
        p.ANY_PRICE,
        "Penalty for a missed tonne; unset, sizing misses none",
        "optional",
        operating=False,
    )

    @property
    def on(self) -> bool:
        return self.t_per_year is not None

    @property
    def has_cost(self) -> bool:
        return self.penalty > 0

    @property
    def firm(self) -> bool:
        """Whether a sized plant must deliver every tonne."""
        return self.on and self.penalty_per_t is None

    @property
    def penalty(self) -> float:
        """What a missed tonne costs."""
        return (self.penalty_per_t or 0.0) if self.on else 0.0

    def missed_t(self, output_t: float) -> float:
        """The tonnes that a year with this output misses. A solver's rounding is none."""
        missed = (self.t_per_year or 0.0) - output_t
        return missed if missed > 1e-6 * output_t else 0.0

    def couple(self, m: Formulation) -> None:
        assert self.t_per_year is not None
        m.require(m.total(OUTPUT) <= self.t_per_year / HOURS_PER_YEAR / m.units["t"])

    def check(self, audit: Audit) -> None:
        assert self.t_per_year is not None
        due = self.t_per_year / 8760
        least = due if audit.sized and self.penalty_per_t is None else 0
        audit.within("the contract", audit.hours["ammonia_t"].mean(), least, due, audit.t)

    def warnings(self) -> Iterator[str]:
        if not self.on and self.penalty_per_t is not None:
            yield "offtake.penalty_per_t has no effect, since offtake.t_per_year is not set."
