"""A Markov chain over days of weather, fitted to a history.

A state is one day of the history, wind and solar together. Each date of the year has its own
pool of states, the days of that season, and its own transitions. A day leads either to the day
that really followed it, or to a day that followed weather like it. The transitions out of a pool
are one-to-one assignments, so every day of the history is drawn equally often and the chain
keeps the history's distribution and seasons by construction.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from repta_kit.weather.markov_days import Days, Indices, Values

# Each state has this many equally likely exits, so that four random bits make one step.
_EXITS = 16
_FEWEST_STAYS = 4
_ANALOGUES = 4
# The squared distance, in standard deviations, beyond which two days are not alike. A day with
# no like, such as the depth of the worst lull, goes on as it really did.
_UNLIKE = 2.0
_FORBIDDEN = 1e6
# Assignment takes cubic time, so a larger pool is matched in groups of similar wind.
_LARGEST_GROUP = 72
# How far changes of day may move the autocorrelation at 24 hours.
_LAG_24_LOSS = 0.01
_FINE = 2**20


@dataclass(frozen=True)
class Chain:
    """``exits[date, place, exit]`` is the place in the next date's pool that an exit leads to."""

    days: Days
    exits: Indices
    # Whole numbers add up alike in any order, so a path's total does not depend on its batch.
    energy: NDArray[np.int64]

    def walk(self, streams: list[np.random.PCG64], paths: int) -> Indices:
        """Days of the history along `paths` paths a stream, as ``[date, stream, path]``."""
        dates, places = self.days.pools.shape
        # Raw bits, because NumPy promises that only those stay the same between its versions.
        first = np.concatenate([stream.random_raw(paths) for stream in streams])
        words = -(-dates * paths // 8)
        bits = np.stack([stream.random_raw(words) for stream in streams]).astype("<u8")
        taken = bits.view(np.uint8)[:, : dates * paths].reshape(-1, dates, paths) % _EXITS
        steps = taken.transpose(1, 0, 2).reshape(dates, -1)

        at = np.empty(steps.shape, np.intp)
        at[0] = first % np.uint64(places)
        for date, exits in enumerate(self.exits):
            at[date + 1] = exits[at[date], steps[date]]
        at += places * np.arange(dates)[:, None]
        return self.days.pools.take(at).reshape(dates, len(streams), paths)

    def means(self, paths: Indices) -> Values:
        """Mean output along paths of days, as ``[kind, ...]``."""
        return np.stack([kind.take(paths).sum(axis=0) for kind in self.energy]) / (
            _FINE * len(paths)
        )


def fit(days: Days) -> Chain:
    """The chain of a history."""
    after, before = _weather_states(days)
    pools = days.pools
    moves = np.stack(
        [
            _moves(today, tomorrow, after, before, days.following)
            for today, tomorrow in pairwise(pools)
        ]
    )
    stays = _stays(days, moves)
    order = [0] * stays + [1 + exit % _ANALOGUES for exit in range(_EXITS - stays)]
    energy = np.rint(days.hourly.mean(axis=2) * _FINE).astype(np.int64)
    return Chain(days, np.ascontiguousarray(moves[:, :, order]), energy)


def _weather_states(days: Days) -> tuple[Values, Values]:
    """What the weather is like at the end of each day, and at its start, as ``[day, feature]``."""
    wind, solar = days.hourly
    wind_day, solar_day = wind.mean(axis=1), solar.mean(axis=1)
    previous = days.previous

    def lately(daily: Values) -> Values:
        return daily + daily[previous] + daily[previous[previous]]

    # Calm days differ little in output, yet those differences make a lull. The root spreads them.
    weighted = [
        (1.0, np.sqrt(wind_day)),
        (1.0, np.sqrt(wind[:, -3:].mean(axis=1))),
        (0.7, np.sqrt(lately(wind_day))),
        (0.6, solar_day),
        (0.3, lately(solar_day)),
    ]
    columns = []
    for weight, feature in weighted:
        scale = feature[days.pools].std(axis=1).mean()
        columns.append(feature * (weight / scale if scale > 1e-9 else 0.0))
    # On a coarse grid all distances are exact, so that rounding cannot change the chain.
    after = np.rint(np.column_stack(columns) * 256) / 256
    return after, after[previous]


def _moves(
    today: Indices, tomorrow: Indices, after: Values, before: Values, following: Indices
) -> Indices:
    """One-to-one maps between two pools, as ``[place, map]``: the history's own, then analogues."""
    from scipy.optimize import linear_sum_assignment

    moves = np.empty((len(today), 1 + _ANALOGUES), np.int32)
    count = -(-len(today) // _LARGEST_GROUP)
    groups = [
        np.array_split(np.argsort(wind, kind="stable"), count)
        for wind in (after[today, 0], before[tomorrow, 0])
    ]
    for rows, columns in zip(*groups, strict=True):
        source, target = today[rows, None], tomorrow[None, columns]
        cost = ((after[source] - before[target]) ** 2).sum(axis=2)
        # Dearer than any gain from real sequels, which would force repeats at a series' ends.
        cost[source == target] = _FORBIDDEN * _LARGEST_GROUP
        # The last day of a short series has no sequel, and must not be given itself as one.
        real = (following[source] == target) & (source != target)
        for move in range(1 + _ANALOGUES):
            cost[real] = _UNLIKE if move else -_FORBIDDEN
            chosen = linear_sum_assignment(cost)[1]
            moves[rows, move] = columns[chosen]
            cost[target == target[0, chosen, None]] += _FORBIDDEN / 16
    return moves


def _stays(days: Days, moves: Indices) -> int:
    """How many exits must follow the history for the chain to keep its day-to-day memory."""
    today = days.pools[:-1]
    tomorrow = days.pools[1:][np.arange(len(moves))[:, None, None], moves]
    loss = 0.0
    for hourly in days.hourly:
        if np.ptp(hourly) == 0:
            continue
        standard = (hourly - hourly.mean()) / hourly.std()
        lag_24 = np.mean(
            [
                np.einsum("ph,pmh->m", standard[source], standard[target]) / (24 * len(source))
                for source, target in zip(today, tomorrow, strict=True)
            ],
            axis=0,
        )
        loss = max(loss, abs(lag_24[0] - lag_24[1:].mean()))
    changes = int(_EXITS * _LAG_24_LOSS / max(loss, _LAG_24_LOSS))
    return max(_FEWEST_STAYS, _EXITS - max(changes, _ANALOGUES))
