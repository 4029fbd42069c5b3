"""The fuel cell. Its size ``S`` is electric output.

It gives the power ``P[t]`` and takes the hydrogen ``H[t]``::

    min_load × S ≤ P[t] ≤ max_load × S
    H[t] = P[t] / kwh_per_nm3
"""

from collections.abc import Iterator

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size

_FREE_ENERGY = 2.94
"""The most work that hydrogen can do, in kWh/Nm³."""


class FuelCell(Part):
    label, colour = "Fuel cell", "#d55e00"
    size = Size("mw", "capex_per_kw", typical=0.1)
    columns = (Column("fuel_cell_mw", "Power made by the fuel cell", power=1),)

    capex_per_kw: float = p.capex(5000, "kW", "stated")
    om_share: float = p.om_share(0.02, "stated")
    lifetime_years: float = p.lifetime(15, "stated")
    # This range ends where the electrolyser's begins, so that the pair can never create energy.
    kwh_per_nm3: float = p.declare(1.5, "kWh/Nm³", (0.1, 3), "Power made from hydrogen", "stated")
    min_load: float = p.min_load(0.0, "stated")
    max_load: float = p.max_load(1.0, "stated")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9)
    existing_mw: float = p.existing("MW", 1e6)

    @property
    def firm_power(self) -> float:
        return 1.0

    @property
    def always_draws(self) -> bool:
        return self.min_load > 0

    def formulate(self, m: Formulation) -> None:
        size = m.size(self.name)
        power = m.flow(self.name, self.min_load * size, self.max_load * size, tie_break=1)
        m.give("power", power)
        m.take("hydrogen", power / self.kwh_per_nm3)
        m.report("fuel_cell_mw", power)

    def check(self, audit: Audit) -> None:
        made, size = audit.hours["fuel_cell_mw"], audit.design.fuel_cell_mw
        rule = "the load range of fuel_cell_mw"
        audit.within(rule, made, self.min_load * size, self.max_load * size, audit.mw)
        audit.give("power", made)
        audit.take("hydrogen", 1000 * made / self.kwh_per_nm3)

    def warnings(self) -> Iterator[str]:
        if self.kwh_per_nm3 > _FREE_ENERGY:
            yield (
                f"fuel_cell.kwh_per_nm3 = {self.kwh_per_nm3:g} is impossible: no fuel cell can "
                f"make more than {_FREE_ENERGY} kWh from a Nm³ of hydrogen."
            )
