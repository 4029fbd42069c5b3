"""A grid connection, with one size ``S`` for both directions.

It gives the imported power ``I[t]`` and takes the exported power ``E[t]``. With ``R`` the year's
wind and solar energy before curtailment, and ``A[t]`` the output of ammonia::

    0 ≤ I[t], E[t] ≤ S
    Σ I[t] ≤ max_import_share × R
    Σ E[t] ≤ max_export_share × R
    Σ co2_kg_per_kwh[t] × I[t] ≤ max_co2_per_t × Σ A[t], over each co2_period

Each of the last three holds only if its limit is set. Trade costs
``Σ (import_price_per_kwh[t] × I[t] − export_price_per_kwh[t] × E[t])``, and each calendar month's
highest import pays ``charge_per_kw_month``. An export earns no more than an import then costs,
since one meter cannot do both. The LP may still do both in one hour, and a plan nets the two. If an
import price is below zero, no more is curtailed than wind and solar give.
"""

from collections.abc import Iterator, Sequence
from typing import Any, Literal

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import PartFeature, scaled_to
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size, Total
from repta_kit.parts.site_year import MONTH_DAYS, Array, SiteYear
from repta_kit.weather.years import HOURS_PER_YEAR

_OF_RENEWABLES = f"{p.SHARE} of wind and solar energy"
_CHARGE = Total("peak_import_mw", "charge_per_kw_month", "purchases", "demand charge", False)
_EXCESS_PENALTY = 50.0


def _usual_connection(plant: Any) -> dict[str, Any]:
    """A connection that suits the plant's size, with yearly limits wherever none is set."""
    shares = {"max_import_share": 0.1, "max_export_share": 0.2}
    unset = {key: share for key, share in shares.items() if getattr(plant.grid, key) is None}
    return {"max_mw": scaled_to(plant, 100), **unset}


