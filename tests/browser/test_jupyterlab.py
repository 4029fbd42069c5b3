"""The home notebook in JupyterLab."""

import socket
import time

import pytest

from tests.browser.driving import running, shown

pytestmark = pytest.mark.browser
TANK = "hydrogen_tank.capex_per_nm3"


def test_the_sliders_work_in_jupyterlab(visit, study, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    private = {f"JUPYTER_{n}_DIR": str(tmp_path / n) for n in ("CONFIG", "DATA", "RUNTIME")}
    options = "--port", port, "--IdentityProvider.token=test", "--LabApp.expose_app_in_browser=True"
    with running("lab", tmp_path / "notebooks", *options, hours=336, **private) as (server, _):
        while not listens(port):
            assert server.poll() is None
            time.sleep(0.2)
        visitor = visit(f"http://127.0.0.1:{port}/", height=1400)
        page = visitor.page
        page.goto(f"{visitor.address}lab/tree/size_a_plant.ipynb?token=test")
        page.get_by_text("| Idle").wait_for()
        page.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        page.wait_for_function(
            "jupyterapp.shell.currentWidget.model.cells.get("
            "jupyterapp.shell.currentWidget.model.cells.length - 1).executionCount > 1",
            timeout=120_000,
        )
        page.evaluate(
            "const book = jupyterapp.shell.currentWidget.content;"
            "book.scrollToItem(book.widgets.findIndex("
            "(cell) => cell.model.sharedModel.source === 'page'), 'start')"
        )
        assert visitor.settle().figure() == shown(study().size().lcoa)
        assert visitor.marks("costs", "rect") == 7
        visitor.drag(TANK, 1)
        assert visitor.settle({TANK: 500}).figure() == shown(study({TANK: 500}).size().lcoa)
        visitor.drag("beta", 0.6)
        assert visitor.settle({"beta": 0.02}).figure() == shown(
            study({TANK: 500}).robust(0.02).lcoa
        )
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
        visitor.close()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
