"""How quickly the home page appears and answers on a full year, and how much memory it holds.

Run ``python -m benchmarks.dashboard``. It needs Chromium and the ``test`` extra.
"""

from __future__ import annotations

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import nbformat
import psutil
from playwright.sync_api import Browser, sync_playwright

import repta_kit as rk
from repta_kit.files import bundled
from repta_kit.widgets import horizon
from tests.browser.driving import PATIENCE_MS, Visitor, dashboards, find_chromium, number

TANK, BATTERY = "hydrogen_tank.capex_per_nm3", "battery.capex_per_kwh"
ONE_SLIDER = "import ipywidgets, repta_kit, repta_kit.widgets\nipywidgets.FloatSlider()"

# Times, in the browser, from a press on a slider's track to the answer's next figure.
STOPWATCH = """() => {
  const panel = document.querySelector('.rk-hero .rk-panel');
  window.lap = null;
  addEventListener('mousedown', (press) => {
    const watcher = new MutationObserver(() => {
      if (!['estimate', 'current'].includes(panel.dataset.state)) return;
      const text = panel.querySelector('.rk-value').innerText;
      window.lap = {ms: performance.now() - press.timeStamp, state: panel.dataset.state, text};
      watcher.disconnect();
    });
    watcher.observe(panel, {subtree: true, childList: true});
  }, {once: true, capture: true});
}"""


def rest(server: psutil.Process) -> None:
    """Wait until the server and its kernels are idle: a spare kernel loaded, warming done."""

    def busy_seconds() -> float:
        total = 0.0
        for process in server.children(recursive=True):
            try:
                total += sum(process.cpu_times()[:2])
            except psutil.Error:
                continue
        return total

    before = -1.0
    while abs((now := busy_seconds()) - before) > 0.1:
        before = now
        time.sleep(2)


def load_seconds(browser: Browser, server: psutil.Process, address: str, name: str) -> float:
    time.sleep(5)
    rest(server)
    visitor = Visitor(browser, address)
    start = time.perf_counter()
    visitor.page.goto(f"{address}voila/render/{name}.ipynb", wait_until="commit")
    visitor.page.wait_for_function("document.querySelector('.noUi-handle')?.offsetWidth")
    seconds = time.perf_counter() - start
    visitor.close()
    return seconds


def jump(visitor: Visitor, key: str, stop: int) -> tuple[float, str, float]:
    """Press one of a cost slider's 19 positions: the seconds to a figure, its state and value."""
    track = visitor.row(key).locator(".noUi-base").bounding_box()
    visitor.page.evaluate(STOPWATCH)
    visitor.page.mouse.click(track["x"] + track["width"] * stop / 18, track["y"] + 2)
    lap = visitor.page.wait_for_function("window.lap", timeout=PATIENCE_MS).json_value()
    return lap["ms"] / 1e3, lap["state"], number(lap["text"])


def answers(visitor: Visitor, server: psutil.Process, cold: float) -> None:
    moves = [(TANK, 14), (BATTERY, 3), (TANK, 4), (BATTERY, 15), (TANK, 11)]
    fresh, errors, again = [], [], []
    rest(server)
    for key, stop in moves:
        seconds, state, guess = jump(visitor, key, stop)
        visitor.page.wait_for_timeout(400)
        proven = visitor.settle().figure()
        if state == "estimate":
            fresh.append(seconds)
            errors.append(abs(guess / proven - 1))
    for key, stop in [(TANK, 4), (BATTERY, 3), (TANK, 14), (BATTERY, 8), (TANK, 8)]:
        # Long enough for idle warming to be under way, as it would be for a visitor.
        visitor.settle().page.wait_for_timeout(1000)
        seconds, state, _ = jump(visitor, key, stop)
        assert state == "current", "a position visited before was solved again"
        again.append(seconds)
    for name, times in (("Estimate", fresh), ("Position visited before", again)):
        middle = statistics.median(times)
        print(
            f"{name}: median {middle * 1e3:.0f} ms of {len(times)}, worst {max(times) * 1e3:.0f}; "
            f"1/{cold / middle:.0f} of a cold solve (target 1/50)"
        )
    print(f"Estimate against proven: at worst {max(errors):.2%} apart (target 0.3%)")


def memory(visitor: Visitor, server: psutil.Process, moves: int) -> None:
    kernel = max(server.children(), key=lambda process: sum(process.cpu_times()[:2]))
    devtools = visitor.context.new_cdp_session(visitor.page)
    peak = 0.0
    for move in range(moves + 1):
        if move % max(moves // 4, 1) == 0:
            devtools.send("HeapProfiler.collectGarbage")
            heap = devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            held = kernel.memory_info().rss / 1e6
            print(
                f"After {move} moves: kernel {held:.0f} MB, browser heap {heap:.0f} MB", flush=True
            )
        # Strides that share no factor with 19, so that each move lands somewhere new.
        key, stop = (
            (TANK, 7 * (move // 2 + 2)) if move % 2 else (BATTERY, 5 * move // 2 + move // 38)
        )
        jump(visitor, key, stop % 19)
        visitor.page.wait_for_timeout(350)
        visitor.settle()
        peak = max(peak, kernel.memory_info().rss / 1e6)
    print(f"Most held by the page's kernel: {peak:.0f} MB (target under 1000)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=200, help="slider moves, each one solved")
    parser.add_argument("--loads", type=int, default=3, help="loads of each page")
    parser.add_argument("--hours", type=int, help="a short horizon, to try the benchmark itself")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        os.environ["REPTA_CACHE_DIR"] = str(Path(scratch, "cache"))
        study = rk.Study(
            rk.Plant(),
            horizon(rk.site("amarillo"), options.hours or 8760),
            cache=False,
            progress=False,
        )
        start = time.perf_counter()
        study.size()
        cold = time.perf_counter() - start
        print(f"Cold solve: {cold:.2f} s")

        shutil.copy(bundled("notebooks") / "size_a_plant.ipynb", scratch)
        plain = nbformat.read(Path(scratch, "size_a_plant.ipynb"), 4)
        plain.cells = [nbformat.v4.new_code_cell(ONE_SLIDER)]
        nbformat.write(plain, Path(scratch, "one_slider.ipynb"))
        browser = playwright.chromium.launch(executable_path=find_chromium())
        with dashboards("--notebooks", scratch, "--grace", 3, hours=options.hours) as (
            started,
            address,
        ):
            server = psutil.Process(started.pid)
            loads = [
                [load_seconds(browser, server, address, n) for n in ("one_slider", "size_a_plant")]
                for _ in range(options.loads)
            ]
            bare, home = map(statistics.median, zip(*loads, strict=True))
            print(
                f"Controls appear: {home:.2f} s, against {bare:.2f} s for one slider; "
                f"{home / bare:.2f} times (target 1.5)"
            )
            visitor = Visitor(browser, address).open().settle()
            answers(visitor, server, cold)
            memory(visitor, server, options.moves)


if __name__ == "__main__":
    main()
