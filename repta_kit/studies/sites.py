"""`compare_sites`: one plant sized on many sites, and the sites ranked by its cost."""

from __future__ import annotations

import math
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from repta_kit.engine import sizing
from repta_kit.engine.case import MOST_YEARS, Case
from repta_kit.engine.rows import Row, error_row
from repta_kit.engine.tasks import Task, run_tasks
from repta_kit.engine.workspace import Workspace
from repta_kit.errors import InputError, ReptaError, StoppedError
from repta_kit.files import StrPath
from repta_kit.model.constraints import Rules
from repta_kit.monitor import Monitor, cores
from repta_kit.plant import Plant, sized_parts
from repta_kit.plant.finance import cost_names
from repta_kit.results.progress import Listener, Progress, listening
from repta_kit.studies.arguments import check
from repta_kit.studies.study import GAP
from repta_kit.weather import Weather, read_weather, site
from repta_kit.weather import sites as bundled_sites
from repta_kit.weather.coordinates import parse_coordinates
from repta_kit.weather.fetching import fetch_weather
from repta_kit.weather.series import KINDS
from repta_kit.weather.years import HOURS_PER_YEAR

Site = Weather | StrPath | tuple[float, float] | Callable[[], Weather]

COST = "_cost_per_t"
"""The end of the name of each part's column of costs."""
_TASK = "Comparing sites"


def compare_sites(
    sites: Mapping[Any, Site] | Iterable[Site],
    plant: Plant | None = None,
    *,
    gap: float = GAP,
    time_limit: float | None = None,
    executor: Executor | None = None,
    constraints: Rules | None = None,
    cache: bool = True,
    progress: bool | Listener = True,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Size one plant on each of several sites, and rank them by the cost of a tonne.

    Parameters
    ----------
    sites : dict or list
        Names, each with a `Weather`, a bundled site's name, a weather file, coordinates to fetch
        the last whole year for, or a function that returns a `Weather`. A list names its own.
    plant : Plant, optional
        The default is ``Plant()``.
    gap : float, default 0.0001
        The relative gap to prove at each site.
    time_limit : float, optional
        The most seconds to spend solving one site.
    executor : concurrent.futures.Executor, optional
        Where to solve, such as Dask's ``Client().get_executor()``. The default is a site on each
        core. Weather is always read or fetched on this machine.
    constraints, cache, progress, cancel
        As in `Study`. After ``cancel``, the sites that were not finished are ``"stopped"``.

    Returns
    -------
    pandas.DataFrame
        A row a site, indexed by name, the cheapest first. It has ``status``, ``lcoa``, the sizes
        in use, ``wind_full_load_hours`` and ``solar_full_load_hours``, and for each part a column
        such as ``wind_cost_per_t``, which add up to ``lcoa``. A site that cannot be loaded or
        sized comes last, with its reason in ``note``.

    Raises
    ------
    InputError
        If there are no sites, two have one name, or another argument is wrong.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame[:168])
    >>> rk.compare_sites({"Lost": "absent.csv", "Texas": week})["status"].to_dict()
    {'Texas': 'optimal', 'Lost': 'invalid'}
    """
    named, plant = _named(sites), Plant() if plant is None else plant
    if not isinstance(plant, Plant):
        raise InputError(f"plant must be a Plant, not a {type(plant).__name__}.")
    if constraints is not None and not callable(constraints):
        raise InputError("constraints must be a function that takes m and returns constraints.")
    check(gap=gap, time_limit=time_limit, executor=executor)
    # A second core does more for a second site than for a second trial of the same one.
    threads = min(cores(), len(named)) if executor is None else 1
    workers = cores() // threads if executor is None else 1
    rows: dict[Any, Row] = {}
    facts: dict[Any, Row] = {}

    def finish(name: Any, row: Row) -> None:
        rows[name] = row
        if monitor.listener is not None:
            monitor.report(Progress(_TASK, len(rows), len(named), table=table()))

    def table() -> pd.DataFrame:
        return _ranked(plant, {name: rows[name] for name in named if name in rows}, facts)

    def tasks() -> Iterator[Task[Any]]:
        for name, source in named.items():
            if monitor.cancelled:
                return
            try:
                weather = _loaded(source, cancel)
            except ReptaError as error:
                finish(name, error_row(error, _sizes(plant)))
                continue
            facts[name] = _facts(weather)
            yield name, (plant, weather, constraints, bool(cache), workers, gap, time_limit)

    with listening(progress) as listener, suppress(StoppedError):
        monitor = Monitor(listener, cancel)
        monitor.report(Progress(_TASK, 0, len(named)))
        with closing(run_tasks(_solve, tasks(), executor, threads, monitor)) as done:
            for name, row in done:
                finish(name, row)
    for name in named:
        missed = StoppedError("The study was cancelled before this site was sized.")
        rows.setdefault(name, error_row(missed, _sizes(plant)))
    return table()


def cost_columns(costs: Mapping[Any, float]) -> Row:
    """Each part's cost for a tonne, under the name of its column."""
    return {f"{part}{COST}": cost for part, cost in costs.items()}


