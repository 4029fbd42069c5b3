"""Controls that a notebook declares for itself, checked as they are declared."""

from __future__ import annotations

import keyword
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from repta_kit.errors import InputError
from repta_kit.parts.part import UNITS
from repta_kit.plant import KEYS
from repta_kit.report import rounding
from repta_kit.widgets.running.steps import GIVEN
from repta_kit.widgets.state.declared import SETTINGS, Control, write
from repta_kit.widgets.state.price_table import MOST_ROWS, PriceTable
from repta_kit.widgets.state.scenario import FOREIGN_KEYS, LINK_KEYS

_MOST_STEPS = 1000
_UNITS = UNITS | {"kw": "kW", "kwh": "kWh", "gw": "GW", "gwh": "GWh"}


def slider(
    name: str, low: float, high: float, step: float, default: float | None, label: str, unit: str
) -> Control:
    label = _label(name, label)
    default = low if default is None else default
    numbers = low, high, step, default
    if not all(map(_is_number, numbers)) or low >= high or not low <= default <= high:
        raise InputError(
            f"The slider {name!r} needs numbers, with low below high and the default between them."
        )
    if step <= 0 or (high - low) / step > _MOST_STEPS:
        raise InputError(
            f"The slider {name!r} needs a step above 0, and at most {_MOST_STEPS:,} of them."
        )
    whole = all(isinstance(number, Integral) for number in numbers)
    kind = int if whole else float
    # Rounded at the step's scale, so that -0.3 + 3 * 0.1 is 0.
    digits = 9 - math.floor(math.log10(step))
    steps = (round(low + at * step, digits) + 0 for at in range(int((high - low) / step) + 1))
    stops = {low, high, default, *(stop for stop in steps if low < stop < high)}
    return Control(
        name,
        label,
        default=kind(default),
        stops=tuple(sorted(map(kind, stops))),
        span=None if whole else (low, high),
        caption=lambda plant, value: (
            rounding.percent(value, 4) if unit == "%" else f"{rounding.exact(value)} {unit}".strip()
        ),
        percent=unit in ("", "%"),
    )


def choice(name: str, options: Iterable[Any], default: Any, label: str) -> Control:
    label = _label(name, label)
    listed = options if isinstance(options, Iterable) and not isinstance(options, str) else ()
    stops = tuple(stop.item() if hasattr(stop, "item") else stop for stop in listed)
    plain = all(_is_number(s) or (isinstance(s, str) and s and s == s.strip()) for s in stops)
    if not (stops and plain and len(set(map(write, stops))) == len(stops)):
        raise InputError(
            f"The choice {name!r} needs a list of different numbers or words, none of them "
            "empty or with a space at an end."
        )
    if default is not None and default not in stops:
        raise InputError(f"The default of {name!r}, {default!r}, is not one of its options.")
    chosen = stops[0 if default is None else stops.index(default)]
    return Control(name, label, kind="menu", default=chosen, stops=stops)


def switch(name: str, default: bool, label: str) -> Control:
    label = _label(name, label)
    if default not in (False, True):
        raise InputError(f"The default of the switch {name!r} must be True or False.")
    return Control(
        name,
        label,
        kind="switch",
        default=bool(default),
        stops=(False, True),
        caption=lambda plant, on: "on" if on else "off",
    )


def prices(name: str, factors: Iterable[float], label: str) -> Control:
    label = _label(name, label)
    stops = tuple(factors) if isinstance(factors, Iterable) else ()
    if not (0 < len(stops) <= MOST_ROWS and all(_is_number(s) and s >= 0 for s in stops)):
        raise InputError(f"The table {name!r} needs from 1 to {MOST_ROWS} factors, none below 0.")
    return PriceTable(
        name,
        label,
        kind="table",
        stops=stops,
        caption=lambda plant, text: "edited" if text else "as they started",
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _label(name: str, label: str) -> str:
    """The label, once the name is known to serve as an argument and as a key in a link."""
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"{name!r} cannot name a control. Use an argument's name, such as 'ramp'.")
    if name in (*GIVEN, *SETTINGS, *KEYS, *LINK_KEYS) or name.startswith(FOREIGN_KEYS):
        raise InputError(f"{name!r} already has a meaning on a page. Choose another name.")
    *words, last = name.split("_")
    unit = _UNITS.get(last) if words and words[-1] != "per" else None
    spelt = [
        (_UNITS | {"co2": "CO₂"}).get(word, word) for word in (words if unit else [*words, last])
    ]
    said = " ".join(spelt).strip() + (f" ({unit})" if unit else "")
    return label or said[:1].upper() + said[1:]
