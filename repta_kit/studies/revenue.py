"""The least cost per tonne beside the most revenue: the MILFP against the MILP."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.tables import Solving, solve_points

UTILISATIONS = tuple(percent / 100 for percent in range(35, 101, 5))


def utilisation_curve(
    case: Case,
    price: float | None,
    utilisations: Sequence[float],
    how: Solving,
) -> pd.DataFrame:
    points = [Point({"utilisation": share}, utilisation=share) for share in utilisations]
    order = sorted(range(len(points)), key=lambda at: -utilisations[at])
    return solve_points(
        case,
        "Utilisation curve",
        points,
        order,
        how,
        lambda table: table if price is None else _with_revenue(table, price),
    )


def compare_objectives(
    case: Case, price: float, periods: Sequence[int], how: Solving
) -> pd.DataFrame:
    for hours in periods:
        case.plant.replace({"synthesis.period_hours": hours})
    points = [
        Point(
            {"period_hours": hours, "objective": objective},
            {"synthesis.period_hours": hours},
            price=sale,
        )
        for hours in periods
        for objective, sale in (("least_lcoa", None), ("most_revenue", price))
    ]

    def finish(table: pd.DataFrame) -> pd.DataFrame:
        least = table["lcoa"].where(table["objective"] == "least_lcoa")
        least = least.groupby(table["period_hours"]).transform("min")
        # Two plans within the gap of each other can come out in either order.
        error = ((table["lcoa"] - least) / least.abs()).clip(lower=0)
        return _with_revenue(table, price).assign(relative_error=error)

    return solve_points(case, "Comparing objectives", points, range(len(points)), how, finish)


def _with_revenue(table: pd.DataFrame, price: float) -> pd.DataFrame:
    return table.assign(net_revenue=(price - table["lcoa"]) * table["output_t"])
