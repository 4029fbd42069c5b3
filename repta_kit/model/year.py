"""The model of a year: every part's rules, and the balances between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

import cvxpy as cp
import numpy as np

from repta_kit.model.compiled import CompiledYear
from repta_kit.model.linear import CVXPY_LOCK, IntegerError, as_rows
from repta_kit.model.units import units_of
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.formulation import OUTPUT, Formulation, Use
from repta_kit.parts.part import Part, Total
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import PARAMETERS, Plant, parts_of, sized_parts
from repta_kit.solver.matrices import Matrices

_OPERATING = attrgetter(*(key for key, parameter in PARAMETERS.items() if parameter.operating))


def formulate(
    plant: Plant, wind: Array, solar: Array, battery_big_m: float | None = None
) -> CompiledYear:
    """Compile one year. ``battery_big_m`` adds the paper's hourly ``charging`` binaries."""
    return compile_year(plant, SiteYear(np.asarray(wind), np.asarray(solar)), big_m=battery_big_m)


def compile_year(
    plant: Plant, year: SiteYear, step: int = 1, big_m: float | None = None, use: Use = "sizing"
) -> CompiledYear:
    """Compile one year in steps of ``step`` hours. ``big_m`` adds the battery's binaries."""
    with CVXPY_LOCK:
        m = Formulation(plant, units_of(plant), year, step, big_m, use)
        for part in parts_of(plant):
            part.formulate(m)
        m.end_flows()
        for part in parts_of(plant):
            part.couple(m)
        m.close_balances()
        m.total(OUTPUT)
        for name, (total, shape) in every_priced_total(plant, year).items():
            m.total(total.column, shape, name)
        return _compiled(m)


def priced_totals(plant: Plant, year: SiteYear) -> dict[str, tuple[Total, float, Array | None]]:
    """Each total that has a price, with that price's level and its shape over the hours.

    Each hour's price is the level times the shape, and a constant price has no shape. Only the
    shape is in the matrix, so that one set of cuts serves every level.
    """
    found = {}
    for part in parts_of(plant):
        for total in part.priced:
            name = f"{total.column} at {part.name}.{total.price}"
            level, shape = _level_and_shape(part, total, year, plant.prices_utc_offset_hours)
            if shape is not None and year.rivals:  # Each shape then has a total of its own.
                name += f" {hash(tuple(shape.round(7).tolist()))}"
            found[total.column if shape is None else name] = total, level, shape
    return found


def every_priced_total(plant: Plant, year: SiteYear) -> dict[str, tuple[Total, Array | None]]:
    """Those of the plant and of the year's rivals, each with its shape."""
    return {
        name: (total, shape)
        for each in (plant, *year.rivals)
        for name, (total, _, shape) in priced_totals(each, year).items()
    }


def operating_values(plant: Plant) -> tuple[object, ...]:
    """The values of the parameters that change how a design can run."""
    return _OPERATING(plant)


def inputs_of(plant: Plant, year: SiteYear) -> tuple[object, ...]:
    """Everything that `compile_year` reads, as the key under which a compiled year is kept."""
    shapes = {name: shape for name, (_, shape) in every_priced_total(plant, year).items()}
    clock = plant.prices_utc_offset_hours
    return (
        *operating_values(plant),
        plant.synthesis.capacity_t,
        *shares_left(plant, year.project_year).values(),
        *(part.name for part in parts_of(plant) if part is not plant.project),
        *((name, None if shape is None else shape.tobytes()) for name, shape in shapes.items()),
        *(
            part.inputs(year, clock)
            for each in (plant, *year.rivals)
            for part in parts_of(each)
            if part is not each.project
        ),
        year.first_hour % HOURS_PER_YEAR,
        year.wind.tobytes(),
        year.solar.tobytes(),
    )


def _level_and_shape(
    part: Part, total: Total, year: SiteYear, clock: float | None
) -> tuple[float, Array | None]:
    prices = part.prices(total, year, clock)
    # Every year of a plant must have the same totals, so the prices as given decide this.
    if not part.varies(total):
        return float(prices[0]), None
    level = float(np.abs(prices).mean()) * (-1 if total.kind == "sales" else 1)
    return level, np.round(prices / level, 10) + 0.0 if level else np.ones(len(prices))


