"""``repta size``: options to a plant and weather, and a plan to text or JSON."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import repta_kit
from repta_kit.cli import printing
from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant
from repta_kit.plant.forms import typed
from repta_kit.plant.presets import PRESETS
from repta_kit.plant.tariffs import file_named, with_files_read
from repta_kit.report.hours_csv import save_csv
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather, WeatherQuestion, read_weather, site, sites
from repta_kit.weather.questions import Question

_WRITERS: dict[str, Callable[[Plan, str], object]] = {
    ".xlsx": Plan.to_excel,
    ".html": Plan.to_html,
    ".csv": save_csv,
    ".zip": Plan.save,
}


def options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("weather").add_argument
    add(
        "sources",
        nargs="*",
        metavar="SITE_OR_FILE",
        help="a bundled site, such as amarillo, or one or two weather files",
    )
    add("--wind", metavar="FILE", help="a file to take only wind from")
    add("--solar", metavar="FILE", help="a file to take only solar from")
    pairs: dict[str, Any] = {"action": "append", "default": []}
    add("--column", metavar="KIND=NAME", help='the column to read: wind="Wind NSW"', **pairs)
    add("--rated-mw", metavar="KIND=MW", help="the rating behind metered power: wind=99", **pairs)
    add("--read", metavar="OPTION=VALUE", help="any other option of read_weather", **pairs)
    add("--year", type=int, help="size on this one year of the weather")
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
        help="also write a workbook (.xlsx), report (.html), hours (.csv) or saved plan (.zip)",
        **pairs,
    )


def run(given: argparse.Namespace) -> None:
    problems: list[str] = []
    plant, weather, _ = (_gather(step, given, problems) for step in (_plant, _weather, _outputs))
    if problems:
        raise InputError(*problems)
    study = repta_kit.Study(plant, weather, cache=not given.no_cache)
    plan = study.size(gap=given.gap, time_limit=given.time_limit)
    print(json.dumps(printing.figures(plan), indent=2) if given.json else printing.text(plan))
    for path in given.output:
        _WRITERS[Path(path).suffix.lower()](plan, path)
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


def _weather(given: argparse.Namespace) -> Weather:
    names = list(sites().index)
    reading = _reading_options(given)
    sources = given.sources
    if not (sources or given.wind or given.solar):
        raise InputError(f"Give a weather file, or one of the sites {', '.join(names)}.")
    if len(sources) == 1 and not Path(sources[0]).expanduser().is_file():
        if sources[0].strip().lower() not in names:
            raise InputError(
                f"{sources[0]!r} is neither a file nor a bundled site ({', '.join(names)})."
            )
        if reading:
            raise InputError(f"{sources[0]} is a bundled site, so it takes no options for files.")
        weather = site(sources[0])
    else:
        weather = read_weather(sources[0] if len(sources) == 1 else sources or None, **reading)
    return weather if given.year is None else weather.year(given.year)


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
    for name in given.output:
        path = Path(name).expanduser().resolve()
        if Path(name).suffix.lower() not in _WRITERS:
            problems.append(f"--output {name} must end in one of {', '.join(_WRITERS)}.")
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
