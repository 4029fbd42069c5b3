"""The units that weather files use, and their spellings."""

from __future__ import annotations

import re
import unicodedata

PER_UNIT, PERCENT = "per unit", "%"
MW_IN = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "万kW": 10.0}
MWH_IN = {f"{unit}h": factor for unit, factor in MW_IN.items()}
M_S_IN = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
W_M2_IN = {"W/m2": 1.0, "kW/m2": 1e3}
WH_M2_IN = {"Wh/m2": 1.0, "kWh/m2": 1e3, "J/m2": 1 / 3600, "J/cm2": 1e4 / 3600, "MJ/m2": 1e6 / 3600}
OF_OUTPUT = (PER_UNIT, PERCENT, *MW_IN, *MWH_IN)
OF_IRRADIANCE = (*W_M2_IN, *WH_M2_IN)
OF_A_SERIES = (*OF_OUTPUT, *M_S_IN, *OF_IRRADIANCE)

_SPELLINGS = {
    PER_UNIT: "pu p.u. p.u per-unit 0-1 0..1 fraction kw/kw kw/kwp mw/mw mw/mwp w/wp 标幺值",
    PERCENT: "percent percentage pct prozent porcentaje pourcentage pourcent 百分比",
    "W": "wp watt watts",
    "kW": "kwp kwac kwdc kwc kwe kilowatt kilowatts 千瓦",
    "MW": "mwp mwac mwdc mwc mwe megawatt megawatts 兆瓦",
    "万kW": "万千瓦",
    "kWh": "千瓦时",
    "MWh": "兆瓦时",
    "万kWh": "万千瓦时",
    "m/s": "ms-1 mps m/sec 米/秒",
    "km/h": "kmh kph kmph",
    "mph": "mp/h",
    "knots": "kn kt kts knot",
    "W/m2": "wm-2 wm2",
    "J/m2": "jm-2",
    "MJ/m2": "mj/hr mj/m2/hr",
    "°C": "c degc oc celsius",
    "°F": "f degf fahrenheit",
    "K": "kelvin",
    "degrees": "° deg degree",
    "pressure": "pa hpa kpa mbar atm",
}
_UNITS = {unit.lower().replace(" ", ""): unit for unit in (*OF_A_SERIES, *_SPELLINGS)} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
_IN_TEXT = re.compile(
    "(?<![a-z/])(?:"
    # A lone letter is a unit only in brackets: w_cfs is not in watts.
    + "|".join(
        re.escape(spelling)
        for spelling in sorted([*_UNITS, "per unit"], key=len, reverse=True)
        if spelling not in ("w", "c", "f", "k", "pa", "kt", "wp", "oc", "0-1", PERCENT)
        and _UNITS.get(spelling) != "degrees"  # "PV 30°" is a tilt.
    )
    + ")(?![a-z/])|%"
)


def _plain(text: str) -> str:
    return re.sub(r"\^|\*\*", "", unicodedata.normalize("NFKC", text).lower())


def named(text: str) -> str | None:
    """The unit that ``text`` is, with or without brackets."""
    return _UNITS.get(re.sub(r"^in |[\s()\[\]]", "", _plain(text).strip("([ ")))


def within(heading: str) -> str | None:
    """The unit that a heading states. In "Wind 99 MW" there is none: that is a rating."""
    text = _plain(heading)
    for inside in reversed(re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)):
        if unit := named(inside):
            return unit
    text = re.sub(r"\d\s*(?:%|[kmg]w[pc]?(?![a-z/]))", " ", text)
    text = re.sub(r"(?<![a-z])(m|km|w)[_ ](s|h|m2)(?![a-z])", r"\1/\2", text)
    if match := _IN_TEXT.search(text):
        return named(match[0])
    if match := re.search(r"[a-z]([kMG]Wh?)$|[_ /](W)$", heading):
        return match[1] or match[2]
    return None
