"""An error as a page keeps it and tells of it."""

from __future__ import annotations

import traceback

from repta_kit.errors import ReptaError

_WHERE = "It was raised in the background:\n"


def explain(error: Exception) -> str:
    """An error in words for the page."""
    if isinstance(error, ReptaError):
        return str(error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error})."


def detached(error: Exception) -> Exception:
    """The error with its traceback as a note, since its frames keep the solver's matrices alive."""
    if not traceback_of(error):
        error.add_note(_WHERE + "".join(traceback.format_exception(error)))
    return error.with_traceback(None)


def traceback_of(error: Exception) -> str:
    """The traceback that `detached` kept."""
    notes = getattr(error, "__notes__", ())
    return next((note.removeprefix(_WHERE) for note in notes if note.startswith(_WHERE)), "")
