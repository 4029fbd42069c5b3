"""A plant on some weather, with the means to solve it. Every study starts from one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from repta_kit.engine.posing import PlantProblem, RuledYear, pose, size_ranges
from repta_kit.engine.workspace import ModelCache, Workspace
from repta_kit.errors import InputError
from repta_kit.model import compile_year
from repta_kit.model.constraints import Rules
from repta_kit.model.units import unit_of
from repta_kit.model.year import inputs_of
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.runner import TrialRunner, open_runner
from repta_kit.weather import Weather

MOST_YEARS = 50


@dataclass(frozen=True)
class Case:
    """What to solve, under which of the analyst's rules, by which method and on how many cores."""

    plant: Plant
    weather: Weather
    workspace: Workspace
    workers: int = 1
    monitor: Monitor = field(default_factory=Monitor)
    rules: Rules | None = None
    method: str = "fast"
    battery_binaries: bool = False
    sharing: int = 1
    """How many searches are to use one model's cuts, which decides the kind of their trials."""
    quick: bool = False
    """Whether an estimate must do without any LP of all the hours, as a page's does."""
    rivals: tuple[Plant, ...] = ()
    """As in `SiteYear`."""
    ruled: ModelCache = field(default_factory=partial(ModelCache, 4))
    """The models with the rules in them. They serve one call only, since what the analyst's
    function reads may change between calls."""

    def quiet(self) -> Case:
        """The same case, reporting no progress."""
        return replace(self, monitor=self.monitor.quiet())

    def unhurried(self) -> Case:
        """The same with no time limit, for the little work that must follow a solve."""
        return replace(self, monitor=Monitor(None, self.monitor.cancel))

    def site_years(self) -> list[SiteYear]:
        """The years that one design must serve."""
        if len(self.weather.years) > MOST_YEARS:
            raise InputError(
                f"This weather has {len(self.weather.years):,} years, and one plan can hold "
                f"{MOST_YEARS}. Size on fewer, and run the design on the rest with "
                "evaluate_years or simulate."
            )
        years = (SiteYear.of(self.weather, label) for label in self.weather.years)
        return [replace(year, rivals=self.rivals) for year in years]

    def inputs(self) -> tuple[object, ...]:
        """A value that is equal for cases that compile to the same models."""
        return tuple(inputs_of(self.plant, year) for year in self.site_years())

    def is_compiled(self) -> bool:
        """Whether `models` would find them ready."""
        return (self._big_m(), self.inputs()) in self.workspace.models

    def models(self) -> list[RuledYear]:
        """Each year's model, which is compiled unless the workspace has it."""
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
        """The solver's problem for a question, which has the keywords of `posing.pose`."""
        return pose(self.plant, self.models(), binaries=self.method == "direct", **question)

    def pools(self, problem: PlantProblem, *, solving: bool = True) -> list[CutPool]:
        """What is known of each of the problem's years."""
        return self.workspace.cuts.of(problem.subproblems, solving=solving)

    def cores_for(self, solves: int) -> tuple[int, int]:
        """How many of these solves run at once, and how many workers each then has."""
        threads = min(max(self.workers // len(self.weather.years), 1), solves)
        return threads, max(self.workers // threads, 1)

    @contextmanager
    def runner(self, problem: PlantProblem, workers: int | None = None) -> Iterator[TrialRunner]:
        """The dispatch LPs of the problem's years, for the caller alone."""
        with open_runner(problem.subproblems, self.pools(problem), workers or self.workers) as lent:
            yield lent

    def _big_m(self) -> float | None:
        """The largest battery's power, which the paper's hourly binaries switch on and off."""
        if not self.battery_binaries:
            return None
        at = [part.name for part in sized_parts(self.plant)].index("battery")
        most = size_ranges(self.plant)[1][at] / unit_of(self.plant, "battery_mwh")
        return float(most / self.plant.battery.duration_hours)
