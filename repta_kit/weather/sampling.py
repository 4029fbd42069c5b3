"""`sample_years`: new years of weather like a history's, each drawn when it is needed."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather import markov, markov_days, sampling_levels
from repta_kit.weather import years as calendar
from repta_kit.weather.markov_days import Values
from repta_kit.weather.sampling_levels import YEARS_FOR_OWN_SPREAD, Levels
from repta_kit.weather.series import KINDS, Weather
from repta_kit.weather.years import HOURS_PER_YEAR

_MOST_YEARS = 1_000_000
_MOST_HOURS_HELD = 1000 * HOURS_PER_YEAR
_LARGEST_SPREAD = 0.25
_BATCH_YEARS = 32
# Of this many paths, a year takes the one nearest to its level. So a poor year is poor mostly
# because it has more calm days, and its hours need little bending.
_PATHS_A_YEAR = 16


def sample_years(
    weather: Weather,
    years: int,
    *,
    seed: int = 0,
    wind_spread: float | None = None,
    solar_spread: float | None = None,
) -> SampledWeather:
    """Draw new years of wind and solar output, from a Markov chain fitted to a history.

    The years are drawn when they are used, so any number of them takes no memory. A year depends
    on the history, the seed, the spreads and its label alone.

    Parameters
    ----------
    weather : Weather
        The history. If it was itself sampled, its own history and spreads are used.
    years : int
        How many years, up to a million.
    seed : int, default 0
        The same seed gives the same years.
    wind_spread, solar_spread : float, optional
        The standard deviation of annual full-load hours over their mean, from 0 to 0.25. The
        default is the history's own if it has five years or more, and else 0.039 and 0.017.

    Returns
    -------
    Weather
        Years labelled from 1, each as long as the history's. Its ``frame`` holds up to 1,000.

    Raises
    ------
    InputError
        If `weather` is not a Weather, or a number is out of its range.

    Examples
    --------
    >>> import repta_kit as rk
    >>> rk.sample_years(rk.site("amarillo"), 3, seed=1).years
    [1, 2, 3]
    """
    problems = []
    if not isinstance(weather, Weather):
        problems.append(
            f"sample_years takes a Weather as its history, not a {type(weather).__name__}. "
            "Use site, read_weather or Weather(frame)."
        )
    if not _is_whole(years) or not 1 <= years <= _MOST_YEARS:
        problems.append(f"years must be a whole number from 1 to {_MOST_YEARS:,}, not {years!r}.")
    if not _is_whole(seed) or seed < 0:
        problems.append(f"seed must be a whole number, 0 or more, not {seed!r}.")
    for kind, spread in zip(KINDS, (wind_spread, solar_spread), strict=True):
        number = isinstance(spread, Real) and not isinstance(spread, bool)
        if spread is not None and not (number and 0 <= spread <= _LARGEST_SPREAD):
            problems.append(
                f"{kind}_spread must be a number from 0 to {_LARGEST_SPREAD}, not {spread!r}. It "
                "is a standard deviation as a share of the mean: write 0.039 for 3.9%."
            )
    if problems:
        raise InputError(*problems)
    wind, solar = (None if s is None else float(s) + 0.0 for s in (wind_spread, solar_spread))
    if isinstance(weather, SampledWeather):
        # Sampled years hold nothing that their history lacks, and a second fit would blur it.
        history = weather._history
        wind = weather._spreads[0] if wind is None else wind
        solar = weather._spreads[1] if solar is None else solar
    else:
        history = _History.of(weather)
    return SampledWeather(history, int(years), int(seed), (wind, solar))


@dataclass(frozen=True)
class _History:
    """A Weather, small enough to send to a worker with every task."""

    packed: bytes
    years: int
    hours: int
    first_hour: int
    offset: float | None
    name: str
    origin: str
    notes: list[str]

    @classmethod
    def of(cls, weather: Weather) -> _History:
        return cls(
            packed=zlib.compress(weather._values.astype("<f8").tobytes()),
            years=len(weather.years),
            hours=weather.hours,
            first_hour=weather._first_hour,
            offset=weather.utc_offset_hours,
            name=weather.name,
            origin=weather.origin,
            notes=weather.notes,
        )


class SampledWeather(Weather):
    """The years that `sample_years` draws. It holds their history and seed, not their hours."""

    def __init__(
        self, history: _History, count: int, seed: int, spreads: tuple[float | None, float | None]
    ) -> None:
        values = _unpack(history.packed)
        self._history = history
        self._count = count
        self._seed = seed
        self._spreads = spreads
        self._levels = sampling_levels.fit(values, history.years, spreads)
        self._first_hour = (
            calendar.NOMINAL_YEAR * HOURS_PER_YEAR + history.first_hour % HOURS_PER_YEAR
        )
        self._offset = history.offset
        self._name = f"{history.name or 'Weather'}, sampled"
        self._origin = f"Drawn with seed {seed} from a Markov chain. {history.origin}".strip()
        self._notes = tuple(dict.fromkeys(_notes(history, self._levels, spreads)))
        spread = " ".join(f"{value:.10f}" for value in self._levels.spread)
        settings = f"{seed:x} {spread} ".encode()
        self._digest = hashlib.sha256(settings + values.astype("<f8").tobytes()).hexdigest()

    @property
    def digest(self) -> str:
        """A hash of all that a year's values depend on besides its label and the code."""
        return self._digest

    @property
    def hours(self) -> int:
        """The hours in each year: as many as in the history's."""
        return self._history.hours

    @property
    def years(self) -> list[int]:
        """The labels 1, 2, 3 and so on."""
        return list(range(1, self._count + 1))

    @property
    def frame(self) -> pd.DataFrame:
        """All the years, up to 1,000 of them, a row an hour. They are dated from 2001."""
        values = self._values
        starts = self._first_hour + HOURS_PER_YEAR * np.arange(self._count)
        index = calendar.stamps((starts[:, None] + np.arange(self.hours)).ravel())
        return pd.DataFrame(values.T, index=index, columns=list(KINDS), copy=False)

    def year(self, label: int) -> Weather:
        """One of `years`, as a Weather of its own. Its hours are dated from 2001."""
        return _SampledYear(self, self._label(label))

    @property
    def _values(self) -> Values:  # type: ignore[override]
        if self._count * self.hours > _MOST_HOURS_HELD:
            raise InputError(
                f"{self._count:,} sampled years are too many to hold at once: the limit is "
                f"{_MOST_HOURS_HELD // self.hours:,}. Take them one at a time with year(label), "
                "or sample fewer; the first years stay the same."
            )
        values = np.empty((2, self._count, self.hours))
        for labels, wind, solar in self._batches(self.years):
            values[:, labels[0] - 1 : labels[-1]] = wind, solar
        return values.reshape(2, -1)

    def _label(self, label: int) -> int:
        if not _is_whole(label) or not 1 <= label <= self._count:
            raise InputError(f"This weather has no year {label!r}. It has 1 to {self._count}.")
        return int(label)

    def _profiles(self, label: int) -> tuple[Values, Values]:
        values = self._draw([self._label(label)])
        values.flags.writeable = False
        return values[0, 0], values[1, 0]

    def _batches(self, labels: Iterable[int]) -> Iterator[tuple[list[int], Values, Values]]:
        """A few years at a time, in the order given: labels, and wind and solar by [year, hour]."""
        waiting = iter(labels)
        while batch := [self._label(label) for label in islice(waiting, _BATCH_YEARS)]:
            wind, solar = self._draw(batch)
            yield batch, wind, solar

    def _full_load_hours(self, years: list[int]) -> pd.DataFrame:
        means = [
            np.column_stack([wind.mean(axis=1), solar.mean(axis=1)])
            for _, wind, solar in self._batches(years)
        ]
        return pd.DataFrame(
            np.vstack(means) * HOURS_PER_YEAR,
            index=pd.Index(years, name="year"),
            columns=list(KINDS),
        )

    def _draw(self, labels: list[int]) -> Values:
        """The given years, as ``[kind, year, hour]``."""
        chain, levels = _chain(self._history.packed), self._levels
        streams = [
            np.random.PCG64(np.random.SeedSequence(self._seed, spawn_key=(label,)))
            for label in labels
        ]
        paths = chain.walk(streams, _PATHS_A_YEAR)
        wanted = levels.draw(self._seed, labels)
        miss = chain.means(paths) - wanted[:, :, None]
        miss /= np.where(levels.mean > 0, levels.mean, 1.0)[:, None, None]
        nearest = (miss**2).sum(axis=0).argmin(axis=1)

        values = np.empty((2, len(labels), self.hours))
        for year, path in enumerate(nearest):
            for kind, hourly in enumerate(chain.days.join(paths[:, year, path])):
                values[kind, year] = levels.bend(kind, hourly, wanted[kind, year])
        return values


