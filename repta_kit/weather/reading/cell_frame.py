"""The rows of a table that has been found, as a frame of cells."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading import limits
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

SPACES = " "
TOTAL = r"(?i)total|sum|mean|average|gesamt|mittel|moyenne|media|promedio|合计|总计|小计|平均"
_DECIMAL_HINT = "Decimal commas need semicolons between the cells, or quotes around them."


def frame_of(
    sheet: Sheet,
    span: slice,
    first_row: int,
    delimiter: str,
    width: int,
    decimal: str | None,
    iso_columns: list[int],
) -> pd.DataFrame:
    """The cells in a span of the sheet, with one spare column that shows any row that runs over.

    pandas parses ``iso_columns`` as it reads, which is quicker and holds no text for each row.
    """
    content = memoryview(sheet.content)[span]
    if sheet.title:  # A remark can stand anywhere beside a sheet's table.
        width = max(width, max(line.count(b",") for line in io.BytesIO(content)))
    limits.check_rows(sheet.content.count(b"\n", span.start, span.stop), sheet.name, width)
    # A first line of full width stops pandas from taking the width from the data.
    lead = ("x" + delimiter) * width + "x\n"
    # Until the decimal mark is known, 3.000 may be three thousand, and must stay text.
    doubtful = decimal is None and sheet.content.find(b".", span.start, span.stop) >= 0
    try:
        with pd.read_csv(
            io.BytesIO(lead.encode() + content),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=0,
            names=range(width + 1),
            decimal=decimal or ".",
            dtype=object if doubtful else None,
            parse_dates=iso_columns,
            date_format="ISO8601",
            cache_dates=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=delimiter != SPACES,
            na_values=[""],
            low_memory=False,
            chunksize=max(1000, 1_000_000 // width),
        ) as chunks:
            frame = pd.concat(chunks, ignore_index=True)
    except (ValueError, OverflowError) as error:
        if iso_columns and not isinstance(error, pd.errors.ParserError):
            return frame_of(sheet, span, first_row, delimiter, width, decimal, [])
        if place := re.search(r"in line (\d+), saw (\d+)", str(error)):
            raise InputError(
                f"{sheet.name}, row {first_row + int(place[1]) - 2} has {place[2]} cells, where "
                f"the table has {width}. {_DECIMAL_HINT * (delimiter == ',')}".strip()
            ) from None
        cause = "a quotation mark is never closed" if "EOF inside" in str(error) else error
        raise InputError(f"{sheet.name} cannot be read as a table: {cause}.") from None
    if not all(pd.api.types.is_datetime64_dtype(frame[place]) for place in iso_columns):
        return frame_of(sheet, span, first_row, delimiter, width, decimal, [])
    return frame


def without_totals(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Drop rows labelled as totals from a table whose other rows start with a number."""
    labels = next((cells for _, cells in frame.items() if cells.notna().any()), None)
    if labels is None or labels.dtype.kind != "O":
        return frame
    totals = labels.isin(
        [cell for cell in labels.unique() if re.search(TOTAL, str(cell))]
    ).to_numpy()
    if not 0 < totals.mean() < 0.2:
        return frame
    table.notes.append(f"{table.name}: skipped totals in {table.rows_at(totals)}.")
    table.rows = table.rows[~totals]
    return frame[~totals]


def check_widths(table: Table, frame: pd.DataFrame, width: int, delimiter: str) -> None:
    """Refuse rows whose cells may have slipped into the next column."""
    if table.sheet.title:
        return
    over = np.zeros(len(frame), dtype=bool)
    for place in range(width, frame.shape[1]):
        over |= ~np.isnan(
            np.asarray(pd.to_numeric(frame[place].to_numpy(), errors="coerce"), float)
        )
    if over.any():
        raise InputError(
            f"{table.name}, {table.rows_at(over)}: there are more cells than the {width} "
            f"headings. {_DECIMAL_HINT * (delimiter == ',')}".strip()
        )
    if delimiter == SPACES and width > 1:
        short = (frame[width - 1].isna() & frame[1].notna()).to_numpy()
        if short.any():
            raise InputError(
                f"{table.name}, {table.rows_at(short)}: a cell is missing, and with spaces "
                "between the cells it is not clear which. Write NaN in its place."
            )
