"""Dates, steps, summer time, time zones and gaps."""

import io

import numpy as np
import pandas as pd
import pytest

from repta_kit.weather import read_weather
from tests.weather.forms import (
    asked,
    assert_same,
    csv_of,
    file_of,
    made_up,
    noted,
    refusal,
    rows_of,
    text_of,
    workbook_of,
)

FRAME = made_up(start="2021-03-03")
YEAR = made_up(8760)
AT = FRAME.index


def without_leap_day(frame):
    return frame[(frame.index.month != 2) | (frame.index.day != 29)]


def clocked(frame, **columns):
    clock = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
    return csv_of(pd.concat([clock, frame.reset_index(drop=True)], axis=1), index=False)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.000", "%Y-%m-%dT%H:%MZ", "%Y/%m/%d %H:%M",
        "%Y-%m-%d %H", "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M", "%d.%m.%y %H:%M",
        "%m/%d/%y %H:%M", "%y-%m-%d %H:%M", "%d-%m-%Y %H:%M:%S", "%d.%m.%Y %H.%M",
        "%m/%d/%Y %I:%M %p", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %I%p", "%d-%b-%Y %H:%M",
        "%d-%b-%y %H:%M", "%b %d, %Y %I:%M %p", "%a %b %d %H:%M:%S %Y", "%A %d %B %Y %Hh%M",
        "%H:%M %d/%m/%Y", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d:%H%M", "%Y%m%d %H:%M",
        "%Y-%m-%d %H:%M:%S+08:00", "%Y-%m-%d %H:%M -0600", "%Y-%m-%d %H:%M UTC",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
    ],
)  # fmt: skip
def test_date_forms(form):
    assert_same(read_weather(csv_of(FRAME, date_format=form)), FRAME)