def kind_of(text: str) -> Literal["file", "bundled", "point"] | None:
    """What some text names. A file that exists wins."""
    if os.path.isfile(os.path.expanduser(text)):  # noqa: PTH111, PTH113 (Path's can raise)
        return "file"
    if text.strip().lower() in bundled_sites().index:
        return "bundled"
    with suppress(InputError):
        parse_coordinates(text)
        return "point"
    # Two numbers that are off the globe are meant as a point too, and are refused as one.
    return "point" if re.fullmatch(r"[-+\d.]+ ?[,; ] ?[-+\d.]+", text.strip()) else None


def unknown_site(text: str) -> InputError:
    return InputError(
        f"{text!r} is neither a file nor a bundled site ({', '.join(bundled_sites().index)}), "
        "nor coordinates such as 42.3,118.9."
    )


def _named(sites: Any) -> dict[Any, Any]:
    if isinstance(sites, str | bytes | pd.DataFrame) or not isinstance(sites, Iterable):
        raise InputError(
            'sites must be a dict of names and weather, such as {"North": north}, or a list, '
            f"not a {type(sites).__name__}."
        )
    pairs = (
        list(sites.items())
        if isinstance(sites, Mapping | pd.Series)
        else [(_name(source, place), source) for place, source in enumerate(sites, 1)]
    )
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("sites is empty. Give at least one.")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two sites are called {twice!r}. Give a dict, with a name for each.")
    return dict(pairs)


def _name(source: Any, place: int) -> str:
    if isinstance(source, tuple | list):
        return ", ".join(map(str, source))
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    return str(name) or f"Site {place}"


def _loaded(source: Any, cancel: threading.Event | None) -> Weather:
    if isinstance(source, str):
        if not (kind := kind_of(source)):
            raise unknown_site(source)
        readers: dict[str, Any] = {"file": Path, "bundled": site, "point": parse_coordinates}
        source = readers[kind](source)
    if isinstance(source, tuple | list) and len(source) == 2:
        return fetch_weather(*source, progress=False, cancel=cancel)
    if isinstance(source, os.PathLike):
        return read_weather(source)
    weather = source() if callable(source) else source
    if not isinstance(weather, Weather):
        raise InputError(
            "A site is a Weather, a bundled site's name, a path or (latitude, longitude), not a "
            f"{type(weather).__name__}."
        )
    return weather


def _facts(weather: Weather) -> Row:
    """What a row says of its weather, whether or not a plant can be sized on it."""
    if len(weather.years) > MOST_YEARS:
        return {}
    yields = weather.full_load_hours.mean()
    remarks = [f"The weather has no {kind} output." for kind in KINDS if not yields[kind]]
    if weather.hours < HOURS_PER_YEAR:
        remarks.append(f"The weather has only {weather.hours:,} hours, scaled to a year.")
    return {f"{kind}_full_load_hours": yields[kind] for kind in KINDS} | {
        "origin": weather.origin,
        "note": " ".join(remarks),
    }


def _sizes(plant: Plant) -> list[str]:
    return [part.size_key for part in sized_parts(plant)]


def _solve(
    plant: Plant,
    weather: Weather,
    rules: Rules | None,
    cache: bool,
    workers: int,
    gap: float,
    time_limit: float | None,
    monitor: Monitor,
) -> Row:
    # No site can use another's models or LPs, so each has a workspace that ends with it.
    own = Workspace(on_disk=cache)
    case = Case(plant, weather, own, workers, monitor.within(time_limit), rules)
    try:
        sized = sizing.size_for_table(case, gap)
    finally:
        own.cuts.cool()
    return sized.row(_sizes(plant)) | cost_columns(sized.costs or {})


def _ranked(plant: Plant, rows: dict[Any, Row], facts: dict[Any, Row]) -> pd.DataFrame:
    figures = [f"{kind}_full_load_hours" for kind in KINDS]
    figures += [f"{name}{COST}" for name in cost_names(plant)]
    blank = error_row(ReptaError(), _sizes(plant)) | dict.fromkeys(figures, math.nan)
    blank |= {"currency": plant.currency, "origin": ""}
    table = pd.DataFrame(
        [blank | facts.get(name, {}) | row for name, row in rows.items()],
        pd.Index(list(rows), name="site", tupleize_cols=False),
    )
    remarks = (facts.get(name, {}).get("note", "") for name in rows)
    table["note"] = [" ".join(two).strip() for two in zip(table.pop("note"), remarks, strict=True)]
    return table.sort_values("lcoa", kind="stable")
