"""`Plant`: its parameters, presets, files and costs."""

from repta_kit.plant.plant import (
    KEYS,
    PARAMETERS,
    Plant,
    in_use,
    parameter_table,
    parts_of,
    sized_parts,
    standing_of,
    toml_text,
    trade_prices,
    unit_of,
    unknown_key,
    value_of,
    values_of,
    values_to_keep,
    with_implied_prices,
)

__all__ = [
    "KEYS",
    "PARAMETERS",
    "Plant",
    "in_use",
    "parameter_table",
    "parts_of",
    "sized_parts",
    "standing_of",
    "toml_text",
    "trade_prices",
    "unit_of",
    "unknown_key",
    "value_of",
    "values_of",
    "values_to_keep",
    "with_implied_prices",
]
