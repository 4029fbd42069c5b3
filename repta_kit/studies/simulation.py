"""`Simulation`: how each plan fares over many years of weather."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from repta_kit.parts.site_year import Array
from repta_kit.studies import arguments
from repta_kit.studies.estimate import Estimate, estimate

_POORLY_EXPLAINED = 0.8
_FEW_YEARS = 20


@dataclass(frozen=True)
class Pick:
    """The plan to choose. Its lead is ``clear`` if that is over twice its standard error."""

    plan: str
    runner_up: str | None
    lead: float
    lead_error: float
    clear: bool


class Simulation:
    """``summary`` has a row a plan, ``years`` a row a plan and year, and ``notes`` the caveats."""

    def __init__(
        self,
        names: Sequence[str],
        labels: Sequence[int],
        exact: Array,
        features: Array,
        about: pd.DataFrame | None = None,
    ) -> None:
        """``exact`` is by [plan, year, figure] for the first years, ``features`` for them all."""
        count = exact.shape[1]
        self._lcoa = {
            name: estimate(exact[at, :, 0], features[at]) for at, name in enumerate(names)
        }
        best = min(self._lcoa.values(), key=lambda lcoa: lcoa.values.mean())
        rows, frames = [], []
        for name, figures in zip(names, exact, strict=True):
            lcoa = self._lcoa[name]
            # A year's cost hardly varies, so its output follows from its cost per tonne.
            cost = np.mean(figures[:, 0] * figures[:, 1])
            rest = lcoa.values[count:]
            output = np.append(
                figures[:, 1], cost / rest if cost else np.full(len(rest), figures[:, 1].mean())
            )
            rows.append(_summary(lcoa, lcoa - best, output, figures[:, 2]))
            columns = {
                "plan": name,
                "year": labels,
                "lcoa": lcoa.values,
                "output_t": output,
                "shortfall_mwh": np.append(figures[:, 2], np.full(len(rest), math.nan)),
                "exact": np.arange(len(labels)) < count,
            }
            frames.append(pd.DataFrame(columns))
        self.summary = pd.DataFrame(rows, index=pd.Index(names, name="plan"))
        if about is not None:
            self.summary = self.summary.join(about)
        self.years = pd.concat(frames, ignore_index=True)
        self.notes = tuple(_notes(self._lcoa, count, len(labels)))

    def pick(self, max_shortfall_share: float = 1.0) -> Pick | None:
        """The least expected cost among plans that fall short in at most this share of years."""
        arguments.check(max_shortfall_share=max_shortfall_share)
        summary = self.summary
        allowed = summary.loc[summary["shortfall_share"] <= max_shortfall_share, "expected_lcoa"]
        ranked = list(allowed.sort_values(kind="stable").index)
        if len(ranked) < 2:
            return Pick(ranked[0], None, math.nan, math.nan, True) if ranked else None
        behind = self._lcoa[ranked[1]] - self._lcoa[ranked[0]]
        lead, error = float(behind.values.mean()), behind.standard_error
        return Pick(ranked[0], ranked[1], lead, error, lead > 2 * error)

    def __repr__(self) -> str:
        return "\n".join([repr(self.summary), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        table = self.summary.to_html(escape=True, border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<ul>{notes}</ul></div>'


def _summary(lcoa: Estimate, behind: Estimate, output: Array, shortfall: Array) -> dict[str, float]:
    count = len(shortfall)
    percentiles = np.percentile(lcoa.scattered(), [5, 50, 95])
    # Half a year is added each way, so that a share of 0 or 1 does not read as a certainty.
    share = (np.count_nonzero(shortfall) + 0.5) / (count + 1)
    return {
        "expected_lcoa": lcoa.values.mean(),
        "standard_error": lcoa.standard_error,
        **dict(zip(("lcoa_p05", "lcoa_p50", "lcoa_p95"), percentiles, strict=True)),
        "output_t": output.mean(),
        "shortfall_share": np.mean(shortfall > 0),
        "shortfall_share_error": math.sqrt(share * (1 - share) / (count + 1)),
        "shortfall_mwh": shortfall.mean(),
        "shortfall_mwh_error": shortfall.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan,
        "difference": behind.values.mean(),
        "difference_error": behind.standard_error,
        "explained": lcoa.explained,
        "exact_years": count,
    }


def _notes(lcoa: Mapping[str, Estimate], exact: int, years: int) -> Iterator[str]:
    if exact == years:
        yield f"All {years:,} years were solved exactly."
    else:
        yield (
            f"{exact:,} of the {years:,} years were solved exactly, and the rest are estimated "
            "from their weather. Shortfall figures come from the exact years alone."
        )
        poor = [name for name, each in lcoa.items() if each.explained < _POORLY_EXPLAINED]
        if poor:
            least = min(lcoa[name].explained for name in poor)
            yield (
                f"The estimate explains as little as {least:.0%} of the variance in cost for "
                f"{', '.join(poor)}. The standard errors allow for that, but a single estimated "
                "year says little. Solve more years exactly to narrow them."
            )
    if exact < _FEW_YEARS:
        yield f"With under {_FEW_YEARS} exact years, the standard errors are themselves rough."
