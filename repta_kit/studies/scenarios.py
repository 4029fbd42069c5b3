"""A table of price scenarios, checked."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError, nearest
from repta_kit.model.year import priced_totals
from repta_kit.parts import PARTS
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import Plant, is_key, parts_of, value_of
from repta_kit.plant.extras import EXTRAS

_RUNNING = {f"{name}.{t.price}": t for name, part in PARTS.items() for t in part.totals}
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class PriceScenario:
    label: Hashable
    probability: float
    price: float
    changes: dict[str, Any]
    plant: Plant


def scenarios_of(
    table: object, plant: Plant, years: list[SiteYear]
) -> tuple[list[PriceScenario], tuple[Plant, ...]]:
    """The rows, and the plants among them that one model must serve, if the first's will not."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "scenarios must be a DataFrame with a row for each, such as "
            f'pd.DataFrame({{"price": [3000, 4500]}}), not a {type(table).__name__}.'
        )
    if not len(table):
        raise InputError("scenarios has no rows. Give at least one, with its price of ammonia.")
    if problems := list(_column_problems(table, plant)):
        raise InputError(*problems)
    found = []
    for label, row in zip(table.index, table.to_dict("records"), strict=True):
        price, probability = row.pop("price"), row.pop("probability", 1 / len(table))
        try:
            _check_number("price", price, math.inf, "a price per tonne, 0 or more")
            _check_number("probability", probability, 1, "a share from 0 to 1")
            for key, value in row.items():
                if np.ndim(value) == 0 and pd.isna(value):
                    raise InputError(f"{key} is missing.")
            changed = plant.replace(row)
            for year in years:
                priced_totals(changed, year)
        except InputError as error:
            problems += [f"Scenario in row {label!r}: {problem}" for problem in error.problems]
        else:
            found.append(PriceScenario(label, float(probability), float(price), row, changed))
    if problems:
        raise InputError(*problems[:_MOST_PROBLEMS])
    if abs((total := sum(each.probability for each in found)) - 1) > 1e-6:
        raise InputError(
            f"The probability of rows {found[0].label!r} to {found[-1].label!r} adds up to "
            f"{total:.10g}, and must add up to 1. Leave the column out for equal ones."
        )
    for each in found:
        for key in each.changes:
            one, other = (_shape(value_of(s.plant, key)) for s in (found[0], each))
            if one.shape != other.shape or not np.allclose(one, other, 0, 1e-8):
                raise InputError(
                    f"Scenario in row {each.label!r}: {key.rpartition('.')[2]} has another shape "
                    "over the hours than in the first row. Give a number in every row, or "
                    "multiples of one series."
                )
    # One of each kind that needs other totals or rules. Each has a name of its own for a shape.
    marked = [replace(year, rivals=(found[0].plant,)) for year in years]
    kinds = {tuple(_kind(each.plant, year) for year in marked): each.plant for each in found}
    return found, tuple(kinds.values()) if len(kinds) > 1 else ()


def _shape(prices: Any) -> Any:
    """A series over its mean size, and the same for any one number."""
    size = np.abs(prices).mean()
    return np.divide(prices, size) if np.ndim(prices) and size else np.ones(np.shape(prices))


def _kind(plant: Plant, year: SiteYear) -> Hashable:
    rules = (part.inputs(year, plant.prices_utc_offset_hours) for part in parts_of(plant))
    return *priced_totals(plant, year), *rules


def _column_problems(table: pd.DataFrame, plant: Plant) -> Iterator[str]:
    running = [*_RUNNING, *(f"{EXTRAS}.{name}.per_t" for name in plant.extras)]
    allowed = ["price", "probability", *running]
    where = f"Scenarios, from row {table.index.tolist()[0]!r}"
    if "price" not in table:
        yield f"{where}: there is no column 'price', for a tonne of ammonia."
    for key in table.columns[table.columns.duplicated()]:
        yield f"{where}: the column {key!r} is there twice."
    for key in table.columns:
        if key in _RUNNING and not getattr(plant, key.partition(".")[0]).on:
            yield f"{where}: {key} would change nothing, since that part is switched off."
        elif is_key(key) and key not in allowed:
            yield (
                f"{where}: {key} is not a running price, paid or earned as the plant runs. "
                f"Those are {', '.join(running)}."
            )
        elif key not in allowed:
            yield f"{where}: unknown key {key!r}. Did you mean {nearest(key, allowed)!r}?"


def _check_number(name: str, value: Any, most: float, wanted: str) -> None:
    number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (number and 0 <= value <= most):
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
