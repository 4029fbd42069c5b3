"""``Plant``: every cost and operating parameter, checked and frozen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError

from repta_kit import parts, plant_file
from repta_kit.errors import InputError
from repta_kit.files import StrPath, write_whole
from repta_kit.parameters import SHARE, Section, declare, declared, nearest
from repta_kit.presets import PRESETS


class Plant(Section):
    """The parameters of a plant. ``Plant()`` is the paper's 100 kt reference case."""

    currency: str = Field("RMB", strict=True, max_length=100, pattern=r"^[^\x00-\x1f\x7f]+$")
    discount_rate: float = declare(
        0.08, f"{SHARE} a year", (0, 0.5), "Discount rate", "stated", operating=False
    )
    wind: parts.Wind = parts.Wind()
    solar: parts.Solar = parts.Solar()
    electrolyser: parts.Electrolyser = parts.Electrolyser()
    hydrogen_tank: parts.HydrogenTank = parts.HydrogenTank()
    fuel_cell: parts.FuelCell = parts.FuelCell()
    battery: parts.Battery = parts.Battery()
    synthesis: parts.Synthesis = parts.Synthesis()

    def __init__(self, /, **values: Any) -> None:
        problems: list[str] = []
        known: dict[str, Any] = {}
        for key, value in _flatten(values):
            if key in KEYS:
                known[key] = _tidy(key, value)
            else:
                problems.append(unknown_key(key))
        valid = {key: parameter.default for key, parameter in PARAMETERS.items()} | known
        try:
            super().__init__(**_nest(known))
        except ValidationError as error:
            for detail in error.errors():
                key = ".".join(map(str, detail["loc"]))
                problems.append(_refusal(key, valid.pop(key)))
        problems += _conflicts(valid)
        if problems:
            raise InputError(*problems)

    @classmethod
    def preset(cls, name: str) -> Plant:
        """A named set of costs: ``"reference"`` or ``"europe-2025"``."""
        if name not in PRESETS:
            raise InputError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
        return cls(**PRESETS[name])

    @classmethod
    def load(cls, path: StrPath | IO[Any]) -> Plant:
        """Read a TOML plant file. Keys left out keep their defaults."""
        name, values = plant_file.read(path)
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None

    def save(self, path: StrPath) -> Path:
        """Write every parameter to a TOML plant file."""
        return write_whole(path, toml_text(self).encode())

    def replace(self, changes: Mapping[str, Any]) -> Plant:
        """A copy with some dotted keys changed: ``{"battery.capex_per_kwh": 900}``."""
        if not isinstance(changes, Mapping):
            raise InputError('replace takes a dict, such as {"battery.capex_per_kwh": 900}.')
        return type(self)(**(values_of(self) | dict(_flatten(changes))))

    def _repr_html_(self) -> str:
        return parameter_table(self).to_html(escape=True, border=0)


PARAMETERS = {parameter.key: parameter for parameter in declared(Plant)}
KEYS = ("currency", *PARAMETERS)


def value_of(plant: Plant, key: str) -> Any:
    """The value under a dotted key."""
    return reduce(getattr, key.split("."), plant)


def values_of(plant: Plant) -> dict[str, Any]:
    """Every value, under its dotted key."""
    return {key: value_of(plant, key) for key in KEYS}


def unit_of(plant: Plant, key: str) -> str:
    """A parameter's unit, in this plant's currency."""
    return PARAMETERS[key].unit.replace("{currency}", plant.currency)


def standing_of(plant: Plant, key: str) -> str:
    """How far a value can be trusted: its declared standing while it is the default."""
    value = value_of(plant, key)
    if value == PARAMETERS[key].default:
        return PARAMETERS[key].standing
    for name, preset in PRESETS.items():
        if preset.get("currency") == plant.currency and key in preset and preset[key] == value:
            return f"{name} preset"
    return "changed"


def parameter_table(plant: Plant) -> pd.DataFrame:
    """A row for each parameter that is set: value, unit, meaning and standing."""
    rows = {
        key: (value, unit_of(plant, key), parameter.meaning, standing_of(plant, key))
        for key, parameter in PARAMETERS.items()
        if (value := value_of(plant, key)) is not None
    }
    columns = ["value", "unit", "meaning", "standing"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns, dtype=object)


def toml_text(plant: Plant) -> str:
    """The text of this plant's file."""
    comments = {key: f"{p.meaning} [{unit_of(plant, key)}]" for key, p in PARAMETERS.items()}
    return plant_file.text_of(values_of(plant), comments)


def unknown_key(key: str) -> str:
    """The message for a key that is not a parameter."""
    inside = [known for known in KEYS if known.startswith(f"{key}.")]
    if inside:
        return f"{key} is a part, not a value. Set one of its keys, such as {inside[0]}."
    return f"Unknown key {key!r}. Did you mean {nearest(key, KEYS)!r}?"


def _flatten(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = f"{prefix}{name}"
        inner = dict(value) if isinstance(value, Section) else value
        if isinstance(inner, Mapping) and key not in KEYS and (inner or key in parts.LABELS):
            yield from _flatten(inner, f"{key}.")
        else:
            yield key, value


def _nest(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in values.items():
        part, _, name = key.rpartition(".")
        (nested.setdefault(part, {}) if part else nested)[name] = value
    return nested


def _tidy(key: str, value: Any) -> Any:
    """Accept NumPy's numbers, 24.0 for 24, and an infinite maximum for none."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and key in PARAMETERS:
        if PARAMETERS[key].whole and value.is_integer():
            return int(value)
        if value == math.inf and any(key == part.max_key for part in parts.SIZED_PARTS):
            return None
    return value


def _refusal(key: str, value: Any) -> str:
    if key == "currency":
        return f'currency = {value!r} must be a short label on one line, such as "EUR".'
    return PARAMETERS[key].refusal(value)


def _conflicts(valid: Mapping[str, Any]) -> Iterator[str]:
    """Problems between values that are each in range."""
    for low_key, low in valid.items():
        high_key = low_key.replace(".min_", ".max_")
        high = valid.get(high_key)
        if high_key != low_key and low is not None and high is not None and low > high:
            yield f"{low_key} = {low:g} is above {high_key} = {high:g}."
    keys = [f"battery.{k}" for k in ("self_discharge_per_hour", "duration_hours", "efficiency")]
    if all(key in valid for key in keys):
        loss, duration, efficiency = (valid[key] for key in keys)
        if 0.5 * loss * duration >= efficiency:
            yield (
                f"{keys[0]} = {loss:g} with {keys[1]} = {duration:g} drains a half-full battery "
                "faster than it can charge."
            )
