"""``Plant``: every cost and operating parameter, checked and frozen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import groupby
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, create_model

from repta_kit.errors import InputError, nearest
from repta_kit.files import StrPath, write_whole
from repta_kit.parts import PARTS, SIZED_PARTS, SizedPart
from repta_kit.parts.hourly import HourlyValues, stored
from repta_kit.parts.parameters import SHARE, Parameter, Section, declare, declared
from repta_kit.parts.part import Part
from repta_kit.plant import file as plant_file
from repta_kit.plant import price_units
from repta_kit.plant.extras import EXTRAS, FIELDS, Extras, line_parameter, line_problems, split_key
from repta_kit.plant.forms import tidy
from repta_kit.plant.presets import (
    ASSUMED,
    CONVERTED,
    IMPLYING,
    PRESETS,
    REFERENCE_CURRENCY,
    presets_in,
)
from repta_kit.plant.tariffs import PRICE_KEYS, with_files_read


class _Money(Section):
    currency: str = Field(
        REFERENCE_CURRENCY, strict=True, max_length=100, pattern=r"^[^\x00-\x1f\x7f]+$"
    )
    discount_rate: float = declare(
        0.08, f"{SHARE} a year", (0, 0.5), "Discount rate", "stated", operating=False
    )
    prices_utc_offset_hours: float | None = declare(
        None,
        "hours",
        (-12, 14),
        "Clock of prices, ahead of UTC; for those that state none, and if unset the weather's",
        "optional",
        operating=False,
        listed=False,
    )


if TYPE_CHECKING:

    class _Parts(_Money):
        def __getattr__(self, part: str) -> Any: ...

else:
    _Parts = create_model(
        "_Parts",
        __base__=_Money,
        **{name: (part, part()) for name, part in PARTS.items()},
        extras=(Extras, Extras()),
    )


class Plant(_Parts):
    """The parameters of a plant. ``Plant()`` is the paper's 100 kt reference case.

    It cannot be changed: `replace` gives a copy. Read a value as ``plant.battery.capex_per_kwh``.

    Parameters
    ----------
    **values
        ``currency``, a label that converts nothing; ``discount_rate``, a share a year; and a dict
        for any part, or dotted keys. A key's name ends in its unit, and a share is from 0 to 1.
        The manual's page of parameters lists them all. Keys left out keep their defaults.
        ``extras`` holds cost lines that you name, such as ``"extras.water.per_t"``.

    Raises
    ------
    InputError
        For an unknown key, a value out of range, or values that conflict. It names them all.

    Examples
    --------
    >>> import repta_kit as rk
    >>> plant = rk.Plant(discount_rate=0.06, battery={"capex_per_kwh": 900})
    >>> plant.discount_rate, plant.wind.unit_mw
    (0.06, 6.25)
    """

    def __init__(self, /, **values: Any) -> None:
        problems: list[str] = []
        known: dict[str, Any] = {}
        refused: set[str] = set()
        given = _merged({}, values)
        for key, value in given.items():
            try:
                if not is_key(key):
                    raise InputError(unknown_key(key))
                known[key] = tidy(PARAMETERS[key], value) if key in PARAMETERS else value
            except InputError as error:
                problems += error.problems
                refused.add(key)
        try:
            super().__init__(**_nest(known))
        except ValidationError as error:
            for detail in error.errors():
                key = ".".join(map(str, detail["loc"]))
                problems.append(_refusal(key, known.pop(key)))
                refused.add(key)
        problems += _conflicts(known, refused)
        if problems:
            raise InputError(*problems)
        for key, value in given.items():
            if isinstance(value, Mapping) and "unit" in value:
                price_units.given_divisor(key, value["unit"], self.currency)
        # What `read_prices` gives, and a table that states its unit, leave no doubt.
        typed = (
            key for key, value in given.items() if not isinstance(value, HourlyValues | Mapping)
        )
        if dear := [said for key in typed if np.ndim(known[key]) and (said := too_dear(self, key))]:
            raise InputError(*dear)

    @classmethod
    def preset(cls, name: str) -> Plant:
        """A named set of costs.

        Parameters
        ----------
        name : {"reference", "europe-2025", "usa-2030"}
            The paper's plant in RMB, European costs in EUR, or US costs in USD. The hydrogen
            tank of the last two has no compressor. The manual's parameters give their sources.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If there is no such preset.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.Plant.preset("europe-2025").currency
        'EUR'
        """
        if name not in PRESETS:
            raise InputError(f"There is no preset {name!r}. Choose from {', '.join(PRESETS)}.")
        return cls(**PRESETS[name])

    @classmethod
    def load(cls, path: StrPath | IO[Any]) -> Plant:
        """Read a TOML plant file. Keys left out keep their defaults.

        The exception is a price that the first release did not have, such as the grid's. If it is
        left out of a file in euros, it comes from the preset ``europe-2025``.

        Parameters
        ----------
        path : str, path or open file
            A price in it may name a tariff file that lies beside it, unless it is an open file.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If the file cannot be read, or `Plant` refuses its values.

        Examples
        --------
        >>> import repta_kit as rk
        >>> path = rk.Plant(discount_rate=0.06).save("plant.toml")
        >>> rk.Plant.load(path).discount_rate
        0.06
        """
        name, values = plant_file.read(path)
        folder = None if hasattr(path, "read") else Path(path).expanduser().parent
        currency = str(values.get("currency", REFERENCE_CURRENCY))
        try:
            given = with_files_read(dict(_flatten(values)), folder, currency)
            return cls(**with_implied_prices(given))
        except InputError as error:
            raise InputError(*(f"{name}: {problem}" for problem in error.problems)) from None

    def save(self, path: StrPath) -> Path:
        """Write the parameters to a TOML plant file, each with its unit.

        A part that is switched off is left out, but for the values that `load` needs to give back
        an equal plant.

        Parameters
        ----------
        path : str or path
            A file that is there already is replaced, once the new one is whole.

        Returns
        -------
        pathlib.Path
            The file written.

        Raises
        ------
        InputError
            If the file cannot be written. It is an ``OSError`` too, and the old file stays whole.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.Plant().save("plant.toml").name
        'plant.toml'
        """
        return write_whole(path, toml_text(self).encode())

    def replace(self, changes: Mapping[str, Any]) -> Plant:
        """A copy with some values changed.

        Parameters
        ----------
        changes : mapping
            New values by dotted key, in the key's own unit. None lifts a limit, and
            ``{"extras.water": None}`` takes that line away.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            For an unknown key, a value out of range, or values that conflict.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.Plant().replace({"battery.efficiency": 0.9}).battery.efficiency
        0.9
        """
        if not isinstance(changes, Mapping):
            raise InputError('replace takes a dict, such as {"battery.capex_per_kwh": 900}.')
        return type(self)(**_merged(values_of(self), changes))

    def _repr_html_(self) -> str:
        return parameter_table(self).to_html(escape=True, border=0)


class _Parameters(dict[str, Parameter]):
    """Every declared parameter. It also knows the keys of any line, which it does not list."""

    def __missing__(self, key: str) -> Parameter:
        if (found := line_parameter(key)) is None:
            raise KeyError(key)
        return found

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or split_key(key) is not None


_SECTIONS: dict[str, Any] = {"": _Money, **{f"{name}.": part for name, part in PARTS.items()}}
PARAMETERS = _Parameters(
    (parameter.key, parameter)
    for prefix, section in _SECTIONS.items()
    for parameter in declared(section, prefix)
)
KEYS = ("currency", *PARAMETERS)
MONEY_KEYS = tuple(key for key, parameter in PARAMETERS.items() if "{currency}" in parameter.unit)
# Every file could have had these, so one that leaves them out means their defaults. Add no key.
_MONEY_KEYS_OF_FIRST_RELEASE = (
    "wind.capex_per_kw",
    "solar.capex_per_kw",
    "electrolyser.capex_per_kw",
    "hydrogen_tank.capex_per_nm3",
    "fuel_cell.capex_per_kw",
    "battery.capex_per_kwh",
    "battery.wear_per_kwh",
    "synthesis.capex_per_annual_t",
)


def is_key(key: object) -> bool:
    """Whether a plant can have a value under this dotted key."""
    return key == "currency" or key in PARAMETERS


def value_of(plant: Plant, key: str) -> Any:
    """The value under a dotted key. That of a line which the plant lacks is None."""
    if (line := split_key(key)) is not None:
        return getattr(plant.extras.get(line[0]), line[1], None)
    return reduce(getattr, key.split("."), plant)


def values_of(plant: Plant) -> dict[str, Any]:
    """Every value, under its dotted key."""
    return {key: value_of(plant, key) for key in KEYS} | plant.extras.by_key()


def parts_of(plant: Plant) -> list[Part]:
    """The parts that are switched on."""
    return [part for name in PARTS if (part := getattr(plant, name)).on]


def sized_parts(plant: Plant) -> list[SizedPart]:
    """Those of them that have a size to choose."""
    return [part for part in SIZED_PARTS if getattr(plant, part.name).sized]


def trade_prices(plant: Plant) -> list[str]:
    """The keys of the prices at which it buys and sells, ammonia aside."""
    parts = parts_of(plant)
    return [f"{p.name}.{total.price}" for p in parts for total in p.priced if total.kind != "wear"]


def in_use(plant: Plant) -> dict[str, Any]:
    """The values that a result rests on, which reports list."""
    return {
        key: value
        for key, value in values_of(plant).items()
        if ((part := key.partition(".")[0]) not in PARTS or getattr(plant, part).on)
        and (key not in PARAMETERS or PARAMETERS[key].listed or value != PARAMETERS[key].default)
    }


def values_to_keep(plant: Plant) -> dict[str, Any]:
    """The values that a file holds: those in use, and any that would be lost if left out.

    A value must equal both its default and its implied price to be left out, so that these values
    give the same plant whether they are read from a file or passed to `Plant`.
    """
    used, implied = in_use(plant), implied_prices(plant.currency)
    return {
        key: stored(value)
        for key, value in values_of(plant).items()
        if key in used or value != PARAMETERS[key].default or value != implied.get(key, value)
    }


def implied_prices(currency: str) -> dict[str, Any]:
    """What a file in this currency means by leaving out a money key that it may be too old to have.

    The defaults are in RMB, so these come from the currency's preset, if it is one of `IMPLYING`.
    A default of zero is right in any currency, and stays.
    """
    preset = next((PRESETS[name] for name in presets_in(currency) if name in IMPLYING), {})
    return {
        key: preset[key]
        for key in MONEY_KEYS
        if key in preset and key not in _MONEY_KEYS_OF_FIRST_RELEASE and PARAMETERS[key].default
    }


def with_implied_prices(given: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted keys of a plant file or saved plan, with the `implied_prices` that it leaves out.

    A part keeps its defaults if only they agree with the file's own values, so that a file which
    an earlier release opened still opens. An example is an export price above the preset's import
    price. The defaults then bring their warning. For the same reason, a list of prices is taken in
    its key's unit however dear it is, and brings a warning too.
    """
    values = {
        key: {"values": value} if key in PRICE_KEYS and isinstance(value, list) else value
        for key, value in given.items()
    }
    given = dict(values)
    implied = implied_prices(str(given.get("currency", REFERENCE_CURRENCY)))
    for part, prices in groupby(implied.items(), lambda item: item[0].rpartition(".")[0]):
        own = {key: value for key, value in given.items() if key.rpartition(".")[0] == part}
        filled = dict(prices) | own
        if _is_accepted(filled) or not _is_accepted(own):
            values |= filled
    return values


