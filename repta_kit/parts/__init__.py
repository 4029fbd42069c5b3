"""The parts of a plant, one in each file. The defaults are the 100 kt plant of arXiv:2303.05971.

`Plant`, `Design`, the model, the costs, the files, the charts and the controls all follow from the
list below. Its order changes no result. It does set the order of `Design`'s fields, so a new part
goes last. The loop's size is the exception: its field follows that of the ammonia tank.

Each part's module states its equations. They are in consistent units, ``t`` is the hour, and names
such as ``min_load`` are the part's own parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

from repta_kit.parts.part import UNITS, Part, Size
from repta_kit.parts.synthesis import FLEXIBILITY_HOURS, MOST_OUTPUT, RATED_HOURS
from repta_kit.weather.years import HOURS_PER_YEAR

_NAMES = (
    "wind",
    "solar",
    "electrolyser",
    "hydrogen_tank",
    "fuel_cell",
    "battery",
    "synthesis",
    "grid",
    "hydrogen_sales",
    "ammonia_tank",
    "maintenance",
    "offtake",
    "project",
)

__all__ = ["FLEXIBILITY_HOURS", "HOURS_PER_YEAR", "MOST_OUTPUT", "RATED_HOURS"]

PARTS: dict[str, type[Part]] = {
    name: getattr(import_module(f"{__name__}.{name}"), name.title().replace("_", ""))
    for name in _NAMES
}
LABELS = {name: part.label for name, part in PARTS.items()}


def priced_per_unit(name: str) -> float:
    """The factor from a size's or column's unit to its price's: MW are priced by the kW."""
    return 1e3 if name.endswith(("_mw", "_mwh")) else 1.0


@dataclass(frozen=True)
class SizedPart:
    """A part that has a size, with the keys of that size, its price and its limits."""

    name: str
    label: str
    size: Size

    @property
    def suffix(self) -> str:
        return self.size.suffix

    @property
    def noun(self) -> str | None:
        return self.size.noun

    @property
    def unit(self) -> str:
        return UNITS[self.suffix] + " a year" * (self.size.yearly_hours is not None)

    @property
    def integer(self) -> bool:
        return self.noun is not None

    @property
    def size_key(self) -> str:
        """The name of the size's field in a ``Design``."""
        return f"{self.name}_{self.suffix}"

    @property
    def capex_key(self) -> str:
        return f"{self.name}.{self.size.capex}"

    @property
    def min_key(self) -> str:
        return f"{self.name}.{self.size.limits[0] if self.size.limits else f'min_{self.suffix}'}"

    @property
    def max_key(self) -> str:
        return f"{self.name}.{self.size.limits[1] if self.size.limits else f'max_{self.suffix}'}"

    @property
    def existing_key(self) -> str:
        return f"{self.name}.existing_{self.suffix}"


_BY_FIELD = [name for name in _NAMES if name != "synthesis"]
_BY_FIELD.insert(_BY_FIELD.index("ammonia_tank") + 1, "synthesis")
SIZED_PARTS = tuple(
    SizedPart(name, PARTS[name].label, size)
    for name in _BY_FIELD
    if (size := PARTS[name].size) is not None
)
