"""Sizing a plant not to fail, and the waterfall that ends there."""

import io
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pytest
import vl_convert
from distributed import Client
from scipy.stats import binom

import repta_kit as rk
from repta_kit import charts
from repta_kit.report import briefs, findings
from repta_kit.solver import highs
from repta_kit.studies import acceptance, lulls
from repta_kit.studies import reliable as searching
from tests.cases import ALL, LIFE, MARKET, OF_LIFE, study, week
from tests.report.test_exports import Page

pytestmark = pytest.mark.slow

SHARE = 0.2
WEATHER = rk.Weather(rk.site("minnesota").frame.iloc[2400:2736])


@pytest.fixture(scope="module")
def safe():
    return study({}, WEATHER, cache=True).reliable(SHARE)


def believable(short, share):
    """Whether so many years with a shortfall could come of that share, once in a thousand."""
    return binom.sf(short.sum() - 1, len(short), share) > 1e-3


def short_years(plan, years, plant=None):
    others = rk.sample_years(plan.weather, years, seed=99)
    table = rk.Study(plant or plan.plant, others, cache=False).evaluate_years(plan.design)
    return table, table["shortfall_mwh"] > 0


@pytest.mark.parametrize("share", [0.002, 0.05, 0.3, 0.9, 1])
def test_the_tests_together_pass_a_design_over_the_limit_at_most_once_in_twenty(share):
    tests = acceptance.tests_for(share)
    assert all(test.share_high(test.most_failures) <= share for test in tests)
    assert share == 1 or sum(binom.cdf(t.most_failures, t.years, share) for t in tests) <= 0.05


def test_its_claim_holds_in_years_of_another_seed(safe):
    table, short = short_years(safe.plan, 60)
    assert safe.shortfall_share < safe.shortfall_share_high <= SHARE
    assert believable(short, safe.shortfall_share_high)
    assert not believable(short_years(safe.cheapest, 60)[1], SHARE)
    error = np.hypot(safe.standard_error, table["lcoa"].sem())
    assert safe.expected_lcoa == pytest.approx(table["lcoa"].mean(), abs=4 * error)
    assert (safe.plan.status, safe.plan.lower_bound) == ("tested", None)


def test_without_foresight_its_claim_holds_as_operate_runs_it(tmp_path):
    safe = study({}, WEATHER).reliable(SHARE, foresight_hours=24)
    plan = rk.load_plan(safe.plan.save(tmp_path / "plan.zip"))
    assert (plan.status, plan.goal, plan.reserve) == ("tested", "reliable", safe.plan.reserve)
    others = rk.sample_years(WEATHER, 60, seed=99)
    runs = [study({}, others.year(label)).operate(plan, 24) for label in others.years[:30]]
    assert {run.reserve for run in runs} == {plan.reserve}
    assert believable(np.array([run.shortfall_mwh > 0 for run in runs]), safe.shortfall_share_high)
    carried = study({}, others).operate(plan, 24).years
    assert believable(carried["shortfall_mwh"] > 0, SHARE)
    assert "sees the next 24 hours" in " ".join(safe.notes)


def test_a_loose_limit_that_the_cheapest_plant_keeps_costs_nothing():
    safe = study({}, WEATHER, cache=True).reliable(0.9)
    assert safe.plan.design == safe.cheapest.design and safe.shortfall_share > 0


@pytest.mark.validate
def test_it_costs_no_more_than_the_cheapest_igdt_plan_that_passes_the_same_test():
    own, (test, *_) = study({}, WEATHER, cache=True), acceptance.tests_for(0.5)
    safe = own.reliable(0.5)
    costs = []
    for beta in 0, 0.02, 0.1:
        table, short = short_years(own.robust(beta, gap=1e-3), test.years)
        costs += [table["lcoa"].mean()] * int(short.sum() <= test.most_failures)
    assert short_years(safe.plan, test.years)[0]["lcoa"].mean() <= min(costs)


