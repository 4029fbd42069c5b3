"""Encodings, layouts, headings and units that must all give the same weather."""

import io

import numpy as np
import pandas as pd
import pytest

from repta_kit.weather import read_weather
from tests.weather.forms import (
    assert_same,
    csv_of,
    file_of,
    made_up,
    noted,
    rows_of,
    text_of,
    workbook_of,
)

FRAME = made_up()
CLEAN = text_of(FRAME)
HEADER, BODY = CLEAN.split("\n", 1)
LINES = BODY.splitlines(keepends=True)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "站点 a.csv"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (path, str(path), [path], binary, text, text, io.StringIO(CLEAN)):
            assert_same(read_weather(source), FRAME)
    assert read_weather(path).name == "站点 a.csv"


def test_a_buffer_that_was_just_written_is_read_from_its_start():
    buffer = io.BytesIO()
    buffer.write(CLEAN.encode())
    assert_same(read_weather(buffer), FRAME)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((name, "时间,风电,光伏") for name in ("utf-8", "utf-8-sig", "utf-16", "gbk", "utf-32")),
        *((name, HEADER) for name in ("utf-16-le", "utf-16-be")),
        ("cp1252", "Date,Éolien,Photovoltaïque"),
        ("cp1252", "Zeit,Größe Wind,Größe PV"),
        ("cp1251", "Время,wind,solar"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, header, ending):
    text = f"{header}\n{BODY}".replace("\n", ending)
    assert_same(read_weather(file_of(text, encoding=encoding)), FRAME)


@pytest.mark.parametrize("sep", [",", ";", "\t", "|"])
@pytest.mark.parametrize("decimal", [".", ","])
def test_delimiters_and_decimal_marks(sep, decimal):
    assert_same(read_weather(csv_of(FRAME, sep=sep, decimal=decimal)), FRAME)


LAYOUTS = {
    "title": f"Site 7, exported 2024-05-01\n\n# made by hand\n{CLEAN}",
    "facts above": f"Site,Amarillo\nHeight,100\n2024-05-01\n{CLEAN}",
    "stray quote above": f'"Site 7\n{CLEAN}',
    "many blank lines": "\n" * 900 + CLEAN + ",,\n" * 900,
    "blank row under the header": f"{HEADER}\n,,\n{BODY}",
    "blank rows between": CLEAN.replace("\n", "\n\n"),
    "notes below": f"{CLEAN}\nTotal,160.2,80.1\nSource: our mast, 2021, level 2, draft, v3\n",
    "comment between": "".join([f"{HEADER}\n", *LINES[:5], "# checked 2021\n", *LINES[5:]]),
    "header repeated": "".join([f"{HEADER}\n", *LINES[:200], f"{HEADER}\n", *LINES[200:]]),
    "units row": f"{HEADER}\nUTC,p.u.,p.u.\n{BODY}",
    "two rows of headings": f",Wind,Solar\ntime,output,output\n{BODY}",
    "wrapped headings": f'time,"Wind\n(p.u.)","Solar\n(p.u.)"\n{BODY}',
    "header as a comment": f"# {CLEAN}",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "spaces after commas": CLEAN.replace(",", " , "),
    "all quoted": text_of(FRAME, quoting=1),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "row labels without a heading": f"wind,solar\n{BODY}",
    "row numbers": text_of(FRAME.reset_index()),
    "other columns": text_of(FRAME.assign(site="A", price=40, **{"wind direction": 180})),
    "solar first": text_of(FRAME[["solar", "wind"]]),
    "time last": text_of(FRAME.reset_index()[["wind", "solar", "time"]], index=False),
    "a row for each series": text_of(FRAME.rename_axis(columns="type").stack().rename("value")),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text):
    assert_same(read_weather(file_of(text)), FRAME)


