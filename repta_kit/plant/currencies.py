"""Which currency a text names, and roughly how small each one's coin is."""

from __future__ import annotations

import re

# ISO 4217's codes, under a round figure for how many of each buy a US dollar.
_BY_COIN = {
    0.4: "BHD KWD OMR",
    1: "ANG AUD AWG AZN BAM BBD BGN BMD BND BSD BZD CAD CHF CUC EUR FJD FKP GBP GIP JOD KYD NZD "
    "PAB SGD SHP USD XCG",
    3: "AED BRL BYN GEL ILS LYD MYR PEN PGK PLN QAR RON SAR TMT TND TOP WST XCD",
    7: "BOB DKK GTQ HKD HRK MAD MOP NOK RMB SBD SEK SVC TJS TTD",
    20: "BWP CUP CZK ERN GHS HNL LSL MDL MVR MXN MRU MUR NAD NIO SCR SLE SRD STN SZL THB TRY TWD "
    "UAH UYU ZAR ZMW ZWG",
    80: "AFN ALL BDT BTN CVE DOP DZD EGP ETB GMD HTG INR ISK JMD JPY KES KGS MKD MZN NPR PHP RSD "
    "RUB VES VUV XPF",
    400: "AMD AOA ARS CLP CRC DJF GYD HUF KMF KZT LKR LRD PKR SDG SOS XAF XOF YER",
    2500: "BIF CDF COP GNF IQD KHR KPW KRW MGA MMK MNT MWK NGN PYG RWF SSP TZS UGX",
    20_000: "IDR IRR LAK LBP SYP UZS VND",
}
COINS = {code: size for size, codes in _BY_COIN.items() for code in codes.split()}
# A sign may stand for several currencies.
SIGNS = {
    "EUR": "€ euro euros",
    "GBP": "£",
    "RMB": "¥ ￥ 元 cny yuan",
    "JPY": "¥ ￥ 円",
    "INR": "₹",
    "PLN": "zł",
    "CZK": "kč",
    "KRW": "₩",
    "TRY": "₺",
    "RUB": "₽ руб",
    "BGN": "лв",
    "UAH": "₴ грн",
    "ILS": "₪",
    "THB": "฿",
    "VND": "₫",
    "PHP": "₱",
    **dict.fromkeys(["USD", "AUD", "CAD", "CLP", "BRL", "NZD", "MXN", "SGD", "COP", "ARS"], "$"),
    **dict.fromkeys(["SEK", "NOK", "DKK", "ISK"], "kr"),
}
_LOCAL_WAYS = {
    r"r\$": "BRL",
    r"us\$": "USD",
    r"au?\$": "AUD",
    r"ca?\$": "CAD",
    r"nz\$": "NZD",
    r"pence|p(?= ?/ ?kwh)": "GBP",
    "öre|øre": "SEK NOK DKK",
    "rappen|rp(?=\\.?/)": "CHF IDR",
    "paise|paisa|rs(?=\\.?/)": "INR PKR NPR LKR",
    "ft(?= ?/)": "HUF",
    "lei(?= ?/)": "RON MDL",
    "tl(?= ?/)": "TRY",
    "r(?= ?/ ?[km]wh)": "ZAR",
    "rm(?= ?/ ?[km]wh)": "MYR",
}
"""Signs and coins that say more than those above, and so count as a code does."""
_ALSO_WORDS = "TRY", "COP", "ARS", "RUB", "ILS", "PHP"
PLAIN_CODES = ("CHF", *(code for code in SIGNS if code not in _ALSO_WORDS))
"""These are no word or name, so they count wherever they stand."""


def named_in(plain: str, anywhere: bool = False) -> set[str]:
    """The currencies that a lower-case text may mean. A code settles what a sign leaves open.

    Unless they count ``anywhere``, most codes must stand as a unit does.
    """

    def has(pattern: str) -> bool:
        return bool(re.search(rf"(?<![a-z])(?:{pattern})(?!\.?[a-z])", plain))

    as_unit = re.findall(
        r"(?<![a-z])([a-z]{3})(?= ?(?:/|per )? ?(?:[kmg]wh|kg)(?![a-z]))"
        r"|(?:[(\[]|\bin )([a-z]{3})[)\]]"
        r"|\b(?:prices?|spot)(?: in)? ([a-z]{3})\b *(?:$|[(,;\n])"
        r"|^(?!all|top)([a-z]{3}) (?:spot )?prices?\b",
        plain,
    )
    words = {word.upper() for found in as_unit for word in found}
    codes = {code for code in (COINS if anywhere else PLAIN_CODES) if has(code.lower())}
    codes |= {code for way, its in _LOCAL_WAYS.items() if has(way) for code in its.split()}
    return codes | (words & COINS.keys()) or {
        code
        for code, signs in SIGNS.items()
        for sign in signs.split()
        if (has(sign) if sign.isalpha() and sign.isascii() else sign in plain)
    }
