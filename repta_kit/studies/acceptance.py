"""The tests that a design must pass, to be said to fall short in at most a share of years."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import bdtr, betaincinv

from repta_kit.errors import InputError

_RISKS = 0.03, 0.01, 0.005, 0.005
"""Each test's chance of passing a design that is over the limit. Together they are 5%."""
_FAILURES = 2, 4, 8, 16
"""Each is just long enough to pass with so many years that fall short."""
FEWEST_YEARS = 40
_UNSEEN_FAILURES = 3
"""A design that is fitted to some years fails in about this many of as many new ones."""
_AIM = 0.8
"""A search aims at this share of the failures that its test allows."""
LEAST_SHARE = 0.002
"""Its first test takes 3,500 years."""


@dataclass(frozen=True)
class Acceptance:
    """One test, on years that nothing has been run in before."""

    years: int
    most_failures: int
    risk: float

    def spare_failures(self, searched: int) -> int:
        """How many of a search's years its design may fail, and still be likely to pass."""
        return max(int(_AIM * searched * self.most_failures / self.years) - _UNSEEN_FAILURES, 0)

    def share_high(self, failures: int) -> float:
        """Clopper and Pearson's one-sided bound on the true share."""
        if failures >= self.years:
            return 1.0
        return float(betaincinv(failures + 1, self.years - failures, 1 - self.risk))


def tests_for(share: float) -> list[Acceptance]:
    """In the order that they are taken. A design that fails one is improved for the next."""
    if share < LEAST_SHARE:
        raise InputError(
            f"max_shortfall_share = {share:g} is too small to test: no number of sampled years "
            f"could show it in a reasonable time. The least is {LEAST_SHARE:g}."
        )
    tests = []
    for risk, failures in zip(_RISKS, _FAILURES, strict=True):
        years = FEWEST_YEARS
        while bdtr(failures, years, share) > risk:
            years += 1
        while failures < years and (share >= 1 or bdtr(failures + 1, years, share) <= risk):
            failures += 1
        tests.append(Acceptance(years, failures, risk))
    return tests
