"""The battery. Its size ``S`` is energy.

It takes the power ``C[t]`` and gives the power ``D[t]``. With the level ``L[t]`` at the end of each
of the ``T`` hours::

    L[t] = (1 − self_discharge_per_hour) × L[t−1] + efficiency × C[t] − D[t] / efficiency
    0 ≤ C[t], D[t] ≤ S / duration_hours
    min_fill × S ≤ L[t] ≤ max_fill × S
    L[0] = L[T] = S / 2

Wear costs ``wear_per_kwh × Σ D[t]``. The LP may charge and discharge in one hour, and a plan nets
the two. The paper's original model forbids that with a binary ``b[t]`` and a large bound ``M``:
``C[t] ≤ M × b[t]`` and ``D[t] ≤ M × (1 − b[t])``.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size, Total
from repta_kit.parts.site_year import Array


class Battery(Part):
    label, colour = "Battery", "#cc79a7"
    size = Size("mwh", "capex_per_kwh", typical=0.2, ceiling=2e5)
    columns = (
        Column("charge_mw", "Power into the battery", power=-1),
        Column("discharge_mw", "Power out of the battery", power=1),
        Column("battery_mwh", "Charge in the battery at the hour's end", level=True),
    )
    totals = (Total("discharge_mw", "wear_per_kwh", "wear"),)

    capex_per_kwh: float = p.capex(1800, "kWh", "stated")
    om_share: float = p.om_share(0.01, "stated")
    lifetime_years: float = p.lifetime(15, "stated")
    efficiency: float = p.declare(0.95, p.SHARE, (0.3, 1), "Efficiency, each way", "stated")
    self_discharge_per_hour: float = p.declare(
        0.0002, f"{p.SHARE} of charge an hour", (0, 0.05), "Self-discharge", "stated"
    )
    min_fill: float = p.min_fill("stated")
    max_fill: float = p.max_fill("stated")
    duration_hours: float = p.declare(2, "hours", (0.1, 200), "Capacity over power", "assumed")
    wear_per_kwh: float = p.running_price(0.1, "kWh", "Wear for each kWh discharged")
    min_mwh: float | None = p.least("MWh", 1e8)
    max_mwh: float | None = p.most("MWh", 1e10)
    existing_mwh: float = p.existing("MWh", 1e8)

    @property
    def firm_power(self) -> float:
        return 1 / self.duration_hours

    def formulate(self, m: Formulation) -> None:
        most = m.size(self.name) / self.duration_hours
        charge = m.flow("charge", 0, most, basic=True)
        discharge = m.flow("discharge", 0, most, tie_break=1)
        level, filling = m.store(self.name, self, 1 - self.self_discharge_per_hour)
        m.require(filling == self.efficiency * charge - discharge / self.efficiency)
        m.give("power", discharge - charge)
        m.either("charging while discharging", discharge, charge)
        m.report("charge_mw", charge)
        m.report("discharge_mw", discharge)
        m.report("battery_mwh", level)
        if m.big_m is not None:
            charging = m.binary("charging")
            m.require(charge <= m.big_m * charging, discharge <= m.big_m * (1 - charging))

    def net(self, hours: dict[str, Array], design: Any) -> None:
        # Without wear, charging while discharging is only another way to curtail.
        stored = self.efficiency * hours["charge_mw"] - hours["discharge_mw"] / self.efficiency
        hours["charge_mw"] = np.maximum(stored, 0) / self.efficiency
        hours["discharge_mw"] = np.maximum(-stored, 0) * self.efficiency

    def check(self, audit: Audit) -> None:
        size, level = audit.design.battery_mwh, audit.hours["battery_mwh"]
        charge, discharge = audit.hours["charge_mw"], audit.hours["discharge_mw"]
        audit.give("power", discharge - charge)
        before = audit.level_before("battery", "battery_mwh", size, audit.mw)
        kept = before * (1 - self.self_discharge_per_hour)
        added = charge * self.efficiency - discharge / self.efficiency
        audit.equal("the battery's balance", level, kept + added, audit.mw)
        audit.within(
            "the battery's range", level, self.min_fill * size, self.max_fill * size, audit.mw
        )
        for name in "charge_mw", "discharge_mw":
            audit.within(
                f"the range of {name}", audit.hours[name], 0, size / self.duration_hours, audit.mw
            )
        audit.equal("charging while discharging", np.minimum(charge, discharge), 0, audit.mw)

    def problems(self) -> Iterator[str]:
        if 0.5 * self.self_discharge_per_hour * self.duration_hours >= self.efficiency:
            yield (
                f"battery.self_discharge_per_hour = {self.self_discharge_per_hour:g} with "
                f"battery.duration_hours = {self.duration_hours:g} drains a half-full battery "
                "faster than it can charge."
            )
