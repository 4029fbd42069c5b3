"""Random rules and random projects: the fast method against the direct one."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.engine import solving
from repta_kit.solver import interior_trials
from tests.cases import GAP, SITES, fortnight, keeps, study

pytestmark = pytest.mark.slow

SIZES = {"wind_mw": 200, "solar_mw": 150, "electrolyser_mw": 130, "hydrogen_tank_nm3": 3e5}
SIZES |= {"fuel_cell_mw": 10, "battery_mwh": 20}
COLUMNS = {"electrolyser_mw": 110, "fuel_cell_mw": 2, "discharge_mw": 2, "curtailed_mw": 20}
COLUMNS |= {"ammonia_t": 10, "hydrogen_tank_nm3": 1.5e5, "battery_mwh": 10, "wind_mw": 90}


LEAST_PROVEN = 0.6
NO_WAY = "only way found"


def batches(draw, few, many):
    """The first few seeds, and for ``make validate`` the rest in batches of twenty."""
    yield pytest.param(draw, range(few), id=f"{draw.__name__} from 0")
    for first in range(few, many, 20):
        seeds, name = range(first, min(first + 20, many)), f"{draw.__name__} from {first}"
        yield pytest.param(draw, seeds, id=name, marks=pytest.mark.validate)


def random_weather(rng):
    return fortnight(str(rng.choice(SITES)), int(rng.integers(168, 180)), int(rng.integers(8000)))


def random_rule(rng, m):
    """Each quantity is over its usual value, so that a limit near one may bind, or be too much."""
    one, other = (getattr(m.design, n) / SIZES[n] for n in rng.choice([*SIZES], 2, replace=False))
    hours, more = (m.dispatch[n] / COLUMNS[n] for n in rng.choice([*COLUMNS], 2, replace=False))
    some, output = np.flatnonzero(rng.random(len(m.time)) < 0.1), m.output_t / 8e4
    limit, weight = rng.lognormal(0, 0.7), rng.normal()
    return [
        one + weight * other <= limit,
        one >= limit * other,
        one + other == 2 * limit,
        hours <= limit * one,
        hours[some] + weight * more[some] <= limit,
        hours[some] >= 0.5 * limit,
        cp.abs(cp.diff(hours)) <= 0.2 * limit,
        cp.mean(hours) + weight * cp.mean(more) <= limit * one,
        cp.mean(cp.pos(hours - 1)) <= 0.1 * limit,
        output <= limit * one,
        output >= limit,
        hours[some] <= limit * output,
    ][rng.integers(12)]


def random_project(rng):
    def near(usual, spread=0.6):
        return float(f"{usual * rng.lognormal(0, spread):.3g}")

    def some(values):
        return {key: value for key, value in values.items() if rng.random() < 0.5}

    prices = near(0.45) * rng.uniform(0.4, 1.6, 24) if rng.random() < 0.5 else near(0.45)
    grid = {"grid.max_mw": near(60, 1), "grid.import_price_per_kwh": prices}
    grid["grid.export_price_per_kwh"] = float(np.min(prices) * rng.uniform(-0.2, 1))
    grid |= some({"grid.max_import_share": min(near(0.08), 1), "grid.max_co2_per_t": near(0.3)})
    grid |= some({"grid.max_export_share": min(near(0.15), 1), "grid.existing_mw": 1})
    most = near(800, 1)
    sales = {"hydrogen_sales.max_kg_per_hour": most, "hydrogen_sales.price_per_kg": near(22)}
    sales |= some({"hydrogen_sales.min_kg_per_hour": most * rng.random()})
    tank = {"ammonia_tank.delivery_hours": int(near(50, 1)) + 1}
    tank |= some({"ammonia_tank.capex_per_t": near(2e4, 1), "ammonia_tank.max_t": near(800)})
    shares = np.array([0.05, *np.sort(rng.uniform(0.1, 0.9, 2)), 1])
    slopes = np.sort(rng.uniform(0.15, 0.24, 3))[::-1]
    made = np.cumsum([0.05 / rng.uniform(4.5, 7), *np.diff(shares) * slopes])
    curve = {"electrolyser.part_load": np.column_stack([shares, shares / made])}
    wear = {"electrolyser.wear_per_kwh": near(0.02)}
    built = some({".existing_".join(n.rsplit("_", 1)): near(usual) for n, usual in SIZES.items()})
    built |= some({"synthesis.existing_t": 1e5 * rng.random(), "wind.max_mw": 2000})
    groups = [group for group in (grid, sales, tank, curve, wear, built) if rng.random() < 0.5]
    return {key: value for group in groups or [grid] for key, value in group.items()}


def random_life(rng):
    """Each group of the keys of a project's life, with even odds."""

    def some(values):
        return {key: value for key, value in values.items() if rng.random() < 0.6}

    money = {"project.indirect_share": rng.uniform(0, 0.4), "project.years": rng.integers(5, 40)}
    money |= {"project.build_years": rng.integers(1, 5), "extras.a.per_t": rng.normal(0, 1500)}
    money |= some({"extras.a.years": rng.integers(1, 30), "extras.b.capital": rng.normal(0, 3e8)})
    money |= some({"extras.c.yearly": rng.normal(0, 3e7)})
    ageing = {
        f"{p}.decay_per_year": rng.uniform(0, 0.03) for p in ("wind", "solar", "electrolyser")
    }
    ageing |= some({"electrolyser.stack_years": rng.uniform(2, 16)})
    standby = {"electrolyser.min_load": rng.uniform(0.05, 0.4)}
    standby["electrolyser.standby_share"] = rng.uniform(0, 0.06)
    stop = {"maintenance.days": rng.integers(1, 3), "maintenance.start_day": rng.integers(1, 8)}
    contract = {"offtake.t_per_year": rng.uniform(3.5e4, 9e4)}
    contract |= some({"offtake.penalty_per_t": rng.lognormal(7, 1.5)})
    loop = {"synthesis.min_capacity_t": rng.uniform(1e4, 1e5)}
    groups = [g for g in (money, ageing, standby, stop, contract, loop) if rng.random() < 0.5]
    return {key: value for group in groups or [contract] for key, value in group.items()}