@pytest.mark.validate
def test_the_test_is_what_operate_gives_in_each_of_its_years(monkeypatch):
    tested, lacks = {}, searching.lacks_without_foresight

    def noted(operator, case, design, *arguments):
        tested[design] = operator
        return lacks(operator, case, design, *arguments)

    monkeypatch.setattr(searching, "lacks_without_foresight", noted)
    safe = study(MARKET, WEATHER).reliable(SHARE, 48)
    assert safe.plan.lcoa > safe.cheapest.lcoa + 10
    assert tested[safe.plan.design].lcoa == pytest.approx(safe.plan.lcoa, abs=5)
    years = rk.sample_years(WEATHER, 100)
    runs = [study(MARKET, years.year(at)).operate(safe.plan, 48) for at in range(61, 101)]
    assert safe.years_tested == len(runs)
    assert np.mean([run.shortfall_mwh > 0 for run in runs]) == safe.shortfall_share


@pytest.mark.validate
def test_a_plant_that_can_lean_on_the_grid_pays_for_no_needless_reserve():
    own = study(ALL | LIFE, week(), cache=True)
    rough, steps = own.waterfall(0.3, estimate=True), own.waterfall(0.3)
    safe = own.reliable(0.3, 48)
    assert safe.plan.reserve < 0.5
    assert own.operate(safe.plan).lcoa < 0.9 * own.operate(safe.plan, reserve=0.5).lcoa
    np.testing.assert_allclose(rough["lcoa"], steps["lcoa"], rtol=0.05)


def test_it_is_tested_at_the_worst_age():
    worn = {"wind.decay_per_year": 0.02, "solar.decay_per_year": 0.02}
    safe = study(worn, WEATHER).reliable(SHARE)
    others = rk.sample_years(WEATHER, 30, seed=99)
    oldest = [rk.Weather(others.year(label).frame * 0.98**19) for label in others.years]
    short = np.array(
        [study({}, each).evaluate(safe.plan.design).shortfall_mwh > 0 for each in oldest]
    )
    assert believable(short, safe.shortfall_share_high)


def test_no_year_is_used_twice_and_a_failed_test_leads_to_a_stricter_one(monkeypatch):
    seen, test = [], searching._Search._test

    def noted(search, years, most):
        seen.append(years)
        assert min(years) > max([*search._searched, *search._lacks])
        return test(search, years, most)

    monkeypatch.setattr(searching._Search, "_test", noted)
    monkeypatch.setattr(searching._Search, "_cheaper_igdt_plans", lambda search: [])
    monkeypatch.setattr(searching, "_HARDEST", 0)
    safe = study({}, WEATHER).reliable(SHARE)
    assert len(seen) > 1 and len({y for years in seen for y in years}) == sum(map(len, seen))
    failures = round(safe.shortfall_share * safe.years_tested)
    assert binom.cdf(failures, safe.years_tested, safe.shortfall_share_high) < 0.0101


def test_cheaper_plans_are_taken_in_turn_and_the_first_that_fails_ends_the_test(monkeypatch):
    first, seen = acceptance.tests_for(SHARE)[0], []
    verdicts = iter([0, 1, first.most_failures + 1, 0])

    def scripted(search, years, most, likely=()):
        seen.append((search._design, years))
        return list(years[: next(verdicts)])

    monkeypatch.setattr(searching._Search, "_test", scripted)
    own = study({}, WEATHER)
    safe = own.reliable(SHARE)
    designs, years = zip(*seen, strict=True)
    assert len(designs) == 3 and len(set(years)) == 1
    assert np.all(np.diff([own.evaluate(design).lcoa for design in designs]) < 0)
    assert (safe.plan.design, safe.shortfall_share) == (designs[1], 1 / first.years)
    assert safe.shortfall_share_high == first.share_high(first.most_failures)


