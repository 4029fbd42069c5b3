"""Model units, which are for one Nm³ an hour of rated feed."""

from __future__ import annotations

from repta_kit.plant import Plant

KG_PER_NM3 = 0.08988


def units_of(plant: Plant) -> dict[str, float]:
    """One model unit of each kind, under the suffix that names it."""
    feed = plant.synthesis.rated_feed_nm3
    tonnes = feed * plant.synthesis.t_per_nm3
    return {"mw": feed / 1e3, "mwh": feed / 1e3, "nm3": feed, "kg": feed * KG_PER_NM3, "t": tonnes}


def unit_of(plant: Plant, name: str) -> float:
    """One model unit of a size or a column."""
    return units_of(plant)[name.rpartition("_")[2]]
