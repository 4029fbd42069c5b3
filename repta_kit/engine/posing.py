"""From a plant and a question to the solver's problem, and from its sizes back to a `Design`."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from repta_kit.errors import InputError
from repta_kit.model import CompiledYear
from repta_kit.model.constraints import Constraints, Rule, Rules
from repta_kit.model.units import unit_of
from repta_kit.model.year import priced_totals
from repta_kit.parts import HOURS_PER_YEAR, MOST_OUTPUT, priced_per_unit
from repta_kit.parts.formulation import OUTPUT
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, sized_parts, value_of
from repta_kit.plant.finance import fixed_income, tonne_prices, yearly_prices
from repta_kit.results.columns import columns_of
from repta_kit.results.design import Design
from repta_kit.solver.dispatch import Run
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.subproblem import Subproblem

Solution = tuple[Array, Sequence[Run]]
"""A design's sizes in the solver's units, and its run in each year."""


@dataclass(frozen=True, eq=False)
class RuledYear:
    """A year, and its model with and without the analyst's constraints."""

    year: SiteYear
    plain: CompiledYear
    model: CompiledYear
    constraints: Constraints | None = None

    @classmethod
    def of(
        cls, plant: Plant, year: SiteYear, plain: CompiledYear, rules: Rules | None
    ) -> RuledYear:
        if rules is None:
            return cls(year, plain, plain)
        constraints = Constraints(rules, plant, year, list(columns_of(plant)))
        return cls(year, plain, constraints.added_to(plain), constraints)

    def keeping(self, rules: Collection[Rule]) -> RuledYear:
        """With only some of the constraints, to learn whether those can be met."""
        if self.constraints is None or not rules:
            return RuledYear(self.year, self.plain, self.plain)
        fewer = self.constraints.only(rules)
        return RuledYear(self.year, self.plain, fewer.added_to(self.plain), fewer)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantProblem(SizingProblem):
    """The solver's problem, with the plant that it stands for and the units to read it in.

    Its wind and solar sizes are effective ones: those that are built, times ``factor``.

    What is paid for each tonne adds the same to every design's cost per tonne, so a ratio leaves it
    out. `objective` and `level` convert between the solver's values and the plant's.
    """

    plant: Plant
    years: Sequence[RuledYear]
    units: Array
    """One unit of each size, in a ``Design``'s units."""
    yearly: float
    """One unit of cost, in currency a year."""
    factor: float = 1.0
    """What IGDT multiplies wind and solar output by."""
    price: float | None = None
    """The price of ammonia, if the goal is the most revenue."""
    utilisation: float | None = None
    """The share of the loop's capacity that output is held at, if any."""
    per_tonne: float = 0.0
    """What a tonne adds to a year's cost, in currency."""
    forfeit: float = 0.0
    """The part of ``fixed`` that is the penalty for missing the whole contract."""
    held: Array | None = None
    """Rows on the sizes, and at most the output, that join each year's own limits."""

    def objective(self, value: float) -> float:
        """A value of the solver's objective, in currency per tonne for a ratio, and else a year."""
        return value * self.objective_unit + self.per_tonne * self.ratio

    def level(self, lcoa: float) -> float:
        """A cost per tonne as a value of the solver's ratio."""
        return (lcoa - self.per_tonne) / self.money

    def scale(self, sizes: Array, totals: Array) -> float:
        """What a gap is a share of, for the plant's true cost."""
        if not self.ratio:
            return max(float(self.gross(sizes, totals)) - self.forfeit, 1e-9)
        output = float(self.denominator(totals))
        owned = float(self.fixed + self.income - self.forfeit + sizes @ self.prices)
        cost = float(self.cost(sizes, totals)) + self.per_tonne / self.money * output
        return max(max(cost, 0.05 * owned) if cost > 0 else owned, 1e-9) / output

    @property
    def objective_unit(self) -> float:
        """One unit of the objective: in currency per tonne for a ratio, and else a year."""
        return self.money if self.ratio else self.yearly

    @property
    def money(self) -> float:
        """One unit of cost over output, in currency per tonne."""
        return self.yearly / self.tonnes

    @property
    def tonnes(self) -> float:
        """One unit of the first total, in tonnes a year."""
        return unit_of(self.plant, OUTPUT) * HOURS_PER_YEAR

    @cached_property
    def subproblems(self) -> list[Subproblem]:
        """Each year's dispatch LP."""
        return [year.model.subproblem(self.factor) for year in self.years]

    def on(self, years: Sequence[RuledYear]) -> PlantProblem:
        """The same question, asked of other models of its years."""
        limits = [each.model.limits(self.factor) for each in years]
        if self.held is not None:
            limits = [np.vstack([rows, self.held]) for rows in limits]
        return replace(self, years=years, limits=tuple(limits))

    def bounded_by_contract(self) -> PlantProblem:
        """The same problem with a firm contract as a limit, which binds every run of a design."""
        if not self.plant.offtake.firm:
            return self
        due = self.plant.offtake.t_per_year / self.tonnes
        rows = [-self._output_less(0, due)]
        if self.plant.synthesis.sized:
            # The loop must hold the contract. A hedge's search sees only rows that name no total.
            loop = np.array([part.name == "synthesis" for part in sized_parts(self.plant)])
            rows.append(rows[0] + self._output_less(MOST_OUTPUT * loop, 0))
        return replace(self, given=None, held=np.array(rows)).on(self.years)

    def at_utilisation(self, share: float) -> PlantProblem:
        """The same problem with output held at this share of the loop's capacity."""
        asked, load = replace(self, utilisation=share), share * MOST_OUTPUT
        if not self.plant.synthesis.sized:
            return replace(asked, given=load)
        loop = np.array([part.name == "synthesis" for part in sized_parts(self.plant)])
        if self.given is None:
            row = self._output_less(load * loop, 0)
            return replace(asked, held=np.array([row, -row])).on(self.years)
        size = np.clip(self.given / load, self.lower, self.upper)
        return replace(
            asked, lower=np.where(loop, size, self.lower), upper=np.where(loop, size, self.upper)
        )

    def _output_less(self, per_size: Array | float, constant: float) -> Array:
        """The row of a limit that gives the output, less so much for each size and a constant."""
        output = np.eye(1, self.running.shape[1])[0]
        return np.r_[-per_size * np.ones(len(self.prices)), output, -constant]

    def lcoa(self, sizes: Array, totals: Array) -> float:
        """The cost of a tonne in currency, with any sales of ammonia left out."""
        output = float(totals[:, 0].mean())
        cost = self.cost(sizes, totals) - (self.running * totals)[:, 0].mean()
        return float(self.money * cost / max(output, 1e-300)) + self.per_tonne

    def design(self, sizes: Array) -> Design:
        """Sizes that the solver chose, in real units and clear of rounding noise."""
        real, sizes = {}, np.where(sizes > 1e-12 * self.typical, sizes, self.lower)
        for part, size in zip(sized_parts(self.plant), (sizes * self.units).tolist(), strict=True):
            if part.integer:
                unit = value_of(self.plant, f"{part.name}.unit_mw")
                existing = value_of(self.plant, part.existing_key)
                size = existing + round((size - existing) / unit) * unit
            real[part.size_key] = float(f"{size:.13g}")
        return Design(**real)

    def sizes(self, design: Design) -> Array:
        """A design's sizes in the solver's units."""
        return np.array([getattr(design, p.size_key) for p in sized_parts(self.plant)]) / self.units


