"""A plant's own cost lines as the text of a table's boxes, and back."""

from __future__ import annotations

import json

from repta_kit.errors import InputError
from repta_kit.plant import Plant
from repta_kit.plant.extras import EXTRAS, FIELDS, Extras
from repta_kit.widgets.state.declared import read_number, write

NAME = "name"
Rows = list[dict[str, str]]
"""For each line, the text in its boxes: its name, and each of its fields."""


def rows_of(lines: Extras) -> Rows:
    return [{NAME: name} | {k: write(value) for k, value in line} for name, line in lines.items()]


def as_text(rows: Rows) -> str:
    """The rows that are not empty, as one entry."""
    return json.dumps([row for row in rows if any(row.values())])


def as_rows(text: str) -> Rows:
    try:
        return [{key: str(row.get(key, "")) for key in (NAME, *FIELDS)} for row in json.loads(text)]
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{EXTRAS} takes keys such as {EXTRAS}.water.per_t.") from None


def read_lines(text: str) -> Extras:
    """The lines that an entry spells."""
    lines: dict[str, dict[str, float]] = {}
    for row in as_rows(text):
        name = row.pop(NAME)
        if not name:
            raise InputError("Give the line a name.")
        if name in lines:
            raise InputError(f"Two lines are named {name[:60]!r}.")
        lines[name] = {key: read_number(name, typed) for key, typed in row.items() if typed}
        if not lines[name].keys() - {"years"}:
            raise InputError(f"Give {name[:60]!r} an amount: once, a year or a tonne.")
    found: Extras = Plant(extras=lines).extras
    return found