def too_dear(plant: Plant, key: str) -> str | None:
    """A message if a price looks like one in another unit, for this currency and these costs."""
    if key not in PRICE_KEYS or "{currency}" not in PARAMETERS[key].unit:
        return None
    # The currency is only a label, so what the equipment costs says how large its coin may be.
    coin = max(plant.wind.capex_per_kw, plant.solar.capex_per_kw) / 1000
    typical = price_units.typical(np.atleast_1d(value_of(plant, key)))
    if not price_units.is_doubtful(key, typical, 2 * max(coin, price_units.coin(plant.currency))):
        return None
    unit, larger = price_units.units_for(key)[:2]
    return (
        f"{key} is about {typical:.3g} {plant.currency} for a {unit}, which looks like a price per "
        f'{larger} or in cents. Say which unit it is in: as unit="{larger}" or unit="{unit}" to '
        f'read_prices, as {{"values": [...], "unit": "{larger}"}}, or typed, with '
        f"/{larger} after it."
    )


def unit_of(plant: Plant, key: str) -> str:
    """A parameter's unit, in this plant's currency."""
    return PARAMETERS[key].unit.replace("{currency}", plant.currency)


def standing_of(plant: Plant, key: str) -> str:
    """How far a value can be trusted: its declared standing while it is the default."""
    value = value_of(plant, key)
    if value == PARAMETERS[key].default:
        return PARAMETERS[key].standing
    for name in presets_in(plant.currency):
        if key in PRESETS[name] and PRESETS[name][key] == value:
            marks = {"assumed": ASSUMED, "converted": CONVERTED}
            found = [mark for mark, keys in marks.items() if key in keys.get(name, ())]
            return ", ".join([f"{name} preset", *found])
    return "changed"


