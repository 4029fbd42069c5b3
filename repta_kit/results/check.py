"""Checks a plan's hours against the plant, in plain NumPy and in real units.

It shares nothing with the formulation, so that a fault in one shows up in the other. Each part's
own rules are in its ``check`` method.
"""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from repta_kit.parts.audit import TOLERANCE, Audit
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, parts_of, sized_parts, value_of
from repta_kit.results.design import Design


def faults(plant: Plant, design: Design, year: SiteYear, hours: pd.DataFrame) -> list[str]:
    """What one year's ``hours`` break."""
    c = Audit(plant, design, year, {str(name): column.to_numpy() for name, column in hours.items()})
    for part in parts_of(plant):
        part.check(c)
    curtailed, shortfall = c.hours["curtailed_mw"], c.hours["shortfall_mw"]
    c.equal("the power balance", c.power + shortfall, curtailed, c.mw)
    c.within("curtailment or shortfall", np.minimum(curtailed, shortfall), 0, np.inf, c.mw)
    c.equal("the hydrogen balance", c.hydrogen, 0, c.nm3)
    return c.faults


def sizing_faults(plant: Plant, design: Design) -> list[str]:
    """What a sized design breaks: whole units, the capacity limits, and what exists."""
    found = []
    for part in sized_parts(plant):
        field, size = part.size_key, getattr(design, part.size_key)
        least, most, existing = (
            value_of(plant, key) for key in (part.min_key, part.max_key, part.existing_key)
        )
        if size < (least or 0) * (1 - TOLERANCE):
            found.append(f"{field} is below its minimum")
        if most is not None and size > most * (1 + TOLERANCE):
            found.append(f"{field} is above its maximum")
        if size < existing * (1 - TOLERANCE):
            found.append(f"{field} is below what exists")
        elif part.integer:
            units = (size - existing) / value_of(plant, f"{part.name}.unit_mw")
            if abs(math.remainder(units, 1)) > TOLERANCE:
                found.append(f"{field} is not a whole number of units")
    return found
