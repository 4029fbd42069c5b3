"""The studies of many solves. The curve and the 10,000 years run on the first site alone."""

from __future__ import annotations

from functools import partial
from statistics import median

from repta_kit.solver.memory import compile_year
from repta_kit.solver.operation import Operation

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, cold, timed
from repta_kit.model import MOST_OUTPUT
from repta_kit.results.design import sizes_of
from repta_kit.solver.dispatch import Dispatch, Terms
from repta_kit.solver.problem import pose
from repta_kit.studies.evaluation import figures_of_year


def many_solves(site: str, in_full: bool) -> Figures:
    figures = {"cold": timed(cold(site).size)[0]}
    study = cold(site)
    figures["plans"], plans = timed(study.igdt_plans)
    if set(plans.table["status"]) != {"optimal"}:
        raise RuntimeError(f"Not all proven:\n{plans}")
    designs, problem = [plan.design for plan in plans.values()], pose(study.plant)
    sizes = sizes_of(plans["neutral"].design) / problem.units
    years, times = rk.sample_years(study.weather, 3), []
    for label in years.years:
        weather = years._profiles(label)
        # The unit is the LP alone: compiled already, and solved for one design from no basis.
        lp = Dispatch(Operation(compile_year(study.plant, *weather)))
        one = timed(partial(lp.run, sizes, Terms(0.05, 1000, most_output=MOST_OUTPUT), Watch()))[0]
        times.append(
            (one, timed(partial(figures_of_year, study.plant, designs, *weather, Watch()))[0])
        )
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
            ("11 plans by 10,000 years, in cold dispatch LPs", 300, ratio("simulate", "lp")),
            ("Peak memory, GB", 2, [run["GB"] for run in runs]),
        ]
    )


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, list(rk.sites().index)).parse_args().sites)
