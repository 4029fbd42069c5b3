"""Data flows down this list, and imports only point up it."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "repta_kit"
LAYERS = [
    "startup",
    *("errors", "version", "files", "cache", "monitor"),
    *("weather", "parts", "plant", "solver", "model", "results", "engine", "studies", "report"),
    "__init__",
    *("widgets", "serve", "cli", "__main__"),
]


def layer_of(module):
    name = [*module.split("."), ""][1]
    return name if name in LAYERS else "__init__"


def imports():
    """For every import in the package: the file, its layer, and the module."""
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                name = "." * node.level + (node.module or "")
                source = resolve_name(name, ".".join(("repta_kit", *parts[:-1])))
                modules = [f"{source}.{alias.name}" for alias in node.names]
            else:
                continue
            for module in modules:
                yield "/".join(parts), parts[0], module


def test_every_module_has_its_place():
    modules = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {name.removesuffix(".py") for name in modules} == set(LAYERS)


def test_imports_only_point_up():
    downward = [
        f"{file} imports {module}"
        for file, layer, module in imports()
        if module.partition(".")[0] == "repta_kit"
        and LAYERS.index(layer_of(module)) > LAYERS.index(layer)
    ]
    assert downward == []


def test_the_solver_knows_no_plant():
    words = re.compile(r"\b(wind|solar|tanks?|ammonia|hydrogen|battery)\b", re.IGNORECASE)
    files = [*(PACKAGE / "solver").glob("*.py")]
    assert files
    assert [path.name for path in files if words.search(path.read_text("utf-8"))] == []
    used = {layer_of(m) for _, layer, m in imports() if layer == "solver" and "repta_kit" in m}
    assert used == {"errors", "cache", "monitor", "solver"}


def test_one_module_talks_to_highs():
    users = {file for file, _, module in imports() if module.partition(".")[0] == "highspy"}
    assert users == {"solver/highs"}


def test_importing_the_package_or_the_command_loads_no_widgets_or_charts():
    code = "import sys, repta_kit, repta_kit.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"repta_kit.widgets", "repta_kit.report.charts", "repta_kit.serve"}
    heavy |= {"altair", "anywidget", "ipywidgets", "vl_convert", "voila", "IPython"}
    heavy |= {"pvlib", "windpowerlib", "openpyxl", "dask", "distributed"}
    assert "repta_kit.results.plan" in loaded
    assert loaded & heavy == set()
