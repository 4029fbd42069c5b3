"""A plant at spot prices, with a demand charge and a monthly limit on CO₂, in cold solves."""

from __future__ import annotations

import numpy as np

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, cold, cold_solve, timed


def size(site: str) -> Figures:
    """Prices fall with the site's own wind and sun, and about one in twenty is below zero."""
    weather = cold(site).weather
    plenty = weather.frame.sum(axis="columns").to_numpy()
    noise = np.random.default_rng(0).normal(0, 0.08, len(plenty))
    spot = 0.3 - 0.16 * (plenty - plenty.mean()) / plenty.std() + noise
    grid = {"max_mw": 100, "max_export_share": 0.2, "charge_per_kw_month": 40}
    grid |= {"import_price_per_kwh": spot + 0.03, "export_price_per_kwh": spot}
    grid |= {"max_co2_per_t": 0.3, "co2_period": "month"}
    grid["co2_kg_per_kwh"] = np.clip(0.2 + spot, 0, 1)
    seconds, plan = timed(rk.Study(rk.Plant(grid=grid), weather, cache=False, progress=False).size)
    return {"size": seconds, "worst month": measure.proven(plan).co2_by_month.max()}


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        runs.append({"cold": alone(cold_solve, site)["seconds"]} | alone(size, site))
        measure.show_site(site, runs[-1])
    ratios = [run["size"] / run["cold"] for run in runs]
    memory = [run["GB"] for run in runs]
    measure.show_table([("In cold solves", 4, ratios), ("Peak memory, GB", None, memory)])


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, measure.SITES).parse_args().sites)
