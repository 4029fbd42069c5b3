"""Which column is the wind, and which the solar.

A column is chosen without asking only when nothing else could be meant, and a kind is left at
zero without asking only when no unused column could be it.
"""

from __future__ import annotations

from repta_kit.errors import InputError
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading.candidates import (
    UNNAMED,
    ZEROS,
    Choice,
    TimelineOf,
    candidates,
    clock_fault,
    hint,
    is_zero,
    numeric,
)
from repta_kit.weather.reading.headings import meaning_of, words
from repta_kit.weather.reading.options import NO_COLUMN, Options
from repta_kit.weather.reading.table import FileColumn, Table, quoted
from repta_kit.weather.series import KINDS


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
            sheets = [
                t for t in tables[kind] if t.sheet.file == table.sheet.file and t is not table
            ]
            spare = not all(clock_fault(other, timeline) for other in sheets)
            within = candidates(
                table, kind, timeline, assigned=kind in assigned, expected=expected, spare=spare
            )
            found += [choice for choice in within if choice.column not in taken]
        rank = max((choice.rank for choice in found), default=0)
        best = [choice for choice in found if choice.rank == rank]
        solar_files |= {choice.table.sheet.file for choice in best}
        if len(best) > 1 and rank != ZEROS:
            why = f"has {len(best)} possible {kind} columns"
            questions.append(_which(kind, best, tables[kind], why))
        elif best and not best[0].sure:
            why = f"does not make clear that it holds {kind}"
            why += ", and may not be weather" * (rank == UNNAMED and not chosen)
            questions.append(_which(kind, best, tables[kind], f"{why}. Its candidate is"))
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


def _hollow(kind: str, tables: list[Table]) -> str | None:
    """Where a heading promises this kind, though no column gives it."""
    for table in tables:
        for name in (*table.empty, *(column.name for column in table.holding(kind))):
            if meaning_of(name).quantity == kind and all(c.name != name for c in numeric(table)):
                return f"{table.name}, column {name!r}"
    return None


def _label(table: Table, column: FileColumn, tables: list[Table]) -> str:
    return column.name if len(tables) == 1 else f"{table.name}: {column.name}"


def _names(tables: list[Table]) -> str:
    return " with ".join(dict.fromkeys(table.sheet.file for table in tables))


def _which(kind: str, among: list[Choice], tables: list[Table], why: str) -> Question:
    labels = [_label(choice.table, choice.column, tables) for choice in among]
    prompt = f"{_names(tables)} {why}: {quoted(labels, 30)}. Which is the {kind}?"
    return Question("columns", kind, prompt, (*labels, NO_COLUMN))


def _all(tables: list[Table]) -> list[Choice]:
    return [Choice(table, [column]) for table in tables for column in numeric(table)]


def _offered(tables: list[Table]) -> list[Choice]:
    return [choice for choice in _all(tables) if not is_zero(choice.table, choice.column)]


def _none_found(kind: str, tables: list[Table], *, given: bool) -> Question:
    usable = [c for c in _offered(tables) if c.column.quantity in ("unknown", "output", *KINDS)]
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
    everything, wanted = _all(tables), words(name)
    for matches in (
        lambda c: name in (c.column.name, _label(c.table, c.column, tables)),
        lambda c: wanted == words(c.column.name),
        lambda c: wanted == words(c.column.name.split("(")[0]),
        lambda c: wanted in map(words, c.table.names_over(c.column)),
    ):
        found = list(filter(matches, everything))
        # Two files of one layout are known by their names, and one site's columns by their kinds.
        for narrowed in (
            found,
            [choice for choice in found if hint(choice.table) == kind],
            [choice for choice in found if choice.column.quantity == kind],
        ):
            if len(narrowed) == 1:
                return narrowed[0]
        if found:
            raise WeatherQuestion(_which(kind, found, tables, f"has {name!r} more than once"))
    why = f"has no column of numbers named {name!r}. It has"
    raise WeatherQuestion(_which(kind, _offered(tables), tables, why))
