"""Every error that the package raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class ReptaError(Exception):
    """The base of all repta_kit errors.

    Examples
    --------
    >>> import repta_kit as rk
    >>> try:
    ...     rk.Plant.preset("mars")
    ... except rk.ReptaError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(ReptaError, ValueError):
    """Something the user gave cannot be used. It is a ``ValueError`` too.

    Parameters
    ----------
    *problems : str
        A message for each cause.

    Attributes
    ----------
    problems : tuple of str
        Those messages.

    Examples
    --------
    >>> import repta_kit as rk
    >>> try:
    ...     rk.Plant(discount_rate=8, wind={"unit_mw": -1})
    ... except rk.InputError as error:
    ...     print(len(error.problems))
    2
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems)])


class InfeasibleError(ReptaError):
    """No plant can do what was asked. The message says what cannot be met.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> try:
    ...     rk.Study(rk.Plant(electrolyser={"max_mw": 5}), week).size()
    ... except rk.InfeasibleError as error:
    ...     print("electrolyser.max_mw" in str(error))
    True
    """


class StoppedError(ReptaError):
    """A solve was cancelled, or ran out of time, before it had any feasible plan.

    A solve that has one returns it, with the status ``"stopped"``.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> try:
    ...     rk.Study(rk.Plant(), week, cache=False).size(time_limit=0)
    ... except rk.StoppedError as error:
    ...     print("No plan yet")
    No plan yet
    """


def nearest(word: object, choices: Iterable[str]) -> str:
    """The choice that a mistyped word most likely meant."""
    return difflib.get_close_matches(str(word).lower(), list(choices), n=1, cutoff=0)[0]
