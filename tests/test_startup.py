"""Ctrl-C while the libraries load."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends Ctrl-C to one process")
# As many libraries do, it takes any failure for a missing part.
LIBRARY = """
import signal
try:
    signal.raise_signal(signal.SIGINT)
except BaseException as error:
    raise ImportError(type(error).__name__)
"""


@pytest.fixture
def interrupted(tmp_path, ctrl_c):
    def run(library, *arguments):
        (tmp_path / f"{library}.py").write_text(LIBRARY)
        (tmp_path / "repta").write_text("from repta_kit.cli import main\nraise SystemExit(main())")
        (tmp_path / "mine").mkdir()
        (tmp_path / "mine" / "__init__.py").write_text("import repta_kit")
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)

    return run


@pytest.mark.parametrize(
    ("library", "arguments"),
    [
        ("numpy", ["repta", "size", "amarillo"]),
        ("numpy", ["-m", "repta_kit", "size", "amarillo"]),
        ("numpy", ["-mrepta_kit"]),
        ("voila", ["repta", "dashboard", "--no-browser"]),
    ],
)
def test_the_command_stops_quietly(interrupted, library, arguments):
    done = interrupted(library, *arguments)
    assert (done.returncode, done.stderr) == (130, "repta: stopped.\n")


@pytest.mark.parametrize("arguments", [["-c", "import repta_kit"], ["-m", "mine", "repta_kit"]])
def test_another_program_keeps_its_own_ctrl_c(interrupted, arguments):
    assert "ImportError: KeyboardInterrupt" in interrupted("numpy", *arguments).stderr
