"""The cache folder. Its files are disposable, so no fault here is ever an error.

A file is a SHA-256 digest and then its content. The digest covers the file's key too, so a file
that is cut short, damaged or renamed is simply not read.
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

MOST_BYTES = 100 * 2**20
_SUFFIX = ".rows"
_DIGEST_BYTES = 32
_ABANDONED_SECONDS = 3600


def folder() -> Path:
    """The platform's cache folder for this user, unless ``REPTA_CACHE_DIR`` names another."""
    chosen = os.environ.get("REPTA_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else user_cache_path("repta_kit", appauthor=False)


def read_bytes(key: str) -> bytes | None:
    """What was written under ``key``, if it is still there and undamaged."""
    with suppress(OSError, ValueError):
        path = _path(key)
        content = path.read_bytes()
        body = content[_DIGEST_BYTES:]
        if content[:_DIGEST_BYTES] == _digest(key, body):
            with suppress(OSError):
                os.utime(path)  # It was used just now, so it is among the last to be dropped.
            return body
    return None


def write_bytes(key: str, body: bytes) -> None:
    """Replace what is under ``key``, and drop the least recently used files beyond the limit."""
    with suppress(OSError, ReptaError):
        folder().mkdir(parents=True, exist_ok=True)
        path = _path(key)
        new = not path.exists()
        write_whole(path, _digest(key, body) + body)
        if new:
            _trim()


def read(key: str, width: int) -> NDArray[np.float64]:
    """The rows of numbers under ``key``, or none if there are none of this width."""
    numbers = np.frombuffer(read_bytes(key) or b"", "<f8")
    if not len(numbers) or numbers[0] != width:
        return np.empty((0, width))
    return numbers[1:].reshape(-1, width).copy()


def write(key: str, rows: NDArray[np.float64]) -> None:
    """Keep rows of numbers as little-endian doubles, after their width."""
    write_bytes(key, np.append(rows.shape[1], rows).astype("<f8").tobytes())


def discard(key: str) -> None:
    """Delete what is under ``key``."""
    with suppress(OSError):
        _path(key).unlink()


def _path(key: str) -> Path:
    return folder() / f"{key}{_SUFFIX}"


def _digest(key: str, body: bytes) -> bytes:
    return hashlib.sha256(f"{key} ".encode() + body).digest()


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