@pytest.mark.parametrize(
    "header",
    [
        "TIME,WIND,SOLAR",
        "Time,cfWind,cfSolar",
        "timestamp,wind_cf,PV",
        "snapshot,onwind,solar",
        "date,Wind capacity factor,Solar capacity factor",
        "date,Wind load factor,PV load factor",
        "时间,风电,光伏",
        "日期,风电出力（标幺值）,光伏出力（标幺值）",
        "Zeitstempel,Windleistung,Photovoltaik",
        "Fecha,Eólica,Fotovoltaica",
        "Horodatage,Éolien,Solaire",
        "Location, wind ,pv_pu",
        "time,Snowtown wind,PV module output",
        "time,Sun Valley wind,Windsor solar",
        "time,Wind (C),Solar (per installed capacity)",
    ],
)
def test_headings(header):
    weather = read_weather(file_of(f"{header}\n{BODY}"))
    assert_same(weather, FRAME)
    assert noted(weather, "Wind is", header.split(",")[1].strip(), "per unit")


def scaled(header, wind, solar, above="", **keywords):
    body = text_of((FRAME * [wind, solar]).round(6), header=False, **keywords)
    return file_of(f"{above}{header}\n{body}")


@pytest.mark.parametrize(
    ("header", "wind", "solar", "above"),
    [
        ("time,wind (%),solar [%]", 100, 100, ""),
        ("time,wind,solar\n,%,%", 100, 100, ""),
        ("time,cfWind,cfSolar", 100, 100, ""),
        ("time,wind (%),solar (%)", 1, 1, ""),
        ("time,wind (kW/kW),PV (kW/kWp)", 1, 1, ""),
        ("time,Wind 99 MW,Solar 50 MW", 99, 50, ""),
        ("time,Wind 99 MW,Solar 50 MW", 1, 1, ""),
        ("time,wind (MW),solar (kW)", 99, 5e4, "Wind capacity: 99 MW\nPV capacity (kWp),50000\n"),
        ("time,wind_mw,solar_mw", 99, 50, "Rated: wind 99 MW, solar 50 MW\n"),
        ("time,wind (MW),solar (MW)", 99, 50, "Capacity (MW),99,50\n"),
        ("时间,风电(MW),光伏(MW)", 99, 50, "风电装机容量：9.9万千瓦\n光伏装机容量：50MW\n"),
    ],
)
def test_units_and_ratings_that_the_file_states(header, wind, solar, above):
    assert_same(read_weather(scaled(header, wind, solar, above)), FRAME)


@pytest.mark.parametrize(
    ("header", "wind", "solar"),
    [
        ("time,wind (MW),solar (MW)", 99, 50),
        ("time,wind_kw,solarKW", 99e3, 50e3),
        ("time,wind,solar\n,GW,W", 0.099, 50e6),
        ("time,wind,solar", 99, 50e3),
        ("time,wind (MWh),solar (kWh)", 99, 50e3),
        ("time,wind,solar", 1, 1),
    ],
)
def test_rated_mw(header, wind, solar):
    weather = read_weather(scaled(header, wind, solar), rated_mw={"wind": 99, "solar": 50})
    assert_same(weather, FRAME)


def test_energy_in_each_quarter_hour_is_four_times_the_power():
    quarters = FRAME.reindex(pd.date_range("2021-01-01", periods=1344, freq="15min")).ffill()
    file = csv_of((quarters[["wind"]] * 80 / 4).add_suffix(" (MWh)"))
    assert_same(read_weather(file, rated_mw={"wind": 80}), FRAME[["wind"]])


def test_a_capacity_column_that_grows():
    capacity = np.where(np.arange(336) < 100, 50, 80)
    frame = pd.DataFrame({"wind (MW)": FRAME.wind * capacity, "wind capacity (MW)": capacity})
    assert_same(read_weather(csv_of(frame)), FRAME[["wind"]])


@pytest.mark.parametrize(
    ("sep", "write"),
    [
        (",", lambda kw: f"{kw:,.1f}"),
        (",", lambda kw: f"{kw:,.0f}"),
        (";", lambda kw: f"{kw:,.1f}".translate(str.maketrans(",.", ".,"))),
        (";", lambda kw: f"{kw:,.0f}".replace(",", ".")),
        (";", lambda kw: f"{kw:,.0f}".replace(",", "\u202f")),
        (";", lambda kw: f"{kw:,.0f} kW".replace(",", "'")),
    ],
)
def test_thousands_separators(sep, write):
    wind = (FRAME[["wind"]] + 0.1).clip(upper=1)  # At its rating it reads 3.000, which is not 3.
    frame = (wind * 3000).map(write).add_suffix(" (kW)")
    assert_same(read_weather(csv_of(frame, sep=sep), rated_mw={"wind": 3}), wind)


