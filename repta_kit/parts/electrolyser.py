"""Electrolysers. Their size ``S`` is electric input, in an integer number of stacks of ``unit_mw``.

They take the power ``P[t]`` and give the hydrogen ``H[t]``::

    min_load × S ≤ P[t] ≤ max_load × S
    H[t] = P[t] / kwh_per_nm3

With a ``part_load`` curve, ``H[t] = S × f(P[t] / S)`` instead. The function ``f`` is concave and
piecewise linear, and passes through ``(x, x / κ)`` for each of the curve's points ``(x, κ)``. The
model has one flow of power for each of its segments. Wear costs ``wear_per_kwh × Σ P[t]``.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import PartFeature, rounded
from repta_kit.parts.formulation import Formulation
from repta_kit.parts.part import Column, Part, Size, Total
from repta_kit.parts.site_year import Array

_HEATING_VALUE = 3.54
"""Hydrogen's higher heating value, in kWh/Nm³."""
_STACK_HOURS, _STACK_SHARE_OF_CAPEX = 80_000, 0.15


def _usual_part_load(plant: Any) -> dict[str, Any]:
    """A usual curve that covers the plant's load range, and has its ``kwh_per_nm3`` at the top."""
    stack = plant.electrolyser
    low = min(stack.min_load, 0.05)
    points = (low, 1.12 if low else 0.92), (0.3, 0.92), (max(stack.max_load, 1), 1)
    return {"part_load": [(load, rounded(factor * stack.kwh_per_nm3)) for load, factor in points]}


def _usual_wear(plant: Any) -> dict[str, Any]:
    """The price of wear that pays for a new stack at the end of each stack's life."""
    capex = plant.electrolyser.capex_per_kw or Electrolyser().capex_per_kw
    return {"wear_per_kwh": rounded(_STACK_SHARE_OF_CAPEX * capex / _STACK_HOURS)}


