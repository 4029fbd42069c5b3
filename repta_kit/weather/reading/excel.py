"""The sheets of an xlsx or xls workbook as CSV, so that one reader serves both."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from repta_kit.errors import InputError
from repta_kit.weather.reading import limits, packed

XLS = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576


def as_csv(content: bytes, name: str) -> list[tuple[str, bytes]]:
    """Each sheet's title and text. A line of the text is a row of the sheet."""
    advice = "Save it as .xlsx or CSV, with no password."
    with packed.naming_damage(name, "workbook", advice), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips, which hold no values.
        warnings.filterwarnings("ignore", module="openpyxl")
        texts: list[tuple[str, bytes]] = []
        room = limits.BYTES
        for title, rows in _xls(content) if content.startswith(XLS) else _xlsx(content, name):
            if len(texts) == limits.SHEETS:
                raise InputError(f"{name} has more than the limit of {limits.SHEETS} sheets.")
            texts.append((title, _text(rows, name, room)))
            room -= len(texts[-1][1])
        return texts


def _xlsx(content: bytes, name: str) -> Iterator[tuple[str, Iterable[list[str]]]]:
    import openpyxl

    _check_archive(content, name)
    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    for sheet in book.worksheets:
        # Some programs declare a wrong size, which would cut the table short.
        sheet.reset_dimensions()
        rows = sheet.iter_rows()
        yield sheet.title, ([_cell(cell.value, cell.number_format) for cell in row] for row in rows)


def _xls(content: bytes) -> Iterator[tuple[str, Iterable[list[str]]]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, formatting_info=True
    )

    def text(cell: Any) -> str:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        elif cell.ctype == xlrd.XL_CELL_DATE:
            value = (
                dt.timedelta(value) if value < 2 else xlrd.xldate_as_datetime(value, book.datemode)
            )
        elif cell.ctype == xlrd.XL_CELL_NUMBER and value.is_integer():
            value = int(value)
        return _cell(value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)

    for sheet in book:
        yield sheet.name, (list(map(text, row)) for row in sheet.get_rows())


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


def _text(rows: Iterable[list[str]], name: str, room: int) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    visited = 0
    for number, cells in enumerate(rows, 1):
        visited += len(cells)
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
        if number > _LAST_ROW or visited > limits.CELLS or text.tell() > room:
            raise InputError(f"{name} holds more than the limit allows. Save the table as CSV.")
    return text.getvalue().encode(errors="replace")


def _cell(value: Any, shown: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, dt.datetime):
        if value.year <= 1900:  # 24:00 as a time of day is the first day of Excel's calendar.
            return f"{24 + value.hour}:{value.minute:02}"
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    # A quoted or escaped sign is only a label: Excel does not scale the value for it.
    if isinstance(value, int | float) and shown and "%" in shown:
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", shown)
        return f"{value * (100 if scaled else 1):.15g}%"
    return " ".join(str(value).split())
