"""Every error that the package raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class ReptaError(Exception):
    """The base of all repta_kit errors."""


class InputError(ReptaError, ValueError):
    """Something the user gave cannot be used. ``problems`` holds one message for each cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class InfeasibleError(ReptaError):
    """No plant can do what was asked. The message says what cannot be met."""


class StoppedError(ReptaError):
    """A solve was cancelled, or ran out of time, before it had any feasible plan."""


def nearest(word: object, choices: Iterable[str]) -> str:
    """The choice that a mistyped word most likely meant."""
    return difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=0)[0]
