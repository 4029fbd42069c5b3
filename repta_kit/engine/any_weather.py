"""Models that serve any year's weather, so that many years need only one to be compiled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from repta_kit.engine.case import Case
from repta_kit.engine.keys import key_of_rules
from repta_kit.engine.posing import PlantProblem, RuledYear, pose
from repta_kit.model import CompiledYear, compile_year
from repta_kit.model.constraints import Constraints
from repta_kit.model.year import inputs_of
from repta_kit.parts.formulation import Use
from repta_kit.parts.site_year import SiteYear
from repta_kit.results.columns import columns_of
from repta_kit.solver.matrices import Indices

T = TypeVar("T")


def problem_in(case: Case, year: SiteYear, use: Use) -> PlantProblem:
    """The problem of one year, on a model whose wind and sun give full output in every hour."""
    plant, full = case.plant, np.ones(year.hours)
    bare = replace(year, wind=full, solar=full)
    key, models = (use, inputs_of(plant, bare)), case.workspace.models
    (plain,) = models.get(key, lambda: [compile_year(plant, bare, use=use)])
    ruled = RuledYear(year, plain, plain)
    if case.rules is not None:
        given = Constraints(case.rules, plant, year, list(columns_of(plant)))
        (ruled,) = models.get(
            (key, key_of_rules([given])),
            lambda: [RuledYear(year, plain, given.added_to(plain), given)],
        )
    return pose(plant, [replace(ruled, year=year)])


def derived(case: Case, model: CompiledYear, make: Callable[[], T], *key: object) -> T:
    """Something that is made from such a model, and kept beside it."""
    return case.workspace.models.get((model, *key), lambda: [make()])[0]


def weather_columns(model: CompiledYear) -> Indices:
    """Those of wind and solar power, by [kind, hour]."""
    return np.array([np.r_[model.columns[f"{kind} available"]] for kind in ("wind", "solar")])
