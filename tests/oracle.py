"""The model written out again, hour by hour and in real units, for SciPy's MILP solver.

It shares no code with the product, its finance included.
"""

import math
from itertools import pairwise

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

FLOWS = ("ely", "made", "fc", "feed", "charge", "discharge", "tank", "store", "short")
FLOWS += ("import", "export", "sold", "ammonia")
SIZES = {
    "W": ("wind", "mw"),
    "S": ("solar", "mw"),
    "E": ("electrolyser", "mw"),
    "H": ("hydrogen_tank", "nm3"),
    "F": ("fuel_cell", "mw"),
    "B": ("battery", "mwh"),
    "G": ("grid", "mw"),
    "A": ("ammonia_tank", "t"),
}
KG = 89.88  # in 1000 Nm³


def annuity(part, rate):
    life = part.lifetime_years
    return rate / (1 - (1 + rate) ** -life) if rate else 1 / life


def left(plant, part, year=None):
    """What ageing leaves, by counting birthdays."""
    shares, age, stack = [], 0, 0
    for _ in range(plant.project.years):
        if age >= part.lifetime_years:
            age = stack = age - part.lifetime_years
        while stack >= (getattr(part, "stack_years", None) or math.inf):
            stack -= part.stack_years
        shares.append((1 - part.decay_per_year) ** math.floor(stack))
        age, stack = age + 1, stack + 1
    weights = [(1 + plant.discount_rate) ** -y for y in range(len(shares))]
    return shares[year - 1] if year else np.dot(shares, weights) / sum(weights)


def project_money(plant):
    """A year's share of new equipment's price, the lines' fixed sum, and their sum a tonne."""
    rate, project = plant.discount_rate, plant.project
    grown = np.mean([(1 + rate) ** j for j in range(project.build_years)])
    worth = np.cumsum([(1 + rate) ** -y for y in range(1, project.years + 1)])
    fixed = per_t = 0
    for line in plant.extras.values():
        lasting = worth[: line.years][-1] / worth[-1]
        fixed += (line.capital or 0) * grown / worth[-1] + (line.yearly or 0) * lasting
        per_t += (line.per_t or 0) * lasting
    return ((1 + project.indirect_share) * grown - 1) / worth[-1], fixed, per_t


