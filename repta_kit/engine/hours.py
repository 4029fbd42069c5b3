"""From the solver's runs to hours in real units that have passed every check."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from repta_kit.engine.posing import PlantProblem, RuledYear, Solution
from repta_kit.errors import ReptaError
from repta_kit.model import CompiledYear
from repta_kit.model.constraints import Rule
from repta_kit.model.units import unit_of
from repta_kit.model.year import every_priced_total
from repta_kit.parts.site_year import Array
from repta_kit.plant import Plant, parts_of
from repta_kit.results import check
from repta_kit.results.columns import CURTAILED, columns_of
from repta_kit.results.design import Design
from repta_kit.solver.matrices import Indices

_NOISE = 1e-9
_GENTLE_PASSES = 3
"""For so many passes, only the hours in which two flows clashed are held to one direction."""
_LEAST_LOSS = 1e-5
"""The share of the cost that netting may add before the solution counts as another one."""


@dataclass(frozen=True)
class Checked:
    """A solution whose hours keep every rule, as a design and a table for each year."""

    solution: Solution
    design: Design
    years: list[pd.DataFrame]
    binding: list[str]
    """The analyst's constraints that bind in some year."""
    restricted: list[str]
    """What the solver's first answer did to keep them and a real plant cannot, such as charging
    while discharging. If there is any, the solver's optimum is not proven to be this one."""
    totals: Array
    """Those of the checked hours, by [year, total]."""


def checked(
    problem: PlantProblem,
    solution: Solution,
    again: Callable[[PlantProblem], Solution | None],
    design: Design | None = None,
) -> Checked:
    """The hours of a solution, or of a ``design`` that was given.

    An LP may keep an analyst's constraint, or waste power that it is paid to take, by charging
    while discharging or the like. Netting the two flows then breaks the constraint or costs more,
    so each such hour is held to one direction and the problem is solved ``again``. That is a
    heuristic: if it finds nothing, a plan may still exist.
    """
    restricted: dict[str, None] = {}
    free, best = problem, None
    for attempt in range(_GENTLE_PASSES + 2):
        sizes, runs = solution
        found, tables = design or problem.design(sizes), []
        binding: dict[Rule, str] = {}
        broken: dict[Rule, str] = {}
        readouts = [
            each.model.read(sizes, run.totals, run.values, problem.factor)
            for each, run in zip(problem.years, runs, strict=True)
        ]
        for each, run, readout in zip(problem.years, runs, readouts, strict=True):
            tables.append(table_of(problem, each, found, readout, design is None))
            if each.constraints is not None:
                numbers = each.constraints.verdict(found, tables[-1], run.values)
                broken |= each.constraints.names(numbers[0])
                binding |= each.constraints.names(numbers[1])
        pairs = list(zip(problem.years, readouts, strict=True))
        words = [word for pair in pairs for word in _at_once(*pair)]
        totals = netted = np.array([run.totals for run in runs])
        if words:
            netted = np.array(
                [*map(partial(_totals, problem.plant), problem.years, tables, totals)]
            )
        loss = problem.cost(sizes, netted) - problem.cost(sizes, totals)
        wasteful = loss > _LEAST_LOSS * problem.gross(sizes, totals)
        restricted |= dict.fromkeys(words if broken or wasteful else ())
        if not broken:
            names = [
                binding[n] for n in sorted(binding, key=lambda n: n if isinstance(n, int) else 0)
            ]
            value = float(problem.cost(sizes, netted) / problem.denominator(netted))
            if best is None or value < best[0]:
                best = value, Checked(solution, found, tables, names, [], netted)
        if not words or not (broken or wasteful) or (best and attempt > _GENTLE_PASSES):
            break
        for held in _restrictions(free, problem, readouts, restricted, attempt >= _GENTLE_PASSES):
            if (retried := again(held)) is not None:
                break
        else:
            if best is not None:
                break
            raise ReptaError(
                f"The only way found to keep your {' and '.join(broken.values())} is by "
                f"{' or '.join(restricted)}, which a real plant does not do. That does not prove "
                "that there is no other: say in a constraint which hours may go which way."
            )
        problem, solution = held, retried
    if best is None:
        refuse([f"your {name} is broken" for name in broken.values()])
        raise AssertionError
    return replace(best[1], restricted=list(restricted))


