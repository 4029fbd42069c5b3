"""Programs are written against these names. `public_api.txt` may gain lines, and never lose one."""

import ast
import dataclasses
import inspect
import re
from functools import cached_property
from pathlib import Path

import nbformat
import pytest
from pydantic import BaseModel

from repta_kit.plant import KEYS
from scripts.manual.reference import MODULES, pages, results

PINNED = Path(__file__).with_name("public_api.txt")
PROMISED = {
    f"{path}.{name}".removeprefix("repta_kit."): getattr(module, name)
    for path, module in MODULES.items()
    for name in module.__all__
    if name != "__version__"
}
PROMISED |= {kind.__name__: kind for kind in results([*PROMISED.values()])}
NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))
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


def test_the_reference_has_a_page_for_each_name():
    found = "".join(pages())
    named = (name.rpartition(".")[2] for name, v in PROMISED.items() if not inspect.ismodule(v))
    assert [name for name in named if f".{name}.rst" not in found] == []


def unpromised(source):
    """What some code imports from the package, or takes from its modules, with no promise."""
    nodes, paths = list(ast.walk(ast.parse(source))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            paths |= {each.asname or each.name: start + each.name for each in node.names}

    def path_of(node):
        if isinstance(node, ast.Attribute):
            owner = path_of(node.value)
            return f"{owner}.{node.attr}" if owner in MODULES else ""
        return paths.get(node.id, "") if isinstance(node, ast.Name) else ""

    used = [*paths.values(), *map(path_of, nodes)]
    ours = {path for path in used if path.startswith("repta_kit.") and path not in MODULES}
    return {path.removeprefix("repta_kit.") for path in ours} - {*PROMISED, "__version__"}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_only_promised_names(path):
    cells = nbformat.read(path, as_version=4).cells
    assert unpromised("\n".join(cell.source for cell in cells if cell.cell_type == "code")) == set()


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("from repta_kit.report import wording", "report.wording"),
        ("import repta_kit.model", "model"),
        ("import repta_kit as rk; rk.charts.style.WIDTH", "charts.style"),
        ("from repta_kit.widgets import findings; findings.rows", "widgets.findings.rows"),
    ],
)
def test_a_name_that_is_not_promised_is_seen(source, name):
    assert unpromised(source) == {name}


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
