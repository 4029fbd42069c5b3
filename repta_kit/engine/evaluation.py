"""Running a design whose sizes are given."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from repta_kit.engine import infeasible
from repta_kit.engine.building import cost_and_output, usual_notes
from repta_kit.engine.case import Case
from repta_kit.engine.hours import Checked, checked
from repta_kit.engine.keys import key_of_rules
from repta_kit.engine.posing import PlantProblem, RuledYear, Solution, pose
from repta_kit.engine.slots import Slot
from repta_kit.engine.status import OPTIMAL, status_of, status_of_error
from repta_kit.engine.stored import PLAN
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.model import compile_year
from repta_kit.model.constraints import Rule, Rules
from repta_kit.model.units import unit_of
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.plant.finance import loop_t, running_costs
from repta_kit.results import check
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.shortfall import blame_on_rules, shortfall_note
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.fixed import PENALTY, run_fixed
from repta_kit.solver.lazy_store import SavedBasis
from repta_kit.solver.problem import LEAST_DENOMINATOR

_YEAR_TOLERANCE = 2e-5
"""How closely, as a share, the cost is found in each of many years."""
_MOST_RULES_TRIED = 12


@dataclass(frozen=True)
class YearFigures:
    """How one design fares in one year. Where it has no run, ``note`` says why."""

    status: str
    lcoa: float = math.nan
    output_t: float = math.nan
    shortfall_mwh: float = math.nan
    note: str = ""
    paid: float = math.nan
    """What the year's wear and purchases cost."""
    earned: float = math.nan
    """What its sales of anything but ammonia bring."""

    @classmethod
    def of_error(cls, error: ReptaError) -> YearFigures:
        return cls(status_of_error(error), note=str(error))

    @property
    def proven(self) -> bool:
        return self.status == OPTIMAL

    def or_raise(self) -> YearFigures:
        """Itself if it has figures, and else the error that it stands for."""
        if math.isnan(self.lcoa):
            kinds = InfeasibleError, StoppedError
            kind = next((k for k in kinds if status_of_error(k()) == self.status), ReptaError)
            raise kind(self.note)
        return self


def design_of(given: object, plant: Plant) -> Design:
    """The design that a caller means by a `Design` or a `Plan`."""
    design = given.design if isinstance(given, Plan) else given
    if not isinstance(design, Design):
        raise InputError(f"A Design or a Plan is needed here, not a {type(given).__name__}.")
    loop = plant.synthesis
    if not loop.sized and design.synthesis_t not in (0, loop.capacity_t):
        raise InputError(
            f"The design has synthesis_t = {design.synthesis_t:,.6g}, but this plant's loop is not "
            f"sized: it has synthesis.capacity_t = {loop.capacity_t:,.6g}. Set "
            "synthesis.min_capacity_t, or set synthesis_t to 0."
        )
    design = Design(**vars(design) | {"synthesis_t": loop_t(plant, design) * loop.sized})
    problems = [
        f"The design has {part.size_key} = {size:,.6g}, but this plant's {part.label.lower()} is "
        f"switched off. Switch it on, or set {part.size_key} to 0."
        for part in SIZED_PARTS
        if (size := getattr(design, part.size_key)) and part not in sized_parts(plant)
    ]
    if problems:
        raise InputError(*problems)
    return design


def evaluate(case: Case, design: Design, price: float | None = None) -> Plan:
    """Run a design for the least cost per tonne, or at a ``price``, for the most revenue.

    Only a hedge's own design is run at a price, and it keeps the contract that it was sized for.
    """
    slot = Slot(case, replace(PLAN, progress=None), "fixed design", design, price)
    return slot.answer(0.0, lambda: run_design(case, design, price))


def run_design(case: Case, design: Design, price: float | None = None) -> Plan:
    """The same, neither read from the stored results nor added to them."""
    problem = replace(case, method="fast").pose(price=price)
    problem = problem if price is None else problem.bounded_by_contract()
    sizes = problem.sizes(design)
    near = Trial(sizes, -np.eye(problem.running.shape[1])[0], PENALTY)
    with case.runner(problem, workers=1) as runner:
        lengths = problem.lengths(sizes, 0 * problem.running)
        lps = [runner.lp(year, 0, near, lengths) for year in range(len(problem.years))]
        hours = _run(problem, design, lps, case.monitor, _guess(problem, design), case.workers)
    dispatch = pd.concat(hours.years).set_axis(case.weather.frame.index)
    notes = [*_own_notes(problem, hours, case.monitor), *usual_notes(case, hours.binding, dispatch)]
    notes += [f"This design's {fault}." for fault in check.sizing_faults(case.plant, design)]
    cost, output_t = cost_and_output(problem, design, dispatch)
    if case.plant.offtake.firm and (missed := case.plant.offtake.missed_t(output_t)):
        notes.append(
            f"It misses {missed:,.0f} t of the contract a year. That costs nothing here, since "
            "offtake.penalty_per_t is not set."
        )
    return Plan(
        plant=case.plant,
        weather=case.weather,
        design=design,
        dispatch=dispatch,
        goal="fixed_design",
        status=status_of(not hours.restricted),
        price=price,
        nominal_lcoa=cost / output_t,
        notes=tuple(notes),
    )


