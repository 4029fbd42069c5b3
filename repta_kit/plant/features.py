"""What a real project adds to the paper's plant, as features that can be switched on and off."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from repta_kit.plant.plant import PARAMETERS, Plant, value_of

_STACK_HOURS, _STACK_SHARE_OF_CAPEX = 80_000, 0.15


@dataclass(frozen=True)
class Feature:
    """It is on while any of ``gates`` is off its default. ``start`` gives values to begin with."""

    name: str
    label: str
    words: str
    """As it stands in a sentence."""
    gates: tuple[str, ...]
    start: Callable[[Plant], dict[str, Any]]

    @property
    def keys(self) -> tuple[str, ...]:
        """All that mean nothing without it."""
        return tuple(k for k in PARAMETERS if k in self.gates or k.startswith(f"{self.name}."))

    def is_on(self, plant: Plant) -> bool:
        return any(value_of(plant, key) != PARAMETERS[key].default for key in self.gates)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _scaled(plant: Plant, size: float) -> float:
    """A size that suits the reference plant, for this plant's capacity."""
    return _rounded(size * plant.synthesis.capacity_t / 100_000)


def _grid(plant: Plant) -> dict[str, Any]:
    shares = {"grid.max_import_share": 0.1, "grid.max_export_share": 0.2}
    unset = {key: share for key, share in shares.items() if value_of(plant, key) is None}
    return {"grid.max_mw": _scaled(plant, 100), **unset}


def _part_load(plant: Plant) -> dict[str, Any]:
    """A usual curve, through the plant's own figure at full load and over its own load range."""
    stack = plant.electrolyser
    low = min(stack.min_load, 0.05)
    points = (low, 1.12 if low else 0.92), (0.3, 0.92), (max(stack.max_load, 1), 1)
    return {"electrolyser.part_load": [(at, _rounded(f * stack.kwh_per_nm3)) for at, f in points]}


def _wear(plant: Plant) -> dict[str, Any]:
    capex = plant.electrolyser.capex_per_kw or PARAMETERS["electrolyser.capex_per_kw"].default or 0
    return {"electrolyser.wear_per_kwh": _rounded(_STACK_SHARE_OF_CAPEX * capex / _STACK_HOURS)}


def _existing(plant: Plant) -> dict[str, Any]:
    name = "wind" if plant.solar.max_mw == 0 else "solar"
    size = _scaled(plant, 100)
    return {f"{name}.existing_mw": min(size, value_of(plant, f"{name}.max_mw") or size)}


FEATURES = (
    Feature("grid", "Grid connection", "the grid connection", ("grid.max_mw",), _grid),
    Feature(
        "hydrogen_sales",
        "Hydrogen sales",
        "selling hydrogen",
        ("hydrogen_sales.max_kg_per_hour",),
        lambda plant: {"hydrogen_sales.max_kg_per_hour": _scaled(plant, 600)},
    ),
    Feature(
        "ammonia_tank",
        "Ammonia tank",
        "storing ammonia for deliveries",
        ("ammonia_tank.delivery_hours",),
        lambda plant: {"ammonia_tank.delivery_hours": 168},
    ),
    Feature(
        "part_load",
        "Part-load curve",
        "the part-load curve",
        ("electrolyser.part_load",),
        _part_load,
    ),
    Feature(
        "wear", "Electrolyser wear", "electrolyser wear", ("electrolyser.wear_per_kwh",), _wear
    ),
    Feature(
        "existing",
        "Existing plant",
        "the existing plant",
        tuple(key for key in PARAMETERS if ".existing_" in key),
        _existing,
    ),
)


def features_of(plant: Plant) -> list[Feature]:
    """Those that are on."""
    return [feature for feature in FEATURES if feature.is_on(plant)]
