"""Starts the servers, and works a page as a visitor does. The benchmark uses it too."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from urllib.parse import parse_qsl, urlsplit

import psutil
import pytest
from playwright.sync_api import expect

PATIENCE_MS = 240_000
SETTLED = """(wanted) => {
  const status = document.querySelector('.rk-status [role=status]');
  if (!status || !['done', 'failed', 'stopped'].includes(status.dataset.state)) return false;
  if (document.querySelector('.rk-unheard')) return false;
  const query = new URLSearchParams(status.dataset.query);
  if (!Object.entries(wanted).every(([key, value]) => query.get(key) === value)) return false;
  return status.dataset.state !== 'done' || [...document.querySelectorAll('.rk .rk-panel')].every(
    (panel) => !panel.offsetParent || ['current', 'error'].includes(panel.dataset.state));
}"""


def find_chromium():
    """The browser named by REPTA_CHROMIUM, or one on the PATH, or None."""
    names = os.environ.get("REPTA_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"
    return next((found for name in names if name and (found := shutil.which(name))), None)


@contextmanager
def running(*arguments, hours=None, **environment):
    """Run ``repta ARGUMENTS``, and give its process and the first line that it prints."""
    env = os.environ | {"REPTA_HOURS": str(hours or ""), "PYTHONUTF8": "1"} | environment
    command = [sys.executable, "-m", "repta_kit", *map(str, arguments), "--no-browser"]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=log, text=True) as server,
    ):
        try:
            yield server, server.stdout.readline()
        finally:
            family = []
            with suppress(psutil.Error):
                family = psutil.Process(server.pid).children(recursive=True)
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(15)
            for process in [server, *family]:
                with suppress(psutil.Error):
                    process.kill()
            log.seek(0)
            sys.stderr.write(log.read().decode(errors="replace"))


@contextmanager
def dashboards(*arguments, **settings):
    """A dashboard server that solves only what its visitors ask: its process and its address."""
    with running("dashboard", "--port", 0, "--no-prepare", *arguments, **settings) as (
        server,
        line,
    ):
        assert "http://" in line, "the server did not start"
        yield server, line.split()[-1]


def number(text):
    """The first number in some text."""
    return float(re.search(r"[−-]?\d[\d,]*\.?\d*", text)[0].replace(",", "").replace("−", "-"))


class Visitor:
    """One person's browser, which notes every console error and blocks every outside request."""

    def __init__(self, browser, address, width=1366, height=900, **options):
        self.address = address
        self.context = browser.new_context(viewport={"width": width, "height": height}, **options)
        self.context.set_default_timeout(60_000)
        self.faults = []
        own = re.escape(urlsplit(address).netloc)
        self.context.route(re.compile(rf"^https?://(?!{own}/)"), self._refuse)
        self.page = self.context.new_page()
        self._leaving = False
        self.page.on("request", self._asked)
        self.page.on("domcontentloaded", self._arrived)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._heard)

    def _asked(self, request):
        self._leaving |= request.is_navigation_request()

    def _arrived(self, page):
        self._leaving = False

    def _heard(self, said):
        # Voilà ends a page's kernel as it is left, and it may miss that before the next one shows.
        if said.type == "error" and not (self._leaving and "/api/kernels/" in said.location["url"]):
            self.faults.append(f"{said.text} at {said.location['url']}")

    def _refuse(self, route):
        self.faults.append(f"a request left the machine: {route.request.url}")
        route.abort()

    def open(self, name="size_a_plant", query=""):
        self.page.goto(f"{self.address}voila/render/{name}.ipynb?{query}")
        self.page.locator(".rk-side .noUi-handle").first.wait_for()
        return self

    def close(self):
        self.context.close()

    def settle(self, wanted=None):
        """Wait until all is solved and drawn, for a scenario that has the ``wanted`` values."""
        wanted = {k: None if v is None else str(v) for k, v in (wanted or {}).items()}
        self.page.wait_for_function(SETTLED, arg=wanted, timeout=PATIENCE_MS, polling=100)
        return self

    def until(self, state):
        """Wait until the status line is in a state."""
        self.page.locator(f".rk-status [data-state={state}]").wait_for(timeout=PATIENCE_MS)

    def row(self, key):
        return self.page.locator(f".rk-key-{key.replace('.', '-')}")

    def slider(self, key):
        return self.row(key).locator(".noUi-handle")

    def reading(self, key):
        return self.row(key).locator(".widget-readout").inner_text()

    def nudge(self, key, steps):
        """Move a slider with the arrow keys."""
        for _ in range(abs(steps)):
            self.slider(key).press("ArrowRight" if steps > 0 else "ArrowLeft")

    def drag(self, key, *shares):
        """Drag a slider through these shares of its length, without a pause."""
        self.slider(key).hover()
        track = self.row(key).locator(".noUi-base").bounding_box()
        self.page.mouse.down()
        for share in shares:
            self.page.mouse.move(track["x"] + share * track["width"], track["y"], steps=12)
        self.page.mouse.up()

    def choose(self, key, words):
        self.row(key).locator("select").select_option(words)

    def unfold(self, part):
        if not self.page.locator(".rk-parts").is_visible():
            self.page.locator(".rk-all").get_by_text("All parameters").click()
        self.page.locator(".rk-parts").get_by_text(part, exact=True).click()

    def enter(self, key, text):
        box = self.row(key).locator("input")
        box.fill(text)
        box.press("Enter")

    def type(self, text):
        """Key by key, at a person's pace. A tab or a line feed is that key."""
        for key in text:
            self.page.keyboard.press({"\t": "Tab", "\n": "Enter"}.get(key, key))
            self.page.wait_for_timeout(200)

    def tab_to(self, locator):
        """Reach something with the Tab key alone."""
        target = locator.element_handle()
        for _ in range(300):
            if target.evaluate("(node) => node === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"The keyboard cannot reach {locator}")

    def keys(self, locator, text):
        """Reach something with the Tab key, and type there."""
        self.tab_to(locator)
        self.type(text)

    def go(self, title):
        """Follow a link in the top bar."""
        self.page.get_by_role("link", name=title).click()
        # The old page rewrites its address meanwhile, which would pass for a navigation.
        self.page.locator("[aria-current=page]", has_text=title).wait_for()
        self.page.locator(".rk-side .noUi-handle").first.wait_for()
        return self

    def press(self, words):
        self.page.locator(".rk").get_by_role("button", name=words).click()

    def upload(self, label, files):
        """Choose files, given as a dict of name and bytes."""
        chosen = [{"name": n, "mimeType": "text/plain", "buffer": b} for n, b in files.items()]
        self.page.locator(".rk-picker", has_text=label).locator("input").set_input_files(chosen)

    def download(self, words):
        with self.page.expect_download() as caught:
            self.press(words)
        return caught.value.path().read_bytes()

    def sees(self, where, words):
        """Wait for some words in a locator, or in what a selector finds."""
        place = self.page.locator(where) if isinstance(where, str) else where
        expect(place).to_contain_text(words, timeout=60_000)

    def figure(self, index=0):
        """One of the key numbers under the opening sentence."""
        return number(self.page.locator(".rk-hero .rk-value").nth(index).inner_text())

    def card(self, name):
        return self.page.locator(f".rk-card-{name}")

    @property
    def sentence(self):
        return self.page.locator(".rk-hero .rk-sentence").inner_text()

    @property
    def query(self):
        status = self.page.locator(".rk-status [role=status]")
        return dict(parse_qsl(status.get_attribute("data-query")))

    def marks(self, card, kind):
        """How many shapes of one kind (rect, area, line, symbol) a card's charts have drawn."""
        return self.card(card).locator(f"svg .mark-{kind}.role-mark > path[aria-label]").count()

    def fits(self):
        """Whether the page needs no sideways scrolling at a phone's width."""
        self.page.set_viewport_size({"width": 390, "height": 844})
        self.page.wait_for_function(
            "[...document.querySelectorAll('.rk-chart svg')].every((s) => s.clientWidth < 390)"
        )
        return self.page.evaluate("document.documentElement.scrollWidth") <= 390


def shown(lcoa, gap=1e-4):
    """A cost as a page may show it: within the solver's gap, and rounded to a whole number."""
    return pytest.approx(lcoa, abs=0.5 + gap * lcoa)
