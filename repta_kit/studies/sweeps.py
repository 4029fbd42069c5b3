"""What moves the cost: one parameter, two, or each of many in turn."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.tables import Solving, solve_points
from repta_kit.errors import InputError
from repta_kit.parts.hourly import HourlyValues, clock_of
from repta_kit.plant import (
    PARAMETERS,
    Plant,
    in_use,
    trade_prices,
    unknown_key,
    value_of,
)
from repta_kit.plant.extras import split_key
from repta_kit.plant.features import idle_hints
from repta_kit.studies.arguments import listed

UNFINISHED = "unfinished"
"""The key of ``attrs`` that marks a tornado's table so far, which lacks some rows."""
_SITES = "compare_sites({year: weather.year(year) for year in weather.years}, plant)"
_NOT_PARAMETERS = {
    "currency": "currency is a label, so it cannot be swept.",
    "year": f"A weather year is not a parameter. Compare the years as sites: {_SITES}.",
    "site": "A site is not a parameter. Use compare_sites.",
    "weather": "The weather is not a parameter. Use compare_sites.",
}


def tornado_keys(plant: Plant) -> list[str]:
    """Every investment cost and market price, the discount rate and the minimum loads.

    Where the plant has them, the owner's costs and its own lines' amounts follow.
    """
    return [
        *(key for key in in_use(plant) if ".capex_" in key and not split_key(key)),
        *trade_prices(plant),
        "discount_rate",
        "electrolyser.min_load",
        "synthesis.min_load",
        *["project.indirect_share"] * (plant.project.indirect_share > 0),
        *(
            key
            for key, value in plant.extras.by_key().items()
            if value and not key.endswith(".years")
        ),
    ]


def grid(case: Case, values: Mapping[str, Iterable[Any]], how: Solving) -> pd.DataFrame:
    """A row for every combination of the values."""
    _check_keys(values)
    axes = {key: listed(f"The values of {key}", given) for key, given in values.items()}
    _check_values(case.plant, axes)
    combinations = [
        dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())
    ]
    points = [Point(changes, changes) for changes in combinations]
    task = f"Sweeping {' and '.join(axes)}"
    hints = idle_hints(case.plant, axes)

    def finish(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(note=[" ".join([*hints, note]).strip() for note in table["note"]])

    return solve_points(case, task, points, _snake(axes), how, finish)


def tornado(case: Case, keys: Iterable[str] | None, change: float, how: Solving) -> pd.DataFrame:
    chosen = list(dict.fromkeys(tornado_keys(case.plant) if keys is None else listed("keys", keys)))
    _check_keys(chosen)
    unset = [key for key in chosen if value_of(case.plant, key) is None]
    if unset:
        raise InputError(*(f"{key} is not set, so it has no value to move." for key in unset))
    points = [Point({"parameter": "", "side": "base", "value": float("nan")})]
    for key, (side, sign) in itertools.product(chosen, [("low", -1), ("high", 1)]):
        shown, value = _moved(case.plant, key, 1 + sign * change)
        points.append(Point({"parameter": key, "side": side, "value": shown}, {key: value}))

    def finish(table: pd.DataFrame) -> pd.DataFrame:
        if len(table) < len(points):
            table.attrs[UNFINISHED] = True
        base = table["side"] == "base"
        base_lcoa = table.loc[base, "lcoa"].max()
        table = table[~base].copy()
        table.insert(3, "base_lcoa", base_lcoa)
        table.insert(4, "lcoa_change", table["lcoa"] - base_lcoa)
        changes = table.groupby("parameter")["lcoa_change"]
        swing = changes.transform("max").clip(lower=0) - changes.transform("min").clip(upper=0)
        return table.loc[swing.sort_values(ascending=False, kind="stable").index].reset_index(
            drop=True
        )

    # Costs first: they share the base plant's cuts and its warm LPs.
    order = sorted(
        range(len(points)), key=lambda at: any(PARAMETERS[k].operating for k in points[at].changes)
    )
    return solve_points(case, "Tornado", points, order, how, finish)


def _moved(plant: Plant, key: str, factor: float) -> tuple[float, Any]:
    """A value times a factor, after one number that stands for it: for a series, its mean."""
    declared, given = PARAMETERS[key], value_of(plant, key)
    if not isinstance(given, tuple):
        value = float(f"{given * factor:.12g}")
        value = min(max(round(value) if declared.integer else value, declared.low), declared.high)
        return value, value
    values = np.array(given)
    scaled = values[:, 1] if values.ndim > 1 else values
    scaled *= factor
    return float(scaled.mean()), (
        values.tolist() if values.ndim > 1 else HourlyValues(values.tolist(), *clock_of(given))
    )


def _check_keys(keys: Iterable[Any]) -> None:
    problems = [
        _NOT_PARAMETERS.get(str(key).removesuffix("s")) or unknown_key(str(key))
        for key in keys
        if not isinstance(key, str) or key not in PARAMETERS
    ]
    if problems:
        raise InputError(*problems)


def _check_values(plant: Plant, axes: Mapping[str, Sequence[Any]]) -> None:
    """Refuse an axis with no usable value. A single bad value is only a marked row."""
    for key, values in axes.items():
        problems: list[str] = []
        for value in values:
            try:
                plant.replace({key: value})
            except InputError as error:
                problems += error.problems
            else:
                break
        else:
            if len(axes) == 1 or all(
                problem.startswith(key) and " above " not in problem for problem in problems
            ):
                raise InputError(*problems)


def _snake(axes: Mapping[str, Sequence[Any]]) -> list[int]:
    """The combinations in an order where each is next to the last. Operating keys move least."""
    keys = list(axes)
    ranked = {
        key: sorted(range(len(values)), key=lambda at: _rank(values[at]))
        for key, values in axes.items()
    }
    path: list[dict[str, int]] = [{}]
    for key in sorted(keys, key=lambda key: not PARAMETERS[key].operating):
        path = [
            step | {key: at}
            for turn, step in enumerate(path)
            for at in ranked[key][:: -1 if turn % 2 else 1]
        ]
    numbers = {
        each: n for n, each in enumerate(itertools.product(*(range(len(axes[k])) for k in keys)))
    }
    return [numbers[tuple(step[key] for key in keys)] for step in path]


def _rank(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else float("inf")
