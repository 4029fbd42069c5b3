"""`Point`: one row of a table of sizings."""

from __future__ import annotations

from dataclasses import dataclass, field

from repta_kit.engine.rows import Row


@dataclass(frozen=True)
class Point:
    """One sizing: its row's first columns, what it changes in the plant, and what it is for."""

    labels: Row
    changes: Row = field(default_factory=dict)
    utilisation: float | None = None
    price: float | None = None
