"""`Simulation`: how each plan fares over many years of weather."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from repta_kit.parts.site_year import Array
from repta_kit.studies import arguments
from repta_kit.studies.regression import Fit, fit

_POORLY_EXPLAINED = 0.8
_FEW_YEARS = 20
_TAIL = 0.025
_ROUNDS = 3
_PLANS_A_ROUND = 3
_COSTS_AGREE = 1e-3
"""Designs within a tight gap of one optimum still differ by about this share on other weather."""


@dataclass(frozen=True)
class Pick:
    """The plan to choose.

    Attributes
    ----------
    plan : str
        The plan with the least expected cost, of those within the limit in their exact years.
    runner_up : str or None
        The next of those.
    lead, lead_error : float
        How much less a tonne costs than the runner-up's, and the standard error of that.
    clear : bool
        Whether the lead is over twice its standard error.
    in_doubt : bool
        Whether this plan may truly be over the limit, or a cheaper one within it.
    tied : tuple of str
        If others within the limit cost the same but for noise, those and this plan, in the order
        given. Noise is twice a difference's standard error, plus what the solves' gap allows.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> large = rk.Design(300, 63, 170, 2e6, fuel_cell_mw=30, battery_mwh=50)
    >>> runs = rk.Study(rk.Plant(), week).simulate({"large": large}, years=50, exact=5)
    >>> pick = runs.pick()
    >>> pick.plan, pick.runner_up
    ('large', None)
    """

    plan: str
    runner_up: str | None
    lead: float
    lead_error: float
    clear: bool
    in_doubt: bool = False
    tied: tuple[str, ...] = ()


class Simulation:
    """How each plan fares over many sampled years. `Study.simulate` makes it.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row a plan. In currency per tonne: ``expected_lcoa`` with its ``standard_error``,
        ``lcoa_p05``, ``lcoa_p50``, ``lcoa_p95``, and the ``difference`` to the cheapest plan with
        its ``difference_error``. Mean ``output_t``. From the ``exact_years`` alone: mean
        ``shortfall_mwh`` and the ``shortfall_share`` of years, each with an ``_error``, and the
        share's 95% interval, ``shortfall_share_low`` to ``shortfall_share_high``, which is widened
        to hold at every round where more years could be added. ``explained`` is the share of
        variance that the estimate foretells. ``output_p50_t``, ``output_p90_t`` and
        ``output_p99_t`` are the output that so many per cent of years exceed.
    years : pandas.DataFrame
        A row for each ``plan`` and ``year``: ``lcoa``, ``output_t``, ``shortfall_mwh`` and whether
        it is ``exact``. The estimated years have the exact ones' scatter put back, so that their
        spread and percentiles are true, and one of them alone says little.
    notes : tuple of str
        What the reader should know.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> large = rk.Design(300, 63, 170, 2e6, fuel_cell_mw=30, battery_mwh=50)
    >>> runs = rk.Study(rk.Plant(), week).simulate({"large": large}, years=50, exact=5)
    >>> runs.summary["exact_years"].tolist(), len(runs.years)
    ([5], 50)
    """

    def __init__(
        self,
        names: Sequence[str],
        labels: Sequence[int],
        exact: Iterable[Array],
        features: Array,
        about: pd.DataFrame | None = None,
        trades: bool = False,
        looks: int = 1,
        most_output_t: float | Sequence[float] = math.inf,
        notes: Sequence[str] = (),
        gap: float = 0.0,
    ) -> None:
        # ``exact`` is by [plan][year, figure] for the first years, ``features`` for them all.
        # The intervals of the shortfall's share are to hold at each of so many ``looks``.
        solved = list(exact)
        self._precision = max(_COSTS_AGREE, 2 * gap)
        # Plans rise and fall together, so costs are compared on the years that all of them share.
        shared = min(map(len, solved))
        self._lcoa = {
            name: fit(solved[at][:shared, 0], features[at]) for at, name in enumerate(names)
        }
        best = min(self._lcoa.values(), key=lambda lcoa: lcoa.values.mean())
        rows, frames = [], []
        limits = np.broadcast_to(most_output_t, len(names))
        for name, figures, own, limit in zip(names, solved, features, limits, strict=True):
            lcoa, count = self._lcoa[name], len(figures)
            # The features go as one over the usable power, so the fit is to one over the output.
            inverse = fit(1 / figures[:, 1], own).scattered()[count:]
            most = max(min(limit, 2 * figures[:, 1].max()), figures[:, 1].max())
            output = np.append(figures[:, 1], 1 / np.maximum(inverse, 1 / most))
            rest = lcoa.scattered()[count:]
            rows.append(_summary(lcoa, lcoa - best, output, figures[:, 2], looks))
            columns = {
                "plan": name,
                "year": labels,
                "lcoa": np.append(figures[:, 0], rest),
                "output_t": output,
                "shortfall_mwh": np.append(figures[:, 2], np.full(len(rest), math.nan)),
                "exact": np.arange(len(labels)) < count,
            }
            frames.append(pd.DataFrame(columns))
        self.summary = pd.DataFrame(rows, index=pd.Index(names, name="plan"))
        if about is not None:
            self.summary = self.summary.join(about)
        self.years = pd.concat(frames, ignore_index=True)
        self.notes = (*_notes(self._lcoa, self.summary["exact_years"], len(labels), trades), *notes)

    def pick(self, max_shortfall_share: float = 1.0) -> Pick | None:
        """The least expected cost among plans that fall short in at most this share of years.

        Parameters
        ----------
        max_shortfall_share : float, default 1
            The limit on the share of years that need outside power, from 0 to 1.

        Returns
        -------
        Pick or None
            None if no plan was within the limit in its exact years.

        Raises
        ------
        InputError
            If the limit is not a share.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> large = rk.Design(300, 63, 170, 2e6, fuel_cell_mw=30, battery_mwh=50)
        >>> runs = rk.Study(rk.Plant(), week).simulate({"large": large}, years=50, exact=5)
        >>> runs.pick(max_shortfall_share=0.1).plan
        'large'
        """
        in_doubt = bool(self.undecided(max_shortfall_share))
        summary = self.summary
        allowed = summary.loc[summary["shortfall_share"] <= max_shortfall_share, "expected_lcoa"]
        ranked = list(allowed.sort_values(kind="stable").index)
        if len(ranked) < 2:
            return Pick(ranked[0], None, math.nan, math.nan, True, in_doubt) if ranked else None
        behind = self._lcoa[ranked[1]] - self._lcoa[ranked[0]]
        lead, error = float(behind.values.mean()), behind.standard_error
        tied = tuple(name for name in allowed.index if self._is_tied(name, ranked[0]))
        return Pick(
            ranked[0], ranked[1], lead, error, lead > 2 * error, in_doubt, tied if tied[1:] else ()
        )

    def _is_tied(self, name: str, leader: str) -> bool:
        behind = self._lcoa[name] - self._lcoa[leader]
        slack = self._precision * abs(self._lcoa[leader].values.mean())
        return not behind.values.mean() > slack + 2 * behind.standard_error  # which may be unknown

    def undecided(self, max_shortfall_share: float) -> list[str]:
        """The plans that leave the pick in doubt, as they may lie on either side of a limit.

        Parameters
        ----------
        max_shortfall_share : float
            The limit on the share of years that need outside power, from 0 to 1.

        Returns
        -------
        list of str
            The plans whose 95% interval holds the limit, cheapest first. Any that cost more
            than a plan that is clearly within the limit are left out.

        Raises
        ------
        InputError
            If the limit is not a share.

        Examples
        --------
        >>> import repta_kit as rk
        >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
        >>> large = rk.Design(300, 63, 170, 2e6, fuel_cell_mw=30, battery_mwh=50)
        >>> runs = rk.Study(rk.Plant(), week).simulate({"large": large}, years=50, exact=5)
        >>> runs.undecided(0.1)  # five years with no shortfall prove little
        ['large']
        """
        arguments.check(max_shortfall_share=max_shortfall_share)
        ranked = self.summary.sort_values("expected_lcoa", kind="stable")
        outdone = (ranked["shortfall_share_high"] <= max_shortfall_share).cummax()
        return list(ranked.index[~outdone & (ranked["shortfall_share_low"] <= max_shortfall_share)])

    def __repr__(self) -> str:
        return "\n".join([repr(self.summary), *self.notes])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        table = self.summary.to_html(escape=True, border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<ul>{notes}</ul></div>'


class SimulationSoFar(Simulation):
    """A simulation of the first sampled years alone, made while the others are being solved."""


def settle(
    summarise: Callable[[Sequence[Array], int], Simulation],
    solve: Callable[[list[int], slice], Array],
    first: Array,
    years: int,
    limit: float | None,
) -> Simulation:
    """Add rounds of exact years to ``first``, for the plans that leave the pick in doubt.

    ``solve(plans, years)`` gives a slice of the years of the plans at those places. Each round
    is one more chance for an interval to clear the limit by luck, so ``summarise`` is told how
    many looks a plan can get.
    """
    solved, batch = list(first), first.shape[1]
    if limit is None:
        return summarise(solved, 1)
    looks = min(1 + _ROUNDS, math.ceil(years / batch))
    runs = summarise(solved, looks)
    for _ in range(_ROUNDS):
        pick = runs.pick(limit)
        distance = (runs.summary["shortfall_share"] - limit).abs()
        if pick:
            # The pick comes first. Dearer plans matter only if it fails, so they come last.
            costs = runs.summary["expected_lcoa"]
            distance[costs > costs[pick.plan]] = math.inf
            distance[pick.plan] = -1
        nearest = distance[runs.undecided(limit)].sort_values(kind="stable").index
        places = [at for at in distance.index.get_indexer(nearest) if len(solved[at]) < years]
        if not places:
            break
        # Plans that need the same years are solved together, each from the last one's basis.
        groups: dict[int, list[int]] = {}
        for at in places[:_PLANS_A_ROUND]:
            groups.setdefault(len(solved[at]), []).append(at)
        for done, group in groups.items():
            for at, figures in zip(group, solve(group, slice(done, done + batch)), strict=True):
                solved[at] = np.concatenate([solved[at], figures])
        runs = summarise(solved, looks)
    return runs


def _interval(short: int, years: int, looks: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for a share, with Bonferroni's allowance for looks."""
    tail = _TAIL / looks
    low = betaincinv(short, years - short + 1, tail) if short else 0.0
    high = betaincinv(short + 1, years - short, 1 - tail) if short < years else 1.0
    return float(low), float(high)


