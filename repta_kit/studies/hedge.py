"""One design for uncertain prices and weather, weighing mean net revenue against its CVaR."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from numbers import Integral

import numpy as np
import pandas as pd

from repta_kit.engine import evaluation
from repta_kit.engine.case import Case
from repta_kit.engine.hedging import size_for_outcomes
from repta_kit.engine.sizing import find_design
from repta_kit.engine.solving import ANY_DESIGN
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts.hourly import HourlyValues
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, value_of
from repta_kit.plant.doubts import with_doubts
from repta_kit.plant.finance import loop_t
from repta_kit.plant.price_notes import series_of
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.studies.scenarios import PriceScenario, scenarios_of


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
    _scenarios: Sequence[PriceScenario]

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
        return with_doubts(f"<{self._summary()}>", self._case.plant)

    def _repr_html_(self) -> str:
        lines = "".join(
            f"<p>{escape(str(line))}</p>" for line in (self._summary(), self.design, *self.notes)
        )
        table = self._table.to_html(escape=True, border=0, max_rows=20)
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{table}</div>'


def plant_in_year(plant: Plant, year: SiteYear) -> Plant:
    """With any series of prices that covers several years cut to this one."""
    clock, cut = plant.prices_utc_offset_hours, {}
    for key, series in series_of(plant).items():
        if len(series) > max(year.hours, 24):
            cut[key] = HourlyValues(year.prices(key, series, clock).tolist(), None, year.offset)
    return plant.replace(cut)


def hedge(case: Case, table: object, weight: float, tail: float, gap: float) -> Hedge:
    """Size one design for a table of price scenarios, each in every year of the weather."""
    given = case.plant
    scenarios, rivals = scenarios_of(table, given, case.site_years())
    plant = scenarios[0].plant
    case = replace(case, plant=plant, rivals=rivals)
    priced = [(each.probability, each.price, each.plant) for each in scenarios]
    try:
        found = size_for_outcomes(case, priced, (weight, tail), gap)
    except (InfeasibleError, InputError, StoppedError):
        raise
    except ReptaError:
        # A hedge's search may fail to prove that no design exists. Plain sizing says why.
        find_design(case.quiet(), case.pose(), ANY_DESIGN)
        raise
    flattened = [
        f"The scenarios give {key} as one number, in place of the plant's series."
        for key in scenarios[0].changes
        if np.ndim(value_of(given, key)) > np.ndim(value_of(plant, key))
    ]
    chances, output_t = found.probability, found.output_t
    rows = [
        {"scenario": s.label, "year": label, "probability": chances[at, y], "price": s.price}
        | s.changes
        | {
            "net_revenue": found.net_revenue[at, y],
            "lcoa": found.cost[at, y] / output_t[at, y] if output_t[at, y] > 1e-6 else math.nan,
            "output_t": output_t[at, y],
            "utilisation": output_t[at, y] / loop_t(plant, found.design),
        }
        for at, s in enumerate(scenarios)
        for y, label in enumerate(case.weather.years)
    ]
    return Hedge(
        found.design,
        -found.bounds.upper,
        float((chances * found.net_revenue).sum()),
        found.cvar,
        -min(found.bounds.lower, found.bounds.upper),
        found.bounds.gap,
        found.status,
        (*found.notes, *flattened),
        pd.DataFrame(rows).rename_axis("outcome"),
        replace(case, monitor=Monitor(), rivals=()),
        scenarios,
    )
