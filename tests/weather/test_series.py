"""`Weather` itself, and the bundled sites."""

import numpy as np
import pandas as pd
import pytest

from repta_kit import sample_years
from repta_kit.errors import InputError
from repta_kit.files import bundled
from repta_kit.weather import Weather, read_weather, site, sites
from tests.weather.forms import assert_same, csv_of, made_up, noted


def test_a_frame_comes_back_and_is_not_shared():
    frame = made_up(8760)
    weather = Weather(frame)
    pd.testing.assert_frame_equal(weather.frame, frame, check_freq=False)
    assert (weather.years, weather.hours, weather.notes) == ([2021], 8760, [])
    for outside in (frame, weather.frame):
        outside.iloc[0, 0] = 0.123456
    assert weather.frame.iloc[0, 0] != 0.123456


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        lambda w: w,
        lambda w: w.year(2021),
        lambda w: sample_years(w, 2),
        lambda w: sample_years(w, 2).year(2),
    ],
    ids=["history", "a year", "sampled", "a sampled year"],
)
def test_editing_what_a_weather_handed_out_changes_nothing(make):
    weather, twin = (make(Weather(made_up())) for _ in range(2))
    for table in (weather.frame, weather.full_load_hours, weather.year(weather.years[0]).frame):
        table.iloc[0, 0] = 7
        table.loc[:, "solar"] = 0.0
        table["wind"] *= 1000
        table.index.name = "other"
    assert not np.shares_memory(weather.frame.wind.to_numpy(), weather._values)
    weather.years.append(9)
    weather.notes.clear()
    pd.testing.assert_frame_equal(weather.frame, twin.frame)
    pd.testing.assert_frame_equal(weather.full_load_hours, twin.full_load_hours)
    assert (weather.years, weather.notes) == (twin.years, twin.notes)


@pytest.mark.parametrize(("start", "years"), [("2019", [2019, 2020]), ("2020", [2020])])
def test_years_that_were_counted_in_hours_are_all_kept(start, years):
    frame = made_up(8760 * len(years), start)
    files = [csv_of(frame[[kind]], f"{kind}.csv") for kind in frame]
    for weather in (Weather(frame), read_weather(csv_of(frame)), read_weather(files)):
        assert weather.years == years and noted(weather, "29 February", "kept")
        assert_same(weather, frame, dated=False)
        assert_same(Weather(weather.frame), weather.frame)


@pytest.mark.parametrize(
    ("start", "hours", "first", "years"),
    [
        ("2020-12-30", 8760 + 100, "2021-01-01", [2021]),
        ("2021-01-01", 2 * 8760 + 5, "2021-01-01", [2021, 2022]),
        ("2021-04-01", 2 * 8760, "2021-04-01", [2021, 2022]),
        ("2021-10-01", 8760 + 24, "2021-10-01", [2022]),
        ("2020-01-01", 8784, "2020-01-01", [2020]),
    ],
)
def test_calendar_years_are_kept_if_that_loses_no_year(start, hours, first, years):
    frame = made_up(hours, start)
    weather = Weather(frame)
    kept = frame[(frame.index.month != 2) | (frame.index.day != 29)][first:][: 8760 * len(years)]
    assert weather.years == years
    assert_same(weather, kept)
    assert_same(weather.year(years[-1]), kept[-8760:])
    assert noted(weather, "dropped") == (hours % 8760 > 0)


def test_a_short_series_is_kept_whole_and_scaled():
    weather = Weather(pd.DataFrame({"Wind": [0.25] * 168}))
    assert weather.hours == 168 and weather.full_load_hours.loc[2001].tolist() == [2190, 0]
    assert all(noted(weather, words) for words in ("less than a year", "no clock", "no solar"))
    with pytest.raises(InputError, match=r"no year 2022\. It has 2001"):
        weather.year(2022)


