"""``Design``: the capacities of a plant."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, make_dataclass
from numbers import Real
from typing import TYPE_CHECKING

from repta_kit.errors import InputError
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant, sized_parts

if TYPE_CHECKING:

    @dataclass(frozen=True)
    class _Sizes:
        def __getattr__(self, size: str) -> float: ...

else:
    _Sizes = make_dataclass("_Sizes", [(p.size_key, float, 0.0) for p in SIZED_PARTS], frozen=True)


@dataclass(frozen=True)
class Design(_Sizes):
    """The capacity of each part, with what exists already. A part left out has none.

    Parameters
    ----------
    wind_mw, solar_mw : float, default 0
        Rated output, in MW.
    electrolyser_mw : float, default 0
        Electric input, in MW.
    hydrogen_tank_nm3 : float, default 0
        In Nm³.
    fuel_cell_mw : float, default 0
        Electric output, in MW.
    battery_mwh : float, default 0
        In MWh.
    grid_mw : float, default 0
        The connection, for both directions, in MW.
    ammonia_tank_t : float, default 0
        In tonnes.
    synthesis_t : float, default 0
        The loop's capacity in tonnes a year, where it is sized. 0 means ``synthesis.capacity_t``.

    Raises
    ------
    InputError
        If a size is not a finite number, zero or more.

    Examples
    --------
    >>> import repta_kit as rk
    >>> design = rk.Design(wind_mw=250, electrolyser_mw=150, hydrogen_tank_nm3=400_000)
    >>> design.wind_mw, design.solar_mw
    (250.0, 0.0)
    """

    if TYPE_CHECKING:

        def __init__(self, *sizes: float, **named: float) -> None: ...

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


def sizes_of(plant: Plant, design: Design) -> dict[str, float]:
    """The capacities of the parts that this plant has."""
    return {part.size_key: getattr(design, part.size_key) for part in sized_parts(plant)}
