"""Where the bundled files are, why a user's cannot be read, and how to write one safely."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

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


class WriteError(OSError, InputError):
    """A file could not be written. ``filename`` is the user's own name for it.

    A program may catch it as an `InputError`, or as the system's error with its ``errno``.
    """

    def __init__(self, code: int | None, cause: str, name: str) -> None:
        OSError.__init__(self, code, cause, name)
        self.problems = (f"Cannot write {name}: {cause}.",)

    def __str__(self) -> str:
        return self.problems[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _write_error, (self.errno, self.strerror, self.filename)


@contextmanager
def writing(path: StrPath) -> Iterator[None]:
    """Report any system error in the block as a failure to write ``path``.

    The system's own message names a draft or a temporary file, or no file at all.
    """
    try:
        yield
    except OSError as error:
        cause = str(error.strerror or error).rstrip(".")
        raise _write_error(error.errno, cause, str(path)) from None


def write_whole(path: StrPath, content: bytes) -> Path:
    """Write a file so that a failure or a crash at any moment leaves the old or the new one."""
    target = checked_target(path)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with writing(path):
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        with suppress(OSError):  # A second failure must not hide the first.
            draft.unlink()
    return Path(path)


def checked_target(path: StrPath) -> Path:
    """The file that saving to ``path`` replaces, or a `WriteError` if none can be there.

    Links are followed, so that saving through one updates the file and keeps the link.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file to write, not a {type(path).__name__}.")
    with writing(path):
        try:
            target = Path(os.path.realpath(Path(path).expanduser()))
        except (RuntimeError, ValueError) as error:  # An unknown ~user, or a forbidden character.
            raise OSError(errno.EINVAL, str(error)) from None
        try:
            mode = target.stat().st_mode
        except FileNotFoundError:
            if target.parent.is_dir():
                return target
            raise OSError(errno.ENOENT, f"the folder {target.parent} does not exist") from None
        if stat.S_ISDIR(mode):
            raise OSError(errno.EISDIR, "it is a folder")
        if not stat.S_ISREG(mode):
            raise OSError(errno.EINVAL, "it is a device or a pipe, and not a file")
    return target


def _write_error(code: int | None, cause: str, name: str) -> WriteError:
    # Given an error number, OSError picks its subclass, such as PermissionError.
    system_error: type = type(OSError(code, cause))
    return _write_error_class(system_error)(code, cause, name)


@cache
def _write_error_class(system_error: type[OSError]) -> type[WriteError]:
    """A `WriteError` that ``except system_error`` catches too."""
    return type(WriteError.__name__, (WriteError, system_error), {"__module__": __name__})
