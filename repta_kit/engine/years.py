"""Running given designs through many years, each by itself, and keeping every proven year."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import asdict, replace

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import (
    Bases,
    YearFigures,
    figures_at_age,
    figures_of_year,
    usable_output,
)
from repta_kit.engine.keys import key_of, key_of_rules, key_of_year
from repta_kit.engine.records import UNREADABLE
from repta_kit.engine.status import INFEASIBLE, OPTIMAL
from repta_kit.engine.tasks import Task, run_tasks
from repta_kit.model.constraints import Constraints
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.site_year import SiteYear
from repta_kit.results.columns import columns_of
from repta_kit.results.design import Design
from repta_kit.weather import Weather


def run_years(
    case: Case,
    designs: Sequence[Design],
    weather: Weather,
    labels: Sequence[int],
    executor: Executor | None,
) -> Generator[tuple[int, list[YearFigures]], None, None]:
    """Each year's label and its figures for each design, as they finish. Close it when done.

    A year that was proven before is not solved again, so an interrupted run goes on.
    """
    plant_key, design_keys = key_of(case.plant), [key_of(design) for design in designs]
    recalled: deque[tuple[int, list[YearFigures]]] = deque()

    def tasks() -> Iterator[Task[tuple[int, _StoredYear, list[int]]]]:
        for label in labels:
            stored = _StoredYear(case, plant_key, weather, label)
            if lacking := [at for at, key in enumerate(design_keys) if key not in stored.figures]:
                case.workspace.cuts.cool()
                asked = [designs[at] for at in lacking], SiteYear.of(weather, label)
                yield (label, stored, lacking), (case.plant, case.rules, *asked)
            else:
                recalled.append((label, [stored.figures[key] for key in design_keys]))

    with closing(run_tasks(figures_of_year, tasks(), executor, case.workers, case.monitor)) as done:
        for (label, stored, lacking), (figures, rules_key) in done:
            stored.figures |= zip([design_keys[at] for at in lacking], figures, strict=True)
            stored.write(rules_key)
            while recalled:
                yield recalled.popleft()
            yield label, [stored.figures[key] for key in design_keys]
    yield from recalled


def run_life(
    case: Case, design: Design, executor: Executor | None
) -> Generator[tuple[list[int], YearFigures], None, None]:
    """Project years and the design's figures in them, as they finish. Close it when done.

    The weather's years repeat in turn. Project years with the same weather and age are solved once.
    """
    plant, weather, design_key, plant_key = (
        case.plant,
        case.weather,
        key_of(design),
        key_of(case.plant),
    )
    alike: dict[tuple[int, tuple[float, ...]], list[int]] = {}
    for year in range(1, plant.project.years + 1):
        label = weather.years[(year - 1) % len(weather.years)]
        alike.setdefault((label, tuple(shares_left(plant, year).values())), []).append(year)
    bases = {label: Bases() for label in weather.years}
    recalled: list[tuple[list[int], YearFigures]] = []

    def aged(key: tuple[int, tuple[float, ...]]) -> SiteYear:
        return replace(SiteYear.of(weather, key[0]), project_year=alike[key][0])

    def tasks() -> Iterator[Task[tuple[_StoredYear, list[int]]]]:
        # The weakest ages come first. They are the least likely to reach a limit on output, and
        # a cold solve is slow when that binds.
        for label, left in sorted(
            alike, key=lambda key: (key[0], usable_output(plant, design, aged(key)))
        ):
            stored, years = _StoredYear(case, plant_key, weather, label, left), alike[label, left]
            if design_key in stored.figures:
                recalled.append((years, stored.figures[design_key]))
                continue
            yield (stored, years), (plant, case.rules, design, aged((label, left)), bases[label])

    with closing(run_tasks(figures_at_age, tasks(), executor, case.workers, case.monitor)) as done:
        for (stored, years), (figures, rules_key) in done:
            stored.figures[design_key] = figures
            stored.write(rules_key)
            yield years, figures
    yield from recalled


class _StoredYear:
    """How designs have fared in one year, under their keys."""

    def __init__(
        self, case: Case, plant_key: str, weather: Weather, label: int, left: Sequence[float] = ()
    ) -> None:
        """``left`` is what ageing has left of each part, unless the plant is of mean age."""
        self._workspace, self._rules_key = case.workspace, None
        if case.rules is not None:
            year, columns = SiteYear.of(weather, label), list(columns_of(case.plant))
            self._rules_key = key_of_rules([Constraints(case.rules, case.plant, year, columns)])
        self._key = key_of("year", plant_key, key_of_year(weather, label), self._rules_key, left)
        self.figures: dict[str, YearFigures] = {}
        with suppress(*UNREADABLE):
            record = self._workspace.recall(self._key) or {}
            self.figures = {key: YearFigures(**figures) for key, figures in record.items()}

    def write(self, rules_key: str | None) -> None:
        """Store the proven figures, if the rules that they were solved under are this year's.

        In another process, what the analyst's function reads can have another value.
        """
        proven = {
            key: asdict(figures)
            for key, figures in self.figures.items()
            if figures.status in (OPTIMAL, INFEASIBLE)
        }
        if proven and rules_key == self._rules_key:
            self._workspace.remember(self._key, proven)
