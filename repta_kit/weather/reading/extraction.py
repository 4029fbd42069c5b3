"""From a chosen column to hourly output, and what was left over."""

from __future__ import annotations

import numpy as np

from repta_kit.errors import InputError
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, headings, output, raw, units
from repta_kit.weather.reading.candidates import Choice, is_zero, numeric
from repta_kit.weather.reading.hourly import Hourly, to_hours
from repta_kit.weather.reading.options import NO_COLUMN, Options
from repta_kit.weather.reading.table import FileColumn, Table, quoted
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.series import KINDS


def hourly_output(
    kind: str,
    choice: Choice,
    line: Timeline,
    options: Options,
    notes: list[str],
    errors: list[InputError],
) -> Hourly:
    """The chosen column as hourly output per unit. What was done is added to ``notes``.

    A question about its values joins ``errors``, so that its gaps are asked about in that round.
    """
    table, column = choice.table, choice.column
    notes += line.notes
    if choice.reason:
        notes.append(f"{table.place(column)} is taken as {kind}, since {choice.reason}.")
    _check_later_headings(table, column)
    numbers = cells.measurements(table, column)
    unit = options.unit.get(kind) or numbers.unit or column.meaning.unit
    values, offset = numbers.values[line.rows], line.offset
    if not np.isfinite(values).any():
        prompt = f"{table.place(column)} has no numbers. Fill it in, or leave the {kind} out."
        raise WeatherQuestion(Question("columns", kind, prompt, (NO_COLUMN,)))
    is_raw = _is_raw(kind, choice, unit, options)
    try:
        if not is_raw:
            notes += numbers.notes
            values = output.per_unit(values, unit, table, column, line, kind, options, notes)
        elif kind == "wind":
            values = raw.wind(choice, line, options, notes)
        else:
            values, offset = raw.solar(choice, line, options, notes)
    except WeatherQuestion as question:
        errors.append(question)
    hourly = to_hours(values, table, column, line, options, notes)
    hourly.offset = offset
    hourly.lags = is_raw and kind == "solar" and table.sun_steps == -0.5 and line.step == 60
    return hourly


def _is_raw(kind: str, choice: Choice, unit: str | None, options: Options) -> bool:
    """Whether the column is wind speed or irradiance, and not yet output."""
    column = choice.column
    raw_units, raw_quantities = (
        (tuple(units.M_S_IN), ("speed",))
        if kind == "wind"
        else (units.OF_IRRADIANCE, ("ghi", "plane"))
    )
    if unit in raw_units and column.quantity not in ("dni", "dhi", "direct"):
        return True
    if kind not in options.unit and column.quantity in raw_quantities:
        return True
    if unit not in (None, *units.OF_OUTPUT):
        raise InputError(
            f"{choice.table.place(column)}, in {unit}, cannot be used as {kind}. Give output, or "
            f"{'wind speed' if kind == 'wind' else 'global irradiance'}."
        )
    return False


def _check_later_headings(table: Table, column: FileColumn) -> None:
    """Refuse a second table under the first, whose column holds something else."""
    if column.cells.dtype.kind in "iuf":
        return
    for cell in column.cells.dropna().unique():
        if isinstance(cell, str) and cell[:1].isalpha():
            meaning = headings.meaning_of(cell)
            if meaning.quantity in (*KINDS, "speed", "ghi") and (
                meaning.quantity != column.quantity
                or meaning.unit not in (None, column.meaning.unit)
            ):
                rows = table.rows_at((column.cells == cell).to_numpy(bool, na_value=False))
                raise InputError(
                    f"{table.place(column)} has another heading, {cell[:60]!r}, in {rows}. Give "
                    "each table a file or a sheet of its own."
                )


def unused(chosen: dict[str, Choice], tables: list[Table], options: Options) -> list[str]:
    """Notes on the sheets, columns and keywords that played no part."""
    notes = []
    picked = [column for choice in chosen.values() for column in choice.columns]
    for table in dict.fromkeys(tables):
        if all(choice.table is not table for choice in chosen.values()):
            notes.append(f"{table.name} was not used.")
            continue
        spare = [
            column.name
            for column in numeric(table)
            if column not in picked
            and (
                column.quantity in (*KINDS, "output", "unknown")
                or set(headings.kinds_in(column.name)) - set(chosen)
            )
            and not is_zero(table, column)
        ]
        if spare and table.source == Table.source:
            notes.append(f"{table.name}: did not use {quoted(spare, 6)}.")
        if "wind" not in (*chosen, *options.columns) and (speeds := table.holding("speed")):
            notes.append(
                f"{table.place(speeds[0])} was not used: it is not a speed at hub height. Add a "
                f"wind file, or pass columns={{'wind': {speeds[0].name!r}}} for a rough guide."
            )
    converted = {
        kind: _is_raw(kind, choice, options.unit.get(kind) or choice.column.meaning.unit, options)
        for kind, choice in chosen.items()
    }
    for kind, names in (
        ("wind", ("turbine", "hub_height_m", "measured_height_m")),
        ("solar", ("tilt_deg", "latitude", "longitude")),
    ):
        idle = [name for name in names if getattr(options, name) is not None]
        idle += ["losses"] * (kind in options.losses and kind in chosen)
        if idle and not converted.get(kind):
            notes.append(
                f"Not used, since no {kind} output had to be worked out: {', '.join(idle)}."
            )
        if kind in options.rated_mw and converted.get(kind, True):
            notes.append(f"rated_mw was not used for {kind}: there is no metered {kind} output.")
    return notes
