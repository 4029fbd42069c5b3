"""The weather that a link can name: a bundled site, or an upload kept on this server."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import re
import zipfile
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.files import write_whole
from repta_kit.solver.cache import folder as cache_folder
from repta_kit.weather import Weather, site, sites
from repta_kit.widgets.settings import horizon

_UPLOAD = re.compile(r"upload-[0-9a-f]{32}")
_MOST_BYTES = 200_000_000
_MOST_HELD = 4
# This page's own uploads, which work even where the disk is full or read-only.
_held: dict[str, Weather] = {}


@cache
def site_titles() -> dict[str, str]:
    """The title of each bundled site, by name."""
    return sites()["title"].to_dict()


def is_upload(name: str) -> bool:
    return _UPLOAD.fullmatch(name) is not None


def keep(weather: Weather) -> tuple[str, bool]:
    """Store an upload. Returns its name, which cannot be guessed, and whether it is on disk."""
    frame = weather.frame
    about = json.dumps({"name": weather.name, "origin": weather.origin, "notes": weather.notes})
    values, times = frame.to_numpy(), frame.index.to_numpy("datetime64[s]")
    digest = hashlib.sha256(about.encode() + values.tobytes() + times.tobytes()).hexdigest()
    name = f"upload-{digest[:32]}"
    _held.pop(name, None)
    _held[name] = weather
    for old in list(_held)[:-_MOST_HELD]:
        del _held[old]
    content = io.BytesIO()
    np.savez_compressed(content, values=values, times=times, about=about)
    try:
        _folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        write_whole(_folder() / f"{name}.npz", content.getvalue())
    except (OSError, InputError):
        return name, False
    _prune()
    return name, True


@lru_cache(maxsize=_MOST_HELD)
def whole(name: str) -> Weather:
    """All the years under a name."""
    if not is_upload(name):
        if name not in site_titles():
            raise InputError(f"There is no site {name[:60]!r}.")
        return site(name)
    if name in _held:
        return _held[name]
    try:
        with (_folder() / f"{name}.npz").open("rb") as file, np.load(file) as stored:
            frame = pd.DataFrame(stored["values"], stored["times"], ["wind", "solar"])
            return Weather(frame, **json.loads(str(stored["about"])))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(
            "The uploaded weather in this link is not on this server. Upload the file again."
        ) from None


@lru_cache(maxsize=_MOST_HELD)
def chosen(name: str, year: int | None, hours: int | None) -> Weather:
    """The weather that is solved: one year or all, cut to ``hours``."""
    weather = whole(name) if year is None else whole(name).year(year)
    return horizon(weather, hours) if hours else weather


def _folder() -> Path:
    return cache_folder() / "uploads"


def _prune() -> None:
    # Another page may be pruning too.
    with contextlib.suppress(OSError):
        total = 0
        for file in sorted(_folder().glob("*.npz"), key=lambda f: -f.stat().st_mtime):
            total += file.stat().st_size
            if total > _MOST_BYTES:
                file.unlink()
