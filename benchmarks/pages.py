"""How soon each page answers a first and a second visitor, in cold solves, and the memory it holds.

Run ``python -m benchmarks.pages amarillo --pages sensitivity``. It needs Chromium and the ``test``
extra. Each page gets a server of its own, with an empty cache and no preparation. Times are taken
in the browser, from asking for the page or from pressing a key. A cold solve is that of the plain
plant in release a154dc3, timed in the same run.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
import psutil
from playwright.sync_api import Browser, sync_playwright

import repta_kit as rk
from benchmarks import measure
from benchmarks.dashboard import rest
from repta_kit.files import bundled
from repta_kit.widgets.settings import short_hours
from tests.browser.driving import SETTLED, Visitor, dashboards, find_chromium

_PATIENCE_MS = 3_600_000
_FLEXIBILITY = "synthesis.period_hours"

# The figure, the words for it, and the target that every page shares.
_ROWS = (
    ("whole", "every chart whole as estimates, in cold solves", None),
    ("waterfall", "the waterfall whole as estimates, in cold solves", None),
    ("pick", "a first pick, in cold solves", None),
    ("done", "done, in cold solves", None),
    ("again", "done for a second visitor, in cold solves", 2.5),
    ("LPs again", "dispatch LPs for a second visitor", 0),
    ("moved", "an estimate after the flexibility slider moves, in cold solves", 0.25),
    ("GB", "the peak of the kernel and its processes, GB", 1.2),
)
_SECONDS = {"whole", "waterfall", "pick", "done", "again", "moved"}


@dataclass(frozen=True)
class Trial:
    """A page, the targets of its first visit, and whether it has the flexibility slider."""

    title: str
    targets: dict[str, float] = field(default_factory=dict)
    slider: bool = True


TRIALS = {
    "size_a_plant": Trial("Size a plant"),
    "sensitivity": Trial("Sensitivity", {"whole": 4.5, "done": 10}),
    "milp_versus_milfp": Trial("MILP versus MILFP", {"whole": 4.5, "done": 17}),
    # Its end may be no slower than that of a154dc3, which took 21 to 27.
    "weather_risk": Trial("Weather risk", {"pick": 10, "done": 27}),
    "investment": Trial("Investment", slider=False),
    "real_life": Trial("Real life", {"waterfall": 6}, slider=False),
}

# A page draws no estimates until every point and level of the chart has one.
WHOLE = """() => {
  const panels = [...document.querySelectorAll('.rk-cards .rk-panel')].filter(
    (panel) => panel.offsetParent);
  const drawn = (panel) => ['estimate', 'current'].includes(panel.dataset.state)
    && panel.querySelector('svg, table');
  return panels.length > 0 && panels.every(drawn) && performance.now();
}"""
WATERFALL = """() => document.querySelectorAll('.rk-card-waterfall .mark-rect.role-mark > path')
  .length === 8 && performance.now()"""
# The expected cost is the second figure, and has no digits until some plan leads.
PICK = """() => {
  const cost = document.querySelectorAll('.rk-hero .rk-figure')[1];
  return cost?.textContent.includes('ELCOA')
    && /\\d/.test(cost.querySelector('.rk-value').textContent) && performance.now();
}"""
DONE = f"() => ({SETTLED})({{}}) && performance.now()"
# A panel is dimmed before the status line has the new query, so old results cannot stop the watch.
STOPWATCH = """() => {
  const panel = document.querySelector('.rk-hero .rk-panel');
  const query = () => document.querySelector('.rk-status [role=status]').dataset.query;
  window.lap = null;
  addEventListener('keydown', (press) => {
    const [asked, text] = [query(), panel.textContent];
    const watcher = new MutationObserver(() => {
      const fresh = ['estimate', 'current'].includes(panel.dataset.state);
      if (!fresh || query() === asked || panel.textContent === text) return;
      window.lap = performance.now() - press.timeStamp;
      watcher.disconnect();
    });
    watcher.observe(document.body, {subtree: true, childList: true, attributes: true});
  }, {once: true, capture: true});
}"""
# A last cell for the notebook. It adds a byte to a file for each dispatch LP that the visitor waits
# for, which leaves out those of the neighbouring slider positions, solved in idle time.
COUNTER = """
def _count_lps():
    from repta_kit.solver.dispatch import Dispatch

    solve = Dispatch._solve

    def counted(*arguments, **keywords):
        if page._runner.pending is not None:
            with open({path!r}, "ab") as tally:
                tally.write(b".")
        return solve(*arguments, **keywords)

    Dispatch._solve = counted


