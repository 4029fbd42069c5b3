"""Tariff files as people save them."""

import datetime as dt
import doctest
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.plant import PARAMETERS
from repta_kit.plant.forms import typed

KEY = "grid.import_price_per_kwh"
DAY = tuple(round(0.21 + 0.013 * (hour * 7 % 24), 3) * (-1) ** (hour == 13) for hour in range(24))
SHUFFLED = [hour * 5 % 24 for hour in range(24)]
FROM_SIX = [*range(6, 24), *range(6)]


def day(heading, row, order=range(24)):
    return "\n".join([heading, *(row(hour, DAY[hour]) for hour in order)]).lstrip("\n") + "\n"


def comma(price):
    return f"{price:g}".replace(".", ",")


def read(text, key=KEY, *arguments, **options):
    return rk.read_prices(text.encode(), key, *arguments, **options)


def along(values, delimiter=","):
    return delimiter.join(map(str, values)) + "\n"


PLAIN = day("hour,price", "{},{}".format)
DAYS = {
    "plain": PLAIN,
    "bare": day("", "{1}".format),
    "bare with decimal commas": day("", lambda h, p: comma(p)),
    "semicolons": day("Stunde;Preis", lambda h, p: f"{h};{comma(p)}"),
    "from hour 1": day("hour,price", lambda h, p: f"{h + 1},{p}"),
    "to 24:00": day("time,price", lambda h, p: f"{h + 1:02}:00,{p}"),
    "hour ending": day("Hour ending,price", lambda h, p: f"{(h + 1) % 24:02}:00,{p}"),
    "from six": day("time,price", "{:02}:00,{}".format, FROM_SIX),
    "spans": day("time,price", lambda h, p: f"{h:02}:00-{h + 1:02}:00,{p}", FROM_SIX),
    "short spans": day("when,price", lambda h, p: f"{h}-{h + 1},{p}", FROM_SIX),
    "from and to": day("from,to,price", lambda h, p: f"{h},{h + 1},{p}", FROM_SIX),
    "am and pm": day("time,price", lambda h, p: f"{h % 12 or 12} {'AP'[h // 12]}M,{p}", FROM_SIX),
    "out of order": day("hour,price", "{},{}".format, SHUFFLED),
    "out of order and bare": day("", "{},{}".format, SHUFFLED),
    "dated from six": day(
        "time,price", lambda h, p: f"2024-03-0{1 + (h < 6)} {h:02}:00,{p}", FROM_SIX
    ),
    "a row": along(DAY),
    "a row with decimal commas": along(map(comma, DAY), ";"),
    "a row under hours": along(["hour", *FROM_SIX]) + along(["price", *np.roll(DAY, -6)]),
    "a row under a title": "Prices in RMB/MWh\n" + along(round(1000 * p) for p in DAY),
    "per MWh": day("hour,Price (EUR/MWh)", lambda h, p: f"{h},{1000 * p:g}"),
    "per MWh in one word": day("hour,price_eur_mwh", lambda h, p: f"{h},{1000 * p:g}"),
    "per MWh in a title": day(
        "Tariff in € per MWh\n\nhour,price", lambda h, p: f"{h},{1000 * p:g}"
    ),
    "per MWh in a column": day("hour,price,unit", lambda h, p: f"{h},{1000 * p:g},EUR/MWh"),
    "per MWh under the heading": day("hour,price\n,EUR/MWh", lambda h, p: f"{h},{1000 * p:g}"),
    "per MWh in Chinese": day("时段,电价（元/兆瓦时）", lambda h, p: f"{h + 1},{1000 * p:g}"),
    "cents": day("hour;ct/kWh", lambda h, p: f"{h};{comma(100 * p)}"),
    "pence in cells": day("hour,rate", lambda h, p: f"{h},{100 * p:g}p"),
    "cents in a title": day("Prices in cents\n\nhour,price", lambda h, p: f"{h},{100 * p:g}"),
    "pence in brackets": day("hour,Rate (p)", lambda h, p: f"{h},{100 * p:g}"),
    "letters that are not cents": day("hour,Price at 9 CT in zone C", "{},{}".format),
    "per MWh after a year": day("2024 in $/MWh\nhour,price", lambda h, p: f"{h},{1000 * p:g}"),
    "signs before": day("hour,price", lambda h, p: f"{h},{'-' * (p < 0)}${abs(p)}"),
    "signs after": day("", lambda h, p: f"{comma(p)}\xa0€"),
    "beside load and bands": day("hour,band,Load (MW),Real-time price", "{},peak,5,{}".format),
    "quarter-hours": "time,price\n"
    + "".join(
        f"{h}:{15 * q:02},{p + (q - 1.5) / 100}\n" for h, p in enumerate(DAY) for q in range(4)
    ),
    "numbered half-hours": "period,price\n"
    + "".join(f"{n + 1},{DAY[n // 2]}\n" for n in range(48)),
}


