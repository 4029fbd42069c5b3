"""Which column is the wind, and which the solar."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from repta_kit.errors import InputError
from repta_kit.weather.plausibility import dark_hours
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, clock
from repta_kit.weather.reading.headings import is_factor, kinds_in, meaning_of, words
from repta_kit.weather.reading.options import NO_COLUMN, Options
from repta_kit.weather.reading.table import Column, Table, quoted
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.series import KINDS

TimelineOf = Callable[[Table, Column, str], Timeline]

NEAR_GROUND_M = 30
# Output beats weather that has yet to be converted, and any wind beats one near the ground.
_NAMED, _UNNAMED, _RAW, _NEAR_GROUND, _INCIDENTAL = 4, 3, 2, 1, 0


@dataclass
class Choice:
    """A column, or wind speeds at several heights. ``reason`` is for one that has no name."""

    table: Table
    columns: list[Column]
    rank: int = _NAMED
    reason: str = ""
    sure: bool = True

    @property
    def column(self) -> Column:
        """The first, or only, column."""
        return self.columns[0]


def choose(
    tables: dict[str, list[Table]], assigned: set[str], options: Options, timeline: TimelineOf
) -> dict[str, Choice]:
    """A choice for each kind that is there. ``assigned`` kinds were given a file of their own."""
    chosen: dict[str, Choice] = {}
    for kind, name in options.columns.items():
        if name != NO_COLUMN:
            chosen[kind] = _named(kind, name, tables[kind])
    if len(chosen) == 2 and chosen["wind"].column is chosen["solar"].column:
        raise InputError(f"columns gives {chosen['wind'].column.name!r} as both wind and solar.")
    taken = [choice.column for choice in chosen.values()]
    questions = []
    solar_files = {chosen["solar"].table.sheet.file} if "solar" in chosen else set()
    for kind in ("solar", "wind"):
        if kind in options.columns or not tables[kind]:
            continue
        found: list[Choice] = []
        for table in tables[kind]:
            expected = kind in options.rated_mw or bool(solar_files - {table.sheet.file})
            candidates = _candidates(table, kind, kind in assigned, expected, timeline)
            found += [choice for choice in candidates if choice.column not in taken]
        rank = max((choice.rank for choice in found), default=0)
        best = [choice for choice in found if choice.rank == rank]
        solar_files |= {choice.table.sheet.file for choice in best}
        if len(best) > 1:
            why = f"has {len(best)} possible {kind} columns"
            questions.append(_which(kind, best, tables[kind], why))
        elif best and not best[0].sure:
            why = "does not say that it holds wind, and may not be weather. Its candidate is"
            questions.append(_which(kind, best, tables[kind], why))
        elif best:
            chosen[kind] = best[0]
            taken.append(best[0].column)
        elif hollow := _hollow(kind, tables[kind]):
            prompt = f"{hollow} has no numbers. Fill it in, or leave the {kind} out."
            questions.append(Question("columns", kind, prompt, (NO_COLUMN,)))
        elif kind in assigned:
            questions.append(_none_found(kind, tables[kind], given=True))
    if questions:
        raise WeatherQuestion(*reversed(questions))
    if not chosen:
        kinds = [kind for kind in KINDS if tables[kind] and kind not in options.columns]
        if not kinds:
            raise InputError("columns leaves out both wind and solar.")
        raise WeatherQuestion(_none_found(kinds[0], tables[kinds[0]], given=False))
    return {kind: chosen[kind] for kind in KINDS if kind in chosen}


def numeric(table: Table) -> list[Column]:
    """The columns, other than the clock's, that hold numbers."""
    return [
        column
        for column in table.columns
        if column.quantity not in clock.PARTS
        and (
            column.cells.dtype.kind in "iuf"
            or any(cells.is_number(str(cell)) for cell in column.cells.dropna().iloc[:500])
        )
    ]


def _hollow(kind: str, tables: list[Table]) -> str | None:
    """Where a heading promises this kind, though no column gives it."""
    for table in tables:
        for name in (*table.empty, *(column.name for column in table.holding(kind))):
            if meaning_of(name).quantity == kind and all(c.name != name for c in numeric(table)):
                return f"{table.name}, column {name!r}"
    return None


def _label(table: Table, column: Column, tables: list[Table]) -> str:
    return column.name if len(tables) == 1 else f"{table.name}: {column.name}"


def _names(tables: list[Table]) -> str:
    return " with ".join(dict.fromkeys(table.sheet.file for table in tables))


def _which(kind: str, among: list[Choice], tables: list[Table], why: str) -> Question:
    labels = [_label(choice.table, choice.column, tables) for choice in among]
    prompt = f"{_names(tables)} {why}: {quoted(labels, 30)}. Which is the {kind}?"
    return Question("columns", kind, prompt, (*labels, NO_COLUMN))


