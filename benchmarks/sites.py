"""Twenty sites through `compare_sites`, against a cold solve of each on all cores."""

from __future__ import annotations

import argparse
from statistics import mean

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, timed


def candidates(sources: list[str], count: int, hours: int) -> dict[str, rk.Weather]:
    """Different sites: each source's wind, with its own sunshine and then with the others'."""
    frames = [measure.first_year(source).frame.iloc[:hours] for source in sources]
    found = {}
    for number in range(count):
        turn, at = divmod(number, len(frames))
        sun = frames[(at + turn) % len(frames)]["solar"].to_numpy()
        # Dimmed a little on each turn, so that no two are alike however few the sources.
        found[f"Site {number + 1}"] = rk.Weather(frames[at].assign(solar=sun * 0.99**turn))
    return found


def cold_solves(sources: list[str], count: int, hours: int) -> Figures:
    sites = candidates(sources, count, hours).values()
    studies = (rk.Study(rk.Plant(), weather, cache=False, progress=False) for weather in sites)
    return {"seconds": mean(timed(study.size)[0] for study in studies)}


def compared(sources: list[str], count: int, hours: int) -> Figures:
    sites = candidates(sources, count, hours)
    seconds, table = timed(lambda: rk.compare_sites(sites, cache=False, progress=False))
    if set(table["status"]) != {"optimal"}:
        raise RuntimeError(f"Not all proven:\n{table}")
    return {"seconds": seconds}


def main(given: argparse.Namespace) -> None:
    cold = alone(cold_solves, given.sites, 20, given.hours)
    few, twenty = (alone(compared, given.sites, count, given.hours) for count in (5, 20))
    measure.show_table(
        [
            ("The mean cold solve of the twenty, seconds", None, [cold["seconds"]]),
            ("Twenty sites, in cold solves", 12, [twenty["seconds"] / cold["seconds"]]),
            ("Peak memory of five sites, GB", None, [few["GB"]]),
            ("Peak memory of twenty sites, GB", 2, [twenty["GB"]]),
        ]
    )


if __name__ == "__main__":
    print(measure.machine())
    parser = measure.parser(__doc__, list(rk.sites().index))
    parser.add_argument("--hours", type=int, default=8760, help="fewer, for a quick look")
    main(parser.parse_args())
