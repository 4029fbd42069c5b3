"""Checks of a study's arguments, made before anything is solved."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from numbers import Real
from typing import Any

from repta_kit.errors import InputError

# The lowest value, whether it is itself allowed, the highest, and the words for them.
_NUMBERS = {
    "gap": (0, True, 0.5, "a share from 0 to 0.5, such as 0.0001 for 0.01%"),
    "time_limit": (0, True, math.inf, "a number of seconds, 0 or more"),
    "utilisation": (0, False, 1, "a share above 0 and at most 1, such as 0.8 for 80%"),
    "beta": (0, True, 1e6, "a share, 0 or more, such as 0.02 for 2%"),
    "price": (0, False, 1e18, "a price per tonne, above zero"),
    "change": (0, False, 1, "a share above 0 and at most 1, such as 0.2 for 20%"),
    "slack": (0, False, 1, "a share above 0 and at most 1, such as 0.01 for 1%"),
    "weight": (
        0,
        True,
        1,
        "a share from 0, for the mean alone, to 1, for the worst outcomes alone",
    ),
    "tail": (0, False, 1, "a share of outcomes above 0 and at most 1, such as 0.1 for 10%"),
    "reserve": (0, True, 1, "a share of the stores' range from 0 to 1, such as 0.75 for 75%"),
    "foresight_hours": (24, True, math.inf, "at least 24, since a day is planned at a time"),
    "max_shortfall_share": (0, True, 1, "a share of years, from 0 to 1"),
}
_OPTIONAL = ("time_limit", "executor")
_METHODS = ("fast", "direct")


def check(**arguments: Any) -> None:
    """Raise one `InputError` for all that is wrong. A plural name holds several values."""
    problems = []
    for name, given in arguments.items():
        many = name.endswith("s") and name[:-1] in _NUMBERS
        for value in given if many else [given]:
            if not (value is None and name in _OPTIONAL):
                problems += _problems(name[:-1] if many else name, value)
    if problems:
        raise InputError(*problems)


def given(**arguments: Any) -> dict[str, Any]:
    """The arguments that are not None."""
    return {name: value for name, value in arguments.items() if value is not None}


def listed(name: str, values: Any) -> list[Any]:
    """The values of an argument that takes several."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of values, not {values!r}.")
    found = [value.item() if hasattr(value, "item") else value for value in values]
    if not found:
        raise InputError(f"{name} is empty. Give at least one value.")
    return found


def _problems(name: str, value: Any) -> list[str]:
    if name == "method":
        good, wanted = value in _METHODS, '"fast" or "direct"'
    elif name == "executor":
        good = isinstance(value, Executor)
        wanted = "a concurrent.futures.Executor, such as Dask's Client().get_executor()"
    else:
        low, closed, high, wanted = _NUMBERS[name]
        good = isinstance(value, Real) and not isinstance(value, bool)
        good = good and (low < value <= high or (closed and value == low))
    return [] if good else [f"{name} must be {wanted}, not {value!r}."]
