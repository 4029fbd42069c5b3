"""Running a plant without foresight."""

import io
import threading
from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.report import briefs
from repta_kit.solver import highs, rolling
from tests.cases import (
    ALL,
    CARBON,
    FEATURES,
    GAP,
    LIFE,
    MARKET,
    MARKETS,
    PENALTY,
    fortnight,
    keeps,
    ramp,
    study,
    week,
)
from tests.report.test_exports import Page

pytestmark = pytest.mark.slow

ROOMY = rk.Design(300, 94.5, 170, 1.5e6, 20, 40)
CASES = FEATURES | {
    "plain": {},
    "long set points": {"synthesis.period_hours": 100},
    "hourly set points": {"synthesis.period_hours": 1, "synthesis.transition_hours": 0},
    "set points every two hours": {"synthesis.period_hours": 2},
    "penalty": PENALTY | {"offtake.t_per_year": 60_000},
    "market": MARKET | {"grid.max_co2_per_t": 0.3},
    "CO₂ by hour": MARKETS["CO₂ by hour"],
    "life": LIFE,
    "a long stop": {"maintenance.days": 7, "maintenance.start_day": 2},
    "everything": ALL | LIFE | {"maintenance.days": 3, "maintenance.start_day": 9},
}


@cache
def sized(name):
    return study(CASES[name]).size()


def padded(plan):
    """With enough storage to get by without foresight."""
    more = {"hydrogen_tank_nm3": 8e5, "fuel_cell_mw": 12, "battery_mwh": 20}
    design = replace(plan.design, **{k: getattr(plan.design, k) + v for k, v in more.items()})
    return rk.Study(plan.plant, plan.weather, cache=False).evaluate(design)


def operated(plan, weather=None, *arguments, **options):
    own = rk.Study(plan.plant, weather or plan.weather, cache=False)
    return own.operate(plan, *arguments, **options)


def changed_from(weather, hour):
    frame = weather.frame
    frame.iloc[hour:] = 0.3 * frame.iloc[hour:].to_numpy()[::-1]
    return rk.Weather(frame)


@pytest.mark.parametrize("name", CASES)
def test_later_weather_changes_nothing_out_of_sight(name):
    plan, reserve = sized(name), None if name == "plain" else 0.6
    first, second = (
        operated(plan, weather, 48, reserve=reserve).dispatch
        for weather in (plan.weather, changed_from(plan.weather, 192))
    )
    # The window that starts at hour 144 sees up to hour 191, and the next one sees the change.
    pd.testing.assert_frame_equal(first.iloc[:168], second.iloc[:168], check_exact=True)
    assert not np.allclose(first.iloc[168:216], second.iloc[168:216])


def test_monthly_limits_and_charges_hold_across_a_months_end_with_no_hindsight():
    weather = fortnight("amarillo", 336, 600)  # February begins at hour 144.
    design = replace(ROOMY, hydrogen_tank_nm3=3e5, grid_mw=60)
    run, other = (
        study(MARKET, each).operate(design, 48, reserve=0)
        for each in (weather, changed_from(weather, 168))
    )
    hours = run.dispatch
    pd.testing.assert_frame_equal(hours.iloc[:144], other.dispatch.iloc[:144], check_exact=True)
    emitted = (np.resize(CARBON, 336) * hours["import_mw"]).groupby(hours.index.month).sum()
    shares = emitted / hours["ammonia_t"].groupby(hours.index.month).sum()
    assert len(shares) == 2 and shares.min() > 0 and shares.max() == pytest.approx(0.03)


def test_a_later_year_changes_nothing_in_an_earlier_one():
    plan, frame = sized("plain"), rk.site("amarillo").frame.iloc[:168]
    two, three = (
        operated(plan, rk.sample_years(rk.Weather(frame), n), reserve=0.6) for n in (2, 3)
    )
    # The second year differs only where the shorter run's end is in sight.
    pd.testing.assert_frame_equal(two.dispatch.iloc[:288], three.dispatch.iloc[:288])


def test_a_design_with_a_reserve_has_no_hindsight_either():
    slow = {"synthesis.period_hours": 168}
    first, second = (
        study(slow, weather).operate(ROOMY, 24, reserve=0.5).dispatch
        for weather in (fortnight(), changed_from(fortnight(), 192))
    )
    pd.testing.assert_frame_equal(first.iloc[:192], second.iloc[:192], check_exact=True)
    assert first["feed_nm3"].iloc[200:].std() < 1e-6 * first["feed_nm3"].mean()


