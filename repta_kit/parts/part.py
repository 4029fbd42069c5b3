"""What a part declares. A part's file says all that the product knows of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from repta_kit.parts.audit import Audit
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.parameters import Section
from repta_kit.parts.site_year import Array, SiteYear

UNITS = {"mw": "MW", "mwh": "MWh", "nm3": "Nm³", "kg": "kg", "t": "t"}
"""The unit that a size's or a column's name ends in."""


@dataclass(frozen=True)
class Size:
    """A capacity to be chosen. Its part has ``min_``, ``max_`` and ``existing_`` keys."""

    suffix: str
    capex: str
    """The part's key for its investment cost."""
    typical: float
    """Its usual order, in hours of what the plant uses or makes at rated load."""
    ceiling: float = 2e4
    """The search stops at this many times the typical size, since a free part needs some limit."""
    noun: str | None = None
    """What one is called, if it comes in whole units of the part's ``unit_mw``."""


@dataclass(frozen=True)
class Column:
    """One of ``Plan.dispatch``'s columns."""

    name: str
    meaning: str
    power: int = 0
    """1 if it is power given to the bus, and -1 if taken from it."""
    level: bool = False
    """Whether it is a store's level, which the charts show as a share of the part's size."""


@dataclass(frozen=True)
class Total:
    """A column's sum over the year, which is paid for at one of the part's keys."""

    column: str
    price: str
    kind: str
    """Its column in ``Plan.costs``: wear, purchases or sales."""
    words: str = ""
    """What is bought or sold."""


class Part(Section):
    """A part's parameters, with its rules as methods. Its module's name is its name."""

    name: ClassVar[str]
    label: ClassVar[str]
    colour: ClassVar[str]
    size: ClassVar[Size | None] = None
    columns: ClassVar[tuple[Column, ...]] = ()
    totals: ClassVar[tuple[Total, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = cls.__module__.rpartition(".")[2]

    @property
    def on(self) -> bool:
        """A part that is off adds no row, column, size or cost line."""
        return True

    @property
    def priced(self) -> tuple[Total, ...]:
        """The totals that this plant pays for."""
        return self.totals

    @property
    def firm_power(self) -> float:
        """The power that one unit of its size can give in a lull."""
        return 0.0

    def formulate(self, m: Formulation) -> None:
        """Add its variables, rules, flows and columns, in model units."""
        raise NotImplementedError

    def check(self, c: Audit) -> None:
        """Test a plan's hours, in real units and with nothing of `formulate`."""
        raise NotImplementedError

    def net(self, hours: dict[str, Array], design: Any) -> None:
        """Take out of a solution's hours what cancels, such as charging while discharging."""

    def prices(self, total: Total, year: SiteYear) -> Array:
        """What a total's unit costs in each hour. Sales cost less than nothing."""
        prices = year.prices(f"{self.name}.{total.price}", getattr(self, total.price))
        return -prices if total.kind == "sales" else prices

    def guess(self, m: Mapping[str, float], hours: int) -> float:
        """A first size to try, in model units, from the guesses for the parts before it."""
        return m[self.name]

    def problems(self) -> Iterator[str]:
        """What is wrong between values that are each in range."""
        yield from ()

    def warnings(self) -> Iterator[str]:
        """What is allowed, and should be said wherever a result shows."""
        yield from ()
