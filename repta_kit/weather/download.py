"""One request for JSON: retried while the server is busy, and never showing its key."""

from __future__ import annotations

import json
import logging
import re
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Event, Thread
from typing import Any
from urllib.parse import urlsplit

from repta_kit.errors import InputError, StoppedError
from repta_kit.version import __version__

CONNECT_SECONDS = 10.0
REPLY_SECONDS = 60.0
# Together they outlast a limit on calls in a minute. Any other refusal gets the first few.
BACK_OFF_SECONDS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_SHORT_RETRIES = 3
_LONGEST_WAIT_SECONDS = 60
_BUSY = (429, 502, 503, 504)
# A year's reply is half a megabyte.
MOST_BYTES = 20_000_000
# Open-Meteo sends its status first, so a later fault comes as text at the end of a 200.
BROKE_OFF = b"Unexpected error while streaming data"
_PLAN = " With a key, Open-Meteo's archive needs the Professional or Enterprise plan."
_KEY_IN_QUERY = re.compile(r"(?<=apikey=)[^&\s'\"]+")


class FetchError(InputError):
    """The weather service could not be reached, or gave no usable weather."""


def host_of(address: str) -> str:
    """What messages call a server. The rest of its address may hold a password."""
    return urlsplit(address).netloc.rpartition("@")[2]


def check_cancel(cancel: Event) -> None:
    """Stop if the user has asked to."""
    if cancel.is_set():
        raise StoppedError("The weather fetch was cancelled.")


def get_json(address: str, query: dict[str, Any], api_key: str | None, cancel: Event) -> Any:
    """The server's reply, or a FetchError that names what went wrong."""
    for tried, pause in enumerate([*BACK_OFF_SECONDS, None]):
        check_cancel(cancel)
        status, retry_after, body = _in_time(address, query | {"apikey": api_key}, cancel)
        reply = None
        with suppress(ValueError, RecursionError):
            reply = json.loads(body)
        refused = isinstance(reply, dict) and reply.get("error")
        broke_off = status == 200 and reply is None and BROKE_OFF in body
        if status == 200 and not refused and not broke_off:
            break
        reason = str(reply.get("reason", "")) if isinstance(reply, dict) else ""
        if broke_off:
            reason = body[body.index(BROKE_OFF) :].decode(errors="replace").strip()
        passing = broke_off or status in _BUSY
        asked = int(retry_after) if re.fullmatch(r"[0-9]{1,9}", retry_after) else 0
        patient = tried < _SHORT_RETRIES or "minute" in reason.lower()
        if not passing or pause is None or not patient or asked > _LONGEST_WAIT_SECONDS:
            reason = _KEY_IN_QUERY.sub("…", reason.replace(api_key, "…") if api_key else reason)
            raise FetchError(f"{host_of(address)} {_fault(status, reason[:300], broke_off)}")
        cancel.wait(max(pause, asked))
    if reply is None:
        fault = "was cut short" if body.lstrip()[:1] in (b"{", b"[", b"") else "is not JSON"
        raise FetchError(
            f"The reply from {host_of(address)} {fault}. Check the address, and that the network "
            "does not want a sign-in, and try again."
        )
    return reply


def _fault(status: int, reason: str, broke_off: bool) -> str:
    if broke_off:
        return f"broke off its reply with {reason!r}. The fault is the server's: try again later."
    state = "is busy or over its limit" if status in _BUSY else "refused the request"
    return (
        f"{state} (HTTP {status}). {reason}".strip()
        + " Try again later." * (status in _BUSY and not reason)
        + _PLAN * (status == 403 and "Professional" not in reason)
    )


def _in_time(address: str, query: dict[str, Any], cancel: Event) -> tuple[int, str, bytes]:
    """A socket cannot be interrupted, so the request runs in a thread that can be left behind."""
    outcome: Future[tuple[int, str, bytes] | str] = Future()

    def run() -> None:
        try:
            outcome.set_result(_request(address, query))
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()
    deadline = time.monotonic() + REPLY_SECONDS
    while not wait([outcome], 0.05).done and time.monotonic() < deadline:
        check_cancel(cancel)
    result = outcome.result() if outcome.done() else "timed out. Try again later"
    if isinstance(result, str):
        raise FetchError(f"The request to {host_of(address)} {result}.")
    return result


def _request(address: str, query: dict[str, Any]) -> tuple[int, str, bytes] | str:
    """Status, Retry-After and body, or else the fault: the client's own errors quote the key."""
    import requests

    for module in ("connection", "connectionpool", "util.retry"):
        logging.getLogger(f"urllib3.{module}").addFilter(_hide_key)
    body = bytearray()
    try:
        with requests.get(
            address,
            params=query,
            headers={"User-Agent": f"repta_kit/{__version__}"},
            timeout=(CONNECT_SECONDS, REPLY_SECONDS),
            allow_redirects=False,
            stream=True,
        ) as response:
            for part in response.iter_content(1 << 16):
                body += part
                if len(body) > MOST_BYTES:
                    return f"got a reply of over {MOST_BYTES / 1e6:g} MB, which is not a year"
            return response.status_code, response.headers.get("Retry-After", ""), bytes(body)
    except requests.ReadTimeout:
        return "timed out. Try again later"
    except (requests.exceptions.ChunkedEncodingError, requests.exceptions.ContentDecodingError):
        return (
            (200, "", bytes(body))
            if BROKE_OFF in body
            else "got a reply that was cut short. Try again"
        )
    except requests.exceptions.SSLError:
        return "failed: no secure connection could be made. Check the certificate and any proxy"
    except (OSError, ValueError):
        return (
            "failed: the server could not be reached. Check the network connection. Weather files "
            "and sites that were fetched before work offline"
        )


def _hide_key(record: logging.LogRecord) -> bool:
    """urllib3 logs each request with its query."""
    if "apikey=" in (message := record.getMessage()):
        record.msg, record.args = _KEY_IN_QUERY.sub("…", message), ()
    return True
