import doctest
import gc
import threading

import pytest
from distributed import Client, LocalCluster

import repta_kit as rk
from repta_kit.solver.dispatch import Dispatch
from tests.cases import study, weather_of, week, within_gap
from tests.weather.open_meteo_mock import OpenMeteoMock, refusal

pytestmark = pytest.mark.slow

NAMES = "crockett", "amarillo", "geraldton"
SITES = {"Calm": weather_of(), **{name: week(name) for name in NAMES}}
CHANGES = {"grid.max_mw": 50, "hydrogen_sales.max_kg_per_hour": 300}
PLANT = rk.Plant().replace(CHANGES)


@pytest.fixture(scope="module")
def table():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REPTA_CORES", "2")
        return rk.compare_sites(SITES, cache=False)


def test_each_row_is_that_site_s_own_plan(table):
    plans = {name: study(weather=week(name)).size() for name in NAMES}
    assert list(table.index) == [*sorted(NAMES, key=lambda name: plans[name].lcoa), "Calm"]
    for name, plan in plans.items():
        row = table.loc[name]
        assert (row["status"], row["lcoa"]) == ("optimal", within_gap(plan.lcoa))
        assert row.filter(like="_cost_per_t").sum() == pytest.approx(row["lcoa"])
        assert row["solar_full_load_hours"] == pytest.approx(week(name).frame.solar.mean() * 8760)
        assert "only 168 hours" in row["note"]
    assert table.loc["Calm", "status"] == "infeasible"
    assert table.loc["Calm", "wind_full_load_hours"] == 0
    assert "wind_mw" in table and "grid_mw" not in table


def test_parts_that_are_on_and_constraints():
    def little_wind(m):
        return [m.design.wind_mw <= 100]

    found = rk.compare_sites([week()], PLANT, constraints=little_wind).iloc[0]
    assert found["lcoa"] == within_gap(study(CHANGES, week(), constraints=little_wind).size().lcoa)
    assert found["wind_mw"] <= 100 and found["grid_mw"] > 0
    assert found.filter(like="_cost_per_t").sum() == pytest.approx(found["lcoa"])


def test_a_site_that_cannot_be_loaded_is_a_row(table, tmp_path, monkeypatch):
    week().frame.to_csv(tmp_path / "site.csv")
    sites = {
        "neither a file": "amarilo",
        "file": tmp_path / "site.csv",
        "latitude must be": (118.9, 42.3),
        "out of service": "-23.65,-70.4",
        "not a DataFrame": week().frame,
    }
    with OpenMeteoMock() as server:
        monkeypatch.setenv("REPTA_WEATHER_URL", server.url)
        server.script.append(refusal(400, "out of service"))
        found = rk.compare_sites(sites)
    assert [query["latitude"] for query in server.requests] == ["-23.6500"]
    assert found["lcoa"].iloc[0] == within_gap(table.loc["amarillo", "lcoa"])
    assert list(found) == list(table) and len(found) == 5
    assert all(cause in note for cause, note in found["note"].iloc[1:].items())


def test_cancelling_keeps_what_is_done_and_no_lp_outlives_its_site(monkeypatch):
    def lps():
        return sum(type(each) is Dispatch for each in gc.get_objects())

    monkeypatch.setenv("REPTA_CORES", "1")
    gc.collect()
    cancel, before = threading.Event(), lps()
    found = rk.compare_sites(
        map(week, NAMES),
        cache=False,
        progress=lambda step: step.done and cancel.set(),
        cancel=cancel,
    )
    assert list(found["status"]) == ["optimal", "stopped", "stopped"]
    assert lps() == before


@pytest.mark.parametrize(
    ("sites", "options", "cause"),
    [
        ({}, {}, "empty"),
        ("amarillo", {}, "not a str"),
        (["amarillo", "amarillo"], {}, "Two sites"),
        (SITES, {"plant": "reference"}, "must be a Plant"),
        (SITES, {"executor": 2}, "Executor"),
    ],
)
def test_wrong_arguments(sites, options, cause):
    with pytest.raises(rk.InputError, match=cause):
        rk.compare_sites(sites, **options)


@pytest.mark.filterwarnings("error:The executor lost")
def test_a_dask_cluster_gives_the_same_ranking(table):
    options = {"threads_per_worker": 1, "processes": True, "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        found = rk.compare_sites(SITES, executor=client.get_executor(), cache=False)
        ran = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(ran.values()) == len(SITES)
    assert list(found["status"].items()) == list(table["status"].items())
    assert list(found["lcoa"][:3]) == within_gap(list(table["lcoa"][:3]))


def test_the_chart_stacks_each_site_s_cost_and_says_why_one_failed(table):
    chart = rk.charts.sites(table.iloc[::-1])
    bars = chart.layer[0].data.groupby("Site", sort=False)["value"].sum()
    assert list(bars.index) == list(table.index[:3])
    assert list(bars) == pytest.approx(list(table["lcoa"][:3]))
    assert chart.layer[1].data["why"].iloc[-1] == table.loc["Calm", "note"]
    assert chart.to_dict() and rk.charts.sites(table.loc[["Calm"]]).to_dict()


@pytest.mark.parametrize("function", [rk.compare_sites, rk.charts.sites])
def test_the_examples(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, "sites", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 3)
