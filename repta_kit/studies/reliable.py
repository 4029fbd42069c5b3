"""A cheap design that seldom falls short: searched for on some sampled years, tested on others."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from repta_kit.engine import evaluation, sizing
from repta_kit.engine.case import Case
from repta_kit.engine.enlarging import enlarged, lacks_without_foresight, limits_on_backups
from repta_kit.engine.hardening import Lack, cheapest_within, lacks, limits_against
from repta_kit.engine.operating import bare, run_through, shortfall_and_cost
from repta_kit.engine.operator import Operator
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.status import TESTED
from repta_kit.engine.tasks import run_tasks
from repta_kit.errors import InfeasibleError
from repta_kit.parts.ageing import shares_left
from repta_kit.parts.site_year import WORST_AGE, Array, SiteYear
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.results.reliability import Reliable
from repta_kit.studies import posteriori
from repta_kit.studies.acceptance import FEWEST_YEARS, Acceptance, tests_for
from repta_kit.studies.lulls import hardest
from repta_kit.studies.operate import assumptions, operator_of
from repta_kit.studies.regression import features, fit
from repta_kit.weather.sampling import SampledWeather, sample_years

GAP = 1e-4
_SEARCH_YEARS = 12
"""The search draws this many years over the share. A design that gets through them all then fails
in about a quarter of the share, which the first test can tell from the limit."""
_HARDEST = 15
_RESERVES = 0.3, 0.5, 0.7, 0.9
"""They are tried side by side."""
_LOWER_RESERVES = 0.1, 0.0
"""Each is tried only if the one above it was the best so far."""
_ALPHAS = [step / 40 for step in range(21)]
"""The IGDT plans that a design is compared with are sized for so much less wind and sun."""
_SAME_COST = 1e-3
"""Of two that are this near in cost, only the cheaper is worth a test."""
_MOST_ROUNDS = 40
_YEARS_A_TASK = 6
_LOOKS = 2, 6, 14, 22, 30, 38
"""A test looks at its count after so many years for each failure that would end it."""
_COST_YEARS, _EXACT_COST_YEARS = 256, 10


@dataclass(frozen=True)
class _Found:
    """What is stored of a result."""

    sizes: list[float]
    reserve: float | None
    expected_lcoa: float
    standard_error: float
    failures: int
    share_high: float
    test: int


def reliable(
    case: Case, share: float, hours: int | None, first: SampledWeather, executor: Executor | None
) -> Reliable:
    """With ``hours`` of foresight, or with None, all of it. Years are drawn as ``first`` was."""
    tests = tests_for(share)
    # If the study's weather is itself sampled, its own years must stay out of the tests.
    searched = max(math.ceil(_SEARCH_YEARS / share), FEWEST_YEARS, len(case.weather.years))
    years = searched + sum(test.years for test in tests) + _COST_YEARS
    sampled = sample_years(first, years, seed=first._seed)
    case.monitor.report(Progress("Sizing the cheapest plant"))
    cheapest = sizing.size(case.quiet(), GAP)
    search = _Search(case, cheapest, sampled, searched, share, hours, executor)
    slot = Slot(case, _FOUND, float(share), hours, sampled.digest)
    found = slot.answer(0.0, partial(search.run, tests))
    test = tests[found.test]
    notes = [
        f"It fell short in {found.failures} of {test.years:,} sampled years that the search never "
        f"saw. With 95% confidence, it does so in at most {found.share_high:.2%} of "
        "such years. It is tested, and not proven to be the cheapest.",
    ]
    if found.test:
        notes.append(f"This was test {found.test + 1}, and the bound allows for the earlier ones.")
    if min(shares_left(case.plant, WORST_AGE).values()) < 1:
        notes.append("Each part was tested at its worst age. The cost is at the plant's mean age.")
    if hours is None or found.reserve is None:
        notes.append("The operator sees each whole year ahead. A real one needs more storage.")
    else:
        notes += assumptions(case.plant, operator_of(case, cheapest, hours, found.reserve))
    if case.plant.offtake.on:
        notes.append("A shortfall is of power. A year that misses the contract is not one.")
    plan = evaluation.evaluate(case.quiet(), Design(*found.sizes))
    plan = replace(
        plan,
        goal="reliable",
        status=TESTED,
        gap=math.inf,
        reserve=found.reserve,
        notes=(*notes, *plan.notes),
    )
    return Reliable(
        plan,
        cheapest,
        found.expected_lcoa,
        found.standard_error,
        found.failures / test.years,
        found.share_high,
        test.years,
        float(share),
        hours,
        (*plan.notes, *sampled.notes),
    )


class _Search:
    """The design so far, and the years that it has been made to get through."""

    def __init__(
        self,
        case: Case,
        cheapest: Plan,
        sampled: SampledWeather,
        searched: int,
        share: float,
        hours: int | None,
        executor: Executor | None,
    ) -> None:
        self._case, self._sampled, self._share, self._executor = case, sampled, share, executor
        self._searched = range(1, searched + 1)
        self._operator = None if hours is None else operator_of(case, cheapest, hours, 0.0)
        self._cheapest = self._design = cheapest.design
        self._lacks: dict[int, list[Lack]] = {}
        """For each year that some design has failed with perfect foresight, how it did."""
        self._given_up: list[int] = []
        self._cuts_too_many: list[Array] = []
        """The last cuts that no design within the limits could keep."""
        self._stuck: list[int] = []
        """The years that no enlarging got the operator through."""
        self._most_given_up = int(share * searched / 2)

    def run(self, tests: Sequence[Acceptance]) -> _Found:
        spare = tests[0].spare_failures(len(self._searched))
        hard = self._hardest(self._searched, foreseen=True)[: _HARDEST + spare]
        if spare:
            self._give_up_worst(hard, spare)
        self._harden(hard)
        if self._operator is not None:
            hard = self._hardest(self._searched, foreseen=False)[: _HARDEST + spare]
            self._enlarge(self._operator, hard, _RESERVES, _LOWER_RESERVES)
        years = self._searched
        for number, test in enumerate(tests):
            years = range(years.stop, years.stop + test.years)
            failed = self._test(years, test.most_failures)
            if len(failed) <= test.most_failures:
                failures, high = self._economise(test, years, failed)
                reserve = None if self._operator is None else self._operator.reserve
                sizes = list(vars(self._design).values())
                return _Found(sizes, reserve, *self._cost(), failures, high, number)
            if number == len(tests) - 1:
                break
            self._most_given_up += test.most_failures // 2
            if self._operator is None:
                self._harden(failed)
            else:
                self._enlarge(self._operator, failed, [self._operator.reserve])
        raise self._out_of_reach()

    def _hardest(self, years: Sequence[int], foreseen: bool) -> list[int]:
        return hardest(self._case, self._design, self._sampled, years, foreseen)

    def _give_up_worst(self, years: Sequence[int], count: int) -> None:
        """A loose limit leaves some years to fail, and a design need not pay for those."""
        found = self._each(lacks, years, "Searching in hard years")
        self._given_up = sorted(years, key=lambda year: -found[year].amount)[:count]
        self._most_given_up = max(self._most_given_up, count)

    def _harden(self, years: Sequence[int]) -> None:
        """Size the plant again with the cuts of each year that it fails, until it fails none."""
        every, unsure = list(dict.fromkeys([*self._lacks, *years])), list(years)
        for _ in range(_MOST_ROUNDS):
            kept = [year for year in unsure if year not in self._given_up]
            found = self._each(lacks, kept, "Searching in hard years")
            failed = {year: lack for year, lack in found.items() if lack.amount}
            if not failed and (len(unsure) == len(every) or not self._lacks):
                return
            for year, lack in failed.items():
                self._lacks.setdefault(year, []).append(lack)
            if failed:
                self._resize(failed)
            unsure = list(failed) or every

    def _resize(self, failed: Mapping[int, Lack]) -> None:
        """If the limits allow no design for all the years, the worst few are given up."""
        worst_first = sorted(failed, key=lambda year: -failed[year].amount)
        while True:
            years = [year for year in self._lacks if year not in self._given_up]
            cuts = [cut for year in years for lack in self._lacks[year] for cut in lack.cuts]
            if (design := cheapest_within(self._case, cuts)) is not None:
                self._design = design
                return
            self._cuts_too_many = cuts
            if len(self._given_up) >= self._most_given_up or not worst_first:
                raise self._out_of_reach()
            self._given_up.append(worst_first.pop(0))

    def _enlarge(
        self,
        operator: Operator,
        years: Sequence[int],
        reserves: Sequence[float],
        lower: Sequence[float] = (),
    ) -> None:
        """Enlarge the storage for each reserve, and keep the cheapest that fails least."""
        years = [year for year in years if year not in self._given_up]
        found: dict[float, tuple[Design, list[int]]] = {}
        ranks: dict[float, tuple[int, float]] = {}
        for batch in reserves, *([reserve] for reserve in lower):
            operators = {reserve: replace(operator, reserve=reserve) for reserve in batch}
            work = {r: (self._design, o, self._sampled, years, 0) for r, o in operators.items()}
            found |= self._tasks(enlarged, work, "Enlarging the storage")
            runs = {r: (found[r][0], each, each.history[:1]) for r, each in operators.items()}
            costs = self._tasks(shortfall_and_cost, runs, "Choosing the reserve")
            ranks |= {reserve: (len(found[reserve][1]), costs[reserve][1]) for reserve in batch}
            if (best := min(sorted(ranks, reverse=True), key=ranks.__getitem__)) > min(ranks):
                break
        (self._design, stuck), self._operator = found[best], replace(operator, reserve=best)
        self._stuck += stuck
        if len(stuck) > self._most_given_up - len(self._given_up):
            raise self._out_of_reach()

    def _economise(self, test: Acceptance, years: range, failed: list[int]) -> tuple[int, float]:
        """Move on to each cheaper IGDT plan until one fails. Give the failures and their bound.

        The order is fixed without the test's years, so a design over the limit is taken only if the
        first such one passes, and the risk stays that of one test. That holds for the test's own
        bound, and not for a tighter one from the failures that were seen.
        """
        cheaper = self._cheaper_igdt_plans()
        for design in cheaper:
            passed = self._design, self._operator
            self._design = design
            found = self._test(years, test.most_failures, likely=failed)
            if len(found) > test.most_failures:
                self._design, self._operator = passed
                break
            failed = found
        return len(failed), test.share_high(test.most_failures if cheaper else len(failed))

    def _cheaper_igdt_plans(self) -> list[Design]:
        """Those that cost less than the design on the study's own weather, the safest first."""
        if self._design == self._cheapest:
            return []
        case, found, last = self._case, [], -math.inf
        case.monitor.report(Progress("Sizing cheaper plans", design=self._design))
        most = self._own_cost(self._design)
        for alpha in _ALPHAS:
            design = cheapest_within(case, [], 1 - alpha) if alpha else self._cheapest
            if design is None or (cost := self._own_cost(design)) >= most:
                break
            if cost - last > _SAME_COST * abs(cost):
                found.append(design)
                last = cost
        return found[::-1]

    def _own_cost(self, design: Design) -> float:
        case, operator = self._case.quiet(), self._operator
        if operator is not None:
            return shortfall_and_cost(case, design, operator, operator.history[:1], case.monitor)[1]
        try:
            return evaluation.evaluate(case, design).lcoa
        except InfeasibleError:  # Under the analyst's rules, more wind and sun may stop a design.
            return math.inf

    def _test(self, years: range, most_failures: int, likely: Sequence[int] = ()) -> list[int]:
        """The years that the design fails. The likeliest go first, and too many end the test."""
        work: Callable[..., list[Lack]] = lacks
        if (before := self._operator) is not None:
            # `operate` will value a tonne by this design's own plan, so the test must too.
            plan = evaluation.evaluate(self._case.quiet(), self._design)
            self._operator = operator_of(self._case, plan, before.foresight_hours, before.reserve)
            work = partial(lacks_without_foresight, self._operator)
        failed: list[int] = []
        order = list(dict.fromkeys([*likely, *self._hardest(years, foreseen=before is None)]))
        looks = {min(each * (most_failures + 1), len(years)) for each in _LOOKS}
        for at, end in pairwise(sorted({0, *looks, len(years)})):
            found = self._each(work, order[at:end], "Testing in new years", at, len(years))
            failed += [year for year, lack in found.items() if lack.amount]
            if len(failed) > most_failures:
                break
        return failed

    def _cost(self) -> tuple[float, float]:
        """The mean cost per tonne over sampled years, and its standard error."""
        case, design = self._case, self._design
        some = sample_years(self._sampled, _COST_YEARS, seed=self._sampled._seed)
        if self._operator is None:
            runs = posteriori.simulate(case, {"": design}, some, _EXACT_COST_YEARS, self._executor)
            return tuple(runs.summary.iloc[0][["expected_lcoa", "standard_error"]].tolist())
        labels = some.years[: 2 * _EXACT_COST_YEARS]
        years = {at: (design, self._operator, [SiteYear.of(some, at)]) for at in labels}
        found = self._tasks(run_through, years, "Finding its expected cost")
        by_year = [features(case.plant, [design], *w)[0] for _, *w in some._batches(some.years)]
        lcoa = fit(np.array([found[at]["lcoa"][0] for at in labels]), np.vstack(by_year))
        return float(lcoa.values.mean()), lcoa.standard_error

    def _each(
        self,
        work: Callable[..., Any],
        years: Sequence[int],
        task: str,
        done: int = 0,
        total: int = 0,
    ) -> dict[int, Lack]:
        """What the design lacks in each year."""
        size = min(_YEARS_A_TASK, math.ceil(len(years) / self._case.workers) or 1)
        chunks = [tuple(years[at : at + size]) for at in range(0, len(years), size)]
        arguments = {chunk: (self._design, self._sampled, chunk) for chunk in chunks}
        found = self._tasks(work, arguments, task, len, done, total)
        return {y: lack for chunk in chunks for y, lack in zip(chunk, found[chunk], strict=True)}

    def _tasks(
        self,
        work: Callable[..., Any],
        arguments: Mapping[Any, tuple[Any, ...]],
        task: str,
        weight: Callable[[Any], int] = lambda key: 1,
        done: int = 0,
        total: int = 0,
    ) -> dict[Any, Any]:
        """``work(case, *arguments)`` under each key, side by side."""
        case, found, total = self._case, {}, total or sum(map(weight, arguments))
        tasks = ((key, (bare(case), *each)) for key, each in arguments.items())
        case.monitor.report(Progress(task, done, total, design=self._design))
        with closing(run_tasks(work, tasks, self._executor, case.workers, case.monitor)) as results:
            for key, found[key] in results:
                done += weight(key)
                case.monitor.report(Progress(task, done, total, design=self._design))
        return found

    def _limits_that_bound(self) -> Mapping[str, float]:
        """The limits on sizes, if any, that made the search leave a year to fail."""
        if self._operator is not None and self._stuck:
            given = self._design, self._operator, self._sampled, self._stuck[0]
            return limits_on_backups(self._case, *given)
        return limits_against(self._case, self._cuts_too_many) if self._cuts_too_many else {}

    def _out_of_reach(self) -> InfeasibleError:
        limits = self._limits_that_bound()
        named = " or ".join(f"{key} = {value:,.10g}" for key, value in limits.items())
        share = f"{100 * self._share:g}% of years"
        cause = f"What stands in the way is {named}. Lift that limit, or allow a larger share."
        if not limits:
            own = "your own constraints or " * (self._case.rules is not None)
            cause = (
                f"No limit on a size was found in the way, so look at {own}the minimum loads, or "
                "allow a larger share."
            )
        return InfeasibleError(f"No design was found that falls short in at most {share}. {cause}")


_FOUND: Form[_Found] = Form("reliable", lambda _, gap: gap, asdict, lambda _, kept: _Found(**kept))
