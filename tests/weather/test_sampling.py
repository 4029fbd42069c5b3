"""Sampled years against their history. The statistics here share no code with the generator."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter

from benchmarks import sampled_years as benchmark
from repta_kit.errors import InputError
from repta_kit.weather import Weather, site, sites
from repta_kit.weather.sampling import sample_years

YEARS = 120
HOUR = np.arange(8760)
DOC = Path(__file__).resolve().parents[2] / "docs" / "sampled-years.md"


def made(wind, solar, start="2001-01-01"):
    wind, solar = np.broadcast_arrays(wind, solar)
    index = pd.date_range(start, periods=len(wind), freq="h")
    return Weather(pd.DataFrame({"wind": wind, "solar": solar}, index=index))


def without_clock(wind, solar):
    return Weather(pd.DataFrame({"wind": wind, "solar": solar}))


def hours(weather):
    """``[kind, year, hour]``, through the public frame."""
    return weather.frame.to_numpy().T.reshape(2, len(weather.years), weather.hours)


def drawn(history, years=YEARS, **options):
    return hours(sample_years(history, years, **options))


def autocorrelation(years, lag):
    return np.corrcoef(years[:, :-lag].ravel(), years[:, lag:].ravel())[0, 1]


def spread(years):
    annual = years.mean(axis=1)
    return annual.std(ddof=1) / annual.mean()


def daily(years):
    return years.reshape(-1, 24).mean(axis=1)


def spells(inside):
    """The lengths of the runs of true values."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return edges[1::2] - edges[::2]


def longest(inside):
    """The mean over the years of each one's longest run."""
    return np.mean([spells(year).max(initial=0) for year in inside])


def gusts(memory_hours, seed=0):
    """A year of wind with a known memory and no season."""
    keep = np.exp(-1 / memory_hours)
    noise = np.random.default_rng(seed).normal(size=8760)
    return 1 / (1 + np.exp(-2 * lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)))


def sun_height(latitude_degrees):
    """The sine of the sun's elevation in each hour."""
    tilt = -0.409 * np.cos(2 * np.pi * (HOUR / 24 + 10) / 365)
    latitude = np.radians(latitude_degrees)
    turn = np.cos(2 * np.pi * HOUR / 24)
    return np.sin(latitude) * np.sin(tilt) - np.cos(latitude) * np.cos(tilt) * turn


@pytest.fixture(scope="module")
def chifeng(shared):
    return Weather(pd.read_csv(shared / "weather" / "chifeng_2022_2025.csv", index_col="time"))


@pytest.fixture(scope="module")
def texas():
    return site("amarillo")


@pytest.fixture(scope="module")
def fortnight(texas):
    return Weather(texas.frame[:336])


@pytest.fixture(
    scope="module", params=["chifeng", "chifeng 2022", "from July", "in UTC", *sites().index]
)
def pair(request, texas):
    """A history's hours, and those of years sampled from it."""
    if request.param == "chifeng":
        history = request.getfixturevalue("chifeng")
    elif request.param == "chifeng 2022":
        history = request.getfixturevalue("chifeng").year(2022)
    elif request.param == "from July":
        history = made(*np.roll(hours(texas)[:, 0], -4357, axis=1), start="2001-07-01 13:00")
    elif request.param == "in UTC":
        history = made(*np.roll(hours(site("geraldton"))[:, 0], -8, axis=1))
    else:
        history = site(request.param)
    return hours(history), drawn(history)