def test_a_lull_at_either_end_of_a_year_ranks_by_the_half_store_that_meets_it():
    design, weather = rk.Design(231.25, 69.3, 170, 541e3, 12.3, 18.3), rk.site("sweetwater")
    sampled, own = rk.sample_years(weather, 258), study({}, weather)
    # The first has its lull at its start, and the others at their end.
    short = [211, 149, 160, 200, 223]
    assert all(study({}, sampled.year(at)).evaluate(design).shortfall_mwh for at in short[:2])
    with own._case() as case:
        foreseen, unforeseen = (
            set(lulls.hardest(case, design, sampled, range(121, 259), each)[:15])
            for each in (True, False)
        )
    assert foreseen >= set(short) and unforeseen & set(short) == {211}


@pytest.mark.parametrize("hours", [None, 24])
def test_a_limit_that_stands_in_the_way_is_named(safe, hours):
    design = safe.cheapest.design
    limits = {"wind.max_mw": design.wind_mw, "solar.max_mw": design.solar_mw}
    limits |= {"battery.max_mwh": design.battery_mwh + 1, "electrolyser.max_mw": 1000}
    limits |= {"hydrogen_tank.max_nm3": design.hydrogen_tank_nm3 + 1}
    with pytest.raises(rk.InfeasibleError, match=r"at most 5% .*hydrogen_tank\.max_nm3") as caught:
        study(limits, WEATHER).reliable(0.05, hours)
    assert "electrolyser.max_mw" not in str(caught.value)


@pytest.mark.validate
@pytest.mark.parametrize("hours", [None, 24])
def test_a_limit_that_is_not_in_the_way_is_not_blamed(safe, hours):
    def as_built(m):
        return [m.design[key] <= size + 0.01 for key, size in vars(safe.cheapest.design).items()]

    own = study({"battery.max_mwh": 5000}, WEATHER, constraints=as_built)
    with pytest.raises(rk.InfeasibleError, match=r"No limit on a size.*your own constraints"):
        own.reliable(0.05, hours)


