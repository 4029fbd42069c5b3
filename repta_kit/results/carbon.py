"""The CO₂ that imported power brings, from a plant's hours."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant


def co2_t(plant: Plant, years: Iterable[SiteYear], hours: pd.DataFrame) -> pd.Series:
    """The tonnes of CO₂ in each of the ``hours``, which are those of all the ``years`` in turn."""
    if not plant.grid.on:
        return 0 * hours["ammonia_t"]
    clock = plant.prices_utc_offset_hours
    intensities = [plant.grid.series("co2_kg_per_kwh", year, clock) for year in years]
    return hours["import_mw"] * np.concatenate(intensities)


def by_month(emitted_t: pd.Series, made_t: pd.Series) -> pd.Series:
    """Tonnes of CO₂ for a tonne of ammonia in each calendar month, from each hour's of both."""
    months = pd.DatetimeIndex(made_t.index).to_period("M").rename("month")
    emitted, made = emitted_t.groupby(months).sum(), made_t.groupby(months).sum()
    return (emitted / made).where(emitted > 1e-6, 0.0).rename("co2_per_t")
