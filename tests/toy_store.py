"""Pumped hydro: a store of power, with a size and a priced total."""

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size, Total


class PumpedHydro(Part):
    label, colour = "Pumped hydro", "#117733"
    size = Size("mwh", "capex_per_kwh", typical=1)
    columns = (
        Column("pump_mw", "Power drawn by the pumps", power=-1),
        Column("turbine_mw", "Power made by the turbines", power=1),
        Column("pumped_hydro_mwh", "Energy in the reservoir at the hour's end", level=True),
    )
    totals = (Total("turbine_mw", "wear_per_kwh", "wear"),)

    capex_per_kwh: float = p.capex(600, "kWh", "assumed")
    om_share: float = p.om_share(0.01, "assumed")
    lifetime_years: float = p.lifetime(50, "assumed")
    efficiency: float = p.declare(0.9, p.SHARE, (0.3, 1), "Efficiency, each way", "assumed")
    duration_hours: float = p.declare(8, "hours", (1, 200), "Capacity over power", "assumed")
    wear_per_kwh: float = p.running_price(0.01, "kWh", "Wear for each kWh made")
    min_fill: float = p.min_fill("assumed")
    max_fill: float = p.max_fill("assumed")
    min_mwh: float | None = p.least("MWh", 1e8)
    max_mwh: float | None = p.most("MWh", 1e10, default=0)
    existing_mwh: float = p.existing("MWh", 1e8)

    @property
    def on(self) -> bool:
        return self.max_mwh != 0

    def formulate(self, m: Formulation) -> None:
        most = m.size(self.name) / self.duration_hours
        pump, turbine = m.flow("pump", 0, most), m.flow("turbine", 0, most)
        level, filling = m.store("reservoir", self)
        m.require(filling == self.efficiency * pump - turbine / self.efficiency)
        m.give("power", turbine - pump)
        m.report("pump_mw", pump)
        m.report("turbine_mw", turbine)
        m.report("pumped_hydro_mwh", level)

    def check(self, audit: Audit) -> None:
        size = audit.design.pumped_hydro_mwh
        pump, turbine, level = (audit.hours[column.name] for column in self.columns)
        audit.give("power", turbine - pump)
        added = self.efficiency * pump - turbine / self.efficiency
        before = audit.level_before("reservoir", "pumped_hydro_mwh", size, audit.mw)
        audit.equal("the reservoir's balance", level - before, added, audit.mw)
        audit.within(
            "the reservoir's range", level, self.min_fill * size, self.max_fill * size, audit.mw
        )
        audit.within(
            "the pumps and turbines", [pump, turbine], 0, size / self.duration_hours, audit.mw
        )