@pytest.mark.validate
def test_a_limit_that_only_a_lack_of_foresight_meets_is_named():
    limits = {"hydrogen_tank.max_nm3": 2e5, "battery.max_mwh": 0, "fuel_cell.max_mw": 500}
    own = study(limits | {"synthesis.period_hours": 168}, week(), cache=True)
    assert own.reliable(SHARE).shortfall_share_high <= SHARE
    with pytest.raises(rk.InfeasibleError, match=r"hydrogen_tank\.max_nm3") as caught:
        own.reliable(SHARE, 24)
    assert "fuel_cell" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *(({"max_shortfall_share": bad}, "must be a share of years") for bad in (5, -0.1, None)),
        *(({"max_shortfall_share": tiny}, "too small to test.*0.002") for tiny in (0, 1e-4)),
        ({"foresight_hours": 12}, "foresight_hours must be at least 24"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        study().reliable(**arguments)


def test_it_reports_and_can_be_cancelled():
    stop, heard = threading.Event(), []

    def listen(progress):
        heard.append(progress.task)
        if progress.task == "Testing in new years" and progress.done:
            stop.set()

    with pytest.raises(rk.StoppedError):
        study({}, week(), progress=listen, cancel=stop).reliable(0.1)
    assert "Searching in hard years" in heard and heard[-1] == "Testing in new years"


def test_it_is_stored_and_its_exports_say_what_was_tested(safe, monkeypatch):
    monkeypatch.delattr(highs.Lp, "solve")
    again = study({}, WEATHER, cache=True).reliable(SHARE)
    assert (again.plan.design, again.expected_lcoa) == (safe.plan.design, safe.expected_lcoa)
    book = openpyxl.load_workbook(io.BytesIO(briefs.workbook_bytes(safe)))
    assert {row[0]: row[1] for row in book["Summary"].values}["years_tested"] == safe.years_tested
    pages = briefs.report_bytes(safe).decode(), safe._repr_html_(), safe.plan._repr_html_()
    for text in str(list(book["Notes"].values)), *(Page(page).text for page in pages):
        assert "sees each whole year ahead" in text and "Proven within" not in text


def test_the_waterfalls_steps_add_up_and_come_as_estimates_first():
    changes, heard = OF_LIFE["money"] | OF_LIFE["ageing"] | OF_LIFE["maintenance"], []
    own = study(changes, week(), cache=True, progress=lambda step: heard.append(step.estimates))
    rough, steps = own.waterfall(0.3, estimate=True), own.waterfall(0.3)
    assert set(rough["status"]) == {"estimate"}
    assert list(steps["status"]) == ["optimal"] * 5 + ["simulated", "tested"]
    np.testing.assert_allclose(rough["lcoa"], steps["lcoa"], rtol=0.1)
    last = [table for table in heard if table is not None][-1]
    assert list(last["status"]) == [*steps["status"][:-1], "estimate"]

    plan, safe = own.size(), own.reliable(0.3, 48)
    assert steps["lcoa"].iloc[0] == pytest.approx(study({}, week()).size().lcoa, rel=2e-4)
    assert list(steps["lcoa"][-3:]) == [plan.lcoa, own.operate(plan).lcoa, safe.expected_lcoa]
    assert steps["lcoa"].iloc[0] + steps["change"].sum() == pytest.approx(safe.expected_lcoa)
    assert "mean over sampled years" in steps["note"].iloc[-1]
    chart = charts.waterfall(steps, own.plant)
    labels = [int(text.replace(",", "").replace("−", "-")) for text in chart.data["label"]]
    assert sum(labels[:-1]) == labels[-1] == round(safe.expected_lcoa)
    picture = vl_convert.vegalite_to_svg(
        charts.spec(charts.waterfall(rough, own.plant)) | {"width": 500}
    )
    assert picture.count(">≈ ") == 8
    said = findings.real_life_answer(steps, own.plant, safe).sentence
    assert said.startswith(f"A tonne really costs {safe.expected_lcoa:,.0f} RMB, ")
    assert "above the paper's" in said and "falls short in at most" in said


def answers(executor=None):
    own = study({}, week())
    safe = own.reliable(0.3, 24, executor=executor)
    foreseen = study({}, WEATHER).reliable(SHARE, executor=executor)
    run = own.operate(safe.cheapest, executor=executor)
    life = study(OF_LIFE["ageing"] | {"project.years": 3}, week()).lifetime(
        run.design, executor=executor
    )
    tested = [(each.expected_lcoa, each.shortfall_share) for each in (safe, foreseen)]
    return [*np.ravel(tested), run.lcoa, run.reserve, life.lcoa]


@pytest.mark.filterwarnings("error:The executor lost")
@pytest.mark.validate
def test_a_local_dask_cluster_gives_the_same_results():
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with Client(n_workers=1, processes=True, **options) as client:
        assert answers(client.get_executor()) == pytest.approx(answers(), rel=1e-4)


@pytest.mark.validate
@pytest.mark.parametrize("hours", [None, 48])
def test_every_feature_can_be_sized_not_to_fail(hours):
    with ThreadPoolExecutor(2) as pool:
        safe = study(ALL | LIFE, WEATHER).reliable(SHARE, hours, executor=pool)
    assert believable(short_years(safe.plan, 30)[1], safe.shortfall_share_high)


@pytest.mark.validate
def test_on_a_full_year_it_holds_and_is_cheaper_than_any_igdt_plan_that_passes():
    own = study({}, rk.site("sweetwater"))
    safe = own.reliable(0.1)
    robust = {f"robust {beta}": own.robust(beta, gap=1e-3) for beta in (0.04, 0.1)}
    runs = own.simulate({"safe": safe.plan} | robust, years=1000, exact=30, seed=99)
    print(safe, runs.summary[["expected_lcoa", "shortfall_share"]])
    short = runs.years.query("plan == 'safe' and exact")["shortfall_mwh"] > 0
    assert believable(short, safe.shortfall_share_high)
    assert runs.pick(max(0.1, short.mean())).plan == "safe"
