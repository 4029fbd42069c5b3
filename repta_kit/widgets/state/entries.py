"""A parameter's value as text, in a box or a link, and back."""

from __future__ import annotations

import hashlib
import json
import re
from functools import lru_cache
from typing import Any

import numpy as np

from repta_kit.errors import InputError
from repta_kit.parts.hourly import HourlyValues, clock_of
from repta_kit.plant import PARAMETERS
from repta_kit.plant.forms import spelled, typed
from repta_kit.widgets.state import server_files
from repta_kit.widgets.state.declared import is_share, read_number, write

_TARIFF = re.compile(r"tariff-[0-9a-f]{32}")
_NO_LIMIT = "no limit"
_MOST_HELD = 12
# This page's own tariffs, which work even where the disk is full or read-only.
_held: dict[str, tuple[float, ...]] = {}

EXAMPLES = {
    "prices": "one price, 24 for the hours from midnight, or periods such as 22-7: 0.25; 7-22: 0.5",
    "curve": "points of share of size and kWh/Nm³, such as 0.05: 5.6; 0.3: 4.6; 1: 5",
}


def is_long(value: Any) -> bool:
    """Whether it is a price for each hour, or has a clock, which no box or link has room for."""
    return isinstance(value, HourlyValues) and (len(value) > 24 or value.offset is not None)


def in_box(key: str, value: Any) -> str:
    if key not in PARAMETERS:
        return write(value)
    if is_long(value):
        return f"{len(value):,} hourly prices"
    if isinstance(value, tuple):
        return spelled(PARAMETERS[key], value)
    # An empty box would mean the default.
    return _NO_LIMIT if value is None and PARAMETERS[key].default is not None else write(value)


def in_link(key: str, value: Any) -> str:
    """As in a box, but a long tariff is kept on the server and named."""
    if key not in PARAMETERS or not isinstance(value, tuple):
        return in_box(key, value)
    return (
        keep(value)[0] if is_long(value) else in_box(key, value).replace(" ", "").replace(";", ",")
    )


def read(key: str, text: str) -> Any:
    """What `in_box` or `in_link` wrote, or a person typed."""
    declared = PARAMETERS[key]
    if declared.is_maximum and text.lower() in (_NO_LIMIT, "none", "inf"):
        return None
    if declared.form == "number":
        return read_number(key, text, is_share(key))
    if declared.form == "choice":
        return text.lower()
    if _TARIFF.fullmatch(text):
        return _recall(key, text)
    if not isinstance(value := typed(declared, text), str):
        return value
    if declared.form == "prices" and re.fullmatch(r"[^\s;]+", text) and text.count(",") < 2:
        return read_number(key, text)
    raise InputError(f"{key}: {text[:40]!r} cannot be read. Type {EXAMPLES[declared.form]}.")


def keep(prices: tuple[float, ...]) -> tuple[str, bool]:
    """Store a long tariff. Returns its name, a hash of its prices, and whether it is on disk."""
    return _keep(prices, json.dumps(clock_of(prices)) * (clock_of(prices) != (None, None)))


@lru_cache(maxsize=_MOST_HELD)
def _keep(prices: tuple[float, ...], clock: str) -> tuple[str, bool]:
    values = np.array(prices, dtype=float)
    name = f"tariff-{hashlib.sha256(values.tobytes() + clock.encode()).hexdigest()[:32]}"
    _held[name] = prices
    for old in list(_held)[:-_MOST_HELD]:
        del _held[old]
    return name, server_files.store(name, prices=values, clock=clock)


def _recall(key: str, name: str) -> tuple[float, ...]:
    if name in _held:
        return _held[name]
    if (found := server_files.stored(name, "prices")) is None:
        raise InputError(
            f"{key}: the uploaded tariff in this link is not on this server. Upload the file again."
        )
    (clock,) = server_files.stored(name, "clock") or [""]
    return HourlyValues(found[0].tolist(), *json.loads(str(clock) or "[]"))
