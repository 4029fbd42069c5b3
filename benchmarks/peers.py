"""The slow peers, each under a time limit: the paper's direct method, SCIP and PyPSA."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import repta_kit as rk
from benchmarks import measure
from benchmarks.measure import GRID, Figures, alone, cold, timed
from repta_kit.solver.direct import whole_model

_SETTINGS = ["ipm", "simplex"]


def ours(site: str, changes: dict[str, float]) -> Figures:
    seconds, plan = timed(cold(site, changes).size)
    return {
        "seconds": seconds,
        "lcoa": plan.lcoa,
        "bound": plan.lower_bound or 0,
        "output": plan.output_t,
    }


def direct(site: str, limit: float) -> Figures:
    bounds = [0.0]
    study = cold(site, progress=lambda step: bounds.append(step.lower_bound or 0))

    def solve() -> float:
        try:
            return study.size(method="direct", time_limit=limit).lcoa
        except rk.StoppedError:
            return math.inf

    seconds, lcoa = timed(solve)
    return {"seconds": seconds, "lcoa": lcoa, "bound": max(bounds)}


def scip(site: str, limit: float) -> Figures:
    """The whole model with whole units, and cost over output as a nonlinear objective."""
    from pyscipopt import CompiledYear, quicksum

    with cold(site)._case() as case:
        problem = case.pose()
    milfp = whole_model(problem, [year.model.matrices() for year in problem.years])
    model = CompiledYear()
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": 1e-4})
    x = [
        step * model.addVar(vtype="I", lb=low / step, ub=high / step)
        if step
        else model.addVar(lb=low if low > -math.inf else None, ub=high if high < math.inf else None)
        for low, high, step in np.column_stack([milfp.lower, milfp.upper, milfp.steps]).tolist()
    ]
    matrix = milfp.matrix
    for row, (low, high) in enumerate(np.column_stack([milfp.row_lower, milfp.row_upper]).tolist()):
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span], strict=True)
        total = quicksum(a * x[column] for a, column in terms)
        model.addCons(
            total == low if low == high else total <= high if high < math.inf else total >= low
        )
    cost, output = (
        quicksum(float(side[at]) * [*x, 1][at] for at in np.flatnonzero(side))
        for side in (milfp.numerator, milfp.denominator)
    )
    ratio = model.addVar()
    model.addCons(ratio >= cost / output)
    model.setObjective(ratio)
    seconds, _ = timed(model.optimize)
    lcoa = model.getPrimalbound() * problem.money if model.getNSols() else math.inf
    return {"seconds": seconds, "lcoa": lcoa, "bound": max(model.getDualbound(), 0) * problem.money}


def pypsa(
    site: str, changes: dict[str, float], output_t: float, solver: str, limit: float
) -> Figures:
    from benchmarks.pypsa_peer import relaxed_lcoa

    plant, weather = rk.Plant().replace(changes), measure.first_year(site)
    seconds, lcoa = timed(lambda: relaxed_lcoa(plant, weather, output_t, solver, limit))
    return {"seconds": seconds, "lcoa": lcoa}


def main(
    sites: list[str],
    limit: float,
    pypsa_limit: float,
    settings: list[str],
    changes: dict[str, float],
) -> None:
    for site in sites:
        us = alone(ours, site, changes)
        print(f"\n{Path(site).stem}: {us['lcoa']:.2f} in {us['seconds']:.1f} s", flush=True)
        for peer in (direct, scip) if limit and not changes else ():
            run = alone(peer, site, limit)
            if run["bound"] > us["lcoa"] * (1 + 1e-5) or run["lcoa"] < us["bound"] * (1 - 1e-5):
                raise RuntimeError(f"{peer.__name__} disagrees: {run} against {us}.")
            gap = (
                f"gap {1 - run['bound'] / run['lcoa']:.3%}" if run["lcoa"] < math.inf else "no plan"
            )
            times = run["seconds"] / us["seconds"]
            print(
                f"{peer.__name__}: {gap}, bound {run['bound']:.2f}, {times:.1f} times as long",
                flush=True,
            )
        fastest = pypsa_limit
        for solver in settings if pypsa_limit else ():
            run = alone(pypsa, site, changes, us["output"], solver, fastest)
            if abs(run["lcoa"] / us["lcoa"] - 1) > 3e-3 or run["lcoa"] > us["lcoa"] * (1 + 1e-4):
                raise RuntimeError(f"PyPSA disagrees: {run} against {us}.")
            if not math.isnan(run["lcoa"]):
                fastest = run["seconds"]  # a slower setting is not waited for
            found = "unfinished" if math.isnan(run["lcoa"]) else f"relaxation {run['lcoa']:.2f}"
            times = run["seconds"] / us["seconds"]
            print(
                f"PyPSA, {solver}: {found} after {run['seconds']:.0f} s, {times:.1f} times as long",
                flush=True,
            )


if __name__ == "__main__":
    parser = measure.parser(__doc__, list(rk.sites().index))
    parser.add_argument("--limit", type=float, default=60, help="seconds for direct and for SCIP")
    parser.add_argument("--pypsa", type=float, default=0, metavar="SECONDS", help="run PyPSA too")
    parser.add_argument(
        "--settings", nargs="+", default=_SETTINGS, choices=_SETTINGS, help="PyPSA's"
    )
    parser.add_argument("--grid", action="store_true", help="the grid case, against PyPSA alone")
    given = parser.parse_args()
    print(measure.machine())
    main(given.sites, given.limit, given.pypsa, given.settings, GRID if given.grid else {})
