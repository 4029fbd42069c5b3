"""Cuts and points on disk. The files are disposable, so no fault here is ever an error.

A file is a SHA-256 digest and then rows of little-endian doubles. The digest covers the file's
key too, so a file that is cut short, damaged or renamed is simply not read.
"""

from __future__ import annotations

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

from repta_kit.errors import ReptaError
from repta_kit.files import write_whole

Array = NDArray[np.float64]

MOST_BYTES = 100 * 2**20
_SUFFIX = ".rows"
_DIGEST_BYTES = 32
_ABANDONED_SECONDS = 3600


def folder() -> Path:
    chosen = os.environ.get("REPTA_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else user_cache_path("repta_kit", appauthor=False)


def read(key: str, width: int) -> Array:
    """The rows stored under ``key``, or none."""
    with suppress(OSError, ValueError):
        path = folder() / f"{key}{_SUFFIX}"
        content = path.read_bytes()
        body = content[_DIGEST_BYTES:]
        if content[:_DIGEST_BYTES] == _digest(key, width, body):
            with suppress(OSError):
                path.touch()  # recently used, so among the last to go
            return np.frombuffer(body, "<f8").reshape(-1, width).copy()
    return np.empty((0, width))


def write(key: str, rows: Array) -> None:
    """Replace the rows under ``key``, and drop the least recently used files beyond the limit."""
    body = rows.astype("<f8").tobytes()
    with suppress(OSError, ReptaError):
        folder().mkdir(parents=True, exist_ok=True)
        path = folder() / f"{key}{_SUFFIX}"
        new = not path.exists()
        write_whole(path, _digest(key, rows.shape[1], body) + body)
        if new:
            _trim()


def _digest(key: str, width: int, body: bytes) -> bytes:
    return hashlib.sha256(f"{key} {width} ".encode() + body).digest()


def _trim() -> None:
    files = sorted(
        ((path.stat(), path) for path in folder().glob(f"*{_SUFFIX}")),
        key=lambda file: -file[0].st_mtime,
    )
    total = 0
    for stat, path in files:
        total += max(stat.st_size, 4096)
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
    for draft in folder().glob(f".{'[0-9a-f]' * 32}.part"):
        if draft.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
            draft.unlink(missing_ok=True)