def both_agree(changes, weather, rules=None, **question):
    def answer(method):
        try:
            return study(changes, weather, constraints=rules).size(method=method, **question)
        except rk.ReptaError as error:
            assert isinstance(error, rk.InfeasibleError | rk.InputError) or NO_WAY in str(error)
            return error

    found = answer("fast"), answer("direct")
    plans = [each for each in found if isinstance(each, rk.Plan)]
    # Holding hours to one direction after netting is a search with no proof, and says so.
    if not any(NO_WAY in str(each) for each in found):
        assert type(found[0]) is type(found[1]), found
    for plan in plans:
        assert rules is None or keeps(plan, rules)
        assert plan.status == "optimal" or "has a bound that allows" in plan.notes[0], plan.notes
        assert plan.status != "optimal" or plan.gap <= GAP
        fixed = plan.costs[["capital", "om"]].abs().to_numpy().sum()
        assert all(other.lower_bound <= plan.lcoa + 2e-6 * fixed for other in plans), found
    return found


def random_rules(seed):
    def rules(m):
        rng = np.random.default_rng([1, seed])
        return [random_rule(rng, m) for _ in range(rng.integers(1, 4))]

    found = both_agree({}, random_weather(np.random.default_rng(seed)), rules)
    assert all(isinstance(each, rk.Plan) or "your " in str(each) for each in found)
    return found


def random_projects(seed):
    rng = np.random.default_rng([2, seed])
    changes, weather = random_project(rng), random_weather(rng)
    rk.Plant().replace(changes)
    return both_agree(
        changes, weather, **({"utilisation": rng.uniform(0.4, 1)} if seed % 4 == 3 else {})
    )


def random_rules_on_random_projects(seed):
    def rules(m):
        return [random_rule(np.random.default_rng([3, seed]), m)]

    rng = np.random.default_rng([4, seed])
    return both_agree(random_project(rng), random_weather(rng), rules)


