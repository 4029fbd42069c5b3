"""Voilà, cut down to what the dashboards need."""

from __future__ import annotations

import asyncio
import errno
import json
import logging
import os
import re
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import zmq
from tornado import web
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.routing import Rule
from tornado.websocket import WebSocketClosedError
from traitlets.config import Config
from voila.app import Voila
from voila.configuration import VoilaConfiguration
from voila.static_file_handler import MultiStaticFileHandler

from repta_kit.errors import InputError
from repta_kit.serve import LARGEST_MESSAGE_BYTES, handlers
from repta_kit.serve.hosts import UnknownHost, is_loopback
from repta_kit.serve.idle import prepare_when_idle
from repta_kit.serve.kernels import OwnPython, PageKernels
from repta_kit.serve.pages import ROUTE, pages_in, titles_of

_TEMPLATES = str(Path(__file__).with_name("templates"))
_USUAL_PORTS = range(8866, 8916)
# Trust guards stored outputs, which Voilà throws away, and Jupyter times its own pings.
_FALSE_ALARMS = ("is not trusted", "websocket_ping_timeout")
# Of Voilà's routes, these stay. Its file, tree and contents routes go.
_KEPT_ROUTES = (
    "api/kernels/",
    "voila/api/themes/",
    "voila/labextensions/",
    "voila/static/",
    "login",
)


def serve(
    folder: Path,
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    token: str = "",
    public: bool = False,
    base_url: str = "/",
    host_names: Sequence[str] = (),
    max_pages: int = 20,
    grace_seconds: float = 20,
    open_browser: bool = True,
    prepare: bool = True,
) -> None:
    """Serve the notebooks in ``folder`` until Ctrl-C or SIGTERM.

    With ``prepare``, their opening views are worked out whenever the server is idle.
    """
    pages = pages_in(folder)
    os.environ["REPTA_PAGES"] = json.dumps(titles_of(pages))
    local, unknown_host = is_loopback(host), UnknownHost(host_names)
    if not (local or token or public):
        raise InputError(
            f"On {host or 'every address'}, other machines could open the dashboards. Add --token "
            "to let in only those who have it, or --public-without-token to let in everyone."
        )
    base_url = "/" + "".join(f"{part}/" for part in base_url.split("/") if part)
    sockets = _bind(host, port)
    with tempfile.TemporaryDirectory(prefix="repta_", ignore_cleanup_errors=True) as private:
        voila = _voila(folder, base_url, token, private, max_pages, grace_seconds)
        settings = voila.init_settings() | {
            "pages": [page.name for page in pages],
            # In milliseconds. A page is in touch for as long as it answers these.
            "ws_ping_interval": 1000 * min(grace_seconds / 10, 20),
            "ws_ping_timeout": 1000 * max(grace_seconds, 30),
            "websocket_max_message_size": LARGEST_MESSAGE_BYTES,
            "compress_response": not local,
            "default_handler_class": handlers.Missing,
            "log_function": lambda handler: None,
        }
        settings["jinja2_env"].loader = jinja2.FileSystemLoader(_TEMPLATES)
        guard = [] if token or public else [Rule(unknown_host, handlers.WrongHost)]
        application = web.Application([*guard, *_routes(voila)], **settings)
        address = f"http://{_shown(host)}:{sockets[0].getsockname()[1]}{base_url}"
        address += f"?token={quote(token, safe='')}" if token else ""
        asyncio.run(_run(application, sockets, address, open_browser, pages if prepare else []))


