"""Short phrases that sentences, tables and charts share."""

from __future__ import annotations

from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.report import flows
from repta_kit.report.rounding import number, percent


def count(many: int, noun: str) -> str:
    """1 turbine, 43 turbines."""
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


def listing(items: list[str]) -> str:
    """Wind, solar and electrolysers."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capacity(size: float, unit: str, existing: float = 0, digits: int = 3) -> str:
    """A size, and how much of it was there already: 300 MW (158 existing)."""
    if not flows.is_some(size):
        return "none"
    there = number(existing, digits) if flows.is_some(size - existing) else "all"
    return f"{number(size, digits)} {unit}" + (f" ({there} existing)" if existing else "")


def period(hours: float) -> str:
    """A time between set points: daily, weekly, or so many hours."""
    names = {length: name for name, length in FLEXIBILITY_HOURS.items()} | {1: "hourly"}
    return names.get(int(hours), f"every {hours:,.0f} hours")


def stance(beta: float) -> str:
    """A signed β in words: below zero is opportunistic, above it robust."""
    if beta == 0:
        return "Neutral"
    return f"{'Robust' if beta > 0 else 'Opportunistic'}, β = {percent(abs(beta), 3)}"
