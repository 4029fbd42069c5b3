"""Estimates for the points of a table that are not solved yet."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from repta_kit.engine import estimates
from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.rows import Row, error_row
from repta_kit.errors import InputError
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant

_ESTIMATING_SHARE = 0.1
"""The most of a study's time that goes on estimates for its listener."""


class Unproven:
    """Gives every point a row, from what is known so far."""

    def __init__(self, case: Case, points: Sequence[Point], gap: float) -> None:
        self._case, self._points, self._gap = case, points, gap
        self._plants: list[Plant | InputError] = []
        for point in points:
            try:
                self._plants.append(case.plant.replace(point.changes))
            except InputError as error:
                self._plants.append(error)
        plants = [case.plant, *(plant for plant in self._plants if isinstance(plant, Plant))]
        self.sizes = [p.size_key for p in SIZED_PARTS if any(getattr(x, p.name).on for x in plants)]
        """The table's columns of sizes: those of every part that some point has."""
        self._rows: dict[int, Row] = {}
        self._due = -math.inf
        self._first_order: dict[int, Row | None] = {}

    def rough_out(self, order: Sequence[int]) -> None:
        """Run a few LPs for the points of the base model that no known design suits."""
        for at in [*order[-1:], *order[:-1]]:  # The two ends come first, to bracket the rest.
            with suppress(InputError):
                case, problem = self._posed(at)
                if case.inputs() == self._inputs:
                    estimates.rough_out(case, problem)

    def beside(self, solved: dict[int, Row]) -> dict[int, Row]:
        """The solved rows, and estimates for the rest. All have ``lcoa_low`` and ``lcoa_high``."""
        began = time.monotonic()
        if began >= self._due:
            self._rows = {at: self._row(at) for at in range(len(self._points)) if at not in solved}
            self._due = began + (time.monotonic() - began) / _ESTIMATING_SHARE
        return {at: estimates.with_bracket(row) for at, row in (self._rows | solved).items()}

    @cached_property
    def _inputs(self) -> object:
        return self._case.inputs()

    def _posed(self, at: int) -> tuple[Case, PlantProblem]:
        plant, point = self._plants[at], self._points[at]
        if isinstance(plant, InputError):
            raise plant
        case = replace(self._case, plant=plant)
        return case, case.pose(utilisation=point.utilisation, price=point.price)

    def _row(self, at: int) -> Row:
        try:
            case, problem = self._posed(at)
        except InputError as error:
            return error_row(error, self.sizes)
        if row := estimates.bracket_row(case, problem, self.sizes, self._gap):
            return row
        if self._first_order.get(at) is None and case.inputs() != self._inputs:
            self._first_order[at] = estimates.first_order_row(self._case, problem, self.sizes)
        return self._first_order.get(at) or estimates.unknown_row(self.sizes)