@pytest.mark.parametrize(
    "write",
    [
        lambda t: f"{t.year}年{t.month}月{t.day}日 {t.hour}:00",
        lambda t: f"{t.year}/{t.month}/{t.day} {'上下'[t.hour // 12]}午 {t.hour % 12 or 12}:00",
        lambda t: f"{t.day}. März {t.year} {t.hour}:00 Uhr",
        lambda t: f"{t.day} de marzo de {t.year} {t.hour}:00",
        lambda t: f"{t.month}/{t.day}/{t.year}" + (f" {t.hour}:00" if t.hour else ""),
        lambda t: round((t - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 4),
        lambda t: int(t.timestamp()),
        lambda t: str(t - pd.Timedelta(milliseconds=3)),
    ],
)
def test_other_stamps(write):
    assert_same(read_weather(clocked(FRAME, time=[write(t) for t in AT])), FRAME)


@pytest.mark.parametrize(("form", "order"), [("%d/%m/%Y", "day"), ("%m/%d/%Y", "month")])
@pytest.mark.parametrize("frame", [YEAR, made_up(240, "2021-05-02")], ids=["year", "ten days"])
def test_the_run_of_days_settles_day_or_month_first(form, order, frame):
    weather = read_weather(csv_of(frame, date_format=f"{form} %H:%M"))
    assert_same(weather, frame)
    assert noted(weather, f"{order} first")


def test_dates_that_excel_half_converted():
    stamps = [f"{t:%Y-%d-%m %H:%M}" if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}" for t in YEAR.index]
    weather = read_weather(clocked(YEAR, time=stamps))
    assert_same(weather, YEAR)
    assert noted(weather, "swapped")


DAYS = AT.strftime("%d/%m/%Y")
SPLIT = {
    "date and time": {"date": DAYS, "time": AT.strftime("%H:%M")},
    "date and hour": {"date": DAYS, "hour": AT.hour},
    "hours 1 to 24": {"Datum": DAYS, "Stunde": AT.hour + 1},
    "24:00": {"date": DAYS, "time": [f"{hour + 1:02}:00" for hour in AT.hour]},
    "spans": {"date": DAYS, "time": [f"{hour:02}:00-{hour + 1:02}:00" for hour in AT.hour]},
    "AM and PM": {"date": DAYS, "hour": AT.strftime("%I %p")},
    "AM and PM apart": {"date": DAYS, "time": AT.strftime("%I:%M"), "half": AT.strftime("%p")},
    "letters": {"YYYY": AT.year, "MM": AT.month, "DD": AT.day, "hh": AT.hour, "mm": AT.minute},
    "hhmm": {"date": AT.strftime("%Y%m%d"), "time": AT.hour * 100},
    "date once a day": {"date": np.where(AT.hour == 0, DAYS, ""), "hour": AT.hour},
    "midnight dates": {"date": AT.normalize().strftime("%Y-%m-%d %H:%M:%S"), "hour": AT.hour},
    "parts": {"年": AT.year, "月": AT.month, "日": AT.day, "时": AT.hour},
    "month names": {"year": AT.year, "month": AT.strftime("%b"), "day": AT.day, "hr": AT.hour + 1},
    "day of year": {"year": AT.year, "doy": AT.day_of_year, "hour": AT.hour},
    "start and end": {"start": AT, "end": AT + pd.Timedelta(hours=1)},
    "a weekday too": {"day": AT.strftime("%a"), "date": DAYS, "hour": AT.hour},
}


@pytest.mark.parametrize("columns", SPLIT.values(), ids=SPLIT)
def test_separate_columns(columns):
    assert_same(read_weather(clocked(FRAME, **columns)), FRAME)


def test_date_and_time_cells_of_a_workbook():
    rows = [[t.date(), t.time(), wind, solar] for t, wind, solar in FRAME.itertuples()]
    assert_same(read_weather(workbook_of({"A": [["日期", "时间", "风电", "光伏"], *rows]})), FRAME)


def test_rows_in_any_order():
    weather = read_weather(csv_of(FRAME[::-1]))
    assert noted(weather, "newest")
    assert_same(weather, FRAME)
    assert_same(read_weather(csv_of(FRAME.sample(frac=1, random_state=1))), FRAME)


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"hour": range(1, 8761)},
        {"": range(8760)},
        {"hour": YEAR.index.hour + 1},
        {"time": YEAR.index.strftime("%H:%M")},
        {"time": YEAR.index.strftime("%m/%d %H:%M")},
        {"month": YEAR.index.month, "day": YEAR.index.day, "hour": YEAR.index.hour},
        {"day": YEAR.index.day_of_year, "hour": YEAR.index.hour + 1},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_no_year(columns):
    weather = read_weather(clocked(YEAR, **columns))
    assert_same(weather, YEAR, dated=False)
    assert weather.frame.index[0] == pd.Timestamp("2001-01-01")
    assert not noted(weather, "gap")


def test_the_count_of_rows_settles_the_step():
    leap = made_up(8784, "2020-01-01")
    assert_same(read_weather(csv_of(leap, index=False)), without_leap_day(leap), dated=False)
    thirds = YEAR.iloc[::3]
    held = thirds.reindex(YEAR.index).ffill()
    assert_same(read_weather(csv_of(thirds, index=False)), held, dated=False)


def test_a_bare_column_of_decimal_commas():
    file = csv_of(YEAR[["wind"]], index=False, header=False, decimal=",", sep=";")
    assert_same(read_weather(wind=file), YEAR[["wind"]], dated=False)


def test_an_empty_row_keeps_its_place_where_there_is_no_clock():
    text = "wind\n" + "0.5\n" * 4000 + "\n" + "0.7\n" * 4759
    assert read_weather(file_of(text)).frame.wind.iloc[3999:4002].tolist() == [0.5, 0.6, 0.7]


def test_half_a_year_of_hours_is_not_taken_for_two_hourly():
    file = csv_of(YEAR.iloc[:4380], index=False)
    assert "4,380 rows" in asked(file)["step_minutes"].prompt
    assert read_weather(file, step_minutes=60).hours == 4380


def test_a_count_that_settles_nothing_is_asked_about():
    file = csv_of(pd.concat([YEAR] * 4), index=False)
    assert "35,040 rows" in asked(file)["step_minutes"].prompt
    assert read_weather(file, step_minutes=15).years == [2001]
    assert_same(read_weather(file, step_minutes=60), pd.concat([YEAR] * 4), dated=False)


