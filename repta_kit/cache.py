"""The cache folder. Its files are disposable, so no fault here is ever an error.

A file is a SHA-256 digest and then its content. The digest covers the file's key too, so a file
that is cut short, damaged or renamed is simply not read.
"""

from __future__ import annotations

import hashlib
import os
import re
import threading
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
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")
_ABANDONED_SECONDS = 3600
_BLOCK_BYTES = 4096
"""The least room that a file takes on disk."""
_SHARE_KEPT = 7 / 8
_SHARE_BETWEEN_TRIMS = 1 / 32
"""A trim lists the whole folder, so a process adds this share of the limit before its next one.

The room that a trim leaves is enough for four processes that write at once.
"""

_added: dict[Path, int] = {}
"""The bytes that this process has added to a folder since it last trimmed it."""
_adding = threading.Lock()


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
    if len(body) > MOST_BYTES / 2:  # It would push out nearly everything else.
        return
    with suppress(OSError, ReptaError):
        path, before = _path(key), 0
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            before = _room(path.stat().st_size)
        write_whole(path, _digest(key, body) + body)
        if _trim_is_due(path.parent, _room(_DIGEST_BYTES + len(body)) - before):
            _trim(path.parent)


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


def _room(size: int) -> int:
    return max(size, _BLOCK_BYTES)


def _trim_is_due(place: Path, growth: int) -> bool:
    """Count a write. A process's first one is always followed by a trim."""
    with _adding:
        added = _added.get(place, MOST_BYTES) + max(growth, 0)
        due = added > _SHARE_BETWEEN_TRIMS * MOST_BYTES
        _added[place] = 0 if due else added
    return due


def _trim(place: Path) -> None:
    """Drop the files used longest ago, and old drafts. Others may be deleting them meanwhile."""
    files, abandoned = [], time.time() - _ABANDONED_SECONDS
    for path in place.iterdir():
        with suppress(OSError):
            if path.suffix == _SUFFIX:
                stat = path.stat()
                files.append((stat.st_mtime_ns, _room(stat.st_size), path.name))
            elif _DRAFT.fullmatch(path.name) and path.stat().st_mtime < abandoned:
                path.unlink()
    total = 0
    for _, room, name in sorted(files, reverse=True):
        total += room
        if total > _SHARE_KEPT * MOST_BYTES:
            with suppress(OSError):
                (place / name).unlink()
