import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import repta_kit as rk
from repta_kit.engine import years
from repta_kit.studies import posteriori
from repta_kit.studies.regression import FEATURES, fit
from repta_kit.studies.simulation import Simulation, settle
from tests.cases import GRID, study, week

pytestmark = pytest.mark.slow

LEAN = rk.Design(175, 100.8, 130, 2.5e5, 8, 5)
PLANS = {"lean": LEAN, "safe": replace(LEAN, fuel_cell_mw=25, hydrogen_tank_nm3=9e5)}


@pytest.fixture(scope="module")
def all_exact():
    return study().simulate(PLANS, years=80, exact=80, seed=1)


def test_exact_years_are_the_evaluated_sampled_years(all_exact):
    sampled = rk.sample_years(study().weather, 80, seed=1)
    rows = all_exact.years.set_index(["plan", "year"])
    for name, label in ("lean", 1), ("safe", 7), ("lean", 80):
        plan, row = study(weather=sampled.year(label)).evaluate(PLANS[name]), rows.loc[name, label]
        assert row["lcoa"] == pytest.approx(plan.lcoa, rel=2e-5)
        assert row["shortfall_mwh"] == pytest.approx(plan.shortfall_mwh, rel=1e-5)
    assert rows["exact"].all()


def test_the_summary_follows_from_the_years(all_exact):
    summary = all_exact.summary
    lcoa, short = (
        all_exact.years.pivot(index="year", columns="plan", values=v)
        for v in ("lcoa", "shortfall_mwh")
    )
    behind = lcoa.sub(lcoa[lcoa.mean().idxmin()], axis=0)
    expected = {
        "expected_lcoa": lcoa.mean(),
        "standard_error": lcoa.sem(),
        "lcoa_p95": lcoa.quantile(0.95),
        "shortfall_share": (short > 0).mean(),
        "shortfall_mwh": short.mean(),
        "shortfall_mwh_error": short.sem(),
        "difference": behind.mean(),
        "difference_error": behind.sem(),
    }
    for column, values in expected.items():
        assert summary[column].to_dict() == pytest.approx(values.to_dict()), column
    assert summary["shortfall_share"]["lean"] > 0.5 > summary["shortfall_share"]["safe"]


def test_the_pick_respects_the_limit_on_shortfall(all_exact):
    cheapest = all_exact.summary["expected_lcoa"].idxmin()
    assert all_exact.pick().plan == cheapest
    assert all_exact.pick().lead == pytest.approx(all_exact.summary["difference"].max())
    assert all_exact.pick(0.5).plan == "safe"
    assert study().simulate({"lean": LEAN}, 5, 5).pick(0) is None
    twins = study().simulate({"a": LEAN, "b": LEAN}, 5, 5).pick()
    assert not twins.clear


def test_more_exact_years_go_to_the_plan_near_the_limit(all_exact):
    limit = all_exact.summary["shortfall_share"]["safe"] + 0.01
    before = study().simulate(PLANS, years=80, exact=20, seed=1)
    runs = study().simulate(PLANS, years=80, exact=20, seed=1, max_shortfall_share=limit)
    assert runs.summary["exact_years"].to_dict() == {"lean": 20, "safe": 80}
    assert runs.pick(limit).in_doubt
    assert not runs.pick().in_doubt
    assert list(runs.summary["difference"]) == pytest.approx(list(before.summary["difference"]))
    ours, full = (each.years.query("plan == 'safe'") for each in (runs, all_exact))
    assert list(ours["lcoa"]) == pytest.approx(list(full["lcoa"]), rel=2e-5)
    interval = binomtest(int((full["shortfall_mwh"] > 0).sum()), 80).proportion_ci(1 - 0.05 / 4)
    found = runs.summary.loc["safe", ["shortfall_share_low", "shortfall_share_high"]]
    assert list(found) == pytest.approx(list(interval))
    with pytest.raises(rk.InputError, match="share of years"):
        study().simulate(PLANS, max_shortfall_share=25)


def test_more_years_settle_picks_and_a_settled_pick_is_seldom_wrong():
    rng, shares, names = np.random.default_rng(0), np.array([0.9, 0.3, 0.12, 0, 0]), list("abcde")
    picks = {None: [], 0.25: []}
    for _ in range(40):
        truth = np.ones((5, 100, 3))
        truth[:, :, 0] += np.arange(5)[:, None]
        truth[:, :, 2] = rng.random(100) < shares[:, None]
        for limit, found in picks.items():
            runs = settle(
                lambda exact, looks: Simulation(
                    names, range(100), exact, np.ones((5, 100, 3)), looks=looks
                ),
                lambda some, more, truth=truth: truth[some, more],
                truth[:, :20],
                100,
                limit,
            )
            assert list(runs.summary["exact_years"][["a", "d", "e"]]) == [20] * 3
            found.append(runs.pick(0.25))
    wrong = {limit: [pick for pick in found if pick.plan != "c"] for limit, found in picks.items()}
    assert len(wrong[0.25]) < len(wrong[None])
    assert sum(not pick.in_doubt for pick in wrong[0.25]) <= 2


