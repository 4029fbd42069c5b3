"""A tank for the product, which leaves in lots."""

from collections.abc import Iterator, Mapping

import numpy as np
import scipy.sparse as sp

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size

# The level only rises between lots, so it needs a variable only where one leaves. One a day
# besides keeps each hour's level a short sum.
_KNOT_STEPS = 24


class AmmoniaTank(Part):
    label, colour = "Ammonia tank", "#999933"
    size = Size("t", "capex_per_t", typical=500)
    columns = (
        Column("delivered_t", "Ammonia that leaves at the hour's end"),
        Column("ammonia_tank_t", "Ammonia in the tank, before any lot leaves", level=True),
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

    def formulate(self, m: Formulation) -> None:
        assert self.delivery_hours is not None
        step, every = np.arange(m.steps), max(round(self.delivery_hours / m.step), 1)
        leaves = ((step + 1) % every == 0) | (step == m.steps - 1)
        lots = np.zeros(m.steps)
        lots[leaves] = np.diff(step[leaves], prepend=-1) * m.step
        knots = np.flatnonzero(leaves | ((step % every + 1) % _KNOT_STEPS == 0))
        stretch = np.searchsorted(knots, step)

        # Counted in lots, a level is about one. It ends as it began, so `rate` is the mean output.
        unit = lots.max()
        rate = m.variable("delivery", 1)[0]
        left = m.variable("ammonia", len(knots))  # at each knot, once any lot has gone
        start = left[np.roll(np.arange(len(knots)), 1)]
        made = m.step / unit * m.balances["ammonia"]
        in_stretch = sp.csr_array((np.ones(m.steps), (stretch, step)))
        before_lot = left + lots[knots] / unit * rate
        borrowed = m.slack("ammonia_overflow", 1, 1)[0]
        m.require(
            left >= 0,
            rate >= 0,
            rate <= m.plant.synthesis.max_load,
            before_lot == start + in_stretch @ made,
            before_lot[leaves[knots]] <= m.size(self.name) / unit + borrowed,
        )
        m.basic += ["ammonia"]
        so_far = sp.tril(in_stretch.T @ in_stretch, format="csr")
        m.report("ammonia_tank_t", unit * (start[stretch] + so_far @ made))
        m.report("delivered_t", lots * rate)

    def check(self, c: Audit) -> None:
        assert self.delivery_hours is not None
        level, made, gone = (c.hours[n] for n in ("ammonia_tank_t", "ammonia_t", "delivered_t"))
        due, last = np.zeros(len(made)), 0
        for end in [*range(self.delivery_hours, len(made), self.delivery_hours), len(made)]:
            due[end - 1], last = made.mean() * (end - last), end
        scale = c.rated_t * min(self.delivery_hours, len(made))
        c.equal("the lots delivered", gone, due, scale)
        c.equal("the ammonia tank's balance", level, np.roll(level - gone, 1) + made, scale)
        c.within("the ammonia tank's range", level, gone, c.design.ammonia_tank_t, scale)

    def guess(self, m: Mapping[str, float], hours: int) -> float:
        return min(self.delivery_hours or 1, hours) + 0.02 * hours

    def warnings(self) -> Iterator[str]:
        if not self.on and (self.min_t or self.existing_t):
            yield "The ammonia tank is left out, since ammonia_tank.delivery_hours is not set."
