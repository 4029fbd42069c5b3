"""Preparing a view: running its page to the end, so that what it solves is stored for visitors."""

from __future__ import annotations

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.manager import AsyncKernelManager

from repta_kit import errors
from repta_kit.errors import InputError, ReptaError
from repta_kit.serve import guard
from repta_kit.serve.kernels import ALLOCATOR, NO_HISTORY, keep_private, run_in
from repta_kit.serve.pages import PageView

# A notebook that has not loaded the widgets has no `Page`, and is finished with its last cell.
_ON_ITS_PAGES = """
if "repta_kit.widgets" in __import__("sys").modules:
    __import__("importlib").import_module("repta_kit.serve.finishing").{function}()
"""


class _GuardedKernel(AsyncKernelManager):
    priority = "normal"

    def format_kernel_cmd(self, extra_arguments: list[str] | None = None) -> list[str]:
        command = super().format_kernel_cmd(extra_arguments)
        return [sys.executable, "-P", guard.__file__, self.priority, *command]


async def prepare(view: PageView, *, idle: bool = False) -> None:
    """Run a view in a kernel of its own, which has ended by the time this returns or is cancelled.

    ``idle`` gives it the lowest priority. Raises ``InputError`` if the page refuses the view's
    settings, and ``ReptaError`` if it fails.
    """
    cells = _cells_of(view.notebook)
    async with _kernel_for(view, idle) as kernel:
        for cell in cells:
            reply = await _reply(kernel, cell.source)
            if reply["status"] != "ok" and "raises-exception" not in cell.metadata.get("tags", ()):
                raise ReptaError(_cause(reply))
        for function, error in (("check_link", InputError), ("finish", ReptaError)):
            reply = await _reply(kernel, _ON_ITS_PAGES.format(function=function))
            if reply["status"] != "ok":
                raise error(_cause(reply))


def _cells_of(notebook: Path) -> list[Any]:
    """The cells that Voilà runs for a visitor."""
    try:
        return [
            cell
            for cell in nbformat.read(notebook, as_version=4).cells
            if cell.cell_type == "code" and "skip-execution" not in cell.metadata.get("tags", ())
        ]
    except Exception as error:  # nbformat raises many kinds for a file that is no notebook.
        raise ReptaError(f"{notebook.name} cannot be read as a notebook: {error}") from None


@asynccontextmanager
async def _kernel_for(view: PageView, idle: bool) -> AsyncIterator[Any]:
    """A kernel in the folder and environment that a visitor's has."""
    request = {"SERVER_SOFTWARE": f"voila/{version('voila')}", "QUERY_STRING": view.query}
    with tempfile.TemporaryDirectory(prefix="repta_", ignore_cleanup_errors=True) as private:
        kernel: Any = _GuardedKernel(connection_file=str(Path(private, "kernel.json")))
        kernel.priority = "idle" if idle else "normal"
        keep_private(kernel, private)
        try:
            await kernel.start_kernel(
                cwd=str(view.notebook.parent.resolve()),
                env=ALLOCATOR | os.environ | request,
                extra_arguments=[NO_HISTORY],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            yield kernel
        finally:
            if kernel.has_kernel:
                kernel.provisioner.process.stdin.close()  # On which the guard kills the kernel.
                while await kernel.is_alive():
                    await asyncio.sleep(0.02)
            await kernel.cleanup_resources()


async def _reply(kernel: Any, code: str) -> dict[str, Any]:
    if (reply := await run_in(kernel, code)) is None:
        status = await kernel.provisioner.poll()
        raise ReptaError(f"Its Python process ended early, with exit code {status}.")
    return reply


def _cause(reply: dict[str, Any]) -> str:
    """The package's own errors are whole sentences. Any other needs its kind to be understood."""
    kind, message = reply["ename"], reply["evalue"]
    return message if hasattr(errors, kind) else f"{kind}: {message}"
