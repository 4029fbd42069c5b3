"""How a plant parameter is declared, with shorthands for those that many parts have."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, WrapValidator

from repta_kit.parts.hourly import HourlyValues, clock_of

Standing = Literal["stated", "inferred", "assumed", "optional"]
Form = Literal["number", "prices", "curve", "choice"]
Prices = Annotated[
    float | tuple[float, ...],
    WrapValidator(lambda value, check: value if isinstance(value, HourlyValues) else check(value)),
]
Curve = tuple[tuple[float, float], ...]

STANDINGS: dict[Standing, str] = {
    "stated": "given in the paper",
    "inferred": "fitted to the paper's results",
    "assumed": "typical of the field; the paper does not give it",
    "optional": "unset unless you set it",
}

SHARE = "share"
ANY_PRICE = (0, 1e12)
"""The range of a price, which is wide enough for any currency."""


@dataclass(frozen=True)
class Parameter:
    """One declared value. ``{currency}`` in ``unit`` stands for the plant's currency."""

    key: str
    default: Any
    unit: str
    low: float
    high: float
    meaning: str
    standing: Standing
    operating: bool
    integer: bool
    form: Form = "number"
    listed: bool = True
    choices: tuple[str, ...] = ()

    @property
    def is_maximum(self) -> bool:
        """Whether it is a limit that can be lifted, by None or by infinity."""
        return self.key.rpartition(".")[2].startswith("max_") and not self.default

    def refusal(self, value: object) -> str:
        """The message for a value that is refused. It has a hint if a share is a percentage."""
        if self.choices:
            return f"{self.key} = {value!r} must be one of {', '.join(map(repr, self.choices))}."
        span = f"from {_plain(self.low)} to {_plain(self.high)}"
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            return f"{self.key} = {value!r} is not a number. Give one {span}."
        if self.low <= value <= self.high:
            return f"{self.key} = {value} must be a whole number."
        message = f"{self.key} = {_plain(value)} is out of range: it must be {span}."
        if not self.unit.startswith(SHARE) or not self.high < value < math.inf:
            return message
        # A small number is as likely a share that is too large, such as 120% typed on a page.
        said = [f"{_plain(value)} means {_plain(100 * value)}%"] * (value < 10)
        if value >= 2 and self.low <= value / 100 <= self.high:
            said.append(f"write {_plain(value)}% as {_plain(value / 100)}")
        most = f"the most is {_plain(100 * self.high)}%, written as {_plain(self.high)}"
        return f"{message} It is a share, so {'; '.join(said) or most}."


class Section(BaseModel):
    """A frozen group of parameters that refuses unknown keys, and text in place of numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __eq__(self, other: object) -> bool:
        clocks = (map(clock_of, vars(each).values()) for each in (self, other))
        return super().__eq__(other) is True and all(map(operator.eq, *clocks))


def declare(
    default: float | str | None,
    unit: str,
    span: tuple[float, float],
    meaning: str,
    standing: Standing,
    *,
    operating: bool = True,
    form: Form = "number",
    listed: bool = True,
) -> Any:
    """Declare a parameter.

    ``standing`` says where the default comes from, as in `STANDINGS`. ``operating=False`` says
    that neither ``formulate`` nor ``couple`` reads it, so that changing it needs no new model.
    ``listed=False`` keeps it out of files and reports until it is changed.
    """
    extra = {"unit": unit, "span": [*span], "standing": standing, "op": operating}
    limits: dict[str, Any] = {"ge": span[0], "le": span[1], "strict": True}
    return Field(
        default,
        description=meaning,
        json_schema_extra=extra | {"form": form, "listed": listed},  # type: ignore[arg-type]
        **(limits if form == "number" else {}),
    )


def choice(default: str, meaning: str) -> Any:
    """Declare one of the words that the field's ``Literal`` lists."""
    return declare(default, "", (0, 0), meaning, "optional", form="choice", listed=False)


def capex(default: float, per: str, standing: Standing) -> Any:
    unit = f"{{currency}}/{per}"
    return declare(default, unit, ANY_PRICE, "Investment cost", standing, operating=False)


def om_share(default: float, standing: Standing) -> Any:
    unit = f"{SHARE} of investment a year"
    return declare(default, unit, (0, 0.5), "Operation and maintenance", standing, operating=False)


def lifetime(default: float, standing: Standing) -> Any:
    return declare(default, "years", (1, 100), "Lifetime", standing, operating=False)


def decay(of: str) -> Any:
    unit = f"{SHARE} a year"
    return declare(0, unit, (0, 0.2), f"Ageing; the fall in {of}", "optional", listed=False)


def running_price(default: float, per: str, meaning: str, **options: Any) -> Any:
    """Declare the price of a `Total`. Cuts hold only quantities, so they serve any price."""
    span = (-ANY_PRICE[1], ANY_PRICE[1]) if options.get("form") == "prices" else ANY_PRICE
    unit = f"{{currency}}/{per}"
    return declare(default, unit, span, meaning, "assumed", operating=False, **options)


def unit_size(default: float, what: str) -> Any:
    return declare(default, "MW", (0.001, 1000), f"Size of one {what}", "stated", operating=False)


def least(unit: str, high: float) -> Any:
    return declare(None, unit, (0, high), "Least capacity to build", "optional", operating=False)


def most(unit: str, high: float, default: float | None = None) -> Any:
    meaning = "Most capacity to build; 0 leaves the part out"
    return declare(default, unit, (0, high), meaning, "optional", operating=False)


def existing(unit: str, high: float) -> Any:
    meaning = "Existing capacity; it pays upkeep and no capital"
    return declare(0, unit, (0, high), meaning, "optional", operating=False, listed=False)


def min_load(default: float, standing: Standing) -> Any:
    return declare(default, f"{SHARE} of rating", (0, 1), "Minimum load", standing)


def max_load(default: float, standing: Standing) -> Any:
    return declare(default, f"{SHARE} of rating", (0.1, 2), "Maximum load", standing)


def min_fill(standing: Standing) -> Any:
    meaning = "Lowest level (a year starts and ends half full)"
    return declare(0.1, f"{SHARE} of capacity", (0, 0.5), meaning, standing)


def max_fill(standing: Standing) -> Any:
    return declare(0.9, f"{SHARE} of capacity", (0.5, 1), "Highest level", standing)


def declared(section: type[Section], prefix: str = "") -> Iterator[Parameter]:
    """Every value declared in a section, under its dotted key."""
    for name, field in section.model_fields.items():
        if field.json_schema_extra:
            extra: Any = field.json_schema_extra
            yield Parameter(
                key=prefix + name,
                default=field.default,
                unit=extra["unit"],
                low=extra["span"][0],
                high=extra["span"][1],
                meaning=field.description or "",
                standing=extra["standing"],
                operating=extra["op"],
                integer=field.annotation in (int, int | None),
                form=extra["form"],
                listed=extra["listed"],
                choices=get_args(field.annotation) if extra["form"] == "choice" else (),
            )


def _plain(number: float) -> str:
    return f"{number:,}" if isinstance(number, int) else f"{number:,.12g}"
