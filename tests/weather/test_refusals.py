"""What is asked, pointed out or refused."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from repta_kit.weather import WeatherQuestion, read_weather
from repta_kit.weather.reading import limits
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

FRAME = made_up()
CLEAN = text_of(FRAME)
BOOK = workbook_of({"A": rows_of(FRAME)}).getvalue()


def with_row(number, line):
    lines = CLEAN.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def test_several_candidates():
    file = csv_of(FRAME.assign(**{"Wind NSW": FRAME.wind / 2}))
    question = asked(file)["columns"]
    assert (question.key, question.choices) == ("wind", ("wind", "Wind NSW", "(none)"))
    assert_same(read_weather(file, columns={"wind": "wind nsw"}), FRAME * [0.5, 1])
    assert_same(read_weather(file, columns={"wind": "(none)"}), FRAME[["solar"]])
    assert "Wind NSW" in asked(file, columns={"wind": "Wind VIC"})["columns"].choices


def test_columns_of_one_name_can_each_be_chosen():
    file = csv_of(pd.concat([FRAME.wind, FRAME.wind / 2], axis=1))
    second = asked(file)["columns"].choices[1]
    assert_same(read_weather(file, columns={"wind": second}), FRAME[["wind"]] / 2)


def test_candidates_on_several_sheets():
    book = workbook_of({"A": rows_of(FRAME[["wind"]]), "B": rows_of(FRAME[["wind"]] / 2)})
    second = asked(book)["columns"].choices[1]
    assert_same(read_weather(book, columns={"wind": second}), FRAME[["wind"]] / 2)


def test_megawatts_with_no_rating_are_asked_about_for_both_kinds_at_once():
    with pytest.raises(WeatherQuestion) as caught:
        read_weather(csv_of(FRAME.add_suffix(" (MW)")))
    again = pickle.loads(pickle.dumps(caught.value))
    assert [(q.argument, q.key, q.choices) for q in again.questions] == [
        ("rated_mw", "wind", ()),
        ("rated_mw", "solar", ()),
    ]
    assert "site.csv, column 'wind (MW)'" in str(again)


@pytest.mark.parametrize(
    ("factor", "argument"), [(1.8, "rated_mw"), (20, "unit"), (100, "rated_mw")]
)
def test_values_above_one_are_never_scaled_by_a_guess(factor, argument):
    assert argument in asked(csv_of(FRAME[["wind"]] * factor))


def test_a_rating_that_does_not_fit():
    file = csv_of((FRAME[["wind"]] * 99).add_suffix(" (MW)"))
    assert "times the capacity" in asked(file, rated_mw={"wind": 50})["rated_mw"].prompt
    assert noted(read_weather(file, rated_mw={"wind": 99_000}), "Check its unit and rating")


@pytest.mark.parametrize("line", ["Capacity: 99 MW", "Wind capacity: 30 x 3.3 MW"])
def test_a_rating_that_is_not_clearly_the_column_s_own_is_not_used(line):
    assert "rated_mw" in asked(file_of(f"{line}\n{text_of((FRAME * 3).add_suffix(' (MW)'))}"))


def test_a_nameless_series_that_could_be_anything_is_asked_about():
    file = csv_of(FRAME[["wind"]].set_axis(["share"], axis=1))
    assert asked(file)["columns"].choices[0] == "share"
    assert_same(read_weather(wind=file), FRAME[["wind"]])


def test_a_percentage_beside_wind_speed_is_not_taken_for_output():
    frame = pd.DataFrame({"RHum (%)": FRAME.wind * 100, "speed at 100 m": 7.0})
    assert np.ptp(read_weather(csv_of(frame)).frame.wind) == 0


def test_night_values_and_bright_days():
    solar = FRAME[["solar"]].copy()
    solar.iloc[[0, 12], 0] = [-0.004, 1.08]
    weather = read_weather(csv_of(solar))
    assert_same(weather, solar.clip(lower=0))
    assert noted(weather, "1 slightly negative value") and noted(weather, "above 1")


def test_swapped_series_are_pointed_out():
    assert noted(read_weather(csv_of(FRAME.set_axis(["solar", "wind"], axis=1))), "look swapped")
    assert noted(read_weather(csv_of(FRAME.assign(solar=FRAME.wind))), "all day and night")
    wind, solar = (csv_of(FRAME[[kind]], f"{kind}.csv") for kind in FRAME)
    assert "swapped" in refusal(wind=solar, solar=wind)
    assert not noted(read_weather(csv_of(FRAME)), "swapped")


def test_two_files_of_one_kind():
    files = [csv_of(FRAME[["wind"]], name) for name in ("a.csv", "b.csv")]
    first = asked(files)["columns"].choices[0]
    assert "b.csv adds nothing" in refusal(files, columns={"wind": first})


BAD = {
    "empty": (b"", "is empty"),
    "prose": ("Dear all,\nthe meeting is on 3 May.\n", "not weather"),
    "header only": ("time,wind,solar\n", "no table"),
    "prices": (text_of(FRAME.set_axis(["price", "load (MW)"], axis=1)), "not weather"),
    "image": (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)) * 9, "not weather"),
    "zero byte": (with_row(9, "2021-01-01 07:00,0.\x005,0"), "row 9 has a zero byte"),
    "pdf": (b"%PDF-1.7 ...", "PDF"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(600), "Save it as .xlsx"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:900], "damaged"),
    "web page": ("<!DOCTYPE html><p>Sign in</p>", "web page"),
    "cut workbook": (BOOK[:3000], "damaged workbook"),
    "two days": (text_of(FRAME[:48]), "week"),
    "six days": (text_of(FRAME[:144]), "only 144 hours"),
    "daily": (text_of(made_up(8760)[::24], date_format="%Y-%m-%d"), "3 hours or less"),
    "six-hourly": (text_of(made_up(8760)[::6]), "step of 6 hours"),
    "no such day": (with_row(9, "2021-02-30 07:00,0.5,0"), "row 9: cannot read '2021-02-30 07:00'"),
    "no such hour": (with_row(9, "2021-01-01 27:00,0.5,0"), "row 9: cannot read"),
    "bad first time": (with_row(2, "2021-01-0x,0.5,0"), "row 2: cannot read"),
    "mistyped year": (with_row(9, "2201-01-01 07:00,0.5,0"), "100 years"),
    "off the step": (with_row(9, "2021-01-01 07:25,0.5,0"), "row 9"),
    "one wild value": (with_row(9, "2021-01-01 07:00,35,0"), "row 9: 35 is"),
    "one percentage": (with_row(9, "2021-01-01 07:00,35%,0"), "mixes units"),
    "one decimal comma": (with_row(9, "2021-01-01 07:00,0,5,0"), "row 9: there are more cells"),
    "all decimal commas": (CLEAN.replace(".", ","), "Decimal commas need semicolons"),
    "open quote": (with_row(300, '2021-01-13 10:00,"0.5,0'), "quotation mark"),
    "negative": (text_of(-FRAME), "far below zero"),
    "a cell missing between spaces": (
        with_row(9, "2021-01-01 07:00,0.2").replace(",", " "),
        "row 9: a cell is missing",
    ),
    "another table below": (
        text_of(FRAME[["wind"]]) + text_of(made_up(start="2021-01-15")[["solar"]]),
        "another heading, 'solar', in row 338",
    ),
}


@pytest.mark.parametrize(("content", "cause"), BAD.values(), ids=BAD)
def test_a_bad_file_is_named_with_its_cause(content, cause):
    message = refusal(file_of(content))
    assert "site.csv" in message and cause in message


def test_sources_that_are_not_files(tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    assert "Cannot open" in refusal(tmp_path)
    assert "Weather(frame)" in refusal(FRAME)
    assert "one file or two" in refusal()
    assert "one file or two" in refusal([csv_of(FRAME)] * 3)
    assert "'rb'" in refusal(io.TextIOWrapper(file_of("风电", encoding="gbk"), encoding="utf-8"))


def test_every_bad_keyword_is_listed():
    message = refusal(
        csv_of(FRAME), rated_mw={"wind": -1, "pv": 5}, columns="wind", losses=15, unit="furlongs",
        turbine="V126", time_zone="Mars/Olympus", duplicates="max", latitude=float("nan"),
    )  # fmt: skip
    assert (
        message.startswith("9 problems") and "0.15" in message and "Did you mean 'V126/" in message
    )


def test_keywords_that_had_no_effect_are_noted():
    assert noted(read_weather(csv_of(FRAME), hub_height_m=140), "Not used", "hub_height_m")


def test_a_file_over_the_limit_is_refused_unread(monkeypatch):
    class Unreadable(io.BytesIO):
        def read(self, size=-1):
            raise AssertionError("The file was read.")

    monkeypatch.setattr(limits, "BYTES", 5000)
    assert "larger than the limit" in refusal(Unreadable(CLEAN.encode()))
    assert "larger than the limit" in refusal(io.StringIO(CLEAN))


def test_too_many_rows_or_columns(monkeypatch):
    assert "2,000 columns" in refusal(file_of(("1," * 3000 + "\n") * 200))
    monkeypatch.setattr(limits, "ROWS", 300)
    assert "300 rows" in refusal(file_of(CLEAN))


def test_a_workbook_that_unpacks_hugely():
    file = file_of(BOOK, "site.xlsx")
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 20_000_000)
    assert "to 20 MB" in refusal(file_of(file.getvalue(), "site.xlsx"))


@pytest.mark.parametrize("cell", ["", "#REF!"])
def test_a_named_column_with_no_numbers_is_not_taken_as_zero(cell):
    file = csv_of(FRAME.assign(solar=cell))
    assert "column 'solar' has no numbers" in asked(file)["columns"].prompt
    assert_same(read_weather(file, columns={"solar": "(none)"}), FRAME[["wind"]])


def test_an_endless_line():
    assert "a line of over" in refusal(file_of(CLEAN + "," * 2_000_000 + "1"))


def test_a_small_rating_on_a_column_that_may_be_per_unit_already():
    file, rated = csv_of(FRAME[["wind"]]), {"wind": 2}
    assert asked(file, rated_mw=rated)["unit"].choices == ("per unit", "MW")
    assert_same(read_weather(file, rated_mw=rated, unit={"wind": "MW"}), FRAME[["wind"]] / 2)
