"""Dates and times of day, however they are written."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.weather.conversion import Values
from repta_kit.weather.reading.headings import words
from repta_kit.weather.years import NOMINAL_YEAR

DAY = 1440
_EPOCH = dt.date(1970, 1, 1).toordinal()
_MONTHS = [
    "jan|ene", "fe[bv]", "mar(?!t|di)|mrz|maer", "a[pbv]r", "ma[yi]", "jun|juin", "jul|juil",
    "aug|ago|aou", "se[pt]", "o[ck]t", "nov", "de[cz]|dic",
]  # fmt: skip
ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8,
    "PDT": -7, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "JST": 9,
}  # fmt: skip
_HALF = r"[ap]\.? ?m\b\.?"
_TIME = re.compile(
    rf"(?P<before>[上下]午)? ?(?<![\d:+])(?P<hour>\d\d?)"
    rf"(?:(?:[:h时点]|(?<= \d\d)\.(?=\d\d(?:\.\d\d)?$))(?P<minute>\d\d)分?"
    rf"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|[h时点]|(?= ?{_HALF})|(?<=\d[ T]\d\d)$)"
    rf" ?(?P<half>{_HALF})?(?: ?Uhr)?"
    r"(?P<until>(?: ?\([A-Z]+\))? ?(?:[-–~]|to|bis) (?:\S+ )?\d\d?:\d\d.*"
    r"|[-–~](?:1[3-9]|2\d):\d\d$)?"
    r" ?\(?(?P<zone>(?-i:Z|[A-Z]{3,4})\b)?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)?",
    re.I,
)
_COMPACT = re.compile(r"(\d{8})[:T _-]?(\d\d)(\d\d)?(\d\d)?(Z|[-+]\d{4})?")
_DATE = re.compile(r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}|\d ?[年月]")
ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?")
_ORDERS = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}


@dataclass
class Stamps:
    """Parts of each cell, with NaN where it has none."""

    days: Values  # Since 1970.
    minutes: Values  # Since midnight; 24:00 is 1440.
    offsets: Values | None = None  # Hours ahead of UTC.
    has_year: bool = True
    notes: list[str] = field(default_factory=list)


def looks_like_stamp(cell: str) -> bool:
    """Whether a cell is a date, a time of day, or both."""
    if ISO.fullmatch(cell):
        return True
    if re.fullmatch(r"[-+]?\d*[.,]?\d*|[1-9]\d{0,2}(\.\d{3})+|.*[:\d],\d[\d.,]*", cell):
        return False
    date, time = _split(cell)
    if time is not None and not date:
        return True
    parts = _date_parts(date)
    return parts is not None and (time is not None or len(parts) == 3 or not date[0].isdigit())


def parse(cells: pd.Series) -> Stamps:
    """Read a column of text. Each distinct date and time is worked out once."""
    dates: dict[str, int] = {"": 0}
    times: dict[str | None, int] = {None: 0}
    codes = np.zeros((2, len(cells)), dtype=np.int32)
    for row, cell in enumerate(cells.to_numpy(dtype=object)):
        if isinstance(cell, str):
            date, time = _split(cell)
            codes[0, row] = dates.setdefault(date, len(dates))
            codes[1, row] = times.setdefault(time, len(times))
    days, has_year, notes = _days(list(dates))
    minutes, offsets = np.array([_time(text) for text in times]).T
    unreadable = np.isnan(minutes)[codes[1]] & (codes[1] > 0)
    return Stamps(
        np.where(unreadable, np.nan, days[codes[0]]),
        minutes[codes[1]],
        None if np.isnan(offsets).all() else offsets[codes[1]],
        has_year,
        notes,
    )


def of_index(index: pd.DatetimeIndex) -> Stamps:
    """The parts of naive times."""
    seconds = np.where(index.isna(), np.nan, index.as_unit("ms").asi8 / 1000)
    days = np.floor(seconds / 86400)
    return Stamps(days, seconds / 60 - days * DAY)


def days_of(year: Values, month: Values, day: Values) -> Values:
    """Days since 1970, or NaN where there is no such date."""
    year = np.where(year < 100, year + np.where(year < 60, 2000, 1900), year)
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(float) for m in (months, months + 1))
    return np.where(valid & (first + day <= following), first + day - 1, np.nan)


def month_number(name: str) -> float:
    """1 to 12 for a month's name, or NaN."""
    plain = words(name)
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, plain)), np.nan)


def index_of(minutes: NDArray[np.int64]) -> pd.DatetimeIndex:
    """Minutes since 1970 as naive times."""
    return pd.DatetimeIndex((minutes * 60).astype("datetime64[s]"))


def shown(minutes: float) -> str:
    """One time, for a message."""
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


