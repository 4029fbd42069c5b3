"""Converts from model units, in which the plant's rated hydrogen feed is one, to real units."""

from __future__ import annotations

from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant

KG_PER_NM3 = 0.08988
_YEARLY_HOURS = {part.size_key: part.size.yearly_hours for part in SIZED_PARTS}


def units_of(plant: Plant) -> dict[str, float]:
    """One model unit in real units, for each suffix that a name can end in."""
    feed = plant.synthesis.rated_feed_nm3
    tonnes = feed * plant.synthesis.t_per_nm3
    return {"mw": feed / 1e3, "mwh": feed / 1e3, "nm3": feed, "kg": feed * KG_PER_NM3, "t": tonnes}


def unit_of(plant: Plant, name: str) -> float:
    """One model unit of the size or column with this name, in the unit that the name ends in."""
    return units_of(plant)[name.rpartition("_")[2]] * (_YEARLY_HOURS.get(name) or 1)
