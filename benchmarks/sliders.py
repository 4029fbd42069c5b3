"""A cold solve and the slider moves after it. It uses released names only, to run on any release.

As a command, it sets this tree beside another commit: python -m benchmarks.sliders --against REV
"""

from __future__ import annotations

import multiprocessing
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Any

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import Figures, alone, cold, proven, timed

STORAGE = "hydrogen_tank.capex_per_nm3", "battery.capex_per_kwh"


def one_year(
    site: str, changes: Mapping[str, Any] | None = None, keys: tuple[str, ...] = STORAGE
) -> Figures:
    """Each key is halved and doubled, every time with only what the cold solve taught."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["REPTA_CACHE_DIR"], seen = cache, []
        study = cold(
            site, changes, cache=True, progress=lambda s: seen.append((time.perf_counter(), s.lcoa))
        )
        start = time.perf_counter()
        seconds, plan = timed(lambda: proven(study.size()))
        first = next(at for at, lcoa in seen if lcoa and lcoa <= 1.01 * plan.lcoa) - start
        figures = {"cold": seconds, "lcoa": plan.lcoa, "first": first}
        for key, factor in ((key, factor) for key in keys for factor in (0.5, 2)):
            plant = study.plant.replace({key: factor * attrgetter(key)(study.plant)})
            moved = rk.Study(plant, study.weather, progress=False)
            figures[f"preview {key} x{factor}"] = timed(moved.preview)[0]
            figures[f"again {key} x{factor}"] = _and_forget(moved.size, cache)
        for beta in () if changes else (0.02, 0.04):
            figures[f"beta {beta}"] = timed(lambda: proven(study.robust(beta)))[0]  # noqa: B023
    return figures


def _and_forget(solve: Callable[[], rk.Plan], cache: str) -> float:
    """The seconds that it takes in a copy of this process, with the disk cache put back after."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    kept = shutil.copytree(cache, f"{cache}-kept")
    copy = context.Process(target=lambda: theirs.send(timed(lambda: proven(solve()))[0]))
    copy.start()
    theirs.close()
    copy.join()
    shutil.rmtree(cache)
    shutil.move(kept, cache)
    return float(ours.recv())


def main(sites: list[str], commit: str) -> None:
    pairs = []
    for site in sites:
        ours = alone(one_year, site)
        with measure.at_commit(commit):
            theirs = alone(one_year, site)
        measure.show_site(site, ours)
        measure.show_site(f"{site} at {commit}", theirs)
        pairs.append((ours, theirs))

    def ratios(start: str) -> list[float]:
        totals = [[sum(r[n] for n in r if n.startswith(start)) for r in pair] for pair in pairs]
        return [ours / theirs for ours, theirs in totals]

    words = {
        "cold": "Cold solve",
        "again": "Re-solve",
        "preview": "Preview",
        "beta": "Step in beta",
    }
    measure.show_table([(f"{words[key]}, over {commit}'s", 1.1, ratios(key)) for key in words])


if __name__ == "__main__":
    parser = measure.parser(__doc__, list(rk.sites().index))
    parser.add_argument("--against", default="main", metavar="REV", help="the other commit")
    given = parser.parse_args()
    print(measure.machine())
    main(given.sites, given.against)
