"""Clocks, memory and tables for the solver's benchmarks."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import psutil

import repta_kit as rk

T = TypeVar("T")
Figures = dict[str, float]

_TARIFF = [0.25] * 7 + [0.45] * 3 + [0.25] * 5 + [0.45] * 2 + [0.7] * 5 + [0.45] * 2
GRID = {"grid.max_mw": 100, "grid.max_import_share": 0.1, "grid.max_export_share": 0.2}
ALL = GRID | {
    "grid.import_price_per_kwh": _TARIFF,
    "hydrogen_sales.min_kg_per_hour": 200,
    "hydrogen_sales.max_kg_per_hour": 600,
    "ammonia_tank.delivery_hours": 730,
    "electrolyser.part_load": [[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]],
    "electrolyser.wear_per_kwh": 0.015,
}
LIFE = {
    "project": {"indirect_share": 0.25, "build_years": 3},
    "extras.water.per_t": 80,
    "extras.land.yearly": 6e6,
    "extras.grant.capital": -200e6,
    "extras.credit": {"per_t": -900, "years": 10},
    "wind.decay_per_year": 0.008,
    "solar.decay_per_year": 0.0075,
    "electrolyser": {"decay_per_year": 0.01, "stack_years": 8},
    "electrolyser.min_load": 0.2,
    "electrolyser.standby_share": 0.02,
    "maintenance.days": 14,
    "offtake.t_per_year": 70_000,
    "synthesis.min_capacity_t": 50_000,
}
SITES = ["amarillo", "crockett", "geraldton"]
"""The three sites whose median the speed targets are for."""


def timed(call: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def alone(work: Callable[..., Figures], *arguments: Any) -> Figures:
    """Run in a new process, and add its peak memory, with its children's, as ``"GB"``."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def _with_peak(work: Callable[..., Figures], *arguments: Any) -> Figures:
    process, done, seen = psutil.Process(), threading.Event(), [0]

    def follow() -> None:
        while not done.wait(0.1):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                seen[0] = max(seen[0], sum(each.memory_info().rss for each in family))

    threading.Thread(target=follow, daemon=True).start()
    try:
        return work(*arguments) | {"GB": seen[0] / 1e9}
    finally:
        done.set()


def first_year(site: str) -> rk.Weather:
    """Of a bundled site, or of a weather file."""
    weather = rk.site(site) if site in rk.sites().index else rk.read_weather(site)
    return weather.year(weather.years[0])


def cold(site: str, changes: Mapping[str, Any] | None = None, **options: Any) -> rk.Study:
    plant = rk.Plant().replace(changes or {})
    return rk.Study(plant, first_year(site), **{"cache": False, "progress": False} | options)


def proven(plan: rk.Plan) -> rk.Plan:
    if plan.status != "optimal":
        raise RuntimeError(f"{plan!r} is not proven.")
    return plan


def parser(description: str | None, sites: Sequence[str]) -> argparse.ArgumentParser:
    found = argparse.ArgumentParser(description=description)
    found.add_argument("sites", nargs="*", default=sites, help="bundled sites or weather files")
    return found


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.platform()}, Python {platform.python_version()}"


def show_site(site: str, figures: Figures) -> None:
    text = ", ".join(f"{name} {value:.3g}" for name, value in figures.items())
    print(f"{Path(site).stem}: {text}", flush=True)


def show_table(rows: Sequence[tuple[str, float | None, Sequence[float]]]) -> None:
    """Each row is what was measured, the most that its target allows, and the measurements."""
    print("\n| What | Median | Worst | Target | Met |\n| --- | --- | --- | --- | --- |")
    for what, target, values in (row for row in rows if row[2]):
        verdict = (
            "| "
            if target is None
            else f"{target:.3g} | {'yes' if median(values) <= target else 'no'}"
        )
        print(f"| {what} | {median(values):.3g} | {max(values):.3g} | {verdict} |", flush=True)


RELEASE = "a154dc3"
"""The commit whose cold solve is the unit of the speed targets."""


@contextmanager
def at_commit(commit: str) -> Iterator[None]:
    """Within this, `alone` imports the package as it was at that commit."""
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "--exclude=benchmarks", "-C", tree], input=archive, check=True)
        sys.path.insert(0, tree)  # A new process takes this one's path.
        try:
            yield
        finally:
            sys.path.remove(tree)


def cold_solve(site: str, changes: Mapping[str, Any] | None = None, gap: float = 1e-4) -> Figures:
    """One sizing from nothing. It uses released names only, to run at any commit."""
    study = cold(site, changes)
    seconds, plan = timed(lambda: proven(study.size(gap)))
    return {"seconds": seconds, "lcoa": plan.lcoa}


def released_cold(site: str) -> float:
    """The seconds that the release takes to size the plain plant from nothing."""
    with at_commit(RELEASE):
        return alone(cold_solve, site)["seconds"]
