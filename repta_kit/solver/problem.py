"""What a study asks of the solver, in model units and with money scaled to about one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from repta_kit.finance import yearly_prices
from repta_kit.model import MOST_OUTPUT, Array, size_units
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.plant import Plant, value_of

LEAST_OUTPUT = 1e-5
"""A plant that makes less than this makes nothing, and has no cost per tonne."""

# A part that costs nothing needs some ceiling. These are far beyond any real plant, in multiples
# of the typical sizes. A plan that reaches one says so.
_CEILINGS = np.array([2e3, 2e3, 2e3, 2e4, 2e4, 2e5])


@dataclass(frozen=True)
class Problem:
    """Minimise cost over output, or with a ``price``, cost less sales.

    Wind and solar sizes are effective ones, already multiplied by the weather's factor, so that
    one set of cuts serves every α.
    """

    prices: Array
    fixed: float
    wear: float
    steps: Array
    lower: Array
    upper: Array
    typical: Array
    """Sizes of the right order, for scaling and as a first guess."""
    units: Array
    """One unit of each size, in a ``Design``'s units."""
    money: float
    """One unit of cost over output, in currency per tonne."""
    least_output: float
    most_output: float
    output: float | None = None
    """The mean output, if it is given."""
    price: float | None = None

    def cost(self, sizes: Array, discharged: ArrayLike) -> Array:
        return self.fixed + sizes @ self.prices + self.wear * np.asarray(discharged)

    def value(self, sizes: Array, discharged: ArrayLike, output: ArrayLike) -> Array:
        """The objective, of one design or of a design in each row."""
        cost = self.cost(sizes, discharged)
        if self.price is not None:
            return cost - self.price * np.asarray(output)
        return cost / np.maximum(output, 1e-300)

    def scale(self, sizes: Array, discharged: float, output: float) -> float:
        """What a gap is relative to: the cost of a tonne, or for revenue, of a year."""
        cost = float(self.cost(sizes, discharged))
        return max(cost if self.price is not None else cost / max(output, LEAST_OUTPUT), 1e-9)

    def whole(self, sizes: Array) -> Array:
        """The nearest sizes in whole units and within the limits."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        rounded = np.where(self.steps > 0, np.round(sizes / steps) * steps, sizes)
        return np.clip(rounded, self.lower, self.upper)


def pose(
    plant: Plant,
    *,
    factor: float = 1.0,
    utilisation: float | None = None,
    price: float | None = None,
) -> Problem:
    """The problem of sizing ``plant``, with wind and solar output times ``factor``."""
    synthesis = plant.synthesis
    units = size_units(plant) / np.array([factor, factor, 1, 1, 1, 1])
    power = plant.electrolyser.kwh_per_nm3 + synthesis.kwh_per_nm3
    typical = np.array([power, power, power, 24, 0.1 * power, 0.2 * power])
    prices, fixed = yearly_prices(plant)
    wear = plant.battery.wear_per_kwh * synthesis.rated_feed_nm3 * HOURS_PER_YEAR
    # Money is scaled by what no plant can do without, since a very dear part may go unbuilt.
    usual = prices * size_units(plant) * typical
    paid = [cost for cost in (*usual, wear) if cost > 0]
    yearly = float(fixed + usual[:2].min() + usual[2]) or float(min(paid, default=1))
    steps = np.array(
        [value_of(plant, f"{part.name}.unit_mw") if part.whole else 0 for part in SIZED_PARTS]
    )
    lower = np.array([value_of(plant, part.min_key) or 0.0 for part in SIZED_PARTS])
    limits = [value_of(plant, part.max_key) for part in SIZED_PARTS]
    # Whole units or a minimum can force a part to be huge, and the others must then follow it.
    forced = np.maximum(lower, steps) / units / typical
    ceiling = _CEILINGS * typical * units * max(1.0, forced.max() / 50)
    upper = np.minimum(ceiling, [math.inf if limit is None else limit for limit in limits])
    for index in np.flatnonzero(steps):
        lower[index] = math.ceil(lower[index] / steps[index] - 1e-9) * steps[index]
        upper[index] = math.floor(upper[index] / steps[index] + 1e-9) * steps[index]
    money = yearly * MOST_OUTPUT / synthesis.capacity_t
    return Problem(
        prices=prices * units / yearly,
        fixed=fixed / yearly,
        wear=wear / yearly,
        steps=steps / units,
        lower=lower / units,
        upper=upper / units,
        typical=typical,
        units=units,
        money=money,
        least_output=max(synthesis.min_load, LEAST_OUTPUT if price is None else 0),
        most_output=min(synthesis.max_load, MOST_OUTPUT),
        output=None if utilisation is None else utilisation * MOST_OUTPUT,
        price=None if price is None else price / money,
    )
