"""One design for uncertain prices and weather: the best blend of mean net revenue and its CVaR."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape
from numbers import Integral

import numpy as np
import pandas as pd

from repta_kit.engine import evaluation, infeasible
from repta_kit.engine.building import limit_notes, refuse_unbounded, usual_notes
from repta_kit.engine.case import Case
from repta_kit.engine.hours import checked
from repta_kit.engine.posing import PlantProblem, running_prices
from repta_kit.engine.start import start
from repta_kit.errors import InputError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, parts_of, value_of
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SMALLEST_GAP, SearchResult, Start, search
from repta_kit.solver.cvar import CvarRunner, tail_shares
from repta_kit.solver.dispatch import Run
from repta_kit.solver.highs import SolverError
from repta_kit.solver.trials import Trials
from repta_kit.studies.scenarios import Scenario, scenarios_of


@dataclass(frozen=True, eq=False, repr=False)
class Hedge:
    """What `Study.hedge` found. Money is in the plant's currency a year.

    Attributes
    ----------
    design : Design
        The one design that serves every outcome.
    objective : float
        ``(1 - weight) * expected + weight * cvar``.
    expected : float
        Mean net revenue over the outcomes.
    cvar : float
        Mean net revenue in the worst ``tail`` share of them.
    upper_bound : float
        No design has an objective above this.
    gap : float
        ``upper_bound - objective``, as a share of the design's annual cost.
    status : str
        ``"optimal"``, or ``"stopped"`` if the gap is wider than was asked.
    notes : tuple of str
        What the reader should know.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> import pandas as pd
    >>> hedged = study.hedge(pd.DataFrame({"price": [3000, 5000]}))
    >>> hedged.status, hedged.table["price"].tolist()
    ('optimal', [3000.0, 5000.0])
    """

    design: Design
    objective: float
    expected: float
    cvar: float
    upper_bound: float
    gap: float
    status: str
    notes: tuple[str, ...]
    _table: pd.DataFrame
    _case: Case
    _scenarios: Sequence[Scenario]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each outcome, which is one scenario in one weather year.

        Returns
        -------
        pandas.DataFrame
            ``scenario`` (its row's label), ``year``, ``probability``, ``price`` and the other
            prices given, ``net_revenue`` in currency a year, ``lcoa`` in currency per tonne,
            ``output_t`` and ``utilisation``.
        """
        return self._table.copy()

    def plan(self, outcome: int) -> Plan:
        """Run the design through one outcome, for the most revenue.

        Parameters
        ----------
        outcome : int
            A row of `table`.

        Returns
        -------
        Plan
            With that outcome's prices and weather year.

        Raises
        ------
        InputError
            If `table` has no such row.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> import pandas as pd
        >>> hedged = study.hedge(pd.DataFrame({"price": [3000, 5000]}))
        >>> hedged.plan(1).design == hedged.design
        True
        """
        if not isinstance(outcome, Integral) or outcome not in self._table.index:
            raise InputError(
                f"outcome must be a row of the table, 0 to {len(self._table) - 1}, not {outcome!r}."
            )
        weather = self._case.weather
        at, place = divmod(int(outcome), len(weather.years))
        scenario, label = self._scenarios[at], weather.years[place]
        plant = plant_in_year(scenario.plant, SiteYear.of(weather, label))
        case = replace(self._case, plant=plant, weather=weather.year(label))
        return evaluation.evaluate(case, self.design, scenario.price)

    def _summary(self) -> str:
        return (
            f"Hedge over {len(self._table):,} outcomes: mean {self.expected:,.0f} and CVaR "
            f"{self.cvar:,.0f} {self._case.plant.currency} a year, "
            f"{self.status}, gap {self.gap:.4%}"
        )

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        lines = "".join(
            f"<p>{escape(str(line))}</p>" for line in (self._summary(), self.design, *self.notes)
        )
        table = self._table.to_html(escape=True, border=0, max_rows=20)
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{table}</div>'


def plant_in_year(plant: Plant, year: SiteYear) -> Plant:
    """With any series of prices that covers several years cut to this one."""
    keys = [f"{part.name}.{total.price}" for part in parts_of(plant) for total in part.priced]
    long = [key for key in keys if np.size(value_of(plant, key)) > max(year.hours, 24)]
    return plant.replace({key: year.prices(key, value_of(plant, key)) for key in long})


