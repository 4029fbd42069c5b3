"""``repta size``: options to a plant and weather, and a plan or a ranking to text or JSON."""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import repta_kit
from repta_kit.cli import printing
from repta_kit.errors import InputError, ReptaError
from repta_kit.files import write_whole, writing
from repta_kit.parts.hourly import clock_of
from repta_kit.plant import PARAMETERS, Plant
from repta_kit.plant.forms import typed
from repta_kit.plant.presets import PRESETS
from repta_kit.plant.price_notes import series_of
from repta_kit.plant.tariffs import file_named, with_files_read
from repta_kit.report import ranking
from repta_kit.report.hours_csv import save_csv
from repta_kit.results.plan import Plan
from repta_kit.studies.sites import kind_of, unknown_site
from repta_kit.weather import Weather, WeatherQuestion, read_weather, site, sites
from repta_kit.weather.coordinates import parse_coordinates
from repta_kit.weather.questions import Question

_WRITERS: dict[str, Callable[[Plan, str], object]] = {
    ".xlsx": Plan.to_excel,
    ".html": Plan.to_html,
    ".csv": save_csv,
    ".zip": Plan.save,
}
# The options of read_weather that fetched weather takes too.
_OF_EQUIPMENT = ("turbine", "hub_height_m", "tilt_deg", "losses")


