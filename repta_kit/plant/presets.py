"""Named cost presets, as changes to the reference plant, and the currencies that they are in."""

from __future__ import annotations

import unicodedata

REFERENCE_CURRENCY = "RMB"
_OTHER_NAMES = {"CNY": "RMB", "CNH": "RMB", "YUAN": "RMB", "¥": "RMB", "元": "RMB"}
_OTHER_NAMES |= {"人民币": "RMB", "€": "EUR", "EURO": "EUR", "EUROS": "EUR"}

# Round figures for Europe, from no table.
ASSUMED = {
    "grid.capex_per_kw": 150,
    "grid.import_price_per_kwh": 0.11,
    "grid.export_price_per_kwh": 0.04,
    "hydrogen_sales.price_per_kg": 5,
    "ammonia_tank.capex_per_t": 1100,
}

# A preset in another currency gives every money key whose default is not zero.
PRESETS: dict[str, dict[str, float | str]] = {
    "reference": {},
    # Figures from PyPSA's technology-data tables. The tank has no compressor.
    "europe-2025": {
        "currency": "EUR",
        "wind.capex_per_kw": 1439,
        "wind.om_share": 0.0123,
        "wind.lifetime_years": 28.5,
        "solar.capex_per_kw": 595,
        "solar.om_share": 0.022,
        "solar.lifetime_years": 37.5,
        "electrolyser.capex_per_kw": 2263,
        "electrolyser.om_share": 0.04,
        "electrolyser.lifetime_years": 25,
        "electrolyser.kwh_per_nm3": 5.10,
        "hydrogen_tank.capex_per_nm3": 51,
        "hydrogen_tank.om_share": 0.02,
        "hydrogen_tank.lifetime_years": 20,
        "fuel_cell.capex_per_kw": 1603,
        "fuel_cell.om_share": 0.05,
        "fuel_cell.lifetime_years": 10,
        "battery.capex_per_kwh": 394,
        "battery.wear_per_kwh": 0.013,
        "synthesis.capex_per_annual_t": 1460,
        "synthesis.om_share": 0.03,
        "synthesis.lifetime_years": 30,
        **ASSUMED,
    },
}


def currency_code(label: str) -> str:
    """The presets' name for a currency, however it is typed: "eur", "€" and "Euro." are EUR."""
    plain = unicodedata.normalize("NFKC", label).strip(" .").upper()
    return _OTHER_NAMES.get(plain, plain)


def presets_in(currency: str) -> list[str]:
    """The names of the presets in a currency, in the order in which they are listed."""
    code = currency_code(currency)
    return [name for name, p in PRESETS.items() if p.get("currency", REFERENCE_CURRENCY) == code]
