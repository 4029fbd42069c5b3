"""How a column of a plan's hours is declared."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    """One column of ``Plan.dispatch``. Its name ends in its unit."""

    name: str
    meaning: str
    power: int = 0
    """1 if the column is power given to the bus, and -1 if it is power taken from the bus."""
    level: bool = False
    """Whether it is a store's level, which the charts show as a share of the part's size."""
