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

from repta_kit.weather import read_weather
from repta_kit.weather.reading import limits
from tests.weather.forms import (
    assert_same,
    file_of,
    made_up,
    refusal,
    rows_of,
    text_of,
    workbook_of,
)
from tests.weather.open_meteo_mock import weather_at

FRAME = made_up()
TEXT = text_of(FRAME).encode()
RAW = weather_at(35, -90, FRAME.index)
SPEED, GHI = RAW.wind_speed_100m, RAW.shortwave_radiation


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


def netcdf(series, places=(("latitude", 35), ("longitude", 270)), form="NETCDF4", points=1):
    file = netCDF4.Dataset("site.nc", "w", memory=1, format=form)
    file.createDimension("time", len(FRAME))
    time = file.createVariable("time", "i4", "time")
    time.units, time[:] = "hours since 2021-01-01 00:00:00", np.arange(len(FRAME))
    for name, value in places:
        file.createDimension(name, points)
        file.createVariable(name, "f8", name)[:] = value
    for name, values in series.items():
        variable = file.createVariable(name, "f8", ("time", *dict(places)))
        variable[:] = np.asarray(values).reshape(-1, *[1] * len(places)) * np.ones(variable.shape)
    return bytes(file.close())


FORMS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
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


def as_from_open_meteo():
    head = "latitude,longitude,utc_offset_seconds\n35,-90,0\n\n"
    names = ["wind_speed_100m", "shortwave_radiation", "temperature_2m"]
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
