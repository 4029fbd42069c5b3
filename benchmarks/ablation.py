"""Measures what each of the solver's heuristics gains, by timing cold solves without it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import measure
from benchmarks.measure import GRID, Figures, alone, cold, timed
from repta_kit import StoppedError
from repta_kit.engine import solving
from repta_kit.solver import benders, lazy_store, level, pricing, runner

_MOST_SLOWDOWN = 4
"""A solve is stopped after this many times the time that it takes with nothing switched off."""

SWITCHES: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "convex combinations": lambda: patch.object(benders, "best_combination", lambda *_: None),
    "pricing": lambda: patch.object(
        pricing.Pricing, "_held", property(lambda _: True, lambda *_: None), create=True
    ),
    "level steps": lambda: patch.object(level.LevelStep, "points", lambda s, _: [s._optimum.x]),
    "the second LP": lambda: patch.object(runner, "_MOST_DESIGNS_AT_ONCE", 1),
    "the lazy store": lambda: patch.object(lazy_store, "_chain_rows", lambda *_: np.arange(0)),
    "splicing": lambda: patch.object(benders, "_MOST_SPLICED_ROUNDS", 0),
    "the interior point": lambda: patch.object(solving, "interior_budget", lambda *_: 0),
}
"""For each heuristic, a patch that switches it off. Without pricing, output is always held."""
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "plain": ({}, {}),
    "8 kt": ({"synthesis.capacity_t": 8000}, {}),
    "given utilisation": ({}, {"utilisation": 0.95}),
    "grid": (GRID, {}),
    "yearly set points, to 0.1%": ({"synthesis.period_hours": 8760}, {"gap": 1e-3}),
}
"""For each case, the changes to the plant and the arguments of `Study.size`."""


def solve(site: str, case: str, off: str, limit: float | None) -> Figures:
    """Time one cold solve without the heuristic ``off``, for at most ``limit`` seconds."""
    changes, question = CASES[case]
    # A time limit would change which kind of trial is chosen, so the solve is cancelled instead.
    study = cold(site, changes, cancel=(stop := threading.Event()))
    if limit is not None:
        timer = threading.Timer(limit, stop.set)
        timer.daemon = True
        timer.start()
    try:
        with SWITCHES[off]():
            seconds, plan = timed(lambda: study.size(**question))
    except StoppedError:
        return {"proven": False}
    return {"seconds": seconds, "lcoa": plan.lcoa, "proven": plan.status == "optimal"}


def main(sites: list[str]) -> None:
    """Print a table of the median slowdown over the sites, for each heuristic and each case.

    A heuristic must not change the answer, so an LCOA that moves by more than the gap is an error.
    """
    baselines = {(s, case): alone(solve, s, case, "nothing", None) for s in sites for case in CASES}
    print(f"\n| Time without | {' | '.join(CASES)} |\n|{' --- |' * (1 + len(CASES))}")
    for off in list(SWITCHES)[1:]:
        ratios: dict[str, list[float]] = {case: [] for case in CASES}
        for (site, case), base in baselines.items():
            run = alone(solve, site, case, off, _MOST_SLOWDOWN * base["seconds"])
            gap = CASES[case][1].get("gap", 1e-4)
            if run["proven"] and abs(run["lcoa"] / base["lcoa"] - 1) > 1.01 * gap:
                raise RuntimeError(f"Without {off}, {site} gives {run} against {base}.")
            ratios[case].append(run["seconds"] / base["seconds"] if run["proven"] else np.inf)
        cells = [
            f"{r:.2f}" if r < np.inf else f"over {_MOST_SLOWDOWN}"
            for r in map(median, ratios.values())
        ]
        print(f"| {off} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    print(measure.machine())
    main(measure.parser(__doc__, ["geraldton"]).parse_args().sites)
