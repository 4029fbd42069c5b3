"""A generator that burns ammonia. Its size ``S`` is electric output.

It gives the power ``P[t]`` and takes the ammonia ``F[t]``, and wear costs
``wear_per_kwh × Σ P[t]``::

    0 ≤ P[t] ≤ S
    F[t] = P[t] / mwh_per_t
"""

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.column import Column
from repta_kit.parts.feature import PartFeature, scaled_to
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Part, Size, Total


class Generator(Part):
    label, colour = "Generator", "#882255"
    size = Size("mw", "capex_per_kw", typical=0.1)
    columns = (Column("generator_mw", "Power made by the generator", power=1),)
    totals = (Total("generator_mw", "wear_per_kwh", "wear"),)
    features = (
        PartFeature(
            "generator",
            "Ammonia generator",
            "the ammonia generator",
            gates=("max_mw",),
            start=lambda plant: {"max_mw": scaled_to(plant, 50)},
            hint="It burns ammonia that the plant would otherwise sell.",
            sliders=("capex_per_kw",),
            boxes={"max_mw": "Largest size (MW)"},
        ),
    )

    capex_per_kw: float = p.capex(2000, "kW", "assumed")
    om_share: float = p.om_share(0.03, "assumed")
    lifetime_years: float = p.lifetime(25, "assumed")
    mwh_per_t: float = p.declare(2, "MWh/t", (0.1, 5), "Power made from ammonia", "assumed")
    wear_per_kwh: float = p.running_price(0.02, "kWh", "Wear for each kWh made")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9, default=0)
    existing_mw: float = p.existing("MW", 1e6)

    @property
    def on(self) -> bool:
        return self.max_mw != 0

    @property
    def firm_power(self) -> float:
        return 1.0

    def formulate(self, m: Formulation) -> None:
        power = m.flow(self.name, 0, m.size(self.name))
        m.give("power", power)
        m.take("ammonia", power * m.units["mw"] / self.mwh_per_t / m.units["t"])
        m.report("generator_mw", power)

    def check(self, audit: Audit) -> None:
        power = audit.hours["generator_mw"]
        audit.within("the generator's range", power, 0, audit.design.generator_mw, audit.mw)
        audit.give("power", power)
        audit.take("ammonia", power / self.mwh_per_t)