@pytest.mark.parametrize("minutes", [5, 10, 15, 30])
@pytest.mark.parametrize("stamped_at_end", [False, True])
def test_short_steps_are_averaged(minutes, stamped_at_end):
    index = pd.date_range("2021-03-03", periods=168 * 60 // minutes, freq=f"{minutes}min")
    fine = pd.DataFrame({"wind": np.random.default_rng(1).random(len(index))}, index=index)
    file = csv_of(fine.shift(int(stamped_at_end), freq=f"{minutes}min"))
    assert_same(read_weather(file), fine.resample("h").mean())


@pytest.mark.parametrize("hours", [2, 3])
def test_long_steps_are_held(hours):
    coarse = FRAME.iloc[::hours]
    assert_same(read_weather(csv_of(coarse)), coarse.reindex(AT).ffill())


@pytest.mark.parametrize("has_leap_day", [True, False])
def test_leap_years(has_leap_day):
    leap = made_up(8784, "2020-01-01")
    weather = read_weather(csv_of(leap if has_leap_day else without_leap_day(leap)))
    assert_same(weather, without_leap_day(leap))
    assert noted(weather, "29 February") == has_leap_day
    assert not noted(weather, "gap")


def test_years_that_begin_on_any_day():
    frame = made_up(2 * 8760 + 24, "2019-07-15")
    assert_same(read_weather(csv_of(frame)), without_leap_day(frame))


@pytest.mark.parametrize("sort", [False, True])
def test_a_typical_year(sort):
    years = np.array([2018, 2008, 2011, 2015, 2006, 2019, 2010, 2010, 2020, 2007, 2013, 2016])
    mixed = YEAR.set_axis([t.replace(year=years[t.month - 1]) for t in YEAR.index])
    weather = read_weather(csv_of(mixed.sort_index() if sort else mixed))
    assert_same(weather, YEAR, dated=False)
    assert noted(weather, "typical year")


def on_the_wall(frame, zone, standard_hours):
    utc = (frame.index - pd.Timedelta(hours=standard_hours)).tz_localize("UTC")
    return frame.set_axis(utc.tz_convert(zone))


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("Europe/Berlin", 1), ("Europe/London", 0), ("America/Denver", -7), ("Australia/Sydney", 10),
     ("America/Santiago", -4)],
)  # fmt: skip
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
def test_summer_time_is_undone(zone, hours, form):
    wall = on_the_wall(YEAR, zone, hours)
    for rows in (wall, wall[::-1]):
        weather = read_weather(csv_of(rows, date_format=form))
        assert_same(weather, YEAR)
        assert noted(weather, "summer time")


def test_days_of_23_and_25_hours():
    days = on_the_wall(YEAR, "Europe/Madrid", 1).index.strftime("%d/%m/%Y")
    hours = pd.Series(days).groupby(days).cumcount() + 1
    assert_same(read_weather(clocked(YEAR, Fecha=days, Hora=hours)), YEAR)


def test_a_missing_night_hour_on_another_day_is_a_gap():
    weather = read_weather(csv_of(YEAR.drop(pd.Timestamp("2021-03-24 02:00"))))
    assert noted(weather, "1 gap") and not noted(weather, "summer")
    assert (weather.frame.solar == YEAR.solar).all()


def test_two_files_in_different_zones():
    local = YEAR.tz_localize("Etc/GMT-8")
    wind = csv_of(local[["wind"]].tz_convert("UTC"), "a.csv", date_format=None)
    assert_same(read_weather([wind, csv_of(local[["solar"]], "b.csv", date_format=None)]), YEAR)


def test_calendar_years_of_two_zones_still_make_a_whole_year():
    wind = csv_of(YEAR[["wind"]].rename_axis("time (UTC)"), "a.csv")
    solar = file_of(f"Time zone: UTC+8\n{text_of(YEAR[['solar']])}", "b.csv")
    weather = read_weather(wind=wind, solar=solar)
    assert_same(weather, YEAR.assign(wind=np.roll(YEAR.wind, 8)))
    assert noted(weather, "8 hours of wind", "other end")


