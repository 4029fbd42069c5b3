"""Price files in the layouts that markets publish, and how their hours meet the weather's."""

import io
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant import PARAMETERS
from repta_kit.plant.forms import typed
from repta_kit.plant.price_notes import price_notes
from repta_kit.weather import WeatherQuestion

KEY, CO2 = "grid.import_price_per_kwh", "grid.co2_kg_per_kwh"
# Both of a year's changes of clock lie within it.
TIMES = pd.date_range("2023-03-20", "2023-11-10", freq="h", tz="Europe/Berlin", inclusive="left")
MWH = 20.5 + np.arange(len(TIMES)) * 37 % 101
WALL, ENDS = TIMES.tz_localize(None), (TIMES + pd.Timedelta("1h")).tz_localize(None)
OF_DAY = pd.Series(1, WALL).groupby(WALL.date).cumsum().to_numpy()
EUROPE = rk.Plant.preset("europe-2025").replace({"grid.max_mw": 60})


def csv(columns, above="", **options):
    return (above + pd.DataFrame(columns).to_csv(index=False, **options)).encode()


def quartered(columns):
    return {name: np.repeat(values, 4) for name, values in columns.items()}


def spans():
    def stamp(time):
        changing = f"{time:%m%d}" in ("0326", "1029") and 1 < time.hour < 4
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * changing

    return [f"{stamp(time)} - {stamp(time + pd.Timedelta('1h'))}" for time in TIMES]


def two_steps(first, then, heading):
    """The step changes on 1 October. With ``then`` of 5, each stamp is its step's end."""
    change = pd.Timestamp("2023-10-01", tz="Europe/Berlin")
    before = pd.date_range(TIMES[0], change, freq=f"{first}min", inclusive="left")
    after = pd.date_range(change, TIMES[-1] + TIMES.freq, freq=f"{then}min", inclusive="left")
    starts = before.append(after)
    prices = pd.Series(MWH, TIMES).reindex(starts, method="ffill").to_numpy()
    if then == 5:
        starts = starts.tz_convert("Etc/GMT-1").append(
            after[-1:].tz_convert("Etc/GMT-1") + after.freq
        )[1:]
    return csv({heading: starts.tz_localize(None), "EUR/MWh": prices})


def daily_files():
    content, table = io.BytesIO(), pd.DataFrame({"day": WALL.date, "number": OF_DAY, "price": MWH})
    with zipfile.ZipFile(content, "w") as archive:
        for day, rows in table.groupby("day"):
            prices = np.repeat(rows["price"], 4 if day.month >= 10 else 1)
            lines = [f"{day:%Y;%m;%d};{n};{price};1.5;" for n, price in enumerate(prices, 1)]
            archive.writestr(f"{day:%d%m}.1", "\n".join(["PRICES;", *lines, "*"]))
    return content.getvalue()


def monthly_sheets():
    content = io.BytesIO()
    table = pd.DataFrame({"Delivery Date": WALL.strftime("%m/%d/%Y")})
    table["Hour Ending"], table["Price"] = [f"{h + 1:02}:00" for h in WALL.hour], MWH
    with pd.ExcelWriter(content) as book:
        for month, rows in table.groupby(WALL.month_name()):
            rows.to_excel(book, sheet_name=month, index=False)
    return content.getvalue()


def a_row_a_day():
    standard = TIMES.tz_convert("Etc/GMT-1")
    table = pd.Series(MWH, [standard.strftime("%Y-%m-%d"), standard.hour + 1]).unstack()
    return ("In EUR/MWh\n" + table.add_prefix("H").rename_axis("Date").to_csv()).encode()


def components():
    rows = pd.DataFrame({"START_GMT": TIMES.tz_convert("UTC"), "OPR_HR": OF_DAY, "MW": MWH})
    parts = [
        rows.assign(NODE=node, TYPE=kind, GROUP=1, MW=MWH + (node != "B") + 2 * (kind != "LMP"))
        for node in "AB"
        for kind in ("LMP", "LOSS")
    ]
    return csv(pd.concat(parts).sample(frac=1, random_state=0))


