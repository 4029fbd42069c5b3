"""Runs a command, and kills it and all that it started as soon as standard input closes.

The system closes that pipe however its other end goes, so the command cannot outlive a server that
was killed. This is a process of its own because a solver can hold the GIL against a watching
thread. It is run as a script, so that it does not load the package::

    python guard.py {idle,normal} COMMAND...
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil


def _lower_priority() -> None:
    """Runs before the command does, since only the threads that start later inherit a priority."""
    with suppress(OSError):
        os.nice(19)
    if sys.platform == "linux":
        # Linux may share the cores between sessions first, whatever their processes' priorities.
        with suppress(OSError):
            Path("/proc/self/autogroup").write_bytes(b"19")
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _start(command: list[str], idle: bool) -> subprocess.Popen[bytes]:
    if sys.platform == "win32":
        flags = subprocess.IDLE_PRIORITY_CLASS if idle else 0
        # A kernel inherits the handles by which Jupyter interrupts it.
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, creationflags=flags, close_fds=False
        )
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        # A kernel ends itself if this process goes.
        env=os.environ | {"JPY_PARENT_PID": str(os.getpid())},
        start_new_session=True,
        preexec_fn=_lower_priority if idle else None,
    )


def _guard(priority: str, *command: str) -> int:
    process, over = _start(list(command), priority == "idle"), threading.Event()

    def end_after(wait: Callable[[], object]) -> None:
        wait()
        over.set()

    for wait in (process.wait, lambda: os.read(0, 1)):
        threading.Thread(target=end_after, args=(wait,), daemon=True).start()
    over.wait()
    for descendant in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            descendant.kill()
    if sys.platform != "win32":
        # A process whose parent has gone is no descendant, but it is still in the group.
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    code = process.wait()
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(_guard(*sys.argv[1:]))
