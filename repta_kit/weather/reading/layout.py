"""Finding the table in a sheet: its delimiter, its headings, and where it starts and ends."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from statistics import median
from typing import TypeVar

import numpy as np

from repta_kit.weather.reading import cell_frame, cells, dates, limits, units
from repta_kit.weather.reading.headings import kinds_in
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table, counted, file_columns

_T = TypeVar("_T")

_OPENING_LINES = 400
_OPENING_BYTES = 2_000_000
# Longer than a list of months, which is the longest run of numbers seen above a header.
_CLEAR_RUN = 14
_LIKE_A_UNIT = re.compile(r"\(.*\)|\[.*]|(?:[$€£¥]|[A-Z]{3})(?:/[kM]Wh)|[$€£¥]|EUR|USD|GBP")
_BLANK = re.compile(rb'[\s,;|"]*')


@dataclass
class _Row:
    number: int
    offset: int
    text: str
    delimiter: str

    @cached_property
    def cells(self) -> list[str]:
        return split(self.text, self.delimiter)

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class _Body:
    """Which columns hold stamps, and which numbers, once the table is under way."""

    stamps: list[int]
    numbers: list[int]

    def fits(self, row: _Row) -> bool:
        if any(_sort(row.at(column)) == "stamp" for column in self.stamps):
            return True
        if self.stamps and _sort(row.at(self.stamps[0])) != "number":
            return False
        sorts = [_sort(row.at(column)) for column in self.numbers]
        return sorts.count("number") >= max(1, sorts.count("text"))

    def heads(self, row: _Row) -> bool:
        texts = sum(_sort(row.at(column)) == "text" for column in self.numbers)
        return not self.fits(row) and texts >= max(1, len(self.numbers) / 2)


def find_table(sheet: Sheet) -> Table | None:
    """The sheet's table, or None if it has no rows of numbers."""
    limits.check_lines(sheet.content, sheet.name)
    lines = list(_opening(sheet.content))
    if unwrapped := _unwrapped(sheet, [text for _, _, text in lines]):
        sheet, lines = unwrapped, list(_opening(unwrapped.content))
    as_cells = sheet.title and not unwrapped
    delimiter = "," if as_cells else _delimiter([text for _, _, text in lines])
    rows = [_Row(*line, delimiter) for line in lines]
    for row in _spread(rows):
        limits.check_rows(0, sheet.name, len(row.cells))
    body = _body(rows)
    starts = (i for i, row in enumerate(rows) if body.fits(row))
    first = next((i for i in starts if not any(map(body.heads, rows[i : i + _CLEAR_RUN]))), None)
    if first is None or not body.numbers:
        return None
    # A first row whose clock is unreadable is still a row, and is refused as one later.
    while first > 1 and body.stamps and any(map(body.heads, rows[: first - 1][-2:])):
        above = rows[first - 1]
        if not all(_sort(above.at(column)) == "number" for column in body.numbers):
            break
        if not re.search(r"\d", above.at(body.stamps[0])):
            break
        first -= 1
    names, top = _headings(rows[:first], body)
    data = [row for row in _spread(rows[first:]) if body.fits(row)]
    if names and median(len(row.cells) for row in data) == len(names) + 1:
        names = _with_row_labels(names, data, body)
    end, footer = _end(sheet.content, rows[first].offset, delimiter, body)
    decimal = cells.decimal_mark([row.at(column) for row in data for column in body.numbers[:20]])
    widest = max(rows[first:], key=lambda row: row.text.count(delimiter))
    width = max(len(names), *(len(row.cells) for row in (widest, *data)))
    decimal = decimal or ("." if as_cells else None)
    span = slice(rows[first].offset, end)
    iso = [i for i in body.stamps if decimal and all(dates.ISO.fullmatch(r.at(i)) for r in data)]
    frame = cell_frame.frame_of(sheet, span, rows[first].number, delimiter, width, decimal, iso)
    numbers = rows[first].number + np.arange(len(frame))
    table = Table(sheet, [], numbers, [row.cells for row in rows[:top]], decimal)
    table.heading_rows = [row.cells for row in rows[:first][-12:]]
    cell_frame.check_widths(table, frame, len(names) or width, delimiter)
    if not body.stamps:
        frame = cell_frame.without_totals(table, frame)
    table.columns = file_columns(names + [""] * (frame.shape[1] - len(names)), frame)
    filled = {column.place for column in table.columns}
    table.empty = [name for place, name in enumerate(names) if name and place not in filled]
    if footer:
        table.notes.append(f"{sheet.name}: skipped {counted(footer, 'line')} below the table.")
    return table


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == cell_frame.SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)]
    try:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        found = line.split(delimiter)
    return [" ".join(cell.split()) for cell in found]


