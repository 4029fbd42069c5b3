"""A column of output to output per unit of capacity."""

from __future__ import annotations

import re

import numpy as np

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, headings, units
from repta_kit.weather.reading.options import Options
from repta_kit.weather.reading.table import FileColumn, Table, counted
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.reading.units import MW_IN, MWH_IN, PER_UNIT, PERCENT

# Cold, bright days take panels well past their rating. A turbine hardly passes its own.
_HIGHEST = {"wind": 1.15, "solar": 1.5}
# A plant that never reaches this share of its rating has the wrong rating or the wrong unit.
_LOWEST_PEAK = 0.1
_STANDBY = -0.05
_POWER = r"(万千瓦|万kW|兆瓦|千瓦|[kMG]W)(?:p|c|ac|dc)?(?![a-z/])"
_AMOUNT = r"(?<![\d.,])(\d+(?:[.,]\d+)*)"


def per_unit(
    values: Values,
    unit: str | None,
    table: Table,
    column: FileColumn,
    line: Timeline,
    kind: str,
    options: Options,
    notes: list[str],
) -> Values:
    """``values`` are the column's, in the timeline's order, and ``unit`` is what it states."""
    place = table.place(column)
    # A stray value must not decide the unit. It is refused below.
    peak = float(np.nanquantile(values, 0.995)) if np.isfinite(values).any() else 0.0
    rated: Values | float | None = options.rated_mw.get(kind)
    whose = "rated_mw"
    if rated is None:
        rated, whose = _stated_rating(table, column, line, kind), "the file"
    if unit == PERCENT and kind not in options.unit and _LOWEST_PEAK < peak <= _HIGHEST[kind]:
        notes.append(f"{place} says %, but never passes {_HIGHEST[kind]:g}: it is taken as shares.")
        unit = PER_UNIT
    assumed = unit is None
    unit = unit or _likely_unit(peak, rated, whose, place, column, kind)
    how = f"{'taken as' if assumed else 'in'} {unit}"
    if unit in (PER_UNIT, PERCENT):
        result = values / (100 if unit == PERCENT else 1)
        how = how.replace("in per", "per") + ". rated_mw was not needed" * (
            kind in options.rated_mw
        )
    elif rated is None:
        prompt = f"{place} is in {unit}, with no rating. What is the rated {kind} capacity in MW?"
        raise WeatherQuestion(Question("rated_mw", kind, prompt))
    else:
        mw = MW_IN[unit] if unit in MW_IN else MWH_IN[unit] * 60 / line.step
        result = values / (rated / mw)
        amount = f"{rated:g} MW" if isinstance(rated, float) else "the capacity column"
        how += f"{' a step' * (unit in MWH_IN)}, divided by {amount} as {whose} says"
    if (high := result > _HIGHEST[kind]).any():
        problem = (
            f"{place}, {table.rows_at(line.rows[high])}: {values[high][0]:g} is "
            f"{result[high][0]:.3g} times the capacity ({how})."
        )
        if unit in (PER_UNIT, PERCENT):
            raise InputError(f"{problem} Mend or empty such cells, or pass unit= and rated_mw=.")
        raise WeatherQuestion(Question("rated_mw", kind, f"{problem} What is the rated MW?"))
    notes.append(f"{kind.capitalize()} is {place}, {how}.")
    if 0 < (top := np.nanmax(result, initial=0)) < _LOWEST_PEAK:
        notes.append(f"{place} never passes {top:.2%} of capacity. Check its unit and rating.")
    elif top == 0:
        notes.append(f"{place} is never above zero.")
    return without_negatives(result, _STANDBY, table, column, line, notes)


def without_negatives(
    values: Values,
    lowest: float,
    table: Table,
    column: FileColumn,
    line: Timeline,
    notes: list[str],
) -> Values:
    """Slightly negative values as zero, and those below ``lowest`` as gaps."""
    place, wrong = table.place(column), values < lowest
    if wrong.mean() > 0.05:
        raise InputError(
            f"{place}, {table.rows_at(line.rows[wrong])}: values are far below zero, so this is "
            "not wind or sunshine. Check its sign, or name another column in columns=."
        )
    if wrong.any():
        rows = table.rows_at(line.rows[wrong])
        notes.append(f"{place}: values far below zero count as gaps ({rows}).")
    if slight := int(np.sum((values < 0) & ~wrong)):
        notes.append(f"{place}: {counted(slight, 'slightly negative value')} became zero.")
    return np.where(wrong, np.nan, np.maximum(values, 0.0))


