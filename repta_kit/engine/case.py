"""A plant on some weather, with the means to solve it. Every study starts from one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from repta_kit.engine.posing import PlantProblem, RuledYear, pose, size_ranges
from repta_kit.engine.start import start
from repta_kit.engine.workspace import ModelCache, Workspace
from repta_kit.errors import InputError
from repta_kit.model import compile_year
from repta_kit.model.constraints import Rules
from repta_kit.model.units import unit_of
from repta_kit.model.year import inputs_of
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SearchResult, search
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.direct import solve_direct
from repta_kit.solver.highs import SolverError
from repta_kit.solver.runner import TrialRunner, open_runner
from repta_kit.weather import Weather

MOST_YEARS = 50
_DEAREST = 1e3
ANY_DESIGN = 0.3
"""The gap of a solve that only asks whether there is a design."""


@dataclass(frozen=True)
class Case:
    plant: Plant
    weather: Weather
    workspace: Workspace
    workers: int = 1
    monitor: Monitor = field(default_factory=Monitor)
    rules: Rules | None = None
    method: str = "fast"
    battery_binaries: bool = False
    ruled: ModelCache = field(default_factory=partial(ModelCache, 4))
    """Kept for one call only, since what the analyst's function reads may change between calls."""

    def quiet(self) -> Case:
        return replace(self, monitor=self.monitor.quiet())

    def unhurried(self) -> Case:
        """For the little work that must follow a solve, even when its time is up."""
        return replace(self, monitor=Monitor(None, self.monitor.cancel))

    def site_years(self) -> list[SiteYear]:
        if len(self.weather.years) > MOST_YEARS:
            raise InputError(
                f"This weather has {len(self.weather.years):,} years, and one plan can hold "
                f"{MOST_YEARS}. Size on fewer, and run the design on the rest with "
                "evaluate_years or simulate."
            )
        return [SiteYear.of(self.weather, label) for label in self.weather.years]

    def inputs(self) -> tuple[object, ...]:
        """Equal for cases that have the same models."""
        return tuple(inputs_of(self.plant, year) for year in self.site_years())

    def models(self) -> list[RuledYear]:
        plant, years, big_m = self.plant, self.site_years(), self._big_m()
        key = big_m, self.inputs()
        plain = self.workspace.models.get(
            key, lambda: [compile_year(plant, year, big_m=big_m) for year in years]
        )

        def with_rules() -> list[RuledYear]:
            return [
                RuledYear.of(plant, *pair, self.rules) for pair in zip(years, plain, strict=True)
            ]

        return with_rules() if self.rules is None else self.ruled.get(key, with_rules)

    def pose(self, **question: Any) -> PlantProblem:
        return pose(self.plant, self.models(), **question)

    def pools(self, problem: PlantProblem, *, solving: bool = True) -> list[CutPool]:
        return self.workspace.cuts.pools(problem.subproblems, solving=solving)

    def cores_for(self, solves: int) -> tuple[int, int]:
        """How many of these solves run at once, and how many workers each then has."""
        threads = min(max(self.workers // len(self.weather.years), 1), solves)
        return threads, max(self.workers // threads, 1)

    @contextmanager
    def runner(self, problem: PlantProblem, workers: int | None = None) -> Iterator[TrialRunner]:
        with open_runner(
            problem.subproblems, self.pools(problem), workers or self.workers
        ) as runner:
            yield runner

    def solve(
        self, problem: PlantProblem, gap: float, report: Callable[..., object] = lambda *_: None
    ) -> SearchResult:
        """``report`` is given each `Outcome`, and by the direct method its tree too."""
        if self.method == "direct":
            matrices = [year.model.matrices(problem.factor) for year in problem.years]
            direct = partial(solve_direct, problem, matrices, self.monitor, gap, report)
            # If no design is under a cost far above the usual, the cuts say if there is any.
            with suppress(SolverError):
                outcome = direct(_DEAREST)
                if self.monitor.over or (outcome.best and outcome.best.value < _DEAREST):
                    return outcome
            outcome = replace(self.quiet(), method="fast").solve(problem, ANY_DESIGN)
            return outcome if outcome.bound == math.inf else direct()
        with self.runner(problem) as runner:
            first = partial(start, problem, runner.pools, self.workspace, self.monitor)
            self.workspace.note_solved(problem, runner.pools)
            return search(problem, runner, first, self.monitor, gap, report)

    def _big_m(self) -> float | None:
        if not self.battery_binaries:
            return None
        at = [part.name for part in sized_parts(self.plant)].index("battery")
        most = size_ranges(self.plant)[1][at] / unit_of(self.plant, "battery_mwh")
        return float(most / self.plant.battery.duration_hours)


def progress(task: str, problem: PlantProblem, outcome: SearchResult) -> Progress:
    best = outcome.best
    bounded = problem.ratio and math.isfinite(outcome.bound)
    bound = outcome.bound * problem.money if bounded else None
    if best is None:
        return Progress(task, outcome.rounds, lower_bound=bound)
    return Progress(
        task,
        outcome.rounds,
        lcoa=problem.lcoa(best.sizes, best.totals),
        lower_bound=bound,
        gap=outcome.gap(problem),
        design=problem.design(best.sizes),
    )
