"""Small plants and short weather that the solver's tests share."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk

GAP = 1e-4
SITES = tuple(rk.sites().index)


@cache
def fortnight(site="amarillo", hours=336, start=0):
    return rk.Weather(rk.site(site).frame.iloc[start : start + hours])


def week(site="amarillo"):
    return fortnight(site, 168)


def weather_of(wind=0.0, solar=0.0, hours=168):
    """Each is a number, or a pattern that repeats."""
    series = {"wind": np.resize(wind, hours), "solar": np.resize(solar, hours)}
    return rk.Weather(pd.DataFrame(series, dtype=float))


def study(changes=None, weather=None, **options):
    """A study that knows nothing of any other, unless it is given ``cache=True``."""
    plant = rk.Plant().replace(changes or {})
    return rk.Study(plant, weather or fortnight(), **{"cache": False} | options)


def within_gap(lcoa):
    """Equal to ``lcoa``, if both are within the gap of one optimum."""
    return pytest.approx(lcoa, rel=1.01 * GAP, abs=1e-9)
