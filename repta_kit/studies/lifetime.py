"""Running one design through each year of the project, at that year's age."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import closing

import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import YearFigures, design_of, evaluate
from repta_kit.engine.years import run_life
from repta_kit.errors import ReptaError
from repta_kit.results.lifetime import Lifetime
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress

_TASK = "Running each project year"


def lifetime(case: Case, given: object, executor: Executor | None) -> Lifetime:
    """The life of a design, or of a plan's design, on the case's plant and weather."""
    design, count = design_of(given, case.plant), case.plant.project.years
    case.site_years()  # It refuses more years than a plan can hold.
    found: dict[int, YearFigures] = {}
    case.monitor.report(Progress(_TASK, 0, count))
    with closing(run_life(case, design, executor)) as done:
        for years, figures in done:
            try:
                found |= dict.fromkeys(years, figures.or_raise())
            except ReptaError as error:
                raise type(error)(f"In project year {years[0]}: {error}") from None
            case.monitor.report(Progress(_TASK, len(found), count))
    own = isinstance(given, Plan) and given.plant == case.plant and given.weather is case.weather
    plan = given if isinstance(given, Plan) and own and not given.alpha else evaluate(case, design)
    rows = pd.DataFrame([vars(found[year]) for year in sorted(found)], sorted(found))
    return Lifetime(plan, rows.drop(columns="lcoa").rename_axis("year"))
