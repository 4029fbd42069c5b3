"""A time-of-use table: a few rows that each give a price and its periods, such as 22:00-06:00."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from repta_kit.errors import InputError
from repta_kit.plant.price_tables import which
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import WeatherQuestion
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.table import FileColumn, Table

_TIME_OF_DAY = r"(?<![\d.:])(\d\d?)(?:[:h](\d\d)(?::00)?|[h时点])?(?![\d.])"
_SPAN = re.compile(rf"{_TIME_OF_DAY} ?(?:[-–—~至到\t]|to|bis) ?(?:次日|翌日)? ?{_TIME_OF_DAY}")
_HALF_DAY = re.compile(r"(?i)(?<![\d:])(\d\d?)(:\d\d)? ?([ap])\.?m\b\.?")
_THE_REST = re.compile(r"(?i)\b(?:other (?:hours|times)|remaining|rest of)|其余|其他")
_SOME_DAYS = re.compile(
    r"(?i)week|day(?!time)|\b(?:mon|fri|sat|sun)\b|summer|winter|工作日|[周月季]"
)
_ONE_HALF = re.compile(
    r"(?i)(?<![\d:])(\d\d?)(:\d\d)?(?= ?(?:[-–]|to) ?(\d\d?)(?::\d\d)? ?([ap])\.?m)"
)


def day_of(table: Table, column: FileColumn, values: Values) -> Values | None:
    """The 24 hours from midnight, or None if the table is not one of periods."""
    priced = np.isfinite(values)
    if not 0 < priced.sum() < 24:
        return None
    others = {c: c.cells[priced].fillna("").astype(str) for c in table.columns if c is not column}
    texts = np.array([_plain("\t".join(row)) for row in zip(*others.values(), strict=True)])
    spans = [span for text in texts for span in _spans(text)]
    if not spans or max(map(max, spans)) > DAY:
        return None
    day, count = _covered(texts, values[priced])
    if (count == 1).all():
        return day.reshape(24, 60).mean(axis=1)
    for other, labels in others.items():  # Each season or kind of day may have a day of its own.
        first = (labels == labels.iloc[0]).to_numpy()
        if (_covered(texts[first], values[priced][first])[1] == 1).all():
            raise WeatherQuestion(which(table, other, "gives several days, and a tariff has one"))
    at = int((count != 1).argmax())
    raise InputError(
        f"{table.place(column)} has {'more than one price' if count[at] else 'no price'} at "
        f"{at // 60:02}:{at % 60:02}. The periods must cover the day once."
    )


def _plain(text: str) -> str:
    """With times on the 24-hour clock, and hours that were read as numbers made whole again."""
    text = re.sub(r"(?<=\d)\.0\b", "", unicodedata.normalize("NFKC", text))
    text = re.sub(r"\b(\d\d?)\.([03]0) ?[-–] ?(\d\d?)\.([03]0)\b", r"\1:\2-\3:\4", text)
    text = _ONE_HALF.sub(
        lambda t: t[0] + f"{t[4]}m" * (int(t[1]) % 12 < int(t[3]) % 12), text
    )  # 4-9pm
    return _HALF_DAY.sub(lambda t: f"{int(t[1]) % 12 + 12 * (t[3] in 'pP')}{t[2] or ':00'}", text)


def _spans(text: str) -> list[tuple[int, int]]:
    found = _SPAN.findall(text)
    return [(60 * int(a) + int(b or 0), 60 * int(c) + int(d or 0)) for a, b, c, d in found]


def _covered(texts: np.ndarray, prices: Values) -> tuple[Values, Values]:
    """Each minute's price and how many rows give it one, in the reading that fits best."""
    readings = []
    rest = [p for t, p in zip(texts, prices, strict=True) if _THE_REST.search(t) and not _spans(t)]
    if any(_spans(text) and _SOME_DAYS.search(text) for text in texts):
        rest = []  # The other hours would include other days.
    for extra in 0, 1, 60:  # A period may be written with its last minute, or its last hour.
        day, count = np.zeros(DAY), np.zeros(DAY)
        for text, price in zip(texts, prices, strict=True):
            for first, last in _spans(text):
                inclusive = extra or (bool(rest) and last % 60 == 59)
                minutes = (first + np.arange((last + inclusive - first) % DAY or DAY)) % DAY
                day[minutes], count[minutes] = price, count[minutes] + 1
        if rest:
            day[count == 0], count[count == 0] = rest[0], len(rest)
        readings.append((day, count))
    return min(readings, key=lambda reading: np.count_nonzero(reading[1] != 1))
