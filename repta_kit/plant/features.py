"""What a real project adds to the paper's plant, as features that can be switched on and off.

Each part declares its own features. Only those that span the parts are declared here.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from repta_kit.parts import LABELS, PARTS
from repta_kit.parts.feature import LIFE, PartFeature, rounded, scaled_to
from repta_kit.plant.extras import EXTRAS
from repta_kit.plant.plant import PARAMETERS, Plant, unknown_key, value_of

_REFERENCE = Plant()


@dataclass(frozen=True, eq=False)
class Feature(PartFeature):
    """A feature as the whole plant sees it, in which every key begins with its part's name."""

    def __post_init__(self) -> None:
        for key in *self.gates, *self.sliders, *self.boxes:
            if key not in PARAMETERS and key != EXTRAS:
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
            group=declared.group,
        )

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys that have no effect while the feature is off."""
        keys = *PARAMETERS, EXTRAS
        return tuple(k for k in keys if k in self.gates or k.startswith(f"{self.name}."))

    def is_on(self, plant: Plant) -> bool:
        return any(value_of(plant, key) != value_of(_REFERENCE, key) for key in self.gates)


def _usual_existing(plant: Plant) -> dict[str, Any]:
    """Some solar capacity, or some wind capacity if the plant may have no solar."""
    name = "wind" if plant.solar.max_mw == 0 else "solar"
    size = scaled_to(plant, 100)
    return {f"{name}.existing_mw": min(size, value_of(plant, f"{name}.max_mw") or size)}


_USUAL_DECAY = {
    "wind.decay_per_year": 0.008,
    "solar.decay_per_year": 0.0075,
    "electrolyser.decay_per_year": 0.01,
}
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

AGEING = Feature(
    "ageing",
    "Ageing",
    "ageing",
    gates=tuple(_USUAL_DECAY),
    start=lambda plant: dict(_USUAL_DECAY),
    hint="Each is the fall in output in a year. The plant is sized on the mean over its life.",
    boxes={key: LABELS[key.partition(".")[0]] for key in _USUAL_DECAY},
    group=LIFE,
)
OWN_LINES = Feature(
    EXTRAS,
    "Own cost lines",
    "counting your own lines",
    gates=(EXTRAS,),
    # The price of solar stands in for the level of prices in the plant's currency.
    start=lambda plant: {f"{EXTRAS}.Water.per_t": rounded(0.02 * plant.solar.capex_per_kw)},
    hint="A grant or any other income is below zero. With no years, a line lasts the project.",
    group=LIFE,
)

_DECLARED = [Feature.of(name, each) for name, part in PARTS.items() for each in part.features]
_OF_LIFE = "owners_costs", "building", EXTRAS, "ageing", "stacks", "standby", "maintenance"
FEATURES = (
    *sorted((f for f in _DECLARED if not f.group), key=lambda feature: feature.name not in PARTS),
    EXISTING,
    *sorted(
        (f for f in (*_DECLARED[::-1], AGEING, OWN_LINES) if f.group),
        key=lambda feature: (*_OF_LIFE, feature.name).index(feature.name),
    ),
)
"""In the pages' order: those that add a part, those that refine one, the existing plant, and then
those of the project's life, with money first."""


def features_of(plant: Plant) -> list[Feature]:
    """The features that are on in this plant."""
    return [feature for feature in FEATURES if feature.is_on(plant)]


def idle_hints(plant: Plant, keys: Collection[str]) -> list[str]:
    """A sentence for each of some keys that changes nothing, as no key switches its feature on."""
    return [
        f"{key} changes nothing while “{feature.label}” is off. Switch that on, or set "
        f"{feature.gates[0]}."
        for feature in FEATURES
        if feature is not OWN_LINES and not feature.is_on(plant) and not {*feature.gates} & {*keys}
        for key in keys
        # A box may also show a key that every plant uses, and such a key is always listed.
        if key in feature.keys or (key in feature.boxes and not PARAMETERS[key].listed)
    ]
