"""Where the bundled files are, why a user's cannot be read, and how to write one safely."""

from __future__ import annotations

import os
import shutil
import uuid
from pathlib import Path

from repta_kit.errors import InputError

StrPath = str | os.PathLike[str]


def bundled(folder: str) -> Path:
    """The ``data`` or ``notebooks`` folder: inside an installed wheel, or at a checkout's top."""
    package = Path(__file__).resolve().parent
    packed = package / "_bundled" / folder
    return packed if packed.is_dir() else package.parent / folder


def unreadable(error: Exception, name: str, shown: str) -> InputError:
    """Why a user's file could not be read. ``shown`` is what could not be opened."""
    if isinstance(error, UnicodeError):
        return InputError(
            f"{name} was opened as text in the wrong encoding. Give its path, or open it with 'rb'."
        )
    cause = str(getattr(error, "strerror", None) or error).rstrip(".")
    return InputError(f"Cannot open {shown}: {cause}.")


def write_whole(path: StrPath, content: bytes) -> Path:
    """Write a file so that a crash at any moment leaves either the old or the new one."""
    # Resolved, so that saving through a link updates the file and keeps the link.
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    return Path(path)
