"""What a plan's notes say of the outside power that it needs, and what it is needed for."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from repta_kit.parts.site_year import Array

_FOR_RULES = "To keep your "


def amount(value: float, digits: int = 4) -> str:
    """To so many significant digits, or whole if it has more."""
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:,.{digits}g}"


def shortfall_note(shortfall_mw: Array, rules: str = "", without_mwh: float = 0.0) -> str:
    """The note for hours that have a shortfall.

    ``rules`` names the analyst's constraints if they add to it, and ``without_mwh`` is then what
    the minimum loads alone would need.
    """
    need = (
        f"needs {amount(shortfall_mw.sum())} MWh of outside power over "
        f"{np.count_nonzero(shortfall_mw):,} hours, at up to {amount(shortfall_mw.max(), 3)} MW"
    )
    unpaid = "The cost per tonne does not pay for that."
    if not rules:
        return f"This design cannot hold its minimum loads alone: it {need}. {unpaid}"
    alone = f"{amount(without_mwh)} MWh" if without_mwh else "none"
    return f"{_FOR_RULES}{rules}, this design {need}. Its minimum loads need {alone}. {unpaid}"


def blame_on_rules(notes: Iterable[str]) -> list[str]:
    """Those of a plan's notes that put its shortfall down to the analyst's constraints."""
    return [note for note in notes if _FOR_RULES in note]