def test_a_zone_that_only_one_file_states_is_asked_for():
    files = {
        "wind": csv_of(FRAME[["wind"]].shift(-9, freq="h").rename_axis("time_utc"), "a.csv"),
        "solar": csv_of(FRAME[["solar"]], "b.csv"),
    }
    question = asked(**files)["time_zone"]
    assert question.key == "solar" and "UTC+9" in question.choices
    for zone in ("UTC+9", 9, "Asia/Tokyo"):
        assert_same(read_weather(**files, time_zone={"solar": zone}), FRAME)


def test_a_year_with_no_dates_serves_each_year_of_the_other():
    wind = made_up(2 * 8760, "2021-01-01")[["wind"]]
    weather = read_weather(wind=csv_of(wind, "a.csv"), solar=csv_of(YEAR[["solar"]], index=False))
    assert_same(weather, wind.assign(solar=np.tile(YEAR.solar, 2)))


def test_only_the_shared_hours_are_kept():
    wind, solar = csv_of(FRAME[["wind"]][24:], "a.csv"), csv_of(FRAME[["solar"]][:-48], "b.csv")
    weather = read_weather(wind=wind, solar=solar)
    assert_same(weather, FRAME[24:-48])
    assert noted(weather, "Dropped 48 hours of wind")


def test_two_files_that_do_not_overlap():
    message = refusal(
        wind=csv_of(FRAME, "a.csv"), solar=csv_of(made_up(start="2019-01-01"), "b.csv")
    )
    assert "do not overlap" in message and "a.csv covers 2021-03-03" in message


@pytest.mark.parametrize(
    "marker", [None, "", "-999", "-9999.0", "9999", "NaN", "#N/A", "error", "inf"]
)
def test_gaps_of_three_hours_are_filled(marker):
    holed = FRAME[["wind"]].astype(object)
    holed.iloc[50:53] = marker
    weather = read_weather(csv_of(holed.dropna() if marker is None else holed))
    filled = FRAME[["wind"]].copy()
    filled.iloc[49:54, 0] = np.linspace(FRAME.wind.iloc[49], FRAME.wind.iloc[53], 5)
    assert_same(weather, filled)
    assert noted(weather, "3 hours from 2021-03-05 02:00 (row 52)")


def test_a_longer_gap_is_asked_about_and_keeps_nights_dark():
    file = csv_of(FRAME.drop(AT[100:130]))
    prompt = asked(file)["max_gap_hours"].prompt
    assert all(part in prompt for part in ("site.csv", "'wind'", "'solar'", "30 hours", "row 102"))
    filled = FRAME.copy()
    filled.iloc[100:130] = FRAME.iloc[52:82].to_numpy()
    assert_same(read_weather(file, max_gap_hours=30), filled)
    assert "max_gap_hours" in asked(csv_of(FRAME.drop(AT[100:104])))


def test_a_year_that_lacks_its_first_hour_is_still_a_year():
    weather = read_weather(csv_of(YEAR[1:]))
    assert weather.hours == 8760 and weather.frame.index[0] == YEAR.index[0]
    assert noted(weather, "1 hour at the ends")


def test_duplicates():
    assert_same(read_weather(csv_of(pd.concat([FRAME, FRAME[10:40]]))), FRAME)
    file = csv_of(pd.concat([FRAME, FRAME[10:11] * 0]))
    assert "2021-03-03 10:00 in rows 12, 338" in asked(file)["duplicates"].prompt
    for how, share in (("first", 1), ("mean", 0.5), ("last", 0)):
        assert read_weather(file, duplicates=how).frame.wind.iloc[10] == FRAME.wind.iloc[10] * share


def test_workbook_rows_are_named_as_excel_shows_them():
    rows = [["Title"], [], *rows_of(FRAME)]
    rows[9][1] = -999
    assert noted(read_weather(workbook_of({"A": rows})), "-999", "row 10")


def test_totals_among_rows_that_start_with_a_number():
    parts = clocked(FRAME, year=AT.year, month=AT.month, day=AT.day, hour=AT.hour + 1)
    lines = parts.getvalue().decode().splitlines()
    total = "Total,504,1092,2100,80.5,40.2"
    assert_same(read_weather(file_of("\n".join([*lines[:169], total, *lines[169:], total]))), FRAME)


