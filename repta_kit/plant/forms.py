"""Values that are more than one number: a price for each hour, and a curve."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts.parameters import Curve, Parameter, Prices
from repta_kit.weather import years as calendar


def tidy(parameter: Parameter, value: Any) -> Any:
    """A value as a plant holds it. NumPy's numbers do, 24.0 is 24, and no maximum is infinite."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if parameter.form == "prices":
        return _prices(parameter, value)
    if parameter.form == "curve":
        return None if value is None else _curve(parameter, value)
    if isinstance(value, float) and parameter.whole and value.is_integer():
        return int(value)
    lifted = parameter.is_maximum and isinstance(value, float) and value == math.inf
    return None if lifted else value


def typed(parameter: Parameter, text: str) -> Any:
    """The list or the points that a line of text spells. Other text is left to be refused."""
    bare = re.sub(r"[][(){}]", " ", text).strip(" ,;\n")
    if parameter.form == "curve":
        pieces = re.split(r"[\s,;:=]+", bare)
    else:
        # A comma is a decimal mark where something else stands between the numbers.
        pieces = re.split(r"\s*;\s*|\s*,\s+|\s+", bare)
        if "." in bare or (len(pieces) == 1 and bare.count(",") > 1):
            pieces = re.split(r"\s*[,;]\s*|\s+", bare)
    try:
        numbers = [float(piece.replace(",", ".") or "nan") for piece in pieces]
    except ValueError:
        return text
    if parameter.form == "curve":
        return [numbers[at : at + 2] for at in range(0, len(numbers), 2)]
    return numbers if parameter.form == "prices" and len(numbers) > 1 else text


def _prices(parameter: Parameter, value: Any) -> Prices:
    key = parameter.key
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
    if isinstance(value, pd.Series):
        value = _in_order(key, value)
    bad = [at for at, x in enumerate(value) if not (_is_number(x) and abs(x) <= parameter.high)]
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
    return tuple(float(price) + 0.0 for price in value)


def _in_order(key: str, series: pd.Series) -> pd.Series:
    """A dated Series must be hourly. A day starts at midnight, and 29 February is dropped."""
    index = series.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex) or not len(index):
        by_hour = len(index) == 24 and set(index) == set(range(24))
        return series.sort_index() if by_hour else series
    if index.hasnans:
        raise InputError(f"{key} has a price with no time.")
    if index.tz is not None:
        index = calendar.standard_time(index)[0]
    kept = ~calendar.is_leap_day(index) | (len(index) == 24)
    series, index = series[kept], index[kept]
    if (uneven := np.diff(calendar.hour_numbers(index)) != 1).any():
        at = int(uneven.argmax())
        raise InputError(
            f"{key} must be hourly, in order and without gaps, but {index[at]} is followed by "
            f"{index[at + 1]}."
        )
    return series.iloc[np.argsort(index.hour)] if len(index) == 24 else series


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
