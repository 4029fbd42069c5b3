"""Air separation and the Haber-Bosch loop. Its size ``S`` is a yearly capacity.

``S`` is ``capacity_t``, or with ``min_capacity_t``, a continuous size between the two.

It takes the hydrogen ``q[t]`` and the power ``kwh_per_nm3 × q[t]``, and gives the ammonia
``t_per_nm3 × q[t]``. The feed lags behind a set point ``Q[k]``, which holds for the ``k``-th period
of ``period_hours``. With the rated feed ``r = S / (8000 × t_per_nm3)`` and the lag factor
``a = exp(−1 / transition_hours)``::

    q[t] = a × q[t−1] + (1 − a) × Q[k],  starting from q[0] = Q[1]
    min_load × r ≤ Q[k] ≤ max_load × r
    −ramp_down_per_hour × r ≤ q[t] − q[t−1] ≤ ramp_per_hour × r
    t_per_nm3 × Σ q[t] ≤ S,  with the sum scaled to 8760 hours

The capacity limits what the loop makes, which includes any ammonia that another part then uses.
During maintenance the feed is zero, and these rules hold for the feed that it would have had.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import scipy.sparse as sp

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import LIFE, PartFeature, scaled_to
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size
from repta_kit.weather.years import HOURS_PER_YEAR

RATED_HOURS = 8000
"""The hours at rated feed in which the loop makes its yearly capacity."""
MOST_OUTPUT = RATED_HOURS / HOURS_PER_YEAR
"""The mean feed, as a share of rated feed, at which the loop makes its yearly capacity."""
FLEXIBILITY_HOURS = {"daily": 24, "weekly": 168, "monthly": 730, "seasonal": 2190, "yearly": 8760}

_STOICHIOMETRIC = 0.0005065
"""The most ammonia that hydrogen can make, in t/Nm³."""
_RAMP = f"{p.SHARE} of rating an hour"
# In a longer period, a set point's column is so dense that a crash basis leads to slow pivots.
_SHORT_PERIOD_STEPS = 200


class Synthesis(Part):
    label, colour = "Synthesis", "#332288"
    size = Size(
        "t",
        "capex_per_annual_t",
        typical=1,
        yearly_hours=RATED_HOURS,
        limits=("min_capacity_t", "capacity_t"),
    )
    columns = (
        Column("synthesis_mw", "Power drawn by air separation and the synthesis loop", power=-1),
        Column("feed_nm3", "Hydrogen fed to synthesis in the hour"),
    )
    features = (
        PartFeature(
            "loop_size",
            "Size the loop",
            "sizing the loop",
            gates=("min_capacity_t",),
            start=lambda plant: {"min_capacity_t": max(scaled_to(plant, 50_000), 1e3)},
            hint="The loop's capacity is chosen too, in tonnes a year. It pays with a contract.",
            boxes={"min_capacity_t": "Least (t)", "capacity_t": "Most (t)"},
            group=LIFE,
        ),
    )

    # The capacity is not an operating parameter, since the model is for one unit of rated feed.
    capacity_t: float = p.declare(
        100_000, "t/year", (1e3, 1e7), "Capacity, at 8000 rated hours", "stated", operating=False
    )
    capex_per_annual_t: float = p.capex(3300, "(t/year)", "inferred")
    om_share: float = p.om_share(0.02, "inferred")
    lifetime_years: float = p.lifetime(15, "inferred")
    t_per_nm3: float = p.declare(
        0.000506, "t/Nm³", (0.0001, 0.001), "Ammonia made from hydrogen", "inferred"
    )
    kwh_per_nm3: float = p.declare(
        0.48, "kWh/Nm³", (0, 5), "Power used, by hydrogen fed", "assumed"
    )
    min_load: float = p.min_load(0.3, "assumed")
    max_load: float = p.max_load(1.1, "assumed")
    ramp_per_hour: float = p.declare(0.2, _RAMP, (0, 2), "Fastest change of load", "assumed")
    ramp_down_per_hour: float | None = p.declare(
        None, _RAMP, (0, 2), "Fastest fall, if it differs", "optional"
    )
    transition_hours: float = p.declare(
        2, "hours", (0, 200), "Time constant of the lag behind a set point", "assumed"
    )
    period_hours: int = p.declare(
        24, "hours", (1, 1_000_000), "Time between set points (ΔT_AS)", "stated"
    )
    existing_t: float = p.existing("t/year", 1e7)
    min_capacity_t: float | None = p.declare(
        None,
        "t/year",
        (1e3, 1e7),
        "Least capacity; if set, the loop is sized up to capacity_t",
        "optional",
        listed=False,
    )

    @property
    def sized(self) -> bool:
        return self.min_capacity_t is not None

    @property
    def rated_feed_nm3(self) -> float:
        """Hydrogen fed in an hour at rated load, to a loop of ``capacity_t``."""
        return self.capacity_t / (RATED_HOURS * self.t_per_nm3)

    def formulate(self, m: Formulation) -> None:
        lag = _lag_factor(self.transition_hours / m.step)
        period = max(round(self.period_hours / m.step), 1)
        to_feed, to_start = _lag_maps(lag, period, m.steps)
        periods = to_start.shape[0]
        set_points = m.variable("set_points", 2 * periods)
        target, start = set_points[:periods], set_points[periods:]
        # The feed approaches its set point, so only a period's first step needs a ramp limit.
        first_step = (1 - lag) * (target - start)
        fall = self.ramp_per_hour if self.ramp_down_per_hour is None else self.ramp_down_per_hour
        feed, size = (
            sp.diags_array(m.in_service * np.ones(m.steps)) @ to_feed @ set_points,
            m.loop_size,
        )
        m.take("hydrogen", feed)
        m.take("power", self.kwh_per_nm3 * feed)
        m.give("ammonia", feed, never_negative=True)
        m.report("synthesis_mw", self.kwh_per_nm3 * feed)
        m.report("feed_nm3", feed)
        m.require(
            set_points >= self.min_load * size,
            set_points <= self.max_load * size,
            start == to_start @ set_points,
            first_step <= self.ramp_per_hour * m.step * size,
            first_step >= -fall * m.step * size,
        )
        m.periods.append(period)
        m.crash_basis &= m.steps <= _SHORT_PERIOD_STEPS * periods

    def couple(self, m: Formulation) -> None:
        # Asked for in this pass, the feed shares the output's total if no part uses ammonia.
        m.require(m.total("feed_nm3") <= MOST_OUTPUT * m.loop_size)

    def check(self, audit: Audit) -> None:
        feed, power = audit.hours["feed_nm3"], audit.hours["synthesis_mw"]
        made = feed * self.t_per_nm3
        audit.give("ammonia", made)
        audit.take("hydrogen", feed)
        audit.take("power", power)
        audit.equal("the loop's power", power, feed * self.kwh_per_nm3 / 1000, audit.mw)
        capacity = audit.design.synthesis_t or self.capacity_t
        scale = self.capacity_t / capacity
        audit.within("the loop's yearly capacity", made.mean() * 8760 / capacity, 0, 1, scale)
        # A stop hides the load, so each hour that ran is set against the last one that did.
        hour = np.flatnonzero(~audit.stopped)
        if not len(hour):
            return
        load = feed[hour] * scale / audit.rated_nm3
        before, since = np.append(load[0], load[:-1]), np.diff(hour, prepend=-1)
        least, most = self.min_load, self.max_load
        fall = self.ramp_per_hour if self.ramp_down_per_hour is None else self.ramp_down_per_hour
        audit.within("the loop's load range", load, least, most, scale)
        change = load - before
        audit.within("the loop's ramp", change, -fall * since, self.ramp_per_hour * since, scale)
        lag = math.exp(-1 / self.transition_hours) if self.transition_hours > 0 else 0
        # This is the set point times 1 - lag. Dividing by that would magnify rounding errors.
        weighted = (load - lag**since * before) * (1 - lag) / (1 - lag**since)
        audit.within("the set point's range", weighted, (1 - lag) * least, (1 - lag) * most, scale)
        period = hour // self.period_hours
        # After a stop that began in an earlier period, the first hour mixes their set points.
        own = (hour - since + 1) // self.period_hours == period
        own[0] = hour[0] == 0
        first = np.searchsorted(period[own], period[own])
        if own.any():
            audit.equal("one set point a period", weighted[own], weighted[own][first], scale)

    def guess(self, usual: Mapping[str, float], hours: int) -> float:
        return usual["output"] / (0.9 * MOST_OUTPUT)

    def problems(self) -> Iterator[str]:
        if (self.min_capacity_t or 0) > self.capacity_t:
            yield (
                f"synthesis.min_capacity_t = {self.min_capacity_t:,.10g} is above "
                f"synthesis.capacity_t = {self.capacity_t:,.10g}, which is the most."
            )
        if self.existing_t > self.capacity_t:
            yield (
                f"synthesis.existing_t = {self.existing_t:g} is above synthesis.capacity_t = "
                f"{self.capacity_t:g}, which counts what exists too."
            )

    def warnings(self) -> Iterator[str]:
        if self.t_per_nm3 > _STOICHIOMETRIC:
            yield (
                f"synthesis.t_per_nm3 = {self.t_per_nm3:g} is impossible: a Nm³ of hydrogen makes "
                f"at most {_STOICHIOMETRIC} t of ammonia, so the cost per tonne is too low."
            )


def _lag_factor(transition_steps: float) -> float:
    return math.exp(-1 / transition_steps) if transition_steps else 0.0


def _lag_maps(lag: float, length: int, steps: int) -> tuple[sp.csr_array, sp.csr_array]:
    """The lag in closed form, which saves a column and three rows an hour.

    The variable ``set_points`` holds each period's set point Q, and then the feed s that each
    period starts from. In a period's j-th hour the feed is ``lag**j * s + (1 - lag**j) * Q``.
    Returns two matrices that multiply ``set_points``. The first gives every hour's feed. The second
    gives what each s must equal: the first Q, and after that the feed of the hour before.
    """
    hour = np.arange(steps)
    period, hour_in_period = np.divmod(hour, length)
    periods = int(period[-1]) + 1
    memory = lag ** (hour_in_period + 1.0)
    # HiGHS would drop so small a weight, and the two weights would no longer sum to one.
    memory[memory < 1e-9] = 0
    feed = sp.csr_array(
        (np.append(1 - memory, memory), (np.tile(hour, 2), np.append(period, periods + period))),
        shape=(steps, 2 * periods),
    )
    feed.eliminate_zeros()
    last_hours = np.arange(1, periods) * length - 1
    return feed, sp.vstack([sp.eye_array(1, 2 * periods), feed[last_hours]], format="csr")