def test_percent_signs_in_the_cells():
    assert_same(read_weather(csv_of(FRAME.map(lambda share: f"{share:.1%}"))), FRAME)


def test_unit_overrides_the_file():
    assert_same(read_weather(scaled("time,wind (MW),solar", 100, 100), unit="%"), FRAME)


def test_a_table_in_the_middle_of_a_later_sheet():
    rows = [["Metered output"], [], *rows_of(FRAME, left=2), [], [None, None, "checked"]]
    rows[9] += [None, "a remark", 12]
    weather = read_weather(workbook_of({"Cover": [["Report", 2021]], "数据": rows}))
    assert_same(weather, FRAME)
    assert noted(weather, "sheet 数据")


def test_a_sheet_for_each_kind():
    sheets = {"PV": FRAME[["solar"]], "Wind": FRAME[["wind"]]}
    book = workbook_of({k: rows_of(v.set_axis(["value"], axis=1)) for k, v in sheets.items()})
    assert_same(read_weather(book), FRAME)


@pytest.mark.parametrize(("shown", "factor"), [("0.0%", 1), ('0.0"%"', 100)])
def test_cells_shown_as_percentages(shown, factor):
    rows = rows_of((FRAME * factor).add_suffix(" (%)"))
    assert_same(read_weather(workbook_of({"A": rows}, formats={"B": shown, "C": shown})), FRAME)


def test_tables_side_by_side_keep_their_own_clocks():
    longer = made_up(340)
    left, right = longer.iloc[:336], longer.iloc[4:]
    rows = [
        [*a, None, *b]
        for a, b in zip(rows_of(left[["wind"]]), rows_of(right[["solar"]]), strict=True)
    ]
    assert_same(read_weather(workbook_of({"A": rows})), longer.iloc[4:336])


def test_one_kind_alone():
    weather = read_weather(csv_of(FRAME[["solar"]]))
    assert_same(weather, FRAME[["solar"]])
    assert noted(weather, "no wind series")
    assert_same(read_weather(csv_of(FRAME), columns={"solar": None}), FRAME[["wind"]])
    assert_same(read_weather(wind=csv_of(FRAME)), FRAME[["wind"]])


@pytest.mark.parametrize("order", [1, -1])
def test_two_files_are_told_apart_by_content(order):
    files = [csv_of(FRAME[[kind]].set_axis(["value"], axis=1), "data.csv") for kind in FRAME]
    weather = read_weather(files[::order])
    assert_same(weather, FRAME)
    assert noted(weather, "taken as solar", "night")


def test_one_stray_byte_does_not_hide_chinese_headings():
    content = b"25\xb0C\n" + f"时间,风电,光伏\n{BODY}".encode()
    assert_same(read_weather(file_of(content)), FRAME)


@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", "."), (";", ",")])
def test_a_workbook_with_whole_lines_in_its_first_column(sep, decimal):
    rows = [[line] for line in text_of(FRAME, sep=sep, decimal=decimal).splitlines()]
    assert_same(read_weather(workbook_of({"A": rows})), FRAME)


def test_zones_named_by_letters():
    wide = pd.DataFrame(dict.fromkeys("ADHMNTY", FRAME.wind))
    for letter in "HN":
        assert_same(read_weather(csv_of(wide), columns={"wind": letter}), FRAME[["wind"]])


@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_negative_numbers_as_accountants_write_them(form):
    frame = pd.DataFrame({"poa (W/m2)": 1000 * FRAME.solar, "temperature": 20 * FRAME.wind - 15})
    written = frame.map(lambda value: form.format(-value) if value < 0 else value)
    assert_same(read_weather(csv_of(written)), read_weather(csv_of(frame)).frame)