def test_a_share_at_the_limit_is_seldom_cleared_by_looking_again():
    """Four looks at plain 95% intervals would clear it in about 8% of runs."""
    rng, cleared = np.random.default_rng(0), 0
    for _ in range(300):
        truth = np.ones((1, 400, 3))
        truth[:, :, 2] = rng.random(400) < 0.4
        runs = settle(
            lambda exact, looks: Simulation(
                ["a"], range(400), exact, np.ones((1, 400, 3)), looks=looks
            ),
            lambda some, more, truth=truth: truth[some, more],
            truth[:, :100],
            400,
            0.4,
        )
        cleared += not runs.undecided(0.4)
    assert 0 < cleared <= 0.05 * 300


def test_estimated_years_keep_the_spread_that_the_features_do_not_explain():
    rng = np.random.default_rng(0)
    features = rng.normal(1, 0.01, size=(1, 2000, FEATURES))
    output = 9e4 / (features[0, :, 0] + rng.normal(0, 0.03, 2000))
    truth = np.column_stack([1e8 / output + 2500, output, 0 * output])
    runs = Simulation(["a"], range(2000), [truth[:200]], features)
    for at, column in enumerate(["lcoa", "output_t"]):
        assert runs.years[column].std() == pytest.approx(truth[:, at].std(), rel=0.15)
    assert runs.years["lcoa"].quantile(0.95) == pytest.approx(runs.summary["lcoa_p95"].item())
    assert runs.years["lcoa"].mean() == pytest.approx(runs.summary["expected_lcoa"].item())


def test_no_estimated_year_makes_more_than_the_loop_can():
    large = {"large": rk.Design(250, 130, 170, 6e5, 25, 20)}
    output = study(weather=week()).simulate(large, years=300, exact=10).years["output_t"]
    assert output.min() < 99_000 < output.max() <= 100_000 * (1 + 1e-6)


def test_stored_years_are_not_used_on_another_clock(tmp_path, monkeypatch):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    tariff = {"grid.max_mw": 50, "grid.import_price_per_kwh": [0.21] * 12 + [0.9] * 12}

    def lcoa(hours, cache):
        frame = week().frame.shift(hours, freq="h")
        site = study(tariff, rk.Weather(frame), cache=cache)
        return list(site.simulate({"d": replace(LEAN, grid_mw=50)}, 2, 2).years["lcoa"])

    first = lcoa(0, True)
    assert lcoa(6, True) == pytest.approx(lcoa(6, False))
    assert lcoa(6, True) != pytest.approx(first, rel=1e-3)


def test_the_estimate_is_near_the_exact_figure_and_says_which_is_which(all_exact):
    some = study().simulate(PLANS, years=80, exact=20, seed=1)
    miss = some.summary["expected_lcoa"] - all_exact.summary["expected_lcoa"]
    assert (miss.abs() < 3 * some.summary["standard_error"]).all()
    assert list(some.years["exact"]) == ([True] * 20 + [False] * 60) * 2
    assert list(some.years["shortfall_mwh"].notna()) == list(some.years["exact"])


@pytest.mark.parametrize("noise", [0.1, 3])
def test_the_standard_error_is_the_true_scatter_of_the_estimate(noise):
    rng, scores = np.random.default_rng(0), []
    for _ in range(600):
        features = rng.normal(size=(400, 3))
        values = 10 + features @ [1, 0.5, 0] + noise * rng.normal(size=400)
        found = fit(values[:40], features)
        scores.append((found.values.mean() - 10) / found.standard_error)
    assert 0.88 < np.std(scores) < 1.1


