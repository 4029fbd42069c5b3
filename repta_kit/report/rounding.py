"""Numbers as plain text, rounded as a person would."""

from __future__ import annotations

import math
from collections.abc import Callable

MISSING = "–"


def number(value: float, digits: int = 3) -> str:
    """Rounded to some significant digits, with no exponent: 517,000 and 9.81 and 0.025."""
    if not math.isfinite(value):
        return MISSING
    text = f"{float(f'{value:.{digits}g}'):,.6f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text.replace("-", "−")


def exact(value: float) -> str:
    """An input, with all of its digits."""
    return f"{value:,.12g}" if abs(value) < 1e12 else f"{value:,.0f}"


def cost(value: float) -> str:
    """A cost per tonne: whole units where that leaves three digits or more."""
    if math.isfinite(value) and 100 <= abs(value) < 1e5:
        return f"{value:,.0f}".replace("-", "−")
    return number(value, 3 if abs(value) < 100 else 4)


def large(value: float) -> str:
    """A sum of money in words: 2.47 billion, 38.1 million, 517,000."""
    rounded = float(f"{value:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(rounded) < math.inf:
            return f"{number(rounded / size)} {word}"
    return number(value)


def percent(share: float, digits: int = 2) -> str:
    """A share as a percentage: 90%, 3.8%, 0.01%. What is short of the whole is never 100%."""
    if not math.isfinite(share):
        return MISSING
    if 0.995 <= share < 0.99995:
        return f"{100 * share:.2f}".rstrip("0") + "%"
    return number(round(100 * share, 3), max(digits, 3) if abs(share) >= 1 else digits) + "%"


def signed(value: float, write: Callable[[float], str] = number) -> str:
    """A difference, with its sign."""
    text = write(value)
    return f"+{text}" if value > 0 and text.strip("0.%") else text


def cost_change(change: float, lcoa: float) -> str:
    """A difference in cost per tonne, to the same last digit as the cost itself."""
    lcoa = abs(lcoa)
    digits = 3 if lcoa < 100 else 4 if lcoa >= 1e5 else len(str(round(lcoa)))
    places = digits - 1 - math.floor(math.log10(lcoa)) if lcoa > 0 else 2
    return signed(round(change, places), lambda value: number(value, 6))
