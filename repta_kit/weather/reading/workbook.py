"""The sheets of an xlsx workbook as CSV, so that one reader serves both."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any

from repta_kit.errors import InputError
from repta_kit.weather.reading import limits

_LAST_ROW = 1_048_576


def as_csv(content: bytes, name: str) -> list[tuple[str, bytes]]:
    """Each sheet's title and text. A line of the text is a row of the sheet."""
    import openpyxl

    try:
        _check_archive(content, name)
        with warnings.catch_warnings():
            # It warns of styles and extensions that it skips, which hold no values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            if len(book.worksheets) > limits.SHEETS:
                raise InputError(f"{name} has more than the limit of {limits.SHEETS} sheets.")
            texts, room = [], limits.BYTES
            for sheet in book.worksheets:
                texts.append((sheet.title, _text(sheet, name, room)))
                room -= len(texts[-1][1])
            return texts
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zlib, XML or openpyxl.
        raise InputError(
            f"{name} is a damaged workbook ({str(error)[:100]}). Save it again as .xlsx or CSV."
        ) from None


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    # zipfile never unpacks more of a member than the size that is declared here.
    unpacked = sum(member.file_size for member in members)
    allowed = max(limits.UNPACKED_FREELY_BYTES, limits.UNPACKED_RATIO * len(content))
    if unpacked > min(allowed, limits.BYTES):
        raise InputError(
            f"{name} unpacks from {len(content) / 1e6:,.2f} MB to {unpacked / 1e6:,.0f} MB. The "
            f"limit is {limits.UNPACKED_RATIO} times its size, and {limits.BYTES / 1e6:g} MB. "
            "Save the table as CSV."
        )
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", member.filename) for member in members):
        raise InputError(
            f"{name} is an archive, but not an xlsx workbook. Unpack it, or save the table as "
            ".xlsx or CSV."
        )


def _text(sheet: Any, name: str, room: int) -> bytes:
    # Some programs declare a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    visited = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = ["" if cell.value is None else _cell(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        visited += len(row)
        writer.writerow(cells)
        if number > _LAST_ROW or visited > limits.CELLS or text.tell() > room:
            raise InputError(f"{name} holds more than the limit allows. Save the table as CSV.")
    return text.getvalue().encode(errors="replace")


def _cell(cell: Any) -> str:
    value = cell.value
    if isinstance(value, dt.datetime):
        if value.year <= 1900:  # 24:00 as a time of day is the first day of Excel's calendar.
            return f"{24 + value.hour}:{value.minute:02}"
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    # A quoted or escaped sign is only a label: Excel does not scale the value for it.
    if isinstance(value, int | float) and "%" in (shown := cell.number_format or ""):
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", shown)
        return f"{value * (100 if scaled else 1):.15g}%"
    return " ".join(str(value).split())