def test_one_of_many_gaps_on_the_night_of_a_clock_change_is_not_summer_time():
    holes = [pd.Timestamp("2021-03-28 02:00"), *YEAR.index[24 * 100 :: 24 * 10]]
    assert (read_weather(csv_of(YEAR.drop(holes))).frame.solar == YEAR.solar).all()


def test_summer_time_whose_doubled_hour_was_removed():
    wall = on_the_wall(YEAR, "Europe/Berlin", 1).tz_localize(None)
    assert (read_weather(csv_of(wall[~wall.index.duplicated()])).frame.solar == YEAR.solar).all()


def test_one_zone_for_two_files_leaves_a_stated_zone_alone():
    wind = csv_of(FRAME[["wind"]].shift(-9, freq="h").rename_axis("time (UTC)"), "a.csv")
    assert_same(read_weather([wind, csv_of(FRAME[["solar"]])], time_zone="UTC+9"), FRAME)


def test_a_zone_for_one_column_holds_for_its_whole_table():
    assert_same(
        read_weather(csv_of(FRAME.rename_axis("time (UTC)")), time_zone={"solar": 8}), FRAME
    )


@pytest.mark.parametrize("stamped_at_end", [0, 1])
@pytest.mark.parametrize("start", ["2021-03-22", "2021-10-25"])
def test_summer_time_at_quarter_hours(stamped_at_end, start):
    hourly = made_up(start=start)
    quarters = hourly.reindex(pd.date_range(start, periods=1344, freq="15min")).ffill()
    wall = on_the_wall(quarters.shift(stamped_at_end, freq="15min"), "Europe/Berlin", 1)
    assert_same(read_weather(csv_of(wall)), hourly)


@pytest.mark.parametrize(
    ("zone", "heading", "form", "standard"),
    [
        ("UTC", "MTU", "{} - {} (UTC)", "UTC."),
        ("Europe/Berlin", "MTU", "{} - {} (CET/CEST)", "UTC+1."),
        ("Europe/Berlin", "MTU (CET/CEST)", "{} - {}", "UTC+1."),
        ("Europe/Athens", "MTU", "{} - {} (EET/EEST)", "UTC+2."),
    ],
)
@pytest.mark.parametrize("start", ["2021-03-20", "2021-07-01", "2021-10-25"])
def test_a_span_of_time_that_names_its_zone(zone, heading, form, standard, start):
    frame = made_up(start=start)
    utc = frame.index - pd.Timedelta(hours=int(standard[3:-1] or 0))
    wall = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    ends = (times.strftime("%d.%m.%Y %H:%M") for times in (wall, wall + pd.Timedelta(hours=1)))
    weather = read_weather(csv_of(frame.set_axis(pd.Index(map(form.format, *ends), name=heading))))
    assert_same(weather, frame)
    assert noted(weather, f"times are in {standard}")


def test_a_gap_in_hours_that_are_dropped_is_not_counted():
    frame = made_up(8760 + 200)
    holed = frame.copy()
    holed.iloc[[8770, *range(8800, 8900)]] = np.nan
    weather = read_weather(csv_of(holed))
    assert_same(weather, frame[:8760])
    assert not noted(weather, "gap")
    files = [csv_of(holed[["wind"]][8700:], "a.csv"), csv_of(frame[["solar"]][8700:], "b.csv")]
    assert "100 hours" in asked(files)["max_gap_hours"].prompt
    files = [csv_of(holed[["wind"]][8500:], "a.csv"), csv_of(frame[["solar"]][8500:8760], "b.csv")]
    assert_same(read_weather(files), frame[8500:8760])


def test_a_compact_date_beside_a_compact_time_and_the_stated_clock():
    times = pd.date_range("2023-01-01", periods=240, freq="h")
    rows = "".join(f"{t:%Y%m%d %H%M}  {t.hour / 24:.4f}\n" for t in times)
    weather = read_weather(io.StringIO(f"YYYYMMDD HHMM  wind\n{rows}"), time_zone="UTC+5:30")
    assert weather.frame["wind"].to_numpy() == pytest.approx(times.hour / 24, abs=1e-4)
    assert (weather.frame.index[0], weather.utc_offset_hours) == (times[0], 5.5)