def size_ranges(plant: Plant) -> tuple[Array, Array, Array, Array, Array]:
    """Each size's lowest, highest, step, origin and typical value, in a ``Design``'s units."""
    rows, power = [], plant.electrolyser.rated_kwh_per_nm3 + plant.synthesis.kwh_per_nm3
    for part in sized_parts(plant):
        own, most = getattr(plant, part.name), value_of(plant, part.max_key)
        existing = value_of(plant, part.existing_key)
        typical = own.size.typical * unit_of(plant, part.size_key)
        rows.append(
            (
                max(value_of(plant, part.min_key) or 0.0, existing),
                math.inf if most is None else most,
                own.unit_mw if part.integer else 0,
                existing,
                typical * (power if part.suffix in ("mw", "mwh") else 1),
                own.size.ceiling,
            )
        )
    lower, upper, steps, origin, typical, ceilings = np.array(rows, dtype=float).T
    # Whole units or a minimum can force a part to be huge, and the others must then follow it.
    forced = (np.maximum(lower, steps) / typical).max()
    upper = np.minimum(upper, ceilings * typical * max(1.0, forced / 50))
    integer = steps > 0
    for ends, rounded, slip in (lower, np.ceil, -1e-9), (upper, np.floor, 1e-9):
        counts = rounded((ends - origin)[integer] / steps[integer] + slip)
        ends[integer] = origin[integer] + counts * steps[integer]
    return lower, upper, steps, origin, typical