_count_lps()
"""


def seconds(visitor: Visitor, clock: str) -> float:
    found = visitor.page.wait_for_function(clock, timeout=_PATIENCE_MS, polling=25)
    return float(found.json_value()) / 1e3


def moves(visitor: Visitor) -> Iterator[float]:
    """To 12 and then 4 hours, which no page has solved. The second finds it proving the first."""
    for _ in range(2):
        visitor.page.evaluate(STOPWATCH)
        visitor.slider(_FLEXIBILITY).press("ArrowLeft")
        yield seconds(visitor, "window.lap")
        visitor.page.wait_for_timeout(1000)


@contextmanager
def peak_bytes(server: psutil.Process) -> Iterator[list[int]]:
    """The most that any one kernel holds, with the processes that it starts."""
    done, peak = threading.Event(), [0]

    def follow() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                for kernel in server.children():
                    family = kernel, *kernel.children(recursive=True)
                    peak[0] = max(peak[0], sum(each.memory_info().rss for each in family))

    threading.Thread(target=follow, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def counting_copy(name: str, folder: Path) -> Path:
    """Copy the notebook into a folder. Gives the file whose size is its count of dispatch LPs."""
    tally = folder / "lps"
    notebook = nbformat.read(bundled("notebooks") / f"{name}.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(COUNTER.format(path=str(tally))))
    nbformat.write(notebook, folder / f"{name}.ipynb")
    return tally


def visits(browser: Browser, site: str, name: str) -> measure.Figures:
    """Seconds, counts of LPs and gigabytes, for two visitors to a new server."""
    trial, figures = TRIALS[name], {}
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as notebooks:
        tally = counting_copy(name, Path(notebooks))
        serving = dashboards("--notebooks", notebooks, hours=short_hours(), REPTA_CACHE_DIR=cache)
        with (
            serving as (started, address),
            peak_bytes(server := psutil.Process(started.pid)) as peak,
        ):

            @contextmanager
            def visit() -> Iterator[Visitor]:
                with closing(Visitor(browser, address)) as visitor:
                    visitor.page.wait_for_timeout(5000)
                    rest(server)
                    tally.write_bytes(b"")
                    link = f"{address}voila/render/{name}.ipynb?site={site}"
                    visitor.page.goto(link, wait_until="commit")
                    yield visitor
                    if problems := visitor.page.locator(".rk-problem").all_inner_texts():
                        raise SystemExit(f"{trial.title} failed at {site}: {problems}")
                    # Leaving the page ends its kernel, and with it any solving in idle time.
                    visitor.page.goto("about:blank")

            with visit() as visitor:
                for figure, clock in ("whole", WHOLE), ("waterfall", WATERFALL), ("pick", PICK):
                    if figure in trial.targets:
                        figures[figure] = seconds(visitor, clock)
                figures |= {"done": seconds(visitor, DONE), "LPs": tally.stat().st_size}
                if trial.slider:
                    figures["moved"] = statistics.median(moves(visitor))
            if not figures["LPs"]:
                raise SystemExit("No LP was counted on an empty cache, so the counter is broken.")
            with visit() as visitor:
                figures |= {"again": seconds(visitor, DONE), "LPs again": tally.stat().st_size}
    return figures | {"GB": peak[0] / 1e9}


def main() -> None:
    sites = list(rk.sites().index)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=sites, help="bundled sites")
    parser.add_argument("--pages", nargs="+", default=list(TRIALS), choices=list(TRIALS))
    options = parser.parse_args()
    if unknown := [site for site in options.sites if site not in sites]:
        parser.error(f"a page opens only on a bundled site, and not on {', '.join(unknown)}")
    print(measure.machine())
    if hours := short_hours():
        print(f"REPTA_HOURS cuts the pages to {hours} hours, so this only tries the benchmark.")
    found: dict[str, list[measure.Figures]] = {name: [] for name in options.pages}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        for site in options.sites:
            cold = measure.released_cold(site)
            for name, runs in found.items():
                runs.append({"cold": cold} | visits(browser, site, name))
                measure.show_site(f"{site}, {name}", runs[-1])
    measure.show_table(
        [
            (
                f"{TRIALS[name].title}: {words}",
                TRIALS[name].targets.get(figure, target),
                [run[figure] / (run["cold"] if figure in _SECONDS else 1) for run in runs],
            )
            for name, runs in found.items()
            for figure, words, target in _ROWS
            if figure in runs[0]
        ]
    )


if __name__ == "__main__":
    main()
