"""Values that a plant accepts, and that should be questioned wherever a result shows."""

from __future__ import annotations

from collections.abc import Iterator

from repta_kit.parts import PARTS, SIZED_PARTS
from repta_kit.parts.hourly import HourlyValues
from repta_kit.plant.plant import (
    MONEY_KEYS,
    PARAMETERS,
    Plant,
    in_use,
    too_dear,
    trade_prices,
    value_of,
)
from repta_kit.plant.presets import PRESETS, REFERENCE_CURRENCY, currency_code
from repta_kit.plant.price_units import is_foreign


def doubts(plant: Plant) -> list[str]:
    """Costs in the wrong currency, and efficiencies beyond physics."""
    return [
        *_other_currencies(plant),
        *_foreign_prices(plant),
        *(said for key in trade_prices(plant) if (said := too_dear(plant, key))),
        *(w for name in PARTS for w in getattr(plant, name).warnings()),
    ]


def with_doubts(text: str, plant: Plant) -> str:
    """A printed result, followed by a line for each doubt about its plant."""
    return "\n".join([text, *(f"Warning: {doubt}" for doubt in doubts(plant))])


def _foreign_prices(plant: Plant) -> Iterator[str]:
    """Prices from a file that was read without the plant's currency to check it by."""
    for key, value in in_use(plant).items():
        if isinstance(value, HourlyValues) and is_foreign(value.currencies, plant.currency):
            yield (
                f"The currency is {plant.currency}, but {key} is from a file in "
                f"{' or '.join(sorted(value.currencies))}. Nothing converts it, so the result "
                "mixes the two. Convert the prices, or start from a preset in their currency."
            )


def _other_currencies(plant: Plant) -> Iterator[str]:
    """The currency is only a label, so changing it converts nothing."""
    own = currency_code(plant.currency)
    left_out = {part.name for part in SIZED_PARTS if value_of(plant, part.max_key) == 0}
    money = {
        key: value
        for key, value in in_use(plant).items()
        if key in MONEY_KEYS and value
        if key.partition(".")[0] not in left_out
    }
    for name, preset in PRESETS.items():
        currency = preset.get("currency", REFERENCE_CURRENCY)
        defaults = {key: PARAMETERS[key].default for key in money}
        kept = [key for key, value in money.items() if value == (preset or defaults).get(key)]
        if kept and currency != own:
            source = f"the {name} preset's" if preset else "defaults"
            yield (
                f"The currency is {plant.currency}, but these costs are still {source} in "
                f"{currency}: {', '.join(kept)}. Nothing converts them, so the result mixes the "
                'two. Set them, or start from a preset: Plant.preset("europe-2025") and --preset '
                "europe-2025 are in EUR, and usa-2030 is in USD."
            )
