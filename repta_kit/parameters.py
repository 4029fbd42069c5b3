"""How a plant parameter is declared, and what follows from a declaration."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Standing = Literal["stated", "inferred", "assumed", "optional"]

STANDINGS: dict[Standing, str] = {
    "stated": "given in the paper",
    "inferred": "fitted to the paper's results",
    "assumed": "typical of the field; the paper does not give it",
    "optional": "unset unless you set it",
}

SHARE = "share"


@dataclass(frozen=True)
class Parameter:
    """One declared number. ``{currency}`` in ``unit`` stands for the plant's currency."""

    key: str
    default: float | None
    unit: str
    low: float
    high: float
    meaning: str
    standing: Standing
    operating: bool
    whole: bool

    def refusal(self, value: object) -> str:
        """Why ``value`` is not accepted, with a hint where the slip is a common one."""
        span = f"from {_plain(self.low)} to {_plain(self.high)}"
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            return f"{self.key} = {value!r} is not a number. Give one {span}."
        if self.low <= value <= self.high:
            return f"{self.key} = {value} must be a whole number."
        message = f"{self.key} = {_plain(value)} is out of range: it must be {span}."
        if self.unit.startswith(SHARE) and value > 0 and self.low <= value / 100 <= self.high:
            message += f" It is a share, so write {_plain(value)}% as {_plain(value / 100)}."
        return message


class Section(BaseModel):
    """A frozen group of parameters that refuses unknown keys, and text in place of numbers."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def declare(
    default: float | None,
    unit: str,
    span: tuple[float, float],
    meaning: str,
    standing: Standing,
    *,
    operating: bool = True,
) -> Any:
    """Declare a parameter.

    ``operating=False`` says that it has no bearing on how a given design can run, so that what
    the solver has learnt stays valid when it changes. The default is the safe choice.
    """
    return Field(
        default,
        ge=span[0],
        le=span[1],
        strict=True,
        description=meaning,
        json_schema_extra={"unit": unit, "span": [*span], "standing": standing, "op": operating},
    )


def declared(section: type[Section], prefix: str = "") -> Iterator[Parameter]:
    """Every number declared in a section and those inside it, under its dotted key."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from declared(type(field.default), f"{prefix}{name}.")
        elif field.json_schema_extra:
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
                whole=field.annotation is int,
            )


def nearest(word: object, choices: Iterable[str]) -> str:
    """The choice that a mistyped word most likely meant."""
    return difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=0)[0]


def _plain(number: float) -> str:
    return f"{number:,}" if isinstance(number, int) else f"{number:,.12g}"