def _summary(
    lcoa: Fit, behind: Fit, output: Array, shortfall: Array, looks: int
) -> dict[str, float]:
    count = len(shortfall)
    percentiles = np.percentile(lcoa.scattered(), [5, 50, 95])
    # Half a year is added each way, so that a share of 0 or 1 does not read as a certainty.
    share = (np.count_nonzero(shortfall) + 0.5) / (count + 1)
    low, high = _interval(int(np.count_nonzero(shortfall)), count, looks)
    return {
        "expected_lcoa": lcoa.values.mean(),
        "standard_error": lcoa.standard_error,
        **dict(zip(("lcoa_p05", "lcoa_p50", "lcoa_p95"), percentiles, strict=True)),
        "output_t": output.mean(),
        "shortfall_share": np.mean(shortfall > 0),
        "shortfall_share_error": math.sqrt(share * (1 - share) / (count + 1)),
        "shortfall_share_low": low,
        "shortfall_share_high": high,
        "shortfall_mwh": shortfall.mean(),
        "shortfall_mwh_error": shortfall.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan,
        "difference": behind.values.mean(),
        "difference_error": behind.standard_error,
        "explained": lcoa.explained,
        "exact_years": count,
        **{f"output_p{p}_t": np.percentile(output, 100 - p) for p in (50, 90, 99)},
    }


