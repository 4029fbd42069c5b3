"""Imported first, so that Ctrl-C stops the ``repta`` command quietly while libraries load.

The package is imported before the command's own code can run. Other programs are left alone.
"""

from __future__ import annotations

import os
import signal
import sys
import traceback
from pathlib import Path
from types import FrameType

STOPPED_MESSAGE, STOPPED_CODE = "repta: stopped.", 130


def _is_the_command() -> bool:
    if sys.argv[:1] == ["-m"]:
        # Python has yet to find the module, whose name comes just before its arguments.
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "repta_kit"
    return any(Path(program).name in ("repta", "repta.exe") for program in sys.argv[:1])


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A library that is loading may swallow a KeyboardInterrupt, or report a broken install.
    callers = (caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame))
    if any(name.startswith("<frozen importlib") for name in callers):
        os.write(2, f"{STOPPED_MESSAGE}\n".encode())
        os._exit(STOPPED_CODE)
    raise KeyboardInterrupt


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _interrupt)