@lru_cache(maxsize=4096)
def _short_sort(cell: str) -> str:
    if cells.is_blank(cell):
        return "blank"
    if dates.looks_like_stamp(cell):
        return "stamp"
    return "number" if cells.is_number(cell) else "text"


def _sort(cell: str) -> str:
    return _short_sort(cell) if len(cell) < 80 else "text"


def _opening(content: bytes) -> Iterator[tuple[int, int, str]]:
    """The first lines that are not blank: the number, offset and text of each."""
    file = io.BytesIO(content[:_OPENING_BYTES])
    found = number = 0
    while found < _OPENING_LINES:
        offset, line = file.tell(), file.readline()
        if not line:
            return
        number += 1
        if line.count(b'"') % 2:
            # A heading that wraps in its cell goes on over lines. A stray quote does not close.
            more = list(islice(file, 8))
            whole = next(
                (n for n in range(9) if not b"".join([line, *more[:n]]).count(b'"') % 2), 0
            )
            line = b"".join([line, *more[:whole]])
            file.seek(offset + len(line))
        if not _BLANK.fullmatch(line):
            found += 1
            yield number, offset, line.decode(errors="replace").rstrip("\n").replace("\n", " ")


def _unwrapped(sheet: Sheet, lines: list[str]) -> Sheet | None:
    """The table in a file that Excel has read whole lines of into its first column."""
    whole = r'"[^"]*[,;][^"]*"' + (r"|[^,]*;[^,]*" if sheet.title else "")
    sample = _spread(lines[len(lines) // 2 :])
    wrapped = [line for line in sample if re.fullmatch(whole, line) and not cells.is_number(line)]
    if len(wrapped) <= 0.8 * len(sample):
        return None
    return replace(sheet, content=sheet.content.replace(b'"', b""))


def _delimiter(lines: list[str]) -> str:
    later = _spread(lines[len(lines) // 2 :])
    sample = [re.sub(r'"[^"]*"', "0.0", line) for line in later if re.search(r"\d", line)]
    lone = re.compile(r"\s*-?\d+(,\d+)?\s*%?\s*")
    if all(lone.fullmatch(line) for line in sample):
        above = [line for line in lines[: len(lines) // 2 + 1] if not lone.fullmatch(line)]
        if not above or "," not in above[-1]:
            return ";"  # One column, perhaps with decimal commas.
    common = [d for d in "\t;|," if sum(d in line for line in sample) > 0.6 * len(sample)]
    for delimiter in common:
        # A label may hold one, as "BZN|DE" does. It then sets no number apart.
        pieces = (piece.strip() for line in sample for piece in line.split(delimiter))
        if delimiter == common[-1] or any(_sort(piece) == "number" for piece in pieces):
            # Commas may be the decimal marks of a table that has spaces between its cells.
            spaced = delimiter == "," and all(
                len(parts := line.split()) > 1 and all(_sort(part) != "text" for part in parts)
                for line in sample[:20]
            )
            headings = (line for line in lines if not re.search(r"\d", line))
            return (
                cell_frame.SPACES
                if spaced and all("," not in line for line in headings)
                else delimiter
            )
    several = any(len(line.split()) > 1 and _sort(line.strip()) == "text" for line in sample)
    return cell_frame.SPACES if several or any(":" in line for line in sample) else ";"


def _spread(rows: list[_T]) -> list[_T]:
    """About thirty rows, at a stride that does not fall in step with the day."""
    return rows[:: max(stride for stride in (1, 5, 7, 11, 13) if stride <= max(1, len(rows) / 25))]


def _body(rows: list[_Row]) -> _Body:
    sample = _spread(rows[len(rows) // 3 :])
    counts = Counter((i, _sort(cell)) for row in sample for i, cell in enumerate(row.cells))

    def mostly(sort: str) -> list[int]:
        return sorted(
            column
            for (column, found), count in counts.items()
            if found == sort and count > counts[column, "text"] and count > len(sample) / 4
        )

    stamps = mostly("stamp")
    numbers = [column for column in mostly("number") if column not in stamps]
    if stamps and not numbers:  # The series may open with a long gap.
        numbers = [column for column in range(len(rows[0].cells)) if column not in stamps]
    return _Body(stamps, numbers)


def _headings(above: list[_Row], body: _Body) -> tuple[list[str], int]:
    """The columns' names with their units, and how many rows lie above them."""
    at = next((i for i in reversed(range(len(above))) if body.heads(above[i])), None)
    if at is None or at < len(above) - 4:
        # Headings may be numbers, such as years or zones.
        if above and all(above[-1].at(column) for column in body.numbers):
            return list(above[-1].cells), len(above) - 1
        return [], len(above)
    names = list(above[at].cells)
    if at and _is_units(above[at], body) and body.heads(above[at - 1]):
        at -= 1
        names = list(above[at].cells)
    if at + 1 < len(above) and _is_units(below := above[at + 1], body):
        names += [""] * (len(below.cells) - len(names))
        for column, unit in enumerate(below.cells):
            if unit.strip("-"):
                names[column] = f"{names[column]} ({unit.strip('()[]')})".strip()
    values = [names[column] for column in body.numbers if column < len(names) and names[column]]
    if at and len(set(values)) < len(values) and sum(map(bool, above[at - 1].cells)) > 1:
        at, group = at - 1, ""
        for column, name in enumerate(names):
            group = above[at].at(column) or group  # A merged cell has its text at its left.
            names[column] = f"{group} {name}".strip()
    if names and names[0].startswith("#"):
        names[0] = names[0].lstrip("# ")
    return names, at


def _is_units(row: _Row, body: _Body) -> bool:
    stated = [cell for column in body.numbers if (cell := row.at(column)).strip("-")]
    known = [cell for cell in stated if units.named(cell) or _LIKE_A_UNIT.fullmatch(cell)]
    return bool(known) and len(known) >= len(stated) / 2


def _with_row_labels(names: list[str], data: list[_Row], body: _Body) -> list[str]:
    """Headings for rows that have one cell more, where that cell is a date or a row number."""
    labels = [row.at(0) for row in data]
    counts = len(set(labels)) == len(labels) and all(label.isdigit() for label in labels)
    timed = body.stamps[:2] == [0, 1] or (body.stamps == [0] and bool(kinds_in(names[0])))
    return ["", *names] if timed or (counts and kinds_in(names[0])) else names


def _end(content: bytes, start: int, delimiter: str, body: _Body) -> tuple[int, int]:
    """Where the last row ends, and how many lines of notes follow it."""
    end, skipped = len(content), 0
    while end - 4096 > start and _BLANK.fullmatch(content, end - 4096, end):
        end -= 4096
    while end > start and skipped < _OPENING_LINES:
        begin = max(content.rfind(b"\n", start, end - 1) + 1, start)
        line = content[begin:end]
        if not _BLANK.fullmatch(line):
            row = _Row(0, begin, line.decode(errors="replace").rstrip("\n"), delimiter)
            if body.fits(row):
                return end, skipped
            skipped += 1
        end = begin
    return len(content), 0