def options(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes -23.6,-70.4 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("weather").add_argument
    add(
        "sources",
        nargs="*",
        metavar="SITE_OR_FILE",
        help="a bundled site, such as amarillo; coordinates to fetch weather for, such as "
        "42.3,118.9; or one or two weather files. Several sites are ranked",
    )
    add("--compare", action="store_true", help="rank the sites, even if they are just two files")
    add("--wind", metavar="FILE", help="a file to take only wind from")
    add("--solar", metavar="FILE", help="a file to take only solar from")
    pairs: dict[str, Any] = {"action": "append", "default": []}
    add("--column", metavar="KIND=NAME", help='the column to read: wind="Wind NSW"', **pairs)
    add("--rated-mw", metavar="KIND=MW", help="the rating behind metered power: wind=99", **pairs)
    add("--read", metavar="OPTION=VALUE", help="any other option of read_weather", **pairs)
    add("--year", type=int, help="size on this one year of the weather, or fetch this year")
    add = parser.add_argument_group("plant").add_argument
    add("--preset", metavar="NAME", help=f"start from these costs: {', '.join(PRESETS)}")
    add("--plant", metavar="FILE", help="start from this TOML plant file")
    add(
        "--set",
        metavar="KEY=VALUE",
        help="change a value: battery.capex_per_kwh=900. A price may be 24 numbers, or a file",
        **pairs,
    )
    add = parser.add_argument_group("solve").add_argument
    add("--gap", type=float, default=1e-4, help="the relative gap to prove (default: %(default)s)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop with the best plan so far")
    add("--no-cache", action="store_true", help="use nothing learnt in earlier runs")
    add = parser.add_argument_group("result").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add(
        "--output",
        metavar="FILE",
        help="also write a workbook (.xlsx), report (.html), hours (.csv) or saved plan (.zip). "
        "A ranking goes to the first three",
        **pairs,
    )


def run(given: argparse.Namespace) -> None:
    problems: list[str] = []
    given.sources = _with_points_joined(given.sources)
    kinds = [kind_of(source) for source in given.sources]
    given.compare |= len(kinds) > 2 or (len(kinds) == 2 and not {*kinds} <= {"file", None})
    plant = _gather(_plant, given, problems)
    _gather(_outputs, given, problems)
    # A command that cannot run sends nothing.
    if given.compare or not (problems and "point" in kinds):
        weather = _gather(_candidates if given.compare else _weather, given, problems)
    if problems:
        raise InputError(*problems)
    hourly = [key for key, series in series_of(plant).items() if clock_of(series)[1] is None]
    if hourly and "point" in kinds and plant.prices_utc_offset_hours is None:
        print(
            f"repta: fetched weather is in UTC, so the hours of {' and '.join(hourly)} are taken "
            "as UTC there. If they are local, set prices_utc_offset_hours.",
            file=sys.stderr,
        )
    if given.compare:
        _rank(given, plant, weather)
        return
    study = repta_kit.Study(plant, weather, cache=not given.no_cache)
    plan = study.size(gap=given.gap, time_limit=given.time_limit)
    print(json.dumps(printing.figures(plan), indent=2) if given.json else printing.text(plan))
    for path in given.output:
        _WRITERS[Path(path).suffix.lower()](plan, path)
        print(f"Wrote {path}", file=sys.stderr)


def _rank(given: argparse.Namespace, plant: Plant, candidates: dict[str, Any]) -> None:
    table = repta_kit.compare_sites(
        candidates, plant, gap=given.gap, time_limit=given.time_limit, cache=not given.no_cache
    )
    if table["lcoa"].isna().all():
        reasons = ranking.notes(table)
        if set(table["status"]) == {"invalid"}:
            raise InputError(*reasons)
        raise ReptaError("\n- ".join(["No site could be sized.", *reasons]))
    if given.json:
        print(json.dumps(printing.ranking_figures(table, plant), indent=2))
    else:
        print(printing.ranking_text(table, plant))
    for path in given.output:
        with writing(path):
            content = ranking.FORMATS[Path(path).suffix.lower()](table, plant)
        write_whole(path, content)
        print(f"Wrote {path}", file=sys.stderr)


def _gather(step: Callable[..., Any], given: argparse.Namespace, problems: list[str]) -> Any:
    try:
        return step(given)
    except WeatherQuestion as asked:
        problems += map(_in_options, asked.questions)
    except InputError as error:
        problems += error.problems


def _plant(given: argparse.Namespace) -> Plant:
    if given.preset and given.plant:
        raise InputError("Give --preset or --plant, not both. --set changes either.")
    plant = Plant.load(given.plant) if given.plant else Plant.preset(given.preset or "reference")
    changes = {key: _setting(key, text) for key, text in _pairs("--set", given.set).items()}
    return plant.replace(with_files_read(changes, Path(), changes.get("currency", plant.currency)))


def _setting(key: str, text: str) -> Any:
    value = text if key == "currency" else _value(text)
    return typed(PARAMETERS[key], value) if key in PARAMETERS and isinstance(value, str) else value


def _with_points_joined(sources: Sequence[str]) -> list[str]:
    """The shell splits ``42.3, 118.9`` in two, if it is pasted without quotes."""
    joined: list[str] = []
    for source in sources:
        halves = [*joined[-1:], source]
        if len(halves) == 2 and not any(map(kind_of, halves)) and kind_of(" ".join(halves)):
            joined[-1] = " ".join(halves)
        else:
            joined.append(source)
    return joined


def _weather(given: argparse.Namespace) -> Weather:
    if not (given.sources or given.wind or given.solar):
        raise InputError(
            f"Give a weather file, coordinates, or one of the sites {', '.join(sites().index)}."
        )
    return _load(given.sources, _reading_options(given), given.year)


def _candidates(given: argparse.Namespace) -> dict[str, Callable[[], Weather]]:
    """For each site, how to load it when its turn comes."""
    if given.wind or given.solar or not given.sources:
        raise InputError(
            "Sites to rank are each one file, a bundled site or coordinates. --wind and --solar "
            "are for a single site."
        )
    reading, kinds = _reading_options(given), {name: kind_of(name) for name in given.sources}
    shared = {name: value for name, value in reading.items() if name in _OF_EQUIPMENT}
    others = shared if "file" in kinds.values() else reading
    return {
        name: partial(_load_one, name, reading if kind == "file" else others, given.year)
        for name, kind in kinds.items()
    }


def _load_one(source: str, reading: dict[str, Any], year: int | None) -> Weather:
    try:
        return _load([source], reading, year)
    except WeatherQuestion as asked:
        raise InputError(*map(_in_options, asked.questions)) from None


def _load(sources: list[str], reading: dict[str, Any], year: int | None) -> Weather:
    kind = kind_of(sources[0]) if len(sources) == 1 else "file"
    if kind is None:
        raise unknown_site(sources[0])
    if kind == "point":
        if not reading.keys() <= {*_OF_EQUIPMENT}:
            raise InputError(
                f"{sources[0]} is a point on the map, so it takes no options for files. --read "
                f"can set {', '.join(_OF_EQUIPMENT)}."
            )
        point = parse_coordinates(sources[0])
        return repta_kit.fetch_weather(*point, year, progress=sys.stderr.isatty(), **reading)
    if kind == "bundled":
        if reading:
            raise InputError(f"{sources[0]} is a bundled site, so it takes no options for files.")
        weather = site(sources[0])
    else:
        weather = read_weather(sources[0] if len(sources) == 1 else sources or None, **reading)
    return weather if year is None else weather.year(year)


def _reading_options(given: argparse.Namespace) -> dict[str, Any]:
    reading: dict[str, Any] = {
        "wind": given.wind,
        "solar": given.solar,
        "columns": _pairs("--column", given.column),
        "rated_mw": {k: _value(v) for k, v in _pairs("--rated-mw", given.rated_mw).items()},
    }
    others = [name for name in read_weather.__kwdefaults__ or () if name not in reading]
    reading = {name: value for name, value in reading.items() if value}
    for key, text in _pairs("--read", given.read).items():
        name, _, kind = key.partition(".")
        if name not in others:
            raise InputError(f"--read has no option {name!r}. It has {', '.join(others)}.")
        earlier = reading.get(name)
        kinds = earlier if isinstance(earlier, dict) else {}
        reading[name] = kinds | {kind: _value(text)} if kind else _value(text)
    return reading


def _in_options(question: Question) -> str:
    """A question from the weather reader, with its answer spelt as an option."""
    option = {"columns": "--column", "rated_mw": "--rated-mw"}.get(question.argument)
    key = question.key if option else ".".join(filter(None, (question.argument, question.key)))
    answer = f'"{question.choices[0]}"' if question.choices else "NUMBER"
    example = ", for example," if len(question.choices) > 1 else ""
    return f"{question.prompt} Add{example} {option or '--read'} {key}={answer}"


def _outputs(given: argparse.Namespace) -> None:
    """Refuse now what could not be written after the solve."""
    problems = []
    inputs = [*given.sources, given.wind, given.solar, given.plant]
    settings = (text.partition("=") for text in given.set)
    inputs += [named[0] for key, _, text in settings if (named := file_named(key.strip(), text))]
    read = {Path(name).expanduser().resolve() for name in inputs if name}
    endings = list(ranking.FORMATS if given.compare else _WRITERS)
    for name in given.output:
        path = Path(name).expanduser().resolve()
        if Path(name).suffix.lower() not in endings:
            problems.append(f"--output {name} must end in one of {', '.join(endings)}.")
        elif not path.parent.is_dir():
            problems.append(f"--output {name}: the folder {path.parent} does not exist.")
        elif path in read:
            problems.append(f"--output {name} would overwrite one of the inputs.")
    if problems:
        raise InputError(*problems)


def _pairs(option: str, texts: Sequence[str]) -> dict[str, str]:
    problems = [f"{option} {text} needs the form KEY=VALUE." for text in texts if "=" not in text]
    if problems:
        raise InputError(*problems)
    return {key.strip(): value.strip() for key, value in (text.split("=", 1) for text in texts)}


def _value(text: str) -> Any:
    """A number, truth value or none where the text is one. Whoever takes it refuses the rest."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)
