import os

import pytest
from playwright.sync_api import sync_playwright

import repta_kit as rk
from repta_kit.widgets import horizon
from tests.browser.driving import Visitor, dashboards, find_chromium

HOURS = 336


@pytest.fixture(scope="package")
def browser():
    chromium = find_chromium()
    if chromium is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("there is no Chromium on the PATH or in REPTA_CHROMIUM")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium) as it,
    ):
        yield it


@pytest.fixture(scope="package")
def address(browser, tmp_path_factory):
    """A server on two weeks of weather, whose cache the tests' own solves do not share."""
    cache = str(tmp_path_factory.mktemp("served"))
    with dashboards("--grace", 8, hours=HOURS, REPTA_CACHE_DIR=cache) as (_, address):
        yield address


@pytest.fixture
def visit(browser, request):
    """Makes visitors. None may end with a console error or a request to another host."""
    visitors = []

    def arrive(address=None, **options):
        visitors.append(Visitor(browser, address or request.getfixturevalue("address"), **options))
        return visitors[-1]

    yield arrive
    faults = [fault for visitor in visitors for fault in visitor.faults]
    for visitor in visitors:
        visitor.close()
    assert faults == []


@pytest.fixture
def study():
    """The API's own study of what a page was given."""

    def of(changes=None, site="amarillo", preset="reference"):
        weather = rk.site(site) if isinstance(site, str) else site
        plant = rk.Plant.preset(preset).replace(changes or {})
        return rk.Study(plant, horizon(weather, HOURS), progress=False)

    return of
