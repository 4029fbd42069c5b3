"""A stop for maintenance, once a year. This part has no size and no cost of its own.

For ``days`` from ``start_day``, the electrolysers draw nothing and the loop's feed is zero. The set
points, the lag and the ramp go on as if it ran, so a stop of two days costs two days.
"""

from collections.abc import Iterator

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import LIFE, PartFeature
from repta_kit.parts.part import Part
from repta_kit.parts.site_year import Array

_DAYS = 365


class Maintenance(Part):
    label, colour = "Maintenance", "#8c99a5"
    features = (
        PartFeature(
            "maintenance",
            "Maintenance",
            "the stop for maintenance",
            gates=("days",),
            start=lambda plant: {"days": min(14, _DAYS + 1 - plant.maintenance.start_day)},
            hint="The electrolysers and the loop stop once a year. Day 1 is the weather's first.",
            boxes={"days": "Days", "start_day": "From day"},
            group=LIFE,
        ),
    )

    days: int = p.declare(0, "days", (0, _DAYS - 1), "Length of the yearly stop", "optional")
    start_day: int = p.declare(
        150, "day of the year", (1, _DAYS), "First day; the weather's first is 1", "assumed"
    )

    @property
    def on(self) -> bool:
        return self.days > 0

    def in_service(self, hours: int) -> Array:
        """1 in each of a year's first ``hours`` in which the plant may run, and 0 in the stop."""
        running = np.ones(hours)
        running[24 * (self.start_day - 1) :][: 24 * self.days] = 0
        return running

    def check(self, audit: Audit) -> None:
        for name, scale in ("electrolyser_mw", audit.mw), ("feed_nm3", audit.nm3):
            audit.equal(f"{name} during maintenance", audit.hours[name] * audit.stopped, 0, scale)

    def problems(self) -> Iterator[str]:
        if (last := self.start_day + self.days - 1) > _DAYS:
            yield (
                f"maintenance.days = {self.days} from maintenance.start_day = {self.start_day} "
                f"would end on day {last}, past the year's {_DAYS}. Start by day "
                f"{_DAYS + 1 - self.days}."
            )

    def notes(self, hours: int) -> Iterator[str]:
        held = int(hours - self.in_service(hours).sum())
        if not held:
            yield (
                f"The weather ends before maintenance.start_day = {self.start_day}, so this plan "
                "has no stop for maintenance."
            )
        elif held < 24 * self.days:
            yield (
                f"The weather ends during the maintenance, so this plan stops for {held:,} of its "
                f"{24 * self.days:,} hours."
            )
        if held and hours < 24 * _DAYS:
            yield (
                f"The stop takes {held:,} of the weather's {hours:,} hours. Scaled to a year, that "
                f"is {_DAYS * held / hours:.3g} days of maintenance."
            )