class TestLikeTheHistory:
    def test_mean_full_load_hours(self, pair):
        real, sampled = pair
        assert sampled.mean(axis=(1, 2)) == pytest.approx(real.mean(axis=(1, 2)), rel=0.01)

    def test_default_spreads(self, pair):
        assert [spread(kind) for kind in pair[1]] == pytest.approx([0.039, 0.017], rel=0.1)

    def test_autocorrelation(self, pair):
        for real, sampled in zip(*pair, strict=True):
            for lag in (1, 24):
                expected = autocorrelation(real, lag)
                assert autocorrelation(sampled, lag) == pytest.approx(expected, abs=0.05)

    def test_wind_and_solar_move_together(self, pair):
        real, sampled = (np.corrcoef(daily(wind), daily(solar))[0, 1] for wind, solar in pair)
        assert sampled == pytest.approx(real, abs=0.03)

    def test_seasons(self, pair):
        real, sampled = (values.reshape(2, -1, 4, 2190).mean(axis=(1, 3)) for values in pair)
        assert sampled == pytest.approx(real, rel=0.06)

    def test_time_of_day(self, pair):
        real, sampled = (values.reshape(2, -1, 24).mean(axis=1) for values in pair)
        assert sampled == pytest.approx(real, abs=0.005)

    def test_nights_are_dark(self, pair):
        real, sampled = (values[1].reshape(-1, 5, 73, 24).any(axis=(0, 2)) for values in pair)
        assert (~real).sum() >= 5 * 8
        assert not sampled[~real].any()

    def test_values_keep_their_range_and_distribution(self, pair):
        shares = np.linspace(0.05, 0.95, 10)
        for real, sampled in zip(*pair, strict=True):
            assert real.min() <= sampled.min() and sampled.max() <= real.max()
            expected = np.quantile(real, shares)
            assert np.quantile(sampled.ravel()[::7], shares) == pytest.approx(expected, abs=0.02)

    def test_long_lulls(self, pair):
        calms = [values[0] < 0.1 for values in pair]
        supply = [uniform_filter1d(3 * wind + solar, 24) for wind, solar in pair]
        lulls = [years < supply[0].mean() / 2 for years in supply]
        for real, sampled in (calms, lulls):
            assert longest(sampled) == pytest.approx(longest(real), rel=0.2)
        # Hours a year in lulls of over two days, which rests on more than one event.
        real, sampled = (
            np.mean([lengths[lengths > 48].sum() for lengths in map(spells, years)])
            for years in lulls
        )
        assert sampled == pytest.approx(real, rel=0.2)

    def test_years_are_new(self, pair):
        real, sampled = (values[0] for values in pair)
        likeness = np.corrcoef(np.vstack([real, sampled[:20]]))[len(real) :]
        assert np.sort(likeness, axis=1)[:, -2].max() < 0.6


def test_lulls_of_many_days_survive_where_shuffled_days_lose_them():
    wind = gusts(memory_hours=200)
    shuffled = np.random.default_rng(0).permutation(wind.reshape(-1, 24)).reshape(1, -1)
    real = longest(wind[None] < 0.3)
    assert longest(shuffled < 0.3) < 0.5 * real
    sampled = drawn(made(wind, 0))[0]
    assert longest(sampled < 0.3) == pytest.approx(real, rel=0.2)
    assert autocorrelation(sampled, 24) == pytest.approx(autocorrelation(wind[None], 24), abs=0.05)


def test_windy_days_stay_cloudy_where_the_history_has_them_so():
    wind = gusts(memory_hours=30)
    history = made(wind, sun_height(0).clip(0) * (1 - wind))
    sampled = drawn(history)
    assert np.corrcoef(daily(sampled[0]), daily(sampled[1]))[0, 1] < -0.9
    assert np.corrcoef(sampled.mean(axis=2))[0, 1] < -0.9


def test_changes_of_day_leave_no_jump_at_midnight():
    sampled = drawn(made(gusts(memory_hours=30), 0), 20)[0]
    steps = (np.diff(sampled, prepend=sampled[:, :1]) ** 2).reshape(-1, 24).mean(axis=0) ** 0.5
    assert steps.max() < 1.25 * np.median(steps)


