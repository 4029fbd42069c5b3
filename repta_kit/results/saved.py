"""Saved plans: a zip of ``plan.json`` and ``hours.csv``, which other programs can read too."""

from __future__ import annotations

import io
import json
import math
import zipfile
import zlib
from collections.abc import Container, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from repta_kit.errors import InputError
from repta_kit.files import StrPath, write_whole
from repta_kit.plant import Plant, is_key, values_to_keep, with_implied_prices
from repta_kit.results.columns import TIME_FORMAT, WEATHER_COLUMNS, columns_of, hours_table
from repta_kit.results.design import Design, sizes_of
from repta_kit.results.plan import UNDER_RULES, Goal, Plan, Status
from repta_kit.version import __version__
from repta_kit.weather import Weather
from repta_kit.weather import years as calendar

FORMAT = "repta_kit plan"
FORMAT_VERSION = 1
# No true member is larger, so a damaged size cannot fill the memory.
_MOST_JSON_BYTES = 50_000_000
_MOST_BYTES_A_ROW = 2000
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
# It is said on opening, and never written, so that a plan saves again as it was.
_RULES_LOST = (
    "A saved plan holds no code, so Study(plan.plant, plan.weather) cannot bring back the "
    "constraints that this one was made under. Give them again, as constraints=."
)


class _LaterReleaseError(Exception):
    """The file names sizes, keys or columns that are not known here."""


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class _WeatherEntry(_Strict):
    name: str
    origin: str
    notes: list[str]
    years: list[int] = Field(min_length=1)
    hours_a_year: int = Field(ge=1, le=calendar.HOURS_PER_YEAR)
    utc_offset_hours: float | None = Field(None, ge=-12, le=14)


class _Entry(_Strict):
    """What ``plan.json`` holds besides its format and version."""

    goal: Goal
    status: Status
    lcoa: float
    nominal_lcoa: float | None
    gap: float | None
    lower_bound: float | None
    alpha: float
    beta: float
    price: float | None
    notes: list[str]
    design: dict[str, float]
    plant: dict[str, Any]
    weather: _WeatherEntry
    reserve: float | None = Field(None, ge=0, le=1)


class _SavedWeather(Weather):
    """Weather just as it was saved. Sampled years keep labels that their dates do not give."""

    def __init__(self, entry: _WeatherEntry, values: Any, first_hour: int) -> None:
        self._entry = entry
        self._values = np.ascontiguousarray(values)
        self._first_hour, self._offset = first_hour, entry.utc_offset_hours
        self._name, self._origin, self._notes = entry.name, entry.origin, tuple(entry.notes)

    @property
    def hours(self) -> int:
        return self._entry.hours_a_year

    @property
    def years(self) -> list[int]:
        return list(self._entry.years)

    @property
    def frame(self) -> pd.DataFrame:
        starts = self._first_hour + calendar.HOURS_PER_YEAR * np.arange(len(self.years))
        index = calendar.stamps((starts[:, None] + np.arange(self.hours)).ravel())
        return pd.DataFrame(self._values.T, index, list(WEATHER_COLUMNS), copy=True)

    def year(self, label: int) -> Weather:
        rows = self._rows(label)
        first_hour = self._first_hour + calendar.HOURS_PER_YEAR * self.years.index(label)
        entry = self._entry.model_copy(update={"years": [int(label)]})
        return _SavedWeather(entry, self._values[:, rows], first_hour)


class _UnpaidPlan(Plan):
    """A plan of release a154dc3, which counted an import price below zero as zero."""

    @property
    def _priced(self) -> Plant:
        prices = np.maximum(self.plant.grid.import_price_per_kwh, 0).tolist()
        return self.plant.replace({"grid.import_price_per_kwh": {"values": prices}})


def save_plan(plan: Plan, path: StrPath) -> Path:
    """Write a plan with all its inputs. No digit is lost."""
    weather = plan.weather
    numbers = ("lcoa", "nominal_lcoa", "gap", "lower_bound", "alpha", "beta", "price")
    entry = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "made_by": f"repta_kit {__version__}",
        "goal": plan.goal,
        "status": plan.status,
        **{name: finite_or_none(getattr(plan, name)) for name in numbers},
        **({} if plan.reserve is None else {"reserve": plan.reserve}),
        "notes": [note for note in plan.notes if note != _RULES_LOST],
        "design": sizes_of(plan.plant, plan.design),
        "plant": values_to_keep(plan.plant),
        "weather": {
            **{name: value for name, value in weather._about.items() if value is not None},
            "years": weather.years,
            "hours_a_year": weather.hours,
        },
    }
    hours = hours_table(plan).to_csv(date_format=TIME_FORMAT, lineterminator="\n")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in [("plan.json", json.dumps(entry, indent=2)), ("hours.csv", hours)]:
            # A ZipInfo has a fixed date, so the same plan always gives the same file.
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
    return write_whole(path, content.getvalue())


