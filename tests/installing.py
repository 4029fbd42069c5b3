"""Makes new environments, for the checks of installing and publishing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from uv import find_uv_bin

ROOT = Path(__file__).parents[1]
UV = find_uv_bin()


def program(name):
    """These checks are asked for by name, so a missing program fails them."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=path) or pytest.fail(f"this check needs {name} on the PATH")


def outside(**changes):
    """Environment variables that let neither the checkout nor its environment in."""
    own = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV", "PYTEST_")
    return {k: v for k, v in os.environ.items() if not k.startswith(own)} | changes


def run(*command, cwd):
    """Run a command that must succeed, and return what it printed."""
    done = subprocess.run(command, cwd=cwd, env=outside(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_project(folder):
    """The files that a commit of the checkout would hold."""
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in names.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def uv_install(folder, *requirements):
    """Install in a new environment in ``folder``, and return its folder of programs."""
    run(UV, "venv", "--python", sys.executable, "env", cwd=folder)
    run(UV, "pip", "install", "--python", "env", *requirements, cwd=folder)
    return folder / "env" / "bin"
