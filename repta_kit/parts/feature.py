"""How a part declares a switch on the pages, with the controls that the switch unfolds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

LIFE = "Over the project's life"
"""The title of the pages' second group of switches, which is folded away."""


@dataclass(frozen=True, eq=False)
class PartFeature:
    """Something that a plant can have or leave out. Its keys are written without the part's name.

    A feature that is named after its part switches the whole part. Its gates must then agree with
    the part's ``on``.
    """

    name: str
    label: str
    words: str
    """How a sentence refers to it, such as "the grid connection"."""
    gates: tuple[str, ...]
    """The feature is on while any of these keys differs from its default."""
    start: Callable[[Any], dict[str, Any]]
    """A function from a plant to the values that the switch sets when it is turned on."""
    hint: str
    """The small print under its controls."""
    sliders: tuple[str, ...] = ()
    """The keys that get a slider."""
    boxes: Mapping[str, str] = field(default_factory=dict)
    """The keys that get a text box, each with its label."""
    group: str = ""
    """The title of the fold that holds its switch. With none, it is always in view."""


def rounded(value: float) -> float:
    """The value to three significant figures, which reads well in a control."""
    return float(f"{value:.3g}")


def scaled_to(plant: Any, size: float) -> float:
    """A size that suits the 100 kt reference plant, scaled to this plant's capacity."""
    return rounded(size * plant.synthesis.capacity_t / 100_000)
