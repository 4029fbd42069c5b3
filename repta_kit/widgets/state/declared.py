"""The controls a page can ask for by name: any plant parameter, and the studies' own settings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal

from repta_kit.errors import InputError
from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.parts.parameters import SHARE
from repta_kit.plant import PARAMETERS, Plant, unknown_key, value_of
from repta_kit.report import findings, phrases, rounding
from repta_kit.report.parameter_words import parameter_name, parameter_value
from repta_kit.studies.waterfall import ALLOWANCES

PERIOD = "synthesis.period_hours"
USUAL = "usual"
_PERIODS = (4, 12, 72, *FLEXIBILITY_HOURS.values())
_DELIVERIES = "ammonia_tank.delivery_hours"
_COST_FACTORS = tuple(step / 10 for step in range(2, 21))
_PRICE_FACTORS = (*(step / 16 for step in range(8, 33)), 2.25, 2.5, 2.75, 3)
_SHOWN_NUMBER = re.compile(r"([-−]?)([1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?|\d*\.?\d+)(%?)")


@dataclass(frozen=True)
class Control:
    """One control. A link may give a slider any value within ``span``, and a menu only a stop."""

    key: str
    label: str
    hint: str = ""
    kind: Literal["slider", "menu", "switch", "entry", "table", "hidden"] = "slider"
    default: Any = None
    stops: tuple[Any, ...] = ()
    span: tuple[float, float] | None = None
    caption: Callable[[Plant, Any], str] = lambda plant, value: str(value)
    percent: bool = True
    """Whether it may be typed as a percentage."""

    def read(self, text: str) -> Any:
        """The value of a study's setting, from a link or a text box."""
        if self.key == "days":
            first, _, last = text.partition("-")
            if all(day.isdecimal() and len(day) < 7 for day in (first, last)):
                return int(first), int(last)
            raise InputError(f"days = {text[:40]!r} must be two day numbers, such as 30-37.")
        if self.key == USUAL:
            return tuple(name for name in self.stops if name in text.split("-"))
        if self.span is None:
            for stop in self.stops:
                if write(stop) == text:
                    return stop
            if self.kind != "slider":
                raise InputError(f"{self.label}: {text[:40]!r} is not one of the choices.")
            number = read_number(self.label, text, self.percent)
            nearest = min(self.stops, key=lambda stop: abs(stop - number))
            if nearest != number:
                raise InputError(
                    f"{self.label}: {text[:40]!r} is not one of the choices. The nearest is "
                    f"{write(nearest)}."
                )
            return nearest
        value = read_number(self.label, text, self.percent)
        if not self.span[0] <= value <= self.span[1]:
            low, high = map(rounding.exact, self.span)
            raise InputError(f"{self.label}: {text} is out of range. Give {low} to {high}.")
        return value

    def typed_over(self, plant: Plant, stops: Iterable[Any], text: str) -> str:
        """What was typed over a slider's value, as plain text for a box.

        It is read as the slider's own captions are: "Weekly", "1,900 RMB/kWh", or "12" for 12%.
        """
        words, typed = _words_and_number(text)
        as_percent = False
        for stop in stops:
            same, shown = _words_and_number(self.caption(plant, stop))
            as_percent |= bool(shown and shown[3])
            if same == words and not (typed and shown):
                return write(stop)
            if same == words and typed and shown and isinstance(stop, int | float):
                # A caption's words may stand for its sign, as "Opportunistic" does.
                negative = typed[1] or (stop < 0 and not shown[1])
                return "-" * bool(negative) + typed[2].replace(",", "") + shown[3]
        return text + "%" * (as_percent and words == "#")


def _words_and_number(caption: str) -> tuple[str, re.Match[str] | None]:
    found = _SHOWN_NUMBER.search(caption)
    words = _SHOWN_NUMBER.sub(r"#\3", caption, count=1)
    return "".join(words.casefold().split()), found


def is_share(key: str) -> bool:
    return PARAMETERS[key].unit.startswith(SHARE)


def read_number(name: str, text: str, percent: bool = False) -> float:
    """A number as a person types it. A comma is refused, as 1,800 has two meanings."""
    typed = text.strip().replace("−", "-")
    if typed.endswith("%") and not percent:
        raise InputError(f"{name}: give the value itself, and not a percentage.")
    if "," in typed:
        raise InputError(
            f"{name}: {typed[:40]!r} has a comma. Use a decimal point and no thousands separator."
        )
    try:
        value = float(f"{float(typed[:-1]) / 100:.15g}") if typed.endswith("%") else float(typed)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name}: {typed[:40]!r} is not a number.")
    return value + 0.0


def write(value: Any) -> str:
    """A setting or a number as it stands in a link or a text box, with nothing lost."""
    if isinstance(value, tuple):  # days, or the features with usual values
        return "-".join(map(str, value)) or "none"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _effort(plant: Plant, exact: int) -> str:
    return f"{exact} years solved exactly"


