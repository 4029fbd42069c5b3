"""Estimating every year's cost from the few that are solved: a regression on cheap features."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from repta_kit.engine.evaluation import usable_load
from repta_kit.parts import MOST_OUTPUT
from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant
from repta_kit.plant.finance import loop_t
from repta_kit.results.design import Design

FEATURES = 4
_YEARS_A_FEATURE = 10


def features(plant: Plant, designs: Sequence[Design], wind: Array, solar: Array) -> Array:
    """By [design, year, feature], from weather by [year, hour].

    The first two are one over the power that the plant could use: hour by hour, and then also
    held to the loop's limits in each set-point period. The third is how far the periods fall
    below the loop's minimum, which the tank or the grid must make up. The last is the power
    that is left over and could be exported.
    """
    loop, hours = plant.synthesis, wind.shape[1]
    starts = np.arange(0, hours, max(loop.period_hours, 24))
    lengths = np.diff(starts, append=hours)
    wind, solar = wind.astype(np.float32), solar.astype(np.float32)
    found = np.zeros((len(designs), len(wind), FEATURES))
    for index, design in enumerate(designs):
        hourly = usable_load(plant, design, wind, solar)
        load = np.add.reduceat(hourly, starts, axis=1).astype(float) / lengths
        usable, held, lacking = (
            (values * lengths).sum(axis=1) / hours
            for values in (
                load,
                np.minimum(load, loop.max_load),
                np.maximum(loop.min_load - load, 0),
            )
        )
        floor = max(loop.min_load, 1e-3)
        found[index, :, 0] = 1 / np.maximum(usable, 1e-3)
        most = MOST_OUTPUT * min((plant.offtake.t_per_year or math.inf) / loop_t(plant, design), 1)
        found[index, :, 1] = 1 / np.clip(held, min(floor, most), most)
        found[index, :, 2] = lacking
        if design.grid_mw:
            spare = design.wind_mw * wind + design.solar_mw * solar - design.electrolyser_mw
            found[index, :, 3] = spare.clip(0, design.grid_mw).mean(axis=1)
    return found


@dataclass(frozen=True)
class Fit:
    """A value for every year, exact in the first ``len(misses)`` of them.

    ``misses`` are the errors made on each exact year by a fit to the others, so they show how
    far an estimated year is off without flattering the fit.
    """

    values: Array
    misses: Array

    def __sub__(self, other: Fit) -> Fit:
        return Fit(self.values - other.values, self.misses - other.misses)

    @property
    def standard_error(self) -> float:
        """Of the mean: from drawing only so many years, and from solving only some of them."""
        years, exact = len(self.values), len(self.misses)
        if exact < 2:
            return math.nan
        missed = float(np.mean(self.misses**2)) * (1 / exact - 1 / years)
        return math.sqrt(self.scattered().var(ddof=1) / years + missed)

    @property
    def explained(self) -> float:
        """The share of the exact years' variance that the features foretell."""
        exact = self.values[: len(self.misses)]
        if len(exact) < 2:
            return math.nan
        if exact.var() <= 1e-12 * exact.mean() ** 2:
            return 1.0
        return max(1 - float(np.mean(self.misses**2) / exact.var(ddof=1)), 0.0)

    def scattered(self) -> Array:
        """The values, with the scatter that a fit smooths away put back on the estimated ones."""
        exact = len(self.misses)
        misses = np.resize(self.misses, len(self.values) - exact)
        return self.values + np.append(np.zeros(exact), misses - misses.sum() / max(len(misses), 1))


def fit(exact: Array, by_year: Array) -> Fit:
    """Extend the ``exact`` values of the first years to all those whose features are given."""
    count = len(exact)
    if count < 5:  # too few for a line, so cost goes with the first feature
        columns = by_year[:, :1]
    else:
        chosen = by_year[:, : max(count // _YEARS_A_FEATURE, 1)]
        # A feature that few exact years move would be fitted to those alone.
        moved = np.sum(~np.isclose(chosen[:count], np.median(chosen[:count], axis=0), 1e-6), axis=0)
        chosen = chosen[:, moved >= min(_YEARS_A_FEATURE, count - 1)]
        scaled = (chosen - chosen[:count].mean(axis=0)) / chosen[:count].std(axis=0)
        columns = np.column_stack([np.ones(len(by_year)), scaled])
    inverse = np.linalg.pinv(columns[:count], rcond=1e-3)
    fitted = columns @ (inverse @ exact)
    leverage = np.minimum(np.einsum("ij,ji->i", columns[:count], inverse), 0.9)
    return Fit(np.append(exact, fitted[count:]), (exact - fitted[:count]) / (1 - leverage))
