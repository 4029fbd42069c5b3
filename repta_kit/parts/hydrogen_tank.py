"""The hydrogen tank.

With the size ``S`` and the level ``L[t]`` at the end of each of the ``T`` hours, it takes the
hydrogen ``L[t] − L[t−1]``, which is negative while it empties::

    min_fill × S ≤ L[t] ≤ max_fill × S
    L[0] = L[T] = S / 2
"""

from collections.abc import Mapping

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size


class HydrogenTank(Part):
    label, colour = "Hydrogen tank", "#56b4e9"
    size = Size("nm3", "capex_per_nm3", typical=24)
    columns = (Column("hydrogen_tank_nm3", "Hydrogen in the tank at the hour's end", level=True),)

    capex_per_nm3: float = p.capex(250, "Nm³", "inferred")
    om_share: float = p.om_share(0.01, "assumed")
    lifetime_years: float = p.lifetime(20, "assumed")
    min_fill: float = p.min_fill("assumed")
    max_fill: float = p.max_fill("assumed")
    min_nm3: float | None = p.least("Nm³", 1e11)
    max_nm3: float | None = p.most("Nm³", 1e13)
    existing_nm3: float = p.existing("Nm³", 1e11)

    def formulate(self, m: Formulation) -> None:
        level, filling = m.store("tank", self, lazy=True)
        m.take("hydrogen", filling)
        m.report("hydrogen_tank_nm3", level)

    def check(self, audit: Audit) -> None:
        size, level = audit.design.hydrogen_tank_nm3, audit.hours["hydrogen_tank_nm3"]
        audit.take(
            "hydrogen", level - audit.level_before("tank", "hydrogen_tank_nm3", size, audit.nm3)
        )
        audit.within(
            "the tank's range", level, self.min_fill * size, self.max_fill * size, audit.nm3
        )

    def guess(self, usual: Mapping[str, float], hours: int) -> float:
        return 6 * min(max(usual["period_hours"], 12), hours, 2000) ** 0.5
