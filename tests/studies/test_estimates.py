"""``estimate=True``: a bracket holds the value that is proven later."""

import numpy as np
import pytest

from repta_kit.solver.dispatch import Dispatch
from tests.cases import FEATURES, GAP, SITES, fortnight, ramp, study, week

COSTS = ["wind.capex_per_kw", "electrolyser.capex_per_kw", "hydrogen_tank.capex_per_nm3"]
COSTS += ["battery.capex_per_kwh", "discount_rate"]
SEEDS = [*range(8), *(pytest.param(n, marks=pytest.mark.validate) for n in range(8, 60))]


def holds(estimates, proven):
    assert len(estimates) == len(proven)
    assert set(estimates["status"]) == {"estimate"}
    assert set(proven["status"]) == {"optimal"}
    assert estimates["lcoa"].between(estimates["lcoa_low"], estimates["lcoa_high"]).all()
    assert (estimates["lcoa_low"] <= proven["lcoa"] * (1 + 2e-6)).all()
    assert (estimates["lcoa_high"] >= proven["lcoa"] * (1 - 1.01 * GAP)).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_brackets_hold_the_proven_values(seed):
    rng = np.random.default_rng([5, seed])
    weather = fortnight(str(rng.choice(SITES)), 168, int(rng.integers(8000)))
    changes = [{}, *FEATURES.values()][rng.integers(len(FEATURES) + 1)]
    keys, change = list(map(str, rng.choice(COSTS, 2, replace=False))), rng.uniform(0.1, 0.7)
    rates, shares = rng.uniform(0.01, 0.2, 2), rng.uniform(0.5, 0.95, 2)
    prices = {"solar.capex_per_kw": rng.uniform(500, 6000, 2), "wind.capex_per_kw": [4000]}

    def table(site, **how):
        if seed % 4 == 0:
            found = site.tornado(keys, change, **how)
            return found.sort_values(["parameter", "side"], ignore_index=True)
        if seed % 4 == 1:
            return site.sweep("discount_rate", rates, **how)
        if seed % 4 == 2:
            return site.grid(prices, **how)
        return site.utilisation_curve(utilisations=shares, **how)

    warm, cold = (study(changes, weather, constraints=None if seed % 5 else ramp) for _ in "wc")
    if seed % 3:
        warm.size()
    holds(table(warm, estimate=True), table(cold))


def test_a_change_in_operation_has_an_estimate_and_no_bracket():
    site = study(weather=week())
    base = site.size().lcoa
    (row,) = site.sweep("electrolyser.kwh_per_nm3", [5.1], estimate=True).itertuples()
    (proven,) = site.sweep("electrolyser.kwh_per_nm3", [5.1])["lcoa"]
    assert row.status == "estimate"
    assert row.note.startswith("An estimate with no bound")
    assert np.isnan([row.lcoa_low, row.lcoa_high, row.gap]).all()
    assert abs(row.lcoa - proven) < 0.25 * abs(base - proven)


def test_progress_estimates_the_points_that_are_not_yet_proven():
    seen = []
    site = study(weather=week(), progress=seen.append)
    proven = site.sweep("discount_rate", [0.02, 0.06, 0.12])
    first = next(step for step in seen if step.estimates is not None).estimates
    waiting = first["status"] == "estimate"
    assert waiting.sum() == 2
    holds(first[waiting], proven[waiting])


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"electrolyser.min_load": 0.3}], ids=["free", "min_load"])
def test_a_design_is_turned_down_to_bracket_a_low_utilisation(changes, monkeypatch):
    site, trials, run = study(changes, week()), [], Dispatch.run
    best = site.size()
    monkeypatch.setattr(Dispatch, "run", lambda lp, t, c: trials.append(t) or run(lp, t, c))
    estimates = site.utilisation_curve(utilisations=[0.45], estimate=True)
    assert trials[0].turned_down
    if not changes:
        assert len(trials) == 1
        assert estimates["wind_mw"].item() == pytest.approx(best.design.wind_mw, rel=0.1)
    proven = site.utilisation_curve(utilisations=[0.45])
    holds(estimates, proven)
    fresh = study(changes, week()).utilisation_curve(utilisations=[0.45])
    assert proven["lcoa"].item() == pytest.approx(fresh["lcoa"].item(), rel=GAP)


@pytest.mark.slow
@pytest.mark.parametrize("price", [20, 21, 22, 26])
def test_a_proven_rows_bracket_holds_an_optimum_near_or_below_zero(price):
    key, selling, seen = "hydrogen_sales.price_per_kg", {"hydrogen_sales.max_kg_per_hour": 5000}, []
    study(selling, progress=seen.append).sweep(key, [price], gap=1e-3)
    (row,) = seen[-1].estimates.itertuples()
    best = study(selling | {key: price}).size(2e-6)
    assert row.lcoa_low <= best.lcoa + 1e-3
    assert row.lcoa_high >= best.lower_bound
