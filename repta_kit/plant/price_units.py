"""What a file says of its unit: the currency, cents or not, and what a value is for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Set
from typing import Any

import numpy as np

from repta_kit.errors import InputError
from repta_kit.plant import currencies
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading.headings import words

CO2 = "grid.co2_kg_per_kwh"
_TOO_DEAR = {"kwh": 1.0, "kg": 60.0}
"""In US dollars. A usual price that is this high is more likely in another unit."""
_UNKNOWN_COIN = 2
_EXTREMES = -2, 20
"""No market's price for a kWh goes beyond these, in US dollars."""
_MARKERS = -999, -9999, -99999, 9999, 99999
_KG_IN = {"g": 1e-3, "grams": 1e-3, "kg": 1, "t": 1e3, "tonnes": 1e3, "lb": 0.45359237}
# A lone letter, as in "Zone C", is not a coin.
_CENTS = (
    r"¢|(?:euro|us)?cents?|cts?|centimes?|pence|öre|øre|rappen|paise|paisa|rp(?=\.?/)"
    r"|c[eé]ntimos?|centavos?|centesimi|(?:snt|gr|sen)(?= ?/)"
    r"|[cp分](?= ?/ ?(?:[km]wh|kg|度|千瓦时)|€)|(?<=[(\[])[cp](?=[)\]])"
)
_IN_KEY_S_UNIT = {
    "kwh": {"kwh": 1, "千瓦时": 1, "度": 1, "mwh": 1e3, "兆瓦时": 1e3, "gwh": 1e6},
    "kg": {"kg": 1, "公斤": 1, "千克": 1, "t": 1e3, "tonne": 1e3, "吨": 1e3},
}
_QUANTITY = "|".join(
    [*_IN_KEY_S_UNIT["kwh"], *_IN_KEY_S_UNIT["kg"], "[km]w|wh|n?m3|[gm]j|mmbtu|lb|ton"]
)
_AFTER_PER = rf"(?:/|(?<![a-z])(?:per|pro|par|por|je)(?![a-z])|每) ?({_QUANTITY})(?![a-z])"
_MONEY = "|".join(
    [r"(?:US|AU?|CA?|R)\$", *currencies.PLAIN_CODES]
    + [re.escape(sign) for signs in currencies.SIGNS.values() for sign in signs.split()]
)
_IN_CELL = re.compile(
    rf"(?<![^\s,;|\"(+−-])({_MONEY})[ \xa0]?(?=[-−(]?\.?\d)"
    r"|(?<=\d)[ \xa0\u202f]?"
    rf"((?:{_MONEY}|{_CENTS}|[cp])(?: ?/ ?(?:{_QUANTITY}))?)(?= *[\t\n,;|\")])",
    re.I,
)
_MULTIPLE = re.compile(r"(?:/|per) ?\d+ ?[km]wh|[万千]元|(?<![a-z])[km](?:eur|usd|€|\$)(?= ?/)")
_OF_A_PRICE = re.compile(
    rf"(?<![a-z])(?:prices?|prix|precio|tarif+[as]?|rate|lmp|rrp|cost|{_MONEY})(?!\.?[a-z])|preis|价"
    r"|[€$£¥¢]|/ ?[km]wh|carbon|co2|intensity",
    re.I,
)


def speaks_of_price(heading: str) -> bool:
    """Whether a heading names a price or money."""
    return bool(_OF_A_PRICE.search(f"{heading} {words(heading)}"))


def without_signs(text: str) -> tuple[str, list[str]]:
    """A table's text with bare numbers for "€0.25" and "25 ct/kWh", and what was taken off."""
    # The search is slow, and a long table whose opening has no sign has none further down.
    if len(text) > 50_000 and not _IN_CELL.search(text[:20_000] + text[-20_000:]):
        return f"{text}\n", []
    signs = sorted({(before or after).lower() for before, after in _IN_CELL.findall(f"{text}\n")})
    return _IN_CELL.sub("", f"{text}\n") if signs else f"{text}\n", [f"({sign})" for sign in signs]


def states_all(heading: str) -> bool:
    """Whether a heading gives both a currency and what a value is for."""
    return bool(_named(heading, False) and _per(heading))


