"""How a long call reports itself."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from repta_kit.bars import progress_bar
from repta_kit.results.design import Design


@dataclass(frozen=True)
class Progress:
    """One report from a running study, as given to ``Study(progress=function)``.

    A field that does not apply, or is not known yet, is None.

    Attributes
    ----------
    task : str
        What is being done.
    done, total : int
        The points that are finished, of how many. A single solve counts rounds, with no total.
    lcoa, lower_bound : float
        The best cost so far and the proven bound, in currency per tonne.
    gap : float
        How far the best so far can be from the optimum, as a share.
    design : Design
        The best so far.
    table : pandas.DataFrame
        The result so far: a table's finished rows, the ranges, the direct method's nodes, or a
        hedge's ``objective`` and ``upper_bound``.
    estimates : pandas.DataFrame or Simulation
        Every point of a table, with the status ``"estimate"`` for those not yet proven. Now and
        then, `Study.simulate` gives the simulation of the years that it has solved so far.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> steps = []
    >>> plan = rk.Study(rk.Plant(), week, cache=False, progress=steps.append).size()
    >>> steps[-1].gap <= 1e-4
    True
    """

    task: str
    done: int = 0
    total: int | None = None
    lcoa: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    design: Design | None = None
    table: pd.DataFrame | None = None
    estimates: Any = None


Listener = Callable[[Progress], object]


@contextmanager
def listening(progress: bool | Listener) -> Iterator[Listener | None]:
    """The caller's own listener, or a progress bar where a person is there to see one."""
    if callable(progress):
        yield progress
    elif progress and _attended():
        bar = _Bar()
        try:
            yield bar.show
        finally:
            bar.close()
    else:
        yield None


def _attended() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return threading.current_thread() is threading.main_thread()
    return sys.stderr is not None and sys.stderr.isatty()


class _Bar:
    """A tqdm bar that appears after half a second and leaves nothing behind."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._from = time.monotonic() + 0.5

    def show(self, progress: Progress) -> None:
        if self._bar is None:
            if time.monotonic() < self._from:
                return
            counted = "{l_bar}{bar}| {n}/{total} [{elapsed}<{remaining}]"
            layout = counted if progress.total else "{desc} [{elapsed}]{postfix}"
            self._bar = progress_bar(desc=progress.task, total=progress.total, bar_format=layout)
        if progress.lcoa is not None and progress.gap is not None:
            best = f"best {progress.lcoa:,.1f} a tonne, gap {progress.gap:.2%}"
            self._bar.set_postfix_str(best, refresh=False)
        elif progress.gap is not None:
            self._bar.set_postfix_str(f"gap {progress.gap:.2%}", refresh=False)
        self._bar.total, self._bar.n = progress.total, progress.done
        self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
