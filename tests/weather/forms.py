"""Made-up weather, and ways to write it down."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from repta_kit.errors import InputError
from repta_kit.weather import WeatherQuestion, read_weather

ISO = "%Y-%m-%d %H:%M"


def made_up(hours=336, start="2021-01-01", seed=0):
    """Per-unit output to three places, with dark nights."""
    rng = np.random.default_rng(seed)
    index = pd.date_range(start, periods=hours, freq="h", name="time")
    sun = np.maximum(np.sin((index.hour - 6) / 12 * np.pi), 0)
    frame = {"wind": rng.uniform(0, 1, hours), "solar": sun * rng.uniform(0.5, 1, hours)}
    return pd.DataFrame(frame, index=index).round(3)


def file_of(content, name="site.csv", encoding="utf-8"):
    file = io.BytesIO(content.encode(encoding) if isinstance(content, str) else content)
    file.name = name
    return file


def text_of(frame, **keywords):
    return frame.to_csv(**{"date_format": ISO, "lineterminator": "\n", **keywords})


def csv_of(frame, name="site.csv", **keywords):
    return file_of(text_of(frame, **keywords), name)


def workbook_of(sheets, name="site.xlsx", formats=None):
    """``sheets`` maps titles to rows, and ``formats`` column letters to number formats."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for letter, shown in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = shown
    file = io.BytesIO()
    book.save(file)
    return file_of(file.getvalue(), name)


def rows_of(frame, left=0):
    rows = [["time", *frame.columns], *map(list, frame.itertuples())]
    return [[None] * left + row for row in rows]


def assert_same(weather, frame, *, dated=True, atol=1e-9):
    read = weather.frame
    for kind in ("wind", "solar"):
        np.testing.assert_allclose(read[kind], frame.get(kind, 0.0), rtol=0, atol=atol)
    assert len(read) == len(frame)
    if dated:
        assert (read.index == frame.index).all()


def noted(weather, *words):
    return any(all(word in note for word in words) for note in weather.notes)


def refusal(*sources, **keywords):
    with pytest.raises(InputError) as caught:
        read_weather(*sources, **keywords)
    return str(caught.value)


def asked(*sources, **keywords):
    """The questions, by the keyword that answers each."""
    with pytest.raises(WeatherQuestion) as caught:
        read_weather(*sources, **keywords)
    for question in caught.value.questions:
        assert f"{question.argument}=" in str(caught.value)
    return {question.argument: question for question in caught.value.questions}
