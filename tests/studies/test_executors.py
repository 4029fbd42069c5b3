import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest
from distributed import Client, LocalCluster

from tests.cases import study, week, within_gap
from tests.studies.test_simulate import PLANS

pytestmark = pytest.mark.slow

SWEEP = "hydrogen_tank.capex_per_nm3", [100, 250, 400]


def simulated(executor=None, **options):
    runs = study(weather=week(), **options).simulate(PLANS, 40, 24, seed=3, executor=executor)
    return list(runs.years["lcoa"])


def swept(executor=None):
    return list(study(weather=week()).sweep(*SWEEP, executor=executor)["lcoa"])


@pytest.fixture(scope="module")
def here():
    return pytest.approx(simulated(), rel=1e-6), within_gap(swept())


def test_threads_and_processes_give_the_same_results(here):
    spawn = multiprocessing.get_context("spawn")
    for executor in ThreadPoolExecutor(3), ProcessPoolExecutor(1, spawn):
        with executor:
            assert (simulated(executor), swept(executor)) == here


def test_a_broken_pool_costs_time_and_not_results(here):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(os._exit, 1)
        with pytest.warns(RuntimeWarning, match="runs on this machine instead"):
            assert simulated(pool) == here[0]


def test_a_closed_dask_client_costs_time_and_not_results(here):
    options = {"processes": False, "dashboard_address": None, "protocol": "inproc"}
    with Client(n_workers=1, **options) as client:
        executor = client.get_executor()
    with pytest.warns(RuntimeWarning, match="runs on this machine instead"):
        assert swept(executor) == here[1]


@pytest.mark.validate
def test_a_dask_client_that_closes_meanwhile_costs_time_and_not_results(here):
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with Client(n_workers=1, **options) as client, pytest.warns(RuntimeWarning, match="instead"):
        closing = {"progress": lambda step: step.done == 1 and client.close()}
        assert simulated(client.get_executor(), **closing) == here[0]


@pytest.mark.validate
def test_a_dask_cluster_gives_the_same_results_even_if_it_loses_a_worker(here):
    options = {"threads_per_worker": 1, "processes": True, "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        workers = list(client.run(os.getpid).values())
        assert len({os.getpid(), *workers}) == 3
        assert swept(client.get_executor()) == here[1]

        def kill_a_worker(step):
            if step.done == 1:
                psutil.Process(workers[0]).kill()

        assert simulated(client.get_executor(), progress=kill_a_worker) == here[0]
        assert workers[0] not in client.run(os.getpid).values()


def test_a_script_needs_no_main_guard(tmp_path, monkeypatch):
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path))  # So that it has everything to solve.
    script = tmp_path / "script.py"
    script.write_text(
        "import repta_kit as rk\n"
        "study = rk.Study(rk.Plant(), rk.Weather(rk.site('amarillo').frame[:168]))\n"
        "study.sweep('synthesis.period_hours', [24, 48])\n"
        "print(len(study.simulate({'one': study.size()}, 10, 4).years))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == ("10", "")
