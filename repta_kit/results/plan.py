"""``Plan``: a design, how it runs hour by hour, and all that follows from the two."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from repta_kit.files import StrPath
from repta_kit.model.units import KG_PER_NM3
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, finance, sized_parts, value_of
from repta_kit.plant.doubts import with_doubts
from repta_kit.results import carbon
from repta_kit.results.cash_flow import Finance
from repta_kit.results.design import Design
from repta_kit.results.terms import finance_of
from repta_kit.weather import Weather

Goal = Literal[
    "least_lcoa",
    "given_utilisation",
    "robust",
    "opportunistic",
    "most_revenue",
    "fixed_design",
    "reliable",
]
Status = Literal["optimal", "stopped", "tested"]
UNDER_RULES = "Your own constraints applied"
"""How the note begins that every plan made under an analyst's rules has."""


class _Copied:
    """A field whose table is copied on its way in and out, so that no edit reaches the plan."""

    def __get__(self, plan: Plan | None, kind: type | None = None) -> pd.DataFrame:
        if plan is None:
            raise AttributeError("dispatch")  # so the field has no default
        return plan._hours.copy()

    def __set__(self, plan: Plan, table: pd.DataFrame) -> None:
        vars(plan)["_hours"] = table.copy()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """The result of a study. Totals are for a year: the mean one, if there are several.

    A `Study` or `load_plan` makes it. Money is in the plant's currency. Printed, it is one line,
    and then any warning about its plant, such as costs that are in another currency.

    Attributes
    ----------
    plant : Plant
    weather : Weather
        As given, before any IGDT scaling.
    design : Design
    dispatch : pandas.DataFrame
        A row an hour. Power, in MW: ``wind_mw`` and ``solar_mw`` before curtailment,
        ``curtailed_mw``, ``electrolyser_mw``, ``synthesis_mw``, ``fuel_cell_mw``, ``charge_mw``,
        ``discharge_mw`` and ``shortfall_mw``. In the hour: ``feed_nm3`` and ``ammonia_t``. At its
        end: ``battery_mwh`` and ``hydrogen_tank_nm3``. Where their part is on: ``import_mw``,
        ``export_mw``, ``hydrogen_sold_kg``, ``delivered_t`` and ``ammonia_tank_t``.
    goal : str
        ``"least_lcoa"``, ``"given_utilisation"``, ``"robust"``, ``"opportunistic"``,
        ``"most_revenue"``, ``"fixed_design"`` or ``"reliable"``.
    status : {"optimal", "stopped", "tested"}
        Whether it is proven within the gap that was asked for. A reliable plan is only tested.
    gap : float
        How far it can be from the best, as a share.
    lower_bound : float or None
        No design has a lower LCOA, in currency per tonne. None if that is not what was proven.
    alpha, beta : float
        IGDT's margins, as shares of the weather's output and of the least cost.
    price : float or None
        What a most-revenue plan was sized for, in currency per tonne.
    nominal_lcoa : float
        The design's LCOA on the weather as given. It differs from `lcoa` only for IGDT.
    reserve : float or None
        For a reliable plan, the reserve that `Study.operate` keeps by default.
    notes : tuple of str
        What the reader should know, such as a size that rests on a limit.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> plan.status, len(plan.dispatch)
    ('optimal', 168)
    >>> bool(abs(plan.costs.to_numpy().sum() - plan.lcoa) < 1e-6)
    True
    >>> plan.utilisation == plan.output_t / plan.plant.synthesis.capacity_t
    True
    >>> list(plan.units), plan.investment > 1e9
    (['wind', 'solar', 'electrolyser'], True)
    >>> plan.shortfall_mwh, plan.missed_t, plan.co2_per_t
    (0.0, 0.0, 0.0)
    >>> 100 < plan.lcoe < 300, 10 < plan.lcoh < 30
    (True, True)
    """

    plant: Plant
    weather: Weather
    design: Design
    dispatch: _Copied = _Copied()
    goal: Goal
    status: Status = "optimal"
    gap: float = 0.0
    lower_bound: float | None = None
    alpha: float = 0.0
    beta: float = 0.0
    price: float | None = None
    nominal_lcoa: float
    notes: tuple[str, ...] = ()
    reserve: float | None = None

    if TYPE_CHECKING:
        # `report.bindings` adds the methods that need what lies downstream of a plan.
        @property
        def _hours(self) -> pd.DataFrame: ...
        def save(self, path: StrPath) -> Path: ...
        def to_excel(self, path: StrPath, **terms: Any) -> Path: ...
        def to_html(self, path: StrPath) -> Path: ...

    @cached_property
    def output_t(self) -> float:
        """Ammonia made, in tonnes a year."""
        return _yearly(self._hours["ammonia_t"])

    @cached_property
    def lcoa(self) -> float:
        """Levelised cost of ammonia: all costs less other sales, in currency per tonne."""
        return float(self._yearly_costs.to_numpy().sum()) / self.output_t

    @property
    def lcoe(self) -> float | None:
        """Levelised cost of power: wind and solar's yearly cost for a MWh before curtailment.

        It is in currency per MWh, and None if they make nothing. The cost is their two rows of
        `costs`, so it has no owner's costs, and no capital for what exists already. The power is
        that of `dispatch`, after any ageing and any IGDT scaling.
        """
        made_mwh = _yearly(self._hours["wind_mw"] + self._hours["solar_mw"])
        cost = float(self._yearly_costs.loc[["wind", "solar"]].to_numpy().sum())
        return cost / made_mwh if made_mwh > 1e-6 else None

    @property
    def lcoh(self) -> float:
        """Levelised cost of hydrogen, in currency per kg made, whether it is fed, sold or burnt.

        The cost is every row of `costs` but the loop, the ammonia tank and hydrogen sales. So it
        has the grid's trade, and the whole of the owner's costs, your own lines and any penalty.
        """
        hours, others = self._hours, ["synthesis", "ammonia_tank", "hydrogen_sales"]
        # The tank ends each year as it began, so all that is made is used.
        used_nm3 = (
            hours["feed_nm3"] + 1000 * hours["fuel_cell_mw"] / self.plant.fuel_cell.kwh_per_nm3
        )
        made_kg = _yearly(KG_PER_NM3 * used_nm3 + hours.get("hydrogen_sold_kg", 0.0))
        cost = float(self._yearly_costs.drop(others, errors="ignore").to_numpy().sum())
        return cost / made_kg if made_kg else math.nan

    @property
    def utilisation(self) -> float:
        """Output as a share of the loop's capacity."""
        return self.output_t / finance.loop_t(self.plant, self.design)

    @property
    def missed_t(self) -> float:
        """What output falls short of ``offtake.t_per_year``, in tonnes a year."""
        return float(self.plant.offtake.missed_t(self.output_t))

    @property
    def investment(self) -> float:
        """What is paid once, in currency: new parts, the owner's costs and the lines' capital."""
        return finance.investment(self.plant, self.design)

    @property
    def shortfall_mwh(self) -> float:
        """Outside power to hold the minimum loads, in MWh a year. `lcoa` does not price it."""
        return _yearly(self._hours["shortfall_mw"])

    @property
    def units(self) -> dict[str, int]:
        """New turbines, solar blocks and electrolysers. A part-unit counts as one.

        Returns
        -------
        dict of str to int
            Under ``"wind"``, ``"solar"`` and ``"electrolyser"``.
        """
        return {
            part.name: max(math.ceil(new / value_of(self.plant, f"{part.name}.unit_mw") - 1e-6), 0)
            for part in sized_parts(self.plant)
            if part.integer
            for new in [
                getattr(self.design, part.size_key) - value_of(self.plant, part.existing_key)
            ]
        }

    @property
    def co2_per_t(self) -> float:
        """Tonnes of CO₂ that imported power brings to each tonne of ammonia."""
        return _yearly(self._co2_t) / self.output_t

    @property
    def co2_by_month(self) -> pd.Series:
        """The same in each calendar month of the weather.

        Returns
        -------
        pandas.Series
            In tonnes for a tonne, by ``month``. It is infinite for a month that imports and makes
            nothing.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> rk.Study(rk.Plant(), week).size().co2_by_month.tolist()
        [0.0]
        """
        return carbon.by_month(self._co2_t, self._hours["ammonia_t"])

    @property
    def costs(self) -> pd.DataFrame:
        """What a tonne costs, by part and kind. The cells add up to `lcoa`.

        Returns
        -------
        pandas.DataFrame
            A row for each part that costs something, in currency per tonne: ``capital``, ``om``
            and ``wear``, and where the plant has any, ``stacks``, ``purchases``, ``sales`` and
            ``penalty``. Owner's costs and building are the row ``project``. Each of your own
            lines has a row under its name. Income is below zero.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> plan = rk.Study(rk.Plant(), week).size()
        >>> list(plan.costs)
        ['capital', 'om', 'wear']
        """
        return self._yearly_costs / self.output_t

    def net_revenue(self, price: float) -> float:
        """A year's sales of ammonia, less a year's cost.

        Parameters
        ----------
        price : float
            Of ammonia, in currency per tonne.

        Returns
        -------
        float
            In currency a year.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> plan = rk.Study(rk.Plant(), week).size()
        >>> plan.net_revenue(plan.lcoa)
        0.0
        """
        return (price - self.lcoa) * self.output_t

    def finance(
        self,
        price: float | Iterable[float],
        years: int | None = None,
        *,
        tax_rate: float = 0.0,
        depreciation_years: float | None = None,
        debt_share: float = 0.0,
        debt_rate: float | None = None,
        debt_years: int | None = None,
        inflation: float = 0.0,
        target_dscr: float | None = None,
        lender_output_t: float | None = None,
    ) -> Finance:
        """The yearly cash flow at a price of ammonia, with its NPV, IRR and payback.

        Nothing is solved: the plan's mean year repeats, in real terms. Parts are bought by year 0
        and again when they wear out, and life that is left at the end is credited. So over
        ``project.years`` and with no tax, NPV is zero and IRR is the discount rate when the price
        is `lcoa`.

        Parameters
        ----------
        price : float or iterable of float
            Of ammonia, in currency per tonne: one, or one for each of the `years`. It may be
            below zero only as far as `lcoa` is.
        years : int, optional
            Years of operation, from 1 to 100. By default, ``project.years``.
        tax_rate : float, default 0
            Tax as a share of profit. Losses are carried forward without limit.
        depreciation_years : float, optional
            Years of straight-line depreciation. By default, each part's lifetime.
        debt_share : float, default 0
            The share of the first investment that is borrowed, and repaid in equal yearly sums.
            With `target_dscr`, a share above 0 is the most that is lent.
        debt_rate : float, optional
            Interest, as a share a year. It is nominal if there is `inflation`. By default, the
            plant's discount rate with that inflation added.
        debt_years : int, optional
            The loan's term, at most `years`. By default 15, or `years` if that is less.
        inflation : float, default 0
            A share a year. The table stays in real terms, so it shrinks what is fixed in the
            money of its day: depreciation, tax losses and debt service.
        target_dscr : float, optional
            Finds the largest debt whose cover is at least this in every year.
        lender_output_t : float, optional
            The yearly output at which that cover must hold, such as a simulation's P90.

        Returns
        -------
        Finance
            With ``cash_flow``, ``npv``, ``irr``, ``payback_years``, ``break_even_price``,
            ``equity_irr``, ``min_dscr`` and ``notes``. A figure that does not exist is None.

        Raises
        ------
        InputError
            If a term is not a number in its range, the loan outlasts `years`, or the prices are
            for another number of years.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> plan = rk.Study(rk.Plant(), week).size()
        >>> round(plan.finance(plan.lcoa).irr, 6)
        0.08
        """
        return finance_of(
            self,
            price=price,
            years=years,
            tax_rate=tax_rate,
            depreciation_years=depreciation_years,
            debt_share=debt_share,
            debt_rate=debt_rate,
            debt_years=debt_years,
            inflation=inflation,
            target_dscr=target_dscr,
            lender_output_t=lender_output_t,
        )

    @property
    def _years(self) -> list[SiteYear]:
        return [SiteYear.of(self.weather, label) for label in self.weather.years]

    @property
    def _priced(self) -> Plant:
        """The plant whose prices the hours are costed at."""
        return self.plant

    @cached_property
    def _co2_t(self) -> pd.Series:
        return carbon.co2_t(self.plant, self._years, self._hours)

    @cached_property
    def _yearly_costs(self) -> pd.DataFrame:
        return yearly_costs(self._priced, self.design, self._years, self._hours)

    def __repr__(self) -> str:
        gap = f", gap {self.gap:.4%}" * (self.status != "tested")
        summary = (
            f"<Plan {self.goal}: {self.lcoa:,.2f} {self.plant.currency}/t, "
            f"{self.output_t:,.0f} t a year, {self.status}{gap}>"
        )
        return with_doubts(summary, self.plant)


def yearly_costs(plant: Plant, design: Design, years: list[SiteYear], hours: Any) -> pd.DataFrame:
    """The mean year's costs, by row and kind. The later kinds are there only if in use."""
    found = [*finance.fixed_costs(plant, design).items()]
    found += finance.running_costs(plant, years, hours).items()
    names = finance.cost_names(plant)
    kinds = list(dict.fromkeys(["capital", "om", "wear", *(kind for (_, kind), _ in found)]))
    costs = np.zeros((len(names), len(kinds)))
    for (name, kind), cost in found:
        costs[names.index(name), kinds.index(kind)] += cost
    return pd.DataFrame(costs, pd.Index(names, name="part"), kinds)


def _yearly(hourly: pd.Series) -> float:
    return float(hourly.mean()) * HOURS_PER_YEAR