def _likely_unit(
    peak: float, rated: Values | float | None, whose: str, place: str, column: FileColumn, kind: str
) -> str:
    """The unit of a column that states none, where only one makes sense."""
    small = peak <= _HIGHEST[kind]
    if headings.is_factor(column.name) and peak <= 100 * _HIGHEST[kind]:
        return PER_UNIT if small else PERCENT
    given = rated if whose == "rated_mw" and isinstance(rated, float) else 0.0
    if 0.5 < peak <= _HIGHEST[kind] < given <= peak / _LOWEST_PEAK:
        prompt = f"{place} states no unit, and could be per unit or in MW. Which is it?"
        raise WeatherQuestion(Question("unit", kind, prompt, (PER_UNIT, "MW")))
    if rated is not None and not (small and whose == "the file"):
        for unit in ("MW", "kW", "W"):
            if _LOWEST_PEAK <= peak * MW_IN[unit] / np.nanmax(rated) <= _HIGHEST[kind]:
                return unit
    if small:
        return PER_UNIT
    if rated is not None:
        return "MW"
    problem = f"{place} reaches {peak:.4g}, so it is not per unit, and it states no unit or rating."
    raw = (
        "m/s"
        if kind == "wind" and 5 < peak < 35
        else "W/m2"
        if kind == "solar" and 500 < peak < 1400
        else ""
    )
    if raw and not headings.names_output(column.name):
        prompt = f"{problem} Which unit is it in? For MW or kW, rated_mw is needed too."
        raise WeatherQuestion(Question("unit", kind, prompt, (raw, "MW", "kW", PERCENT)))
    percent = " Answer 100 if it is in percent." * (peak <= 100 * _HIGHEST[kind])
    prompt = f"{problem} What is the rated {kind} capacity in MW?{percent}"
    raise WeatherQuestion(Question("rated_mw", kind, prompt))


def _stated_rating(
    table: Table, column: FileColumn, line: Timeline, kind: str
) -> Values | float | None:
    """The MW that the file gives: in the heading, a capacity column, or a line above the table."""
    if table.rated_mw:
        return table.rated_mw
    if len(found := _ratings(column.name)) == 1:
        return found.pop()
    # A rating that names no kind belongs to the table's only series.
    series = table.holding("wind", "solar", "output") or table.holding("unknown")
    if len([other for other in series if other.quantity == column.quantity]) > 1 and (
        column.quantity == kind
    ):
        return None
    kinds = [[kind], []] if len({other.quantity for other in series}) <= 1 else [[kind]]
    capacities = [c for c in table.holding("capacity") if headings.kinds_in(c.name) in kinds]
    if len(capacities) == 1:
        unit = capacities[0].meaning.unit or column.meaning.unit
        amounts = cells.measurements(table, capacities[0]).values
        if unit in MW_IN and np.any(amounts > 0):
            mw = np.where(amounts > 0, amounts * MW_IN[unit], np.nan)
            return float(np.nanmax(mw)) if np.nanmin(mw) == np.nanmax(mw) else mw[line.rows]
    found = set()
    for row in table.preamble:
        text = " ".join(row)
        if not headings.RATING.search(headings.words(text)):
            continue
        amounts_in_row = [cell for cell in row if cells.is_number(cell)]
        if len(amounts_in_row) > 1 and not headings.kinds_in(text):
            # A row of ratings, each above its own column.
            found |= _ratings(f"{row[0]} {''.join(row[column.place :][:1])}")
            continue
        if len(headings.kinds_in(text)) == 2:
            parts = re.split(r"(?<=[Ww瓦])p?\b|(?<=[W瓦])(?=[^\x00-\x7f])", text)
        else:
            parts = [text]
        for part in parts:
            if headings.kinds_in(part) in kinds:
                found |= _ratings(part)
    return found.pop() if len(found) == 1 else None


def _ratings(text: str) -> set[float]:
    """The MW in "99 MW" or "capacity (kW): 99000". "1,500" could be either, and is left out."""
    if re.search(r"\d ?[x×*] ?\d|\b(?:each|per|je)\b|单机", text):
        return set()
    pairs = re.findall(rf"{_AMOUNT} ?{_POWER}", text, re.I) or [
        (amount, unit)
        for unit, amount in re.findall(rf"{_POWER}[)\]）:：= ]+{_AMOUNT}", text, re.I)
    ]
    return {
        float(amount.replace(",", ".")) * MW_IN[units.named(unit) or "MW"]
        for amount, unit in pairs
        if re.fullmatch(r"\d+([.,](\d\d?|\d{4,}))?|0[.,]\d+", amount) and amount.strip("0.,")
    }
