"""What a real project adds to the paper's plant, as features that can be switched on and off.

Each part declares its own features. Only the existing plant is declared here, since it spans them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from repta_kit.parts import LABELS, PARTS
from repta_kit.parts.feature import PartFeature, scaled_to
from repta_kit.plant.plant import PARAMETERS, Plant, unknown_key, value_of


@dataclass(frozen=True, eq=False)
class Feature(PartFeature):
    """A feature as the whole plant sees it, in which every key begins with its part's name."""

    def __post_init__(self) -> None:
        for key in *self.gates, *self.sliders, *self.boxes:
            if key not in PARAMETERS:
                raise ValueError(f"In the feature {self.name!r}: {unknown_key(key)}")

    @classmethod
    def of(cls, part: str, declared: PartFeature) -> Feature:
        """The feature that the part with this name declares."""
        return cls(
            declared.name,
            declared.label,
            declared.words,
            gates=tuple(f"{part}.{key}" for key in declared.gates),
            start=lambda plant: {f"{part}.{k}": v for k, v in declared.start(plant).items()},
            hint=declared.hint,
            sliders=tuple(f"{part}.{key}" for key in declared.sliders),
            boxes={f"{part}.{key}": label for key, label in declared.boxes.items()},
        )

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that have no effect while the feature is off."""
        return tuple(k for k in PARAMETERS if k in self.gates or k.startswith(f"{self.name}."))

    def is_on(self, plant: Plant) -> bool:
        return any(value_of(plant, key) != PARAMETERS[key].default for key in self.gates)


def _usual_existing(plant: Plant) -> dict[str, Any]:
    """Some solar capacity, or some wind capacity if the plant may have no solar."""
    name = "wind" if plant.solar.max_mw == 0 else "solar"
    size = scaled_to(plant, 100)
    return {f"{name}.existing_mw": min(size, value_of(plant, f"{name}.max_mw") or size)}


_SHORT_LABELS = LABELS | {"hydrogen_tank": "H₂ tank"}
_EXISTING_BOXES = {
    key: f"{_SHORT_LABELS[key.partition('.')[0]]} ({parameter.unit})"
    for key, parameter in PARAMETERS.items()
    if ".existing_" in key
}
EXISTING = Feature(
    "existing",
    "Existing plant",
    "the existing plant",
    gates=tuple(_EXISTING_BOXES),
    start=_usual_existing,
    hint="What stands already pays upkeep, and no capital.",
    boxes=_EXISTING_BOXES,
)

_DECLARED = [Feature.of(name, each) for name, part in PARTS.items() for each in part.features]
FEATURES = (*sorted(_DECLARED, key=lambda feature: feature.name not in PARTS), EXISTING)
"""In the pages' order: those that add a part, those that refine one, and the existing plant."""


def features_of(plant: Plant) -> list[Feature]:
    """The features that are on in this plant."""
    return [feature for feature in FEATURES if feature.is_on(plant)]
