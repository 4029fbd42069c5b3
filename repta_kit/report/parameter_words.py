"""A plant's parameters in words: their names, and their values with units."""

from __future__ import annotations

from typing import Any

from repta_kit.parts import LABELS
from repta_kit.parts.hourly import clock_of
from repta_kit.parts.parameters import SHARE, Curve, Prices
from repta_kit.plant import PARAMETERS, Plant, unit_of
from repta_kit.plant.extras import split_key
from repta_kit.report.rounding import exact, percent
from repta_kit.weather.years import zone_name


def parameter_name(key: str) -> str:
    """A dotted key in words: "Battery investment cost"."""
    part = key.rpartition(".")[0]
    meaning = PARAMETERS[key].meaning.split(";")[0].split(" (a ")[0]
    if part and not meaning[1].isupper():  # CO₂ keeps its capitals
        meaning = meaning[0].lower() + meaning[1:]
    return f"{section_title(key)} {meaning}" if part else meaning


def section_title(key: str) -> str:
    """The label of a key's part, or the name of its line."""
    line = split_key(key)
    return line[0] if line else LABELS.get(key.partition(".")[0], "Finance")


def parameter_value(plant: Plant, key: str, value: Prices | Curve | str) -> str:
    """A parameter's value with its unit. A share is a percentage, and a series is its range."""
    unit = unit_of(plant, key)
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return _curve(value, unit) if PARAMETERS[key].form == "curve" else _series(value, unit)
    if PARAMETERS[key].unit.startswith(SHARE):
        return percent(value, 4) + unit.removeprefix(SHARE)
    return f"{exact(value)} {unit}"


def _series(prices: Any, unit: str) -> str:
    span = " to ".join(dict.fromkeys(map(exact, (min(prices), max(prices)))))
    when = "by hour of the day" if len(prices) == 24 else f"over {len(prices):,} hours"
    start, offset = clock_of(prices)
    when += "" if start is None else f" from {prices.start.replace('T', ' ')}"
    return f"{span} {unit}, {when}" + ("" if offset is None else f", in {zone_name(offset)}")


def _curve(points: Any, unit: str) -> str:
    return f"{unit}: " + ", ".join(f"{exact(used)} at {percent(at, 4)}" for at, used in points)
