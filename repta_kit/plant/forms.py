"""Values that are more than one number: a price for each hour, and a curve."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts.hourly import HourlyValues, clock_of
from repta_kit.parts.parameters import Curve, Parameter, Prices
from repta_kit.plant import price_units
from repta_kit.weather import years as calendar

_PERIOD = re.compile(
    r"(?<![\d.])(\d\d?)(?::00|h)? ?(?:[-–]|to) ?(\d\d?)(?::00(?![\d.])|h)?(?![\d.])"
)
_MOST_PERIODS = 12
_UNIT_AFTER = re.compile(r"(.*[\d\])])(\s*[^\d\s/.,;:]{0,6}\s*/\s*[A-Za-z]{1,5})\s*", re.S)
_FIELDS = ("values", "unit", "start", "utc_offset_hours")


def tidy(parameter: Parameter, value: Any) -> Any:
    """A value as a plant holds it. NumPy's numbers do, 24.0 is 24, and no maximum is infinite."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if parameter.form == "prices":
        return _prices(parameter, value)
    if parameter.form == "curve":
        return None if value is None else _curve(parameter, value)
    if parameter.form == "choice" and not (isinstance(value, str) and value in parameter.choices):
        raise InputError(parameter.refusal(value))
    if isinstance(value, float) and parameter.integer and value.is_integer():
        return int(value)
    lifted = parameter.is_maximum and isinstance(value, float) and value == math.inf
    return None if lifted else value


def typed(parameter: Parameter, text: str) -> Any:
    """The list or the points that a line of text spells. Other text is left to be refused."""
    if parameter.form == "choice":
        return text.lower()
    if parameter.form == "prices" and (stated := _UNIT_AFTER.fullmatch(text)):
        values = typed(parameter, stated[1])
        with suppress(ValueError):
            (values,) = _numbers([values]) if isinstance(values, str) else [values]
        return text if isinstance(values, str) else {"values": values, "unit": stated[2].strip()}
    bare = re.sub(r"[][(){}]", " ", text).strip(" ,;\n").replace("−", "-")
    if parameter.form == "prices" and re.search(r"\dh?[-–]\d|[:=]|to", bare):
        return _by_period(parameter.key, bare) or text
    if parameter.form == "curve":
        pieces = re.split(r"[\s,;:=]+", bare)
    else:
        # A comma is a decimal mark where something else stands between the numbers.
        pieces = re.split(r"\s*;\s*|\s*,\s+|\s+", bare)
        if "." in bare or (len(pieces) == 1 and bare.count(",") > 1):
            pieces = re.split(r"\s*[,;]\s*|\s+", bare)
    try:
        numbers = _numbers(pieces)
    except ValueError:
        return text
    if parameter.form == "curve":
        return [numbers[at : at + 2] for at in range(0, len(numbers), 2)]
    return numbers if parameter.form == "prices" and len(numbers) > 1 else text


def spelled(parameter: Parameter, value: tuple[Any, ...]) -> str:
    """A curve or a day's prices as the line that `typed` reads back, with nothing lost."""
    if parameter.form == "curve":
        return "; ".join(f"{_digits(share)}: {_digits(used)}" for share, used in value)
    runs = [list(hours) for _, hours in groupby(range(len(value)), value.__getitem__)]
    if len(runs) > _MOST_PERIODS:
        return "; ".join(map(_digits, value))
    return "; ".join(f"{run[0]}-{run[-1] + 1}: {_digits(value[run[0]])}" for run in runs)


def _digits(number: float) -> str:
    return repr(number).removesuffix(".0")


def _numbers(pieces: list[str]) -> list[float]:
    commas = [piece for piece in pieces if "," in piece]
    if commas and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", piece) for piece in commas):
        raise ValueError("1,800 has two meanings")
    return [
        float(f"{piece[:-1]}e-2" if piece.endswith("%") else piece or "nan")
        for piece in (piece.replace(",", ".") for piece in pieces)
    ]


def _by_period(key: str, text: str) -> list[float] | None:
    """A day from "22-7: 0.25; 7-22: 0.5", or "22-6" and "7-21", which count their last hour."""
    before, *found = _PERIOD.split(text)
    try:
        prices = _numbers([piece.strip(" :=,;\n") for piece in found[2::3]])
    except ValueError:
        return None
    spans = [(int(first), int(last)) for first, last in zip(found[::3], found[1::3], strict=True)]
    if before or not spans or max(map(max, spans)) > 24:
        return None
    faults = []
    for extra in 0, 1:
        day: list[list[float]] = [[] for _ in range(24)]
        for (first, last), price in zip(spans, prices, strict=True):
            for hour in range(first, first + ((last + extra - first) % 24 or 24)):
                day[hour % 24].append(price)
        wrong = [(hour, len(given)) for hour, given in enumerate(day) if len(given) != 1]
        if not wrong:
            return [price for (price,) in day]
        faults.append(wrong)
    hour, count = min(faults, key=len)[0]
    raise InputError(
        f"{key} has {'more than one price' if count else 'no price'} from {hour}:00 to "
        f"{hour + 1}:00. The periods must cover each hour of the day once."
    )


