"""``repta prepare`` solves the project that the server's pages will open on."""

import subprocess
import sys

import nbformat
import pytest

import repta_kit as rk
from tests.cases import week

NOTEBOOK = """
from pathlib import Path
from repta_kit.widgets import Page

page = Page("own", "Which project?")

@page.step("seen", "Looking")
def look(plant, weather):
    Path("seen.txt").write_text(f"{plant.currency} {weather.frame['wind'].sum():.3f}")
"""


@pytest.mark.validate
def test_prepare_takes_a_plant_and_weather_from_the_folder_that_it_is_run_in(tmp_path):
    (tmp_path / "pages").mkdir()
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(NOTEBOOK)])
    nbformat.write(book, tmp_path / "pages" / "own.ipynb")
    rk.Plant.preset("usa-2030").save(tmp_path / "ours.toml")
    frame = week("geraldton").frame
    frame.to_csv(tmp_path / "ours.csv")

    def prepare(weather):
        options = "--notebooks", "pages", "--plant", "ours.toml", "--weather", weather
        command = sys.executable, "-m", "repta_kit", "prepare", *options
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert prepare("ours.csv").returncode == 0
    assert (tmp_path / "pages" / "seen.txt").read_text() == f"USD {frame['wind'].sum():.3f}"
    missing = prepare("theirs.csv")
    assert missing.returncode == 2 and "theirs.csv" in missing.stderr
