"""``repta size`` with coordinates, several sites and tariffs."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import repta_kit as rk
from repta_kit.cli import main
from tests.cases import study, week, within_gap
from tests.weather.open_meteo_mock import OpenMeteoMock

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """A mock of the service, whose years are cut to a week before they are sized."""
    monkeypatch.chdir(tmp_path)
    week().frame.to_csv("a.csv")
    week("crockett").frame.to_csv("=b.csv")
    fetch = rk.fetch_weather
    monkeypatch.setattr(rk, "fetch_weather", lambda *a, **k: rk.Weather(fetch(*a, **k).frame[:168]))
    with OpenMeteoMock() as mock:
        monkeypatch.setenv("REPTA_WEATHER_URL", mock.url)
        monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path / "cache"))
        yield mock


@pytest.fixture
def size(capsys):
    def run(*arguments, code=0):
        assert main(["size", *arguments]) == code
        out, error = capsys.readouterr()
        return error if code else json.loads(out) if "--json" in arguments else out

    return run


def test_a_point_south_and_west_however_it_is_typed(size, server):
    lcoa = within_gap(study(weather=rk.fetch_weather(-23.65, -70.4, 2021)).size().lcoa)
    assert size("-23.65,-70.4", "--year", "2021", "--json")["lcoa"] == lcoa
    for point in ["--", "-23.65,-70.4"], ["-23.65,", "-70.4"], ["23°39′S 70°24′W"]:
        assert size("--json", "--year=2021", *point)["lcoa"] == lcoa
    assert len(server.requests) == 1


def test_a_tariff_at_a_point_is_said_to_be_in_utc(capsys):
    prices = f"--set=grid.import_price_per_kwh={[0.3, 0.5] * 12}"
    assert main(["size", "42.3,118.9", "--set=grid.max_mw=50", prices]) == 0
    assert "grid.import_price_per_kwh are taken as UTC" in capsys.readouterr().err


def test_several_sites_are_ranked_and_written(size, server):
    sources = "=b.csv", "42.3,118.9", "a.csv", "lost.csv"
    outputs = [f"--output=ranking.{ending}" for ending in ("csv", "xlsx", "html")]
    rows = size(*sources, "--json", *outputs)["sites"]
    costs = {row["site"]: row["lcoa"] for row in rows}
    assert costs.pop("lost.csv") is None and "neither a file" in rows[-1]["note"]
    assert list(costs.values()) == sorted(costs.values()) and len(costs) == 3
    assert costs["a.csv"] == within_gap(study(weather=week()).size().lcoa)
    assert [query["longitude"] for query in server.requests] == ["118.9000"]
    saved = pd.read_csv("ranking.csv", index_col="site")
    assert saved.loc["'=b.csv", "lcoa"] == pytest.approx(costs["=b.csv"])
    cells = openpyxl.load_workbook("ranking.xlsx")["Sites"]["A"][1:]
    assert [(c.value, c.data_type) for c in cells] == [(row["site"], "s") for row in rows]
    assert f">{costs['a.csv']:,.0f}<" in Path("ranking.html").read_text("utf-8")


def test_two_files_are_one_site_unless_they_are_compared(size):
    assert size("a.csv", "=b.csv", code=2)
    lines = size("a.csv", "=b.csv", "--compare").splitlines()
    assert "RMB/t" in lines[1] and [line[0] for line in lines[2:4]] == ["1", "2"]
    assert lines[-1].startswith("- All sites: ")


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["118.9,42.3"], 2, "latitude must be"),
        (["42.3,118.9", "--year=1900"], 2, "from 1941"),
        (["42.3,118.9", "--rated-mw=wind=9"], 2, "no options for files"),
        (["42.3,118.9", "--set=wind.capex=1"], 2, "Unknown key"),
        (["42.3,118.9", "a.csv", "--output=plan.zip"], 2, "must end in"),
        (["42.3,118.9", "amarillo", "--wind=a.csv"], 2, "single site"),
        (["amarillo", "crockett", "--year=1999"], 2, "no year 1999"),
        (["a.csv", "--compare", "--set=wind.max_mw=0", "--set=solar.max_mw=0"], 1, "No site"),
        (["a.csv", "--set=grid.import_price_per_kwh=t.csv", "--output=t.csv"], 2, "overwrite"),
        (["a.csv", "--set=grid.import_price_per_kwh=0,45"], 2, "decimal point"),
    ],
)
def test_a_failure_is_told_and_nothing_is_sent(size, server, arguments, code, cause):
    assert cause in size(*arguments, code=code)
    assert server.requests == []


def test_a_tariff_a_typed_day_and_a_curve_reach_the_saved_plan(size):
    Path("tariff.csv").write_text("RMB/MWh\n" + "250\n" * 7 + "450\n" * 17)
    sets = {
        "grid.max_mw": 50,
        "grid.import_price_per_kwh": "tariff.csv",
        "grid.export_price_per_kwh": ",".join(["0.1", "0.2"] * 12),
        "electrolyser.part_load": "[[0.05, 5.6], [0.3, 4.6], [1.0, 5.0]]",
    }
    size("a.csv", *(f"--set={key}={value}" for key, value in sets.items()), "--output=plan.zip")
    Path("tariff.csv").unlink()
    plant = rk.load_plan("plan.zip").plant
    assert plant.grid.import_price_per_kwh == (0.25,) * 7 + (0.45,) * 17
    assert plant.grid.export_price_per_kwh == (0.1, 0.2) * 12
    assert plant.electrolyser.part_load == ((0.05, 5.6), (0.3, 4.6), (1.0, 5.0))
