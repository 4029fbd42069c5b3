"""Data flows down this list, and imports only point up it."""

import ast
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "repta_kit"
LAYERS = [
    "startup",
    *("errors", "version", "files", "cache", "monitor", "bars", "page_names"),
    *("weather", "parts", "plant", "solver", "model", "results", "engine", "studies", "report"),
    "__init__",
    *("widgets", "serve", "cli", "__main__"),
]
CORE = ("parts", "plant", "solver", "model", "results", "engine", "studies")
WIDGETS = ["settings", "failures", "state", "display", "running", "controls"]
WIDGETS += ["page_base", "page", "__init__"]


def layer_of(module):
    name = [*module.split("."), ""][1]
    return name if name in LAYERS else "__init__"


@cache
def imports():
    """For every import in the package: the file, its layer, and the module."""
    return list(read_imports())


def read_imports():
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


def test_imports_between_the_widgets_folders_only_point_up():
    downward = [
        f"{file} imports {module}"
        for file, layer, module in imports()
        if layer == "widgets" and module.startswith("repta_kit.widgets.")
        if WIDGETS.index(module.split(".")[2]) > WIDGETS.index(file.split("/")[1])
    ]
    assert downward == []


def test_only_the_model_and_the_engine_import_the_solver():
    users = {layer for _, layer, module in imports() if module.startswith("repta_kit.solver")}
    assert users == {"solver", "model", "engine"}


def test_a_study_decides_no_status_and_no_key():
    statuses = {"optimal", "stopped", "estimate", "infeasible", "invalid", "failed"}
    files = [*(PACKAGE / "studies").rglob("*.py")]
    assert files
    for path in files:
        nodes = [*ast.walk(ast.parse(path.read_bytes()))]
        texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
        assert texts & statuses == set(), path.name
        # These would reach the solver's own numbers, or the cache, without an import.
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        assert used & {"result", "subproblems", "pools", "recall", "remember"} == set(), path.name
    keying = ("hashlib", "repta_kit.cache", "repta_kit.engine.keys")
    assert [f for f, layer, m in imports() if layer == "studies" and m.startswith(keying)] == []
    in_the_core = {f for f, layer, m in imports() if m == "hashlib" and layer in CORE}
    assert in_the_core == {"engine/keys"}


def test_no_two_classes_have_one_name():
    names = Counter(
        node.name
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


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


def test_only_its_own_process_loads_piqp_and_that_loads_nothing_of_ours():
    assert {file for file, _, module in imports() if module == "piqp"} == {"solver/interior_worker"}
    loaded = [module for file, _, module in imports() if file == "solver/interior_worker"]
    assert not any(module.startswith("repta_kit") for module in loaded)


def test_importing_the_package_or_the_command_loads_no_widgets_or_charts():
    code = "import sys, repta_kit, repta_kit.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    heavy = {"repta_kit.widgets", "repta_kit.report.charts", "repta_kit.serve"}
    heavy |= {"altair", "anywidget", "ipywidgets", "vl_convert", "voila", "IPython"}
    heavy |= {"pvlib", "windpowerlib", "openpyxl", "dask", "distributed"}
    assert "repta_kit.results.plan" in loaded
    assert loaded & heavy == set()
