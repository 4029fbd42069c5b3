"""How soon the study pages answer on an empty cache, in cold solves, and the memory they hold.

Run ``python -m benchmarks.pages amarillo --pages sensitivity``. It needs Chromium and the ``test``
extra. Times are taken in the browser, from asking for the page or from pressing a key.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil
from playwright.sync_api import Browser, sync_playwright

import repta_kit as rk
from benchmarks import measure
from benchmarks.dashboard import BATTERY, rest
from repta_kit.widgets import horizon
from tests.browser.driving import SETTLED, Visitor, dashboards, find_chromium

_PATIENCE_MS = 3_600_000
_SLIDER_TARGET, _GB_TARGET = 0.1, 1.2


@dataclass(frozen=True)
class Trial:
    """``whole`` are the cards that are drawn as estimates, and ``follows`` a move of ``moved``."""

    title: str
    done_target: float
    moved: str
    follows: str = "hero"
    whole: tuple[str, ...] = ()
    whole_target: float = 2.5


TRIALS = {
    "sensitivity": Trial(
        "Sensitivity", 6, BATTERY, "card-levers", ("levers", "storage_map", "any_parameter")
    ),
    "milp_versus_milfp": Trial(
        "MILP versus MILFP", 10, "price", whole=("cost_curve", "revenue_curve", "designs")
    ),
    "weather_risk": Trial("Weather risk", 9, BATTERY),
    "investment": Trial("Investment", 12, "price"),
}

WHOLE = """(cards) => cards.every((card) => ['estimate', 'current'].includes(
  document.querySelector(`.rk-card-${card} .rk-panel`)?.dataset.state)) && performance.now()"""
DONE = f"() => ({SETTLED})({{}}) && performance.now()"
# A panel is dimmed before the status line has the new query, so old results cannot stop the watch.
STOPWATCH = """(card) => {
  const panel = document.querySelector(`.rk-${card} .rk-panel`);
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


def seconds(visitor: Visitor, clock: str, argument: object = None) -> float:
    found = visitor.page.wait_for_function(clock, arg=argument, timeout=_PATIENCE_MS, polling=25)
    return float(found.json_value()) / 1e3


def moves(visitor: Visitor, trial: Trial) -> Iterator[float]:
    """The first finds the page idle, and the others find it proving the one before."""
    if trial.moved == BATTERY:
        visitor.unfold("Battery")
    for cost in "1200", "2400", "1500":
        if trial.moved == BATTERY:
            control, key = visitor.row(BATTERY).locator("input"), "Enter"
            control.fill(cost)
        else:
            control, key = visitor.slider(trial.moved), "ArrowRight"
        visitor.page.evaluate(STOPWATCH, trial.follows)
        control.press(key)
        yield seconds(visitor, "window.lap")
        visitor.page.wait_for_timeout(1000)


@contextmanager
def peak_bytes(server: psutil.Process) -> Iterator[list[int]]:
    """The most that any one kernel holds, with the processes that it starts."""
    done, peak = threading.Event(), [0]

    def follow() -> None:
        while not done.wait(0.5):
            with suppress(psutil.Error):
                for kernel in server.children():
                    family = kernel, *kernel.children(recursive=True)
                    peak[0] = max(peak[0], sum(each.memory_info().rss for each in family))

    threading.Thread(target=follow, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def visit(browser: Browser, site: str, name: str, hours: int | None) -> measure.Figures:
    """Seconds, and gigabytes, on a server of its own."""
    trial, figures = TRIALS[name], {}
    with (
        tempfile.TemporaryDirectory() as cache,
        dashboards(hours=hours, REPTA_CACHE_DIR=cache) as (started, address),
        peak_bytes(server := psutil.Process(started.pid)) as peak,
    ):
        visitor = Visitor(browser, address)
        visitor.page.wait_for_timeout(5000)
        rest(server)
        visitor.page.goto(f"{address}voila/render/{name}.ipynb?site={site}", wait_until="commit")
        if trial.whole:
            figures["whole"] = seconds(visitor, WHOLE, trial.whole)
        figures["done"] = seconds(visitor, DONE)
        if problems := visitor.page.locator(".rk-problem").all_inner_texts():
            raise SystemExit(f"{trial.title} failed at {site}: {problems}")
        figures["moved"] = statistics.median(moves(visitor, trial))
        visitor.close()
        return figures | {"GB": peak[0] / 1e9}


def cold_solve(site: str, hours: int | None) -> measure.Figures:
    weather = horizon(rk.site(site), hours or 8760)
    study = rk.Study(rk.Plant(), weather, cache=False, progress=False)
    return {"cold": measure.timed(study.size)[0]}


def main() -> None:
    sites = list(rk.sites().index)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=sites, help="bundled sites")
    parser.add_argument("--pages", nargs="+", default=list(TRIALS), choices=list(TRIALS))
    parser.add_argument("--hours", type=int, help="a short horizon, to try the benchmark itself")
    options = parser.parse_args()
    if unknown := [site for site in options.sites if site not in sites]:
        parser.error(f"a page opens only on a bundled site, and not on {', '.join(unknown)}")
    print(measure.machine())
    found: dict[str, list[measure.Figures]] = {name: [] for name in options.pages}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        for site in options.sites:
            for name, runs in found.items():
                cold = measure.alone(cold_solve, site, options.hours)["cold"]
                runs.append({"cold": cold} | visit(browser, site, name, options.hours))
                measure.show_site(f"{site}, {name}", runs[-1])
    rows = []
    for name, runs in found.items():
        trial = TRIALS[name]
        for figure, what, target in (
            ("whole", "whole as estimates", trial.whole_target),
            ("done", "done", trial.done_target),
            ("moved", f"a new {'price' if trial.moved == 'price' else 'cost'}", _SLIDER_TARGET),
        ):
            if figure in runs[0]:
                ratios = [run[figure] / run["cold"] for run in runs]
                rows.append((f"{trial.title}: {what}, in cold solves", target, ratios))
        rows.append((f"{trial.title}: the kernel's peak, GB", _GB_TARGET, [r["GB"] for r in runs]))
    measure.show_table(rows)


if __name__ == "__main__":
    main()