class Electrolyser(Part):
    label, colour = "Electrolyser", "#009e73"
    size = Size("mw", "capex_per_kw", typical=1, ceiling=2e3, noun="stack")
    columns = (Column("electrolyser_mw", "Power drawn by the electrolysers", power=-1),)
    totals = (Total("electrolyser_mw", "wear_per_kwh", "wear"),)
    features = (
        PartFeature(
            "part_load",
            "Part-load curve",
            "the part-load curve",
            gates=("part_load",),
            start=_usual_part_load,
            hint="Each point is a share of the electrolysers' size, and the kWh that a Nm³ takes "
            "there.",
            boxes={"part_load": "Load: kWh/Nm³"},
        ),
        PartFeature(
            "wear",
            "Electrolyser wear",
            "electrolyser wear",
            gates=("wear_per_kwh",),
            start=_usual_wear,
            hint="The first value buys a new stack, at 15% of the investment, every 80,000 hours.",
            sliders=("wear_per_kwh",),
        ),
    )

    capex_per_kw: float = p.capex(3500, "kW", "inferred")
    om_share: float = p.om_share(0.03, "inferred")
    lifetime_years: float = p.lifetime(15, "inferred")
    unit_mw: float = p.unit_size(5.0, "electrolyser")
    kwh_per_nm3: float = p.declare(5.0, "kWh/Nm³", (3, 20), "Power used for hydrogen", "inferred")
    min_load: float = p.min_load(0.05, "assumed")
    max_load: float = p.max_load(1.0, "assumed")
    min_mw: float | None = p.least("MW", 1e6)
    max_mw: float | None = p.most("MW", 1e9)
    existing_mw: float = p.existing("MW", 1e6)
    wear_per_kwh: float = p.running_price(0, "kWh", "Wear for each kWh drawn", listed=False)
    part_load: p.Curve | None = p.declare(
        None,
        "kWh/Nm³",
        (3, 20),
        "Part-load curve; points of share of size and power used, in place of kwh_per_nm3",
        "optional",
        form="curve",
        listed=False,
    )

    @property
    def priced(self) -> tuple[Total, ...]:
        return self.totals if self.wear_per_kwh else ()

    @property
    def curve(self) -> tuple[Array, Array]:
        """Power and hydrogen for each unit of size, at each end and breakpoint of the range."""
        if self.part_load is None:
            loads = np.array([self.min_load, self.max_load], dtype=float)
            return loads, loads / self.kwh_per_nm3
        shares, used = np.array(self.part_load).T
        inside = shares[(shares > self.min_load) & (shares < self.max_load)]
        loads = np.array([self.min_load, *inside, self.max_load], dtype=float)
        return loads, np.interp(loads, shares, shares / used)

    @property
    def rated_kwh_per_nm3(self) -> float:
        """The power used for a Nm³ of hydrogen at the highest load."""
        loads, made = self.curve
        return self.kwh_per_nm3 if self.part_load is None else float(loads[-1] / made[-1])

    def formulate(self, m: Formulation) -> None:
        size = m.size(self.name)
        loads, made = self.curve
        widths = np.diff(loads)
        slopes = np.diff(made) / np.maximum(widths, 1e-300)
        # The curve is concave, so its segments fill in order wherever power is worth anything.
        segment = m.flow(self.name, loads[0] * size, loads[1] * size, basic=True)
        power, hydrogen = segment, slopes[0] * segment
        if self.part_load is not None or not widths[0]:
            hydrogen = hydrogen + (made[0] - slopes[0] * loads[0]) * size
        unfilled = loads[1] * size - segment
        for k in range(1, len(widths)):
            segment = m.flow(f"{self.name} {k + 1}", 0, widths[k] * size, tie_break=k)
            m.either(f"drawing more power than the part-load curve needs ({k})", segment, unfilled)
            power, hydrogen = power + segment, hydrogen + slopes[k] * segment
            unfilled = unfilled + widths[k] * size - segment
        m.take("power", power)
        m.give("hydrogen", hydrogen)
        m.report("electrolyser_mw", power)
        if self.part_load is not None:
            m.report("made_nm3", hydrogen)

    def net(self, hours: dict[str, Array], design: Any) -> None:
        if self.part_load is not None:
            loads, made = (design.electrolyser_mw * values for values in self.curve)
            hours["electrolyser_mw"] = np.interp(hours["made_nm3"] / 1000, made, loads)

    def check(self, audit: Audit) -> None:
        drawn, size = audit.hours["electrolyser_mw"], audit.design.electrolyser_mw
        rule = "the load range of electrolyser_mw"
        audit.within(rule, drawn, self.min_load * size, self.max_load * size, audit.mw)
        audit.take("power", drawn)
        if self.part_load is None:
            audit.give("hydrogen", 1000 * drawn / self.kwh_per_nm3)
        else:
            mw = [share * size for share, _ in self.part_load]
            nm3 = [1000 * share * size / used for share, used in self.part_load]
            audit.give("hydrogen", np.interp(drawn, mw, nm3))

    def guess(self, usual: Mapping[str, float], hours: int) -> float:
        return max(0.55 * (usual["wind"] + usual["solar"]), 0.9 * usual[self.name])

    def problems(self) -> Iterator[str]:
        if self.part_load is None:
            return
        key = "electrolyser.part_load"
        shares, used = np.array(self.part_load).T
        if (np.diff(shares) <= 0).any():
            yield f"{key} must list its points by rising share of size, each share once."
            return
        if shares[0] > self.min_load + 1e-12 or shares[-1] < self.max_load - 1e-12:
            yield (
                f"{key} runs from {shares[0]:g} to {shares[-1]:g}, and must cover "
                f"electrolyser.min_load = {self.min_load:g} to max_load = {self.max_load:g}."
            )
        slopes = np.diff(shares / used) / np.diff(shares)
        if (convex := np.diff(slopes) > 1e-12).any():
            yield (
                f"{key} is not concave: above the share {shares[1 + convex.argmax()]:g} one more "
                "kWh makes more hydrogen than below it."
            )
        elif slopes[-1] <= 0:
            yield f"{key} makes no more hydrogen at the share {shares[-1]:g} than with less power."

    def warnings(self) -> Iterator[str]:
        key = "kwh_per_nm3" if self.part_load is None else "part_load"
        best = min(used for _, used in self.part_load or [(1, self.kwh_per_nm3)])
        if best < _HEATING_VALUE:
            yield (
                f"electrolyser.{key} makes hydrogen with {best:g} kWh/Nm³. Under "
                f"{_HEATING_VALUE} is impossible from power and water alone, and the heat that "
                "it would take is not counted."
            )
