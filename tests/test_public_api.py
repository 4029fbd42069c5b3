"""Programs are written against these names. `public_api.txt` may gain lines, and never lose one."""

import dataclasses
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest
from pydantic import BaseModel

import repta_kit as rk
from repta_kit import widgets
from repta_kit.plant import KEYS
from scripts.manual.reference import results

PINNED = Path(__file__).with_name("public_api.txt")
PROMISED = {
    prefix + name: getattr(module, name)
    for prefix, module in (
        ("", rk),
        ("charts.", rk.charts),
        ("widgets.", widgets),
        ("widgets.findings.", widgets.findings),
    )
    for name in module.__all__
    if name != "__version__"
}
PROMISED |= {kind.__name__: kind for kind in results([*PROMISED.values()])}
MADE_BY_USERS = ("Study", "Weather", "Design", "widgets.Page")


def arguments(name, function):
    """A line for each argument, so that a new optional one only adds a line."""
    yield name
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(given):
        where = "keyword" if each.kind == each.KEYWORD_ONLY else place
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"{name}({where}: {each.name}{default})"


def members(kind):
    """Its own public properties and methods."""
    for name, value in vars(kind).items():
        if name.startswith("_") or hasattr(BaseModel, name):
            continue
        if isinstance(value, property | cached_property):
            yield name, value
        elif inspect.isroutine(getattr(kind, name, None)):
            yield name, getattr(kind, name)


def surface():
    for name, value in PROMISED.items():
        yield name
        if inspect.isfunction(value) or name in MADE_BY_USERS:
            yield from arguments(name, value)
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{f.name}" for f in dataclasses.fields(value) if f.name[0] != "_")
        for member, held in members(value) if inspect.isclass(value) else ():
            path = f"{name}.{member}"
            yield from arguments(path, held) if callable(held) else [path]
    yield from (f"key {key}" for key in KEYS)


def test_the_public_names_and_signatures_are_the_pinned_ones():
    pinned, found = set(PINNED.read_text("utf-8").splitlines()), set(surface())
    assert sorted(pinned - found) == [], "these were promised"
    assert sorted(found - pinned) == [], "add these to public_api.txt, if they are to be promised"


def lacking(value, *, called):
    """What a docstring lacks. The examples are run as doctests."""
    text = value.__doc__ or ""
    if not re.search(r"Examples\n *-+\n.*>>>", text, re.DOTALL):
        yield "an example"
    if called:
        signature = inspect.signature(value)
        listed = " ".join(re.findall(r"^ *([\w*, ]+?)(?: : .*)?$", text, re.MULTILINE))
        for name in signature.parameters.keys() - {"self"} - set(re.findall(r"\w+", listed)):
            yield f"its parameter {name}"
        gives = not inspect.isclass(value) and signature.return_annotation != "None"
        if gives and not re.search(r"Returns\n *-+\n", text):
            yield "what it returns"


@pytest.mark.parametrize("name", PROMISED)
def test_every_public_name_has_a_numpydoc_docstring_with_an_example(name):
    value = PROMISED[name]
    faults = list(lacking(value, called=inspect.isfunction(value) or name in MADE_BY_USERS))
    for member, held in members(value) if inspect.isclass(value) else ():
        if callable(held):
            faults += (f"{member}: {fault}" for fault in lacking(held, called=True))
        elif not held.__doc__:
            faults.append(f"{member}: a docstring")
        elif not re.search(rf">>>.*\.{member}\b", f"{held.__doc__}\n{value.__doc__}"):
            faults.append(f"{member}: an example, of its own or in its class's")
    assert faults == []
