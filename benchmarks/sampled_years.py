"""Print the statistics of sampled years beside those of their history, as Markdown tables.

python -m benchmarks.sampled_years amarillo
python -m benchmarks.sampled_years my_site.csv --years 10000 --seed 1
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.weather import Weather, read_weather, site, sites
from repta_kit.weather.sampling import SampledWeather, sample_years

Values = NDArray[np.float64]

KINDS = ("wind", "solar")
LAGS_HOURS = (1, 24, 72)
# About the mix that the reference plant builds.
WIND_SHARE = 0.75
CALM_PER_UNIT = 0.1


def longest_run(inside: NDArray[np.bool_]) -> int:
    """The most consecutive true values."""
    outside = np.flatnonzero(np.r_[True, ~inside, True])
    return int(np.diff(outside).max() - 1)


def running_mean(hourly: Values, hours: int) -> Values:
    total = np.r_[0.0, hourly.cumsum()]
    return (total[hours:] - total[:-hours]) / hours


def correlation(first: Values, second: Values) -> float:
    """NaN if either series is constant."""
    if len(first) < 2 or min(np.ptp(first), np.ptp(second)) < 1e-12:
        return np.nan
    return float(np.corrcoef(first, second)[0, 1])


def mix(wind: Values, solar: Values) -> Values:
    return WIND_SHARE * wind + (1 - WIND_SHARE) * solar


def likeness(wind: Values, solar: Values) -> dict[str, float]:
    """The correlations within one year."""
    figures = {
        f"{kind.capitalize()} autocorrelation at {lag} h": correlation(hourly[:-lag], hourly[lag:])
        for kind, hourly in zip(KINDS, (wind, solar), strict=True)
        for lag in LAGS_HOURS
    }
    daily = [running_mean(hourly, 24)[::24] for hourly in (wind, solar)]
    return figures | {"Correlation of daily wind and solar": correlation(*daily)}


def lulls(wind: Values, solar: Values, usual_mix: float) -> dict[str, float]:
    """The worst spells of one year."""
    supply = mix(wind, solar) / (usual_mix or 1.0)
    owed = np.r_[0.0, (1 - 2 * supply).cumsum()]
    return {
        "Longest calm (h)": longest_run(wind < CALM_PER_UNIT),
        "Longest lull (h)": longest_run(running_mean(supply, 24) < 0.5),
        "Worst 3 days (% of mean)": 100 * running_mean(supply, 72).min(),
        "Worst 7 days (% of mean)": 100 * running_mean(supply, 168).min(),
        "Storage (h of load)": (owed - np.minimum.accumulate(owed)).max(),
    }


def measure(weather: Weather, usual_mix: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The likeness and the lulls of each year, a row a year."""
    years = map(weather._profiles, weather.years)
    rows = [(likeness(*year), lulls(*year, usual_mix)) for year in years]
    alike, worst = zip(*rows, strict=True)
    return pd.DataFrame(alike), pd.DataFrame(worst)


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(value: float, form: str) -> str:
    return "n/a" if np.isnan(value) else format(value, form)


def report(history: Weather, sample: SampledWeather) -> str:
    """Both tables."""
    usual_mix = float(mix(*history.frame.to_numpy().T).mean())
    (real_alike, real_lulls), (alike, worst) = (measure(w, usual_mix) for w in (history, sample))
    annual = [history.full_load_hours, sample.full_load_hours]
    rows = []
    for kind in KINDS:
        hours = [frame[kind] for frame in annual]
        name = f"{kind.capitalize()} full-load hours"
        rows.append([f"{name}, mean", *(show(h.mean(), ",.0f") for h in hours)])
        rows.append([f"{name}, spread", *(show(h.std() / (h.mean() or 1), ".1%") for h in hours)])
    rows += [[name, *(show(t[name].mean(), ".3f") for t in (real_alike, alike))] for name in alike]
    lull_rows = [
        [
            name,
            ", ".join(f"{value:.0f}" for value in real_lulls[name]),
            f"{real_lulls[name].mean():.0f}",
            f"{worst[name].mean():.0f}",
            "{:.0f} to {:.0f}".format(*worst[name].quantile([0.05, 0.95])),
            f"{worst[name].min() if name.startswith('Worst') else worst[name].max():.0f}",
        ]
        for name in worst
    ]
    lull_header = ["Each year's", "History", "Its mean", "Sampled mean", "5% to 95%", "Extreme"]
    return f"{table(['Statistic', 'History', 'Sampled'], rows)}\n\n{table(lull_header, lull_rows)}"


def pace(sample: SampledWeather) -> str:
    """The time to draw the years, against that for as many plain random numbers."""
    noise = np.random.default_rng(0)
    start = time.perf_counter()
    for _ in sample._batches(sample.years):
        pass
    drawing = time.perf_counter() - start
    start = time.perf_counter()
    for _ in sample.years:
        noise.standard_normal((2, sample.hours))
    ratio = drawing / (time.perf_counter() - start)
    return (
        f"Drawing {len(sample.years):,} years took {drawing:.2f} s: {ratio:.1f} times as long as "
        "one normal random number for each of their values."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare sampled years with their history.")
    parser.add_argument("weather", nargs="?", default="amarillo", help="a site's name or a file")
    parser.add_argument("--years", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        bundled = options.weather.lower() in sites().index
        history = site(options.weather) if bundled else read_weather(options.weather)
        sample = sample_years(history, options.years, seed=options.seed)
    except InputError as error:
        parser.error(str(error))
    print(report(history, sample), pace(sample), sep="\n\n")


if __name__ == "__main__":
    main()
