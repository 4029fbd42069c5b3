"""Wind turbines.

With the size ``S`` and the weather's output for each unit of capacity ``w[t]``, they give the power
``w[t] × S``, times the share that ageing leaves. The power balance curtails what is not used. What
is new of ``S`` is an integer number of turbines of ``unit_mw``.
"""

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size


class Wind(Part):
    label, colour = "Wind", "#0072b2"
    size = Size("mw", "capex_per_kw", typical=1, ceiling=2e3, noun="turbine")
    columns = (Column("wind_mw", "Wind power, before curtailment", power=1),)

    capex_per_kw: float = p.capex(5000, "kW", "inferred")
    om_share: float = p.om_share(0.01, "inferred")
    lifetime_years: float = p.lifetime(20, "inferred")
    unit_mw: float = p.unit_size(6.25, "turbine")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9)
    existing_mw: float = p.existing("MW", 1e6)
    decay_per_year: float = p.decay("output")

    def formulate(self, m: Formulation) -> None:
        power = m.available(self.name, m.share_left(self.name) * m.year.wind)
        m.give("power", power)
        m.report("wind_mw", power)

    def check(self, audit: Audit) -> None:
        audit.give("power", audit.hours["wind_mw"])
        audit.equal(
            "the wind's output",
            audit.hours["wind_mw"],
            audit.design.wind_mw
            * audit.year.wind
            * audit.aged(self.decay_per_year, self.lifetime_years),
            audit.mw,
        )
