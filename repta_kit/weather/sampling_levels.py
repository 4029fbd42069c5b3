"""How good or poor each sampled year is, and how its hours are brought to that level."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist

import numpy as np

from repta_kit.weather.markov_days import Values

# Standard deviations of annual full-load hours, from the 20-year ranges in Yu et al. (2023),
# arXiv:2303.05971. In the order wind, solar.
DEFAULT_SPREADS = (0.039, 0.017)
YEARS_FOR_OWN_SPREAD = 5

# The golden ratio's and the square root of two's fractions, in 64 bits. Their multiples fill the
# unit interval evenly however many are taken, so that even few years have the right mean.
# Every n-th multiple need not: to thin a sample, take its first labels or random ones.
_STRIDES = (0x9E3779B97F4A7C15, 0x6A09E667F3BCC909)
_USABLE_ROOM = 0.9
_MOST_BENDS = 12


@dataclass(frozen=True)
class Levels:
    """The distribution of annual mean output. Each array holds wind, then solar."""

    mean: Values
    spread: Values  # the standard deviation, over the mean
    correlation: float
    low: Values  # the range of the history's hours
    high: Values
    room: Values  # how far a year's mean can move either way with its hours in that range

    def draw(self, seed: int, labels: list[int]) -> Values:
        """The mean output of each year, as ``[kind, year]``."""
        starts = np.random.PCG64(seed).random_raw(2).tolist()
        normal = NormalDist()
        wind, own = (
            np.array(
                [
                    normal.inv_cdf((((start + k * stride) % 2**64 >> 12) + 0.5) / 2**52)
                    for k in labels
                ]
            )
            for start, stride in zip(starts, _STRIDES, strict=True)
        )
        solar = self.correlation * wind + sqrt(1 - self.correlation**2) * own
        change = (self.mean * self.spread)[:, None] * np.stack([wind, solar])
        # Cutting both tails alike keeps the mean.
        return self.mean[:, None] + np.clip(change, -self.room[:, None], self.room[:, None])

    def bend(self, kind: int, hourly: Values, mean: float) -> Values:
        """`hourly` with the given mean, and the same order, zeros and bounds.

        A plain factor would lift rated output above the rating. This moves the middle of the
        range and leaves its ends, as a windier year does on a power curve.
        """
        low, high = self.low[kind], self.high[kind]
        for _ in range(_MOST_BENDS if high > low else 0):
            give = (hourly - low) * (high - hourly)
            most = give.mean() / (high - low)
            if most <= 1e-12 * high:
                break
            needed = (mean - hourly.mean()) / most
            # Beyond ±1 a single bend would not keep the order of the hours.
            give *= min(max(needed, -1.0), 1.0) / (high - low)
            hourly = hourly + give
            if abs(needed) <= 1:
                break
        return hourly.clip(low, high)


def fit(history: Values, years: int, spreads: tuple[float | None, float | None]) -> Levels:
    """The levels of ``history[kind, hour]``. A spread of None is the history's, or the default."""
    mean, low, high = history.mean(axis=1), history.min(axis=1), history.max(axis=1)
    if years >= YEARS_FOR_OWN_SPREAD:
        anomalies = history.reshape(2, years, -1).mean(axis=2)
        usual = anomalies.std(axis=1, ddof=1) / np.where(mean > 0, mean, 1.0)
    else:
        # Too few years to correlate. Changes from one week to the next carry little of the
        # season, and tell whether windy spells are sunny ones.
        weeks = history[:, : history.shape[1] // 168 * 168].reshape(2, -1, 168).mean(axis=2)
        anomalies = np.diff(weeks, axis=1)
        usual = np.array(DEFAULT_SPREADS)
    known = anomalies.shape[1] >= YEARS_FOR_OWN_SPREAD and np.ptp(anomalies, axis=1).min() > 1e-9
    correlation = round(float(np.corrcoef(anomalies)[0, 1]), 3) if known else 0.0

    lowest = np.where(history == high[:, None], history, low[:, None]).mean(axis=1)
    highest = np.where(history == low[:, None], history, high[:, None]).mean(axis=1)
    room = _USABLE_ROOM * np.minimum(mean - lowest, highest - mean).clip(min=0)
    spread = [own if given is None else given for own, given in zip(usual, spreads, strict=True)]
    return Levels(mean, np.array(spread), correlation, low, high, room)
