"""`Point`: one row of a table of sizings."""

from __future__ import annotations

from dataclasses import dataclass, field

from repta_kit.engine.rows import Row
from repta_kit.plant import PARAMETERS


@dataclass(frozen=True)
class Point:
    """One sizing: its row's first columns, what it changes in the plant, and what it is for."""

    labels: Row
    changes: Row = field(default_factory=dict)
    utilisation: float | None = None
    price: float | None = None

    @property
    def model(self) -> str:
        """Equal for the points of a table that change the plant's operation alike."""
        operating = (key for key in self.changes if key in PARAMETERS and PARAMETERS[key].operating)
        return repr([(key, self.changes[key]) for key in operating])