def test_an_estimate_that_explains_little_says_so(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(
        posteriori, "features", lambda _, d, wind, __: rng.random((len(d), len(wind), FEATURES))
    )
    runs = study().simulate({"lean": LEAN}, years=60, exact=12)
    assert any("explains as little as" in note for note in runs.notes)


def test_the_same_years_are_drawn_once_and_others_anew(monkeypatch):
    drawn, features = [], posteriori.features

    def counted(plant, designs, wind, solar):
        drawn.append(len(wind))
        return features(plant, designs, wind, solar)

    monkeypatch.setattr(posteriori, "features", counted)
    shared, asked = study(), {"plans": {"lean": LEAN}, "years": 300, "exact": 5}
    shared.simulate(**asked)
    shared.simulate(**asked, max_shortfall_share=1)
    assert sum(drawn) == 300
    for other in {"seed": 2}, {"years": 200}, {"plans": {"lean": PLANS["safe"]}}:
        shared.simulate(**asked)
        again, fresh = (each.simulate(**asked | other).years["lcoa"] for each in (shared, study()))
        assert list(again) == pytest.approx(list(fresh))


@pytest.mark.parametrize("exact", [1, 3, 500])
def test_any_number_of_exact_years_works(exact):
    summary = study().simulate({"lean": LEAN}, years=8, exact=exact).summary.iloc[0]
    assert summary["exact_years"] == min(exact, 8)
    assert 3500 < summary["expected_lcoa"] < 6000
    assert math.isnan(summary["standard_error"]) == (exact == 1)


@pytest.mark.parametrize("cache", [True, False])
def test_an_interrupted_run_goes_on_from_its_finished_years(
    all_exact, cache, tmp_path, monkeypatch
):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    cancel, seen = threading.Event(), []

    def interrupt(step):
        seen.append(step.done)
        if seen == list(range(6)):
            raise KeyboardInterrupt

    first = study(cache=cache, progress=interrupt, cancel=cancel)
    with pytest.raises(KeyboardInterrupt):
        first.simulate(PLANS, years=12, exact=12, seed=1)
    second = study(cache=True, progress=interrupt) if cache else first
    solved, solve = [], years.figures_of_year
    monkeypatch.setattr(years, "figures_of_year", lambda *a: solved.append(1) or solve(*a))
    runs = second.simulate(PLANS, years=12, exact=12, seed=1)
    assert seen[6:] == list(range(13))
    assert len(solved) == 7
    expected = all_exact.years.query("year <= 12")["lcoa"]
    assert runs.years["lcoa"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_listener_gets_the_simulation_of_the_first_years_as_they_grow(all_exact, monkeypatch):
    monkeypatch.setenv("REPTA_CORES", "1")
    monkeypatch.setattr(posteriori, "_QUIET_SECONDS", 0)
    steps = []
    runs = study(progress=steps.append).simulate(PLANS, years=300, exact=10, seed=1)
    so_far = {step.done: step.estimates for step in steps if step.estimates is not None}
    assert list(so_far) == [4, 6, 9, 10]
    for done, early in so_far.items():
        expected = all_exact.years[all_exact.years["year"] <= done]["lcoa"]
        assert list(early.years.query("exact")["lcoa"]) == pytest.approx(list(expected))
        assert early.years["year"].nunique() == 256
    last, final = so_far[10].summary, runs.summary
    assert list(last["expected_lcoa"]) == pytest.approx(list(final["expected_lcoa"]), rel=0.01)


def test_years_that_finish_out_of_turn_wait_for_the_earlier_ones(monkeypatch):
    monkeypatch.setattr(posteriori, "_QUIET_SECONDS", 0)
    in_turn, steps = posteriori.run_years, []

    def first_year_last(*arguments):
        yield from sorted(in_turn(*arguments), reverse=True, key=lambda year: year[0])

    monkeypatch.setattr(posteriori, "run_years", first_year_last)
    study(progress=steps.append).simulate(PLANS, years=8, exact=6)
    assert [step.done for step in steps if step.estimates is not None] == [6]


def test_stored_years_are_not_used_for_other_inputs(tmp_path, monkeypatch):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))
    for changes, options in [
        ({}, {}),
        ({"wind.capex_per_kw": 1}, {}),
        ({}, {"seed": 2}),
        ({}, {"wind_spread": 0.1}),
    ]:
        warm, cold = (
            study(changes, cache=c).simulate(PLANS, 2, 2, **options) for c in (True, False)
        )
        assert list(warm.years["lcoa"]) == pytest.approx(list(cold.years["lcoa"]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([LEAN],), "must be a dict"),
        (({"a": 1},), "Design or a Plan"),
        ((PLANS, 0), "years must be"),
        ((PLANS, 10, 0), "exact must be"),
        ((PLANS, 10, 5, -1), "seed must be"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        study().simulate(*arguments)


@pytest.mark.parametrize("price", [20, 400], ids=["grid", "negative cost"])
def test_a_plant_that_trades_is_estimated_without_bias(price):
    sales = {"hydrogen_sales.max_kg_per_hour": 600, "hydrogen_sales.price_per_kg": price}
    project = study(GRID | sales, week(), cache=True)
    plans = {"one": project.size()}
    assert (plans["one"].lcoa < 0) == (price == 400)
    exact, some = (project.simulate(plans, years=50, exact=count, seed=3) for count in (50, 20))
    truth, guess = exact.summary.iloc[0], some.summary.iloc[0]
    assert abs(guess["expected_lcoa"] - truth["expected_lcoa"]) <= 2 * guess["standard_error"]
    assert guess["output_t"] == pytest.approx(truth["output_t"], rel=0.005)
    assert list(some.years["output_t"]) == pytest.approx(list(exact.years["output_t"]), rel=0.1)
    assert f"explains at least {guess['explained']:.0%}" in some.notes[1]


def test_a_plan_on_sampled_years_with_a_longer_tariff_loads(tmp_path):
    tariff = {"grid.import_price_per_kwh": [0.3] * 168 + [0.6] * 168}
    plan = study(GRID | tariff, rk.sample_years(week(), 3)).size()
    loaded = rk.load_plan(plan.save(tmp_path / "plan.zip"))
    assert loaded.costs.equals(plan.costs)
