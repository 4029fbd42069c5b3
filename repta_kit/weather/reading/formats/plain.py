"""Any other table, PyPSA's profiles among them."""

from __future__ import annotations

import re

from repta_kit.errors import InputError
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import kinds_in, meaning_of
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import FileColumn, Table

_MOST_SERIES = 50


def read(sheet: Sheet) -> Table | None:
    """A table whose headings must speak for themselves."""
    if re.match(r'\{\s*"|\[\s*[{\[]|<[?!a-zA-Z]', sheet.opening):
        raise InputError(
            f"{sheet.name} is XML, a web page or JSON of an unknown source. Download it as CSV."
        )
    if table := find_table(sheet):
        common.locate(table)
        _widen(table)
    return table


def _widen(table: Table) -> None:
    """Give each series a column, where a label in each row says whether it is wind or solar."""
    for labels in table.columns:
        if labels.cells.dtype.kind != "O" or labels.cells.iloc[:1000].nunique() > _MOST_SERIES:
            continue
        counts = labels.cells.value_counts()
        names = [name for name in counts.index[counts > 20] if kinds_in(str(name))]
        numbers = numeric(table) if names else []
        values = [
            column
            for column in table.holding("output", "unknown")
            if column.name != f"column {column.place + 1}"
            and column is not labels
            and column in numbers
        ]
        if not names or len(counts) > _MOST_SERIES or len(values) != 1:
            continue
        for name in names:
            meaning = meaning_of(f"{name} ({values[0].meaning.unit or ''})")
            part = values[0].cells.where(labels.cells == name)
            table.columns.append(FileColumn(str(name), part, meaning, values[0].place))
        table.columns.remove(values[0])
        table.is_stacked = True
        table.notes.append(f"{table.name}: {labels.name!r} says which series each row belongs to.")
        return