class _SampledYear(Weather):
    """One sampled year, held in memory, which keeps its label whatever its dates."""

    def __init__(self, sample: SampledWeather, label: int) -> None:
        self._label = label
        self._values = np.stack(sample._profiles(label))
        self._first_hour, self._offset = sample._first_hour, sample._offset
        self._name, self._origin, self._notes = sample._name, sample._origin, sample._notes

    @property
    def years(self) -> list[int]:
        return [self._label]

    def year(self, label: int) -> Weather:
        self._rows(label)
        return self


def _is_whole(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return isinstance(value, Integral) or float(value).is_integer()


def _unpack(packed_history: bytes) -> Values:
    return np.frombuffer(zlib.decompress(packed_history), "<f8").reshape(2, -1)


@lru_cache(maxsize=4)
def _chain(packed_history: bytes) -> markov.Chain:
    """Fitted once in each process, and never pickled."""
    return markov.fit(markov_days.cut(_unpack(packed_history)))


def _notes(
    history: _History, levels: Levels, spreads: tuple[float | None, float | None]
) -> Iterator[str]:
    count = history.years
    if history.hours < HOURS_PER_YEAR:
        yield (
            f"The history is shorter than a year, so each sampled year is a series of the same "
            f"{history.hours:,} hours. They say nothing of the other seasons."
        )
    else:
        yield (
            f"These years are sampled from {count} year{'s' * (count > 1)} of history. They put "
            "its days in new orders, and hold no kind of day that it lacks."
        )
    for kind, given, mean, spread, room in zip(
        KINDS, spreads, levels.mean, levels.spread, levels.room, strict=True
    ):
        if mean == 0:
            continue
        if given is not None:
            source = "as given"
        elif count >= YEARS_FOR_OWN_SPREAD:
            source = f"as in the history's {count} years"
        else:
            source = (
                f"a default, since the history has under {YEARS_FOR_OWN_SPREAD} years; set "
                f"{kind}_spread to change it"
            )
        if room + 1e-12 >= 2.5 * spread * mean:
            yield f"Annual {kind} full-load hours have a spread of {spread:.1%} ({source})."
        else:
            yield (
                f"Annual {kind} full-load hours cannot have the full spread of {spread:.1%} "
                f"({source}): the hours stay within the history's range, which leaves too little "
                "room."
            )
    yield from history.notes
