"""An error as a page keeps it and tells of it."""

from __future__ import annotations

import sys
import traceback

from repta_kit.errors import ReptaError
from repta_kit.widgets import settings

_WHERE = "It was raised in the background:\n"


def explain(error: Exception) -> str:
    """An error in words for the page."""
    if isinstance(error, ReptaError):
        return str(error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


def log_failure(what: str, error: Exception) -> None:
    """Write an unexpected error to the server's log, since a visitor is shown no traceback."""
    if settings.served() and not isinstance(error, ReptaError):
        lines = traceback_of(error) or "".join(traceback.format_exception(error))
        print(f"{what} of {settings.page_name()} failed:\n{lines}", file=sys.__stderr__, flush=True)


def detached(error: Exception) -> Exception:
    """The error with its traceback as a note, since its frames keep the solver's matrices alive."""
    if not traceback_of(error):
        error.add_note(_WHERE + "".join(traceback.format_exception(error)))
    return error.with_traceback(None)


def traceback_of(error: Exception) -> str:
    """The traceback that `detached` kept."""
    notes = getattr(error, "__notes__", ())
    return next((note.removeprefix(_WHERE) for note in notes if note.startswith(_WHERE)), "")