@pytest.mark.parametrize("name", CASES)
def test_with_no_shortfall_it_never_beats_perfect_foresight(name):
    best = padded(sized(name))
    runs = [operated(best, None, hours, reserve=0.5) for hours in (24, 96, 336)]
    assert [run.shortfall_mwh for run in runs[1:]] == [0, 0]
    # Lots of any size are a little easier than the plan's equal ones.
    slack = 0.005 if best.plant.ammonia_tank.on else GAP
    assert all(run.shortfall_mwh or run.lcoa >= best.lcoa * (1 - slack) for run in runs)
    assert runs[-1].lcoa == pytest.approx(best.lcoa, rel=max(slack, 1e-3))


@pytest.mark.parametrize(
    ("changes", "design", "most_t"),
    [
        (PENALTY | {"offtake.t_per_year": 60_000}, replace(ROOMY, hydrogen_tank_nm3=4e6), 60_000),
        ({}, rk.Design(600, 300, 300, 4e6, 30, 40), 100_000),
    ],
)
def test_a_full_tank_is_no_way_round_the_contract_or_the_loops_capacity(changes, design, most_t):
    best = study(changes).evaluate(design)
    run = operated(best, None, 24, reserve=1)
    assert run.dispatch["hydrogen_tank_nm3"].iloc[-1] > 0.6 * design.hydrogen_tank_nm3
    assert run.shortfall_mwh == 0 and run.output_t == pytest.approx(most_t)
    assert run.lcoa >= best.lcoa * (1 - GAP)


def test_a_gain_that_a_year_has_no_room_for_offsets_a_later_loss():
    contract = {"offtake.t_per_year": 60_000}
    run = study(contract, rk.sample_years(week(), 3)).operate(ROOMY, 48, reserve=1)
    hours, years = run.dispatch, run.years
    assert hours["hydrogen_tank_nm3"].iloc[167] > 0.6 * ROOMY.hydrogen_tank_nm3
    assert hours["hydrogen_tank_nm3"].iloc[-1] < hours["hydrogen_tank_nm3"].iloc[335] - 1e5
    np.testing.assert_allclose(years["stored_t"], 0, atol=1)
    np.testing.assert_allclose(years["output_t"] + years["missed_t"], 60_000)


def test_it_says_what_its_figures_leave_out():
    changes = {"offtake.t_per_year": 99_000, "wind.decay_per_year": 0.01}
    run = study(changes, week()).operate(rk.Design(50, 0, 170, 1e5, 0, 0), reserve=0.5)
    said = " ".join(run.notes)
    assert f"misses {99_000 - run.output_t:,.0f} t of the contract" in said
    assert "mean age" in said and "scaled to a year" in said
    assert run.shortfall_mwh > 1e4 and f"short of {run.shortfall_mwh:,.0f} MWh" in repr(run)


def test_it_nears_perfect_foresight_as_more_is_seen():
    plan = padded(study({}, fortnight("amarillo", 1008)).size())
    costs = [operated(plan, None, hours, reserve=0.7).lcoa for hours in (24, 72, 240, 1008)]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > 1.01 * plan.lcoa and costs[-1] == pytest.approx(plan.lcoa, rel=1e-3)


def test_every_hour_balances_across_days_and_years_and_the_stores_count_as_ammonia():
    design, weather = replace(ROOMY, hydrogen_tank_nm3=3e5), rk.sample_years(week(), 3, seed=4)
    run = study({}, weather).operate(design, 30, reserve=0.8)
    h = {name: column.to_numpy() for name, column in run.dispatch.items()}
    given = h["wind_mw"] + h["solar_mw"] + h["fuel_cell_mw"] + h["discharge_mw"] + h["shortfall_mw"]
    used = h["electrolyser_mw"] + h["synthesis_mw"] + h["charge_mw"] + h["curtailed_mw"]
    np.testing.assert_allclose(given, used, atol=1e-4)
    net = 200 * h["electrolyser_mw"] - h["fuel_cell_mw"] / 1.5e-3 - h["feed_nm3"]
    np.testing.assert_allclose(1.5e5 + net.cumsum(), h["hydrogen_tank_nm3"], atol=0.1)
    before = np.append(20, h["battery_mwh"][:-1])
    stored = 0.95 * h["charge_mw"] - h["discharge_mw"] / 0.95
    np.testing.assert_allclose(0.9998 * before + stored, h["battery_mwh"], atol=1e-4)
    assert abs(h["hydrogen_tank_nm3"][167] - 1.5e5) > 1e4

    nm3 = h["hydrogen_tank_nm3"][167] - 1.5e5 + (h["battery_mwh"][167] - 20) * 1000 / 5.48
    first = (h["ammonia_t"][:168].sum() + 0.000506 * nm3) * 8760 / 168
    assert run.years["output_t"][0] == pytest.approx(first)
    assert run.output_t == pytest.approx(run.years["output_t"].mean())
    assert run.shortfall_mwh == pytest.approx(h["shortfall_mw"].mean() * 8760)
    assert run.shortfall_hours == pytest.approx((h["shortfall_mw"] > 0).mean() * 8760)


