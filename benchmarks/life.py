"""Sizing for a project's whole life, and running its years, in cold solves of the paper's plant."""

from __future__ import annotations

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import LIFE, Figures, alone, cold, cold_solve, proven, timed
from benchmarks.sliders import one_year

_MONEY = "project.indirect_share", "extras.land.yearly"


def life(site: str) -> Figures:
    study = cold(site, LIFE)
    seconds, plan = timed(lambda: proven(study.size()))
    years = rk.Study(study.plant, study.weather, cache=False, progress=False)
    return {"size": seconds, "years": timed(lambda: years.lifetime(plan))[0]}


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        run = {"cold": alone(cold_solve, site)["seconds"]} | alone(life, site)
        moved = alone(one_year, site, LIFE, _MONEY)
        for kind in "preview", "again":
            run[kind] = max(moved[name] for name in moved if name.startswith(kind))
        measure.show_site(site, run)
        runs.append(run)
    rows = {
        "size": ("With owner's costs, lines, ageing, standby, maintenance and a contract", 4),
        "years": ("Its lifetime, over 25 years", 3),
        "preview": ("Its preview, with owner's costs or a line halved or doubled", 0.1),
        "again": ("Proven again after that", None),
    }
    table = [(*row, [run[name] / run["cold"] for run in runs]) for name, row in rows.items()]
    measure.show_table([*table, ("Peak memory, GB", None, [run["GB"] for run in runs])])


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, measure.SITES).parse_args().sites)
