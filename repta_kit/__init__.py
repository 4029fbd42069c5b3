"""Size a wind and solar ammonia plant for the least cost per tonne."""

import sys
from importlib import import_module
from types import ModuleType

from repta_kit import startup  # noqa: F401
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.plant import Plant
from repta_kit.plant.tariffs import read_prices
from repta_kit.report import bindings  # noqa: F401
from repta_kit.report.comparison import compare
from repta_kit.results import design, plan, progress
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.saved import load_plan
from repta_kit.studies.sites import compare_sites
from repta_kit.studies.study import Study
from repta_kit.version import __version__
from repta_kit.weather import Weather, read_weather, site, sites
from repta_kit.weather.fetching import fetch_weather
from repta_kit.weather.sampling import sample_years

__all__ = [
    "Design",
    "InfeasibleError",
    "InputError",
    "Plan",
    "Plant",
    "ReptaError",
    "StoppedError",
    "Study",
    "Weather",
    "__version__",
    "compare",
    "compare_sites",
    "fetch_weather",
    "load_plan",
    "read_prices",
    "read_weather",
    "sample_years",
    "site",
    "sites",
]

# Programs and pickles may name these modules by their first places.
sys.modules |= {f"{__name__}.{m.__name__.rpartition('.')[2]}": m for m in (design, plan, progress)}


def __getattr__(name: str) -> ModuleType:
    """``repta_kit.charts`` loads Altair, so it waits for its first use."""
    if name == "charts":
        return import_module("repta_kit.report.charts")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