def solve(plant, weather, design=None, allowance=1e-9, guess=0.0, relaxed=False, year=None):
    """The least LCOA and the shortfall in MWh a year, or None. Hydrogen is in 1000 Nm³.

    ``relaxed`` allows parts of units, and solves with Clarabel, which can do a whole year. ``year``
    is the project year whose age the plant has.
    """
    wind, solar = weather.frame.to_numpy().T
    wind, solar = wind * left(plant, plant.wind, year), solar * left(plant, plant.solar, year)
    hours, loop, tank, battery = len(wind), plant.synthesis, plant.hydrogen_tank, plant.battery
    ely, fc, grid, sales = plant.electrolyser, plant.fuel_cell, plant.grid, plant.hydrogen_sales
    rated, tonnes = loop.capacity_t / 8000 / loop.t_per_nm3 / 1000, 1000 * loop.t_per_nm3
    aged, contract = left(plant, ely, year), plant.offtake
    runs = np.ones(hours)
    stop = 24 * (plant.maintenance.start_day - 1)
    runs[stop : stop + 24 * plant.maintenance.days] = 0
    curve = [(share, share / kwh) for share, kwh in ely.part_load or []]
    states = []  # With standby, each stack idles or runs at a corner of its own curve.
    if ely.standby_share is not None:
        corners = curve or [(0, 0), (2, 2 / ely.kwh_per_nm3)]
        loads = {min(max(share, ely.min_load), ely.max_load) for share, _ in corners}
        states = [(x, np.interp(x, *zip(*corners, strict=True))) for x in loads]
        states += [(ely.standby_share, 0)] * (ely.standby_share < ely.min_load)
    # L is the loop, as a share of capacity_t. Its feed is the one that it would have with no stop.
    names = [*SIZES, "L", "rate", "missed", *(("units", size) for size in "WSE")]
    names += [("state", k, t) for k in range(len(states)) for t in range(hours)]
    names += [(flow, t) for flow in FLOWS for t in range(hours)]
    month = weather.frame.index.to_period("M")
    names += [("peak", each) for each in month.unique()]
    names += [("Q", k) for k in range(math.ceil(hours / loop.period_hours))]
    index = {name: at for at, name in enumerate(names)}
    lower, upper = np.zeros(len(names)), np.full(len(names), np.inf)
    entries, lows, highs = [], [], []

    def row(low, high, *terms):
        entries.extend((factor, len(lows), index[name]) for factor, name in terms)
        lows.append(low)
        highs.append(high)

    def between(least, name, most, size):
        row(0, np.inf, (1, name), (-least, size))
        row(-np.inf, 0, (1, name), (-most, size))

    def hourly(given):
        """Twenty-four values go by the weather's clock."""
        day = np.size(given) == 24
        return np.array(given)[weather.frame.index.hour] if day else np.ones(hours) * given

    def total(flow, prices=1.0):
        """A year's sum."""
        found = np.zeros(len(names))
        found[index[flow, 0] :][:hours] = 8760 / hours * hourly(prices)
        return found

    buy, sell = hourly(grid.import_price_per_kwh), hourly(grid.export_price_per_kwh)
    intensity = hourly(grid.co2_kg_per_kwh)
    closed = (grid.max_import_share == 0) | ((grid.max_co2_per_t == 0) & (intensity > 0))
    sell = np.where(closed, sell, np.minimum(sell, buy))

    lag = math.exp(-1 / loop.transition_hours) if loop.transition_hours else 0
    fall = loop.ramp_per_hour if loop.ramp_down_per_hour is None else loop.ramp_down_per_hour
    kept, eta = 1 - battery.self_discharge_per_hour, battery.efficiency
    lots, every = np.zeros(hours), plant.ammonia_tank.delivery_hours
    for first in range(0, hours, every) if every else ():
        lots[min(first + every, hours) - 1] = min(every, hours - first)
    for t in range(hours):
        e, h, f, q, c, d, n, b, s, i, x, sold, a = ((flow, t) for flow in FLOWS)
        supply = (wind[t], "W"), (solar[t], "S"), (1, f), (1, d), (1, s), (1, i)
        row(0, np.inf, *supply, (-1, e), (-loop.kwh_per_nm3 * runs[t], q), (-1, c), (-1, x))
        if grid.on and (buy < 0).any():  # only wind and sun may go unused
            used = (1, e), (loop.kwh_per_nm3 * runs[t], q), (1, c), (1, x)
            row(0, np.inf, *used, (-1, f), (-1, d), (-1, i))
        row(0, np.inf, (1, ("peak", month[t])), (-1, i))
        if not states:
            between(ely.min_load * runs[t], e, ely.max_load * runs[t], "E")
        between(fc.min_load, f, fc.max_load, "F")
        between(tank.min_fill, n, tank.max_fill, "H")
        between(battery.min_fill, b, battery.max_fill, "B")
        between(0, c, 1 / battery.duration_hours, "B")
        between(0, d, 1 / battery.duration_hours, "B")
        between(0, i, 1, "G")
        between(0, x, 1, "G")
        lower[index[sold]] = sales.min_kg_per_hour / KG
        upper[index[sold]] = np.inf if sales.max_kg_per_hour is None else sales.max_kg_per_hour / KG
        if states:
            shares = [("state", k, t) for k in range(len(states))]
            row(0, 0, (-runs[t], "E"), *((1, share) for share in shares))
            for flow, amounts in zip((e, h), zip(*states, strict=True), strict=True):
                row(0, 0, (-1, flow), *zip(amounts, shares, strict=True))
        elif not runs[t]:
            upper[index[h]] = 0
        elif curve:  # hydrogen lies under every line of the curve, and above its lowest point
            for (x0, y0), (x1, y1) in pairwise(curve):
                slope = (y1 - y0) / (x1 - x0)
                row(-np.inf, 0, (1, h), (-slope, e), (slope * x0 - y0, "E"))
            row(0, np.inf, (1, h), (-np.interp(ely.min_load, *zip(*curve, strict=True)), "E"))
        else:
            row(0, 0, (ely.kwh_per_nm3, h), (-1, e))
        before = (1, ("tank", t - 1)) if t else (0.5, "H")
        row(0, 0, (-1, n), before, (aged, h), (-1 / fc.kwh_per_nm3, f), (-runs[t], q), (-1, sold))
        before = (kept, ("store", t - 1)) if t else (kept / 2, "B")
        row(0, 0, (-1, b), before, (eta, c), (-1 / eta, d))
        point, last = ("Q", t // loop.period_hours), ("feed", t - 1) if t else ("Q", 0)
        between(loop.min_load * rated, point, loop.max_load * rated, "L")
        row(0, 0, (-1, q), (lag, last), (1 - lag, point))
        row(0, np.inf, (1, q), (-1, last), (fall * rated, "L"))
        row(-np.inf, 0, (1, q), (-1, last), (-loop.ramp_per_hour * rated, "L"))
        if every:  # the level once any lot has gone, around the year
            row(
                0,
                0,
                (-1, a),
                (1, ("ammonia", (t - 1) % hours)),
                (tonnes * runs[t], q),
                (-lots[t], "rate"),
            )
            row(-np.inf, 0, (1, a), (lots[t], "rate"), (-1, "A"))
        else:
            upper[index[a]] = 0
    row(0, 0, (1, ("tank", hours - 1)), (-0.5, "H"))
    row(0, 0, (1, ("store", hours - 1)), (-0.5, "B"))
    row(0, 0, (hours, "rate"), *((-tonnes * runs[t], ("feed", t)) for t in range(hours)))
    for flow, share in ("import", grid.max_import_share), ("export", grid.max_export_share):
        if share is not None:
            own = (-share * wind.sum(), "W"), (-share * solar.sum(), "S")
            row(-np.inf, 0, *own, *((1, (flow, t)) for t in range(hours)))
    if grid.max_co2_per_t is not None:
        labels = {"year": [0] * hours, "month": month, "hour": range(hours)}[grid.co2_period]
        periods = {}
        for t, label in enumerate(labels):
            allowed = grid.max_co2_per_t * tonnes * runs[t]
            periods.setdefault(label, []).extend(
                [(intensity[t], ("import", t)), (-allowed, ("feed", t))]
            )
        for terms in periods.values():
            row(-np.inf, 0, *terms)
    row(-np.inf, 0, (1, "rate"), (-loop.capacity_t / 8760, "L"))
    smallest = max(loop.min_capacity_t or loop.capacity_t, loop.existing_t)
    lower[index["L"]], upper[index["L"]] = smallest / loop.capacity_t, 1
    if design is not None:
        lower[index["L"]] = upper[index["L"]] = design.synthesis_t / loop.capacity_t or 1
    if contract.t_per_year is not None:
        row(*[contract.t_per_year / 8760] * 2, (1, "rate"), (1, "missed"))
    if design is None and contract.penalty_per_t is None:
        upper[index["missed"]] = 0

    output, short = tonnes * total("feed", runs), total("short")
    cost = 1000 * (total("discharge", battery.wear_per_kwh) + total("ely", ely.wear_per_kwh))
    cost += 1000 * (total("import", buy) - total("export", sell))
    cost -= KG * total("sold", sales.price_per_kg)
    for each, count in month.value_counts().items():
        share = 1 if hours == 8760 else 12 * count / hours
        cost[index["peak", each]] = 1000 * grid.charge_per_kw_month * share
    overhead, fixed, per_t = project_money(plant)
    cost += per_t * output
    cost[index["missed"]] = 8760 * (contract.penalty_per_t or 0)
    repaid = annuity(loop, plant.discount_rate) + overhead
    cost[index["L"]] = loop.capex_per_annual_t * loop.capacity_t * (repaid + loop.om_share)
    fixed -= loop.capex_per_annual_t * loop.existing_t * repaid
    whole = np.zeros(len(names))
    for size, (name, unit) in SIZES.items():
        part, at, per = getattr(plant, name), index[size], 1000 if unit == "nm3" else 1
        if size == "A" and not every:
            upper[at] = 0
            continue
        capex = next(value for key, value in part if key.startswith("capex"))
        capex *= 1 if unit == "t" else 1000
        least, most, old = (getattr(part, f"{end}_{unit}") for end in ("min", "max", "existing"))
        repaid = annuity(part, plant.discount_rate)
        cost[at] = capex * (repaid + overhead + part.om_share)
        fixed -= capex * (repaid + overhead) * old / per
        count = 1
        while count * (getattr(part, "stack_years", None) or math.inf) < part.lifetime_years:
            discount = (1 + plant.discount_rate) ** -(count * part.stack_years)
            cost[at] += capex * part.stack_share * repaid * discount
            count += 1
        lower[at], upper[at] = max(least or 0, old) / per, np.inf if most is None else most / per
        if design is not None:
            lower[at] = upper[at] = getattr(design, f"{name}_{unit}") / per
        elif size in "WSE":
            row(old, old, (1, size), (-part.unit_mw, ("units", size)))
            whole[index["units", size]] = 1
    data, *where = zip(*entries, strict=True)
    where = tuple(np.array(each, dtype=np.int32) for each in where)  # as older SciPy needs
    rules = [LinearConstraint(sp.csr_array((data, where), (len(lows), len(names))), lows, highs)]

    def least(objective):
        if relaxed:
            return _interior_point(objective, [*rules, Bounds(lower, upper)])
        given = {"constraints": rules, "integrality": whole, "bounds": Bounds(lower, upper)}
        # SciPy's HiGHS can end in an error on a model that has a solution, and then finds it
        # without presolve or at another scale. An LP can go to another solver.
        for scale, presolve in (1, True), (1, False), (1e3, True), (1e3, False):
            options = {"mip_rel_gap": 1e-7, "presolve": presolve}
            if (found := milp(scale * objective, **given, options=options)).status != 4:
                return found.x
        assert not whole.any(), found.message
        return _interior_point(objective, [*rules, Bounds(lower, upper)])

    shortfall = 0.0
    if design is None:
        upper[short > 0] = 0
    elif (x := least(short)) is None:
        return None
    else:
        shortfall = short @ x
        rules.append(LinearConstraint(short, 0, shortfall * (1 + allowance)))
    lcoa = guess  # Dinkelbach's method ends at the optimum from any start
    while (x := least((cost - lcoa * output) / 1e6)) is not None:
        lcoa, last = (fixed + cost @ x) / (output @ x), lcoa
        if abs(lcoa - last) <= 1e-7 * abs(lcoa):
            return lcoa, shortfall
    return None


def _interior_point(objective, rules):
    x, rows = cp.Variable(len(objective)), []
    for rule in rules:
        value, same = x if isinstance(rule, Bounds) else rule.A @ x, rule.lb == rule.ub
        under, over = ~same & (rule.ub < np.inf), ~same & (rule.lb > -np.inf)
        rows += [value[same] == rule.ub[same], value[under] <= rule.ub[under]]
        rows.append(value[over] >= rule.lb[over])
    problem = cp.Problem(cp.Minimize(objective @ x), rows)
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert problem.status == cp.OPTIMAL
    return x.value
