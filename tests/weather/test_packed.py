"""Archives, old workbooks, Parquet and NetCDF read as their tables do, within the same limits."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xlwt

from repta_kit.weather import conversion, read_weather
from repta_kit.weather.reading import limits
from tests.weather.forms import (
    asked,
    assert_same,
    file_of,
    made_up,
    noted,
    refusal,
    rows_of,
    text_of,
    workbook_of,
)
from tests.weather.open_meteo_mock import weather_at

FRAME = made_up()
HOURS = range(len(FRAME))
TEXT = text_of(FRAME).encode()
RAW = weather_at(35, -90, FRAME.index)
SPEED, GHI = RAW.wind_speed_100m, RAW.shortwave_radiation
WIND = {"u100": -0.6 * SPEED, "v100": 0.8 * SPEED}
AIR, SUN = {"t2m": RAW.temperature_2m + 273.15}, {"ssrd": 3600 * GHI}
UNITS = dict.fromkeys(("u100", "v100", "fg10"), "m s**-1")
UNITS |= {"t2m": "K", "sp": "Pa", "ssrd": "J m**-2", "avg_sdswrf": "W m**-2"}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in files.items():
            archive.writestr(name, part)
    return content.getvalue()


def xls(rows, formats):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, styles = book.add_sheet("site"), [xlwt.easyxf(num_format_str=f) for f in formats]
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(number).set_cell_error(place, value)
            else:
                sheet.write(number, place, value, styles[place])
    book.save(content)
    return content.getvalue()


def netcdf(
    series,
    places=(("latitude", 35), ("longitude", 270)),
    form="NETCDF4",
    points=1,
    clock="time",
    hours=HOURS,
):
    file = netCDF4.Dataset("site.nc", "w", memory=1, format=form)
    file.createDimension(clock, len(hours))
    time = file.createVariable(clock, "i4", clock)
    time.units, time[:] = "hours since 2021-01-01 00:00:00", np.array(hours)
    for name, value in places:
        file.createDimension(name, points)
        file.createVariable(name, "f8", name)[:] = value
    for name, values in series.items():
        variable = file.createVariable(name, "f8", (clock, *dict(places)))
        variable.units = UNITS.get(name, "")
        variable[:] = np.asarray(values).reshape(-1, *[1] * len(places)) * np.ones(variable.shape)
    return bytes(file.close())


FORMS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "bzip2 at level 1": lambda: bz2.compress(TEXT, 1),
    "bzip2 at level 6": lambda: bz2.compress(TEXT, 6),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"d/site.csv": TEXT, "README.txt": "Hello", "__MACOSX/._site": b"\0"}),
    "zip with a note": lambda: zipped({"site.csv": TEXT, "terms.txt": "Ours."}),
    "zip of a file a kind": lambda: zipped({f"{k}.csv": text_of(FRAME[[k]]) for k in FRAME}),
    "zip of a workbook": lambda: zipped({"a.xlsx": workbook_of({"a": rows_of(FRAME)}).getvalue()}),
    "xls": lambda: xls(rows_of(FRAME), ["D/M/YY h:mm", "0.0", "0%"]),
    "parquet": FRAME.to_parquet,
    "parquet with a zone": FRAME.tz_localize("Asia/Shanghai").rename_axis(None).to_parquet,
    "netcdf": lambda: netcdf(FRAME, places=()),
    "classic netcdf": lambda: netcdf(FRAME, places=(), form="NETCDF3_CLASSIC"),
}


@pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)
def test_a_packed_table_reads_as_its_text(write):
    assert_same(read_weather(file_of(write(), "site")), FRAME)


@pytest.mark.parametrize("write", FORMS.values(), ids=FORMS)
def test_half_a_file_is_named_as_damaged(write):
    content = write().rstrip(b"\0")
    assert "site is a damaged" in refusal(file_of(content[: len(content) // 2], "site"))


def test_an_xls_with_times_of_day_and_an_error_cell():
    rows = [[t.date(), t.time(), wind] for t, wind in FRAME.wind.items()]
    rows[5][2] = "#DIV/0!"
    right = FRAME[["wind"]].copy()
    right.iloc[5] = (right.iloc[4] + right.iloc[6]) / 2
    content = xls([["date", "time", "wind"], *rows], ["D/M/YY", "h:mm", "General"])
    assert_same(read_weather(file_of(content, "site.xls")), right)


def as_from_open_meteo(*more):
    head = "latitude,longitude,utc_offset_seconds\n35,-90,0\n\n"
    names = ["wind_speed_100m", "shortwave_radiation", "temperature_2m", *more]
    return read_weather(file_of(head + text_of(RAW[names]))).frame


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT_OFFSET"])
def test_era5(form):
    series = {"u100": -0.6 * SPEED, "v100": 0.8 * SPEED, "ssrd": 3600 * GHI}
    content = netcdf(series | {"t2m": RAW.temperature_2m + 273.15}, form=form)
    assert_same(read_weather(file_of(content, "era5.nc")), as_from_open_meteo())


def test_an_atlite_cutout():
    series = {"wnd100m": SPEED, "influx_direct": 0.7 * GHI, "influx_diffuse": 0.3 * GHI}
    series |= {"temperature": RAW.temperature_2m + 273.15, "albedo": 0 * GHI + 0.2}
    content = netcdf(series, places=(("lat", 35), ("lon", -90)))
    assert_same(read_weather(file_of(content, "cutout.nc")), as_from_open_meteo())


def test_a_cutout_s_own_shear_carries_the_wind_to_the_hub():
    shear = np.where(FRAME.index.hour < 12, 0.3, 0.05)
    file = file_of(netcdf({"wnd100m": SPEED, "wnd_shear_exp": shear}))
    weather = read_weather(file, hub_height_m=150)
    right = conversion.wind_output(SPEED.to_numpy() * 1.5**shear, "V126/3450", 0.15)
    assert_same(weather, FRAME[[]].assign(wind=right))
    assert noted(weather, "wnd_shear_exp") and not noted(weather, "one-seventh")


def store_netcdf(series, **keywords):
    return netcdf(series, clock="valid_time", **keywords)


def store_csv(series, latitude=35):
    frame = pd.DataFrame(series).assign(latitude=latitude, longitude=270)
    return text_of(frame.rename_axis("valid_time")).encode()


STORE = pytest.mark.parametrize("write", [store_netcdf, store_csv])


@STORE
def test_files_of_one_place_and_time_are_one_source(write):
    instant = write(WIND | AIR | {"sp": 100 * RAW.surface_pressure})
    summed = write(SUN | {"fdir": 2000 * GHI})
    right = as_from_open_meteo("surface_pressure")
    files = {"instant": instant, "accum": summed, "max": write({"fg10": 1.5 * SPEED})}
    weather = read_weather(file_of(zipped(files), "era5.zip"))
    assert_same(weather, right)
    assert (weather.name, weather.utc_offset_hours) == ("era5.zip", 0)
    assert noted(weather, "were read as one") and not noted(weather, "not used")
    two = file_of(instant, "a"), file_of(summed, "b")
    assert_same(read_weather(two), right)
    assert_same(read_weather(wind=two[0], solar=two[1]), right)
    assert_same(read_weather([file_of(write(SUN)), file_of(write(AIR))]), right[["solar"]])
    each = {name: write({name: values}) for name, values in (WIND | AIR | SUN).items()}
    assert_same(read_weather(file_of(zipped(each))), as_from_open_meteo())


def test_a_longer_file_is_matched_by_time():
    air = {"t2m": np.append(np.full(30, 250), AIR["t2m"])}
    files = [netcdf(air, hours=range(-30, len(FRAME))), netcdf(SUN)]
    assert_same(read_weather(list(map(file_of, files))), as_from_open_meteo()[["solar"]])


@pytest.mark.parametrize(
    "keywords", [{"places": (("latitude", 36), ("longitude", 270))}, {"hours": range(336, 672)}]
)
def test_air_of_another_place_or_time_is_not_used(keywords):
    assert "adds nothing" in refusal([file_of(netcdf(SUN)), file_of(netcdf(AIR, **keywords))])


def test_output_beside_era5_stays_as_it_is():
    right = as_from_open_meteo().assign(wind=FRAME.wind)
    files = [file_of(netcdf(FRAME[["wind"]])), file_of(netcdf(SUN | AIR))]
    assert_same(read_weather(files, time_zone="UTC"), right)
    weather = read_weather(file_of(text_of(FRAME.assign(**SUN, **AIR))))
    assert_same(weather, FRAME)
    assert weather.utc_offset_hours is None


def through_each_day(ghi):
    """As in ERA5-Land, 00:00 has the total of the day before."""
    return 3600 * ghi.groupby((ghi.index - pd.Timedelta(hours=1)).date).cumsum()


@STORE
@pytest.mark.parametrize(
    "sun",
    [
        {"ssrd": through_each_day(GHI)},
        {"avg_sdswrf": GHI},
        {"msdwswrf": GHI},
        {"avg_sdswrf": GHI, **SUN},
    ],
    ids=["ERA5-Land", "mean", "older mean", "both"],
)
def test_each_form_of_era5_s_sunshine(write, sun):
    assert_same(read_weather(file_of(write(WIND | AIR | sun))), as_from_open_meteo())


@pytest.mark.parametrize(("north", "east"), [(35, 120), (60, 10), (-30, -150)])
def test_daily_totals_wherever_the_day_starts(north, east):
    # At 60°N in January, a whole day's total could pass for one hour's.
    ghi = weather_at(north, east, FRAME.index).shortwave_radiation
    places = (("latitude", north), ("longitude", east))
    noise = np.random.default_rng(0).uniform(-4, 4, len(ghi))
    land = read_weather(file_of(netcdf({"ssrd": through_each_day(ghi) + noise}, places)))
    assert_same(land, read_weather(file_of(netcdf({"ssrd": 3600 * ghi}, places))).frame, atol=1e-3)
    assert noted(land, "adds up through each day") and not noted(land, "gap")


@pytest.mark.parametrize("ssrd", [through_each_day(GHI), 3600 * GHI], ids=["ERA5-Land", "ERA5"])
def test_sums_at_every_third_hour(ssrd):
    flat = [
        read_weather(file_of(store_csv({"ssrd": values})), tilt_deg=0).frame.solar.mean()
        for values in (ssrd[::3], 3600 * GHI)
    ]
    assert flat[0] == pytest.approx(flat[1], rel=0.05)


def test_era5_under_its_long_names_or_in_other_units():
    right = as_from_open_meteo()
    series = {f"100m_{name[0]}_component_of_wind": values for name, values in WIND.items()}
    series |= {"2m_temperature": AIR["t2m"], "surface_net_solar_radiation": 3000 * GHI}
    series |= {"surface_solar_radiation_downwards": 3600 * GHI}
    file = file_of(text_of(pd.DataFrame(series)))
    assert_same(read_weather(file, latitude=35, longitude=-90), right)
    assert_same(read_weather(file_of(store_csv(WIND | AIR | {"ssrd (W/m2)": GHI}))), right)
    titled = store_csv(WIND | AIR | SUN).title().replace(b"_", b" ")
    assert_same(read_weather(file_of(titled)), right)
    file = file_of(store_csv(WIND | AIR | {"ssrd": GHI}))
    assert asked(file)["unit"].key == "solar"
    assert_same(read_weather(file, unit={"solar": "W/m2"}), right)


def test_an_era5_table_of_two_points_is_refused():
    second = store_csv(WIND, latitude=36).partition(b"\n")[2]
    assert "2 points" in refusal(file_of(store_csv(WIND) + second))


@STORE
def test_one_of_era5_s_components_is_never_the_wind(write):
    assert "the other is missing" in refusal(file_of(write({"v100": SPEED})))
    weather = read_weather(file_of(write({"v100": SPEED} | SUN | AIR)))
    assert_same(weather, as_from_open_meteo()[["solar"]])
    assert noted(weather, "the other is missing")


@pytest.mark.parametrize("start", [b"GRIB\0\0\x6c\x01", b"HTXA50 KWBC\r\r\nGRIB\0\0\0\x02"])
def test_grib_is_named_with_what_to_download(start):
    content = start + bytes(100) + b"7777"
    for form in (content, zipped({"data.grib": content})):
        message = refusal(file_of(form))
        assert "is a GRIB file" in message and "NetCDF" in message


def test_a_grid_of_points_is_refused():
    assert "at 4 points" in refusal(file_of(netcdf({"wnd100m": SPEED}, points=2)))


@pytest.mark.parametrize(
    ("module", "extra"), [("pyarrow.parquet", "parquet"), ("netCDF4", "netcdf")]
)
def test_a_missing_reader_is_named_with_its_extra(module, extra, monkeypatch):
    file = file_of(FORMS[extra]())
    monkeypatch.setitem(sys.modules, module, None)
    assert f"repta_kit[{extra}]" in refusal(file)


def test_limits_apply_to_what_is_unpacked(monkeypatch):
    long = TEXT + b"\n" * 200_000
    repeated = pd.DataFrame({"wind": ["0.5" + "0" * 500] * 1000}).to_parquet()
    halves = dict.fromkeys("ab", long[:60000])
    monkeypatch.setattr(limits, "BYTES", 100_000)
    for content in (gzip.compress(long), lzma.compress(long), zipped(halves), repeated):
        assert len(content) < 10_000
        assert "unpacked, is larger than the limit" in refusal(file_of(content))
    monkeypatch.setattr(limits, "ROWS", 300)
    for form in ("gzip", "zip", "parquet", "netcdf", "xls"):
        assert "300 rows" in refusal(file_of(FORMS[form]()))
