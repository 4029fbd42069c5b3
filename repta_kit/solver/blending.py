"""A plan with exactly the output that is asked for, from two runs on either side of it.

The model is linear in its sizes and hours together, so a blend of two runs with no slack has none
either. That spares holding the dispatch LP to the output, whose dense row makes every pivot slow.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from repta_kit.solver.dispatch import Run
from repta_kit.solver.problem import Problem
from repta_kit.solver.trials import Trials

_RUNS_KEPT = 12


class Blender:
    """Remembers the latest trials that ran with no slack, each as its run in every year."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._output = problem.output or problem.most_output
        self._kept: deque[Sequence[Run]] = deque(maxlen=_RUNS_KEPT)
        self._least = math.inf

    def offer(self, results: Sequence[Sequence[Run]]) -> list[Run] | None:
        """Take in new trials. Returns a whole-unit blend, if one beats all before it."""
        self._kept.extend(runs for runs in results if not any(run.slack for run in runs))
        above = [runs for runs in self._kept if _output(runs) > self._output]
        below = [runs for runs in self._kept if _output(runs) < self._output]
        best = None
        for more, less in itertools.product(above, below):
            share = (self._output - _output(less)) / (_output(more) - _output(less))
            pairs = list(zip(more, less, strict=True))
            trials = [(share * a.trial + (1 - share) * b.trial)[None, :] for a, b in pairs]
            found = Trials(self._problem, trials).proven()
            if found is not None and found.value < self._least:
                self._least, best = found.value, [(a, b, share) for a, b in pairs]
        return None if best is None else list(itertools.starmap(_blend, best))


def _output(runs: Sequence[Run]) -> float:
    return float(np.mean([run.output for run in runs]))


def _blend(a: Run, b: Run, share: float) -> Run:
    hourly = {name: share * a.hourly[name] + (1 - share) * b.hourly[name] for name in a.hourly}
    trial = share * a.trial + (1 - share) * b.trial
    return Run(trial[:6], hourly, (), float(trial[6]), float(trial[7]), 0.0, 0.0, 0.0)
