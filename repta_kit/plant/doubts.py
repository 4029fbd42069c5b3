"""Values that a plant accepts, and that should be questioned wherever a result shows."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

from repta_kit.parts import PARTS, SIZED_PARTS
from repta_kit.plant.plant import PARAMETERS, Plant, in_use, value_of
from repta_kit.plant.presets import PRESETS

_OTHER_NAMES = {"CNY": "RMB", "CNH": "RMB", "YUAN": "RMB", "¥": "RMB", "元": "RMB"}
_OTHER_NAMES |= {"人民币": "RMB", "€": "EUR", "EURO": "EUR", "EUROS": "EUR"}


def doubts(plant: Plant) -> list[str]:
    """Costs in the wrong currency, and efficiencies beyond physics."""
    return [
        *_other_currencies(plant),
        *(w for name in PARTS for w in getattr(plant, name).warnings()),
    ]


def currency_code(label: str) -> str:
    """The presets' name for a currency, however it is typed: "eur", "€" and "Euro." are EUR."""
    plain = unicodedata.normalize("NFKC", label).strip(" .").upper()
    return _OTHER_NAMES.get(plain, plain)


def _other_currencies(plant: Plant) -> Iterator[str]:
    """The currency is only a label, so changing it converts nothing."""
    own = currency_code(plant.currency)
    left_out = {part.name for part in SIZED_PARTS if value_of(plant, part.max_key) == 0}
    money = {
        key: value
        for key, value in in_use(plant).items()
        if key in PARAMETERS and "{currency}" in PARAMETERS[key].unit and value
        if key.partition(".")[0] not in left_out
    }
    for name, preset in PRESETS.items():
        currency = preset.get("currency", "RMB")
        defaults = {key: PARAMETERS[key].default for key in money}
        kept = [key for key, value in money.items() if value == (preset or defaults).get(key)]
        if kept and currency != own:
            source = f"the {name} preset's" if preset else "defaults"
            yield (
                f"The currency is {plant.currency}, but these costs are still {source} in "
                f"{currency}: {', '.join(kept)}. Nothing converts them, so the result mixes the "
                'two. Set them, or start from a preset: Plant.preset("europe-2025") and --preset '
                "europe-2025 are in EUR."
            )