_ANY = (0.0, 1e13)
SETTINGS = {
    control.key: control
    for control in (
        Control(
            "beta",
            "Weather stance (β)",
            "Left bets on better weather. Right pays β more to withstand worse.",
            default=0.0,
            stops=tuple(step / 50 for step in range(-5, 6)),
            span=(-0.5, 1.0),
            caption=lambda plant, beta: phrases.stance(beta).replace(", β =", ""),
        ),
        Control(
            "price",
            "Ammonia price",
            "What a tonne sells for.",
            span=(1e-9, 1e13),
            caption=lambda plant, price: f"{rounding.exact(price)} {plant.currency}/t",
            percent=False,
        ),
        Control(
            "change",
            "Size of each test",
            "How far each input is moved, down and up.",
            default=0.2,
            stops=(0.1, 0.2, 0.3, 0.4, 0.5),
            caption=lambda plant, change: f"± {rounding.percent(change)}",
        ),
        Control(
            "gap",
            "Precision",
            "How near to the best each printed figure is proven to be.",
            "menu",
            default=1e-3,
            stops=(1e-3, 1e-4),
            caption=lambda plant, gap: (
                f"{'Quick' if gap > 1e-4 else 'Full'}: within {rounding.percent(gap)}"
            ),
        ),
        Control(
            "swept",
            "Parameter",
            kind="menu",
            default="discount_rate",
            stops=tuple(
                key for key, declared in PARAMETERS.items() if declared.form in ("number", "prices")
            ),
            caption=lambda plant, key: parameter_name(key),
        ),
        Control("swept_from", "From", kind="entry", span=_ANY),
        Control("swept_to", "To", kind="entry", span=_ANY),
        Control(
            "limit",
            "Years with a shortfall",
            "The largest share of years in which you accept a need for outside power.",
            default=0.25,
            stops=(0.0, 0.01, 0.02, *(step / 20 for step in range(1, 21))),
            span=(0.0, 1.0),
            caption=lambda plant, limit: f"up to {rounding.percent(limit, 3)}",
        ),
        Control(
            "exact",
            "Effort",
            "The other years are estimated from these. Plans near the limit get more.",
            "menu",
            default=20,
            stops=(20, 50, 100, 300),
            caption=_effort,
        ),
        Control(
            "sizing_years",
            "Size the plans on",
            "Plans sized on several years fall short less often.",
            "menu",
            default=0,
            stops=(0, 3, 5),
            caption=lambda plant, years: (
                f"{years} sampled years" if years else "The weather as given"
            ),
        ),
        *(
            Control(
                f"{kind}_spread",
                f"{kind.capitalize()}: spread between years",
                "The standard deviation of yearly output, such as 4%.",
                "entry",
                span=(0.0, 0.25),
            )
            for kind in ("wind", "solar")
        ),
        Control("days", "Days shown", "Two day numbers from 0, such as 30-37.", "entry"),
    )
}
USUAL_VALUES = Control(
    USUAL, "Usual values", kind="hidden", stops=tuple(chain.from_iterable(ALLOWANCES.values()))
)
"""The setting of a page that starts from usual values: the features that still have theirs."""

_PLANT_LABELS = {
    "hydrogen_tank.capex_per_nm3": "Hydrogen tank cost",
    "battery.capex_per_kwh": "Battery cost",
    "fuel_cell.capex_per_kw": "Fuel cell cost",
    "grid.import_price_per_kwh": "Import price",
    "grid.export_price_per_kwh": "Export price",
    "grid.co2_kg_per_kwh": "CO₂ of imports",
    "hydrogen_sales.price_per_kg": "Hydrogen price",
    "ammonia_tank.capex_per_t": "Tank cost",
    "electrolyser.wear_per_kwh": "Wear",
}


def control_for(key: str, declared: Mapping[str, Control] = SETTINGS) -> Control:
    """The control for a setting among those ``declared``, or a slider for a plant parameter."""
    if key in declared:
        return declared[key]
    if key not in PARAMETERS:
        raise InputError(unknown_key(key))
    if choices := PARAMETERS[key].choices:
        return Control(key, parameter_name(key), kind="menu", stops=choices)
    if key == PERIOD:
        return Control(
            key,
            "Flexibility (ΔT_AS)",
            "How often synthesis may change its load.",
            stops=_PERIODS,
            caption=lambda plant, hours: phrases.period(hours).capitalize(),
        )
    if key == _DELIVERIES:
        return Control(
            key,
            "Deliveries",
            stops=(24, 72, 168, 336, 730, 2190),
            caption=lambda plant, hours: phrases.period(hours).capitalize() if hours else "not set",
        )
    if key == "project.indirect_share":
        shares = tuple(step / 20 for step in range(13))
        return Control(
            key, "Owner's share", stops=shares, caption=lambda _, v: rounding.percent(v, 4)
        )
    if key == "project.build_years":
        years = tuple(range(1, 8))
        return Control(
            key, "Building time", stops=years, caption=lambda _, v: phrases.count(v, "year")
        )
    return Control(
        key,
        _PLANT_LABELS.get(key, parameter_name(key)),
        caption=lambda plant, value: (
            "not set" if value is None else parameter_value(plant, key, value)
        ),
    )


def stops_of(control: Control, base: Plant, value: Any) -> tuple[Any, ...]:
    """A slider's positions, ``value`` among them.

    They are spread about the value in ``base``, the preset or plant file, so they suit its
    currency. A value far from that gets positions about itself.
    """
    stops, number = control.stops, _number(value)
    if not stops:
        centre = (
            findings.usual_price(base) if control.key == "price" else value_of(base, control.key)
        )
        stops = _about(control.key, _number(centre) or number or PARAMETERS[control.key].default)
        if number and not (stops and min(stops) <= number <= max(stops)):
            stops = _about(control.key, number)
    known = sorted({*stops, number} - {None})
    return (*known, value) if number is None else tuple(known)


def _number(value: Any) -> Any:
    """None for a tariff or a curve, which goes at a slider's end as an unset value does."""
    return None if isinstance(value, tuple) else value


def _about(key: str, centre: float | None) -> tuple[float, ...]:
    if not centre:
        return ()
    factors = _PRICE_FACTORS if key == "price" else _COST_FACTORS
    stops = [centre if f == 1 else float(f"{centre * f:.3g}") for f in factors]
    if key not in PARAMETERS:
        return tuple(stops)
    declared = PARAMETERS[key]
    stops = [round(stop) for stop in stops] if declared.integer else stops
    return tuple(stop for stop in stops if declared.low <= stop <= declared.high)
