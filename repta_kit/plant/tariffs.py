"""`read_prices`: a tariff file as people save it, through the reader of weather tables."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from repta_kit.errors import InputError
from repta_kit.parts import PARTS
from repta_kit.parts.parameters import declared
from repta_kit.plant import price_clock, price_hours, price_tables, price_units
from repta_kit.plant.forms import tidy
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells
from repta_kit.weather.reading.candidates import numeric
from repta_kit.weather.reading.sheets import Source, name_of, sheets_of

PRICE_KEYS = {
    parameter.key: parameter
    for name, part in PARTS.items()
    for parameter in declared(part, f"{name}.")
    if parameter.form == "prices"
}
_FILE = re.compile(r"(.+?\.[A-Za-z]{2,7})(?:#(.+))?")
_ANSWER = re.compile(r"#(?:unit=([^#]*)|where\.([^#=]+)=([^#]*))")


def read_prices(
    source: Source | bytes | Sequence[Source],
    key: str,
    column: str | None = None,
    *,
    currency: str | None = None,
    unit: str | None = None,
    where: Mapping[str, object] | None = None,
) -> tuple[float, ...]:
    """Read a day's or a year's prices, or CO₂ intensities, as a market publishes them.

    Shorter steps are averaged over each hour, summer time is undone, and 29 February is dropped.
    A unit that the file states is converted. No gap is filled.

    Parameters
    ----------
    source : path, bytes, open file, or a list of them
        A CSV, text, Excel or zip file. Files or sheets that follow one another in time are joined.
    key : str
        What they are for, such as ``"grid.import_price_per_kwh"`` or ``"grid.co2_kg_per_kwh"``.
    column : str, optional
        The heading to read, where several could be the price.
    currency : str, optional
        The plant's currency. A file that states another is refused. Without it, a plant in another
        currency only warns.
    unit : str, optional
        What a value is in, where the file does not say: ``"MWh"``, ``"cents/kWh"`` or ``"g/kWh"``.
    where : dict, optional
        The rows to read, as a heading and its value: ``{"Region": "TAS1"}``. ``"year"`` picks one
        calendar year.

    Returns
    -------
    tuple of float
        In the key's unit: 24 prices from midnight, or one for each hour in order of time. It keeps
        the file's dates and time zone, by which a plant matches it to the weather. A slice or a
        copy as a list does not.

    Raises
    ------
    WeatherQuestion
        If the column, the rows or the unit are in doubt. It names the keyword that settles it.
    InputError
        If there are gaps or too few prices, or the currency is another.

    Examples
    --------
    >>> import repta_kit as rk
    >>> file = "Hour;Price (RMB/MWh)\\n" + "".join(f"{h};{300 + h},5\\n" for h in range(1, 25))
    >>> key = "grid.import_price_per_kwh"
    >>> plant = rk.Plant().replace({key: rk.read_prices(file.encode(), key)})
    >>> plant.grid.import_price_per_kwh[:2]
    (0.3015, 0.3025)
    """
    if not isinstance(key, str) or key not in PRICE_KEYS:
        raise InputError(f"{key!r} takes no file of prices. These do: {', '.join(PRICE_KEYS)}.")
    if not isinstance(where, Mapping | None):
        raise InputError(f'{key}: where must be a dict, such as {{"Region": "TAS1"}}.')
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    files = [io.BytesIO(s) if isinstance(s, bytes | bytearray | memoryview) else s for s in sources]
    try:
        for file in files:
            if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
                raise InputError(
                    f"Give a path, bytes or an open file, not a {type(file).__name__}."
                )
        prices = _read(files, key, column, currency or "", unit, where or {})
    except WeatherQuestion as asked:
        questions = (replace(each, prompt=f"{key}: {each.prompt}") for each in asked.questions)
        raise WeatherQuestion(*questions) from None
    except InputError as error:
        causes = (cause.replace("not weather", "not a table") for cause in error.problems)
        error.args = error.problems = tuple(f"{key}: {cause}" for cause in causes)
        raise
    return tidy(PRICE_KEYS[key], prices)


def file_named(key: str, value: object) -> tuple[Path, dict[str, Any]] | None:
    """The file and `read_prices`'s keywords, from ``a.csv#Heading#unit=MWh#where.Node=A``."""
    named = _FILE.fullmatch(value.strip()) if key in PRICE_KEYS and isinstance(value, str) else None
    if not named:
        return None
    path, rest = Path(named[1]), f"#{named[2] or ''}"
    answers = _ANSWER.findall(rest)
    options = {
        "column": _ANSWER.sub("", rest)[1:] or None,
        "unit": next((unit for unit, _, _ in answers if unit), None),
        "where": {heading: label for _, heading, label in answers if heading},
    }
    return path.expanduser() if path.parts[0] == "~" else path, options


