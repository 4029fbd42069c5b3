"""Where the bundled files are, and how to write a file without risking the old one."""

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