@pytest.mark.parametrize("name", DAYS)
def test_a_day(name):
    assert read(DAYS[name]) == DAY


def test_sources(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Price (€/MWh)"])
    for hour in FROM_SIX:
        book.active.append([dt.time(hour), 1000 * DAY[hour]])
    book.save(tmp_path / "day.xlsx")
    for source in tmp_path / "day.xlsx", io.StringIO(PLAIN), PLAIN.encode("utf-16"):
        assert rk.read_prices(source, KEY) == DAY


def test_a_workbook_s_24_00(tmp_path):
    book = openpyxl.Workbook()
    for hour, price in enumerate(DAY, 1):
        book.active.append([dt.timedelta(hours=hour), price])
    book.save(tmp_path / "day.xlsx")
    assert rk.read_prices(tmp_path / "day.xlsx", KEY) == DAY


def series(start="2023", hours=8760, **options):
    index = pd.date_range(start, periods=hours, freq="h", name="time", **options)
    return pd.Series((np.arange(hours) * 37 % 101 - 5) / 100, index, name="price")


def test_years():
    year, leap = series(), series("2024", 8784)
    assert read(year.to_csv()) == read(year.to_csv(index=False, header=False)) == tuple(year)
    assert read(year.sample(frac=1, random_state=0).to_csv()) == tuple(year)
    assert read(
        year.reindex(pd.date_range("2023", periods=35040, freq="15min")).ffill().to_csv()
    ) == tuple(year)
    assert read(series(hours=8761).to_csv()) == tuple(year)
    assert read(year[:336].to_csv(index=False)) == tuple(year[:336])
    short = tuple(leap.drop(leap.loc["2024-02-29"].index))
    assert read(leap.to_csv()) == read(leap.to_csv(index=False)) == short


def test_summer_time():
    year = series(tz="Europe/Berlin")
    wall = year.tz_localize(None)
    assert read(year.to_csv()) == read(wall.to_csv()) == tuple(year)
    empty_row = wall.to_csv().replace("2023-03-26 03", "2023-03-26 02:00:00,\n2023-03-26 03")
    assert read(empty_row) == tuple(year)
    twice = wall.index.duplicated()
    assert read(wall[~twice].to_csv()) == tuple(year.mask(twice).ffill())


TWO = day("hour,Buy,Sell", "{},{},0.1".format)
WEEKS = series(hours=336)
REFUSED = {
    "has gaps: there is no price in row 7": PLAIN.replace(f"5,{DAY[5]}", "5,", 1),
    "has gaps: there is no price in row 6": DAYS["bare"].replace(f"{DAY[5]}\n", "\n"),
    "has gaps: there is no price in row 2": PLAIN.replace(f"0,{DAY[0]}", "0,-999", 1),
    "23 prices.*gap after hour 4": PLAIN.replace(f"\n5,{DAY[5]}", ""),
    "gaps or repeats": PLAIN.replace("\n5,", "\n4,"),
    "25 prices": along([*DAY, 0.3]),
    "96 prices.*column of times": along(DAY * 4, "\n"),
    "8,761 prices": series(hours=8761).to_csv(index=False),
    "gaps.*1 hour, the first at 2023-01-03 02:00": WEEKS.drop(WEEKS.index[50]).to_csv(),
    "gaps.*1 hour, the first in hour 50": WEEKS.mask(np.arange(336) == 50).to_csv(index=False),
    "gaps.*the first at 2023-01-01 00:00": WEEKS.mask(np.arange(336) == 0).to_csv(),
    "duplicate times": pd.concat([WEEKS, WEEKS[5:6] + 1]).to_csv(),
    "several columns.*'Buy', 'Sell'": TWO,
    "no column of prices.*'wind'": day("hour,wind", "{},{}".format),
    "no column of prices": "Ask the utility.",
    "states no unit": day("price", lambda h, p: f"{1000 * p:g}"),
    "per gj": day("Price (EUR/GJ)", "{1}".format),
    "mixes units": day("price", lambda h, p: f"{p} €" if h else "21 ct"),
    "hours and prices, or prices with decimal commas": day("", lambda h, p: f"{h},{25 + h % 3}"),
    "is empty": "",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_key_and_the_cause(cause):
    with pytest.raises(rk.InputError, match=f"^{KEY}: .*{cause}"):
        read(REFUSED[cause])


def test_the_column_the_key_and_the_currency():
    assert read(day("Power,Gas (EUR/MWh)", "{1},30".format), KEY, "Power") == DAY
    assert read(TWO, KEY, "buy") == read(DAYS["per MWh"], currency="€ 2025") == DAY
    assert read(day("EUR/t", lambda h, p: f"{1000 * p:g}"), "hydrogen_sales.price_per_kg") == DAY
    for cause, arguments in {
        "no column 'Rent'": (TWO, KEY, "Rent"),
        "per mwh.*per kg": (DAYS["per MWh"], "hydrogen_sales.price_per_kg"),
        "takes no file": (PLAIN, "wind.capex_per_kw"),
    }.items():
        with pytest.raises(rk.InputError, match=cause):
            read(*arguments)
    with pytest.raises(rk.InputError, match="is in EUR, and the plant's currency is RMB"):
        read(DAYS["signs after"], currency="RMB")


def test_a_plant_file_names_a_file_beside_it_and_is_saved_with_the_numbers(tmp_path):
    (tmp_path / "tariff.csv").write_text(TWO)
    (tmp_path / "plant.toml").write_text('[grid]\nimport_price_per_kwh = "tariff.csv#Buy"\n')
    plant = rk.Plant.load(tmp_path / "plant.toml")
    assert plant.grid.import_price_per_kwh == DAY
    (tmp_path / "tariff.csv").unlink()
    assert rk.Plant.load(plant.save(tmp_path / "saved.toml")) == plant
    with pytest.raises(rk.InputError, match=f"plant.toml: {KEY}: Cannot open .*tariff.csv"):
        rk.Plant.load(tmp_path / "plant.toml")


def test_an_uploaded_plant_file_opens_nothing_on_the_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tariff.csv").write_text(PLAIN)
    for name in "tariff.csv", tmp_path / "tariff.csv":
        upload = io.BytesIO(f"{KEY} = '{name}'".encode())
        upload.name = str(tmp_path / "plant.toml")
        with pytest.raises(rk.InputError, match=f"{KEY} names the file .* no folder"):
            rk.Plant.load(upload)


@pytest.mark.parametrize(
    "text",
    [
        str(list(DAY)),
        along(DAY),
        along(DAY, " "),
        along(map(comma, DAY), "; "),
        along(map(comma, DAY), " "),
    ],
)
def test_a_typed_day(text):
    assert typed(PARAMETERS[KEY], text) == list(DAY)


def test_the_example():
    example = doctest.DocTestParser().get_doctest(rk.read_prices.__doc__, {}, "prices", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 5)


@pytest.mark.parametrize(
    "text",
    [
        "22-7: 1; 7-22: 2.5",
        "0-7:1,7-22:2.5,22-24:1",
        "0–6 1, 7–21 2.5, 22–23 1",
        "07:00-22:00 = 2,5; 22:00-07:00 = 1",
        "7h to 22h: 2.5 22h to 7h: 1",
    ],
)
def test_a_day_typed_by_period(text):
    assert typed(PARAMETERS[KEY], text) == [1] * 7 + [2.5] * 15 + [1] * 2


@pytest.mark.parametrize(
    "text", ["0-7:30 1; 7:30-24 2", "0-25: 1", "peak 0-24: 1", "; ".join(["1,200"] * 24)]
)
def test_a_typed_day_that_is_in_doubt_is_not_guessed(text):
    assert typed(PARAMETERS[KEY], text) == text


def test_periods_that_overlap_are_refused():
    with pytest.raises(rk.InputError, match=f"{KEY} has more than one price from 6:00 to 7:00"):
        typed(PARAMETERS[KEY], "0-7: 1; 6-24: 2")
