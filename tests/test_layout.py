"""Data flows down this list, and imports only point up it."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "repta_kit"
LAYERS = [
    *("errors", "version", "files"),
    *("parameters", "parts", "presets", "plant_file", "plant", "finance"),
    *("weather", "model", "design", "progress", "plan", "check", "solver", "studies", "report"),
    "__init__",
    *("widgets", "serve", "cli", "__main__"),
]
# Plan's own save, to_excel, to_html and display call on the writers when they are used.
ON_USE = {("plan", "report")}


def layer_of(module):
    name = [*module.split("."), ""][1]
    return name if name in LAYERS else "__init__"


def imports():
    """For every import in the package: the file, its layer, the module, and if it is deferred."""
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
                yield "/".join(parts), parts[0], module, node not in tree.body


def test_every_module_has_its_place():
    modules = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {name.removesuffix(".py") for name in modules} == set(LAYERS)


def test_imports_only_point_up():
    downward = [
        f"{file} imports {module}"
        for file, layer, module, deferred in imports()
        if module.partition(".")[0] == "repta_kit"
        and LAYERS.index(layer_of(module)) > LAYERS.index(layer)
        and not (deferred and (layer, layer_of(module)) in ON_USE)
    ]
    assert downward == []


def test_one_module_talks_to_highs():
    users = {file for file, _, module, _ in imports() if module.partition(".")[0] == "highspy"}
    assert users == {"solver/highs"}


def test_importing_the_package_or_the_command_loads_no_widgets_or_charts():
    code = "import sys, repta_kit, repta_kit.report.plan_file, repta_kit.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"repta_kit.widgets", "repta_kit.report.charts", "repta_kit.serve"}
    heavy |= {"altair", "anywidget", "ipywidgets", "vl_convert", "voila", "IPython"}
    heavy |= {"pvlib", "windpowerlib", "openpyxl", "dask", "distributed"}
    assert "repta_kit.plan" in loaded
    assert loaded & heavy == set()
