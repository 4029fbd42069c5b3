"""The folder, and the cuts in it. Stored results have tests of their own."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import repta_kit as rk
from repta_kit import cache
from repta_kit.engine import case as case_module
from repta_kit.engine import workspace
from repta_kit.engine.keys import key_of_cuts
from repta_kit.parts.synthesis import Synthesis
from repta_kit.plant import PARAMETERS, value_of
from repta_kit.solver import cut_pool
from repta_kit.solver.dispatch import Dispatch
from tests.cases import ALL, CARBON, CURVE, PENALTY, study, week, within_gap
from tests.solver.posed import case

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("only_cuts")]


@pytest.fixture
def lps(monkeypatch):
    """Grows by one for each dispatch LP."""
    solved, run = [], Dispatch.run
    monkeypatch.setattr(Dispatch, "run", lambda *given: solved.append(1) or run(*given))
    return solved


@pytest.fixture(scope="module")
def lcoa():
    return within_gap(study(weather=week()).size().lcoa)


def after_restart(changes=None):
    workspace._SHARED = workspace.Workspace(on_disk=True)
    return study(changes, week(), cache=True)


def test_a_new_process_needs_one_lp(folder, lps, lcoa):
    assert after_restart().preview() is None
    after_restart().size()
    lps.clear()
    assert after_restart().preview().lcoa == lcoa
    assert lps == []
    assert after_restart().size().lcoa == lcoa
    assert len(lps) == 1


def test_without_the_cache_nothing_is_read_or_written(folder):
    alone = study(weather=week())
    alone.size()
    assert not folder.exists()
    assert alone.preview() is not None
    after_restart().size()
    assert study(weather=week()).preview() is None


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[: -8 * 10],
    "cut mid-row": lambda content: content[:-3],
    "one bit": lambda content: content[:200] + bytes([content[200] ^ 16]) + content[201:],
    "another version": lambda content: b"\x80\x04" + content,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_not_believed_and_is_mended(folder, lcoa, damage):
    after_restart().size()
    (file,) = folder.iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert after_restart().preview() is None
    assert after_restart().size().lcoa == lcoa
    assert after_restart().preview().lcoa == lcoa


ADDED_ROWS = {
    "on a total": lambda m: m.total("ammonia_t") <= 0.6,
    "on each hour's output": lambda m: m.columns["feed_nm3"] <= 0.6,
    "a second bound": lambda m: m.variables["electrolyser"] <= 0.7 * m.size("electrolyser"),
    "on the sizes": lambda m: m.size("fuel_cell") >= 0.2 * m.size("electrolyser"),
}


@pytest.mark.parametrize("row", ADDED_ROWS)
def test_a_row_added_to_a_part_is_kept_and_no_stale_cut_is_used(folder, monkeypatch, lcoa, row):
    def key():
        return key_of_cuts(case(weather=week()).pose().subproblems[0])

    plain, before, formulate = after_restart().size().lcoa, key(), Synthesis.formulate
    with monkeypatch.context() as patch:
        patch.setattr(
            Synthesis,
            "formulate",
            lambda part, m: (formulate(part, m), m.require(ADDED_ROWS[row](m))),
        )
        # Rows that only the master sees leave the hours, and so the cuts, as they were.
        assert (key() == before) == (row in ("on a total", "on the sizes"))
        ruled = after_restart().size()
        assert ruled.lcoa == within_gap(after_restart().size(method="direct").lcoa)
        assert ruled.lower_bound > 1.001 * plain
    assert after_restart().size().lcoa == lcoa


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.import_price_per_kwh": [1.2 * price for price in ALL["grid.import_price_per_kwh"]]},
        {"grid.export_price_per_kwh": 0.1},
        {"hydrogen_sales.price_per_kg": 24},
        {"electrolyser.wear_per_kwh": 0.03},
        {"grid.capex_per_kw": 900},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_price_slider_reuses_the_cuts_and_compiles_nothing(monkeypatch, lps, changes):
    study(ALL, week(), cache=True).size()
    cold = study(ALL | changes, week()).size(method="direct")
    monkeypatch.setattr(case_module, "compile_year", None)
    cold_lps, moved = len(lps), study(ALL | changes, week(), cache=True)
    guess = moved.preview()
    assert len(lps) == cold_lps
    assert guess.lower_bound <= cold.lcoa * (1 + 1e-7)
    assert cold.lower_bound <= guess.lcoa < 1.05 * cold.lcoa
    assert moved.size().lcoa == within_gap(cold.lcoa)


def test_a_file_under_another_key_is_not_read(folder):
    cache.write("one", np.ones((2, 3)))
    assert (len(cache.read("one", 3)), len(cache.read("one", 2))) == (2, 0)
    (folder / "one.rows").rename(folder / "two.rows")
    assert len(cache.read("two", 3)) == 0


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_disk_that_refuses_costs_nothing(folder, monkeypatch, lcoa, code):
    def refuse(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    assert after_restart().size().lcoa == lcoa
    assert list(folder.iterdir()) == []


def test_a_file_in_the_folders_place_costs_nothing(folder, lcoa):
    folder.write_text("mine")
    assert after_restart().size().lcoa == lcoa
    assert folder.read_text() == "mine"


def test_two_processes_share_it(folder):
    script = (
        "import sys, repta_kit as rk\n"
        "from repta_kit.engine.slots import Slot\n"
        "Slot.read = lambda slot, gap: None\n"
        "weather = rk.Weather(rk.site('amarillo').frame[:168])\n"
        "for cost in sys.argv[1:]:\n"
        "    plant = rk.Plant().replace({'hydrogen_tank.capex_per_nm3': float(cost)})\n"
        "    print(rk.Study(plant, weather).size().lcoa)\n"
    )
    costs = ["100", "250", "600"]
    runs = [
        subprocess.Popen([sys.executable, "-c", script, *order], stdout=subprocess.PIPE)
        for order in (costs, costs[::-1])
    ]
    first, second = (list(map(float, run.communicate()[0].split())) for run in runs)
    alone = [study({"hydrogen_tank.capex_per_nm3": float(c)}, week()).size().lcoa for c in costs]
    assert first == within_gap(alone)
    assert second[::-1] == within_gap(alone)
    assert after_restart().preview() is not None


def test_its_size_is_bounded_and_other_files_are_left(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 50_000)
    folder.mkdir()
    (folder / "notes.txt").write_text("mine")
    for age in range(12):
        cache.write(f"key{age}", np.ones((100, 10)))
        os.utime(folder / f"key{age}.rows", (age, age))
    assert sum(file.stat().st_size for file in folder.glob("*.rows")) <= 50_000
    assert len(cache.read("key11", 10)) == 100
    assert len(cache.read("key0", 10)) == 0
    assert (folder / "notes.txt").exists()


def held(folder):
    return sum(max(file.stat().st_size, 4096) for file in folder.glob("*.rows"))


def test_its_size_is_bounded_when_files_grow(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 200_000)
    for size in range(0, 60_000, 1000):
        for key in "abcdefgh":
            cache.write_bytes(key, bytes(size))
            assert held(folder) <= 200_000
            assert cache.read_bytes(key) == bytes(size)


def test_a_file_too_large_to_keep_pushes_nothing_out(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 50_000)
    cache.write_bytes("small", b"kept")
    cache.write_bytes("huge", bytes(50_000))
    assert (cache.read_bytes("small"), cache.read_bytes("huge")) == (b"kept", None)


def test_a_file_that_is_read_outlives_newer_ones(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 50_000)
    for age in range(10):
        cache.write_bytes(f"key{age}", b"small")
        os.utime(folder / f"key{age}.rows", (age, age))
    cache.read_bytes("key0")
    cache.write_bytes("last", b"small")
    assert (cache.read_bytes("key0"), cache.read_bytes("key1")) == (b"small", None)


def test_thousands_of_small_files_are_not_each_followed_by_a_trim(folder, monkeypatch):
    trims, trim = [], cache._trim
    monkeypatch.setattr(cache, "_trim", lambda place: trims.append(trim(place)))
    monkeypatch.setattr(os, "fsync", lambda file: None)
    monkeypatch.setattr(cache, "MOST_BYTES", 1600 * 4096)
    for number in range(2000):
        cache.write_bytes(f"key{number}", b"small")
    assert len(trims) <= 2000 / 50
    assert 0.8 * cache.MOST_BYTES < held(folder) <= cache.MOST_BYTES


def test_a_trim_goes_on_when_another_process_deletes_files_meanwhile(folder, monkeypatch):
    for number in range(30):
        cache.write_bytes(f"key{number}", b"small")
    listed = Path.iterdir

    def racing(place):
        paths = sorted(listed(place))
        paths[0].unlink()  # This goes before its size is read, and the next two after.
        yield from paths
        paths[1].unlink()
        paths[2].unlink()

    monkeypatch.setattr(cache, "MOST_BYTES", 50_000)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "iterdir", racing)
        cache.write_bytes("last", b"small")
    assert 0 < held(folder) <= 50_000


def test_a_draft_is_deleted_once_it_is_abandoned(folder):
    folder.mkdir()
    old, new = (folder / f".{digit * 32}.part" for digit in "01")
    old.write_bytes(b"half")
    new.write_bytes(b"half")
    os.utime(old, (0, 0))
    cache.write_bytes("key", b"small")
    assert (old.exists(), new.exists()) == (False, True)


def test_thousands_of_cuts_are_pruned_and_the_useful_ones_stay(folder, lps, lcoa):
    first = after_restart()
    first.size()
    shared = case(weather=week(), cache=True)
    (year,) = shared.pools(shared.pose())
    weaker = np.resize(year.cuts, (5000, year.cuts.shape[1]))
    weaker[:, -1] -= np.random.default_rng(0).uniform(0.5, 1, len(weaker))
    year.cuts = np.vstack([year.cuts, weaker])
    assert first.size().lcoa == lcoa
    assert len(year.cuts) == cut_pool.MOST_ROWS
    lps.clear()
    assert after_restart().size().lcoa == lcoa
    assert len(lps) == 1


LIMITS = {
    "wind": 150,
    "solar": 60,
    "electrolyser": 120,
    "hydrogen_tank": 2e5,
    "fuel_cell": 7,
    "battery": 9,
    "synthesis": 30_000,
    "grid": 20,
    "ammonia_tank": 600,
}
SWITCHES = {
    "grid": {"grid.max_mw": 100},
    "hydrogen_sales": {"hydrogen_sales.max_kg_per_hour": 600},
    "ammonia_tank": {"ammonia_tank.delivery_hours": 48},
    "offtake": PENALTY,
}
VALUES = {
    "electrolyser.stack_years": 8,
    "synthesis.min_capacity_t": 50_000,
    "offtake.t_per_year": 70_000,
}


@pytest.mark.parametrize("key", PARAMETERS)
def test_a_warm_cache_gives_the_cold_answer_for_every_parameter(key):
    """The cache is the one that the whole run shares, so it is warm with much else too."""
    part = key.split(".")[0]
    declared, switch = PARAMETERS[key], SWITCHES.get(part, {})
    value = value_of(rk.Plant().replace(switch), key)
    if key in VALUES:
        value = VALUES[key]
    elif declared.form == "curve":
        value = CURVE
    elif declared.choices or key == "prices_utc_offset_hours":
        value = declared.choices[-1] if declared.choices else 3
        switch = SWITCHES["grid"] | {"grid.max_co2_per_t": 0.05, "grid.co2_kg_per_kwh": CARBON}
    elif value is None or ".existing_" in key:
        value = LIMITS[part] * (3 if ".min_" in key else 1) if not declared.operating else 0.02
    else:
        value = 1.4 * value if 0 < 1.4 * value <= declared.high else 0.8 * value or 0.1
    changes = switch | {key: round(value) if declared.integer else value}
    study(switch, week(), cache=True).size()
    warm = study(changes, week(), cache=True)
    guess, cold = warm.preview(), study(changes, week()).size().lcoa
    assert warm.size().lcoa == within_gap(cold)
    if guess is not None:
        assert guess.lower_bound <= cold * (1 + 1e-7)
        assert cold <= guess.lcoa * (1 + 1.01e-4)
