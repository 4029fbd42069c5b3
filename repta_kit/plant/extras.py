"""Cost lines of the user's own, such as water or a grant, with keys like ``extras.water.per_t``."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic_core import core_schema

from repta_kit.parts import LABELS
from repta_kit.parts.parameters import Parameter, Section, declare, declared

EXTRAS = "extras"
AMOUNTS = ("capital", "yearly", "per_t")
_LONGEST_NAME = 60
_TAKEN = {name.casefold() for pair in LABELS.items() for name in pair}


def _amount(unit: str, meaning: str) -> Any:
    return declare(None, unit, (-1e15, 1e15), meaning, "optional", operating=False, listed=False)


class Line(Section):
    """One line's amounts. Income is below zero, and an amount that is not set is None."""

    capital: float | None = _amount("{currency}", "One-off cost; paid with the equipment")
    yearly: float | None = _amount("{currency}/year", "Yearly cost")
    per_t: float | None = _amount("{currency}/t", "Cost per tonne")
    years: int | None = declare(
        None,
        "years",
        (1, 100),
        "Duration; of the last two",
        "optional",
        operating=False,
        listed=False,
    )


FIELDS = {parameter.key: parameter for parameter in declared(Line)}


class Extras(Mapping[str, Line]):
    """A plant's lines, by name or as attributes. It cannot be changed."""

    def __init__(self, lines: Mapping[str, Line] | Iterable[tuple[str, Line]] = ()) -> None:
        self._lines = dict(lines)

    def __getitem__(self, name: str) -> Line:
        return self._lines[name]

    def __getattr__(self, name: str) -> Line:
        if name.startswith("_") or name not in self._lines:
            raise AttributeError(f"The plant has no line named {name!r}.")
        return self._lines[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __hash__(self) -> int:
        return hash(frozenset(self._lines.items()))

    def __repr__(self) -> str:
        return repr(self._lines)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        lines = handler.generate_schema(dict[str, Line])
        plain = core_schema.plain_serializer_function_ser_schema(dict, return_schema=lines)
        return core_schema.no_info_after_validator_function(cls, lines, serialization=plain)

    def by_key(self) -> dict[str, Any]:
        """The values that are set, under their dotted keys."""
        return {
            f"{EXTRAS}.{name}.{field}": value
            for name, line in self._lines.items()
            for field, value in line
            if value is not None
        }


def split_key(key: object) -> tuple[str, str] | None:
    """The line's name and the field that a key stands for, or None if it is no line's key."""
    if not (isinstance(key, str) and key.startswith(f"{EXTRAS}.")):
        return None
    name, dot, field = key.removeprefix(f"{EXTRAS}.").rpartition(".")
    return (name, field) if dot and field in FIELDS else None


def line_parameter(key: str) -> Parameter | None:
    """The declaration of a line's key, whether or not any plant has that line."""
    found = split_key(key)
    return found and replace(FIELDS[found[1]], key=key)


def line_problems(name: str, fields: Mapping[str, Any]) -> Iterator[str]:
    """A message for each reason why a line with this name and these values cannot be."""
    key = f"{EXTRAS}.{name}"
    unseen = any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name)
    if unseen or not name or name != name.strip() or len(name) > _LONGEST_NAME:
        yield (
            f"{key[:80]!r} needs a name of 1 to {_LONGEST_NAME} characters, on one line and with "
            "no space at an end."
        )
    elif name.casefold() in _TAKEN:
        yield f"{key} has the name of a part of the plant. Give the line another name."
    elif all(fields.get(amount) is None for amount in AMOUNTS):
        yield f"{key} has no amount. Give {key}.capital, {key}.yearly or {key}.per_t."
