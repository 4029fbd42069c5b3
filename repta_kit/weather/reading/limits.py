"""The most that `read_weather` takes. Forty years at five minutes is 4.2 million rows."""

from __future__ import annotations

from typing import IO, Any

from repta_kit.errors import InputError

BYTES = 500_000_000
ROWS = 12_000_000
CELLS = 100_000_000
COLUMNS = 2_000
LINE_BYTES = 1_000_000
YEARS = 100
SHEETS = 400  # A market may give a file for each day of a year.
# Real workbooks unpack to about ten times their size.
UNPACKED_RATIO = 100
UNPACKED_FREELY_BYTES = 10_000_000


def check_bytes(size: int, name: str) -> None:
    """Refuse a file that is too large."""
    if size > BYTES:
        raise InputError(
            f"{name} is larger than the limit of {BYTES / 1e6:g} MB. Keep only the time, wind "
            "and solar columns, or fewer years."
        )


def read_all(file: IO[Any], name: str) -> bytes:
    """The rest of a file, which is refused as soon as it proves too large."""
    parts, size = [], 0
    while part := file.read(1 << 24):
        parts.append(part.encode(errors="replace") if isinstance(part, str) else part)
        size += len(parts[-1])
        check_bytes(size, name)
    return b"".join(parts)


def check_rows(rows: int, name: str, columns: int = 1) -> None:
    """Refuse a table that is too long or too wide."""
    for count, limit, what in [
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ]:
        if count > limit:
            raise InputError(
                f"{name} has more than the limit of {limit:,} {what}. Keep only the time, wind "
                "and solar columns, or fewer years."
            )


def check_lines(content: bytes, name: str) -> None:
    """Refuse a line so long that cutting it into cells would fill the memory."""
    start = 0
    while start + LINE_BYTES < len(content):
        start = content.rfind(b"\n", start, start + LINE_BYTES) + 1
        if not start:
            raise InputError(f"{name} is not a table: it has a line of over {LINE_BYTES:,} bytes.")
