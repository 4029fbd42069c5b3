"""A tank for the product, which leaves in lots.

The plant's output ``A[t]`` flows into the tank. It is negative in an hour in which the plant uses
more ammonia than it makes. A lot ``D[t]`` leaves after every ``delivery_hours`` and after the last
of the ``T`` hours, and ``D[t]`` is zero otherwise. With the size ``S``, and the level ``L[t]`` at
the end of an hour before any lot leaves::

    D[t] = mean(A) × the hours since the last lot
    L[t] = L[t−1] − D[t−1] + A[t],  where hour 0 is hour T
    0 ≤ D[t] ≤ L[t] ≤ S

Without foresight nobody knows ``mean(A)``, so each lot is all that the tank then holds.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import PartFeature
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size

# The level has a variable at least this often, so that each hour's level is a short sum.
_KNOT_STEPS = 24


class AmmoniaTank(Part):
    label, colour = "Ammonia tank", "#999933"
    size = Size("t", "capex_per_t", typical=500)
    columns = (
        Column("delivered_t", "Ammonia that leaves at the hour's end"),
        Column("ammonia_tank_t", "Ammonia in the tank, before any lot leaves", level=True),
    )
    features = (
        PartFeature(
            "ammonia_tank",
            "Ammonia tank",
            "storing ammonia for deliveries",
            gates=("delivery_hours",),
            start=lambda plant: {"delivery_hours": 168},
            hint="Ammonia leaves in lots, and the tank is sized to hold it between them.",
            sliders=("delivery_hours", "capex_per_t"),
        ),
    )

    capex_per_t: float = p.capex(5000, "t", "assumed")
    om_share: float = p.om_share(0.02, "assumed")
    lifetime_years: float = p.lifetime(20, "assumed")
    delivery_hours: int | None = p.declare(
        None,
        "hours",
        (1, 1_000_000),
        "Time between deliveries; unset, ammonia leaves as it is made",
        "optional",
    )
    min_t: float | None = p.least("t", 1e8)
    max_t: float | None = p.most("t", 1e10)
    existing_t: float = p.existing("t", 1e8)

    @property
    def on(self) -> bool:
        return self.delivery_hours is not None

    def couple(self, m: Formulation) -> None:
        assert self.delivery_hours is not None
        inflow, can_fall = m.store_output()
        step, interval = np.arange(m.steps), max(round(self.delivery_hours / m.step), 1)
        lot_leaves = ((step + 1) % interval == 0) | (step == m.steps - 1)
        if m.use == "rolling":
            self._couple_rolling(m, inflow, lot_leaves)
            return
        lot_hours = np.zeros(m.steps)
        lot_hours[lot_leaves] = np.diff(step[lot_leaves], prepend=-1) * m.step

        # A knot is a step whose level has a variable, and a stretch is the steps up to a knot.
        # A level that only rises between lots peaks as one leaves, and is lowest just after.
        # A level that can fall may be at either extreme in any step.
        may_peak = lot_leaves | can_fall
        knots = np.flatnonzero(may_peak | ((step % interval + 1) % _KNOT_STEPS == 0))
        stretch = np.searchsorted(knots, step)
        in_stretch = sp.csr_array((np.ones(m.steps), (stretch, step)))

        # Levels are counted in lots, so that they are about one. The year ends at the level that
        # it began with, which makes the rate of delivery equal to the mean output.
        unit = lot_hours.max()
        rate = m.variable("delivery", 1)[0]
        after_lot = m.variable("ammonia", len(knots))
        before_lot = after_lot + lot_hours[knots] / unit * rate
        stretch_start = after_lot[np.roll(np.arange(len(knots)), 1)]
        added = m.step / unit * inflow
        overflow = m.slack("ammonia_overflow", 1, 1)[0]
        m.require(
            after_lot >= 0,
            rate >= 0,
            rate <= m.plant.synthesis.max_load * m.loop_size,
            before_lot == stretch_start + in_stretch @ added,
            before_lot[may_peak[knots]] <= m.size(self.name) / unit + overflow,
        )
        m.basic += ["ammonia"]
        running_sum = sp.tril(in_stretch.T @ in_stretch, format="csr")
        m.report("ammonia_tank_t", unit * (stretch_start[stretch] + running_sum @ added))
        m.report("delivered_t", lot_hours * rate)

    def _couple_rolling(self, m: Formulation, inflow: Any, lot_leaves: Any) -> None:
        size, loop = m.size(self.name), m.plant.synthesis
        level = m.flow("ammonia", 0, size)
        m.require(level == sp.diags_array(1.0 * ~lot_leaves[:-1], offsets=-1) @ level + inflow)
        m.report("ammonia_tank_t", level)
        m.report("delivered_t", sp.diags_array(1.0 * lot_leaves) @ level)
        # The next lot may be out of sight, so room is kept for a little over the minimum load.
        ran, lots = np.cumsum(m.in_service * np.ones(m.steps)), np.flatnonzero(lot_leaves)
        to_run = ran[lots[np.searchsorted(lots, np.arange(m.steps))]] - ran
        load = (0.95 * loop.min_load + 0.05 * loop.max_load) * m.loop_size
        m.avoid("ammonia_crowded", level + to_run * load - size, 2)

    def check(self, audit: Audit) -> None:
        assert self.delivery_hours is not None
        audit.output_is_stored = True
        level, delivered = audit.hours["ammonia_tank_t"], audit.hours["delivered_t"]
        output, size = audit.hours["ammonia_t"], audit.design.ammonia_tank_t
        due, last = np.zeros(len(output)), 0
        for end in [*range(self.delivery_hours, len(output), self.delivery_hours), len(output)]:
            even = output.mean() * (end - last)
            due[end - 1], last = even if audit.first_levels is None else level[end - 1], end
        scale = audit.t * min(self.delivery_hours, len(output))
        audit.equal("the lots delivered", delivered, due, scale)
        carried = np.roll(level - delivered, 1)
        audit.equal("the ammonia tank's balance", level, carried + output, scale)
        audit.within("the ammonia tank's range", level, delivered, size, scale)

    def guess(self, usual: Mapping[str, float], hours: int) -> float:
        return min(self.delivery_hours or 1, hours) + 0.02 * hours

    def warnings(self) -> Iterator[str]:
        if not self.on and (self.min_t or self.existing_t):
            yield "The ammonia tank is left out, since ammonia_tank.delivery_hours is not set."
