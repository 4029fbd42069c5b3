"""``Design``: the six capacities of a plant."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, fields
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from repta_kit.errors import InputError


@dataclass(frozen=True)
class Design:
    """What is built. A part left out has no capacity."""

    wind_mw: float = 0.0
    solar_mw: float = 0.0
    electrolyser_mw: float = 0.0
    hydrogen_tank_nm3: float = 0.0
    fuel_cell_mw: float = 0.0
    battery_mwh: float = 0.0

    def __post_init__(self) -> None:
        problems = []
        for field in fields(self):
            size = getattr(self, field.name)
            if (
                isinstance(size, Real)
                and not isinstance(size, bool)
                and 0 <= float(size) < math.inf
            ):
                object.__setattr__(self, field.name, float(size) + 0.0)
            else:
                problems.append(f"{field.name} = {size!r} must be a number, zero or more.")
        if problems:
            raise InputError(*problems)


def sizes_of(design: Design) -> NDArray[np.float64]:
    """The capacities as an array, in the order of ``SIZED_PARTS``."""
    return np.array(astuple(design))
