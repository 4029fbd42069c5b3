"""The studies of many solves. The curve and the 10,000 years run on the first site alone."""

from __future__ import annotations

from functools import partial
from statistics import median

import numpy as np

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, cold, timed
from repta_kit.engine.evaluation import figures_of_year
from repta_kit.engine.posing import RuledYear, pose
from repta_kit.model import compile_year
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import SiteYear
from repta_kit.solver.dispatch import Dispatch, Trial


def many_solves(site: str, in_full: bool) -> Figures:
    figures = {"cold": timed(cold(site).size)[0]}
    study = cold(site)
    figures["plans"], plans = timed(study.igdt_plans)
    if set(plans.table["status"]) != {"optimal"}:
        raise RuntimeError(f"Not all proven:\n{plans}")
    plant, designs = study.plant, [plan.design for plan in plans.values()]
    years, times = rk.sample_years(study.weather, 3), []
    for year in (SiteYear.of(years, label) for label in years.years):
        # The unit is the LP alone: compiled already, and solved for one design from no basis.
        problem = pose(plant, [RuledYear.of(plant, year, compile_year(plant, year), None)])
        trial = Trial(problem.sizes(plans["neutral"].design), np.array([-1, 0.05]), 1000)
        one = partial(Dispatch(problem.subproblems[0]).run, trial, Monitor())
        whole = partial(figures_of_year, plant, None, designs, year, Monitor())
        times.append((timed(one)[0], timed(whole)[0]))
    figures["lp"], figures["year"] = map(median, zip(*times, strict=True))
    if in_full:
        figures["curve"] = timed(lambda: cold(site).utilisation_curve(3200))[0]
        figures["simulate"], runs = timed(lambda: study.simulate(plans, 10_000))
        figures["standard error"] = runs.summary["standard_error"].median()
        figures["explained"] = runs.summary["explained"].median()
    return figures


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        runs.append(alone(many_solves, site, not runs))
        measure.show_site(site, runs[-1])

    def ratio(name: str, unit: str) -> list[float]:
        return [run[name] / run[unit] for run in runs if name in run]

    measure.show_table(
        [
            ("The 11 IGDT plans, in cold solves", 10, ratio("plans", "cold")),
            ("A 14-point utilisation curve, in cold solves", 8, ratio("curve", "cold")),
            ("One exact year of 11 plans, in cold dispatch LPs", 4, ratio("year", "lp")),
            ("11 plans by 10,000 years, in cold dispatch LPs", 200, ratio("simulate", "lp")),
            ("Peak memory, GB", 2, [run["GB"] for run in runs]),
        ]
    )


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, list(rk.sites().index)).parse_args().sites)
