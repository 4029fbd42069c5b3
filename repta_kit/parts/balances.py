"""The balances that join the parts. The model enforces each one, and the check tests each one.

In every hour, and for every balance::

    what the parts give − what the parts take + shortfall = surplus

The shortfall and the surplus are never below zero, and each is zero in a balance that does not
declare it. The one exception is a plant that stores its output: an hour may then use more ammonia
than it makes, as long as the store holds the difference.
"""

from __future__ import annotations

from dataclasses import dataclass

from repta_kit.parts.column import Column


@dataclass(frozen=True)
class Balance:
    """Something that parts give and take, with the columns that close its balance."""

    name: str
    unit: str
    """The suffix of its unit, as in a column's name. The check is given flows in this unit."""
    surplus: Column | None = None
    """The column that receives what is left over. Without one, nothing may be left over."""
    shortfall: Column | None = None
    """The column for outside supply, which only a design with given sizes may use."""


CURTAILED = Column("curtailed_mw", "Wind and solar power left unused", power=-1)
SHORTFALL = Column(
    "shortfall_mw", "Outside power needed to hold the minimum loads, or your own rules", power=1
)
PRODUCT = Column("ammonia_t", "Ammonia made in the hour, less any that the plant uses")

BALANCES = (
    Balance("power", "mw", surplus=CURTAILED, shortfall=SHORTFALL),
    Balance("hydrogen", "nm3"),
    Balance("ammonia", "t", surplus=PRODUCT),
)
OUTPUT_BALANCE = next(balance for balance in BALANCES if balance.surplus is PRODUCT)
"""The balance whose surplus is the plant's output."""


def balance_named(name: str) -> Balance:
    """The balance with this name. Any other name is an error, since its flows would be free."""
    for balance in BALANCES:
        if balance.name == name:
            return balance
    raise ValueError(
        f"There is no balance named {name!r}. Use one of "
        f"{', '.join(balance.name for balance in BALANCES)}, or declare it in parts/balances.py."
    )