def _split(cell: str) -> tuple[str, str | None]:
    """A cell's date and its time of day, as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    cell = cell.strip(" \t'=\"*")[:80]
    if cell.endswith(("ST", "ST)")):  # "CET/CEST" is a zone, and not this time's offset.
        cell = re.sub(r" ?\(?[A-Z]{3}/[A-Z]{4}\)?$", "", cell)
    if compact := _COMPACT.fullmatch(cell):
        date, hour, minute, second, zone = compact.groups("")
        return date, f"{hour}:{minute or '00'}:{second or '00'}{zone}"
    if not (match := _TIME.search(cell)):
        return cell, None
    date = f"{cell[: match.start()]} {cell[match.end() :]}".strip(" T,_")
    if match["until"]:
        return date, cell[match.start() : match.start("until")]
    if not date and match["offset"] and match["offset"][0] == "-" and not match["second"]:
        return date, cell[match.start() : match.start("offset")]  # 00:00-01:00 is a span.
    return date, match[0]


def _time(text: str | None) -> tuple[float, float]:
    """Minutes since midnight, and hours ahead of UTC."""
    match = _TIME.search(f"0 {text.strip().zfill(2)}") if text else None
    if not match:
        return np.nan, np.nan
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    half = (match["half"] or match["before"] or "").lower()[:1]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "p下")
    minutes = hour * 60 + minute + float((match["second"] or "0").replace(",", ".")) / 60
    offset = ZONE_HOURS.get(match["zone"], np.nan)
    if stated := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", match["offset"] or ""):
        offset = (int(stated[2]) + int(stated[3] or 0) / 60) * (-1 if stated[1] == "-" else 1)
    return (minutes if minutes <= DAY and minute < 60 else np.nan), offset


def _date_parts(text: str) -> list[tuple[int, str]] | None:
    """A date's two or three numbers, each with the roles that it can have."""
    if re.fullmatch(r"\d{8}", text):
        return [(int(text[:4]), "y"), (int(text[4:6]), "m"), (int(text[6:]), "d")]
    parts = [(int(n), "y" if len(n) == 4 else "ymd") for n in re.findall(r"[0-9]+", text)]
    names = re.findall(r"[^\W\d_]{3,}", text)
    months = [month for name in names if (month := month_number(name)) > 0]
    if len(names) > len(months[:1]) + 1 or any(number > 9999 for number, _ in parts):
        return None
    if months:
        parts = [(number, roles.replace("m", "")) for number, roles in parts]
        parts.insert(1, (int(months[-1]), "M"))
    elif not _DATE.search(text) and not re.fullmatch(r"\d\d?[-/.]\d\d?\.?|[\d ]{8,10}", text):
        return None
    return parts if len(parts) in (2, 3) else None


def _in_order(parts: list[tuple[int, str]] | None, order: str) -> tuple[float, float, float]:
    """Year, month and day, if the parts can be read in this order."""
    if parts and parts[1][1] == "M" and order == "mdy":
        order = "dmy"
    if parts and len(parts) == 2:
        order = "dm" if parts[1][1] == "M" else order.replace("y", "")
    elif parts and parts[0][1] == "y":
        order = "ymd"
    if not parts or any(r not in roles.lower() for r, (_, roles) in zip(order, parts, strict=True)):
        return np.nan, np.nan, np.nan
    value = {role: number for role, (number, _) in zip(order, parts, strict=True)}
    # A leap year has room for every date that has no year of its own.
    return value.get("y", NOMINAL_YEAR - 1), value["m"], value["d"]


def _days(texts: list[str]) -> tuple[Values, bool, list[str]]:
    """The dates in whichever order makes them real days that follow one another."""
    parts = [_date_parts(text) for text in texts]
    readings = {
        order: days_of(*np.array([_in_order(part, order) for part in parts], dtype=float).T)
        for order in _ORDERS
    }

    def merit(order: str) -> tuple[int, int]:
        days = readings[order][~np.isnan(readings[order])]
        return int(np.sum(np.diff(np.unique(days)) == 1)), len(days)

    best = max(_ORDERS, key=merit)
    notes = []
    open_to_doubt = [
        (text, day)
        for text, part, day in zip(texts, parts, readings[best], strict=True)
        if part and part[0][1] == "ymd" == part[1][1] and part[0][0] != part[1][0] and day == day
    ]
    has_year = any(part and len(part) == 3 for part in parts)
    if open_to_doubt:
        text, day = open_to_doubt[0]
        date = dt.date.fromordinal(int(day) + _EPOCH)
        notes.append(f"dates are {_ORDERS[best]}, so {text} is {date.day} {date:%B}.")
    return readings[best], has_year, notes
