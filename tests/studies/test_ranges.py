"""`Study.ranges`: each end is reached by a design, and nothing beyond its bound is cheap enough."""

import threading
from contextlib import suppress
from dataclasses import replace

import pytest

import repta_kit as rk
from repta_kit.engine import solving
from tests import oracle
from tests.cases import GRID, study, week, within_gap

pytestmark = pytest.mark.slow

SLACK = 0.01
WHOLE = ("wind_mw", "solar_mw", "electrolyser_mw")


def unit(plant, size):
    return getattr(plant, size.removesuffix("_mw")).unit_mw if size in WHOLE else 0


def sunny(m):
    return [m.design.solar_mw >= 0.5 * m.design.wind_mw, m.output_t <= 60_000]


def is_proven(site, table):
    assert set(table["status"]) == {"optimal"}
    assert table.attrs["lcoa"] == within_gap(site.size().lcoa)
    assert table.attrs["most_lcoa"] == pytest.approx((1 + SLACK) * table.attrs["lcoa"])
    for size, row in table.iterrows():
        assert row.low_bound <= row.low <= row.best <= row.high <= row.high_bound
        room = 1e-6 if size in WHOLE else 0.0051 * row.high + 0.01
        assert max(row.low - row.low_bound, row.high_bound - row.high) <= room, size
        ends = getattr(row.low_design, size), getattr(row.high_design, size)
        assert ends == (row.low, row.high)


def is_reached(site, table):
    for end in "low", "high":
        for design, lcoa in zip(table[f"{end}_design"], table[f"{end}_lcoa"], strict=True):
            least, shortfall = oracle.solve(site.plant, site.weather, design, guess=lcoa)
            assert shortfall < 0.01
            assert least * (1 - 1e-6) <= lcoa <= table.attrs["most_lcoa"] * (1 + 1e-6)


def nothing_lies_beyond(site, table, sizes, rules=None):
    for size in sizes:
        row, (part, _, measure) = table.loc[size], size.rpartition("_")
        step = unit(site.plant, size) or 1e-4 * row.high + 1e-3
        for limit, value in ("max", row.low_bound - step), ("min", row.high_bound + step):
            if 0 <= value <= (getattr(getattr(site.plant, part), f"max_{measure}") or 1e12):
                plant = site.plant.replace({f"{part}.{limit}_{measure}": value})
                with suppress(rk.InfeasibleError):
                    plan = rk.Study(plant, site.weather, constraints=rules).size(method="direct")
                    assert plan.lcoa > table.attrs["most_lcoa"], (size, limit)


@pytest.fixture(scope="module")
def plain():
    seen = []
    site = study(weather=week(), progress=seen.append)
    return site, site.ranges(SLACK), [step for step in seen if step.task == "Finding ranges"]


def test_the_reference_ranges(shared):
    years = rk.read_weather(shared / "weather" / "chifeng_2022_2025.csv")
    site = study(weather=rk.Weather(years.frame.iloc[:672]))
    table = site.ranges(SLACK)
    is_proven(site, table)
    reference = {
        "wind_mw": (262.5, 337.5),
        "solar_mw": (0, 72.45),
        "electrolyser_mw": (150, 195),
        "hydrogen_tank_nm3": (317_700, 856_400),
        "fuel_cell_mw": (6.74, 17.31),
        "battery_mwh": (0, 67.6),
    }
    assert list(table.index) == list(reference)
    for size, ends in reference.items():
        within = unit(site.plant, size) * (1 + 1e-9) or 0.01 * ends[1]
        assert list(table.loc[size, ["low", "high"]]) == pytest.approx(ends, abs=within), size


def test_each_end_is_reached_in_the_independent_model(plain):
    site, table, _ = plain
    is_proven(site, table)
    is_reached(site, table)
    for size in WHOLE:
        counts = table.loc[size, ["low", "high"]].astype(float) / unit(site.plant, size)
        assert list(counts) == pytest.approx(list(counts.round()))


def test_the_direct_method_finds_nothing_beyond_the_ends(plain):
    site, table, _ = plain
    nothing_lies_beyond(site, table, table.index)


def test_a_grid_connection_has_a_range_too():
    site = study(GRID, week())
    table = site.ranges(SLACK)
    is_proven(site, table)
    is_reached(site, table.loc[["grid_mw", "wind_mw"]])
    nothing_lies_beyond(site, table, ["grid_mw", "wind_mw"])


def test_every_end_keeps_the_constraints():
    site = study(weather=week(), constraints=sunny)
    table = site.ranges(SLACK)
    is_proven(site, table)
    for design in *table["low_design"], *table["high_design"]:
        assert design.solar_mw >= 0.5 * design.wind_mw - 1e-6
    nothing_lies_beyond(site, table, ["solar_mw", "hydrogen_tank_nm3"], sunny)


@pytest.mark.parametrize("price", [21.7, 22], ids=["near zero", "below zero"])
def test_the_slack_is_a_share_of_the_cost_however_small_that_is(price):
    sales = {"hydrogen_sales.max_kg_per_hour": 5000, "hydrogen_sales.price_per_kg": price}
    cancel = threading.Event()
    site = study(sales, cancel=cancel, progress=lambda step: step.total and cancel.set())
    found = site.ranges(SLACK).attrs
    assert abs(found["lcoa"]) < 400
    assert (found["lcoa"] < 0) == (price == 22)
    assert found["most_lcoa"] - found["lcoa"] == pytest.approx(SLACK * abs(found["lcoa"]))


def test_a_stall_short_of_its_own_tighter_gap_stops_no_row(plain, monkeypatch):
    search = solving.search

    def stall(problem, *rest):
        found = search(problem, *rest)
        free = (problem.lower == 0).all() and (problem.upper > 100).all()
        return replace(found, bound=found.best.value * (1 - 6e-5)) if free else found

    monkeypatch.setattr(solving, "search", stall)
    table = study(weather=week()).ranges(SLACK)
    assert set(table["status"]) == {"optimal"}
    assert not any("no more progress" in note for note in table.attrs["notes"])
    brackets(table, plain[1])


def brackets(so_far, final):
    """What is reached so far lies within the final bounds, and the other way round."""
    for one, other in (so_far, final), (final, so_far):
        hair = 1e-3 * final["high"]
        assert (one["low"] >= other["low_bound"] - hair).all()
        assert (one["high"] <= other["high_bound"] + hair).all()


def test_progress_counts_the_ends_and_gives_true_bounds_so_far(plain):
    _, table, seen = plain
    assert [(step.done, step.total) for step in seen] == [(done, 12) for done in range(13)]
    assert "stopped" in set(seen[0].table["status"])
    for step in seen:
        brackets(step.table, table)


def test_a_cancel_keeps_the_ends_so_far_and_marks_the_rest(plain):
    cancel = threading.Event()

    def listen(step):
        if step.task == "Finding ranges" and step.done == 2:
            cancel.set()

    table = study(weather=week(), progress=listen, cancel=cancel).ranges(SLACK)
    assert "stopped" in set(table["status"])
    brackets(table, plain[1])


def test_with_no_plan_yet_there_are_no_ranges():
    with pytest.raises(rk.StoppedError, match="time limit"):
        study(weather=week()).ranges(time_limit=0)


@pytest.mark.parametrize("slack", [0, -0.01, 5, "1%", None, float("nan")])
def test_a_slack_that_is_no_share_is_refused(slack):
    with pytest.raises(rk.InputError, match="slack must be a share"):
        study(weather=week()).ranges(slack)