def hedge(case: Case, table: object, weight: float, tail: float, gap: float) -> Hedge:
    given = case.plant
    scenarios, plant = scenarios_of(table, given, case.site_years())
    case = replace(case, plant=plant)
    problem = case.pose(price=sum(s.probability * s.price for s in scenarios))
    infeasible.refuse_hopeless(problem)
    prices = np.array([running_prices(s.plant, problem.years, s.price) for s in scenarios])
    prices /= problem.yearly
    chances = np.outer([s.probability for s in scenarios], np.ones(len(problem.years)))
    chances /= chances.sum()
    problem = replace(problem, running=np.average(prices, axis=0, weights=chances[:, 0]))
    gap, notes = max(gap, 2 * SMALLEST_GAP), list[str]()

    with case.runner(problem) as runner:
        outcomes = CvarRunner(problem, runner, prices, chances, (weight, tail), 0.7 * gap)

        def first() -> Start:
            if len(trials := Trials(problem, runner.pools)):
                return [trials.centre(1e3).sizes], None
            return start(problem, runner.pools, case.workspace, case.monitor)[0], None

        def report(now: SearchResult) -> None:
            case.monitor.report(_progress(problem, outcomes, now))

        try:
            outcome = search(outcomes.problem, outcomes, first, case.monitor, 0.7 * gap, report)
            best = outcome.best
            if best is None:
                if outcome.bound == math.inf:
                    raise infeasible.no_design(case.unhurried(), problem)
                raise infeasible.stopped(case.monitor) if case.monitor.over else SolverError()
            sizes, totals = best.sizes, outcome.runs[0].values.reshape(prices.shape)
            richest = (prices * totals)[..., 1:].sum(axis=(1, 2)).argmin()
            lucky = replace(problem, running=prices[richest])
            refuse_unbounded(lucky, replace(best, totals=totals[richest]))
            scale, binding = best.scale(outcomes.problem), None
            with suppress(StoppedError):
                totals, binding = _checked_totals(case, problem, outcomes, sizes, gap * scale)
        finally:
            for year in runner.pools:
                year.keep(year.cuts[:0])

    owned = float(problem.fixed + problem.prices @ sizes)
    paid = prices * totals
    revenue = -(owned + paid.sum(axis=-1)) * problem.yearly
    objective, bound = -outcomes.risk(-revenue), -outcome.bound * problem.yearly
    reached = max(bound - objective, 0) / (scale * problem.yearly)
    if reached > gap or binding is None:
        cause = "was stopped" if case.monitor.over else "could make no more progress"
        notes.append(
            f"The solve {cause}. The design earns at least these figures, and no other gains "
            f"more than {reached:.3%} of the annual cost on it."
        )
    status, design = "stopped" if notes else "optimal", problem.design(sizes)
    notes += [*limit_notes(problem, design), *usual_notes(case, binding or [])]
    notes += [
        f"The scenarios give {key} as one number, in place of the plant's series."
        for key in scenarios[0].changes
        if np.ndim(value_of(given, key)) > np.ndim(value_of(plant, key))
    ]
    output_t = totals[..., 0] * problem.tonnes
    costs = (owned + paid[..., 1:].sum(axis=-1)) * problem.yearly
    rows = [
        {"scenario": s.label, "year": label, "probability": chances[at, y], "price": s.price}
        | s.changes
        | {
            "net_revenue": revenue[at, y],
            "lcoa": costs[at, y] / output_t[at, y] if output_t[at, y] > 1e-6 else math.nan,
            "output_t": output_t[at, y],
            "utilisation": output_t[at, y] / plant.synthesis.capacity_t,
        }
        for at, s in enumerate(scenarios)
        for y, label in enumerate(case.weather.years)
    ]
    return Hedge(
        design,
        objective,
        float((chances * revenue).sum()),
        float((tail_shares(-revenue, chances, tail) * revenue).sum()),
        max(bound, objective),
        reached,
        status,
        tuple(notes),
        pd.DataFrame(rows).rename_axis("outcome"),
        replace(case, monitor=Monitor()),
        scenarios,
    )


def _checked_totals(
    case: Case, problem: PlantProblem, outcomes: CvarRunner, sizes: Array, allowed: float
) -> tuple[Array, list[str]]:
    """Each outcome's totals from hours that passed the check, and the constraints that bind."""
    lengths = problem.lengths(sizes, 0 * problem.running)
    for _ in range(4):
        runs = outcomes.sandwich(sizes, lengths, case.monitor, 0.25 * allowed, each=allowed)[0]
        if not any(run.slack for year in runs for run in year):
            break
        outcomes.penalty *= 64
    else:
        raise SolverError
    passed: dict[Run, Array] = {}
    binding: dict[str, None] = {}
    chosen = outcomes.chosen(runs)
    for prices, row in zip(outcomes.prices, chosen, strict=True):
        for y, run in enumerate(row):
            if run not in passed:
                alone = replace(problem.on(problem.years[y : y + 1]), running=prices[y : y + 1])
                hours = checked(alone, (sizes, [run]), evaluation.again(sizes, case.monitor, 0))
                passed[run] = hours.solution[1][0].totals
                binding |= dict.fromkeys(hours.binding)
    return np.array([[passed[run] for run in row] for row in chosen]), list(binding)


def _progress(problem: PlantProblem, outcomes: CvarRunner, now: SearchResult) -> Progress:
    if now.best is None:
        return Progress("Hedging", now.rounds)
    bounds = {"objective": -now.best.value, "upper_bound": -now.bound}
    return Progress(
        "Hedging",
        now.rounds,
        gap=now.gap(outcomes.problem),
        design=problem.design(now.best.sizes),
        table=pd.DataFrame([bounds]) * problem.yearly,
    )
