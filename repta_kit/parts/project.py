"""The project as a whole: how long it is built and run for, and what its owner pays besides.

It has no rules on hours. `repta_kit.plant.finance` states what it adds to a year's cost.
"""

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import LIFE, PartFeature
from repta_kit.parts.part import Part

MOST_YEARS = 100


class Project(Part):
    label, colour = "Project", "#566573"
    features = (
        PartFeature(
            "owners_costs",
            "Owner's costs",
            "the allowance for owner's costs",
            gates=("indirect_share",),
            start=lambda plant: {"indirect_share": 0.25},
            hint="They include contingency, and are on the price of new equipment. From 15% to 30% "
            "is usual.",
            sliders=("indirect_share",),
            group=LIFE,
        ),
        PartFeature(
            "building",
            "Years of building",
            "the time to build",
            gates=("build_years",),
            start=lambda plant: {"build_years": 3},
            hint="The investment is spent in equal yearly sums, and earns nothing until the last.",
            sliders=("build_years",),
            group=LIFE,
        ),
    )

    years: int = p.declare(
        25, "years", (1, MOST_YEARS), "Years of operation", "assumed", operating=False
    )
    build_years: int = p.declare(
        1, "years", (1, 20), "Years of building", "assumed", operating=False
    )
    indirect_share: float = p.declare(
        0,
        f"{p.SHARE} of new equipment",
        (0, 3),
        "Owner's costs and contingency",
        "assumed",
        operating=False,
    )

    @property
    def on(self) -> bool:
        return self != Project()

    @property
    def has_cost(self) -> bool:
        return self.indirect_share > 0 or self.build_years > 1

    def check(self, audit: Audit) -> None:
        pass
