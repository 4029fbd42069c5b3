"""An analyst's own plant, weather and notebooks, published."""

import shutil

import nbformat
import pytest

import repta_kit as rk
from repta_kit.files import bundled
from tests.browser.driving import dashboards, shown

pytestmark = [pytest.mark.browser, pytest.mark.validate]
TANK = "hydrogen_tank.capex_per_nm3"


def test_pages_open_on_the_project_and_the_bar_follows_the_notebooks(
    visit, study, tmp_path, capsys
):
    folder = tmp_path / "pages"
    folder.mkdir()
    for name in "size_a_plant.ipynb", "our copy.ipynb":
        shutil.copy(bundled("notebooks") / "size_a_plant.ipynb", folder / name)
    broken = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("no_such_name")])
    nbformat.write(broken, folder / "broken.ipynb")
    plant = rk.Plant.preset("europe-2025").replace({TANK: 100}).save(tmp_path / "ours.toml")
    rk.site("geraldton").frame[:336].to_csv(tmp_path / "ours.csv")
    options = "--notebooks", folder, "--plant", plant, "--weather", tmp_path / "ours.csv"
    with dashboards(*options, hours=336, REPTA_CACHE_DIR=str(tmp_path / "cache")) as (_, address):
        visitor = visit(address).open().settle()
        ours = shown(study({TANK: 100}, "geraldton", "europe-2025").size().lcoa)
        assert visitor.figure() == ours
        titles = visitor.page.locator(".rk-top nav a").all_inner_texts()
        assert titles == ["Size a plant", "Broken", "Our copy"]
        visitor.nudge(TANK, 1)
        visitor.go("Our copy").settle({TANK: 110})
        assert visitor.page.locator("[aria-current=page]").inner_text() == "Our copy"

        visitor.open(query="site=amarillo&preset=reference").settle()
        assert visitor.figure() == shown(study().size().lcoa)
        visitor.press("Reset")
        assert visitor.settle({TANK: 100}).figure() == ours

        visitor.page.get_by_role("link", name="Broken").click()
        visitor.sees("body", "The server's log has the cause.")
        visitor.close()
    assert "name 'no_such_name' is not defined" in capsys.readouterr().err