def stated_beside(heading: str, labels: Set[str]) -> list[str]:
    """What the cells of a column of units or currencies say, in the form of signs."""
    if not re.search(r"(?i)unit|einheit|currency|währung|moneda|devise|单位", heading):
        return []
    return sorted(f"({cell})" for cell in labels if _named(f"({cell})", False) or _per(cell))


def is_mixed(signs: list[str]) -> bool:
    """Whether some cells are in cents and others are not, or they are in two currencies."""
    return len({bool(_found(_CENTS, sign)) for sign in signs}) > 1 or differ_in_currency(signs)


def differ_in_currency(texts: list[str]) -> bool:
    """Whether these name currencies, and no one currency suits them all."""
    named = [codes for text in set(texts) if (codes := _named(text, False))]
    return bool(named) and not set.intersection(*named)


def coin(currency: str) -> float:
    """Roughly how many of a currency buy a dollar."""
    return _coin_of(_named(currency))


def is_foreign(stated: Set[str], currency: str) -> bool:
    """Whether a file's currency is known, and is not this one."""
    return bool(stated and (own := _named(currency)) and not stated & own)


def units_for(key: str) -> tuple[str, ...]:
    """A key's own unit, and the likeliest others."""
    if key == CO2:
        return "kg/kWh", "g/kWh", "lb/MWh"
    return ("kWh", "MWh", "cents/kWh") if key.endswith("kwh") else ("kg", "t")


def typical(values: Values) -> float:
    """The usual size of the values that are known, and are no marker."""
    known = np.abs(values[np.isfinite(values) & ~np.isin(values, _MARKERS)])
    # A zone's prices may be near zero for much of the year.
    return float((np.percentile(known, [50, 75, 95]) / [1, 2, 10]).max()) if len(known) else 0.0


def is_doubtful(key: str, size: float, coin: float) -> bool:
    """Whether values of this size could well be in another unit than the key's."""
    return size >= (2 if key == CO2 else _TOO_DEAR[key.rpartition("_")[2]] * coin)


def given_divisor(key: str, unit: Any, currency: str = "") -> float:
    """What brings values in a unit that the user names, such as "MWh" or "ct/kWh", to the key's."""
    said = f"({unit})" if "/" in str(unit) or " " in str(unit) else f"(/{unit})"
    try:
        found = _divisor(key, said) if isinstance(unit, str) else None
        _check_currency(_named(said, False), currency)
    except InputError as error:
        raise InputError(f"unit={unit!r} {error}") from None
    if found is None:
        raise InputError(f"unit={unit!r} is not known. Give one such as {units_for(key)[1]!r}.")
    return found


def in_own_unit(
    key: str, values: Values, said: str, rest: str, unit: Any, currency: str, place: str
) -> tuple[Values, set[str]]:
    """A column in the key's unit, with NaN for a missing value's marker, and its currency's codes.

    ``said`` is its heading with its cells' signs, ``rest`` the file's other text, and ``unit`` any
    that the user gives.
    """
    given = None if unit is None else given_divisor(key, unit, currency)
    if not _per(said):
        # A title, a footnote or a column of units. Each cell that states one has its say.
        stating = re.compile(rf"{_AFTER_PER}|\bin (?:{_CENTS})(?![a-z])")
        cells = set(re.split(r"[\n\t,;|]", rest)) if len(rest) < 100_000 else _worded(rest)
        said = ";".join([said, *filter(stating.search, map(_plain, cells))])
    codes = {said.partition(";")[0].strip()} & currencies.COINS.keys()  # A code may be a heading.
    stated = set() if key == CO2 else _named(said, False) or codes or _named(rest[:2000], False)
    by_power = key.endswith("kwh") and _per(said) == {"mw"}  # It is often written for MWh.
    try:
        own = None if by_power else _divisor(key, said)
        _check_currency(stated, currency)
    except InputError as error:
        raise InputError(f"{place} {error}") from None
    # What stands before the stroke may be a small coin that is not known here.
    coined = re.search(r"([^\W\d]+)\.? ?/ ?(?:kwh|千瓦时|度)", _plain(said))
    odd = key != CO2 and own == 1 and coined and not (_named(said) or speaks_of_price(coined[1]))
    if own and given and not _per(said) and not _found(_CENTS, str(unit)):
        given *= own  # The file says only that they are cents.
    elif own and given and own != given and _per(said) and not odd:
        raise InputError(f"{place} states another unit than unit={unit!r}. Leave unit= out.")
    size, coin = typical(values), _coin_of(stated & _named(currency) or stated or _named(currency))
    if not given and (by_power or ((odd or not own) and is_doubtful(key, size, coin))):
        first, second, *others = units_for(key)
        what = "has prices per mw" if by_power else "states no unit" + " that is known" * bool(odd)
        prompt = f"{place} {what}, and its values are about {size:.3g}. What are they in?"
        raise WeatherQuestion(Question("unit", None, prompt, (second, first, *others)))
    scaled = values / (given or own or 1)
    marked = np.isin(values, _MARKERS)
    if key != CO2:
        # A marker may be a real price, unless it is beyond any market's or lasts for a day.
        reach = _TOO_DEAR[key.rpartition("_")[2]] * max(min(coin, 2), size / (given or own or 1))
        longest = np.diff(np.flatnonzero(np.r_[True, ~marked, True])).max() - 1
        marked &= (
            (scaled < _EXTREMES[0] * reach) | (scaled > _EXTREMES[1] * reach) | (longest >= 24)
        )
    return np.where(marked, np.nan, scaled), stated or _named(f"({unit or ''})", False)