class Grid(Part):
    label, colour = "Grid", "#7a5c3e"
    size = Size("mw", "capex_per_kw", typical=0.3, ceiling=1e4)
    columns = (
        Column("import_mw", "Power bought from the grid", power=1),
        Column("export_mw", "Power sold to the grid", power=-1),
    )
    totals = (
        Total("import_mw", "import_price_per_kwh", "purchases", "power"),
        Total("export_mw", "export_price_per_kwh", "sales", "power"),
        _CHARGE,
    )
    features = (
        PartFeature(
            "grid",
            "Grid connection",
            "the grid connection",
            gates=("max_mw",),
            start=_usual_connection,
            hint="A share is of a year's own wind and solar energy. The charge is paid on "
            "each month's highest import.",
            sliders=("import_price_per_kwh", "export_price_per_kwh", "co2_kg_per_kwh"),
            boxes={
                "max_mw": "Largest size (MW)",
                "charge_per_kw_month": "Demand charge",
                "max_co2_per_t": "Most CO₂ (t/t)",
                "co2_period": "In each",
                "max_import_share": "Most imports",
                "max_export_share": "Most exports",
            },
        ),
    )

    capex_per_kw: float = p.capex(500, "kW", "assumed")
    om_share: float = p.om_share(0.01, "assumed")
    lifetime_years: float = p.lifetime(20, "assumed")
    import_price_per_kwh: p.Prices = p.running_price(0.45, "kWh", "Import price", form="prices")
    export_price_per_kwh: p.Prices = p.running_price(0.2, "kWh", "Export price", form="prices")
    charge_per_kw_month: float = p.running_price(0, "kW a month", "Demand charge", listed=False)
    co2_kg_per_kwh: p.Prices = p.declare(
        0.6, "kg/kWh", (0, 2), "CO₂ of imported power", "assumed", form="prices", operating=False
    )
    max_import_share: float | None = p.declare(
        None, _OF_RENEWABLES, (0, 1), "Most imports in a year", "optional"
    )
    max_export_share: float | None = p.declare(
        None, _OF_RENEWABLES, (0, 1), "Most exports in a year", "optional"
    )
    max_co2_per_t: float | None = p.declare(
        None, "t CO₂/t", (0, 100), "Most CO₂ from imports for a tonne of ammonia", "optional"
    )
    co2_period: Literal["year", "month", "hour"] = p.choice("year", "Period of the limit on CO₂")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9, default=0)
    existing_mw: float = p.existing("MW", 1e6)

    @property
    def on(self) -> bool:
        return self.max_mw != 0

    @property
    def priced(self) -> tuple[Total, ...]:
        return self.totals if self.charge_per_kw_month else self.totals[:-1]

    @property
    def resells(self) -> bool:
        """Whether an export price may be above its hour's import price."""
        return bool(np.max(self.export_price_per_kwh) > np.min(self.import_price_per_kwh))

    def formulate(self, m: Formulation) -> None:
        size = m.size(self.name)
        bought, sold = m.flow("import", 0, size, tie_break=1), m.flow("export", 0, size)
        m.give("power", bought - sold)
        m.either("importing while exporting", bought, sold)
        m.report("import_mw", bought)
        m.report("export_mw", sold)
        if any(plant.grid.charge_per_kw_month for plant in (m.plant, *m.year.rivals)):
            m.report(_CHARGE.column, m.peak("peak import", bought, size, _months(m)))

    def couple(self, m: Formulation) -> None:
        if self.max_import_share is not None:
            m.require(m.total("import_mw") <= self.max_import_share * m.renewable)
        if self.max_export_share is not None:
            m.require(m.total("export_mw") <= self.max_export_share * m.renewable)
        clock = m.plant.prices_utc_offset_hours
        if any(plant.grid._is_paid_to_import(m.year, clock) for plant in (m.plant, *m.year.rivals)):
            m.curtail_only_renewables()
        intensity = m.series(self.series("co2_kg_per_kwh", m.year, clock))
        if self.max_co2_per_t is None or not intensity.any():
            return
        # An intensity in kg/kWh is the same number in t/MWh.
        allowed = self.max_co2_per_t * m.units["t"] / intensity.max() / m.units["mw"] * m.output
        excess = cp.multiply(intensity / intensity.max(), m.columns["import_mw"]) - allowed
        if self.co2_period == "year":
            # Written as a limit on one total, and not on two, the rule goes to the master problem.
            m.report("excess_import_mw", excess)
            m.require(m.total("excess_import_mw") <= 0)
            return
        if self.co2_period == "month":
            excess = sp.csr_array((np.ones(m.steps), (_months(m), np.arange(m.steps)))) @ excess
        m.require(excess <= m.slack("co2_excess", _EXCESS_PENALTY, 1)[0])

    def inputs(self, year: SiteYear, clock: float | None) -> tuple[object, ...]:
        limited = self.max_co2_per_t is not None
        intensity = self.series("co2_kg_per_kwh", year, clock).tobytes() if limited else None
        return self._is_paid_to_import(year, clock), intensity

    def prices(self, total: Total, year: SiteYear, clock: float | None) -> Array:
        if total is _CHARGE:
            # A month's charge is spread over its hours. On a short series all months are alike.
            whole = year.hours == HOURS_PER_YEAR
            days = MONTH_DAYS[year.time.month - 1] if whole else np.full(year.hours, 365 / 12)
            return np.asarray(self.charge_per_kw_month / (24 * days))
        prices = super().prices(total, year, clock)
        return prices + self._cut(year, clock) if total.kind == "sales" else prices

    def varies(self, total: Total) -> bool:
        series = self.import_price_per_kwh, self.co2_kg_per_kwh
        resold = total.kind == "sales" and self.resells
        return total is _CHARGE or super().varies(total) or (resold and any(map(np.ndim, series)))

    def amounts(self, total: Total, hours: Any, years: Sequence[SiteYear]) -> Array:
        if total is not _CHARGE:
            return super().amounts(total, hours, years)
        months = np.concatenate([year.months + 13 * at for at, year in enumerate(years)])
        return np.asarray(
            pd.Series(np.asarray(hours["import_mw"])).groupby(months).transform("max")
        )

    def net(self, hours: dict[str, Array], design: Any) -> None:
        bought = hours["import_mw"] - hours["export_mw"]
        hours["import_mw"], hours["export_mw"] = np.maximum(bought, 0), np.maximum(-bought, 0)

    def settle(self, hours: dict[str, Array]) -> None:
        beyond = hours["curtailed_mw"] - hours["wind_mw"] - hours["solar_mw"]
        unused = np.clip(beyond, 0, hours["import_mw"])
        for name in "import_mw", "curtailed_mw":
            hours[name] = hours[name] - unused

    def check(self, audit: Audit) -> None:
        bought, sold = audit.hours["import_mw"], audit.hours["export_mw"]
        audit.give("power", bought - sold)
        for name in "import_mw", "export_mw":
            audit.within(
                f"the range of {name}", audit.hours[name], 0, audit.design.grid_mw, audit.mw
            )
        audit.equal("importing while exporting", np.minimum(bought, sold), 0, audit.mw)
        own = audit.hours["wind_mw"] + audit.hours["solar_mw"]
        wasted = np.minimum(bought, audit.hours["curtailed_mw"] - own)
        audit.within("curtailing bought power", wasted, -np.inf, 0, audit.mw)
        renewable = np.mean(own)
        for rule, flow, share in (
            ("the limit on imports", bought, self.max_import_share),
            ("the limit on exports", sold, self.max_export_share),
        ):
            if share is not None:
                audit.within(rule, flow.mean(), 0, share * renewable, audit.mw)
        if self.max_co2_per_t is not None:
            clock, time = audit.plant.prices_utc_offset_hours, audit.year.time
            emitted = self.series("co2_kg_per_kwh", audit.year, clock) * bought
            over = pd.Series(emitted - self.max_co2_per_t * audit.hours["ammonia_t"])
            periods = {"year": 0 * time.year, "month": 12 * time.year + time.month, "hour": time}
            by_period = over.groupby(periods[self.co2_period]).mean().to_numpy()
            audit.within("the limit on CO₂", by_period, -np.inf, 0, audit.mw)

    def price_notes(
        self, years: Sequence[SiteYear], clock: float | None, hours: Any
    ) -> Iterator[str]:
        cut = np.concatenate([self._cut(year, clock) for year in years])
        if not cut.any():
            return
        note = (
            f"In {np.count_nonzero(cut):,} of {len(cut):,} hours the export price is above the "
            "import price. One meter cannot do both, so exports then earn the import price."
        )
        if hours is not None:
            lost = 1e3 * HOURS_PER_YEAR * np.mean(cut * np.asarray(hours["export_mw"]))
            note += f" That leaves out an income of {lost:,.0f} {{currency}} a year."
        yield note

    def _can_import(self, year: SiteYear, clock: float | None) -> Any:
        """In which hours, unless a limit of zero closes them."""
        clean = self.max_co2_per_t != 0 or self.series("co2_kg_per_kwh", year, clock) == 0
        return clean & (self.max_import_share != 0)

    def _is_paid_to_import(self, year: SiteYear, clock: float | None) -> bool:
        paid = self.series("import_price_per_kwh", year, clock) < 0
        return bool((paid & self._can_import(year, clock)).any())

    def _cut(self, year: SiteYear, clock: float | None) -> Array:
        """What is taken off each hour's export price."""
        bought, sold = (self.series(total.price, year, clock) for total in self.totals[:2])
        both = self._can_import(year, clock) & (self.max_export_share != 0)
        return np.asarray(np.maximum(sold - bought, 0) * both)


def _months(m: Formulation) -> Any:
    """The calendar month of each step, from 0."""
    return m.year.months[:: m.step][: m.steps]