def parameter_table(plant: Plant) -> pd.DataFrame:
    """A row for each parameter that is set: value, unit, meaning and standing."""
    rows = {
        key: (_brief(value), unit_of(plant, key), PARAMETERS[key].meaning, standing_of(plant, key))
        for key, value in in_use(plant).items()
        if key in PARAMETERS and value is not None
    }
    columns = ["value", "unit", "meaning", "standing"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns, dtype=object)


def toml_text(plant: Plant) -> str:
    """The text of this plant's file."""
    # TOML has no null, so a limit that is lifted from its default is infinite.
    values = {
        key: math.inf if value is None and PARAMETERS[key].default is not None else value
        for key, value in values_to_keep(plant).items()
    }
    comments = {
        key: f"{PARAMETERS[key].meaning} [{unit_of(plant, key)}]"
        for key in values
        if key in PARAMETERS
    }
    return plant_file.text_of(values, comments)


def unknown_key(key: str) -> str:
    """The message for a key that is not a parameter."""
    if key.partition(".")[0] == EXTRAS:
        return (
            f"Unknown key {key!r}. A line's keys are {EXTRAS}.NAME.FIELD, such as "
            f"{EXTRAS}.water.per_t, and its fields are {', '.join(FIELDS)}."
        )
    inside = [known for known in KEYS if known.startswith(f"{key}.")]
    if inside:
        return f"{key} is a part, not a value. Set one of its keys, such as {inside[0]}."
    return f"Unknown key {key!r}. Did you mean {nearest(key, KEYS)!r}?"


