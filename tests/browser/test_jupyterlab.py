"""The home notebook in JupyterLab."""

import socket
import time

import pytest
from playwright.sync_api import expect

import repta_kit as rk
from tests.browser.driving import running, shown

pytestmark = pytest.mark.browser
TANK = "hydrogen_tank.capex_per_nm3"
SCROLL_TO = """(text) => {
  const book = jupyterapp.shell.currentWidget.content;
  const source = (cell) => cell.model.sharedModel.source;
  const wanted = (cell) => (text === "page" ? source(cell) === text : source(cell).includes(text));
  return book.scrollToItem(book.widgets.findIndex(wanted), "start");
}"""


@pytest.mark.validate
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
        page.evaluate(SCROLL_TO, "page")
        assert visitor.settle().figure() == shown(study().size().lcoa)
        assert visitor.marks("costs", "rect") == 7
        visitor.drag(TANK, 1)
        assert visitor.settle({TANK: 500}).figure() == shown(study({TANK: 500}).size().lcoa)
        visitor.drag("beta", 0.6)
        assert visitor.settle({"beta": 0.02}).figure() == shown(
            study({TANK: 500}).robust(0.02).lcoa
        )
        weather = {"ours.csv": rk.site("geraldton").frame[:336].to_csv().encode()}
        visitor.upload("Upload weather", weather)
        visitor.sees(".rk-key-site", "Upload: ours.csv")
        kept = visitor.settle({TANK: 500}).query
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        page.evaluate(SCROLL_TO, "page")
        visitor.settle(kept)
        assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0

        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        saved = (tmp_path / "notebooks" / "size_a_plant.ipynb").read_text("utf-8")
        assert "image/png" in saved and saved.count("widget-view+json") == 1
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        expect(page.get_by_text("Run the notebook again")).to_be_visible()
        expect(page.get_by_text("Up to date")).to_be_hidden()
        page.evaluate(
            "jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})"
        )
        page.evaluate(SCROLL_TO, "show(")
        ground = page.locator(".jp-RenderedVegaCommon5 .marks").first
        ground.wait_for()
        assert ground.evaluate("(c) => c.getContext('2d').getImageData(1, 1, 1, 1).data[0]") == 255
        visitor.close()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
