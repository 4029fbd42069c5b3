"""A grid connection, with one size ``S`` for both directions.

It gives the imported power ``I[t]`` and takes the exported power ``E[t]``. With ``R`` the year's
wind and solar energy before curtailment, and ``A`` the year's output of ammonia::

    0 ≤ I[t], E[t] ≤ S
    Σ I[t] ≤ max_import_share × R
    Σ E[t] ≤ max_export_share × R
    co2_kg_per_kwh × Σ I[t] ≤ max_co2_per_t × A

Each of the last three holds only if its limit is set. Trade costs
``Σ (import_price_per_kwh[t] × I[t] − export_price_per_kwh[t] × E[t])``. The LP may import and
export in one hour, and a plan nets the two.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from repta_kit.errors import InputError
from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import PartFeature, scaled_to
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size, Total
from repta_kit.parts.site_year import Array, SiteYear

_OF_RENEWABLES = f"{p.SHARE} of wind and solar energy"
_IMPORT, _EXPORT = "grid.import_price_per_kwh", "grid.export_price_per_kwh"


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
    )
    features = (
        PartFeature(
            "grid",
            "Grid connection",
            "the grid connection",
            gates=("max_mw",),
            start=_usual_connection,
            hint="Limits are for a year. A share is of the plant's own wind and solar energy.",
            sliders=("import_price_per_kwh", "export_price_per_kwh"),
            boxes={
                "max_mw": "Largest size (MW)",
                "max_co2_per_t": "Most CO₂ (t/t)",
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
    co2_kg_per_kwh: float = p.declare(0.6, "kg/kWh", (0, 2), "CO₂ of imported power", "assumed")
    max_import_share: float | None = p.declare(
        None, _OF_RENEWABLES, (0, 1), "Most imports in a year", "optional"
    )
    max_export_share: float | None = p.declare(
        None, _OF_RENEWABLES, (0, 1), "Most exports in a year", "optional"
    )
    max_co2_per_t: float | None = p.declare(
        None, "t CO₂/t", (0, 100), "Most CO₂ from imports for a tonne of ammonia", "optional"
    )
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9, default=0)
    existing_mw: float = p.existing("MW", 1e6)

    @property
    def on(self) -> bool:
        return self.max_mw != 0

    def formulate(self, m: Formulation) -> None:
        size = m.size(self.name)
        bought, sold = m.flow("import", 0, size, tie_break=1), m.flow("export", 0, size)
        m.give("power", bought - sold)
        m.either("importing while exporting", bought, sold)
        m.report("import_mw", bought)
        m.report("export_mw", sold)

    def couple(self, m: Formulation) -> None:
        if self.max_import_share is not None:
            m.require(m.total("import_mw") <= self.max_import_share * m.renewable)
        if self.max_export_share is not None:
            m.require(m.total("export_mw") <= self.max_export_share * m.renewable)
        if self.max_co2_per_t is not None and self.co2_kg_per_kwh:
            # An intensity in kg/kWh is the same number in t/MWh.
            allowed_mwh = self.max_co2_per_t * m.units["t"] / self.co2_kg_per_kwh
            allowed = allowed_mwh / m.units["mw"] * m.output
            # Written as a limit on one total, and not on two, the rule goes to the master problem.
            m.report("excess_import_mw", m.columns["import_mw"] - allowed)
            m.require(m.total("excess_import_mw") <= 0)

    def prices(self, total: Total, year: SiteYear) -> Array:
        # The model curtails for free, so at a negative price it would import only to curtail.
        bought = np.maximum(year.prices(_IMPORT, self.import_price_per_kwh), 0)
        sold = year.prices(_EXPORT, self.export_price_per_kwh)
        if problem := _resale(bought, sold):
            raise InputError(problem)
        return bought if total.kind == "purchases" else -sold

    def net(self, hours: dict[str, Array], design: Any) -> None:
        bought = hours["import_mw"] - hours["export_mw"]
        hours["import_mw"], hours["export_mw"] = np.maximum(bought, 0), np.maximum(-bought, 0)

    def check(self, audit: Audit) -> None:
        bought, sold = audit.hours["import_mw"], audit.hours["export_mw"]
        audit.give("power", bought - sold)
        for name in "import_mw", "export_mw":
            audit.within(
                f"the range of {name}", audit.hours[name], 0, audit.design.grid_mw, audit.mw
            )
        audit.equal("importing while exporting", np.minimum(bought, sold), 0, audit.mw)
        renewable = np.mean(audit.hours["wind_mw"] + audit.hours["solar_mw"])
        for rule, flow, share in (
            ("the limit on imports", bought, self.max_import_share),
            ("the limit on exports", sold, self.max_export_share),
        ):
            if share is not None:
                audit.within(rule, flow.mean(), 0, share * renewable, audit.mw)
        if self.max_co2_per_t is not None:
            most = self.max_co2_per_t * audit.hours["ammonia_t"].mean()
            audit.within("the limit on CO₂", self.co2_kg_per_kwh * bought.mean(), 0, most, audit.mw)

    def problems(self) -> Iterator[str]:
        bought, sold = np.maximum(self.import_price_per_kwh, 0), np.array(self.export_price_per_kwh)
        # Daily and hourly series can only be lined up on the weather's clock, as `prices` does.
        comparable = bought.size == sold.size or 1 in (bought.size, sold.size)
        if self.on and comparable and (problem := _resale(bought, sold)):
            yield problem

    def warnings(self) -> Iterator[str]:
        if self.on and np.min(self.import_price_per_kwh) < 0:
            yield (
                f"{_IMPORT} goes below zero, and counts as zero there: the model curtails for "
                "free, so it would be paid for power that it throws away."
            )


def _resale(bought: Array, sold: Array) -> str | None:
    """A message if power can be sold for more than it costs in the same hour."""
    bought, sold = np.broadcast_arrays(np.atleast_1d(bought), sold)
    if not (profitable := sold > bought).any():
        return None
    hour = int(profitable.argmax())
    when = f" in hour {hour}" if len(sold) > 1 else ""
    return (
        f"{_EXPORT} = {sold[hour]:g} is above {_IMPORT} = {bought[hour]:g}{when}, so power could "
        "be bought only to be sold again. Lower the one or raise the other."
    )
