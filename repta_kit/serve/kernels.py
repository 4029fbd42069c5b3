"""The Python processes behind the pages: which Python, one kept warm, and when each ends."""

from __future__ import annotations

import asyncio
import os
import sys
from typing import Any

from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from jupyter_server.utils import ApiPath
from tornado.ioloop import PeriodicCallback
from tornado.web import HTTPError
from traitlets import Float, Integer

_FIRST_CONTACT_SECONDS = 120
_SWEEP_SECONDS = 0.5
# Long enough for the page that took the spare kernel to paint before the next one loads.
_REFILL_SECONDS = 4
_WARM_UP = "__import__('repta_kit.serve.warm_up')"
# Each LP runs in a new thread, and glibc would keep freed memory in a heap for each of many.
ALLOCATOR = {"MALLOC_ARENA_MAX": "1"}
NO_HISTORY = "--HistoryManager.enabled=False"


class OwnPython(KernelSpecManager):
    """Makes the ``python3`` kernel this very Python, whatever else is registered by that name."""

    def find_kernel_specs(self) -> dict[str, str]:
        from ipykernel.kernelspec import RESOURCES

        return super().find_kernel_specs() | {NATIVE_KERNEL_NAME: RESOURCES}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        if kernel_name != NATIVE_KERNEL_NAME:
            return super().get_kernel_spec(kernel_name)
        from ipykernel.kernelspec import RESOURCES, get_kernel_dict

        spec = KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())
        spec.argv[0] = sys.executable
        return spec


def keep_private(kernel: Any, folder: str) -> None:
    """Have a kernel that is yet to start run this Python, with its sockets in a private folder."""
    kernel.kernel_spec_manager = OwnPython()
    if os.name == "posix":
        # Over plain TCP, another user of this machine could listen in.
        kernel.transport, kernel.ip = "ipc", f"{folder}/kernel"


async def run_in(kernel: Any, code: str) -> dict[str, Any] | None:
    """Run code in a kernel, and return its reply, or None if the kernel ends first."""
    client = kernel.client()
    client.start_channels(iopub=False, stdin=False, hb=False, control=False)
    try:
        client.execute(code, silent=True, allow_stdin=False, stop_on_error=False)
        while await kernel.is_alive():
            if await client.shell_channel.socket.poll(200):
                return (await client.get_shell_msg())["content"]
    finally:
        client.shell_channel.stop()
    return None


class PageKernels(AsyncMappingKernelManager):
    """A kernel for each open page, used once and ended when the page goes.

    Voilà's own preheating runs a notebook before its query string is known. The spare kernel
    here has only imported the libraries, so a page runs exactly as it would in a new one.
    """

    max_pages = Integer(20, help="The most pages open at once.").tag(config=True)
    grace_seconds = Float(20, help="How long a page may be out of touch.").tag(config=True)

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._spare: asyncio.Future[str] | None = None
        self._starting = 0
        # Counted down by each sweep, so that a stall of the server is not held against a page.
        self._seconds_left: dict[str, float] = {}
        self._ending: set[asyncio.Future[None]] = set()
        self._sweeper = PeriodicCallback(self._end_abandoned, 1000 * _SWEEP_SECONDS)
        self._open = False

    def open(self) -> None:
        """Start the spare kernel and the watch for closed pages. Needs a running event loop."""
        self._open = True
        self._sweeper.start()
        self._refill()

    async def close(self) -> None:
        """End every kernel."""
        self._open = False
        self._sweeper.stop()
        under_way = [task for task in (self._spare, *self._ending) if task is not None]
        await asyncio.gather(*under_way, return_exceptions=True)
        await self.shutdown_all()

    async def start_kernel(self, *, env: dict[str, str], **_: Any) -> str:  # type: ignore[override]
        """A kernel for one page, whose environment holds that page's request."""
        if self._starting + len(self._seconds_left) >= self.max_pages:
            raise HTTPError(503, "All %d pages that this server allows are open.", self.max_pages)
        self._starting += 1
        try:
            kernel_id = await self._take_spare(env) or await self._launch(env)
        finally:
            self._starting -= 1
        self._seconds_left[kernel_id] = _FIRST_CONTACT_SECONDS
        asyncio.get_running_loop().call_later(_REFILL_SECONDS, self._refill)
        return kernel_id

    def release(self, kernel_id: str) -> None:
        """End a page's kernel, and with it any solve, if that is not under way already."""
        if self._seconds_left.pop(kernel_id, None) is not None and kernel_id in self:
            ending = asyncio.ensure_future(self.shutdown_kernel(kernel_id))
            self._ending.add(ending)
            ending.add_done_callback(self._ending.discard)

    def notify_connect(self, kernel_id: str) -> None:
        super().notify_connect(kernel_id)
        self.heard_from(kernel_id)

    def heard_from(self, kernel_id: str) -> None:
        """Start a page's grace again."""
        if kernel_id in self._seconds_left:
            self._seconds_left[kernel_id] = self.grace_seconds

    @property
    def awaited(self) -> bool:
        """Whether a visitor is waiting for a kernel to start."""
        return self._starting > 0

    def process_ids(self) -> set[int]:
        """The process ids of the open pages' kernels."""
        kernels: list[Any] = [self.get_kernel(each) for each in self._seconds_left if each in self]
        return {kernel.provisioner.pid for kernel in kernels}

    def _refill(self) -> None:
        if self._open and self._spare is None:
            self._spare = asyncio.ensure_future(self._launch(dict(os.environ), _WARM_UP))

    async def _launch(self, env: dict[str, str], first_line: str = "pass") -> str:
        arguments = [f"--IPKernelApp.exec_lines={first_line}", NO_HISTORY]
        kernel_id = await super().start_kernel(
            kernel_name=NATIVE_KERNEL_NAME,
            path=ApiPath(""),
            env=ALLOCATOR | env,
            extra_arguments=arguments,
        )
        # A restarted kernel would have none of the page's widgets.
        self.get_kernel(kernel_id).stop_restarter()
        return kernel_id

    async def _take_spare(self, env: dict[str, str]) -> str | None:
        spare, self._spare = self._spare, None
        if spare is None:
            return None
        kernel_id = await spare
        request = {name: value for name, value in env.items() if os.environ.get(name) != value}
        # Plain strings, written by ascii(), so that nothing in a request is read as code.
        literal = ascii({str(name): str(value) for name, value in request.items()})
        update = f"__import__('os').environ.update({literal})"
        reply = await run_in(self.get_kernel(kernel_id), update)
        if reply is not None and reply["status"] == "ok":
            return kernel_id
        await self.shutdown_kernel(kernel_id, now=True)
        return None

    async def _end_abandoned(self) -> None:
        # Jupyter's culler goes by idleness, and a solve that reports progress is never idle.
        for kernel_id in list(self._seconds_left):
            kernel: Any = self._kernels.get(kernel_id)
            alive = kernel is not None and await kernel.is_alive()
            if alive and self._seconds_left.get(kernel_id, 0) > 0:
                self._seconds_left[kernel_id] -= _SWEEP_SECONDS
            else:
                self.release(kernel_id)
