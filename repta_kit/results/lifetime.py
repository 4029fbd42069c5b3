"""``Lifetime``: one design in each year of the project."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from repta_kit.files import StrPath
from repta_kit.plant import finance
from repta_kit.plant.doubts import with_doubts
from repta_kit.results.cash_flow import Finance
from repta_kit.results.plan import Plan
from repta_kit.results.running import Running
from repta_kit.results.terms import finance_of


@dataclass(frozen=True, eq=False, repr=False)
class Lifetime:
    """A design in each project year, at that year's age. `Study.lifetime` makes it.

    Attributes
    ----------
    plan : Plan
        The same design at its mean age.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> life = study.lifetime(study.size())
    >>> len(life.table), round(life.lcoa / life.plan.lcoa, 3), life.notes
    (25, 1.0, ())
    >>> round(life.output_t) == round(life.table["output_t"][1])
    True
    """

    plan: Plan
    _years: pd.DataFrame
    """By project year: status, output_t, shortfall_mwh, note, and what was paid and earned."""

    if TYPE_CHECKING:
        # `report.bindings` adds it.
        def to_excel(self, path: StrPath, **terms: Any) -> Path: ...

    @property
    def table(self) -> pd.DataFrame:
        """A row for each project year, from 1.

        Returns
        -------
        pandas.DataFrame
            ``weather_year``, ``status``, ``output_t``, ``missed_t``, ``shortfall_mwh`` and
            ``note``. In currency: ``capital_cost``, the equal yearly sum that repays all that is
            bought, and ``running_cost``, which is all else less other income. ``lcoa`` is the
            two over that year's output.
        """
        years, labels = self._years, self.plan.weather.years
        running_cost = self._running.costs - self._running.income
        capital_cost = self.plan.costs.filter(["capital", "stacks"]).to_numpy().sum()
        capital_cost *= self.plan.output_t
        return pd.DataFrame(
            {
                "weather_year": np.resize(labels, len(years)),
                "status": years["status"],
                "output_t": years["output_t"],
                "missed_t": years["output_t"].map(self.plan.plant.offtake.missed_t),
                "shortfall_mwh": years["shortfall_mwh"],
                "capital_cost": capital_cost,
                "running_cost": running_cost,
                "lcoa": (capital_cost + running_cost) / years["output_t"],
                "note": years["note"],
            }
        )

    @cached_property
    def lcoa(self) -> float:
        """Discounted cost over discounted tonnes, in currency per tonne."""
        cost = self.table[["capital_cost", "running_cost"]].to_numpy().sum(axis=1)
        return self._running.levelised(cost) / self.output_t

    @property
    def output_t(self) -> float:
        """The equal yearly output with the same discounted sum, in tonnes."""
        return self._running.levelised(self._running.output_t)

    @property
    def notes(self) -> tuple[str, ...]:
        """The years that need outside power, miss the contract, or are not proven."""
        table, notes = self.table, []
        free = " That costs nothing here, since offtake.penalty_per_t is not set."
        for column, does, unit, then in (
            ("shortfall_mwh", "needs outside power", "MWh", " No cost pays for it."),
            ("missed_t", "misses the contract", "t", free * self.plan.plant.offtake.firm),
        ):
            if count := int((table[column] > 0).sum()):
                worst = table[column].idxmax()
                most = float(f"{table[column][worst]:.4g}")
                notes.append(
                    f"In {count} of the {len(table)} years the plant {does}, by up to "
                    f"{most:,.12g} {unit} in year {worst}.{then}"
                )
        if self.plan.goal in ("most_revenue", "given_utilisation"):
            notes.append(
                "Each year is run for its least cost per tonne, whatever price or utilisation the "
                "plan was sized for."
            )
        return *notes, *dict.fromkeys(filter(None, table["note"]))

    def finance(
        self, price: float | Iterable[float], years: int | None = None, **terms: Any
    ) -> Finance:
        """The cash flow of these years, each with its own output and costs.

        With no tax, NPV is zero when the price is this object's own `lcoa`.

        Parameters
        ----------
        price : float or iterable of float
            Of ammonia, in currency per tonne: one, or one for each of the `years`.
        years : int, optional
            Years of operation. By default all that were run, which is also the most.
        **terms
            The other arguments of `Plan.finance`. ``lender_output_t`` is for the plant of mean age,
            as a simulation's P90 is. Every year is scaled by its ratio to ``plan.output_t``, or to
            `output_t` if that is more.

        Returns
        -------
        Finance

        Raises
        ------
        InputError
            If a term is unknown or out of range, or the prices are for another number of years.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> study = rk.Study(rk.Plant(), week)
        >>> life = study.lifetime(study.size())
        >>> round(life.finance(life.lcoa, target_dscr=1.3).min_dscr, 6)
        1.3
        """
        return finance_of(self.plan, self, price=price, years=years, **terms)

    @cached_property
    def _running(self) -> Running:
        plant, years = self.plan.plant, self._years
        fixed = finance.fixed_costs(plant, self.plan.design)
        upkeep = sum(fixed[name, "om"] for name in finance.rates(plant))
        output_t, paid, earned = years[["output_t", "paid", "earned"]].to_numpy(float).T
        return Running(plant, output_t, upkeep + paid, earned)

    def __repr__(self) -> str:
        output, plant = self._years["output_t"], self.plan.plant
        text = (
            f"<Lifetime of {len(output)} years: {self.lcoa:,.2f} {plant.currency}/t, "
            f"{output.min():,.0f} to {output.max():,.0f} t a year>"
        )
        return with_doubts("\n".join([text, *self.notes]), plant)
