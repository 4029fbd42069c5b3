"""Each way to install that the manual gives ends in a sized plant: `make validate-installs`."""

import json
import shutil
import sys

import pytest
from packaging.utils import canonicalize_name
from packaging.version import Version

import repta_kit as rk
from repta_kit.widgets import horizon
from tests.installing import UV, copy_of_project, program, run, uv_install
from tests.test_packaging import PROJECT, bounds

pytestmark = [pytest.mark.validate, pytest.mark.installs]
# Between them these use every library, and solve with both methods.
CORE_TESTS = [
    *("tests/report", "tests/weather", "tests/widgets", "tests/studies/test_sizing.py"),
    *("tests/test_cli.py", "tests/test_plant.py", "tests/test_serve.py"),
]


@pytest.fixture
def project(tmp_path):
    yield copy_of_project(tmp_path / "project")
    # An environment takes a gigabyte, and pytest would keep three runs of them.
    shutil.rmtree(tmp_path)


@pytest.fixture(scope="module")
def sizes_a_plant(tmp_path_factory):
    file = tmp_path_factory.mktemp("weather") / "fortnight.csv"
    horizon(rk.site("amarillo"), 336).frame.to_csv(file)
    expected = rk.Study(rk.Plant(), rk.read_weather(file), progress=False).size().lcoa

    def check(*repta, cwd):
        report = file.with_name("report.html")
        report.unlink(missing_ok=True)
        printed = run(*repta, "size", file, "--json", "--no-cache", "--output", report, cwd=cwd)
        plan = json.loads(printed)
        assert (plan["status"], plan["lcoa"]) == ("optimal", pytest.approx(expected, rel=1e-4))
        assert "vegaEmbed" in report.read_text("utf-8")

    return check


# The longest, so it starts first.
def test_the_core_tests_pass_on_the_lowest_versions(project):
    python = uv_install(project, "--resolution=lowest-direct", "--editable", ".[test]") / "python"
    listed = json.loads(run(UV, "pip", "list", "--format=json", "--python", python, cwd=project))
    found = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    untried = {
        name: found[name]
        for name, allowed in bounds(PROJECT["dependencies"]).items()
        if any(each.operator == ">=" and Version(each.version) < found[name] for each in allowed)
    }
    assert untried == {}, "these bounds are lower than any version that can be installed"
    pytest_ = python, "-m", "pytest", "-q", "-m", "not validate and not browser"
    print(run(*pytest_, *CORE_TESTS, cwd=project).splitlines()[-1])


def test_conda(project, tmp_path, sizes_a_plant):
    micromamba, prefix = program("micromamba"), f"--prefix={tmp_path / 'env'}"
    run(micromamba, "create", "--yes", prefix, "--file=environment.yml", cwd=project)
    sizes_a_plant(micromamba, "run", prefix, "repta", cwd=tmp_path)
    # Part of the environment comes from pip, which must agree with the rest.
    run(tmp_path / "env/bin/python", "-c", "import repta_kit.serve.dashboard", cwd=tmp_path)


def test_uv_run(project, sizes_a_plant):
    sizes_a_plant(UV, "run", "--python", sys.executable, "repta", cwd=project)


def test_uv_from_a_wheel(project, tmp_path, sizes_a_plant):
    run(UV, "build", "--python", sys.executable, "--out-dir", tmp_path / "dist", cwd=project)
    shutil.rmtree(project)
    sizes_a_plant(uv_install(tmp_path, *tmp_path.glob("dist/*.whl")) / "repta", cwd=tmp_path)


def test_uv_from_a_git_address(project, tmp_path, sizes_a_plant):
    git = "git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"
    for command in ("init",), ("add", "."), ("commit", "--message=Copy"):
        run(*git, *command, cwd=project)
    sizes_a_plant(uv_install(tmp_path, f"git+{project.as_uri()}") / "repta", cwd=tmp_path)