def test_the_reserve_is_the_cheapest_of_those_with_the_least_shortfall():
    plan = study({}, fortnight("minnesota", 672)).size()
    chosen = operated(plan, None, 24)
    tried = [operated(plan, None, 24, reserve=tenths / 10) for tenths in range(11)]
    least = min(run.shortfall_mwh for run in tried)
    assert chosen.lcoa == min(run.lcoa for run in tried if run.shortfall_mwh <= least + 0.5)
    assert tried[0].shortfall_mwh > least + 100
    assert "chosen on the plan's own weather" in " ".join(chosen.notes)
    assert "with hindsight" in " ".join(study({}, week()).operate(ROOMY).notes)


def nights(m):
    return [m.dispatch["electrolyser_mw"][m.time.hour < 5] <= 60, m.design.wind_mw <= 400]


def fuel_budget(m):
    return [cp.sum(m.dispatch["fuel_cell_mw"]) <= 30, m.output_t <= 60_000]


def peak(m):
    return [
        cp.max(m.dispatch["discharge_mw"]) <= 3,
        cp.sum(cp.pos(m.dispatch["charge_mw"] - 2)) <= 9,
    ]


@pytest.mark.parametrize("rules", [ramp, nights, fuel_budget, peak])
@pytest.mark.parametrize("hours", [24, 48])
def test_an_analysts_rules_are_kept(rules, hours):
    assert not keeps(study().operate(ROOMY, hours, reserve=0.5), rules)
    assert keeps(study(constraints=rules).operate(ROOMY, hours, reserve=0.5), rules)


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.output_t >= 80_000,
        lambda m: m.dispatch["ammonia_t"] >= m.output_t / 20_000,
        lambda m: m.dispatch["battery_mwh"][5] == m.dispatch["battery_mwh"][300],
        lambda m: m.design.wind_mw <= 100,
    ],
)
def test_a_rule_that_a_window_cannot_keep_is_refused_by_name(rule):
    own = study(constraints=lambda m: [*ramp(m), rule(m)])
    with pytest.raises(rk.InputError, match=r"cannot keep your own constraints: constraint 2 \(on"):
        own.operate(ROOMY, reserve=0.5)


def test_a_window_with_no_verdict_is_solved_another_way(monkeypatch):
    expected, solve, calls = study().operate(ROOMY, reserve=0.5), highs.Lp.solve, []

    def flaky(lp, monitor):
        calls.append(lp)
        if len(calls) % 5 == 1:
            raise highs.SolverError
        return len(calls) % 5 != 2 and solve(lp, monitor)

    monkeypatch.setattr(rolling.Lp, "solve", flaky)
    assert study().operate(ROOMY, reserve=0.5).lcoa == pytest.approx(expected.lcoa, rel=1e-3)
    monkeypatch.setattr(highs.Lp, "_run", lambda *_: None)
    monkeypatch.setattr(rolling.Lp, "solve", solve)
    with pytest.raises(highs.SolverError):
        study().operate(ROOMY, reserve=0.5)


def test_it_reports_and_can_be_cancelled():
    stop, heard = threading.Event(), []

    def listen(progress):
        heard.append((progress.task, progress.done, progress.total))
        if progress.task == "Running each day" and progress.done == 1:
            stop.set()

    own = study({}, rk.sample_years(week(), 3), progress=listen, cancel=stop)
    with pytest.raises(rk.StoppedError):
        own.operate(ROOMY)
    assert ("Choosing the reserve", 11, 11) in heard and heard[-1] == ("Running each day", 1, 3)


