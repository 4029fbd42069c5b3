"""Named cost presets, as changes to the reference plant, and the currencies that they are in."""

from __future__ import annotations

import unicodedata

REFERENCE_CURRENCY = "RMB"
_OTHER_NAMES = {"CNY": "RMB", "CNH": "RMB", "YUAN": "RMB", "¥": "RMB", "元": "RMB"}
_OTHER_NAMES |= {"人民币": "RMB", "€": "EUR", "EURO": "EUR", "EUROS": "EUR"}

USD_PER_EUR = 1.13
"""An assumed rate, for the figures of ``usa-2030`` that are known only in euros."""

# Round figures for Europe, from no table.
_ROUND_EUROS = {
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
        **_ROUND_EUROS,
    },
    # From the same project's US table. `SOURCES` has each price's row. The tank has no compressor.
    "usa-2030": {
        "currency": "USD",
        "wind.capex_per_kw": 1515,
        "wind.om_share": 0.0208,
        "wind.lifetime_years": 30,
        "solar.capex_per_kw": 1285,
        "solar.om_share": 0.0151,
        "solar.lifetime_years": 40,
        "electrolyser.capex_per_kw": 1294,
        "electrolyser.om_share": 0.04,
        "electrolyser.lifetime_years": 30,
        "electrolyser.kwh_per_nm3": 4.14,
        "hydrogen_tank.capex_per_nm3": 54.5,
        "hydrogen_tank.om_share": 0.04,
        "hydrogen_tank.lifetime_years": 30,
        "fuel_cell.capex_per_kw": 1660,
        "fuel_cell.om_share": 0.05,
        "fuel_cell.lifetime_years": 10,
        "battery.capex_per_kwh": 507,
        "battery.om_share": 0.025,
        "battery.wear_per_kwh": 0.0147,
        "synthesis.capex_per_annual_t": 1467,
        "synthesis.om_share": 0.03,
        "synthesis.lifetime_years": 30,
        "grid.capex_per_kw": 169.5,
        "grid.import_price_per_kwh": 0.1243,
        "grid.export_price_per_kwh": 0.0452,
        "hydrogen_sales.price_per_kg": 5.65,
        "ammonia_tank.capex_per_t": 1238,
    },
}

# By preset, the keys that come from no table, and those that the table gives in another currency.
ASSUMED = {
    "europe-2025": {*_ROUND_EUROS, "battery.wear_per_kwh"},
    "usa-2030": {*_ROUND_EUROS, "battery.wear_per_kwh"} - {"ammonia_tank.capex_per_t"},
}
CONVERTED = {
    "usa-2030": {
        "fuel_cell.capex_per_kw",
        "synthesis.capex_per_annual_t",
        "ammonia_tank.capex_per_t",
    }
}
SOURCES = {
    "usa-2030": {
        "wind.capex_per_kw": "onwind",
        "solar.capex_per_kw": "solar-utility",
        "electrolyser.capex_per_kw": "Alkaline electrolyzer large size",
        "electrolyser.kwh_per_nm3": "Alkaline electrolyzer large size: 1.38 kWh for a kWh",
        "hydrogen_tank.capex_per_nm3": "hydrogen storage tank type 1: 18.16 USD/kWh",
        "fuel_cell.capex_per_kw": "fuel cell: 1,469 EUR/kW",
        "battery.capex_per_kwh": "battery storage: 274 USD/kWh, and battery inverter: 466 USD/kW, "
        "for 2 hours",
        "synthesis.capex_per_annual_t": "Haber-Bosch: 1,843 EUR/kW, and air separation unit: 1.036 "
        "million EUR for a tonne of nitrogen an hour, over 8,000 hours",
        "ammonia_tank.capex_per_t": "NH3 (l) storage tank incl. liquefaction: 211.8 EUR/MWh",
    }
}

IMPLYING = ("europe-2025",)
"""The presets that fill in the prices which a file in their currency leaves out.

Add none: earlier releases left out RMB defaults from files in any other currency, and meant them.
"""


def currency_code(label: str) -> str:
    """The presets' name for a currency, however it is typed: "eur", "€" and "Euro." are EUR."""
    plain = unicodedata.normalize("NFKC", label).strip(" .").upper()
    return _OTHER_NAMES.get(plain, plain)


def presets_in(currency: str) -> list[str]:
    """The names of the presets in a currency, in the order in which they are listed."""
    code = currency_code(currency)
    return [name for name, p in PRESETS.items() if p.get("currency", REFERENCE_CURRENCY) == code]
