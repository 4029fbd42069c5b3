"""Programs are written against these names. `public_api.txt` may gain lines, and never lose one."""

import dataclasses
import inspect
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

import repta_kit as rk
from repta_kit import widgets
from repta_kit.plant import KEYS
from repta_kit.results.cash_flow import Finance
from repta_kit.results.progress import Progress
from repta_kit.studies.plan_set import PlanSet
from repta_kit.studies.preview import Preview
from repta_kit.studies.simulation import Pick, Simulation

PINNED = Path(__file__).with_name("public_api.txt")


def arguments(name, function):
    """A line for each argument, so that a new optional one only adds a line."""
    yield name
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(given):
        where = "keyword" if each.kind == each.KEYWORD_ONLY else place
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"{name}({where}: {each.name}{default})"


def members(name, kind):
    yield name
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for member, value in vars(kind).items():
        if member.startswith("_") or hasattr(BaseModel, member):
            continue
        if isinstance(value, property | cached_property):
            yield f"{name}.{member}"
        elif inspect.isroutine(getattr(kind, member, None)):
            yield from arguments(f"{name}.{member}", getattr(kind, member))


def surface():
    for prefix, module in (
        ("", rk),
        ("charts.", rk.charts),
        ("widgets.", widgets),
        ("widgets.findings.", widgets.findings),
    ):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from members(prefix + name, value)
            if inspect.isfunction(value) or name in ("Study", "Weather", "Design", "Page"):
                yield from arguments(prefix + name, value)
    for result in Finance, Preview, Progress, PlanSet, Simulation, Pick:
        yield from members(result.__name__, result)
    yield from (f"key {key}" for key in KEYS)


def test_the_public_names_and_signatures_are_the_pinned_ones():
    pinned, found = set(PINNED.read_text("utf-8").splitlines()), set(surface())
    assert sorted(pinned - found) == [], "these were promised"
    assert sorted(found - pinned) == [], "add these to public_api.txt, if they are to be promised"
