"""Electrolysers. Their size ``S`` is electric input, in an integer number of stacks of ``unit_mw``.

They take the power ``P[t]`` and give the hydrogen ``H[t]``::

    min_load × S ≤ P[t] ≤ max_load × S
    H[t] = P[t] / kwh_per_nm3

With a ``part_load`` curve, ``H[t] = S × f(P[t] / S)`` instead. The function ``f`` is concave and
piecewise linear, and passes through ``(x, x / κ)`` for each of the curve's points ``(x, κ)``. The
model has one flow of power for each of its segments. Wear costs ``wear_per_kwh × Σ P[t]``.

With a ``standby_share``, any share of the stacks may idle, and then draws that share of its size.
So ``f`` is the concave hull of a stack's curve and the point ``(standby_share, 0)``. Ageing
multiplies ``H[t]``, and during maintenance ``P[t]`` is zero.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from repta_kit.parts import parameters as p
from repta_kit.parts.audit import Audit
from repta_kit.parts.feature import LIFE, PartFeature, rounded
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
        PartFeature(
            "stacks",
            "New stacks",
            "buying new stacks",
            gates=("stack_years",),
            start=lambda plant: {"stack_years": 8},
            hint="A new stack costs that share of the electrolyser's price, and is as good as new.",
            boxes={"stack_years": "Every (years)", "stack_share": "Price"},
            group=LIFE,
        ),
        PartFeature(
            "standby",
            "Standby",
            "letting stacks idle",
            gates=("standby_share",),
            start=lambda plant: {"standby_share": 0.02},
            hint="Any share of the stacks may idle, and starts again for free.",
            boxes={"standby_share": "An idle stack draws", "min_load": "Least running load"},
            group=LIFE,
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
    decay_per_year: float = p.decay("hydrogen for a kWh")
    stack_years: float | None = p.declare(
        None,
        "years",
        (1, 100),
        "Life of a stack; unset, none is replaced",
        "optional",
        operating=False,
        listed=False,
    )
    stack_share: float = p.declare(
        _STACK_SHARE_OF_CAPEX,
        f"{p.SHARE} of investment",
        (0, 1),
        "Price of a new stack",
        "assumed",
        operating=False,
        listed=False,
    )
    standby_share: float | None = p.declare(
        None,
        f"{p.SHARE} of rating",
        (0, 1),
        "Power drawn on standby; unset, no stack idles",
        "optional",
        listed=False,
    )

    @property
    def priced(self) -> tuple[Total, ...]:
        return self.totals if self.wear_per_kwh else ()

    @property
    def idles(self) -> bool:
        """Whether a stack on standby draws less than one at its minimum load."""
        return self.standby_share is not None and self.standby_share < self.min_load

    @property
    def curve(self) -> tuple[Array, Array]:
        """The fleet's power and hydrogen for each unit of size, at each end and breakpoint."""
        loads = np.array([self.min_load, self.max_load], dtype=float)
        made = loads / self.kwh_per_nm3
        if self.part_load is not None:
            shares, used = np.array(self.part_load).T
            inside = shares[(shares > self.min_load) & (shares < self.max_load)]
            loads = np.array([self.min_load, *inside, self.max_load], dtype=float)
            made = np.interp(loads, shares, shares / used)
        if self.standby_share is None or not (self.idles or len(loads) > 2):
            return loads, made
        return _concave_hull(
            [(self.standby_share, 0)] * self.idles + [*zip(loads, made, strict=True)]
        )

    @property
    def stack_times(self) -> Array:
        """The electrolyser's age, in years, each time that it gets a new stack."""
        if self.stack_years is None:
            return np.zeros(0)
        return self.stack_years * np.arange(1, self.lifetime_years / self.stack_years - 1e-9)

    @property
    def rated_kwh_per_nm3(self) -> float:
        """The power used for a Nm³ of hydrogen at the highest load, when new."""
        loads, made = self.curve
        return self.kwh_per_nm3 if self.part_load is None else float(loads[-1] / made[-1])

    @property
    def _curved(self) -> bool:
        return self.part_load is not None or self.idles

    def formulate(self, m: Formulation) -> None:
        size = m.in_service * m.size(self.name)
        loads, made = self.curve
        widths = np.diff(loads)
        slopes = np.diff(made) / np.maximum(widths, 1e-300)
        # The curve is concave, so its segments fill in order wherever power is worth anything.
        segment = m.flow(self.name, loads[0] * size, loads[1] * size, basic=True)
        power, hydrogen = segment, slopes[0] * segment
        if self._curved or not widths[0]:
            hydrogen = hydrogen + (made[0] - slopes[0] * loads[0]) * size
        unfilled = loads[1] * size - segment
        for k in range(1, len(widths)):
            segment = m.flow(f"{self.name} {k + 1}", 0, widths[k] * size, tie_break=k)
            m.either(f"drawing more power than the part-load curve needs ({k})", segment, unfilled)
            power, hydrogen = power + segment, hydrogen + slopes[k] * segment
            unfilled = unfilled + widths[k] * size - segment
        m.take("power", power)
        m.give("hydrogen", m.share_left(self.name) * hydrogen)
        m.report("electrolyser_mw", power)
        if self._curved:
            m.report("made_when_new_nm3", hydrogen)

    def net(self, hours: dict[str, Array], design: Any) -> None:
        if self._curved:
            loads, made = (design.electrolyser_mw * values for values in self.curve)
            needed = np.interp(hours["made_when_new_nm3"] / 1000, made, loads)
            hours["electrolyser_mw"] = np.minimum(hours["electrolyser_mw"], needed)

    def check(self, audit: Audit) -> None:
        drawn, size = audit.hours["electrolyser_mw"], audit.design.electrolyser_mw
        lowest = min(self.min_load, 1 if self.standby_share is None else self.standby_share)
        running = size * ~audit.stopped
        rule = "the load range of electrolyser_mw"
        audit.within(rule, drawn, lowest * running, self.max_load * running, audit.mw)
        audit.take("power", drawn)
        points = self.part_load or ((0, self.kwh_per_nm3), (2, self.kwh_per_nm3))
        mw = [share * size for share, _ in points]
        nm3 = [1000 * share * size / used for share, used in points]
        made = np.interp(drawn, mw, nm3)
        if self.standby_share is not None:
            # The fleet makes the most that it can by sharing the power between two loads.
            loads = np.unique(np.clip(mw, self.min_load * size, self.max_load * size))
            states = [*zip(loads, np.interp(loads, mw, nm3), strict=True)]
            states += [(lowest * size, 0)] * (lowest < self.min_load)
            states.sort()
            within, made = np.clip(drawn, states[0][0], states[-1][0]), states[0][1] + 0 * drawn
            for (x0, y0), (x1, y1) in combinations(states, 2):
                made = np.maximum(made, np.interp(within, [x0, x1], [y0, y1], 0, 0))
        left = audit.aged(self.decay_per_year, self.lifetime_years, self.stack_years)
        audit.give("hydrogen", left * made * ~audit.stopped)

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
        made = shares / used
        if self.standby_share is not None:
            shares, made = _concave_hull([*zip(shares, made, strict=True)])
        slopes = np.diff(made) / np.diff(shares)
        if (convex := np.diff(slopes) > 1e-12).any():
            yield (
                f"{key} is not concave: above the share {shares[1 + convex.argmax()]:g} one more "
                "kWh makes more hydrogen than below it. Such a curve needs "
                "electrolyser.standby_share."
            )
        elif slopes[-1] <= 0:
            yield f"{key} makes no more hydrogen at the share {shares[-1]:g} than with less power."

    def notes(self, hours: int) -> Iterator[str]:
        if self.idles:
            yield "Any share of the electrolysers may be on standby, and starting one is free."

    def warnings(self) -> Iterator[str]:
        if self.stack_years is not None and self.stack_share and self.wear_per_kwh:
            yield (
                "electrolyser.stack_years and electrolyser.wear_per_kwh are both set, so new "
                "stacks may be paid for twice."
            )
        if self.standby_share is not None and not self.idles:
            yield (
                f"No stack ever idles, since electrolyser.standby_share = {self.standby_share:g} "
                f"is not below electrolyser.min_load = {self.min_load:g}."
            )
        key = "kwh_per_nm3" if self.part_load is None else "part_load"
        best = min(used for _, used in self.part_load or [(1, self.kwh_per_nm3)])
        if best < _HEATING_VALUE:
            yield (
                f"electrolyser.{key} makes hydrogen with {best:g} kWh/Nm³. Under "
                f"{_HEATING_VALUE} is impossible from power and water alone, and the heat that "
                "it would take is not counted."
            )


def _concave_hull(points: list[tuple[Any, Any]]) -> tuple[Array, Array]:
    """The corners of the least concave function that is above points of rising load."""
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0) + 1e-15:
                break
            hull.pop()
        hull.append((x, y))
    loads, made = np.array(hull, dtype=float).T
    return loads, made