def _compiled(m: Formulation) -> CompiledYear:
    """The finished formulation as matrices, with its columns in the order that the solver needs."""
    sizes = [part.name for part in sized_parts(m.plant)]
    for name in sizes:
        m.size(name)
    totals = [OUTPUT, *(name for name in m.totals if name != OUTPUT)]
    scaled = [name for name in sizes if f"{name} effective size" in m.variables]
    master = [f"{name} size" for name in sizes] + [f"{name} total" for name in totals]
    effective = [f"{name} effective size" for name in scaled]
    dispatch = [name for name in m.variables if name not in master + effective]
    pairs = {f"{words} {at}": pair[at] for words, pair in m.exclusive.items() for at in (0, 1)}
    readouts = {"totals": cp.hstack([_mean(m, name) for name in totals]), **m.columns, **pairs}
    variables = [m.variables[name] for name in master + effective + dispatch]
    try:
        readout, rows, equal = as_rows(variables, list(readouts.values()), m.constraints)
    except IntegerError as error:
        raise ValueError(
            f"A part's rules hold {error}, which the solver would treat as continuous. Declare "
            "binaries with m.binary, and write an integer as a sum of them."
        ) from None

    # The columns come as [1, master, effective, dispatch, any that CVXPY added]. They are put in
    # the order [master, 1, dispatch, any that CVXPY added, effective].
    first = 1 + len(master + effective)
    order = np.r_[1 : 1 + len(master), 0, first : rows.shape[1], 1 + len(master) : first]
    readout, rows = readout[:, order], rows[:, order]
    columns = _spans((name, m.variables[name].size) for name in dispatch)

    def by_column(values: Mapping[str, Any]) -> Array:
        """An entry for each dispatch column, from values by variable. The rest are zero."""
        found = np.zeros(rows.shape[1] - first)
        for name, value in values.items():
            found[columns[name]] = value
        return found

    weights = {name: weight * m.steps / m.variables[name].size for name, weight in m.slacks.items()}
    matrices = Matrices(
        rows=rows,
        equal=equal,
        size_count=len(sizes),
        totals=readout[: len(totals)],
        steps=m.steps,
        slack=by_column(weights),
        soft=by_column(dict.fromkeys(m.soft_slacks, 1)) > 0,
        binary=by_column(dict.fromkeys(m.binaries, 1)) > 0,
        elastic=np.zeros(len(equal), dtype=bool),
        tie_break=by_column(m.tie_breaks),
        basic=by_column(dict.fromkeys(m.basic, m.crash_basis)) > 0,
        blocks=by_column(dict.fromkeys(m.hourly, 1 + np.arange(m.steps) // m.block)).astype(int)
        - 1,
        # The solver can treat only one store lazily.
        chain=columns[min(m.lazy_stores)] if m.lazy_stores else None,
    )
    spans = _spans((name, expression.size) for name, expression in readouts.items())
    scaled_at = [sizes.index(name) for name in scaled]
    return CompiledYear(
        matrices,
        scaled_at,
        totals,
        columns,
        readout,
        spans,
        [*m.columns],
        [*m.exclusive],
        m.hourly,
        m.stores,
        m.reluctance,
        [
            np.r_[columns[name]][periods == each]
            for name, periods in m.peaks.items()
            for each in np.unique(periods)
        ],
    )


def _mean(m: Formulation, total: str) -> Any:
    """The expression that defines a total."""
    column, weights = m.totals[total]
    if column not in m.columns:
        raise ValueError(f"A part asks for the total of {column!r}, which no part reports.")
    return weights @ m.columns[column]


def _spans(lengths: Iterable[tuple[str, int]]) -> dict[str, slice]:
    """A slice for each name, when blocks of these lengths are laid end to end."""
    spans, start = {}, 0
    for name, length in lengths:
        spans[name] = slice(start, start + length)
        start += length
    return spans
