"""The stock pages' names and titles, which the pages and their server share."""

from __future__ import annotations

HOME = "size_a_plant"
TITLES = {
    HOME: "Size a plant",
    "sensitivity": "Sensitivity",
    "milp_versus_milfp": "MILP versus MILFP",
    "weather_risk": "Weather risk",
    "investment": "Investment",
    "real_life": "Real life",
}


def title_of(name: str) -> str:
    """A title made from a notebook's name."""
    words = name.replace("_", " ").strip()
    return words[:1].upper() + words[1:]
