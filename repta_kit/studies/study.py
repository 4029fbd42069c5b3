"""`Study`: a plant on a site, and every question that can be asked of the two."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd

from repta_kit.engine import evaluation, sizing
from repta_kit.engine.case import Case
from repta_kit.engine.tables import Solving
from repta_kit.engine.workspace import workspace
from repta_kit.errors import InputError
from repta_kit.model.constraints import Rules
from repta_kit.monitor import Monitor, cores
from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.plant import Plant
from repta_kit.results.design import Design
from repta_kit.results.lifetime import Lifetime
from repta_kit.results.operation import Operation
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Listener, listening
from repta_kit.results.reliability import Reliable
from repta_kit.studies import plan_set, posteriori, revenue, sweeps
from repta_kit.studies.arguments import check, given, listed
from repta_kit.studies.hedge import Hedge, hedge
from repta_kit.studies.igdt import igdt
from repta_kit.studies.lifetime import lifetime
from repta_kit.studies.operate import operate, whole_hours
from repta_kit.studies.preview import Preview, preview, rough_preview
from repta_kit.studies.ranges import ranges
from repta_kit.studies.reliable import reliable
from repta_kit.studies.simulation import Simulation
from repta_kit.studies.waterfall import waterfall
from repta_kit.weather import Weather
from repta_kit.weather.sampling import sample_years

Method = Literal["fast", "direct"]
GAP = 1e-4
_MANY = 100
"""IGDT and the ranges make many short searches on one model."""


class Study:
    """A plant on a site. On several years of weather, one design must serve them all.

    Studies share what the solver learns, in memory and on disk, so they are cheap to make.

    Parameters
    ----------
    plant : Plant
        Every cost and operating parameter.
    weather : Weather
        From a week to 50 years.
    cache : bool, default True
        If False, this study uses nothing learnt before it, and stores nothing.
    progress : bool or callable, default True
        True for a bar, False for none, or a function that is given each `Progress`.
    cancel : threading.Event, optional
        Setting it, from any thread, stops whatever is running.
    constraints : callable, optional
        Takes ``m`` for each weather year, and returns CVXPY constraints that reduce to a linear
        programme. ``m.design`` has `Design`'s fields, ``m.dispatch`` has the columns of
        `Plan.dispatch`, ``m.time`` is their index, and ``m.output_t`` is the year's tonnes.
        If it returns a dict of constraints, or of lists of them, notes and errors use its names.

    Raises
    ------
    InputError
        If `plant`, `weather` or `constraints` is of another kind.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> def rules(m):
    ...     return [m.design.solar_mw >= m.design.wind_mw]
    >>> study = rk.Study(rk.Plant(), week, constraints=rules)
    >>> study.plant.currency, study.weather.hours
    ('RMB', 168)
    >>> design = study.size().design
    >>> design.solar_mw >= design.wind_mw
    True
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
        """The plant's parameters."""
        return self._plant

    @property
    def weather(self) -> Weather:
        """The site's weather."""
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
        """The plant with the least cost per tonne, proven to within `gap`.

        Parameters
        ----------
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        time_limit : float, optional
            Seconds, after which the best result so far comes back as ``"stopped"``.
        utilisation : float, optional
            Holds output at this share of the loop's capacity.
        method : {"fast", "direct"}, default "fast"
            The direct method is the paper's, and is slow on a year.
        battery_binaries : bool, default False
            With the direct method, solve the paper's original model.

        Returns
        -------
        Plan
            With its ``lower_bound`` and the ``gap`` that was proven.

        Raises
        ------
        InputError
            If an argument is out of range, a constraint is not linear, or sales have no end.
        InfeasibleError
            If no design can run within the limits and constraints.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> plan = study.size()
        >>> plan.status, plan.gap <= 1e-4
        ('optimal', True)
        """
        check(gap=gap, time_limit=time_limit, method=method, **given(utilisation=utilisation))
        if battery_binaries and method != "direct":
            raise InputError('battery_binaries needs method="direct".')
        with self._case(time_limit, method=method, battery_binaries=battery_binaries) as case:
            return sizing.size(case, gap, utilisation=utilisation)

    def preview(self) -> Preview | None:
        """An estimate of `size` and its bound, at once, from earlier solves.

        It survives a change of costs, unit sizes or limits, but not one in how the plant operates.

        Returns
        -------
        Preview or None
            None if no design is known to run.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> plan = study.size()
        >>> dearer = rk.Study(study.plant.replace({"discount_rate": 0.1}), week)
        >>> dearer.preview().lcoa > plan.lcoa
        True
        """
        return preview(Case(self.plant, self.weather, self._workspace, rules=self._rules))

    def robust(
        self,
        beta: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant that stands the most loss α of wind and solar output for `beta` more cost.

        Parameters
        ----------
        beta : float
            How much more than the least LCOA a tonne may cost, as a share.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        time_limit : float, optional
            Seconds, after which the best result so far comes back as ``"stopped"``.
        method : {"fast", "direct"}, default "fast"
            The direct method is the paper's, and is slow on a year.

        Returns
        -------
        Plan
            Its ``alpha`` is found to 0.0005 at the default gap. Its ``lcoa`` and hours are on the
            scaled weather, and its ``nominal_lcoa`` on the weather as given.

        Raises
        ------
        InputError
            If an argument is out of range, or the least LCOA is below zero.
        InfeasibleError
            If no design can run within the limits and constraints.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> 0.02 < study.robust(0.02).alpha < 0.05
        True
        """
        check(beta=beta, gap=gap, time_limit=time_limit, method=method)
        with self._case(time_limit, method=method, sharing=_MANY) as case:
            return igdt(case, -1, beta, gap)

    def opportunistic(
        self,
        beta: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant that needs the least gain α of wind and solar output for `beta` less cost.

        Parameters
        ----------
        beta : float
            How much less than the least LCOA a tonne must cost, as a share.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        time_limit : float, optional
            Seconds, after which the best result so far comes back as ``"stopped"``.
        method : {"fast", "direct"}, default "fast"
            The direct method is the paper's, and is slow on a year.

        Returns
        -------
        Plan
            Its ``alpha`` is found to 0.0005 at the default gap. Its ``lcoa`` and hours are on the
            scaled weather, and its ``nominal_lcoa`` on the weather as given.

        Raises
        ------
        InputError
            If an argument is out of range, or the least LCOA is below zero.
        InfeasibleError
            If twice the output is not enough. It says what `beta` can be reached.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> 0.02 < study.opportunistic(0.02).alpha < 0.05
        True
        """
        check(beta=beta, gap=gap, time_limit=time_limit, method=method)
        with self._case(time_limit, method=method, sharing=_MANY) as case:
            return igdt(case, 1, beta, gap)

    def igdt_plans(
        self, betas: Iterable[float] = plan_set.BETAS, *, gap: float = GAP
    ) -> plan_set.PlanSet:
        """The neutral plan, and a robust and an opportunistic one for each β.

        Parameters
        ----------
        betas : iterable of float, default 0.02 to 0.10 in steps of 0.02
            Shares of the least LCOA.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.

        Returns
        -------
        PlanSet
            The plans by name, and their ``table``.

        Raises
        ------
        InputError
            If an argument is out of range, or the least LCOA is below zero.
        InfeasibleError
            If no design can run within the limits and constraints.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> list(study.igdt_plans([0.02]))
        ['opportunistic 0.02', 'neutral', 'robust 0.02']
        """
        steps = listed("betas", betas)
        check(betas=steps, gap=gap)
        with self._case(sharing=_MANY) as case:
            return plan_set.igdt_plans(case, steps, gap)

    def max_revenue(
        self,
        price: float,
        gap: float = GAP,
        time_limit: float | None = None,
        method: Method = "fast",
    ) -> Plan:
        """The plant with the most yearly sales, less yearly cost.

        Parameters
        ----------
        price : float
            Of ammonia, in currency per tonne.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        time_limit : float, optional
            Seconds, after which the best result so far comes back as ``"stopped"``.
        method : {"fast", "direct"}, default "fast"
            The direct method is the paper's, and is slow on a year.

        Returns
        -------
        Plan
            Its ``gap`` is on net revenue, as a share of a year's cost.

        Raises
        ------
        InputError
            If an argument is out of range, a constraint is not linear, or sales have no end.
        InfeasibleError
            If no design can run, or the most revenue comes from making nothing.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> study.max_revenue(2000).net_revenue(2000) > study.size().net_revenue(2000)
        True
        """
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
        """The least cost per tonne at each utilisation.

        Parameters
        ----------
        price : float, optional
            Of ammonia, in currency per tonne.
        utilisations : iterable of float, optional
            Shares of the loop's capacity. By default, 0.35 to 1 in steps of 0.05.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Give estimates in place of proofs, as in `sweep`.

        Returns
        -------
        pandas.DataFrame
            A row for each ``utilisation``, with the columns of `sweep`. With a `price`, it has
            ``net_revenue`` too, in currency a year.

        Raises
        ------
        InputError
            If an argument is out of range.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> study.utilisation_curve(4000, [0.6, 0.8])["output_t"].round().tolist()
        [60000.0, 80000.0]
        """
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
        """The least-cost and the most-revenue plant for each set-point period.

        Parameters
        ----------
        price : float
            Of ammonia, in currency per tonne.
        period_hours : iterable of int, optional
            Values of ``synthesis.period_hours``. By default, five from a day to a year.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Give estimates in place of proofs, as in `sweep`.

        Returns
        -------
        pandas.DataFrame
            A row for each ``period_hours`` and ``objective``, with the columns of `sweep`,
            ``net_revenue`` in currency a year, and ``relative_error``: how much more a tonne costs
            than the least, as a share.

        Raises
        ------
        InputError
            If an argument is out of range.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> study.compare_objectives(3200, [24])["objective"].tolist()
        ['least_lcoa', 'most_revenue']
        """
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
        """Size the plant for each value of one parameter.

        Parameters
        ----------
        key : str
            A dotted key, such as ``"battery.capex_per_kwh"``.
        values : iterable
            In the parameter's own unit.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Answer from earlier solves, with a rough one if there are none. Rows have the status
            ``"estimate"``, and the optimum lies from ``lcoa_low`` to ``lcoa_high``. A change in how
            the plant operates is estimated on longer steps, and has no bracket.

        Returns
        -------
        pandas.DataFrame
            A row a value: the key, ``status``, ``lcoa`` in currency per tonne, ``gap``,
            ``utilisation``, ``output_t``, ``investment``, the sizes and ``note``. A point with no
            plan is ``"infeasible"``, ``"invalid"``, ``"stopped"`` or ``"failed"``, with its cause.

        Raises
        ------
        InputError
            If a key is unknown, or none of its values can be used.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> study.sweep("discount_rate", [0.04, 0.08, -1])["status"].tolist()
        ['optimal', 'optimal', 'invalid']
        """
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
        """Size the plant for each combination of the values of several parameters.

        Parameters
        ----------
        values : dict of str to iterable
            The values of each dotted key.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Give estimates in place of proofs, as in `sweep`.

        Returns
        -------
        pandas.DataFrame
            A row a combination: a column for each key, and those of `sweep`.

        Raises
        ------
        InputError
            If a key is unknown, or none of its values can be used.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> len(study.grid({"discount_rate": [0.06, 0.08], "wind.capex_per_kw": [5000, 6000]}))
        4
        """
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
        """Move each parameter down and up, with the others held.

        Parameters
        ----------
        keys : iterable of str, optional
            By default, every investment cost and market price, the discount rate, the minimum
            loads, and any owner's costs and own lines.
        change : float, default 0.2
            The move, as a share of the parameter's value.
        gap : float, default 0.0001
            The proof's tolerance, as a share. It is never under 0.000002.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Give estimates in place of proofs, as in `sweep`.

        Returns
        -------
        pandas.DataFrame
            Two rows a parameter, the widest swing first: ``parameter``, ``side``, ``value``,
            ``base_lcoa`` and ``lcoa_change`` in currency per tonne, and the columns of `sweep`.

        Raises
        ------
        InputError
            If a key is unknown or has no value, or `change` is out of range.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> study.tornado(["battery.capex_per_kwh", "wind.capex_per_kw"])["parameter"][0]
        'wind.capex_per_kw'
        """
        check(change=change, gap=gap, executor=executor)
        with self._case() as case:
            return sweeps.tornado(case, keys, change, Solving(gap, executor, estimate))

    def ranges(
        self, slack: float = 0.01, *, gap: float = GAP, time_limit: float | None = None
    ) -> pd.DataFrame:
        """The least and the most of each size among the designs that cost nearly the least.

        Each end is found by itself, with the other sizes free. It is proven to the whole unit, or
        for a continuous size to 0.5% of its high end.

        Parameters
        ----------
        slack : float, default 0.01
            How much more than the least LCOA a tonne may cost, as a share.
        gap : float, default 0.0001
            The optimum's tolerance, as a share. At most ``slack / 400`` is used.
        time_limit : float, optional
            Seconds, after which the ends so far come back.

        Returns
        -------
        pandas.DataFrame
            A row for each of `Design`'s fields in use, in its unit: ``low``, ``best`` and ``high``.
            ``low_design`` and ``high_design`` reach the ends, at no more than ``low_lcoa`` and
            ``high_lcoa``. No design within the slack passes ``low_bound`` or ``high_bound``.
            ``status`` is ``"stopped"`` where an end is not proven. ``attrs`` holds the optimum's
            ``lcoa`` and ``notes``, and ``most_lcoa``.

        Raises
        ------
        InputError
            If an argument is out of range, a constraint is not linear, or sales have no end.
        InfeasibleError
            If no design can run within the limits and constraints.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> wind = study.ranges(0.01).loc["wind_mw"]
        >>> bool(wind["low"] < wind["best"] < wind["high"])
        True
        """
        check(slack=slack, gap=gap, time_limit=time_limit)
        with self._case(time_limit, sharing=_MANY) as case:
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
        """One design for uncertain prices and weather.

        Each scenario in each weather year is an outcome, in which the plant runs as suits it. The
        design has the most ``(1 - weight) * mean + weight * CVaR`` of a year's net revenue.

        Parameters
        ----------
        scenarios : pandas.DataFrame
            A row a scenario: ``price`` of ammonia in currency per tonne, any keys of running prices
            such as ``"hydrogen_sales.price_per_kg"``, and optionally ``probability``.
        weight : float, default 0.5
            From 0, for the mean alone, to 1, for the worst outcomes alone.
        tail : float, default 0.1
            The share of outcomes whose mean is the CVaR, worst first.
        gap : float, default 0.0001
            The proof's tolerance, as a share of a year's cost.
        time_limit : float, optional
            Seconds, after which the best result so far comes back as ``"stopped"``.

        Returns
        -------
        Hedge

        Raises
        ------
        InputError
            If a scenario cannot be used. It names the row and the cause.
        InfeasibleError
            If no design can run within the limits and constraints.
        StoppedError
            If it is stopped before there is any plan.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> import pandas as pd
        >>> hedged = study.hedge(pd.DataFrame({"price": [3000, 5000]}), weight=0.5, tail=0.5)
        >>> hedged.cvar < hedged.objective < hedged.expected
        True
        """
        check(weight=weight, tail=tail, gap=gap, time_limit=time_limit)
        with self._case(time_limit) as case:
            return hedge(case, scenarios, weight, tail, gap)

    def evaluate(self, design: Design | Plan) -> Plan:
        """Run a given design: with the least outside power, and then the least cost per tonne.

        Parameters
        ----------
        design : Design or Plan
            The sizes. They need not be whole units.

        Returns
        -------
        Plan
            Its ``lcoa`` does not pay for its ``shortfall_mwh``, so read the two together.

        Raises
        ------
        InputError
            If the design has a size for a part that is switched off.
        InfeasibleError
            If the design cannot run even with outside power.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> design = rk.Design(250, 63, 150, 5e5, fuel_cell_mw=9, battery_mwh=15)
        >>> round(study.evaluate(design).shortfall_mwh)
        451
        """
        with self._case() as case:
            return evaluation.evaluate(case, evaluation.design_of(design, self.plant))

    def evaluate_years(
        self, design: Design | Plan, *, executor: Executor | None = None
    ) -> pd.DataFrame:
        """Run a given design in each year of the weather by itself.

        Parameters
        ----------
        design : Design or Plan
            The sizes. They need not be whole units.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.

        Returns
        -------
        pandas.DataFrame
            A row a year: ``year``, ``status``, ``lcoa`` in currency per tonne, ``output_t``,
            ``utilisation``, ``shortfall_mwh`` and ``note``. With a contract it has ``missed_t``.

        Raises
        ------
        InputError
            If the design has a size for a part that is switched off.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), rk.sample_years(week, 2))
        >>> design = rk.Design(250, 63, 150, 5e5, fuel_cell_mw=9, battery_mwh=15)
        >>> study.evaluate_years(design)["year"].tolist()
        [1, 2]
        """
        check(executor=executor)
        with self._case() as case:
            return posteriori.evaluate_years(
                case, evaluation.design_of(design, self.plant), executor
            )

    def lifetime(self, design: Design | Plan, *, executor: Executor | None = None) -> Lifetime:
        """Run a design in each of ``project.years``, at that year's age.

        The weather's years repeat in turn, and each project year is run as `evaluate` runs it.

        Parameters
        ----------
        design : Design or Plan
            The sizes. They need not be whole units.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.

        Returns
        -------
        Lifetime
            With a ``table`` of the years, their ``lcoa``, and ``finance`` for their cash flow.

        Raises
        ------
        InputError
            If the design has a size for a part that is switched off.
        InfeasibleError
            If in some year the design cannot run even with outside power.
        StoppedError
            If it is cancelled. The finished years stay in the cache.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(wind={"decay_per_year": 0.01}, project={"years": 5}), week)
        >>> output = study.lifetime(rk.Design(200, 63, 150, 5e5, 9, 15)).table["output_t"]
        >>> bool(output[5] < output[1])
        True
        """
        check(executor=executor)
        with self._case() as case:
            return lifetime(case, design, executor)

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

        Parameters
        ----------
        plans : dict of str to Plan or Design
            By name. A `PlanSet` will do.
        years : int, default 10000
            How many years are drawn.
        exact : int, default 100
            How many of the first are solved. The rest are estimated from them.
        seed : int, default 0
            The same seed gives the same years.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        wind_spread, solar_spread : float, optional
            As in `sample_years`.
        max_shortfall_share : float, optional
            The limit meant for `Simulation.pick`. The plans near it get up to three more rounds of
            exact years, and the intervals allow for being looked at after each.

        Returns
        -------
        Simulation

        Raises
        ------
        InputError
            If `plans` holds something else, or a number is out of range.
        StoppedError
            If it is cancelled. The finished years stay in the cache.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> runs = study.simulate({"least": study.size()}, years=50, exact=5)
        >>> len(runs.years), int(runs.years["exact"].sum())
        (50, 5)
        """
        check(executor=executor, **given(max_shortfall_share=max_shortfall_share))
        sampled = sample_years(
            self.weather, years, seed=seed, wind_spread=wind_spread, solar_spread=solar_spread
        )
        with self._case() as case:
            return posteriori.simulate(case, plans, sampled, exact, executor, max_shortfall_share)

    def operate(
        self,
        design: Design | Plan,
        foresight_hours: float = 48,
        *,
        reserve: float | None = None,
        executor: Executor | None = None,
    ) -> Operation:
        """Run a design as an operator would, who sees only so many hours of weather ahead.

        Once a day the operator plans the hours in sight, and carries out the first 24. Stores carry
        over from day to day and from year to year.

        Parameters
        ----------
        design : Design or Plan
            A plan's own weather tells the operator of the season.
        foresight_hours : float, default 48
            At least 24.
        reserve : float, optional
            The share of each store's range that is worth more than ammonia. By default it is the
            cheapest of those with the least shortfall on the plan's own weather, or for a `Design`
            on this weather's first year. A reliable plan has its own.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.

        Returns
        -------
        Operation
            Its ``lcoa`` does not pay for its ``shortfall_mwh``, so read the two together.

        Raises
        ------
        InputError
            If an argument is out of range, the plan is of another plant, or one of your
            constraints cannot be kept without foresight. It names that constraint.
        InfeasibleError
            If the design cannot run even with outside power.
        StoppedError
            If it is cancelled.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> plan = study.size()
        >>> run = study.operate(plan, foresight_hours=24)
        >>> run.lcoa > plan.lcoa or run.shortfall_mwh > 0
        True
        """
        check(foresight_hours=foresight_hours, executor=executor, **given(reserve=reserve))
        with self._case() as case:
            return operate(case, design, foresight_hours, reserve, executor)

    def reliable(
        self,
        max_shortfall_share: float = 0.05,
        foresight_hours: float | None = None,
        seed: int = 0,
        *,
        executor: Executor | None = None,
        wind_spread: float | None = None,
        solar_spread: float | None = None,
    ) -> Reliable:
        """A cheap design that needs outside power in at most a share of sampled years.

        That is at the plant's worst age. The claim is tested on years that the search never saw,
        and the design is not proven to be the cheapest.

        Parameters
        ----------
        max_shortfall_share : float, default 0.05
            From 0.002 to 1. Half the share takes twice as long.
        foresight_hours : float, optional
            Run each year as `operate` does. By default the whole year is foreseen.
        seed : int, default 0
            The same seed gives the same years.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        wind_spread, solar_spread : float, optional
            As in `sample_years`.

        Returns
        -------
        Reliable

        Raises
        ------
        InputError
            If an argument is out of range, or the share is too small to test.
        InfeasibleError
            If no such design is found. It says which limit on a size stands in the way.
        StoppedError
            If it is cancelled.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> safe = rk.Study(rk.Plant(), week).reliable(0.25)
        >>> safe.plan.status, safe.shortfall_share_high <= 0.25
        ('tested', True)
        """
        sight = given(foresight_hours=foresight_hours)
        check(max_shortfall_share=max_shortfall_share, executor=executor, **sight)
        hours = None if foresight_hours is None else whole_hours(foresight_hours)
        spreads = {"wind_spread": wind_spread, "solar_spread": solar_spread}
        first = sample_years(self.weather, 1, seed=seed, **spreads)
        with self._case() as case:
            return reliable(case, max_shortfall_share, hours, first, executor)

    def waterfall(
        self,
        max_shortfall_share: float = 0.05,
        foresight_hours: float = 48,
        seed: int = 0,
        *,
        executor: Executor | None = None,
        estimate: bool = False,
    ) -> pd.DataFrame:
        """The cost of a tonne at each step from the paper's plant to one that seldom falls short.

        The first step is this plant with no owner's costs, building time, own lines, ageing, new
        stacks or maintenance. It is sized again as each is added. The last two steps are those of
        `operate` and `reliable`.

        Parameters
        ----------
        max_shortfall_share, foresight_hours, seed
            As for `reliable`.
        executor : concurrent.futures.Executor, optional
            Where to run, in place of this machine's cores.
        estimate : bool, default False
            Give rough figures in seconds, with the status ``"estimate"``.

        Returns
        -------
        pandas.DataFrame
            A row a step: ``status``, ``lcoa`` and its ``change`` in currency per tonne, and
            ``note``. The last two statuses are ``"simulated"`` and ``"tested"``.

        Raises
        ------
        InputError, InfeasibleError, StoppedError
            As `reliable` does.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(project={"indirect_share": 0.25}), week)
        >>> bool(study.waterfall(estimate=True).loc["Owner's costs and building", "change"] > 400)
        True
        """
        check(max_shortfall_share=max_shortfall_share, foresight_hours=foresight_hours)
        check(executor=executor)
        hours = whole_hours(foresight_hours)
        with self._case() as case:
            return waterfall(case, max_shortfall_share, hours, seed, estimate, executor)

    _quick = False

    @contextmanager
    def _case(self, time_limit: float | None = None, **how: Any) -> Iterator[Case]:
        with listening(self._progress) as listener:
            monitor = Monitor(listener, self._cancel).within(time_limit)
            how["quick"] = self._quick
            yield Case(
                self.plant, self.weather, self._workspace, cores(), monitor, self._rules, **how
            )


class QuickStudy(Study):
    """The study that a page gives its steps. Its estimates run no LP of all the hours."""

    _quick = True

    def rough(self) -> Preview | None:
        """An estimate of `size` for any model, in a fraction of a second. It may have no bound."""
        with self._case() as case:
            return rough_preview(case)

    def is_compiled(self) -> bool:
        """Whether its model is in memory, so that `preview` is instant."""
        return Case(self.plant, self.weather, self._workspace).is_compiled()