def _totals(plant: Plant, each: RuledYear, table: pd.DataFrame, totals: Array) -> Array:
    """A run's totals, with the priced ones worked out again from its netted hours."""
    found = dict(zip(each.model.totals, totals, strict=True))
    owners = {total: part for part in parts_of(plant) for total in part.totals}
    for name, (total, shape) in every_priced_total(plant, each.year).items():
        amounts = owners[total].amounts(total, table, [each.year]) / unit_of(plant, total.column)
        found[name] = np.mean(amounts if shape is None else shape * amounts)
    return np.array([*found.values()])


def _restrictions(
    free: PlantProblem,
    problem: PlantProblem,
    readouts: Sequence[Array],
    clashing: Container[str],
    every_hour: bool,
) -> Iterator[PlantProblem]:
    """Ways to hold hours to one direction, the gentlest first.

    The lesser of two flows is stopped, or else the greater, since a constraint may need the
    lesser. Last, the ``free`` problem's ``clashing`` flows take turns hour by hour, which is the
    nearest that a real plant comes to running both.
    """
    for turned in False, True:
        pairs = zip(problem.years, readouts, strict=True)
        yield problem.on([_one_way(*pair, every_hour, turned) for pair in pairs])
    for first in 0, 1:
        yield free.on([_in_turn(each, clashing, first) for each in free.years])


def refuse(faults: list[str]) -> None:
    """Raise if the independent check found anything wrong."""
    if faults:
        raise ReptaError(
            "The solver's plan failed the independent check, so it is withheld: "
            f"{'; '.join(faults)}. "
            "Look for a figure that is many powers of ten away from the others. If there is "
            "none, this is a fault in repta_kit."
        )


def table_of(
    problem: PlantProblem,
    each: RuledYear,
    design: Design,
    readout: Array,
    sized: bool,
    first_levels: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """One year's hours in real units, netted and then put through the independent check."""
    plant, columns = problem.plant, columns_of(problem.plant)
    hours = {
        name: np.where(np.abs(readout[span]) > 1e-12, readout[span], 0) * unit_of(plant, name)
        for name, span in each.model.spans.items()
        if name in each.model.reported
    }
    for part in parts_of(plant):
        part.net(hours, design)
    unused = sum(c.power * hours[name] for name, c in columns.items() if c is not CURTAILED)
    hours[CURTAILED.name] = np.where(unused > _NOISE * unit_of(plant, CURTAILED.name), unused, 0)
    for part in parts_of(plant):
        part.settle(hours)
    table = pd.DataFrame({name: hours[name] for name in columns})
    year, factor = each.year, problem.factor
    year = replace(year, wind=factor * year.wind, solar=factor * year.solar)
    refuse(check.faults(plant, design, year, table, sized, first_levels))
    return table


def _places(model: CompiledYear, pair: str) -> Indices:
    """The rows of the readout that give two exclusive flows, by [flow, hour]."""
    return np.array([np.r_[model.spans[f"{pair} {at}"]] for at in (0, 1)])


def _at_once(each: RuledYear, readout: Array) -> list[str]:
    """The exclusive flows that ran in the same hour."""
    return [
        pair.partition(" (")[0]
        for pair in each.model.exclusive
        if readout[_places(each.model, pair)].min(axis=0).max() > _NOISE
    ]


def _one_way(each: RuledYear, readout: Array, every_hour: bool, turned: bool) -> RuledYear:
    """The year with the lesser of two exclusive flows held at zero; ``turned``, the greater."""
    model, rows = each.model, []
    for pair in model.exclusive:
        places = _places(model, pair)
        at_once = readout[places].min(axis=0) > _NOISE
        stopped = readout[places].argmin(axis=0) ^ (at_once & turned)
        rows += places[stopped, np.arange(len(stopped))][at_once | every_hour].tolist()
    return _stopping(each, rows)


def _in_turn(each: RuledYear, clashing: Container[str], first: int) -> RuledYear:
    """The year with each of two clashing flows held at zero in every other hour."""
    rows, hours = [], np.arange(each.model.hours)
    for pair in each.model.exclusive:
        if pair.partition(" (")[0] in clashing:
            rows += _places(each.model, pair)[(hours + first) % 2, hours].tolist()
    return _stopping(each, rows)


def _stopping(each: RuledYear, rows: list[int]) -> RuledYear:
    """The year with these rows of its readout held at zero or below."""
    model = each.model
    return replace(each, model=model.with_rows(model.readout[rows], np.zeros(len(rows), bool)))
