"""A random series, written in a random form, comes back; a damaged file never crashes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from repta_kit.errors import InputError
from repta_kit.weather import read_weather
from tests.weather.forms import assert_same, file_of, made_up, text_of, workbook_of

one_of = st.sampled_from
HEADINGS = [
    ("time", "wind", "solar", "utf-8"),
    ("TIME", "cfWind", "PV", "utf-16"),
    ("时间", "风电", "光伏", "gbk"),
    ("Zeit", "Wind", "Photovoltaik", "utf-8-sig"),
    ("Fecha", "Eólica", "Fotovoltaica", "cp1252"),
    ("Date", "Éolien", "Solaire", "cp1252"),
]
CLOCKS = [
    ["%Y-%m-%d %H:%M"],
    ["%Y-%m-%dT%H:%M:%S+05:30"],
    ["%d.%m.%Y %H:%M"],
    ["%m/%d/%Y %I:%M %p"],
    ["%d/%m/%Y", "%H:%M"],
    ["%d-%b-%y", "%I:%M:%S %p"],
    ["%Y%m%d%H%M"],
    [],
]
UNITS = {"": 1, "%": 100, "MW": 80, "kW": 80_000}


@pytest.mark.slow
@settings(max_examples=80, derandomize=True, database=None, deadline=None)
@given(
    seed=st.integers(0, 1000),
    start=st.dates(pd.Timestamp("1985-01-01").date(), pd.Timestamp("2040-01-01").date()),
    days=st.integers(9, 20),
    minutes=one_of([60, 60, 15, 30, 120, 180]),
    headings=one_of(HEADINGS),
    clock=one_of(CLOCKS),
    unit=one_of(list(UNITS)),
    units_row=st.booleans(),
    kinds=one_of([["wind", "solar"], ["solar", "wind"], ["wind"], ["solar"]]),
    newest_first=st.booleans(),
    above=one_of([[], [["Site 12"], []], [["Exported", "2024-05-01"]]]),
    below=one_of([[], [[], ["End of data"]]]),
    sep=one_of([",", ";", "\t", ",", ";", "\t", "xlsx"]),
    decimal=one_of(".,"),
    ending=one_of(["\n", "\r\n", "\r"]),
)
def test_round_trip(
    seed, start, days, minutes, headings, clock, unit, units_row, kinds, newest_first, above,
    below, sep, decimal, ending,
):  # fmt: skip
    hourly = made_up(24 * days, start, seed)[kinds]
    index = pd.date_range(start, periods=1440 * days // minutes, freq=f"{minutes}min")
    written = hourly.reindex(index, method="ffill")
    expected = written.reindex(hourly.index, method="ffill")
    expected = expected[(expected.index.month != 2) | (expected.index.day != 29)]

    serial = ((index - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).round(6)
    stamps = [index.strftime(form) for form in clock] or [serial]
    values = [(written[kind] * UNITS[unit]).round(6) for kind in kinds]
    body = [list(row) for row in zip(*stamps, *values, strict=True)][:: -1 if newest_first else 1]
    names = [headings[1 + (kind == "solar")] for kind in kinds]
    left = [headings[0], "hour"][: len(stamps)]
    head = [left + [f"{name} ({unit})" if unit else name for name in names]]
    if units_row and unit:
        head = [left + names, [""] * len(left) + [unit] * len(names)]
    rows = [*above, *head, *body, *below]
    if sep == "xlsx":
        file = workbook_of({"Sheet": rows})
    else:

        def cell(value):
            text = str(value).replace(".", decimal) if isinstance(value, float) else value
            return f'"{text}"' if sep in text else text

        lines = (sep.join(map(cell, row)) + ending for row in rows)
        file = file_of("".join(lines), encoding=headings[3])
    rated = dict.fromkeys(kinds, 80) if "W" in unit else None
    assert_same(read_weather(file, rated_mw=rated), expected)


CLEAN = text_of(made_up(200)).encode()


@settings(max_examples=80, derandomize=True, database=None, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 60) | st.integers(0, len(CLEAN)),
            st.integers(0, 40),
            st.binary(max_size=4) | one_of([b",", b";", b'"', b"\n", b"-", b":", b"1e999", b"%"]),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_a_damaged_file_is_read_or_refused(edits):
    content = CLEAN
    for at, cut, put in edits:
        content = content[:at] + put + content[at + cut :]
    try:
        values = read_weather(file_of(content)).frame.to_numpy()
    except InputError as error:
        assert "site.csv" in str(error)
    else:
        assert np.all((values >= 0) & (values <= 1.5))
