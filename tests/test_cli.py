import json
import os
import signal
import subprocess
import sys
from dataclasses import asdict

import pytest

import repta_kit as rk
from repta_kit.cli import main


@pytest.fixture(scope="module")
def frame():
    return rk.site("amarillo").frame.iloc[:336]


@pytest.fixture(autouse=True)
def files(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("site.csv")


@pytest.fixture(scope="module")
def lcoa(frame):
    return pytest.approx(rk.Study(rk.Plant(), rk.Weather(frame)).size().lcoa, rel=1e-4)


@pytest.fixture
def size(capsys):
    def run(*arguments, code=0):
        assert main(["size", *arguments]) == code
        printed = capsys.readouterr()
        if code:
            assert printed.out == ""
            return printed.err
        return json.loads(printed.out) if "--json" in arguments else printed.out

    return run


def test_json_is_the_api_s_answer_for_a_plant_file_and_changes(size, frame):
    plant = rk.Plant.preset("europe-2025").replace({"wind.max_mw": 10})
    plant.save("plant.toml")
    changes = {"battery.capex_per_kwh": 90.5, "synthesis.period_hours": 48, "wind.max_mw": None}
    sets = [f"--set={key} = {value}" for key, value in changes.items()]
    result = size("site.csv", "--plant=plant.toml", *sets, "--json")
    plan = rk.Study(plant.replace(changes), rk.Weather(frame)).size()
    assert result["lcoa"] == pytest.approx(plan.lcoa, rel=1e-4)
    assert result["gap"] <= 1e-4
    assert list(result["design"]) == list(asdict(plan.design))[:6]
    assert rk.Plant(**result["plant"]) == plan.plant


def test_a_bundled_site_and_a_preset_reach_the_study(size, frame, monkeypatch):
    given, study = [], rk.Study

    def shortened(plant, weather, **settings):
        given.append((plant, weather.name, settings))
        return study(plant, rk.Weather(frame))

    monkeypatch.setattr(rk, "Study", shortened)
    assert "EUR/t" in size("Geraldton", "--preset=europe-2025", "--no-cache")
    assert given == [(rk.Plant.preset("europe-2025"), rk.site("geraldton").name, {"cache": False})]


def test_two_files_and_the_reader_s_questions(size, frame, lcoa):
    frame[["wind"]].to_csv("wind.csv")
    frame[["solar"]].to_csv("solar.csv")
    assert size("wind.csv", "solar.csv", "--json")["lcoa"] == lcoa

    wide = frame.assign(a=frame["wind"] * 99, b=frame["wind"] * 20)[["a", "b"]]
    wide.set_axis(["Wind north (MW)", "Wind south (MW)"], axis="columns").to_csv("wide.csv")
    arguments = ["--wind=wide.csv", "--solar=solar.csv", "--json"]
    assert "--column wind=" in size(*arguments, code=2)
    arguments.append("--column=wind=Wind north (MW)")
    assert "--rated-mw wind=NUMBER" in size(*arguments, code=2)
    assert size(*arguments, "--rated-mw=wind=99")["lcoa"] == lcoa


def test_it_writes_what_is_asked_for(size, lcoa, tmp_path):
    size("site.csv", "--output=plan.zip", "--output=hours.CSV")
    assert rk.load_plan("plan.zip").lcoa == lcoa
    assert (tmp_path / "hours.CSV").read_bytes().count(b"\n") == 337


def test_every_problem_is_told_before_any_solve(size):
    sets = ["--set=battery.efficiency=95", "--set=wind.capex=1", "--set=discount_rate=0,08"]
    message = size("amarilo", *sets, "--output=plan.pdf", "--output=absent/plan.zip", code=2)
    assert message.startswith("repta: 6 problems")
    for wanted in ("95% as 0.95", "wind.capex_per_kw", "not a number", "amarillo", ".xlsx"):
        assert wanted in message


@pytest.mark.parametrize(
    ("arguments", "code", "wanted"),
    [
        ([], 2, "Give a weather file"),
        (["site.csv", "--set=discount_rate"], 2, "KEY=VALUE"),
        (["site.csv", "--plant=absent.toml"], 2, "absent.toml"),
        (["site.csv", "--plant=p.toml", "--preset=reference"], 2, "not both"),
        (["site.csv", "--year=1999"], 2, "no year 1999"),
        (["site.csv", "--read=colour=red"], 2, "no option 'colour'"),
        (["site.csv", "--output=site.csv"], 2, "overwrite one of the inputs"),
        (["site.csv", "--gap=-1"], 2, "gap"),
        (["amarillo", "--rated-mw=wind=9"], 2, "bundled site"),
        (["site.csv", "--set=wind.max_mw=0", "--set=solar.max_mw=0"], 1, "wind"),
        (["amarillo", "--no-cache", "--time-limit=1e-9"], 1, "time"),
    ],
)
def test_a_failure_is_a_plain_message(size, arguments, code, wanted):
    assert wanted in size(*arguments, code=code)


def test_a_console_without_utf_8(frame):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ascii_only["PYTHONIOENCODING"] = "ascii"
    frame.to_csv("赤峰.csv")
    command = [sys.executable, "-m", "repta_kit", "size", "赤峰.csv", "--output=plan.xlsx"]
    printed = subprocess.check_output(command, env=os.environ | ascii_only).decode("ascii")
    assert "Cost of ammonia" in printed and " Nm3" in printed


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_in_a_solve_is_clean(ctrl_c):
    code = """
import functools, sys, repta_kit as rk, repta_kit.cli
rk.Study = functools.partial(rk.Study, progress=lambda progress: print(flush=True))
sys.exit(repta_kit.cli.main(["size", "amarillo", "--no-cache"]))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], text=True, **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, "repta: stopped.\n")
