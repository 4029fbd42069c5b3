"""Which sampled years are likely to be a design's hardest, from their weather alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from repta_kit.engine.case import Case
from repta_kit.engine.evaluation import usable_load
from repta_kit.errors import StoppedError
from repta_kit.parts.site_year import Array
from repta_kit.results.design import Design
from repta_kit.weather.sampling import SampledWeather

_NEEDS = 0.25, 1.1, 1.8
"""Multiples of the loop's minimum load. A low one finds dead calms, and a high one long lulls."""


def hardest(
    case: Case, design: Design, sampled: SampledWeather, labels: Sequence[int], foreseen: bool
) -> list[int]:
    """The years by the depth of their lulls, the hardest first. It decides no test."""
    least = max(case.plant.synthesis.min_load, 0.1)
    depths = []
    for _, wind, solar in sampled._batches(labels):
        if case.monitor.cancelled:
            raise StoppedError("The study was cancelled.")
        load = usable_load(case.plant, design, wind, solar)
        drawn = [np.cumsum(need * least - load, axis=1) for need in _NEEDS]
        depths.append([_store_for(each, foreseen) for each in drawn])
    # Each measure's worst year comes first, and then each one's second worst.
    order = np.argsort(-np.hstack(depths), axis=1, kind="stable")[[1, 2, 0]].T.ravel()
    return [labels[at] for at in dict.fromkeys(order.tolist())]


def _store_for(drawn: Array, foreseen: bool) -> Array:
    """The store that each year takes, from what a steady need has drawn by [year, hour].

    A store starts half full, and a ``foreseen`` year must leave it so. A lull at such an end has
    only half of the store to draw on.
    """
    at_ends = np.maximum(drawn, foreseen * (drawn[:, -1:] - drawn))
    return np.asarray(np.maximum(drawn - np.minimum.accumulate(drawn, axis=1), 2 * at_ends).max(1))
