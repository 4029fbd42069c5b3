"""Running without foresight and sizing not to fail, in cold solves of the paper's plant."""

from __future__ import annotations

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, cold, cold_solve, timed


def operate(site: str) -> Figures:
    plan = cold(site).size(1e-2)

    def seconds(reserve: float | None) -> float:
        study = rk.Study(plan.plant, plan.weather, cache=False, progress=False)
        return timed(lambda: study.operate(plan, 48, reserve=reserve))[0]

    return {"given": seconds(0.75), "chosen": seconds(None)}


def reliable(site: str, hours: int | None) -> Figures:
    seconds, safe = timed(lambda: cold(site).reliable(0.05, hours))
    return {"seconds": seconds, "years": safe.years_tested}


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        run = {"cold": alone(cold_solve, site)["seconds"]} | alone(operate, site)
        for name, hours in ("foreseen", None), ("unforeseen", 48):
            found = alone(reliable, site, hours)
            run |= {name: found["seconds"], f"{name} years": found["years"]}
            run["GB"] = max(run["GB"], found["GB"])
        measure.show_site(site, run)
        runs.append(run)
    rows = {
        "given": ("A year at 48 hours, with a given reserve", 0.4),
        "chosen": ("With the reserve chosen", 2),
        "foreseen": ("Sized not to fail in 5% of years", 15),
        "unforeseen": ("The same, with 48 hours of foresight", 40),
    }
    table = [(*row, [run[name] / run["cold"] for run in runs]) for name, row in rows.items()]
    measure.show_table([*table, ("Peak memory, GB", 1.5, [run["GB"] for run in runs])])


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, measure.SITES).parse_args().sites)
