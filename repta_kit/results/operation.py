"""``Operation``: a design run day by day, by someone who sees only a little way ahead."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from repta_kit.files import StrPath
from repta_kit.parts import HOURS_PER_YEAR, SizedPart
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.plant.doubts import with_doubts
from repta_kit.plant.finance import loop_t, tonne_prices
from repta_kit.results import carbon
from repta_kit.results.design import Design
from repta_kit.results.plan import yearly_costs
from repta_kit.results.shortfall import amount
from repta_kit.weather import Weather


def stores_of(plant: Plant) -> dict[str, SizedPart]:
    """The parts whose level carries over from year to year, by that level's column."""
    return {
        column.name: sized
        for sized in sized_parts(plant)
        if hasattr(part := getattr(plant, sized.name), "min_fill")
        for column in part.columns
        if column.level
    }


def as_ammonia(plant: Plant, suffix: str) -> float:
    """The tonnes of ammonia that a unit of a store's content would make."""
    loop = plant.synthesis
    nm3_per_mwh = 1000 / (plant.electrolyser.rated_kwh_per_nm3 + loop.kwh_per_nm3)
    nm3 = {"nm3": 1, "kg": 1 / 0.08988, "mwh": nm3_per_mwh, "t": 1 / loop.t_per_nm3}
    return float(nm3[suffix] * loop.t_per_nm3)


def year_figures(
    plant: Plant, design: Design, runs: Iterable[tuple[SiteYear, pd.DataFrame]]
) -> pd.DataFrame:
    """A row for each year and its hours, which were run in turn from half-full stores.

    What the stores gain counts as ammonia, up to what the loop and the contract allow in a year.
    The rest waits for a year with room, or offsets a later loss.
    """
    most_t = min(loop_t(plant, design), plant.offtake.t_per_year or np.inf)
    levels, waiting_t, rows = half_full(plant, design), 0.0, []
    for year, hours in runs:
        scale, short = HOURS_PER_YEAR / year.hours, hours["shortfall_mw"].to_numpy()
        for column, part in stores_of(plant).items():
            first, levels[column] = levels[column], hours[column].iloc[-1]
            waiting_t += scale * (levels[column] - first) * as_ammonia(plant, part.suffix)
        made_t = scale * hours["ammonia_t"].sum()
        stored_t = min(waiting_t, max(most_t - made_t, 0.0))
        waiting_t, output_t = waiting_t - stored_t, made_t + stored_t
        cost = yearly_costs(plant, design, [year], hours).to_numpy().sum()
        cost += tonne_prices(plant)[1] * stored_t
        rows.append(
            {
                "lcoa": cost / output_t if output_t > 0 else np.nan,
                "output_t": output_t,
                "stored_t": stored_t,
                "shortfall_mwh": scale * short.sum(),
                "shortfall_hours": scale * np.count_nonzero(short),
            }
        )
    return pd.DataFrame(rows)


def half_full(plant: Plant, design: Design) -> dict[str, float]:
    """The levels that a run starts from, by column."""
    return {name: getattr(design, part.size_key) / 2 for name, part in stores_of(plant).items()}


@dataclass(frozen=True, eq=False, repr=False)
class Operation:
    """A design run without foresight. `Study.operate` makes it. Figures are a year's mean.

    Attributes
    ----------
    plant : Plant
    weather : Weather
    design : Design
    foresight_hours : int
        How far ahead the operator saw the weather.
    reserve : float
        The share of each store's range that the operator valued above ammonia.
    notes : tuple of str
        What the operator was assumed to know, and what else the reader should.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> run = study.operate(rk.Design(300, 63, 170, 1e6, 12, 30), reserve=0.5)
    >>> len(run.dispatch), len(run.years), run.shortfall_mwh, run.shortfall_hours
    (168, 1, 0.0, 0.0)
    >>> run.lcoa > 3000, run.output_t > 50_000
    (True, True)
    >>> run.co2_per_t, run.co2_by_month.tolist()
    (0.0, [0.0])
    """

    plant: Plant
    weather: Weather
    design: Design
    foresight_hours: int
    reserve: float
    notes: tuple[str, ...]
    _hours: pd.DataFrame

    if TYPE_CHECKING:
        # `report.bindings` adds them.
        def to_excel(self, path: StrPath) -> Path: ...
        def to_html(self, path: StrPath) -> Path: ...

    @property
    def dispatch(self) -> pd.DataFrame:
        """A row an hour, with the columns of `Plan.dispatch`."""
        return self._hours.copy()

    @property
    def years(self) -> pd.DataFrame:
        """A row for each year of the weather.

        Returns
        -------
        pandas.DataFrame
            ``year``, ``lcoa``, ``output_t``, ``shortfall_mwh`` and ``shortfall_hours``. Of the
            output, ``stored_t`` is what the stores gained, as ammonia, within the loop's
            capacity and the contract. With a contract it has ``missed_t`` too.
        """
        return self._years.copy()

    @property
    def lcoa(self) -> float:
        """All costs over all tonnes, in currency per tonne. It does not pay for shortfall."""
        return float(np.average(self._years["lcoa"], weights=self._years["output_t"]))

    @property
    def output_t(self) -> float:
        """Ammonia made, with what the stores gained or lost in all, in tonnes a year."""
        return float(self._years["output_t"].mean())

    @property
    def shortfall_mwh(self) -> float:
        """Outside power to hold the minimum loads, in MWh a year."""
        return float(self._years["shortfall_mwh"].mean())

    @property
    def shortfall_hours(self) -> float:
        """The hours a year that need any."""
        return float(self._years["shortfall_hours"].mean())

    @property
    def co2_per_t(self) -> float:
        """Tonnes of CO₂ that imported power brings to each tonne of ammonia that was made."""
        return float(self._co2_t.sum() / (self._hours["ammonia_t"].sum() or np.nan))

    @property
    def co2_by_month(self) -> pd.Series:
        """The same in each calendar month of the weather, as in `Plan.co2_by_month`."""
        return carbon.by_month(self._co2_t, self._hours["ammonia_t"])

    @cached_property
    def _co2_t(self) -> pd.Series:
        return carbon.co2_t(self.plant, (year for year, _ in self._runs()), self._hours)

    @cached_property
    def _years(self) -> pd.DataFrame:
        table = year_figures(self.plant, self.design, self._runs())
        table.insert(0, "year", self.weather.years)
        if self.plant.offtake.on:
            table["missed_t"] = table["output_t"].map(self.plant.offtake.missed_t)
        return table

    def _runs(self) -> Iterator[tuple[SiteYear, pd.DataFrame]]:
        weather, length = self.weather, self.weather.hours
        for at, label in enumerate(weather.years):
            yield SiteYear.of(weather, label), self._hours.iloc[at * length : (at + 1) * length]

    def __repr__(self) -> str:
        text = (
            f"<Operation seeing {self.foresight_hours:,} hours, with a reserve of "
            f"{self.reserve:.0%}: {self.lcoa:,.2f} {self.plant.currency}/t, {self.output_t:,.0f} t "
            f"a year, short of {amount(self.shortfall_mwh)} MWh in "
            f"{amount(self.shortfall_hours)} hours>"
        )
        return with_doubts(text, self.plant)
