"""Pages in JupyterLab."""

import socket
import time

import nbformat
import pytest
from playwright.sync_api import expect

import repta_kit as rk
from tests.browser.driving import running, shown

pytestmark = [pytest.mark.browser, pytest.mark.validate]
PERIOD = "synthesis.period_hours"
TANK = "hydrogen_tank.capex_per_nm3"
SCROLL_TO = """(text) => {
  const book = jupyterapp.shell.currentWidget.content;
  const source = (cell) => cell.model.sharedModel.source;
  const wanted = (cell) => (text === "page" ? source(cell) === text : source(cell).includes(text));
  return book.scrollToItem(book.widgets.findIndex(wanted), "start");
}"""
RUN_CELL = """async ([at, source]) => {
  const book = jupyterapp.shell.currentWidget.content;
  book.activeCellIndex = at;
  if (source) book.activeCell.model.sharedModel.source = source;
  await jupyterapp.commands.execute("notebook:run-cell");
}"""
RULED = [
    "LIMIT = 200",
    """from repta_kit.widgets import Page
page = Page("ruled", "How much wind?", ["synthesis.period_hours"])""",
    """page.constraints(lambda m: {"land": m.design.wind_mw <= LIMIT})
page.step("plan", "Sizing")(lambda study: study.size())
page.answer(lambda plan: f"{plan.design.wind_mw:.0f} MW")""",
    "page",
]


@pytest.fixture
def run_all(visit, tmp_path):
    """Opens a notebook of ``tmp_path / "notebooks"`` in JupyterLab, and runs it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    private = {f"JUPYTER_{n}_DIR": str(tmp_path / n) for n in ("CONFIG", "DATA", "RUNTIME")}
    options = "--port", port, "--IdentityProvider.token=test", "--LabApp.expose_app_in_browser=True"
    with running("lab", tmp_path / "notebooks", *options, hours=336, **private) as (server, _):
        while not listens(port):
            assert server.poll() is None
            time.sleep(0.2)
        visitor = visit(f"http://127.0.0.1:{port}/", height=1400)

        def run(name):
            page = visitor.page
            page.goto(f"{visitor.address}lab/tree/{name}.ipynb?token=test")
            page.get_by_text("| Idle").wait_for()
            page.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
            page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
            page.wait_for_function(
                "jupyterapp.shell.currentWidget.model.cells.get("
                "jupyterapp.shell.currentWidget.model.cells.length - 1).executionCount > 1",
                timeout=120_000,
            )
            return visitor, page

        yield run
        visitor.close()


def test_a_page_follows_its_rule_s_variable_and_says_when_it_is_new(run_all, tmp_path):
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, RULED)])
    book.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(book, tmp_path / "notebooks" / "ruled.ipynb")
    visitor, page = run_all("ruled")
    assert visitor.settle().page.inner_text(".rk-hero .rk-words") == "200 MW"
    page.evaluate(RUN_CELL, [0, "LIMIT = 100"])
    visitor.sees(".rk-hero [data-state=current]", "100 MW")
    for steps, hours in (1, 72), (-1, None):
        visitor.nudge(PERIOD, steps)
        assert visitor.settle({PERIOD: hours}).page.inner_text(".rk-hero .rk-words") == "100 MW"
    for cell in 1, 3:
        page.evaluate(RUN_CELL, [cell, None])
    visitor.sees(".rk-notices", "Run the cells that add them")
    visitor.sees(".rk-status", "Nothing to show yet")


def test_the_sliders_work_in_jupyterlab(run_all, study, tmp_path):
    visitor, page = run_all("size_a_plant")
    page.evaluate(SCROLL_TO, "page")
    assert visitor.settle().figure() == shown(study().size().lcoa)
    assert visitor.marks("costs", "rect") == 7
    visitor.drag(TANK, 1)
    assert visitor.settle({TANK: 500}).figure() == shown(study({TANK: 500}).size().lcoa)
    visitor.drag("beta", 0.6)
    assert visitor.settle({"beta": 0.02}).figure() == shown(study({TANK: 500}).robust(0.02).lcoa)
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


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