def _worded(text: str) -> set[str]:
    """The cells of a long text that have letters."""
    return set(filter(re.compile(r"[^\W\d]").search, set(re.split(r"[\n\t,;|]", text))))


def _per(said: str) -> set[str]:
    return _found(r"[kmg]wh|[千兆]瓦时|kg(?! ?(?:co ?2 ?(?:eq?)?)? ?(?:/|per))", said) | set(
        re.findall(_AFTER_PER, _plain(said))
    )


def _divisor(key: str, said: str) -> float | None:
    """What brings values in the unit that a text states to the key's, or None if it states none."""
    wanted, per = key.rpartition("_")[2], _per(said)
    if multiple := _MULTIPLE.search(_plain(said)):
        raise InputError(f"has a multiple in its unit, {multiple[0]!r}. Convert the prices.")
    sizes = {_IN_KEY_S_UNIT[wanted].get(quantity) for quantity in per}
    if None in sizes or len(sizes) > 1:
        raise InputError(
            f"has prices per {' and per '.join(sorted(per))}, and the key takes them per "
            f"{wanted.replace('kwh', 'kWh')}. Convert them, and state one unit in the heading."
        )
    size = sizes.pop() if sizes else None
    if key == CO2:
        before_per = rf"(?<![a-z])({'|'.join(_KG_IN)})s? ?(?:co ?2 ?-?(?:eq?)?)? ?(?:/|per|[km]wh)"
        masses = {_KG_IN[mass] for mass in re.findall(before_per, _plain(said))}
        return size / masses.pop() if size and len(masses) == 1 else None
    cents = _found(_CENTS, re.sub(r"\bCT\b(?! ?/)", "", said))  # CT is Central Time.
    return (size or 1) * 100 if cents else size


def _check_currency(stated: set[str], currency: str) -> None:
    if is_foreign(stated, currency):
        raise InputError(
            f"is in {' or '.join(sorted(stated))}, and the plant's currency is {currency}. Convert "
            "the prices, or start from a preset in their currency."
        )


def _named(text: str, anywhere: bool = True) -> set[str]:
    return currencies.named_in(_plain(text), anywhere)


def _coin_of(codes: set[str]) -> float:
    return min((currencies.COINS[code] for code in codes), default=_UNKNOWN_COIN)


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[kM]Wh|[Pp]er)", " ", text)
    text = unicodedata.normalize("NFKC", text).lower().replace("_", " ")
    text = re.sub(
        r"(?<![a-z])([kmg])(?:ilo|ega|iga)?[ ·]?w(?:att)?[ ·.*/-]?h(?:(?:ou)?rs?)?"
        r"(?: ?(?:el?|\(el?\))(?![a-z]))?",
        r"\1wh",
        text,
    )
    return re.sub(r"\b([cp]) (?:per )?(?=[km]wh)", r"\1/", text)


def _found(pattern: str, text: str) -> set[str]:
    return set(re.findall(rf"(?<![a-z])(?:{pattern})(?![a-z])", _plain(text)))