def _voila(
    folder: Path, base_url: str, token: str, private: str, max_pages: int, grace_seconds: float
) -> Voila:
    config = Config()
    config.PageKernels.max_pages = max_pages
    config.PageKernels.grace_seconds = grace_seconds
    # Over its rate limit Jupyter drops messages, which would leave old figures on a page.
    config.ZMQChannelsWebsocketConnection.limit_rate = False
    # A notebook's prose is for its reader in JupyterLab. The page is its widgets.
    config.VoilaExporter.exclude_markdown = True
    config.VoilaExecutor.cell_error_instruction = "The server's log has the cause."
    config.VoilaExecutor.on_cell_executed = _log_mistake
    if zmq.has("curve") and PageKernels.class_traits().get("transport_encryption"):
        # Without it, another user of this machine could listen in on a page's kernel.
        config.PageKernels.transport_encryption = "auto"
    voila = Voila(config=config, root_dir=str(folder.resolve()), base_url=base_url, token=token)
    voila.connection_dir = private
    voila.log_level = logging.WARNING
    for log in (voila.log, logging.getLogger("tornado.general")):
        log.addFilter(lambda record: not any(text in str(record.msg) for text in _FALSE_ALARMS))
    logging.getLogger("asyncio").addFilter(_is_not_a_closed_tab)
    # In place of Voila.initialize(), which would run a voila.py found in the working folder.
    voila._init_asyncio_patch()
    voila.voila_configuration = VoilaConfiguration(
        parent=voila,
        allow_template_override="NO",
        allow_theme_override="NO",
        kernel_spec_manager_class=OwnPython,
        multi_kernel_manager_class=PageKernels,
        # Whatever else is installed for JupyterLab would slow each page, or call home.
        extension_allowlist=[
            "@jupyter-widgets/jupyterlab-manager",
            "@voila-dashboards/widgets-manager8",
            "anywidget",
        ],
    )
    voila.setup_template_dirs()
    voila.template_paths = [_TEMPLATES, *voila.template_paths]
    return voila


def _log_mistake(cell: Any, cell_index: int, execute_reply: Any) -> None:
    """A visitor is shown no traceback, so the publisher needs it here."""
    if (reply := execute_reply["content"])["status"] == "error":
        lines = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(reply["traceback"]))
        print(f"A cell of a page failed:\n{lines}", file=sys.stderr, flush=True)


def _routes(voila: Voila) -> list[Any]:
    base = voila.base_url
    kept = tuple(base + route for route in _KEPT_ROUTES)
    own = [(base + route.lstrip("/") if route == "/login" else route, *rest)
           for route, *rest in voila.init_handlers()]  # fmt: skip
    page = {
        "template_paths": voila.template_paths,
        "config": voila.config,
        "voila_configuration": voila.voila_configuration,
    }
    static = {"paths": voila.static_paths}
    return [
        (rf"{base}api/kernels/(?P<kernel_id>[\w-]+)/channels", handlers.Channels),
        *(route for route in own if route[0].startswith(kept)),
        (f"{base}voila/templates/lab/static/(.*)", MultiStaticFileHandler, static),
        (f"{base}{ROUTE}(.*)", handlers.PageHandler, page),
        (f"{base}voila/api/shutdown/(.*)", handlers.Leave),
        (f"{base}?", handlers.Home),
        ("/favicon.ico", handlers.NoIcon),
    ]


async def _run(
    application: web.Application,
    sockets: list[socket.socket],
    address: str,
    open_browser: bool,
    to_prepare: Sequence[Path],
) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    server = HTTPServer(application, max_buffer_size=LARGEST_MESSAGE_BYTES, max_body_size=2**16)
    server.add_sockets(sockets)
    kernels: PageKernels = application.settings["kernel_manager"]
    kernels.open()
    print(f"The dashboards are at {address}\nPress Ctrl-C to stop.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    preparing = asyncio.ensure_future(prepare_when_idle(to_prepare, kernels))
    try:
        await stop.wait()
    finally:
        server.stop()
        preparing.cancel()
        await kernels.close()
        await asyncio.wait([preparing])


def _shown(host: str) -> str:
    if host in ("", "0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def _bind(host: str, port: int | None) -> list[socket.socket]:
    """The port that was asked for, or else the first free one of the usual ports."""
    for candidate in (*_USUAL_PORTS, 0) if port is None else (port,):
        try:
            return bind_sockets(candidate, host)
        except OSError as error:
            if port is None and error.errno in (errno.EADDRINUSE, errno.EACCES):
                continue
            raise InputError(
                f"Cannot listen on {host}, port {candidate}: {error.strerror}. "
                "Choose another with --port or --host."
            ) from None
    raise InputError(f"No port is free on {host}.")


def _is_not_a_closed_tab(record: logging.LogRecord) -> bool:
    """A message on its way to a tab that has just closed would be logged with a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
