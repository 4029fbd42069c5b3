"""What a tariff file says of its unit: the currency, cents or not, and what a price is for."""

from __future__ import annotations

import re
import unicodedata

from repta_kit.errors import InputError
from repta_kit.weather.reading.headings import words

# A sign may stand for several currencies.
_SIGNS = {
    "EUR": "€ euro euros",
    "USD": "$",
    "AUD": "$",
    "CAD": "$",
    "GBP": "£",
    "CHF": "",
    "RMB": "¥ ￥ 元 cny yuan",
    "JPY": "¥ ￥ 円",
    "INR": "₹",
    "CLP": "$",
    "BRL": "$",
    "SEK": "kr",
    "NOK": "kr",
    "DKK": "kr",
}
# In these, no tariff comes near `_TOO_DEAR` a kWh.
_LARGE_COINS = {"EUR", "USD", "AUD", "CAD", "GBP", "CHF", "RMB"}
_TOO_DEAR = 15
# A lone letter, as in "Zone C", is not a coin.
_CENTS = (
    r"¢|(?:euro|us)?cents?|cts?|centimes?|pence|öre|øre|rappen|rp(?=\.?/)"
    r"|[cp分](?= ?/ ?(?:[km]wh|kg|度|千瓦时)|€)|(?<=[(\[])[cp](?=[)\]])"
)
_IN_KEY_S_UNIT = {
    "kwh": {"kwh": 1, "千瓦时": 1, "度": 1, "mwh": 1e3, "兆瓦时": 1e3, "gwh": 1e6},
    "kg": {"kg": 1, "公斤": 1, "千克": 1, "t": 1e3, "tonne": 1e3, "吨": 1e3},
}
_QUANTITY = "|".join(
    [*_IN_KEY_S_UNIT["kwh"], *_IN_KEY_S_UNIT["kg"], "[km]w|wh|n?m3|[gm]j|mmbtu|lb|ton"]
)
_MONEY = "|".join(
    [r"(?:US|AU?|CA?|R)\$", *_SIGNS, *map(re.escape, " ".join(_SIGNS.values()).split())]
)
_IN_CELL = re.compile(
    rf"(?<![^\s,;|\"(+−-])({_MONEY})[ \xa0]?(?=[-−(]?\.?\d)"
    r"|(?<=\d)[ \xa0\u202f]?"
    rf"((?:{_MONEY}|{_CENTS}|[cp])(?: ?/ ?(?:{_QUANTITY}))?)(?= *[\t\n,;|\")])",
    re.I,
)
_OF_A_PRICE = re.compile(
    rf"(?<![a-z])(?:prices?|prix|precio|tarif+[as]?|rate|lmp|rrp|cost|{_MONEY})(?![a-z])|preis|价"
    r"|[€$£¥¢]|/ ?[km]wh",
    re.I,
)


def speaks_of_price(heading: str) -> bool:
    """Whether a heading names a price or money."""
    return bool(_OF_A_PRICE.search(f"{heading} {words(heading)}"))


def without_signs(text: str) -> tuple[str, str]:
    """A table's text with bare numbers for "€0.25" and "25 ct/kWh", and what was taken off."""
    signs = sorted({(before or after).lower() for before, after in _IN_CELL.findall(f"{text}\n")})
    return _IN_CELL.sub("", f"{text}\n"), ";".join(signs)


def divisor(key: str, heading: str, signs: str, rest: str, typical: float, currency: str) -> float:
    """What brings a column to the key's unit. ``rest`` is the file's text, for a unit elsewhere."""
    wanted = key.rpartition("_")[2]
    unit = {"kwh": "kWh"}.get(wanted, wanted)
    marks = [f"({sign})" for sign in signs.split(";")]
    if len({bool(_found(_CENTS, mark)) for mark in marks}) > 1:
        raise InputError(f"mixes units ({signs}). Write every cell in the same unit.")
    said = " ".join([heading, *marks])
    after_per = rf"(?:/|(?<![a-z])(?:per|pro|par|por|je)(?![a-z])|每) ?({_QUANTITY})(?![a-z])"
    per = _found(r"[kmg]wh|[千兆]瓦时|kg", said) | set(re.findall(after_per, _plain(said)))
    if not per:
        # A title, a footnote or a column of units. Each cell that states one has its say.
        stating = re.compile(rf"{after_per}|\bin (?:{_CENTS})(?![a-z])")
        said = ";".join([said, *filter(stating.search, set(re.split(r"[\n\t,;|]", _plain(rest))))])
        per = set(re.findall(after_per, _plain(said)))
    sizes = {_IN_KEY_S_UNIT[wanted].get(quantity) for quantity in per}
    if None in sizes or len(sizes) > 1:
        raise InputError(
            f"has prices per {' and per '.join(sorted(per))}, and the key takes them per {unit}. "
            "Convert them, and state one unit in the heading."
        )
    stated, own = _currencies(said) or _currencies(rest[:2000]), _currencies(currency)
    if stated and own and not stated & own:
        raise InputError(
            f"is in {' or '.join(sorted(stated))}, and the plant's currency is {currency}. Convert "
            "the prices, or start from a preset in their currency."
        )
    cents = bool(_found(_CENTS, re.sub(r"\bCT\b(?! ?/)", "", said)))  # CT is Central Time.
    coins = own or stated or (set() if currency else _LARGE_COINS)
    if wanted == "kwh" and not (per or cents) and typical >= _TOO_DEAR and coins & _LARGE_COINS:
        raise InputError(
            f"states no unit, and its prices of about {typical:.3g} look like cents, or prices per "
            'MWh. Put the unit in a heading, such as "price per MWh", "ct/kWh" or "price per kWh".'
        )
    return float((sizes.pop() if sizes else 1) or 1) * (100 if cents else 1)


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[kM]Wh|[Pp]er)", " ", text)
    text = unicodedata.normalize("NFKC", text).lower().replace("_", " ")
    text = re.sub(
        r"(?<![a-z])([kmg])(?:ilo|ega|iga)?[ ·]?w(?:att)?[ ·.*-]?h(?:ours?)?", r"\1wh", text
    )
    return re.sub(r"\b([cp]) (?:per )?(?=[km]wh)", r"\1/", text)


def _found(pattern: str, text: str) -> set[str]:
    return set(re.findall(rf"(?<![a-z])(?:{pattern})(?![a-z])", _plain(text)))


def _currencies(text: str) -> set[str]:
    """The currencies that a text may mean. A code settles what a sign leaves open."""
    named = {code for code in _SIGNS if _found(code.lower(), text)}
    return named or {
        code
        for code, signs in _SIGNS.items()
        for sign in signs.split()
        if (_found(sign, text) if sign.isascii() and sign.isalpha() else sign in text)
    }
