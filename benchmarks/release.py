"""Cold solves of the plain plant and of the one with every feature, beside the last release's."""

from __future__ import annotations

from benchmarks import measure
from benchmarks.measure import ALL, RELEASE, alone, cold_solve

_PLAIN_RUNS = 3


def main(sites: list[str]) -> None:
    runs = []
    for site in sites:
        # The machine's speed drifts, so the two take turns.
        ours, theirs = [], []
        for _ in range(_PLAIN_RUNS):
            theirs.append(measure.released_cold(site))
            ours.append(alone(cold_solve, site)["seconds"])
        with measure.at_commit(RELEASE):
            released = alone(cold_solve, site, ALL)
        fine, rough = (alone(cold_solve, site, ALL, gap) for gap in (1e-4, 1e-3))
        if abs(fine["lcoa"] / released["lcoa"] - 1) > 1.01e-4:
            raise RuntimeError(f"{site}: LCOA is {fine['lcoa']}, and {released['lcoa']} before.")
        run = {"plain": min(ours), "released plain": min(theirs), "GB": fine["GB"]}
        run |= {"all": fine["seconds"], "all to 0.1%": rough["seconds"]}
        runs.append(run | {"released all": released["seconds"]})
        measure.show_site(site, runs[-1])

    def ratios(name: str, unit: str) -> list[float]:
        return [run[name] / run[unit] for run in runs]

    measure.show_table(
        [
            (f"The plain plant, over {RELEASE}'s", 1.1, ratios("plain", "released plain")),
            (f"Every feature, over {RELEASE}'s", 1 / 2, ratios("all", "released all")),
            ("The same, proven to 0.1%", 1 / 3, ratios("all to 0.1%", "released all")),
            ("Every feature, in cold solves", None, ratios("all", "released plain")),
            ("Its peak memory with its processes, GB", 1.2, [run["GB"] for run in runs]),
        ]
    )


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, measure.SITES).parse_args().sites)
