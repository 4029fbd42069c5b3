import itertools

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.engine.tasks import in_chains
from repta_kit.studies import sweeps
from tests.cases import GAP, study, week, within_gap

TANK, BATTERY = "hydrogen_tank.capex_per_nm3", "battery.capex_per_kwh"
PERIOD = "synthesis.period_hours"


def alone(changes):
    return study(changes, week()).size().lcoa


@pytest.mark.slow
def test_a_sweep_keeps_the_order_given_and_reports_point_by_point():
    seen = []
    table = study(weather=week(), progress=seen.append).sweep(PERIOD, np.array([168, 12, 24]))
    assert list(table[PERIOD]) == [168, 12, 24]
    assert list(table["lcoa"]) == within_gap([alone({PERIOD: hours}) for hours in (168, 12, 24)])
    assert [len(step.table) for step in seen[1:]] == [1, 2, 3]


def test_a_point_that_cannot_be_met_is_a_marked_row():
    table = study(weather=week()).sweep("electrolyser.max_mw", [10, 100, -1, "big", None])
    assert list(table["status"]) == ["infeasible", "optimal", "invalid", "invalid", "optimal"]
    assert list(table["lcoa"].notna()) == [False, True, False, False, True]
    assert "cannot make the hydrogen" in table["note"][0]
    assert "rests on its limit" in table["note"][1]


@pytest.mark.slow
def test_a_grid_has_every_combination():
    table = study(weather=week()).grid({TANK: [400, 100], BATTERY: [300, 1800]})
    pairs = list(itertools.product([400, 100], [300, 1800]))
    assert list(zip(table[TANK], table[BATTERY], strict=True)) == pairs
    assert list(table["lcoa"]) == within_gap([alone({TANK: t, BATTERY: b}) for t, b in pairs])


def test_each_point_is_solved_next_to_the_last():
    axes = {TANK: [3, 1, 2], PERIOD: [20, 10]}
    combinations = list(itertools.product(*axes.values()))
    path = [combinations[at] for at in sweeps._snake(axes)]
    assert path == [(1, 10), (2, 10), (3, 10), (3, 20), (2, 20), (1, 20)]


@pytest.mark.slow
def test_a_tornado_puts_the_widest_swing_first():
    table = study(weather=week()).tornado()
    assert set(table["parameter"]) == set(sweeps.tornado_keys(rk.Plant()))
    assert len(table) == 2 * 10
    swings = table.groupby("parameter", sort=False)["lcoa_change"].agg(lambda c: c.max() - c.min())
    assert (swings.diff().dropna() < 2 * GAP * table["base_lcoa"][0]).all()
    row = table.set_index(["parameter", "side"]).loc["electrolyser.min_load", "high"]
    assert row["value"] == 0.06
    assert row["lcoa"] == within_gap(alone({"electrolyser.min_load": 0.06}))
    assert row["lcoa"] - row["lcoa_change"] == within_gap(alone({}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.sweep("battery.capex_per_kw", [1]), "Did you mean 'battery.capex_per_kwh'"),
        (lambda s: s.sweep("year", [2022, 2023]), "Compare the years as sites: compare_sites"),
        (lambda s: s.sweep(TANK, 250), "must be a list"),
        (lambda s: s.sweep(TANK, []), "is empty"),
        (lambda s: s.sweep("battery.efficiency", [90, 95]), "write 95% as 0.95"),
        (lambda s: s.sweep(TANK, [1], executor=4), "executor must be"),
        (lambda s: s.grid([TANK]), "takes a dict"),
        (lambda s: s.tornado(["wind.max_mw"]), "is not set"),
        (lambda s: s.tornado(change=20), "change must be"),
    ],
)
def test_bad_input_is_refused_at_once(call, message):
    with pytest.raises(rk.InputError, match=message):
        call(study())


def test_a_free_thread_goes_on_beside_the_point_that_it_finished():
    done = set()
    keys = in_chains("abcdef", [0, 5], done)
    assert [next(keys), next(keys)] == ["a", "f"]
    for finished, following in "fe", "ed", "ab", "dc":
        done.add(finished)
        assert next(keys) == following
    assert list(keys) == []