def test_a_run_is_stored(monkeypatch):
    first = study({}, week(), cache=True).operate(ROOMY, 36)
    monkeypatch.delattr(highs.Lp, "solve")
    again = study({}, week(), cache=True).operate(ROOMY, 36)
    pd.testing.assert_frame_equal(again.dispatch, first.dispatch)
    assert (again.reserve, again.notes) == (first.reserve, first.notes)
    with pytest.raises(AttributeError):
        study({}, week(), cache=True).operate(ROOMY, 37)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"foresight_hours": 23}, "foresight_hours must be at least 24"),
        ({"foresight_hours": None}, "foresight_hours must be"),
        ({"reserve": 75}, "reserve must be a share"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(rk.InputError, match=message):
        study().operate(ROOMY, **arguments)


def test_a_plan_of_another_plant_is_refused():
    with pytest.raises(rk.InputError, match=r"another plant.*battery\.efficiency.*plan\.design"):
        study({"battery.efficiency": 0.9}).operate(sized("plain"))


def test_its_exports_say_what_the_operator_knew():
    weather = rk.Weather(week().frame, name="=<img src=x>")
    run = study({}, weather).operate(ROOMY, 60, reserve=0.25)
    book = openpyxl.load_workbook(io.BytesIO(briefs.workbook_bytes(run)))
    cells = {row[0].value: row[1:] for row in book["Summary"]}
    assert (
        cells["lcoa"][0].value == pytest.approx(run.lcoa) and cells["Weather"][1].data_type == "s"
    )
    assert (book["Hours"].max_row, book["Years"].max_row) == (169, 2)
    pages = [briefs.report_bytes(run).decode(), run._repr_html_()]
    for text in str(list(book["Notes"].values)), *(Page(page).text for page in pages):
        assert "sees the next 60 hours" in text and "reserve of 25%" in text
    assert "<img src=x" not in pages[0]


def test_more_hours_than_a_sheet_holds_lose_only_that_sheet(monkeypatch):
    monkeypatch.setattr(briefs, "MOST_ROWS", 100)
    run = study({}, week()).operate(ROOMY, reserve=0.5)
    book = openpyxl.load_workbook(io.BytesIO(briefs.workbook_bytes(run)))
    assert "Hours" not in book and book["Years"].max_row == 2
    assert "168 hours are left out" in str(list(book["Notes"].values))


@pytest.mark.validate
@pytest.mark.parametrize(
    ("years", "larger", "reserve", "lcoa", "shortfall_mwh"),
    [
        (slice(8760), False, 0, 3655, 5042),
        (slice(8760), False, 0.6, 3692, 410),
        (slice(8760), False, 0.9, 3814, 1),
        (slice(8760), False, None, 3814, 1),
        (slice(8760, None), False, 0.75, 3765, 382),
        (slice(8760, None), True, 0.75, 3866, 0),
    ],
)
def test_it_matches_or_beats_a_plain_rolling_lp(
    shared, years, larger, reserve, lcoa, shortfall_mwh
):
    frame = rk.read_weather(shared / "weather" / "chifeng_2022_2025.csv").frame
    design = rk.Design(268.75, 40.95, 170, *((1e6, 12, 30) if larger else (517e3, 9.8, 23.1)))
    run = study({}, rk.Weather(frame.iloc[years])).operate(design, 48, reserve=reserve)
    print(run)
    # A reserve trades cost for shortfall, so ours matches if it is cheaper and about as safe.
    assert run.lcoa <= lcoa and run.shortfall_mwh <= 1.02 * shortfall_mwh


def test_it_gives_the_co2_of_its_own_imports_by_month():
    changes = MARKETS["CO₂ by year"] | {"grid.max_co2_per_t": 0.2}
    own = study(changes, fortnight(start=24 * 24))
    run = own.operate(own.size(1e-2), reserve=0.5)
    hours = run.dispatch.assign(co2=lambda hours: hours["import_mw"] * np.tile(CARBON, 14))
    months = [hours.iloc[:168].sum(), hours.iloc[168:].sum()]
    expected = [month["co2"] / month["ammonia_t"] for month in months]
    assert run.co2_by_month.tolist() == pytest.approx(expected) and max(expected) > 0
    assert run.co2_per_t == pytest.approx(hours["co2"].sum() / hours["ammonia_t"].sum())
    book = openpyxl.load_workbook(io.BytesIO(briefs.workbook_bytes(run)))
    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert summary["worst_month_co2_per_t"][0] == pytest.approx(max(expected))
    assert "in the worst month" in summary["In short"][1]
