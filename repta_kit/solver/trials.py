"""The designs that have been run before, priced again for today's problem."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from repta_kit.model import Array
from repta_kit.solver.problem import LEAST_OUTPUT, Problem

_SAME = 1e-7
_SPREAD = 0.1


@dataclass(frozen=True)
class Priced:
    """A design, with its energy discharged and its output in each year."""

    value: float
    sizes: Array
    discharged: Array
    output: Array

    @property
    def variables(self) -> Array:
        """In the master's order."""
        return np.concatenate([self.sizes, self.discharged, self.output])

    def scale(self, problem: Problem) -> float:
        return problem.scale(self.sizes, float(self.discharged.mean()), float(self.output.mean()))


class Trials:
    """The designs that have been run in every one of the years."""

    def __init__(self, problem: Problem, by_year: Sequence[Array]) -> None:
        self._problem = problem
        rows = np.stack(_matched(by_year), axis=1)
        ran = rows[:, 0, :6]
        # Wind and solar can always be curtailed, so a design still runs with them rounded up.
        rounded_up = ran.copy()
        rounded_up[:, :2] = np.maximum(ran[:, :2], problem.lower[:2])
        rounded_up[:, :2] += problem.steps[:2] * (0.5 - _SAME)
        self._ran, self._sizes = ran, problem.whole(rounded_up)
        change = (self._sizes - ran) / problem.typical
        self._whole = (change[:, :2] > -_SAME).all(axis=1) & (abs(change[:, 2:]) < 1e-9).all(axis=1)
        self._discharged, self._made = rows[:, :, 6], rows[:, :, 7]
        self._slack = rows[:, :, 8].mean(axis=1)
        self._output = np.minimum(self._made, problem.most_output)
        mean = self._output.mean(axis=1)
        self._lacking = np.maximum((problem.output or problem.least_output) - mean, 0)
        self._counted = mean if problem.output is None else np.full_like(mean, problem.output)

    def __len__(self) -> int:
        return len(self._ran)

    def proven(self) -> Priced | None:
        """The best design that ran just as today's problem asks: an upper bound."""
        exact = (self._made <= self._problem.most_output + _SAME).all(axis=1)
        exact &= abs(self._made.mean(axis=1) - self._counted) <= _SAME
        return self._best(self._values(self._sizes), self._sizes, self._sound() & exact)

    def promising(self, ruled_out: Collection[bytes]) -> Priced | None:
        """The best design that ran with no slack, if it can also make less where it must."""
        fresh = np.array([sizes.tobytes() not in ruled_out for sizes in self._sizes], dtype=bool)
        return self._best(self._values(self._sizes), self._sizes, self._sound() & fresh)

    def centre(self, penalty: float, worth: float | None = None) -> Priced:
        """The best design when slack and lacking output are priced in: the place to look around.

        A design that misses a given output is judged as if it could buy or sell the difference,
        near its marginal ``worth`` and on worse terms the further it misses.
        """
        problem = self._problem
        sizes = np.clip(self._ran, problem.lower, problem.upper)
        cost = problem.cost(sizes, self._discharged.mean(axis=1))
        scale = cost / np.maximum(self._counted, LEAST_OUTPUT) if problem.price is None else cost
        moved = (np.maximum(self._ran - sizes, 0) / problem.typical).sum(axis=1)
        faults, values = penalty * self._slack + moved, self._values(sizes)
        if problem.output is None or worth is None:
            faults = faults + 3 * self._lacking
        else:
            surplus = self._made.mean(axis=1) / problem.output - 1
            price = worth * (1 - _SPREAD * np.sign(surplus)) - 3 * scale * surplus
            values = values - np.maximum(price, 0) * surplus
        values = values + np.maximum(scale, 1e-9) * faults
        best = self._best(values, sizes, np.ones(len(self), dtype=bool))
        assert best is not None
        return best

    def _sound(self) -> NDArray[np.bool_]:
        return self._whole & (self._slack == 0) & (self._lacking <= _SAME)

    def _values(self, sizes: Array) -> Array:
        output = self._counted if self._problem.price else np.maximum(self._counted, LEAST_OUTPUT)
        return self._problem.value(sizes, self._discharged.mean(axis=1), output)

    def _best(self, values: Array, sizes: Array, allowed: NDArray[np.bool_]) -> Priced | None:
        if not allowed.any():
            return None
        at = int(np.argmin(np.where(allowed, values, math.inf)))
        output = _shared_out(self._problem, self._output[at], float(self._counted[at]))
        return Priced(float(values[at]), sizes[at], self._discharged[at], output)


def _matched(by_year: Sequence[Array]) -> list[Array]:
    """For each year, its latest trial of each design that all the years have."""
    if len(by_year) == 1:
        return list(by_year)
    latest = [{row[:6].tobytes(): index for index, row in enumerate(rows)} for rows in by_year]
    common = [sizes for sizes in latest[0] if all(sizes in other for other in latest[1:])]
    return [rows[[at[sizes] for sizes in common]] for rows, at in zip(by_year, latest, strict=True)]


def _shared_out(problem: Problem, output: Array, mean: float) -> Array:
    """The years' outputs, moved together toward their lowest or highest to have this mean."""
    limit = problem.least_output if mean < output.mean() else problem.most_output
    room = limit - output
    return output if room.mean() == 0 else output + room * (mean - output.mean()) / room.mean()
