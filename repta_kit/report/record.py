"""What every export records about a plan, so that its figures can be traced and made again."""

from __future__ import annotations

import re

from repta_kit.parts.ageing import AGEING_PARTS
from repta_kit.plant import Plant
from repta_kit.results.plan import Goal, Plan
from repta_kit.version import __version__
from repta_kit.weather import Weather

GOALS: dict[Goal, str] = {
    "least_lcoa": "Least cost of ammonia",
    "given_utilisation": "Least cost at a given utilisation",
    "robust": "Robust to poorer weather",
    "opportunistic": "Opportunistic, for better weather",
    "most_revenue": "Most net revenue",
    "fixed_design": "A given design",
    "reliable": "Sized not to fail",
}

# Control codes, and the stand-ins that Python uses for undecodable bytes in a file's name.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    """Text that XML, HTML and UTF-8 can all hold."""
    return _UNWRITABLE.sub("\ufffd", text)


def limits(plant: Plant) -> list[str]:
    """What the model leaves out of this plant. The first is about foresight."""
    maker = plant.electrolyser
    ages = any(getattr(plant, name).decay_per_year for name in AGEING_PARTS)
    plain = maker.part_load is None and not (plant.grid.on or maker.idles or ages)
    lacking = ["degradation"] * (not ages)
    lacking.append("unplanned outage" if plant.maintenance.on else "outage or shutdown")
    return [
        "The plant is run with perfect foresight of the weather, in steps of one hour.",
        "Efficiencies are constant, and there is no grid."
        if plain
        else f"There is no {', and no '.join(lacking)}.",
        "Default costs marked inferred or assumed are not quotes. Replace them with your own.",
    ]


def provenance(plan: Plan) -> dict[str, str]:
    """The question that was asked, the weather it was asked of, and the release that answered."""
    study = GOALS[plan.goal]
    if plan.goal in ("robust", "opportunistic"):
        study += f", β = {plan.beta:.12g}"
    if plan.price is not None:
        study += f", at {plan.price:,.12g} {plan.plant.currency}/t"
    return {"Study": study} | sources(plan.weather)


def sources(weather: Weather) -> dict[str, str]:
    """The last two of those."""
    first, last = weather.years[0], weather.years[-1]
    years = str(first) if first == last else f"{first} to {last}"
    return {
        "Weather": weather.name or "unnamed",
        "Weather origin": weather.origin or "not recorded",
        "Weather years": f"{years}, {weather.hours:,} hours a year",
        "Made by": f"repta_kit {__version__}",
    }