def test_a_zone_aware_index_becomes_standard_time():
    frame = made_up(8760)
    weather = Weather(frame.tz_localize("Etc/GMT-1").tz_convert("Europe/Paris"))
    assert_same(weather, frame)
    assert noted(weather, "UTC+1")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.to_numpy(), "takes a DataFrame"),
        (lambda frame: frame.add_prefix("x"), "named wind or solar"),
        (lambda frame: frame[:167], "only 167 hours"),
        (lambda frame: frame * 100, "far above 1"),
        (lambda frame: frame - 0.1, "negative"),
        (lambda frame: frame.mask(frame > 0.99), "missing"),
        (lambda frame: frame[::-1], "hourly and in order"),
        (lambda frame: frame.drop(frame.index[5]), "04:00:00 is followed by"),
        (lambda frame: frame.set_axis(["wind", "Wind"], axis=1), "2 columns named wind"),
    ],
)
def test_a_bad_frame(change, cause):
    with pytest.raises(InputError, match=cause):
        Weather(change(made_up()))


def test_the_notebook_view_shows_years_and_notes_as_text():
    frame = made_up(2 * 8760).assign(wind=np.repeat([0.5, 0.25], 8760))
    html = Weather(frame, name="<b>", notes=["<script>"])._repr_html_()
    assert "<th>2021</th><td>4,380</td>" in html and "<th>2022</th><td>2,190</td>" in html
    assert "&lt;script&gt;" in html and "<script>" not in html and "<b>" not in html


@pytest.mark.parametrize("name", sites().index)
def test_a_bundled_site(name):
    weather, row = site(name), sites().loc[name]
    assert weather.years == [row.year] and row.credit in weather.origin
    assert weather.full_load_hours.round().iloc[0].tolist() == [
        row.wind_full_load_hours,
        row.solar_full_load_hours,
    ]
    frame = weather.frame
    assert_same(read_weather(bundled("data") / f"{name}.csv"), frame)

    # On the stated clock, sunshine is centred on the site's solar noon.
    degrees, side = row.place.split()[1].rstrip(",").split("°")
    longitude = float(degrees) * (1 if side == "E" else -1)
    offset = int(weather.notes[0].removeprefix("Times are in UTC").rstrip("."))
    middle = np.average(frame.index.hour + 0.5, weights=frame.solar)
    assert middle == pytest.approx(12 + offset - longitude / 15, abs=0.3)


@pytest.mark.parametrize("name", ["amarillo", "sweetwater", "crockett", "minnesota"])
def test_wind_on_the_plains_peaks_in_the_local_night(name):
    """The nocturnal jet. Wind left in UTC would peak six hours later."""
    frame = site(name).frame
    peak = np.angle(np.sum(frame.wind * np.exp(2j * np.pi * frame.index.hour / 24))) * 12 / np.pi
    assert -3 < peak < 3


def test_an_unknown_site():
    with pytest.raises(InputError, match="amarillo"):
        site("atlantis")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda frame: frame.assign(wind2=0.4), "'wind2'"),
        (lambda frame: frame.assign(wind2=0.4, Town="Vega"), "'wind2', 'Town'"),
        (lambda frame: frame.assign(time=frame.index), "'time'"),
        (lambda frame: frame.reset_index().assign(end=frame.index), "'end'"),
        (lambda frame: frame.assign(**{f"x{n}": 0 for n in range(23)}), "'x19' and 3 more"),
    ],
)
def test_columns_that_are_left_out_are_named(change, named):
    frame = made_up(8760)
    weather = Weather(change(frame))
    assert_same(weather, frame)
    (note,) = weather.notes
    assert note.startswith("Only columns named wind or solar") and note.endswith(f" {named}.")
    assert weather.year(2021).notes == [note]


def test_a_column_that_is_used_is_not_said_to_be_left_out():
    frame = made_up(8760).rename_axis("Date").rename(columns={"wind": " Wind"}).reset_index()
    for dated in frame, frame.astype({"Date": str}):
        weather = Weather(dated)
        assert (weather.years, weather.notes) == ([2021], [])