def load_plan(path: StrPath | IO[bytes]) -> Plan:
    """Open a plan that `Plan.save` wrote.

    Parameters
    ----------
    path : str, path or file open in binary mode

    Returns
    -------
    Plan
        With its plant, weather and hours, to the last digit. Any constraints that it was made under
        are not in the file, and a note then says so.

    Raises
    ------
    InputError
        If the file is missing or damaged, comes from a later release, or no longer adds up to
        the LCOA that it records.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.load_plan(plan.save("plan.zip")).design == plan.design
    True
    """
    name, content = _read(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        found = json.loads(_member(archive, "plan.json", _MOST_JSON_BYTES))
    except _UNREADABLE:
        found = None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise InputError(
            f"{name} is not a plan that Plan.save wrote, or it is damaged or cut short."
        )
    version = found.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}. Upgrade repta_kit to open it."
        )
    try:
        if version != FORMAT_VERSION:
            raise InputError(f"its format version is {version!r}.")
        return _plan(_Entry.model_validate(found), archive)
    except _LaterReleaseError as error:
        raise InputError(
            f"{name} comes from a later release of repta_kit: this one does not know its {error}. "
            "Upgrade repta_kit to open it."
        ) from None
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors()]
    except InputError as error:
        problems = list(error.problems)
    except _UNREADABLE as error:
        problems = [f"its hours cannot be read ({error})."]
    raise InputError(*(f"{name} is damaged: {problem}" for problem in problems))


def finite_or_none(value: float | None) -> float | None:
    """A number for JSON, which has no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def _read(source: StrPath | IO[bytes]) -> tuple[str, bytes]:
    if isinstance(source, io.TextIOBase):
        raise InputError('A saved plan is not text. Open it with mode "rb", or give its path.')
    if hasattr(source, "read"):
        return str(getattr(source, "name", "The file")), source.read()
    try:
        return str(source), Path(source).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open the plan {source}: {error.strerror}.") from None


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> bytes:
    if name not in archive.namelist() or archive.getinfo(name).file_size > most_bytes:
        raise InputError(f"{name} is missing, or far too large.")
    return archive.read(name)


def _plan(entry: _Entry, archive: zipfile.ZipFile) -> Plan:
    _refuse_unknown("sizes", entry.design, asdict(Design()))
    _refuse_unknown("keys", entry.plant, set(filter(is_key, entry.plant)))
    plant = Plant(**with_implied_prices(entry.plant))
    if missing := [size for size in sizes_of(plant, Design()) if size not in entry.design]:
        raise InputError(f"its design lacks {', '.join(missing)}.")
    weather, dispatch = _hours(entry.weather, list(columns_of(plant)), archive)
    ruled = any(note.startswith(UNDER_RULES) for note in entry.notes)
    fields: dict[str, Any] = dict(  # noqa: C408
        plant=plant,
        weather=weather,
        design=Design(**entry.design),
        dispatch=dispatch,
        goal=entry.goal,
        status=entry.status,
        gap=math.inf if entry.gap is None else entry.gap,
        lower_bound=entry.lower_bound,
        alpha=entry.alpha,
        beta=entry.beta,
        price=entry.price,
        nominal_lcoa=math.nan if entry.nominal_lcoa is None else entry.nominal_lcoa,
        notes=(*entry.notes, *[_RULES_LOST] * ruled),
        reserve=entry.reserve,
    )
    for plan in Plan(**fields), _UnpaidPlan(**fields):
        if plan.output_t > 0 and math.isclose(plan.lcoa, entry.lcoa, rel_tol=1e-9, abs_tol=1e-9):
            return plan
    raise InputError(
        f"its inputs and hours no longer give the LCOA that it records, {entry.lcoa:,.2f}."
    )


def _refuse_unknown(what: str, names: Iterable[str], known: Container[str]) -> None:
    if unknown := [repr(name[:80]) for name in names if name not in known]:
        raise _LaterReleaseError(f"{what} {', '.join(unknown[:10])}")


def _hours(
    entry: _WeatherEntry, columns: list[str], archive: zipfile.ZipFile
) -> tuple[Weather, pd.DataFrame]:
    rows = len(entry.years) * entry.hours_a_year
    text = _member(archive, "hours.csv", (rows + 1) * _MOST_BYTES_A_ROW)
    # Read as text, since the default parser of some pandas releases loses a float's last digit.
    table = pd.read_csv(io.BytesIO(text), dtype=object)
    numeric = [*columns, *WEATHER_COLUMNS.values()]
    missing = [column for column in ("time", *numeric) if column not in table]
    if missing:
        raise InputError(f"hours.csv lacks the columns {', '.join(missing)}.")
    _refuse_unknown("columns", table, ["time", "year", *numeric])
    if len(table) != rows:
        raise InputError(f"hours.csv has {len(table):,} rows, and should have {rows:,}.")
    numbers = table[numeric].astype(float)
    values = numbers[list(WEATHER_COLUMNS.values())].to_numpy().T
    if not np.isfinite(numbers.to_numpy()).all() or (values < 0).any():
        raise InputError("hours.csv has gaps, or negative weather.")
    times = pd.DatetimeIndex(table["time"].fillna("NaT").to_numpy().astype("datetime64[s]"))
    if times.hasnans:
        raise InputError("hours.csv has a row with no time.")
    weather = _SavedWeather(entry, values, int(calendar.hour_numbers(times[:1])[0]))
    index = weather.frame.index
    if not (index == times).all():
        raise InputError("the hours in hours.csv are out of order.")
    return weather, numbers[columns].set_axis(index)
