"""What the dashboard server answers: the pages, the way to the first, and plain errors."""

from __future__ import annotations

from urllib.parse import quote

from jupyter_server.base.handlers import APIHandler, JupyterHandler
from tornado import web
from voila.tornado.handler import TornadoVoilaHandler
from voila.tornado.kernel_websocket_handler import VoilaKernelWebsocketHandler

from repta_kit.serve.pages import ROUTE, without_token


def _go_to(handler: JupyterHandler, page: str) -> None:
    """Redirect with the same query, less the token, which must not end up in shared links."""
    query = without_token(handler.request.query)
    address = f"{handler.base_url}{ROUTE}{quote(page)}"
    handler.redirect(f"{address}?{query}" if query else address)


class Home(JupyterHandler):
    @web.authenticated
    def get(self) -> None:
        _go_to(self, self.settings["pages"][0])


class PageHandler(TornadoVoilaHandler):
    @web.authenticated
    async def get(self, path: str) -> None:
        if path not in self.settings["pages"]:
            raise web.HTTPError(404)
        if without_token(self.request.query) != self.request.query:
            _go_to(self, path)
        else:
            # Sets the cookie without which a closing tab's request to end its kernel is refused.
            _ = self.xsrf_token
            await super().get(path)


class Channels(VoilaKernelWebsocketHandler):
    """A connection that has dropped stays open for minutes, so only what arrives counts."""

    _arrived_bytes = 0

    def send_ping(self) -> None:
        # The answer waits behind an upload, and Tornado tells of a message only when it is whole.
        stream = getattr(self.ws_connection, "stream", None)
        before, self._arrived_bytes = self._arrived_bytes, getattr(stream, "_read_buffer_size", 0)
        if self._arrived_bytes > before:
            self.on_pong(b"")
        super().send_ping()

    def on_pong(self, data: bytes) -> None:
        super().on_pong(data)
        self.settings["kernel_manager"].heard_from(self.kernel_id)


class Leave(APIHandler):
    """A closing tab says so, perhaps twice: once by Voilà's script and once by our own."""

    @web.authenticated
    def post(self, kernel_id: str) -> None:
        self.settings["kernel_manager"].release(kernel_id)
        self.set_status(204)


class Missing(JupyterHandler):
    def get(self) -> None:
        raise web.HTTPError(404)


class WrongHost(web.RequestHandler):
    def check_xsrf_cookie(self) -> None:
        """Every request gets the one answer."""

    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish("This server does not answer to that name. Start it with --allow-host NAME.\n")


class NoIcon(web.RequestHandler):
    """Browsers ask for /favicon.ico unprompted, and log an error if it is missing."""

    def get(self) -> None:
        self.set_status(204)