def figures_of_year(
    plant: Plant, rules: Rules | None, designs: Sequence[Design], year: SiteYear, monitor: Monitor
) -> tuple[list[YearFigures], str | None]:
    """How each design fares in one year, and the key of the rules that it was held to.

    The designs go from the strongest to the weakest, each from the basis of the one before.
    """
    problem = pose(plant, [RuledYear.of(plant, year, compile_year(plant, year), rules)])
    lps = [Dispatch(problem.subproblems[0])]
    order = sorted(range(len(designs)), key=lambda at: -usable_output(plant, designs[at], year))
    found = _in_turn(problem, lps, [designs[at] for at in order], monitor)
    figures = dict(zip(order, found, strict=True))
    in_order = [figures[index] for index in range(len(designs))]
    return in_order, key_of_rules([problem.years[0].constraints])


@dataclass(frozen=True)
class _End:
    """Where the LP of one age ended."""

    left: list[float]
    trial: Trial
    basis: SavedBasis
    capped: bool
    correction: float
    """The cost that was found, over its guess."""


class Bases:
    """Where the LP of each age ended, for the next to start from. Another process gets none."""

    def __init__(self) -> None:
        self.ends: list[_End] = []

    def __reduce__(self) -> tuple[object, ...]:
        return Bases, ()


def figures_at_age(
    plant: Plant,
    rules: Rules | None,
    design: Design,
    year: SiteYear,
    bases: Bases,
    monitor: Monitor,
) -> tuple[YearFigures, str | None]:
    """The same for one design, from the basis of the nearest age in the same weather."""
    problem = pose(plant, [RuledYear.of(plant, year, compile_year(plant, year), rules)])
    lp, left = Dispatch(problem.subproblems[0]), [*shares_left(plant, year.project_year).values()]
    # Ages come weakest first, so once one has reached a cap on output, the rest are likely to.
    nearest = min(
        bases.ends, key=lambda end: (not end.capped, math.dist(end.left, left)), default=None
    )
    if nearest is not None and lp.lp.start_from(nearest.basis):
        lp.trial, lp.capped = nearest.trial, nearest.capped
    (figures,) = _in_turn(problem, [lp], [design], monitor, nearest.correction if nearest else 1)
    if lp.trial is not None and not math.isnan(figures.lcoa):
        correction = problem.level(figures.lcoa) / _guess(problem, design)
        bases.ends.append(_End(left, lp.trial, lp.lp.basis, lp.capped, correction))
    return figures, key_of_rules([problem.years[0].constraints])


def _in_turn(
    problem: PlantProblem,
    lps: list[Dispatch],
    designs: Sequence[Design],
    monitor: Monitor,
    correction: float = 1.0,
) -> Iterator[YearFigures]:
    """The figures of each design in the problem's one year. Each improves the next one's guess."""
    for design in designs:
        guess = _guess(problem, design)
        try:
            # A guess a little high errs on the side where one pass proves itself.
            high = 1.005 * correction * guess
            hours = _run(problem, design, lps, monitor, high, 1, _YEAR_TOLERANCE)
        except StoppedError:
            raise
        except ReptaError as error:
            yield YearFigures.of_error(error)
            continue
        (table,) = hours.years
        cost, output_t = cost_and_output(problem, design, table)
        running = running_costs(problem.plant, [problem.years[0].year], table)
        notes = _own_notes(problem, hours, monitor)
        correction = problem.level(cost / output_t) / guess
        yield YearFigures(
            status_of(not hours.restricted),
            cost / output_t,
            output_t,
            float(table["shortfall_mw"].mean()) * HOURS_PER_YEAR,
            # The figures already say what the minimum loads lack.
            " ".join(notes if hours.restricted else blame_on_rules(notes)),
            paid=sum(v for (_, kind), v in running.items() if kind in ("wear", "purchases")),
            earned=sum((-v for (_, kind), v in running.items() if kind == "sales"), 0.0),
        )


def rerun(
    sizes: Array, monitor: Monitor, guess: float
) -> Callable[[PlantProblem], Solution | None]:
    """A function that runs these sizes through another problem's years, for `checked`."""

    def solve(other: PlantProblem) -> Solution | None:
        lps = [Dispatch(subproblem) for subproblem in other.subproblems]
        runs = run_fixed(other, lps, sizes, monitor, guess)
        return (sizes, runs) if runs else None

    return solve


