"""The site that `make docs` built, opened from its files."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SITE = ROOT / "build" / "manual"
pytestmark = [pytest.mark.browser, pytest.mark.skipif(not SITE.is_dir(), reason="run: make docs")]


@pytest.fixture
def page(browser):
    faults = []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("request", lambda r: r.url.startswith(SITE.as_uri()) or faults.append(r.url))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        yield page
    assert faults == []


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("notebooks/*.ipynb")))
def test_a_notebook_s_charts_are_drawn(page, name):
    page.goto((SITE / "notebooks" / f"{name}.html").as_uri())
    if not page.get_by_text("This page was run on").count():
        pytest.skip("the site was built with --no-run")
    charts = page.locator(".rk-chart").all()
    assert charts or "charts." not in (ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8")
    for chart in charts:
        chart.locator(".marks").wait_for()


def test_search_finds_a_method(page):
    page.goto((SITE / "index.html").as_uri())
    page.fill(".sidebar-search", "max_revenue")
    page.press(".sidebar-search", "Enter")
    page.get_by_role("link", name="repta_kit.Study.max_revenue").click()
    page.wait_for_url("**/repta_kit.Study.html*")


def test_every_promised_name_is_in_the_reference():
    text = "".join(path.read_text("utf-8") for path in SITE.glob("api/names/*.html"))
    entries = re.findall(r'<dt class="sig[^>]* id="([\w.]+)"', text)
    promised = re.findall(
        r"^(?:charts\.|widgets\.(?:findings\.)?)?(?!findings$)\w+$",
        (ROOT / "tests/public_api.txt").read_text("utf-8"),
        re.MULTILINE,
    )
    assert promised
    assert [name for name in promised if not any(e.endswith(f".{name}") for e in entries)] == []
