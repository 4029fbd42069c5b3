import ast
import runpy
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from repta_kit import __version__

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def bounds(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def test_conda_gets_the_same_dependencies_as_pip():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    *from_conda, pip = environment["dependencies"]
    *from_pip, project = pip["pip"]
    wanted = [*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip"]
    assert bounds(from_conda + from_pip) == bounds(wanted)
    assert project == "--editable ."


def test_every_dependency_has_a_lower_bound():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for name, specifiers in bounds(PROJECT["dependencies"] + extras).items():
        assert name == "repta-kit" or ">=" in {s.operator for s in specifiers}, name


def test_the_constraints_pin_every_dependency_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    assert not any("://" in line or line.startswith("-") for line in lines), "it names a host"
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    pinned = {canonicalize_name(pin.name): next(iter(pin.specifier)).version for pin in pins}
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    stale = [
        name
        for name, allowed in bounds(PROJECT["dependencies"] + extras).items()
        if name != "repta-kit" and not (name in pinned and pinned[name] in allowed)
    ]
    assert stale == [], "run: make constraints"


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == __version__


def test_every_library_that_the_package_imports_is_declared():
    imported = set()
    for path in (ROOT / "repta_kit").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = bounds(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"]).keys()
    owners = packages_distributions()
    undeclared = {
        module
        for module in imported - sys.stdlib_module_names - {"repta_kit"}
        if not declared & set(map(canonicalize_name, owners.get(module, [module])))
    }
    assert undeclared == set()


def test_the_parameters_page_follows_the_declarations():
    script = runpy.run_path(str(ROOT / "scripts" / "parameters_page.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["text"](), "run: python scripts/parameters_page.py"
