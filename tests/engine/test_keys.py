"""A key changes with anything that a result depends on, and with nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import repta_kit as rk
from repta_kit.engine.keys import key_of


def test_different_inputs_have_different_keys():
    values = [None, "None", 1, 1.0, "1", b"1", True, [1], [1.0], [[1.0]], ["a", "b"], ["ab"]]
    values += [np.ones(2), np.ones((1, 2)), np.ones(2, int), {"a": 1}, {"a": 2}, ["a", 1]]
    values += [rk.Design(1), rk.Design(0, 1), rk.Plant(), rk.Plant(discount_rate=0.08 + 1e-15)]
    assert len({key_of(value) for value in values}) == len(values)
    assert key_of(rk.Plant(discount_rate=0.08), np.float64(2)) == key_of(rk.Plant(), 2.0)


def test_what_cannot_be_written_out_exactly_is_refused():
    with pytest.raises(TypeError, match="function"):
        key_of(lambda m: [])


@pytest.mark.slow
def test_a_line_of_the_model_or_the_solver_changes_every_key_and_a_chart_does_not(tmp_path):
    package = shutil.copytree(Path(rk.__file__).parent, tmp_path / "repta_kit")
    edited = ["parts/battery.py", "model/year.py", "solver/benders.py", "engine/building.py"]
    edited += ["plant/finance.py", "weather/sampling.py", "report/charts/style.py"]
    script = (
        "import pathlib, sys, importlib\n"
        "from repta_kit.engine import keys\n"
        "print(keys.key_of(1))\n"
        "for name in sys.argv[1:]:\n"
        "    with pathlib.Path(name).open('a') as file: file.write('# One more line.')\n"
        "    print(importlib.reload(keys).key_of(1))\n"
    )
    command = [sys.executable, "-c", script, *(package / name for name in edited)]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    found = subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()
    assert found[0] == key_of(1)
    assert len(set(found[:-1])) == len(edited)
    assert found[-1] == found[-2]