def _all(tables: list[Table]) -> list[Choice]:
    return [Choice(table, [column]) for table in tables for column in numeric(table)]


def _none_found(kind: str, tables: list[Table], *, given: bool) -> Question:
    usable = [c for c in _all(tables) if c.column.quantity in ("unknown", "output", *KINDS)]
    if not usable:
        names = [column.name for table in tables for column in table.columns]
        raise InputError(
            f"{_names(tables)} is not {f'{kind} ' * given}weather: no column holds "
            f"{f'{kind} output' if given else 'wind or solar output'}, or what it is worked out "
            f"from. Its columns are {quoted(names)}. To use one even so, name it in columns=.",
        )
    why = "may not be weather: nothing in it says wind or solar. Its columns are"
    if given:
        why = f"was given as {kind}, but holds none by name. The files may be swapped. It has"
    return _which(kind, usable, tables, why)


def _named(kind: str, name: str, tables: list[Table]) -> Choice:
    if not tables:
        raise InputError(f"columns names a {kind} column, but no file was given for {kind}.")
    everything = _all(tables)
    for spelling in (str, words, lambda text: words(text.split("(")[0])):
        found = [
            choice
            for choice in everything
            if name == _label(choice.table, choice.column, tables)
            or spelling(choice.column.name) == (name if spelling is str else words(name))
        ]
        if len(found) == 1:
            return found[0]
        if found:
            # Two files of one layout: each is known by its name.
            hinted = [choice for choice in found if _hint(choice.table) == kind]
            if len(hinted) == 1:
                return hinted[0]
            raise WeatherQuestion(_which(kind, found, tables, f"has {name!r} more than once"))
    why = f"has no column of numbers named {name!r}. It has"
    raise WeatherQuestion(_which(kind, everything, tables, why))


def _hint(table: Table) -> str | None:
    """The kind that the sheet's or the file's name speaks of, if it is just one."""
    for name in (table.sheet.title, table.sheet.file):
        if len(kinds := kinds_in(name)) == 1:
            return kinds[0]
    return None


def _candidates(
    table: Table, kind: str, assigned: bool, expected: bool, timeline: TimelineOf
) -> list[Choice]:
    """``expected`` says that something other than the table points to this kind being in it."""
    columns = numeric(table)

    def holding(*quantities: str) -> list[Column]:
        return [column for column in columns if column.quantity in quantities]

    if named := holding(kind):
        return [Choice(table, [column]) for column in named]
    raw = _speeds(table, holding("speed")) if kind == "wind" else _irradiance(table, holding)
    unnamed = holding("output")
    if not unnamed and not holding(*KINDS, "speed", "ghi", "plane", "dni", "direct"):
        unnamed = holding("unknown")
    if holding(*KINDS) and not assigned:
        unnamed = []  # Beside a named series, "total power" is not the other one.
    if assigned and len(unnamed) == 1 and not raw and not holding(*KINDS):
        return [Choice(table, unnamed, _UNNAMED)]
    dark = [c for c in unnamed if _has_nights(table, c, timeline(table, c, kind))]
    if kind == "solar":
        fitting, reason = dark, "it stops every night"
    else:
        fitting, reason = [c for c in unnamed if c not in dark], "it runs day and night"
    if assigned and not fitting and not raw and not holding(*KINDS):
        fitting, reason = unnamed, ""
    if fitting:
        # Nights mark out sunshine, but many things other than wind run day and night.
        sure = kind == "solar" or assigned or expected or bool(raw) or _hint(table) == kind
        return [
            Choice(table, [column], _UNNAMED, reason, sure or is_factor(column.name))
            for column in fitting
        ]
    if kind == "wind" and not assigned and (table.wind_is_incidental or holding("solar") or dark):
        return [choice for choice in raw if choice.rank == _RAW]
    return raw


def _speeds(table: Table, speeds: list[Column]) -> list[Choice]:
    def rank(columns: list[Column]) -> int:
        if max(column.meaning.height_m or 0 for column in columns) > NEAR_GROUND_M:
            return _RAW
        return _INCIDENTAL if table.wind_is_incidental else _NEAR_GROUND

    heights = [column.meaning.height_m for column in speeds]
    if speeds and None not in heights and len(set(heights)) == len(heights):
        return [Choice(table, speeds, rank(speeds))]
    return [Choice(table, [column], rank(speeds)) for column in speeds]


def _irradiance(table: Table, holding: Callable[..., list[Column]]) -> list[Choice]:
    return [Choice(table, [column], _RAW) for column in holding("plane") or holding("ghi")]


def _has_nights(table: Table, column: Column, line: Timeline) -> bool:
    values = np.nan_to_num(cells.measurements(table, column).values[line.rows])
    hour = line.minutes // 60 % 24
    counts = np.bincount(hour)
    shape = np.bincount(hour, values)[counts > 0] / counts[counts > 0]
    return dark_hours(shape) >= 3
