"""`Study`: a plant on a site, and every question that can be asked of the two."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.model.constraints import Rules
from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.plant import Plant
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Listener, listening
from repta_kit.solver.control import Control, cores
from repta_kit.studies import evaluation, plan_set, posteriori, revenue, sizing, sweeps
from repta_kit.studies.arguments import check, given, listed
from repta_kit.studies.case import Case
from repta_kit.studies.hedge import Hedge, hedge
from repta_kit.studies.igdt import igdt
from repta_kit.studies.preview import Preview, preview
from repta_kit.studies.ranges import ranges
from repta_kit.studies.simulation import Simulation
from repta_kit.studies.tables import Solving
from repta_kit.studies.workspace import workspace
from repta_kit.weather import Weather
from repta_kit.weather.sampling import sample_years

Method = Literal["fast", "direct"]
GAP = 1e-4


class Study:
    """A plant on a site. On several years of weather, one design must serve them all.

    Studies share what the solver learns, in memory and on disk, so they are cheap to make. With
    ``cache=False`` this one uses nothing learnt before it, and stores nothing. ``progress`` is
    True for a bar, False, or a function that is given each `Progress`. Setting the ``cancel``
    event, from any thread, stops whatever is running.
    """

    def __init__(
        self,
        plant: Plant,
        weather: Weather,
        cache: bool = True,
        *,
        progress: bool | Listener = True,
        cancel: threading.Event | None = None,
        constraints: Rules | None = None,
    ) -> None:
        problems = [
            f"{name} must be a {kind.__name__}, not a {type(value).__name__}. {hint}"
            for name, value, kind, hint in [
                ("plant", plant, Plant, "Use Plant(), Plant.preset or Plant.load."),
                ("weather", weather, Weather, "Use site, read_weather or Weather(frame)."),
            ]
            if not isinstance(value, kind)
        ]
        if constraints is not None and not callable(constraints):
            problems.append(
                "constraints must be a function that takes m and returns CVXPY constraints, not a "
                f"{type(constraints).__name__}."
            )
        if problems:
            raise InputError(*problems)
        self._plant, self._weather = plant, weather
        self._workspace, self._rules = workspace(bool(cache)), constraints
        self._progress, self._cancel = progress, cancel

    @property
    def plant(self) -> Plant:
        return self._plant

    @property
    def weather(self) -> Weather:
        return self._weather

    def __repr__(self) -> str:
        return f"<Study of a {self.plant.synthesis.capacity_t:,.0f} t plant on {self.weather!r}>"

    def size(
        self,
        gap: float = GAP,
        time_limit: float | None = None,
        utilisation: float | None = None,
        method: Method = "fast",
        *,
        battery_binaries: bool = False,
    ) -> Plan:
        """The plant with the least cost per tonne, proven to within ``gap``.

        ``utilisation`` holds output at that share of capacity. When ``time_limit`` seconds run
        out, the best plan so far comes back as ``"stopped"``. ``method="direct"`` is the paper's,
        and is slow on a year; ``battery_binaries`` makes it the paper's original model.
        """
        check(gap=gap, time_limit=time_limit, method=method, **given(utilisation=utilisation))
        if battery_binaries and method != "direct":
            raise InputError('battery_binaries needs method="direct".')
        with self._case(time_limit, method=method, battery_binaries=battery_binaries) as case:
            return sizing.size(case, gap, utilisation=utilisation)

    def preview(self) -> Preview | None:
        """An estimate of `size` and its bound, at once, from earlier solves. None without any."""
        return preview(Case(self.plant, self.weather, self._workspace, rules=self._rules))

    def robust(
        self,
        beta: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant that stands the most loss α of wind and solar output for ``beta`` more cost."""
        check(beta=beta, gap=gap, time_limit=time_limit, method=method)
        with self._case(time_limit, method=method) as case:
            return igdt(case, -1, beta, gap)

    def opportunistic(
        self,
        beta: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant that needs the least gain α of wind and solar output for ``beta`` less cost."""
        check(beta=beta, gap=gap, time_limit=time_limit, method=method)
        with self._case(time_limit, method=method) as case:
            return igdt(case, 1, beta, gap)

    def igdt_plans(
        self, betas: Iterable[float] = plan_set.BETAS, *, gap: float = GAP
    ) -> plan_set.PlanSet:
        """The neutral plan, and a robust and an opportunistic one for each β, with their table."""
        steps = listed("betas", betas)
        check(betas=steps, gap=gap)
        with self._case() as case:
            return plan_set.igdt_plans(case, steps, gap)

    def max_revenue(
        self,
        price: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant with the most yearly sales at ``price`` a tonne, less yearly cost."""
        check(price=price, gap=gap, time_limit=time_limit, method=method)
        with self._case(time_limit, method=method) as case:
            return sizing.size(case, gap, price=float(price))

    def utilisation_curve(
        self,
        price: float | None = None,
        utilisations: Iterable[float] | None = None,
        *,
        gap: float = GAP,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """The least cost at each utilisation (0.35 to 1), and its net revenue at ``price``."""
        shares = listed(
            "utilisations", revenue.UTILISATIONS if utilisations is None else utilisations
        )
        check(utilisations=shares, gap=gap, executor=executor, **given(price=price))
        with self._case() as case:
            return revenue.utilisation_curve(case, price, shares, Solving(gap, executor, estimate))

    def compare_objectives(
        self,
        price: float,
        period_hours: Iterable[int] | None = None,
        *,
        gap: float = GAP,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """The least-cost and the most-revenue plant for each set-point period, day to year."""
        periods = FLEXIBILITY_HOURS.values() if period_hours is None else period_hours
        check(price=price, gap=gap, executor=executor)
        with self._case() as case:
            return revenue.compare_objectives(
                case, price, listed("period_hours", periods), Solving(gap, executor, estimate)
            )

    def sweep(
        self,
        key: str,
        values: Iterable[Any],
        *,
        gap: float = GAP,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """A row for each value of one parameter. One that cannot be met is a marked row."""
        if not isinstance(key, str):
            raise InputError(
                f'sweep takes a dotted key, such as "battery.capex_per_kwh", not {key!r}.'
            )
        return self.grid({key: values}, gap=gap, executor=executor, estimate=estimate)

    def grid(
        self,
        values: Mapping[str, Iterable[Any]],
        *,
        gap: float = GAP,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """A row for each combination of the values of two parameters, or more."""
        if not isinstance(values, Mapping) or not values:
            raise InputError("grid takes a dict of dotted keys, each with a list of values.")
        check(gap=gap, executor=executor)
        with self._case() as case:
            return sweeps.grid(case, values, Solving(gap, executor, estimate))

    def tornado(
        self,
        keys: Iterable[str] | None = None,
        change: float = 0.2,
        *,
        gap: float = GAP,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """Each parameter moved down and up by ``change`` of itself, the widest swing first.

        By default: every investment cost, the discount rate and the minimum loads.
        """
        check(change=change, gap=gap, executor=executor)
        with self._case() as case:
            return sweeps.tornado(case, keys, change, Solving(gap, executor, estimate))

    def ranges(
        self, slack: float = 0.01, *, gap: float = GAP, time_limit: float | None = None
    ) -> pd.DataFrame:
        """The least and the most of each size."""
        check(slack=slack, gap=gap, time_limit=time_limit)
        with self._case(time_limit) as case:
            return ranges(case, slack, gap)

    def hedge(
        self,
        scenarios: pd.DataFrame,
        weight: float = 0.5,
        tail: float = 0.1,
        *,
        gap: float = GAP,
        time_limit: float | None = None,
    ) -> Hedge:
        """One design for uncertain prices."""
        check(weight=weight, tail=tail, gap=gap, time_limit=time_limit)
        with self._case(time_limit) as case:
            return hedge(case, scenarios, weight, tail, gap)

    def evaluate(self, design: Design | Plan) -> Plan:
        """Run a given design: with the least outside power, and then the least cost per tonne."""
        with self._case() as case:
            return evaluation.evaluate(case, evaluation.design_of(design, self.plant))

    def evaluate_years(
        self, design: Design | Plan, *, executor: Executor | None = None
    ) -> pd.DataFrame:
        """Run a given design in each year of the weather by itself, a row a year."""
        check(executor=executor)
        with self._case() as case:
            return posteriori.evaluate_years(
                case, evaluation.design_of(design, self.plant), executor
            )

    def simulate(
        self,
        plans: Mapping[str, Plan | Design],
        years: int = 10_000,
        exact: int = 100,
        seed: int = 0,
        executor: Executor | None = None,
        *,
        wind_spread: float | None = None,
        solar_spread: float | None = None,
        max_shortfall_share: float | None = None,
    ) -> Simulation:
        """Run each plan's design in the years that `sample_years` draws from this weather.

        The first ``exact`` years are solved, and the rest are estimated from them. Given the
        ``max_shortfall_share`` of `Simulation.pick`, the plans near it get more exact years.
        """
        check(executor=executor, **given(max_shortfall_share=max_shortfall_share))
        sampled = sample_years(
            self.weather, years, seed=seed, wind_spread=wind_spread, solar_spread=solar_spread
        )
        with self._case() as case:
            return posteriori.simulate(case, plans, sampled, exact, executor, max_shortfall_share)

    @contextmanager
    def _case(self, time_limit: float | None = None, **how: Any) -> Iterator[Case]:
        with listening(self._progress) as listener:
            control = Control(listener, self._cancel).within(time_limit)
            yield Case(
                self.plant, self.weather, self._workspace, cores(), control, self._rules, **how
            )