@pytest.mark.parametrize("latitude", [45, -35, 72])
def test_no_output_while_the_sun_is_down(latitude):
    height = sun_height(latitude)
    cloud = np.repeat(np.random.default_rng(0).uniform(0.3, 1, 365), 24)
    history = made(gusts(memory_hours=30), height.clip(0) * cloud)
    solar = drawn(history, 40)[1]
    assert not solar[:, height < -0.01].any()
    assert solar.mean() == pytest.approx(hours(history)[1].mean(), rel=0.01)


class TestSpreads:
    @pytest.mark.parametrize("given", [(0.0, 0.0), (0.1, 0.005), (0.01, 0.08), (0.25, 0.25)])
    def test_given(self, texas, given):
        sampled = drawn(texas, wind_spread=given[0], solar_spread=given[1])
        assert [spread(kind) for kind in sampled] == pytest.approx(given, rel=0.1, abs=1e-9)
        assert sampled.mean(axis=(1, 2)) == pytest.approx(hours(texas).mean(axis=(1, 2)), rel=0.01)

    @pytest.mark.parametrize("count", [4, 5])
    def test_the_history_has_its_own_from_five_years(self, texas, count):
        wind, solar = hours(texas)[:, 0]
        factors = [0.8, 1.0, 0.9, 0.95, 0.85][:count]
        history = without_clock(
            np.hstack([f * np.roll(wind, 24 * k) for k, f in enumerate(factors)]),
            np.hstack([solar * f**0.5 for f in factors]),
        )
        own = [spread(kind) for kind in hours(history)]
        assert own[0] > 0.08 and own[1] > 0.04
        sample = sample_years(history, YEARS)
        expected = own if count == 5 else [0.039, 0.017]
        assert [spread(kind) for kind in hours(sample)] == pytest.approx(expected, rel=0.1)
        source = "as in the history's 5 years" if count == 5 else "set wind_spread"
        assert any(f"{expected[0]:.1%}" in note and source in note for note in sample.notes)

    def test_twenty_years_have_the_mean_whatever_the_seed(self, fortnight):
        real = hours(fortnight).mean(axis=(1, 2))
        for seed in range(20):
            sampled = drawn(fortnight, 20, seed=seed)
            assert sampled.mean(axis=(1, 2)) == pytest.approx(real, rel=0.01)


@pytest.mark.filterwarnings("error::RuntimeWarning")
class TestOddHistories:
    @pytest.mark.parametrize("level", [0.0, 0.4])
    @pytest.mark.parametrize("flat", [0, 1], ids=["wind", "solar"])
    def test_one_kind_absent_or_constant(self, texas, flat, level):
        real = hours(texas)[:, 0].copy()
        real[flat] = level
        sampled = drawn(made(*real), 40)
        assert (sampled[flat] == level).all()
        other, expected = sampled[1 - flat], real[1 - flat, None]
        assert other.mean() == pytest.approx(expected.mean(), rel=0.01)
        assert spread(other) == pytest.approx([0.017, 0.039][flat], rel=0.15)
        for lag in (1, 24):
            assert abs(autocorrelation(other, lag) - autocorrelation(expected, lag)) < 0.05

    @pytest.mark.parametrize("length", [168, 8760])
    def test_constant_output_stays_constant_and_says_so(self, length):
        sample = sample_years(made(np.full(length, 0.4), 0.0), 3)
        wind, solar = hours(sample)
        assert (wind == 0.4).all() and not solar.any()
        assert any("wind full-load hours cannot have the full spread" in n for n in sample.notes)

    @pytest.mark.parametrize(("start", "length"), [(0, 168), (5, 170), (4000, 336), (1, 8759)])
    def test_short_series(self, texas, start, length):
        history = Weather(texas.frame[start : start + length])
        sample = sample_years(history, YEARS)
        real, sampled = hours(history), hours(sample)
        assert sampled.shape == (2, YEARS, length)
        assert sampled.mean(axis=(1, 2)) == pytest.approx(real.mean(axis=(1, 2)), rel=0.01)
        assert spread(sampled[0]) == pytest.approx(0.039, rel=0.1)
        assert abs(autocorrelation(sampled[0], 1) - autocorrelation(real[0], 1)) < 0.05
        frame = sample.frame
        assert not frame.solar[(frame.index.hour < 4) | (frame.index.hour > 20)].any()
        assert any("shorter than a year" in note for note in sample.notes)

    @pytest.mark.parametrize("days", [7, 14])
    def test_no_day_of_a_short_series_comes_twice_running(self, days):
        wind = gusts(memory_hours=10)[: 24 * days]
        afternoons = drawn(made(wind, 0))[0].reshape(YEARS, days, 24)[:, :, 12:]
        assert not (afternoons[:, 1:] == afternoons[:, :-1]).all(axis=2).any()

    def test_a_year_from_july_keeps_its_dates(self):
        wind = gusts(memory_hours=20) * np.where(HOUR < 4416, 1.0, 0.2)
        frame = sample_years(made(wind, 0, start="2021-07-01"), 10).frame
        assert frame.index[0] == pd.Timestamp("2001-07-01")
        by_month = frame.wind.groupby(frame.index.month).mean()
        assert by_month.loc[8:11].min() > 3 * by_month.loc[2:5].max()

    def test_sampled_years_lead_back_to_their_history(self, fortnight):
        again = sample_years(sample_years(fortnight, 10, wind_spread=0.1), 4, seed=2)
        direct = sample_years(fortnight, 4, seed=2, wind_spread=0.1)
        assert again.frame.equals(direct.frame)
        assert (again.name, again.notes) == (direct.name, direct.notes)


