"""The base class of every part. All that the package knows of a part is declared on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from repta_kit.parts.audit import Audit
from repta_kit.parts.column import Column
from repta_kit.parts.feature import PartFeature
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.parameters import Section
from repta_kit.parts.site_year import Array, SiteYear

UNITS = {"mw": "MW", "mwh": "MWh", "nm3": "Nm³", "kg": "kg", "t": "t"}
"""The unit for each suffix that the name of a size or a column can end in."""


@dataclass(frozen=True)
class Size:
    """A capacity to be chosen. Its part has ``min_``, ``max_`` and ``existing_`` keys."""

    suffix: str
    capex: str
    """The part's key for its investment cost."""
    typical: float
    """A usual size, as a multiple of what the plant uses or makes in an hour at rated load."""
    ceiling: float = 2e4
    """The search stops at this many times the typical size, since a free part needs some limit."""
    noun: str | None = None
    """What one unit is called, if the size is an integer number of the part's ``unit_mw``."""
    yearly_hours: float | None = None
    """If the size is a yearly capacity, the hours at rated load in which it is made."""
    limits: tuple[str, str] | None = None
    """The part's keys for its least and its most, if they are not ``min_`` and ``max_``."""


@dataclass(frozen=True)
class Total:
    """A column's sum over the year, with the part's key that gives its price."""

    column: str
    price: str
    kind: str
    """The column of ``Plan.costs`` that it goes in: wear, purchases or sales."""
    words: str = ""
    """What is bought or sold."""
    traded: bool = True
    """False for a charge on something that is not a flow, such as a month's highest import."""


class Part(Section):
    """A part's parameters, with its rules as methods. A part is named after its module."""

    name: ClassVar[str]
    label: ClassVar[str]
    colour: ClassVar[str]
    size: ClassVar[Size | None] = None
    columns: ClassVar[tuple[Column, ...]] = ()
    totals: ClassVar[tuple[Total, ...]] = ()
    features: ClassVar[tuple[PartFeature, ...]] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = cls.__module__.rpartition(".")[2]

    @property
    def on(self) -> bool:
        """Whether the plant has this part. One that is off adds no row, column, size or cost."""
        return True

    @property
    def sized(self) -> bool:
        """Whether its size is one of the plant's to choose."""
        return self.on and self.size is not None

    @property
    def has_cost(self) -> bool:
        """Whether it has a row in ``Plan.costs``, if it is on."""
        return bool(self.size or self.priced)

    @property
    def always_draws(self) -> bool:
        """Whether it draws on a store even while the plant is stopped for maintenance."""
        return False

    @property
    def priced(self) -> tuple[Total, ...]:
        """The totals that this plant pays for."""
        return self.totals

    @property
    def firm_power(self) -> float:
        """The power that one unit of its size can give when there is no wind or sun."""
        return 0.0

    def formulate(self, m: Formulation) -> None:
        """Add the part's own variables, rules, flows and columns, in model units."""

    def couple(self, m: Formulation) -> None:
        """Add rules on what all the parts add up to, such as ``m.output`` and ``m.renewable``.

        It is called once every part's `formulate` has run.
        """

    def check(self, audit: Audit) -> None:
        """Test a plan's hours and add its flows to the balances, sharing no code with the model."""
        raise NotImplementedError

    def net(self, hours: dict[str, Array], design: Any) -> None:
        """Cancel opposite flows in a solution's hours, such as charging while discharging."""

    def settle(self, hours: dict[str, Array]) -> None:
        """Give up what the netted hours no longer need, once what they curtail is known."""

    def series(self, key: str, year: SiteYear, clock: float | None) -> Array:
        """One of its values in each hour. ``clock`` is the plant's ``prices_utc_offset_hours``."""
        return year.prices(f"{self.name}.{key}", getattr(self, key), clock)

    def prices(self, total: Total, year: SiteYear, clock: float | None) -> Array:
        """The cost of one unit of a total in each hour. It is negative for sales."""
        prices = self.series(total.price, year, clock)
        return -prices if total.kind == "sales" else prices

    def varies(self, total: Total) -> bool:
        """Whether those prices can differ from hour to hour."""
        return isinstance(getattr(self, total.price), tuple)

    def amounts(self, total: Total, hours: Any, years: Sequence[SiteYear]) -> Array:
        """What those prices are paid on, in each of a plan's hours."""
        return np.asarray(hours[total.column])

    def inputs(self, year: SiteYear, clock: float | None) -> tuple[object, ...]:
        """Whatever its rules read in a year besides the operating parameters."""
        return ()

    def guess(self, usual: Mapping[str, float], hours: int) -> float:
        """A first size for the search to try on ``hours`` of weather, in model units.

        ``usual`` holds each part's typical size by name, the loop's ``period_hours`` and the mean
        ``output``. Its wind and solar sizes are those that would supply the plant's energy.
        """
        return usual[self.name]

    def problems(self) -> Iterator[str]:
        """A message for each conflict between values that are each in range."""
        yield from ()

    def notes(self, hours: int) -> Iterator[str]:
        """What the reader of a plan should know of this part, on ``hours`` of weather a year."""
        yield from ()

    def price_notes(
        self, years: Sequence[SiteYear], clock: float | None, hours: Any
    ) -> Iterator[str]:
        """The same of its prices in these years. ``hours`` are a plan's, or None."""
        yield from ()

    def warnings(self) -> Iterator[str]:
        """A message for each value that is allowed but doubtful. Every result shows them."""
        yield from ()
