"""Reading weather: a clean year against pandas, and how time and memory grow with the file.

python -m benchmarks.weather
"""

from __future__ import annotations

import multiprocessing
import tempfile
import threading
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from repta_kit.files import bundled
from repta_kit.weather import read_weather, site

TARGET_RATIO = 10
YEARS = (4, 40)
STEPS_AN_HOUR = 12


def clean_year() -> tuple[float, float]:
    """The best seconds of read_weather, and of pandas.read_csv with date parsing, in turns."""
    path = bundled("data") / "amarillo.csv"
    readers = (lambda: read_weather(path), lambda: pd.read_csv(path, parse_dates=["time"]))
    ours, theirs = np.min(
        [[timeit.timeit(read, number=1) for read in readers] for _ in range(30)], 0
    )
    return ours, theirs


def write_years(path: Path, years: int) -> None:
    """A real year at 5-minute steps, again and again."""
    hourly = site("amarillo").frame.to_numpy()
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("time,wind,solar\n")
        for year in range(1981, 1981 + years):
            times = pd.date_range(str(year), str(year + 1), freq="5min", inclusive="left")
            values = hourly[np.arange(len(times)) // STEPS_AN_HOUR % len(hourly)]
            pd.DataFrame(values, index=times).to_csv(file, header=False, lineterminator="\n")


def measure(path: Path) -> tuple[float, float, int]:
    """CPU seconds, the most memory in MB that reading added to the process, and the years read."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    start = time.process_time()
    weather = read_weather(path)
    seconds = time.process_time() - start
    done.set()
    watcher.join()
    return seconds, (max(sizes) - sizes[0]) / 1e6, len(weather.years)


def main() -> None:
    ours, theirs = clean_year()
    print(
        f"A clean hourly year: read_weather {1e3 * ours:.1f} ms, pandas.read_csv "
        f"{1e3 * theirs:.1f} ms, ratio {ours / theirs:.1f} (target: at most {TARGET_RATIO})\n"
    )
    print(
        "| Years at 5 minutes | File, MB | CPU seconds | Added memory, MB |\n" + "| --- " * 4 + "|"
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for years in YEARS:
            path = Path(folder) / f"{years}.csv"
            write_years(path, years)
            # A fresh process, so that memory left over from the last file is not counted as free.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, memory_mb, read = pool.submit(measure, path).result()
            rows.append((path.stat().st_size / 1e6, seconds, memory_mb))
            print("| {} | {:.0f} | {:.2f} | {:.0f} |".format(read, *rows[-1]))
    print("| Ratio | {:.1f} | {:.1f} | {:.1f} |".format(*np.divide(rows[1], rows[0])))


if __name__ == "__main__":
    main()