class TestDrawing:
    def test_a_year_is_the_same_by_every_route(self, texas):
        expected = drawn(texas, 40, seed=3)
        sample = sample_years(texas, 10_000, seed=3)
        assert np.array_equal(sample._profiles(37), expected[:, 36])
        assert np.array_equal(hours(sample.year(37))[:, 0], expected[:, 36])
        order = np.random.default_rng(0).permutation(40) + 1
        labels, wind, solar = map(np.concatenate, zip(*sample._batches(order), strict=True))
        assert np.array_equal(labels, order)
        assert np.array_equal([wind, solar], expected[:, order - 1])

    def test_another_process_draws_the_same_year(self, texas):
        sample = sample_years(texas, 10_000, seed=3)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            theirs = pool.submit(sample.year, 9_999).result()
        assert theirs.frame.equals(sample.year(9_999).frame)

    def test_seeds_share_no_year(self, texas):
        wind = np.vstack([drawn(texas, 5, seed=seed)[0] for seed in range(3)])
        assert np.triu(np.corrcoef(wind), 1).max() < 0.6

    def test_the_digest_changes_with_the_years_and_nothing_else(self, texas, fortnight):
        digest = sample_years(fortnight, 5).digest
        renamed = Weather(fortnight.frame, name="Other")
        assert sample_years(renamed, 50, wind_spread=0.039).digest == digest
        others = [
            sample_years(fortnight, 5, seed=1),
            sample_years(fortnight, 5, wind_spread=0.04),
            sample_years(fortnight, 5, solar_spread=0.0),
            sample_years(Weather(texas.frame[1:337]), 5),
        ]
        assert len({digest, *(other.digest for other in others)}) == 5

    def test_a_seed_keeps_its_years(self):
        """A published study names its seed, so a later release should draw the same years."""
        wind = 0.5 + 0.25 * np.sin(HOUR / 17) + 0.25 * np.sin(HOUR / 53)
        history = made(wind.round(3), (sun_height(40).clip(0) * (1 - wind / 2)).round(3))
        sample = sample_years(history, 3, seed=1)
        moment = float((hours(sample) * np.cos(HOUR / 100)).sum())
        assert (sample.digest[:12], round(moment, 3)) == ("2f25269e1b8a", -99.209)

    def test_many_years_take_no_memory(self, texas):
        sample = sample_years(texas, 10_000)
        sample.year(1)
        tracemalloc.start()
        try:
            count = sum(len(labels) for labels, _, _ in sample._batches(range(1, 501)))
            peak_bytes = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert count == 500
        assert peak_bytes < 500 * 2 * 8760 * 8 / 3
        assert len(pickle.dumps(sample)) < 2 * 8760 * 8 / 2

    def test_it_serves_as_a_weather(self, texas):
        sample = sample_years(texas, 3, seed=7)
        assert isinstance(sample, Weather)
        assert (sample.years, sample.year(2).years, sample.hours) == ([1, 2, 3], [2], 8760)
        assert np.allclose(sample.full_load_hours.T, hours(sample).sum(axis=2))
        assert list(sample.full_load_hours.index) == [1, 2, 3]
        assert Weather(sample.frame).years == [2001, 2002, 2003]
        assert "seed 7" in sample.origin and texas.origin in sample.origin
        many = sample_years(texas, 10_000)
        assert "1 to 10000" in repr(many)
        assert "9,950 more years" in many._repr_html_()

    @pytest.mark.validate
    def test_ten_thousand_years(self, texas):
        annual = sample_years(texas, 10_000).full_load_hours
        assert list(annual.mean()) == pytest.approx(list(texas.full_load_hours.mean()), rel=0.001)
        assert list(annual.std() / annual.mean()) == pytest.approx([0.039, 0.017], rel=0.01)


