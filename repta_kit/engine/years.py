"""Running given designs through many years, each by itself, and keeping every finished year."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import astuple
from typing import Any

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import YearFigures, figures_of_year
from repta_kit.engine.keys import key_of
from repta_kit.engine.tasks import Task, run_tasks
from repta_kit.engine.workspace import workspace
from repta_kit.parts.site_year import SiteYear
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

    A year that was solved before is not solved again, so an interrupted run goes on.
    """
    # What an analyst's function will do in another year cannot be told from its text.
    memory = workspace(False) if case.rules else case.workspace
    plant_key, design_keys = key_of(case.plant), [key_of(design) for design in designs]
    recalled: deque[tuple[int, list[YearFigures]]] = deque()

    def figures_in(record: dict[str, Any]) -> list[YearFigures]:
        return [YearFigures(*record[key]) for key in design_keys]

    def tasks() -> Iterator[Task[tuple[int, str, dict[str, Any], list[int]]]]:
        for label in labels:
            year = SiteYear.of(weather, label)
            key = key_of("year", plant_key, year)
            record = memory.recall(key) or {}
            if lacking := [at for at, name in enumerate(design_keys) if name not in record]:
                case.workspace.cuts.cool()
                asked = case.plant, case.rules, [designs[at] for at in lacking], year
                yield (label, key, record, lacking), asked
            else:
                recalled.append((label, figures_in(record)))

    with closing(run_tasks(figures_of_year, tasks(), executor, case.workers, case.monitor)) as done:
        for (label, key, record, lacking), figures in done:
            record |= {design_keys[at]: astuple(f) for at, f in zip(lacking, figures, strict=True)}
            memory.remember(key, record)
            while recalled:
                yield recalled.popleft()
            yield label, figures_in(record)
    yield from recalled
