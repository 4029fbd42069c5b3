"""A real project and the investor's studies, in cold solves of the paper's plant."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import ALL, GRID, Figures, alone, cold, proven, timed
from benchmarks.sliders import one_year

_SALES = {"hydrogen_sales.max_kg_per_hour": 600}


def ramp(m: Any) -> list[cp.Constraint]:
    return [cp.abs(cp.diff(m.dispatch["electrolyser_mw"])) <= 0.1 * m.design.electrolyser_mw]


def sized(site: str, changes: dict[str, Any], rules: Any = None) -> Figures:
    return {"seconds": timed(lambda: proven(cold(site, changes, constraints=rules).size()))[0]}


def ranges(site: str) -> Figures:
    return {"seconds": timed(cold(site).ranges)[0]}


def hedge(site: str, count: int) -> Figures:
    """Over prices of both ammonia and hydrogen, so that no two scenarios run the plant alike."""
    ammonia, hydrogen = np.random.default_rng(0).lognormal(0, 0.2, (2, count))
    scenarios = pd.DataFrame(
        {"price": 4200 * ammonia, "hydrogen_sales.price_per_kg": 20 * hydrogen}
    )
    seconds, hedged = timed(lambda: cold(site, _SALES).hedge(scenarios))
    if hedged.status != "optimal":
        raise RuntimeError(f"{hedged!r} is not proven.")
    return {"seconds": seconds}


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        grid = alone(one_year, site, GRID, ("grid.export_price_per_kwh",))
        many = alone(hedge, site, 200)
        run = {
            "cold": alone(sized, site, {})["seconds"],
            "ramp": alone(sized, site, {}, ramp)["seconds"],
            "grid": grid["cold"],
            "preview": max(grid[name] for name in grid if name.startswith("preview")),
            "again": max(grid[name] for name in grid if name.startswith("again")),
            "all": alone(sized, site, ALL)["seconds"],
            "ranges": alone(ranges, site)["seconds"],
            "hedge 20": alone(hedge, site, 20)["seconds"],
            "hedge 200": many["seconds"],
            "GB": many["GB"],
        }
        measure.show_site(site, run)
        runs.append(run)
    rows = {
        "ramp": ("With a rule on the electrolyser's ramp", 3),
        "grid": ("With a grid", 2),
        "preview": ("Its preview, with the export price halved or doubled", 0.1),
        "again": ("Proven again after that", None),
        "all": ("With a grid, a tariff, sales, an ammonia tank and part load", 4),
        "ranges": ("All ranges at 1%", 8),
        "hedge 20": ("A hedge over 20 scenarios", 6),
        "hedge 200": ("A hedge over 200 scenarios", 12),
    }
    table = [(*row, [run[name] / run["cold"] for run in runs]) for name, row in rows.items()]
    measure.show_table([*table, ("Its peak memory, GB", 2, [run["GB"] for run in runs])])


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, list(rk.sites().index)).parse_args().sites)
