"""The server's folder of what visitors have uploaded or fetched, which their links name."""

from __future__ import annotations

import contextlib
import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from repta_kit.cache import folder as cache_folder
from repta_kit.errors import InputError
from repta_kit.files import write_whole

NOT_STORED = "The server could not store it, so links will not carry it."
_MOST_BYTES = 200_000_000


def store(name: str, **arrays: Any) -> bool:
    """Keep arrays under a name, and say whether the disk took them."""
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    try:
        _folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        write_whole(_folder() / f"{name}.npz", content.getvalue())
    except (OSError, InputError):
        return False
    _prune()
    return True


def stored(name: str, *fields: str) -> list[Any] | None:
    """The arrays under a name that the caller has checked, or None if they are gone or damaged."""
    try:
        with (_folder() / f"{name}.npz").open("rb") as file, np.load(file) as arrays:
            return [arrays[field] for field in fields]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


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
