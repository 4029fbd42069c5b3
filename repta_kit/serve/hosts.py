"""The hosts that a server with no token answers to.

If it answered to any, a web site could reach it by giving its own name to 127.0.0.1. Jupyter's
check cannot be told to allow an IP address.
"""

from __future__ import annotations

import contextlib
import ipaddress
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher

from repta_kit.errors import InputError


class UnknownHost(Matcher):
    """Matches a request for a host that is neither local nor allowed, on whatever port."""

    def __init__(self, allowed: Sequence[str]) -> None:
        for text in allowed:
            if not host_in(text):
                raise InputError(
                    f"--allow-host {text!r} is not a host name or an IP address. Give one for "
                    "each --allow-host, such as hub.example.org or 192.0.2.7."
                )
        self._allowed = set(map(host_in, allowed))

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        host = host_in(request.host)
        return None if is_loopback(host) or host in self._allowed else {}


def host_in(text: str) -> str:
    """The name or IP address in ``name``, ``name:port`` or a URL, in one spelling, or ``""``."""
    with contextlib.suppress(ValueError):
        return str(ipaddress.ip_address(text))
    with contextlib.suppress(ValueError):
        address = urlsplit(text if "://" in text else f"//{text}")
        name, _ = address.hostname or "", address.port  # A port that is no number raises.
        with contextlib.suppress(ValueError):
            return str(ipaddress.ip_address(name))
        if re.fullmatch(r"[\w.-]+", name):
            return name.encode("idna").decode().removesuffix(".")
    return ""


def is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"