def with_files_read(
    values: Mapping[str, Any], folder: Path | None, currency: str
) -> dict[str, Any]:
    """The values, with the prices of each file that they name. With no folder, none is opened."""
    read, problems = dict(values), list[str]()
    for key, value in values.items():
        if not (named := file_named(key, value)):
            continue
        if folder is None:
            problems.append(
                f"{key} names the file {value[:80]!r}, but an uploaded or open plant file has no "
                "folder to find it in. Load the plant file by its path, or save the plant again: "
                "a saved plant holds the numbers."
            )
            continue
        path = folder / named[0]
        try:
            read[key] = read_prices(path, key, currency=currency, **named[1])
        except WeatherQuestion as asked:
            problems += [_in_a_name(question, value.strip()) for question in asked.questions]
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return read


def _in_a_name(question: Question, value: str) -> str:
    """A question, with its answer spelt as a plant file and ``--set`` take it."""
    spelt = {"column": "", "unit": "unit=", "where": f"where.{question.key}="}[question.argument]
    return f'{question.prompt} Write, for example, "{value}#{spelt}{question.choices[0][:80]}".'


def _read(
    files: list[Any],
    key: str,
    wanted: str | None,
    currency: str,
    unit: Any,
    where: Mapping[str, Any],
) -> tuple[float, ...]:
    names = [name_of(file, "the file") for file in files]
    sheets = [sheet for pair in zip(files, names, strict=True) for sheet in sheets_of(*pair)]
    name = names[0] + f" and {len(names) - 1} more" * (len(names) > 1)
    found, column = price_tables.price_column(sheets, wanted, name)
    table, text, place = found.table, found.text, found.table.place(column)
    where = dict(where)
    year = where.pop(price_hours.YEAR, None)
    price_tables.select(table, column, where)
    values = cells.plain_numbers(table, column)
    whole = np.floor(values[np.isfinite(values)][:24])
    if len(table.columns) == 1 and "," in text and price_clock.counts_hours(whole):
        raise InputError(
            f"{name} may hold hours and prices, or prices with decimal commas. Add headings, such "
            "as hour,price."
        )
    beside = [
        price_units.stated_beside(other.name, price_tables.labels_in(other))
        for other in table.columns
        if other is not column and other.cells.dtype.kind == "O"
    ]
    for signs in found.signs, *beside:
        if price_units.is_mixed(signs):
            raise InputError(f"{place} mixes units: {' '.join(signs)}. Write every cell in one.")
    for other in numeric(table):  # Another column's unit says nothing of this one.
        if other is not column:
            text = text.replace(other.name, "", 1)
    said = " ".join([column.name, *found.signs])
    if not price_units.states_all(said):
        said = ";".join([said, *(sign for signs in beside for sign in signs)])
    values, codes = price_units.in_own_unit(key, values, said, text, unit, currency, place)
    prices = price_hours.hourly(table, column, values, year)
    prices.currencies = frozenset(codes)
    return prices