def _notes(lcoa: Mapping[str, Fit], counts: pd.Series, years: int, trades: bool) -> Iterator[str]:
    exact = int(counts.min())
    if exact == years:
        yield f"All {years:,} years were solved exactly."
    else:
        yield (
            f"{exact:,} of the {years:,} years were solved exactly, and the rest are estimated "
            "from their weather. Shortfall figures come from the exact years alone."
        )
        if trades and exact > 1:
            yield (
                "The estimate is a line fitted to the exact years, purchases and sales included. "
                "It goes by each year's usable power, its lulls and its power to spare, and not "
                "by when prices are high. It explains at least "
                f"{min(each.explained for each in lcoa.values()):.0%} of the variance in each "
                "plan's cost, and the standard errors cover the rest."
            )
        poor = [name for name, each in lcoa.items() if each.explained < _POORLY_EXPLAINED]
        if poor:
            least = min(lcoa[name].explained for name in poor)
            yield (
                f"The estimate explains as little as {least:.0%} of the variance in cost for "
                f"{', '.join(poor)}. The standard errors allow for that, but a single estimated "
                "year says little. Solve more years exactly to narrow them."
            )
    if more := [f"{name} ({count:,})" for name, count in counts.items() if count > exact]:
        yield (
            f"More years were solved for the plans near the limit: {', '.join(more)}. Expected "
            f"costs rest on the {exact:,} that all plans share."
        )
    if exact < _FEW_YEARS:
        yield f"With under {_FEW_YEARS} exact years, the standard errors are themselves rough."
