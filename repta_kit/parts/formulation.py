"""What a part writes its rules on: one year of the plant, in CVXPY.

Everything is for one unit of rated hydrogen feed, so that one matrix serves every plant scale and
currency. Hydrogen and ammonia are in hours of rated flow. Power is in kWh for each Nm³ of rated
feed, so each ``kwh_per_nm3`` converts between the two as it stands. Money stays out: the solver
prices the sizes and the totals.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from repta_kit.parts.site_year import Array, SiteYear

OUTPUT = "ammonia_t"
"""The total that a cost is divided by."""


class Formulation:
    """A year of ``steps`` steps, each ``step`` hours long. Only the coarse start has long ones."""

    def __init__(
        self,
        plant: Any,
        units: Mapping[str, float],
        year: SiteYear,
        step: int = 1,
        big_m: float | None = None,
    ) -> None:
        """``units`` holds one model unit for each suffix. ``big_m`` asks for the binaries."""
        self.plant, self.units, self.year, self.step, self.big_m = plant, units, year, step, big_m
        self.steps = year.hours // step
        self.variables: dict[str, cp.Variable] = {}
        self.constraints: list[cp.Constraint] = []
        self.balances: dict[str, Any] = defaultdict(float)
        self.columns: dict[str, cp.Expression] = {}
        self.sums: dict[str, cp.Expression] = {}
        self.exclusive: dict[str, tuple[cp.Expression, cp.Expression]] = {}
        self.renewable: Any = 0.0
        """Wind and solar power before curtailment, as a mean over the year."""
        self.slacks: dict[str, float] = {}
        self.tie_breaks: dict[str, float] = {}
        self.basic: list[str] = []
        self.binaries: list[str] = []
        self.lazy: str | None = None
        self.crash_basis = True
        self.block = 24
        """The steps in a block of the year. Only stores should join one block to the next."""

    def variable(self, name: str, length: int | None = None) -> cp.Variable:
        """A new variable: by default, one for each step."""
        if name in self.variables:
            raise ValueError(f"Two parts have a variable named {name!r}.")
        self.variables[name] = cp.Variable(self.steps if length is None else length, name=name)
        return self.variables[name]

    def size(self, name: str) -> Any:
        """A part's capacity, as built."""
        return self._single(f"{name} size")

    def available(self, name: str, per_unit: Array) -> Any:
        """The power that the weather gives a part. IGDT scales this, and not what is built."""
        effective, series = self._single(f"{name} effective size"), self.series(per_unit)
        self.renewable = self.renewable + series.mean() * effective
        return series * effective

    def series(self, hourly: Array) -> Array:
        """Hourly data as a mean for each step."""
        return hourly[: self.steps * self.step].reshape(self.steps, -1).mean(axis=1)

    def flow(
        self, name: str, least: Any, most: Any, *, tie_break: float = 0, basic: bool = False
    ) -> cp.Variable:
        """An hourly variable within bounds.

        Among equally good dispatches, those with less of a flow with a ``tie_break`` are chosen.
        ``basic`` says that it is usually between its bounds, which shortens a cold solve.
        """
        flow = self.variable(name)
        self.require(flow >= least, flow <= most)
        self.tie_breaks[name] = tie_break
        self.basic += [name] * basic
        return flow

    def store(self, name: str, part: Any, kept: float = 1.0, *, lazy: bool = False) -> Any:
        """A level that starts and ends half full. Returns it, and what each hour adds to it.

        It keeps the share ``kept`` of itself each hour, within the part's ``min_fill`` and
        ``max_fill``. ``lazy`` says that it is seldom full or empty, which the solver can use.
        """
        size, inner = self.size(part.name), np.ones(self.steps - 1)
        lowest, highest = (np.append(fill * inner, 0.5) for fill in (part.min_fill, part.max_fill))
        level = self.flow(name, lowest * size, highest * size, basic=lazy)
        before = sp.eye_array(self.steps, k=-1) @ level + np.eye(1, self.steps)[0] * 0.5 * size
        self.lazy = self.lazy or (name if lazy else None)
        return level, (level - kept**self.step * before) / self.step

    def slack(self, name: str, weight: float, length: int | None = None) -> cp.Variable:
        """What lets a trial design break a rule, at ``weight`` times the penalty on its mean."""
        slack = self.variable(name, length)
        self.require(slack >= 0)
        self.slacks[name] = weight
        return slack

    def require(self, *constraints: cp.Constraint) -> None:
        self.constraints += constraints

    def give(self, balance: str, flow: Any) -> None:
        """Add to the power, hydrogen or ammonia balance."""
        self.balances[balance] = self.balances[balance] + flow

    def take(self, balance: str, flow: Any) -> None:
        self.give(balance, -flow)

    def report(self, column: str, values: Any) -> None:
        """Say what one of the part's columns is."""
        self.columns[column] = values

    def total(self, column: str, weights: ArrayLike | None = None, name: str | None = None) -> Any:
        """A column's mean over the year. A rule on sizes and one total goes to the master."""
        name = name or column
        if name not in self.sums:
            shares = np.ones(self.steps) if weights is None else self.series(np.asarray(weights))
            self.sums[name] = (shares / self.steps) @ self.columns[column]
        return self._single(f"{name} total")

    def either(self, words: str, one: Any, other: Any) -> None:
        """Two flows that ``Part.net`` keeps from being above zero in the same hour."""
        self.exclusive[words] = one, other

    def _single(self, name: str) -> Any:
        return (self.variables[name] if name in self.variables else self.variable(name, 1))[0]
