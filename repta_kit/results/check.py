"""Checks a plan's hours against the plant, in plain NumPy and in real units.

It shares no arithmetic with the formulation, so that a fault in one shows up in the other. Each
part's own rules are in its ``check`` method, and the balances between the parts are tested here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from repta_kit.parts.audit import TOLERANCE, Audit
from repta_kit.parts.balances import BALANCES, OUTPUT_BALANCE, Balance
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, parts_of, sized_parts, value_of
from repta_kit.results.design import Design


def faults(
    plant: Plant,
    design: Design,
    year: SiteYear,
    hours: pd.DataFrame,
    sized: bool = False,
    first_levels: Mapping[str, float] | None = None,
) -> list[str]:
    """A message for each rule or balance that one year's ``hours`` break.

    ``sized`` says that the design was chosen for them, so that it must keep a firm contract.
    ``first_levels`` are those of the stores, by column, in a year that was run without foresight.
    """
    columns = {str(name): column.to_numpy() for name, column in hours.items()}
    audit = Audit(plant, design, year, columns, sized, first_levels)
    for part in parts_of(plant):
        part.check(audit)
    for balance in BALANCES:
        _check_balance(audit, balance)
    return audit.faults


def _check_balance(audit: Audit, balance: Balance) -> None:
    scale = getattr(audit, balance.unit)
    surplus, shortfall = (
        audit.hours[column.name] if column else np.zeros(audit.year.hours)
        for column in (balance.surplus, balance.shortfall)
    )
    audit.equal(f"the {balance.name} balance", audit.net_flows[balance] + shortfall, surplus, scale)
    # A store lets an hour use more than it makes, but the year still may not.
    stored = balance is OUTPUT_BALANCE and audit.output_is_stored
    if balance.surplus:
        left = surplus.mean() if stored else surplus
        audit.within(f"the floor of zero on {balance.surplus.name}", left, 0, np.inf, scale)
    if balance.shortfall:
        audit.within(f"the floor of zero on {balance.shortfall.name}", shortfall, 0, np.inf, scale)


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