def running_prices(plant: Plant, years: Sequence[RuledYear], price: float | None) -> Array:
    """What a model unit of each total costs in each year, in currency a year."""
    running = np.zeros((len(years), len(years[0].model.totals)))
    if price is not None:
        running[:, 0] = (tonne_prices(plant)[1] - price) * unit_of(plant, OUTPUT)
    for prices, each in zip(running, years, strict=True):
        for name, (total, level, _) in priced_totals(plant, each.year).items():
            unit = priced_per_unit(total.column) * unit_of(plant, total.column)
            prices[each.model.totals.index(name)] += level * unit
    return running * HOURS_PER_YEAR


def pose(
    plant: Plant,
    years: Sequence[RuledYear],
    *,
    factor: float = 1.0,
    utilisation: float | None = None,
    price: float | None = None,
    binaries: bool = False,
) -> PlantProblem:
    """The problem of sizing ``plant``, with wind and solar output times ``factor``.

    It is for the least cost per tonne, at a ``utilisation`` if one is given, or for the most
    revenue at a ``price``. ``binaries`` says that the method which will solve it can keep a
    part's binary variables. A firm contract gives the output, which a design with given sizes is
    not held to.
    """
    if not binaries and any(each.model.source.binary.any() for each in years):
        raise InputError(
            "A part of this plant has binary variables, which the fast method would treat as "
            'fractions. Size it with method="direct".'
        )
    parts, scaled = sized_parts(plant), years[0].model.scaled
    as_built = np.array([unit_of(plant, part.size_key) for part in parts])
    units = as_built.copy()
    units[scaled] /= factor
    lower, upper, steps, origin, typical = size_ranges(plant)
    by_name, fixed = yearly_prices(plant)
    prices = np.array([by_name[part.name] for part in parts])
    running = running_prices(plant, years, price)
    # Money is scaled by what no plant can do without, since a high-priced part may go unbuilt.
    usual = dict(zip((part.name for part in parts), prices * typical, strict=True))
    needed = max(fixed, 0) + min(usual["wind"], usual["solar"]) + usual["electrolyser"]
    needed += usual.get("synthesis", 0)
    paid = [cost for cost in (*usual.values(), *np.abs(running[:, 1:]).ravel()) if cost > 0]
    yearly = float(needed or min(paid, default=1))
    firm = np.array([getattr(plant, part.name).firm_power for part in parts])
    # A lull that the plant cannot cover is priced above the costliest way to cover it.
    costliest = ((prices * as_built)[firm > 0] / firm[firm > 0]).max(initial=0)
    forfeit, per_tonne = tonne_prices(plant)
    problem = PlantProblem(
        prices=prices * units / yearly,
        fixed=(fixed + forfeit) / yearly,
        income=fixed_income(plant) / yearly,
        running=running / yearly,
        limits=tuple(each.model.limits(factor) for each in years),
        lower=lower / units,
        upper=upper / units,
        steps=steps / units,
        origin=origin / units,
        typical=typical / as_built,
        peak_price=1.5 * float(costliest) / yearly * years[0].year.hours,
        ratio=price is None,
        plant=plant,
        years=years,
        units=units,
        yearly=yearly,
        factor=factor,
        price=price,
        per_tonne=per_tonne,
        forfeit=forfeit / yearly,
    )
    if plant.offtake.firm:
        problem = replace(problem, given=plant.offtake.t_per_year / problem.tonnes)
    return problem if utilisation is None else problem.at_utilisation(utilisation)