def random_lives(seed):
    """Every other one is of a random project too, and some have a rule or a utilisation."""

    def rules(m):
        return [random_rule(np.random.default_rng([6, seed]), m)]

    rng = np.random.default_rng([5, seed])
    changes = random_life(rng) | (random_project(rng) if seed % 2 else {})
    question = {"utilisation": rng.uniform(0.5, 0.9)} if seed % 7 == 3 else {}
    return both_agree(changes, random_weather(rng), rules if seed % 5 == 4 else None, **question)


def random_markets(seed):
    """On a week across a month's end. Prices go below zero, and cross one another."""
    rng = np.random.default_rng([7, seed])
    weather = fortnight(str(rng.choice(SITES)), 168, 24 * int(rng.choice([27, 55, 178, 300])))
    changes = random_project(rng) if seed % 2 else {}
    spot = rng.normal(0.35, rng.uniform(0.1, 0.4), rng.choice([24, 168]))
    changes |= {"grid.max_mw": rng.uniform(20, 150), "grid.import_price_per_kwh": spot}
    changes["grid.export_price_per_kwh"] = rng.choice([0.2, 0.5]) * rng.random()
    changes["grid.max_export_share"] = rng.uniform(0, 0.3)
    if rng.random() < 0.6:
        changes["grid.charge_per_kw_month"] = rng.lognormal(3, 1)
    if rng.random() < 0.7:
        changes |= {"grid.co2_kg_per_kwh": rng.random(24), "grid.max_co2_per_t": rng.uniform(0, 1)}
        changes["grid.co2_period"] = str(rng.choice(["year", "month", "month", "hour"]))
    return both_agree(changes | (random_life(rng) if seed % 3 == 2 else {}), weather)


@pytest.mark.parametrize(
    ("draw", "seeds"),
    [
        *batches(random_rules, 10, 60),
        *batches(random_projects, 8, 80),
        *batches(random_rules_on_random_projects, 4, 40),
        *batches(random_lives, 8, 88),
        *batches(random_markets, 8, 64),
    ],
)
def test_both_methods_agree_and_prove_most_cases(draw, seeds, monkeypatch):
    """Two refusals agree too, so each batch must have a least number of proven pairs.

    Two seeds in three start with the interior point, which a week would not otherwise get.
    """
    proven, by_interior_point, solve = 0, set(), interior_trials.solve_relaxation

    def noted(problem, subproblems, monitor, held):
        found = solve(problem, subproblems, monitor, held)
        if held and found and found.runs:
            by_interior_point.add(seed)
        return found

    monkeypatch.setattr(interior_trials, "solve_relaxation", noted)
    for seed in seeds:
        print(f"seed {seed}")
        monkeypatch.setattr(solving, "interior_budget", lambda *_, n=[12, 2, 0][seed % 3]: n)
        proven += all(getattr(each, "status", None) == "optimal" for each in draw(seed))
    print(f"{proven} of {len(seeds)} proven by both methods")
    assert proven >= LEAST_PROVEN * len(seeds)
    assert len(by_interior_point) >= LEAST_PROVEN * len(seeds) / 2


@pytest.mark.parametrize(
    "seed", [32, *(pytest.param(seed, marks=pytest.mark.validate) for seed in range(0, 20, 2))]
)
def test_a_hedge_of_one_price_is_the_direct_methods_most_revenue(seed):
    """With seed 32, the best loop is just as large as the contract."""
    rng = np.random.default_rng([99, seed])
    own, price = study(random_life(rng), random_weather(rng)), rng.uniform(1500, 7000)
    direct = own.max_revenue(price, method="direct")
    paid = direct.costs.clip(lower=0).to_numpy().sum() * direct.output_t
    hedged = own.hedge(pd.DataFrame({"price": [price]}))
    assert hedged.status == "optimal"
    assert hedged.expected == pytest.approx(direct.net_revenue(price), abs=1.01 * GAP * paid)