def _prices(parameter: Parameter, value: Any) -> Prices:
    key = parameter.key
    if isinstance(value, Mapping) and "values" in value:
        return _from_table(parameter, value)
    if _is_number(value) and parameter.low <= value <= parameter.high:
        return float(value)
    if isinstance(value, str):
        raise InputError(
            f"{key} = {value[:80]!r} is not a number. Give one, with a decimal point, or a list "
            "or Series of them. read_prices reads a tariff file."
        )
    if not isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        many = isinstance(value, Sized)
        raise InputError(
            f"{key} takes a number, a list or a Series, not a {type(value).__name__}."
            if many
            else parameter.refusal(value)
        )
    clock, keeps_leap_day = clock_of(value), None
    if isinstance(value, pd.Series):
        value, clock, keeps_leap_day = _in_order(key, value)
    plain = isinstance(value, HourlyValues) and math.isfinite(sum(value))
    bad = (
        []
        if plain
        else [at for at, x in enumerate(value) if not (_is_number(x) and abs(x) < 1e300)]
    )
    if bad:
        raise InputError(
            f"{key} has gaps: {len(bad):,} of its {len(value):,} prices are missing or not "
            f"numbers. The first is in hour {bad[0]}, counted from 0."
        )
    if len(value) != 24 and len(value) < calendar.HOURS_PER_WEEK:
        raise InputError(
            f"{key} has {len(value):,} prices. Give one number, 24 for the hours of a day, or "
            "one for each hour of the weather."
        )
    for end in min(value), max(value):
        if not parameter.low <= end <= parameter.high:
            raise InputError(parameter.refusal(float(end)))
    if not plain:
        value = HourlyValues((float(price) + 0.0 for price in value), *clock)
        value.keeps_leap_day = keeps_leap_day
    return value


def _from_table(parameter: Parameter, table: Mapping[str, Any]) -> Prices:
    """Prices that come with their unit, their first hour or their clock, as files hold them."""
    key, values, offset = parameter.key, table["values"], table.get("utc_offset_hours")
    if unknown := [name for name in table if name not in _FIELDS]:
        raise InputError(f"{key} has no field {unknown[0]!r}. It has {', '.join(_FIELDS)}.")
    if offset is not None and not (_is_number(offset) and -12 <= offset <= 14):
        raise InputError(f"{key}: utc_offset_hours must be from -12 to 14, not {offset!r}.")
    found = _prices(replace(parameter, low=-1e300, high=1e300), values)
    divisor = price_units.given_divisor(key, table["unit"]) if "unit" in table else 1
    if not isinstance(found, HourlyValues):
        return _prices(parameter, float(f"{float(found) / divisor:.12g}"))  # type: ignore[arg-type]
    first, own = clock_of(found)
    if "start" in table:
        start = pd.to_datetime(str(table["start"]), format="ISO8601", errors="coerce")
        if pd.isna(start) or start.tz or start != start.floor("h"):
            raise InputError(
                f"{key}: start must be an hour with no zone, such as 2023-01-01T00:00."
            )
        first = int(calendar.hour_numbers(pd.DatetimeIndex([start]))[0])
    scaled = found if divisor == 1 else (float(f"{price / divisor:.12g}") for price in found)
    return _prices(parameter, HourlyValues(scaled, first, own if offset is None else float(offset)))


def _in_order(
    key: str, series: pd.Series
) -> tuple[pd.Series, tuple[int | None, float | None], bool]:
    """A Series, its clock, and whether it keeps 29 February, as weather with its index would.

    A day starts at midnight, and shorter steps are averaged over each hour.
    """
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex) or not len(index):
        by_hour = len(index) == 24 and set(index) == set(range(24))
        return series.sort_index() if by_hour else series, (None, None), False
    if index.hasnans:
        raise InputError(f"{key} has a price with no time.")
    index, offset = (index, None) if index.tz is None else calendar.standard_time(index)
    series = _hourly_means(series.set_axis(index))
    index = series.index
    first = int(calendar.hour_numbers(index[:1])[0])
    if calendar.counts_years_in_hours(index):
        return series, (first, offset), True
    kept = ~calendar.is_leap_day(index) | (len(index) == 24)
    series, index = series[kept], index[kept]
    if (uneven := np.diff(calendar.hour_numbers(index)) != 1).any():
        at = int(uneven.argmax())
        raise InputError(
            f"{key} must be hourly, in order and without gaps, but {index[at]} is followed by "
            f"{index[at + 1]}."
        )
    if len(index) == 24:
        return series.iloc[np.argsort(index.hour)], (None, offset), False
    return series, (first, offset), False


def _hourly_means(series: pd.Series) -> pd.Series:
    """Even steps that fill their hours, as hours. Any other Series is left to be judged."""
    steps = set(series.index[1:] - series.index[:-1])
    if len(steps) != 1 or series.dtype.kind not in "iuf" or series.hasnans:
        return series
    hours = series.groupby(series.index.floor("h"))
    step = steps.pop()
    filled = step < pd.Timedelta(hours=1) and (hours.size() * step == pd.Timedelta(hours=1)).all()
    return hours.mean() if filled else series


def _curve(parameter: Parameter, value: Any) -> Curve:
    try:
        rows = value.to_numpy() if isinstance(value, pd.DataFrame) else value
        points = [tuple(each) for each in (rows.items() if isinstance(rows, Mapping) else rows)]
    except TypeError:
        points = []
    if len(points) < 2 or any(len(p) != 2 or not all(map(_is_number, p)) for p in points):
        raise InputError(
            f"{parameter.key} must list two points or more, each a share of size and its "
            f"{parameter.unit}, such as [[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]]."
        )
    for share, used in points:
        if not (0 <= share <= 2 and parameter.low <= used <= parameter.high):
            raise InputError(
                f"{parameter.key} has the point [{share:g}, {used:g}]. A share must be from 0 to "
                f"2, and its {parameter.unit} from {parameter.low:g} to {parameter.high:g}."
            )
    return tuple((float(share), float(used)) for share, used in points)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
