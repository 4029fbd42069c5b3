"""How a solve went: its bounds closing, and its branch-and-bound tree."""

from __future__ import annotations

import math
from collections.abc import Sequence

import altair as alt
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report.charts.style import WIDTH, tips, titled
from repta_kit.report.colours import HIGH, LOW, MUTED
from repta_kit.results.progress import Progress

_OUTCOMES = {"branched": MUTED, "whole": LOW, "pruned": HIGH, "infeasible": "#b9c2ca"}


def bounds(steps: Sequence[Progress], plant: Plant) -> alt.Chart:
    """The best plan and the proven bound in each round, from a study's ``progress`` reports.

    Parameters
    ----------
    steps : sequence of Progress
        The reports of one solve.
    plant : Plant
        It gives the currency.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> steps = []
    >>> study = rk.Study(rk.Plant(), week, cache=False, progress=steps.append)
    >>> plan = study.size()
    >>> rk.charts.bounds(steps, plan.plant)
    alt.Chart(...)
    """
    rows = [
        (step.done, name, cost, f"{cost:,.2f} {plant.currency}/t")
        for step in steps
        for name, cost in (("Best plan", step.lcoa), ("Lower bound", step.lower_bound))
        if cost is not None
    ]
    data = pd.DataFrame(rows, columns=["Round", "Line", "cost", "Cost"])
    # The first bounds are far below, and would flatten the part that matters.
    best = data.loc[data["Line"] == "Best plan", "cost"].min()
    scale = (
        alt.Scale(zero=False) if math.isnan(best) else alt.Scale(domainMin=0.98 * best, zero=False)
    )
    return (
        alt.Chart(data, width=WIDTH, height=260)
        .mark_line(point=True, clip=True)
        .encode(
            alt.X("Round:Q", axis=alt.Axis(tickMinStep=1)),
            alt.Y("cost:Q", scale=scale, axis=titled(f"Cost of ammonia ({plant.currency}/t)")),
            alt.Color("Line:N", scale=alt.Scale(range=[LOW, HIGH])),
            tooltip=tips("Round", "Line", "Cost"),
        )
    )


def tree(nodes: pd.DataFrame, plant: Plant) -> alt.LayerChart | alt.FacetChart:
    """The nodes in the ``table`` of the direct method's last progress report, a row each.

    Parameters
    ----------
    nodes : pandas.DataFrame
        A row a node, with ``parent``, ``branch``, ``bound`` in currency per tonne and ``outcome``.
    plant : Plant
        It gives the currency.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> steps = []
    >>> study = rk.Study(rk.Plant(), week, cache=False, progress=steps.append)
    >>> plan = study.size(method="direct", gap=0.01)
    >>> rk.charts.tree(steps[-1].table, plan.plant)
    alt.LayerChart(...)
    """
    children = nodes.groupby("parent").groups
    depth, waiting = {}, [(0, 0)]
    while waiting:
        node, level = waiting.pop()
        depth[node] = level
        waiting += [(child, level + 1) for child in reversed(children.get(node, []))]
    data = nodes.loc[list(depth)].assign(depth=list(depth.values()), row=range(len(depth)))
    data["Bound"] = [
        f"{b:,.2f} {plant.currency}/t" if b < math.inf else "none" for b in data["bound"]
    ]
    data["label"] = data["branch"] + ": " + data["Bound"]
    data["parent_row"] = data["parent"].map(data["row"]).fillna(0).astype(int)
    data["parent_depth"] = (data["depth"] - 1).clip(lower=0)
    base = alt.Chart(
        data.drop(columns=["bound", "parent"]), width=WIDTH, height=18 * len(data) + 10
    )
    across = alt.Scale(domain=[-0.3, 1.6 * data["depth"].max() + 2], nice=False)
    down = alt.Scale(domain=[len(data), -1], nice=False)
    x, y = alt.X("depth:Q", scale=across, axis=None), alt.Y("row:Q", scale=down, axis=None)
    link = base.mark_rule(color=_OUTCOMES["infeasible"])
    colours = alt.Scale(domain=list(_OUTCOMES), range=list(_OUTCOMES.values()))
    return alt.layer(
        link.encode(x, y, x2="parent_depth:Q"),
        link.encode(alt.X("parent_depth:Q", scale=across, axis=None), y, y2="parent_row:Q"),
        base.mark_circle(size=90, opacity=1).encode(
            x, y, alt.Color("outcome:N", scale=colours), tooltip=tips("branch", "Bound", "outcome")
        ),
        base.mark_text(align="left", dx=10).encode(x, y, text="label:N"),
    )