def _is_accepted(values: Mapping[str, Any]) -> bool:
    """Whether release a154dc3 opened a file with these values."""
    try:
        grid = Plant(**values).grid
    except InputError:
        return False
    bought, sold = np.maximum(grid.import_price_per_kwh, 0), np.array(grid.export_price_per_kwh)
    comparable = bought.size == sold.size or 1 in (bought.size, sold.size)
    return not (grid.on and comparable and (sold > bought).any())


def _merged(values: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """Values by dotted key, with changes. None takes a line away, and `Extras` replaces all."""
    merged = dict(values)
    for key, value in _flatten(changes):
        whole = key.partition(".")[0] == EXTRAS and split_key(key) is None
        if whole and (value is None or isinstance(value, Extras)):
            gone = [k for k in merged if split_key(k) and key in (EXTRAS, k.rpartition(".")[0])]
            if key.count(".") < 2 or gone:  # Anything else is a field's name, misspelt.
                merged = {k: v for k, v in merged.items() if k not in gone}
                merged |= value.by_key() if value else {}
                continue
        merged[key] = value
    return merged


def _flatten(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = f"{prefix}{name}"
        inner = dict(value) if isinstance(value, Section) else value
        if not isinstance(inner, Mapping) or isinstance(inner, Extras):
            yield key, value
        elif prefix == f"{EXTRAS}." or (key.startswith(f"{EXTRAS}.") and not is_key(key)):
            yield from _flatten(inner or {"per_t": None}, f"{key}.")  # An empty line is refused.
        elif not is_key(key) and (inner or key in (*PARTS, EXTRAS)):
            yield from _flatten(inner, f"{key}.")
        else:
            yield key, value


def _nest(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in values.items():
        part, _, name = key.rpartition(".")
        if (line := split_key(key)) is not None:
            nested.setdefault(EXTRAS, {}).setdefault(line[0], {})[name] = value
        else:
            (nested.setdefault(part, {}) if part else nested)[name] = value
    return nested


def _brief(value: Any) -> Any:
    """A number as it is, and a curve or a series of prices as one cell of text."""
    if not isinstance(value, tuple):
        return value
    if isinstance(value[0], tuple):
        return ", ".join(f"{used:g} at {share:g}" for share, used in value)
    if len(value) == 24:
        return ", ".join(f"{price:g}" for price in value)
    return f"{len(value):,} hourly prices from {min(value):g} to {max(value):g}"


def _refusal(key: str, value: Any) -> str:
    if key == "currency":
        return f'currency = {value!r} must be a short label on one line, such as "EUR".'
    return PARAMETERS[key].refusal(value)


def _conflicts(known: Mapping[str, Any], refused: set[str]) -> Iterator[str]:
    """Problems between values that are each in range."""
    valid = {key: p.default for key, p in PARAMETERS.items() if key not in refused} | dict(known)
    for low_key, low in valid.items():
        high_key = low_key.replace(".min_", ".max_").replace(".existing_", ".max_")
        high = valid.get(high_key)
        if (
            high_key != low_key
            and not split_key(low_key)
            and low is not None
            and high is not None
            and low > high
        ):
            yield f"{low_key} = {low:g} is above {high_key} = {high:g}."
    faulty = {key.partition(".")[0] for key in refused}
    nested = _nest(known)
    for name, values in nested.items():
        if name in PARTS and name not in faulty:
            yield from PARTS[name](**values).problems()
    for name, fields in nested.get(EXTRAS, {}).items():
        if not any(key.startswith(f"{EXTRAS}.{name}.") for key in refused):
            yield from line_problems(name, fields)