def usable_load(
    plant: Plant, design: Design, wind: Array, solar: Array, project_year: int | None = None
) -> Array:
    """The design's own power that it could use, as a share of what its loop's rated load takes."""
    loop, maker, left = plant.synthesis, plant.electrolyser, shares_left(plant, project_year)
    feed_mw = loop.rated_feed_nm3 / 1e3 * loop_t(plant, design) / loop.capacity_t
    top = design.electrolyser_mw * maker.max_load + feed_mw * loop.kwh_per_nm3 * loop.max_load
    rated = feed_mw * (maker.rated_kwh_per_nm3 / left["electrolyser"] + loop.kwh_per_nm3)
    load = design.wind_mw * left["wind"] / rated * wind
    load += design.solar_mw * left["solar"] / rated * solar
    if plant.maintenance.on:
        load *= plant.maintenance.in_service(load.shape[-1])
    return np.asarray(np.minimum(load, top / rated, out=load))


def usable_output(plant: Plant, design: Design, year: SiteYear) -> float:
    """The mean of `usable_load` at the year's own age, which ranks years by what they can make."""
    return float(usable_load(plant, design, year.wind, year.solar, year.project_year).mean())


def _run(
    problem: PlantProblem,
    design: Design,
    lps: Sequence[Dispatch],
    monitor: Monitor,
    guess: float,
    workers: int,
    tolerance: float = 1e-7,
) -> Checked:
    """The design's checked hours. If it has none, this raises the error that says why."""
    infeasible.refuse_overloaded_loop(problem, loop_t(problem.plant, design))
    sizes = problem.sizes(design)
    again = rerun(sizes, monitor, guess)
    runs = run_fixed(problem, lps, sizes, monitor, guess, workers=workers, tolerance=tolerance)
    if runs is None:
        if blame := infeasible.culprits(problem, lambda fewer: again(fewer) is not None):
            raise InfeasibleError(f"This design cannot meet {blame}")
        plain = problem.on([each.keeping(()) for each in problem.years])
        fault = infeasible.hard_fault(problem.plant, *infeasible.worst_year(plain, sizes, monitor))
        raise InfeasibleError(
            f"This design cannot run, even with outside power: {fault or 'it breaks a limit'}."
        )
    if np.mean([run.totals[0] for run in runs]) < LEAST_DENOMINATOR / 2:
        raise InfeasibleError("This design makes no ammonia here, so it has no cost per tonne.")
    return checked(problem, (sizes, runs), again, design)


def _own_notes(problem: PlantProblem, hours: Checked, monitor: Monitor) -> list[str]:
    """Why a given design's run is not proven, and what outside power it needs."""
    notes = []
    if hours.restricted:
        notes.append(
            f"Some hours were held from {' and '.join(hours.restricted)} to keep your constraints. "
            "This plan works, and is not proven to be the design's best."
        )
    shortfall_mw = np.concatenate([table["shortfall_mw"] for table in hours.years])
    if shortfall_mw.any():
        blame = _rules_short_of_power(problem, hours, float(shortfall_mw.sum()), monitor)
        notes.append(shortfall_note(shortfall_mw, *blame))
    return notes


def _rules_short_of_power(
    problem: PlantProblem, hours: Checked, shortfall_mwh: float, monitor: Monitor
) -> tuple[str, float]:
    """The analyst's constraints that add to a shortfall, and the MWh lacking without any."""
    given = [each.constraints for each in problem.years if each.constraints is not None]
    names = {rule: name for each in given for rule, name in each.names().items()}
    run_again = rerun(hours.solution[0], monitor, _guess(problem, hours.design))

    def lacking(rules: Collection[Rule]) -> float:
        fewer = problem.on([each.keeping(rules) for each in problem.years])
        runs: Sequence[Run] = found[1] if (found := run_again(fewer)) else ()
        places = [each.model.columns["shortfall"] for each in fewer.years]
        total = sum(run.values[place].sum() for run, place in zip(runs, places, strict=False))
        return float(total) * unit_of(problem.plant, "shortfall_mw")

    noise = 1e-4 * shortfall_mwh
    if not names or (alone := lacking(())) > shortfall_mwh - noise:
        return "", 0.0
    blamed = list(names.values())
    if len(names) > 1:
        tried = list(names)[:_MOST_RULES_TRIED]
        blamed = [names[n] for n in tried if lacking([n]) > alone + noise]
    return " and ".join(blamed) or "constraints together", alone


def _guess(problem: PlantProblem, design: Design) -> float:
    """A guess at the design's cost per tonne, in the solver's units."""
    plant, year = problem.plant, problem.years[0].year
    load = usable_output(plant, design, year)
    output = np.clip(0.9 * load, max(plant.synthesis.min_load, 0.01), 1)
    output *= loop_t(plant, design) / plant.synthesis.capacity_t
    output = min(output, (plant.offtake.t_per_year or math.inf) / problem.tonnes)
    idle = replace(problem, ratio=False).gross(problem.sizes(design), 0 * problem.running)
    return float(idle / output)