PER_MWH = {"unit": "MWh"}
LAYOUTS = {
    "spans that name the zone as it changes": (
        lambda: csv({"MTU (CET/CEST)": spans(), "Area": "BZN|X", "Price (EUR/MWh)": MWH}),
        {},
        1,
    ),
    "UTC beside local time": (
        lambda: csv({"HourUTC": TIMES.tz_convert(None), "HourDK": WALL, "Price (EUR/MWhe)": MWH}),
        {},
        0,
    ),
    "hours as ranges": (
        lambda: csv(
            {
                "": WALL.strftime("%d-%m-%Y"),
                "Hours": [f"{h:02}\xa0-\xa0{(h + 1) % 24:02}" for h in WALL.hour],
            }
            | {"A": MWH, "B": MWH + 1},
            "Prices in EUR/MWh\n",
            sep=";",
            decimal=",",
        ),
        {"column": "A"},
        None,
    ),
    "an hour and its quarter": (
        lambda: csv(
            quartered({"Delivery Date": WALL.strftime("%m/%d/%Y"), "Delivery Hour": WALL.hour + 1})
            | {"Delivery Interval": np.tile([1, 2, 3, 4], len(MWH))}
            | {"$/MWh": MWH.repeat(4) + np.tile([-3, -1, 1, 3], len(MWH))}
        ),
        {},
        None,
    ),
    "hours, and then quarters": (lambda: two_steps(60, 15, "Start (CET)"), {}, 1),
    "ends of half-hours, and then of five minutes": (
        lambda: two_steps(30, 5, "SETTLEMENTDATE"),
        {},
        None,
    ),
    "ends of hours": (
        lambda: csv({"Interval end": TIMES.tz_convert(None) + pd.Timedelta("2h"), "RRP": MWH}),
        PER_MWH,
        None,
    ),
    "a file a day with no headings": (daily_files, PER_MWH | {"column": "column 5"}, None),
    "a sheet a month": (monthly_sheets, PER_MWH, None),
    "a row a day": (a_row_a_day, {}, None),
    "a row for each node and component": (
        components,
        PER_MWH | {"column": "MW", "where": {"node": "b", "TYPE": "LMP"}},
        0,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_every_hour_and_its_clock(name):
    make, answers, offset = LAYOUTS[name]
    prices = rk.read_prices(make(), KEY, **answers)
    np.testing.assert_allclose(prices, MWH / 1000)
    assert (prices.start, prices.offset) == (
        "2023-03-19T23:00" if offset == 0 else "2023-03-20T00:00",
        offset,
    )


class Days:
    """Nine days in a zone, whose hourly prices are ``MWH``'s first."""

    def __init__(self, start, zone, steps=1):
        end, step = pd.Timestamp(start) + pd.Timedelta("9D"), pd.Timedelta("1h") / steps
        self.times = pd.date_range(start, end, freq=step, tz=zone, inclusive="left")
        self.wall, self.utc = self.times.tz_localize(None), self.times.tz_convert(None)
        self.ends = (self.times + step).tz_localize(None)
        self.date, self.again = self.wall.date, self.wall.duplicated()
        self.number = pd.Series(1, self.wall).groupby(self.date).cumsum().to_numpy()
        self.hourly = MWH[: len(self.times) // steps]
        self.price = {"Price ($/MWHr)": self.hourly.repeat(steps)}


def reports(days, label=str):
    """A zip with a report for each day, whose steps run across."""
    content, (prices,) = io.BytesIO(), days.price.values()
    with zipfile.ZipFile(content, "w") as archive:
        for date, own in pd.Series(prices).groupby(days.date):
            rows = [["", *map(label, range(1, len(own) + 1))], ["Precio (EUR/MWh)", *own]]
            rows += [[f"Compra {n} (MWh)", *own * 100] for n in range(6)]
            lines = (";".join(map(str, row)) for row in rows)
            title = f"Emitido 01/01/2020 - 13:00;;{date:%d/%m/%Y}"
            archive.writestr(f"{date}.txt", "\n".join([title, *lines]))
    return content.getvalue()


def caiso(days):
    hours = {"OPR_DT": days.date, "OPR_HR": np.where(days.again, 25, days.wall.hour + 1)}
    return csv(pd.DataFrame(hours | days.price).sort_values([*hours]))


BERLIN, NEW_YORK = "Europe/Berlin", "America/New_York"
# The zone, the steps in an hour, the file or its clock's columns, and the offset that it states.
CLOCKS = {
    "numbered hours": (BERLIN, 1, lambda d: {"Data": d.date, "Ora": d.number}, None),
    "half-hours": ("Europe/London", 2, lambda d: {"Date": d.date, "Code": d.number}, None),
    "ends on a wall clock": (BERLIN, 1, lambda d: {"Hour ending (CET)": d.ends}, 1),
    "local time first": (BERLIN, 1, lambda d: {"Local time": d.wall, "Time (UTC)": d.utc}, 1),
    "another date first": (
        BERLIN,
        1,
        lambda d: {"Trade date": (d.wall - pd.Timedelta("1D")).date, "Delivery": d.times},
        1,
    ),
    "ends, which only the second heading tells": (
        NEW_YORK,
        1,
        lambda d: {"Interval": d.ends, "GMTIntervalEnd": d.utc + pd.Timedelta("1h")},
        -5,
    ),
    "a column of the zone": (BERLIN, 1, lambda d: {"time": d.wall, "timezone": BERLIN}, 1),
    "each row's zone": (
        NEW_YORK,
        1,
        lambda d: {"Time Stamp": d.wall, "Time Zone": d.times.strftime("%Z")},
        -5,
    ),
    "a marked hour": (
        NEW_YORK,
        1,
        lambda d: {
            "Date": d.date,
            "HE": np.char.add(np.char.mod("%02d", d.wall.hour + 1), np.where(d.again, "X", "")),
        },
        None,
    ),
    "hour 25 in its place": (
        NEW_YORK,
        1,
        lambda d: {"Date": d.date, "HE": np.where(d.again, 25, d.wall.hour + 1)},
        None,
    ),
    "hour 25 last": (NEW_YORK, 1, caiso, None),
    "daily reports": (BERLIN, 1, reports, None),
    "reports by quarter": (
        BERLIN,
        4,
        lambda d: reports(d, lambda n: f"H{(n + 3) // 4}Q{(n - 1) % 4 + 1}"),
        None,
    ),
    "a web page": (
        BERLIN,
        1,
        lambda d: pd.DataFrame({"time": d.wall} | d.price).to_html(index=False).encode(),
        None,
    ),
}


@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
@pytest.mark.parametrize("name", CLOCKS)
def test_each_clock_through_one_change_of_summer_time(name, season):
    zone, steps, make, offset = CLOCKS[name]
    starts = ("2023-03-08", "2023-11-01") if zone == NEW_YORK else ("2023-03-22", "2023-10-25")
    days = Days(starts[season], zone, steps)
    file = make(days)
    prices = rk.read_prices(file if isinstance(file, bytes) else csv(file | days.price), KEY)
    np.testing.assert_allclose(prices, days.hourly / 1000)
    standard = days.wall[0] - days.times[0].dst()
    assert (pd.Timestamp(prices.start), prices.offset) == (standard, offset)


@pytest.mark.parametrize("across", ["times", "days"])
def test_days_by_times_of_day_either_way_round(across):
    days = Days("2023-01-01", "UTC", 4)
    ends = [f"{n // 4:02}:{n % 4 * 15:02}" for n in days.number]
    table = pd.Series(*days.price.values(), [days.date, ends]).unstack().rename_axis("Date")
    table = table if across == "times" else table.T.rename_axis("Time")
    prices = rk.read_prices(table.to_csv().encode(), KEY, unit="MWh")
    np.testing.assert_allclose(prices, days.hourly / 1000)
    assert prices.start == "2023-01-01T00:00"


def test_a_day_that_is_cut_short_is_neither_summer_time_nor_a_longer_step():
    days = Days("2023-01-01", "UTC", 4)
    table = pd.DataFrame({"Date": days.date, "Period": days.number} | days.price)
    with pytest.raises(rk.InputError, match="1 hour, the first at 2023-01-01 23:00"):
        rk.read_prices(csv(table.drop(range(92, 96))), KEY)
    np.testing.assert_allclose(rk.read_prices(csv(table[:-48]), KEY), days.hourly[:-12] / 1000)


def test_the_year_so_far_and_a_file_for_each_node():
    days = Days("2023-01-01", "UTC")
    so_far = {"time": days.wall, "EUR/MWh": [*days.hourly[:180], *["-"] * 36]}
    np.testing.assert_allclose(rk.read_prices(csv(so_far), KEY), days.hourly[:180] / 1000)
    files = [csv({"time": days.wall, "Node": f"N{n}", "EUR/MWh": days.hourly + n}) for n in (1, 2)]
    found = rk.read_prices(files, KEY, where={"Node": "N2"})
    np.testing.assert_allclose(found, (days.hourly + 2) / 1000)
    with pytest.raises(rk.InputError, match="is XML or JSON"):
        rk.read_prices(b'[{"price": 40}]', KEY)


def test_the_currency_is_that_of_the_rows_that_are_read():
    days = Days("2023-01-01", "UTC")
    rows = {"time": days.wall, "Unit": ["EUR/MWh", "PLN/MWh"] * 108, "Value": days.hourly}
    with pytest.raises(rk.InputError, match="mixes units"):
        rk.read_prices(csv(rows), KEY, currency="EUR")
    both = csv(rows | {"time": days.wall.repeat(2), "Unit": rows["Unit"] * 2, "Value": MWH[:432]})
    with pytest.raises(rk.InputError, match="is in PLN,"):
        rk.read_prices(both, KEY, currency="EUR", where={"Unit": "PLN/MWh"})
    files = [
        csv({"time": days.wall + pd.Timedelta(days=9 * n), "Price": 40}, f"In {code}/MWh\n")
        for n, code in enumerate(["EUR", "PLN"])
    ]
    with pytest.raises(rk.InputError, match="not all in one currency"):
        rk.read_prices(files, KEY, currency="EUR")
    euros = {"grid.max_mw": 5, KEY: rk.read_prices(files[0], KEY)}
    assert "from a file in EUR" in " ".join(rk.plant.doubts.doubts(rk.Plant().replace(euros)))
    assert not rk.plant.doubts.doubts(EUROPE.replace(euros))


def test_a_zone_whose_prices_are_mostly_near_zero_is_asked_for_its_unit():
    with pytest.raises(WeatherQuestion, match="states no unit"):
        rk.read_prices(day("Price", np.r_[[0.6] * 20, [35] * 4]), KEY, currency="EUR")


def test_each_doubt_is_asked_in_turn_and_a_plant_file_can_answer(tmp_path):
    (tmp_path / "market.csv").write_bytes(components())
    asked, answers = [], {}
    for more in {"column": "MW"}, {"where": {"NODE": "B", "TYPE": "LMP"}}, PER_MWH:
        with pytest.raises(WeatherQuestion) as caught:
            rk.read_prices(tmp_path / "market.csv", KEY, **answers)
        asked += [(q.argument, q.key, q.choices[:2]) for q in caught.value.questions]
        answers |= more
    assert asked[1:] == [
        ("where", "NODE", ("A", "B")),
        ("where", "TYPE", ("LMP", "LOSS")),
        ("unit", None, ("MWh", "kWh")),
    ]
    file, name = tmp_path / "plant.toml", "market.csv#MW#where.NODE=B#where.TYPE=LMP"
    file.write_text(f'{KEY} = "{name}"')
    with pytest.raises(rk.InputError, match=f'states no unit.*"{name}#unit=MWh"'):
        rk.Plant.load(file)
    file.write_text(f'{KEY} = "{name}#unit=MWh"')
    np.testing.assert_allclose(rk.Plant.load(file).grid.import_price_per_kwh, MWH / 1000)


def day(heading, price):
    return csv({"hour": range(24), heading: price + np.arange(24) / 1e6})


@pytest.mark.parametrize(
    ("heading", "price", "options", "expected"),
    [
        ("Price", 0.3, {}, 0.3),
        ("Price", 3, {"currency": "EUR"}, "states no unit.*unit='MWh'"),
        ("Price (EUR)", 12, {}, "states no unit"),
        ("SpotDKK", 420, {"currency": "DKK"}, "states no unit"),
        ("Price", 14, {"currency": "JPY"}, 14),
        ("Price", 1400, {"currency": "IDR"}, 1400),
        ("Price", 4500, {"currency": "INR"}, "states no unit"),
        ("Price", 30, {"unit": "cents/kWh"}, 0.3),
        ("Price", 30, {"unit": "kWh", "currency": "EUR"}, 30),
        ("Price", 30, {"unit": "USD/MWh", "currency": "EUR"}, "is in USD"),
        ("Price", 30, {"unit": "furlong"}, "unit='furlong' is not known"),
        ("EUR/MWh", 30, {"unit": "kWh"}, "another unit than unit='kWh'"),
        ("Price (HUF/MWh)", 3e4, {"currency": "EUR"}, "is in HUF"),
        ("price_ron_mwh", 300, {"currency": "EUR"}, "is in RON"),
        ("Price (cents)", 30, {"unit": "kWh"}, 0.3),
        ("Price (R$/MWh)", 30, {"currency": "USD"}, "is in BRL"),
        ("öre/kWh", 30, {"currency": "EUR"}, "is in DKK or NOK or SEK"),
        ("paise/kWh", 450, {"currency": "INR"}, 4.5),
        ("HUF", 3e4, {"currency": "EUR", "unit": "MWh"}, "is in HUF"),
        ("Price (ZAR)", 2, {"currency": "USD"}, "is in ZAR"),
        ("Price of all top zones, EUR/MWh", 30, {"currency": "EUR"}, 0.03),
        ("RON price", 300, {"currency": "EUR", "unit": "MWh"}, "is in RON"),
        ("Price (R/MWh)", 900, {"currency": "USD"}, "is in ZAR"),
        ("Price (₽/MWh)", 900, {"currency": "EUR"}, "is in RUB"),
        ("Hinta (snt/kWh)", 6, {"currency": "EUR"}, 0.06),
        ("Price (haléř/kWh)", 300, {"currency": "CZK"}, "no unit that is known"),
        ("Price (haléř/kWh)", 300, {"currency": "CZK", "unit": "cents/kWh"}, 3),
        ("Price (EUR/MW)", 30, {}, "per mw.*unit='MWh'"),
        ("Price (EUR/MW)", 30, {"unit": "MWh"}, 0.03),
        ("Price (EUR/100 kWh)", 6, {}, "has a multiple"),
        ("Price (kEUR/MWh)", 0.06, {}, "has a multiple"),
        ("Price (PLN/MWh)", 300, {"currency": "PLN"}, 0.3),
    ],
)
def test_a_unit_is_stated_or_asked_for(heading, price, options, expected):
    if isinstance(expected, str):
        with pytest.raises(rk.InputError, match=expected):
            rk.read_prices(day(heading, price), KEY, **options)
    else:
        assert rk.read_prices(day(heading, price), KEY, **options)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Carbon intensity gCO₂eq/kWh", 400),
        ("t CO2/MWh", 0.4),
        ("kgCO2e/MWh", 400),
        ("CO2", 0.4),
        ("lbs/MWh", 881.85),
    ],
)
def test_intensities_have_units_of_their_own(heading, value):
    assert rk.read_prices(day(heading, value), CO2)[0] == pytest.approx(0.4, rel=1e-4)
    with pytest.raises(WeatherQuestion, match="unit='g/kWh'"):
        rk.read_prices(day("CO2", 400), CO2)


def test_a_marker_is_one_only_where_it_cannot_be_a_price():
    def read(heading, usual, odd, hours=1):
        prices = np.where(np.arange(len(WALL)) // hours == 5, odd, usual)
        return rk.read_prices(csv({"time": TIMES, heading: prices}), KEY)[5 * hours]

    assert (read("$/MWh", 50, -999), read("$/MWh", 50, 9999)) == (-0.999, 9.999)
    for arguments in ("$/kWh", 0.05, -999), ("$/MWh", 50, 99999), ("$/MWh", 50, -999, 30):
        with pytest.raises(rk.InputError, match="has gaps"):
            read(*arguments)


def test_a_gap_in_one_of_several_years_asks_for_another():
    prices = coded("2021", 2 * 8760, "UTC").rename("price")
    file = prices.drop(prices.index[9000]).to_csv().encode()
    with pytest.raises(WeatherQuestion, match=r"2022-01-11 00:00.*where={'year': '2021'}"):
        rk.read_prices(file, KEY)
    assert rk.read_prices(file, KEY, where={"year": 2021}) == tuple(prices[:8760])


def test_a_zone_in_lower_case_and_units_in_a_row_of_their_own():
    rows = csv({"time": WALL, "Node": "A", "Price": MWH}, header=False)
    prices = rk.read_prices(
        b"mtu (cet/cest),Node,Price\n-,,EUR/MWh\n" + rows,
        KEY,
        "Price (EUR/MWh)",
        where={"Node": "A"},
    )
    assert (prices[0], prices.offset) == (MWH[0] / 1000, 1)


def test_spans_start_their_hours_whatever_their_heading_and_a_column_may_name_the_currency():
    hours = [f"{h:02}:00-{h + 1:02}:00" for h in range(24)]
    assert rk.read_prices(csv({"From-To": hours, "EUR/MWh": MWH[:24]}), KEY)[0] == MWH[0] / 1000
    dated = csv({"Period (start - end) CET": spans(), "EUR/MWh": MWH})
    assert rk.read_prices(dated, KEY).start == "2023-03-20T00:00"
    with pytest.raises(rk.InputError, match="is in HUF"):
        rk.read_prices(csv({"time": TIMES, "Price": MWH, "Currency": "HUF"}), KEY, currency="EUR")
    with pytest.raises(rk.InputError, match="is in USD"):
        EUROPE.replace({KEY: {"values": [40] * 24, "unit": "USD/MWh"}})


def test_a_table_of_periods():
    texts = ["高峰 8:00-11:30，18:00至23:00", "平段 7:00-8:00、11:30-18:00", "低谷 23:00—次日7:00"]
    expected = [0.2] * 7 + [0.5] + [0.9] * 3 + [0.7] + [0.5] * 6 + [0.9] * 5 + [0.2]
    assert rk.read_prices(csv({"时段": texts, "元/千瓦时": [0.9, 0.5, 0.2]}), KEY) == tuple(
        expected
    )
    bands = csv({"from": ["07:00", "22:00"], "to": ["22:00", "07:00"], "price": [0.5, 0.2]})
    assert rk.read_prices(bands, KEY) == (0.2,) * 7 + (0.5,) * 15 + (0.2,) * 2
    with pytest.raises(rk.InputError, match="no price at 06:00"):
        rk.read_prices(
            bands.replace(b"22:00,07", b"22:00,06").replace(b"07:00,22:00", b"08:00,22:00"), KEY
        )


@pytest.mark.parametrize(
    ("peak", "rest"),
    [("4-9pm", "9pm-4pm"), ("4:00 PM - 9:00 PM", "other hours"), ("16.00-21.00", "其余时段")],
)
def test_periods_as_tariffs_word_them(peak, rest):
    found = rk.read_prices(csv({"Period": [peak, rest], "Price": [0.4, 0.1]}), KEY)
    assert found == (0.1,) * 16 + (0.4,) * 5 + (0.1,) * 3


def test_periods_for_some_days_are_never_taken_for_all():
    with pytest.raises(rk.InputError, match="no price at 00:00"):
        rk.read_prices(csv({"Period": ["Weekdays 8-20", "other hours"], "Price": [0.4, 0.1]}), KEY)
    seasons = {"Season": ["Dry"] * 2 + ["Wet"] * 2, "Period": ["06:00-18:00", "18:00-06:00"] * 2}
    file = csv(seasons | {"Price": [0.4, 0.1, 0.3, 0.2]})
    with pytest.raises(WeatherQuestion, match=r"where={'Season': 'Dry'}"):
        rk.read_prices(file, KEY)
    assert rk.read_prices(file, KEY, where={"Season": "Wet"})[5:7] == (0.2, 0.3)


def test_typed_prices_have_the_same_guard_and_a_released_file_only_a_warning(tmp_path):
    with pytest.raises(rk.InputError, match=r"about 60 EUR for a kWh.*unit=\"MWh\""):
        EUROPE.replace({KEY: [60] * 24})
    for text in "0-24: 60 /MWh", "60 " * 24 + "EUR/MWh", "6 ct/kWh":
        found = EUROPE.replace({KEY: typed(PARAMETERS[KEY], text)}).grid.import_price_per_kwh
        assert np.mean(found) == pytest.approx(0.06)
    (tmp_path / "old.toml").write_text(f'currency = "EUR"\ngrid.max_mw = 5\n{KEY} = {[60] * 24}')
    for plant in rk.Plant.load(tmp_path / "old.toml").replace({}), EUROPE.replace({KEY: 60}):
        assert "looks like a price per MWh" in " ".join(rk.plant.doubts.doubts(plant))
    rk.Plant().replace({KEY: [450] * 24, "wind.capex_per_kw": 5e6})


def weather(start, hours, zone="UTC"):
    times = pd.date_range(start, periods=hours, freq="h", tz=zone)
    noon_in_china = np.maximum(np.cos((times.tz_localize(None).hour - 3.5) * np.pi / 12), 0)
    return rk.Weather(pd.DataFrame({"wind": 0.5, "solar": noon_in_china}, times))


def coded(start, hours, zone):
    """Each price spells its own hour in UTC, as 0.YMMDDHH."""
    times = pd.date_range(start, periods=hours, freq="h", tz=zone)
    return pd.Series(code(times.tz_convert("UTC")), times)


def code(times):
    return ((times.year % 10 * 100 + times.month) * 1e4 + times.day * 100 + times.hour) / 1e7


def met(prices, site, label=None, **changes):
    plant = EUROPE.replace({KEY: prices, "grid.export_price_per_kwh": 0} | changes)
    year = SiteYear.of(site, label or site.years[0])
    found = plant.grid.series("import_price_per_kwh", year, plant.prices_utc_offset_hours)
    return found, " ".join(price_notes(plant, site))


def test_prices_meet_the_weather_by_date_and_clock():
    site = weather("2022-07-01", 8760)
    hours = site.frame.index
    found, notes = met(coded("2021", 3 * 8760, "Australia/Sydney")[1:], site)
    np.testing.assert_allclose(found, code(hours))
    assert "moved from UTC+10 to the weather's UTC" in notes and "is from" not in notes
    found, notes = met(coded("2019", 8760, "America/Chicago"), site)
    np.testing.assert_allclose((found * 10 + 1e-9) % 1, (code(hours) * 10 + 1e-9) % 1)
    assert "is from 2019, and the weather from 2022" in notes
    two = weather("2013", 2 * 8760)
    years = [met(coded("2021", 2 * 8760, "UTC"), two, label)[0][99] for label in two.years]
    assert np.floor(10 * np.array(years)).tolist() == [1, 2]
    assert "is from 2013, and the weather from 2014" in met(coded("2013", 8760, "UTC"), two)[1]


def test_weather_that_runs_past_the_prices_keeps_its_dates_and_then_the_nearest_year():
    site = weather("2022-07-01", 8760)
    found, notes = met(coded("2021", 2 * 8760, "UTC"), site)
    np.testing.assert_allclose(found, code(site.frame.index.map(lambda t: t.replace(year=2022))))
    assert "is from 2022, and the weather from 2023." in notes


def test_29_february():
    leap, site = coded("2024", 8784, "UTC").rename("price"), weather("2024-02-25", 336)
    for prices in leap, rk.read_prices(leap.to_csv().encode(), KEY):
        found, notes = met(prices, site)
        np.testing.assert_allclose(found, code(site.frame.index))
        assert notes == ""
    # These 365 days are a whole year only with it, so weather keeps it too.
    days = weather("2024", 8760)
    for prices in leap[:8760], rk.read_prices(leap[:8760].to_csv().encode(), KEY):
        found, notes = met(prices, days)
        np.testing.assert_allclose(found, leap[:8760])
        assert notes == "" and "a day apart" in met(prices, site)[1]
    assert "a day apart" in met(leap, days)[1]


def test_a_series_of_quarters_is_averaged_unless_it_has_gaps():
    times = pd.date_range("2023-03-01", periods=4 * 168, freq="15min", tz="UTC")
    quarters = pd.Series(code(times) + np.tile([-3, -1, 1, 3], 168) / 100, times)
    np.testing.assert_allclose(met(quarters, weather("2023-03-01", 168))[0], code(times[::4]))
    for broken in quarters[1:], quarters.drop(times[9]):
        with pytest.raises(rk.InputError, match="must be hourly"):
            EUROPE.replace({KEY: broken})


def test_short_series_and_half_hour_zones():
    site, hours = weather("2023-03-01", 336), pd.date_range("2023-03-01", periods=336, freq="h")
    found, notes = met(coded("2023-03-01", 336, "Etc/GMT-10"), site)
    np.testing.assert_allclose(found, code(hours[:-10].append(hours[-34:-24])))
    assert "lacks 10 of the weather's hours" in notes
    elsewhere = coded("2023-08-01", 336, "UTC")
    found, notes = met(elsewhere, site)
    assert list(found) == list(elsewhere) and "are not the weather's" in notes
    with pytest.raises(rk.InputError, match=r"from 01 August 2023 to 21 August 2023.*01 March"):
        met(coded("2023-08-01", 500, "UTC"), site)
    found, _ = met([0.1] * 6 + [0.3] * 18, site, prices_utc_offset_hours=5.5)
    assert found[:3].tolist() == [0.2, 0.3, 0.3] and found[18:20].tolist() == pytest.approx(
        [0.2, 0.1]
    )


def test_a_days_tariff_far_from_greenwich_is_warned_of():
    tariff, site = [0.1] * 8 + [0.3] * 16, weather("2023", 168)
    assert "set prices_utc_offset_hours = 8" in met(tariff, site)[1]
    found, notes = met(tariff, site, prices_utc_offset_hours=8)
    assert list(found[:24]) == tariff[8:] + tariff[:8] and "follows the weather" not in notes
    assert met(tariff, rk.site("amarillo"))[1] == ""
    assert (
        "does not state its time zone"
        in met(coded("2023", 168, "UTC"), weather("2023", 168, None))[1]
    )


def test_dates_and_zone_are_kept_and_tell_plants_apart(tmp_path):
    series = coded("2023-03-01", 400, "Etc/GMT-10")
    plant, site = EUROPE.replace({KEY: series}), weather("2023-03-02", 168)
    undated = EUROPE.replace({KEY: list(series)})
    assert plant != undated and plant.grid.import_price_per_kwh == tuple(series)
    plan = rk.Study(plant, site).size(1e-2)
    loaded = rk.load_plan(plan.save(tmp_path / "plan.zip"))
    for kept in (
        rk.Plant.load(plant.save(tmp_path / "a.toml")),
        loaded.plant,
        pickle.loads(pickle.dumps(plant)),
    ):
        assert kept == plant
    assert loaded.weather.utc_offset_hours == 0
    later = EUROPE.replace({KEY: series.shift(freq="5h")})
    assert rk.Study(later, site).size(1e-2).lcoa != plan.lcoa
    assert rk.Study(plant, site).tornado([KEY], gap=1e-2)["lcoa"].notna().all()


@pytest.mark.validate
def test_the_shared_cases_pass(shared, tmp_path):
    command = [sys.executable, shared / "failing" / "prices.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