class TestBadInput:
    @pytest.mark.parametrize(
        ("name", "value"),
        [
            *[("years", bad) for bad in (0, -1, 2.5, "10", True, None, np.inf, 10**7)],
            *[("seed", bad) for bad in (-1, 0.5, "a", None)],
            *[("wind_spread", bad) for bad in (-0.01, 3.9, np.nan, "0.04", True)],
            ("solar_spread", 1.7),
        ],
    )
    def test_arguments(self, fortnight, name, value):
        with pytest.raises(InputError, match=f"{name} must be"):
            sample_years(fortnight, **{"years": 3, name: value})

    def test_numpy_and_whole_floats_are_numbers(self, fortnight):
        sample = sample_years(fortnight, 1e1, seed=np.int64(2), wind_spread=np.float64(0.05))
        assert sample.frame.equals(sample_years(fortnight, 10, seed=2, wind_spread=0.05).frame)

    def test_a_frame_is_not_a_history(self, fortnight):
        with pytest.raises(InputError, match="not a DataFrame"):
            sample_years(fortnight.frame, 3)

    @pytest.mark.parametrize("label", [0, 4, 2001, 1.5, "1"])
    def test_unknown_year(self, fortnight, label):
        with pytest.raises(InputError, match="It has 1 to 3"):
            sample_years(fortnight, 3).year(label)

    def test_too_many_years_for_one_frame(self, texas):
        with pytest.raises(InputError, match=r"limit is 1,000\. Take them one at a time"):
            _ = sample_years(texas, 10_000).frame


def test_the_benchmark_measures_a_known_lull():
    wind = np.ones(720)
    wind[100:172] = 0
    assert benchmark.lulls(wind, wind, usual_mix=1.0) == pytest.approx(
        {
            "Longest calm (h)": 72,
            # A day's mean is under a half once 13 of its hours are calm.
            "Longest lull (h)": 71,
            "Worst 3 days (% of mean)": 0,
            "Worst 7 days (% of mean)": 100 * 96 / 168,
            "Storage (h of load)": 72,
        }
    )


@pytest.mark.validate
@pytest.mark.parametrize("name", ["chifeng", "texas"])
def test_the_manual_shows_what_the_benchmark_prints(request, name):
    history = request.getfixturevalue(name)
    printed = benchmark.report(history, sample_years(history, 1000)).split("\n\n")
    manual = DOC.read_text(encoding="utf-8").splitlines()
    for row in (row for table in printed for row in table.splitlines()[2:]):
        label, figures = row.split(" | ", 1)
        assert any(line.startswith(label) and f" | {figures}" in line for line in manual), row
