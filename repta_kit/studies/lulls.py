"""Which sampled years are likely to be a design's hardest, from their weather alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import usable_load
from repta_kit.errors import StoppedError
from repta_kit.results.design import Design
from repta_kit.weather.sampling import SampledWeather

_NEEDS = 0.25, 1.1, 1.8
"""Multiples of the loop's minimum load. A low one finds dead calms, and a high one long lulls."""


def hardest(
    case: Case, design: Design, sampled: SampledWeather, labels: Sequence[int], count: int
) -> list[int]:
    """The years with the deepest lulls, the hardest first. It only guides a search.

    A lull's depth is the most that a store would give, to keep up a steady need through the year.
    """
    least = max(case.plant.synthesis.min_load, 0.1)
    depths = []
    for _, wind, solar in sampled._batches(labels):
        if case.monitor.cancelled:
            raise StoppedError("The study was cancelled.")
        load = usable_load(case.plant, design, wind, solar)
        drawn = [np.cumsum(need * least - load, axis=1) for need in _NEEDS]
        depths.append([(d - np.minimum.accumulate(d, axis=1).clip(max=0)).max(1) for d in drawn])
    # Each measure's worst year comes first, and then each one's second worst.
    order = np.argsort(-np.hstack(depths), axis=1, kind="stable")[[1, 2, 0]].T.ravel()
    return [labels[at] for at in dict.fromkeys(order.tolist())][:count]
