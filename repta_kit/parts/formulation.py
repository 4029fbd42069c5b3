"""What a part writes its rules on: one year of the plant, in CVXPY.

The model is written for a plant whose rated hydrogen feed is one, so that one matrix serves every
plant scale and currency. Hydrogen and ammonia are counted in hours of rated flow. Power is in kWh
for each Nm³ of rated feed, so a ``kwh_per_nm3`` converts between power and hydrogen with no other
factor. The model holds no money: the solver puts prices on the sizes and the totals.

A year is written in two passes over the parts, so that their order does not matter. In
``Part.formulate`` each part declares its own flows. In ``Part.couple`` it may read what all the
parts add up to, and may no longer change that. Doing either in the wrong pass is an error.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from repta_kit.parts.ageing import share_left
from repta_kit.parts.balances import BALANCES, OUTPUT_BALANCE, PRODUCT, Balance, balance_named
from repta_kit.parts.site_year import Array, SiteYear

OUTPUT = PRODUCT.name
"""The column, and the total, that a cost is divided by."""

Use = Literal["sizing", "any weather", "rolling"]
"""What a year is compiled for. For any weather, wind and solar power are variables that their
bounds fix, so that one matrix serves every year. A rolling year is that too, and is solved a few
days at a time: its stores start where they are put, and end where they will."""

# A material from nowhere must cost more than the outside power that could make it.
_MATERIAL_PENALTY = 50.0
_LEAST_BLOCK_STEPS = 24


class Formulation:
    """A year of ``steps`` steps, each ``step`` hours long.

    A step is one hour, except in the coarse model that gives a search its first design.
    """

    def __init__(
        self,
        plant: Any,
        units: Mapping[str, float],
        year: SiteYear,
        step: int = 1,
        big_m: float | None = None,
        use: Use = "sizing",
    ) -> None:
        """``units`` gives one model unit in real units, for each suffix such as ``"mw"``.

        ``big_m`` adds the battery's hourly binaries, and is the bound on its power that they use.
        """
        self.plant, self.units, self.year, self.step, self.big_m = plant, units, year, step, big_m
        self.steps, self.use = year.hours // step, use
        stop = plant.maintenance
        self.in_service: Any = self.series(stop.in_service(year.hours)) if stop.on else 1.0
        """The share of each step that is outside the stop for maintenance."""
        self.variables: dict[str, cp.Variable] = {}
        self.constraints: list[cp.Constraint] = []
        self.columns: dict[str, cp.Expression] = {}
        self.totals: dict[str, tuple[str, Array]] = {}
        """For each total, its column and the weight of each step."""
        self.exclusive: dict[str, tuple[cp.Expression, cp.Expression]] = {}
        self.slacks: dict[str, float] = {}
        self.soft_slacks: list[str] = []
        """The slacks that a design with given sizes may use."""
        self.binaries: list[str] = []
        self.hourly: list[str] = []
        """The variables that have an entry for each step."""
        self.stores: dict[str, str] = {}
        """For each part with a `store`, the variable that holds its level."""
        self.peaks: dict[str, Any] = {}
        """For each rolling `peak`, the period of each step."""
        self.reluctance: dict[str, float] = {}
        """What an operator gives, in hours of rated output, to avoid a unit of these variables."""

        # The next five only guide the solver, and never change what is allowed.
        self.tie_breaks: dict[str, float] = {}
        self.basic: list[str] = []
        """The variables that the simplex method's first basis holds."""
        self.lazy_stores: list[str] = []
        self.crash_basis = True
        """A part sets this to False if starting from ``basic`` would slow the solver down."""
        self.periods: list[int] = []
        """The length in steps of each period over which some part holds a decision fixed."""

        self._flows: dict[Balance, list[Any]] = {balance: [] for balance in BALANCES}
        self._drawn_on: set[Balance] = set()
        self._renewables: list[Any] = []
        self._offered: list[Any] = []
        self._flows_ended = False
        self._output_is_stored = False

    # Either pass may use these.

    def variable(self, name: str, length: int | None = None) -> cp.Variable:
        """A new continuous variable. It has one entry for each step, unless given a length."""
        if name in self.variables:
            raise ValueError(f"Two parts have a variable named {name!r}.")
        self.variables[name] = cp.Variable(self.steps if length is None else length, name=name)
        self.hourly += [name] * (length is None)
        return self.variables[name]

    def binary(self, name: str, length: int | None = None) -> cp.Variable:
        """A new variable whose entries are 0 or 1. Only the direct method can solve with one."""
        binary = self.variable(name, length)
        self.require(binary >= 0, binary <= 1)
        self.binaries.append(name)
        return binary

    def size(self, name: str) -> Any:
        """The capacity of the part with this name, as built."""
        return self._scalar(f"{name} size")

    @property
    def loop_size(self) -> Any:
        """The loop's rated feed. It is one unless the loop is sized."""
        return self.size("synthesis") if self.plant.synthesis.sized else 1.0

    def share_left(self, name: str) -> float:
        """The share of its output that ageing leaves the part with this name in this year."""
        return share_left(self.plant, name, self.year.project_year)

    def series(self, hourly: Array) -> Array:
        """The mean of hourly data over each step."""
        return hourly[: self.steps * self.step].reshape(self.steps, -1).mean(axis=1)

    def flow(
        self, name: str, least: Any, most: Any, *, tie_break: float = 0, basic: bool = False
    ) -> cp.Variable:
        """A new variable for each step, between bounds that may be linear in the sizes.

        Among equally good dispatches, the solver prefers less of a flow that has a ``tie_break``.
        ``basic`` says that the flow is usually between its bounds, which shortens a cold solve.
        """
        flow = self.variable(name)
        self.require(flow >= least, flow <= most)
        self.tie_breaks[name] = tie_break
        self.basic += [name] * basic
        return flow

    def store(self, name: str, part: Any, kept: float = 1.0, *, lazy: bool = False) -> Any:
        """A store that starts and ends half full. Returns its level and its net inflow an hour.

        The level keeps the share ``kept`` of itself each hour, and stays between the part's
        ``min_fill`` and ``max_fill``. ``lazy`` says that the store is seldom full or empty, so
        that the solver can leave out those bounds until they bind.
        """
        size = self.size(part.name)
        lowest, highest = np.outer([part.min_fill, part.max_fill], np.ones(self.steps))
        if self.use == "rolling":
            first = self._scalar(f"{name} at first")
        else:
            first, lowest[-1], highest[-1] = 0.5 * size, 0.5, 0.5
        self.stores[part.name] = name
        level = self.flow(name, lowest * size, highest * size, basic=lazy)
        before = sp.eye_array(self.steps, k=-1) @ level + np.eye(1, self.steps)[0] * first
        self.lazy_stores += [name] * lazy
        return level, (level - kept**self.step * before) / self.step

    def peak(self, name: str, flow: Any, most: Any, periods: Any) -> Any:
        """For each step, at least a flow's highest in its period. ``periods`` counts them from 0.

        In a rolling year it is the highest so far, or a period's first day would have to fix it.
        """
        if self.use == "rolling":
            found: Any = self.flow(name, 0, most)
            carried = np.flatnonzero(np.diff(periods) == 0)
            self.require(found[carried + 1] >= found[carried])
            self.peaks[name] = periods
        else:
            each = self.variable(name, periods[-1] + 1)
            self.require(each >= 0, each <= most)
            found = each[periods]
        self.require(flow <= found)
        return found

    def slack(self, name: str, weight: float, length: int | None = None) -> cp.Variable:
        """A new variable that lets a trial design break a rule. It is zero in a sized plan.

        Its mean costs ``weight`` times the solver's penalty.
        """
        slack = self.variable(name, length)
        self.require(slack >= 0)
        self.slacks[name] = weight
        return slack

    def avoid(self, name: str, excess: Any, cost: float) -> None:
        """In a rolling year, keep an hourly expression at zero or below, unless that costs more."""
        over = self.variable(name)
        self.require(over >= 0, over >= excess)
        self.reluctance[name] = cost

    def require(self, *constraints: cp.Constraint) -> None:
        """Add linear constraints to the year."""
        self.constraints += constraints

    def report(self, column: str, values: Any) -> None:
        """Give the expression for one of the part's columns."""
        if column in self.columns:
            raise ValueError(f"The column {column!r} is reported twice.")
        self.columns[column] = values

    def total(self, column: str, weights: ArrayLike | None = None, name: str | None = None) -> Any:
        """A column's mean over the year, with optional hourly weights.

        The column may be reported later, and must be a sum of variables that have two bounds each.
        A rule on the sizes and one total goes to the master problem, and adds no dispatch row.
        """
        if name is None:
            # A column that is the very expression of the output shares its total. Every further
            # total would add a variable to the master problem and a dense row to the dispatch LP.
            is_output = self._flows_ended and self.columns.get(column) is self.columns[OUTPUT]
            name = OUTPUT if is_output and weights is None else column
        shares = np.ones(self.steps) if weights is None else self.series(np.asarray(weights))
        self.totals.setdefault(name, (column, shares / self.steps))
        return self._scalar(f"{name} total")

    def either(self, words: str, one: Any, other: Any) -> None:
        """Declare two flows that must not both run in one hour, as ``words`` describes.

        This adds no constraint. ``Part.net`` cancels the one against the other in a solution.
        """
        self.exclusive[words] = one, other

    # Only `Part.formulate` may use these.

    def give(self, balance: str, flow: Any, *, never_negative: bool = False) -> None:
        """Add an hourly flow to a balance.

        ``never_negative`` promises that the flow's own bounds keep it at zero or more. If all of a
        balance's flows promise that, its surplus needs no rows to keep it from going below zero.
        """
        self._in_first_pass(f"change the {balance} balance")
        declared = balance_named(balance)
        self._flows[declared].append(flow)
        if not never_negative:
            self._drawn_on.add(declared)

    def take(self, balance: str, flow: Any) -> None:
        """Take an hourly flow from a balance."""
        self.give(balance, -flow)

    def available(self, name: str, per_unit: Array) -> Any:
        """The power that the weather offers a part: ``per_unit`` times its effective size.

        The effective size is the size as built, times the factor by which IGDT scales the weather.
        """
        self._in_first_pass("add wind or solar power")
        effective, series = self._scalar(f"{name} effective size"), self.series(per_unit)
        if self.use == "sizing":
            self._renewables.append(series.mean() * effective)
            self._offered.append(series * effective)
        else:
            power = self.flow(f"{name} available", series * effective, series * effective)
            self._renewables.append(cp.sum(power) / self.steps)
            self._offered.append(power)
        return self._offered[-1]

    # Only `Part.couple` may use these.

    @property
    def renewable(self) -> Any:
        """The year's mean of wind and solar power before curtailment."""
        self._in_second_pass("the plant's wind and solar power")
        return sum(self._renewables)

    @property
    def output(self) -> Any:
        """The ammonia that is left in each step, once every part has taken what it uses."""
        self._in_second_pass("the plant's output")
        return self.columns[OUTPUT]

    def curtail_only_renewables(self) -> None:
        """Hold what is curtailed in each step to what wind and solar give."""
        self._in_second_pass("what is curtailed")
        flows = self._flows[balance_named("power")]
        others = sum(flow for flow in flows if not any(flow is each for each in self._offered))
        self.require(others <= self.slack("power_dumped", _MATERIAL_PENALTY, 1)[0])

    def store_output(self) -> tuple[Any, bool]:
        """Route the output through the caller's store, which must keep its own level in range.

        Returns the store's inflow in each step, and whether that can be below zero.
        """
        self._in_second_pass("the plant's output")
        if self._output_is_stored:
            raise ValueError("Two parts store the plant's output.")
        self._output_is_stored = True
        return self._surplus(OUTPUT_BALANCE), OUTPUT_BALANCE in self._drawn_on

    # The model calls these, and parts do not.

    def end_flows(self) -> None:
        """End the first pass. The flows are now all known, and so is the output."""
        self._flows_ended = True
        self.report(OUTPUT, self._net_flow(OUTPUT_BALANCE))

    def close_balances(self) -> None:
        """Add each balance's rows, with the slacks that let any trial design keep them."""
        surpluses = {
            balance: self._surplus(balance)
            for balance in BALANCES
            if not (balance is OUTPUT_BALANCE and self._output_is_stored)
        }
        for balance, surplus in surpluses.items():
            if balance.surplus is None:
                # The solver finds a lazy store's chain in the first equalities that hold its
                # level. They are negated so that each hour's level has a positive coefficient.
                self.constraints.insert(0, -surplus == 0)
                continue
            if balance in self._drawn_on:
                self.require(surplus >= 0)
            if balance is not OUTPUT_BALANCE:
                self.report(balance.surplus.name, surplus)

    @property
    def block(self) -> int:
        """The steps in a block of the year: the fewest whole periods that cover 24 steps.

        Only stores should join one block to the next, so that cuts can be spliced by block.
        """
        period = math.lcm(*self.periods)
        return period * math.ceil(_LEAST_BLOCK_STEPS / period)

    def _net_flow(self, balance: Balance) -> Any:
        """What the parts give to a balance, less what they take, in each step."""
        first, *others = self._flows[balance] or [cp.Constant(np.zeros(self.steps))]
        return sum(others, first)

    def _surplus(self, balance: Balance) -> Any:
        """The net flow plus the balance's slacks. It creates them, so it is called only once."""
        surplus = self._net_flow(balance)
        if balance.shortfall is not None:
            name = balance.shortfall.name.removesuffix(f"_{balance.unit}")
            self.report(balance.shortfall.name, self.slack(name, 1))
            self.soft_slacks.append(name)
            surplus = surplus + self.variables[name]
        elif balance in self._drawn_on:
            # With outside power a plant can run steadily, so one value serves for every hour.
            surplus = surplus + self.slack(f"{balance.name}_short", _MATERIAL_PENALTY, 1)[0]
        if balance.surplus is None:
            surplus = surplus - self.slack(f"{balance.name}_vented", _MATERIAL_PENALTY, 1)[0]
        return surplus

    def _scalar(self, name: str) -> Any:
        """A variable with one entry, which is created when it is first asked for."""
        return (self.variables[name] if name in self.variables else self.variable(name, 1))[0]

    def _in_first_pass(self, action: str) -> None:
        if self._flows_ended:
            raise ValueError(f"A part can {action} only in formulate, and not in couple.")

    def _in_second_pass(self, subject: str) -> None:
        if not self._flows_ended:
            raise ValueError(
                f"A part can read {subject} only in couple. In formulate, it would depend on the "
                "order of the parts."
            )
