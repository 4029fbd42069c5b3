"""Solves an LP by PIQP's interior point, in a process that can be ended at any moment."""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from repta_kit.errors import StoppedError
from repta_kit.monitor import Monitor
from repta_kit.solver.matrices import Array, Mask

_WORKER = Path(__file__).with_name("interior_worker.py")
_IDLE_SECONDS = 15.0
"""A process that has had no LP for this long ends, to give back its memory."""
_LOST = (OSError, EOFError, ValueError, pickle.PickleError)


@dataclass(frozen=True)
class LinearProgram:
    """Minimise ``cost @ x``, with ``rows @ x`` at most ``sides``, or just that where ``equal``."""

    cost: Array
    rows: sp.csr_array
    sides: Array
    equal: Mask
    signed: Mask
    """The variables that are zero or more. The others are free."""


def solve(lp: LinearProgram, monitor: Monitor, gap: float) -> tuple[Array, Array] | None:
    """The values and the rows' duals, to a relative duality ``gap``. An inequality's dual is ≤ 0.

    It is None if PIQP finds no optimum, or its process cannot start or dies. When the monitor or
    Ctrl-C stops the solve, the process is killed.
    """
    if monitor.over:
        raise StoppedError("The solve was stopped.")
    try:
        worker = _Worker.take()
    except OSError:
        return None
    with ThreadPoolExecutor(1, thread_name_prefix="repta") as thread:
        try:
            asked = thread.submit(
                worker.ask, (lp.cost, lp.rows, lp.sides, lp.equal, lp.signed, gap)
            )
            while wait([asked], 0.05).not_done:
                if monitor.over:
                    raise StoppedError("The solve was stopped.")
            found = asked.result()
        except BaseException as error:
            worker.end()
            if isinstance(error, _LOST):
                return None
            raise
    worker.give_back()
    return found if found is not None and all(np.isfinite(x).all() for x in found) else None


class _Worker:
    """One process. Those that are idle wait in a list for the next LP, from any thread."""

    def __init__(self) -> None:
        # It needs only NumPy, SciPy and PIQP, from wherever this process found them.
        path = os.pathsep.join(folder for folder in sys.path if folder)
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", str(_WORKER)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | threads | {"PYTHONPATH": path},
        )
        self._timer: threading.Timer | None = None

    @classmethod
    def take(cls) -> _Worker:
        """An idle one that is still alive, or else a new one."""
        while True:
            with _lock:
                worker = _idle.pop() if _idle else None
            if worker is None:
                return cls()
            if worker._timer is not None:
                worker._timer.cancel()
            if worker._process.poll() is None:
                return worker
            worker.end()

    def ask(self, arguments: tuple[Any, ...]) -> tuple[Array, Array] | None:
        pickle.dump(arguments, self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)

    def give_back(self) -> None:
        self._timer = threading.Timer(_IDLE_SECONDS, self._end_if_idle)
        self._timer.daemon = True
        with _lock:
            _idle.append(self)
            self._timer.start()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in self._process.stdin, self._process.stdout:
            with suppress(OSError):
                pipe.close()

    def _end_if_idle(self) -> None:
        with _lock:
            if self not in _idle:
                return
            _idle.remove(self)
        self.end()


def end_idle_workers() -> None:
    """Give back their memory now."""
    for worker in list(_idle):
        worker._end_if_idle()


def _forget_workers() -> None:
    """A forked process must not share its parent's."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()


_idle: list[_Worker] = []
_lock = threading.Lock()
atexit.register(end_idle_workers)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
