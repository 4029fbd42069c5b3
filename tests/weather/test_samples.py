"""Real files, as their users saved them, against figures worked out without this package."""

import numpy as np
import pandas as pd
import pytest

from repta_kit.weather import read_weather
from repta_kit.weather.reading import alignment, cells, reader
from tests.weather.forms import asked, noted

# For each file that is refused at first: the keywords that it is asked for, a round at a time.
ANSWERS = {
    "chinese_headers_wind_15min.xlsx": [
        {"columns": {"wind": "实际功率"}},
        {"rated_mw": {"wind": 100}, "max_gap_hours": 60},
    ],
    "wide_australia_2020_solar.csv": [{"columns": {"solar": "Z1"}}],
    "wide_australia_2020_wind.csv": [{"columns": {"wind": "Z1"}}],
}
NAMES = [
    *ANSWERS,
    "nasa_power_south_pole_2019.csv",
    "ninja_chifeng_2024_pv.csv",
    "ninja_chifeng_2024_wind.csv",
    "ninja_excel_chifeng_2023_pv.csv",
    "ninja_excel_chifeng_2023_wind.csv",
    "nsrdb_texas_2013.csv",
    "oahu_2006_2019_solar.csv",
    "oahu_2006_2019_wind.csv",
    "open_meteo_minnesota.csv",
    "pvgis_hourly_2007_2016.csv",
    "pvgis_tmy_45n_8e.epw",
    "pypsa_3hourly_p_max_pu.csv",
    "saudi_northwest_wind_solar.xlsx",
    "wind_toolkit_texas_2013.srw",
]


@pytest.fixture(scope="module")
def samples(shared):
    return shared / "weather" / "samples"


@pytest.fixture(scope="module")
def expected(samples):
    return pd.read_csv(samples / "expected.csv", index_col="file", encoding="utf-8")


def test_no_sample_is_left_out(expected):
    assert set(expected.index) == set(NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_sample(name, samples, expected, monkeypatch):
    row, answers, series = expected.loc[name], {}, {}
    for more in ANSWERS.get(name, []):
        assert set(asked(samples / name, **answers)) == set(more)
        answers |= more

    # The figures are over every row, so they are taken before leap days and spare days go.
    def joined(found, *rest):
        series.update(found)
        return alignment.joined(found, *rest)

    monkeypatch.setattr(reader, "joined", joined)
    weather = read_weather(samples / name, **answers)
    for one in series.values():
        assert (len(one.line.rows), one.line.step) == (row.rows, row.step_minutes)
        if one.line.dated and one.line.clocked:
            ends = pd.to_datetime(one.line.minutes[[0, -1]], unit="m")
            assert list(ends) == [pd.Timestamp(row["first"]), pd.Timestamp(row["last"])]
    table = one.table
    for kind in ("wind", "solar"):
        if not np.isnan(mean := row[f"{kind}_mean_cf"]):
            assert series[kind].values.mean() == pytest.approx(mean, abs=5e-5)
            assert weather.frame[kind].mean() == pytest.approx(mean, abs=2e-3)
    for quantity, mean, places in (("speed", row.mean_wind_speed, 4), ("ghi", row.mean_ghi, 2)):
        if not np.isnan(mean):
            column = min(
                table.holding(quantity), key=lambda c: abs((c.meaning.height_m or 0) - 100)
            )
            values = cells.measurements(table, column).values
            assert values.mean() == pytest.approx(mean, abs=0.51 * 10**-places)
    if name.startswith("chinese"):
        assert weather.frame.wind.max() == pytest.approx(0.9184, abs=0.02)
        assert noted(weather, "59.75 hours from") and noted(weather, "less than a year")


def test_a_wide_table_gives_the_column_that_is_named(samples):
    files = [samples / f"wide_australia_2020_{kind}.csv" for kind in ("solar", "wind")]
    means = read_weather(files, columns={"wind": "Z10", "solar": "Z10"}).frame.mean()
    assert means.tolist() == pytest.approx([0.4375, 0.2316], abs=1e-3)


def test_pairs_are_told_apart_under_names_that_say_nothing(samples, tmp_path):
    for wind, solar in [
        ("oahu_2006_2019_wind.csv", "oahu_2006_2019_solar.csv"),
        ("ninja_excel_chifeng_2023_wind.csv", "ninja_excel_chifeng_2023_pv.csv"),
        ("wind_toolkit_texas_2013.srw", "nsrdb_texas_2013.csv"),
    ]:
        (tmp_path / "a").write_bytes((samples / solar).read_bytes())
        (tmp_path / "b").write_bytes((samples / wind).read_bytes())
        frame = read_weather([tmp_path / "a", tmp_path / "b"]).frame
        assert frame.wind.equals(read_weather(samples / wind).frame.wind)
        assert frame.solar.equals(read_weather(samples / solar).frame.solar)


def test_the_reference_weather_is_read_to_the_last_digit(shared):
    path = shared / "weather" / "chifeng_2022_2025.csv"
    plain = pd.read_csv(path, index_col="time", parse_dates=True)
    pd.testing.assert_frame_equal(read_weather(path).frame, plain, check_exact=True)
