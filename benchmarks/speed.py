"""One solve, cold and warm, beside one Clarabel solve of the relaxation."""

from __future__ import annotations

from statistics import median

import repta_kit as rk
from benchmarks import measure
from benchmarks.clarabel_peer import relaxed_lcoa
from benchmarks.measure import Figures, alone, cold, proven, timed
from benchmarks.sliders import one_year
from repta_kit.parts import FLEXIBILITY_HOURS


def other_plants(site: str) -> Figures:
    plants = {name: {"synthesis.period_hours": hours} for name, hours in FLEXIBILITY_HOURS.items()}
    del plants["daily"]
    plants["8 kt"] = {"synthesis.capacity_t": 8000}
    studies = {name: cold(site, changes) for name, changes in plants.items()}
    return {name: timed(lambda: proven(studies.pop(name).size()))[0] for name in plants}  # noqa: B023


def ten_years(site: str) -> Figures:
    years = rk.sample_years(measure.first_year(site), 10)
    study = rk.Study(rk.Plant(), years, cache=False, progress=False)
    return {"ten years": timed(lambda: proven(study.size()))[0]}


def clarabel(site: str) -> Figures:
    weather = measure.first_year(site)
    seconds, lcoa = timed(lambda: relaxed_lcoa(rk.Plant(), weather))
    return {"clarabel": seconds, "relaxed": lcoa}


def main(sites: list[str], ten_year_sites: int | None) -> None:
    runs = []
    for site in sites:
        run = alone(other_plants, site) | alone(clarabel, site) | alone(one_year, site)
        if site in sites[:ten_year_sites]:
            ten = alone(ten_years, site)
            run |= {"ten years": ten["ten years"], "ten GB": ten["GB"]}
        # Whole units cost a little more than the relaxation; Clarabel's value is good to 0.01%.
        if not -2e-4 <= run["lcoa"] / run["relaxed"] - 1 <= 3e-3:
            raise RuntimeError(f"{site}: LCOA is {run['lcoa']}, and Clarabel's {run['relaxed']}.")
        measure.show_site(site, run)
        runs.append(run)

    def of(name: str) -> list[float]:
        return [run[name] for run in runs if name in run]

    def over_cold(start: str) -> list[float]:
        return [run[name] / run["cold"] for run in runs for name in run if name.startswith(start)]

    others = [*list(FLEXIBILITY_HOURS)[1:], "8 kt"]
    measure.show_table(
        [
            ("Cold daily solve, seconds", None, of("cold")),
            (
                "Cold daily solve over Clarabel's relaxation",
                0.35,
                [r["cold"] / r["clarabel"] for r in runs],
            ),
            ("Peak memory, GB", 1, of("GB")),
            *((f"Cold solve, {name}, over the daily one", 2, over_cold(name)) for name in others),
            ("First plan within 1%, over a cold solve", 1 / 3, over_cold("first")),
            ("A storage cost halved or doubled, over a cold solve", 1 / 3, over_cold("again")),
            ("Step of 0.02 in beta, over a cold solve", 1 / 2, over_cold("beta")),
            ("Preview, over a cold solve", 1 / 100, over_cold("preview")),
            ("Ten years together, over one", 12, over_cold("ten years")),
            ("Ten years together, GB", 2.5, of("ten GB")),
        ]
    )
    excess = median(run["lcoa"] / run["relaxed"] - 1 for run in runs)
    print(f"\nLCOA with whole units is a median {excess:.3%} above Clarabel's relaxation.")


if __name__ == "__main__":
    parser = measure.parser(__doc__, list(rk.sites().index))
    parser.add_argument("--ten-years", type=int, metavar="N", help="on the first N sites alone")
    given = parser.parse_args()
    print(measure.machine())
    main(given.sites, given.ten_years)
