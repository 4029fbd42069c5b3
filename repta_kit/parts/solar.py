"""Solar arrays.

With the size ``S`` and the weather's output for each unit of capacity ``s[t]``, they give the power
``s[t] × S``, times the share that ageing leaves. The power balance curtails what is not used. What
is new of ``S`` is an integer number of blocks of ``unit_mw``.
"""

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size


class Solar(Part):
    label, colour = "Solar", "#e69f00"
    size = Size("mw", "capex_per_kw", typical=1, ceiling=2e3, noun="block")
    columns = (Column("solar_mw", "Solar power, before curtailment", power=1),)

    capex_per_kw: float = p.capex(4000, "kW", "inferred")
    om_share: float = p.om_share(0.01, "inferred")
    lifetime_years: float = p.lifetime(20, "inferred")
    unit_mw: float = p.unit_size(3.15, "solar block")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9)
    existing_mw: float = p.existing("MW", 1e6)
    decay_per_year: float = p.decay("output")

    def formulate(self, m: Formulation) -> None:
        power = m.available(self.name, m.share_left(self.name) * m.year.solar)
        m.give("power", power)
        m.report("solar_mw", power)

    def check(self, audit: Audit) -> None:
        audit.give("power", audit.hours["solar_mw"])
        audit.equal(
            "the sun's output",
            audit.hours["solar_mw"],
            audit.design.solar_mw
            * audit.year.solar
            * audit.aged(self.decay_per_year, self.lifetime_years),
            audit.mw,
        )
