"""A plant on some weather, with the means to solve it. Every study starts from one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from repta_kit.design import Design
from repta_kit.errors import InputError
from repta_kit.model import Array
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant, value_of
from repta_kit.progress import Progress, Watch
from repta_kit.solver.direct import WholeModel
from repta_kit.solver.dispatch import Dispatch, Run
from repta_kit.solver.fixed import run_fixed
from repta_kit.solver.memory import Memory, Year, compile_year
from repta_kit.solver.problem import Problem
from repta_kit.solver.search import Outcome, search
from repta_kit.solver.start import first_designs
from repta_kit.weather import Weather

MOST_YEARS = 50


@dataclass(frozen=True)
class Case:
    plant: Plant
    weather: Weather
    memory: Memory
    workers: int
    watch: Watch

    def years(self, *, solving: bool = True) -> list[Year]:
        if len(self.weather.years) > MOST_YEARS:
            raise InputError(
                f"This weather has {len(self.weather.years):,} years, and one plan can hold "
                f"{MOST_YEARS}. Size on fewer, and run the design on the rest with "
                "evaluate_years or simulate."
            )
        return self.memory.years(self.plant, self.weather, solving=solving)

    def cores_for(self, solves: int) -> tuple[int, int]:
        """How many of these solves run at once, and how many workers each then has."""
        threads = min(max(self.workers // len(self.weather.years), 1), solves)
        return threads, max(self.workers // threads, 1)

    def search(self, problem: Problem, gap: float, report: Callable[[Outcome], object]) -> Outcome:
        years = self.years()

        def first() -> list[Array]:
            return first_designs(problem, years, self.memory.alike(years[0]), self.watch)

        return search(
            problem, years, first, self.watch, gap=gap, workers=self.workers, report=report
        )

    def whole_model(self, problem: Problem, battery_binaries: bool = False) -> WholeModel:
        most_power = problem.upper[5] / self.plant.battery.duration_hours
        big_m = most_power if battery_binaries else None
        models = [compile_year(self.plant, year.wind, year.solar, big_m) for year in self.years()]
        return WholeModel(problem, models)

    def run_fixed(self, problem: Problem, sizes: Array) -> list[Run]:
        with ExitStack() as stack:
            lps = []
            for year in self.years():
                lanes = stack.enter_context(year.lanes(1))
                lanes[0] = lp = lanes[0] or Dispatch(year.operation)
                lps.append(lp)
            return run_fixed(problem, lps, sizes, self.watch, workers=self.workers)

    def design(self, problem: Problem, sizes: Array) -> Design:
        """Sizes that the solver chose, in real units and clear of rounding noise."""
        real = []
        for part, size in zip(SIZED_PARTS, (sizes * problem.units).tolist(), strict=True):
            unit = value_of(self.plant, f"{part.name}.unit_mw") if part.whole else 0
            real.append(float(f"{round(size / unit) * unit if unit else size:.13g}"))
        return Design(*real)

    def progress(self, task: str, problem: Problem, outcome: Outcome) -> Progress:
        best = outcome.best
        bounded = problem.price is None and outcome.bound > 0
        bound = outcome.bound * problem.money if bounded else None
        if best is None:
            return Progress(task, outcome.rounds, lower_bound=bound)
        cost = float(problem.cost(best.sizes, best.discharged.mean()))
        return Progress(
            task,
            outcome.rounds,
            lcoa=problem.money * cost / max(float(best.output.mean()), 1e-300),
            lower_bound=bound,
            gap=outcome.gap(problem),
            design=self.design(problem, best.sizes),
        )
